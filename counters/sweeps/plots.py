"""The figure of a sweep."""

from collections.abc import Mapping, Sequence
from itertools import cycle

import numpy as np
from matplotlib.figure import Figure

from counters.formats.figures import literal, panels
from counters.model.model import RESTING
from counters.sweeps.points import Point, last

_MOST_PANELS = 12
_LOGARITHMIC = 50  # a ratio of the largest value to the smallest


def plot_sweep(
    vary: Mapping[str, Sequence[float]], points: Sequence[Point], shown: list[str], title: str
) -> Figure:
    first, *others = vary
    lines: dict[str, list[Point]] = {}
    for point in sorted(points, key=lambda point: point.values[first]):
        label = ", ".join(f"{name}={point.values[name]:g}" for name in others)
        lines.setdefault(label, []).append(point)
    figure, axes = panels(min(len(shown), _MOST_PANELS), title=title)
    x = np.sort(vary[first])
    for panel, name in zip(axes, shown, strict=False):
        for (label, line), marker in zip(lines.items(), cycle("os^vD")):
            mean, sd = np.array(
                [[last(point, each, name) for point in line] for each in ("mean", "sd")]
            )
            spread = None if name == RESTING else np.where(np.isfinite(sd), sd, np.nan)
            panel.errorbar(
                x, mean, spread, marker=marker, markersize=4, capsize=2, label=literal(label)
            )
        panel.set(xlabel=literal(first), ylabel=literal(name) + " (mean ± sd)" * (name != RESTING))
        if x[0] > 0 and x[-1] >= _LOGARITHMIC * x[0]:
            panel.set_xscale("log")
    if others:
        axes[0].legend(frameon=False, ncols=1 + len(lines) // 8)
    return figure
