"""The watches of one stage of a run, and the journal that joins molecules into replicates.

Independent molecules each have their own clock, so no kernel sees a whole replicate. For a question
about one, kernels write down each change. The changes are replayed in order of time, and if a
replicate turns out to have stopped, the interval is run again with that stop known.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from counters.engine.program import is_coupled
from counters.engine.watch import (
    INEXACT,
    JOURNALED,
    SYSTEM,
    TIME,
    Records,
    Watch,
    new_watch,
    replay,
)
from counters.errors import LimitError
from counters.model.model import Model
from counters.simulation.questions import Ledger, Questions

_FIRST_ROWS = 1 << 18


class Watchers:
    """`stages` are those so far, and `firsts` has the first system of each shard, and the end."""

    def __init__(
        self,
        questions: Questions,
        stages: Sequence[Model],
        origin: float,
        ledger: Ledger,
        firsts: Sequence[int],
    ) -> None:
        layout, until, model = questions.layout, questions.until, questions.model
        self._questions, self._layout, self._firsts = questions, layout, firsts
        # A polymer that has once met an unchanging condition always will, so it needs no moves.
        absorbs = (
            until is not None
            and not (is_coupled(model) or model.splices or layout.averages or layout.journals)
            and all(
                until.constants(each.values) == until.constants(stages[0].values) for each in stages
            )
        )
        plan = layout.plan(stages[-1])
        self._watches = [
            new_watch(plan, ledger.systems, origin, absorbs=absorbs) for _ in firsts[1:]
        ]
        self._rows = _FIRST_ROWS * layout.journals
        if layout.journals:
            self._total = new_watch(layout.total_plan(stages[-1]), ledger.totals, origin)

    def begin(self, ledger: Ledger, now: float) -> list[Watch]:
        """A watch for each shard, which writes to `ledger`."""
        for watch in self._watches:
            watch.counts[:] = 0
        return [
            watch._replace(
                records=Records._make(array[first:last] for array in ledger.systems),
                now=now,
                journal=np.empty((self._rows, watch.journal.shape[1])),
            )
            for watch, (first, last) in zip(self._watches, pairwise(self._firsts), strict=True)
        ]

    def finish(self, watches: list[Watch], before: Ledger, after: Ledger) -> Ledger | None:
        """None if the interval stands, and otherwise the ledger from which to run it again."""
        _require_exact(watches)
        if not self._layout.journals:
            return None
        if (rows := max(int(watch.counts[JOURNALED]) for watch in watches)) > self._rows:
            self._rows = 2 * rows
            return before
        molecules, width = self._questions.molecules, self._total.plan.width
        parts = [watch.journal[: watch.counts[JOURNALED]] for watch in watches]
        for part, first in zip(parts, self._firsts, strict=False):
            part[:, SYSTEM] = (part[:, SYSTEM] + first) // molecules
        journal = np.concatenate(parts)
        levels = after.systems.levels[:, :width].reshape(len(after.totals.stops), molecules, width)
        surveyed = levels[: len(levels) * after.totals.stale.any()].sum(axis=1)
        total = self._total._replace(records=after.totals, now=watches[0].now)
        replay(total, surveyed, journal, np.argsort(journal[:, TIME], kind="stable"))
        _require_exact([total])
        if np.array_equal(before.totals.stops, after.totals.stops):
            return None
        again = before.copy()
        again.totals.stops[:] = after.totals.stops
        again.systems.stops[:] = np.repeat(after.totals.stops, molecules)
        return again


def _require_exact(watches: list[Watch]) -> None:
    if any(watch.counts[INEXACT] for watch in watches):
        raise LimitError(
            "a number grew past the limit of 2^53, which a condition or an average cannot follow"
        )
