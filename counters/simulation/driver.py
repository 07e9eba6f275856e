"""Cutting a run into intervals, between its samples and changes, until it has a reason to stop."""

from math import inf, nextafter
from time import perf_counter
from typing import NamedTuple

import numpy as np
from attrs import evolve, frozen
from numba.core import event

from counters import limits
from counters.arguments import thread_count
from counters.arrays import Ints
from counters.engine.program import is_coupled
from counters.engine.systems import Systems
from counters.errors import LimitError
from counters.simulation.batches import Edge, take_edge
from counters.simulation.population import join, split
from counters.simulation.questions import Ledger
from counters.simulation.sampling import Sample
from counters.simulation.schedule import stages
from counters.simulation.state import INTERRUPTED, LIMIT, MAX_EVENTS, STANDSTILL, TIME, UNTIL, State
from counters.simulation.watching import Watchers
from counters.simulation.workers import IntervalEnd, Start, Workers, restarted

# Intervals start short, so that a run shows progress and tries the table early, and then grow.
_FIRST_INTERVAL, _LONGEST_INTERVAL, _INTERVAL_GROWTH = 200_000, 50_000_000, 6
_LONGEST_JOURNAL = 2_000_000  # events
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
    ledger: Ledger | None
    edges: tuple[Edge, ...]


