"""The table kernel for coupled molecules: a `CountTree` over them picks each event's molecule."""

import numpy as np

from counters import limits
from counters.arrays import Ints
from counters.engine.count_tree import (
    HANDFUL,
    CountTree,
    add,
    add_to_all,
    find,
    insert_leaf,
    new_tree,
    sums_needed,
)
from counters.engine.jit import inline, kernel, raw, routine, short_loop, wide
from counters.engine.lookahead import look_ahead
from counters.engine.matcher import channel_of, made_by
from counters.engine.pool import FULL
from counters.engine.program import Chemistry, Program
from counters.engine.selection import Propensities, begin, commit, new_propensities, next_event
from counters.engine.systems import Interval, Status, Systems, is_fatal, table_gave_up, with_room
from counters.engine.table import (
    FIELD_MASK,
    NOTHING,
    ROW_SHIFT,
    Table,
    admit,
    failure,
    follow,
    kind_of,
    profile_of,
    row_of,
    span_of,
)
from counters.engine.watch import (
    NOBODY,
    Watch,
    after_event,
    begin_survey,
    end_survey,
    has_stopped,
    is_idle,
    is_too_late,
    must_reload,
    needs_survey,
    new_owner,
    survey,
)

_LEAF = 8  # molecules: their handles fill one cache line


