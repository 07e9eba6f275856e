"""Time averages: against the run itself event by event, and their errors over many seeds."""

from math import isnan, nan, sqrt

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter

import counters
from counters import CountersError, parse, simulate
from counters.simulation.standard_errors import over_time
from tests.engine.strategies import models
from tests.simulation.histories import count, integral, moments
from tests.simulation.test_until import ADDITIVE, ORDERED, each_engine, observed

EXPRESSIONS = "\nobserve whole = (pairs - P)^2\nobserve own = n * n / (1 + ends)"
SWITCH = """
param a = 1
param b = 3
species Off = 1
species On = 0
rule flip: Off <-> On @ a, b
"""


@pytest.mark.slow
@settings(max_examples=60)
@given(st.booleans().flatmap(models), st.sampled_from([ADDITIVE, ORDERED]), st.integers(0, 99))
def test_an_average_is_the_integral_of_the_trajectory(model, reads, seed):
    model = observed(model, reads + EXPRESSIONS)
    history, end = moments(model, 3, seed, most=25)
    assume(end > 0)
    start = end / 3

    def mean(value, over=lambda at: 1):
        whole = integral(history, start, end, over)
        return integral(history, start, end, value) / whole if whole else nan

    def resting(at):
        return [(each, model.read(each)["n"]) for each in at.polymers if model.read(each)]

    def per_polymer(value):
        return mean(lambda at: sum(value(*x) for x in resting(at)), lambda at: len(resting(at)))

    run = each_engine(model, time=end, average_from=start, seed=seed, samples=4, threads=2)
    expected = {
        "P": mean(lambda at: at.species["P"]),
        "pairs": mean(lambda at: count(model, "pairs", at.polymers)),
        "whole": mean(lambda at: (count(model, "pairs", at.polymers) - at.species["P"]) ** 2),
        "n": per_polymer(lambda _, n: n),
        "own": per_polymer(lambda polymer, n: n * n / (1 + count(model, "ends", [polymer]))),
        "resting": mean(lambda at: len(resting(at)), lambda at: len(at.polymers)),
    }
    found = {name: run.average[name]["mean"] for name in expected}
    assert found == pytest.approx(expected, nan_ok=True, rel=1e-9, abs=1e-9)
    before = [at for at in history if at.time <= start][-1].firings
    for rule, (fired, _) in history[-1].firings.items():
        assert run.flux[rule]["mean"] == pytest.approx((fired - before[rule][0]) / (end - start))


def scores(seeds, time, replicates=1, **values):
    model = parse(SWITCH, **values)
    runs = [
        simulate(model, time=time + 5, average_from=5, samples=2, seed=seed, replicates=replicates)
        for seed in range(seeds)
    ]
    return np.array([list(run.average["On"].values()) for run in runs]).T, runs


@pytest.mark.slow
@pytest.mark.parametrize(("time", "replicates"), [(2000, 1), (60, 1), (30, 4), (3, 20), (3, 200)])
def test_intervals_cover_the_exact_value(time, replicates):
    (means, errors), _ = scores(200, time, replicates)
    told = ~np.isnan(errors)
    assert told.mean() > 0.8
    assert 0.9 <= (abs(means - 0.25) < 1.96 * errors)[told].mean() <= 0.99
    assert (abs(means - 0.25) < errors)[told].mean() < 0.8  # so they are not merely wide


@pytest.mark.slow
@pytest.mark.parametrize("time", [20, 200, 1000, 3000])
def test_a_slow_replicate_is_covered_or_called_too_short(time):
    (means, errors), runs = scores(200, time, a=0.01, b=0.01)
    assert (abs(means - 0.5) > 1.96 * errors).mean() <= 0.07
    assert all(
        "too short" in " ".join(str(run).split())
        for run in runs
        if isnan(run.average["On"]["error"])
    )


def test_the_error_of_two_states():
    (means, errors), [run, *_] = scores(3, 10_000)
    assert errors == pytest.approx([sqrt(2 * 3 / 4**3 / 10_000)] * 3, rel=0.3)
    assert (abs(means - 0.25) < 4 * errors).all()
    assert abs(run.flux["flip"]["mean"]) <= 1e-4 < 10 * run.flux["flip"]["error"]


@pytest.mark.parametrize("memory", [-1, 0, 0.5, 0.7])
def test_errors_of_an_autoregressive_series(memory):
    """-1 stands for the differences of white noise, whose sum is bounded."""
    noise = np.random.default_rng(1).normal(size=(2000, 300))
    series = np.diff(noise) if memory < 0 else lfilter([1], [1, -memory], noise)
    errors = np.array([over_time(each - each.mean()) for each in series])
    covered = (abs(series.sum(axis=1)) < 1.96 * errors)[~np.isnan(errors)].mean()
    assert covered > 0.93 and (memory < 0 or covered < 0.97)
    assert np.isnan(errors).mean() < 0.2


def test_a_transient_is_said_to_drift():
    decay = parse("species X = 100\nrule die: X -> 0 @ 1")
    run = simulate(decay, time=4, average_from=0, replicates=50, seed=1)
    assert abs(run.average["X"]["mean"] - 25 * (1 - np.exp(-4))) < 4 * run.average["X"]["error"]
    assert "drifting" in run.doubts["average of X"] and "drifting" in str(run)


def test_the_exclusion_process():
    run = simulate(
        counters.load("exclusion", L=4), time=2000, average_from=20, molecules=200, seed=1
    )
    flux = run.flux["leave"]
    assert abs(flux["mean"] - 200 / 3) < 4 * flux["error"] < 0.5
    assert run.profile["rho"] == pytest.approx([2 / 3, 23 / 42, 19 / 42, 1 / 3], abs=0.02)
    assert run.doubts == {}


def test_changes_are_averaged_too():
    model = parse(SWITCH + "species F = 2 fixed\nobserve scaled = F * (On + Off)")
    run = simulate(model, time=10, average_from=2, at={1: {"F": 3}, 4: {"F": 7}}, seed=1)
    assert run.average["F"] == {"mean": 6, "error": 0}
    assert run.average["scaled"]["mean"] == pytest.approx(6)


def test_only_what_is_undefined_within_the_window_has_no_average():
    model = parse("species X = 0\nrule make: 0 -> X @ 5\nobserve one = X / X")
    assert simulate(model, time=20, average_from=10, seed=1).average["one"][
        "mean"
    ] == pytest.approx(1)
    run = simulate(model, time=20, average_from=0, seed=1)
    assert run.to_dict()["average"]["one"] == {"mean": None, "error": None}
    assert "undefined" in run.doubts["average of one"]


def test_averaging_must_begin_in_time():
    with pytest.raises(CountersError, match="before the end"):
        simulate(parse(SWITCH), time=5, average_from=5)
    run = simulate(parse(SWITCH), time=50, average_from=40, max_events=3)
    assert "ended before" in str(run)
