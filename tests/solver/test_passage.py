"""`solve` with `until` and `times`, against closed forms and the plain master equation."""

import csv
import json
from math import exp, isnan, sqrt

import numpy as np
import pytest
import xarray
from pytest import approx
from scipy.linalg import expm
from scipy.stats import gamma

from counters import CountersError, LimitError, load, parse, solve
from tests.random_models import ALL_KINDS, random_equation
from tests.solver.models import chain, reactions
from tests.solver.test_random_models import pairs, reading

SEEDS = [0, 1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(2, 30))]


def walk(up, down, start=0):
    return parse(
        f"monomer S\nrule step: [... ] <-> [... S] @ {up}, {down}\n"
        f"read S: n = n + 1\ninit [S*{start}]"
    )


def figures(model, until, **options):
    passage = solve(model, until=until, **options).passage
    return passage["reached"], passage["mean"], passage["sd"]


@pytest.mark.parametrize(
    ("name", "mean", "sd"),
    [("unary", 1398.167448, 902.802906), ("binary", 22568.02322, 14696.06294)],
)
def test_the_counters(name, mean, sd):
    assert figures(load(name), "n >= 10") == approx((1, mean, sd), rel=1e-9)


@pytest.mark.slow
def test_a_time_long_after_the_passage():
    found = figures(load("binary"), "n >= 10", time=1e7)
    assert found == approx((1, 22568.02322, 14696.06294), rel=1e-9)


@pytest.mark.parametrize(
    "until", ["n == 10", "n ^ 2 >= 100", "log(n) >= log(10)", "2 ^ 70 + n > 2 ^ 70 + 9"]
)
def test_a_reflected_walk(until):
    assert figures(walk(0.75, 0.25), until)[1] == approx(19 + 3**-10, rel=1e-12)


def test_a_rare_event():
    assert figures(walk(0.25, 0.75), "n == 64")[1] == approx(3.0**65 - 3 - 128, rel=1e-11)


def test_an_escape():
    solution = solve(walk(0.75, 0.25, 5), until="n == 0")
    found = [solution.passage[key] for key in ("reached", "mean", "sd")]
    assert found == approx([3**-5, 10, sqrt(40)], rel=1e-10)
    assert not solution.certified and isnan(solution.mean["n"])
    with pytest.raises(LimitError, match="left first"):
        solve(walk(0.75, 0.25, 5), until="n == 0 or n == 1e7", max_states=50_000)


def test_an_infinite_mean_is_withheld():
    solution = solve(walk(1, 1, 1), until="n == 0", max_states=50_000)
    assert {"passage reached", "passage mean", "passage sd"} <= solution.withheld.keys()


def test_at_once_sometimes_and_never():
    model = chain(3, {(0, 1): 1, (0, 2): 3})
    assert figures(model, "state == 0") == figures(model, "state == 0", time=2) == (1, 0, 0)
    assert figures(model, "state == 1") == approx((0.25, 0.25, 0.25))
    for time in (None, 2):
        assert figures(model, "state > 2", time=time) == approx((0, np.nan, np.nan), nan_ok=True)


@pytest.mark.parametrize("last", [0.5, 30, 1e7])
def test_the_distribution_of_a_sum_of_waits(last):
    passage = solve(walk(1, 0), until="n >= 20", times=[last / 2, last]).passage
    chance, first, second = (gamma.cdf(last, 20 + k) * [1, 20, 420][k] for k in range(3))
    assert passage["cdf"] == approx(gamma.cdf(passage["time"], 20), rel=1e-8, abs=0)
    assert passage["mean"] == approx(first / chance, rel=1e-8)
    assert passage["sd"] == approx(sqrt(second / chance - (first / chance) ** 2), rel=1e-7)


def test_a_population_of_independent_molecules():
    model = parse("monomer a\nmonomer b\nrule r: [a] -> [b] @ 1\ninit 3 [a]")
    assert figures(model, "count [b] == 3")[1] == approx(1 + 1 / 2 + 1 / 3)
    each = solve(model, until="each count [b] == 1", molecules=10**6)
    assert each.passage["mean"] == approx(1) and each.passage["of"] == "molecule"
    with pytest.raises(LimitError, match=r"(?s)each.*--molecules.*run --until"):
        solve(load("unary"), until="count [... S ...] > 900", max_states=2000)


def test_molecules_that_compete_freeze_and_die():
    text = "species F = 1\nmonomer a\nmonomer b\nrule r: F + [a] -> [b] @ 1\ninit 2 [a]\n"
    model = parse(text + "rule back: [b] -> F + [a] @ 5\nrule die: [a] -> 0 @ 1")
    # The fuel is taken first, at rate 4, or after a death, at rate 2 more; then it is never freed.
    mean = (0.5 * 0.25 + 0.25 * 0.75) / 0.75
    assert figures(model, "each count [b] > 0")[:2] == approx((0.375, mean))
    assert figures(model, "each count [b] > 0", time=60)[:2] == approx((0.375, mean))
    with pytest.raises(CountersError, match="names F"):
        solve(model, until="each count [b] > F")


