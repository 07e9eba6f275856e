"""Sparse LU factors of a Markov chain whose states leak, with no subtraction anywhere.

With q the rates and D the diagonal of each state's whole rate of leaving, its leak included, the
matrix is D - q. Eliminating state s adds q[i, s] q[s, j] / D[s] to q[i, j], and likewise to the
leaks. Each pivot D[s] is summed afresh from the rates that leave s (Grassmann, Taksar and Heyman,
Oper. Res. 33, 1985), so every result has a small relative error however stiff the chain is
(O'Cinneide, Numer. Math. 65, 1993).
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, diags_array
from scipy.sparse.csgraph import dijkstra
from scipy.sparse.linalg import spilu

from counters import limits
from counters.arrays import Floats, Ints
from counters.engine.jit import inline, kernel, raw, routine
from counters.markov.wide import flushed, over, plus, times, widened

_PANEL = 48  # the most states eliminated together
_OPERATIONS_A_CALL = 300_000_000
_SMALLEST = 1e-305

Numbers = NDArray[Any]  # floats, or wide numbers


class Pattern(NamedTuple):
    """`later[starts[i] : starts[i + 1]]` are the neighbours that state i has when its turn comes.

    States are numbered by their turn here; `order` gives the chain's own number for each.
    """

    order: Ints
    starts: Ints
    later: Ints

    @property
    def operations(self) -> float:
        return float(np.square(np.diff(self.starts), dtype=float).sum())


class _Factors(NamedTuple):
    """For each entry of the pattern: the chance to go to the later state, and the rate from it."""

    starts: Ints
    later: Ints
    outward: Numbers
    inward: Numbers
    leaks: Numbers
    pivots: Numbers


def level_widths(rates: csr_array) -> Ints:
    """How many states lie at each distance from state 0."""
    levels = dijkstra(rates, directed=False, indices=0, unweighted=True)
    return np.bincount(levels[np.isfinite(levels)].astype(int))


def rough_operations(rates: csr_array) -> float:
    """A quick guess at `plan(rates).operations`."""
    return float(level_widths(rates).max()) ** 3


def plan(rates: csr_array) -> Pattern | None:
    """A minimum-degree order and its fill, or None if the factors would pass the limits.

    The fill is traced up the elimination tree (Liu, SIAM J. Matrix Anal. Appl. 11, 1990).
    """
    links = (rates + rates.T).astype(bool).tocsr()
    if (order := _minimum_degree(links)) is None:
        return None
    links = links[order][:, order]
    tables = links.indptr.astype(np.int64), links.indices.astype(np.int32)
    starts = np.zeros(len(order) + 1, np.int64)
    if not _trace_fill(*tables, starts[1:], np.empty(0, np.int32)):
        return None
    starts = starts.cumsum()
    pattern = Pattern(order, starts, np.empty(starts[-1], np.int32))
    if pattern.operations > limits.SOLVER_OPERATIONS:
        return None
    _trace_fill(*tables, starts[:-1].copy(), pattern.later)
    return pattern


def _minimum_degree(links: csr_array) -> Ints | None:
    """None for a graph so wide and dense that even to order it would take too long."""
    # A state with very many neighbours makes the ordering quadratic, and belongs last anyway.
    hubs = np.diff(links.indptr) > 50 + 2 * np.sqrt(links.shape[0])
    others = np.flatnonzero(~hubs)
    if len(others) > 1:
        rest = links[others][:, others]
        if rest.nnz > 8 * len(others) and rough_operations(rest) > 100 * limits.SOLVER_OPERATIONS:
            return None
        # SciPy offers the ordering only with a factorisation, so ask for one that drops everything.
        rest = rest + diags_array(np.full(len(others), float(len(others))))
        factors = spilu(
            rest.tocsc(),
            drop_tol=1,
            fill_factor=1,
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=0,
            relax=1,
            panel_size=1,
            options={"SymmetricMode": True},
        )
        others = others[np.argsort(factors.perm_c)]
    return np.concatenate([others, np.flatnonzero(hubs)])


class Factors:
    """The factors of a chain from every state of which there is a way to leak.

    If `wide`, the arithmetic and the results are in wide numbers, at a few times the cost.
    """

    def __init__(
        self,
        rates: csr_array,
        leaks: Numbers,
        pattern: Pattern,
        tick: Callable[[], None],
        *,
        wide: bool = False,
    ) -> None:
        self._number: Callable[[Floats], Numbers] = widened if wide else np.asarray
        self._order, self._turns = pattern.order, np.argsort(pattern.order)
        leaks, entries = self._number(leaks[pattern.order]), rates.tocoo()
        outward, inward = np.zeros((2, len(pattern.later)), leaks.dtype)
        self._factors = _Factors(pattern.starts, pattern.later, outward, inward, leaks, 0 * leaks)
        ends = self._turns[entries.row], self._turns[entries.col]
        _load(self._factors, *ends, self._number(entries.data))
        done = 0
        while done < len(leaks):
            done = _factor(self._factors, done)
            tick()

    def times(self, start: Floats) -> Numbers:
        """x with x (D - q) = `start`: the mean time spent in each state before leaking."""
        return _substitute(self._factors, self._number(start[self._order]), False)[self._turns]

    def totals(self, reward: Floats) -> Numbers:
        """x with (D - q) x = `reward`: from each state, the reward earned at that rate in all."""
        return _substitute(self._factors, self._number(reward[self._order]), True)[self._turns]


@kernel
def _trace_fill(starts: Ints, neighbours: Ints, ends: Ints, later: Ints) -> bool:
    """Advance `ends` past each state's later neighbours, writing them to `later` if it has room."""
    parents, seen = np.full(len(ends), -1, np.int32), np.full(len(ends), -1, np.int32)
    entries = 0
    for state in range(len(ends)):
        for earlier in neighbours[starts[state] : starts[state + 1]]:
            while earlier < state and seen[earlier] != state:
                seen[earlier] = state
                if len(later):
                    later[ends[earlier]] = state
                ends[earlier] += 1
                entries += 1
                if parents[earlier] < 0:
                    parents[earlier] = state
                earlier = parents[earlier]
        if entries > limits.SOLVER_FILL:
            return False
    return True


