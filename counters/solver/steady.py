"""The steady state: of the whole chain if it can be had, and else of a part that is grown."""

from collections.abc import Callable
from functools import cached_property
from math import inf, log

import numpy as np

from counters.arrays import Floats
from counters.errors import OutOfBudget
from counters.markov.accuracy import LOOSE_TOLERANCE, TOLERANCE
from counters.markov.long_run import LongRun, long_run, newest
from counters.markov.passage import MOST_JUMPS, Sojourns, hitting
from counters.markov.stationary import DETAILED_BALANCE
from counters.solver.projection import Answer, Projection, SearchSpent
from counters.solver.return_times import LEAK, ReturnTimes
from counters.solver.wells import approach, fixed_point_wells, quenched_wells
from counters.solver.whole import search_whole
from counters.statespace.network import Network, network_of

# However early the probability seems to be found, this much work goes into looking for more behind
# barriers. It is less where each round needs an elimination.
_BALANCED_PROBE, PROBE = 4_000_000, 1_000_000
_PROOF_WORK = 8  # how many times the work may grow for the sake of a proof
_IMPROBABLE = 14  # a well is tested on its own if its log probability is this far below the peak
_MOST_PEAKS = 8


class SteadyState:
    """`new_projection` starts a search afresh."""

    def __init__(self, new_projection: Callable[[], Projection]) -> None:
        self._new_projection, self.projection = new_projection, new_projection()
        self._whole = search_whole(self.projection.search)
        self._doubt, self._balanced, self._least = 1.0, True, 0
        self._log_edges = [inf]  # the probability at the edge, after each round
        self._wells: list[int] | None = None
        self._returns: ReturnTimes | None = None
        self._proof_work = inf
        if self._whole:
            self.projection.update(guessed=False)
        else:
            self.projection = new_projection()

    def answer(self, *, grow: bool = True, precise: bool = False) -> Answer:
        """Explore until little is left out; without `grow`, first try the states so far."""
        if not self._whole:
            return self._by_rounds(grow, precise)
        whole, search = self.projection, self.projection.search
        try:
            return steady_answer(whole, long_run(whole.chain, search.tick, precise), 0.0, True)
        except OutOfBudget as too_large:
            if not grow:
                raise
            # Its probability may yet lie in a part that is small enough.
            self._whole, self.projection = False, self._new_projection()
            try:
                return self._by_rounds(grow, precise)
            except OutOfBudget:
                self.projection = whole
                raise too_large from None

    def _by_rounds(self, grow: bool, precise: bool) -> Answer:
        projection, search = self.projection, self.projection.search
        while True:
            if grow:
                projection.grow(self._doubt, balanced=self._balanced, least=self._least)
            estimate = long_run(projection.chain, search.tick, precise)
            if search.complete:
                return steady_answer(projection, estimate, 0.0, True)
            settled, grow = self._settled(estimate, grow), True
            projection.aim(estimate.guide)
            if not settled:
                continue
            if not estimate.leaks.any():  # the classes are closed, so all that is left out is lost
                return steady_answer(projection, estimate, estimate.lost, True)

            log_bound, log_time = self._proved_bound(estimate)
            if log_time > log(MOST_JUMPS) / 2 and not (precise or self._balanced):
                grow, precise = False, True  # the bound rests on flows too small for a float
                continue
            spent = search.full or search.work > self._proof_work
            if log_bound < log(LOOSE_TOLERANCE if spent else TOLERANCE):
                return steady_answer(projection, estimate, float(np.exp(log_bound)), True)
            if self._wells is None and self._look_for_wells(estimate):
                projection.update()
                self._log_edges = [inf]
                projection.aim(long_run(projection.chain, search.tick, precise).guide)
            elif self._wells_matter(estimate):
                if search.full:
                    raise SearchSpent(search)
            elif spent or log_bound == inf:
                answer = steady_answer(projection, estimate, self._doubt, False)
                if search.expanded > projection.chain.size:  # by walks that found nothing
                    projection.update()
                    padding = 0, projection.chain.size - len(estimate.guide)
                    projection.aim(np.pad(estimate.guide, padding, constant_values=-inf))
                return answer

    def _settled(self, estimate: LongRun, grown: bool) -> bool:
        """Whether the probability seems all to be found. If it is not and cannot be, raise."""
        search, logs = self.projection.search, estimate.logs
        log_edge = np.logaddexp.reduce(logs[estimate.leaks > 0])
        self._doubt = doubt = float(
            estimate.lost
            + np.exp(log_edge)
            + estimate.spread.sum()
            + np.exp(logs[newest(len(logs))]).sum()
        )
        open_class = estimate.lost < 0.5 and bool(estimate.leaks.any())
        self._balanced = estimate.method == DETAILED_BALANCE and open_class
        self._least = _BALANCED_PROBE if self._balanced else 0
        if not grown:
            self._log_edges.pop()
        # If no less reaches the edge than before, it is running down the far side of a barrier. The
        # round that fills the budget may add next to nothing, so it is set against two.
        earlier = max(self._log_edges[-2:] if search.full else self._log_edges[-1:])
        escaping = log_edge > earlier - log(2)
        self._log_edges.append(log_edge)
        if search.full and (escaping or not doubt < LOOSE_TOLERANCE):
            raise SearchSpent(search)
        probed = search.work >= max(self._least, PROBE)
        return search.full or (doubt < TOLERANCE and probed and not escaping)

    @cached_property
    def _network(self) -> Network | None:
        return network_of(self.projection.search, self.projection.graph)

    def _proved_bound(self, estimate: LongRun) -> tuple[float, float]:
        """The logs of a bound on the error, or infinity, and of the return time behind it."""
        projection, network = self.projection, self._network
        if not (network and network.whole and len(estimate.peaks) == 1):
            return inf, -inf
        if self._returns is None:
            self._returns = ReturnTimes(projection.search, network, projection.graph)
            self._proof_work = _PROOF_WORK * max(projection.search.work, _BALANCED_PROBE)
        if (log_time := self._returns.log_time(projection.graph, estimate.logs)) == inf:
            return inf, -inf
        return log(2) + _log_flow_out(estimate) + log_time, log_time

    def _look_for_wells(self, estimate: LongRun) -> bool:
        """Find them, and say whether that has led the search anywhere new."""
        search, graph, network = self.projection.search, self.projection.graph, self._network
        likeliest = np.argsort(-estimate.logs[estimate.peaks])[:_MOST_PEAKS]
        peaks, self._wells = graph.order[estimate.peaks[likeliest]], []
        if network:
            self._wells += fixed_point_wells(search, graph, network, peaks)
            if self._returns and (slowest := self._returns.slowest) is not None:
                self._wells.append(approach(search, network, slowest.astype(float)))
        strayed = bool((search.space.ranks[self._wells] > len(graph.order)).any())
        if len(graph.polymers):
            trapping, wandered = quenched_wells(search, peaks)
            self._wells += trapping
            strayed |= wandered
        return strayed

    def _wells_matter(self, estimate: LongRun) -> bool:
        """Whether an improbable well might hold the probability if the flow out went there.

        If so, the search is aimed at it. Under detailed balance its weight is known already.
        """
        chain, tick = self.projection.chain, self.projection.search.tick
        wells = self.projection.graph.ranks[self._wells or []]
        wells = wells[estimate.logs[wells] < estimate.logs.max() - _IMPROBABLE]
        if estimate.method == DETAILED_BALANCE:
            wells = wells[np.isneginf(estimate.logs[wells])]
        if not len(wells):
            return False
        goal = np.isin(np.arange(chain.size), estimate.peaks)
        log_times, leaks = (each[wells] for each in hitting(chain.rates, chain.exits, goal, tick))
        if leaks.max() <= LEAK:
            log_doubt = _log_flow_out(estimate) + log_times.max() - np.log1p(-LEAK)
            return bool(log_doubt > log(LOOSE_TOLERANCE / 100))
        start = np.bincount(wells[[leaks.argmax()]], minlength=chain.size).astype(float)
        ends = chain.exits + goal * (chain.rates.sum(axis=1) + 1)
        around = Sojourns.exact(chain.rates, ends, tick).log_times(start)
        self.projection.aim(np.maximum(estimate.guide, around - around.max()))
        self._balanced = False
        return True


def steady_answer(
    projection: Projection, estimate: LongRun, truncation: float, certified: bool
) -> Answer:
    rates, probability = projection.chain.rates, np.exp(estimate.logs)
    # The sum over states of abs(flow in - flow out), as a share of all the flow.
    outflow = probability * rates.sum(axis=1)
    residual = float(np.abs(probability @ rates - outflow).sum() / (outflow.sum() or 1))
    method = estimate.method
    if method == DETAILED_BALANCE and np.isneginf(estimate.logs).any():
        method = f"absorption and {method}"
    accuracy = estimate.accuracy._replace(
        relative=estimate.accuracy.relative + estimate.lost,
        each=estimate.spread if estimate.spread.any() else None,
    )
    checked = method, accuracy, residual, truncation, certified
    return Answer(projection.graph, estimate.logs, *checked, stopped=bool(projection.search.until))


def _log_flow_out(estimate: LongRun) -> float:
    edge = estimate.leaks > 0
    flows: Floats = estimate.logs[edge] + np.log(estimate.leaks[edge])
    return float(np.logaddexp.reduce(flows))
