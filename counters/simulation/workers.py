"""A population shared among threads, and one interval of all of it."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from itertools import accumulate
from sys import float_info
from typing import Any, NamedTuple, TypeVar

import numpy as np

from counters import limits
from counters.arrays import Ints
from counters.engine.plan import Stop
from counters.engine.program import is_coupled
from counters.engine.stepper import limit_error, new_steppers
from counters.engine.streams import skip_draw
from counters.engine.systems import Interval, Status, Systems, new_interval
from counters.engine.table_independent import LANES
from counters.engine.watch import Watch
from counters.model.model import Model
from counters.simulation.histories import Keeper
from counters.simulation.population import tally, thinned
from counters.simulation.questions import Ledger, Questions
from counters.simulation.sampling import Census, Sample, Sampler
from counters.simulation.schedule import Added
from counters.simulation.sharing import Pieces
from counters.simulation.watching import Watchers

T = TypeVar("T")

_WORTH_THREADS = 20_000  # events, or molecules to count
_EVENTS_A_SYSTEM, _EVENTS_A_SYMBOL = 200, 4  # that make loading it a small part of an interval
_PROBED = 2000  # molecules


class IntervalEnd(NamedTuple):
    """Where an interval ended. The next needs `least_events` to repay loading the population."""

    shards: list[Systems]
    firings: Ints
    table_events: int
    total_rate: float
    least_events: int
    sample: Sample | None
    ledger: Ledger | None


class Start(NamedTuple):
    """Where an interval starts."""

    shards: list[Systems]
    ledger: Ledger | None
    now: float


class Workers:
    """One `Stepper` for each shard, and the threads that they run on."""

    def __init__(
        self, shards: Sequence[Systems], questions: Questions, engine: str, budget: int, abort: Ints
    ) -> None:
        self.firsts = [0, *accumulate(len(shard.clocks) for shard in shards)]
        self._count, self._freezes = len(shards), questions.layout.stop == Stop.MOLECULE
        self._sampler, self._keeper = Sampler(questions), Keeper(questions)
        self._engine, self._budget, self._abort = engine, budget, abort
        self._threads = ThreadPoolExecutor(max(self._count - 1, 1))

    def use(self, stage: Model, watchers: Watchers | None) -> None:
        """Run this model from now on."""
        self._stage, self._watchers = stage, watchers
        self._grain = 1 if is_coupled(stage) else LANES
        self._rates = sum(map(len, stage.case_rates))
        self._steppers = new_steppers(
            stage, self._count, self._engine, self._budget, freezes=self._freezes
        )

    def advance(
        self, start: Start, until: float, most_events: int, work: float, sampled: bool
    ) -> IntervalEnd | None:
        """None if that takes over `most_events`, or is aborted. `work` estimates the events."""
        shards, ledger, watchers = start.shards, start.ledger, self._watchers
        if not (watchers and ledger):
            end = self._step(shards, [None] * self._count, until, most_events, work)
            return end and self.measured(end._replace(ledger=ledger), sampled)
        while True:
            after = ledger.copy()
            watches = watchers.begin(after, start.now)
            if not (end := self._step(shards, watches, until, most_events, work)):
                return None
            if not (again := watchers.finish(watches, ledger, after)):
                return self.measured(end._replace(ledger=after), sampled)
            ledger = again

    def _step(
        self,
        shards: list[Systems],
        watches: Sequence[Watch | None],
        until: float,
        most_events: int,
        work: float,
    ) -> IntervalEnd | None:
        pieces = Pieces(shards, 0 if any(watches) else work, self._grain)  # a watch needs it whole
        intervals: list[Interval] = []

        def run(thread: int) -> int | None:
            """The events by table, or None if it was halted."""
            events = by_table = 0
            for shard, place, piece in pieces.taken_by(thread):
                most, channels = most_events - events, len(self._stage.channels)
                interval = new_interval(until, most, self._abort, channels, watches[shard])
                intervals.append(interval)
                moved, looked_up = self._steppers[thread].advance(piece, interval)
                if moved is None:
                    return None
                pieces.done[shard][place] = moved
                events, by_table = events + int(interval.events[0]), by_table + looked_up
            return by_table

        by_table = [each for each in self._each(run, work) if each is not None]
        firings = np.sum([interval.firings for interval in intervals], axis=0)
        if len(by_table) < self._count or firings.sum() > most_events:
            return None
        total_rate = sum(float(interval.total_rate[0]) for interval in intervals)
        return IntervalEnd(pieces.shards(), firings, sum(by_table), total_rate, 0, None, None)

    def probe(self, start: Start, until: float, sampled: bool) -> IntervalEnd | None:
        """An empty interval. Of many independent molecules, a few give a rough total rate."""
        stride = 1 if is_coupled(self._stage) or self._watchers else self.firsts[-1] // _PROBED
        if stride <= 1:
            return self.advance(start, until, 0, 0, sampled)
        few = [thinned(shard, stride) for shard in start.shards]
        if not (end := self._step(few, [None] * self._count, until, 0, 0)):
            return None
        # Those that were passed over may be active, so it is never zero.
        total_rate = max(end.total_rate * stride, float_info.min)
        end = end._replace(shards=start.shards, total_rate=total_rate, ledger=start.ledger)
        return self.measured(end, sampled)

    def measured(self, end: IntervalEnd, sampled: bool) -> IntervalEnd:
        """With its `least_events`, and if asked its `sample`."""
        shards = end.shards

        def one(at: int) -> tuple[int, Census | None]:
            shard = shards[at]
            present, counts = tally(shard)
            monomers = int(counts @ (shard.starts[present + 1] - shard.starts[present]))
            if not sampled:
                return monomers, None
            return monomers, self._sampler.census(
                self._stage, shard, self.firsts[at], present, counts
            )

        lengths, censuses = zip(*self._each(one, 0), strict=True)
        molecules, monomers = sum(len(shard.kinds) for shard in shards), sum(lengths)
        if molecules > limits.MOLECULES:
            raise limit_error(Status.TOO_MANY_MOLECULES)
        if monomers > limits.MONOMERS:
            raise limit_error(Status.TOO_MANY_MONOMERS)
        least = (_EVENTS_A_SYSTEM + self._rates) * self.firsts[-1] + _EVENTS_A_SYMBOL * (
            monomers + 2 * molecules
        )
        sample = self._sampler.combine(censuses, self._stage) if sampled else None
        if sample:
            sample = sample._replace(kept=self._keeper.take(self._stage, shards, end.ledger))
        return end._replace(least_events=least, sample=sample)

    def close(self) -> None:
        self._threads.shutdown()

    def _each(self, task: Callable[[int], T], work: float) -> list[T]:
        if work + self.firsts[-1] < _WORTH_THREADS or self._count == 1:
            return [task(at) for at in range(self._count)]
        others = [self._threads.submit(task, at) for at in range(1, self._count)]
        try:
            first = task(0)
        finally:
            wait(others)
        return [first, *(each.result() for each in others)]


def restarted(shard: Systems, model: Model, values: dict[str, Any], going: Any) -> Systems:
    """A shard just after a change: its clocks count from there, which keeps them precise.

    The pending draws are dropped, since they are known to have fallen after the change. Species
    are set only in the systems that are `going`.
    """
    species, streams = shard.species.copy(), shard.streams.copy()
    for column, name in enumerate(model.changing_species):
        if isinstance(values.get(name), Added):
            species[going, column] += values[name].molecules
            if species[:, column].max(initial=0) > limits.SPECIES_COUNT:
                raise limit_error(Status.TOO_MANY_OF_A_SPECIES)
        elif name in values:
            species[going, column] = model.values[name]
    skip_draw(streams)
    return shard._replace(species=species, streams=streams, clocks=np.zeros_like(shard.clocks))
