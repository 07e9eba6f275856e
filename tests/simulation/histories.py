"""A run event by event, with no watch on it, and its quantities in plain Python."""

from math import nan
from typing import NamedTuple

import counters
from counters.model.polymer import Polymer
from tests.engine import reference


class Moment(NamedTuple):
    """One replicate, from `time` until the next moment."""

    time: float
    polymers: list
    species: dict
    firings: dict


def moments(model, time, seed, most=60, **options):
    """Those of a run to `time`, or of its first `most` events; and the time that they cover."""
    run = counters.simulate(model, time=time, samples=2, seed=seed, max_events=0, **options)
    found = [_moment(run, 0.0)]
    while run.stop == "max-events" and len(found) <= most:
        run = counters.resume(run, max_events=1)
        if run.events == len(found):
            found.append(_moment(run, float(run._state.systems.clocks.max())))
    return found, run.reached


def _moment(run, time):
    systems = run._state.systems
    polymers = [
        Polymer(run.model.alphabet, systems.codes[systems.starts[at] : systems.starts[at + 1]])
        for at in systems.kinds
    ]
    species = {name: int(counts[0]) for name, counts in run.final_species.items()}
    return Moment(time, polymers, {**run.model.values, **species}, run.firings)


def matches(model, pattern, polymer):
    """Where each match starts."""
    monomers, width = tuple(polymer), len(pattern.monomers)
    ends = pattern.open_left, pattern.open_right
    found = {(start, ends) for start, _ in reference.places(pattern, monomers)}
    if model.alphabet.achiral:
        turned = reference.places(pattern, reference.mirror(monomers))
        found |= {(len(monomers) - start - width, ends[::-1]) for start, _ in turned}
    return [start for start, _ in found]


def count(model, name, polymers):
    [pattern] = [each.pattern for each in model.observables if each.name == name]
    return sum(len(matches(model, pattern, each)) for each in polymers)


def integral(history, start, end, value):
    ends = [each.time for each in history[1:]] + [end]
    spans = [
        max(min(last, end) - max(at.time, start), 0) for at, last in zip(history, ends, strict=True)
    ]
    return sum(span * value(at) for span, at in zip(spans, history, strict=True) if span)


def first_time(history, holds):
    return next((each.time for each in history if holds(each)), nan)
