"""Following a `Plan` through the events of a system. Every kernel calls these, so all agree.

Without a watch a kernel is compiled with None in its place, and none of this is left in it.

A system's *levels* are its tallies and, if it averages, its species and formulas. The integral of a
level over time is added to only when the level changes, so no cut between intervals can round it.
"""

from math import inf
from typing import NamedTuple

import numpy as np

from counters import limits
from counters.arrays import Codes, Floats, Ints
from counters.engine.automaton import ROOT, TAIL, advance, found_range
from counters.engine.formulas import LOST_DIGITS, evaluate
from counters.engine.inspection import INTERMEDIATE, TOO_LARGE, read_polymer
from counters.engine.jit import allocating, inline, kernel, raw, routine, short_loop, wide
from counters.engine.matcher import copy, orient
from counters.engine.plan import MOLECULES, RESTING, Plan, Stop
from counters.engine.program import AMOUNT_COLUMNS, SPECIES, Chemistry

NOBODY = -1  # the owner of a molecule that is not tracked, and the place of one that is gone
RUNNING, JOURNALED, INEXACT, OVERFLOWED = range(4)  # in `Watch.counts`
BEFORE, AFTER, SURVEY = range(3)  # rows of `Watch.measures`
TIME, SYSTEM, CHANGE = range(3)  # columns of `Watch.journal`; the change fills the rest


class Records(NamedTuple):
    """A row for each system. Times are the run's, and infinite for what has not happened.

    `stops` says when a system stopped. Its levels must be surveyed anew if it is `stale`. Each has
    been as it is `since` a time, up to which `integrals` goes. `firings` counts by channel.

    The first molecules that a system had, of the `born` so far, are tracked: `places` says where
    each now is among its molecules, and `passed` when it stopped.
    """

    stops: Floats
    stale: Ints
    levels: Floats
    since: Floats
    integrals: Floats
    firings: Ints
    born: Ints
    places: Ints
    passed: Floats


class Watch(NamedTuple):
    """The interval starts at `now`, and the systems' clocks count from `origin`.

    If `absorbs`, the table gives no moves to a polymer that meets the condition. `journal` takes
    the changes of tallies, as many as fit. The last four are room to work in.
    """

    plan: Plan
    records: Records
    origin: float
    now: float
    absorbs: bool
    journal: Floats
    counts: Ints
    measures: Floats
    symbols: Codes
    memory: Ints


def new_watch(plan: Plan, records: Records, origin: float, *, absorbs: bool = False) -> Watch:
    """One for a single thread. Memory is not touched until it is used."""
    formulas = plan.formulas._replace(stack=plan.formulas.stack.copy())
    return Watch(
        plan._replace(formulas=formulas),
        records,
        origin,
        origin,
        absorbs,
        journal=np.empty((0, CHANGE + plan.width)),
        counts=np.zeros(4, np.int64),
        measures=np.zeros((3, plan.width)),
        symbols=np.empty((2, limits.POLYMER_LENGTH + 4 * limits.PATTERN_WIDTH), np.uint16),
        memory=plan.inspector.memory.copy(),
    )


@routine
def measure(watch: Watch, symbols: Codes, out: Floats) -> None:
    """Measure a stretch of a polymer with its head and tail. It may be left turned round."""
    plan, state = watch.plan, wide(ROOT)
    for column in range(plan.width):
        short_loop()
        raw(out)[column] = 0
    for at in range(len(symbols)):
        state = advance(plan.automaton, state, wide(raw(symbols)[at]))
        first, last = found_range(plan.automaton, state)
        for found in range(first, last):
            short_loop()
            window = raw(plan.automaton.found)[found]
            raw(out)[raw(plan.columns)[window]] += raw(plan.weights)[window]
    if not (plan.reads and len(symbols)):
        return
    if plan.inspector.achiral:
        orient(plan.inspector.directions, symbols[1:-1])
    reading = read_polymer(plan.inspector, symbols[1:-1], watch.memory)
    if reading == INTERMEDIATE:
        out[RESTING] = 0
        return
    watch.counts[INEXACT] |= reading == TOO_LARGE
    for register, column in enumerate(plan.registers):
        if column >= 0:
            out[column] = watch.memory[register]
    for formula in range(plan.molecule_formulas):
        column = plan.width - plan.molecule_formulas + formula
        out[column] = evaluate(plan.formulas, formula, out, watch.counts)[0]


@routine
def measure_polymer(watch: Watch, codes: Codes, out: Floats) -> None:
    symbols, head = watch.symbols[BEFORE], watch.plan.automaton.head
    copy(codes, 0, symbols, 1, len(codes))
    symbols[0], symbols[len(codes) + 1] = head, head + TAIL
    measure(watch, symbols[: len(codes) + 2], out)


