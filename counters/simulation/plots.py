"""The figure of a run."""

from math import log

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from counters.arrays import Floats
from counters.errors import CountersError
from counters.formats.figures import BLACK, COLOURS, SKY, literal, panels
from counters.model.model import RESTING, Model
from counters.model.values import given
from counters.simulation.inventory import Inventory
from counters.simulation.schedule import stages
from counters.simulation.state import Series, State
from counters.theory.chain import ChainSteadyState, steady_state

_MOST_BARS, _MOST_LINES = 200, 21
_DASHES = ("-", "--", ":")


def plot_run(state: State, inventory: Inventory) -> Figure:
    model, series = state.model, state.series()
    moving = {*model.changing_species}.union(*(each.values for each in state.schedule.changes))
    groups: dict[str, list[str]] = {"reading": [], "matches": [], "molecules": []}
    for (kind, name), label in model.labels.items():
        if kind != "species" or name in moving:
            axis = {"register": "reading", "observe": "matches", "species": "molecules"}[kind]
            groups[axis].append(label)
    groups["fraction of polymers"] = [RESTING] * bool((series[RESTING].mean < 1).any())
    groups = {axis: names for axis, names in groups.items() if names}

    histogram = len(inventory.counts) > 0
    title = model.name + given(dict(model.overrides))
    count = max(len(groups) + histogram, 1)
    figure, axes = panels(count, columns=2 if count == 4 else 3, title=title)
    for panel, (axis, names) in zip(axes, groups.items(), strict=False):
        _lines(panel, state.times, series, names)
        panel.set(xlabel="time", ylabel=axis if RESTING in names else f"{axis} (mean ± sd)")
        panel.locator_params(axis="x", nbins=5)  # or long times would overlap
        for change in state.schedule.changes[: state.applied]:
            panel.axvline(change.time, color="0.6", linestyle=":", linewidth=1)
    if histogram:
        stage = stages(model, state.schedule.changes[: state.applied])[-1]
        _distribution(axes[-1], inventory, stage, state.now)
    elif not groups:
        axes[0].set(xlabel="time", title="nothing to observe")
    return figure


def _lines(panel: Axes, times: Floats, series: dict[str, Series], names: list[str]) -> None:
    for at, name in enumerate(names[:_MOST_LINES]):
        mean, sd = series[name]
        dashes, colour = divmod(at, len(COLOURS))
        panel.plot(times, mean, _DASHES[dashes], color=COLOURS[colour], label=literal(name))
        if name != RESTING and np.isfinite(sd).any():
            band = np.where(np.isfinite(sd), sd, np.nan)
            panel.fill_between(
                times, mean - band, mean + band, color=COLOURS[colour], alpha=0.2, lw=0
            )
    hidden = len(names) - _MOST_LINES
    panel.legend(
        frameon=False, ncols=1 + len(names) // 8, title=f"{hidden} more not drawn" * (hidden > 0)
    )


def _distribution(panel: Axes, inventory: Inventory, stage: Model, time: float) -> None:
    """A histogram of n, or else of the first register, or else of length."""
    registers, seen = stage.reader.registers, inventory.seen
    name, values, counts = "length", np.diff(inventory.starts), inventory.counts
    theory = None
    if registers and seen.resting.any() and abs(seen.registers).max() < 2**52:
        name = "n" if "n" in registers else registers[0]
        values = seen.registers[seen.resting, registers.index(name)].astype(np.int64)
        counts = counts[seen.resting]
        theory = _theory(stage) if name == "n" else None
    width = int(np.ptp(values)) // _MOST_BARS + 1
    edges = np.arange(values.min(), values.max() + width + 1, width) - 0.5
    shares = np.histogram(values, edges, weights=counts)[0] / counts.sum() / width
    label = f"{counts.sum():,} {'polymers' if name == 'length' else 'resting'} at time {time:g}"
    panel.bar(edges[:-1] + width / 2, shares, 0.85 * width, color=SKY, label=label)
    if theory:
        visible = theory.probability > 1e-4 * theory.probability.max()
        style = "o-" if visible.sum() < 60 else "-"
        points = theory.n[visible], theory.probability[visible]
        panel.plot(*points, style, color=BLACK, markersize=3, lw=1, label="steady state, in theory")
    panel.set(xlabel=literal(name), ylabel="probability", ylim=(0, 1.25 * panel.get_ylim()[1]))
    panel.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    panel.legend(frameon=False, loc="upper left")


def _theory(model: Model) -> ChainSteadyState | None:
    """The steady state of the chain that the model claims to follow, if there is one."""
    if model.claim is None or not model.independent:
        return None
    p, q, alpha, beta = (rate.evaluate(model.values) for rate in model.claim.rates)
    if not (p > q > 0 and alpha > 0 and beta > 0):
        return None
    n0 = (log(beta) - log(alpha)) / log(p / q)
    try:
        return steady_state((p - q) / (p + q), n0=n0, from_zero=model.claim.lowest == 0)
    except CountersError:
        return None
