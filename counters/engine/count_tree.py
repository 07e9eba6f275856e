"""A B-tree over a row of leaves that counts each group's matches in them.

A node has up to 15 children, and for each group the prefix sums of their counts, in one vector. To
find the i-th match, go to the last child whose prefix sum is at most i, subtract that sum, and
repeat. To change a count, add to the later sums of each ancestor. Either is one vector operation a
level, so O(log leaves). A full node splits in two before it takes a child, which keeps all leaves
equally deep (Bayer and McCreight, Acta Informatica 1, 173, 1972).

What a leaf holds is up to the caller. Leaves are numbered in order of arrival, and never removed.
"""

from typing import NamedTuple

import numpy as np

from counters.arrays import Ints
from counters.engine.jit import allocating, inline, prefetch, raw, routine, short_loop, wide
from counters.engine.sum_tree import SumTree, mark_stale
from counters.engine.vectors import WIDTH, add_after, aligned_words, count_up_to

_FANOUT = WIDTH - 1  # so that the last lane of a node always holds its total
_LANE_BITS = WIDTH.bit_length() - 1
HANDFUL = 8  # groups, for which `add_to_all` is quicker than finding those that changed
_NO_PARENT = -1
_ROOT, _NODES, _LEAVES = range(3)  # in `CountTree.head`
# One event splits at most a few leaves, and each of them at most one node a level.
_SPARE_LEAVES, _SPARE_NODES = 8, 24


class CountTree(NamedTuple):
    """`sums[(node * groups + group) * WIDTH + lane]` counts the matches under the earlier lanes.

    `children[node * WIDTH + lane]` is a node, or `len(widths)` plus a leaf, and `places` maps that
    number back to the index in `children`. `totals` has the count of each group, and
    `rates` is told when one changes.
    """

    sums: Ints
    children: Ints
    places: Ints
    widths: Ints
    head: Ints
    totals: Ints
    groups: int
    rates: SumTree
    amounts: Ints


@inline
def leaf_capacity(leaves: int) -> int:
    """How many leaves to allocate, for a tree that is to take that many."""
    return leaves + _SPARE_LEAVES


@inline
def _node_capacity(leaves: int) -> int:
    return leaves // (_FANOUT // 2) + 2 * _SPARE_NODES


@inline
def sums_needed(leaves: int, groups: int) -> int:
    """The length of `sums`, in a tree that is to take that many leaves."""
    return _node_capacity(leaves) * groups * WIDTH


@allocating
def new_tree(leaves: int, groups: int, totals: Ints, rates: SumTree) -> CountTree:
    """A tree with leaf 0 alone and room for `leaves`, that counts in `totals[:groups]`."""
    nodes = _node_capacity(leaves)
    tree = CountTree(
        aligned_words(sums_needed(leaves, groups)),
        np.empty(nodes * WIDTH, np.int32),
        np.empty(nodes + leaf_capacity(leaves), np.int32),
        np.empty(nodes, np.int32),
        np.zeros(3, np.int64),
        totals,
        groups,
        rates,
        np.empty(HANDFUL, np.int32),
    )
    for group in range(groups):
        short_loop()
        totals[group] = 0
    tree.head[_LEAVES] = 1
    _new_root(tree, nodes)
    return tree


@inline
def has_room(tree: CountTree) -> bool:
    """Whether one more event is sure to fit."""
    nodes = len(tree.widths)
    return (
        raw(tree.head)[_NODES] + _SPARE_NODES <= nodes
        and raw(tree.head)[_LEAVES] + _SPARE_LEAVES <= len(tree.places) - nodes
    )


@inline
def add(tree: CountTree, leaf: int, group: int, amount: int) -> None:
    raw(tree.totals)[group] += amount
    mark_stale(tree.rates, group)
    place = wide(raw(tree.places)[len(tree.widths) + leaf])
    while place != _NO_PARENT:
        node = place >> _LANE_BITS
        add_after(tree.sums, _sums_of(tree, node, group), place & WIDTH - 1, amount)
        place = wide(raw(tree.places)[node])


@inline
def add_to_all(tree: CountTree, leaf: int) -> None:
    """`add` the tree's `amounts`, one for each group, with no turn that depends on them."""
    for group in range(tree.groups):
        short_loop()
        raw(tree.totals)[group] += raw(tree.amounts)[group]
        mark_stale(tree.rates, group)
    place = wide(raw(tree.places)[len(tree.widths) + leaf])
    while place != _NO_PARENT:
        node = place >> _LANE_BITS
        for group in range(tree.groups):
            short_loop()
            amount = wide(raw(tree.amounts)[group])
            add_after(tree.sums, _sums_of(tree, node, group), place & WIDTH - 1, amount)
        place = wide(raw(tree.places)[node])


