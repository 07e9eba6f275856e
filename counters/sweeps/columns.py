"""The numbers that a sweep gives for each point: in its table, its plot and its files."""

from collections.abc import Iterator, Sequence
from math import nan
from typing import Any, NamedTuple

from counters.model.model import RESTING, Model
from counters.simulation.sampling import names, shown_names
from counters.sweeps.points import Point

Keys = tuple[str, ...]  # lead to a number in a point's result


class Column(NamedTuple):
    """`title` is for people, and `name` for files. `spread` leads to an sd or a standard error."""

    title: str
    name: str
    value: Keys
    spread: Keys = ()

    @property
    def spread_name(self) -> str:
        return "sd" if self.value[0] == "mean" else "error"


def lookup(point: Point, keys: Keys) -> float:
    """The number, at the last time if there are several. NaN if the point failed."""
    if not (point.result and keys):
        return nan
    found: Any = point.result
    for key in keys:
        found = found[key]
    found = found[-1] if isinstance(found, list) else found
    return nan if found is None else found


def asked_columns(model: Model, options: dict[str, Any], exact: bool) -> Iterator[Column]:
    """Passage times, time averages, fluxes and entropy production, as far as there are any."""

    def estimate(title: str, *keys: str) -> Column:
        return Column(title, ".".join(keys), (*keys, "mean"), (*keys, "error"))

    if "until" in options:
        yield Column("reached", "passage.reached", ("passage", "reached"))
        error = () if exact else ("passage", "error")
        yield Column("passage time", "passage.mean", ("passage", "mean"), error)
        yield Column("passage sd", "passage.sd", ("passage", "sd"))
    if "average_from" in options:
        yield from (estimate(f"average {name}", "average", name) for name in names(model))
        yield from (estimate(f"flux {each.name}", "flux", each.name) for each in model.rules)
    if exact:
        for name in (each.name for each in model.rules):
            yield Column(f"flux {name}", f"flux.{name}", ("net", name))
        yield Column("entropy production", "entropy.production", ("entropy_production",))


def flattened(columns: Iterator[Column]) -> dict[str, Keys]:
    """The name in a file -> the number."""
    flat = {}
    for _, name, value, spread in columns:
        flat[name] = value
        if spread:
            flat[f"{name.removesuffix('.mean') if value[0] == 'passage' else name}.error"] = spread
    return flat


def shown_columns(
    model: Model, options: dict[str, Any], exact: bool, points: Sequence[Point]
) -> list[Column]:
    """Those that say something: no constant, no flux that is always 0, no sd of one replicate."""

    def says(keys: Keys) -> bool:
        return any(abs(lookup(point, keys)) > 0 for point in points)

    shown, columns = shown_names(model), []
    for column in asked_columns(model, options, exact):
        kind, *rest = column.value
        if rest[0] in shown if kind == "average" else kind == "passage" or says(column.value):
            columns.append(column)
    ends = [
        Column(name, name, ("mean", name), ("sd", name) * (name != RESTING and says(("sd", name))))
        for name in shown * ("average_from" not in options)
    ]
    return columns + ends if "until" in options else ends + columns
