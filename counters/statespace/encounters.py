"""Expanding one state of a model that splices: its polymers react alone, and in pairs.

With x of one polymer and y of another, there are x y pairs of them. A polymer never reacts with
itself, so two of the same make x (x - 1) ordered pairs.
"""

from counters.arrays import Ints
from counters.engine.jit import inline, raw, routine, wide
from counters.engine.pool import FULL
from counters.engine.program import Chemistry, propensity
from counters.statespace.expansion import (
    COUNT_BITS,
    COUNT_MASK,
    EXPANDED,
    Space,
    change_species,
    finish,
    link,
    row_of,
)
from counters.statespace.moves import NO_POLYMER, Moves, spend
from counters.statespace.reactions import (
    CHANNEL,
    FIRST,
    GROUP,
    PRODUCTS,
    WORDS_PER_FIELD,
    Reactions,
    find_sites,
    meeting_of,
    might_react,
    pairs_up,
)


@routine
def expand_by_reactions(
    reactions: Reactions, chemistry: Chemistry, moves: Moves, space: Space, state: int, stops: bool
) -> bool:
    """As `expand`."""
    row, rank = space.entries[row_of(space, state)], raw(space.tally)[EXPANDED]
    raw(space.starts)[rank + 1], none = raw(space.starts)[rank], len(row)
    for entry in range(space.species, 0 if stops else none):
        polymer = raw(row)[entry] >> COUNT_BITS
        if not raw(moves.lasts)[polymer] and not find_sites(reactions, moves, polymer):
            return False
    for one in range(space.species, 0 if stops else none + 1 - wide(space.one_molecule)):
        first, copies = _entry(row, one)
        nearest = one if one < none and pairs_up(reactions, first) else none
        spend(moves, none - nearest)
        for other in range(nearest, none + 1):
            second, partners = _entry(row, other)
            if other < none:
                partners -= wide(other == one)
                if not (partners and might_react(reactions, first, second)):
                    continue
            meeting, choices = meeting_of(reactions, moves, first, second), float(copies) * partners
            if meeting == FULL:
                return False
            for number in range(raw(reactions.starts)[meeting], raw(reactions.starts)[meeting + 1]):
                if not _react(reactions, chemistry, moves, space, row, number, choices):
                    return False
    finish(moves, space, state)
    return True


@inline
def _entry(row: Ints, at: int) -> tuple[int, int]:
    """(polymer, count). Past the end of the row there is one way to take no polymer."""
    if at == len(row):
        return wide(NO_POLYMER), wide(1)
    return wide(raw(row)[at] >> COUNT_BITS), wide(raw(row)[at] & COUNT_MASK)


@inline
def _react(
    reactions: Reactions,
    chemistry: Chemistry,
    moves: Moves,
    space: Space,
    row: Ints,
    number: int,
    choices: float,
) -> bool:
    """Add a reaction's transition from `row`, if its rate is not 0. False if there is no room."""
    fields, bounds = raw(reactions.fields), raw(reactions.table.starts)
    start, end = bounds[number] // WORDS_PER_FIELD, bounds[number + 1] // WORDS_PER_FIELD
    group, channel = wide(fields[start + GROUP]), wide(fields[start + CHANNEL])
    term, rate = raw(chemistry.terms)[group], raw(reactions.splices.rates)[group]
    rate = propensity(chemistry, term, rate, row, wide(0)) * raw(reactions.ways)[number] * choices
    if not rate:
        return True
    size = wide(len(row))
    if not space.one_molecule:
        change_species(chemistry, space, row, channel)
        for at in range(space.species, size):
            raw(space.row)[at] = raw(row)[at]
        for at in range(start + FIRST, end):
            if fields[at] != NO_POLYMER:
                size = _adjust(space, size, wide(fields[at]), 1 if at >= start + PRODUCTS else -1)
            if size == FULL:
                return False
    product = wide(fields[start + PRODUCTS] if start + PRODUCTS < end else NO_POLYMER)
    if not link(moves, space, size, wide(fields[start + FIRST]), product, channel, rate):
        return False
    raw(reactions.fired)[raw(space.starts)[raw(space.tally)[EXPANDED] + 1] - 1] = number
    return True


@inline
def _adjust(space: Space, size: int, polymer: int, amount: int) -> int:
    """Add one polymer to `space.row`, or take one away. Return its new size, or FULL."""
    row, at = raw(space.row), space.species
    while at < size and row[at] >> COUNT_BITS < polymer:
        at += 1
    if at == size or row[at] >> COUNT_BITS != polymer:
        if size == len(space.row):
            return FULL
        for later in range(size, at, -1):
            row[later] = row[later - 1]
        row[at] = polymer << COUNT_BITS | 1
        return size + 1
    row[at] += amount
    if row[at] & COUNT_MASK:
        return size
    for later in range(at + 1, size):
        row[later - 1] = row[later]
    return size - 1 if amount < 0 else FULL  # a count that rose to 0 has overflowed
