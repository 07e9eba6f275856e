"""The figure of a solution."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from counters.formats.figures import BLUE, ORANGE, SKY, literal, panels
from counters.model.model import Model

Fluxes = Mapping[str, tuple[float, float]]

_MOST_MARGINALS, _MOST_RULES, _MOST_BARS = 7, 12, 150
_VISIBLE = 1e-4  # of the tallest bar


def plot_solution(
    model: Model, marginal_of: Callable[[str], dict[Any, float]], flux: Fluxes, title: str
) -> Figure:
    """The distribution of each register and count that varies, and the largest fluxes."""
    names = [
        label
        for (kind, name), label in model.labels.items()
        if kind != "species" or name in model.changing_species
    ]
    marginals = {name: marginal_of(name) for name in names[:_MOST_MARGINALS]}
    marginals = {name: each for name, each in marginals.items() if each}
    figure, axes = panels(len(marginals) + 1, title=title)
    for panel, (name, marginal) in zip(axes, marginals.items(), strict=False):
        _bars(panel, name, marginal)
    _fluxes(axes[-1], flux)
    return figure


def _bars(panel: Axes, name: str, marginal: dict[Any, float]) -> None:
    least = _VISIBLE * max(marginal.values())
    shown = {value: chance for value, chance in marginal.items() if chance >= least}
    lowest, highest = min(shown), max(shown)
    width = (highest - lowest) // _MOST_BARS + 1
    heights = np.bincount([(value - lowest) // width for value in shown], list(shown.values()))
    places, label = np.arange(len(heights)), literal(name)
    if max(-lowest, highest) < 2**52:
        panel.bar(lowest + (places + 0.5) * width - 0.5, heights / width, 0.85 * width, color=SKY)
    else:
        panel.bar(places, heights, 0.85, color=SKY)
        label += " (bins from its least value)"
    panel.set(xlabel=label, ylabel="probability")
    panel.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))


def _fluxes(panel: Axes, flux: Fluxes) -> None:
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