def test_the_first_polymer_made_stops_the_population():
    model = parse("monomer a\nmonomer b\nrule make: 0 -> [a] @ 1\nrule r: [a] -> [b] @ 1")
    passage = solve(model, until="each count [b] > 0", times=[2]).passage
    assert passage["of"] == "population" and passage["cdf"] == approx([1 - exp(-1 - exp(-2))])


def reference(equation, shares, frozen, time):
    """The moments of the time at which `shares` is gained, with Van Loan's block exponential."""
    size = len(shares)
    rates = np.zeros((size, size))
    for each in equation.transitions:
        if not frozen(each):
            rates[each.source, each.target] += each.rate
    generator = rates - np.diag(rates.sum(axis=1))
    if time is None:  # over the states that can still gain, with inverse powers of the generator
        gains = (rates * (shares - shares[:, None])).sum(axis=1)
        live = np.linalg.matrix_power((rates > 0) + np.eye(size), size) @ gains > 0
        inverse, start = np.linalg.inv(-generator[live][:, live]), np.eye(size)[0, live]
        powers = [start @ np.linalg.matrix_power(inverse, k) @ gains[live] for k in (1, 2, 3)]
        return shares[0] + powers[0], powers[1], 2 * powers[2]
    blocks = np.kron(np.eye(3), generator) + np.kron(np.eye(3, k=1), np.eye(size))
    gains = np.kron(np.eye(3), (generator @ shares)[:, None])
    whole = np.block([[blocks, gains], [np.zeros((3, 3 * size + 3))]])
    chance, first, second = expm(whole * time)[0, -3:] * [1, 1, 2] + [shares[0], 0, 0]
    return chance, first, second


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("kind", ALL_KINDS)
def test_a_random_model(kind, seed):
    equation = random_equation(seed, kind, most=40)
    model, states = equation.model, equation.states
    polymers = [[(min(x, key=repr), count) for x, count in each.polymers] for each in states]
    values = [
        dict(state.species)["P"] + sum(count * pairs(x) for x, count in held)
        for state, held in zip(states, polymers, strict=True)
    ]
    met = np.equal(values, values[-1]) * 1.0
    text = f"P{' + pairs' * (kind != 'species')} == {values[-1]}"
    cases = [(text, met, lambda step: met[step.source])]
    if kind != "species" and not (model.makes_polymers or model.pairs_polymers):
        goal = max(reading(x) for held in polymers for x, _ in held)
        total = sum(count for _, count in polymers[0])
        done = np.array([sum(n for x, n in held if reading(x) == goal) for held in polymers])

        def frozen(step):
            return step.lost is not None and reading(min(step.lost, key=repr)) == goal

        cases.append((f"n == {goal}", done / total, frozen))
    for until, shares, stopped in cases:
        for time in (1.5, None):
            chance, first, second = reference(equation, shares, stopped, time)
            reached, mean, sd = figures(model, until, time=time)
            assert reached == approx(chance, abs=1e-9)
            if chance > 1e-6:
                found = reached * mean, reached * (sd**2 + mean**2)
                assert found == approx((first, second), rel=1e-8, abs=1e-9)


def test_times_agree_with_the_closed_form():
    solution = solve(reactions("X", "0 <-> X @ 5, 1"), times="0,0.1,1,1e6")
    mean = 5 * -np.expm1(-solution.time)
    assert solution.mean["X"] == approx(mean) and solution.sd["X"] ** 2 == approx(mean)
    assert solution.flux["r0"][1] == approx(mean)
    assert solution.entropy_production[1:3] == approx(
        ((5 - mean) * np.log(5 / mean.clip(1e-9)))[1:3]
    )


def test_the_outputs(cli, tmp_path):
    options = "--until", "n >= 3", "--times", "log:1:100:3"
    report = json.loads(cli("solve", "unary", *options, "--json", "--out", "a.csv").stdout)
    rows = list(csv.DictReader((tmp_path / "a.csv").read_text().splitlines()))
    assert [float(row["cdf"]) for row in rows] == report["passage"]["cdf"]
    solution = solve(load("unary"), until="n >= 3", times=[1, 10, 100])
    solution.save(tmp_path / "a.nc")
    dataset = xarray.load_dataset(tmp_path / "a.nc")
    assert dataset["mean"].sel(quantity="n").values.tolist() == report["mean"]["n"]
    assert dataset.passage_mean == report["passage"]["mean"] and "reached" in str(solution)
    survival = solution.plot().axes[0]
    assert survival.get_xscale() == "log"
    assert survival.lines[0].get_ydata() == approx(1 - dataset.cdf.values)
