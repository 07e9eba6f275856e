"""A proved bound on the mean time to reach one state, the *root*, which bounds a truncation.

A truncated distribution fails to be stationary only where it sends the flow out of the explored
states back in. Let u be the mean time to the root. By Poisson's equation, each unit of flow moved
from y to x shifts the probability of any set of states by at most u(y) + u(x).

A `Drift` bounds the time to its core, so what remains is M, the longest u in the core. Explore
around the core. From x, let a(x) be the mean time until the root or an exit, and then back to the
core, and h(x) the chance of the exit. Where u is longest, M <= a(x) + h(x) M.
"""

from math import inf

import numpy as np

from counters.arrays import Floats, Ints
from counters.errors import OutOfBudget
from counters.markov.passage import hitting, reaching
from counters.solver.drift import Drift, find_drift
from counters.solver.projection import Projection
from counters.statespace.graph import Graph
from counters.statespace.network import Network
from counters.statespace.orders import Order
from counters.statespace.search import Search

LEAK = 0.9  # the greatest h that will do
_MOST_STATES, _MOST_WORK = 1_000_000, 60_000_000
_EFFORT, _FREE_STATES = 2, 30_000  # a proof may take this many times the answer's states, and more
_DEPOSED = 10  # a root is replaced once its log probability is this far below the peak


class ReturnTimes:
    """`slowest` has the counts in the core that are slowest to reach the root, once known."""

    def __init__(self, search: Search, network: Network, graph: Graph) -> None:
        self._search, self._network = search, network
        self._drift = find_drift(network, network.counts(graph, search.roots)[0])
        self._root: int | None = None
        self._log_core_time = inf
        self.slowest: Ints | None = None

    def log_time(self, graph: Graph, logs: Floats) -> float:
        """The log of a bound on u over a graph, or infinity. `logs` are its probabilities."""
        states = min(_EFFORT * len(logs) + _FREE_STATES, _MOST_STATES)
        if self._drift is None or len(self._drift.core) > states:
            return inf
        if self._root is None or logs[self._root] < logs.max() - _DEPOSED:
            self._root = int(logs.argmax())
            root = self._network.counts(graph, graph.order[[self._root]])
            try:
                self._log_core_time = self._from_core(self._drift, root, states)
            except OutOfBudget:
                self._log_core_time = inf
        return float(np.logaddexp(self._log_core_time, self._drift.log_time_to_core(graph.table)))

    def _from_core(self, drift: Drift, root: Ints, states: int) -> float:
        """log M, by a search of its own: some of the core may be out of the other's reach."""
        counts, outer = np.vstack([root, drift.core]), self._search
        search = Search(
            outer.model,
            self._network.polymers,
            counts,
            max_states=states,
            tick=lambda _: outer.tick(),
        )
        projection = Projection(search, np.zeros(len(counts)))
        while search.open and search.work < _MOST_WORK:
            search.run(Order.NEAREST, 2 * search.work + 5_000)
            if search.open and search.expanded < len(counts):
                continue
            projection.update(guessed=False)
            graph, (rates, exits, *_) = projection.graph, projection.chain
            goal = np.arange(len(exits)) == 0
            if not reaching(rates, goal | (exits > 0)).all():
                break
            core = graph.ranks[search.roots]
            log_times, leaks = (each[core] for each in hitting(rates, exits, goal, search.tick))
            self.slowest = counts[log_times.argmax()]
            if leaks.max() <= LEAK:
                longest = np.logaddexp(log_times, drift.log_time_to_core(graph.table))
                return float((longest - np.log1p(-leaks)).max())
        return inf
