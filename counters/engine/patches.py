"""A rewrite that stays within one chunk of a rope, made where it stands.

Cutting and sewing would recount every column in which the polymer has a match. A patch changes only
the columns of the matches that it makes or breaks.
"""

from counters.arrays import Codes
from counters.engine.automaton import ROOT, Automaton, advance, symbol_of
from counters.engine.jit import inline, raw, short_loop, wide
from counters.engine.matcher import copy
from counters.engine.rope import (
    Ropes,
    add_matches,
    amend,
    can_resize,
    cells_of,
    chunk_at,
    length_of,
)
from counters.engine.seams import Seams


@inline
def can_patch(ropes: Ropes, rope: int, window: tuple[int, int], size: int, reach: int) -> bool:
    """Whether `size` symbols can replace a window, if no pattern is wider than `reach`."""
    first, last = window
    chunk, offset = chunk_at(ropes, rope, first)
    start, end = cells_of(ropes, chunk)
    # The rescan needs the state before the window, and may go on for `reach` cells after it.
    return (
        (offset > 0 or first == 0)
        and min(last + reach, length_of(ropes, rope)) <= first - offset + end - start
        and can_resize(end - start, end - start + size - (last - first))
    )


@inline
def patch(
    automaton: Automaton,
    ropes: Ropes,
    seams: Seams,
    rope: int,
    window: tuple[int, int],
    symbols: Codes,
    span: tuple[int, int],
) -> None:
    """Put that `span` of `symbols` in the place of a window that `can_patch` allows."""
    cells, row = raw(ropes.cells), raw(seams.row)
    chunk, offset = chunk_at(ropes, rope, window[0])
    start, end = cells_of(ropes, chunk)
    start += offset
    state, size = wide(cells[start - 1]) if offset else wide(ROOT), wide(0)
    for at in range(*span):
        short_loop()
        state = row[size] = advance(automaton, state, wide(raw(symbols)[at]))
        size += 1
    resume, settled = start + window[1] - window[0], False
    while resume < end and not settled:
        old = wide(cells[resume])
        state = row[size] = advance(automaton, state, symbol_of(automaton, old))
        settled, size, resume = state == old, size + 1, resume + 1
    add_matches(automaton, ropes, ropes.cells, start, resume, wide(-1), seams.matches)
    add_matches(automaton, ropes, seams.row, wide(0), size, wide(1), seams.matches)
    growth = size - (resume - start)
    if growth:
        copy(ropes.cells, resume, seams.row, size, end - resume)
        size += end - resume
    copy(seams.row, wide(0), ropes.cells, start, size)
    amend(ropes, rope, window[0], growth, seams.matches)
