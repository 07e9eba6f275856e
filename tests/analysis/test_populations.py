"""`check` and `trace` with the real counts, and with species held where those do not fit."""

from itertools import pairwise

import numpy as np
import pytest

import counters
from counters import CountersError, check, parse, trace
from counters.testing import assert_steps
from tests.analysis import encoders
from tests.analysis.examples import (
    STACKS_RIGHT,
    STACKS_WRONG,
    abacus,
    edited,
    fault_kinds,
    finding,
    labels,
)
from tests.engine import reference
from tests.master_equation import state_of, steps
from tests.random_models import ALL_KINDS, random_equation

TOKEN = """
# The marker needs the catalyst T. There is none, and the rule that makes it can never match.
include unary
species T = 0
rule release: [zero zero] -> T + [zero zero] @ 1
rule intra_bias: T + [... mark(?s)> S ...] <-> T + [... S mark(?s)> ...] @ p, q
implements counter(p, q, alpha * A, beta * B)
init [zero]
"""
TWO_ROUTES = """
# A catalyst with the wrong equilibrium constant, whose count changes.
species A = 1
species B = 0
species E = 1
species Eoff = 0
rule plain: A <-> B @ 1, 1
rule catalysed: E + A <-> E + B @ 100, 1
rule gate: E <-> Eoff @ 1, 1
"""
FINITE = (" fixed", "")
CATALYSED = ("slide: [... slider bead ...] <-> [", "slide: T + [... slider bead ...] <-> T + [")


def assert_can_happen(model, path):
    """Each step is one that the plain reference allows."""
    states = [state_of(model, each.state.polymers.items(), each.state.species) for each in path]
    for before, after, step in zip(states, states[1:], path[1:], strict=False):
        made = [model.channels[at] for to, at, *_ in steps(model, before) if to == after]
        assert (step.rule, step.backward) in {(each.name, each.backward) for each in made}
    return states


def is_balanced(equation):
    rates = equation.rates()
    if ((rates > 0) != (rates.T > 0)).any():
        return False
    flows = equation.distribution()[:, None] * rates
    return bool(np.allclose(flows, flows.T, rtol=1e-8, atol=0))


@pytest.mark.parametrize("kind", ALL_KINDS)
def test_random_models_against_the_master_equation(kind):
    verdicts = set()
    for seed in range(24):
        equation = random_equation(seed, kind, reversible=0.5 + seed % 2)
        model, result = equation.model, check(equation.model)
        assert result.coverage.startswith(f"all {len(equation.states)} states"), model.text
        assert result.detailed_balance is is_balanced(equation), model.text
        verdicts.add(result.detailed_balance)
        # With too small a budget it may say less, but nothing false.
        assert check(model, max_states=3).detailed_balance is not False or not is_balanced(equation)

        fired = {model.channels[each.channel].name for each in equation.transitions}
        idle = [each.message for each in result.findings if each.kind == "never-fires"]
        named = set(idle[0].partition(": ")[2][:-1].split(", ")) if idle else set()
        assert named == {rule.name for rule in model.rules} - fired

        dead = np.flatnonzero(~equation.rates().any(axis=1))
        ends = [each for each in result.findings if each.kind == "no-way-out"]
        assert bool(ends) == bool(len(dead))
        for each in result.findings:
            states = assert_can_happen(model, each.path)
            assert_can_happen(model, each.cycle)
            if states:
                last = equation.numbers[states[-1]]
                assert len(states) - 1 == equation.distances[last]
                assert each.kind != "no-way-out" or last in dead
        assert_can_happen(model, trace(model, steps=15, seed=seed).path)
    assert verdicts == {True, False}


@pytest.mark.parametrize(("budget", "verdict"), [(None, False), (2, None)])
def test_a_catalyst_with_the_wrong_constant_breaks_balance(budget, verdict):
    assert check(parse(TWO_ROUTES), max_states=budget).detailed_balance is verdict
    assert check(parse(edited(TWO_ROUTES, ("100, 1", "100, 100")))).detailed_balance is True


