"""Where intermediates come from and lead to, and the rates between resting polymers."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from attrs import evolve, frozen
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from counters.arrays import Bools, Floats, Ints
from counters.engine.jit import kernel
from counters.markov.censoring import censor
from counters.model.model import Model
from counters.model.polymer import Polymer
from counters.statespace.search import AT_REST, Search
from counters.statespace.tagged import Tagged, tag

# A set of resting polymers is the number of its one member, or one of these. Each absorbs the ones
# before it.
NONE, SEVERAL, UNKNOWN = -1, -2, -3


@frozen(eq=False)
class Passages:
    """Arrays are by node, with a last entry for having no polymer, which rests.

    States from number `covered` on were found from past the bound. They serve only as ways back.
    """

    tagged: Tagged
    covered: int

    @cached_property
    def polymers(self) -> Ints:
        return np.append(self.tagged.polymers, np.int32(len(self.tagged.graph.polymers)))

    @cached_property
    def resting(self) -> Bools:
        return np.append(self.tagged.graph.polymers.resting, True)[self.polymers]

    @cached_property
    def outside(self) -> Bools:
        return np.append(self.tagged.graph.outside, False)[self.polymers]

    @cached_property
    def _expanded(self) -> Bools:
        return np.append(self.tagged.graph.expanded[self.tagged.states], False)

    @cached_property
    def _judged(self) -> Bools:
        return ~self.resting & np.append(self.tagged.states < self.covered, False)

    @cached_property
    def rates(self) -> sparse.csr_array:
        """The total rate from each node to each other."""
        return self._matrix(self.tagged.sources, self.tagged.targets, self.tagged.rates)

    @cached_property
    def _reversed(self) -> sparse.csr_array:
        return self.rates.T.tocsr()

    @cached_property
    def exits(self) -> Ints:
        """The resting polymers that each node leads to through intermediates."""
        return self._exits(self._reversed)

    def stalled(self, excused: Bools) -> Bools:
        """The intermediates that lead to no resting polymer, or only to the one they come from.

        Those that come from an `excused` node may lead back.
        """
        returns = (self.exits >= 0) & (self.exits == self._spread(self.rates, self.resting))
        if excused.any():
            returns &= self._spread(self.rates, excused) == NONE
        return self._judged & (returns | (self.exits == NONE))

    @cached_property
    def sidings(self) -> Bools:
        """The intermediates of a step that can finish, whose one way on is the way they came."""
        rates, back = self.rates, self._reversed
        lone = self._judged & (self.exits == SEVERAL)
        lone &= (np.diff(rates.indptr) == 1) & (np.diff(back.indptr) == 1)
        lone[lone] = rates.indices[rates.indptr[:-1][lone]] == back.indices[back.indptr[:-1][lone]]
        return lone

    def count_inner(self) -> int:
        """How many intermediates do not lead past the bound."""
        inner = self._judged & (self._spread(self._reversed, self.outside) == NONE)
        return int(np.count_nonzero(np.bincount(self.polymers[inner])))

    @cached_property
    def settled(self) -> Bools:
        """The resting nodes all of whose passages the search followed to their ends."""
        unsure = self.rates @ (self.exits == UNKNOWN).astype(float) > 0
        return self.resting & self._expanded & ~unsure

    @cached_property
    def effective(self) -> sparse.coo_array:
        """The rates from settled nodes to resting ones, while the other molecules stand still."""
        tagged, own = self.tagged, self.tagged.own
        if own.all():
            return self._censored(self.rates, self.exits)
        rates = self._matrix(tagged.sources[own], tagged.targets[own], tagged.rates[own])
        return self._censored(rates, self._exits(rates.T.tocsr()))

    @cached_property
    def connected(self) -> sparse.coo_array:
        """As `effective`, but the others may move, and only which entries there are has meaning.

        Nodes that lead to each other with no step between are merged, which keeps the matrix small.
        The first stands for them all, and the rest lead to it.
        """
        if self.tagged.own.all():
            return self.effective
        links, resting = self.rates.tocoo(), self.resting
        within = self.polymers[links.row] == self.polymers[links.col]
        within |= ~resting[links.row] & ~resting[links.col]
        classes = connected_components(
            self._matrix(links.row[within], links.col[within], links.data[within]),
            connection="strong",
        )[1]
        firsts = np.unique(classes, return_index=True)[1][classes]
        ends = (
            np.append(firsts[links.row], range(len(firsts))),
            np.append(firsts[links.col], firsts),
        )
        return self._censored(self._matrix(*ends, np.ones(len(ends[0]))).sign(), self.exits)

    def _matrix(self, sources: Ints, targets: Ints, rates: Floats) -> sparse.csr_array:
        size, moves = len(self.resting), sources != targets
        ends = sources[moves], targets[moves] % np.int32(size)
        return sparse.csr_array((rates[moves], ends), (size, size))

    def _censored(self, rates: sparse.csr_array, exits: Ints) -> sparse.coo_array:
        removable = ~self.resting & (exits != NONE) & (exits != UNKNOWN)
        kept = sparse.diags_array((removable | self.settled).astype(float))
        edges = censor(kept @ rates, removable)
        arrive = self.resting[edges.col]
        ends = edges.row[arrive], edges.col[arrive]
        steps = sparse.coo_array((edges.data[arrive], ends), edges.shape)
        return steps.tocsr().tocoo()  # nearest first

    def _exits(self, reversed_rates: sparse.csr_array) -> Ints:
        return self._spread(reversed_rates, self.resting, ~self.resting & ~self._expanded)

    def _spread(
        self, links: sparse.csr_array, starts: Bools, unknown: Bools | bool = False
    ) -> Ints:
        """The polymers of the `starts` that lead to each node, along `links`."""
        sets = np.where(unknown, UNKNOWN, np.where(starts, self.polymers, NONE)).astype(np.int32)
        tables = links.indptr.astype(np.int64), links.indices.astype(np.int32, copy=False)
        return _spread(*tables, self.resting, sets)


def passages_around(
    model: Model,
    roots: Sequence[Polymer],
    *,
    max_states: int,
    layers: int = 1,
    held: Sequence[float] | None = None,
) -> Passages:
    """Those of one molecule from some resting polymers, and from the next few `layers` of them."""
    search = Search(model, roots, max_states=max_states, held=held, bound=AT_REST, with_made=False)
    graph = search.exhaust()
    for _ in range(layers - 1):
        search.release(graph.outside)
        graph = search.exhaust()
    # The last resting polymers are not expanded, but no bound excuses them.
    return Passages(tag(evolve(graph, outside=np.zeros(len(graph), bool))), len(graph))


@kernel
def _spread(starts: Ints, targets: Ints, resting: Bools, sets: Ints) -> Ints:
    """Carry each state's set along its edges into the intermediates, until no set changes."""
    pending = np.empty(3 * len(sets), np.int32)  # a set grows at most three times
    count = 0
    for first in range(len(sets)):
        if sets[first] != NONE:
            pending[count] = first
            count += 1
    while count:
        count -= 1
        state = pending[count]
        for edge in range(starts[state], starts[state + 1]):
            target, carried = targets[edge], sets[state]
            if resting[target] or sets[target] == carried:
                continue
            union = carried if sets[target] == NONE else min(carried, sets[target], SEVERAL)
            if union != sets[target]:
                sets[target] = union
                pending[count] = target
                count += 1
    return sets
