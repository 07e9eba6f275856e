"""Detailed balance, by Kolmogorov's criterion on the cycles of a spanning forest.

A chain is in detailed balance if there are weights with w[i] q[i, j] = w[j] q[j, i]. That holds
just if every transition has a reverse, and log(q[i, j] / q[j, i]) sums to 0 round every cycle
(Kelly, *Reversibility and Stochastic Networks*, 1979, section 1.5). Each link outside a spanning
forest closes one cycle, and all other cycles are sums of those.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from counters.arrays import Floats, Ints
from counters.engine.jit import kernel

TOLERANCE = 1e-11  # the largest sum round a cycle that is put down to rounding in the rates


class Balance(NamedTuple):
    """If balance holds, `log_weights` has a stationary log weight for each state.

    If not, `states` are the two ends of a transition that has no reverse; or they go round a cycle,
    whose rates multiply to exp(`affinity`) times those of its reverse.
    """

    log_weights: Floats | None
    states: tuple[int, ...] = ()
    affinity: float | None = None


def detailed_balance(rates: csr_array) -> Balance:
    """`rates` has sorted indices. Of several faults, the one among the lowest states is given."""
    back = rates.T.tocsr()
    if not np.array_equal(rates.indptr, back.indptr) or (rates.indices != back.indices).any():
        sources, targets = (rates.astype(bool) > back.astype(bool)).nonzero()
        return Balance(None, (int(sources[0]), int(targets[0])))
    logs, gaps, parents = _potentials(
        rates.indptr, rates.indices, _log_ratio(rates.data, back.data)
    )
    if not len(links := np.flatnonzero(gaps > TOLERANCE)):
        return Balance(logs)
    source = int(np.searchsorted(rates.indptr, links[0], "right")) - 1
    down, up = _ancestry(parents, source), _ancestry(parents, int(rates.indices[links[0]]))
    while min(len(down), len(up)) > 1 and down[-2] == up[-2]:
        del down[-1], up[-1]
    return Balance(None, (*down[::-1], *up), float(gaps[links[0]]))


def reactions_balance(links: Ints, made: Ints, forward: Floats, backward: Floats) -> bool:
    """Wegscheider's condition: whether the species have potentials that level every cycle.

    Reaction i leads from state `links[i, 0]` to `links[i, 1]`, makes `made[i]` of the species, and
    has those rate constants. Both directions are listed, sorted by their sources.
    """
    starts = np.append(0, np.bincount(links[:, 0]).cumsum())

    def gaps(steps: Floats) -> Floats:
        return _potentials(starts, links[:, 1], steps)[1]

    affinities = gaps(_log_ratio(forward, backward))
    cycles = np.array([gaps(each) for each in made.T.astype(float)]).reshape(-1, len(links)).T
    distinct, firsts = np.unique(cycles[cycles.any(axis=1)], axis=0, return_index=True)
    potentials = np.linalg.lstsq(distinct, affinities[cycles.any(axis=1)][firsts])[0]
    return bool((np.abs(affinities - cycles @ potentials) <= TOLERANCE).all())


def _log_ratio(forward: Floats, backward: Floats) -> Floats:
    with np.errstate(all="ignore"):
        logs = np.log(forward / backward)
    far = np.flatnonzero(np.abs(logs) > 690)
    logs[far] = np.log(forward[far]) - np.log(backward[far])
    return logs


def _ancestry(parents: Ints, state: int) -> list[int]:
    """A state, its parent, and so on up to its root."""
    states = [state]
    while parents[states[-1]] != states[-1]:
        states.append(int(parents[states[-1]]))
    return states


def _potentials(starts: Ints, targets: Ints, steps: Floats) -> tuple[Floats, Floats, Ints]:
    return _span(starts.astype(np.int64), np.ascontiguousarray(targets, np.int32), steps)


@kernel
def _span(starts: Ints, targets: Ints, steps: Floats) -> tuple[Floats, Floats, Ints]:
    """Sum the links' `steps` down a breadth-first forest.

    Returns each state's sum, less the largest; the sum round the cycle that each link closes; and
    each state's parent. A path may have a million links, so each sum carries its rounding error
    beside it (Knuth's two-sum).
    """
    size = len(starts) - 1
    sums, errors, gaps = np.zeros(size), np.zeros(size), np.zeros(len(steps))
    parents, queue = np.full(size, -1, np.int32), np.empty(size, np.int32)
    done, found, largest = 0, 0, 0.0
    for root in range(size):
        if parents[root] < 0:
            queue[found] = parents[root] = root
            found += 1
        while done < found:
            state = queue[done]
            done += 1
            largest = max(largest, sums[state])
            for at in range(starts[state], starts[state + 1]):
                target, step = targets[at], steps[at]
                if parents[target] < 0:
                    sums[target] = sums[state] + step
                    taken = sums[target] - sums[state]
                    lost = (sums[state] - (sums[target] - taken)) + (step - taken)
                    errors[target] = errors[state] + lost
                    parents[target], queue[found] = state, target
                    found += 1
                else:
                    gap = sums[state] - sums[target] + step
                    gaps[at] = gap + (errors[state] - errors[target])
    for state in range(size):
        sums[state] = sums[state] - largest + errors[state]
    return sums, gaps, parents
