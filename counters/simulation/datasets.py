"""A run as labelled arrays: what `to_xarray` gives, and the open part of a saved file."""

from typing import Any

import numpy as np
from xarray import Dataset

from counters.formats.netcdf import provenance
from counters.simulation.inventory import Inventory
from counters.simulation.sampling import columns_of
from counters.simulation.state import State


def run_dataset(state: State, inventory: Inventory, stop: str, message: str) -> Dataset:
    model, seen = state.model, inventory.seen
    series, by_rule = state.series(), state.firings_by_rule()
    variables: dict[str, Any] = {}
    for name, (mean, sd) in columns_of(series).items():
        variables[mean] = ("time", series[name].mean.copy(), {"long_name": f"mean of {name}"})
        variables[sd] = ("time", series[name].sd.copy(), {"long_name": f"sd of {name}"})
    firings = np.array(list(by_rule.values()), np.int64).reshape(-1, 2)
    # A reading past the range of floating point becomes infinite; the polymer itself is exact.
    largest = int(np.finfo(float).max)
    registers = (
        seen.registers.clip(-largest, largest) if seen.registers.dtype == object else seen.registers
    )
    readings = np.where(seen.resting[:, None], registers.astype(float), np.nan)
    readings[abs(readings) == largest] *= np.inf
    variables |= {
        "firings": (("rule", "direction"), firings),
        "params": ("param", np.array(list(model.values.values()), float)),
        "final_count": ("polymer", inventory.counts.copy()),
        "final_reading": (("polymer", "register"), readings),
    }
    labels = {
        "rule": list(by_rule),
        "direction": ["forward", "backward"],
        "param": list(model.values),
        "polymer": [str(inventory.polymer(row)) for row in range(len(inventory.counts))],
        "register": model.reader.registers,
    }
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
