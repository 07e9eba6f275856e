"""Cutting the tails off ropes, and sewing new symbols between two of them.

A tail is held as a *piece*: a rope, and some loose cells of the chunk that was cut. Sewing lays the
loose cells and the new symbols out in a row, rescans until the states are as they were, and deals
the row into new chunks. A short row takes in a neighbouring chunk, so that ropes do not fray.
"""

from typing import NamedTuple

import numpy as np

from counters import limits
from counters.arrays import Codes, Ints
from counters.engine.automaton import ROOT, TAIL, Automaton, advance, symbol_of
from counters.engine.index_set import member, size_of
from counters.engine.jit import allocating, inline, raw, routine, short_loop, wide
from counters.engine.matcher import copy, framed
from counters.engine.rope import (
    CHUNK,
    EMPTY,
    Ropes,
    add_chunk_matches,
    add_matches,
    cells_of,
    concatenate,
    length_of,
    new_chunk,
    release,
    release_all,
    take_chunk,
)

MIRRORED = 4  # added to the number of a tail, it gives that of its mirror image
NO_PIECE = 2 * MIRRORED  # stays empty
# Columns of `Seams.pieces`. The loose cells are those of the CHUNK from START up to END.
_ROPE, _CHUNK, _START, _END, _COLUMNS = range(5)
_SHORT = CHUNK // 8  # cells
_WINDOW = limits.PATTERN_WIDTH + 2
_LONGEST_ROW = 2 * _WINDOW + 4 * CHUNK
CHUNKS_A_SEAM = _LONGEST_ROW // CHUNK + 2


class Seams(NamedTuple):
    """`cut` lists, after their number, the chunks that the pieces' loose cells may be in.

    `matches` counts those of the `row` by column, and `share` those of a part of it.
    """

    pieces: Ints
    cut: Ints
    row: Ints
    matches: Ints
    share: Ints


@allocating
def new_seams(columns: int) -> Seams:
    return Seams(
        np.zeros((NO_PIECE + 1) * _COLUMNS, np.int64),
        np.zeros(1 + MIRRORED * _WINDOW, np.int64),
        np.empty(_LONGEST_ROW, np.int32),
        np.zeros(columns, np.int64),
        np.zeros(columns, np.int64),
    )


@inline
def cut_out(
    ropes: Ropes, seams: Seams, rope: int, first: int, last: int, sides: tuple[int, int]
) -> None:
    """Cut the positions from `first` up to `last` out of a rope. The rest become the two pieces."""
    before, chunk, after, offset = take_chunk(ropes, rope, last - 1)
    start, end = _spend(ropes, seams, chunk)
    _set_piece(seams, sides[1], after, chunk, start + offset + 1, end)
    kept = offset + 1 - (last - first)
    while kept < 0:
        before, chunk = _last_chunk(ropes, before)
        start, end = _spend(ropes, seams, chunk)
        kept += end - start
    _set_piece(seams, sides[0], before, chunk, start, start + kept)


@inline
def piece_length(ropes: Ropes, seams: Seams, piece: int) -> int:
    rope, _, start, end = _piece(seams, piece)
    return length_of(ropes, rope) + end - start


@inline
def drop(ropes: Ropes, seams: Seams, piece: int) -> None:
    release_all(ropes, _piece(seams, piece)[0])


@inline
def sew(
    automaton: Automaton,
    ropes: Ropes,
    seams: Seams,
    sides: tuple[int, int],
    symbols: Codes,
    first: int,
    last: int,
) -> int:
    """The rope of `symbols[first:last]` between two pieces, which are used up."""
    row = raw(seams.row)
    before, left, start, end = _piece(seams, sides[0])
    after, right, resume, stop = _piece(seams, sides[1])
    size = wide(0)
    if before != EMPTY and (start == end or end - start + last - first + stop - resume < _SHORT):
        before, chunk = _last_chunk(ropes, before)
        size = _lay(automaton, ropes, seams, size, chunk, *cells_of(ropes, chunk))
        release(ropes, chunk)
    size = scanned = _lay(automaton, ropes, seams, size, left, start, end)
    state = wide(row[size - 1]) if size else wide(ROOT)
    state, size = scan_new(automaton, seams, size, state, symbols, first, last)
    borrowed = False  # whether `right` is a chunk taken from the rope, and not one that was cut
    while True:
        size, resume, settled = rescan(automaton, ropes, seams, size, state, resume, stop)
        add_matches(automaton, ropes, seams.row, scanned, size, wide(1), seams.matches)
        # If the row must be parted, here is where its counts are known without a scan.
        if min(size, stop - resume) >= _SHORT and size + stop - resume > CHUNK:
            before, size = _append_row(automaton, ropes, seams, before, size), 0
        size = scanned = _lay(automaton, ropes, seams, size, right, resume, stop)
        if borrowed:
            release(ropes, right)
        if after == EMPTY or (settled and size >= _SHORT):
            return concatenate(ropes, _append_row(automaton, ropes, seams, before, size), after)
        state = wide(row[size - 1])
        after, right = _first_chunk(ropes, after)
        (resume, stop), borrowed = cells_of(ropes, right), True