@inline
def meets(watch: Watch, tallies: Floats, species: Ints) -> bool:
    plan = watch.plan
    condition = plan.molecule_formulas + plan.system_formulas
    truth, doubt = evaluate(plan.formulas, condition, tallies, species)
    watch.counts[INEXACT] |= doubt == LOST_DIGITS
    return truth != 0


@inline
def has_stopped(watch: Watch, system: int, clock: float) -> bool:
    return raw(watch.records.stops)[system] <= _moment(watch, clock)


@inline
def is_too_late(watch: Watch, system: int, arrival: float) -> bool:
    """Whether an event comes after a stop that is known ahead, from the journal."""
    return watch.origin + arrival > raw(watch.records.stops)[system]


@inline
def is_idle(watch: Watch | None, system: int, clock: float) -> bool:
    """Whether a kernel need not load the system at all."""
    if watch is None:
        return False
    return has_stopped(watch, system, clock) and not (
        watch.plan.averages and watch.records.stale[system]
    )


@inline
def tracks(watch: Watch | None) -> bool:
    if watch is None:
        return False
    return watch.records.places.shape[1] > 0


@allocating
def begin_survey(watch: Watch | None, system: int, molecules: int) -> Ints:
    """Call it before a system is loaded. It gives the owner of each place among the molecules."""
    if watch is None:
        return np.empty(0, np.int32)
    watch.counts[RUNNING] = 0
    for column in range(watch.plan.width):
        watch.measures[SURVEY, column] = 0
    owners = np.full(molecules, NOBODY, np.int32)
    for owner, place in enumerate(watch.records.places[system]):
        if place != NOBODY:
            owners[place] = owner
    return owners


@inline
def needs_survey(watch: Watch, system: int) -> bool:
    return watch.records.stale[system] != 0 or _judges_molecules(watch)


@routine
def survey(
    watch: Watch, system: int, clock: float, species: Ints, measured: Floats, owner: int
) -> bool:
    """Count a molecule as it is loaded. Return whether it must stand still."""
    for column in range(watch.plan.width):
        short_loop()
        watch.measures[SURVEY, column] += measured[column]
    watch.counts[RUNNING] += 1
    if watch.plan.stop == Stop.MOLECULE and watch.records.passed[system, owner] < inf:
        watch.counts[RUNNING] -= 1
        return True
    return (
        _judges_molecules(watch)
        and not has_stopped(watch, system, clock)
        and _judge(watch, system, _moment(watch, clock), species, measured, owner)
    )


@routine
def survey_polymer(
    watch: Watch | None, system: int, clock: float, species: Ints, codes: Codes, owner: int
) -> bool:
    """As `survey`, for a polymer that is not yet measured."""
    if watch is None:
        return False
    if not needs_survey(watch, system):
        return False
    measure_polymer(watch, codes, watch.measures[AFTER])
    return survey(watch, system, clock, species, watch.measures[AFTER], owner)


@routine
def end_survey(watch: Watch | None, system: int, clock: float, species: Ints) -> None:
    if watch is None:
        return
    plan, time = watch.plan, _moment(watch, clock)
    if watch.records.stale[system]:
        # The table's fastest kernel keeps no levels, so they last only where it is never used.
        watch.records.stale[system] = watch.absorbs
        for column in range(plan.width):
            _set_level(watch, system, column, watch.measures[SURVEY, column], time)
        for at in range(len(species) if plan.averages else 0):
            _set_level(watch, system, plan.width + at, float(species[at]), time)
        _settle(watch, system, time, species)
    _stop_if_none_runs(watch, system, time)


@routine
def after_event(
    watch: Watch,
    chemistry: Chemistry,
    system: int,
    species: Ints,
    channel: int,
    arrival: float,
    before: Floats,
    after: Floats,
    owner: int,
) -> bool:
    """Follow an event that is committed. Return whether its product must stand still."""
    follow_event(watch, chemistry, system, species, channel, arrival, before, after)
    return judge_product(watch, system, species, arrival, after, owner)


@inline
def follow_event(
    watch: Watch,
    chemistry: Chemistry,
    system: int,
    species: Ints,
    channel: int,
    arrival: float,
    before: Floats,
    after: Floats,
) -> None:
    """`before` and `after` measure all its reactants and all its products."""
    plan, time, changed = watch.plan, watch.origin + arrival, False
    levels = watch.records.levels[system]
    for column in range(plan.width):
        short_loop()
        old, new = raw(before)[column], raw(after)[column]
        if old != new:
            _set_level(watch, system, column, raw(levels)[column] - old + new, time)
            changed = True
    if changed and len(watch.journal):
        _write_journal(watch, system, time, before, after)
    first, last = raw(chemistry.change_starts)[channel], raw(chemistry.change_starts)[channel + 1]
    if plan.averages:
        watch.records.firings[system, channel] += 1
        for row in range(first, last):
            short_loop()
            at = raw(chemistry.changes)[AMOUNT_COLUMNS * row + SPECIES]
            _set_level(watch, system, plan.width + at, float(raw(species)[at]), time)
    if changed or first < last:
        _settle(watch, system, time, species)
    watch.counts[RUNNING] += int(after[MOLECULES] - before[MOLECULES])


