"""Polymers as runs of equal monomers, so that a state costs its runs and not its length.

A *run* is one integer, `count << RUN_SHIFT | symbol`. A polymer's runs begin with its head and end
with its tail. In a pool they are *packed*: a lone symbol is one word, and a longer run is three.
"""

import numpy as np

from counters import limits
from counters.arrays import Codes, Ints
from counters.engine.automaton import TAIL
from counters.engine.jit import inline, kernel, raw, routine, wide
from counters.engine.pool import FULL

RUN_SHIFT = 16
_WORD = (1 << RUN_SHIFT) - 1
_LONG = 1 << 15  # marks a packed symbol that two words of count follow


def runs_of(codes: Codes, head: int) -> Ints:
    symbols = np.concatenate([[head], codes, [head + TAIL]]).astype(np.int64)
    starts = np.flatnonzero(np.diff(symbols, prepend=-1))
    return np.diff(starts, append=len(symbols)) << RUN_SHIFT | symbols[starts]


def packed_of(codes: Codes, head: int) -> Codes:
    return _packed(runs_of(codes, head))


def pairs_of(packed: Codes) -> list[tuple[int, int]]:
    """(code, count) for each run of a packed polymer's monomers."""
    return [(run & _WORD, run >> RUN_SHIFT) for run in _unpacked(packed).tolist()[1:-1]]


def codes_of(packed: Codes) -> Codes:
    """The monomers of a packed polymer."""
    codes, counts = np.array(pairs_of(packed), np.int64).reshape(-1, 2).T
    return np.repeat(codes.astype(np.uint16), counts)


@kernel
def lengths_of(packed: Codes, starts: Ints) -> Ints:
    """How many monomers each packed polymer has."""
    lengths, runs = np.full(len(starts) - 1, -2), np.empty(len(packed), np.int64)
    for polymer in range(len(lengths)):
        for at in range(unpack(packed[starts[polymer] : starts[polymer + 1]], runs)):
            lengths[polymer] += runs[at] >> RUN_SHIFT
    return lengths


@kernel
def spell_all(packed: Codes, starts: Ints, codes: Codes) -> None:
    """Write the monomers of packed polymers in `codes`, end to end."""
    runs, size = np.empty(len(packed), np.int64), 0
    for polymer in range(len(starts) - 1):
        for at in range(1, unpack(packed[starts[polymer] : starts[polymer + 1]], runs) - 1):
            symbol, count = split(runs[at])
            for _ in range(count):
                codes[size] = symbol
                size += 1


@kernel
def _packed(runs: Ints) -> Codes:
    packed = np.empty(3 * len(runs), np.uint16)
    return packed[: pack(runs, packed)]


@kernel
def _unpacked(packed: Codes) -> Ints:
    runs = np.empty(len(packed), np.int64)
    return runs[: unpack(packed, runs)]


@inline
def split(run: int) -> tuple[int, int]:
    """(symbol, count)."""
    return run & _WORD, run >> RUN_SHIFT


@routine
def pack(runs: Ints, packed: Codes) -> int:
    words, size = raw(packed), 0
    for at in range(len(runs)):
        symbol, count = split(raw(runs)[at])
        if count == 1:
            words[size] = symbol
            size += 1
        else:
            words[size] = symbol | _LONG
            words[size + 1], words[size + 2] = count & _WORD, count >> RUN_SHIFT
            size += 3
    return size


@routine
def unpack(packed: Codes, runs: Ints) -> int:
    words, at, size = raw(packed), 0, 0
    while at < len(packed):
        symbol, count = wide(words[at]), 1
        if symbol & _LONG:
            symbol, count = symbol ^ _LONG, wide(words[at + 1]) | wide(words[at + 2]) << RUN_SHIFT
            at += 2
        raw(runs)[size] = count << RUN_SHIFT | symbol
        at += 1
        size += 1
    return size


@routine
def splice(runs: Ints, start: int, end: int, inserts: Codes, out: Ints) -> int:
    """Write `runs` with `inserts` in place of the symbols from `start` to `end`.

    Returns the number of runs written, or FULL if the polymer would be too long.
    """
    size, position = wide(0), 0
    for at in range(len(runs)):
        symbol, count = split(raw(runs)[at])
        size = _append(out, size, symbol, min(count, start - position))
        position += count
    if position - (end - start) + len(inserts) > limits.POLYMER_LENGTH + 2:
        return FULL
    for at in range(len(inserts)):
        size = _append(out, size, wide(raw(inserts)[at]), wide(1))
    position = 0
    for at in range(len(runs)):
        symbol, count = split(raw(runs)[at])
        position += count
        size = _append(out, size, symbol, min(count, position - end))
    return size


@routine
def symbols_in(runs: Ints) -> int:
    total = wide(0)
    for at in range(len(runs)):
        total += raw(runs)[at] >> RUN_SHIFT
    return total


@routine
def append_codes(codes: Codes, out: Ints, size: int) -> int:
    """Add symbols to the first `size` runs of `out`, and return how many runs it then has."""
    for at in range(len(codes)):
        size = _append(out, size, wide(raw(codes)[at]), wide(1))
    return size


@routine
def append_part(
    runs: Ints,
    start: int,
    end: int,
    turned: bool,
    directions: Ints,
    head: int,
    out: Ints,
    size: int,
) -> int:
    """As `append_codes`, with the symbols from `start` to `end`, mirrored if `turned`."""
    if turned:
        start, end = symbols_in(runs) - end, symbols_in(runs) - start
    position = 0
    for at in range(len(runs)):
        symbol, count = split(raw(runs)[len(runs) - 1 - at if turned else at])
        if turned:
            symbol = 2 * head + TAIL - symbol if symbol >= head else _turn(directions, symbol)
        size = _append(out, size, symbol, min(position + count, end) - max(position, start))
        position += count
    return size


@inline
def _append(runs: Ints, size: int, symbol: int, count: int) -> int:
    if count <= 0:
        return size
    if size and raw(runs)[size - 1] & _WORD == symbol:
        raw(runs)[size - 1] += count << RUN_SHIFT
        return size
    raw(runs)[size] = count << RUN_SHIFT | symbol
    return size + 1


@routine
def orient(directions: Ints, runs: Ints) -> None:
    """Turn a polymer of an achiral model, in place, as `Alphabet.canonical` does."""
    first = last = wide(0)
    for at in range(1, len(runs) - 1):
        facing = wide(directions[runs[at] & _WORD])
        if facing:
            first, last = first or facing, facing
    if first < 0 if first and first == last else _mirror_is_smaller(directions, runs):
        for at in range(1, (len(runs) + 1) // 2):
            runs[at], runs[-1 - at] = _turn(directions, runs[-1 - at]), _turn(directions, runs[at])


@inline
def _turn(directions: Ints, run: int) -> int:
    return run ^ wide(directions[run & _WORD] != 0)


@inline
def _mirror_is_smaller(directions: Ints, runs: Ints) -> bool:
    for at in range(1, len(runs) - 1):
        code, count = split(runs[at])
        facing, facing_count = split(_turn(directions, runs[-1 - at]))
        if code == facing and count < facing_count:
            code = runs[at + 1] & _WORD
        elif code == facing and count > facing_count:
            facing = _turn(directions, runs[-2 - at]) & _WORD
        if code != facing:
            return facing < code
    return False
