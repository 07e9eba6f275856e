"""The direct method over groups of matches: total rates, the next event, and its effect on species.

Rates are recomputed from integer counts at every event, since running sums would drift.
"""

from math import inf
from typing import NamedTuple

import numpy as np

from counters import limits
from counters.arrays import Floats, Ints
from counters.engine.jit import allocating, inline, raw, short_loop, wide
from counters.engine.program import Chemistry, Program, propensity
from counters.engine.streams import BATCH, draw_ahead, stepped
from counters.engine.systems import (
    DONE,
    HALTED,
    TOO_FAST,
    TOO_MANY_MATCHES,
    Leg,
    Systems,
    must_halt,
    record,
)

FIRES = -1  # not a reason to return: there is an event to fire


class Mixture(NamedTuple):
    """The rates of one system.

    Each of the `counts[g]` matches of group g fires at `weights[g]`, which includes the factor of
    the group's term. `cumulative[g]` is the total rate of the groups before g. The first
    `drawn[0]` of the `draws` are spent.
    """

    counts: Ints
    factors: Floats
    weights: Floats
    cumulative: Floats
    draws: Floats
    drawn: Ints
    guesses: Ints  # room for `lookahead`


@allocating
def new_mixture(program: Program, chemistry: Chemistry) -> Mixture:
    groups, terms = len(program.rates), len(chemistry.reactant_starts) - 1
    # A group that needs no polymer always has its one match.
    counts = np.ones(groups, np.int64)
    return Mixture(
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
    program: Program, chemistry: Chemistry, mixture: Mixture, systems: Systems, system: int
) -> None:
    """Make the mixture that of a system, all but its counts of matches."""
    mixture.drawn[0] = BATCH
    _weigh(program, chemistry, mixture, systems, system)


@inline
def _weigh(
    program: Program, chemistry: Chemistry, mixture: Mixture, systems: Systems, system: int
) -> None:
    """Bring the weights up to date with the system's species."""
    species, first = systems.species, system * systems.species.shape[1]
    for term in range(1, len(mixture.factors)):
        raw(mixture.factors)[term] = propensity(chemistry, term, 1.0, species, first)
    for group in range(len(program.rates)):
        short_loop()
        term, rate = raw(chemistry.terms)[group], raw(program.rates)[group]
        weight = rate * raw(mixture.factors)[term]
        if not weight < inf:  # the factor alone may overflow where a small rate would offset it
            weight = propensity(chemistry, term, rate, species, first)
        raw(mixture.weights)[group] = weight


@inline
def choose(cumulative: Floats, weights: Floats, target: float) -> tuple[int, int]:
    """(group, index within it) of the first match whose cumulative rate is past `target`."""
    group = wide(0)
    for at in range(1, len(cumulative) - 1):
        short_loop()
        group += raw(cumulative)[at] <= target
    base, weight = raw(cumulative)[group], raw(weights)[group]
    index = int((target - base) / weight)
    while base + index * weight > target:
        index -= 1
    while base + (index + 1) * weight <= target:
        index += 1
    return group, index


@inline
def next_event(
    mixture: Mixture, systems: Systems, system: int, leg: Leg
) -> tuple[int, int, int, float]:
    """(FIRES, group, index, time) of the next event, or first the reason why there is none."""
    total = np.float64(0)  # which, unlike a Python float, may be divided by
    for group in range(len(mixture.counts)):
        short_loop()
        total += raw(mixture.counts)[group] * raw(mixture.weights)[group]
        raw(mixture.cumulative)[group + 1] = total
    if raw(mixture.drawn)[0] == BATCH:
        draw_ahead(mixture.draws, systems.streams[system, 0], systems.streams[system, 1])
        mixture.drawn[0] = 0
    drawn, draws = raw(mixture.drawn)[0], raw(mixture.draws)
    arrival = raw(systems.clocks)[system] + draws[drawn] * (1 / total)
    if not total < inf:
        return TOO_FAST, 0, 0, arrival
    if must_halt(leg):
        return HALTED, 0, 0, arrival
    if arrival > leg.until:
        leg.activity[0] += total
        return DONE, 0, 0, arrival
    group, index = choose(mixture.cumulative, mixture.weights, draws[BATCH + drawn] * total)
    fits = raw(mixture.counts)[group] <= limits.MATCHES
    return FIRES if fits else TOO_MANY_MATCHES, group, index, arrival


@inline
def commit(
    program: Program,
    chemistry: Chemistry,
    mixture: Mixture,
    systems: Systems,
    system: int,
    leg: Leg,
    channel: int,
    arrival: float,
) -> bool:
    """Do all of an event but its rewrite. False if a species has passed its limit."""
    streams, at = raw(systems.streams), 2 * system
    streams[at], streams[at + 1] = stepped(streams[at], streams[at + 1])
    raw(systems.clocks)[system] = arrival
    raw(mixture.drawn)[0] += 1
    record(leg, channel)
    first, last = raw(chemistry.change_starts)[channel], raw(chemistry.change_starts)[channel + 1]
    for row in range(first, last):
        short_loop()
        at = system * systems.species.shape[1] + raw(chemistry.changes)[2 * row]
        raw(systems.species)[at] += raw(chemistry.changes)[2 * row + 1]
        if raw(systems.species)[at] > limits.SPECIES_COUNT:
            return False
    if first < last:
        _weigh(program, chemistry, mixture, systems, system)
    return True
