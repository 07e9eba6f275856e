"""A `Watch` on a `Tape`: measuring around an edit, and making a molecule stand still."""

import numpy as np

from counters.arrays import Codes, Ints
from counters.engine.automaton import FENCE, NEXT, ROOT, TAIL, Automaton, advance, symbol_of
from counters.engine.jit import inline, raw, routine, short_loop, wide
from counters.engine.matcher import copy, edit_of
from counters.engine.plan import MOLECULES
from counters.engine.program import CUT, DESTROYS, KEEP, SIZE, START, Chemistry, Program
from counters.engine.tape import Tape, cell_after, cell_before, overwrite
from counters.engine.watch import (
    AFTER,
    BEFORE,
    NOBODY,
    OVERFLOWED,
    Watch,
    after_event,
    measure,
    new_owner,
    survey_polymer,
)


def with_inert_states(automaton: Automaton) -> Automaton:
    """Add a state in which nothing is found for each monomer, the head and the tail.

    Only the tail's is ever advanced from, so only it needs a whole row.
    """
    inert = np.zeros((automaton.head + TAIL + 1, NEXT), np.int32)
    inert[:, 0] = np.arange(len(inert))
    onward = automaton.rows[ROOT + NEXT :][: automaton.head + FENCE + 1]
    return automaton._replace(rows=np.concatenate([automaton.rows, inert.ravel(), onward]))


@routine
def freeze(automaton: Automaton, tape: Tape, cell: int) -> None:
    """Take away the matches of the molecule at a cell, with the states of `with_inert_states`.

    Its head becomes a fence, at which any rescan of the molecule before it stops.
    """
    head = automaton.head
    inert = len(automaton.rows) - (head + FENCE + 1) - NEXT * (head + TAIL + 1)
    cell = head_of(automaton, tape, cell)
    overwrite(automaton, tape, cell, advance(automaton, wide(ROOT), head + FENCE))
    symbol = head
    while symbol != head + TAIL:
        cell = cell_after(tape, cell)
        symbol = _symbol(automaton, tape, cell)
        overwrite(automaton, tape, cell, inert + NEXT * symbol)


@inline
def head_of(automaton: Automaton, tape: Tape, cell: int) -> int:
    while _symbol(automaton, tape, cell) != automaton.head:
        cell = cell_before(tape, cell)
    return cell


@routine
def survey_last(
    watch: Watch | None,
    automaton: Automaton,
    tape: Tape,
    codes: Codes,
    owners: Ints,
    place: int,
    system: int,
    clock: float,
    species: Ints,
) -> None:
    """Take note of the molecule that was just appended, whose polymer is `codes`."""
    if watch is None:
        return
    last, owner = cell_before(tape, wide(0)), wide(owners[place])
    if len(tape.owners):
        tape.owners[head_of(automaton, tape, last)] = owner
    if survey_polymer(watch, system, clock, species, codes, owner):
        freeze(automaton, tape, last)


@routine
def note_places(watch: Watch | None, automaton: Automaton, tape: Tape, system: int) -> None:
    """Record where the tracked molecules now are."""
    if watch is None:
        return
    places, place, cell = watch.records.places[system], 0, cell_after(tape, wide(0))
    for owner in range(len(places)):
        places[owner] = NOBODY
    while cell and len(places):
        symbol = _symbol(automaton, tape, cell)
        if symbol == automaton.head or symbol == automaton.head + FENCE:
            if tape.owners[cell] != NOBODY:
                places[tape.owners[cell]] = place
            place += 1
        cell = cell_after(tape, cell)


@routine
def measure_edit(watch: Watch, program: Program, tape: Tape, match: int, cell: int) -> int:
    """Measure the stretch that a match at `cell` will edit, as it is BEFORE and AFTER.

    Return the molecule's owner, if the stretch reaches its head.
    """
    automaton, old, new = program.automaton, watch.symbols[BEFORE], watch.symbols[AFTER]
    cut, size = edit_of(program, match, CUT), edit_of(program, match, SIZE)
    start = edit_of(program, match, START)
    made = size > 0 and program.inserts[start] == automaton.head
    whole = made or edit_of(program, match, DESTROYS) != 0 or cut + size == 0  # so no context
    for _ in range(edit_of(program, match, KEEP) + cut):
        short_loop()
        cell = cell_before(tape, cell)
    left, owner = wide(0), wide(NOBODY)
    while left < watch.plan.reach and not whole:
        at_head = _symbol(automaton, tape, cell) == automaton.head
        owner = wide(tape.owners[cell]) if at_head and len(tape.owners) else owner
        cell, left = cell_before(tape, cell), left + 1
        if at_head:
            break

    length, most = wide(0), left + cut + (0 if whole else watch.plan.reach)
    while length < most and not (length and raw(old)[length - 1] == automaton.head + TAIL):
        if length + size >= len(old):
            watch.counts[OVERFLOWED] = 1
            return owner
        cell = cell_after(tape, cell)
        raw(old)[length] = _symbol(automaton, tape, cell)
        length += 1
    copy(old, 0, new, 0, left)
    copy(program.inserts, start, new, left, size)
    copy(old, left + cut, new, left + size, length - left - cut)
    measure(watch, old[:length], watch.measures[BEFORE])
    measure(watch, new[: length + size - cut], watch.measures[AFTER])
    return owner


@routine
def after_edit(
    watch: Watch,
    program: Program,
    chemistry: Chemistry,
    tape: Tape,
    cell: int,
    system: int,
    species: Ints,
    channel: int,
    arrival: float,
    owner: int,
) -> None:
    """Follow the event that `measure_edit` measured, whose rescan stopped at `cell`."""
    before, after, cell = watch.measures[BEFORE], watch.measures[AFTER], cell_before(tape, cell)
    if after[MOLECULES] > before[MOLECULES] and len(tape.owners):
        tape.owners[head_of(program.automaton, tape, cell)] = new_owner(watch, system)
    if after_event(watch, chemistry, system, species, channel, arrival, before, after, owner):
        freeze(program.automaton, tape, cell)


@inline
def _symbol(automaton: Automaton, tape: Tape, cell: int) -> int:
    return symbol_of(automaton, wide(raw(tape.cells)[cell]))
