"""Time averages, net fluxes and profiles, from what a run has integrated."""

from math import isfinite, isnan, nan
from typing import NamedTuple

import numpy as np

from counters.arrays import Floats
from counters.engine import plan
from counters.engine.program import effective_rates
from counters.model.conditions import CONSTANT
from counters.model.model import RESTING
from counters.simulation.batches import added, integrated, summed, take_snapshot
from counters.simulation.questions import MANY_SYSTEMS, Ledger
from counters.simulation.sampling import names
from counters.simulation.schedule import stages
from counters.simulation.standard_errors import (
    DRIFTING,
    TOO_SHORT,
    UNCHANGED,
    drifts,
    over_systems,
    over_time,
)
from counters.simulation.state import State

UNDEFINED = "it was undefined for part of the time"
_ROUNDING = 1e-13


class Estimate(NamedTuple):
    """`doubt` says why the mean or the error is NaN, or should not be taken for a steady value."""

    mean: float
    error: float
    doubt: str = ""


class Averages(NamedTuple):
    """By label, and by rule."""

    average: dict[str, Estimate]
    flux: dict[str, Estimate]


def time_averages(state: State) -> Averages | None:
    """None unless the run was asked for them."""
    start, model = state.questions.average_from, state.model
    if start is None:
        return None
    if not (state.ledger and state.edges and state.now > start):
        unknown = Estimate(nan, nan, "the run ended before the averaging began")
        rules = [rule.name for rule in model.rules]
        return Averages(dict.fromkeys(names(model), unknown), dict.fromkeys(rules, unknown))
    with np.errstate(all="ignore"):
        window = _Window(state, state.ledger, start)
        average = {label: window.level(*key) for key, label in model.labels.items()}
        average[RESTING] = window.resting()
        flux = {rule.name: window.flux(at) for at, rule in enumerate(model.rules)}
    return Averages({name: average[name] for name in names(model)}, flux)


def profiles(state: State) -> dict[str, Floats]:
    """The mean matches per polymer, at the edges of the batches if there are any, else now."""
    snapshots = [each.snapshot for each in state.edges]
    total = added(snapshots) if snapshots else take_snapshot(state.model, [state.systems])
    found = zip(state.model.profiles, total.profiles, strict=True)
    return {line.name: sums / (total.molecules or 1) for line, sums in found}


class _Window:
    """The time over which a run averages. Columns are those of `Edge.sums`."""

    def __init__(self, state: State, ledger: Ledger, start: float) -> None:
        self._state, self._layout = state, state.questions.layout
        times = start + state.batch_width * np.arange(len(state.edges))
        sums = [each.sums for each in state.edges]
        if state.now > times[-1]:
            times, sums = np.append(times, state.now), [*sums, summed(ledger, state.now)]
        self._shares = np.diff(times) / (state.now - start)
        self._time = (state.now - start) * state.replicates
        self._batches = np.diff(sums, axis=0)
        self._systems, self._totals = (integrated(each, state.now) for each in ledger)
        until = state.questions.until
        if self._layout.shared and until and not until.each:  # they stop together
            shape = state.replicates, state.questions.molecules, self._systems.shape[1]
            self._systems = self._systems.reshape(shape).sum(axis=1)
        changes = state.schedule.changes[: state.applied]
        self._stages = stages(state.model, changes)
        edges = np.clip([0, *(each.time for each in changes), state.now], start, None)
        self._stage_shares = np.diff(edges) / (state.now - start)
        self._rates = np.sum([effective_rates(each) for each in self._stages], axis=0)
        self._channels: dict[int, list[int]] = {}
        for at, channel in enumerate(state.model.channels):
            self._channels.setdefault(channel.rule, []).append(at)

    def level(self, kind: str, name: str) -> Estimate:
        model, column = self._state.model, self._layout.column
        if kind == "observe":
            [pattern] = [each.pattern for each in model.observables if each.name == name]
            return self._ratio({column[pattern]: 1})
        if kind == "species" and name not in model.changing_species:
            return self._constant([stage.values[name] for stage in self._stages])
        per_polymer = kind == "register"
        if kind == "derived":
            [formula] = [each.formula for each in model.derived if each.name == name]
            if all(term.kind == CONSTANT for term in formula.terms):
                return self._constant([formula.value(each.values) for each in self._stages])
            if (kind, name) not in column:
                return self._ratio(
                    {self._systems.shape[1] + self._layout.total_column[kind, name]: 1}
                )
            per_polymer = formula.each
        return self._ratio({column[kind, name]: 1}, plan.RESTING if per_polymer else None)

    def resting(self) -> Estimate:
        estimate = self._ratio({plan.RESTING: 1}, plan.MOLECULES)
        if self._state.model.reader.script.unreadable or isnan(estimate.mean):
            return estimate
        return Estimate(1.0, 0.0)

    def flux(self, rule: int) -> Estimate:
        channels, first = self._channels[rule], len(self._layout.column)
        if not self._rates[channels].any():
            return Estimate(0.0, 0.0)
        return self._ratio(dict(zip(np.add(channels, first).tolist(), (1, -1), strict=False)))

    def _constant(self, values: list[float]) -> Estimate:
        held = np.array(values, float)[self._stage_shares > 0]
        shares = self._stage_shares[self._stage_shares > 0]
        return Estimate(float(held[0] + (held - held[0]) @ shares), 0.0)

    def _ratio(self, signs: dict[int, int], divisor: int | None = None) -> Estimate:
        """The integral of a sum of columns over that of another, or else over the time."""
        columns, weights = np.array(list(signs)), np.array(list(signs.values()))
        width = self._systems.shape[1]
        units = (
            self._systems[:, columns] if columns[0] < width else self._totals[:, columns - width]
        )
        by_unit, by_batch = units @ weights, self._batches[:, columns] @ weights
        unit_parts = np.full(len(units), self._time / max(len(units), 1))
        batch_parts, whole = self._time * self._shares, self._time
        if divisor is not None:
            unit_parts, batch_parts = self._systems[:, divisor], self._batches[:, divisor]
            whole = unit_parts.sum()
        if not isfinite(mean := float(by_unit.sum() / whole)):
            return Estimate(nan, nan, UNDEFINED)

        many, in_time = len(units) >= MANY_SYSTEMS, by_batch - mean * batch_parts
        residuals = by_unit - mean * unit_parts if many else in_time
        if np.abs(residuals).max() <= _ROUNDING * np.abs(by_unit).sum():
            return Estimate(mean, 0.0 if many else nan, UNCHANGED)
        sd = over_systems(residuals) if many else over_time(residuals)
        if isnan(sd):
            return Estimate(mean, nan, TOO_SHORT)
        return Estimate(mean, float(sd / whole), DRIFTING * drifts(in_time, self._shares, sd))
