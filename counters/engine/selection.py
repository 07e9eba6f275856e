"""Gillespie's direct method, over groups of matches (J. Phys. Chem. 81, 2340, 1977).

Group g has n[g] matches, each with the propensity w[g], and the total rate is a = sum n[g] w[g].
From an exponential variate E and a uniform one U, the next event comes after E / a. It is the first
match whose cumulative propensity is past U a: a search finds its group, and a division its index
there. With few groups their sums are added in a row. With more they form a `SumTree`, in which an
event sets only the leaves that it touches.

Either way the sums are recomputed from integer counts, since running ones would drift.
"""

from math import inf
from typing import NamedTuple

import numpy as np

from counters import limits
from counters.arrays import Floats, Ints
from counters.engine.jit import allocating, inline, raw, routine, short_loop, wide
from counters.engine.program import AMOUNT, AMOUNT_COLUMNS, SPECIES, Chemistry, propensity
from counters.engine.streams import BATCH, CHOICES, WAITS, draw_ahead, stepped
from counters.engine.sum_tree import (
    SumTree,
    descend,
    index_within,
    mark_stale,
    needs_tree,
    new_sum_tree,
    rebuild,
    refresh,
)
from counters.engine.systems import (
    Interval,
    Status,
    Systems,
    must_halt,
    record,
    set_stream,
    stream_of,
)


class Propensities(NamedTuple):
    """The rates of one system.

    Each of the `counts[g]` matches of group g fires at `weights[g]`, which is `rates[g]` times the
    factor of the group's term. With few groups, `cumulative[g]` is the total rate of those before
    g, and `levels` is as in `Chemistry`. The first `drawn[0]` of the `draws` are spent.
    """

    rates: Floats
    matched_groups: int
    counts: Ints
    levels: Floats
    weights: Floats
    cumulative: Floats
    tree: SumTree
    draws: Floats
    drawn: Ints
    guesses: Ints  # room for `lookahead`


@allocating
def new_propensities(rates: Floats, matched_groups: int, chemistry: Chemistry) -> Propensities:
    groups = len(rates)
    # A group that needs no polymer always has its one match.
    counts = np.ones(groups, np.int64)
    return Propensities(
        rates,
        matched_groups,
        counts,
        np.ones(len(chemistry.user_starts) + len(chemistry.compound_terms)),
        np.ones(groups),
        np.zeros(groups + 1),
        new_sum_tree(groups),
        np.empty(2 * BATCH),
        np.zeros(1, np.int64),
        np.empty(3 * BATCH, np.int64),
    )


@routine
def begin(chemistry: Chemistry, propensities: Propensities, systems: Systems, system: int) -> None:
    """Make the propensities those of a system, whose matches are counted."""
    propensities.drawn[0] = BATCH
    for species in range(systems.species.shape[1]):
        propensities.levels[species] = systems.species[system, species]
    _weigh_compounds(chemistry, propensities, systems, system)
    if needs_tree(len(propensities.rates)):
        for group in range(len(propensities.rates)):
            _reweigh(chemistry, propensities, systems, system, group)
        rebuild(propensities.tree, propensities.counts, propensities.weights)


@inline
def _weigh(
    chemistry: Chemistry, propensities: Propensities, systems: Systems, system: int, group: int
) -> None:
    term, rate = raw(chemistry.terms)[group], raw(propensities.rates)[group]
    first = system * systems.species.shape[1]
    raw(propensities.weights)[group] = propensity(chemistry, term, rate, systems.species, first)


@inline
def _reweigh(
    chemistry: Chemistry, propensities: Propensities, systems: Systems, system: int, group: int
) -> None:
    if raw(chemistry.operands)[2 * group] < len(chemistry.user_starts):
        raw(propensities.weights)[group] = _weight(chemistry, propensities, group)
    else:
        _weigh(chemistry, propensities, systems, system, group)


@inline
def _weigh_compounds(
    chemistry: Chemistry, propensities: Propensities, systems: Systems, system: int
) -> None:
    first = system * systems.species.shape[1]
    for at in range(len(chemistry.compound_terms)):
        short_loop()
        factor = propensity(
            chemistry, raw(chemistry.compound_terms)[at], 1.0, systems.species, first
        )
        raw(propensities.levels)[len(chemistry.user_starts) + at] = factor


@inline
def _weight(chemistry: Chemistry, propensities: Propensities, group: int) -> float:
    """By the levels. With many groups those of compound terms are not kept up to date."""
    levels, operands = raw(propensities.levels), raw(chemistry.operands)
    factor = levels[operands[2 * group]] * levels[operands[2 * group + 1]]
    return raw(propensities.rates)[group] * factor


@inline
def _add_in_a_row(chemistry: Chemistry, propensities: Propensities) -> float:
    """To work out every weight afresh is quicker than to branch on which have changed."""
    total = 0.0
    for group in range(propensities.matched_groups):
        short_loop()
        weight = raw(propensities.weights)[group] = _weight(chemistry, propensities, group)
        total += raw(propensities.counts)[group] * weight
        raw(propensities.cumulative)[group + 1] = total
    for group in range(propensities.matched_groups, len(propensities.rates)):
        short_loop()
        total += _weight(chemistry, propensities, group)
        raw(propensities.cumulative)[group + 1] = total
    return total


@routine
def _add_with_care(
    chemistry: Chemistry, propensities: Propensities, systems: Systems, system: int
) -> float:
    """A factor alone may overflow where a small rate would offset it."""
    total = 0.0
    for group in range(len(propensities.counts)):
        propensities.weights[group] = _weight(chemistry, propensities, group)
        if not propensities.weights[group] < inf:
            _weigh(chemistry, propensities, systems, system, group)
        total += propensities.counts[group] * propensities.weights[group]
        propensities.cumulative[group + 1] = total
    return total


