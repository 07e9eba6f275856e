"""`simulate`, `resume` and `load_run`: checking their arguments, and starting the driver."""

from collections.abc import Callable
from functools import partial
from math import inf, ulp

import numpy as np
from attrs import evolve

from counters import limits
from counters.arguments import moment, seed_or_random, thread_count, whole_number
from counters.engine.stepper import AUTO, engine_name
from counters.errors import CountersError, UnsavedError
from counters.formats.files import PathLike, check_writable, wants_netcdf
from counters.formats.suffixes import FIGURE_SUFFIXES
from counters.language.loading import ModelLike, as_model, initial_starts
from counters.model.model import Model
from counters.model.polymer import Polymer
from counters.simulation.driver import Driver, Options
from counters.simulation.histories import require_room_to_keep
from counters.simulation.population import new_systems, require_room
from counters.simulation.questions import new_questions
from counters.simulation.run import Run, run_of
from counters.simulation.sampling import names
from counters.simulation.schedule import At, Times, new_schedule
from counters.simulation.state import COMPLETE, State
from counters.simulation.supervisor import Progress, supervise

TABLE_MEGABYTES, CHECKPOINT_SECONDS = 1024, 10.0
_NO_LIMIT = 2**62


def simulate(
    model: ModelLike,
    *,
    time: float | None = None,
    molecules: int | None = None,
    init: str | Polymer | None = None,
    samples: int | None = None,
    times: Times = None,
    until: str | None = None,
    average_from: float | None = None,
    keep: int = 0,
    replicates: int = 1,
    at: At | None = None,
    seed: int | None = None,
    engine: str = AUTO,
    threads: int | None = None,
    max_events: int | None = None,
    table_memory: int = TABLE_MEGABYTES,
    out: PathLike | None = None,
    kymograph: PathLike | None = None,
    checkpoint: float = CHECKPOINT_SECONDS,
    progress: Progress | None = None,
) -> Run:
    """Simulate a model exactly, from time 0 to `time`, through `times`, or `until` a condition.

    `molecules` polymers are split as the `init` lines are, or are all `init`. `samples`, 101 by
    default, are evenly spaced with both ends. `at={500: {"n0": -5}}` sets params or species in
    mid-run, and a value may be text such as "X + 10".
    A seed gives one trajectory, however it is run. `table_memory` is in megabytes.

    `average_from` starts time averages and fluxes. `keep` is how many single histories to keep, and
    the first polymer's is drawn to the file `kymograph`.

    The result is saved to `out`, a .csv or .nc file; the latter also every `checkpoint` seconds.
    `progress` is called with the fraction done. A run that reaches `max_events` or a limit returns
    what it has, with the reason in `stop`. Ctrl-C raises `Interrupted`, whose `result` is the same.
    """
    model = as_model(model, "simulate")
    if time is None and times is None and until is None:
        raise CountersError("say how long to run: give time, times or until")
    schedule = new_schedule(time, samples, at, times).resolved(model)
    options = _options(model, engine, threads, table_memory, max_events)
    replicates = whole_number(replicates, "replicates", least=1, limit=limits.MOLECULES)
    seed = seed_or_random(seed)
    population = initial_starts(model, molecules, init)
    require_room(model, population, replicates)
    count = sum(count for _, count in population)
    questions = new_questions(
        model, replicates, count, until, average_from, keep or int(bool(kymograph))
    )
    if questions.average_from is not None and questions.average_from >= schedule.end:
        raise CountersError(f"averaging must begin before the end, at time {schedule.end:g}")
    empty = np.empty((0, len(names(model))))
    start = State(
        questions=questions,
        schedule=schedule,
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
        ledger=questions.new_ledger(),
    )
    go = partial(_go, options=options, out=out, every=checkpoint, progress=progress)
    _require_drawable(start, kymograph)
    if schedule.end == inf and (samples or questions.keep or average_from is not None):
        run = _with_its_end_known(start, samples, go)
    else:
        run = go(start)
    return _drawn(run, kymograph)