class Driver:
    """`drive` runs on one thread, while another may call `state`, `fraction` and `abort`."""

    def __init__(self, start: State, options: Options) -> None:
        self._options, self._schedule = options, start.schedule
        self._stages = stages(start.model, start.schedule.changes)
        self._abort = np.zeros(1, np.uint8)
        self._samples: list[tuple[float, Sample]] = []
        self._begun_at, self._allowed = start.now, start.events + options.max_events
        shards = split(start.systems, options.threads or _useful_threads(start))
        questions = self._questions = start.questions
        self._workers = Workers(shards, questions, options.engine, options.table_bytes, self._abort)
        self._at = _Position(
            shards, start.now, start.applied, 0, start.firings, start.table_events, start.seconds,
            start.ledger, start.edges,
        )  # fmt: skip
        self._start, self._has_moved = start, False
        self._lengths = sum(each.size for each in start.lengths if each is not None)

    def abort(self) -> None:
        self._abort[0] = 1

    def has_begun(self) -> bool:
        return self._has_moved or self._start.now > 0 or len(self._start.times) > 0

    def fraction(self) -> float:
        span = self._schedule.end - self._begun_at
        return max((self._at.now - self._begun_at) / span, self._stopped()) if span else 1.0

    def _stopped(self) -> float:
        """The share of the systems or replicates that have stopped."""
        ledger, questions = self._at.ledger, self._questions
        return float(np.mean(questions.stops(ledger) < inf)) if ledger and questions.until else 0.0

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
            ledger=at.ledger,
            lengths=(*start.lengths, *(each.lengths for _, each in taken)),
            kept=(*start.kept, *(each.kept for _, each in taken if each.kept)),
            edges=at.edges,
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
        covered = max([*times[-1:].tolist(), nextafter(self._at.now, -1)])
        due = schedule.sample_after(covered) if covered < schedule.end else inf
        self._begin_stage()
        while True:
            applied = self._at.applied
            change = changes[applied].time if applied < len(changes) else inf
            edge = self._next_edge()
            goal = min(due, change, edge, schedule.end)
            if stop := self._reach(goal, sampled=due == goal < change):
                return stop
            if change == goal:
                self._apply_change()
                continue
            if edge == goal:
                self._take_edge()
            if goal == schedule.end:
                return self._ending()
            if due == goal:
                due = schedule.sample_after(goal)

    def _ending(self) -> str:
        if self._stopped() == 1:
            return UNTIL
        return STANDSTILL if self._total_rate == 0 else TIME

    def _next_edge(self) -> float:
        start, width = self._questions.average_from, self._start.batch_width
        if start is None or not width:
            return inf
        return max(start + len(self._at.edges) * width, self._at.now)

    def _take_edge(self) -> None:
        at, first = self._at, not self._at.edges
        assert at.ledger is not None
        ledger = at.ledger.stale(averaging_from=at.now) if first else at.ledger
        edge = take_edge(self._start.model, at.shards, ledger, at.now)
        values = sum(map(len, edge.snapshot.profiles)) * (len(at.edges) + 1)
        limits.require(values, limits.RECORDED_VALUES, "values in the profiles to average")
        self._at = at._replace(ledger=ledger, edges=(*at.edges, edge))
        if first:
            self._begin_stage()

    def _begin_stage(self) -> None:
        at, workers, watchers = self._at, self._workers, None
        so_far = self._stages[: at.applied + 1]
        if at.ledger and self._questions.watches(averaging=bool(at.edges)):
            watchers = Watchers(self._questions, so_far, self._origin(), at.ledger, workers.firsts)
        workers.use(so_far[-1], watchers)
        self._journals = bool(watchers) and self._questions.layout.journals
        self._total_rate: float | None = None
        self._interval_events = float(_FIRST_INTERVAL)
        self._standstill: Sample | None = None  # the sample that holds once no rule can fire

    def _apply_change(self) -> None:
        at = self._at
        stage, values = self._stages[at.applied + 1], self._schedule.changes[at.applied].values
        going = np.ones(self._workers.firsts[-1], bool)
        if at.ledger:
            going = at.ledger.systems.stops == inf
        parts = zip(at.shards, np.split(going, self._workers.firsts[1:-1]), strict=True)
        shards = [restarted(shard, stage, values, part) for shard, part in parts]
        ledger = at.ledger and at.ledger.stale()
        self._at = at._replace(shards=shards, applied=at.applied + 1, ledger=ledger)
        self._begin_stage()

    def _reach(self, goal: float, sampled: bool) -> str | None:
        """Go on to a time. Return the reason if the run must stop short of it."""
        ceiling = inf  # a time by which there are too many events
        while not self._abort[0]:
            at = self._at
            remaining = self._allowed - int(at.firings.sum())
            until = min(goal, self._end_of_interval())
            if self._schedule.end == inf and (until == inf or self._stopped() == 1):
                return self._end_at_last_event()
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
            return self._standing(self._standstill)
        start = Start(at.shards, at.ledger, at.now)
        if until == at.now < self._schedule.end and self._total_rate is None:
            return self._workers.probe(start, until - self._origin(), sampled)
        work = (until - at.now) * (self._total_rate or 0)
        return self._workers.advance(start, until - self._origin(), remaining, work, sampled)

    def _standing(self, sample: Sample | None) -> IntervalEnd:
        at = self._at
        return IntervalEnd(at.shards, 0 * at.firings, 0, 0.0, 0, sample, at.ledger)

    def _end_at_last_event(self) -> str:
        """A run with no end of its own takes its last sample when nothing more can happen."""
        self._go_back_to_last_event()
        if self._at.now > self._last_sampled():
            self._arrive(self._at.now, self._workers.measured(self._standing(None), sampled=True))
        return self._ending()

    def _arrive(self, now: float, end: IntervalEnd) -> None:
        at, events = self._at, int(end.firings.sum())
        if end.sample:
            self._lengths += 0 if end.sample.lengths is None else end.sample.lengths.size
            # No one asked for the lengths, so they give way rather than stop a run.
            fits = self._lengths <= limits.RECORDED_VALUES
            self._samples.append((now, end.sample if fits else end.sample._replace(lengths=None)))
        self._standstill = None if end.total_rate else end.sample
        # A rate that is low by chance at this instant would make the next interval far too long.
        recent = events / (now - at.now) if end.total_rate and now > at.now else 0
        self._total_rate = max(end.total_rate, recent)
        wanted = min(
            max(self._interval_events, _INTERVAL_GROWTH * events),
            _LONGEST_INTERVAL * len(at.shards),
        )
        self._interval_events = max(wanted, end.least_events)
        if self._journals:
            self._interval_events = min(self._interval_events, _LONGEST_JOURNAL)
        compiling = self._compiling.duration if self._compiling.done else 0
        self._at = at._replace(
            shards=end.shards,
            now=now,
            samples=len(self._samples),
            firings=at.firings + end.firings,
            table_events=at.table_events + end.table_events,
            seconds=perf_counter() - self._zero - compiling,
            ledger=end.ledger,
        )
        self._has_moved = True

    def _origin(self) -> float:
        """The time from which the systems' clocks count."""
        return self._schedule.changes[self._at.applied - 1].time if self._at.applied else 0.0

    def _go_back_to_last_event(self) -> None:
        """So that the time reached does not depend on where intervals ended."""
        last = self._origin() + max(shard.clocks.max(initial=0) for shard in self._at.shards)
        noted = max(self._last_sampled(), self._begun_at)
        if self._at.edges:
            noted = max(noted, self._next_edge() - self._start.batch_width)
        self._at = self._at._replace(now=min(self._at.now, max(float(last), noted)))

    def _last_sampled(self) -> float:
        return self._samples[-1][0] if self._samples else self._start.times.max(initial=-inf)
