"""Arguments, the result's methods, and the command."""

import csv
import json
import pickle
import signal
import subprocess
import sys
import time

import pytest
import xarray
from attrs.exceptions import FrozenInstanceError
from pytest import approx

from counters import CountersError, load, parse, solve
from tests.conftest import COMMAND, ENVIRONMENT
from tests.solver.models import reactions


@pytest.fixture(scope="module")
def binary():
    return solve(load("binary"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"time": -1}, "time must be"),
        ({"time": float("nan")}, "time must be"),
        ({"molecules": 1.5}, "molecules must be"),
        ({"max_states": 0}, "max_states must be"),
        ({"max_states": 10**12}, "the limit is"),
        ({"init": "[zer]"}, "did you mean 'zero'"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(CountersError, match=message):
        solve(load("unary"), **options)


def test_bad_marginals(binary):
    with pytest.raises(CountersError, match="did you mean 'n'"):
        binary.marginal("N")
    with pytest.raises(CountersError, match="not both"):
        binary.marginal("n", "A")


def test_a_solution_is_frozen_and_travels(binary):
    with pytest.raises(FrozenInstanceError):
        binary.states = 0
    with pytest.raises(ValueError, match="read-only"):
        binary.log_probability[0] = 0
    copy = pickle.loads(pickle.dumps(binary))
    assert copy.to_dict() == binary.to_dict() and copy.state(-1) == binary.state(-1)


def test_the_table_of_states(binary, tmp_path):
    binary.save(tmp_path / "states.csv")
    binary.save(tmp_path / "states.nc")
    rows = list(csv.DictReader((tmp_path / "states.csv").read_text().splitlines()))
    dataset = xarray.load_dataset(tmp_path / "states.nc")
    assert [row["state"] for row in rows] == dataset.state.values.tolist()
    assert rows[5]["state"] == str(binary.state(5))
    resting = sum(float(row["probability"]) for row in rows if row["n"])
    assert resting == approx(binary.mean["resting"])
    assert (dataset.n * dataset.probability).sum() / resting == approx(binary.mean["n"])
    assert dataset.flux.sel(rule="k_init").values.tolist() == list(binary.flux["k_init"])


@pytest.mark.parametrize(
    "model",
    [
        parse("param x = 1"),
        reactions("state=2 probability", "state <-> probability @ 1, 2"),
        parse("monomer S\nread S: mean = 2 * mean + 1\ninit [S*2000]\ninit [S*3]"),
        parse("monomer S\nrule end: [S] -> 0 @ 1\nread S: n = 1\ninit [S]"),
    ],
)
def test_odd_models_print_save_and_plot(model, tmp_path):
    solution = solve(model)
    assert "steady state" in str(solution)
    for name in ("states.csv", "states.nc"):
        solution.save(tmp_path / name)
    assert xarray.load_dataset(tmp_path / "states.nc").probability.sum() == approx(1)
    labels = [each.get_xlabel() for each in solution.plot().axes]
    fires = any(map(any, solution.flux.values()))
    assert ("firings per unit time" in labels) == fires == ("forward" in str(solution))


def test_the_command(cli, tmp_path):
    arguments = "--time", "100", "--set", "n0=10", "--molecules", "1e3", "--init", "[zero]"
    done = cli("solve", "unary", *arguments, "--out", "a.csv", "--plot", "a.svg", "--json")
    report = json.loads(done.stdout)
    assert report["mean"]["n"] == approx(4.580163) and report["molecules"] == 1000
    assert {"states", "sd", "flux", "truncation", "residual"} <= report.keys()
    assert len((tmp_path / "a.csv").read_text().splitlines()) == report["states"] + 1
    assert "probability" in (tmp_path / "a.svg").read_text()


def test_the_command_refuses(cli):
    done = cli("solve", "unary", "--set", "b=-0.1", "--max-states", "1e4", "--json", status=2)
    assert "no steady state" in done.stderr and not done.stdout
    assert "no folder" in cli("solve", "unary", "--out", "nowhere/a.csv", status=2).stderr


def test_ctrl_c(tmp_path):
    arguments = ["solve", "binary", "--set", "b=0", "--max-states", "3e7", "--out", "a.csv"]
    options = {"cwd": tmp_path, "env": ENVIRONMENT, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*COMMAND, *arguments], **options) as process:
        time.sleep(3)
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.communicate()[1]
    assert process.returncode == 130 and not list(tmp_path.iterdir())


@pytest.mark.slow
def test_ctrl_c_is_answered_while_python_cannot_run():
    script = (
        "import time; from counters.cli.interrupting import interruptibly\n"
        "def work(): time.sleep(15); print(flush=True); sum(range(10**15))\n"
        "interruptibly(work)"
    )
    options = {"env": ENVIRONMENT, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script], **options) as process:
        process.stdout.readline()
        time.sleep(0.5)
        process.send_signal(signal.SIGINT)
        try:
            assert process.wait(60) == 130
        finally:
            process.kill()
