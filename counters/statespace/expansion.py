"""Expanding one state: listing its transitions, and numbering the states that they lead to.

A state of a population is a row of 64-bit integers: the counts of the changing species, then in
ascending order `polymer << COUNT_BITS | count` for each polymer present. A state of one molecule is
its polymer, and has that polymer's number. A state is *found* when a transition leads to it, and
*expanded* when its own transitions are listed. Its *rank* is its turn to be expanded.
"""

from typing import NamedTuple

import numpy as np

from counters.arrays import Floats, Ints
from counters.engine.jit import inline, raw, routine, wide
from counters.engine.matcher import channel_of
from counters.engine.pool import ENTRIES, FULL, Pool, empty_pool, intern
from counters.engine.program import Chemistry, Program, propensity
from counters.statespace.moves import (
    COLUMNS,
    GROUP,
    LOOKUP_WORK,
    MOVE_CHANNEL,
    NO_POLYMER,
    PRODUCT,
    ROWS,
    WAYS,
    Moves,
    find_moves,
    spend,
)

COUNT_BITS = 32
COUNT_MASK = (1 << COUNT_BITS) - 1
WORDS_PER_ENTRY = 4  # a pool holds 16-bit words
NO_PARENT = -1
# Entries of `Space.tally`. NEAREST is the first state that a breadth-first search has not passed.
FOUND, EXPANDED, NEAREST = range(3)


class Space(NamedTuple):
    """The transitions of the state `order[rank]` are those from `starts[rank]`.

    `ranks` holds each state's rank plus one, or 0 if it is only found. A transition of a population
    also names the first polymer that it takes and leaves, in `reactants` and `products`. `made` has
    the polymer that each group without a reactant polymer makes. `entries` is `states.codes` as
    64-bit integers, and `row` is scratch.
    """

    one_molecule: bool
    species: int
    states: Pool
    entries: Ints
    tally: Ints
    ranks: Ints
    parents: Ints
    order: Ints
    starts: Ints
    targets: Ints
    rates: Floats
    channels: Ints
    reactants: Ints
    products: Ints
    made: Ints
    row: Ints


def empty_space(
    one_molecule: bool, species: int, groups: int, states: int, entries: int, transitions: int
) -> Space:
    pool = empty_pool(states, WORDS_PER_ENTRY * entries)
    named = 0 if one_molecule else transitions
    return Space(
        one_molecule,
        species,
        pool,
        pool.codes.view(np.int64),
        tally=np.zeros(3, np.int64),
        ranks=np.zeros(states, np.int32),
        parents=np.empty(states, np.int32),
        order=np.empty(states, np.int32),
        starts=np.zeros(states + 1, np.int64),
        targets=np.empty(transitions, np.int32),
        rates=np.empty(transitions),
        channels=np.empty(transitions, np.int16),
        reactants=np.empty(named, np.int32),
        products=np.empty(named, np.int32),
        made=np.full(groups, NO_POLYMER, np.int64),
        row=np.empty(entries + 1, np.int64),
    )


