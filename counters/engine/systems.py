"""The contract that all simulation kernels share.

A *system* is what runs on one clock and one random stream: a molecule if molecules are independent,
and otherwise a whole replicate. A kernel takes each system through an *interval*: it fires every
event up to a given time, by Gillespie's direct method. The draw of the first event past that time
stays in the stream. So a trajectory does not depend on where intervals end, or on which kernel runs
each.
"""

from enum import IntEnum, auto
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from counters import limits
from counters.arrays import Codes, Floats, Ints
from counters.engine.jit import allocating, inline, is_set, portable, raw
from counters.engine.matcher import copy
from counters.engine.streams import Word
from counters.engine.watch import Watch

T = TypeVar("T", bound=np.integer[Any])


class Status(IntEnum):
    """Where a kernel stands, or why it returned. The numbers and their order mean nothing."""

    RUNNING = auto()  # there is an event to fire
    DONE = auto()  # the end of the interval is reached

    # The systems are whole, part of the way through the interval, and a kernel can go on with them.
    NO_ROOM = auto()  # a buffer must grow first
    NOT_SPARSE = auto()  # the molecule needs the general rewrite kernel
    TABLE_FULL = auto()  # the table has used its memory
    TABLE_UNPROFITABLE = auto()  # filling the table costs more than it saves

    # The systems are not whole, and the interval is lost.
    HALTED = auto()  # aborted, or past `Interval.most_events`
    TOO_LONG = auto()  # past limits.POLYMER_LENGTH
    TOO_MANY_MOLECULES = auto()  # past limits.MOLECULES
    TOO_MANY_MONOMERS = auto()  # past limits.MONOMERS
    TOO_MANY_OF_A_SPECIES = auto()  # past limits.SPECIES_COUNT
    TOO_MANY_MATCHES = auto()  # past limits.MATCHES
    TOO_FAST = auto()  # the total rate is not finite


@portable
def table_gave_up(status: Status) -> bool:
    """Whether a rewrite kernel, or a new table, must finish the interval."""
    return status == Status.TABLE_FULL or status == Status.TABLE_UNPROFITABLE


@portable
def is_fatal(status: Status) -> bool:
    """Whether the interval is lost."""
    return not (
        status == Status.RUNNING
        or status == Status.DONE
        or status == Status.NO_ROOM
        or status == Status.NOT_SPARSE
        or table_gave_up(status)
    )


class Systems(NamedTuple):
    """System s has the molecules from `bounds[s]` to `bounds[s + 1]`.

    Molecule m is the polymer numbered `kinds[m]`, of those that `starts` marks out in `codes`. An
    achiral polymer lies whichever way its rewrites left it. `species` has a column for each of
    `Model.changing_species`. `clocks` holds the time of each system's last event. Kernels write to
    the last three arrays only.
    """

    codes: Codes
    starts: Ints
    kinds: Ints
    bounds: Ints
    species: Ints
    streams: Ints
    clocks: Floats


class Interval(NamedTuple):
    """How far to go, and what happened on the way.

    A kernel halts once `events[0]` passes `most_events`, or another thread sets `abort[0]`.
    `firings` counts by channel. `total_rate[0]` sums the systems' total rates at the end.
    """

    until: float
    most_events: int
    abort: Ints
    events: Ints
    firings: Ints
    total_rate: Floats
    watch: Watch | None


def new_interval(
    until: float, most_events: int, abort: Ints, channels: int, watch: Watch | None = None
) -> Interval:
    margin = 16  # keeps the counts of two threads off one cache line
    counts = np.zeros(1 + channels + 2 * margin, np.int64)[margin:-margin]
    return Interval(float(until), most_events, abort, counts[:1], counts[1:], np.zeros(1), watch)


@inline
def stream_of(systems: Systems, system: int) -> tuple[Word, Word]:
    return raw(systems.streams)[2 * system], raw(systems.streams)[2 * system + 1]


@inline
def set_stream(systems: Systems, system: int, stream: tuple[Word, Word]) -> None:
    raw(systems.streams)[2 * system], raw(systems.streams)[2 * system + 1] = stream


@inline
def must_halt(interval: Interval) -> bool:
    return raw(interval.events)[0] > interval.most_events or is_set(interval.abort)


@inline
def record(interval: Interval, channel: int) -> None:
    raw(interval.firings)[channel] += 1
    raw(interval.events)[0] += 1


@allocating
def no_polymers(systems: Systems) -> tuple[Codes, Ints, Ints]:
    """Empty (codes, starts, bounds), with ample room. What is not written to takes no memory."""
    monomers = 0
    for kind in systems.kinds:
        monomers += systems.starts[kind + 1] - systems.starts[kind]
    return (
        np.empty(min(2 * monomers + 32 * len(systems.kinds), limits.MONOMERS), np.uint16),
        np.zeros(len(systems.kinds) + 1, np.int64),
        np.zeros(len(systems.bounds), np.int64),
    )


@allocating
def append_system(
    systems: Systems, system: int, codes: Codes, starts: Ints, count: int
) -> tuple[Codes, Ints, int]:
    """Copy its molecules after the first `count` polymers. Return the arrays and the new count."""
    for kind in systems.kinds[systems.bounds[system] : systems.bounds[system + 1]]:
        length = systems.starts[kind + 1] - systems.starts[kind]
        codes, starts = with_room(codes, starts[count] + length), with_room(starts, count + 2)
        copy(systems.codes, systems.starts[kind], codes, starts[count], length)
        starts[count + 1] = starts[count] + length
        count += 1
    return codes, starts, count


@allocating
def with_room(array: NDArray[T], size: int) -> NDArray[T]:
    """`array`, or if it is shorter than `size` a longer copy."""
    if size <= len(array):
        return array
    longer = np.empty(max(size, 2 * len(array)), array.dtype)
    for at in range(len(array)):
        longer[at] = array[at]
    return longer
