"""Polymers as ropes, which are cut and joined in a time logarithmic in their length.

A rope is a treap of *chunks*: a search tree by position, and a heap by a random priority, so its
depth is O(log n) whatever is done to it (Seidel and Aragon, Algorithmica 16, 464, 1996). A chunk
holds the automaton's state after each of its symbols. It counts its cells and its matches in each
column, and so does the subtree under it. No result depends on the shape of a rope.
"""

from typing import NamedTuple

import numpy as np

from counters.arrays import Codes, Ints
from counters.engine.automaton import Automaton, found_range, symbol_of
from counters.engine.jit import allocating, inline, raw, routine, short_loop, wide
from counters.engine.matcher import group_of
from counters.engine.streams import Word, scramble

CHUNK = 32  # cells
EMPTY = 0  # the rope with no chunk. All its counts are zero.
# A chunk is the offset of its row in `Ropes.rows`. The row has these, then from _TOTALS the counts
# of its subtree, then as many of its own, and then its cells. Counts are of cells, then by column.
_LEFT, _RIGHT, _PRIORITY, _TOTALS = range(4)
_FRESH, _FREED = range(2)  # in `Ropes.head`
_DEEPEST = 1024  # far past any depth that chance allows


class Ropes(NamedTuple):
    """The chunks of all ropes. `freed` is a stack of whole ropes, taken apart as chunks are needed.

    `counts` is one more than the columns, and `path` is scratch.
    """

    rows: Ints
    counts: int
    freed: Ints
    head: Ints
    path: Ints


@inline
def words_needed(chunks: int, columns: int) -> int:
    return (chunks + 1) * (_TOTALS + 2 * (columns + 1) + CHUNK)


@allocating
def new_ropes(chunks: int, columns: int) -> Ropes:
    rows, head = np.empty(words_needed(chunks, columns), np.int32), np.zeros(2, np.int64)
    head[_FRESH] = words_needed(wide(0), columns)
    for at in range(head[_FRESH]):
        short_loop()
        rows[at] = 0
    return Ropes(rows, columns + 1, np.empty(chunks, np.int32), head, np.empty(_DEEPEST, np.int32))


@inline
def has_chunks(ropes: Ropes, wanted: int) -> bool:
    """Whether that many are sure to be available."""
    missing = wanted - raw(ropes.head)[_FREED]
    return raw(ropes.head)[_FRESH] + words_needed(missing, ropes.counts - 1) <= len(ropes.rows)


@inline
def length_of(ropes: Ropes, rope: int) -> int:
    """In cells, with any head and tail."""
    return wide(raw(ropes.rows)[rope + _TOTALS])


@inline
def matches_of(ropes: Ropes, rope: int, column: int) -> int:
    return wide(raw(ropes.rows)[rope + _TOTALS + 1 + column])


@inline
def cells_of(ropes: Ropes, chunk: int) -> tuple[int, int]:
    """Where a chunk's cells start and end in `rows`."""
    start = chunk + _TOTALS + 2 * ropes.counts
    return start, start + raw(ropes.rows)[chunk + _TOTALS + ropes.counts]


@inline
def new_chunk(automaton: Automaton, ropes: Ropes, states: Ints, start: int, end: int) -> int:
    """A rope of one chunk, with `states[start:end]`."""
    rows, chunk = raw(ropes.rows), _allocate(ropes)
    own = chunk + _TOTALS + ropes.counts
    rows[chunk + _LEFT] = rows[chunk + _RIGHT] = EMPTY
    for at in range(1, ropes.counts):
        short_loop()
        rows[own + at] = 0
    rows[own] = end - start
    for at in range(end - start):
        short_loop()
        state = rows[own + ropes.counts + at] = wide(raw(states)[start + at])
        found, last = found_range(automaton, state)
        while found < last:
            short_loop()
            rows[own + 1 + group_of(raw(automaton.found)[found])] += 1
            found += 1
    for at in range(ropes.counts):
        short_loop()
        rows[chunk + _TOTALS + at] = rows[own + at]
    return chunk