def test_a_rule_that_never_fires_does_not_break_balance():
    text = "species A = 1\nspecies B = 0\nrule flip: A <-> B @ 1, 1\nrule join: A + B -> 0 @ 1"
    assert check(parse(text)).detailed_balance is True
    assert check(parse(text, A=2)).detailed_balance is False


def test_balance_is_not_tested_if_a_rule_fires_only_beyond_the_budget():
    text = "species A = 0\nrule make: 0 <-> A @ 1, 1\nrule crash: 900 A -> 0 @ 1e-300"
    assert check(parse(text), max_states=500).detailed_balance is None
    assert check(parse(text), max_states=950).detailed_balance is False


def test_a_machine_that_can_go_wrong_shows_its_dead_end():
    result = check(parse(STACKS_WRONG))
    assert (result.coverage, result.held) == ("all 92 states of the population", {})
    end = finding(result, "no-way-out").path[-1]
    assert (end.state.species["Halt"], end.to_dict()["species"]["Halt"]) == (0, 0)


@pytest.mark.parametrize("molecules", [1, 100_000])
def test_a_catalyst_that_cannot_exist_is_not_held(molecules):
    model = parse(edited(TOKEN, ("init [zero]", f"init {molecules} [zero]")))
    result = check(model, max_states=5000)
    assert fault_kinds(result) == {"structure"}
    assert result.held == ({"T": 0} if molecules > 1 else {})
    assert ("assuming" in str(result)) == (molecules > 1)
    with pytest.raises(AssertionError, match="cannot make"):
        assert_steps(model, state=(5, 2), encode=lambda n, k: str(encoders.unary(n, k)))


def test_species_that_are_never_there_together_are_not_held_together():
    more = "species T = 1\nspecies U = 0\nrule flip: T <-> U @ 1, 1\ninit 100000 [slider]\n"
    both = CATALYSED[0], CATALYSED[1].replace("T +", "T + U +")
    assert not check(abacus(both, more=more), max_n=4, max_states=2000).ok
    assert check(abacus(both, more=more, T=2), max_n=4, max_states=2000).held == {"T": 2, "U": 1}


@pytest.mark.parametrize(("a", "b", "resting"), [(30, 4, 15), (5, 0, 1), (1, 100, 28)])
def test_pools_run_dry_as_the_claim_says(a, b, resting):
    result = check(abacus(FINITE, A=a, B=b), max_n=6)
    assert (result.ok, result.resting, result.held) == (True, resting, {})


def test_a_few_counters_share_their_pools():
    model = abacus(FINITE, ("init [slider]", "init 3 [slider]"), A=0, B=4)
    result = check(model, max_n=6)
    assert (result.ok, result.detailed_balance, result.resting) == (True, True, 15)
    wrong = abacus(FINITE, ("init [slider]", "init 3 [slider]"), ("alpha * A", "alpha"), A=1, B=4)
    assert fault_kinds(check(wrong, max_n=6)) == {"thermodynamics"}


def test_a_crowd_is_checked_with_species_held():
    result = check(abacus(FINITE, ("init [slider]", "init 999 [slider]"), A=0, B=500), max_n=6)
    assert (result.ok, result.resting, result.held) == (True, 28, {"A": 1, "B": 500})
    assert "assuming that species stay as held" in str(result)


@pytest.mark.parametrize(("arrow", "ok"), [("<-> U @ 1, 1", True), ("-> U @ 1", False)])
def test_a_step_may_wait_for_a_catalyst_but_not_for_ever(arrow, ok):
    model = abacus(CATALYSED, more=f"species T = 1\nspecies U = 0\nrule off: T {arrow}")
    result = check(model, max_n=4)
    assert fault_kinds(result) == (set() if ok else {"structure"})
    assert ok or "off" in labels(result.faults[0].path)


def test_a_passage_that_loses_its_catalyst_stalls():
    running = "run: [... bead runner ...] <-> [", "run: T + [... bead runner ...] <-> T + ["
    more = "species T = 1\nrule off: T -> 0 @ 1"
    stalls = [
        each for each in check(abacus(running, more=more), max_n=4).faults if each.kind == "stall"
    ]
    assert stalls
    assert_can_happen(abacus(running, more=more), stalls[0].path)


