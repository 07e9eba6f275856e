"""What splices make of no polymer, of one, or of a pair. Each such *meeting* is worked out once.

A *reaction* is a group, a channel, the polymers that meet, and the polymers that they become.
Choices of places that agree in all that are one reaction, which has that many *ways*.
"""

from typing import NamedTuple

import numpy as np

from counters import limits
from counters.arrays import Ints
from counters.engine import splices as columns
from counters.engine.automaton import ROOT, advance, found_range
from counters.engine.jit import inline, raw, routine, wide
from counters.engine.matcher import group_of
from counters.engine.pool import ENTRIES, FULL, Pool, empty_pool, intern
from counters.engine.splices import NONE, SITE_MASK, Splices, cell_of
from counters.statespace.moves import (
    COLUMNS,
    LOOKUP_WORK,
    NO_POLYMER,
    NO_ROOM,
    ROWS,
    Moves,
    polymer_number,
    spend,
)
from counters.statespace.runs import append_codes, append_part, split, symbols_in, unpack

# The 32-bit fields of a reaction. Its products follow, in ascending order.
GROUP, CHANNEL, FIRST, SECOND, PRODUCTS = range(5)
WORDS_PER_FIELD = 2  # a pool holds 16-bit words
# Columns of `Moves.rows` here. A site matches at PLACES positions in a row, from POSITION.
_COLUMN, _SITE, _POSITION, _PLACES = range(COLUMNS)
_MEAN_FIELDS = 8
_ROLE_BITS = 63


class Reaction(NamedTuple):
    """Polymers are numbered as in the search."""

    reactants: tuple[int, ...]
    products: tuple[int, ...]
    channel: int
    group: int
    ways: int


class Reactions(NamedTuple):
    """Meeting m has the reactions of `table` from `starts[m]` to `starts[m + 1]`.

    `fields` is `table.codes` as 32-bit integers, and `fired` has the reaction of each transition.
    The groups whose first column is c are `led[led_starts[c + 1] : led_starts[c + 2]]`.
    `roles` has two masks for each polymer, of the groups in which it can be the first of a pair
    and the second; groups may share a bit. `column_roles` is the same by column. The last four are
    scratch.
    """

    splices: Splices
    led: Ints
    led_starts: Ints
    column_roles: Ints
    roles: Ints
    meetings: Pool
    starts: Ints
    table: Pool
    fields: Ints
    ways: Ints
    fired: Ints
    key: Ints
    cuts: Ints
    other: Ints
    new: Ints

    def reaction(self, number: int) -> Reaction:
        fields = self.table.entry(number).view(np.int32).tolist()
        reactants = tuple(each for each in fields[FIRST:PRODUCTS] if each != NO_POLYMER)
        products, ways = tuple(fields[PRODUCTS:]), int(self.ways[number])
        return Reaction(reactants, products, fields[CHANNEL], fields[GROUP], ways)


def empty_reactions(splices: Splices, moves: Moves, transitions: int) -> Reactions:
    firsts = splices.groups[:, columns.FIRST_COLUMN]
    live = np.flatnonzero(splices.rates)
    led = live[np.argsort(firsts[live], kind="stable")]
    column_roles, pairs = np.zeros((splices.columns, 2), np.int64), live[live < splices.pair_groups]
    for role, column in enumerate((columns.FIRST_COLUMN, columns.SECOND_COLUMN)):
        bits = 1 << pairs % _ROLE_BITS
        np.bitwise_or.at(column_roles[:, role], splices.groups[pairs, column], bits)
    room, made = transitions // 2, splices.splices
    table = empty_pool(room, min(WORDS_PER_FIELD * _MEAN_FIELDS * room, limits.GRAPH_MONOMERS))
    most = (made[:, columns.LAST_PRODUCT] - made[:, columns.FIRST_PRODUCT]).max(initial=0)
    return Reactions(
        splices,
        led,
        np.searchsorted(firsts[led], np.arange(NONE, splices.columns + 1)),
        column_roles,
        roles=np.zeros((len(moves.lasts), 2), np.int64),
        meetings=empty_pool(room, 2 * WORDS_PER_FIELD * room),
        starts=np.zeros(room + 1, np.int32),
        table=table,
        fields=table.codes.view(np.int32),
        ways=np.zeros(room, np.int64),
        fired=np.empty(transitions, np.int32),
        key=np.empty(PRODUCTS + most, np.int32),
        cuts=np.zeros(4, np.int64),
        other=np.empty(len(moves.old), np.int64),
        new=np.empty(2 * len(moves.new), np.int64),
    )


