"""Infinite and joint chains whose answers are known."""

from math import e, exp, factorial, isnan, sqrt

import numpy as np
import pytest
from pytest import approx
from scipy.special import softmax
from scipy.stats import binom, poisson

from counters import LimitError, load, parse, solve
from tests.solver.models import pipeline, reactions


def assert_marginal(solution, name, chance_of):
    marginal = solution.marginal(name)
    assert list(marginal.values()) == approx(chance_of(list(marginal)), abs=1e-11)
    assert sum(marginal.values()) == approx(1, abs=1e-11)


@pytest.mark.parametrize("time", [None, 0, 0.7, 1e9])
@pytest.mark.parametrize("rate", [0.5, 300])
def test_birth_and_death(rate, time):
    solution = solve(reactions("A", f"0 <-> A @ {rate}, 1"), time=time)
    mean = rate if time is None else rate * (1 - exp(-time))
    assert_marginal(solution, "A", poisson(mean).pmf)
    assert solution.flux["r0"] == approx((rate, mean))
    assert isnan(solution.mean["resting"])


def test_dimerisation():
    solution = solve(reactions("A=20 D", "2 A <-> D @ 0.3, 2"))
    weights = np.array([0.075**d / factorial(d) / factorial(20 - 2 * d) for d in range(11)])
    assert_marginal(solution, "D", lambda _: weights / weights.sum())
    assert (solution.states, solution.truncation) == (11, 0)


def test_counts_past_32_bits_keep_their_spread():
    solution = solve(reactions("A=9e15 B=5 C", "B <-> A + C @ 9e15, 1"))
    assert solution.sd["A"] == approx(sqrt(5) / 2)


def test_bursts_far_from_the_start():
    solution = solve(reactions("A", "0 -> 3 A @ 5000", "A -> 0 @ 1"))
    assert (solution.mean["A"], solution.sd["A"] ** 2) == approx((15_000, 30_000), rel=1e-11)


def test_gene_expression():
    rules = "0 -> M @ 5", "M -> 0 @ 1", "M -> M + P @ 2", "P -> 0 @ 0.1"
    solution = solve(reactions("M P", *rules))
    assert solution.method == "elimination"
    assert (solution.mean["P"], solution.sd["P"] ** 2) == approx((100, 100 + 200 / 1.1), rel=1e-11)


def test_one_way_flow_in_four_dimensions():
    solution = solve(pipeline(4, 0.5))
    assert solution.method == "bounded iteration"
    assert_marginal(solution, "X3", poisson(0.5).pmf)


TWO_WELLS = ["0 <-> A @ 1, 10", "2 A <-> 3 A @ 0.12, 0.00021"]


@pytest.mark.parametrize("driver", [[], ["X -> Y @ 1", "Y -> Z @ 2", "Z -> X @ 3"]])
def test_a_second_well_behind_a_barrier(driver):
    counts = np.arange(3000)
    births = 1 + 0.06 * counts * (counts - 1)
    deaths = 10 * counts + 0.000035 * counts * (counts - 1) * (counts - 2)
    logs = np.append(0, np.log(births[:-1] / deaths[1:]).cumsum())
    assert logs[:400].min() < -100 and logs[400:].max() > 100
    solution = solve(reactions("A X=1 Y Z", *TWO_WELLS, *driver))
    assert solution.mean["A"] == approx(softmax(logs) @ counts, rel=1e-9, abs=0)


@pytest.mark.parametrize("death", ["A -> 0 @ 10", "2 A -> 0 @ 0.001\nrule more: A -> 0 @ 10"])
def test_a_runaway_behind_a_barrier_has_no_steady_state(death):
    with pytest.raises(LimitError, match="no steady state"):
        solve(reactions("A", "0 -> A @ 1", "2 A -> 3 A @ 0.2", death), max_states=50_000)


@pytest.mark.parametrize(
    "rules",
    [
        ["0 -> A @ 1"],
        ["0 <-> A @ 1, 0"],
        ["A -> 2 A @ 2", "A -> 0 @ 1"],  # which dies out only half the time
        ["A <-> B @ 1, 1", "B -> C @ 1e-20", "C -> 2 C @ 1"],
    ],
)
def test_growth_has_no_steady_state(rules):
    with pytest.raises(LimitError, match="no steady state"):
        solve(reactions("A=1 B C", *rules), max_states=20_000)


def test_an_explosion_has_no_later_distribution():
    with pytest.raises(LimitError, match="no solution at time 5"):
        solve(reactions("A=2", "2 A -> 3 A @ 1"), time=5, max_states=20_000)


@pytest.mark.parametrize("crowding", [0.02, 0.0005])
def test_extinction_however_slow(crowding):
    solution = solve(reactions("A=50", f"A <-> 2 A @ 2, {crowding}", "A -> 0 @ 1"))
    assert (solution.mean["A"], solution.sd["A"], solution.flux["r0"]) == (0, 0, (0, 0))


def test_the_chance_of_fixation():
    solution = solve(reactions("A=3 B=7", "A + B -> 2 A @ 1.2", "A + B -> 2 B @ 1"))
    fixed = (1 - 1.2**-3) / (1 - 1.2**-10)
    assert solution.marginal("A") == approx({0: 1 - fixed, 10: fixed})


