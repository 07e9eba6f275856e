"""`solve` against the brute-force master equation, on seeded random models."""

from itertools import pairwise
from math import nan

import numpy as np
import pytest
from pytest import approx

from counters import parse, solve
from tests.master_equation import MasterEquation, state_of
from tests.random_models import KINDS, random_equation

SEEDS = [*range(9), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(9, 150))]


def moments(values, weights):
    if not sum(weights):
        return nan, nan
    mean = np.average(values, weights=weights)
    return mean, np.sqrt(np.average((np.array(values) - mean) ** 2, weights=weights))


def reading(polymer):
    """By the `read` lines of the random models."""
    return sum({"a": 1, "b": 3 * (each.values == ("1",)), "d": 0}[each.kind] for each in polymer)


def pairs(polymer):
    return sum(one.kind == other.kind == "a" for one, other in pairwise(polymer))


def expected_moments(equation, distribution):
    states, model = equation.states, equation.model
    counts = {
        name: [dict(each.species)[name] for each in states] for name in model.changing_species
    }
    expected = {name: moments(values, distribution) for name, values in counts.items()}
    if model.observables:
        held = [
            [(min(each, key=repr), count) for each, count in state.polymers] for state in states
        ]
        totals = [sum(count * pairs(each) for each, count in state) for state in held]
        expected["pairs"] = moments(totals, distribution)
        weights = [
            p * count for p, state in zip(distribution, held, strict=True) for _, count in state
        ]
        expected["n"] = moments([reading(each) for state in held for each, _ in state], weights)
    return expected


def compare(model, equation, time):
    solution, expected = solve(model, time=time), equation.distribution(time)
    assert solution.certified and solution.truncation < 1e-13
    assert solution.withheld.keys() <= {"entropy production"}  # which is tiny near equilibrium
    found = np.zeros(len(expected))
    for index, probability in enumerate(solution.probability):
        state = solution.state(index)
        found[equation.numbers[state_of(model, state.polymers.items(), state.species)]] = (
            probability
        )
    assert found == approx(expected, abs=1e-11)
    for name, (mean, sd) in expected_moments(equation, expected).items():
        assert solution.mean[name] == approx(mean, rel=1e-8, abs=1e-10, nan_ok=True)
        assert solution.sd[name] ** 2 == approx(sd**2, rel=1e-8, abs=1e-10, nan_ok=True)
    for name, both in equation.fluxes(expected).items():
        assert solution.flux[name] == approx(both, rel=1e-8, abs=1e-9)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("kind", KINDS)
def test_a_random_model(kind, seed):
    equation = random_equation(seed, kind, reversible=(0.3, 0.7, 1)[seed % 3])
    for time in (None, 0.4, 3):
        compare(equation.model, equation, time)


@pytest.mark.parametrize("time", [None, 0.4])
@pytest.mark.parametrize("kind", KINDS)
def test_the_comparison_catches_a_wrong_rate(kind, time):
    equation = random_equation(0, kind, reversible=1)
    fluxes = equation.fluxes(equation.distribution(time))
    lines = equation.model.text.splitlines()
    busiest = max(fluxes, key=lambda name: fluxes[name][0])
    [at] = [at for at, line in enumerate(lines) if line.startswith(f"rule {busiest}:")]
    lines[at] = lines[at].replace("@", "@ 1.0001 *")
    wrong = parse("\n".join(lines))
    compare(wrong, MasterEquation(wrong), time)
    with pytest.raises(AssertionError):
        compare(wrong, equation, time)