@inline
def find_sites(reactions: Reactions, moves: Moves, polymer: int) -> bool:
    """Fill in a polymer's rows of `moves`, and its roles. False if there is no room for them."""
    meter, rows, automaton = raw(moves.meter), raw(moves.rows), reactions.splices.automaton
    runs = moves.old[: _unpacked(moves.polymers, polymer, moves.old)]
    state, position = wide(ROOT), wide(0)
    raw(moves.firsts)[polymer] = meter[ROWS]
    for at in range(len(runs)):
        symbol, count = split(raw(runs)[at])
        end = position + count
        while position < end:
            previous, state = state, advance(automaton, state, symbol)
            places = end - position if state == previous else 1
            first, last = found_range(automaton, state)
            for found in range(first, last):
                if meter[ROWS] == len(moves.rows):
                    return False
                match, row = raw(automaton.found)[found], meter[ROWS] * COLUMNS
                rows[row + _COLUMN], rows[row + _SITE] = group_of(match), match & SITE_MASK
                rows[row + _POSITION], rows[row + _PLACES] = position, places
                meter[ROWS] += 1
                for role in range(2):
                    mask = raw(reactions.column_roles)[2 * group_of(match) + role]
                    raw(reactions.roles)[2 * polymer + role] |= mask
            position += places
    raw(moves.lasts)[polymer] = meter[ROWS]
    return True


@inline
def pairs_up(reactions: Reactions, polymer: int) -> bool:
    """Whether a polymer matches either reactant of any rule that takes two."""
    roles = raw(reactions.roles)
    return roles[2 * polymer] | roles[2 * polymer + 1] != 0


@inline
def might_react(reactions: Reactions, one: int, other: int) -> bool:
    roles = raw(reactions.roles)
    return roles[2 * one] & roles[2 * other + 1] | roles[2 * other] & roles[2 * one + 1] != 0


@inline
def meeting_of(reactions: Reactions, moves: Moves, first: int, second: int) -> int:
    """The number of a meeting, or FULL. The polymers ascend, and NO_POLYMER comes last."""
    key, known = reactions.key, raw(reactions.meetings.used)[ENTRIES]
    raw(key)[FIRST], raw(key)[SECOND] = first, second
    meeting = wide(intern(reactions.meetings, key[FIRST:PRODUCTS].view(np.uint16)))
    if not spend(moves, LOOKUP_WORK):
        return FULL
    if meeting == known:
        if not _work_out(reactions, moves, first, second):
            return FULL
        raw(reactions.starts)[meeting + 1] = raw(reactions.table.used)[ENTRIES]
    return meeting