@inline
def row_of(space: Space, state: int) -> slice:
    """Where a state's row is in `entries`. For one molecule it is written there on demand."""
    if space.one_molecule:
        raw(space.entries)[0] = state << COUNT_BITS | 1
        return slice(wide(0), wide(1))
    bounds = raw(space.states.starts)
    return slice(bounds[state] // WORDS_PER_ENTRY, bounds[state + 1] // WORDS_PER_ENTRY)


@inline
def edges_of(space: Space, state: int) -> tuple[int, int]:
    """The range of an expanded state's transitions."""
    rank = raw(space.ranks)[state] - 1
    return raw(space.starts)[rank], raw(space.starts)[rank + 1]


@routine
def expand(
    program: Program, chemistry: Chemistry, moves: Moves, space: Space, state: int, stops: bool
) -> bool:
    """List a state's transitions, or none if it `stops`.

    False, with the state as it was, if there is no room.
    """
    row, rows = space.entries[row_of(space, state)], raw(moves.rows)
    rank = raw(space.tally)[EXPANDED]
    raw(space.starts)[rank + 1] = raw(space.starts)[rank]
    for entry in range(space.species, 0 if stops else len(row)):
        polymer, copies = raw(row)[entry] >> COUNT_BITS, raw(row)[entry] & COUNT_MASK
        if space.one_molecule:  # it is met once, so its moves need not be kept
            raw(moves.meter)[ROWS] = 1
        if not raw(moves.lasts)[polymer] and not find_moves(program, moves, polymer):
            return False
        for move in range(raw(moves.firsts)[polymer], raw(moves.lasts)[polymer]):
            at = move * COLUMNS
            rate = _rate(program, chemistry, row, wide(rows[at + GROUP])) * rows[at + WAYS] * copies
            product, channel = wide(rows[at + PRODUCT]), wide(rows[at + MOVE_CHANNEL])
            if rate and not _move(chemistry, moves, space, row, polymer, product, channel, rate):
                return False
    groups = 0 if stops or space.one_molecule else len(program.rates)
    for group in range(program.matched_groups, groups):
        rate, made = _rate(program, chemistry, row, group), raw(space.made)[group]
        channel, nothing = channel_of(program, raw(program.sources)[group]), wide(NO_POLYMER)
        if rate and not _move(chemistry, moves, space, row, nothing, made, channel, rate):
            return False
    finish(moves, space, state)
    return True


@inline
def finish(moves: Moves, space: Space, state: int) -> None:
    """Give a state its rank, now that its transitions are listed, and keep the states found."""
    tally = raw(space.tally)
    rank = tally[EXPANDED]
    found = raw(moves.polymers.used if space.one_molecule else space.states.used)[ENTRIES]
    for new in range(tally[FOUND], found):
        raw(space.parents)[new] = state
    raw(space.order)[rank], raw(space.ranks)[state] = state, rank + 1
    tally[FOUND], tally[EXPANDED] = found, rank + 1


@inline
def _rate(program: Program, chemistry: Chemistry, row: Ints, group: int) -> float:
    term, rate = raw(chemistry.terms)[group], raw(program.rates)[group]
    return propensity(chemistry, term, rate, row, wide(0))


@inline
def _move(
    chemistry: Chemistry,
    moves: Moves,
    space: Space,
    row: Ints,
    reactant: int,
    product: int,
    channel: int,
    rate: float,
) -> bool:
    """Add a transition from `row`, the state being expanded. False if there is no room."""
    size = 0
    if not space.one_molecule:
        size = _successor(chemistry, space, row, reactant, product, channel)
    return link(moves, space, size, reactant, product, channel, rate)


@inline
def link(
    moves: Moves, space: Space, size: int, reactant: int, product: int, channel: int, rate: float
) -> bool:
    """Add a transition to `space.row[:size]`, or for one molecule to `product`, if it fits."""
    end = raw(space.tally)[EXPANDED] + 1
    at, target = raw(space.starts)[end], product
    if at == len(space.targets):
        return False
    if not space.one_molecule:
        target = wide(intern(space.states, space.row[:size].view(np.uint16)))
        if target == FULL or not spend(moves, 2 * size + LOOKUP_WORK):
            return False
        raw(space.reactants)[at], raw(space.products)[at] = reactant, product
    raw(space.targets)[at], raw(space.rates)[at], raw(space.channels)[at] = target, rate, channel
    raw(space.starts)[end] = at + 1
    return True


@inline
def change_species(chemistry: Chemistry, space: Space, row: Ints, channel: int) -> None:
    """Write the counts of species that a channel leads to in `space.row`."""
    new, starts, changes = raw(space.row), raw(chemistry.change_starts), raw(chemistry.changes)
    for species in range(space.species):
        new[species] = raw(row)[species]
    for at in range(starts[channel], starts[channel + 1]):
        new[changes[2 * at]] += changes[2 * at + 1]


@inline
def _successor(
    chemistry: Chemistry, space: Space, row: Ints, lost: int, gained: int, channel: int
) -> int:
    """Write the row that a channel leads to in `space.row`, and return its size."""
    old, new, size = raw(row), raw(space.row), space.species
    change_species(chemistry, space, row, channel)
    for at in range(space.species, len(row) + 1):
        polymer = old[at] >> COUNT_BITS if at < len(row) else COUNT_MASK
        if 0 <= gained < polymer:
            new[size], gained = gained << COUNT_BITS | 1, NO_POLYMER
            size += 1
        if at < len(row):
            new[size] = old[at] + wide(polymer == gained) - wide(polymer == lost)
            size += wide(new[size] & COUNT_MASK != 0)
            gained = NO_POLYMER if polymer == gained else gained
    return size
