"""Schedules, stops, limits and results."""

import json

import attrs
import numpy as np
import pytest

from counters import CountersError, LimitError, bench, limits, load, parse, simulate
from tests.simulation.helpers import outcome

DECAY = "param k = 1\nparam start = 50\nspecies X = start\nrule decay: X -> 0 @ k"


def test_a_result_has_the_promised_shape():
    run = simulate(load("binary"), time=0.3, samples=4, replicates=2, molecules=1e2, seed=1)
    assert run.time.tolist() == [0, 0.1, 0.2, 0.3]
    assert list(run.mean) == list(run.sd) == ["n", "k", "resting", "A", "B", "B2"]
    assert sum(each.count for each in run.final) == 200
    assert sum(map(sum, run.firings.values())) == run.events > 0
    resting = [(each.reading["n"], each.count) for each in run.final if each.reading]
    assert run.mean["resting"][-1] == sum(count for _, count in resting) / 200
    assert run.mean["n"][-1] == pytest.approx(np.repeat(*zip(*resting, strict=True)).mean())
    assert run.sd["n"][-1] == pytest.approx(np.repeat(*zip(*resting, strict=True)).std())
    with pytest.raises(attrs.exceptions.FrozenInstanceError):
        run.seed = 2


def test_a_drawn_seed_repeats_the_run():
    run = simulate(load("unary"), time=10)
    assert outcome(simulate(load("unary"), time=10, seed=run.seed)) == outcome(run)


def test_molecules_are_split_as_the_init_lines_are():
    model = parse("monomer a\ninit 30 [a]\ninit 10 [a a]")
    run = simulate(model, time=1, molecules=1000)
    assert [(str(each.polymer), each.count) for each in run.final] == [("[a]", 750), ("[a a]", 250)]
    [only] = simulate(model, time=1, init="[a*9]").final
    assert (str(only.polymer), only.count) == ("[a*9]", 40)


@pytest.mark.parametrize(
    "text", ["achiral", "monomer a\ninit [a]", "species X = 0\nrule r: X -> 0 @ 1"]
)
def test_a_model_in_which_nothing_can_fire(text, engine):
    run = simulate(parse(text), time=1e300, engine=engine)
    assert (run.stop, run.events, len(run.time), run.reached) == ("standstill", 0, 101, 1e300)
    assert "standstill" in str(run)
    assert run.plot().axes
    assert run.to_xarray().sizes["time"] == 101


def test_a_change_revives_a_standstill(engine):
    at = {100: {"X": 7, "k": 0}, 150: {"k": 1}, 500: {"X": 1}}
    run = simulate(parse(DECAY), time=200, samples=9, at=at, seed=1, engine=engine)
    assert run.mean["X"].tolist() == [50, 0, 0, 0, 7, 7, 7, 0, 0]
    assert (run.events, run.stop) == (57, "standstill")
    assert "from time 500 on have not been made" in str(run)


def test_a_param_does_not_refill_a_finite_species():
    model = parse(f"{DECAY}\nspecies C = start\nspecies F = start fixed")
    run = simulate(model, time=200, samples=3, at={150: {"start": 9}}, seed=1)
    assert [run.mean[name][-1] for name in "XCF"] == [0, 50, 9]


@pytest.mark.parametrize("name", ["unary", "coupled-unary"])
def test_max_events_is_exact_and_the_same_everywhere(name):
    runs = [
        simulate(load(name), time=1e9, max_events=12_345, seed=1, engine=engine, threads=threads)
        for engine, threads in [("table", 1), ("rewrite", 3)]
    ]
    assert (runs[0].events, runs[0].stop) == (12_345, "max-events")
    assert outcome(runs[0]) == outcome(runs[1])
    whole = simulate(load(name), time=runs[0].reached, seed=1)
    assert whole.final == runs[0].final


def test_readings_past_64_bits_are_exact():
    n = 2**200 + 1
    digits = " ".join(f"pair({bit},0,q,Z)" for bit in f"{n:b}")
    run = simulate(load("binary"), time=0, init=f"[{digits} cap(pos,idle)]")
    assert run.final[0].reading == {"n": n, "k": 0}
    assert (run.mean["n"][0], run.sd["n"][0]) == (float(n), 0)
    assert run.to_xarray()["final_reading"][0, 0] == float(n)