@routine
def _work_out(reactions: Reactions, moves: Moves, first: int, second: int) -> bool:
    """Add the reactions of a meeting, with two different polymers taken in both orders."""
    splices, rows, cuts = reactions.splices, raw(moves.rows), raw(reactions.cuts)
    led, led_starts = raw(reactions.led), raw(reactions.led_starts)
    for _ in range(2 if second != NO_POLYMER and second != first else 1):
        runs = moves.old[: _unpacked(moves.polymers, first, moves.old)]
        others = reactions.other[: _unpacked(moves.polymers, second, reactions.other)]
        for row in range(*_rows(moves, first)):
            column, rank, places, width = _site(splices, moves, row)
            for entry in range(led_starts[column + 1], led_starts[column + 2]):
                group = led[entry]
                wanted = cell_of(splices.groups, group, columns.SECOND_COLUMN)
                base = cell_of(splices.groups, group, columns.OFFSET)
                base += rank * cell_of(splices.groups, group, columns.STRIDE)
                start, end = _rows(moves, second)
                if (wanted == NONE) != (second == NO_POLYMER):
                    continue
                if not spend(moves, end - start):
                    return False
                for partner in range(start, end):
                    found, offset, choices, breadth = _site(splices, moves, partner)
                    for place in range(places * choices if found == wanted else 0):
                        cuts[1] = rows[row * COLUMNS + _POSITION] + 1 + place // choices
                        cuts[3] = rows[partner * COLUMNS + _POSITION] + 1 + place % choices
                        cuts[0], cuts[2] = cuts[1] - width, cuts[3] - breadth
                        if not _add(reactions, moves, group, base + offset, runs, others):
                            return False
        first, second = second, first
    return True


@inline
def _unpacked(polymers: Pool, polymer: int, scratch: Ints) -> int:
    """Write a polymer's runs, and return how many they are."""
    if polymer == NO_POLYMER:
        return wide(0)
    packed = polymers.codes[raw(polymers.starts)[polymer] : raw(polymers.starts)[polymer + 1]]
    return unpack(packed, scratch)


@inline
def _rows(moves: Moves, polymer: int) -> tuple[int, int]:
    """The range of a polymer's sites. Row 0 stands for the one way to choose from no polymer."""
    if polymer == NO_POLYMER:
        return wide(0), wide(1)
    return wide(raw(moves.firsts)[polymer]), wide(raw(moves.lasts)[polymer])


@inline
def _site(splices: Splices, moves: Moves, row: int) -> tuple[int, int, int, int]:
    """(column, rank, places, width)."""
    if row == 0:
        return wide(NONE), wide(0), wide(1), wide(0)
    rows, at = raw(moves.rows), row * COLUMNS
    site = wide(rows[at + _SITE])
    rank = cell_of(splices.sites, site, columns.RANK)
    width = cell_of(splices.sites, site, columns.WIDTH)
    return wide(rows[at + _COLUMN]), rank, wide(rows[at + _PLACES]), width


@inline
def _add(
    reactions: Reactions, moves: Moves, group: int, splice: int, runs: Ints, others: Ints
) -> bool:
    """Count one more way for what a splice makes. Tail t ends or starts at `cuts[t]`."""
    splices, key, new, size = reactions.splices, raw(reactions.key), reactions.new, PRODUCTS
    directions, head = moves.readings.inspector.directions, splices.automaton.head
    key[GROUP], key[CHANNEL] = group, cell_of(splices.splices, splice, columns.CHANNEL)
    first = cell_of(splices.splices, splice, columns.FIRST_PRODUCT)
    for made in range(first, cell_of(splices.splices, splice, columns.LAST_PRODUCT)):
        length = wide(0)
        for side in range(2):
            tail = cell_of(splices.products, made, columns.LEFT_TAIL + side)
            if side:
                start = cell_of(splices.products, made, columns.START)
                end = start + cell_of(splices.products, made, columns.SIZE)
                length = append_codes(splices.inserts[start:end], new, length)
            if tail != NONE:
                source, cut = others if tail // 2 else runs, raw(reactions.cuts)[tail]
                start, end = (cut, symbols_in(source)) if tail % 2 else (wide(0), cut)
                turned = tail % 2 != side
                length = append_part(source, start, end, turned, directions, head, new, length)
        if symbols_in(new[:length]) > limits.POLYMER_LENGTH + 2:
            return False
        product, at = polymer_number(moves, new[:length]), size
        if product == NO_ROOM:
            return False
        while at > PRODUCTS and key[at - 1] > product:
            key[at] = key[at - 1]
            at -= 1
        key[at] = product
        size += 1
    number = wide(intern(reactions.table, reactions.key[:size].view(np.uint16)))
    if number == FULL:
        return False
    raw(reactions.ways)[number] += 1
    return spend(moves, len(runs) + len(others) + LOOKUP_WORK)
