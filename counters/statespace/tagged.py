"""The chain of one tagged molecule, within the graph of its population."""

import numpy as np
from attrs import frozen
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from counters.arrays import Bools, Floats, Ints
from counters.engine.matcher import DESTROYED
from counters.statespace.graph import Graph
from counters.statespace.molecules import require_lone_molecules


@frozen(eq=False, repr=False)
class Tagged:
    """A *node* is one of the graph's `states` with one of its `polymers` tagged, nearest first.

    A *link* is one of the graph's `edges` as the tagged molecule sees it: its `own` step, or one of
    the others'. Its target may be DESTROYED. Their steps into states that are not expanded are
    left out: `unfollowed` has the node and the state of each.
    """

    graph: Graph
    states: Ints
    polymers: Ints
    edges: Ints
    own: Bools
    sources: Ints
    targets: Ints
    rates: Floats
    unfollowed: tuple[Ints, Ints]

    def __len__(self) -> int:
        return len(self.states)

    def way(self, starts: Ints, goal: Bools, through: Bools | None = None) -> tuple[int, list[int]]:
        """The nearest node of `goal`, and the edges of a shortest way there; or -1 and no edges.

        The masks have a last entry for DESTROYED. After its start, the way keeps to `through`.
        """
        size = len(self) + 1
        passable = np.ones(size, bool) if through is None else through.copy()
        passable[starts] = True
        links = np.flatnonzero(passable[self.sources])
        sources, targets = self.sources[links], self.targets[links] % np.int32(size)
        matrix = csr_array((np.ones(len(links)), (sources, targets)), (size, size))
        distances, parents, _ = dijkstra(
            matrix, indices=starts, unweighted=True, min_only=True, return_predecessors=True
        )
        distances[~goal] = np.inf
        end = node = int(distances.argmin())
        if distances[end] == np.inf:
            return -1, []
        entering, edges = np.empty(size, np.int64), []
        used = np.flatnonzero(parents[targets] == sources)[::-1]
        entering[targets[used]] = self.edges[links[used]]
        while parents[node] >= 0:
            edges.append(int(entering[node]))
            node = parents[node]
        return end, edges[::-1]


def untagged(graph: Graph) -> Tagged:
    """A node for each state, and a link for each edge."""
    nodes, edges = (np.arange(len(each), dtype=np.int32) for each in (graph, graph.targets))
    own, links = np.broadcast_to(True, len(edges)), (graph.sources, graph.targets, graph.rates)
    return Tagged(graph, nodes, nodes, edges, own, *links, unfollowed=(nodes[:0], nodes[:0]))


def tag(graph: Graph) -> Tagged:
    if graph.one_molecule:
        return untagged(graph)
    require_lone_molecules(graph.model, "a tagged molecule")
    members, (states, polymers) = graph.table.members, graph.table.entries
    kinds = np.diff(members.indptr)
    # Each edge is seen by each kind of polymer in its source.
    seers = kinds[graph.sources]
    edges = np.repeat(np.arange(len(seers)), seers)
    sources = (members.indptr[graph.sources] + seers - seers.cumsum())[edges] + np.arange(
        len(edges)
    )
    share = (graph.reactants[edges] == polymers[sources]) / members.data[sources]
    mine, theirs = share > 0, (share < 1) & graph.expanded[graph.targets[edges]]
    left = (share < 1) & ~theirs
    unfollowed = sources[left], graph.targets[edges[left]]

    after = np.append(graph.products[edges[mine]], polymers[sources[theirs]])
    share = np.append(share[mine], 1 - share[theirs])
    edges, sources = (np.append(each[mine], each[theirs]) for each in (edges, sources))
    width = np.int64(len(graph.polymers))
    targets = np.searchsorted(states * width + polymers, graph.targets[edges] * width + after)
    targets[after == DESTROYED] = DESTROYED
    own = np.arange(len(edges)) < mine.sum()
    return Tagged(
        graph,
        states,
        polymers,
        edges,
        own,
        sources,
        targets,
        share * graph.rates[edges],
        unfollowed,
    )
