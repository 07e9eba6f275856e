"""Choosing among many groups by a binary tree of their total rates, in O(log groups).

The leaves are the groups in order, padded with zeros to a power of two, and a node is the sum of
its two children (Gibson and Bruck, J. Phys. Chem. A 104, 1876, 2000). A sum is always recomputed
from its children, so it depends on the present rates alone and cannot drift.

A `SumTree` has every node, and follows a system from event to event. `Branches` has only the nodes
where two groups with matches part, and is built at once for one polymer. Adding zero is exact, so
the two round alike and choose the same match.
"""

from typing import NamedTuple

import numpy as np

from counters.arrays import Floats, Ints
from counters.engine.index_set import IndexSet, clear, include, member, new_index_set, size_of
from counters.engine.jit import (
    allocating,
    bits_of_float,
    float_of_bits,
    inline,
    portable,
    prefetch,
    raw,
    routine,
    short_loop,
    wide,
)

FEW_GROUPS = 32  # up to this many, rates are simply added in a row

# Columns of `Branches.nodes`. Row i has a group, and the node that parts it from the one before.
_GROUP, _FIRST, _COUNT, _LEFT, _RIGHT, _COLUMNS = range(6)


@portable
def needs_tree(groups: int) -> bool:
    return groups > FEW_GROUPS


class SumTree(NamedTuple):
    """Node n has the children 2n and 2n + 1, and the leaves are the upper half of `sums`.

    `stale` has the groups whose leaves must be set again. With few groups, `sums` is empty.
    """

    sums: Floats
    stale: IndexSet


@allocating
def new_sum_tree(groups: int) -> SumTree:
    leaves = wide(needs_tree(groups))
    while 0 < leaves < groups:
        leaves *= 2
    return SumTree(np.zeros(2 * leaves), new_index_set(leaves))


@inline
def mark_stale(tree: SumTree, group: int) -> None:
    if len(tree.sums):
        include(tree.stale, group)


@inline
def refresh(tree: SumTree, counts: Ints, weights: Floats) -> float:
    """Set the stale leaves, and return the total."""
    sums, leaves = raw(tree.sums), len(tree.stale.flags)
    for at in range(size_of(tree.stale)):
        short_loop()
        group = member(tree.stale, at)
        node, total = leaves + group, raw(counts)[group] * raw(weights)[group]
        while node > 1:
            short_loop()
            sums[node] = total
            total += sums[node ^ 1]
            node >>= 1
        sums[1] = total
    clear(tree.stale)
    return sums[1]


@routine
def rebuild(tree: SumTree, counts: Ints, weights: Floats) -> None:
    sums, leaves = raw(tree.sums), len(tree.stale.flags)
    for group in range(len(counts)):
        sums[leaves + group] = raw(counts)[group] * raw(weights)[group]
    for node in range(leaves - 1, 0, -1):
        sums[node] = sums[2 * node] + sums[2 * node + 1]
    clear(tree.stale)


@inline
def descend(tree: SumTree, target: float) -> tuple[int, float]:
    """The group in which a cumulative rate falls, and how far into it."""
    sums, leaves, node, rest = raw(tree.sums), len(tree.stale.flags), wide(1), target
    while node < leaves:
        short_loop()
        prefetch(tree.sums, 16 * node)
        prefetch(tree.sums, 16 * node + 8)
        mask, rest = _past(sums[2 * node], rest)
        node = 2 * node - mask
    if not sums[node] > 0:
        node, rest = wide(1), target
        while node < leaves:
            turn, rest = _turn(sums[2 * node], sums[2 * node + 1], rest)
            node = 2 * node + turn
    return node - leaves, rest


@inline
def index_within(rest: float, weight: float, count: int) -> int:
    """The match that lies that far into a group."""
    return int(min(rest / weight, count - 1.0))


@inline
def _turn(left: float, right: float, target: float) -> tuple[int, float]:
    """Rounding can leave a target at the very end, but it never leads to where there is no rate."""
    mask = _past(left, target)[0] & -wide(right > 0)
    return -mask, target - _masked(left, mask)


@inline
def _past(left: float, target: float) -> tuple[int, float]:
    """All ones if the target is past a sum, and what is left of it.

    Rates order as their bits do. Working on those keeps the compiler from making a jump of this.
    """
    mask = (wide(bits_of_float(left)) - wide(bits_of_float(target)) - 1) >> 63
    return mask, target - _masked(left, mask)


@inline
def _masked(value: float, mask: int) -> float:
    return float_of_bits(bits_of_float(value) & np.uint64(mask & 2**63 - 1))


class Branches(NamedTuple):
    """Rows for the groups of several polymers. A child is a row, or the complement of a leaf's.

    A polymer's first row has its root, as a left child. `sums` has those of each row's children.
    """

    nodes: Ints
    sums: Floats


@portable
def new_branches(rows: int) -> Branches:
    return Branches(np.empty(rows * _COLUMNS, np.int32), np.empty(2 * rows))


@inline
def grow(branches: Branches, base: int, matches: Ints, shift: int, rates: Floats) -> float:
    """Fill rows from `base`, at most one a match, and return the total rate.

    The matches are sorted, and shifting one gives its group. Two groups part the higher in the
    tree, the greater is their exclusive or.
    """
    nodes, sums = raw(branches.nodes), raw(branches.sums)
    row, waiting, at = base, base, wide(0)  # nodes that lack a right child are linked through it
    total, previous = np.float64(0), wide(0)  # unlike a Python float, it may be divided by
    while True:
        more = at < len(matches)
        group = wide(raw(matches)[at]) >> shift if more else previous
        child = ~(row - 1)
        while waiting != base and not (more and _parting(branches, waiting) > group ^ previous):
            parent, waiting = waiting, wide(nodes[waiting * _COLUMNS + _RIGHT])
            nodes[parent * _COLUMNS + _RIGHT], sums[2 * parent + 1] = child, total
            child, total = parent, sums[2 * parent] + total
        if not more:
            if at:
                nodes[base * _COLUMNS + _LEFT] = child
            return total
        first = at
        while at < len(matches) and wide(raw(matches)[at]) >> shift == group:
            at += 1
        cell = row * _COLUMNS
        nodes[cell + _GROUP], nodes[cell + _FIRST], nodes[cell + _COUNT] = group, first, at - first
        nodes[cell + _LEFT], nodes[cell + _RIGHT], sums[2 * row] = child, waiting, total
        waiting, row, previous, total = row, row + 1, group, (at - first) * raw(rates)[group]


@inline
def pick(branches: Branches, base: int, rates: Floats, target: float) -> int:
    """The index of the match at a cumulative rate."""
    nodes, sums = raw(branches.nodes), raw(branches.sums)
    row = wide(nodes[base * _COLUMNS + _LEFT])
    while row >= 0:
        side, target = _turn(sums[2 * row], sums[2 * row + 1], target)
        row = wide(nodes[row * _COLUMNS + _LEFT + side])
    cell = ~row * _COLUMNS
    weight, count = raw(rates)[nodes[cell + _GROUP]], wide(nodes[cell + _COUNT])
    return nodes[cell + _FIRST] + index_within(target, weight, count)


@inline
def _parting(branches: Branches, row: int) -> int:
    nodes = raw(branches.nodes)
    return wide(nodes[row * _COLUMNS + _GROUP] ^ nodes[(row - 1) * _COLUMNS + _GROUP])
