"""The transition table: each polymer is matched once, and each of its rewrites is done once.

It memoises the Markov chain of one molecule, as far as a run explores it. A polymer's *row* in
`edges` is its own number, complemented, and then an entry for each match in the order of selection.
An entry is the complemented match until it first fires, and from then on a *handle* of the product.
So one test for a negative entry catches everything unusual.

A handle packs the product's row, its *profile*, and the channel that led to it. Polymers share a
profile if they have the same number of matches in each group, and so choose among them alike.

A profile cuts the choices [0, 1) into 256 equal *slots*, like the guide table of Chen and Asau
(AIIE Trans. 6, 163, 1974). The entry picked never falls as the choice rises, so if both ends of a
slot pick one entry, all of it does. With m matches at most m - 1 slots are shared, and only those
need the search in `selection.choose`. Either way the event is exactly that of the direct method.
"""

from typing import NamedTuple

import numpy as np

from counters import limits
from counters.arrays import Codes, Floats, Ints
from counters.engine.jit import inline, kernel, raw, routine, short_loop, wide
from counters.engine.matcher import DESTROYED, apply_match, channel_of, find_matches, group_of
from counters.engine.pool import ENTRIES, FULL, Pool, empty_pool, intern
from counters.engine.program import Program
from counters.engine.selection import choose_in_row
from counters.engine.streams import LAST_CHOICE, SLOTS
from counters.engine.sum_tree import Branches, grow, needs_tree, new_branches, pick
from counters.engine.systems import Interval, Status, Systems, must_halt
from counters.engine.watch import Watch, measure_polymer, meets

ROW_SHIFT, PROFILE_SHIFT, FIELD_MASK = 32, 16, 0xFFFF
NOTHING = 0  # the handle of a destroyed polymer: row 0, and profile 0, which has no matches

# In `Table.ledger`. EDGES is how many are in use. A unit of work is one monomer rewritten, hashed
# and matched.
EDGES, WORK, CREDIT, EARNING = range(4)
_EDGE_WORK = 40


class Table(NamedTuple):
    """`handles` is by polymer, and zero until it has a row. The next five are by profile.

    `spans[profile, group]` has the index of a group's first match, and their number. `cumulative`
    is as in `Propensities`; with many groups a profile has `branches` instead, from where it starts
    in its pool.

    `outcomes[profile, slot]` is the entry that every choice in that slot picks, or
    0 if they differ. The table is unprofitable once its WORK is past its CREDIT, to which each
    event of the current interval adds EARNING.

    Under a watch `measures` is by polymer, and so is `absorbed`: whether its moves were left out.
    The last measure stays zero, for NOTHING, whose kind is -1.
    """

    polymers: Pool
    profiles: Pool
    edges: Ints
    handles: Ints
    spans: Ints
    cumulative: Floats
    total_rates: Floats
    mean_waits: Floats
    outcomes: Ints
    branches: Branches
    scratch: Codes
    ledger: Ints
    measures: Floats
    absorbed: Ints


