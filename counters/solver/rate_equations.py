"""Where the rate equations lead, from many counts that a network can reach.

They are dx/dt = sum over reactions of change * rate * product of x^m / m!. Their stable fixed
points are where the chain has its wells when counts are large (Kurtz, J. Chem. Phys. 57, 1972).
Each start is followed by linearly implicit Euler steps that lengthen into Newton's method:
pseudo-transient continuation (Kelley and Keyes, SIAM J. Numer. Anal. 35, 1998).
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import orth
from scipy.special import gammaln

from counters.arrays import Floats, Ints
from counters.statespace.network import Network

_STARTS, _STEPS = 48, 600
_FARTHEST_DIGITS = 10  # of the firings of one reaction in a row, on the way to a start
_RUNAWAY = 1e4  # times the largest start
_LONGEST_STRIDE = 0.4  # as a share of each count
_STILL, _STILL_STEPS = 1e-6, 50  # the step doubles each time, so no slow mode is passed over
_NEAR = 1e5  # an orbit that does not settle is of interest only within these counts


class Destinations(NamedTuple):
    """Rows of counts: where starts came to rest, and the least start that grew without end."""

    wells: Floats
    runaway: Floats | None


def destinations(network: Network, origins: Ints) -> Destinations:
    starts = _reachable_counts(network, origins)
    with np.errstate(all="ignore"):
        ends, settled = _follow(network, starts)
    escaped = ~settled & (ends.max(axis=1) > _RUNAWAY * (starts.max() + 1))
    wells = np.unique(ends[settled | (ends.max(axis=1) < _NEAR)].round(), axis=0)
    least = min(starts[escaped], key=np.sum, default=None)
    return Destinations(wells, least)


def _reachable_counts(network: Network, origins: Ints) -> Floats:
    """Fire random reactions, each as often in a row as its reactants allow, or less."""
    random = np.random.default_rng(0)
    counts = origins[np.arange(_STARTS) % len(origins)].astype(float)
    reach = np.logspace(0, _FARTHEST_DIGITS, _STARTS)
    for _ in range(min(10 + 4 * len(network.rates), 300)):
        chosen = random.integers(len(network.rates), size=_STARTS)
        spare, change = counts - network.reactants[chosen], network.changes[chosen]
        lasts = np.where(change < 0, spare // -change.clip(max=-1) + 1, np.inf).min(axis=1)
        share = np.where(random.random(_STARTS) < 0.3, 1, random.random(_STARTS))
        firings = np.ceil(share * np.minimum(lasts, reach)) * (spare >= 0).all(axis=1)
        counts += firings[:, None] * change
    return counts


def _follow(network: Network, counts: Floats) -> tuple[Floats, np.ndarray]:
    """The ends of the starts, and whether each is at rest."""
    # Reactions that cancel must do so before they are multiplied by large counts.
    (orders, effects), basis = network.terms(), orth(network.changes.T.astype(float))
    moves = effects @ basis  # in coordinates that keep what the reactions conserve
    log_constants = -gammaln(orders + 1).sum(axis=1)
    ceiling = 10 * _RUNAWAY * (counts.max() + 1)
    counts, still, spans = counts.copy(), np.zeros(len(counts), int), np.full(len(counts), np.nan)
    for _ in range(_STEPS):
        active = np.flatnonzero((still < _STILL_STEPS) & (counts.max(axis=1) < ceiling))
        if not len(active):
            break
        x = counts[active].clip(1e-100)
        rates = np.exp(log_constants + np.log(x) @ orders.T)
        jacobians = moves.T @ (rates[:, :, None] * orders / x[:, None, :] @ basis)
        fastest = np.abs(jacobians).max(axis=(1, 2)) + (rates @ np.abs(moves)).max(axis=1)
        span = np.where(np.isnan(spans[active]), 1 / (fastest + 1e-100), spans[active])
        # The last term keeps a system regular along a line of fixed points.
        shifts = 1 / span + 1e-15 * np.abs(np.diagonal(jacobians, 0, 1, 2)).min(axis=1)
        systems = np.nan_to_num(shifts[:, None, None] * np.eye(len(moves.T)) - jacobians)
        regular = np.isfinite(np.linalg.slogdet(systems)[1])
        systems[~regular] = np.eye(len(moves.T))
        steps = np.linalg.solve(systems, (rates @ moves)[:, :, None])[:, :, 0] @ basis.T
        strides = (np.abs(steps) / (x + 1)).max(axis=1)
        taken = regular & (strides <= _LONGEST_STRIDE) & (x + steps > -1e-3).all(axis=1)
        counts[active[taken]] = (x + steps)[taken].clip(0)
        growth = (0.7 * _LONGEST_STRIDE / strides).clip(max=2)
        spans[active] = span * np.where(taken, growth, 0.25)
        still[active] = np.where(taken & (strides < _STILL), still[active] + 1, 0)
    return counts, still >= _STILL_STEPS
