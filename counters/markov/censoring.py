"""Removing states from a Markov chain exactly, keeping the rates at which it passes through them.

Removing state s adds q[i, s] q[s, j] / sum(q[s]) to q[i, j]: the state reduction of Grassmann,
Taksar and Heyman (Oper. Res. 33, 1985). It never subtracts, so small rates keep their relative
accuracy. Each round removes at once a set of states no two of which are adjacent. Unlike `factors`,
it needs no order in advance, and keeps nothing of the states removed.
"""

import numpy as np
from scipy import sparse

from counters import limits
from counters.arrays import Bools, Ints
from counters.errors import LimitError

_SMALLEST = float(np.finfo(float).tiny)


def censor(rates: sparse.csr_array, removable: Bools) -> sparse.coo_array:
    """The rates between the other states, numbered as before, with none from a state to itself.

    From every removable state there must be a way to one that is not.
    """
    shape, numbers = rates.shape, np.arange(len(removable))
    edges = _without_loops(rates)
    ties = np.random.default_rng(0)
    work = 0
    while removable.any():
        chosen, fill = _cheapest_apart(edges, removable, ties)
        work += edges.nnz + fill
        limits.require(edges.nnz + fill, limits.GRAPH_EDGES, "steps between intermediates")
        limits.require(work, limits.ELIMINATION_WORK, "operations to eliminate the intermediates")
        edges = _remove(edges, chosen)
        numbers, removable = numbers[~chosen], removable[~chosen]
    return sparse.coo_array((edges.data, (numbers[edges.row], numbers[edges.col])), shape)


def _cheapest_apart(
    edges: sparse.coo_array, removable: Bools, ties: np.random.Generator
) -> tuple[Bools, int]:
    """The removable states that would add fewer edges than any neighbour, and how many they add."""
    size = len(removable)
    fill = np.bincount(edges.row, minlength=size) * np.bincount(edges.col, minlength=size)
    cost = fill + ties.random(size)
    rivals = removable[edges.row] & removable[edges.col]
    first, second = edges.row[rivals], edges.col[rivals]
    low, high = np.minimum(first, second), np.maximum(first, second)
    chosen = removable.copy()
    chosen[np.where(cost[low] > cost[high], low, high)] = False
    return chosen, int(fill[chosen].sum())


def _remove(edges: sparse.coo_array, chosen: Bools) -> sparse.coo_array:
    gone, kept = int(chosen.sum()), int((~chosen).sum())
    places: Ints = np.where(chosen, chosen.cumsum(), (~chosen).cumsum()).astype(np.int32) - 1

    def block(which: Bools, shape: tuple[int, int]) -> sparse.csr_array:
        ends = places[edges.row[which]], places[edges.col[which]]
        return sparse.csr_array((edges.data[which], ends), shape)

    entering, leaving = chosen[edges.col], chosen[edges.row]
    into, onward = block(entering, (kept, gone)), block(leaving, (gone, kept))
    onward.data /= np.repeat(onward.sum(axis=1), np.diff(onward.indptr))
    through = into @ onward
    if into.data.min(initial=1) * onward.data.min(initial=1) < _SMALLEST:
        every = into.sign() @ sparse.csr_array(
            (np.ones(onward.nnz), onward.indices, onward.indptr), onward.shape
        )
        if (through.data >= _SMALLEST).sum() < every.nnz:
            raise LimitError(f"a rate through the intermediates is below {_SMALLEST:.0e}")
    return _without_loops(block(~entering & ~leaving, (kept, kept)) + through)


def _without_loops(rates: sparse.csr_array) -> sparse.coo_array:
    edges = rates.tocoo()
    apart = edges.row != edges.col
    return sparse.coo_array((edges.data[apart], (edges.row[apart], edges.col[apart])), edges.shape)