@inline
def _seek(later: Ints, low: int, high: int, state: int) -> int:
    """Where `state` is in `later[low:high]`. It is most often first."""
    while raw(later)[low] != state:
        middle = (low + high) // 2
        low, high = (middle, high) if raw(later)[middle] <= state else (low, middle)
    return low


@kernel
def _load(factors: _Factors, sources: Ints, targets: Ints, rates: Numbers) -> None:
    for entry in range(len(rates)):
        first, second = min(sources[entry], targets[entry]), max(sources[entry], targets[entry])
        at = _seek(factors.later, factors.starts[first], factors.starts[first + 1], second)
        (factors.outward if first == sources[entry] else factors.inward)[at] = rates[entry]


@kernel
def _factor(factors: _Factors, state: int) -> int:
    """Eliminate some states, from `state` on, and return the next.

    A *panel* is a series of states of which each has as its neighbours the next and all of the
    next's. Their entries line up, so their effects on a later state can be summed densely.
    """
    starts, later = factors.starts, factors.later
    sums = np.empty((2, len(starts)), factors.pivots.dtype)
    operations = 0
    while state < len(factors.pivots) and operations < _OPERATIONS_A_CALL:
        neighbours = later[starts[state] : starts[state + 1]]
        width = 1
        while width < min(_PANEL, len(neighbours) + 1) and neighbours[width - 1] == state + width:
            if starts[state + width + 1] - starts[state + width] != len(neighbours) - width:
                break
            width += 1
        _pivot(factors, state)
        for place in range(len(neighbours)):
            _update(factors, state, min(width, place + 1), place, sums)
            if place + 1 < width:
                _pivot(factors, state + place + 1)
        operations += width * (len(neighbours) + 8) ** 2
        state += width
    return state


@routine
def _pivot(factors: _Factors, state: int) -> None:
    first, last = factors.starts[state], factors.starts[state + 1]
    pivot = factors.leaks[state]
    for at in range(first, last):
        pivot = plus(pivot, factors.outward[at])
    factors.pivots[state] = pivot
    leaks, lost = factors.leaks, over(factors.leaks[state], pivot)
    for at in range(first, last):
        factors.outward[at] = over(factors.outward[at], pivot)
        leaks[factors.later[at]] = plus(leaks[factors.later[at]], times(factors.inward[at], lost))


@routine
def _update(factors: _Factors, panel: int, width: int, place: int, sums: Numbers) -> None:
    """Give the neighbour at `place` its paths to later ones through `width` states of a panel."""
    starts, later = factors.starts, factors.later
    outward, inward = raw(factors.outward), raw(factors.inward)
    here = starts[panel] + place
    count = starts[panel + 1] - here - 1
    going, coming = raw(sums[0]), raw(sums[1])
    for offset in range(count):
        going[offset] = coming[offset] = 0.0
    for step in range(width):
        at = starts[panel + step] + place - step
        rate, chance = inward[at], outward[at]
        for offset in range(count if rate else 0):
            going[offset] = plus(going[offset], times(rate, outward[at + 1 + offset]))
        for offset in range(count if chance else 0):
            coming[offset] = plus(coming[offset], times(chance, inward[at + 1 + offset]))
    at, end = starts[later[here]], starts[later[here] + 1]
    for offset in range(count):
        at = _seek(later, at, end, raw(later)[here + 1 + offset])
        outward[at] = plus(outward[at], going[offset])
        inward[at] = plus(inward[at], coming[offset])
        at += 1


@kernel
def _substitute(factors: _Factors, numbers: Numbers, transposed: bool) -> Numbers:
    """Forward substitution and then backward, in place."""
    starts, later, values = factors.starts, raw(factors.later), raw(numbers)
    first = raw(factors.inward if transposed else factors.outward)
    second = raw(factors.outward if transposed else factors.inward)
    for state in range(len(numbers)):
        value = over(values[state], factors.pivots[state]) if transposed else values[state]
        value = values[state] = flushed(value, _SMALLEST)
        for at in range(starts[state], starts[state + 1]):
            values[later[at]] = plus(values[later[at]], times(value, first[at]))
    for state in range(len(numbers) - 1, -1, -1):
        value = values[state]
        for at in range(starts[state], starts[state + 1]):
            value = plus(value, times(values[later[at]], second[at]))
        value = value if transposed else over(value, factors.pivots[state])
        values[state] = flushed(value, _SMALLEST)
    return numbers
