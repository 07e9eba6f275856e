"""The explored part of a state space as a chain, grown round by round, most probable first."""

from typing import NamedTuple

import numpy as np

from counters import limits
from counters.arrays import Floats, Ints
from counters.errors import LimitError, OutOfBudget
from counters.markov.accuracy import TOLERANCE, Accuracy
from counters.markov.long_run import Chain, newest
from counters.statespace.graph import Graph
from counters.statespace.orders import Order
from counters.statespace.search import Search

_FIRST_WORK = 50_000
_GROWTH, _LEAST_BALANCED_GROWTH, _MOST_BALANCED_GROWTH = 1.7, 1.3, 64
_FAR_OFF = 0.05  # with more probability than this in doubt, a round grows further
_LOWEST_PRIORITY = -1e9
# A crowd of polymers is given up early if, after a trial share of the budget, it is still far off
# and its states still fan out: those found outnumber those expanded by this factor.
_CROWD, _TRIAL, _FAN = 50, 0.02, 1.5


class Answer(NamedTuple):
    """Log probabilities of a graph's expanded states, by rank, and what may be wrong with them.

    `truncation` is the probability left out: a proved bound if `certified`, and else an estimate.
    `lost` is the part of it that is known to be missing from the probabilities. `time` is None
    in the long run, and `stopped` says that there is a stop condition.
    """

    graph: Graph
    logs: Floats
    method: str
    accuracy: Accuracy
    residual: float
    truncation: float = 0.0
    certified: bool = True
    lost: float = 0.0
    time: float | None = None
    stopped: bool = False


class SearchSpent(OutOfBudget):
    """The search reached its budget. The message says which, and `found` what is known."""

    def __init__(self, search: Search, found: str = "") -> None:
        self.found = found
        budget = f"the budget of {search.max_states:,} states (--max-states)"
        if search.full and not search.out_of_states:
            budget = f"the work and memory that go with {budget}, spent on {search.found:,}"
        super().__init__(budget)


class Projection:
    """`chances` are those of the roots at time 0. `graph` and `chain` are as last grown."""

    graph: Graph
    chain: Chain

    def __init__(self, search: Search, chances: Floats, molecules: int = 1) -> None:
        self.search, self._chances, self._crowded = search, chances, molecules >= _CROWD

    def grow(self, doubt: float, *, balanced: bool = False, least: int = 0) -> None:
        """Expand more states, to a total work of at least `least`.

        `doubt` is the probability in question after the last round. `balanced` says that detailed
        balance is expected: the search then has a good guess at the probabilities as it goes, and
        carries on while the newest states matter.
        """
        search, order = self.search, Order.BALANCED if balanced else Order.LIKELIEST
        self._refuse_crowd(doubt)
        begun = search.work
        growth = _LEAST_BALANCED_GROWTH if balanced else _GROWTH
        growth *= _GROWTH if doubt > _FAR_OFF else 1
        search.run(order, max(growth * begun, least, _FIRST_WORK))
        while search.open and not search.space.ranks[search.roots].all():
            search.run(order, _GROWTH * search.work)
        while balanced and search.open and search.work < _MOST_BALANCED_GROWTH * begun:
            weights = self._guesses()
            weights -= weights.max()
            np.exp(weights, out=weights)
            doubt = weights[newest(len(weights))].sum() / weights.sum()
            if doubt < TOLERANCE / 2:
                break
            self._refuse_crowd(doubt)
            search.run(order, 1.1 * search.work)
        self.update()

    def update(self, *, guessed: bool = True) -> None:
        """Bring `graph` and `chain` up to date with the search."""
        self.graph = graph = self.search.graph()
        if (ranks := graph.ranks[self.search.roots]).min() < 0:
            raise SearchSpent(self.search)
        if graph.rates.max(initial=0) > limits.RATE:
            rule = graph.model.channels[graph.channels[graph.rates.argmax()]].name
            raise LimitError(f"the rate of rule {rule} passes the limit of {limits.RATE:g}")
        size = len(graph.order)
        self._exits: Ints = np.flatnonzero(graph.ranks[graph.targets] < 0)
        self._exit_sources = graph.ranks[graph.sources[self._exits]]
        self.chain = Chain(
            graph.rate_matrix(),
            np.bincount(self._exit_sources, graph.rates[self._exits], size).astype(float),
            np.bincount(ranks, self._chances, size).astype(float),
            self._guesses() if guessed else None,
        )

    def aim(self, logs: Floats, *, by_flow: bool = False) -> None:
        """Take `logs` for the expanded states, and pass them on to the states that they lead to."""
        guesses, targets = self.search.plan.logs, self.graph.targets[self._exits]
        priorities = logs[self._exit_sources]
        if by_flow:
            priorities = priorities + np.log(self.graph.rates[self._exits])
        guesses[self.graph.order] = np.maximum(logs, _LOWEST_PRIORITY)
        guesses[targets] = _LOWEST_PRIORITY
        np.maximum.at(guesses, targets, priorities)

    def _guesses(self) -> Floats:
        return self.search.plan.logs[self.search.space.order[: self.search.expanded]]

    def _refuse_crowd(self, doubt: float) -> None:
        search = self.search
        fanning_out = search.found > _FAN * search.expanded
        if self._crowded and fanning_out and doubt > _FAR_OFF and search.spent > _TRIAL:
            raise SearchSpent(search)
