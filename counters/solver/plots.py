"""The figure of a solution."""

from collections.abc import Callable, Collection, Mapping
from functools import partial
from math import isfinite
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from counters.formats.figures import BLUE, ORANGE, SKY, draw_profiles, literal, panels, time_axis
from counters.model.model import Model

Fluxes = Mapping[str, tuple[float, float]]

_MOST_MARGINALS, _MOST_RULES, _MOST_BARS = 7, 12, 150
_VISIBLE = 1e-4  # of the tallest bar


def plot_solution(
    model: Model,
    summary: Mapping[str, Any],
    marginal_of: Callable[[str], dict[Any, float]],
    without_marginal: Collection[str],
    title: str,
) -> Figure:
    """Each register and count that varies, the profiles, and the largest fluxes.

    `summary` is the solution's `to_dict()`. With several times, they are drawn through time.
    """
    times, mean, passage = summary["time"], summary["mean"], summary["passage"]
    names = [
        label
        for (kind, name), label in model.labels.items()
        if kind != "species" or name in model.changing_species
    ]
    flux = {name: both for name, both in summary["flux"].items() if np.nan_to_num(both).any()}
    drawings: list[Callable[[Axes], None]] = []
    if isinstance(times, list):
        if passage:
            drawings.append(partial(_survival, passage))
        for name in [each for each in names if np.isfinite(mean[each]).any()][:_MOST_MARGINALS]:
            drawings.append(partial(_band, times, name, mean[name], summary["sd"][name]))
    elif summary["truncation"] < _VISIBLE:
        for name in [each for each in names if each not in without_marginal][:_MOST_MARGINALS]:
            if (marginal := marginal_of(name)) and all(map(_is_number, marginal)):
                drawings.append(partial(_bars, name, marginal))
    profiles = {name: row for name, row in summary["profile"].items() if np.isfinite(row).any()}
    if profiles:
        drawings.append(partial(draw_profiles, profiles))
    if flux and isinstance(times, list):
        drawings.append(partial(_net_fluxes, times, flux))
    elif flux:
        drawings.append(partial(_fluxes, flux))
    figure, axes = panels(len(drawings) or 1, title=title)
    for panel, draw in zip(axes, drawings or [_nothing], strict=True):
        draw(panel)
    return figure


def _is_number(value: float) -> bool:
    return isinstance(value, int) or isfinite(value)


def _nothing(panel: Axes) -> None:
    panel.set_axis_off()
    panel.text(0.5, 0.5, "nothing to draw", ha="center")


def _survival(passage: Mapping[str, Any], panel: Axes) -> None:
    panel.plot(passage["time"], 1 - np.array(passage["cdf"]), ".-")
    panel.set(ylabel="survival: chance not yet met", ylim=(-0.02, 1.02))
    time_axis(panel, passage["time"])


def _band(times: list[float], name: str, mean: list[float], sd: list[float], panel: Axes) -> None:
    panel.plot(times, mean, ".-")
    panel.fill_between(times, np.subtract(mean, sd), np.add(mean, sd), alpha=0.2, lw=0)
    panel.set(ylabel=f"{literal(name)} (mean ± sd)")
    time_axis(panel, times)


def _bars(name: str, marginal: dict[Any, float], panel: Axes) -> None:
    """Each bar is the probability of its bin. Whole numbers get bins of a whole width."""
    least = _VISIBLE * max(marginal.values())
    shown = [value for value, chance in marginal.items() if chance >= least]
    lowest, highest, label = min(shown), max(shown), literal(name)
    whole = all(value == int(value) for value in shown)
    if whole:
        width = (int(highest) - int(lowest)) // _MOST_BARS + 1
        bins = [int((value - lowest) // width) for value in marginal]
    else:
        width = max((highest - lowest) / _MOST_BARS, min(np.diff(shown), default=1))
        bins = [
            round(min(max(value, lowest), highest) / width - lowest / width) for value in marginal
        ]
    # The faint ends go into the outermost bars, so that the bars sum to 1.
    last = bins[list(marginal).index(highest)]
    heights = np.bincount([min(max(at, 0), last) for at in bins], list(marginal.values()))
    places = np.arange(len(heights))
    if max(-lowest, highest) < 2**52:
        middles = lowest + places * width + whole * (width - 1) / 2
        panel.bar(middles, heights, 0.85 * width, color=SKY)
        label += f" (bins of {width:,})" * (whole and width > 1)
    else:
        panel.bar(places, heights, 0.85, color=SKY)
        label += " (bins from its least value)"
    panel.set(xlabel=label, ylabel="probability")
    panel.xaxis.set_major_locator(MaxNLocator("auto", integer=whole, min_n_ticks=1))


def _net_fluxes(times: list[float], flux: Fluxes, panel: Axes) -> None:
    rules = sorted(flux, key=lambda name: -np.nansum(flux[name]))[:_MOST_MARGINALS]
    for name in rules:
        panel.plot(times, np.subtract(*flux[name]), ".-", label=literal(name))
    panel.set(ylabel="net firings per unit time")
    hidden = len(flux) - len(rules)
    panel.legend(frameon=False, title=f"{hidden} lesser rules not drawn" * (hidden > 0))
    time_axis(panel, times)


def _fluxes(flux: Fluxes, panel: Axes) -> None:
    rules = sorted(flux, key=lambda name: -np.nansum(flux[name]))[:_MOST_RULES]
    places = np.arange(len(rules))
    for side, (label, colour) in enumerate([("forward", BLUE), ("backward", ORANGE)]):
        lengths = [flux[name][side] for name in rules]
        panel.barh(places + 0.4 * side - 0.2, lengths, 0.4, color=colour, label=label)
    panel.set_yticks(places, list(map(literal, rules)))
    panel.invert_yaxis()
    hidden = len(flux) - len(rules)
    panel.set(xlabel="firings per unit time" + f" ({hidden} lesser rules not drawn)" * (hidden > 0))
    panel.legend(frameon=False, ncols=2, loc="lower right", bbox_to_anchor=(1, 1))
