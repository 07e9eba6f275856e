"""Matching and rewriting one whole polymer: what a table row or a state-space search needs."""

import numpy as np

from counters.arrays import Codes, Ints
from counters.engine.automaton import ROOT, TAIL, Automaton, advance, found_range
from counters.engine.jit import inline, kernel, portable, raw, routine, wide
from counters.engine.program import (
    CHANNEL,
    CUT,
    DESTROYS,
    EDIT_COLUMNS,
    GROUP_SHIFT,
    KEEP,
    POSITION_MASK,
    POSITION_SHIFT,
    REWRITE_MASK,
    SIZE,
    START,
    Program,
)

DESTROYED = -1


@inline
def group_of(match: int) -> int:
    return match >> GROUP_SHIFT


@inline
def position_of(match: int) -> int:
    return (match >> POSITION_SHIFT) & POSITION_MASK


@inline
def edit_of(program: Program, match: int, column: int) -> int:
    return raw(program.edits)[(match & REWRITE_MASK) * EDIT_COLUMNS + column]


@inline
def channel_of(program: Program, match: int) -> int:
    return edit_of(program, match, CHANNEL)


@inline
def framed(automaton: Automaton, codes: Codes, position: int) -> int:
    """The symbol at a position of a polymer with its head and tail."""
    if position == 0:
        return automaton.head
    return raw(codes)[position - 1] if position <= len(codes) else automaton.head + TAIL


@routine
def find_matches(automaton: Automaton, codes: Codes, matches: Ints) -> int:
    """Write the matches by position, as many as fit, and return how many there are."""
    count = 0
    state = wide(ROOT)
    for position in range(len(codes) + 2):
        state = advance(automaton, state, framed(automaton, codes, position))
        first, last = found_range(automaton, state)
        for at in range(first, last):
            if count < len(matches):
                matches[count] = automaton.found[at] | position << POSITION_SHIFT
            count += 1
    return count


@routine
def apply_match(program: Program, codes: Codes, match: int, out: Codes) -> int:
    """Write the rewritten polymer and return its length, or DESTROYED.

    `out` needs room for `len(codes) + limits.PATTERN_WIDTH` monomers.
    """
    if edit_of(program, match, DESTROYS):
        return DESTROYED
    after = position_of(match) - edit_of(program, match, KEEP)
    before = after - edit_of(program, match, CUT)
    start, size = edit_of(program, match, START), edit_of(program, match, SIZE)
    copy(codes, 0, out, 0, before)
    copy(program.inserts, start, out, before, size)
    copy(codes, after, out, before + size, len(codes) - after)
    return before + size + len(codes) - after


@portable
def made_by(program: Program, group: int) -> tuple[Codes, bool]:
    """The polymer that a group without a reactant polymer makes, and whether it makes one."""
    start = program.edits[program.sources[group], START]
    size = program.edits[program.sources[group], SIZE]
    return program.inserts[start + 1 : start + max(size - 1, 1)], size > 0


@inline
def copy(source: Ints, start: int, target: Ints, at: int, count: int) -> None:
    for offset in range(count):
        raw(target)[at + offset] = raw(source)[start + offset]


@routine
def orient(directions: Ints, codes: Codes) -> None:
    """Turn a polymer of an achiral model, in place, as `Alphabet.canonical` does."""
    first = last = order = 0
    for at in range(len(codes)):
        code, facing = codes[at], codes[len(codes) - 1 - at]
        if directions[code]:
            first, last = first or directions[code], directions[code]
        order = order or np.int64(code) - (np.int64(facing) ^ (directions[facing] != 0))
    if first < 0 if first and first == last else order > 0:
        for at in range((len(codes) + 1) // 2):
            code, facing = codes[at], codes[len(codes) - 1 - at]
            codes[at] = facing ^ (directions[facing] != 0)
            codes[len(codes) - 1 - at] = code ^ (directions[code] != 0)


@kernel
def orient_all(directions: Ints, codes: Codes, starts: Ints) -> None:
    """`orient` each of the polymers that `starts` marks out in `codes`."""
    for at in range(len(starts) - 1):
        orient(directions, codes[starts[at] : starts[at + 1]])


@kernel
def all_matches(program: Program, codes: Codes) -> Ints:
    """The matches of one polymer, by position."""
    matches = np.empty(find_matches(program.automaton, codes, np.empty(0, np.int64)), np.int64)
    find_matches(program.automaton, codes, matches)
    return matches


@kernel
def rewritten(program: Program, codes: Codes, match: int) -> tuple[Codes, bool]:
    """The polymer after a match fires, not reoriented, and whether it still exists."""
    out = np.empty(len(codes) + edit_of(program, match, SIZE), np.uint16)
    length = apply_match(program, codes, match, out)
    return out[: max(length, 0)], length != DESTROYED
