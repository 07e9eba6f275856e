"""The kernels share no data structure, so agreeing over long runs tests each by the others."""

from unittest.mock import Mock

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from counters import load, parse, simulate
from counters.engine import stepper
from counters.simulation import sharing, workers
from tests.engine.strategies import models
from tests.simulation.helpers import outcome

WIDE = " ".join(["a"] * 63)
MODELS = {
    "growth at both ends of a long polymer": """
        achiral
        monomer a
        monomer b
        rule grow_a: [... a] <-> [... a b] @ 3, 1
        rule grow_b: [... b] <-> [... b a] @ 2, 1
        init 3 [a b*2000 a]
    """,
    "edits all over one polymer": """
        monomer a
        monomer b
        rule split: [... a ...] <-> [... b b ...] @ 0.1, 0.2
        rule swap: [... a b ...] -> [... b a ...] @ 0.3
        init [a*600]
    """,
    "a polymer that shrinks to nothing": """
        monomer a
        rule lose: [... a a ...] -> [... a ...] @ 0.1
        rule last: [a] -> [] @ 1
        init 2 [a*2000]
    """,
    "the widest patterns": f"""
        monomer a
        monomer b
        rule fold: [... {WIDE} a ...] <-> [... b ...] @ 0.05, 1
        rule hop: [... b {WIDE} ...] -> [... {WIDE} b ...] @ 1
        init 5 [a*700]
    """,
    "birth and death": f"""
        species M = 3000
        monomer a
        rule seed: 2 M <-> [a a] @ 1e-4, 1
        rule grow: M + [... a] <-> [... a a] @ 1e-3, 0.5
        rule long: 0 <-> [{WIDE} a] @ 2, 0.1
        rule empty: 0 <-> [] @ 30, 0.1
    """,
}


@pytest.mark.parametrize("name", MODELS)
def test_engines_agree_on_awkward_models(name):
    runs = [
        simulate(parse(MODELS[name]), time=40, samples=3, replicates=2, seed=1, engine=engine)
        for engine in ("rewrite", "table", "auto")
    ]
    assert runs[0].events > 900
    assert outcome(runs[0]) == outcome(runs[1]) == outcome(runs[2])


@pytest.mark.parametrize("name", ["unary", "unary-compact", "binary", "coupled-binary"])
def test_engine_and_threads_do_not_change_a_result(name):
    options = {"time": 300, "molecules": 211, "replicates": 3, "seed": 5, "at": {100: {"n0": -4}}}
    first = simulate(load(name), **options, engine="rewrite", threads=1)
    for engine, threads in [("rewrite", 4), ("table", 1), ("table", 5), ("auto", 2)]:
        assert outcome(simulate(load(name), **options, engine=engine, threads=threads)) == outcome(
            first
        )


@settings(max_examples=60)
@given(st.booleans().flatmap(lambda coupled: models(coupled)))
def test_engines_agree_on_random_models(model):
    options = {"time": 20, "molecules": 70, "samples": 3, "seed": 2, "max_events": 3000}
    runs = [simulate(model, **options, engine=engine) for engine in ("rewrite", "table")]
    assert outcome(runs[0]) == outcome(runs[1])


WALKER = """
    monomer a
    monomer b
    species P = 0
    rule write_a: [...] -> [... a] @ 1
    rule write_b: [...] -> [... b] @ 1
    init 20 []
"""


@pytest.mark.parametrize("extra", ["", "rule tick: 0 -> P @ 1"])
def test_auto_hands_over_when_states_do_not_recur(extra):
    options = {"time": 3000, "samples": 4, "seed": 3}
    auto = simulate(parse(WALKER + extra), **options)
    assert auto.engine == "rewrite"
    assert outcome(auto) == outcome(simulate(parse(WALKER + extra), **options, engine="rewrite"))


def test_auto_keeps_the_table_when_states_recur():
    assert simulate(load("binary", dwell=0.01), time=20, seed=1).engine == "table"


@pytest.mark.parametrize("engine", ["table", "auto"])
def test_a_full_table_starts_again(engine, monkeypatch):
    tables = Mock(wraps=stepper.new_table)
    monkeypatch.setattr(stepper, "new_table", tables)
    # These counters wander through more polymers than a megabyte holds.
    options = {"time": 1e5, "molecules": 40, "init": "[mark(pos)> S*1000]", "seed": 4, "threads": 1}
    model = load("unary", b=0.001, n0=1000)
    small = simulate(model, **options, engine=engine, table_memory=1)
    assert tables.call_count > 1
    assert outcome(small) == outcome(simulate(model, **options, engine="rewrite"))


def test_a_forced_table_says_when_it_cannot_help():
    with pytest.warns(match="table reached its memory limit"):
        run = simulate(
            load("unary"),
            init="[mark(pos)> S*500000]",
            time=1e5,
            seed=1,
            engine="table",
            table_memory=64,
            molecules=1,
        )
    assert run.stop == "limit"


@pytest.mark.parametrize("name", ["unary", "coupled-unary"])
def test_a_thread_may_take_any_of_the_others_work(name, engine, monkeypatch):
    sizes = {"molecules": 700} if name == "unary" else {"molecules": 5, "replicates": 9}
    options = {"time": 400, "samples": 3, "seed": 6, "engine": engine, **sizes}
    alone = outcome(simulate(load(name), **options, threads=1))
    monkeypatch.setattr(sharing, "_EVENTS_A_PIECE", 1)
    monkeypatch.setattr(sharing, "_EVENTS_A_MOLECULE", 0)
    assert outcome(simulate(load(name), **options, threads=3)) == alone
    # Without threads, the first to run steals all that it can.
    monkeypatch.setattr(workers, "_WORTH_THREADS", 10**12)
    joins = Mock(wraps=sharing.join)
    monkeypatch.setattr(sharing, "join", joins)
    assert outcome(simulate(load(name), **options, threads=3)) == alone
    assert joins.called or engine == "table"
