"""Uniformisation (Jensen, 1953), on a chain whose last state is a sink.

p(t) is the sum over k of Poisson(k; L t) p(0) P^k, where L is the fastest total rate and
P = 1 + Q / L. That takes a step for each jump of the fastest state, and never subtracts, so even
tiny probabilities have small relative errors.

A step visits only the *window* of states between the first and the last that hold any probability.
States are numbered as they were found, so for N molecules that react alike the window is of order
sqrt(N) wide, and the work of order N^1.5. What is dropped as too small is counted in the error.
"""

from collections.abc import Callable
from math import ceil, inf, sqrt
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array

from counters.arrays import Floats, Ints
from counters.engine.jit import kernel, raw, short_loop
from counters.errors import OutOfBudget
from counters.markov.accuracy import EPSILON, ROUNDING, Accuracy

HOPELESS = 0.5  # of the probability in the sink
_SMALLEST = 1e-250  # less is dropped before it becomes subnormal, and slow
_NEGLIGIBLE = 1e-50  # or this, to save time, since the Poisson terms left out are far more
_WORTH_DROPPING = 100_000_000  # operations
_BETWEEN_TICKS = 20_000_000


class Uniformised(NamedTuple):
    """`operations` is the work of the last step."""

    probability: Floats
    occupancy: Floats
    residual: float = 0.0
    accuracy: Accuracy = Accuracy()
    operations: int = 0


class _Chain(NamedTuple):
    """P by columns. A window from state i to j leads to one from `lowest[i]` to `highest[j]`."""

    starts: Ints
    sources: Ints
    chances: Floats
    lowest: Ints
    highest: Ints


def uniformised(
    rates: csr_array,
    start: Floats,
    time: float,
    tick: Callable[[], None],
    *,
    precise: bool = False,
    allowed: float = inf,
) -> Uniformised:
    """Raises `OutOfBudget` as soon as it is on course to take over `allowed` operations."""
    totals = rates.sum(axis=1)
    fastest = float(totals.max())
    if not fastest * time:
        return Uniformised(start, start)
    chain, weights = _chain(rates, totals), _poisson(fastest * time, 34 if precise else 12)
    costly = len(weights) * rates.nnz > _WORTH_DROPPING
    smallest = _NEGLIGIBLE if costly and not precise else _SMALLEST
    to_come = weights[::-1].cumsum()[::-1].copy()
    vectors, sums = np.stack([start, np.zeros(len(start))]), np.zeros((2, len(start)))
    held = np.flatnonzero(start[:-1])
    window, done, operations = np.array(held[[0, -1]] if len(held) else [0, 0], np.int64), 0, 0
    while done < len(weights):
        done, spent, operations = _steps(
            chain, weights, to_come, smallest, vectors, sums, window, done
        )
        if done < len(weights) and vectors[done % 2, -1] * to_come[done] > HOPELESS:
            return Uniformised(vectors[done % 2], sums[1], operations=operations)
        allowed -= spent
        if operations * (len(weights) - done) > max(allowed, 0):
            raise OutOfBudget("uniformisation would take more operations than are allowed")
        tick()
    # The terms left out fall by more than this ratio each.
    beyond = weights[-1] / (1 - fastest * time / len(weights))
    accuracy = Accuracy(
        relative=ROUNDING + EPSILON * len(weights),
        total=beyond + smallest * len(start) * len(weights),
    )
    return Uniformised(sums[0], sums[1], abs(1 - sums[0].sum()), accuracy, operations)


def _chain(rates: csr_array, totals: Floats) -> _Chain:
    step = (rates.T + diags_array(totals.max() - totals)).tocsr()
    inner, states = step[:-1].tocoo(), np.arange(len(totals))
    lowest, highest = states.copy(), states.copy()
    np.minimum.at(lowest, inner.col, inner.row)
    np.maximum.at(highest, inner.col, inner.row)
    return _Chain(
        step.indptr.astype(np.int64),
        step.indices.astype(np.int32),
        step.data / totals.max(),
        np.minimum.accumulate(lowest[::-1])[::-1].copy(),
        np.maximum.accumulate(highest),
    )


@kernel
def _steps(
    chain: _Chain,
    weights: Floats,
    to_come: Floats,
    smallest: float,
    vectors: Floats,
    sums: Floats,
    window: Ints,
    done: int,
) -> tuple[int, int, int]:
    """Take some steps. Return how many are now done, their operations, and those of the last.

    The two `vectors` take turns. `sums` has the probability and the occupancy so far.
    """
    sink, first, last, spent, operations = vectors.shape[1] - 1, window[0], window[1], 0, 0
    probability, occupancy, starts = raw(sums[0]), raw(sums[1]), raw(chain.starts)
    while done < len(weights) and spent < _BETWEEN_TICKS:
        old, new = raw(vectors[done % 2]), raw(vectors[1 - done % 2])
        if old[sink] * to_come[done] > HOPELESS:
            break
        weight, later = weights[done] * (weights[done] > _SMALLEST), to_come[done]
        low, high = chain.lowest[first], chain.highest[last]
        for at in range(low, high + 2):
            state, total = at if at <= high else sink, 0.0
            for entry in range(starts[state], starts[state + 1]):
                short_loop()
                total += raw(chain.chances)[entry] * old[raw(chain.sources)[entry]]
            new[state] = total if total >= smallest else 0.0
        for state in range(first, last + 1):
            probability[state] += weight * old[state]
            occupancy[state] += later * old[state]
            old[state] = 0
        probability[sink] += weight * old[sink]
        occupancy[sink] += later * old[sink]
        operations = starts[high + 1] - starts[low] + starts[sink + 1] - starts[sink]
        operations += 2 * (high - low) + 20
        first, last, spent, done = low, high, spent + operations, done + 1
        while first < last and not new[first]:
            first += 1
        while first < last and not new[last]:
            last -= 1
    window[0], window[1] = first, last
    return done, spent, operations


def _poisson(mean: float, deviations: int) -> Floats:
    """The probabilities from 0 to well past the mean, as products of ratios from the mode."""
    mode, last = int(mean), ceil(mean + deviations * sqrt(mean) + deviations**2 / 4)
    below = np.cumprod(np.arange(mode, 0, -1) / mean)[::-1]
    weights = np.concatenate([below, [1], np.cumprod(mean / np.arange(mode + 1, last))])
    return weights / weights.sum()