def test_large_counts_do_not_overflow(engine):
    model = parse("species X = 4e15\nspecies Y = 0\nrule r: 3 X -> Y @ 1e-44")
    run = simulate(model, time=10, replicates=2, seed=1, engine=engine)
    assert run.events == pytest.approx(2 * 10 * 1e-44 * 4e15**3 / 6, rel=0.1)
    assert run.mean["X"][-1] + 3 * run.mean["Y"][-1] == 4e15


@pytest.mark.parametrize(
    ("text", "time", "cause"),
    [
        (f"species X = {2**53 - 500}\nrule r: 0 -> X @ 1", 1000, "a species grew"),
        ("monomer a\nmonomer b\nrule r: [... b] -> [... a*63 b] @ 1\ninit [b]", 1e6, "a polymer"),
        pytest.param(
            "monomer a\nrule r: 0 -> [a] @ 1", 1e8, "the polymers", marks=pytest.mark.slow
        ),
    ],
)
def test_growth_stops_at_its_limit_with_the_samples_so_far(text, time, cause):
    with pytest.warns(match=cause):
        run = simulate(parse(text), time=time, samples=11, seed=1)
    assert run.stop == "limit"
    assert 1 < len(run.time) < 11


def test_a_total_rate_that_overflows_is_refused():
    with pytest.raises(LimitError, match="total rate"):
        simulate(parse("species X = 1e15\nrule r: 100 X -> 101 X @ 1"), time=1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"time": -1}, "time must be"),
        ({"time": float("nan")}, "time must be"),
        ({"samples": 1}, "samples must be"),
        ({"samples": 10**12}, "too many samples"),
        ({"molecules": 10**15}, "too many molecules"),
        ({"molecules": 10**6, "replicates": 10**6}, "too many molecules"),
        ({"molecules": limits.MOLECULES, "init": "[mark(pos)> S*1000]"}, "too many monomers"),
        ({"replicates": 0}, "replicates must be"),
        ({"threads": 0}, "threads must be"),
        ({"seed": -1}, "seed must be"),
        ({"engine": "tabel"}, "did you mean 'table'"),
        ({"init": "[mork]"}, "did you mean 'mark'"),
        ({"at": {5: {"n00": 1}}}, "at time 5: .* did you mean 'n0'"),
        ({"at": {1e9: {"b": 3}}}, "at time 1e.09: .* negative"),
        ({"at": [5]}, "at must map"),
        ({"out": "no/such/folder.nc"}, "no folder"),
        ({"out": "run.txt"}, "must end in"),
    ],
)
def test_bad_arguments_are_refused_before_the_run(arguments, message):
    with pytest.raises(CountersError, match=message):
        simulate(load("unary"), **{"time": 1e15, **arguments})


def test_names_that_clash_stay_apart(tmp_path):
    model = parse("""
        species time = 1
        species n = 2
        species n_sd = 3
        species resting = 4
        species _hidden = 5
        monomer a
        read a: n = 6
        rule r: _hidden -> 0 @ 0
        init [a]
    """)
    run = simulate(model, time=1, samples=2, out=tmp_path / "run.csv")
    header, first, _ = (tmp_path / "run.csv").read_text().splitlines()
    row = dict(zip(header.split(","), map(float, first.split(",")), strict=True))
    expected = {
        "time": 0,
        "time.mean": 1,
        "species.n": 2,
        "n_sd": 3,
        "resting": 1,
        "n": 6,
        "n.sd": 0,
    }
    assert row.items() >= expected.items()
    assert {name: float(run.to_xarray()[name][0]) for name in expected} == expected
    legends = [
        text.get_text() for each in run.plot().axes for text in each.get_legend().get_texts()
    ]
    assert " _hidden" in legends


def test_the_plot_draws_the_theory_for_the_last_params():
    run = simulate(load("unary"), time=100, at={50: {"n0": -3.5}}, seed=1)
    [theory] = run.plot().axes[-1].lines
    assert theory.get_xdata() @ theory.get_ydata() == pytest.approx(-4.541575743, abs=1e-3)
    assert not simulate(load("unary", b=-0.1), time=1).plot().axes[-1].lines


def test_bench_times_every_engine():
    result = bench(load("unary"), seconds=0.02)
    engines = json.loads(json.dumps(result.to_dict()))["engines"]
    assert [each["used"] for each in engines.values()] == ["table", "rewrite", "table"]
    assert all(each["events"] > 20_000 for each in engines.values())
    assert bench(parse(DECAY), engine="table").engines["table"].events == 50
