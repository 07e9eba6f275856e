"""`check` and `trace` where polymers join, split or lose a tail."""

from collections import Counter

import numpy as np
import pytest
from scipy.stats import chisquare

from counters import ModelError, check, parse, trace
from counters.testing import assert_claims, next_resting
from tests.analysis.examples import fault_kinds, finding
from tests.analysis.test_populations import assert_can_happen, is_balanced
from tests.master_equation import MasterEquation, state_of
from tests.random_models import SPLICING_KINDS, random_equation
from tests.solver.test_joining import CHAINS, chains

pytestmark = pytest.mark.slow  # the search is compiled anew for splices

CLAIMS = """
    claim mass: always count [... A ...] == N * L
    claim one: eventually chains == 1
    claim long: always each count [... A ...] <= N * L
"""
CROSS = """
    monomer a
    monomer b
    monomer c
    species F = 1
    read c: n = n + 1
    rule cross: F + [...1 a ...2] + [...3 b ...4] -> [...1 a ...4] + [...3 b ...2] @ 1
    init [c a c c]
    init [b c]
"""


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize("kind", SPLICING_KINDS)
def test_each_step_of_a_random_model_can_happen(kind, seed):
    equation = random_equation(seed, kind, reversible=0.5 + seed % 2, most=60)
    model, result = equation.model, check(equation.model)
    assert result.detailed_balance is is_balanced(equation)
    walk = trace(model, steps=15, seed=seed)
    for path in [walk.path, *(each.path for each in result.findings)]:
        assert_can_happen(model, path)
    for law in result.conserved:
        assert len({total(law, each) for each in equation.states}) == 1


def total(law, state):
    counts = Counter(dict(state.species))
    for polymer, copies in state.polymers:
        monomers = min(polymer, key=repr)
        names = [f"[{each.kind}]" for each in monomers] + [f"[{each}]" for each in monomers]
        counts["(polymers)"] += copies
        for name in set(names):
            counts[name] += copies * sum(name in (f"[{x.kind}]", f"[{x}]") for x in monomers)
    return sum(weight * counts[name] for name, weight in law.items())


def test_step_growth_balances_and_conserves_its_monomers():
    model = parse(CHAINS + CLAIMS).with_values(N=10)
    result = check(model)
    assert result.coverage == "all 42 states of the population"
    assert (result.detailed_balance, result.conserved) == (True, ({"[A]": 1},))
    assert_claims(model)


def test_a_dropped_tail_conserves_no_monomer():
    text = "monomer a\nmonomer b\nrule cut: [... a ...] -> [... a] @ 1\ninit [a b]"
    assert check(parse(text)).conserved == ({"(polymers)": 1},)


def test_a_failed_claim_has_a_shortest_path():
    result = check(parse(CHAINS + "claim short: always each count [... A ...] < 4"))
    *_, last = path = finding(result, "claim").path
    assert (len(path), str(last.state), len(last.reactants)) == (4, "[A A A A]", 2)


def test_a_population_past_the_budget_is_undecided():
    result = check(parse(CHAINS + CLAIMS).with_values(N=10_000), max_states=500)
    assert set(result.claims.values()) == {"undecided"}
    assert (result.ok, result.complete, result.detailed_balance) == (False, False, None)


def test_the_bound_holds_every_initial_polymer():
    model = parse(CHAINS + "read A: n = n + 1\ninit [A*9]\nclaim c: always chains == 5")
    assert check(model, max_n=2).claims == {"c": "fails"}


def test_what_needs_one_molecule_says_why_not():
    result = check(parse(CHAINS + "claim e: eventually each count [A A] == 1"))
    assert result.claims == {"e": "undecided"} and "rule anneal" in result.faults[0].message
    counter = "include unary\nimplements counter(p, q, alpha * A, beta * B)\ninit [zero]\n"
    with pytest.raises(ModelError, match=r"rule twin .* implements line"):
        check(parse(counter + "rule twin: [zero] -> 2 [zero] @ 1"))
    with pytest.raises(ModelError, match="rule anneal"):
        next_resting(chains(), polymer="[A]")


def test_a_counter_that_drops_a_tail_is_judged():
    counter = "include unary\nimplements counter(p, q, alpha * A, beta * B)\ninit [zero]\n"
    assert check(parse(counter + "rule cut: [zero zero ...] -> [zero] @ 1"), max_n=4).ok
    wrong = parse(counter + "rule cut: [S S S ...] -> [zero] @ 1")
    assert "structure" in fault_kinds(check(wrong, max_n=4))


def test_a_step_with_two_reactants_is_drawn():
    walk = trace(parse(CROSS), steps=5, seed=1)
    assert str(walk).splitlines()[3:] == [
        "1 cross     [c a c c]",
        "               ^",
        "          + [b c]",
        "             ^",
        "         -> [c a c]   n=2   F=0",
        "               ^",
        "          + [b c c]   n=2",
        "             ^",
        "1 rewrite at random, with seed 1; then no rule applies",
    ]
    step = walk.to_dict()["path"][1]
    assert (step["reactant"], step["reactants"]) == ("[c a c c]", ["[c a c c]", "[b c]"])
    assert (step["polymer"], step["products"]) == ("[c a c]", ["[c a c]", "[b c c]"])
    assert step["readings"] == [{"n": 2}] * 2 and step["polymers"] == {"[c a c]": 1, "[b c c]": 1}


def test_a_route_may_end_at_any_polymer():
    assert trace(chains(N=1000), to="[A*6]").steps == 5
    last = trace(chains(N=1), start="[A*60]", to="[A*35]").path[-1]
    assert (last.label, sorted(map(len, last.products))) == ("anneal backwards", [25, 35])


@pytest.mark.parametrize("achiral", [False, True])
def test_a_walk_follows_the_jump_chain(achiral):
    model = chains(achiral, N=5, split=2)
    equation, wrong = MasterEquation(model), MasterEquation(model.with_values(split=4))
    states = [each.state for each in trace(model, steps=2000, seed=1).path]
    visits = [equation.numbers[state_of(model, x.polymers.items(), x.species)] for x in states]
    jumps = np.zeros((len(equation.states),) * 2)
    np.add.at(jumps, (visits[:-1], visits[1:]), 1)

    def fit(rates):
        expected = rates * (jumps.sum(axis=1) / rates.sum(axis=1))[:, None]
        return chisquare(jumps[rates > 0], expected[rates > 0], ddof=len(rates) - 1).pvalue

    assert fit(equation.rates()) > 1e-3 > 1e-6 > fit(wrong.rates())
