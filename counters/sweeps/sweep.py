"""`sweep`: checking its arguments, and collecting the points."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from itertools import product
from math import isfinite, prod
from numbers import Real
from typing import Any

import numpy as np

from counters import limits
from counters.arguments import as_scalar, moment, seed_or_random, thread_count, whole_number
from counters.engine.stepper import AUTO, engine_name
from counters.errors import CountersError, Interrupted, UnsavedError, unknown
from counters.formats.files import PathLike, check_writable
from counters.formats.suffixes import CSV, NETCDF
from counters.language.loading import ModelLike, as_model, parse_until
from counters.model.model import Model
from counters.model.polymer import Polymer
from counters.simulation.sampling import names
from counters.simulation.schedule import DEFAULT_SAMPLES, new_schedule
from counters.sweeps.cluster import on_dask
from counters.sweeps.executors import on_threads
from counters.sweeps.job import Job, Outcome, point_seed
from counters.sweeps.journal import Journal
from counters.sweeps.points import Point
from counters.sweeps.result import Sweep


def sweep(
    model: ModelLike,
    *,
    vary: Mapping[str, Iterable[float]],
    time: float | None = None,
    solve: bool = False,
    until: str | None = None,
    average_from: float | None = None,
    molecules: int | None = None,
    init: str | Polymer | None = None,
    samples: int | None = None,
    replicates: int = 1,
    seed: int | None = None,
    engine: str = AUTO,
    max_events: int | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    out: PathLike | None = None,
    progress: Callable[[float], None] | None = None,
) -> Sweep:
    """Simulate up to `time` at every combination of the values in `vary`.

    With `solve`, or with no `time`, each point is solved exactly. Points run on `threads`, or on
    the Dask cluster at the address `scheduler`, with the same results. One that fails is kept with
    its error. With `out`, a .csv or .nc file, the same call goes on where an unfinished one
    stopped. The other arguments are those of `simulate`.
    """
    model = as_model(model, "sweep")
    grid, exact, threads = _grid(model, vary), solve or time is None, thread_count(threads)
    # Each point makes its own population, since `init` may use a param that is varied.
    options: dict[str, Any] = {
        "time": None if time is None else moment(time, "time"),
        "molecules": None if molecules is None else whole_number(molecules, "molecules"),
        "init": None if init is None else str(init),
    }
    # Options that are not used are left out, so that the journals of earlier releases match.
    if until is not None:
        options["until"] = parse_until(model, until).text
    if average_from is not None:
        options["average_from"] = moment(average_from, "average from")
        if exact or options["average_from"] >= options["time"]:
            raise CountersError("time averages need a run, to a time after they begin")
    times = None
    if not exact:
        times = np.array(new_schedule(options["time"], samples).sample_times())
        options |= {
            "samples": int(samples or DEFAULT_SAMPLES),
            "replicates": whole_number(replicates, "replicates", least=1),
            "engine": engine_name(engine, model),
            "max_events": None if max_events is None else whole_number(max_events, "max events"),
        }
    elif replicates != 1:
        raise CountersError("an exact solution has no replicates; give a time, to simulate")
    size = prod(map(len, grid.values()))
    limits.require(size, limits.SWEEP_POINTS, "points")
    recorded = 2 * size * len(names(model)) * (1 if times is None else len(times))
    limits.require(recorded, limits.RECORDED_VALUES, "values to record")
    if out is not None:
        check_writable(out, (CSV, NETCDF))

    job = Job.of(model, exact, options)
    journal = Journal(out, job)
    seed = 0 if exact else seed_or_random(journal.last_seed if seed is None else seed)
    points = [dict(zip(grid, each, strict=True)) for each in product(*grid.values())]
    outcomes = [journal.outcome(seed, values) for values in points]
    tasks = {
        at: (each, point_seed(seed, each)) for at, each in enumerate(points) if not outcomes[at]
    }

    def finish() -> Sweep:
        made = tuple(map(_point, points, outcomes))
        result = Sweep(
            model, grid, options, None if exact else seed, times, made, size - len(tasks)
        )
        try:
            if out is not None:
                result.save(out)
        except CountersError as error:
            raise UnsavedError(str(error), result) from None
        if not result.failures:
            journal.remove()
        return result

    try:
        finished = (
            on_threads(job, tasks, threads) if scheduler is None else on_dask(job, tasks, scheduler)
        )
        with closing(finished):
            for done, (at, outcome) in enumerate(finished if tasks else (), size - len(tasks) + 1):
                outcomes[at] = outcome
                if "error" not in outcome:
                    journal.record(seed, points[at], outcome)
                if progress:
                    progress(done / size)
    except KeyboardInterrupt:
        raise Interrupted(finish()) from None
    return finish()


def _point(values: dict[str, float], outcome: Outcome | None) -> Point:
    error = outcome.get("error") if outcome else "interrupted before it was done"
    return Point(values, None if error else outcome, error)


def _grid(model: Model, vary: Mapping[str, Iterable[float]]) -> dict[str, tuple[float, ...]]:
    if not isinstance(vary, Mapping) or not vary:
        raise CountersError('vary must map names to their values, as in {"b": [0.1, 0.2]}')
    grid = {}
    for name, given in vary.items():
        if name not in model.values:
            raise CountersError(unknown("param or species", str(name), model.values))
        listed = isinstance(given, Iterable) and getattr(given, "ndim", 1) > 0
        values = list(map(as_scalar, given)) if listed else []
        if not values or not all(isinstance(each, Real) and isfinite(each) for each in values):
            raise CountersError(f"the values of {name} must be one or more finite numbers")
        if len(set(values)) < len(values):
            raise CountersError(f"{name} is given the same value twice; is a comma a decimal one?")
        grid[name] = tuple(map(float, values))
    return grid