def resume(
    run: Run | PathLike,
    *,
    time: float | None = None,
    samples: int | None = None,
    times: Times = None,
    at: At | None = None,
    engine: str | None = None,
    threads: int | None = None,
    max_events: int | None = None,
    table_memory: int = TABLE_MEGABYTES,
    out: PathLike | None = None,
    kymograph: PathLike | None = None,
    checkpoint: float = CHECKPOINT_SECONDS,
    progress: Progress | None = None,
) -> Run:
    """Go on with a run or a saved .nc file, exactly as if it had not stopped.

    `time` is by default the one that it was heading for. The result covers the whole run from
    time 0. Samples keep their spacing, unless `samples` gives that of a new run to `time`, or
    `times` lists them. `max_events` counts from here. The other arguments are those of `simulate`,
    whose `until`, `average_from` and `keep` still hold.
    """
    state = (run if isinstance(run, Run) else load_run(run))._state
    start = evolve(
        state,
        schedule=state.schedule.extended(state.now, time, samples, times, at).resolved(state.model),
        engine=state.engine if engine is None else engine,
    )
    options = _options(start.model, start.engine, threads, table_memory, max_events)
    _require_drawable(start, kymograph)
    return _drawn(_go(start, options, out, checkpoint, progress), kymograph)


def load_run(path: PathLike) -> Run:
    """The run saved in a .nc file."""
    from counters.simulation.saving import read_state

    return run_of(*read_state(path))


def _options(
    model: Model, engine: str, threads: int | None, megabytes: int, max_events: int | None
) -> Options:
    return Options(
        engine_name(engine, model),
        None if threads is None else thread_count(threads),
        whole_number(megabytes, "megabytes of table", least=1, limit=limits.TABLE_MEGABYTES) << 20,
        _NO_LIMIT if max_events is None else min(whole_number(max_events, "max events"), _NO_LIMIT),
    )


def _require_drawable(start: State, kymograph: PathLike | None) -> None:
    if kymograph is not None:
        check_writable(kymograph, FIGURE_SUFFIXES)
        if not start.questions.kept_molecules:
            raise CountersError("a kymograph needs a polymer, kept from the start of the run")


def _drawn(run: Run, kymograph: PathLike | None) -> Run:
    if kymograph is not None:
        try:
            run.kymograph(kymograph)
        except CountersError as error:
            raise UnsavedError(str(error), run) from None
    return run


def _with_its_end_known(start: State, samples: int | None, go: Callable[[State], Run]) -> Run:
    """Samples and batches are spaced up to the end, so a first run finds when that is."""
    _require_room(evolve(start, schedule=new_schedule(1, samples)))
    bare = evolve(start.questions, average_from=None, keep=0)
    first = go(evolve(start, questions=bare, ledger=bare.new_ledger()))
    # A clock that counts from a change could round the last event to just past the end.
    end = first.reached + 2 * ulp(first.reached) * bool(first._state.applied)
    schedule = evolve(new_schedule(end, samples), changes=start.schedule.changes)
    second = go(evolve(start, schedule=schedule))
    return second if first.stop in COMPLETE else run_of(second._state, first.stop, first.message)


def _require_room(start: State) -> None:
    samples = len(start.times) + start.schedule.samples_from(start.now)
    limits.require(2 * samples * start.means.shape[1], limits.RECORDED_VALUES, "values to record")
    require_room_to_keep(start.questions, start.systems, start.ledger, samples)


def _rebatched(start: State) -> State:
    """A run that goes on further merges its batches."""
    width = max(start.batch_width, start.questions.batch_width(start.schedule.end))
    step = round(width / start.batch_width) if start.edges else 1
    return evolve(start, batch_width=width, edges=start.edges[::step])


def _go(
    start: State, options: Options, out: PathLike | None, every: float, progress: Progress | None
) -> Run:
    _require_room(start)
    every = moment(every, "checkpoint")
    if out is not None and wants_netcdf(out):
        from counters.formats.netcdf import require_short, warm_up

        require_short(names(start.model), spare=len("_sd"))
        warm_up()
    else:
        every = inf
    return supervise(Driver(_rebatched(start), options), out, every, progress)