def test_a_step_that_needs_the_others_to_move_midway_is_undecided():
    model = abacus(
        ("A + [... bead slider] <-> B +", "T + A + [... bead slider] <-> T + B +"),
        ("[runner ...] <-> [slider ...]", "U + [runner ...] <-> U + [slider ...]"),
        more="species T = 1\nspecies U = 0\nrule clock: T <-> U @ 1, 1",
    )
    assert fault_kinds(check(model, max_n=3)) == {"incomplete"}


@pytest.mark.parametrize(
    ("rule", "reading", "words"),
    [
        ("[bead bead slider bead] -> [junk] @ 1", "n = -1; k = 1", "X(3,2) -> X(-1,1)"),
        ("[bead slider] <-> [junk] @ 1, 1", "n = -3; k = -1", "X(1,1) -> X(-3,-1)"),
        ("[slider] -> [junk] @ 1", "n = -1; k = 0", "beta step X(-1,0) -> X(0,0)"),
    ],
)
def test_no_step_leaks_below_zero(rule, reading, words):
    result = check(abacus(more=f"monomer junk\nread junk: {reading}\nrule leak: {rule}"), max_n=5)
    assert words in finding(result, "structure").message


@pytest.mark.parametrize(
    ("last", "kind"),
    [("@ 1, beta", None), ("@ 2, beta", "thermodynamics"), ("@ 0, beta", "structure")],
)
def test_the_step_that_crosses_the_bound_is_tested_both_ways(last, kind):
    rungs = [f"rule land{n}: [runner{' bead' * n}] <-> [slider{' bead' * n}] " for n in range(4)]
    rules = "@ 1, beta\n".join(rungs) + last
    result = check(abacus(("rule land: [runner ...] <-> [slider ...] @ 1, beta", rules)), max_n=3)
    assert fault_kinds(result) - {"stall"} == ({kind} if kind else set())


@pytest.mark.parametrize("options", [{"to": "n=4,k=1"}, {"steps": 60, "seed": 3}])
def test_an_achiral_path_keeps_its_orientation(options):
    model = counters.load("unary", n0=1)
    path = trace(model, **options).path
    chiral = parse(edited(model.text, ("achiral\n", "")))
    turned = 0
    for before, after in pairwise(path):
        ends = [each.polymer.codes for each in (before, after)]
        turned += not np.array_equal(ends[1], after.polymer.canonical)
        # The step is a rule as written, either on both polymers as they lie or on both mirrored.
        ways = ends, [model.alphabet.mirror(each) for each in ends]
        pairs = [
            [tuple(chiral.alphabet.monomer[code] for code in each) for each in way] for way in ways
        ]
        assert any(
            frozenset([new]) in {to for _, to in reference.transitions(chiral, old, {})}
            for old, new in pairs
        )
    assert turned


def test_a_trace_of_species_alone():
    model = parse("species A = 3\nspecies B = 0\nrule r: A -> B @ 1")
    assert (trace(model, seed=1).steps, trace(model, seed=1).stop) == (3, "stuck")
    assert labels(trace(model, start="B=1", to="A=0").path) == ["r", "r"]
    assert "A=0, B=3" in str(trace(model, to={"B": 3}))
    with pytest.raises(CountersError, match="never lead"):
        trace(model, to="B=4")


def test_a_trace_of_a_machine_takes_only_steps_that_can_happen():
    model = parse(STACKS_RIGHT)
    assert_can_happen(model, trace(model, steps=200, seed=1).path)
    halted = trace(model, to="Halt=1").path
    assert (len(assert_can_happen(model, halted)), halted[-1].rule) == (15, "halt")
    assert trace(model, to="[bot x(0) x(1) x(1) top(2)]").steps == 11


def test_one_molecule_of_a_crowd_is_traced_with_the_others_supplying_it():
    model = counters.load("coupled-unary")
    path = trace(model, start="n=1,k=1", to="n=7,k=0").path
    assert_can_happen(model, path)
    assert (path[0].reading, path[-1].reading) == ({"n": 1, "k": 1}, {"n": 7, "k": 0})
