"""Observed expressions, profiles and the entropy production, and the models that show them."""

from collections import Counter
from math import exp, isnan, log, sqrt

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq
from scipy.stats import binom

from counters import CountersError, export_model, load, parse, simulate, solve
from counters.export import TARGETS
from tests.random_models import ALL_KINDS, random_equation
from tests.solver.models import reactions

SWITCH = """
monomer a
monomer b
rule flip: [a] <-> [b] @ 1, 3
observe B = count [b]
observe line = 7 + 2 * B - count [a]
observe square = B ^ 2
observe ratio = B / B
init 1 [a]
"""


def test_the_exclusion_process():
    solution = solve(load("exclusion", L=4))
    assert solution.profile["rho"] == approx([2 / 3, 23 / 42, 19 / 42, 1 / 3])
    assert solution.to_xarray().profile.values.tolist() == [solution.profile["rho"]]
    assert solution.mean["density"] == approx(0.5) and "resting" not in str(solution)
    assert isnan(solution.entropy_production) and solution.one_way == ("enter", "hop", "leave")
    assert solve(load("exclusion")).flux["leave"][0] == approx(12 / 42)
    for panel in solution.plot().axes[:2]:
        assert sum(bar.get_height() for bar in panel.patches) == approx(1)
    run = simulate(load("exclusion"), time=100_000, seed=1)
    assert run.firings["leave"][0] / 100_000 == approx(12 / 42, rel=0.01)


def test_copying():
    weight = 2 * exp(-3)
    stalled = solve(load("copying", drive=-3))
    assert stalled.mean["length"] == approx(weight / (1 - weight))
    assert stalled.mean["error"] == approx(weight / 2) and stalled.entropy_production == 0
    on = exp(1)
    error = brentq(lambda e: on / (1 - e) - 1 - 0.05 * (on - e) / e, 0.01, 0.5)
    run = simulate(load("copying"), time=1000, molecules=200, seed=1)
    assert run.mean["length"][-1] / 1000 == approx(on / (1 - error) - 1, rel=0.01)
    assert run.mean["errors"][-1] / run.mean["length"][-1] == approx(error, rel=0.03)


@pytest.mark.parametrize("molecules", [1, 1000])
def test_expressions_are_of_the_whole_population(molecules):
    solution, law = solve(parse(SWITCH), molecules=molecules), binom(molecules, 0.25)
    assert solution.mean["line"] == approx(7 + 3 * law.mean() - molecules)
    assert solution.sd["line"] == approx(3 * law.std())
    assert solution.mean["square"] == approx(law.moment(2))
    assert solution.sd["square"] == approx(sqrt(law.moment(4) - law.moment(2) ** 2))
    assert isnan(solution.mean["ratio"]) and "undefined" in solution.withheld["mean of ratio"]


def test_expressions_of_two_starts_and_of_too_many():
    solution = solve(parse(SWITCH + "init 1 [b]"), molecules=4, times=[0])
    assert [solution.mean[name][0] for name in ("line", "square", "ratio")] == approx([9, 4, 1])
    assert solution.sd["line"][0] == solution.sd["square"][0] == 0
    with pytest.raises(CountersError, match="of all 4"):
        solution.marginal("square")
    assert "--molecules" in solve(parse(SWITCH), molecules=10**6).withheld["mean of square"]


def test_entropy_of_cycles():
    cycle = reactions("A=1 B C", *(f"{x} <-> {y} @ 3, 1" for x, y in ("AB", "BC", "CA")))
    assert solve(cycle).entropy_production == approx(2 * log(3))
    two_ways = reactions("A=1 B", "A <-> B @ 3, 1", "A <-> B @ 1, 3")
    assert solve(two_ways).entropy_production == approx(2 * log(3))
    futile = "species F = 3 fixed\nmonomer a\nrule r: F + [a] <-> [a] @ 1, 1\ninit [a]\n"
    leaky = parse(futile + "rule leak: F <-> 0 @ 1, 1")
    assert solve(leaky, molecules=10).entropy_production == approx(11 * 2 * log(3))
    assert solve(load("binary")).entropy_production == 0


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", ALL_KINDS[:-1])
def test_entropy_of_a_random_model(kind, seed):
    equation = random_equation(seed, kind, reversible=1, most=40)
    for time in (None, 0.5):
        chances, flows = equation.distribution(time), (Counter(), Counter())
        for each in equation.transitions:
            channel, ends = equation.model.channels[each.channel], (each.source, each.target)
            key = channel.rule, ends[::-1] if channel.backward else ends
            flows[channel.backward][key] += chances[each.source] * each.rate
        a, b = np.array([(flows[0][key], flows[1][key]) for key in flows[0]]).T
        found = solve(equation.model, time=time).entropy_production
        assert found == approx((a - b) @ np.log(a / b), rel=1e-7, abs=1e-11)


@pytest.mark.parametrize("target", TARGETS)
def test_an_export_says_what_it_leaves_out(target):
    assert "profiles (density, rho)" in export_model(load("exclusion", L=3), to=target)
