"""Sweeps on this machine."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
import xarray

from counters import CountersError, Interrupted, load, parse, simulate, sweep

GRID = {"b": [0.1, 0.3], "n0": [-2, 0, 3]}
OPTIONS = {"time": 20, "samples": 3, "molecules": 40, "replicates": 2}


def test_each_point_is_the_run_with_its_seed():
    dataset = sweep(load("unary"), vary=GRID, seed=1, **OPTIONS).to_xarray()
    assert dataset["n"].dims == ("b", "n0", "time")
    assert len(np.unique(dataset["seed"])) == 6
    point = dataset.sel(b=0.3, n0=-2)
    run = simulate(load("unary", b=0.3, n0=-2), seed=int(point["seed"]), **OPTIONS)
    assert point["n"].values.tolist() == run.mean["n"].tolist()
    assert point["firings"].sel(rule="neg_step").values.tolist() == list(run.firings["neg_step"])
    alone = sweep(load("unary"), vary={"n0": [-2], "b": [0.3]}, seed=1, threads=1, **OPTIONS)
    assert alone.to_xarray().sel(b=0.3, n0=-2).equals(point)


def test_solving_with_a_point_that_fails(tmp_path):
    vary = {"n0": [10, -3.5], "b": [0.1, 2]}
    result = sweep(load("unary"), vary=vary, out=tmp_path / "grid.nc")
    assert [point.values["b"] for point in result.failures] == [2, 2]
    dataset = xarray.load_dataset(tmp_path / "grid.nc")
    assert dataset["n"].sel(b=0.1).values == pytest.approx([10.62357921, -4.541575743])
    assert dataset["n"].sel(b=2).isnull().all()
    assert dataset["certified"].sel(b=0.1).values.tolist() == [0, 0]
    point = result.to_dict()["points"][0]
    assert point["certified"] is False and point["withheld"] == {}
    assert "with n0=10, b=2" in dataset["error"].sel(b=2, n0=10).item()
    assert len(result.plot().axes) == 2


def test_an_interrupted_sweep_goes_on(tmp_path):
    def interrupt(fraction):
        if fraction == 0.5:
            raise KeyboardInterrupt

    options = {"vary": GRID, "out": tmp_path / "grid.csv", **OPTIONS}
    with pytest.raises(Interrupted) as caught:
        sweep(load("unary"), progress=interrupt, **options)
    assert len(caught.value.result.failures) == 3
    journal = tmp_path / "grid.csv.journal"
    journal.write_bytes(journal.read_bytes()[:-9])  # as a kill in mid-write would leave it

    resumed = sweep(load("unary"), **options)
    assert (resumed.reused, resumed.seed) == (2, caught.value.result.seed)
    unbroken = sweep(load("unary"), vary=GRID, seed=resumed.seed, **OPTIONS)
    assert resumed.to_xarray().identical(unbroken.to_xarray())
    assert not journal.exists()


def test_points_of_another_model_are_not_reused(tmp_path):
    options = {"vary": {"b": [0.1, 2]}, "out": tmp_path / "grid.csv", "seed": 1, **OPTIONS}
    assert [sweep(load("unary", n0=n0), **options).reused for n0 in (1, 2, 1)] == [0, 0, 1]


def test_a_varied_species_keeps_its_series():
    model = parse("param time = 1\nspecies X = 1\nrule r: X -> 0 @ time")
    dataset = sweep(model, vary={"X": [5, 9], "time": [0]}, time=1, samples=2).to_xarray()
    assert dataset["X.mean"].sel({"X": 9, "param.time": 0}).values.tolist() == [9, 9]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"vary": {}}, "vary must map"),
        ({"vary": {"no": [1]}}, "did you mean 'n0'"),
        ({"vary": {"b": []}}, "one or more"),
        ({"vary": {"b": [0, 1, 0, 2]}}, "decimal"),
        ({"vary": {"b": range(1000), "n0": range(1000)}}, "too many points"),
        ({"vary": GRID, "replicates": 2}, "no replicates"),
        ({"vary": GRID, "time": 1, "samples": 0}, "samples"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(CountersError, match=message):
        sweep(load("unary"), **arguments)


def test_the_command(cli, tmp_path):
    arguments = ["--vary", "b=0.1,5", "--vary", "n0=0,1", "--time", 5, "--samples", 2, "--json"]
    done = cli("sweep", "unary", *arguments, "--out", "grid.csv", status=2)
    assert "2 of 4 points failed" in done.stderr
    first = json.loads(done.stdout)["points"][0]
    rows = list(csv.DictReader((tmp_path / "grid.csv").read_text().splitlines()))
    assert [bool(row["error"]) for row in rows] == [False] * 4 + [True] * 2
    assert (float(rows[1]["time"]), float(rows[1]["n"])) == (5, first["mean"]["n"][-1])


def test_a_journal_from_the_first_release_is_taken_up(tmp_path):
    journal = Path(__file__).with_name("version-1.journal")
    (tmp_path / "out.csv.journal").write_bytes(journal.read_bytes())
    model = parse("species A = 5\nparam k = 1\nrule r: A -> 0 @ k")
    result = sweep(model, vary={"k": [1, 2]}, time=1, samples=2, out=tmp_path / "out.csv")
    assert (result.reused, result.seed) == (1, 3)


@pytest.mark.slow
def test_a_current_against_a_rate(cli, tmp_path):
    """At L = 1 the current is 1 / (1/alpha + 1/beta)."""
    model = "exclusion", "--set", "L=1", "--vary", "alpha=0.5,1,3"
    exact = cli("sweep", *model, "--out", "exact.csv", "--plot", "exact.png")
    cli("sweep", *model, "--time", 1e5, "--average-from", 10, "--seed", 1, "--out", "run.csv")
    solved, simulated = (
        list(csv.DictReader((tmp_path / name).read_text().splitlines()))
        for name in ("exact.csv", "run.csv")
    )
    assert "flux enter" in exact.stdout and "flux hop" not in exact.stdout
    currents = {"0.5": 1 / 3, "1.0": 1 / 2, "3.0": 3 / 4}
    assert {row["alpha"]: float(row["flux.enter"]) for row in solved} == pytest.approx(currents)
    for row in simulated:
        error = float(row["flux.leave.error"])
        assert abs(float(row["flux.leave"]) - currents[row["alpha"]]) < 4 * error < 0.02


def test_a_passage_time_against_a_rate():
    model = parse("param k = 1\nspecies X = 0\nrule make: 0 -> X @ k")
    options = {"vary": {"k": [1, 4]}, "until": "X >= 9"}
    exact = sweep(model, **options)
    assert exact.to_xarray()["passage.mean"].values == pytest.approx([9, 9 / 4])
    assert exact.to_xarray()["passage.sd"].values == pytest.approx([3, 3 / 4])
    assert "passage time" in [panel.get_ylabel() for panel in exact.plot().axes]
    drawn = sweep(model, time=100, replicates=400, seed=1, **options).to_xarray()
    assert drawn["passage.error"].values == pytest.approx([3 / 20, 3 / 80], rel=0.15)
    assert (abs(drawn["passage.mean"] - [9, 9 / 4]) < 4 * drawn["passage.error"]).all()


def test_a_net_flux_lost_in_rounding_is_not_shown():
    model = parse(
        "param e = 0\nmonomer a\nmonomer b\nmonomer c\ninit [a]\nrule x: [a] <-> [b] @ 1 + e, 1\n"
        "rule y: [b] <-> [c] @ 1, 1\nrule z: [c] <-> [a] @ 1, 1"
    )
    currents = sweep(model, vary={"e": [0, 1e-4]}).to_xarray()["flux.y"].values
    assert currents.tolist() == pytest.approx([0, 1e-4 / (9 + 3e-4)], rel=1e-5, abs=0)
