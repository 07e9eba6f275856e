"""Runs in which polymers join and split: whole distributions, and all that a run can be asked."""

from collections import Counter
from math import comb, exp, factorial

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from scipy.linalg import expm

import counters
from counters import CountersError, load, parse, resume, simulate, solve
from tests.master_equation import state_of
from tests.random_models import SPLICING_KINDS, random_equation
from tests.simulation.helpers import FITS, MISFITS, fit, histogram, outcome

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("kind", SPLICING_KINDS)
def test_populations_follow_the_master_equation(kind, seed):
    equation = random_equation(seed, kind, most=60)
    model = equation.model
    time = 2 / equation.rates()[0].sum()
    run = simulate(model, time=time, samples=2, replicates=6000, seed=seed)
    counts = Counter(equation.numbers[each] for each in populations(run))
    assert fit(counts, dict(enumerate(equation.distribution(time)))) > FITS
    assert fit(counts, dict(enumerate(equation.distribution(time * 0.6)))) < MISFITS


def populations(run):
    model, systems = run._state.model, run._state.systems
    for at, species in enumerate(systems.species.tolist()):
        kinds = systems.kinds[systems.bounds[at] : systems.bounds[at + 1]]
        codes = (systems.codes[systems.starts[kind] : systems.starts[kind + 1]] for kind in kinds)
        polymers = [(counters.Polymer(model.alphabet, each), 1) for each in codes]
        yield state_of(model, polymers, dict(zip(model.changing_species, species, strict=True)))


def test_step_growth_at_equilibrium():
    def chances(ratio):
        weights = {c: ratio**c * comb(11, c - 1) / factorial(c) for c in range(1, 13)}
        return {c: each / sum(weights.values()) for c, each in weights.items()}

    model = load("step-growth", N=12, join=0.5)
    counts = Counter(
        sum(count for _, count in each.polymers)
        for each in populations(simulate(model, time=10, samples=2, replicates=8000, seed=1))
    )
    assert fit(counts, chances(2)) > FITS > MISFITS > fit(counts, chances(2.4))


def test_joining_alone_gives_florys_distribution():
    run = simulate(load("step-growth", N=200_000, join=1, split=0), time=2e-5, seed=1)
    counts = histogram(run, lambda each: len(each.polymer))

    def flory(x):
        return {j: x ** (j - 1) / (1 + x) ** j for j in range(1, 80)}

    assert fit(counts, flory(4)) > FITS > MISFITS > fit(counts, flory(4.3))


def test_splitting_alone_breaks_each_bond_on_its_own():
    model = load("step-growth", join=0)
    run = simulate(model, time=0.01, molecules=1, init="[A*2000000]", seed=1)
    counts = histogram(run, lambda each: len(each.polymer) // 20)

    def chances(time):
        edges = np.exp(-time * (20 * np.arange(60) - 1).clip(0))
        return dict(enumerate(-np.diff(edges)))

    assert fit(counts, chances(0.01)) > FITS > MISFITS > fit(counts, chances(0.011))
    assert run.mean["chains"][-1] == approx(1 + 1999999 * (1 - exp(-0.01)), rel=0.03)


def test_filaments_follow_their_moment_equations():
    """With the pool held, number P and mass M obey P' = n + k (M - 3P), M' = 2n + 2gP - 2kP."""
    text = "include filaments\nspecies M = pool fixed"
    model = parse(text, pool=1, nucleate=2, grow=5, **{"break": 0.1})
    run = simulate(model, time=3, samples=4, replicates=4000, seed=1)

    def scores(k):
        equations = np.array([[-3 * k, k, 2], [2 * 5 - 2 * k, 0, 4], [0, 0, 0]])
        exact = np.array([expm(equations * time)[:2, 2] for time in run.time[1:]]).T
        mean, sd = (np.array([x[y][1:] for y in ("filaments", "mass")]) for x in (run.mean, run.sd))
        return np.abs(mean - exact) / sd * 4000**0.5

    assert scores(0.1).max() < 4 < 8 < scores(0.12).max()


def test_filaments_conserve_their_monomers():
    run = simulate(load("filaments", pool=20_000, nucleate=1e-10), time=300, seed=1)
    assert (run.mean["M"] + run.mean["mass"] == 20_000).all()
    assert run.firings["break"][0] > 100


def test_a_seed_gives_one_trajectory(tmp_path):
    model = parse("include step-growth\nachiral", N=300, join=0.05)
    options = {"seed": 5, "replicates": 3, "at": {1: {"split": 0.2}}}
    whole = simulate(model, time=4, samples=9, threads=2, **options)
    assert simulate(model, time=4, samples=2, threads=1, **options).final == whole.final
    simulate(model, time=2, samples=5, out=tmp_path / "half.nc", **options)
    assert outcome(resume(tmp_path / "half.nc", time=4)) == outcome(whole)


def test_the_table_engine_says_that_it_cannot():
    with pytest.raises(CountersError, match="table engine cannot run rule bond"):
        simulate(load("step-growth"), time=1, engine="table")
    with pytest.raises(CountersError, match="table engine cannot run rule bond"):
        counters.sweep(load("step-growth"), vary={"N": [5]}, time=1, engine="table")
    assert simulate(load("step-growth", N=5), time=1).engine == "rewrite"


def test_the_time_to_one_chain(tmp_path):
    model = load("step-growth", N=8, join=0.5, split=0)
    options = {"until": "chains == 1", "replicates": 5000, "seed": 1}
    times = np.array(simulate(model, **options).passage["times"])
    rates = np.array([0.5 * c * (c - 1) for c in range(8, 1, -1)])
    weights = [np.prod([b / (b - a) for b in rates if b != a]) for a in rates]

    def cdf(time):
        return 1 - np.exp(-np.outer(time, rates)) @ weights

    assert (1 / rates).sum() == approx((1 - 1 / 8) / 0.5)
    assert stats.kstest(times, cdf).pvalue > FITS > MISFITS > stats.kstest(times * 1.1, cdf).pvalue
    simulate(model, time=1, out=tmp_path / "part.nc", **options)
    assert resume(tmp_path / "part.nc", time=1000).passage["times"] == approx(times, rel=1e-12)


@pytest.mark.parametrize(
    "until", ["length >= 4", "each count [... A A ...] >= 3", "count [A] == 0"]
)
def test_passages_agree_with_the_exact_solution(until):
    model = load("step-growth", N=6, join=0.3)
    found = simulate(model, until=until, replicates=4000, seed=1).passage
    assert abs(found["mean"] - solve(model, until=until).passage["mean"]) < 4 * found["error"]


def test_molecules_that_drop_a_tail_stop_one_by_one():
    model = parse(
        "monomer a\nrule cut: [... a a ...] -> [... a] @ 1\nread a: n = n + 1\ninit [a*700]"
    )
    passage = simulate(model, until="n <= 2", molecules=3000, seed=1).passage
    assert passage["of"] == "molecule"
    assert stats.kstest(passage["times"], "expon", (0, 1 / 2)).pvalue > FITS


def test_averages_and_histories(tmp_path):
    model = load("step-growth", N=4, join=1)
    plain = simulate(model, time=20_000, seed=1)
    run = simulate(model, time=20_000, seed=1, average_from=10, kymograph=tmp_path / "k.png")
    assert run.final == plain.final and run.events == plain.events
    for name, exact in ("chains", 136 / 73), ("length", solve(model).mean["length"]):
        assert abs(run.average[name]["mean"] - exact) < 4 * run.average[name]["error"] < 0.05
    assert {len(each) for each in run.kept["polymers"][0]} == {1, 2, 3, 4}