@pytest.mark.parametrize("odds", [3, 1e-6])
def test_two_infinite_classes_are_weighed_by_the_start(odds):
    rules = f"S -> L @ {odds}", "S -> R @ 1", "L -> L + A @ 2", "R -> R + 2 A @ 20", "A -> 0 @ 1"
    solution = solve(reactions("S=1 L R A", *rules))
    assert solution.mean["L"] == approx(odds / (odds + 1), rel=1e-11)
    assert solution.mean["A"] == approx((2 * odds + 40) / (odds + 1), rel=1e-11)


def test_a_slow_switch_between_infinite_classes():
    rules = "L -> R @ 1e-15", "L -> L + A @ 2", "R -> R + A @ 9", "A -> 0 @ 1"
    assert solve(reactions("L=1 R A", *rules)).mean["A"] == approx(9)


def test_growth_and_collapse():
    model = parse(
        """
        monomer S
        species Cap = 1
        species Free = 0
        rule grow: Cap + [... S] -> Cap + [... S S] @ 9
        rule collapse: Cap + [... S] -> Free + [... S] @ 1
        rule shrink: Free + [... S S] -> Free + [... S] @ 2
        rule rescue: Free + [S] -> Cap + [S] @ 2
        read S: length = length + 1
        init [S]
        """
    )
    # A cycle grows for a time 1, and then takes a time 5 over its mean length of 10.
    assert solve(model).flux["grow"] == approx((9 / 6, 0), rel=1e-11)


def test_polymers_made_and_destroyed():
    model = parse(
        """
        monomer cell(old: 0 1)
        rule birth: 0 -> [cell(0)] @ 2
        rule age: [cell(0)] -> [cell(1)] @ 1
        rule death: [cell(1)] -> 0 @ 0.25
        read cell(?x): old = ?x
        observe cells = count [cell(_)]
        """
    )
    solution = solve(model)
    assert_marginal(solution, "cells", poisson(10).pmf)
    assert solution.marginal("old") == approx({0: 0.2, 1: 0.8})
    assert solve(model, time=1).mean["cells"] == approx(10 + 2 / 3 / e - 32 / 3 * e**-0.25)


SWITCH = """
    monomer switch(on: 0 1)
    species F = 3 fixed
    rule flip: [switch(0)] <-> [switch(1)] @ 1, 3
    rule idle: F -> 0 @ 2
    read switch(?x): on = ?x
    observe lit = count [switch(1)]
    init 30 [switch(0)]
    init 10 [switch(1)]
"""


def test_independent_molecules_are_solved_for_one():
    solution = solve(parse(SWITCH))
    assert (solution.states, solution.molecules) == (2, 1)
    assert solution.mean == approx({"on": 0.25, "lit": 0.25, "F": 3, "resting": 1})
    assert solution.flux == {"flip": approx((0.75, 0.75)), "idle": approx((6, 0))}


@pytest.mark.parametrize("time", [0, 0.2, None])
def test_many_independent_molecules_agree_with_their_joint_chain(time):
    coupled = parse(SWITCH + "species X = 0\nrule never: 0 -> X @ 0")
    joint, scaled = solve(coupled, time=time), solve(parse(SWITCH), time=time, molecules=40)
    for name in scaled.mean:
        assert (scaled.mean[name], scaled.sd[name]) == approx((joint.mean[name], joint.sd[name]))
    for name in scaled.flux:
        assert scaled.flux[name] == approx(joint.flux[name])
    if time is None:
        assert_marginal(joint, "lit", binom(40, 0.25).pmf)


def test_a_moment_that_the_tail_decides_is_not_given():
    text = """
        monomer S
        rule grow: [... S] <-> [... S S] @ 1, back
        param back = 8
        read S: n = 2 * n + 1
        init [S]
    """
    assert solve(parse(text)).mean["n"] == approx(4 / 3)
    heavy = solve(parse(text, back=3))
    assert heavy.mean["n"] == approx(3) and isnan(heavy.sd["n"])
    assert isnan(solve(parse(text, back=1.5)).mean["n"])


def test_a_tight_budget_reports_what_it_leaves_out():
    model = reactions("A", "0 <-> A @ 10, 1")
    solution = solve(model, max_states=48)
    assert poisson(10).sf(solution.states - 1) < solution.truncation < 1e-9
    with pytest.raises(LimitError, match="budget of 30 states"):
        solve(model, max_states=30)


@pytest.mark.parametrize("time", [None, 50])
def test_a_large_population_is_refused_with_advice(time):
    spent = []
    with pytest.raises(LimitError, match=r"1,000 polymers, M0 = 1000(.|\n)*--molecules and --set"):
        solve(load("coupled-unary"), time=time, max_states=500_000, progress=spent.append)
    assert 0 < max(spent) < 0.5


@pytest.mark.slow
def test_a_hundred_thousand_molecules_decay_within_a_narrow_window():
    solution = solve(parse("species X = 100000\nrule d: X -> 0 @ 1"), time=1)
    found = {count: each for count, each in solution.marginal("X").items() if each > 1e-20}
    assert list(found.values()) == approx(binom.pmf(list(found), 100_000, exp(-1)), rel=1e-8)
    assert solution.method == "uniformisation" and len(found) > 2000
