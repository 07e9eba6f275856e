"""The rewrite kernel for independent molecules with few matches, at a constant cost an event.

The polymer is a gap buffer of automaton states, and its matches are a short sorted array. A
molecule with too many matches, or whose edits are far apart, is left for the general kernel.
"""

from typing import NamedTuple

import numpy as np

from counters import limits
from counters.arrays import Codes, Floats, Ints
from counters.engine.automaton import ROOT, Automaton, advance, found_range, symbol_of
from counters.engine.jit import inline, kernel, raw, routine, short_loop, wide
from counters.engine.matcher import channel_of, edit_of, framed, group_of, position_of
from counters.engine.program import CUT, GROUP_SHIFT, KEEP, POSITION_SHIFT, SIZE, START, Program
from counters.engine.streams import BATCH, CHOICES, WAITS, draw_ahead, stepped
from counters.engine.sum_tree import Branches, grow, needs_tree, new_branches, pick
from counters.engine.systems import (
    Interval,
    Status,
    Systems,
    must_halt,
    no_polymers,
    record,
    set_stream,
    stream_of,
    with_room,
)

_FEW = 24  # matches
_GAP_MOVES = 128  # cells an event, on average, past which the general kernel is quicker
_FIRST_MONOMER = 2  # before it come a cell with the root state, and the head


class _Scratch(NamedTuple):
    matches: Ints
    fresh: Ints  # the matches that the last rescan found
    cumulative: Floats
    draws: Floats
    branches: Branches


@kernel
def advance_sparse(
    program: Program, systems: Systems, interval: Interval
) -> tuple[Status, Codes, Ints, Ints]:
    """Return (status, codes, starts, unfinished): a polymer and a flag for each molecule."""
    molecules = len(systems.kinds)
    codes, starts, _ = no_polymers(systems)
    unfinished = np.zeros(molecules, np.uint8)
    cells = np.empty(0, np.int32)
    scratch = _Scratch(
        np.empty(_FEW, np.int64),
        np.empty(_FEW, np.int64),
        np.empty(_FEW),
        np.empty(2 * BATCH),
        new_branches(_FEW),
    )
    for molecule in range(molecules):
        kind, start = systems.kinds[molecule], starts[molecule]
        polymer = systems.codes[systems.starts[kind] : systems.starts[kind + 1]]
        status = Status.NO_ROOM
        while status == Status.NO_ROOM:
            room = min(2 * len(polymer), limits.POLYMER_LENGTH) + 4 * limits.PATTERN_WIDTH
            cells = with_room(cells, room)
            status, length = _run(
                program, polymer, cells[:room], scratch, systems, molecule, interval
            )
            if status == Status.HALTED:
                return status, codes, starts, unfinished
            if length > limits.POLYMER_LENGTH:
                return Status.TOO_LONG, codes, starts, unfinished
            if start + length > limits.MONOMERS:
                return Status.TOO_MANY_MONOMERS, codes, starts, unfinished
            codes = with_room(codes, start + length)
            polymer = codes[start : start + length]
            for at in range(length):
                short_loop()
                polymer[at] = symbol_of(program.automaton, wide(cells[_FIRST_MONOMER + at]))
        starts[molecule + 1] = start + len(polymer)
        unfinished[molecule] = status == Status.NOT_SPARSE
    return Status.DONE, codes, starts, unfinished


