from collections import Counter
from textwrap import dedent

import pytest
from scipy import stats

import counters
from counters import CountersError, LimitError, trace
from tests.analysis.examples import abacus, labels

BINARY = counters.load("binary")


def drawn(text):
    return dedent(text).strip("\n")


def test_a_binary_step_takes_three_rewrites_and_two_for_each_carry():
    result = trace(BINARY, start="n=11,k=7", to={"n": 11, "k": 8})
    returns = ["k_return1", "k_return2", "k_return3"]
    assert labels(result.path) == ["k_init", *["k_carry"] * 3, "k_inc4", *returns, "k_term"]
    back = trace(BINARY, start=result.path[-1].polymer, to=str(result.path[0].polymer))
    assert labels(back.path) == [f"{each} backwards" for each in labels(result.path)[::-1]]
    assert [step.polymer for step in back.path] == [step.polymer for step in result.path[::-1]]


def test_strands_come_from_the_fields_of_any_model():
    model = counters.parse(
        "monomer rung(up: 0 1 2, down: 0 10, lit: x X, side: left right)\nmonomer end\n"
        "rule light: [... rung(2,0,x,left) end] -> [... rung(2,10,X,right) end] @ 1\n"
        "init [rung(1,0,x,left) rung(2,0,x,left) end]"
    )
    assert str(trace(model, steps=5, seed=1)) == drawn("""
        0 start  [1    2    end]
                  .    .
                  0    0
                  left left
        1 light  [1    2     end]
                  .    X
                  0    10
                  left right
                       ^^^^^
        1 rewrite at random, with seed 1; then no rule applies
    """)


def test_a_long_polymer_is_drawn_near_the_change():
    model = counters.parse("monomer a\nmonomer b\nrule cut: [... b ...] -> [... a ...] @ 1")
    *_, row, marks, _ = str(trace(model, start="[a*5000 b a*5000]", steps=1)).splitlines()
    assert row == "1 cut    [(4,984 more) " + "a " * 33 + "(4,984 more)]"
    assert marks == " " * (row.index("a") + 32) + "^"


def test_removal_and_destruction_are_drawn():
    model = counters.parse(
        "monomer a\nrule cut: [a a] -> [a] @ 1\nrule die: [a] -> 0 @ 1\ninit [a a]"
    )
    assert str(trace(model, seed=0)) == drawn("""
        0 start  [a a]
        1 cut    [a]
                   ^
        2 die    (no polymer)
        2 rewrites at random, with seed 0; the polymer is destroyed
    """)


def test_a_walk_chooses_by_rate_and_repeats_with_its_seed():
    rules = [f"rule r{rate}: [... a ...] -> [... a ...] @ {rate}" for rate in (1, 2)]
    model = counters.parse(
        "\n".join(["monomer a", *rules, "rule r3: [a a] -> [a a] @ 6", "init [a a]"])
    )
    counts = Counter(labels(trace(model, steps=3000, seed=1).path))
    seen = [counts[name] for name in ("r1", "r2", "r3")]
    assert stats.chisquare(seen, [500, 1000, 1500]).pvalue > 1e-3
    assert stats.chisquare(seen, [600, 1000, 1400]).pvalue < 1e-3
    first = trace(BINARY, steps=40)
    assert trace(BINARY, steps=40, seed=first.seed) == first


def test_a_polymer_far_out_needs_no_search_from_the_start():
    start = "[pair(1,0,q,Z) pair(0,0,q,Z)*99 cap(pos,idle)]"
    assert trace(BINARY, start=start, to={"n": 2**99, "k": 2}).steps == 3 + 5


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"start": "n=3,k=7"}, CountersError, "not a state"),
        ({"start": "m=3"}, CountersError, "unknown register"),
        ({"start": "n=1.5"}, CountersError, "n=11,k=7"),
        ({"start": {"n": 1.5}}, CountersError, "integer"),
        ({"start": "[beed]"}, CountersError, "bead"),
        ({"start": BINARY.initial[0][0]}, CountersError, "another model"),
        ({"start": "[bead]", "to": "[slider]"}, CountersError, "never lead"),
        ({"to": "n=1", "steps": 3}, CountersError, "not both"),
        ({"steps": -1}, CountersError, "steps"),
        ({"steps": 10**9}, LimitError, "steps"),
        ({"start": "n=1000000,k=0"}, LimitError, "start nearer"),
        ({"to": "[bead]", "max_states": 100}, LimitError, "nearest"),
    ],
)
def test_bad_input_is_refused(options, error, words):
    with pytest.raises(error, match=words):
        trace(abacus(), **options)


def test_a_model_in_which_nothing_can_change_has_no_trace():
    with pytest.raises(CountersError, match="no polymer"):
        trace(counters.parse("species A = 1"))
