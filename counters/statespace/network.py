"""A population as a reaction network, in which each of a few polymers is a species of its own."""

from typing import NamedTuple

import numpy as np
from scipy.special import comb

from counters.arrays import Floats, Ints
from counters.engine.program import CHANNEL
from counters.model.polymer import Polymer
from counters.statespace.graph import Graph
from counters.statespace.moves import GROUP, MOVE_CHANNEL, NO_POLYMER, PRODUCT, WAYS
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


def network_of(search: Search, graph: Graph) -> Network | None:
    """The reactions that might fire among the first polymers met. None if there are too many."""
    model, program, moves = search.model, search.program, search.moves
    species, kinds = len(model.changing_species), min(len(graph.polymers), _MOST_POLYMERS)
    if graph.one_molecule or not 0 < species + kinds <= _MOST_PLACES:
        return None
    reactions = [
        (polymer, row[PRODUCT], row[MOVE_CHANNEL], program.rates[row[GROUP]] * row[WAYS])
        for polymer in range(kinds)
        if moves.lasts[polymer]
        for row in moves.rows[moves.firsts[polymer] : moves.lasts[polymer]]
    ]
    for group in range(program.matched_groups, len(program.rates)):
        channel = program.edits[program.sources[group], CHANNEL]
        reactions.append((NO_POLYMER, search.space.made[group], channel, program.rates[group]))
    if len(reactions) > _MOST_REACTIONS:
        return None

    live = {channel for _, _, channel, rate in reactions if rate}
    equation = StateEquation(graph.table.state(0), rewrite_changes(model, live))
    fired, places = set(np.unique(graph.channels)), list(model.changing_species)
    sides = np.zeros((2, len(reactions), species + kinds), np.int64)
    kept, whole = np.zeros(len(reactions), bool), True
    for at, (reactant, product, index, rate) in enumerate(reactions):
        channel = model.channels[index]
        for side, written, polymer in zip(
            sides[:, at], (channel.reactants, channel.products), (reactant, product), strict=True
        ):
            for name, count in written.species:
                if name in places:
                    side[places.index(name)] = count
            if 0 <= polymer < kinds:
                side[species + polymer] = 1
        needs = dict(zip(places, sides[0, at].tolist(), strict=False))
        if rate and (index in fired or equation.allows(needs)):
            known = product == NO_POLYMER or (product < kinds and moves.lasts[product] > 0)
            kept[at], whole = known and (sides[0, at] != sides[1, at]).any(), whole and known
    whole = whole and kinds == len(graph.polymers)
    before, after = sides[:, kept]
    rates = np.array([rate for *_, rate in reactions], float)[kept]
    polymers = [graph.polymers[number] for number in range(kinds)]
    return Network(polymers, before, after - before, rates, whole) if kept.any() else None
