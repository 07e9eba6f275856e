"""A whole system's polymers end to end, editable anywhere in logarithmic time.

A *cell* holds the automaton's state after one symbol. Cells sit in leaves of a `CountTree`, and the
leaves that have any are linked in a ring. Cell 0 is a fence that both starts and ends the tape.
"""

from typing import NamedTuple

import numpy as np

from counters.arrays import Codes, Ints
from counters.engine.automaton import FENCE, ROOT, TAIL, Automaton, advance, found_range, symbol_of
from counters.engine.count_tree import (
    CountTree,
    add,
    add_to_all,
    find,
    insert_leaf,
    leaf_capacity,
    new_tree,
)
from counters.engine.jit import allocating, inline, raw, routine, short_loop, wide
from counters.engine.matcher import edit_of, framed, group_of
from counters.engine.program import CUT, KEEP, SIZE, START, Program
from counters.engine.sum_tree import SumTree

LEAF = 32  # cells
_FILL = 24  # cells in a leaf when first loaded
_ONES = 0x0101010101010101
_GATHER = 0x0102040810204080  # a product with it has the lowest bit of each byte in its top byte
_GROWTH = 3  # the room of a new tape, over what it needs at first


class Tape(NamedTuple):
    """Leaf l uses the first `sizes[l]` of the LEAF cells from `l * LEAF`. The links are by leaf.

    `owners` is empty, or has a number for each cell that moves with it. If the program has
    `tallies`, a cell's byte in `marks` has a bit for each group with a match that ends there.
    `mark_words` is the same memory.
    """

    cells: Ints
    sizes: Ints
    following: Ints
    preceding: Ints
    tree: CountTree
    owners: Ints
    marks: Ints
    mark_words: Ints


