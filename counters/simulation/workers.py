"""A population shared among threads, and one interval of all of it."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from itertools import accumulate
from sys import float_info
from typing import NamedTuple, TypeVar

import numpy as np

from counters import limits
from counters.arrays import Ints
from counters.engine.program import compile_rules, is_coupled
from counters.engine.stepper import Stepper, limit_error
from counters.engine.streams import skip_draw
from counters.engine.systems import Status, Systems, new_interval
from counters.model.model import Model
from counters.simulation.population import tally, thinned
from counters.simulation.sampling import Census, Sample, Sampler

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


class Workers:
    """One `Stepper` for each shard, and the threads that they run on."""

    def __init__(
        self, shards: Sequence[Systems], sampler: Sampler, engine: str, budget: int, abort: Ints
    ) -> None:
        self._firsts = [0, *accumulate(len(shard.clocks) for shard in shards)]
        self._count = len(shards)
        self._sampler, self._engine, self._budget, self._abort = sampler, engine, budget, abort
        self._threads = ThreadPoolExecutor(max(self._count - 1, 1))

    def use(self, stage: Model) -> None:
        """Run this model from now on."""
        self._stage = stage
        program, chemistry = compile_rules(stage)
        coupled, budget = is_coupled(stage), self._budget // self._count
        self._steppers = [
            Stepper(program, chemistry, coupled=coupled, engine=self._engine, budget=budget)
            for _ in range(self._count)
        ]

    def advance(
        self, shards: list[Systems], until: float, most_events: int, work: float, sampled: bool
    ) -> IntervalEnd | None:
        """None if that takes over `most_events`, or is aborted. `work` estimates the events."""
        channels = len(self._stage.channels)
        intervals = [new_interval(until, most_events, self._abort, channels) for _ in shards]
        ends = self._each(lambda at: self._steppers[at].advance(shards[at], intervals[at]), work)
        moved = [shard for shard, _ in ends if shard is not None]
        firings = np.sum([interval.firings for interval in intervals], axis=0)
        if len(moved) < self._count or firings.sum() > most_events:
            return None
        total_rate = sum(float(interval.total_rate[0]) for interval in intervals)
        return IntervalEnd(
            moved,
            firings,
            sum(each for _, each in ends),
            total_rate,
            *self._measure(moved, sampled),
        )

    def probe(self, shards: list[Systems], until: float, sampled: bool) -> IntervalEnd | None:
        """An empty interval. Of many independent molecules, a few give a rough total rate."""
        stride = 1 if is_coupled(self._stage) else self._firsts[-1] // _PROBED
        if stride <= 1:
            return self.advance(shards, until, 0, 0, sampled)
        end = self.advance([thinned(shard, stride) for shard in shards], until, 0, 0, sampled=False)
        if end is None:
            return None
        # Those that were passed over may be active, so it is never zero.
        total_rate = max(end.total_rate * stride, float_info.min)
        return IntervalEnd(shards, end.firings, 0, total_rate, *self._measure(shards, sampled))

    def _measure(self, shards: list[Systems], sampled: bool) -> tuple[int, Sample | None]:
        """The `least_events` and `sample` of an `IntervalEnd`."""

        def one(at: int) -> tuple[int, Census | None]:
            shard = shards[at]
            present, counts = tally(shard)
            monomers = int(counts @ (shard.starts[present + 1] - shard.starts[present]))
            if not sampled:
                return monomers, None
            return monomers, self._sampler.census(shard, self._firsts[at], present, counts)

        lengths, censuses = zip(*self._each(one, 0), strict=True)
        molecules, monomers = sum(len(shard.kinds) for shard in shards), sum(lengths)
        if molecules > limits.MOLECULES:
            raise limit_error(Status.TOO_MANY_MOLECULES)
        if monomers > limits.MONOMERS:
            raise limit_error(Status.TOO_MANY_MONOMERS)
        least = _EVENTS_A_SYSTEM * self._firsts[-1] + _EVENTS_A_SYMBOL * (monomers + 2 * molecules)
        return least, self._sampler.combine(censuses, self._stage) if sampled else None

    def close(self) -> None:
        self._threads.shutdown()

    def _each(self, task: Callable[[int], T], work: float) -> list[T]:
        if work + self._firsts[-1] < _WORTH_THREADS or self._count == 1:
            return [task(at) for at in range(self._count)]
        others = [self._threads.submit(task, at) for at in range(1, self._count)]
        try:
            first = task(0)
        finally:
            wait(others)
        return [first, *(each.result() for each in others)]


def restarted(shard: Systems, model: Model, values: dict[str, float]) -> Systems:
    """A shard just after a change: its clocks count from there, which keeps them precise.

    The pending draws are dropped, since they are known to have fallen after the change.
    """
    species, streams = shard.species.copy(), shard.streams.copy()
    for column, name in enumerate(model.changing_species):
        if name in values:
            species[:, column] = model.values[name]
    skip_draw(streams)
    return shard._replace(species=species, streams=streams, clocks=np.zeros_like(shard.clocks))
