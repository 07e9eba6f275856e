"""The table kernel for independent molecules, which steps many at a time.

Each round has a vector pass that draws every lane's next event, and a scalar pass that looks up its
outcome. A lane whose molecule has reached the end of the interval takes the next molecule. Every
step is a real event, so stiff rates cost nothing.
"""

import numpy as np

from counters.arrays import Ints
from counters.engine.jit import bits_of_float, float_of_bits, inline, kernel, raw, routine, wide
from counters.engine.pool import FULL
from counters.engine.program import Program
from counters.engine.streams import (
    SLOT_BITS,
    Word,
    choice,
    finish_waiting,
    slot,
    start_waiting,
    stepped,
)
from counters.engine.systems import (
    Interval,
    Status,
    Systems,
    must_halt,
    record,
    set_stream,
    stream_of,
)
from counters.engine.table import (
    FIELD_MASK,
    Table,
    entry_for,
    failure,
    follow,
    kind_of,
    profile_of,
    row_of,
    total_rate_of,
)

LANES = 64
_VECTOR = 8  # lanes are drawn in whole vectors: an idle one costs less than a scalar tail
# A bank holds these for every lane, as 64-bit words. A round reads one bank and writes the other,
# so a lane that cannot fire still has its state from before the draw.
_BANK = 8 * LANES
(
    _FIRST,  # the words of the stream
    _SECOND,
    _CLOCK,  # the time of the last event
    _MEAN_WAIT,  # one over the total rate
    _HANDLE,  # the polymer
    _SLOT,  # where the last draw fell in `Table.outcomes`
    _LOG_WHOLE,  # the parts of the last draw's logarithm, from `start_waiting`
    _LOG_REST,
) = range(0, _BANK, LANES)
_STATE = (_FIRST, _SECOND, _CLOCK, _MEAN_WAIT, _HANDLE)  # what the next round reads
_LATE = 0  # the slot of an event after the interval. It is in profile 0, so it gives entry 0.
_COPIES = 8  # of each firing count, so that adjacent lanes do not wait on one word


