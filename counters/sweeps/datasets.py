"""A sweep as labelled arrays."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from xarray import Dataset

from counters.arrays import Floats
from counters.formats.netcdf import provenance
from counters.model.model import Model
from counters.sweeps.columns import Keys, lookup
from counters.sweeps.points import Point


def sweep_dataset(
    model: Model,
    grid: Mapping[str, Sequence[float]],
    times: Floats | None,
    points: Sequence[Point],
    columns: dict[str, tuple[str, str]],
    asked: dict[str, Keys],
    seeds: Sequence[int] | None,
) -> Dataset:
    """`grid` has the values along each dimension. `times` is None if the points were solved."""
    axes, sizes = list(grid), [len(values) for values in grid.values()]
    coords: dict[str, Any] = {axis: list(values) for axis, values in grid.items()}
    coords["rule"] = np.array([rule.name for rule in model.rules], object)
    coords["direction"] = np.array(["forward", "backward"], object)
    along = []
    if times is not None:
        coords["time"], along = times, ["time"]

    def gathered(dimensions: list[str], key: str, name: str | None = None) -> Any:
        shape = [len(coords[each]) for each in dimensions]
        array = np.full((len(points), *shape), np.nan)
        for row, point in enumerate(points):
            if point.result:
                value = point.result[key] if name is None else point.result[key][name]
                array[row] = np.reshape(
                    list(value.values()) if isinstance(value, dict) else value, shape
                )
        return [*axes, *dimensions], array.reshape(*sizes, *shape)

    variables: dict[str, Any] = {}
    for name, (mean, sd) in columns.items():
        variables |= {mean: gathered(along, "mean", name), sd: gathered(along, "sd", name)}
    by_rule, *scalars = (
        ("firings", "events")
        if along
        else ("flux", "states", "truncation", "certified", "residual")
    )
    variables[by_rule] = gathered(["rule", "direction"], by_rule)
    variables |= {key: gathered([], key) for key in scalars}
    if seeds is not None:
        variables["seed"] = axes, np.array(seeds, np.int64).reshape(sizes)
    for name, keys in asked.items():
        variables[name] = axes, np.reshape([lookup(point, keys) for point in points], sizes)
    errors = np.array([point.error or "" for point in points], object)
    variables["error"] = (axes, errors.reshape(sizes))
    attributes = provenance(model.name, model.text, model.included, model.overrides)
    return Dataset(variables, coords, attributes)
