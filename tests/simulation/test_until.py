"""First passage: against the run itself event by event, and against closed forms."""

import json
from math import isnan

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import counters
from counters import CountersError, parse, simulate
from tests.engine.strategies import models
from tests.simulation.helpers import FITS, MISFITS, outcome
from tests.simulation.histories import count, first_time, moments

OBSERVED = "\nobserve pairs = count [... a a ...]\nobserve ends = count [... b(_)]\n"
ADDITIVE = "read a: n = n + 1\nread b(?x): n = n + 2 - 3 * ?x"
ORDERED = "read a: n = n + 1\nread b(_): n = 3 - n\nread <d: none"
WALK = """
param up = 0.75
monomer s
rule step: [... ] <-> [... s] @ up, 0.25
read s: n = n + 1
init 1 []
"""


def observed(model, reads):
    return parse(model.text + OBSERVED + reads)


def same_time(found, expected):
    return isnan(found) if isnan(expected) else found == expected


def each_engine(model, **options):
    runs = [simulate(model, engine=each, **options) for each in ("rewrite", "table")]
    assert outcome(runs[0]) == outcome(runs[1])
    return runs[0]


@pytest.mark.slow
@settings(max_examples=60)
@given(st.booleans().flatmap(models), st.integers(0, 99), st.integers(1, 30))
def test_a_population_stops_at_the_very_event(model, seed, event):
    model = observed(model, "")
    history, end = moments(model, 3, seed, most=30)

    def value(at):
        pairs, ends = (count(model, name, at.polymers) for name in ("pairs", "ends"))
        return pairs - 2 * ends + 5 * at.species["P"]

    goal = value(history[event % len(history)])
    run = each_engine(
        model, time=end, until=f"pairs - 2 * ends + 5 * P == {goal}", seed=seed, threads=2
    )
    [stopped] = [at for at in history if at.time == first_time(history, lambda x: value(x) == goal)]
    assert run.passage["times"].tolist() == [stopped.time]
    assert (run.firings, run.stop) == (stopped.firings, "until")


@pytest.mark.slow
@settings(max_examples=60)
@given(models(), st.sampled_from([ADDITIVE, ORDERED]), st.integers(0, 99), st.integers(0, 4))
def test_each_molecule_stops_at_the_very_event(model, reads, seed, goal):
    model = observed(model, reads)
    history, end = moments(model, 3, seed, most=30)
    run = each_engine(model, time=end, until=f"n + pairs == {goal}", seed=seed)
    for index, found in enumerate(run.passage["times"]):

        def meets(at, index=index):
            reading = model.read(at.polymers[index])
            return reading and reading["n"] + count(model, "pairs", [at.polymers[index]]) == goal

        assert same_time(found, first_time(history, meets))


@pytest.mark.slow
@settings(max_examples=60)
@given(
    models(coupled=True),
    st.sampled_from([ADDITIVE, ORDERED]),
    st.integers(0, 99),
    st.integers(0, 6),
)
def test_the_first_of_coupled_molecules_stops_at_the_very_event(model, reads, seed, goal):
    model = observed(model, reads)
    history, end = moments(model, 3, seed, most=30)
    run = each_engine(model, time=end, until=f"n + P == {goal}", seed=seed, keep=9, max_events=200)

    def meets(polymer, species):
        return (reading := model.read(polymer)) and reading["n"] + species["P"] == goal

    expected = first_time(history, lambda at: any(meets(x, at.species) for x in at.polymers))
    assert same_time(np.fmin.reduce(run.passage["times"]), expected)
    assert run.passage["of"] == ("population" if model.makes_polymers else "molecule")
    if not model.makes_polymers:
        for time, polymers in zip(run.passage["times"], run.kept["polymers"], strict=True):
            assert len({x for at, x in zip(run.time, polymers, strict=True) if at >= time}) <= 1


FUELLED = """
species Fuel = 70
monomer s
monomer tip
rule grow: Fuel + [... tip] -> [... s tip] @ 0.02
rule melt: [s tip] -> 0 @ 0.3
read s: n = n + 1
init 40 [tip]
"""


def test_a_stopped_molecule_takes_no_more_fuel(engine):
    """It must do just what a molecule does that has no rule for going on."""
    capped = FUELLED.replace("rule grow: Fuel + [... tip] -> [... s tip] @ 0.02", "".join(
        f"rule grow{n}: Fuel + [{'s ' * n}tip] -> [{'s ' * n}s tip] @ 0.02\n" for n in range(2)
    ))  # fmt: skip
    options = {"time": 50, "seed": 1, "replicates": 3, "engine": engine, "keep": 120}
    run, plain = (
        simulate(parse(FUELLED), until="n >= 2", **options),
        simulate(parse(capped), **options),
    )
    assert run.kept["polymers"] == plain.kept["polymers"]
    arrived = run.kept["readings"]["n"] == 2
    assert 0 < run.passage["reached"] < 1
    assert np.array_equal(arrived, run.passage["times"][:, None] <= run.time)


def walk_cdf(times, up):
    from scipy.linalg import expm

    rates = np.diag([up] * 10, 1) + np.diag([0.25] * 9 + [0], -1)
    step = expm((rates - np.diag(rates.sum(axis=1))) * 0.05)
    states = [np.eye(11)[0]]
    for _ in range(4000):
        states.append(states[-1] @ step)
    return np.interp(times, 0.05 * np.arange(4001), np.array(states)[:, 10])


