"""The look that all figures share, and saving them. No window opens, and pyplot is not used."""

import io
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from counters.errors import printable
from counters.formats.files import PathLike, check_writable, replacing
from counters.formats.suffixes import FIGURE_SUFFIXES

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY, BLACK = COLOURS = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#56B4E9",
    "#000000",
)


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """Lets a notebook show the figure though pyplot was never imported."""
        picture = io.BytesIO()
        self.savefig(picture, format="png")
        return picture.getvalue()


def panels(count: int, *, columns: int = 2, title: str = "") -> tuple[Figure, list[Axes]]:
    """A figure of `count` panels, filled row by row."""
    columns = min(columns, count)
    rows = -(-count // columns)
    figure = _Figure(figsize=(5.2 * columns, 3.6 * rows + 0.3), dpi=110, layout="constrained")
    figure.suptitle(literal(title))
    axes = [figure.add_subplot(rows, columns, at + 1) for at in range(count)]
    for each in axes:
        each.set_prop_cycle(color=COLOURS)
        each.spines[["top", "right"]].set_visible(False)
    return figure, axes


def time_axis(panel: Axes, times: ArrayLike, axis: Literal["x", "y"] = "x") -> None:
    """Label an axis. It is logarithmic if the times are spread more evenly that way."""
    times = np.asarray(times, float)
    later = times[times > 0]
    panel.set(**{f"{axis}label": "time"})
    if len(later) > 2 and np.diff(later).max() > 1.01 * np.diff(later).min():
        gaps = [np.diff(each).max() / np.ptp(each) for each in (np.log(later), later)]
        if gaps[0] < gaps[1]:
            zero = {"linthresh": later[0], "linscale": 0.3} if len(later) < len(times) else {}
            set_scale = panel.set_xscale if axis == "x" else panel.set_yscale
            set_scale("symlog" if zero else "log", **zero)
            return
    panel.locator_params(axis=axis, nbins=5)  # or long times would overlap


def draw_profiles(profiles: Mapping[str, Sequence[float] | np.ndarray], panel: Axes) -> None:
    for name, values in profiles.items():
        style = "o-" if len(values) < 60 else "-"
        panel.plot(np.arange(1, len(values) + 1), values, style, markersize=3, label=literal(name))
    panel.set(xlabel="position from the left end", ylabel="matches per polymer", ylim=(0, None))
    panel.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    panel.legend(frameon=False)


def literal(name: str) -> str:
    """A user's name as a label: never mathematics, and never hidden from a legend by its `_`."""
    text = printable(name).replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


def save_figure(figure: Figure, path: PathLike | None) -> Figure:
    """Save it if there is a path, and return it."""
    if path is not None:
        check_writable(path, FIGURE_SUFFIXES)
        with replacing(path) as temporary:
            figure.savefig(temporary, format=Path(path).suffix[1:].lower())
    return figure