@kernel
def advance_lanes(
    program: Program, table: Table, systems: Systems, interval: Interval
) -> tuple[Status, Ints]:
    """Return the status and the new kinds. The molecules' polymers must all have rows."""
    memory = np.zeros(2 * _BANK + 8, Word)
    banks = memory[-(wide(memory.ctypes.data) // 8) % 8 :]
    kinds = systems.kinds.copy()
    firings = np.zeros(program.channels * _COPIES, np.int64)
    molecules, unusual = np.empty(LANES, np.int64), np.empty(LANES, np.int64)
    status = _run(program, table, systems, interval, kinds, banks, molecules, unusual, firings)
    for at in range(len(firings)):
        interval.firings[at // _COPIES] += firings[at]
    return status, kinds


@routine
def _run(
    program: Program,
    table: Table,
    systems: Systems,
    interval: Interval,
    kinds: Ints,
    banks: Ints,
    molecules: Ints,
    unusual: Ints,
    firings: Ints,
) -> Status:
    old, new = banks[:_BANK], banks[_BANK : 2 * _BANK]
    active = waiting_from = min(LANES, len(kinds))
    for lane in range(active):
        _load(table, systems, lane, old, molecules, lane)
    status, until, total_rate = Status.DONE, interval.until, 0.0
    while active:
        _draw(old, new, -(-active // _VECTOR) * _VECTOR, until)
        count = _look_up(table, old, new, active, unusual, firings)
        raw(interval.events)[0] += active - count
        for at in range(count - 1, -1, -1):
            lane = raw(unusual)[at]
            if raw(new)[_SLOT + lane] != _LATE:
                if _fire_slowly(program, table, interval, old, new, lane):
                    continue
                # Every lane now ends at its next draw, and no molecule follows.
                status, until, waiting_from = failure(table, interval), -1.0, len(kinds)
            molecule, handle = raw(molecules)[lane], wide(raw(old)[_HANDLE + lane])
            raw(kinds)[molecule] = kind_of(table, handle)
            set_stream(systems, molecule, (raw(old)[_FIRST + lane], raw(old)[_SECOND + lane]))
            raw(systems.clocks)[molecule] = float_of_bits(raw(old)[_CLOCK + lane])
            total_rate += total_rate_of(table, handle)
            if waiting_from < len(kinds):
                _load(table, systems, waiting_from, new, molecules, lane)
                waiting_from += 1
            else:
                active -= 1
                raw(molecules)[lane] = raw(molecules)[active]
                for field in _STATE:
                    raw(new)[field + lane] = raw(new)[field + active]
        if must_halt(interval):
            return Status.HALTED
        old, new = new, old
    interval.total_rate[0] += total_rate
    return status


@inline
def _draw(old: Ints, new: Ints, active: int, until: float) -> None:
    """Two short loops overlap in the processor better than one long one."""
    before, after = raw(old), raw(new)
    for lane in range(active):
        first, second = before[_FIRST + lane], before[_SECOND + lane]
        outcome = profile_of(wide(before[_HANDLE + lane])) << SLOT_BITS | wide(slot(first, second))
        whole, rest = start_waiting(first, second)
        after[_FIRST + lane], after[_SECOND + lane] = stepped(first, second)
        after[_LOG_WHOLE + lane] = bits_of_float(whole)
        after[_LOG_REST + lane] = bits_of_float(rest)
        after[_HANDLE + lane] = outcome  # until the event is looked up
    for lane in range(active):
        whole = float_of_bits(after[_LOG_WHOLE + lane])
        rest = float_of_bits(after[_LOG_REST + lane])
        wait = finish_waiting(whole, rest) * float_of_bits(before[_MEAN_WAIT + lane])
        arrival = float_of_bits(before[_CLOCK + lane]) + wait
        after[_CLOCK + lane] = bits_of_float(arrival)
        after[_SLOT + lane] = after[_HANDLE + lane] * Word(arrival <= until)


@inline
def _look_up(table: Table, old: Ints, new: Ints, active: int, unusual: Ints, firings: Ints) -> int:
    """Fire the events that the table settles. List the other lanes, and return how many."""
    count = wide(0)
    for lane in range(active):
        entry = raw(table.outcomes)[wide(raw(new)[_SLOT + lane])]
        handle = raw(table.edges)[row_of(wide(raw(old)[_HANDLE + lane])) + entry]
        if handle < 0:
            raw(unusual)[count] = lane
            count += 1
        else:
            _arrive(table, handle, new, lane)
            raw(firings)[(handle & FIELD_MASK) * _COPIES + lane % _COPIES] += 1
    return count


@inline
def _fire_slowly(
    program: Program, table: Table, interval: Interval, old: Ints, new: Ints, lane: int
) -> bool:
    """Fire an event whose slot is shared or whose product is not known yet, if the table can."""
    handle = wide(raw(old)[_HANDLE + lane])
    chosen = choice(raw(old)[_FIRST + lane], raw(old)[_SECOND + lane])
    entry = entry_for(program, table, profile_of(handle), chosen)
    product = raw(table.edges)[row_of(handle) + entry]
    if product < 0:
        product = follow(program, table, interval, row_of(handle), entry)
    if product == FULL:
        return False
    _arrive(table, product, new, lane)
    record(interval, product & FIELD_MASK)
    return True


@inline
def _arrive(table: Table, handle: int, bank: Ints, lane: int) -> None:
    raw(bank)[_HANDLE + lane] = handle
    raw(bank)[_MEAN_WAIT + lane] = bits_of_float(raw(table.mean_waits)[profile_of(handle)])


@inline
def _load(
    table: Table, systems: Systems, molecule: int, bank: Ints, molecules: Ints, lane: int
) -> None:
    raw(molecules)[lane] = molecule
    raw(bank)[_FIRST + lane], raw(bank)[_SECOND + lane] = stream_of(systems, molecule)
    raw(bank)[_CLOCK + lane] = bits_of_float(raw(systems.clocks)[molecule])
    _arrive(table, raw(table.handles)[raw(systems.kinds)[molecule]], bank, lane)
