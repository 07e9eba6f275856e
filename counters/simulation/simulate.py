"""`simulate`, `resume` and `load_run`: checking their arguments, and starting the driver."""

from math import inf

import numpy as np
from attrs import evolve

from counters import limits
from counters.arguments import moment, seed_or_random, thread_count, whole_number
from counters.engine.stepper import AUTO, engine_name
from counters.formats.files import PathLike, wants_netcdf
from counters.language.loading import initial_population, require_model
from counters.model.model import Model
from counters.model.polymer import Polymer
from counters.simulation.driver import Driver, Options
from counters.simulation.population import new_systems, require_room
from counters.simulation.run import Run, run_of
from counters.simulation.sampling import names
from counters.simulation.schedule import DEFAULT_SAMPLES, At, new_schedule
from counters.simulation.state import State
from counters.simulation.supervisor import Progress, supervise

TABLE_MEGABYTES, CHECKPOINT_SECONDS = 1024, 10.0
_NO_LIMIT = 2**62


def simulate(
    model: Model,
    *,
    time: float,
    molecules: int | None = None,
    init: str | Polymer | None = None,
    samples: int = DEFAULT_SAMPLES,
    replicates: int = 1,
    at: At | None = None,
    seed: int | None = None,
    engine: str = AUTO,
    threads: int | None = None,
    max_events: int | None = None,
    table_memory: int = TABLE_MEGABYTES,
    out: PathLike | None = None,
    checkpoint: float = CHECKPOINT_SECONDS,
    progress: Progress | None = None,
) -> Run:
    """Simulate a model exactly, from time 0 to `time`.

    `molecules` polymers are split as the `init` lines are, or are all `init`. `samples` are evenly
    spaced, with both ends. `at={500: {"n0": -5}}` sets params or species in mid-run. A seed gives
    one result, whatever the `engine`, `threads` or `samples`. `table_memory` is in megabytes.

    The result is saved to `out`, a .csv or .nc file; the latter also every `checkpoint` seconds.
    `progress` is called with the fraction done. A run that reaches `max_events` or a limit returns
    what it has, with the reason in `stop`. Ctrl-C raises `Interrupted`, whose `result` is the same.
    """
    require_model(model, "simulate")
    schedule = new_schedule(time, samples, at)
    options = _options(engine, threads, table_memory, max_events)
    replicates = whole_number(replicates, "replicates", least=1, limit=limits.MOLECULES)
    seed = seed_or_random(seed)
    population = initial_population(model, molecules, init)
    require_room(model, population, replicates)
    empty = np.empty((0, len(names(model))))
    start = State(
        model=model,
        schedule=schedule,
        replicates=replicates,
        seed=seed,
        engine=engine,
        systems=new_systems(model, population, replicates, seed),
        now=0.0,
        applied=0,
        times=np.empty(0),
        means=empty,
        sds=empty,
        firings=np.zeros(len(model.channels), np.int64),
        table_events=0,
        seconds=0.0,
    )
    return _go(start, options, out, checkpoint, progress)


def resume(
    run: Run | PathLike,
    *,
    time: float | None = None,
    samples: int | None = None,
    at: At | None = None,
    engine: str | None = None,
    threads: int | None = None,
    max_events: int | None = None,
    table_memory: int = TABLE_MEGABYTES,
    out: PathLike | None = None,
    checkpoint: float = CHECKPOINT_SECONDS,
    progress: Progress | None = None,
) -> Run:
    """Go on with a run or a saved .nc file, exactly as if it had not stopped.

    `time` is by default the one that it was heading for. The result covers the whole run from
    time 0. Samples keep their spacing, unless `samples` gives that of a new run to `time`.
    `max_events` counts from here. The other arguments are those of `simulate`.
    """
    state = (run if isinstance(run, Run) else load_run(run))._state
    end = state.schedule.end if time is None else moment(time, "time")
    start = evolve(
        state,
        schedule=state.schedule.extended(state.now, end, samples, at),
        engine=state.engine if engine is None else engine,
    )
    options = _options(start.engine, threads, table_memory, max_events)
    return _go(start, options, out, checkpoint, progress)


def load_run(path: PathLike) -> Run:
    """The run saved in a .nc file."""
    from counters.simulation.saving import read_state

    return run_of(*read_state(path))


def _options(engine: str, threads: int | None, megabytes: int, max_events: int | None) -> Options:
    return Options(
        engine_name(engine),
        None if threads is None else thread_count(threads),
        whole_number(megabytes, "megabytes of table", least=1, limit=limits.TABLE_MEGABYTES) << 20,
        _NO_LIMIT if max_events is None else min(whole_number(max_events, "max events"), _NO_LIMIT),
    )


def _go(
    start: State, options: Options, out: PathLike | None, every: float, progress: Progress | None
) -> Run:
    schedule = start.schedule
    samples = len(start.times) + (schedule.end - start.now) / (float(schedule.spacing) or 1)
    limits.require(2 * samples * start.means.shape[1], limits.RECORDED_VALUES, "values to record")
    every = moment(every, "checkpoint")
    if out is not None and wants_netcdf(out):
        from counters.formats.netcdf import warm_up

        warm_up()
    else:
        every = inf
    return supervise(Driver(start, options), out, every, progress)
