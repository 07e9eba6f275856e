"""A solution as a table of its states: labelled arrays, and CSV."""

import json
from typing import TYPE_CHECKING, Any

import numpy as np

from counters.arrays import Floats
from counters.formats.files import PathLike
from counters.formats.tables import write_csv
from counters.solver.figures import as_floats
from counters.statespace.states import StateTable

if TYPE_CHECKING:
    from xarray import Dataset

_OWN_NAMES = {
    *("state", "probability", "log_probability", "quantity", "mean", "sd"),
    *("flux", "rule", "direction", "param", "params"),
}


def _columns(table: StateTable) -> dict[str, np.ma.MaskedArray]:
    """Each count that varies, and the registers if no state has more than one polymer."""
    model, members, seen = table.model, table.members, table.polymers
    columns = {}
    for (kind, name), label in model.labels.items():
        label = f"{kind}.{name}" if label in _OWN_NAMES else label
        if kind == "observe" or (kind == "species" and name in model.changing_species):
            columns[label] = np.ma.array(table.values(kind, name))
        elif kind == "register" and members.sum(axis=1).max() == 1:
            held = np.diff(members.indptr) > 0
            polymers = np.zeros(len(held), int)
            polymers[held] = members.indices
            values = seen.register(name)[polymers]
            columns[label] = np.ma.array(values, mask=~(held & seen.resting[polymers]))
    return columns


def write_states(path: PathLike, table: StateTable, logs: Floats) -> None:
    columns = {
        "probability": np.exp(logs),
        "log_probability": logs,
        **_columns(table),
    }
    cells = [column.tolist() for column in columns.values()]
    write_csv(path, ["state", *columns], zip(table.texts(), *cells, strict=True))


def solution_dataset(summary: dict[str, Any], table: StateTable, logs: Floats) -> "Dataset":
    """`summary` is the solution's `to_dict()`."""
    from xarray import Dataset

    from counters.formats.netcdf import provenance

    model = table.model
    variables: dict[str, Any] = {
        "mean": ("quantity", list(summary["mean"].values())),
        "sd": ("quantity", list(summary["sd"].values())),
        "flux": (("rule", "direction"), np.reshape(list(summary["flux"].values()), (-1, 2))),
        "params": ("param", np.array(list(model.values.values()), float)),
        "probability": ("state", np.exp(logs)),
        "log_probability": ("state", logs.copy()),
    }
    for name, column in _columns(table).items():
        variables[name] = ("state", np.where(column.mask, np.nan, as_floats(column.data)))
    labels = {
        "quantity": list(summary["mean"]),
        "rule": list(summary["flux"]),
        "direction": ["forward", "backward"],
        "param": list(model.values),
        "state": table.texts(),
    }
    scalars = ("molecules", "states", "truncation", "residual", "method")
    return Dataset(
        variables,
        coords={name: np.array(each, object) for name, each in labels.items()},
        attrs={
            **provenance(model.name, model.text, model.included, model.overrides),
            "time": np.inf if summary["time"] is None else summary["time"],
            **{name: summary[name] for name in scalars},
            "certified": int(summary["certified"]),
            "withheld": json.dumps(summary["withheld"]),
        },
    )
