"""A rewrite that stays within one chunk of a rope, made where it stands.

Cutting and sewing would recount every column in which the polymer has a match. A patch changes only
the columns of the matches that it makes or breaks.
"""

from counters.arrays import Codes
from counters.engine.automaton import ROOT, Automaton
from counters.engine.jit import inline, raw, wide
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
from counters.engine.seams import Seams, rescan, scan_new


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
    chunk, offset = chunk_at(ropes, rope, window[0])
    start, end = cells_of(ropes, chunk)
    start += offset
    state = wide(raw(ropes.cells)[start - 1]) if offset else wide(ROOT)
    state, size = scan_new(automaton, seams, wide(0), state, symbols, span[0], span[1])
    resume = start + window[1] - window[0]
    size, resume, _ = rescan(automaton, ropes, seams, size, state, resume, end)
    add_matches(automaton, ropes, ropes.cells, start, resume, wide(-1), seams.matches)
    add_matches(automaton, ropes, seams.row, wide(0), size, wide(1), seams.matches)
    growth = size - (resume - start)
    if growth:
        copy(ropes.cells, resume, seams.row, size, end - resume)
        size += end - resume
    copy(seams.row, wide(0), ropes.cells, start, size)
    amend(ropes, rope, window[0], growth, seams.matches)
