"""What a search has found: states, and the transitions of those that it expanded."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from attrs import frozen
from scipy.sparse import csr_array

from counters.arrays import Bools, Floats, Ints
from counters.engine.matcher import DESTROYED
from counters.model.model import Model
from counters.statespace.expansion import NO_PARENT
from counters.statespace.moves import listed
from counters.statespace.reactions import Reactions
from counters.statespace.states import Polymers, StateTable


def channels_among(channels: Ints) -> tuple[int, ...]:
    seen = np.zeros(channels.max(initial=0) + 1, bool)
    seen[channels] = True
    return tuple(np.flatnonzero(seen).tolist())


@frozen(eq=False, repr=False)
class Graph:
    """States are numbered as they were found, the roots first; breadth first, that is by distance.

    The state `order[i]` has the *edges* from `edge_starts[i]` to `edge_starts[i + 1]`. Each is a
    channel with a positive rate, so targets may repeat, or be the state itself. An edge takes the
    polymer in `reactants` and leaves that in `products`; DESTROYED stands for none. Where
    polymers join or split those are only the first of each, and `sides` has them all.

    In the graph of `one_molecule`, a state has its polymer's number, a target may be DESTROYED,
    and the channels that need no polymer have no edges: `made` maps those that make one to it.
    `outside` marks the polymers past the bound, and the graph is `complete` if every state without
    one is expanded.
    """

    polymers: Polymers
    one_molecule: bool
    complete: bool
    outside: Bools
    made: dict[int, int]
    parents: Ints
    order: Ints
    edge_starts: Ints
    targets: Ints
    rates: Floats
    channels: Ints
    _reactants: Ints
    _products: Ints
    _reactions: Reactions | None
    _tabulate: Callable[[Polymers], StateTable]

    def __len__(self) -> int:
        return len(self.parents)

    @property
    def model(self) -> Model:
        return self.polymers.model

    @cached_property
    def table(self) -> StateTable:
        return self._tabulate(self.polymers)

    @cached_property
    def ranks(self) -> Ints:
        """Each state's place in `order`, or -1. An entry at the end serves DESTROYED."""
        ranks = np.full(len(self) + 1, -1, np.int32)
        ranks[self.order] = np.arange(len(self.order), dtype=np.int32)
        return ranks

    @cached_property
    def expanded(self) -> Bools:
        return self.ranks[:-1] >= 0

    @cached_property
    def present(self) -> Bools:
        """The polymers that some state holds. Others come of rules that lack species."""
        if self.one_molecule:
            return np.ones(len(self), bool)
        return np.bincount(self.table.members.indices, minlength=len(self.polymers)) > 0

    @cached_property
    def beyond(self) -> Bools:
        """The states that hold a polymer past the bound."""
        return self.outside if self.one_molecule else self.table.members @ self.outside > 0

    @property
    def exhausted(self) -> bool:
        """Whether no state at all is left to expand."""
        return len(self.order) == len(self)

    @cached_property
    def fired(self) -> tuple[int, ...]:
        """The channels that have an edge."""
        return channels_among(self.channels)

    @cached_property
    def sources(self) -> Ints:
        """The state that each edge leaves."""
        return np.repeat(self.order, np.diff(self.edge_starts))

    @property
    def reactants(self) -> Ints:
        return self.sources if self.one_molecule else self._reactants

    @property
    def products(self) -> Ints:
        return self.targets if self.one_molecule else self._products

    def sides(self, edge: int) -> tuple[tuple[int, ...], tuple[int, ...]]:
        """The polymers that an edge takes, and those that it leaves."""
        if self._reactions is not None:
            return self._reactions.reaction(self._reactions.fired[edge])[:2]
        return listed(self.reactants[edge]), listed(self.products[edge])

    def edges(self, state: int) -> slice:
        rank = self.ranks[state]
        return slice(*self.edge_starts[rank : rank + 2]) if rank >= 0 else slice(0, 0)

    def edge(self, source: int, target: int) -> int:
        """The fastest edge between two states."""
        edges = self.edges(source)
        return int(edges.start + np.argmax(self.rates[edges] * (self.targets[edges] == target)))

    def route(self, state: int) -> tuple[int, list[int]]:
        """A root, and the edges by which `state` was found from it."""
        edges = []
        while (parent := int(self.parents[state])) != NO_PARENT:
            span = self.edges(parent)
            edges.append(int(span.start + np.argmax(self.targets[span] == state)))
            state = parent
        return int(state), edges[::-1]

    def rate_matrix(self) -> csr_array:
        """The total rate from each expanded state to each other one, numbered by rank."""
        size, columns = len(self.order), self.ranks[self.targets]
        # Exits and loops are entered as zeros, and then taken out.
        inner = (columns >= 0) & (self.targets != self.sources) & (self.targets != DESTROYED)
        entries = self.rates * inner, columns.clip(0), self.edge_starts.astype(np.int32)
        matrix = csr_array(entries, shape=(size, size))
        matrix.eliminate_zeros()
        matrix.sum_duplicates()
        return matrix
