"""How fast each engine runs a model."""

from time import perf_counter
from typing import Any, NamedTuple

from attrs import frozen

from counters.arguments import moment
from counters.engine.stepper import engines_for
from counters.formats.tables import format_table
from counters.language.loading import ModelLike, as_model
from counters.model.model import Model
from counters.model.polymer import Polymer
from counters.model.values import given
from counters.printing import as_printed
from counters.simulation.simulate import simulate
from counters.simulation.state import MAX_EVENTS, TIME

_PROBE_EVENTS, _FOR_EVER = 20_000, 1e100
_LONGEST_STEP = 8  # how much longer one trial may be than the last


class Timing(NamedTuple):
    """One run to `time`. `used` is the engine that did most of it. `set_up` is not in `seconds`."""

    used: str
    time: float
    events: int
    seconds: float
    set_up: float
    stop: str

    @property
    def events_per_second(self) -> float:
        return self.events / self.seconds


@frozen(repr=False)
class Throughput:
    """What `bench` returns: a timing for each engine."""

    model: Model
    threads: int
    engines: dict[str, Timing]

    def to_dict(self) -> dict[str, Any]:
        engines = {
            name: each._asdict() | {"events_per_second": each.events_per_second}
            for name, each in self.engines.items()
        }
        return {"model": self.model.name, "threads": self.threads, "engines": engines}

    def __repr__(self) -> str:
        best = max(each.events_per_second for each in self.engines.values())
        return f"<Throughput of {self.model.name}: up to {best:,.0f} events/s>"

    def __str__(self) -> str:
        rows = [
            (
                name if name == each.used else f"{name} ({each.used})",
                round(each.events_per_second),
                each.events,
                None if each.time == _FOR_EVER else float(f"{each.time:.3g}"),
                round(each.seconds, 3),
                round(each.set_up, 3),
                each.stop,
            )
            for name, each in self.engines.items()
        ]
        header = ["engine", "events/s", "events", "to time", "seconds", "set-up", "stop"]
        title = f"{self.model.name}{given(dict(self.model.overrides))}"
        threads = f"{self.threads} thread{'s' * (self.threads > 1)}"
        return f"{title}, on {threads}\n\n{format_table(header, rows)}"

    _repr_pretty_ = as_printed


def bench(
    model: ModelLike,
    *,
    seconds: float = 1,
    molecules: int | None = None,
    init: str | Polymer | None = None,
    replicates: int = 1,
    engine: str | None = None,
    threads: int = 1,
) -> Throughput:
    """Time each engine, or one, on a run from time 0 that takes about `seconds`."""
    model = as_model(model, "bench")
    seconds = moment(seconds, "seconds")
    options = {"molecules": molecules, "init": init, "replicates": replicates, "threads": threads}
    timings = {
        each: _time_engine(model, seconds, {**options, "engine": each, "samples": 2, "seed": 0})
        for each in (engines_for(model) if engine is None else [engine])
    }
    return Throughput(model, threads, timings)


def _time_engine(model: Model, seconds: float, options: dict[str, Any]) -> Timing:
    begun = perf_counter()
    run = simulate(model, time=_FOR_EVER, max_events=_PROBE_EVENTS, **options)
    set_up = perf_counter() - begun - run.seconds
    probed = run.stop == MAX_EVENTS
    while probed or (run.stop in (TIME, MAX_EVENTS) and run.seconds < 0.7 * seconds):
        factor = _LONGEST_STEP if probed else min(seconds / run.seconds, _LONGEST_STEP)
        time = min(run.reached * factor, _FOR_EVER)
        # The cap is for a model that speeds up as it goes.
        run = simulate(model, time=time, max_events=int(4 * factor * run.events), **options)
        probed = False
        if time == _FOR_EVER:
            break
    return Timing(run.engine, run.reached, run.events, run.seconds, set_up, run.stop)
