"""A solution as text. `summary` is its `to_dict()`."""

from collections.abc import Iterator, Mapping
from functools import partial
from math import floor, isnan, log10
from textwrap import fill
from typing import Any

import numpy as np

from counters.arrays import Floats
from counters.errors import printable
from counters.formats.tables import Written, format_cell, format_table
from counters.model.model import RESTING, Model

Summary = Mapping[str, Any]

_WIDTH, _MOST_NAMES, _MOST_POSITIONS, _MOST_COLUMNS = 96, 12, 40, 5


def passage_lines(summary: Summary) -> Iterator[str]:
    if passage := summary["passage"]:
        whose = "a molecule" if passage["of"] == "molecule" else "the population"
        by = "" if summary["time"] is None else f" by time {np.max(summary['time']):g}"
        rows = [(f"probability{by}", passage["reached"])]
        if passage["reached"] != 0 or not isnan(passage["mean"]):
            given = " if so" * (format_cell(passage["reached"]) != "1")
            rows += [(f"mean time{given}", passage["mean"]), (f"sd{given}", passage["sd"])]
        yield printable(f"{whose} meets {passage['until']}") + "\n" + format_table([], rows)


def moment_tables(model: Model, summary: Summary) -> Iterator[str]:
    fixed = {("species", each.name) for each in model.species if each.fixed}
    mean, sd, passage = summary["mean"], summary["sd"], summary["passage"]
    labels = [label for meaning, label in model.labels.items() if meaning not in fixed]
    labels = [each for each in labels if not np.isnan([mean[each], sd[each]]).all()]
    resting = bool(model.reader.script.unreadable) and not np.isnan(mean[RESTING]).all()
    if not isinstance(summary["time"], list):
        rows: list[tuple[Any, ...]] = [(each, mean[each], sd[each]) for each in labels]
        rows += [(RESTING, mean[RESTING], Written(""))] * resting
        yield from [format_table(["", "mean", "sd"], rows)] if rows else []
        return
    columns = [("reached", passage["cdf"])] if passage else []
    for each in labels:
        columns += [(each, mean[each]), (f"sd {each}", sd[each])]
    yield from _along_time(summary, columns + [(RESTING, mean[RESTING])] * resting)


def _along_time(summary: Summary, columns: list[tuple[str, Any]]) -> Iterator[str]:
    if columns:
        names, values = zip(("time", summary["time"]), *columns, strict=True)
        yield format_table(names, zip(*values, strict=True))


def profile_tables(summary: Summary) -> Iterator[str]:
    for name, values in summary["profile"].items():
        if np.isfinite(values).any():
            rows = list(enumerate(values[:_MOST_POSITIONS], 1))
            yield format_table(["position", name], rows) + _more(
                len(values) - len(rows), "positions"
            )


def _more(count: int, what: str) -> str:
    return f"\n(--json has the other {what}: {count:,})" * (count > 0)


def flux_tables(summary: Summary, errors: Mapping[str, Floats], balanced: bool) -> Iterator[str]:
    """The rules that fire, and the entropy that they produce. `errors` are by rule and time."""
    flux = {name: both for name, both in summary["flux"].items() if np.nan_to_num(both).any()}
    entropy = summary["entropy_production"]
    if isinstance(summary["time"], list):
        busiest = sorted(flux, key=lambda name: -np.nansum(flux[name]))[:_MOST_COLUMNS]
        columns: list[tuple[str, Any]] = [
            (f"net {name}", list(map(partial(net_flux, balanced=balanced), *both, errors[name])))
            for name, both in flux.items()
            if name in busiest
        ]
        if flux and np.isfinite(entropy).any():
            columns.append(("entropy production", entropy))
        for table in _along_time(summary, columns):
            yield table + _more(len(flux) - len(busiest), "rules")
    elif flux:
        rows = [
            (x, *both, net_flux(both[0], both[1], errors[x][0], balanced))
            for x, both in flux.items()
        ]
        yield format_table(["flux", "forward", "backward", "net"], rows)
        if not isnan(entropy):
            yield f"Entropy production: {format_cell(entropy)} nats per unit time."
    if summary["one_way"]:
        yield _listing("No entropy production, since one-way rules fire", summary["one_way"])


def net_flux(forward: float, backward: float, error: float, balanced: bool) -> float | Written:
    """Forward less backward, to the digits that are left of two nearly equal fluxes."""
    net = forward - backward
    if isnan(net) or not (error and forward and backward):
        return net
    if abs(net) < 20 * error:
        return 0.0 if balanced else Written(f"<{30 * error:.0e}")
    return float(f"{net:.{min(floor(log10(abs(net) / error / 2)), 6)}g}")


def accuracy(summary: Summary, exhausted: bool) -> str:
    states, truncation, withheld = summary["states"], summary["truncation"], summary["withheld"]
    lines = [
        f"{states:,} state{'s' * (states > 1)}, by {summary['method']}; "
        f"residual {summary['residual']:.1g}"
    ]
    if exhausted:
        lines.append("Proved: these are all the states, so no probability is left out.")
    elif summary["certified"]:
        lines.append(f"Proved: the probability left out is at most about {truncation:.1g}.")
    elif summary["passage"]:
        lines.append(
            f"Estimated, not proved: with probability {truncation:.6g} it escapes, and never "
            "meets the condition."
        )
    else:
        lines.append(
            f"Estimated, not proved: the probability left out is {truncation:.1g}, "
            "unless a well was missed."
        )
    for reason in dict.fromkeys(withheld.values()):
        names = [name for name, each in withheld.items() if each == reason]
        lines.append(_listing(f"Withheld, since {reason}", names))
    return "\n".join(lines)


def _listing(opening: str, names: list[str]) -> str:
    more = len(names) - _MOST_NAMES
    listed = ", ".join(names[:_MOST_NAMES]) + f" and {more:,} more" * (more > 0)
    return fill(printable(f"{opening}: {listed}."), _WIDTH)
