"""Polymers as ropes, which are cut and joined in a time logarithmic in their length.

A rope is a treap of *chunks*: a search tree by position, and a heap by a random priority, so its
depth is O(log n) whatever is done to it (Seidel and Aragon, Algorithmica 16, 464, 1996). A chunk
holds the automaton's state after each of its symbols. It counts its cells and its matches in each
column, and so does the subtree under it. No result depends on the shape of a rope.

Only the *live* columns are worked on, so those in which a polymer has no match cost it nothing. The
caller makes a rope's columns live before it cuts the rope. Counting a match makes its own live.
"""

from typing import NamedTuple

import numpy as np

from counters.arrays import Codes, Ints
from counters.engine.automaton import Automaton, found_range, symbol_of
from counters.engine.index_set import IndexSet, include, member, new_index_set, size_of
from counters.engine.jit import allocating, inline, prefetch, raw, routine, short_loop, wide
from counters.engine.matcher import copy, group_of
from counters.engine.streams import Word, scramble
from counters.engine.vectors import WIDTH, aligned_words

_SMALLEST, _SIZES = 8, 5  # chunks have room for 8, 16, ... cells, so that monomers take little
CHUNK = _SMALLEST << _SIZES - 1
EMPTY = 0  # the rope with no chunk. All its counts are zero.
# A chunk is the offset of its row in `Ropes.rows`. The row has these, then from _TOTALS the counts
# of its subtree, and then as many of its own. Counts are of cells, and then by column.
_LEFT, _RIGHT, _PRIORITY, _CELLS, _TOTALS = range(5)
_ROWS_USED, _CELLS_USED, _FREE = range(3)  # in `Ropes.head`; from _FREE, a list for each size
_DEEPEST = 1024  # far past any depth that chance allows


class Ropes(NamedTuple):
    """The chunks of all ropes. `counts` is one more than the columns, and `path` is scratch.

    Rows lie apart from cells, so that more of them stay in the processor's cache. A free row has
    no matches.
    """

    rows: Ints
    cells: Ints
    counts: int
    head: Ints
    path: Ints
    live: IndexSet