@kernel
def advance_coupled(
    program: Program, chemistry: Chemistry, table: Table, systems: Systems, interval: Interval
) -> tuple[Status, Ints, Ints]:
    """Return the status, the new kinds and their bounds. The polymers must all have rows."""
    propensities = new_propensities(program.rates, program.matched_groups, chemistry)
    watch = interval.watch
    made = np.empty(len(program.rates), np.int64)
    for group in range(program.matched_groups, len(made)):
        channel = channel_of(program, program.sources[group])
        made[group] = ~channel if made_by(program, group)[1] else channel
    kinds, bounds = np.empty(0, np.int32), np.zeros(len(systems.bounds), np.int64)
    status = Status.DONE
    for system in range(len(bounds) - 1):
        first = bounds[system]
        present = systems.kinds[systems.bounds[system] : systems.bounds[system + 1]]
        kinds = with_room(kinds, first + len(present))
        last = first + len(present)
        for at in range(len(present)):
            kinds[first + at] = present[at]

        # Once the table has given up, systems are only copied.
        if not (table_gave_up(status) or is_idle(watch, system, systems.clocks[system])):
            status = Status.NO_ROOM
        while status == Status.NO_ROOM:
            leaves = 2 * (last - first) // _LEAF + 4
            if last > limits.MOLECULES:
                return Status.TOO_MANY_MOLECULES, kinds, bounds
            if sums_needed(leaves, program.matched_groups) > limits.MATCHES:
                return Status.TOO_MANY_MATCHES, kinds, bounds
            tree = new_tree(leaves, program.matched_groups, propensities.counts, propensities.tree)
            memory = np.empty((leaves + 1) * _LEAF, np.int64)
            handles = memory[-(wide(memory.ctypes.data) // 8) % _LEAF :][: leaves * _LEAF]
            owners = begin_survey(watch, system, len(handles))
            for at in range(last - first):
                handle = table.handles[kinds[first + at]]
                handle = _surveyed(watch, table, systems, system, handle, owners, at)
                _append(table, tree, handles, at, handle)
            end_survey(watch, system, systems.clocks[system], systems.species[system])
            status, count = _run(
                program, chemistry, propensities, table, tree, handles, last - first, made,
                systems, system, interval, watch, owners,
            )  # fmt: skip
            if is_fatal(status):
                return status, kinds, bounds
            _note_places(watch, system, handles[:count], owners)
            kinds, last = with_room(kinds, first + count), first
            for handle in handles[:count]:
                if row_of(handle) != NOTHING:
                    kinds[last] = kind_of(table, handle)
                    last += 1
        bounds[system + 1] = last
    return status, kinds[: bounds[-1]], bounds


@routine
def _run(
    program: Program,
    chemistry: Chemistry,
    propensities: Propensities,
    table: Table,
    tree: CountTree,
    handles: Ints,
    count: int,
    made: Ints,
    systems: Systems,
    system: int,
    interval: Interval,
    watch: Watch | None,
    owners: Ints,
) -> tuple[Status, int]:
    """Return the status and how many handles are in use.

    For each group that needs no polymer, `made` is like an entry of a row: its channel,
    complemented until it is joined by the handle of a product.
    """
    begin(chemistry, propensities, systems, system)
    while count < len(handles):
        if watch is not None and has_stopped(watch, system, systems.clocks[system]):
            return Status.DONE, count
        status, group, index, arrival = next_event(
            chemistry, propensities, systems, system, interval
        )
        if status != Status.RUNNING:
            return status, count
        if watch is not None and is_too_late(watch, system, arrival):
            return Status.DONE, count
        look_ahead(propensities, tree, handles, wide(_LEAF))
        if group < program.matched_groups:
            molecule, entry = _locate(table, tree, handles, group, index)
            old = raw(handles)[molecule]
            new = raw(table.edges)[row_of(old) + entry]
            if new < 0:
                new = follow(program, table, interval, row_of(old), entry)
                if new == FULL:
                    return failure(table, interval), count
            raw(handles)[molecule] = new
            if tree.groups <= HANDFUL:
                for each in range(tree.groups):
                    short_loop()
                    gained = span_of(table, profile_of(new), each)[1]
                    raw(tree.amounts)[each] = gained - span_of(table, profile_of(old), each)[1]
                add_to_all(tree, molecule // _LEAF)
            elif profile_of(new) != profile_of(old):
                _tally(table, tree, molecule // _LEAF, old, wide(-1))
                _tally(table, tree, molecule // _LEAF, new, wide(1))
        else:
            molecule, old, new = count, wide(NOTHING), raw(made)[group]
            if new < 0:
                new = admit(program, table, interval, made_by(program, group)[0])
                if new == FULL:
                    return failure(table, interval), count
                new = made[group] = new | ~made[group]
            if row_of(new) != NOTHING:
                _append(table, tree, handles, count, new)
                if watch is not None:
                    owners[count] = new_owner(watch, system)
                count += 1
        channel = new & FIELD_MASK
        if not commit(chemistry, propensities, systems, system, interval, channel, arrival):
            return Status.TOO_MANY_OF_A_SPECIES, count
        if watch is not None:
            before, after = table.measures[kind_of(table, old)], table.measures[kind_of(table, new)]
            species, owner = systems.species[system], wide(owners[molecule])
            if after_event(
                watch, chemistry, system, species, channel, arrival, before, after, owner
            ):
                _tally(table, tree, molecule // _LEAF, new, wide(-1))
                raw(handles)[molecule] = _frozen(new)
            if must_reload(watch, channel):
                break
    return Status.NO_ROOM, count


@inline
def _frozen(handle: int) -> int:
    """The same polymer with profile 0, which has no matches."""
    return row_of(handle) << ROW_SHIFT


@inline
def _surveyed(
    watch: Watch | None,
    table: Table,
    systems: Systems,
    system: int,
    handle: int,
    owners: Ints,
    place: int,
) -> int:
    """The handle to load for a molecule."""
    if watch is None:
        return handle
    clock, species = systems.clocks[system], systems.species[system]
    still = needs_survey(watch, system) and survey(
        watch, system, clock, species, table.measures[kind_of(table, handle)], wide(owners[place])
    )
    return _frozen(handle) if still else handle


@routine
def _note_places(watch: Watch | None, system: int, handles: Ints, owners: Ints) -> None:
    if watch is None:
        return
    place = 0
    for at, handle in enumerate(handles):
        present = row_of(handle) != NOTHING
        if owners[at] != NOBODY:
            watch.records.places[system, owners[at]] = place if present else NOBODY
        place += present


@inline
def _locate(
    table: Table, tree: CountTree, handles: Ints, group: int, index: int
) -> tuple[int, int]:
    """The molecule with a group's match of that index, and the match's entry in its row."""
    leaf, index = find(tree, group, index)
    molecule, passed, seen = leaf * _LEAF, wide(0), wide(0)
    for offset in range(_LEAF - 1):  # with no early exit, which could not be predicted
        seen += span_of(table, profile_of(raw(handles)[leaf * _LEAF + offset]), group)[1]
        molecule += seen <= index
        passed = seen if seen <= index else passed
    first = span_of(table, profile_of(raw(handles)[molecule]), group)[0]
    return molecule, 1 + first + index - passed


@inline
def _tally(table: Table, tree: CountTree, leaf: int, handle: int, sign: int) -> None:
    profile = profile_of(handle)
    at, end = raw(table.profiles.starts)[profile], raw(table.profiles.starts)[profile + 1]
    while at < end:
        group = wide(raw(table.profiles.codes)[at])
        count = span_of(table, profile, group)[1]
        add(tree, leaf, group, sign * count)
        at += count


@inline
def _append(table: Table, tree: CountTree, handles: Ints, molecule: int, handle: int) -> None:
    if molecule % _LEAF == 0:
        if molecule:
            insert_leaf(tree, molecule // _LEAF - 1, molecule > 0)
        for at in range(molecule, molecule + _LEAF):
            raw(handles)[at] = NOTHING
    raw(handles)[molecule] = handle
    _tally(table, tree, molecule // _LEAF, handle, wide(1))