@inline
def release(ropes: Ropes, rope: int) -> None:
    """Give all its chunks back, at a constant cost."""
    if rope != EMPTY:
        raw(ropes.freed)[raw(ropes.head)[_FREED]] = rope
        raw(ropes.head)[_FREED] += 1


@inline
def concatenate(ropes: Ropes, left: int, right: int) -> int:
    if left == EMPTY or right == EMPTY:
        return left + right
    rows, link = raw(ropes.rows), wide(EMPTY + _PRIORITY)  # a spare word, to take the root
    while left != EMPTY and right != EMPTY:
        on_left = rows[left + _PRIORITY] > rows[right + _PRIORITY]
        upper, lower = (left, right) if on_left else (right, left)
        for at in range(_TOTALS, _TOTALS + ropes.counts):
            short_loop()
            rows[upper + at] += rows[lower + at]
        rows[link], link = upper, upper + wide(on_left)
        left, right = (wide(rows[link]), right) if on_left else (left, wide(rows[link]))
    rows[link] = left + right
    return wide(rows[EMPTY + _PRIORITY])


@inline
def take_chunk(ropes: Ropes, rope: int, position: int) -> tuple[int, int, int, int]:
    """Part a rope around a position: the rope before, its chunk, the rope after, and its offset."""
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
    rows[rope + _LEFT] = rows[rope + _RIGHT] = EMPTY
    for step in range(depth - 1, -1, -1):
        parent, onward = wide(path[step]) >> 1, wide(path[step]) & 1
        child, other = left if onward else right, wide(rows[parent + 1 - onward])
        rows[parent + onward] = child
        for at in range(_TOTALS, _TOTALS + ropes.counts):
            short_loop()
            rows[parent + at] = (
                rows[parent + ropes.counts + at] + rows[child + at] + rows[other + at]
            )
        left, right = (parent, right) if onward else (left, parent)
    return left, rope, right, position - before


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
    backward = later < index
    cell, step, index = (end - 1, -1, later) if backward else (start, 1, index)
    while True:
        first, last = found_range(automaton, wide(rows[cell]))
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
        chunk, offset, _ = _descend(ropes, rope, wide(0), first + done)
        start, end = cells_of(ropes, chunk)
        for cell in range(start + offset, min(end, start + offset + last - first - done)):
            short_loop()
            raw(out)[done] = symbol_of(automaton, wide(raw(ropes.rows)[cell]))
            done += 1


@inline
def _descend(ropes: Ropes, rope: int, count: int, index: int) -> tuple[int, int, int]:
    """The chunk with that index of a count, the index within it, and the cells before it."""
    rows, position = raw(ropes.rows), wide(0)
    while True:
        left, own = wide(rows[rope + _LEFT]), rope + _TOTALS + ropes.counts
        before, here = wide(rows[left + _TOTALS + count]), wide(rows[own + count])
        if 0 <= index - before < here:
            return rope, index - before, position + length_of(ropes, left)
        onward = wide(index >= before)
        index -= onward * (before + here)
        position += onward * (length_of(ropes, left) + rows[own])
        rope = wide(rows[rope + onward])


@inline
def _allocate(ropes: Ropes) -> int:
    rows, head = raw(ropes.rows), raw(ropes.head)
    if head[_FREED]:
        head[_FREED] -= 1
        chunk = wide(raw(ropes.freed)[head[_FREED]])
        release(ropes, wide(rows[chunk + _LEFT]))
        release(ropes, wide(rows[chunk + _RIGHT]))
        return chunk
    chunk = head[_FRESH]
    head[_FRESH] += words_needed(wide(0), ropes.counts - 1)
    rows[chunk + _PRIORITY] = wide(scramble(Word(chunk)) >> Word(33))
    return chunk
