"""Runs, graphs, tagged molecules and the state equation, each against a plain reference."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from counters import parse
from counters.engine.matcher import DESTROYED
from counters.model.polymer import Polymer
from counters.statespace.runs import codes_of, packed_of
from counters.statespace.search import Search, population_search
from counters.statespace.states import initial_state
from counters.statespace.stoichiometry import StateEquation, rewrite_changes
from counters.statespace.tagged import tag
from tests.master_equation import state_of
from tests.random_models import KINDS, random_equation

ACHIRAL = parse(
    "achiral\nmonomer a\nmonomer b\nmonomer d directed\nread a: n = 2 * n + 1\nread b: n = n + 1"
)
RUNS = st.lists(
    st.tuples(st.sampled_from(sorted(ACHIRAL.alphabet.monomer)), st.integers(1, 90)), max_size=6
)


def spelled(runs):
    return np.array([code for code, count in runs for _ in range(count)], np.uint16)


@given(RUNS)
def test_packing_loses_nothing(runs):
    codes = spelled([*runs, (0, 70_000)])
    assert np.array_equal(codes_of(packed_of(codes, ACHIRAL.alphabet.size)), codes)


@given(RUNS)
def test_runs_are_turned_and_read_as_whole_polymers_are(runs):
    polymer = Polymer(ACHIRAL.alphabet, spelled(runs), as_given=True)
    mirror = Polymer(ACHIRAL.alphabet, ACHIRAL.alphabet.mirror(polymer.codes), as_given=True)
    polymers = Search(ACHIRAL, [polymer, mirror], max_states=2).graph().polymers
    assert polymers.equal_to(mirror).tolist() == [True]
    assert polymers.reading(0) == ACHIRAL.read(polymer)
    assert polymers.text(0) == str(Polymer(ACHIRAL.alphabet, polymer.codes))


def whole_graph(model):
    start = initial_state(model, model.population())
    return start, population_search(model, start, max_states=1000).exhaust()


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(6))
def test_a_population_has_the_transitions_of_the_master_equation(kind, seed):
    equation = random_equation(seed, kind)
    model, (start, graph) = equation.model, whole_graph(equation.model)
    states = map(graph.table.state, range(len(graph)))
    numbers = [
        equation.numbers[state_of(model, each.polymers.items(), each.species)] for each in states
    ]
    assert graph.rate_matrix().toarray() == pytest.approx(
        equation.rates()[np.ix_(numbers, numbers)]
    )

    bounds = StateEquation(start, rewrite_changes(model, range(len(model.channels))))
    assert bounds.bounded()
    assert all(bounds.allows(dict(each.species)) for each in equation.states)
    assert not bounds.allows({"P": 1000})


@pytest.mark.parametrize("seed", range(10))
def test_a_tagged_molecule_sees_each_event_as_its_own_or_anothers(seed):
    _, graph = whole_graph(random_equation(seed, "achiral").model)
    expected = Counter()
    for edge, (source, target) in enumerate(zip(graph.sources, graph.targets, strict=True)):
        held = graph.table.members[[source]]
        for polymer, copies in zip(held.indices, held.data, strict=True):
            share = (polymer == graph.reactants[edge]) / copies
            product = graph.products[edge]
            after = None if product == DESTROYED else (target, product)
            expected[(source, polymer), after, True] += share * graph.rates[edge]
            expected[(source, polymer), (target, polymer), False] += (1 - share) * graph.rates[edge]
    tagged, found = tag(graph), Counter()
    nodes = [*zip(tagged.states, tagged.polymers, strict=True), None]
    for source, target, own, rate in zip(
        tagged.sources, tagged.targets, tagged.own, tagged.rates, strict=True
    ):
        found[nodes[source], nodes[target], own] += rate
    assert dict(found) == pytest.approx(dict(+expected))
