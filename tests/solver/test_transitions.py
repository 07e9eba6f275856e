"""States, transitions and readings of polymers held as runs, against plain Python."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from counters import parse, solve
from counters.statespace.orders import Order
from counters.statespace.search import Search
from counters.statespace.states import initial_state
from tests import master_equation
from tests.engine.strategies import GROUND, HEADER, models

LONG_RUNS = st.lists(
    st.tuples(st.sampled_from(GROUND), st.sampled_from([1, 1, 2, 3, 9])), max_size=5
)


def written(runs):
    return f"[{' '.join(f'{word}*{count}' for word, count in runs)}]"


def plain(model, state):
    return master_equation.state_of(model, state.polymers.items(), state.species)


@settings(max_examples=60)
@given(st.booleans().flatmap(models), LONG_RUNS)
def test_transitions_are_those_of_a_full_rescan(model, runs):
    model = parse(f"{model.text}\ninit 2 {written(runs)}")
    start = initial_state(model, model.population())
    counts = None if model.independent else start.counts()
    search = Search(model, list(start.polymers), counts, max_states=2_000)
    search.run(Order.LIKELIEST, 50_000)
    graph = search.graph()
    table = graph.table
    for source in graph.order[[0, len(graph.order) // 2, -1]]:
        found, expected = Counter(), Counter()
        for at in range(len(graph.rates))[graph.edges(source)]:
            target = plain(model, table.state(graph.targets[at]))
            found[graph.channels[at], target] += graph.rates[at]
        state = plain(model, table.state(source))
        for target, channel, rate, lost, _ in master_equation.steps(model, state):
            if lost is not None or not model.independent:
                expected[channel, target] += rate
        assert dict(found) == pytest.approx(dict(expected))
    texts = table.texts()
    assert len(set(texts)) == len(texts)
    assert texts[-1] == str(table.state(len(texts) - 1))


READS = [
    "read a: n = n + 1 - 2 * _turned; k = k - _turned\nread d>: k = n\nread <d: _turned = 1",
    "read a: n = n + 1; k = k + n\nread b(?x): n = 3 * n + ?x",
    # The first strides of k are equal, and the later ones are not.
    "read a: k = k + n * (n - 1) * (n - 2); n = n + 1",
    "read a: n = 1 - n; k = k + n\nread b(1): none",
    "read a: n = 1000000 * n + 1\nread d>: k = k + 400000000000000 * 1000",
]


@settings(max_examples=80)
@given(st.sampled_from(READS), st.booleans(), LONG_RUNS)
def test_readings_and_counts_are_those_of_every_monomer(reads, achiral, runs):
    lines = [HEADER, "achiral" * achiral, reads, "observe pairs = count [... a a ...]"]
    model = parse("\n".join([*lines, f"init {written(runs)}"]))
    [(polymer, _)], solution = model.population(), solve(model)
    reading, codes = model.read(polymer), polymer.codes
    assert solution.marginal("n", "k") == ({(reading["n"], reading["k"]): 1} if reading else {})
    words = [str(each) for each in polymer]
    assert solution.mean["pairs"] == sum(
        words[at : at + 2] == ["a"] * 2 for at in range(len(codes))
    )
    assert solution.state(0).polymers == {polymer: 1}


def test_a_long_run_is_matched_at_every_place():
    model = parse(
        """
        monomer S
        rule drop: [... S S ...] -> [... S ...] @ 1e-6
        observe length = count [... S ...]
        init [S*10000001]
        """
    )
    assert solve(model, time=3).mean["length"] == pytest.approx(1 + 1e7 * np.exp(-3e-6), rel=1e-13)
