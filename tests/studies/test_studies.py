import csv
import json
from functools import cache
from math import isnan

import numpy as np
import pytest
from pytest import approx
from scipy.stats import chi2

import counters
from counters import CountersError, LimitError
from counters.studies.catalogue import DESIGNS
from counters.studies.lab import Lab

QUICK = {
    "equilibrium": {"b": 0.3, "n0": 2, "molecules": 1000},
    "adaptation": {"b": 0.3, "n0": -2, "molecules": 200},
    "overhead": {"molecules": 300},
    "fixed-chain": {"b": 0.3, "n0": 1, "time": 1e5},
    "sustained": {"b": 0.3, "n0": 1, "time": 5e4},
    "geared": {"b": 0.1, "molecules": 200, "time": 1e5},
    "resources": {"b": 0.05, "capacity": 5, "load": 40, "molecules": 200},
}
SLOW = ("geared", "resources", "adaptation", "overhead", "sustained")
NAMES = [pytest.param(name, marks=[pytest.mark.slow] * (name in SLOW)) for name in DESIGNS]


@cache
def quick(name):
    return counters.study(name, seed=1, **QUICK[name])


def rows_of(result):
    return [row for table in result.tables.values() for row in table.rows]


def deviations(result):
    """How many standard errors each simulated value is from the best value beside it."""
    return np.array(
        [
            (row.simulated - (row.theory if isnan(row.exact) else row.exact)) / row.error
            for row in rows_of(result)
            if row.error > 0
        ]
    )


def is_noise(scores):
    # Neighbouring rows are correlated and some errors come from 12 runs, hence the allowance.
    return abs(scores).max() < 5 and scores @ scores < 1.5 * chi2.ppf(0.999, len(scores))


@pytest.mark.parametrize("name", NAMES)
def test_simulation_agrees_within_its_error_bars(name):
    scores = deviations(quick(name))
    assert len(scores) >= 8
    assert is_noise(scores)
    assert scores.std() > 0.3  # and the bars are not simply too wide


@pytest.mark.slow
@pytest.mark.parametrize("name", DESIGNS)
def test_so_it_does_at_the_defaults(name):
    assert is_noise(deviations(counters.study(name, seed=2)))


def test_a_wrong_rate_shows(monkeypatch):
    class Skewed(Lab):
        def simulate(self, model, **options):
            return super().simulate(model.with_values(p=model.values["p"] * 1.03), **options)

    monkeypatch.setattr("counters.studies.catalogue.Lab", Skewed)
    assert not is_noise(deviations(counters.study("fixed-chain", seed=1, **QUICK["fixed-chain"])))


@pytest.mark.parametrize("name", [each for each in NAMES if each.values != ("adaptation",)])
def test_the_exact_solution_is_the_closed_form(name):
    both = [row for row in rows_of(quick(name)) if not isnan(row.theory + row.exact)]
    assert both
    for row in both:
        finite_size = 0.07 if row.case == "isobaric" else 1e-7
        assert row.exact == approx(row.theory, rel=finite_size, abs=1e-14)


@pytest.mark.parametrize(
    ("name", "powers"),
    [
        ("overhead", [0.5, 1]),
        ("adaptation", [-2, -3]),
        ("resources", [-2, -1.5, -2, -2]),
    ],
)
@pytest.mark.slow
def test_fitted_exponents(name, powers):
    assert [row.theory for row in quick(name).tables["exponents"].rows] == approx(powers, abs=0.04)


@pytest.mark.slow
def test_the_counters_follow_through_a_change_of_sign():
    rows = quick("adaptation").tables["arrival"].rows
    assert [np.sign(row.simulated) for row in rows] == [-1, 1, -1]
    assert [row.exact for row in rows] == approx([row.theory for row in rows], rel=0.05)


@pytest.mark.slow
def test_only_the_sustained_scheme_drives_at_every_cost():
    printed, sustained, chain = quick("sustained").tables["current"].cases.values()
    assert [row.exact for row in printed] == approx([0] * len(printed), abs=1e-15)
    assert min(row.exact for row in sustained) > 0 > chain[-1].exact


@pytest.mark.slow
def test_the_gear_keeps_the_counter_active_and_still_drives():
    tables = quick("geared").tables
    assert [row.theory for row in tables["exponents"].rows] == approx([0.5, 0], abs=0.04)
    assert [row.exact for row in tables["current exponents"].rows] == approx([2, 1], abs=0.15)
    assert tables["active"].cases["m near 1 / b"][0].theory == approx(0.658939661)
    assert min(row.exact for row in tables["driving"].rows) > 0
    times = {row.x: row.theory for row in tables["adapting"].rows}
    assert times[101] / times[51] == approx(101 / 51, rel=0.1)


@pytest.mark.parametrize("name", NAMES)
def test_every_study_prints_and_draws(name):
    result = quick(name)
    assert "nan" not in str(result).split()
    as_json = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert list(as_json["tables"]) == list(result.tables)
    panels = result.plot().axes
    assert len(panels) == sum(bool(table.variable) for table in result.tables.values()) > 0
    for panel in panels:
        assert panel.get_xlabel() and panel.get_ylabel() and panel.get_legend()


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("equilibrum", {}, "did you mean 'equilibrium'"),
        ("equilibrium", {"molecule": 5}, "did you mean 'molecules'"),
        ("equilibrium", {"b": 0}, "b must be >= 0.005"),
        ("equilibrium", {"molecules": 100.5}, "whole number"),
        ("fixed-chain", {"n0": float("nan")}, "finite number"),
        ("resources", {"seed": -1}, "seed must"),
    ],
)
def test_bad_settings_are_refused(name, settings, message):
    with pytest.raises(CountersError, match=message):
        counters.study(name, **settings)


@pytest.mark.parametrize("name", ["equilibrium", "adaptation"])
def test_hopeless_settings_are_refused_before_the_work(name):
    with pytest.raises(LimitError, match="events"):
        counters.study(name, b=0.9, n0=200)


def test_the_command_writes_what_python_returns(cli, tmp_path):
    settings = [f"--set={name}={value}" for name, value in QUICK["fixed-chain"].items()]
    outputs = ["--out", "rows.csv", "--plot", "figure.png", "--json"]
    printed = json.loads(cli("study", "fixed-chain", "--seed", 1, *settings, *outputs).stdout)
    assert printed == quick("fixed-chain").to_dict()
    assert (tmp_path / "figure.png").read_bytes().startswith(b"\x89PNG")
    saved = list(csv.DictReader((tmp_path / "rows.csv").read_text().splitlines()))
    expected = [row.theory for row in rows_of(quick("fixed-chain"))]
    assert [float(row["theory"]) for row in saved] == expected


def test_the_command_lists_and_refuses(cli):
    listed = json.loads(cli("study", "--json").stdout)["studies"]
    assert [each["name"] for each in listed] == list(DESIGNS)
    assert "unknown setting" in cli("study", "overhead", "--set", "seed=1", status=2).stderr
    assert "cannot write" in cli("study", "overhead", "--out", "no/rows.csv", status=2).stderr
