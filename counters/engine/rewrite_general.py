"""The rewrite kernel for any system: each runs on a `Tape`, at a logarithmic cost an event."""

from counters import limits
from counters.arrays import Codes, Ints
from counters.engine.count_tree import has_room, sums_needed
from counters.engine.jit import kernel, routine, wide
from counters.engine.lookahead import look_ahead
from counters.engine.matcher import channel_of
from counters.engine.program import Chemistry, Program
from counters.engine.selection import Propensities, begin, commit, new_propensities, next_event
from counters.engine.systems import (
    Interval,
    Status,
    Systems,
    append_system,
    is_fatal,
    must_halt,
    no_polymers,
    with_room,
)
from counters.engine.tape import (
    LEAF,
    Tape,
    append_polymer,
    leaves_for,
    locate,
    new_tape,
    rewrite,
    unload,
)
from counters.engine.tape_watch import after_edit, measure_edit, note_places, survey_last
from counters.engine.watch import (
    Watch,
    begin_survey,
    end_survey,
    has_stopped,
    is_idle,
    is_too_late,
    must_reload,
    tracks,
)


@kernel
def advance_general(
    program: Program, chemistry: Chemistry, systems: Systems, interval: Interval, wanted: Ints
) -> tuple[Status, Codes, Ints, Ints]:
    """Run the `wanted` systems. Return (status, codes, starts, bounds), a polymer a molecule."""
    propensities = new_propensities(program.rates, program.matched_groups, chemistry)
    watch = interval.watch
    codes, starts, bounds = no_polymers(systems)
    for system in range(len(wanted)):
        first = bounds[system]
        codes, starts, last = append_system(systems, system, codes, starts, first)
        idle = not wanted[system] or is_idle(watch, system, systems.clocks[system])
        status = Status.DONE if idle else Status.NO_ROOM
        while status == Status.NO_ROOM:
            base = starts[first]
            symbols = starts[last] - base + 2 * (last - first)
            if sums_needed(leaves_for(symbols), program.matched_groups) > limits.MATCHES:
                return Status.TOO_MANY_MATCHES, codes, starts, bounds
            tape = new_tape(program, symbols, propensities.counts, propensities.tree, tracks(watch))
            owners = begin_survey(watch, system, last - first)
            clock, species = systems.clocks[system], systems.species[system]
            for at in range(first, last):
                polymer = codes[starts[at] : starts[at + 1]]
                append_polymer(program.automaton, tape, polymer)
                survey_last(
                    watch, program.automaton, tape, polymer, owners, at - first, system, clock,
                    species,
                )  # fmt: skip
                if must_halt(interval):
                    return Status.HALTED, codes, starts, bounds
            end_survey(watch, system, clock, species)
            status = _run(program, chemistry, propensities, tape, systems, system, interval, watch)
            if is_fatal(status):
                return status, codes, starts, bounds

            note_places(watch, program.automaton, tape, system)
            monomers, polymers = unload(program.automaton, tape, codes[:0], starts[:0])
            last = first + polymers
            if last > limits.MOLECULES:
                return Status.TOO_MANY_MOLECULES, codes, starts, bounds
            if base + monomers > limits.MONOMERS:
                return Status.TOO_MANY_MONOMERS, codes, starts, bounds
            codes, starts = with_room(codes, base + monomers), with_room(starts, last + 1)
            unload(program.automaton, tape, codes[base:], starts[first + 1 :])
            for at in range(first, last):
                starts[at + 1] += base
                if starts[at + 1] - starts[at] > limits.POLYMER_LENGTH:
                    return Status.TOO_LONG, codes, starts, bounds
        bounds[system + 1] = last
    return Status.DONE, codes, starts[: bounds[-1] + 1], bounds


@routine
def _run(
    program: Program,
    chemistry: Chemistry,
    propensities: Propensities,
    tape: Tape,
    systems: Systems,
    system: int,
    interval: Interval,
    watch: Watch | None,
) -> Status:
    begin(chemistry, propensities, systems, system)
    while has_room(tape.tree):
        if watch is not None and has_stopped(watch, system, systems.clocks[system]):
            return Status.DONE
        status, group, index, arrival = next_event(
            chemistry, propensities, systems, system, interval
        )
        if status != Status.RUNNING:
            return status
        if watch is not None and is_too_late(watch, system, arrival):
            return Status.DONE
        look_ahead(propensities, tape.tree, tape.cells, wide(LEAF))
        match, cell = locate(program, tape, group, index)
        if watch is not None:
            owner = measure_edit(watch, program, tape, match, cell)
        cell = rewrite(program, tape, match, cell)
        channel = channel_of(program, match)
        if not commit(chemistry, propensities, systems, system, interval, channel, arrival):
            return Status.TOO_MANY_OF_A_SPECIES
        if watch is not None:
            species = systems.species[system]
            after_edit(
                watch, program, chemistry, tape, cell, system, species, channel, arrival, owner
            )
            if must_reload(watch, channel):
                break
    return Status.NO_ROOM