@pytest.mark.parametrize(
    ("until", "size"), [("n >= 10", "molecules"), ("count [... s ...] == 10", "replicates")]
)
def test_the_walk_has_its_distribution(until, size, engine):
    run = simulate(parse(WALK), until=until, seed=1, engine=engine, **{size: 20_000})
    times = run.passage["times"]
    assert stats.kstest(times, lambda t: walk_cdf(t, 0.75)).pvalue > FITS
    assert stats.kstest(times, lambda t: walk_cdf(t, 0.78)).pvalue < MISFITS
    assert abs(run.passage["mean"] - (19 + 3**-10)) < 4 * run.passage["error"]
    assert (run.reached, run.time.tolist()) == (times.max(), [0, times.max()])


@pytest.mark.parametrize(
    ("name", "mean", "sd"),
    [("unary", 1398.167448, 902.802906), ("binary", 22568.02322, 14696.06294)],
)
def test_the_counters_reach_ten(name, mean, sd):
    found = simulate(counters.load(name), until="n >= 10", molecules=2000, seed=1).passage
    assert abs(found["mean"] - mean) < 4 * found["error"]
    assert found["sd"] == pytest.approx(sd, rel=0.1)


def test_a_change_can_meet_the_condition_and_never_restarts_what_has_stopped(engine):
    model = parse(WALK + "param goal = 3")
    at = {4: {"goal": 100}, 8: {"goal": 1}}
    run = simulate(
        model, until="n >= goal", time=30, at=at, molecules=500, seed=2, keep=500, engine=engine
    )
    times, final = run.passage["times"], run.kept["readings"]["n"][:, -1]
    assert (final[times < 4] == 3).all() and (final[times > 8] == 1).all()
    assert not ((times > 4) & (times < 8)).any()
    assert min((times < 4).sum(), (times == 8).sum(), (times > 8).sum()) > 5


def test_a_change_leaves_the_species_of_a_stopped_replicate(engine):
    model = parse("species X = 5\nrule die: X -> 0 @ 1")
    run = simulate(
        model, until="X == 0", at={2: {"X": 50}}, time=2, replicates=50, seed=1, engine=engine
    )
    assert np.array_equal(run.final_species["X"] == 50, np.isnan(run.passage["times"]))
    assert 0 < run.passage["reached"] < 1


def test_a_run_with_no_end_stops_at_a_standstill():
    model = parse("species X = 1\nspecies Y = 0\nrule a: X -> Y @ 1\nrule b: X -> 0 @ 3")
    run = simulate(model, until="Y > 0", replicates=4000, seed=1)
    assert run.stop == "standstill"
    assert run.passage["reached"] == pytest.approx(0.25, abs=0.03)
    assert None in run.to_dict()["passage"]["times"]
    assert "of those that did" in str(run)


def test_a_condition_that_holds_at_the_start_gives_time_0():
    run = simulate(parse(WALK), until="n == 0", molecules=3)
    assert (run.passage["times"].tolist(), run.events, run.time.tolist()) == ([0, 0, 0], 0, [0])


def test_samples_span_a_run_whose_end_is_not_given():
    bare = simulate(parse(WALK), until="n >= 10", molecules=5, seed=1, at={3: {"up": 2}})
    run = simulate(parse(WALK), until="n >= 10", molecules=5, seed=1, at={3: {"up": 2}}, samples=11)
    assert np.array_equal(run.passage["times"], bare.passage["times"])
    assert run.time == pytest.approx(np.linspace(0, bare.reached, 11))


def test_a_long_polymer_is_not_read_at_every_event():
    run = simulate(parse(WALK, up=100), until="n >= 1000000", seed=1, engine="rewrite")
    assert len(run.final[0].polymer) == 1_000_000


def test_a_journal_grows_to_fit_a_burst(monkeypatch):
    options = {"until": "count [... s ...] >= 3000", "molecules": 300, "replicates": 3, "seed": 1}
    expected = simulate(parse(WALK), threads=1, **options)
    monkeypatch.setattr("counters.simulation.watching._FIRST_ROWS", 7)
    assert outcome(simulate(parse(WALK), threads=2, **options)) == outcome(expected)
    assert sum(each.count * len(each.polymer) for each in expected.final) == 9000


@pytest.mark.parametrize(
    ("until", "x"),
    [("X^2 > 50", 8), ("not sqrt(X) < 3", 9), ("log(X) / log(2) > 2.1 and X != 5", 6),
     ("max(X, 2, 3) - min(X, 4) == 3 and X > 0", 7), ("exp(X) > 20 or X < 0", 3),
     ("abs(-X) * tanh(X) >= 3.9", 4), ("atanh(X / 100) >= 0.1", 10), ("X / 0 > 1", 1)],
)  # fmt: skip
def test_every_operation(until, x):
    run = simulate(parse("species X = 0\nrule make: 0 -> X @ 1"), until=until, time=1000)
    assert run.final_species["X"].tolist() == [x]


def test_a_comparison_that_floats_cannot_decide_is_a_limit():
    model = parse("species X = 1e9\nrule make: 0 -> X @ 1")
    with pytest.raises(CountersError, match=r"2\^53"):
        simulate(model, until="X * X == 1000000002000000001", time=9)
    assert simulate(model, until="X * X < 5", time=9).stop == "time"


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "time, times or until"),
        ({"until": "m > 3"}, "unknown register"),
        ({"until": "n = 3"}, "=="),
        ({"until": 3}, "as text"),
        ({"until": "n > 3", "molecules": 0}, "has none"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(CountersError, match=words):
        simulate(parse(WALK), **options)


def test_the_command(cli, tmp_path):
    done = cli("run", "unary", "--until", "n >= 3", "--molecules", 20, "--json", "--plot", "a.png")
    passage = json.loads(done.stdout)["passage"]
    assert (len(passage["times"]), passage["reached"]) == (20, 1)
    assert (tmp_path / "a.png").exists()