@inline
def words_needed(chunks: int, columns: int) -> int:
    return chunks * ((_TOTALS + 2 * (columns + 1) + WIDTH - 1) // WIDTH * WIDTH)


@allocating
def new_ropes(chunks: int, cells: int, columns: int) -> Ropes:
    rows = aligned_words(words_needed(chunks + 1, columns))
    head = np.zeros(_FREE + _SIZES, np.int64)
    head[_ROWS_USED] = words_needed(wide(1), columns)
    _blank(rows, wide(EMPTY), head[_ROWS_USED])
    path, live = np.empty(_DEEPEST, np.int32), new_index_set(columns)
    return Ropes(rows, np.empty(cells, np.int32), columns + 1, head, path, live)


@inline
def has_chunks(ropes: Ropes, wanted: int) -> bool:
    """Whether that many are sure to be available."""
    rows = raw(ropes.head)[_ROWS_USED] + words_needed(wanted, ropes.counts - 1)
    cells = raw(ropes.head)[_CELLS_USED] + wanted * CHUNK
    return rows <= len(ropes.rows) and cells <= len(ropes.cells)


@inline
def length_of(ropes: Ropes, rope: int) -> int:
    """In cells, with any head and tail."""
    return wide(raw(ropes.rows)[rope + _TOTALS])


@inline
def matches_of(ropes: Ropes, rope: int, column: int) -> int:
    return wide(raw(ropes.rows)[rope + _TOTALS + 1 + column])


@inline
def cells_of(ropes: Ropes, chunk: int) -> tuple[int, int]:
    """Where a chunk's cells start and end in `cells`."""
    start = wide(raw(ropes.rows)[chunk + _CELLS])
    return start, start + raw(ropes.rows)[chunk + _TOTALS + ropes.counts]


@inline
def new_chunk(ropes: Ropes, states: Ints, start: int, end: int, matches: Ints) -> int:
    """A rope of one chunk, with `states[start:end]`. Its `matches` by column are set to zero."""
    rows, chunk = raw(ropes.rows), _allocate(ropes, end - start)
    totals, own = chunk + _TOTALS, chunk + _TOTALS + ropes.counts
    rows[chunk + _LEFT] = rows[chunk + _RIGHT] = EMPTY
    rows[totals] = rows[own] = end - start
    for at in range(size_of(ropes.live)):
        short_loop()
        column = member(ropes.live, at)
        rows[totals + 1 + column] = rows[own + 1 + column] = raw(matches)[column]
        raw(matches)[column] = 0
    copy(states, start, ropes.cells, wide(rows[chunk + _CELLS]), end - start)
    return chunk


@inline
def add_matches(
    automaton: Automaton, ropes: Ropes, states: Ints, start: int, end: int, sign: int, matches: Ints
) -> None:
    """Count those of `states[start:end]` into `matches`, by column."""
    for at in range(start, end):
        short_loop()
        found, last = found_range(automaton, wide(raw(states)[at]))
        while found < last:
            short_loop()
            column = group_of(raw(automaton.found)[found])
            include(ropes.live, column)
            raw(matches)[column] += sign
            found += 1


@inline
def add_chunk_matches(
    automaton: Automaton, ropes: Ropes, chunk: int, start: int, end: int, matches: Ints
) -> None:
    """The same for some cells at one end of a chunk. If the others are fewer, they are scanned."""
    first, last = cells_of(ropes, chunk)
    sign = wide(1)
    if 2 * (end - start) > last - first:
        for at in range(size_of(ropes.live)):
            short_loop()
            column = member(ropes.live, at)
            raw(matches)[column] += raw(ropes.rows)[chunk + _TOTALS + ropes.counts + 1 + column]
        start, end, sign = (end, last, -1) if start == first else (first, start, -1)
    add_matches(automaton, ropes, ropes.cells, start, end, sign, matches)


@inline
def release(ropes: Ropes, chunk: int) -> None:
    """Give one chunk back. Its cells last until the next is made."""
    rows, totals = raw(ropes.rows), chunk + _TOTALS
    for at in range(size_of(ropes.live)):
        short_loop()
        count = totals + 1 + member(ropes.live, at)
        rows[count] = rows[count + ropes.counts] = 0
    free = _FREE + _size_for(wide(rows[totals + ropes.counts]))
    rows[chunk + _LEFT], raw(ropes.head)[free] = raw(ropes.head)[free], chunk


@routine
def release_all(ropes: Ropes, rope: int) -> None:
    """Give back a whole rope, for less than it cost to make its chunks."""
    rows = raw(ropes.rows)
    while rope != EMPTY:
        left = wide(rows[rope + _LEFT])
        if left == EMPTY:
            release(ropes, rope)
            rope = wide(rows[rope + _RIGHT])
        else:  # a rotation, which spares a stack
            rows[rope + _LEFT], rows[left + _RIGHT], rope = rows[left + _RIGHT], rope, left


@inline
def concatenate(ropes: Ropes, left: int, right: int) -> int:
    if left == EMPTY or right == EMPTY:
        return left + right
    rows, link = raw(ropes.rows), wide(EMPTY + _PRIORITY)  # a spare word, to take the root
    while left != EMPTY and right != EMPTY:
        on_left = rows[left + _PRIORITY] > rows[right + _PRIORITY]
        upper, lower = (left, right) if on_left else (right, left)
        rows[upper + _TOTALS] += rows[lower + _TOTALS]
        for at in range(size_of(ropes.live)):
            short_loop()
            count = _TOTALS + 1 + member(ropes.live, at)
            rows[upper + count] += rows[lower + count]
        rows[link], link = upper, upper + wide(on_left)
        left, right = (wide(rows[link]), right) if on_left else (left, wide(rows[link]))
    rows[link] = left + right
    return wide(rows[EMPTY + _PRIORITY])


@inline
def take_chunk(ropes: Ropes, rope: int, position: int) -> tuple[int, int, int, int]:
    """Part a rope at a position: the rope before, its chunk, the rope after, and its offset there.

    The chunk is no rope any more: it can only be read and released.
    """
    rows, path, depth = raw(ropes.rows), raw(ropes.path), wide(0)
    while True:
        before = length_of(ropes, wide(rows[rope + _LEFT]))
        size = wide(rows[rope + _TOTALS + ropes.counts])
        if 0 <= position - before < size:
            break
        onward = wide(position >= before)
        position -= onward * (before + size)
        path[depth], depth = 2 * rope + onward, depth + 1
        rope = wide(rows[rope + onward])
    left, right = wide(rows[rope + _LEFT]), wide(rows[rope + _RIGHT])
    for step in range(depth - 1, -1, -1):
        parent, onward = wide(path[step]) >> 1, wide(path[step]) & 1
        child, other = left if onward else right, wide(rows[parent + 1 - onward])
        rows[parent + onward] = child
        own = parent + ropes.counts
        rows[parent + _TOTALS] = rows[own + _TOTALS] + rows[child + _TOTALS] + rows[other + _TOTALS]
        for at in range(size_of(ropes.live)):
            short_loop()
            count = _TOTALS + 1 + member(ropes.live, at)
            rows[parent + count] = rows[own + count] + rows[child + count] + rows[other + count]
        left, right = (parent, right) if onward else (left, parent)
    return left, rope, right, position - before


@inline
def chunk_at(ropes: Ropes, rope: int, position: int) -> tuple[int, int]:
    """The chunk that holds a position, and its offset there."""
    chunk, offset, _ = _descend(ropes, rope, wide(0), position)
    return chunk, offset


@inline
def can_resize(cells: int, wanted: int) -> bool:
    """Whether a chunk of that many cells has just the room for another number."""
    return wanted <= CHUNK and _size_for(wanted) == _size_for(cells)


@inline
def amend(ropes: Ropes, rope: int, position: int, growth: int, matches: Ints) -> None:
    """Add cells and `matches` to the counts of the chunk at a position, and set those to zero."""
    rows = raw(ropes.rows)
    while True:
        _add_counts(ropes, rope + _TOTALS, growth, matches)
        before, own = length_of(ropes, wide(rows[rope + _LEFT])), rope + _TOTALS + ropes.counts
        if 0 <= position - before < rows[own]:
            break
        onward = wide(position >= before)
        position -= onward * (before + rows[own])
        rope = wide(rows[rope + onward])
    _add_counts(ropes, own, growth, matches)
    for at in range(size_of(ropes.live)):
        short_loop()
        raw(matches)[member(ropes.live, at)] = 0


@inline
def find_match(
    automaton: Automaton, ropes: Ropes, rope: int, column: int, index: int
) -> tuple[int, int]:
    """A column's match of that index, and the position where it ends."""
    rows = raw(ropes.rows)
    chunk, index, position = _descend(ropes, rope, 1 + column, index)
    start, end = cells_of(ropes, chunk)
    # Matches at an end of a polymer are common, so search from the nearer one.
    later = rows[chunk + _TOTALS + ropes.counts + 1 + column] - 1 - index
    backward = later < index or (later == 0 and _has_match(automaton, ropes, end - 1, column))
    cell, step, index = (end - 1, -1, later) if backward else (start, 1, index)
    while True:
        first, last = found_range(automaton, wide(raw(ropes.cells)[cell]))
        for at in range(last - first):
            short_loop()
            match = raw(automaton.found)[last - 1 - at if backward else first + at]
            index -= group_of(match) == column
            if index < 0:
                return match, position + cell - start
        cell += step


@routine
def spell_out(
    automaton: Automaton, ropes: Ropes, rope: int, first: int, last: int, out: Codes
) -> None:
    """Write the symbols at the positions from `first` up to `last`."""
    done = wide(0)
    while first + done < last:
        chunk, offset = chunk_at(ropes, rope, first + done)
        start, end = cells_of(ropes, chunk)
        for cell in range(start + offset, min(end, start + offset + last - first - done)):
            short_loop()
            raw(out)[done] = symbol_of(automaton, wide(raw(ropes.cells)[cell]))
            done += 1


@inline
def _descend(ropes: Ropes, rope: int, count: int, index: int) -> tuple[int, int, int]:
    """The chunk with that index of a count, the index within it, and the cells before it."""
    rows, position = raw(ropes.rows), wide(0)
    while True:
        left, own = wide(rows[rope + _LEFT]), rope + _TOTALS + ropes.counts
        prefetch(ropes.rows, wide(rows[rope + _RIGHT]))
        before, here = wide(rows[left + _TOTALS + count]), wide(rows[own + count])
        if 0 <= index - before < here:
            return rope, index - before, position + length_of(ropes, left)
        onward = wide(index >= before)
        index -= onward * (before + here)
        position += onward * (length_of(ropes, left) + rows[own])
        rope = wide(rows[rope + onward])


@inline
def _add_counts(ropes: Ropes, counts: int, cells: int, matches: Ints) -> None:
    raw(ropes.rows)[counts] += cells
    for at in range(size_of(ropes.live)):
        short_loop()
        column = member(ropes.live, at)
        raw(ropes.rows)[counts + 1 + column] += raw(matches)[column]


@inline
def _has_match(automaton: Automaton, ropes: Ropes, cell: int, column: int) -> bool:
    first, last = found_range(automaton, wide(raw(ropes.cells)[cell]))
    while first < last and group_of(raw(automaton.found)[first]) != column:
        first += 1
    return first < last


@routine
def _blank(rows: Ints, start: int, count: int) -> None:
    for at in range(start, start + count):
        raw(rows)[at] = 0


@inline
def _size_for(cells: int) -> int:
    size = wide(0)
    for smaller in range(_SIZES - 1):
        size += cells > _SMALLEST << smaller
    return size


@inline
def _allocate(ropes: Ropes, cells: int) -> int:
    rows, head, size = raw(ropes.rows), raw(ropes.head), _size_for(cells)
    chunk = head[_FREE + size]
    if chunk != EMPTY:
        head[_FREE + size] = rows[chunk + _LEFT]
        return chunk
    chunk = head[_ROWS_USED]
    _blank(ropes.rows, chunk + _TOTALS, 2 * ropes.counts)
    rows[chunk + _PRIORITY] = wide(scramble(Word(chunk)) >> Word(33))
    rows[chunk + _CELLS] = head[_CELLS_USED]
    head[_ROWS_USED] += words_needed(wide(1), ropes.counts - 1)
    head[_CELLS_USED] += _SMALLEST << size
    return chunk
