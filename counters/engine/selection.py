"""Gillespie's direct method, over groups of matches (J. Phys. Chem. 81, 2340, 1977).

Group g has n[g] matches, each with the propensity w[g], and the total rate is a = sum n[g] w[g].
From an exponential variate E and a uniform one U, the next event comes after E / a. It is the first
match whose cumulative propensity is past U a: a search finds its group, and a division its index
there. So an event costs O(groups), however many matches there are.

The sums are recomputed from integer counts at every event, since running ones would drift.
"""

from math import inf
from typing import NamedTuple

import numpy as np

from counters import limits
from counters.arrays import Floats, Ints
from counters.engine.jit import allocating, inline, raw, short_loop, wide
from counters.engine.program import AMOUNT, AMOUNT_COLUMNS, SPECIES, Chemistry, propensity
from counters.engine.streams import BATCH, CHOICES, WAITS, draw_ahead, stepped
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
    factor of the group's term. `cumulative[g]` is the total rate of the groups before g. The first
    `drawn[0]` of the `draws` are spent.
    """

    rates: Floats
    counts: Ints
    factors: Floats
    weights: Floats
    cumulative: Floats
    draws: Floats
    drawn: Ints
    guesses: Ints  # room for `lookahead`


@allocating
def new_propensities(rates: Floats, chemistry: Chemistry) -> Propensities:
    groups, terms = len(rates), len(chemistry.reactant_starts) - 1
    # A group that needs no polymer always has its one match.
    counts = np.ones(groups, np.int64)
    return Propensities(
        rates,
        counts,
        np.ones(terms),
        np.ones(groups),
        np.zeros(groups + 1),
        np.empty(2 * BATCH),
        np.zeros(1, np.int64),
        np.empty(3 * BATCH, np.int64),
    )


@inline
def begin(
    chemistry: Chemistry,
    propensities: Propensities,
    systems: Systems,
    system: int,
) -> None:
    """Make the propensities those of a system, all but the counts of matches."""
    propensities.drawn[0] = BATCH
    _weigh(chemistry, propensities, systems, system)


@inline
def _weigh(
    chemistry: Chemistry,
    propensities: Propensities,
    systems: Systems,
    system: int,
) -> None:
    """Bring the weights up to date with the system's species."""
    species, first = systems.species, system * systems.species.shape[1]
    for term in range(1, len(propensities.factors)):
        raw(propensities.factors)[term] = propensity(chemistry, term, 1.0, species, first)
    for group in range(len(propensities.rates)):
        short_loop()
        term, rate = raw(chemistry.terms)[group], raw(propensities.rates)[group]
        weight = rate * raw(propensities.factors)[term]
        if not weight < inf:  # the factor alone may overflow where a small rate would offset it
            weight = propensity(chemistry, term, rate, species, first)
        raw(propensities.weights)[group] = weight


@inline
def choose_group(cumulative: Floats, target: float) -> int:
    group = wide(0)
    for at in range(1, len(cumulative) - 1):
        short_loop()
        group += raw(cumulative)[at] <= target
    return group


@inline
def choose(cumulative: Floats, weights: Floats, target: float) -> tuple[int, int]:
    """(group, index within it) of the first match whose cumulative rate is past `target`.

    `target` must be below the total. Match i of group g ends at cumulative[g] + (i + 1) weights[g],
    as that rounds. The quotient may miss it by one, which the loops put right.
    """
    group = choose_group(cumulative, target)
    base, weight = raw(cumulative)[group], raw(weights)[group]
    index = int((target - base) / weight)
    while base + index * weight > target:
        index -= 1
    while base + (index + 1) * weight <= target:
        index += 1
    return group, index


@inline
def next_event(
    propensities: Propensities, systems: Systems, system: int, interval: Interval
) -> tuple[Status, int, int, float]:
    """(RUNNING, group, index, time) of the next event, or first the reason why there is none."""
    status, target, arrival = next_arrival(propensities, systems, system, interval)
    if status != Status.RUNNING:
        return status, 0, 0, arrival
    group, index = choose(propensities.cumulative, propensities.weights, target)
    fits = raw(propensities.counts)[group] <= limits.MATCHES
    return Status.RUNNING if fits else Status.TOO_MANY_MATCHES, group, index, arrival


@inline
def next_arrival(
    propensities: Propensities, systems: Systems, system: int, interval: Interval
) -> tuple[Status, float, float]:
    """As `next_event`, with the cumulative rate that picks the event in place of its match."""
    total = np.float64(0)  # which, unlike a Python float, may be divided by
    for group in range(len(propensities.counts)):
        short_loop()
        total += raw(propensities.counts)[group] * raw(propensities.weights)[group]
        raw(propensities.cumulative)[group + 1] = total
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
    for row in range(first, last):
        short_loop()
        at = (
            system * systems.species.shape[1]
            + raw(chemistry.changes)[AMOUNT_COLUMNS * row + SPECIES]
        )
        raw(systems.species)[at] += raw(chemistry.changes)[AMOUNT_COLUMNS * row + AMOUNT]
        if raw(systems.species)[at] > limits.SPECIES_COUNT:
            return False
    if first < last:
        _weigh(chemistry, propensities, systems, system)
    return True
