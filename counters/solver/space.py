"""The states of a population and the transitions between them, found most probable first.

A state is a row of 64-bit integers: the counts of the changing species, then in ascending order
`polymer << COUNT_BITS | count` for each polymer present. A state is *found* when a transition leads
to it, and *expanded* when its own transitions are listed. Its *rank* is its turn to be expanded.
"""

from heapq import heapify, heappop, heappush
from math import inf, log
from typing import NamedTuple

import numpy as np

from counters.arrays import Floats, Ints
from counters.engine.jit import inline, kernel, raw, routine, wide
from counters.engine.matcher import channel_of
from counters.engine.pool import FULL, Pool, empty_pool, intern
from counters.engine.program import Chemistry, Program
from counters.solver.moves import (
    EFFORT,
    GROUP,
    LOOKUP_EFFORT,
    MOVE_CHANNEL,
    NO_POLYMER,
    PRODUCT,
    WAYS,
    Moves,
    find_moves,
    polymer_number,
    product_of,
    spend,
)

COUNT_BITS = 32
COUNT_MASK = (1 << COUNT_BITS) - 1
WORDS_PER_ENTRY = 4  # a pool holds 16-bit words
# Without this cost to each step, the search would follow the likeliest path alone.
_STEP_COST = 0.2


class Space(NamedTuple):
    """The transitions of the state `order[rank]` are those from `starts[rank]`.

    `ranks` holds each state's rank plus one, or 0 if it is only found. Such a state has in `logs`
    its priority and in `parents` the state that gave it that; an expanded one has in `logs` a guess
    at its log probability. `entries` is `states.codes` as 64-bit integers, and `row` is scratch.
    """

    states: Pool
    entries: Ints
    species: int
    lone: bool  # whether every state is one polymer and nothing else
    ranks: Ints
    logs: Floats
    parents: Ints
    order: Ints
    expanded: Ints
    starts: Ints
    targets: Ints
    rates: Floats
    channels: Ints
    row: Ints


def empty_space(
    species: int, lone: bool, states: int, entries: int, transitions: int, polymers: int
) -> Space:
    pool = empty_pool(states, WORDS_PER_ENTRY * entries)
    return Space(
        pool,
        pool.codes.view(np.int64),
        species,
        lone,
        ranks=np.zeros(states, np.int32),
        logs=np.empty(states),
        parents=np.empty(states, np.int32),
        order=np.empty(states, np.int32),
        expanded=np.zeros(1, np.int64),
        starts=np.zeros(states + 1, np.int64),
        targets=np.empty(transitions, np.int32),
        rates=np.empty(transitions),
        channels=np.empty(transitions, np.int16),
        row=np.empty(species + polymers + 1, np.int64),
    )


@kernel
def add_polymer(moves: Moves, runs: Ints) -> int:
    return polymer_number(moves, runs)


@kernel
def explore(
    program: Program,
    chemistry: Chemistry,
    moves: Moves,
    space: Space,
    balanced: bool,
    until: int,
) -> bool:
    """Expand states by priority until the effort reaches `until`. False if room ran out.

    If `balanced`, a state's probability is guessed from detailed balance with its parent, and the
    states found from it inherit that. If not, they inherit less the slower the way to them is.
    """
    ranks, logs, known = space.ranks, space.logs, space.states.used[0]
    queue = [(-logs[state], wide(state)) for state in range(known) if not ranks[state]]
    heapify(queue)
    while queue and moves.meter[EFFORT] < until:
        state = heappop(queue)[1]
        if ranks[state]:
            continue
        if not _expand(program, chemistry, moves, space, state):
            return False
        for new in range(known, space.states.used[0]):
            logs[new] = -inf
        known = space.states.used[0]
        first, last = space.starts[ranks[state] - 1], space.starts[ranks[state]]
        parent, fastest = wide(space.parents[state]), 0.0
        if parent < 0:
            logs[state] = 0.0
        elif balanced and _rate(space, state, parent):
            there, back = _rate(space, parent, state), _rate(space, state, parent)
            logs[state] = logs[parent] + log(there) - log(back)
        for at in range(first, last):
            if space.targets[at] != state:
                fastest = max(fastest, space.rates[at])
        for at in range(first, last):
            target, priority = wide(space.targets[at]), logs[state]
            if not balanced:
                priority += log(space.rates[at]) - log(fastest) - _STEP_COST
            if not ranks[target] and priority > logs[target]:
                logs[target], space.parents[target] = priority, state
                heappush(queue, (-priority, target))
    return True