@inline
def scan_new(
    automaton: Automaton, seams: Seams, size: int, state: int, symbols: Codes, first: int, last: int
) -> tuple[int, int]:
    """Add `symbols[first:last]` to the row, after `state`. Return the last state and the size."""
    for at in range(first, last):
        short_loop()
        state = raw(seams.row)[size] = advance(automaton, state, wide(raw(symbols)[at]))
        size += 1
    return state, size


@inline
def rescan(
    automaton: Automaton, ropes: Ropes, seams: Seams, size: int, state: int, cell: int, end: int
) -> tuple[int, int, bool]:
    """Add cells to the row until one keeps its state. Return (size, next cell, whether one did)."""
    settled = False
    while cell < end and not settled:
        old = wide(raw(ropes.cells)[cell])
        state = raw(seams.row)[size] = advance(automaton, state, symbol_of(automaton, old))
        settled, size, cell = state == old, size + 1, cell + 1
    return size, cell, settled


@inline
def finish(ropes: Ropes, seams: Seams) -> None:
    """Call it when every piece has been sewn or dropped."""
    for at in range(raw(seams.cut)[0]):
        short_loop()
        release(ropes, raw(seams.cut)[1 + at])
    raw(seams.cut)[0] = 0


@routine
def rope_of(
    automaton: Automaton, ropes: Ropes, seams: Seams, codes: Codes, directions: Ints, mirror: bool
) -> int:
    """That of a whole polymer, or of its mirror image."""
    rope, state, size = wide(EMPTY), wide(ROOT), wide(0)
    for position in range(len(codes) + 2):
        symbol = wide(framed(automaton, codes, position))
        if mirror and symbol < automaton.head:
            symbol = wide(raw(codes)[len(codes) - position])
            symbol ^= wide(raw(directions)[symbol] != 0)
        state = raw(seams.row)[size] = advance(automaton, state, symbol)
        size += 1
        if size == CHUNK or symbol == automaton.head + TAIL:
            add_matches(automaton, ropes, seams.row, wide(0), size, wide(1), seams.matches)
            rope, size = _append_row(automaton, ropes, seams, rope, size), 0
    return rope


@inline
def _piece(seams: Seams, piece: int) -> tuple[int, int, int, int]:
    pieces, at = raw(seams.pieces), piece * _COLUMNS
    return pieces[at + _ROPE], pieces[at + _CHUNK], pieces[at + _START], pieces[at + _END]


@inline
def _set_piece(seams: Seams, piece: int, rope: int, chunk: int, start: int, end: int) -> None:
    pieces, at = raw(seams.pieces), piece * _COLUMNS
    pieces[at + _ROPE], pieces[at + _CHUNK] = rope, chunk
    pieces[at + _START], pieces[at + _END] = start, end


@inline
def _spend(ropes: Ropes, seams: Seams, chunk: int) -> tuple[int, int]:
    cut = raw(seams.cut)
    cut[0] += 1
    cut[cut[0]] = chunk
    return cells_of(ropes, chunk)


@inline
def _lay(
    automaton: Automaton, ropes: Ropes, seams: Seams, size: int, chunk: int, start: int, end: int
) -> int:
    """Add cells at one end of a chunk to the row as they are, and return its new size."""
    if start < end:
        copy(ropes.cells, start, seams.row, size, end - start)
        add_chunk_matches(automaton, ropes, chunk, start, end, seams.matches)
    return size + end - start


@inline
def _append_row(automaton: Automaton, ropes: Ropes, seams: Seams, rope: int, size: int) -> int:
    dealt = wide(0)
    while size - dealt > CHUNK:
        until = dealt + min((size - dealt) // 2, CHUNK)
        add_matches(automaton, ropes, seams.row, dealt, until, wide(1), seams.share)
        for at in range(size_of(ropes.live)):
            short_loop()
            column = member(ropes.live, at)
            raw(seams.matches)[column] -= raw(seams.share)[column]
        rope = concatenate(ropes, rope, new_chunk(ropes, seams.row, dealt, until, seams.share))
        dealt = until
    return concatenate(ropes, rope, new_chunk(ropes, seams.row, dealt, size, seams.matches))


@routine
def _last_chunk(ropes: Ropes, rope: int) -> tuple[int, int]:
    before, chunk, _, _ = take_chunk(ropes, rope, length_of(ropes, rope) - 1)
    return before, chunk


@routine
def _first_chunk(ropes: Ropes, rope: int) -> tuple[int, int]:
    _, chunk, after, _ = take_chunk(ropes, rope, wide(0))
    return after, chunk