@inline
def summed_rate(propensities: Propensities) -> float:
    """The total that `next_arrival` found."""
    return propensities.tree.sums[1] if len(propensities.tree.sums) else propensities.cumulative[-1]


@inline
def choose_group(propensities: Propensities, target: float) -> int:
    """The group in which a cumulative rate falls. `target` must be below the total."""
    if len(propensities.tree.sums):
        return descend(propensities.tree, target)[0]
    return _group_in_row(propensities.cumulative, target)


@inline
def choose(propensities: Propensities, target: float) -> tuple[int, int]:
    """The same, with the index of the match within its group."""
    counts, weights = raw(propensities.counts), propensities.weights
    if len(propensities.tree.sums):
        group, rest = descend(propensities.tree, target)
        many = counts[group] > 1
        return group, index_within(rest, raw(weights)[group], counts[group]) if many else 0
    group = _group_in_row(propensities.cumulative, target)
    many = counts[group] > 1
    return group, _index_in_row(propensities.cumulative, weights, group, target) if many else 0


@inline
def choose_in_row(cumulative: Floats, weights: Floats, target: float) -> tuple[int, int]:
    """`choose`, for the sums of a few groups."""
    group = _group_in_row(cumulative, target)
    return group, _index_in_row(cumulative, weights, group, target)


@inline
def _group_in_row(cumulative: Floats, target: float) -> int:
    """The exit is hard to predict, but it foretells the event's other turns."""
    group = wide(0)
    while raw(cumulative)[group + 1] <= target:
        group += 1
    return group


@inline
def _index_in_row(cumulative: Floats, weights: Floats, group: int, target: float) -> int:
    """Match i of group g ends at cumulative[g] + (i + 1) weights[g], as that rounds.

    The quotient may miss it by one, which the loops put right.
    """
    base, weight = raw(cumulative)[group], raw(weights)[group]
    index = int((target - base) / weight)
    while base + index * weight > target:
        index -= 1
    while base + (index + 1) * weight <= target:
        index += 1
    return index


@inline
def next_event(
    chemistry: Chemistry,
    propensities: Propensities,
    systems: Systems,
    system: int,
    interval: Interval,
) -> tuple[Status, int, int, float]:
    """(RUNNING, group, index, time) of the next event, or first the reason why there is none."""
    status, target, arrival = next_arrival(chemistry, propensities, systems, system, interval)
    if status != Status.RUNNING:
        return status, 0, 0, arrival
    group, index = choose(propensities, target)
    fits = raw(propensities.counts)[group] <= limits.MATCHES
    return Status.RUNNING if fits else Status.TOO_MANY_MATCHES, group, index, arrival


@inline
def next_arrival(
    chemistry: Chemistry,
    propensities: Propensities,
    systems: Systems,
    system: int,
    interval: Interval,
) -> tuple[Status, float, float]:
    """As `next_event`, with the cumulative rate that picks the event in place of its match."""
    if len(propensities.tree.sums):
        total = refresh(propensities.tree, propensities.counts, propensities.weights)
    else:
        total = _add_in_a_row(chemistry, propensities)
        if not total < inf:
            total = _add_with_care(chemistry, propensities, systems, system)
    total = np.float64(total)  # which, unlike a Python float, may be divided by
    if raw(propensities.drawn)[0] == BATCH:
        first, second = stream_of(systems, system)
        draw_ahead(propensities.draws, first, second)
        propensities.drawn[0] = 0
    drawn, draws = raw(propensities.drawn)[0], raw(propensities.draws)
    arrival = raw(systems.clocks)[system] + draws[WAITS + drawn] * (1 / total)
    if not total < inf:
        return Status.TOO_FAST, 0.0, arrival
    if must_halt(interval):
        return Status.HALTED, 0.0, arrival
    if arrival > interval.until:
        interval.total_rate[0] += total
        return Status.DONE, 0.0, arrival
    return Status.RUNNING, draws[CHOICES + drawn] * total, arrival


@inline
def commit(
    chemistry: Chemistry,
    propensities: Propensities,
    systems: Systems,
    system: int,
    interval: Interval,
    channel: int,
    arrival: float,
) -> bool:
    """Do all of an event but its rewrite. False if a species has passed its limit."""
    set_stream(systems, system, stepped(*stream_of(systems, system)))
    raw(systems.clocks)[system] = arrival
    raw(propensities.drawn)[0] += 1
    record(interval, channel)
    first, last = raw(chemistry.change_starts)[channel], raw(chemistry.change_starts)[channel + 1]
    counts, base = raw(systems.species), system * systems.species.shape[1]
    for row in range(first, last):
        short_loop()
        species = raw(chemistry.changes)[AMOUNT_COLUMNS * row + SPECIES]
        amount = raw(chemistry.changes)[AMOUNT_COLUMNS * row + AMOUNT]
        counts[base + species] += amount
        raw(propensities.levels)[species] += amount
        if counts[base + species] > limits.SPECIES_COUNT:
            return False
    if not len(propensities.tree.sums):
        if len(chemistry.compound_terms) and first < last:
            _weigh_compounds(chemistry, propensities, systems, system)
        return True
    for row in range(first, last):
        short_loop()
        species = raw(chemistry.changes)[AMOUNT_COLUMNS * row + SPECIES]
        for at in range(
            raw(chemistry.user_starts)[species], raw(chemistry.user_starts)[species + 1]
        ):
            short_loop()
            group = raw(chemistry.users)[at]
            _reweigh(chemistry, propensities, systems, system, group)
            mark_stale(propensities.tree, group)
    return True