def new_table(program: Program, budget: int, measure_width: int = 0) -> Table:
    """An empty table of about `budget` bytes. Memory is not touched until it is filled."""
    groups, many = program.matched_groups, needs_tree(len(program.rates))
    columns, matches = 0 if many else groups + 1, budget // (512 if many else 64)
    polymers = max(budget // (256 + 8 * measure_width), 1)
    profiles = min(
        budget // (8 if many else 32) // (SLOTS + 8 * (groups + columns) + 44) + 1, FIELD_MASK
    )
    table = Table(
        polymers=empty_pool(polymers, budget // 4),
        profiles=empty_pool(profiles, matches),
        edges=np.zeros(min(budget // 32 + 1, 2**31 - 1), np.int64),
        handles=np.zeros(polymers, np.int64),
        spans=np.zeros((profiles, groups, 2), np.int32),
        cumulative=np.zeros((profiles, columns)),
        total_rates=np.empty(profiles),
        mean_waits=np.empty(profiles),
        outcomes=np.zeros((profiles, SLOTS), np.uint8),
        branches=new_branches(matches * many),
        scratch=np.empty(min(budget // 64, limits.POLYMER_LENGTH), np.uint16),
        ledger=np.zeros(4, np.int64),
        measures=np.zeros((polymers + 1, measure_width)),
        absorbed=np.zeros(polymers, np.uint8),
    )
    table.ledger[EDGES] = 1
    return table


@inline
def row_of(handle: int) -> int:
    return handle >> ROW_SHIFT


@inline
def profile_of(handle: int) -> int:
    return handle >> PROFILE_SHIFT & FIELD_MASK


@inline
def kind_of(table: Table, handle: int) -> int:
    return ~raw(table.edges)[row_of(handle)]


@inline
def total_rate_of(table: Table, handle: int) -> float:
    return raw(table.total_rates)[profile_of(handle)]


@inline
def span_of(table: Table, profile: int, group: int) -> tuple[int, int]:
    at = 2 * (profile * table.spans.shape[1] + group)
    return wide(raw(table.spans)[at]), wide(raw(table.spans)[at + 1])


@inline
def failure(table: Table, interval: Interval) -> Status:
    """Why `admit` or `follow` gave FULL."""
    return Status.TABLE_UNPROFITABLE if _overdrawn(table, interval) else Status.TABLE_FULL


@kernel
def admit_all(
    program: Program, table: Table, systems: Systems, interval: Interval
) -> tuple[Status, Ints]:
    """Give every molecule's polymer a row. Return the status, and their numbers in the table."""
    _profile(program, table, table.scratch[:0])
    known = np.full(len(systems.starts) - 1, FULL, np.int32)
    kinds = np.empty(len(systems.kinds), np.int32)
    for molecule, kind in enumerate(systems.kinds):
        if known[kind] == FULL:
            polymer = systems.codes[systems.starts[kind] : systems.starts[kind + 1]]
            handle = admit(program, table, interval, polymer)
            if handle == FULL or must_halt(interval):
                return failure(table, interval), kinds
            known[kind] = kind_of(table, handle)
        kinds[molecule] = known[kind]
    return Status.DONE, kinds


@routine
def admit(program: Program, table: Table, interval: Interval, polymer: Codes) -> int:
    """The handle of a polymer, or FULL."""
    table.ledger[WORK] += len(polymer) + _EDGE_WORK
    kind = FULL if _overdrawn(table, interval) else intern(table.polymers, polymer)
    if kind == FULL:
        return FULL
    if table.handles[kind]:
        return table.handles[kind]
    row = table.ledger[EDGES]
    matches = table.edges[row + 1 :]
    absorbed = _measure(interval.watch, table, kind, polymer)
    count = 0 if absorbed else find_matches(program.automaton, polymer, matches)
    if row + count >= len(table.edges) or count > len(table.scratch):
        return FULL
    _sort(matches[:count])
    for at in range(count):
        short_loop()
        table.scratch[at] = group_of(matches[at])
        matches[at] = ~matches[at]
    table.ledger[WORK] += 4 * count
    profile = _profile(program, table, table.scratch[:count])
    if profile == FULL:
        return FULL
    table.edges[row] = ~kind
    table.ledger[EDGES] += count + 1
    table.handles[kind] = row << ROW_SHIFT | profile << PROFILE_SHIFT
    return table.handles[kind]


@routine
def follow(program: Program, table: Table, interval: Interval, row: int, entry: int) -> int:
    """The handle in a row's entry, found by rewriting if it has not fired before. Or FULL."""
    if table.edges[row + entry] >= 0:
        return table.edges[row + entry]
    match, kind, starts = ~table.edges[row + entry], ~table.edges[row], table.polymers.starts
    polymer = table.polymers.codes[starts[kind] : starts[kind + 1]]
    if len(polymer) + limits.PATTERN_WIDTH > len(table.scratch):
        return FULL
    length = apply_match(program, polymer, match, table.scratch)
    handle = (
        NOTHING if length == DESTROYED else admit(program, table, interval, table.scratch[:length])
    )
    if handle == FULL:
        return FULL
    table.edges[row + entry] = handle | channel_of(program, match)
    return table.edges[row + entry]


@inline
def entry_for(program: Program, table: Table, profile: int, choice: float) -> int:
    """The entry that a choice picks, in a row with a total rate above zero."""
    target = choice * raw(table.total_rates)[profile]
    if needs_tree(len(program.rates)):
        return 1 + pick(table.branches, table.profiles.starts[profile], program.rates, target)
    group, index = choose_in_row(table.cumulative[profile], program.rates, target)
    return 1 + span_of(table, profile, group)[0] + index


@inline
def _measure(watch: Watch | None, table: Table, kind: int, polymer: Codes) -> bool:
    """Measure a new polymer, and say whether it is absorbed."""
    if watch is None:
        return False
    measure_polymer(watch, polymer, table.measures[kind])
    table.absorbed[kind] = watch.absorbs and meets(watch, table.measures[kind], table.edges[:0])
    return table.absorbed[kind] != 0


@inline
def _overdrawn(table: Table, interval: Interval) -> bool:
    return table.ledger[CREDIT] + table.ledger[EARNING] * interval.events[0] < table.ledger[WORK]


@routine
def _profile(program: Program, table: Table, groups: Codes) -> int:
    """The profile of a sorted list of groups, or FULL."""
    known = table.profiles.used[ENTRIES]
    profile = intern(table.profiles, groups)
    if profile != known:
        return profile
    table.ledger[WORK] += SLOTS * 3
    spans, cumulative = table.spans[profile], table.cumulative[profile]
    for at in range(len(groups) - 1, -1, -1):
        short_loop()
        spans[groups[at], 0] = at
        spans[groups[at], 1] += 1
    if needs_tree(len(program.rates)):
        start = table.profiles.starts[profile]
        table.total_rates[profile] = grow(table.branches, start, groups, wide(0), program.rates)
    else:
        for at in range(program.matched_groups):
            short_loop()
            cumulative[at + 1] = cumulative[at] + spans[at, 1] * program.rates[at]
        table.total_rates[profile] = cumulative[-1]
    table.mean_waits[profile] = 1 / table.total_rates[profile]
    for slot in range(SLOTS if table.mean_waits[profile] < np.inf else 0):
        entry = entry_for(program, table, profile, slot / SLOTS)
        last = entry_for(program, table, profile, (slot + 1) / SLOTS - (1 - LAST_CHOICE))
        table.outcomes[profile, slot] = entry if entry == last and entry < 256 else 0
    return profile


@inline
def _sort(values: Ints) -> None:
    """Shell sort: numba's own sort allocates."""
    stride = wide(len(values))
    while stride > 1:
        stride = stride // 3 + 1
        for start in range(stride, len(values)):
            value, at = values[start], start
            while at >= stride and values[at - stride] > value:
                values[at] = values[at - stride]
                at -= stride
            values[at] = value
