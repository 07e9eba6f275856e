"""What a chain does before it leaks: the time spent in each state, and the reward earned."""

from math import log

import numpy as np
from scipy.sparse import csr_array, eye_array
from scipy.sparse.csgraph import dijkstra

from counters import limits
from counters.arrays import Bools, Floats
from counters.errors import OutOfBudget
from counters.markov.factors import Factors, plan
from counters.markov.iteration import Tick, upper_bound, worth_iterating
from counters.markov.wide import logs_of

# A chance, at each jump, that the chain ends. It keeps every float in range, and changes nothing
# unless the chain lasts for more than about MOST_JUMPS.
HORIZON, MOST_JUMPS = 1e-280, 1e250


def jump_chain(rates: csr_array, totals: Floats) -> csr_array:
    jumps = rates.copy()
    jumps.data /= np.repeat(totals, np.diff(jumps.indptr))
    return jumps


def leaving_rates(rates: csr_array, leaks: Floats) -> Floats:
    """Each state's whole rate of leaving; or 1 for a state that is never left."""
    totals = rates.sum(axis=1) + leaks
    totals[totals == 0] = 1
    return totals


class Sojourns:
    """Results are logarithms. They end at the HORIZON until `widen` is called."""

    def __init__(self, rates: csr_array, leaks: Floats, tick: Tick) -> None:
        if (pattern := plan(rates)) is None:
            raise OutOfBudget(
                f"{len(leaks):,} of its states are too entangled to eliminate within "
                f"{limits.SOLVER_OPERATIONS:.0e} operations and {limits.SOLVER_FILL:.0e} entries"
            )
        self._rates, self._pattern, self._tick = rates, pattern, tick
        self._totals, self._wide = leaving_rates(rates, leaks), False
        jumps = jump_chain(rates, self._totals)
        self._factors = Factors(jumps, leaks / self._totals + HORIZON, pattern, tick)

    @classmethod
    def exact(cls, rates: csr_array, leaks: Floats, tick: Tick) -> "Sojourns":
        """For a chain that is sure to leak, however long that takes."""
        sojourns = cls(rates, leaks, tick)
        if sojourns.near_horizon():
            sojourns.widen(leaks)
        return sojourns

    def near_horizon(self) -> bool:
        return bool(self._factors.totals(np.ones(len(self._totals))).max() > MOST_JUMPS)

    def widen(self, leaks: Floats) -> None:
        """Factor again in wide numbers. From every state there must be a way to these leaks."""
        del self._factors
        self._factors = Factors(self._rates, leaks, self._pattern, self._tick, wide=True)
        self._wide = True

    def log_times(self, start: Floats) -> Floats:
        """The mean time spent in each state."""
        logs, shift = self.shifted_log_times(start)
        return logs + shift

    def shifted_log_times(self, start: Floats) -> tuple[Floats, float]:
        """`log_times` less a constant, and that constant: a small logarithm keeps more digits."""
        times = self._factors.times(start)
        if self._wide:
            shift = 1j * times.imag[times != 0].max(initial=0)
            return logs_of(times - shift), float(logs_of(1 + shift))
        scale = times.max() or 1
        with np.errstate(divide="ignore"):
            return np.log(times / scale) - np.log(self._totals), log(scale)

    def log_totals(self, reward: Floats) -> Floats:
        """From each state, the mean reward in all, if each state earns it at its own rate."""
        if self._wide:
            return logs_of(self._factors.totals(reward))
        each = reward / self._totals
        scale = each.max() or 1
        with np.errstate(divide="ignore"):
            return np.log(self._factors.totals(each / scale)) + log(scale)


def reaching(rates: csr_array, goal: Bools) -> Bools:
    """The states from which there is a way to the goal."""
    if not goal.any():
        return goal
    steps = dijkstra(rates.T, indices=np.flatnonzero(goal), unweighted=True, min_only=True)
    return np.isfinite(steps)


def hitting(rates: csr_array, leaks: Floats, goal: Bools, tick: Tick) -> tuple[Floats, Floats]:
    """From each state, the log mean time until the goal or a leak, and the chance of the leak.

    If the chain is large they are upper bounds, found by iteration.
    """
    log_times, chances = np.full(len(goal), -np.inf), np.zeros(len(goal))
    if not len(others := np.flatnonzero(~goal)):
        return log_times, chances
    inner, leaks = rates[others][:, others], leaks[others]
    ends = rates[others] @ goal + leaks
    if worth_iterating(inner):
        totals = leaving_rates(inner, ends)
        system = eye_array(len(others), format="csr") - jump_chain(inner, totals)
        if (jumps := upper_bound(system, np.ones(len(others)), tick)) is not None:
            # The cost of a jump makes every term positive, and adds under 0.01 in all.
            leaked = upper_bound(system, leaks / totals + 0.01 / jumps.max(), tick)
            if leaked is not None:
                log_times[others], chances[others] = np.log(jumps / totals.min()), leaked
                return log_times, chances
    sojourns = Sojourns.exact(inner, ends, tick)
    log_times[others] = sojourns.log_totals(np.ones(len(others)))
    chances[others] = np.exp(sojourns.log_totals(leaks))
    return log_times, chances
