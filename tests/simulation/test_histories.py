"""Listed times, single histories, lengths, expressions and profiles; and saving them all."""

from collections import Counter
from pathlib import Path

import numpy as np
import pytest
import xarray
from hypothesis import given, settings
from hypothesis import strategies as st

import counters
from counters import CountersError, LimitError, parse, resume, simulate
from tests.engine.strategies import models
from tests.simulation.helpers import outcome
from tests.simulation.histories import count, matches
from tests.simulation.test_averages import EXPRESSIONS, SWITCH
from tests.simulation.test_until import FUELLED, ORDERED, WALK, each_engine, observed

PROFILE = "\nobserve where = profile [... a b(_) ...]\nobserve last = profile [... a]"
UNARY = counters.load("unary")


@settings(max_examples=30)
@given(st.booleans().flatmap(models), st.integers(0, 99))
def test_samples_are_those_of_the_kept_polymers(model, seed):
    model = observed(model, ORDERED + EXPRESSIONS + PROFILE)
    run = each_engine(model, time=0.5, samples=4, keep=120, seed=seed, max_events=100, threads=2)
    for at, lengths in enumerate(run.lengths):
        polymers = [each[at] for each in run.kept["polymers"] if each[at] is not None]
        assert lengths == Counter(map(len, polymers))
        own = [
            model.read(each)["n"] ** 2 / (1 + count(model, "ends", [each]))
            for each in polymers
            if model.read(each)
        ] or [np.nan]
        assert [run.mean["own"][at], run.sd["own"][at]] == pytest.approx(
            [np.mean(own), np.std(own)], nan_ok=True
        )
        assert run.mean["whole"][at] == (count(model, "pairs", polymers) - run.mean["P"][at]) ** 2
    for name, series in run.kept["series"].items():
        assert series[0] == pytest.approx(run.mean[name], nan_ok=True)
    final = [each.polymer for each in run.final for _ in range(each.count)]
    for line in model.profiles:
        starts = Counter(at for each in final for at in matches(model, line.pattern, each))
        found = {at: round(x * len(final)) for at, x in enumerate(run.profile[line.name]) if x}
        assert found == starts


def test_a_kept_molecule_is_the_same_one_throughout(engine):
    """Each gets its order of birth as its length, and then dies at random."""
    model = parse(
        "species Ticket = 0\nspecies Idle = 1\nmonomer new\nmonomer s\n"
        "rule make: Idle -> [new] @ 1\nrule date: Ticket + [... new] -> Spent + [... s new] @ 1e9\n"
        "species Spent = 0\nspecies Busy = 0\nrule seal: [... new] -> Busy + [... s] @ 1e3\n"
        "rule back: Busy + Spent -> Busy + Ticket @ 1e9\nrule next: Busy -> Idle + Ticket @ 1e3\n"
        + "".join(f"rule die{n}: [s*{n}] -> 0 @ 0.1\n" for n in range(1, 40))
    )
    run = simulate(model, time=60, keep=30, seed=1, engine=engine)
    lengths = [{len(x) for x in each if x is not None} for each in run.kept["polymers"]]
    assert all(each <= {born + 1} for born, each in enumerate(lengths))
    assert sum(map(bool, lengths)) > 20 > sum(each[-1] is not None for each in run.kept["polymers"])


def test_kept_replicates_are_runs_of_their_own():
    run = simulate(parse(SWITCH), time=5, replicates=7, keep=7, seed=1)
    assert run.kept["series"]["On"].mean(axis=0) == pytest.approx(run.mean["On"])
    assert np.array_equal(run.kept["series"]["On"][:, -1], run.final_species["On"])
    assert np.array_equal(
        run.kept["series"]["On"][0], simulate(parse(SWITCH), time=5, seed=1).mean["On"]
    )


def test_listed_times_sample_the_same_trajectory():
    even = simulate(UNARY, time=100, seed=1, molecules=20)
    listed = simulate(UNARY, times="log:1:100:3", seed=1, molecules=20)
    assert listed.time.tolist() == [1, 10, 100]
    assert np.array_equal(listed.mean["n"], even.mean["n"][[1, 10, 100]])
    assert listed.plot().axes[0].get_xscale() == "log" != even.plot().axes[0].get_xscale()
    assert simulate(UNARY, times=np.array([3, 0, 3]), time=5, molecules=1).time.tolist() == [
        0,
        3,
        5,
    ]
    assert resume(listed, times=[50, 200, 300]).time.tolist() == [1, 10, 100, 200, 300]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"times": "1;2"}, "1,10,100"),
        ({"times": "log:0:1:5"}, "0 < FIRST"),
        ({"times": "log:1:10:1e9"}, "too many"),
        ({"times": []}, "empty"),
        ({"times": [-1]}, ">= 0"),
        ({"times": [5], "time": 3}, "past the end"),
        ({"times": [5], "samples": 3}, "only one"),
    ],
)
def test_bad_times(options, words):
    with pytest.raises(CountersError, match=words):
        simulate(UNARY, **options)


def test_keeping_too_much_is_refused_before_the_start():
    with pytest.raises(LimitError, match="polymers to keep"):
        simulate(UNARY, time=1e12, keep=1000, samples=100_000)
    with pytest.raises(LimitError, match="monomers to keep"):
        simulate(UNARY, time=1e12, keep=1, init="[mark(pos)> S*1e7]", molecules=1)


