"""When samples are taken, and when params and species change."""

from bisect import bisect
from collections.abc import Iterable, Mapping
from fractions import Fraction
from math import floor, inf, nan
from typing import Any, NamedTuple

from attrs import evolve, frozen

from counters import limits
from counters.arguments import as_scalar, listed_times, moment, whole_number
from counters.engine.program import effective_rates
from counters.errors import CountersError
from counters.language.arithmetic import require_constants
from counters.language.constants import parse_expression
from counters.model.declarations import nearest_whole
from counters.model.expressions import Expression, apply
from counters.model.model import Model

At = Mapping[float, Mapping[str, float | str]]
Times = str | Iterable[float] | None


class Added(NamedTuple):
    """So many more molecules of a species that rules change."""

    molecules: int


class Change(NamedTuple):
    """A value is a number or `Added`; or text, until the schedule is `resolved`."""

    time: float
    values: dict[str, Any]


@frozen
class Schedule:
    """A sample falls on each multiple of `spacing` up to `end`, each `listed` time, and `end`.

    The spacing is exact, so that runs of different lengths agree on the times that they share. It
    is 0 if there is none. `changes` are in order of time, and may lie past the end. A run that goes
    on until a condition is met has an infinite end.
    """

    end: float
    spacing: Fraction
    changes: tuple[Change, ...]
    listed: tuple[float, ...] = ()

    def sample_after(self, time: float) -> float:
        """The first sample is the one after any negative time."""
        if not self.spacing:
            at = bisect(self.listed, time)
            return min((*self.listed[at : at + 1], self.end))
        index = max(floor(Fraction(time) / self.spacing) + 1, 0)
        while index * self.spacing < self.end:
            if (sample := float(index * self.spacing)) > time:
                return sample
            index += 1
        return self.end

    def sample_times(self) -> list[float]:
        times = [self.sample_after(-1)]
        while times[-1] < self.end:
            times.append(self.sample_after(times[-1]))
        return times

    def samples_from(self, now: float) -> float:
        """About how many are still to be taken."""
        if self.spacing:
            return (self.end - now) / float(self.spacing)
        return len(self.listed) - bisect(self.listed, now) + 1

    def resolved(self, model: Model) -> "Schedule":
        """With each value that is text worked out, from the values just before its change."""
        changes: list[Change] = []
        for time, values in self.changes:
            parsed = {
                name: parse_expression(each, f"at {name}", list(model.values))
                for name, each in values.items()
                if isinstance(each, str)
            }
            named = any(any(each.names()) for each in parsed.values())
            stage = stages(model, tuple(changes))[-1] if named else model
            known = {name: _worked_out(stage, name, values[name], parsed[name]) for name in parsed}
            changes.append(Change(time, values | known))
        return evolve(self, changes=tuple(changes))

    def extended(
        self, now: float, time: float | None, samples: int | None, times: Times, at: At | None
    ) -> "Schedule":
        """The schedule of a run that goes on from `now`."""
        end = self.end if time is None else moment(time, "time")
        grid = self
        if times is not None:
            grid = new_schedule(time, samples, times=times)
            end = max(end, grid.end) if time is None and end < inf else grid.end
        elif samples is not None or not (self.spacing or self.listed):
            if end == inf:
                raise CountersError("samples are spaced up to a time, so give one")
            grid = new_schedule(end, samples)
        if end < now:
            raise CountersError(f"the run has already reached time {now:g}, which is past {end:g}")
        added = _changes(at)
        if added and added[0].time < now:
            raise CountersError(f"cannot make a change at time {added[0].time:g}: it has passed")
        if grid.spacing:
            limits.require(Fraction(end - now) // grid.spacing, limits.SAMPLES, "samples")
        changes = sorted(self.changes + added, key=lambda change: change.time)
        return evolve(grid, end=end, changes=tuple(changes))


DEFAULT_SAMPLES = 101


def new_schedule(
    time: float | None, samples: int | None, at: At | None = None, times: Times = None
) -> Schedule:
    """With neither `time` nor `times` it has no end, and one sample at the start."""
    if times is not None:
        if samples is not None:
            raise CountersError("samples and times both say when to sample, so give only one")
        listed = listed_times(times, time)
        return Schedule(listed[-1], Fraction(0), _changes(at), listed)
    if time is None:
        return Schedule(inf, Fraction(0), _changes(at), (0.0,))
    end, samples = moment(time, "time"), DEFAULT_SAMPLES if samples is None else samples
    samples = whole_number(samples, "samples", least=2, limit=limits.SAMPLES)
    return Schedule(end, Fraction(repr(end)) / (samples - 1), _changes(at))


def stages(model: Model, changes: tuple[Change, ...]) -> list[Model]:
    """The model before any change, and after each. A change that cannot be made is refused."""
    finite = {each.name: model.values[each.name] for each in model.species if not each.fixed}
    models = [model]
    effective_rates(model)
    for change in changes:
        # A finite species keeps its count though the param that first gave it changes.
        moved = {name: count for name, count in finite.items() if _depends(model, name)}
        values = {name: x for name, x in change.values.items() if not isinstance(x, Added)}
        try:
            _keep_shape(models[-1], values)
            models.append(models[-1].with_values(**{**moved, **values}))
            effective_rates(models[-1])
        except CountersError as error:
            raise CountersError(f"at time {change.time:g}: {error}") from None
        finite = {name: models[-1].values[name] for name in finite}
    return models


def _worked_out(model: Model, name: str, text: str, expression: Expression) -> float | Added:
    require_constants(expression.names(), model.values, ())
    varying = [use.name for use in expression.names() if use.name in model.changing_species]
    if not varying:
        return expression.evaluate(model.values)
    # A sum with the species as one term: its sign is +1, and what is left is the value at 0.
    if varying == [name] and _sign_of(expression, name) == 1:
        amount = nearest_whole(expression.evaluate({**model.values, name: 0}))
        if amount is not None and amount <= limits.SPECIES_COUNT:
            return Added(amount)
    raise CountersError(
        f"cannot set {name} to {text}: rules change {varying[0]}, so it can only be set to a "
        f"number, or have a whole number added, as in {varying[0]}={varying[0]}+10"
    )


def _sign_of(expression: Expression, name: str) -> float:
    """1 or -1 if `name` is only added or subtracted, 0 if it is absent, and otherwise NaN."""

    def call(function: str, signs: list[float]) -> float:
        return apply(function, signs) if function in ("+", "-") else nan if any(signs) else 0.0

    return expression.fold(lambda step: float(getattr(step, "name", None) == name), call)


def _keep_shape(model: Model, values: Mapping[str, float]) -> None:
    named = [name for name in values if name in model.shape]
    if names := named or model.reshaped_by(values):
        cause = "" if named else f", which depends on {' or '.join(values)},"
        raise CountersError(
            f"{names[0]}{cause} fixes the shape of the model (a range, a guard or a pattern), so "
            "it cannot change during a run. Set it from the start, or sweep it"
        )


def _depends(model: Model, name: str) -> bool:
    return any(any(each.value.names()) for each in model.species if each.name == name)


def _changes(at: At | None) -> tuple[Change, ...]:
    at = {} if at is None else at
    if not isinstance(at, Mapping) or not all(isinstance(each, Mapping) for each in at.values()):
        raise CountersError('at must map times to settings, as in {500: {"n0": -5}}')
    changes = [
        Change(
            moment(time, "the time of a change"),
            {name: as_scalar(each) for name, each in values.items()},
        )
        for time, values in at.items()
    ]
    return tuple(sorted(changes, key=lambda change: change.time))
