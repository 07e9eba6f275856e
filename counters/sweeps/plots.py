"""The figure of a sweep."""

from collections.abc import Mapping, Sequence
from itertools import cycle

import numpy as np
from matplotlib.figure import Figure

from counters.formats.figures import literal, panels
from counters.sweeps.columns import Column, lookup
from counters.sweeps.points import Point

_MOST_PANELS = 12
_LOGARITHMIC = 50  # a ratio of the largest value to the smallest


def plot_sweep(
    vary: Mapping[str, Sequence[float]], points: Sequence[Point], shown: list[Column], title: str
) -> Figure:
    first, *others = vary
    lines: dict[str, list[Point]] = {}
    for point in sorted(points, key=lambda point: point.values[first]):
        label = ", ".join(f"{name}={point.values[name]:g}" for name in others)
        lines.setdefault(label, []).append(point)
    figure, axes = panels(
        min(len(shown), _MOST_PANELS) or 1, columns=2 + (len(shown) > 4), title=title
    )
    x = np.sort(vary[first])
    for panel, column in zip(axes, shown, strict=False):
        for (label, line), marker in zip(lines.items(), cycle("os^vD")):
            mean, sd = np.array(
                [[lookup(point, keys) for point in line] for keys in (column.value, column.spread)]
            )
            spread = np.where(np.isfinite(sd), sd, np.nan) if np.isfinite(sd).any() else None
            panel.errorbar(
                x, mean, spread, marker=marker, markersize=4, capsize=2, label=literal(label)
            )
        panel.set(
            xlabel=literal(first),
            ylabel=literal(column.title) + f" (± {column.spread_name})" * bool(column.spread),
        )
        if x[0] > 0 and x[-1] >= _LOGARITHMIC * x[0]:
            panel.set_xscale("log")
    if not shown:
        axes[0].set_axis_off()
        axes[0].set(title="nothing to observe")
    elif others:
        axes[0].legend(frameon=False, ncols=1 + len(lines) // 8)
    return figure