ASKING = {
    "each": (UNARY.text, {"until": "n >= 4", "molecules": 70}),
    "journal": (WALK + "observe rho = profile [... s ...]\nobserve x = count [... s ...]^2",
                {"until": "x > 3000", "molecules": 3, "replicates": 4}),
    "coupled": (FUELLED, {"until": "n >= 2", "replicates": 2}),
    "species": (SWITCH + "observe twice = 2 * On", {}),
}  # fmt: skip


@pytest.mark.parametrize("name", ASKING)
def test_a_resumed_run_answers_as_the_unbroken_one(name, tmp_path):
    text, options = ASKING[name]
    model, path = parse(text + "\nparam idle = 0"), tmp_path / "run.nc"
    options = {**options, "seed": 1, "keep": 3, "average_from": 1, "at": {2.5: {"idle": 1}}}
    whole = simulate(model, time=100, samples=51, engine="table", **options)
    simulate(
        model, time=10, samples=6, max_events=whole.events // 20, out=path, threads=2, **options
    )
    resume(path, out=path, engine="rewrite")
    assert outcome(counters.load_run(path)) == outcome(resume(path))
    assert outcome(resume(path, time=100, threads=1)) == outcome(whole)


def test_a_run_with_no_end_or_no_sample_yet_resumes(tmp_path):
    path = tmp_path / "run.nc"
    for options in {"until": "n >= 4"}, {"times": [50, 60], "keep": 2}:
        early = simulate(UNARY, molecules=9, seed=1, max_events=40, out=path, **options)
        assert "Stopped early" in str(early) and early.plot()
        assert outcome(resume(path)) == outcome(simulate(UNARY, molecules=9, seed=1, **options))


def version_2_run(**options):
    model = parse(FUELLED + "observe rho = profile [... s ...]\nobserve half = Fuel / 2")
    return simulate(model, until="n >= 3", average_from=0.5, keep=2, seed=1, **options)


def test_a_file_of_version_2_opens_and_resumes():
    saved = Path(__file__).with_name("version-2.nc")
    assert outcome(counters.load_run(saved)) == outcome(version_2_run(time=1, samples=3))
    assert outcome(resume(saved, time=4)) == outcome(version_2_run(time=4, samples=9))


def test_a_file_of_version_1_has_no_lengths_until_it_goes_on(tmp_path):
    saved = counters.load_run(Path(__file__).with_name("version-1.nc"))
    resume(saved, time=2 * saved.reached, out=tmp_path / "new.nc")
    lengths = counters.load_run(tmp_path / "new.nc").lengths
    assert lengths[: len(saved.time)] == [None] * len(saved.time) and lengths[-1]


@pytest.mark.parametrize(
    ("name", "value"),
    [("systems.places", 99), ("systems.places", -1), ("kept.items", 99), ("lengths.sizes", 9)],
)
def test_damaged_records_are_refused(name, value, tmp_path):
    dataset = xarray.load_dataset(Path(__file__).with_name("version-2.nc"))
    dataset[f"state.{name}"][...] = value
    dataset.to_netcdf(tmp_path / "bad.nc")
    with pytest.raises(CountersError, match="damaged"):
        resume(tmp_path / "bad.nc", time=9)


def test_the_dataset_has_every_answer():
    run = version_2_run(time=4)
    data = run.to_xarray()
    assert np.array_equal(data["passage.times"], run.passage["times"], equal_nan=True)
    assert data["average.mean"].sel({"series.name": "Fuel"}) == run.average["Fuel"]["mean"]
    assert data["flux.mean"].sel(rule="grow") == run.flux["grow"]["mean"]
    assert data["kept.polymers"][0, 0] == "[tip]"
    assert np.array_equal(data["kept.series"].sel({"series.name": "half"})[0], run.mean["half"])
    assert data["lengths.count"][data["lengths.time"] == 0].values.tolist() == [40]


def test_a_report_and_plot_show_only_what_there_is():
    run = simulate(parse(SWITCH + "species F = 1 fixed\nrule never: 2 On -> F @ 1"), time=5, seed=1)
    assert [word for word in ("sd", "resting", "F", "-") if word in str(run).split()] == []
    assert "1 rule never fired" in str(run)
    assert len(run.plot().axes) == 1


def test_a_histogram_of_wide_bins_sums_to_1():
    run = simulate(parse(WALK, up=1), time=20_000, molecules=50, seed=1, samples=3)
    panel = run.plot().axes[-1]
    assert "bins of" in panel.get_xlabel()
    assert sum(bar.get_height() for bar in panel.patches) == pytest.approx(1)


def test_a_kymograph_has_a_cell_for_each_monomer_and_a_legend(tmp_path):
    run = simulate(counters.load("exclusion", L=7), time=30, seed=1, kymograph=tmp_path / "k.png")
    [panel] = run.kymograph().axes
    legend, [mesh] = panel.get_legend(), panel.collections
    named = {
        each.get_facecolor(): text.get_text()
        for each, text in zip(legend.get_patches(), legend.get_texts(), strict=True)
    }
    drawn = [[named[tuple(cell)] for cell in row] for row in mesh.to_rgba(mesh.get_array())]
    assert drawn == [list(map(str, polymer)) for polymer in run.kept["polymers"][0]]
    assert panel.yaxis_inverted() and (tmp_path / "k.png").exists()


def test_a_kymograph_needs_a_kept_polymer(tmp_path):
    with pytest.raises(CountersError, match="needs a polymer"):
        simulate(parse(SWITCH), time=1e99, kymograph=tmp_path / "k.png")
    with pytest.raises(CountersError, match="kept 0"):
        simulate(UNARY, time=1).kymograph()