@routine
def _run(
    program: Program,
    polymer: Codes,
    buffer: Ints,
    scratch: _Scratch,
    systems: Systems,
    molecule: int,
    interval: Interval,
) -> tuple[Status, int]:
    """Return (status, length), and leave the polymer's states at the start of `buffer`.

    Position p is in cell p + 1, or `spare` cells further on if p is at or past the `gap`.
    """
    automaton, cells = program.automaton, raw(buffer)
    matches, fresh, cumulative, draws, branches = scratch
    many = needs_tree(len(program.rates))
    symbols = gap = len(polymer) + 2
    spare = len(buffer) - 1 - symbols
    state = cells[0] = wide(ROOT)
    found = wide(0)
    for position in range(symbols):
        state = advance(automaton, state, framed(automaton, polymer, position))
        cells[position + 1] = state
        found = _collect(automaton, state, position, fresh, found)

    first, second = stream_of(systems, molecule)
    clock, count, gap_budget = systems.clocks[molecule], wide(0), 2 * symbols
    drawn = wide(BATCH)
    while True:
        if drawn == BATCH:
            draw_ahead(draws, first, second)
            drawn = 0
        if count + found > _FEW or gap_budget < 0:
            status = Status.NOT_SPARSE
            break
        count = _merge(matches, count, fresh, found)
        if many:
            total = grow(branches, wide(0), matches[:count], GROUP_SHIFT, program.rates)
        else:
            total = _accumulate(program, matches, count, cumulative)
        arrival = clock + raw(draws)[WAITS + drawn] * (1 / total)
        if must_halt(interval):
            return Status.HALTED, 0
        if arrival > interval.until:
            interval.total_rate[0] += total
            status = Status.DONE
            break
        target, chosen = raw(draws)[CHOICES + drawn] * total, wide(0)
        if many:
            chosen = pick(branches, wide(0), program.rates, target)
        else:
            while raw(cumulative)[chosen] <= target:
                chosen += 1
        match = raw(matches)[chosen]

        cut, size = edit_of(program, match, CUT), edit_of(program, match, SIZE)
        position = begin = position_of(match) + 1 - edit_of(program, match, KEEP) - cut
        if size != cut:
            if size - cut > spare:
                status = Status.NO_ROOM
                break
            gap_budget -= _move_gap(buffer, gap, spare, begin + cut)
            gap, spare, symbols = begin + size, spare - (size - cut), symbols + (size - cut)
        gap_budget += _GAP_MOVES
        clock, drawn = arrival, drawn + 1
        first, second = stepped(first, second)
        record(interval, channel_of(program, match))

        state, found = wide(cells[begin + (spare if begin > gap else 0)]), wide(0)
        start = edit_of(program, match, START)
        for at in range(start, start + size):
            state = advance(automaton, state, wide(raw(program.inserts)[at]))
            cells[position + 1 + (spare if position >= gap else 0)] = state
            found = _collect(automaton, state, position, fresh, found)
            position += 1
        while position < symbols:
            cell = position + 1 + (spare if position >= gap else 0)
            state = advance(automaton, state, symbol_of(automaton, wide(cells[cell])))
            if state == cells[cell]:
                break
            cells[cell] = state
            found = _collect(automaton, state, position, fresh, found)
            position += 1
        count = _drop(matches, count, begin, position - (size - cut), size - cut)

    set_stream(systems, molecule, (first, second))
    systems.clocks[molecule] = clock
    _move_gap(buffer, gap, spare, symbols)
    return status, symbols - 2


@inline
def _collect(automaton: Automaton, state: int, position: int, fresh: Ints, found: int) -> int:
    """Add the matches that end in a state to the `found` in `fresh`, as far as they fit."""
    at, last = found_range(automaton, state)
    while at < last:
        short_loop()
        raw(fresh)[min(found, _FEW - 1)] = raw(automaton.found)[at] | position << POSITION_SHIFT
        found += 1
        at += 1
    return found


@inline
def _merge(matches: Ints, count: int, fresh: Ints, found: int) -> int:
    for index in range(found):
        match, at = raw(fresh)[index], count + index
        while at and raw(matches)[at - 1] > match:
            raw(matches)[at] = raw(matches)[at - 1]
            at -= 1
        raw(matches)[at] = match
    return count + found


@inline
def _drop(matches: Ints, count: int, begin: int, end: int, growth: int) -> int:
    """Forget the matches that end in [begin, end), and shift the later ones."""
    kept = wide(0)
    for at in range(count):
        short_loop()
        match = raw(matches)[at]
        position = position_of(match)
        raw(matches)[kept] = match + (growth << POSITION_SHIFT if position >= end else 0)
        kept += (position < begin) | (position >= end)
    return kept


@inline
def _accumulate(program: Program, matches: Ints, count: int, cumulative: Floats) -> float:
    """Sum the rates as `selection` does, a group at a time, so that they round the same way."""
    base = run = 0.0
    total = np.float64(0)  # which, unlike a Python float, may be divided by
    previous = wide(-1)
    for at in range(count):
        short_loop()
        group = group_of(raw(matches)[at])
        if group != previous:
            base, run, previous = total, 0.0, group
        run += 1
        total = raw(cumulative)[at] = base + run * raw(program.rates)[group]
    return total


@inline
def _move_gap(buffer: Ints, gap: int, spare: int, to: int) -> int:
    """Return how far it went."""
    cells = raw(buffer)
    for position in range(gap, to):
        short_loop()
        cells[position + 1] = cells[position + 1 + spare]
    for position in range(gap - 1, to - 1, -1):
        short_loop()
        cells[position + 1 + spare] = cells[position + 1]
    return abs(to - gap)
