"""Counts of matches by molecule, summed in a tree, to pick a molecule or a pair in O(log n).

With a_i and b_i matches of two columns in molecule i, and B of the second in all, that molecule is
the first of a pair in a_i (B - b_i) ways. Under a node that is B sum(a) - sum(a b). So a column of
the products a_i b_i lets one descent pick the first molecule exactly, with no rejection.
"""

from typing import NamedTuple

import numpy as np

from counters.arrays import Ints
from counters.engine.jit import allocating, inline, raw, short_loop, wide

_BITS = 3
_FANOUT = 1 << _BITS


class MoleculeTree(NamedTuple):
    """`sums[column]` holds the levels from the molecules' upward. Level l starts at `levels[l]`.

    The last has one entry, the total.
    """

    sums: Ints
    levels: Ints


@allocating
def new_molecule_tree(molecules: int, columns: int) -> MoleculeTree:
    levels, depth = np.zeros(64 // _BITS, np.int64), 0
    while molecules > 1 or not depth:
        molecules = (molecules + _FANOUT - 1) >> _BITS
        levels[depth + 1] = levels[depth] + molecules * _FANOUT
        depth += 1
    return MoleculeTree(np.zeros((columns, levels[depth] + 1), np.int64), levels[: depth + 1])


@inline
def count_in(tree: MoleculeTree, column: int, molecule: int) -> int:
    return raw(tree.sums)[column * tree.sums.shape[1] + molecule]


@inline
def total_of(tree: MoleculeTree, column: int) -> int:
    return raw(tree.sums)[(column + 1) * tree.sums.shape[1] - 1]


@inline
def set_count(tree: MoleculeTree, column: int, molecule: int, count: int) -> None:
    change, base = count - count_in(tree, column, molecule), column * tree.sums.shape[1]
    for level in range(len(tree.levels) if change else 0):
        short_loop()
        raw(tree.sums)[base + raw(tree.levels)[level] + molecule] += change
        molecule >>= _BITS


@inline
def find_molecule(tree: MoleculeTree, column: int, index: int) -> tuple[int, int]:
    """The molecule with a column's match of that index, and its index among those there."""
    return _descend(tree, column, wide(1), column, wide(0), index)


@inline
def find_pair(
    tree: MoleculeTree, first: int, second: int, products: int, index: int
) -> tuple[int, int]:
    """As `find_molecule`, for the first column's match in the pair of that index."""
    partners = total_of(tree, second)
    molecule, index = _descend(tree, first, partners, products, wide(1), index)
    return molecule, index // (partners - count_in(tree, second, molecule))


@inline
def find_partner(tree: MoleculeTree, column: int, chosen: int, index: int) -> tuple[int, int]:
    """As `find_molecule`, passing over the one that is `chosen`."""
    own = count_in(tree, column, chosen)
    set_count(tree, column, chosen, wide(0))
    molecule, index = find_molecule(tree, column, index)
    set_count(tree, column, chosen, own)
    return molecule, index


@inline
def _descend(
    tree: MoleculeTree, column: int, times: int, other: int, less: int, index: int
) -> tuple[int, int]:
    """Find an index among the weights `times * column - less * other`."""
    sums, node = raw(tree.sums), wide(0)
    for level in range(len(tree.levels) - 2, -1, -1):
        short_loop()
        node <<= _BITS
        start, seen, passed = raw(tree.levels)[level] + node, wide(0), wide(0)
        for at in range(_FANOUT - 1):  # with no early exit, which could not be predicted
            seen += times * sums[column * tree.sums.shape[1] + start + at]
            seen -= less * sums[other * tree.sums.shape[1] + start + at]
            node += seen <= index
            passed = seen if seen <= index else passed
        index -= passed
    return node, index
