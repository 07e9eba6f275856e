"""A picture of one polymer through time."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from counters.arrays import Codes, Floats, Ints
from counters.errors import CountersError
from counters.formats.figures import COLOURS, literal, panels, time_axis
from counters.model.model import Model
from counters.model.values import given

_NONE = -1
_MOST_COLUMNS, _MOST_ROWS = 1000, 2000
_BACKGROUND, _OTHERS = "0.85", "0.4"
_PALETTE = (_BACKGROUND, *COLOURS, *colormaps["tab20b"](np.arange(20) * 7 % 20))


def draw_kymograph(model: Model, times: Floats, history: Sequence[Codes | None]) -> Figure:
    """The commonest monomer is grey. Where monomers must share a column, the rarest shows."""
    stride = len(times) // _MOST_ROWS + 1
    times, rows = times[::stride], [() if x is None else x for x in history[::stride]]
    counts = np.bincount(np.concatenate([[], *rows]).astype(np.int64))
    if not counts.any():
        raise CountersError(
            "there is no kymograph to draw: the polymer has no monomer at any sample"
        )
    order = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
    ranks = np.zeros(len(counts), np.int16)
    ranks[order] = np.minimum(np.arange(len(order)), len(_PALETTE))
    longest = max(map(len, rows))
    width = -(-longest // _MOST_COLUMNS)
    picture = np.full((len(rows), -(-longest // width)), _NONE)
    for line, codes in zip(picture, rows, strict=True):
        if len(codes):
            cells = np.maximum.reduceat(ranks[codes], np.arange(0, len(codes), width))
            line[: len(cells)] = cells

    figure, [panel] = panels(1, title=model.name + given(dict(model.overrides)))
    figure.set_size_inches(9, 6)
    colours = ListedColormap([*_PALETTE, _OTHERS])
    panel.pcolormesh(
        0.5 + width * np.arange(picture.shape[1] + 1),
        _edges(times),
        np.ma.masked_equal(picture, _NONE),
        cmap=colours,
        vmin=-0.5,
        vmax=colours.N - 0.5,
        rasterized=True,
    )
    time_axis(panel, times, "y")
    panel.invert_yaxis()
    panel.set_xlabel("position" + f" (the rarest monomer of each {width:,})" * (width > 1))
    panel.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    panel.legend(
        handles=_legend(model, order), frameon=False, loc="upper left", bbox_to_anchor=(1, 1)
    )
    return figure


def _edges(times: Floats) -> Floats:
    """Each sample fills the time that is nearest to it."""
    if len(times) == 1:
        return times[0] + np.array([0, 1])
    return np.concatenate([times[:1], (times[:-1] + times[1:]) / 2, times[-1:]])


def _legend(model: Model, order: Ints) -> list[Patch]:
    named = sorted(zip(order.tolist(), _PALETTE, strict=False), key=lambda each: each[0])
    patches = [
        Patch(color=colour, label=literal(model.alphabet.text[code])) for code, colour in named
    ]
    others = len(order) - len(named)
    return patches + [Patch(color=_OTHERS, label=f"{others} others")] * bool(others)
