"""A run as labelled arrays: what `to_xarray` gives, and the open part of a saved file."""

from typing import Any

import numpy as np
from xarray import Dataset

from counters.arrays import as_floats
from counters.formats.netcdf import provenance
from counters.simulation.answers import Answers, texts_of
from counters.simulation.sampling import columns_of
from counters.simulation.state import State


def run_dataset(state: State, answers: Answers, stop: str, message: str) -> Dataset:
    model, inventory = state.model, answers.inventory
    series, by_rule = state.series(), state.firings_by_rule()
    variables: dict[str, Any] = {}
    for name, (mean, sd) in columns_of(series).items():
        variables[mean] = ("time", series[name].mean.copy(), {"long_name": f"mean of {name}"})
        variables[sd] = ("time", series[name].sd.copy(), {"long_name": f"sd of {name}"})
    firings = np.array(list(by_rule.values()), np.int64).reshape(-1, 2)
    # A reading past the range of floating point becomes infinite; the polymer itself is exact.
    readings = np.where(
        inventory.seen.resting[:, None], as_floats(inventory.seen.registers), np.nan
    )
    variables |= {
        "firings": (("rule", "direction"), firings),
        "params": ("param", np.array(list(model.values.values()), float)),
        "final_count": ("polymer", inventory.counts.copy()),
        "final_reading": (("polymer", "register"), readings),
    }
    variables |= _answered(state, answers)
    labels = {
        "rule": list(by_rule),
        "direction": ["forward", "backward"],
        "param": list(model.values),
        "polymer": [str(inventory.polymer(row)) for row in range(len(inventory.counts))],
        "register": model.reader.registers,
        "final.name": model.changing_species,
    }
    if answers.averages or answers.kept:
        labels["series.name"] = list(series)
    return Dataset(
        variables,
        coords={
            "time": state.times.copy(),
            **{name: np.array(each, object) for name, each in labels.items()},
        },
        attrs={
            **provenance(model.name, model.text, model.included, model.overrides),
            "seed": state.seed,
            "engine": state.engine_used,
            "replicates": state.replicates,
            "events": state.events,
            "seconds": state.seconds,
            "stop": stop,
            "message": message,
            "reached": state.now,
        },
    )


def _answered(state: State, answers: Answers) -> dict[str, Any]:
    """Each of these names has a dot, so that none can be a name from a rule file."""
    known = [(at, each) for at, each in enumerate(state.lengths) if each is not None]
    lengths = np.concatenate([np.empty((0, 2), np.int64), *(each for _, each in known)])
    times = np.repeat(state.times[[at for at, _ in known]], [len(each) for _, each in known])
    species = state.systems.species[: state.replicates]
    if not state.model.changing_species:
        species = np.empty((state.replicates, 0), np.int64)
    variables: dict[str, Any] = {
        "lengths.time": ("lengths.row", times),
        "lengths.length": ("lengths.row", lengths[:, 0]),
        "lengths.count": ("lengths.row", lengths[:, 1]),
        "final.species": (("final.replicate", "final.name"), species.copy()),
    }
    for name, values in answers.profile.items():
        variables[f"profile.{name}"] = f"position.{name}", values.copy()
    if passage := answers.passage:
        summary = {key: value for key, value in passage.items() if key != "times"}
        variables["passage.times"] = "passage.index", passage["times"].copy(), summary
    if averages := answers.averages:
        for kind, axis in ("average", "series.name"), ("flux", "rule"):
            for field in ("mean", "error", "doubt"):
                column = [getattr(each, field) for each in getattr(averages, kind).values()]
                variables[f"{kind}.{field}"] = (
                    axis,
                    np.array(column, object if field == "doubt" else float),
                )
    if kept := answers.kept:
        shape = len(kept["polymers"]), len(state.times)
        texts = [[text or "" for text in history] for history in texts_of(kept["polymers"])]
        readings = np.reshape(list(kept["readings"].values()), (len(kept["readings"]), *shape))
        variables |= {
            "kept.series": (
                ("series.name", "kept.replicate", "time"),
                list(kept["series"].values()),
            ),
            "kept.polymers": (("kept.molecule", "time"), np.array(texts, object).reshape(shape)),
            "kept.readings": (("register", "kept.molecule", "time"), readings),
        }
    return variables
