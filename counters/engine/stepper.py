"""Taking systems through an interval: which kernel runs, and when the table is worth its cost."""

import numpy as np

from counters import limits
from counters.arrays import Codes, Ints
from counters.engine.pool import gather, interned
from counters.engine.program import Chemistry, Program, compile_rules, is_coupled
from counters.engine.rewrite_general import advance_general
from counters.engine.rewrite_sparse import advance_sparse
from counters.engine.rewrite_splicing import advance_splicing
from counters.engine.splices import Splices, compile_splices
from counters.engine.systems import Interval, Status, Systems, table_gave_up
from counters.engine.table import CREDIT, EARNING, WORK, Table, admit_all, new_table
from counters.engine.table_coupled import advance_coupled
from counters.engine.table_independent import advance_lanes
from counters.engine.tape_watch import with_inert_states
from counters.engine.watch import OVERFLOWED, stop_absorbed
from counters.errors import CountersError, LimitError, unknown
from counters.model.model import Model

AUTO, REWRITE, TABLE = ENGINES = ("auto", "rewrite", "table")

# The table's work is paid for from a credit. An event by table earns about what it saves, and one
# by rewriting earns a fifth of its cost: so `auto` keeps trying the table, but never at much loss.
_FIRST_CREDIT = 1_000_000
_TABLE_EARNS, _REWRITE_EARNS = 5, 1
_UNLIMITED = 2**62
_HOPELESS = 20_000  # a full table starts again, unless it did this much work for each event

_LIMITS = {
    Status.TOO_LONG: f"a polymer grew past the limit of {limits.POLYMER_LENGTH:,} monomers",
    Status.TOO_MANY_MOLECULES: f"the polymers grew past the limit of {limits.MOLECULES:,} in all",
    Status.TOO_MANY_MONOMERS: f"the monomers grew past the limit of {limits.MONOMERS:,} in all",
    Status.TOO_MANY_OF_A_SPECIES: f"a species grew past the limit of {limits.SPECIES_COUNT:,}",
    Status.TOO_MANY_MATCHES: f"the counts of matches grew past the limit of {limits.MATCHES:,}",
    Status.TOO_FAST: "the total rate grew past the limit of floating point",
    Status.TABLE_FULL: (
        "the table reached its memory limit, with polymers too long or too many for it; "
        "use the auto or rewrite engine, or give the table more memory"
    ),
}


def engines_for(model: Model) -> tuple[str, ...]:
    """Those that can run a model. The table remembers what becomes of one polymer at a time."""
    return (AUTO, REWRITE) if model.splices else ENGINES


def engine_name(engine: object, model: Model) -> str:
    """A public function's `engine` argument."""
    if engine not in ENGINES:
        raise CountersError(unknown("engine", str(engine), ENGINES))
    if engine not in engines_for(model):
        rule = next(each.name for each in model.channels if each.splices)
        raise CountersError(
            f"the {engine} engine cannot run rule {rule}, which joins or splits polymers; "
            "use the auto or rewrite engine"
        )
    return str(engine)


def limit_error(status: Status) -> LimitError:
    return LimitError(_LIMITS[status])


