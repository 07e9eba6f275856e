"""`solve` where polymers join, split or lose a tail: closed forms, and the master equation."""

from math import comb, exp, factorial

import numpy as np
import pytest
from pytest import approx
from scipy.stats import binom, poisson

from counters import LimitError, parse, solve, sweep
from counters.statespace.network import network_of
from counters.statespace.search import population_search
from counters.statespace.states import initial_state
from tests.master_equation import MasterEquation
from tests.random_models import SPLICING_KINDS, random_equation
from tests.solver.models import reactions
from tests.solver.test_random_models import compare

pytestmark = pytest.mark.slow  # the search is compiled anew for splices

SEEDS = range(50)
CHAINS = """
    monomer A
    param N = 4
    param L = 1
    param join = 1
    param split = 1
    rule anneal: [... A] + [A ...] <-> [... A A ...] @ join, split
    observe chains = count [... A]
    init N [A*L]
"""
DIMERS = """
    monomer A
    rule flow: 0 <-> [A] @ 3, 1
    rule pair: 2 [A] <-> [A A] @ 1, 2
    observe monomers = count [A]
    observe dimers = count [A A]
"""


def chains(achiral=False, **values):
    """If it is achiral, `chains` counts both ends of each."""
    return parse(CHAINS + "achiral" * achiral).with_values(**values)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("kind", SPLICING_KINDS)
def test_a_random_model(kind, seed):
    equation = random_equation(seed, kind, reversible=(0.3, 0.7, 1)[seed % 3], most=60)
    for time in (None, 0.4):
        compare(equation.model, equation, time)


def test_the_comparison_catches_a_wrong_rate():
    with pytest.raises(AssertionError):
        compare(chains(join=1.0001), MasterEquation(chains()), None)


@pytest.mark.parametrize("achiral", [False, True])
def test_the_time_to_one_chain(achiral):
    """With c chains the next join comes at c (c - 1) r, or twice that if either end will do."""
    model = chains(achiral, N=12, join=0.5, split=0)
    passage = solve(model, until=f"chains == {1 + achiral}").passage
    rates = np.array([c * (c - 1) * 0.5 * (1 + achiral) for c in range(2, 13)])
    assert passage["mean"] == approx((1 - 1 / 12) / 0.5 / (1 + achiral))
    assert passage["sd"] ** 2 == approx((rates**-2).sum())


def test_a_condition_on_one_molecule_stops_the_population():
    passage = solve(chains(N=5), until="each count [... A ...] >= 2").passage
    assert (passage["of"], passage["mean"]) == ("population", approx(1 / 20))


@pytest.mark.parametrize("achiral", [False, True])
def test_each_bond_breaks_on_its_own(achiral):
    solution = solve(chains(achiral, N=1, L=14, join=0, split=0.7), times=[0.5, 2])
    broken = -np.expm1(-0.7 * solution.time)
    assert solution.mean["chains"] == approx((1 + 13 * broken) * (1 + achiral))
    assert list(solution.marginal("chains").values()) == approx(binom.pmf(range(14), 13, broken[1]))


@pytest.mark.parametrize(("n", "partitions", "ratio"), [(4, 5, 1), (40, 37_338, 2.5)])
def test_the_number_of_chains(n, partitions, ratio):
    solution = solve(chains(split=ratio), molecules=n)
    weights = {c: ratio**c * comb(n - 1, c - 1) / factorial(c) for c in range(1, n + 1)}
    expected = {c: each / sum(weights.values()) for c, each in weights.items()}
    assert solution.marginal("chains") == approx(expected, rel=1e-9, abs=0)
    assert (solution.states, solution.certified, solution.truncation) == (partitions, True, 0)
    assert solution.flux["anneal"] == approx([ratio * (n - solution.mean["chains"])] * 2)
    assert solution.entropy_production == 0


def test_an_exact_sweep():
    rows = sweep(chains(), vary={"N": [2, 4]}).to_xarray()
    assert rows["chains"].values == approx([4 / 3, 136 / 73])


def test_a_polymer_never_reacts_with_itself():
    text = (
        "monomer a\nmonomer b\nrule r: [... a ...] + [... b ...] -> [... b ...] + [... b ...] @ 1"
    )
    assert solve(parse(f"{text}\ninit [a b]")).states == 1
    start = solve(parse(f"{text}\ninit 2 [a a b]\ninit [b b b a]"), time=0)
    assert start.flux["r"][0] == approx(5 * 5 - (2 + 2 + 3))


def test_a_profile_is_over_all_the_pieces():
    model = parse(CHAINS + "observe rho = profile [... A ...]").with_values(N=2)
    assert solve(model).profile["rho"] == approx([1, 0.5])  # [A A] has 2/3, of 4/3 chains in all


def test_molecules_that_drop_a_tail_are_solved_as_one():
    """The first of the bonds to have broken sets the length."""
    model = parse(
        "monomer a\nrule cut: [... a a ...] -> [... a] @ 1\nread a: n = n + 1\ninit [a*9]"
    )
    solution, whole = solve(model, time=0.3, molecules=10**6), exp(-0.3)
    expected = {n: whole ** (n - 1) * (1 - whole * (n < 9)) for n in range(1, 10)}
    assert solution.states == 9 and solution.marginal("n") == approx(expected)
    assert solve(model, until="n <= 2").passage["mean"] == approx(1 / 2)


def test_an_endless_chain_of_a_few_polymers():
    solution = solve(parse(DIMERS))
    for name, mean in ("monomers", 3), ("dimers", 3**2 / 2 / 2):
        found = solution.marginal(name)
        assert list(found.values()) == approx(poisson.pmf(list(found), mean), abs=1e-12)


def test_a_truncation_is_proved_as_it_is_for_species():
    solution = solve(parse(DIMERS + "rule leak: [A A] -> 0 @ 1"))
    plain = solve(reactions("M D", "0 <-> M @ 3, 1", "2 M <-> D @ 1, 2", "D -> 0 @ 1"))
    assert solution.certified and solution.mean["dimers"] == approx(plain.mean["D"], rel=1e-12)


def test_the_network_has_pairs_that_have_not_met():
    model = parse(DIMERS + "rule eat: [A A] + [A A] -> [A] @ 5")
    search = population_search(model, initial_state(model, []), max_states=5)
    graph = search.exhaust()
    assert graph.table.members.toarray()[graph.order, 1].max(initial=0) < 2
    network = network_of(search, graph)
    rows = np.column_stack([network.reactants, network.changes, network.rates]).tolist()
    assert [2, 0, -2, 1, 1] in rows
    assert network.whole and [0, 2, 1, -2, 5] in rows


def test_polymers_that_copy_themselves():
    """A Yule process is geometric, and has no steady state."""
    model = parse("monomer A\nrule r: [A] -> [A] + [A] @ 1\nobserve x = count [A]\ninit [A]")
    assert solve(model, time=2).marginal("x")[5] == approx(exp(-2) * (1 - exp(-2)) ** 4)
    with pytest.raises(LimitError, match="no steady state"):
        solve(model, max_states=10_000)


def test_too_many_monomers_are_refused():
    with pytest.raises(LimitError, match="The chain is finite"):
        solve(chains(N=1000), max_states=20_000)