@inline
def judge_product(
    watch: Watch, system: int, species: Ints, arrival: float, measured: Floats, owner: int
) -> bool:
    """Whether a product must stand still. An event with none is judged on a measure of zeros."""
    if not _judges_molecules(watch):
        return False
    time = watch.origin + arrival
    still = measured[MOLECULES] != 0 and _judge(watch, system, time, species, measured, owner)
    _stop_if_none_runs(watch, system, time)
    return still


@inline
def must_reload(watch: Watch, channel: int) -> bool:
    """Whether an event may have made other molecules meet the condition, as a survey will show."""
    return raw(watch.plan.rejudges)[channel] != 0


@inline
def new_owner(watch: Watch, system: int) -> int:
    """That of a molecule just made."""
    records = watch.records
    records.born[system] += 1
    return records.born[system] - 1 if records.born[system] <= records.places.shape[1] else NOBODY


def stop_absorbed(watch: Watch, absorbed: Ints, clocks: Floats) -> None:
    """An absorbed molecule stopped at its last event."""
    stops = watch.records.stops
    new = np.flatnonzero(absorbed & (stops == inf))
    stops[new] = np.maximum(watch.now, watch.origin + clocks[new])


@kernel
def replay(watch: Watch, surveyed: Floats, journal: Floats, order: Ints) -> None:
    """Follow whole replicates, from the changes of their molecules in `order` of time.

    A replicate that is stale starts from its row of `surveyed`.
    """
    no_species, records = watch.counts[:0], watch.records
    for replicate in range(len(surveyed)):
        for column in range(watch.plan.width):
            watch.measures[SURVEY, column] = surveyed[replicate, column]
        end_survey(watch, replicate, 0.0, no_species)
    for row in order:
        time, replicate = journal[row, TIME], int(journal[row, SYSTEM])
        if time <= records.stops[replicate]:
            for column in range(watch.plan.width):
                level = records.levels[replicate, column] + journal[row, CHANGE + column]
                _set_level(watch, replicate, column, level, time)
            _settle(watch, replicate, time, no_species)


@inline
def _moment(watch: Watch, clock: float) -> float:
    return max(watch.now, watch.origin + clock)


@inline
def _judges_molecules(watch: Watch) -> bool:
    return watch.plan.stop == Stop.MOLECULE or watch.plan.stop == Stop.FIRST


@inline
def _set_level(watch: Watch, system: int, column: int, level: float, time: float) -> None:
    records = watch.records
    at = system * records.levels.shape[1] + column
    old = raw(records.levels)[at]
    if watch.plan.averages and old != level:
        if time > raw(records.since)[at]:  # or an undefined level would count, though never held
            raw(records.integrals)[at] += old * (time - raw(records.since)[at])
        raw(records.since)[at] = time
    raw(records.levels)[at] = level


@inline
def _settle(watch: Watch, system: int, time: float, species: Ints) -> None:
    """Bring the formulas up to date with the tallies and species."""
    plan, levels = watch.plan, watch.records.levels[system]
    for at in range(plan.system_formulas):
        short_loop()
        value = evaluate(plan.formulas, plan.molecule_formulas + at, levels, species)[0]
        _set_level(watch, system, len(levels) - plan.system_formulas + at, value, time)
    if plan.stop == Stop.SYSTEM and meets(watch, levels, species):
        _stop(watch, system, time)


@inline
def _judge(
    watch: Watch, system: int, time: float, species: Ints, measured: Floats, owner: int
) -> bool:
    if not meets(watch, measured, species):
        return False
    if watch.plan.stop == Stop.FIRST:
        _stop(watch, system, time)
        return False
    watch.records.passed[system, owner] = time
    watch.counts[RUNNING] -= 1
    return True


@inline
def _stop_if_none_runs(watch: Watch, system: int, time: float) -> None:
    if watch.plan.stop == Stop.MOLECULE and not watch.counts[RUNNING]:
        _stop(watch, system, time)


@inline
def _stop(watch: Watch, system: int, time: float) -> None:
    watch.records.stops[system] = min(watch.records.stops[system], time)


@inline
def _write_journal(watch: Watch, system: int, time: float, before: Floats, after: Floats) -> None:
    row = watch.counts[JOURNALED]
    watch.counts[JOURNALED] += 1
    if row < len(watch.journal):
        watch.journal[row, TIME], watch.journal[row, SYSTEM] = time, system
        for column in range(watch.plan.width):
            short_loop()
            watch.journal[row, CHANGE + column] = after[column] - before[column]
