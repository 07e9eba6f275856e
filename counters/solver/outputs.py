"""A solution as a table of its states or times: labelled arrays, and CSV."""

import json
from collections.abc import Collection
from typing import TYPE_CHECKING, Any

import numpy as np

from counters.arrays import Floats, as_floats
from counters.formats.columns import series_columns
from counters.formats.files import PathLike
from counters.formats.tables import write_csv
from counters.statespace.states import StateTable, of_polymers

if TYPE_CHECKING:
    from xarray import Dataset

_OWN_NAMES = {
    *("state", "probability", "log_probability", "quantity", "mean", "sd"),
    *("flux", "rule", "direction", "param", "params"),
}


def _columns(
    table: StateTable, left_out: Collection[str], taken: Collection[str] = ()
) -> dict[str, np.ma.MaskedArray]:
    """Each count that varies, and the registers if no state has more than one polymer."""
    model, members, seen = table.model, table.members, table.polymers
    columns = {}
    for (kind, name), label in model.labels.items():
        if label in left_out or (kind == "species" and name not in model.changing_species):
            continue
        if label in _OWN_NAMES or label in taken:
            label = f"{'observe' if kind == 'derived' else kind}.{name}"
        if not of_polymers(model, kind, name):
            columns[label] = np.ma.array(table.values(kind, name))
        elif members.sum(axis=1).max() == 1:
            held = np.diff(members.indptr) > 0
            polymers = np.zeros(len(held), int)
            polymers[held] = members.indices
            read = table.values(kind, name)
            values = np.zeros(len(seen), read.dtype)
            values[seen.resting] = read
            columns[label] = np.ma.array(values[polymers], mask=~(held & seen.resting[polymers]))
    return columns


def write_states(
    path: PathLike, table: StateTable, logs: Floats, left_out: Collection[str]
) -> None:
    columns = {
        "probability": np.exp(logs),
        "log_probability": logs,
        **_columns(table, left_out),
    }
    cells = [column.tolist() for column in columns.values()]
    write_csv(path, ["state", *columns], zip(table.texts(), *cells, strict=True))


def write_series(path: PathLike, summary: dict[str, Any]) -> None:
    """A row for each time."""
    columns = [("time", summary["time"])]
    if summary["passage"]:
        columns.append(("cdf", summary["passage"]["cdf"]))
    rates = [("entropy_production", summary["entropy_production"])]
    for name, (forward, backward) in summary["flux"].items():
        rates += [(f"{name}_forward", forward), (f"{name}_backward", backward)]
    taken = [name for name, _ in columns + rates]
    for key, (mean, sd) in series_columns(summary["mean"], taken).items():
        columns += [(mean, summary["mean"][key]), (sd, summary["sd"][key])]
    names, cells = zip(*columns, *rates, strict=True)
    write_csv(path, names, zip(*cells, strict=True))


def solution_dataset(
    summary: dict[str, Any], table: StateTable, logs: Floats, left_out: Collection[str]
) -> "Dataset":
    """`summary` is the solution's `to_dict()`. Labels `left_out` get no value by state."""
    from xarray import Dataset

    from counters.formats.netcdf import provenance

    model, passage, profiles = table.model, dict(summary["passage"] or {}), summary["profile"]
    times = np.shape(summary["time"])
    along = ("time",) * len(times)
    fluxes = np.reshape(list(summary["flux"].values()), (-1, 2, *times))
    variables: dict[str, Any] = {
        "mean": (("quantity", *along), list(summary["mean"].values())),
        "sd": (("quantity", *along), list(summary["sd"].values())),
        "flux": (("rule", "direction", *along), fluxes),
        "params": ("param", np.array(list(model.values.values()), float)),
        "probability": ("state", np.exp(logs)),
        "log_probability": ("state", logs.copy()),
    }
    labels = {
        "quantity": list(summary["mean"]),
        "rule": list(summary["flux"]),
        "direction": ["forward", "backward"],
        "param": list(model.values),
        "state": table.texts(),
    }
    coords: dict[str, Any] = {name: np.array(each, object) for name, each in labels.items()}
    scalars = ["molecules", "states", "truncation", "residual", "method"]
    if along:
        coords["time"] = passage.pop("time", summary["time"])
        variables["entropy_production"] = (along, summary["entropy_production"])
        variables |= {"cdf": (along, passage.pop("cdf"))} if passage else {}
    else:
        scalars.append("entropy_production")
    if profiles:
        width = max(map(len, profiles.values()))
        coords |= {"pattern": np.array(list(profiles), object), "position": np.arange(width) + 1}
        rows = [each + [np.nan] * (width - len(each)) for each in profiles.values()]
        variables["profile"] = (("pattern", "position"), rows)
    for name, column in _columns(table, left_out, {*variables, *coords}).items():
        variables[name] = ("state", np.where(column.mask, np.nan, as_floats(column.data)))
    return Dataset(
        variables,
        coords=coords,
        attrs={
            **provenance(model.name, model.text, model.included, model.overrides),
            "time": np.inf if summary["time"] is None else np.max(summary["time"]),
            **{f"passage_{name}": each for name, each in passage.items()},
            **{name: summary[name] for name in scalars},
            "certified": int(summary["certified"]),
            "withheld": json.dumps(summary["withheld"]),
        },
    )
