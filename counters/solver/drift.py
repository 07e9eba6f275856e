"""A drift condition for a reaction network.

Let V be a weighted sum of the counts, and suppose that it falls on average at a rate of at least
`speed` outside a finite set of states, the *core*. Then from any state y the mean time to reach the
core is at most V(y) / speed (Foster's criterion; Meyn and Tweedie, Adv. Appl. Probab. 25, 1993).
"""

from math import log
from sys import float_info
from typing import NamedTuple

import numpy as np
from scipy.special import comb

from counters.arrays import Bools, Floats, Ints
from counters.statespace.network import Network
from counters.statespace.states import StateTable
from counters.statespace.stoichiometry import most

_MOST_POINTS = 400_000
_SPEED = 1e-3  # as a share of the fastest that V can rise


class Drift(NamedTuple):
    """V is `weights @ counts`. `core` has a row of counts for each of its states."""

    weights: Floats
    speed: float
    core: Ints

    def log_time_to_core(self, table: StateTable) -> float:
        """The longest from any of those states, however their polymers are numbered."""
        species = table.species.shape[1]
        values = table.species @ self.weights[:species]
        values += self.weights[species:].max(initial=0) * table.members.sum(axis=1)
        return log(values.max() / self.speed + float_info.min)


def find_drift(network: Network, start: Ints) -> Drift | None:
    """None if no weighted sum will do, or if its core is too large.

    The rate at which V changes is a polynomial, with a term for each set of reactants. It is
    bounded by a sum of polynomials in one count each: a term in two unbounded counts must not be
    positive, and is dropped, and a bounded count is replaced by its bound or by 0.
    """
    changes = network.changes.T.astype(float)
    tops = np.array([most(changes, start.astype(float), each) for each in np.eye(len(start))])
    terms, effects = network.terms()
    free = np.isinf(tops)
    if not network.whole or (weights := _weights(terms, effects, free)) is None:
        return None

    slopes = effects @ weights + 1e-12 * np.abs(effects) @ weights  # rounded up
    bounds = comb(np.where(free, 0, tops), terms * ~free).prod(axis=1)
    slopes *= np.where(slopes > 0, bounds, ~terms[:, ~free].any(axis=1))
    unbounded = (terms[:, free] > 0).sum(axis=1)
    if (slopes[unbounded > 1] > 0).any():
        return None
    polynomials = {}
    for place in np.flatnonzero(free):
        own = (unbounded == 1) & (terms[:, place] > 0)
        coefficients = np.bincount(terms[own, place], slopes[own]).astype(float)
        if (values := _until_falling(coefficients)) is None:
            return None
        polynomials[place] = values
    peak = slopes[unbounded == 0].clip(0).sum() + sum(each.max() for each in polynomials.values())
    speed = _SPEED * (peak or min(-each[terms.max()] for each in polynomials.values()) or 1)
    for place, values in polynomials.items():
        slow = np.flatnonzero(peak - values.max() + values > -2 * speed)
        if slow[-1] == len(values) - 1:
            return None
        tops[place] = slow[-1]

    if (points := _lattice(network.changes, start, tops)) is None:
        return None
    rates, gains = network.propensities(points), network.changes @ weights
    rises = rates @ gains + 1e-12 * rates @ np.abs(gains)
    return Drift(weights, float(speed), points[~(rises <= -speed)])


def _weights(terms: Ints, effects: Floats, free: Bools) -> Floats | None:
    """Weights under which the highest terms in the unbounded counts all lower V, by a margin."""
    from scipy.optimize import linprog  # slow to import, and seldom needed

    alone = terms.sum(axis=1)[:, None] == terms
    highest = (terms * alone).max(axis=0)
    if not free.any() or not highest[free].all():
        return None
    falling = ((terms >= highest) & free).any(axis=1) | ((terms[:, free] > 0).sum(axis=1) > 1)
    rows = effects[falling & effects.any(axis=1)]
    rows /= np.abs(rows).max(axis=1, keepdims=True)
    # A term that leaves the unbounded counts alone can have no margin.
    margins = np.append(rows[:, free].any(axis=1), free)
    matrix = np.column_stack([np.vstack([rows, -np.eye(len(free))]), margins])
    costs = np.append(1e-6 * ~free, -1)
    best = linprog(costs, A_ub=matrix, b_ub=np.zeros(len(matrix)), bounds=(0, 1))
    return best.x[:-1].clip(0) if best.success and best.x[-1] > 1e-9 else None


def _until_falling(coefficients: Floats) -> Floats | None:
    """The sum of `coefficients[m] * C(x, m)`, for x from 0 to _MOST_POINTS.

    None unless no forward difference is positive there, so that by Newton's formula it falls ever
    after.
    """
    if not (coefficients := np.trim_zeros(coefficients, "b")).size or coefficients[-1] > 0:
        return None
    orders, end = np.arange(len(coefficients)), _MOST_POINTS
    if any(coefficients[m:] @ comb(end, orders[:-m]) > 0 for m in orders[1:]):
        return None
    counts, values = np.arange(end + 1.0), np.zeros(end + 1)
    for m in orders[:0:-1]:  # Horner's rule
        values = (values + coefficients[m]) * (counts - m + 1) / m
    return values


def _lattice(changes: Ints, start: Ints, tops: Floats) -> Ints | None:
    """The counts from 0 to `tops` that differ from `start` by whole firings, forward or back."""
    rows, points = changes.copy(), start[None]
    for place, top in enumerate(tops.astype(np.int64)):
        # Euclid's algorithm leaves at most one of the rows changing this place.
        while len(moving := np.flatnonzero(rows[:, place])) > 1:
            pivot = moving[np.abs(rows[moving, place]).argmin()]
            others = moving[moving != pivot]
            rows[others] -= np.outer(rows[others, place] // rows[pivot, place], rows[pivot])
        if len(moving):
            step = rows[moving[0]] * np.sign(rows[moving[0], place])
            rows = np.delete(rows, moving, axis=0)
            if len(points) * float(top // step[place] + 1) > _MOST_POINTS:
                return None
            lowest = points - np.outer(points[:, place] // step[place], step)
            strides = np.outer(np.arange(top // step[place] + 1), step)
            points = (lowest[:, None] + strides).reshape(-1, len(start))
        points = points[(points[:, place] >= 0) & (points[:, place] <= top)]
    return points