@inline
def leaves_for(symbols: int) -> int:
    return _GROWTH * (symbols // _FILL + 2)


@allocating
def new_tape(program: Program, symbols: int, counts: Ints, rates: SumTree, tracks: bool) -> Tape:
    """An empty tape with room for well over `symbols`, that counts its matches in `counts`."""
    tree = new_tree(leaves_for(symbols), program.matched_groups, counts, rates)
    leaves = leaf_capacity(leaves_for(symbols))
    mark_words = np.zeros(leaves * LEAF // 8, np.int64)
    tape = Tape(
        np.empty(leaves * LEAF, np.int32),
        np.empty(leaves, np.int32),
        np.empty(leaves, np.int32),
        np.empty(leaves, np.int32),
        tree,
        np.empty(leaves * LEAF * tracks, np.int32),
        mark_words.view(np.uint8),
        mark_words,
    )
    tape.cells[0] = advance(program.automaton, wide(ROOT), program.automaton.head + FENCE)
    tape.sizes[0], tape.following[0], tape.preceding[0] = 1, 0, 0
    return tape


@routine
def append_polymer(automaton: Automaton, tape: Tape, codes: Codes) -> None:
    leaf, state = wide(tape.preceding[0]), wide(ROOT)
    for position in range(len(codes) + 2):
        if raw(tape.sizes)[leaf] == _FILL:
            leaf = _new_leaf(tape, leaf)
        state = advance(automaton, state, framed(automaton, codes, position))
        cell = leaf * LEAF + raw(tape.sizes)[leaf]
        raw(tape.cells)[cell] = state
        raw(tape.marks)[cell] = _tally(automaton, tape, leaf, state, wide(1))
        raw(tape.sizes)[leaf] += 1


@routine
def unload(automaton: Automaton, tape: Tape, codes: Codes, ends: Ints) -> tuple[int, int]:
    """Write the monomers, and where each polymer ends, as far as they fit. Return both counts."""
    monomers = polymers = 0
    cell = cell_after(tape, wide(0))
    while cell:
        symbol = symbol_of(automaton, wide(raw(tape.cells)[cell]))
        if symbol < automaton.head:
            if monomers < len(codes):
                raw(codes)[monomers] = symbol
            monomers += 1
        elif symbol == automaton.head + TAIL:
            if polymers < len(ends):
                raw(ends)[polymers] = monomers
            polymers += 1
        cell = cell_after(tape, cell)
    return monomers, polymers


@inline
def locate(program: Program, tape: Tape, group: int, index: int) -> tuple[int, int]:
    """A group's match of that index, and the cell where it ends."""
    if group >= program.matched_groups:
        return program.sources[group], cell_before(tape, wide(0))
    leaf, index = find(tape.tree, group, index)
    cell = leaf * LEAF
    if len(program.tallies):
        cell, index = cell + _marked_cell(tape, leaf, group, index), wide(0)
    while True:
        first, last = found_range(program.automaton, wide(raw(tape.cells)[cell]))
        for at in range(first, last):
            match = raw(program.automaton.found)[at]
            index -= group_of(match) == group
            if index < 0:
                return match, cell
        cell += 1


@inline
def _marked_cell(tape: Tape, leaf: int, group: int, index: int) -> int:
    """The offset of a leaf's match of that index. A product sums eight bytes at a time."""
    limit, passed, before = wide((index + 128) * _ONES), wide(0), wide(0)
    for word in range(LEAF // 8):
        sums = (raw(tape.mark_words)[leaf * (LEAF // 8) + word] >> group & _ONES) * _ONES
        passed += (limit - sums - before * _ONES) >> 7 & _ONES  # 1 where the sum is at most index
        before += sums >> 56 & 255
    return passed * _ONES >> 56 & 255


@inline
def rewrite(program: Program, tape: Tape, match: int, cell: int) -> int:
    """Fire the match that ends at `cell`, and rescan until the states are as they were.

    Return the first cell that was left alone.
    """
    automaton = program.automaton
    cut, size = edit_of(program, match, CUT), edit_of(program, match, SIZE)
    back, leaf = edit_of(program, match, KEEP) + cut, cell // LEAF
    if len(program.tallies) and cut == size and cell % LEAF >= back:
        return _replace(program, tape, leaf, cell - back, edit_of(program, match, START), size)
    for _ in range(back):
        short_loop()
        cell = cell_before(tape, cell)
    state = wide(raw(tape.cells)[cell])
    for at in range(size):
        cell = cell_after(tape, cell) if at < cut else _insert_after(automaton, tape, cell)
        symbol = wide(raw(program.inserts)[edit_of(program, match, START) + at])
        state = advance(automaton, state, symbol)
        overwrite(automaton, tape, cell, state)
    for _ in range(cut - size):
        _remove(automaton, tape, cell_after(tape, cell))
    return _rescan(automaton, tape, cell, state)


@inline
def _replace(program: Program, tape: Tape, leaf: int, cell: int, start: int, size: int) -> int:
    """`rewrite` for as many symbols as there were, after a cell of their leaf. Only the net change
    of each group goes to the tree."""
    automaton, cells, end = program.automaton, raw(tape.cells), leaf * LEAF + raw(tape.sizes)[leaf]
    state, change, settled = wide(cells[cell]), wide(0), False
    for at in range(start, start + size):
        short_loop()
        cell, state = cell + 1, advance(automaton, state, wide(raw(program.inserts)[at]))
        change += _put(program, tape, cell, state)
    while cell + 1 < end and not settled:
        old = wide(cells[cell + 1])
        cell, state = cell + 1, advance(automaton, state, symbol_of(automaton, old))
        change, settled = change + _put(program, tape, cell, state), state == old
    for group in range(program.matched_groups):
        short_loop()
        amount = raw(tape.tree.amounts)[group] = ((change + 128) & 255) - 128
        change = (change - amount) >> 8
    add_to_all(tape.tree, leaf)
    return cell if settled else _rescan(automaton, tape, cell, state)


@inline
def _put(program: Program, tape: Tape, cell: int, state: int) -> int:
    """Change a cell, but not the tree. Return what that adds to the leaf's tally."""
    old, new = _tally_of(program, wide(raw(tape.cells)[cell])), _tally_of(program, state)
    raw(tape.cells)[cell], raw(tape.marks)[cell] = state, new * _GATHER >> 56 & 255
    return new - old


@inline
def _tally_of(program: Program, state: int) -> int:
    return raw(program.tallies)[found_range(program.automaton, state)[1]]


@inline
def _rescan(automaton: Automaton, tape: Tape, cell: int, state: int) -> int:
    while True:
        cell = cell_after(tape, cell)
        old = wide(raw(tape.cells)[cell])
        state = advance(automaton, state, symbol_of(automaton, old))
        if state == old:
            return cell
        overwrite(automaton, tape, cell, state)


@inline
def cell_after(tape: Tape, cell: int) -> int:
    leaf = cell // LEAF
    if cell % LEAF + 1 < raw(tape.sizes)[leaf]:
        return cell + 1
    return raw(tape.following)[leaf] * LEAF


@inline
def cell_before(tape: Tape, cell: int) -> int:
    if cell % LEAF:
        return cell - 1
    leaf = raw(tape.preceding)[cell // LEAF]
    return leaf * LEAF + raw(tape.sizes)[leaf] - 1


@inline
def _tally(automaton: Automaton, tape: Tape, leaf: int, state: int, sign: int) -> int:
    """Count a state's matches into the tree, or out of it. Return its mark."""
    (first, last), mark = found_range(automaton, state), wide(0)
    for at in range(first, last):
        group = group_of(raw(automaton.found)[at])
        add(tape.tree, leaf, group, sign)
        mark |= 1 << (group & 7)
    return mark


@inline
def overwrite(automaton: Automaton, tape: Tape, cell: int, state: int) -> None:
    _tally(automaton, tape, cell // LEAF, wide(raw(tape.cells)[cell]), wide(-1))
    raw(tape.marks)[cell] = _tally(automaton, tape, cell // LEAF, state, wide(1))
    raw(tape.cells)[cell] = state


@routine
def _new_leaf(tape: Tape, after: int) -> int:
    following = tape.following[after]
    leaf = insert_leaf(tape.tree, after, following == 0)
    tape.sizes[leaf], tape.preceding[leaf], tape.following[leaf] = 0, after, following
    tape.following[after] = tape.preceding[following] = leaf
    return leaf


@routine
def _insert_after(automaton: Automaton, tape: Tape, cell: int) -> int:
    """Add a cell in which no match ends, and return it."""
    cells, half = raw(tape.cells), LEAF // 2
    leaf, offset = divmod(cell, LEAF)
    if tape.sizes[leaf] == LEAF:
        upper = _new_leaf(tape, leaf)
        for at in range(half):
            short_loop()
            state = cells[upper * LEAF + at] = wide(cells[leaf * LEAF + half + at])
            _tally(automaton, tape, leaf, state, wide(-1))
            tape.marks[upper * LEAF + at] = _tally(automaton, tape, upper, state, wide(1))
        tape.sizes[leaf] = tape.sizes[upper] = half
        _move_owners(tape, leaf * LEAF + half, upper * LEAF, half)
        if offset >= half:
            leaf, cell = upper, upper * LEAF + offset - half
    for at in range(leaf * LEAF + tape.sizes[leaf], cell + 1, -1):
        short_loop()
        cells[at], raw(tape.marks)[at] = cells[at - 1], raw(tape.marks)[at - 1]
    _move_owners(tape, cell + 1, cell + 2, leaf * LEAF + tape.sizes[leaf] - cell - 1)
    tape.sizes[leaf] += 1
    cells[cell + 1], raw(tape.marks)[cell + 1] = ROOT, 0
    return cell + 1


@routine
def _remove(automaton: Automaton, tape: Tape, cell: int) -> None:
    cells, leaf = raw(tape.cells), cell // LEAF
    _tally(automaton, tape, leaf, wide(cells[cell]), wide(-1))
    tape.sizes[leaf] -= 1
    for at in range(cell, leaf * LEAF + tape.sizes[leaf]):
        short_loop()
        cells[at], raw(tape.marks)[at] = cells[at + 1], raw(tape.marks)[at + 1]
    _move_owners(tape, cell + 1, cell, leaf * LEAF + tape.sizes[leaf] - cell)
    if not tape.sizes[leaf]:
        tape.following[tape.preceding[leaf]] = tape.following[leaf]
        tape.preceding[tape.following[leaf]] = tape.preceding[leaf]


@inline
def _move_owners(tape: Tape, source: int, target: int, count: int) -> None:
    for step in range(count if len(tape.owners) else 0):
        short_loop()
        at = step if target < source else count - 1 - step
        raw(tape.owners)[target + at] = raw(tape.owners)[source + at]
