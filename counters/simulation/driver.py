"""Cutting a run into intervals, between its samples and changes, until it has a reason to stop."""

from math import inf, nextafter
from time import perf_counter
from typing import NamedTuple

import numpy as np
from attrs import evolve, frozen
from numba.core import event

from counters.arguments import thread_count
from counters.arrays import Ints
from counters.engine.program import is_coupled
from counters.engine.systems import Systems
from counters.errors import LimitError
from counters.simulation.population import join, split
from counters.simulation.sampling import Sample, Sampler
from counters.simulation.schedule import stages
from counters.simulation.state import INTERRUPTED, LIMIT, MAX_EVENTS, STANDSTILL, TIME, State
from counters.simulation.workers import IntervalEnd, Workers, restarted

# Intervals start short, so that a run shows progress and tries the table early, and then grow.
_FIRST_INTERVAL, _LONGEST_INTERVAL, _INTERVAL_GROWTH = 200_000, 50_000_000, 6
_SMALLEST_SHARD = 32  # molecules


@frozen
class Options:
    """How to run. None of it changes a trajectory."""

    engine: str
    threads: int | None
    table_bytes: int
    max_events: int


def _useful_threads(start: State) -> int:
    """Each thread fills a table of its own, which a handful of molecules would not repay."""
    systems = len(start.systems.clocks)
    return min(
        thread_count(None), systems if is_coupled(start.model) else systems // _SMALLEST_SHARD
    )


class _Position(NamedTuple):
    """The end of the last whole interval. It is replaced in one step, for other threads to read."""

    shards: list[Systems]
    now: float
    applied: int
    samples: int
    firings: Ints
    table_events: int
    seconds: float


