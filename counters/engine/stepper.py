"""Taking systems through an interval: which kernel runs, and when the table is worth its cost."""

import numpy as np

from counters import limits
from counters.arrays import Codes, Ints
from counters.engine.pool import gather, interned
from counters.engine.program import Chemistry, Program
from counters.engine.rewrite_general import advance_general
from counters.engine.rewrite_sparse import advance_sparse
from counters.engine.systems import Interval, Status, Systems, table_gave_up
from counters.engine.table import CREDIT, EARNING, WORK, Table, admit_all, new_table
from counters.engine.table_coupled import advance_coupled
from counters.engine.table_independent import advance_lanes
from counters.engine.watch import OVERFLOWED, stop_absorbed
from counters.errors import CountersError, LimitError, unknown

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


def engine_name(engine: object) -> str:
    """A public function's `engine` argument, which must be one of ENGINES."""
    if engine not in ENGINES:
        raise CountersError(unknown("engine", str(engine), ENGINES))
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
        systems = systems._replace(
            species=systems.species.copy(),
            streams=systems.streams.copy(),
            clocks=systems.clocks.copy(),
        )
        status = Status.TABLE_FULL
        if self._engine == TABLE or (self._engine == AUTO and self._credit > 0):
            status, systems = self._by_table(systems, interval)
        by_table = int(interval.events[0])
        if table_gave_up(status) and self._engine != TABLE:
            interval.total_rate[0] = 0
            status, systems = self._by_rewriting(systems, interval)
            self._credit += _REWRITE_EARNS * (int(interval.events[0]) - by_table)
        if (
            status == Status.HALTED
            or interval.abort[0]
            or interval.events[0] > interval.most_events
        ):
            return None, by_table
        if interval.watch and interval.watch.counts[OVERFLOWED]:
            status = Status.TOO_LONG
        if status != Status.DONE:
            raise limit_error(status)
        return systems, by_table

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


def _interned(systems: Systems, codes: Codes, starts: Ints) -> Systems:
    """`systems` with these polymers, one a molecule. Equal ones are stored once."""
    pool, kinds = interned(codes, starts)
    starts = pool.starts[: pool.size + 1].copy()  # copies let the pool's spare room go
    return systems._replace(codes=pool.codes[: starts[-1]].copy(), starts=starts, kinds=kinds)
