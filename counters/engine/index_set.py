"""A set of small integers that is filled, read and emptied in a time proportional to its size."""

from typing import NamedTuple

import numpy as np

from counters.arrays import Ints
from counters.engine.jit import allocating, inline, raw, short_loop, wide

_FEW = 6


class IndexSet(NamedTuple):
    """`members` lists, after their number, the integers that `flags` marks."""

    members: Ints
    flags: Ints


@allocating
def new_index_set(bound: int) -> IndexSet:
    """For integers below `bound`. It starts empty, unless it is `always_full`."""
    return IndexSet(np.zeros(bound + 1, np.int32), np.zeros(bound, np.uint8))


@inline
def always_full(indices: IndexSet) -> bool:
    """With few integers, to visit them all is quicker than to keep track."""
    return len(indices.flags) <= _FEW


@inline
def size_of(indices: IndexSet) -> int:
    return len(indices.flags) if always_full(indices) else wide(raw(indices.members)[0])


@inline
def member(indices: IndexSet, at: int) -> int:
    return at if always_full(indices) else wide(raw(indices.members)[1 + at])


@inline
def include(indices: IndexSet, index: int) -> None:
    if not (always_full(indices) or raw(indices.flags)[index]):
        raw(indices.flags)[index] = 1
        raw(indices.members)[0] += 1
        raw(indices.members)[size_of(indices)] = index


@inline
def clear(indices: IndexSet) -> None:
    for at in range(raw(indices.members)[0]):
        short_loop()
        raw(indices.flags)[raw(indices.members)[1 + at]] = 0
    raw(indices.members)[0] = 0
