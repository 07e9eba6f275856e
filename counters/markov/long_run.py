"""Where a chain ends up: each recurrent class, weighed by the chance to reach it."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from counters.arrays import Bools, Floats, Ints
from counters.markov.accuracy import Accuracy
from counters.markov.iteration import Tick
from counters.markov.passage import HORIZON, Sojourns, reaching
from counters.markov.stationary import stationary

NEWEST = 0.2  # the share of the states, last explored, that must turn out not to matter
_SMALLEST_OPEN_CLASS = 64


class Chain(NamedTuple):
    """The explored states, in the order of exploring. `rates[i, j]` leads from i to j.

    `exits` has each state's rate to the states not explored. `guesses` are log probabilities.
    """

    rates: csr_array
    exits: Floats
    initial: Floats
    guesses: Floats | None

    @property
    def size(self) -> int:
        return len(self.initial)


class LongRun(NamedTuple):
    """What the explored states say of the long-run share of time in each.

    `guide` is a log weight for every state, the transient ones too, by which to search on. `lost`
    is the chance of leaving the explored states before reaching a class. `leaks` has the rates out
    of the classes, `peaks` their most probable states, and `spread` is as in `Stationary`.
    """

    logs: Floats
    guide: Floats
    lost: float
    leaks: Floats
    peaks: Ints
    spread: Floats
    method: str = ""
    accuracy: Accuracy = Accuracy()


def newest(states: int) -> slice:
    return slice(int((1 - NEWEST) * states), None)


def long_run(
    chain: Chain, tick: Tick, precise: bool = False, *, closed_only: bool = False
) -> LongRun:
    """With `closed_only`, no class counts that has a way out of the explored states."""
    rates, leaks, guesses = chain.rates, chain.exits.copy(), chain.guesses
    count, classes = connected_components(rates, connection="strong")
    if count == 1 and not (closed_only and leaks.any()):
        logs, spread, method, accuracy = stationary(rates, leaks, classes, guesses, tick, precise)
        return LongRun(logs, logs, 0.0, leaks, np.array([logs.argmax()]), spread, method, accuracy)

    links = rates.tocoo()
    crossing = classes[links.row] != classes[links.col]
    leaks += np.bincount(links.row[crossing], links.data[crossing], chain.size)
    if closed_only:
        recurrent = np.bincount(classes, leaks > 0)[classes] == 0
    else:
        recurrent = _recurrent(classes, leaks > 0, links.row[crossing], links.col[crossing])
    logs, spread, leaks = np.full(chain.size, -np.inf), np.zeros(chain.size), leaks * recurrent
    if not len(inside := np.flatnonzero(recurrent)):
        return LongRun(logs, logs if guesses is None else guesses, 1.0, leaks, inside, spread)
    classes = np.unique(classes[inside], return_inverse=True)[1]
    within = rates[inside][:, inside], leaks[inside], classes
    logs[inside], spread[inside], method, accuracy = stationary(
        *within, None if guesses is None else guesses[inside], tick, precise
    )
    best = np.lexsort((-logs[inside], classes))
    peaks = inside[best[np.diff(classes[best], prepend=-1) != 0]]
    if len(peaks) == 1 and not chain.exits.any():
        return LongRun(logs, logs, 0.0, leaks, peaks, spread, method, accuracy)

    arrivals, guide, lost = _absorption(chain, recurrent, np.exp(logs), tick)
    weights = np.bincount(classes, arrivals[inside])[classes].clip(HORIZON * (len(peaks) == 1))
    with np.errstate(divide="ignore"):
        logs[inside] += np.log(weights)
    guide[inside], spread[inside] = logs[inside], spread[inside] * weights + HORIZON
    return LongRun(logs, guide, lost, leaks, peaks, spread, method, accuracy)


def _absorption(
    chain: Chain, recurrent: Bools, settled: Floats, tick: Tick
) -> tuple[Floats, Floats, float]:
    """The chance to arrive at each recurrent state, the log visits to others, and the chance lost.

    The visits include those that spill from the classes, whose distributions are `settled`.
    """
    arrivals, visits = chain.initial * recurrent, np.full(chain.size, -np.inf)
    if not len(outside := np.flatnonzero(~recurrent)):
        return arrivals, visits, 0.0
    totals = chain.rates.sum(axis=1) + chain.exits
    spilling = np.divide(settled, totals, out=np.zeros(chain.size), where=totals > 0) @ chain.rates
    passing, exits = chain.rates[outside], chain.exits[outside]
    sojourns = Sojourns.exact(passing[:, outside], passing @ recurrent + exits, tick)
    times = sojourns.log_times(chain.initial[outside])
    links = passing.tocoo()
    arriving, leaving = recurrent[links.col], exits > 0
    flows = np.exp(times[links.row[arriving]] + np.log(links.data[arriving]))
    arrivals += np.bincount(links.col[arriving], flows, chain.size)
    lost = np.exp(times[leaving] + np.log(exits[leaving])).sum()
    whole = arrivals.sum() + lost  # 1, but for the rounding of large logarithms
    spilt = sojourns.log_times(spilling[outside]) if spilling[outside].any() else -np.inf
    visits[outside] = np.logaddexp(times, spilt) + np.log(totals[outside])
    return arrivals / whole, visits, float(lost / whole)


def _recurrent(classes: Ints, edge: Bools, sources: Ints, targets: Ints) -> Bools:
    """Which states lie in a class that is closed, or that may be once more of it is explored.

    `sources` and `targets` are the links between classes. The rim of an explored region breaks
    into classes that only seem to lead nowhere, so an open class counts only if it is large, is
    not wholly new, and leads to no other class that counts.
    """
    sizes = np.bincount(classes)
    old = np.bincount(classes[: newest(len(classes)).start], minlength=len(sizes)) > 0
    large = sizes >= min(_SMALLEST_OPEN_CLASS, len(classes) / 4)
    counted = (np.bincount(classes, edge) == 0) | (old & large)
    sources, targets = classes[sources], classes[targets]
    links = csr_array((np.ones(len(sources)), (sources, targets)), shape=(len(sizes),) * 2)
    return (counted & ~reaching(links, links @ counted > 0))[classes]
