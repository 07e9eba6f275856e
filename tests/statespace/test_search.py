import numpy as np
import pytest

import counters
from counters.engine.matcher import DESTROYED
from counters.theory.chain import neighbours
from tests.statespace.searching import explore, search

TREE = "monomer a\nmonomer b\nrule a: [...] -> [... a] @ 1\nrule b: [...] -> [... b] @ 2\ninit []"


def edges(graph, state):
    which = graph.edges(state)
    return list(zip(graph.targets[which].tolist(), graph.rates[which].tolist(), strict=True))


@pytest.mark.parametrize("name", ["unary", "unary-compact"])
def test_the_unary_graph_is_the_chain(name):
    model = counters.load(name)
    graph = explore(model, max_n=40)
    states = [tuple(graph.polymers.reading(each).values()) for each in range(len(graph))]
    assert graph.complete and not graph.exhausted
    assert {states[each] for each in np.flatnonzero(graph.beyond)} == {(41, 41), (-41, 0)}
    for state in np.flatnonzero(graph.expanded):
        wanted = {to: model.values[rate] for to, rate in neighbours(states[state]).items()}
        assert {states[to]: rate for to, rate in edges(graph, state)} == wanted


def test_routes_are_shortest_and_stages_are_parts_of_the_whole():
    *stages, whole = [
        each.graph() for each in search(counters.parse(TREE), max_states=30_000).stages()
    ]
    assert (whole.complete, len(stages) > 1) == (False, True)
    assert 29_998 <= len(whole) <= 30_000
    for graph in [*stages, whole]:
        last = len(graph) - 1
        assert len(graph.route(last)[1]) == len(graph.polymers[last])
        assert graph.polymers[last] == whole.polymers[last]
        assert len(graph.targets) == last == 2 * graph.expanded.sum()


def test_polymers_that_are_made_are_roots_and_may_be_destroyed():
    graph = explore(
        counters.parse(
            "monomer a\nrule make: 0 <-> [a] @ 1, 3\nrule never: 0 -> [a a a] @ 0\n"
            "rule off: [a] -> [a a] @ 0"
        )
    )
    assert (len(graph), graph.made, graph.exhausted) == (1, {0: 0}, True)
    assert edges(graph, 0) == [(DESTROYED, 3)]


def test_a_polymer_that_only_grows_costs_no_more_for_being_long():
    model = counters.parse("monomer a\nrule grow: [... a ...] -> [... a a ...] @ 1\ninit [a]")
    graph = explore(model, max_states=10_000)
    assert (len(graph), graph.complete) == (10_000, False)
    assert edges(graph, 9_000) == [(9_001, 1), (9_001, 9_000)]


def test_the_bound_holds_when_another_register_passes_a_word():
    text = (
        "monomer a\nrule grow: [...] -> [... a] @ 1\nread a: n = n + 1; x = 1000 * x + 1\ninit []"
    )
    graph = explore(counters.parse(text), max_n=30)
    assert (len(graph), graph.complete) == (32, True)
    assert graph.polymers.reading(30)["x"] == (1000**30 - 1) // 999
