"""The table kernel for coupled molecules: a `CountTree` over them picks each event's molecule."""

import numpy as np

from counters import limits
from counters.arrays import Ints
from counters.engine.count_tree import CountTree, add, find, insert_leaf, new_tree, sums_needed
from counters.engine.jit import inline, kernel, raw, routine, wide
from counters.engine.lookahead import look_ahead
from counters.engine.matcher import channel_of, made_by
from counters.engine.pool import FULL
from counters.engine.program import Chemistry, Program
from counters.engine.selection import Propensities, begin, commit, new_propensities, next_event
from counters.engine.systems import Interval, Status, Systems, is_fatal, table_gave_up, with_room
from counters.engine.table import (
    FIELD_MASK,
    NOTHING,
    Table,
    admit,
    failure,
    follow,
    kind_of,
    profile_of,
    row_of,
)

_LEAF = 8  # molecules: their handles fill one cache line


@kernel
def advance_coupled(
    program: Program, chemistry: Chemistry, table: Table, systems: Systems, interval: Interval
) -> tuple[Status, Ints, Ints]:
    """Return the status, the new kinds and their bounds. The polymers must all have rows."""
    propensities = new_propensities(program, chemistry)
    made = np.full(len(program.rates), FULL, np.int64)
    kinds, bounds = np.empty(0, np.int32), np.zeros(len(systems.bounds), np.int64)
    status = Status.DONE
    for system in range(len(bounds) - 1):
        first = bounds[system]
        present = systems.kinds[systems.bounds[system] : systems.bounds[system + 1]]
        kinds = with_room(kinds, first + len(present))
        last = first + len(present)
        for at in range(len(present)):
            kinds[first + at] = present[at]

        while not table_gave_up(status):  # once it has, systems are only copied
            leaves = 2 * (last - first) // _LEAF + 4
            if last > limits.MOLECULES:
                return Status.TOO_MANY_MOLECULES, kinds, bounds
            if sums_needed(leaves, program.matched_groups) > limits.MATCHES:
                return Status.TOO_MANY_MATCHES, kinds, bounds
            tree = new_tree(leaves, program.matched_groups, propensities.counts)
            memory = np.empty((leaves + 1) * _LEAF, np.int64)
            handles = memory[-(wide(memory.ctypes.data) // 8) % _LEAF :][: leaves * _LEAF]
            for at in range(last - first):
                _append(table, tree, handles, at, table.handles[kinds[first + at]])
            status, count = _run(
                program, chemistry, propensities, table, tree, handles, last - first, made,
                systems, system, interval,
            )  # fmt: skip
            if is_fatal(status):
                return status, kinds, bounds
            kinds, last = with_room(kinds, first + count), first
            for handle in handles[:count]:
                if row_of(handle) != NOTHING:
                    kinds[last] = kind_of(table, handle)
                    last += 1
            if status == Status.DONE:
                break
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
) -> tuple[Status, int]:
    """Return the status and how many handles are in use. `made` remembers what groups make."""
    begin(program, chemistry, propensities, systems, system)
    while count < len(handles):
        status, group, index, arrival = next_event(propensities, systems, system, interval)
        if status != Status.RUNNING:
            return status, count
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
            if profile_of(new) != profile_of(old):
                _tally(table, tree, molecule // _LEAF, old, wide(-1))
                _tally(table, tree, molecule // _LEAF, new, wide(1))
            channel = new & FIELD_MASK
        else:
            polymer, exists = made_by(program, group)
            if exists:
                if made[group] == FULL:
                    made[group] = admit(program, table, interval, polymer)
                if made[group] == FULL:
                    return failure(table, interval), count
                _append(table, tree, handles, count, made[group])
                count += 1
            channel = channel_of(program, program.sources[group])
        if not commit(
            program, chemistry, propensities, systems, system, interval, channel, arrival
        ):
            return Status.TOO_MANY_OF_A_SPECIES, count
    return Status.NO_ROOM, count


@inline
def _locate(
    table: Table, tree: CountTree, handles: Ints, group: int, index: int
) -> tuple[int, int]:
    """The molecule with a group's match of that index, and the match's entry in its row."""
    leaf, index = find(tree, group, index)
    firsts, columns = raw(table.firsts), table.firsts.shape[1]
    molecule, passed, seen = leaf * _LEAF, wide(0), wide(0)
    for offset in range(_LEAF - 1):  # with no early exit, which could not be predicted
        at = profile_of(raw(handles)[leaf * _LEAF + offset]) * columns + group
        seen += firsts[at + 1] - firsts[at]
        molecule += seen <= index
        passed = seen if seen <= index else passed
    first = firsts[profile_of(raw(handles)[molecule]) * columns + group]
    return molecule, 1 + first + index - passed


@inline
def _tally(table: Table, tree: CountTree, leaf: int, handle: int, sign: int) -> None:
    profile = profile_of(handle)
    start, end = raw(table.profiles.starts)[profile], raw(table.profiles.starts)[profile + 1]
    at = start
    while at < end:
        group = wide(raw(table.profiles.codes)[at])
        following = start + raw(table.firsts)[profile * table.firsts.shape[1] + group + 1]
        add(tree, leaf, group, sign * (following - at))
        at = following


@inline
def _append(table: Table, tree: CountTree, handles: Ints, molecule: int, handle: int) -> None:
    if molecule % _LEAF == 0:
        if molecule:
            insert_leaf(tree, molecule // _LEAF - 1, molecule > 0)
        for at in range(molecule, molecule + _LEAF):
            raw(handles)[at] = NOTHING
    raw(handles)[molecule] = handle
    _tally(table, tree, molecule // _LEAF, handle, wide(1))
