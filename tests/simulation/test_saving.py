"""Saved runs: what is in them, going on from them, and files that are not sound."""

import json
from pathlib import Path

import pytest
import xarray

from counters import CountersError, UnsavedError, load, load_run, parse, resume, simulate
from tests.simulation.helpers import outcome

VERSION_1 = Path(__file__).with_name("version-1.nc")
AT = {0.2: {"n0": -4}, 30: {"b": 0.3}, 45.5: {"A": 2}}


@pytest.fixture
def saved(tmp_path):
    simulate(load("unary", b=0.2), time=10, molecules=50, seed=7, out=tmp_path / "run.nc")
    return tmp_path / "run.nc"


@pytest.mark.parametrize("name", ["unary", "binary", "coupled-binary"])
def test_a_resumed_run_equals_the_unbroken_one(name, engine, tmp_path):
    options = {"molecules": 60, "replicates": 2, "at": AT, "seed": 1, "engine": engine}
    whole = simulate(load(name), time=60.3, samples=202, **options)
    path = tmp_path / "run.nc"
    simulate(load(name), time=0.3, samples=2, out=path, **options)
    resume(path, time=30, out=path, threads=3)
    assert outcome(resume(path, time=60.3)) == outcome(whole)


def test_a_run_stopped_between_samples_goes_on_to_its_own_end():
    options = {"time": 100, "samples": 4, "seed": 2, "at": AT}
    stopped = simulate(load("unary"), max_events=40_000, **options)
    assert stopped.time[-1] < stopped.reached
    assert outcome(resume(stopped, engine="rewrite")) == outcome(simulate(load("unary"), **options))


def test_resume_takes_new_changes_and_a_new_spacing(saved):
    run = resume(saved, time=30, samples=4, at={15: {"n0": 0}})
    whole = simulate(load("unary", b=0.2), time=30, molecules=50, seed=7, at={15: {"n0": 0}})
    assert run.time[-3:].tolist() == [10, 20, 30]
    assert run.final == whole.final
    assert outcome(resume(saved)) == outcome(load_run(saved))
    with pytest.raises(CountersError, match="already reached time 10"):
        resume(saved, time=5)
    with pytest.raises(CountersError, match="it has passed"):
        resume(saved, time=20, at={5: {"b": 0}})


@pytest.mark.parametrize(
    "text",
    ["achiral", "species α = 9\nrule décroît: α -> 0 @ 0.1", "monomer a\nrule r: 0 <-> [] @ 1, 1"],
)
def test_unusual_models_are_saved_whole(text, tmp_path):
    simulate(parse(text), time=2, samples=3, seed=3, out=tmp_path / "é.nc")
    whole = simulate(parse(text), time=4, samples=5, seed=3)
    assert outcome(resume(tmp_path / "é.nc", time=4)) == outcome(whole)


def test_a_saved_run_needs_no_rule_file(tmp_path):
    (tmp_path / "part.rules").write_text("include unary\nparam b = 0.3")
    (tmp_path / "main.rules").write_text('include "part.rules"\ninit 5 [zero]')
    simulate(load(tmp_path / "main.rules"), time=1, out=tmp_path / "run.nc")
    for file in tmp_path.glob("*.rules"):
        file.unlink()
    assert resume(tmp_path / "run.nc", time=2).model.values["b"] == 0.3


def test_plain_xarray_opens_it(saved):
    run, dataset = load_run(saved), xarray.load_dataset(saved)
    assert dataset["n"].sel(time=10) == run.mean["n"][-1]
    assert dataset["final_count"].sel(polymer=str(run.final[0].polymer)) == run.final[0].count
    assert dataset["firings"].sum() == dataset.attrs["events"] == run.events
    assert dataset["params"].sel(param="p") == 0.6
    assert (dataset.attrs["seed"], dataset.attrs["format_version"]) == (7, 2)
    assert dataset.attrs["model_text"] == load("unary").text
    assert "numba" in json.loads(dataset.attrs["versions"])


def test_a_version_1_file_opens_and_goes_on():
    # Never remake this file: it stands for those that users have stored.
    stored = load_run(VERSION_1)
    assert (stored.reached, stored.seed, stored.replicates) == (20, 11, 2)
    options = {"molecules": 5, "replicates": 2, "seed": 11, "at": {10: {"b": 0.2}, 30: {"n0": -2}}}
    anew = simulate(stored.model, time=20, samples=5, **options)
    assert outcome(stored, "lengths") == outcome(anew, "lengths")
    whole = simulate(stored.model, time=40, samples=9, **options)
    resumed = resume(VERSION_1, time=40)
    assert outcome(resumed, "lengths") == outcome(whole, "lengths")
    # That release did not record lengths.
    assert resumed.to_dict()["lengths"] == [None] * 5 + whole.to_dict()["lengths"][5:]


def shifted(name, by):
    return lambda dataset: dataset.assign({name: dataset[name] + by})


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda dataset: dataset.assign_attrs(format_version=3), "format version 3.* newer"),
        (lambda dataset: xarray.Dataset({"x": ("t", [1])}), "not a run that polymer-counters"),
        (lambda dataset: dataset.drop_vars("state_streams"), "damaged"),
        (lambda dataset: dataset.assign_attrs(state="[]"), "damaged"),
        (lambda dataset: dataset.assign_attrs(model_text="monomer"), "damaged"),
        (shifted("state_kinds", 1000), "damaged"),
        (shifted("state_codes", 9), "damaged"),
        (shifted("state_starts", 1), "damaged"),
    ],
)
def test_files_that_are_not_sound_runs(saved, spoil, message):
    spoil(xarray.load_dataset(saved)).to_netcdf(saved)
    with pytest.raises(CountersError, match=message):
        resume(saved, time=20)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda data: data[: len(data) // 3], "truncated"),
        (lambda data: data[:9], "truncated"),
        (lambda data: b"", "empty"),
        (lambda data: b"time,n\n", "not a netCDF file"),
    ],
)
def test_files_that_are_not_whole(saved, spoil, message):
    saved.write_bytes(spoil(saved.read_bytes()))
    with pytest.raises(CountersError, match=message):
        load_run(saved)


def test_a_full_disk_keeps_the_old_file_and_the_result(saved, monkeypatch):
    def no_space(_):
        raise OSError(28, "No space left on device")

    before = saved.read_bytes()
    monkeypatch.setattr("os.fsync", no_space)
    with pytest.raises(UnsavedError, match="No space left") as caught:
        resume(saved, time=20, out=saved)
    assert caught.value.result.reached == 20
    assert saved.read_bytes() == before
    assert list(saved.parent.iterdir()) == [saved]
