"""The figure of a run."""

from collections.abc import Callable
from functools import partial
from math import log
from textwrap import shorten
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from counters.arrays import Ints
from counters.errors import CountersError
from counters.formats.figures import BLACK, COLOURS, SKY, draw_profiles, literal, panels, time_axis
from counters.model.model import RESTING, Model
from counters.model.values import given
from counters.simulation.answers import Answers
from counters.simulation.inventory import Inventory
from counters.simulation.schedule import stages
from counters.simulation.state import State
from counters.theory.chain import ChainSteadyState, steady_state

_MOST_BARS, _MOST_LINES, _MOST_HISTORIES, _MOST_PANELS, _MOST_STEPS = 200, 21, 20, 9, 2000
_FEW_SAMPLES = 20
_AXES = {
    "register": "reading",
    RESTING: "fraction of polymers",
    "observe": "matches",
    "species": "molecules",
}
_DASHES = ("-", "--", ":")


def plot_run(state: State, answers: Answers) -> Figure:
    """A panel for each thing that there is to show."""
    model, drawers = state.model, list[Callable[[Axes], None]]()
    if answers.passage:
        drawers.append(partial(_survival, answers.passage, state.now))
    # A run that only waits for a condition has a sample at each end, which make no curve.
    if len(state.times) > (2 if answers.passage else 0):
        drawers += [partial(_lines, state, answers, *each) for each in _groups(state).items()]
    if profiles := {name: each for name, each in answers.profile.items() if len(each)}:
        drawers.append(partial(draw_profiles, profiles))
    stage = stages(model, state.schedule.changes[: state.applied])[-1]
    if found := _distribution(answers.inventory, stage, state.now, theory=not answers.passage):
        drawers.append(found)
    elif state.replicates > 1 and model.changing_species and not answers.passage:
        drawers.append(partial(_final_species, state))

    count, title = max(len(drawers), 1), model.name + given(dict(model.overrides))
    figure, axes = panels(count, columns=2 if count == 4 else 3, title=title)
    for draw, panel in zip(drawers, axes, strict=False):
        draw(panel)
    if not drawers:
        axes[0].set_axis_off()
        axes[0].set(title="nothing to observe")
    return figure


def _groups(state: State) -> dict[str, list[str]]:
    """The label of an axis -> the names that share it. An expression has units of its own."""
    kinds = {label: kind for (kind, _), label in state.model.labels.items()}
    groups, series = dict[str, list[str]](), state.series()
    for name in state.shown_names():
        if np.isfinite(series[name].mean).any():
            axis = _AXES.get(kinds.get(name, RESTING), literal(name))
            groups.setdefault(axis, []).append(name)
    return dict(list(groups.items())[:_MOST_PANELS])


def _lines(state: State, answers: Answers, axis: str, names: list[str], panel: Axes) -> None:
    times, series, banded = state.times, state.series(), False
    for at, name in enumerate(names[:_MOST_LINES]):
        mean, sd = series[name]
        dashes, colour = _DASHES[at // len(COLOURS)], COLOURS[at % len(COLOURS)]
        marker = "o" * (len(times) < _FEW_SAMPLES)
        panel.plot(times, mean, dashes + marker, color=colour, markersize=3, label=literal(name))
        if name != RESTING and (sd[np.isfinite(sd)] > 0).any():
            band, banded = np.where(np.isfinite(sd), sd, np.nan), True
            panel.fill_between(times, mean - band, mean + band, color=colour, alpha=0.2, lw=0)
        if kept := answers.kept:
            # The history of a lone replicate is its mean.
            histories = kept["readings"].get(name, kept["series"][name] if banded else [])
            for history in histories[:_MOST_HISTORIES]:
                panel.plot(times, history, color=colour, lw=0.6, alpha=0.6)
        if answers.averages:
            window = state.questions.average_from or 0, state.now
            panel.plot(window, [answers.averages.average[name].mean] * 2, "--", color=BLACK, lw=0.8)
    hidden = len(names) - _MOST_LINES
    panel.legend(
        frameon=False, ncols=1 + len(names) // 8, title=f"{hidden} more not drawn" * (hidden > 0)
    )
    panel.set_ylabel(axis + " (mean ± sd)" * banded)
    time_axis(panel, times)
    for change in state.schedule.changes[: state.applied]:
        panel.axvline(change.time, color="0.6", linestyle=":", linewidth=1)


def _survival(passage: dict[str, Any], now: float, panel: Axes) -> None:
    times = np.sort(passage["times"][~np.isnan(passage["times"])])
    steps = np.unique(np.linspace(0, len(times) - 1, min(len(times), _MOST_STEPS)).astype(int))
    left = [1, *(1 - (steps + 1) / len(passage["times"]))]
    end = now if passage["reached"] < 1 else times[-1]
    panel.step([0, *times[steps], end], [*left, left[-1]], where="post")
    time_axis(panel, [])
    panel.set(ylabel="fraction still waiting", ylim=(0, 1.02))
    panel.set_title(literal(shorten(f"until {passage['until']}", 60)), fontsize="medium")


def _final_species(state: State, panel: Axes) -> None:
    name, counts = state.model.changing_species[0], state.systems.species[:, 0]
    label = f"{state.replicates:,} replicates at time {state.now:g}"
    _histogram(name, counts, np.ones(len(counts)), label, None, panel)


def _distribution(
    inventory: Inventory, stage: Model, time: float, *, theory: bool
) -> Callable[[Axes], None] | None:
    """A histogram of n, or else of the first register, or else of length, if that varies."""
    registers, seen = stage.reader.registers, inventory.seen
    name, values, counts = "length", np.diff(inventory.starts), inventory.counts
    noun, claimed = "polymers", None
    if registers and seen.resting.any() and abs(seen.registers).max() < 2**52:
        name = "n" if "n" in registers else registers[0]
        values = seen.registers[seen.resting, registers.index(name)].astype(np.int64)
        counts, noun = counts[seen.resting], noun if seen.resting.all() else "resting"
        claimed = _theory(stage) if theory and name == "n" else None
    if not (claimed or (len(values) and np.ptp(values))):
        return None
    label = f"{counts.sum():,} {noun} at time {time:g}"
    return partial(_histogram, name, values, counts, label, claimed)


def _histogram(
    name: str, values: Ints, counts: Any, label: str, theory: ChainSteadyState | None, panel: Axes
) -> None:
    width = int(np.ptp(values)) // _MOST_BARS + 1
    shares = np.bincount((values - values.min()) // width, counts) / counts.sum()
    centres = values.min() + width * np.arange(len(shares)) + (width - 1) / 2
    panel.bar(centres, shares, 0.85 * width, color=SKY, label=label)
    if theory:
        visible = theory.probability > 1e-4 * theory.probability.max()
        style = "o-" if visible.sum() < 60 else "-"
        points = theory.n[visible], width * theory.probability[visible]
        panel.plot(*points, style, color=BLACK, markersize=3, lw=1, label="steady state, in theory")
    panel.set(xlabel=literal(name) + f", in bins of {width:,}" * (width > 1), ylabel="probability")
    panel.set_ylim(0, 1.25 * panel.get_ylim()[1])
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
