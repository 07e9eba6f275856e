"""Options, files and the kernel cache, as a user meets them."""

import csv
import json
import subprocess
import sys

import netCDF4
import pytest
import typer

import counters
from counters import CountersError, parse, simulate
from counters.arguments import listed_times
from counters.cli.options import count_option, parse_number
from counters.cli.sweep import _parse_grid
from tests.conftest import COMMAND, ENVIRONMENT

GREEK = "monomer α\nrule größer: [α] -> [α α] @ 1\ninit [α]"
KERNEL = "from counters.engine.streams import new_streams; print(new_streams(1, 1))"


def test_options_take_arithmetic(cli, tmp_path):
    options = ["--set", "b=1/10", "--seed", "1e3", "--at", "1/2:n0=n0+2", "--plot", "a.jpeg"]
    printed = json.loads(cli("run", "unary", "--time", "2*5", *options, "--json").stdout)
    expected = simulate("unary", time=10, seed=1000, at={0.5: {"n0": 12}})
    assert printed["final"] == expected.to_dict()["final"]
    assert (tmp_path / "a.jpeg").read_bytes().startswith(b"\xff\xd8")


def test_a_comma_in_a_number_is_never_read_as_another_number():
    with pytest.raises(typer.BadParameter, match=r"write 10000$"):
        count_option("").parser("10,000")
    with pytest.raises(CountersError, match=r"write 0\.5$"):
        parse_number("0,5", "--time")
    for values, advice in ("1,000", "write 1000"), ("2,10,000", "write 10000"), ("0,05", r"0\.05"):
        with pytest.raises(CountersError, match=advice):
            _parse_grid([f"A={values}"])
        with pytest.raises(CountersError, match=advice):
            listed_times(values)
    assert _parse_grid(["A=10,100,0,0.5", "B=01,02"]) == {"A": [10, 100, 0, 0.5], "B": [1, 2]}


def test_an_export_is_utf8_in_any_locale(tmp_path):
    (tmp_path / "m.rules").write_text(GREEK, encoding="utf-8")
    command = [*COMMAND, "export", tmp_path / "m.rules", "--to", "dot"]
    printed = subprocess.check_output(command, env={**ENVIRONMENT, "PYTHONIOENCODING": "cp1252"})
    assert printed.decode() == counters.export_model(tmp_path / "m.rules", to="dot")


def test_the_file_behind_the_output_is_not_replaced(tmp_path):
    (tmp_path / "log").write_text("earlier\n")
    with (tmp_path / "log").open("a") as log:
        command = [*COMMAND, "export", "unary", "--to", "kappa", "--out", "/dev/stdout"]
        done = subprocess.run(command, env=ENVIRONMENT, stdout=log, stderr=subprocess.PIPE)
    assert done.returncode == 2 and b"an open stream" in done.stderr
    assert (tmp_path / "log").read_text() == "earlier\n"


def test_a_saved_run_can_be_appended_to(tmp_path):
    run = simulate("unary", time=1, seed=1, out=tmp_path / "run.nc")
    with netCDF4.Dataset(tmp_path / "run.nc", "a") as saved:
        saved.note = "mine"
    assert counters.load_run(tmp_path / "run.nc").events == run.events


def test_a_very_long_name_gets_a_message(tmp_path):
    name = "x" * 300
    with pytest.raises(CountersError, match="too long for netCDF"):
        simulate(parse(f"species {name} = 1"), time=1, out=tmp_path / "run.nc")
    for path in (f"{name}.nc", f"{name}/a.csv"):
        with pytest.raises(CountersError, match="too long"):
            simulate("unary", time=1, out=tmp_path / path)
    with pytest.warns(match="journal: File name too long"):
        counters.sweep("unary", vary={"b": [0.1]}, out=tmp_path / f"{name[:250]}.csv")
    with pytest.raises(CountersError, match="unknown model"):
        counters.load(name)


def test_a_sweep_keeps_each_seed_as_an_integer(tmp_path):
    options = {"time": 5, "samples": 2}
    grid = counters.sweep("unary", vary={"b": [0.2, 7]}, seed=1, out=tmp_path / "s.csv", **options)
    seeds = grid.to_xarray()["seed"].values
    rows = list(csv.DictReader((tmp_path / "s.csv").read_text().splitlines()))
    assert seeds.dtype == "int64" and [int(row["seed"]) for row in rows] == [*seeds[[0, 0, 1]]]
    again = simulate(counters.load("unary", b=0.2), seed=int(rows[0]["seed"]), **options)
    assert again.events == grid.points[0].result["events"]


def empty(file):
    file.write_bytes(b"")


def scribble(file):
    data = bytearray(file.read_bytes())
    data[200:2000] = bytes(len(data[200:2000]))
    file.write_bytes(data)


def block(file):
    """A folder in its place stops even the superuser."""
    file.unlink()
    (file / "inside").mkdir(parents=True)


@pytest.mark.slow
@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", [empty, scribble, block])
def test_a_damaged_cache_means_compiling_again(damage, suffix, tmp_path):
    def run():
        variables = {**ENVIRONMENT, "NUMBA_CACHE_DIR": str(tmp_path)}
        return subprocess.check_output([sys.executable, "-c", KERNEL], env=variables)

    first = run()
    [file] = tmp_path.rglob(f"*.{suffix}")
    whole = file.stat().st_size
    damage(file)
    assert run() == run() == first
    assert damage is block or file.stat().st_size == pytest.approx(whole, rel=0.1)


def test_a_missing_argument_is_named(cli):
    assert "Missing option '--to'" in cli("export", "unary", status=2).stderr