class Stepper:
    """One thread's engine. It owns a table, which lasts from interval to interval."""

    def __init__(
        self, program: Program, chemistry: Chemistry, *, coupled: bool, engine: str, budget: int
    ) -> None:
        self._program, self._chemistry = program, chemistry
        self._coupled, self._engine, self._budget = coupled, engine, budget
        self._table: Table | None = None
        self._table_events = 0
        self._credit = _FIRST_CREDIT

    def advance(self, systems: Systems, interval: Interval) -> tuple[Systems | None, int]:
        """The systems after the interval, or None if halted; and how many events the table did.

        `systems` is left as it was, but the records of the interval's watch are written to.
        """
        status, systems = Status.TABLE_FULL, _writable(systems)
        if self._engine == TABLE or (self._engine == AUTO and self._credit > 0):
            status, systems = self._by_table(systems, interval)
        by_table = int(interval.events[0])
        if table_gave_up(status) and self._engine != TABLE:
            interval.total_rate[0] = 0
            status, systems = self._by_rewriting(systems, interval)
            self._credit += _REWRITE_EARNS * (int(interval.events[0]) - by_table)
        return systems if _is_done(status, interval) else None, by_table

    def _by_table(self, systems: Systems, interval: Interval) -> tuple[Status, Systems]:
        width = interval.watch.plan.width if interval.watch else 0
        while True:
            table = self._table = self._table or new_table(self._program, self._budget, width)
            work, before, interval.total_rate[0] = (
                int(table.ledger[WORK]),
                int(interval.events[0]),
                0,
            )
            table.ledger[CREDIT] = work + self._credit if self._engine == AUTO else _UNLIMITED
            table.ledger[EARNING] = _TABLE_EARNS
            status, systems = self._look_up(table, systems, interval)
            events = int(interval.events[0]) - before
            self._table_events += events
            self._credit += _TABLE_EARNS * events - (int(table.ledger[WORK]) - work)
            if status != Status.TABLE_FULL:
                return status, systems
            hopeless = table.ledger[WORK] >= _HOPELESS * self._table_events
            self._table, self._table_events, self._credit = None, 0, 0
            if self._engine == AUTO or hopeless:
                return status, systems
            used, kinds = np.unique(systems.kinds.astype(np.int64), return_inverse=True)
            codes, starts = gather(systems.codes, systems.starts, used)
            systems = systems._replace(codes=codes, starts=starts, kinds=kinds.astype(np.int32))

    def _look_up(
        self, table: Table, systems: Systems, interval: Interval
    ) -> tuple[Status, Systems]:
        pool = table.polymers
        if systems.codes is not pool.codes:
            status, kinds = admit_all(self._program, table, systems, interval)
            if status != Status.DONE:
                return status, systems
            systems = systems._replace(codes=pool.codes, starts=pool.starts, kinds=kinds)
        bounds, watch = systems.bounds, interval.watch
        if self._coupled or (watch and not watch.absorbs):
            status, kinds, bounds = advance_coupled(
                self._program, self._chemistry, table, systems, interval
            )
        else:
            status, kinds = advance_lanes(self._program, table, systems, interval)
            if watch:
                stop_absorbed(watch, table.absorbed[kinds], systems.clocks)
        return status, systems._replace(
            starts=pool.starts[: pool.size + 1], kinds=kinds, bounds=bounds
        )

    def _by_rewriting(self, systems: Systems, interval: Interval) -> tuple[Status, Systems]:
        unfinished: Ints = np.ones(len(systems.clocks), np.uint8)
        if not (self._coupled or interval.watch):
            status, codes, starts, unfinished = advance_sparse(self._program, systems, interval)
            if status != Status.DONE:
                return status, systems
            systems = _interned(systems, codes, starts)
        if unfinished.any():
            status, codes, starts, bounds = advance_general(
                self._program, self._chemistry, systems, interval, unfinished
            )
            if status != Status.DONE:
                return status, systems
            systems = _interned(systems._replace(bounds=bounds), codes, starts)
        return Status.DONE, systems


class SpliceStepper:
    """The same for a model that joins or splits polymers, which has one kernel."""

    def __init__(self, splices: Splices, chemistry: Chemistry, directions: Ints) -> None:
        self._tables = splices, chemistry, directions

    def advance(self, systems: Systems, interval: Interval) -> tuple[Systems | None, int]:
        systems = _writable(systems)
        status, codes, starts, bounds = advance_splicing(*self._tables, systems, interval)
        if not _is_done(status, interval):
            return None, 0
        return _interned(systems._replace(bounds=bounds), codes, starts), 0


def new_steppers(
    model: Model, count: int, engine: str, budget: int, *, freezes: bool
) -> list[Stepper | SpliceStepper]:
    """One for each thread. `budget` is for all, and `freezes` if single molecules may stop."""
    if model.splices:
        return [SpliceStepper(*compile_splices(model), model.alphabet.direction)] * count
    program, chemistry = compile_rules(model)
    if freezes:
        program = program._replace(automaton=with_inert_states(program.automaton))
    return [
        Stepper(
            program, chemistry, coupled=is_coupled(model), engine=engine, budget=budget // count
        )
        for _ in range(count)
    ]


def _writable(systems: Systems) -> Systems:
    return systems._replace(
        species=systems.species.copy(), streams=systems.streams.copy(), clocks=systems.clocks.copy()
    )


def _is_done(status: Status, interval: Interval) -> bool:
    """False if the interval was halted. If it passed a limit, that is raised."""
    if status == Status.HALTED or interval.abort[0] or interval.events[0] > interval.most_events:
        return False
    if interval.watch and interval.watch.counts[OVERFLOWED]:
        status = Status.TOO_LONG
    if status != Status.DONE:
        raise limit_error(status)
    return True


def _interned(systems: Systems, codes: Codes, starts: Ints) -> Systems:
    """`systems` with these polymers, one a molecule. Equal ones are stored once."""
    pool, kinds = interned(codes, starts)
    starts = pool.starts[: pool.size + 1].copy()  # copies let the pool's spare room go
    return systems._replace(codes=pool.codes[: starts[-1]].copy(), starts=starts, kinds=kinds)
