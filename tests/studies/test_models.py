"""The paper's systems as shipped, against the closed forms."""

from math import exp

import numpy as np
import pytest
from pytest import approx

import counters
from counters import load, solve, theory
from counters.studies.lab import net
from counters.studies.sustained import solve_sustained

N_STEPS = {
    "coupled-unary": ["pos_step", "pos_base", "neg_base", "neg_step"],
    "coupled-binary": ["n_term_pos", "n_term_neg"],
}


def assert_is_the_chain(solution, b, n0):
    closed, found = theory.steady_state(b, n0=n0), solution.marginal("n", "k")
    assert list(found.values()) == approx([exp(closed.log_pi(*state)) for state in found])
    assert sum(exp(closed.log_pi(*state)) for state in found) == approx(1)


@pytest.mark.parametrize("n", [0, 1, 4, 9])
@pytest.mark.parametrize("n0", [-2, 2.5])
def test_the_fixed_chain_carries_the_papers_current(n, n0):
    model = counters.load("fixed-chain", b=0.2, n=n, n0=n0, A=3, B=3, **{"lambda": 0.5})
    expected = theory.fixed_chain_current(0.2, n=n, n0=n0, rate=3, speed=0.5)
    assert net(counters.solve(model).flux, ["drive"]) == approx(expected, rel=1e-9)


@pytest.mark.parametrize("n0", [-3.5, 0, 10])
def test_one_monon_and_one_counter_have_the_product_form(n0):
    solution = counters.solve(counters.load("coupled-unary", monons=1, n0=n0))
    closed, phases = theory.steady_state(0.1, n0=n0 - 1), theory.monon_phases(0.1)
    assert_is_the_chain(solution, 0.1, n0 - 1)
    assert [solution.mean[name] for name in ("M0", "M1", "M2")] == approx(phases)
    gross = sum(solution.flux[rule][0] for rule in N_STEPS["coupled-unary"])
    assert gross == approx(solution.model.values["alpha"] * phases[1] * closed.top)


@pytest.mark.parametrize("name", N_STEPS)
@pytest.mark.parametrize("n0", [-2, 4])
def test_the_scheme_as_printed_carries_no_current(name, n0):
    solution = counters.solve(counters.load(name, b=0.3, n0=n0, monons=2, counters=1))
    assert_is_the_chain(solution, 0.3, n0 - 1)
    for rule in N_STEPS[name]:
        forward, backward = solution.flux[rule]
        assert forward == approx(backward, rel=1e-9, abs=0)
        assert forward > 0


def test_finite_pools_weigh_each_n_by_its_arrangements():
    model = counters.load("coupled-unary-finite", b=0.3, n0=2, monons=1, A=3, B=4)
    solution, closed = counters.solve(model), theory.steady_state(0.3, n0=1)
    found = solution.marginal("n")
    assert list(found) == list(range(-3, 5))
    factorial = np.cumprod([1, *range(1, 8)])
    free = dict(zip(closed.n.tolist(), closed.probability, strict=True))
    weights = np.array([free[n] / (factorial[3 + n] * factorial[4 - n]) for n in found])
    assert list(found.values()) == approx(weights / weights.sum())


def test_a_binary_n_step_keeps_its_monon_and_reactant_bound():
    model = counters.load("coupled-binary-finite", monons=40, A=300, B=300, B2=60)
    run = counters.simulate(model, time=200, seed=1)
    polymers = [str(each.polymer) for each in run.final for _ in range(each.count)]
    stepping = sum(any(head in text for head in ("nL", "nR", "pL", "pR")) for text in polymers)
    last = {name: values[-1] for name, values in run.mean.items()}
    assert stepping > 0
    assert last["M0"] + last["M1"] + last["M2"] + stepping == 40
    assert last["A"] + last["B"] + stepping == 600
    assert last["B2"] + sum(text.count("pair") for text in polymers) == 60 > last["B2"]


@pytest.mark.parametrize("n0", [-3, 2])
def test_without_mona_sustained_is_a_plain_counter(n0):
    model = counters.load("sustained", monons=0, n0=n0)
    assert_is_the_chain(counters.solve(model), 0.1, n0)


@pytest.mark.parametrize("b", [0.02, 0.3])
def test_the_pools_give_up_what_the_closed_forms_say(b):
    def mean(name, register, **values):
        return counters.solve(counters.load(name, b=b, **values)).mean[register]

    assert 1 - mean("free-klona", "X", pool=50) / 50 == approx(theory.free_fraction(b))
    taken = 1 - mean("carriers", "load", capacity=7) / 3.5
    assert taken == approx(theory.bounded_fraction(b, capacity=7))
    assert mean("carriers-unbounded", "load") == approx(theory.least_load(b))


def test_a_negative_bias_returns_the_resource():
    solution = counters.solve(counters.load("carriers", b=-0.1, capacity=6))
    assert solution.mean["load"] / 3 - 1 == approx(theory.bounded_fraction(0.1, capacity=6))


@pytest.mark.parametrize(
    ("b", "n0", "m", "top", "mean", "current"),
    [
        (0.1, 0, 1, 0.36458521, 0, 7.55101999e-3),
        (0.1, 0, 11, 0.671629313, 0, 1.70628261e-2),
        (0.1, 10, 11, 0.204287498, 10.0677637, 1.13745223e-3),
    ],
)
def test_the_geared_counter_by_its_rules_and_in_closed_form(b, n0, m, top, mean, current):
    state = theory.steady_state(b, n0=n0, m=m)
    assert (state.top, state.mean) == approx((top, mean), rel=1e-7)
    idle = solve(load("geared", b=b, n0=n0, m=m, monons=0))
    likely = {at: each for at, each in idle.marginal("n", "k").items() if each > 1e-9}
    assert likely == approx({at: exp(state.log_pi(*at)) for at in likely}, rel=1e-6)
    driven = solve(load("geared", b=b, n0=n0, m=m, monons=1))
    assert net(driven.flux, ["drive"]) == approx(current, rel=1e-7)
    assert solve_sustained(b, n0, m)[2] == approx(current, rel=1e-6)


def test_a_gear_of_one_tooth_is_the_sustained_scheme():
    values = {"b": 0.3, "n0": -2, "monons": 1}
    geared, sustained = solve(load("geared", m=1, **values)), solve(load("sustained", **values))
    assert geared.marginal("n", "k") == approx(sustained.marginal("n", "k"))
    assert geared.flux["drive"] == approx(sustained.flux["drive"])
