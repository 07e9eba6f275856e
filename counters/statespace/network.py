"""A population as a reaction network, in which each of a few polymers is a species of its own."""

from typing import NamedTuple

import numpy as np
from scipy.special import comb

from counters.arrays import Floats, Ints
from counters.engine.program import CHANNEL, Program
from counters.model.polymer import Polymer
from counters.statespace.graph import Graph
from counters.statespace.moves import GROUP, MOVE_CHANNEL, NO_POLYMER, PRODUCT, WAYS, listed
from counters.statespace.orders import Order
from counters.statespace.search import Search
from counters.statespace.stoichiometry import StateEquation, rewrite_changes

_MOST_PLACES, _MOST_POLYMERS, _MOST_REACTIONS = 100, 24, 1_000


class Network(NamedTuple):
    """`reactants` and `changes` have a row for each reaction, and a column for each *place*.

    The places are the changing species and then `polymers`, numbered as in the search. The network
    is `whole` if it leaves out no reaction that the population can make.
    """

    polymers: list[Polymer]
    reactants: Ints
    changes: Ints
    rates: Floats
    whole: bool

    def counts(self, graph: Graph, states: Ints) -> Ints:
        """A row for each of those states."""
        members = graph.table.members[states][:, : len(self.polymers)]
        return np.hstack([graph.table.species[states], members.toarray()])

    def terms(self) -> tuple[Ints, Floats]:
        """Each set of reactants, and the sum of rate times change over its reactions."""
        terms, which = np.unique(self.reactants, axis=0, return_inverse=True)
        effects = np.zeros(terms.shape)
        np.add.at(effects, which.ravel(), self.rates[:, None] * self.changes)
        return terms, effects

    def propensities(self, counts: Ints) -> Floats:
        """For each row of counts, the rate of each reaction."""
        rates = np.tile(self.rates, (len(counts), 1))
        for reaction, place in zip(*self.reactants.nonzero(), strict=True):
            rates[:, reaction] *= comb(counts[:, place], self.reactants[reaction, place])
        return rates


class _Reaction(NamedTuple):
    """It fires at `rate` for each unordered choice of its reactants, species included."""

    reactants: tuple[int, ...]
    products: tuple[int, ...]
    channel: int
    rate: float


def network_of(search: Search, graph: Graph) -> Network | None:
    """The reactions that might fire among the first polymers met. None if there are too many."""
    model, moves = search.model, search.moves
    species, kinds = len(model.changing_species), min(len(graph.polymers), _MOST_POLYMERS)
    if graph.one_molecule or not 0 < species + kinds <= _MOST_PLACES:
        return None
    polymers = [graph.polymers[number] for number in range(kinds)]
    program = search.program
    reactions = _splices(search, polymers) if program is None else _rewrites(search, program, kinds)
    if reactions is None or len(reactions) > _MOST_REACTIONS:
        return None

    live = {channel for _, _, channel, rate in reactions if rate}
    equation = StateEquation(graph.table.state(0), rewrite_changes(model, live))
    fired, places = set(np.unique(graph.channels)), list(model.changing_species)
    sides = np.zeros((2, len(reactions), species + kinds), np.int64)
    kept, whole = np.zeros(len(reactions), bool), True
    for at, (taken, left, index, rate) in enumerate(reactions):
        channel = model.channels[index]
        for side, written, numbers in zip(
            sides[:, at], (channel.reactants, channel.products), (taken, left), strict=True
        ):
            for name, count in written.species:
                if name in places:
                    side[places.index(name)] = count
            for polymer in numbers:
                if polymer < kinds:
                    side[species + polymer] += 1
        needs = dict(zip(places, sides[0, at].tolist(), strict=False))
        if rate and (index in fired or equation.allows(needs)):
            known = all(each < kinds and moves.lasts[each] > 0 for each in left)
            kept[at], whole = known and (sides[0, at] != sides[1, at]).any(), whole and known
    whole = whole and kinds == len(graph.polymers)
    before, after = sides[:, kept]
    rates = np.array([rate for *_, rate in reactions], float)[kept]
    return Network(polymers, before, after - before, rates, whole) if kept.any() else None


def _rewrites(search: Search, program: Program, kinds: int) -> list[_Reaction]:
    moves = search.moves
    rows = [
        (polymer, row[PRODUCT], row[MOVE_CHANNEL], program.rates[row[GROUP]] * row[WAYS])
        for polymer in range(kinds)
        if moves.lasts[polymer]
        for row in moves.rows[moves.firsts[polymer] : moves.lasts[polymer]]
    ]
    for group in range(program.matched_groups, len(program.rates)):
        channel = program.edits[program.sources[group], CHANNEL]
        rows.append((NO_POLYMER, search.space.made[group], channel, program.rates[group]))
    return [_Reaction(listed(one), listed(other), *rest) for one, other, *rest in rows]


def _splices(search: Search, polymers: list[Polymer]) -> list[_Reaction] | None:
    """Some pairs may not have met yet, so expand a state that has two of every polymer."""
    model, moves = search.model, search.moves
    counts = np.array([[0] * len(model.changing_species) + [2] * len(polymers)], np.int64)
    crowd = Search(model, polymers, counts, max_states=_MOST_REACTIONS)
    crowd.run(Order.NEAREST, crowd.work + 1)
    table = crowd.reactions
    if table is None or not crowd.expanded or table.table.size > _MOST_REACTIONS:
        return None
    numbers = {number: at for at, number in enumerate(crowd.numbers.tolist())}
    reactions = []
    for each in map(table.reaction, range(table.table.size)):
        reactants, products = (
            tuple(numbers.get(x, len(polymers)) for x in side) for side in each[:2]
        )
        # A polymer has no sites in the search until it is met there, or if a condition froze it.
        if all(moves.lasts[at] and moves.lasts[at] > moves.firsts[at] for at in reactants):
            orders = 1 + len(reactants) - len(set(reactants))
            rate = table.splices.rates[each.group] * each.ways * orders
            reactions.append(_Reaction(reactants, products, each.channel, rate))
    return reactions
