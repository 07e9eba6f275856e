"""The polymers met so far, and what the rules make of each, which is worked out once."""

from typing import NamedTuple

import numpy as np

from counters import limits
from counters.arrays import Codes, Ints
from counters.engine.automaton import ROOT, advance, found_range
from counters.engine.jit import inline, raw, routine, wide
from counters.engine.matcher import DESTROYED, edit_of, group_of
from counters.engine.pool import ENTRIES, FULL, Pool, empty_pool, intern
from counters.engine.program import CHANNEL, CUT, DESTROYS, KEEP, SIZE, START, Program
from counters.model.model import Model
from counters.statespace.readings import Readings, empty_readings, read_runs
from counters.statespace.runs import orient, pack, splice, split, unpack

NO_POLYMER = DESTROYED
NO_ROOM = -2  # in place of a polymer's number
# Columns of `Moves.rows`. WAYS matches of a group, all of one channel, give the same PRODUCT.
PRODUCT, GROUP, MOVE_CHANNEL, WAYS, COLUMNS = range(5)
# Entries of `Moves.meter`. Work is counted in units of about one run handled.
ROWS, WORK, MOST_WORK = range(3)
LOOKUP_WORK = 12


class Moves(NamedTuple):
    """The moves of a polymer are the rows from `firsts[polymer]` to `lasts[polymer]`.

    Row 0 is not used, so `lasts` is 0 until they are known. `old`, `new` and `packed` are scratch.
    In a model that splices, the rows hold the polymer's sites instead: see `reactions`.
    """

    polymers: Pool
    readings: Readings
    firsts: Ints
    lasts: Ints
    rows: Ints
    meter: Ints
    old: Ints
    new: Ints
    packed: Codes


def empty_moves(model: Model, polymers: int, words: int, rows: int, work: int) -> Moves:
    runs = limits.POLYMER_LENGTH + 2 * limits.PATTERN_WIDTH
    return Moves(
        empty_pool(polymers, words),
        empty_readings(model, polymers),
        np.empty(polymers, np.int32),
        np.zeros(polymers, np.int32),
        np.empty((rows, COLUMNS), np.int32),
        np.array([1, 0, work], np.int64),
        old=np.empty(runs, np.int64),
        new=np.empty(runs, np.int64),
        packed=np.empty(2 * runs, np.uint16),
    )


def listed(polymer: int) -> tuple[int, ...]:
    """A polymer's number, or nothing for NO_POLYMER."""
    return () if polymer == NO_POLYMER else (int(polymer),)


@inline
def spend(moves: Moves, work: int) -> bool:
    """Count some work, and say whether the budget allows it."""
    raw(moves.meter)[WORK] += work
    return raw(moves.meter)[WORK] <= raw(moves.meter)[MOST_WORK]


@inline
def polymer_number(moves: Moves, runs: Ints) -> int:
    """The number of a polymer, which is added if it is new; or NO_ROOM. `runs` may be turned."""
    if not spend(moves, len(runs) + LOOKUP_WORK):
        return NO_ROOM
    if moves.readings.inspector.achiral:
        orient(moves.readings.inspector.directions, runs)
    known = raw(moves.polymers.used)[ENTRIES]
    number = wide(intern(moves.polymers, moves.packed[: pack(runs, moves.packed)]))
    if number == known:
        spend(moves, read_runs(moves.readings, number, runs))
    return NO_ROOM if number == FULL else number


@inline
def product_of(program: Program, moves: Moves, runs: Ints, match: int, position: int) -> int:
    """The polymer that a match ending at `position` leaves: its number, NO_POLYMER or NO_ROOM."""
    first = edit_of(program, match, START)
    inserts = program.inserts[first : first + edit_of(program, match, SIZE)]
    if edit_of(program, match, DESTROYS) or not (len(runs) or len(inserts)):
        return NO_POLYMER
    end = position + 1 - edit_of(program, match, KEEP)
    size = splice(runs, end - edit_of(program, match, CUT), end, inserts, moves.new)
    return NO_ROOM if size == FULL else polymer_number(moves, moves.new[:size])


@routine
def find_moves(program: Program, moves: Moves, polymer: int) -> bool:
    """Fill in a polymer's moves, in order of position. False if there is no room for them."""
    pool, meter, rows = moves.polymers, raw(moves.meter), raw(moves.rows)
    packed = pool.codes[pool.starts[polymer] : pool.starts[polymer + 1]]
    runs = moves.old[: unpack(packed, moves.old)]
    automaton, state, position = program.automaton, wide(ROOT), wide(0)
    moves.firsts[polymer] = meter[ROWS]
    for at in range(len(runs)):
        symbol, count = split(raw(runs)[at])
        end = position + count
        while position < end:
            previous, state = state, advance(automaton, state, symbol)
            # Once the automaton stands still, the same windows match all along the run.
            places = end - position if state == previous else 1
            first, last = found_range(automaton, state)
            for found in range(first, last):
                match = raw(automaton.found)[found]
                if raw(program.rates)[group_of(match)] == 0:
                    continue
                ways = places if _inserts_only(program, match, symbol) else 1
                for place in range(position, position + places, ways):
                    product = product_of(program, moves, runs, match, place)
                    if product == NO_ROOM or meter[ROWS] == len(moves.rows):
                        return False
                    row = meter[ROWS] * COLUMNS
                    rows[row + PRODUCT], rows[row + GROUP] = product, group_of(match)
                    rows[row + MOVE_CHANNEL] = edit_of(program, match, CHANNEL)
                    rows[row + WAYS] = ways
                    meter[ROWS] += 1
            position += places
    moves.lasts[polymer] = meter[ROWS]
    return True


@inline
def _inserts_only(program: Program, match: int, symbol: int) -> bool:
    """If so, the edit gives the same polymer wherever it falls in a run of `symbol`."""
    first, others = edit_of(program, match, START), 0
    for at in range(first, first + edit_of(program, match, SIZE)):
        others += raw(program.inserts)[at] != symbol
    return others == 0
