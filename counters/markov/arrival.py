"""The time T at which a chain arrives at a goal: its moments E[T^k; it arrives], k = 0, 1, 2."""

from collections.abc import Iterator, Sequence
from math import log, sqrt
from typing import NamedTuple

import numpy as np
from scipy.sparse import block_array, csr_array, diags_array, eye_array
from scipy.special import factorial, logsumexp

from counters.arrays import Floats
from counters.markov.accuracy import EPSILON, ROUNDING
from counters.markov.iteration import Tick
from counters.markov.passage import Sojourns, reaching
from counters.markov.propagation import propagate_through

_HIGHEST = 24  # the moment by which `by_late_time` bounds what comes later
_TICKS = 2.0**-50  # how often the clock of `by_times` ticks in all, on average


class Race(NamedTuple):
    """Each state has `rates` to the others, and rates of three ways to end.

    It `hits` the goal, `misses` it for good, or `exits` to states that are not explored. `at_once`
    is the chance to start at the goal.
    """

    rates: csr_array
    hits: Floats
    misses: Floats
    exits: Floats
    initial: Floats
    at_once: float


class Ends(NamedTuple):
    """The logs of the moments of the time of a `hit`, and of an `exit`.

    `returning` is `exit` with each weighed by the chance of a hit from the state that it leaves, or
    by 1 if no way is known. `stays` is the log mean time in each state.
    """

    hit: Floats
    exit: Floats
    returning: Floats
    stays: Floats

    @property
    def rounding(self) -> float:
        """The relative error of the first three moments of a hit."""
        logs, size = self.hit[:3], len(self.stays)
        return ROUNDING + EPSILON * (sqrt(size) + np.abs(logs[logs > -np.inf]).max(initial=0))


class Moments(NamedTuple):
    """E[(T / unit)^k; it arrives], with the errors from the arithmetic and from the truncation."""

    values: Floats
    rounding: Floats
    tail: Floats
    unit: float
    method: str = ""


def eventually(race: Race, tick: Tick, orders: int = 3) -> Ends:
    """With A the negated generator, a way out at rates g has the moments k! initial A^-(k+1) g.

    One elimination serves all orders. It never subtracts, so a time of 1e30 keeps its digits.
    """
    stays, hopes = np.full((orders, len(race.hits)), -np.inf), np.zeros(len(race.hits))
    live = reaching(race.rates, race.hits + race.exits > 0)
    if race.initial[live].any():
        rows = race.rates[live]
        leaks = (race.hits + race.misses + race.exits)[live] + rows @ ~live
        sojourns = Sojourns.exact(rows[:, live], leaks, tick)
        start, scale = race.initial[live], 0.0
        for row in stays:
            logs, shift = sojourns.shifted_log_times(start)
            row[live] = logs + (scale := scale + shift)
            start, scale = np.exp(logs - logs.max()), scale + logs.max()
        if race.exits.any():
            hopes[live] = sojourns.log_totals(race.hits[live])
            hopes[~reaching(race.rates, race.hits > 0)] = 0

    def moments(rates: Floats, logs: Floats | None = None) -> Floats:
        at = np.flatnonzero(rates)
        terms = stays[:, at] + np.log(rates[at]) + (0 if logs is None else logs[at])
        sums = logsumexp(terms, axis=1) if len(at) else -np.inf
        return sums + np.log(factorial(np.arange(orders)))

    hit = moments(race.hits)
    if race.at_once:
        hit[0] = np.logaddexp(hit[0], log(race.at_once))
    return Ends(hit, moments(race.exits), moments(race.exits, hopes), stays[0])


def by_late_time(race: Race, time: float, tick: Tick) -> Moments:
    """The moments of an arrival by a time so late that they are those of `eventually`.

    By Markov's inequality, E[(T / time)^k; T > time] is at most any higher moment of T / time.
    """
    ends = eventually(race, tick, _HIGHEST + 1)
    with np.errstate(over="ignore"):
        values = np.exp(ends.hit - log(time) * np.arange(_HIGHEST + 1))
    tail = np.full(3, values[2:].min() + np.exp(ends.exit[0]))
    return Moments(values[:3], values[:3] * ends.rounding, tail, time)


def by_times(race: Race, times: Sequence[float], tick: Tick, precise: bool) -> Iterator[Moments]:
    """The moments of an arrival by each time.

    Beside the chain runs a Poisson clock of rate r. The chance to arrive after just k ticks is
    E[exp(-r T) (r T)^k / k!], and r is so low that the exponential is 1. So three copies of the
    chain, one for each k, give the moments with no subtraction. Whatever exits might yet arrive.
    """
    size, unit = len(race.hits), times[-1] or 1.0
    ticks = eye_array(size) * (_TICKS / unit)
    # After the copies come the goal of each, the misses, and the exits.
    ends = [
        csr_array(np.column_stack([*np.outer(row, race.hits), race.misses, race.exits]))
        for row in np.eye(3)
    ]
    rates = block_array(
        [
            [race.rates, ticks, None, ends[0]],
            [None, race.rates, ticks, ends[1]],
            [None, None, race.rates, ends[2]],
            [None, None, None, diags_array(np.zeros(5))],
        ],
        format="csr",
    )
    rates.eliminate_zeros()
    start = np.concatenate([race.initial, np.zeros(2 * size), [race.at_once, 0, 0, 0, 0]])
    start[-2] = max(0, 1 - start.sum())
    scales = factorial(np.arange(3)) / _TICKS ** np.arange(3)
    for result in propagate_through(rates, start, times, tick, precise):
        chances, (relative, each, total) = result.probability[-5:], result.accuracy
        errors = (total + (np.zeros(5) if each is None else each[-5:])) * race.hits.any()
        rounding = (relative * chances + errors)[:3] * scales
        tail = np.full(3, chances[-1] + errors[-1] * race.exits.any())
        yield Moments(chances[:3] * scales, rounding, tail, unit, result.method)