class Driver:
    """`drive` runs on one thread, while another may call `state`, `fraction` and `abort`."""

    def __init__(self, start: State, options: Options) -> None:
        self._options, self._schedule = options, start.schedule
        self._stages = stages(start.model, start.schedule.changes)
        self._abort = np.zeros(1, np.uint8)
        self._samples: list[tuple[float, Sample]] = []
        self._begun_at, self._allowed = start.now, start.events + options.max_events
        shards = split(start.systems, options.threads or _useful_threads(start))
        sampler = Sampler(start.model, start.replicates, len(start.systems.clocks))
        self._workers = Workers(shards, sampler, options.engine, options.table_bytes, self._abort)
        self._at = _Position(
            shards, start.now, start.applied, 0, start.firings, start.table_events, start.seconds
        )
        self._start = start

    def abort(self) -> None:
        self._abort[0] = 1

    def has_sample(self) -> bool:
        return self._at.samples + len(self._start.times) > 0

    def fraction(self) -> float:
        span = self._schedule.end - self._begun_at
        return (self._at.now - self._begun_at) / span if span else 1.0

    def state(self) -> State:
        at, start = self._at, self._start
        taken = self._samples[: at.samples]
        shape = (-1, start.means.shape[1])
        return evolve(
            start,
            systems=join(at.shards),
            now=at.now,
            applied=at.applied,
            times=np.append(start.times, [time for time, _ in taken]),
            means=np.vstack([start.means, np.reshape([each.means for _, each in taken], shape)]),
            sds=np.vstack([start.sds, np.reshape([each.sds for _, each in taken], shape)]),
            firings=at.firings,
            table_events=at.table_events,
            seconds=at.seconds,
        )

    def drive(self) -> tuple[str, str]:
        """Return why the run stopped, and for a limit the message."""
        self._compiling = event.TimingListener()
        self._zero = perf_counter() - self._at.seconds
        try:
            with event.install_listener("numba:compiler_lock", self._compiling):
                return self._follow_schedule(), ""
        except LimitError as error:
            return LIMIT, str(error)
        except MemoryError:
            return LIMIT, "the run reached the limit of this machine's memory"
        finally:
            self._workers.close()

    def _follow_schedule(self) -> str:
        schedule, changes = self._schedule, self._schedule.changes
        times = self._start.times
        due = 0.0
        if len(times):
            covered = max(float(times[-1]), nextafter(self._at.now, 0))
            due = schedule.sample_after(covered) if covered < schedule.end else inf
        self._begin_stage()
        while True:
            applied = self._at.applied
            change = changes[applied].time if applied < len(changes) else inf
            goal = min(due, change, schedule.end)
            if stop := self._reach(goal, sampled=due == goal < change):
                return stop
            if change == goal:
                self._apply_change()
            elif goal == schedule.end:
                return TIME if self._total_rate else STANDSTILL
            else:
                due = schedule.sample_after(goal)

    def _begin_stage(self) -> None:
        self._workers.use(self._stages[self._at.applied])
        self._total_rate: float | None = None
        self._interval_events = float(_FIRST_INTERVAL)
        self._standstill: Sample | None = None  # the sample that holds once no rule can fire

    def _apply_change(self) -> None:
        at = self._at
        stage, values = self._stages[at.applied + 1], self._schedule.changes[at.applied].values
        shards = [restarted(shard, stage, values) for shard in at.shards]
        self._at = at._replace(shards=shards, applied=at.applied + 1)
        self._begin_stage()

    def _reach(self, goal: float, sampled: bool) -> str | None:
        """Go on to a time. Return the reason if the run must stop short of it."""
        ceiling = inf  # a time by which there are too many events
        while not self._abort[0]:
            at = self._at
            remaining = self._allowed - int(at.firings.sum())
            until = min(goal, self._end_of_interval())
            if ceiling < inf:
                until = at.now + (ceiling - at.now) / 2
                if not remaining or not at.now < until < ceiling:
                    self._go_back_to_last_event()
                    return MAX_EVENTS
            end = self._advance(until, remaining, sampled and until == goal)
            if end is None:
                ceiling = until
                continue
            self._arrive(until, end)
            if until == goal:
                return None
        return INTERRUPTED

    def _end_of_interval(self) -> float:
        now = self._at.now
        if self._total_rate is None:
            return now  # an interval of no length finds the total rate
        if not self._total_rate:
            return inf
        return max(now + self._interval_events / self._total_rate, nextafter(now, inf))

    def _advance(self, until: float, remaining: int, sampled: bool) -> IntervalEnd | None:
        at = self._at
        if self._standstill and sampled:
            return IntervalEnd(at.shards, 0 * at.firings, 0, 0.0, 0, self._standstill)
        if until == at.now < self._schedule.end and self._total_rate is None:
            return self._workers.probe(at.shards, until - self._origin(), sampled)
        work = (until - at.now) * (self._total_rate or 0)
        return self._workers.advance(at.shards, until - self._origin(), remaining, work, sampled)

    def _arrive(self, now: float, end: IntervalEnd) -> None:
        at, events = self._at, int(end.firings.sum())
        if end.sample:
            self._samples.append((now, end.sample))
        self._standstill = None if end.total_rate else end.sample
        # A rate that is low by chance at this instant would make the next interval far too long.
        recent = events / (now - at.now) if end.total_rate and now > at.now else 0
        self._total_rate = max(end.total_rate, recent)
        wanted = min(
            max(self._interval_events, _INTERVAL_GROWTH * events),
            _LONGEST_INTERVAL * len(at.shards),
        )
        self._interval_events = max(wanted, end.least_events)
        compiling = self._compiling.duration if self._compiling.done else 0
        self._at = at._replace(
            shards=end.shards,
            now=now,
            samples=len(self._samples),
            firings=at.firings + end.firings,
            table_events=at.table_events + end.table_events,
            seconds=perf_counter() - self._zero - compiling,
        )

    def _origin(self) -> float:
        """The time from which the systems' clocks count."""
        return self._schedule.changes[self._at.applied - 1].time if self._at.applied else 0.0

    def _go_back_to_last_event(self) -> None:
        """So that the time reached does not depend on where intervals ended."""
        last = self._origin() + max(shard.clocks.max(initial=0) for shard in self._at.shards)
        sampled = self._samples[-1][0] if self._samples else self._begun_at
        self._at = self._at._replace(now=min(self._at.now, max(float(last), sampled)))