@inline
def find(tree: CountTree, group: int, index: int) -> tuple[int, int]:
    """The leaf with a group's match of that index, and its index among those in the leaf."""
    node = root_of(tree)
    while node < len(tree.widths):
        node, index = descend(tree, node, group, index)
    return node - len(tree.widths), index


@inline
def descend(tree: CountTree, node: int, group: int, index: int) -> tuple[int, int]:
    """One step of `find`: a child, and the index among its matches."""
    sums = _sums_of(tree, node, group)
    lane = count_up_to(tree.sums, sums, index) - 1
    return wide(raw(tree.children)[node * WIDTH + lane]), index - raw(tree.sums)[sums + lane]


@inline
def root_of(tree: CountTree) -> int:
    return raw(tree.head)[_ROOT]


@inline
def leaf_count(tree: CountTree) -> int:
    return raw(tree.head)[_LEAVES]


@inline
def prefetch_node(tree: CountTree, node: int, first_group: int, last_group: int) -> None:
    prefetch(tree.places, node)
    prefetch(tree.children, node * WIDTH)
    for group in range(first_group, last_group):
        short_loop()
        prefetch(tree.sums, _sums_of(tree, node, group))


@routine
def insert_leaf(tree: CountTree, after: int, at_end: bool) -> int:
    """Add an empty leaf and return its number. `at_end` keeps appended nodes full."""
    nodes = len(tree.widths)
    while _has_full_parent(tree, nodes + after):
        node = wide(tree.places[nodes + after] // WIDTH)
        while _has_full_parent(tree, node):
            node = wide(tree.places[node] // WIDTH)
        if tree.places[node] == _NO_PARENT:
            _new_root(tree, node)
        _split(tree, node, _FANOUT - 1 if at_end else _FANOUT // 2)
    leaf = tree.head[_LEAVES]
    tree.head[_LEAVES] += 1
    _insert_child(tree, nodes + leaf, nodes + after)
    return leaf


@inline
def _sums_of(tree: CountTree, node: int, group: int) -> int:
    return (node * tree.groups + group) * WIDTH


@inline
def _has_full_parent(tree: CountTree, child: int) -> bool:
    place = raw(tree.places)[child]
    return place != _NO_PARENT and raw(tree.widths)[place // WIDTH] == _FANOUT


@inline
def _put(tree: CountTree, child: int, place: int) -> None:
    raw(tree.children)[place] = child
    raw(tree.places)[child] = place


@routine
def _new_root(tree: CountTree, child: int) -> None:
    root = tree.head[_ROOT] = tree.head[_NODES]
    tree.head[_NODES] += 1
    tree.places[root], tree.widths[root] = _NO_PARENT, 1
    _put(tree, child, root * WIDTH)
    for group in range(tree.groups):
        short_loop()
        for lane in range(WIDTH):
            raw(tree.sums)[_sums_of(tree, root, group) + lane] = tree.totals[group] if lane else 0


@routine
def _insert_child(tree: CountTree, child: int, after: int) -> None:
    """Put a child with no matches beside another, whose parent has a free lane."""
    node, lane = divmod(wide(tree.places[after]), WIDTH)
    for moved in range(tree.widths[node], lane + 1, -1):
        _put(tree, wide(tree.children[node * WIDTH + moved - 1]), node * WIDTH + moved)
        for group in range(tree.groups):
            short_loop()
            at = _sums_of(tree, node, group) + moved
            raw(tree.sums)[at] = raw(tree.sums)[at - 1]
    _put(tree, child, node * WIDTH + lane + 1)
    tree.widths[node] += 1


@routine
def _split(tree: CountTree, node: int, kept: int) -> None:
    """Move all but `kept` children of a full node to a new one beside it."""
    sibling = tree.head[_NODES]
    tree.head[_NODES] += 1
    _insert_child(tree, sibling, node)
    tree.widths[node], tree.widths[sibling] = kept, _FANOUT - kept
    for lane in range(_FANOUT - kept):
        short_loop()
        _put(tree, wide(tree.children[node * WIDTH + kept + lane]), sibling * WIDTH + lane)
    parent, parent_lane = divmod(wide(tree.places[sibling]), WIDTH)
    sums = raw(tree.sums)
    for group in range(tree.groups):
        short_loop()
        old, new = _sums_of(tree, node, group), _sums_of(tree, sibling, group)
        for lane in range(WIDTH):
            sums[new + lane] = sums[old + min(kept + lane, _FANOUT)] - sums[old + kept]
        for lane in range(kept, WIDTH):
            short_loop()
            sums[old + lane] = sums[old + kept]
        sums[_sums_of(tree, parent, group) + parent_lane] -= sums[new + _FANOUT]
