"""Interning: a set of code sequences, each known by a small number given in order of arrival."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from counters.arrays import Codes, Ints
from counters.engine.jit import inline, kernel, raw, routine
from counters.engine.matcher import copy

FULL = -1
ENTRIES, SLOTS = range(2)  # in `Pool.used`
_FIRST_SLOTS = 64
_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)


class Pool(NamedTuple):
    """Entry i is `codes[starts[i] : starts[i + 1]]`.

    `slots` is a hash table of entry numbers plus one, of which only the first `used[SLOTS]` are in
    use. That part doubles as entries come, so a large pool touches no more memory than it fills.
    """

    codes: Codes
    starts: Ints
    hashes: Ints
    slots: Ints
    used: Ints

    @property
    def size(self) -> int:
        return int(self.used[ENTRIES])

    def entry(self, number: int) -> Codes:
        return self.codes[self.starts[number] : self.starts[number + 1]]

    def grown(self, entries: int, codes: int) -> "Pool":
        """A copy with room for that many entries and codes in all."""
        pool = empty_pool(entries, codes)
        intern_all(pool, self.codes, self.starts[: self.size + 1])
        return pool


def empty_pool(entries: int, codes: int) -> Pool:
    pool = Pool(
        np.empty(codes, np.uint16),
        np.empty(entries + 1, np.int64),
        np.empty(entries, np.uint32),
        np.empty(max(_FIRST_SLOTS, 1 << (2 * entries).bit_length()), np.int32),
        np.array([0, _FIRST_SLOTS], np.int64),
    )
    pool.starts[0] = pool.slots[:_FIRST_SLOTS] = 0
    return pool


def concatenate(sequences: Iterable[Codes]) -> tuple[Codes, Ints]:
    """(codes, starts), laid out as in a pool."""
    parts = [np.empty(0, np.uint16), *sequences]
    return np.concatenate(parts), np.cumsum([len(each) for each in parts], dtype=np.int64)


@kernel
def gather(codes: Codes, starts: Ints, which: Ints) -> tuple[Codes, Ints]:
    """(codes, starts) of the sequences numbered `which` alone."""
    ends = np.zeros(len(which) + 1, np.int64)
    for at, number in enumerate(which):
        ends[at + 1] = ends[at] + starts[number + 1] - starts[number]
    gathered = np.empty(ends[-1], np.uint16)
    for at, number in enumerate(which):
        copy(codes, starts[number], gathered, ends[at], ends[at + 1] - ends[at])
    return gathered, ends


@kernel
def occurrences(numbers: Ints, entries: int) -> Ints:
    """`np.bincount`, without its copy of `numbers`."""
    counts = np.zeros(entries, np.int64)
    for number in numbers:
        counts[number] += 1
    return counts


def interned(codes: Codes, starts: Ints) -> tuple[Pool, Ints]:
    """A pool of the sequences that `starts` marks out in `codes`, and the number of each."""
    pool = empty_pool(len(starts) - 1, int(starts[-1]))
    return pool, intern_all(pool, codes, starts)


@routine
def intern(pool: Pool, codes: Codes) -> int:
    """The number of a sequence, which is added if it is new. FULL if there is no room for it."""
    mixed = np.uint64(len(codes))
    for at in range(len(codes)):
        mixed = (mixed ^ (mixed >> np.uint64(29)) ^ np.uint64(raw(codes)[at])) * _MULTIPLIER
    digest = np.int64(mixed >> np.uint64(32))
    slots, starts = raw(pool.slots), raw(pool.starts)
    size, mask = pool.used[ENTRIES], pool.used[SLOTS] - 1
    slot = digest & mask
    while slots[slot]:
        number = slots[slot] - 1
        if raw(pool.hashes)[number] == digest and starts[number + 1] - starts[number] == len(codes):
            difference = 0
            for at in range(len(codes)):
                difference |= raw(codes)[at] ^ raw(pool.codes)[starts[number] + at]
            if not difference:
                return number
        slot = (slot + 1) & mask
    if size == len(pool.hashes) or starts[size] + len(codes) > len(pool.codes):
        return FULL
    copy(codes, 0, pool.codes, starts[size], len(codes))
    starts[size + 1] = starts[size] + len(codes)
    pool.hashes[size] = digest
    slots[slot] = pool.used[ENTRIES] = size + 1
    if 2 * size + 2 > mask + 1:
        _double_slots(pool)
    return size


@inline
def _double_slots(pool: Pool) -> None:
    slots = raw(pool.slots)
    pool.used[SLOTS] *= 2
    for slot in range(pool.used[SLOTS]):
        slots[slot] = 0
    mask = pool.used[SLOTS] - 1
    for number in range(pool.used[ENTRIES]):
        slot = pool.hashes[number] & mask
        while slots[slot]:
            slot = (slot + 1) & mask
        slots[slot] = number + 1


@kernel
def intern_all(pool: Pool, codes: Codes, starts: Ints) -> Ints:
    """`intern` for each of the sequences that `starts` marks out in `codes`."""
    numbers = np.empty(len(starts) - 1, np.int32)
    for at in range(len(numbers)):
        numbers[at] = intern(pool, codes[starts[at] : starts[at + 1]])
    return numbers
