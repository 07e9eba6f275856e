"""A set of small integers that is filled, read and emptied in a time proportional to its size."""

from typing import NamedTuple

import numpy as np

from counters.arrays import Ints
from counters.engine.jit import allocating, inline, raw, short_loop, wide


class IndexSet(NamedTuple):
    """`members` lists, after their number, the integers that `flags` marks."""

    members: Ints
    flags: Ints


@allocating
def new_index_set(bound: int) -> IndexSet:
    """An empty one, for integers below `bound`."""
    return IndexSet(np.zeros(bound + 1, np.int32), np.zeros(bound, np.uint8))


@inline
def size_of(indices: IndexSet) -> int:
    return wide(raw(indices.members)[0])


@inline
def member(indices: IndexSet, at: int) -> int:
    """They are in order of arrival."""
    return wide(raw(indices.members)[1 + at])


@inline
def include(indices: IndexSet, index: int) -> None:
    if not raw(indices.flags)[index]:
        raw(indices.flags)[index] = 1
        raw(indices.members)[0] += 1
        raw(indices.members)[size_of(indices)] = index


@inline
def clear(indices: IndexSet) -> None:
    for at in range(size_of(indices)):
        short_loop()
        raw(indices.flags)[member(indices, at)] = 0
    raw(indices.members)[0] = 0