@inline
def _rate(space: Space, source: int, target: int) -> float:
    total, rank = 0.0, space.ranks[source] - 1
    for at in range(space.starts[rank], space.starts[rank + 1]):
        if raw(space.targets)[at] == target:
            total += raw(space.rates)[at]
    return total


@routine
def _expand(program: Program, chemistry: Chemistry, moves: Moves, space: Space, state: int) -> bool:
    bounds = space.states.starts
    row = space.entries[bounds[state] // WORDS_PER_ENTRY : bounds[state + 1] // WORDS_PER_ENTRY]
    rank = space.expanded[0]
    space.starts[rank + 1] = space.starts[rank]
    for entry in row[space.species :]:
        polymer, copies = entry >> COUNT_BITS, entry & COUNT_MASK
        if not moves.lasts[polymer] and not find_moves(program, moves, polymer):
            return False
        for at in range(moves.firsts[polymer], moves.lasts[polymer]):
            move = moves.rows[at]
            rate = _propensity(program, chemistry, row, wide(move[GROUP])) * move[WAYS] * copies
            product, channel = wide(move[PRODUCT]), wide(move[MOVE_CHANNEL])
            if rate and not _link(chemistry, moves, space, row, polymer, product, channel, rate):
                return False
    for group in range(program.matched_groups, len(program.rates)):
        rate = _propensity(program, chemistry, row, group)
        if rate:
            match, nothing = program.sources[group], wide(NO_POLYMER)
            made = product_of(program, moves, moves.old[:0], match, wide(-1))
            channel = channel_of(program, match)
            if made == FULL or not _link(
                chemistry, moves, space, row, nothing, made, channel, rate
            ):
                return False
    space.order[rank] = state
    space.ranks[state] = space.expanded[0] = rank + 1
    return True


@inline
def _propensity(program: Program, chemistry: Chemistry, row: Ints, group: int) -> float:
    """The rate of one match of a group."""
    term, rate = chemistry.terms[group], program.rates[group]
    for at in range(chemistry.reactant_starts[term], chemistry.reactant_starts[term + 1]):
        count, multiplicity = row[chemistry.reactants[at, 0]], chemistry.reactants[at, 1]
        if count < multiplicity:
            return 0.0
        for taken in range(min(multiplicity, count - multiplicity)):
            rate *= (count - taken) / (taken + 1)
    return rate


@routine
def _link(
    chemistry: Chemistry,
    moves: Moves,
    space: Space,
    row: Ints,
    lost: int,
    gained: int,
    channel: int,
    rate: float,
) -> bool:
    """Add a transition from `row`, the state being expanded. False if there is no room."""
    out, size = raw(space.row), space.species
    for species in range(size):
        out[species] = row[species]
    for at in range(chemistry.change_starts[channel], chemistry.change_starts[channel + 1]):
        out[chemistry.changes[at, 0]] += chemistry.changes[at, 1]
    for at in range(space.species, len(row) + 1):
        polymer = row[at] >> COUNT_BITS if at < len(row) else COUNT_MASK
        if 0 <= gained < polymer:
            out[size], gained = gained << COUNT_BITS | 1, NO_POLYMER
            size += 1
        if at < len(row):
            out[size] = row[at] + wide(polymer == gained) - wide(polymer == lost)
            size += wide(out[size] & COUNT_MASK != 0)
            gained = NO_POLYMER if polymer == gained else gained
    if space.lone:
        target = _lone_state(space, out[0])
    else:
        target = intern(space.states, space.row[:size].view(np.uint16))
    at = space.starts[space.expanded[0] + 1]
    if target == FULL or at == len(space.targets) or not spend(moves, 2 * size + LOOKUP_EFFORT):
        return False
    space.targets[at], space.rates[at], space.channels[at] = target, rate, channel
    space.starts[space.expanded[0] + 1] = at + 1
    return True


@inline
def _lone_state(space: Space, entry: int) -> int:
    """Such states are found in the order that their polymers are, which spares a look-up."""
    state, pool = entry >> COUNT_BITS, space.states
    if state == len(space.ranks):
        return FULL
    if state == pool.used[0]:
        space.entries[state], pool.starts[state + 1] = entry, WORDS_PER_ENTRY * (state + 1)
        pool.used[0] += 1
    return state
