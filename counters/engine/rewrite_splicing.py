"""The kernel for models that join or split polymers. Each system runs as a `Mixture`.

An event costs the logarithm of the number of molecules and of their length.
"""

from counters import limits
from counters.arrays import Codes, Ints
from counters.engine.jit import inline, kernel, raw, routine, short_loop, wide
from counters.engine.mixture import (
    FIRST,
    OWNER,
    ROPE,
    SLOT,
    Mixture,
    add_molecule,
    count_matches,
    cut_reactants,
    has_room,
    make_product,
    most_products,
    new_mixture,
    new_slot,
    patch_reactant,
    pick_reactants,
    pieces_of,
    rope_room,
    settle,
    unlist,
    vacate,
    ways_to_fire,
)
from counters.engine.mixture_watch import (
    LATEST,
    measure_around,
    measure_reactants,
    merge_owners,
    note_places,
)
from counters.engine.program import Chemistry
from counters.engine.rope import length_of, spell_out, words_needed
from counters.engine.seams import finish, piece_length
from counters.engine.selection import (
    Propensities,
    begin,
    choose_group,
    commit,
    new_propensities,
    next_arrival,
)
from counters.engine.splices import (
    CHANNEL,
    FIRST_PRODUCT,
    HEIR,
    LAST_PRODUCT,
    NONE,
    SIZE,
    Splices,
    cell_of,
)
from counters.engine.streams import picks
from counters.engine.systems import (
    Interval,
    Status,
    Systems,
    append_system,
    is_fatal,
    must_halt,
    no_polymers,
    stream_of,
    with_room,
)
from counters.engine.watch import (
    AFTER,
    BEFORE,
    NOBODY,
    Watch,
    begin_survey,
    end_survey,
    follow_event,
    has_stopped,
    is_idle,
    is_too_late,
    judge_product,
    must_reload,
    new_owner,
    survey_polymer,
)


@kernel
def advance_splicing(
    splices: Splices, chemistry: Chemistry, directions: Ints, systems: Systems, interval: Interval
) -> tuple[Status, Codes, Ints, Ints]:
    """Return (status, codes, starts, bounds), a polymer a molecule. `directions` is by code."""
    propensities = new_propensities(splices.rates, len(splices.rates), chemistry)
    watch = interval.watch
    codes, starts, bounds = no_polymers(systems)
    products = most_products(splices)
    for system in range(len(bounds) - 1):
        first = bounds[system]
        codes, starts, last = append_system(systems, system, codes, starts, first)
        status = Status.DONE if is_idle(watch, system, systems.clocks[system]) else Status.NO_ROOM
        while status == Status.NO_ROOM:
            room = rope_room(splices, last - first, starts[last] - starts[first], products)
            if max(words_needed(room[0] + 1, splices.columns), room[1]) > limits.MATCHES:
                return Status.TOO_MANY_MATCHES, codes, starts, bounds
            mixture = new_mixture(splices, last - first, room, products)
            owners = begin_survey(watch, system, last - first)
            clock, species = systems.clocks[system], systems.species[system]
            for at in range(first, last):
                polymer = codes[starts[at] : starts[at + 1]]
                owner = wide(owners[at - first]) if len(owners) else wide(NOBODY)
                slot = add_molecule(splices, mixture, polymer, directions, owner)
                still = survey_polymer(watch, system, clock, species, polymer, owner)
                if not count_matches(splices, mixture, slot, not still):
                    return Status.TOO_MANY_MATCHES, codes, starts, bounds
                if must_halt(interval):
                    return Status.HALTED, codes, starts, bounds
            end_survey(watch, system, clock, species)
            status = _run(
                splices, chemistry, propensities, mixture, systems, system, interval, watch
            )
            if is_fatal(status):
                return status, codes, starts, bounds

            note_places(watch, mixture, system)
            last = first + mixture.size[0]
            if last > limits.MOLECULES:
                return Status.TOO_MANY_MOLECULES, codes, starts, bounds
            starts = with_room(starts, last + 1)
            for at in range(first, last):
                rope = wide(mixture.slots[at - first, ROPE])
                length = length_of(mixture.ropes, rope) - 2
                starts[at + 1] = starts[at] + length
                if starts[at + 1] > limits.MONOMERS:
                    return Status.TOO_MANY_MONOMERS, codes, starts, bounds
                codes = with_room(codes, starts[at + 1])
                out = codes[starts[at] :]
                spell_out(splices.automaton, mixture.ropes, rope, wide(1), length + 1, out)
        bounds[system + 1] = last
    return Status.DONE, codes, starts[: bounds[-1] + 1], bounds


@routine
def _run(
    splices: Splices,
    chemistry: Chemistry,
    propensities: Propensities,
    mixture: Mixture,
    systems: Systems,
    system: int,
    interval: Interval,
    watch: Watch | None,
) -> Status:
    for group in range(len(splices.rates)):
        propensities.counts[group] = ways_to_fire(splices, mixture, group)
    begin(chemistry, propensities, systems, system)
    while has_room(mixture):
        if watch is not None and has_stopped(watch, system, systems.clocks[system]):
            return Status.DONE
        settle(splices, mixture, propensities.counts, propensities.tree)
        status, target, arrival = next_arrival(chemistry, propensities, systems, system, interval)
        if status != Status.RUNNING:
            return status
        if watch is not None and is_too_late(watch, system, arrival):
            return Status.DONE
        group = choose_group(propensities, target)
        ways, variates = raw(propensities.counts)[group], picks(*stream_of(systems, system))
        splice, arity = pick_reactants(splices, mixture, group, ways, variates)
        channel = cell_of(splices.splices, splice, CHANNEL)
        if not commit(chemistry, propensities, systems, system, interval, channel, arrival):
            return Status.TOO_MANY_OF_A_SPECIES
        status = _fire(splices, chemistry, mixture, splice, arity, systems, system, watch)
        if status != Status.RUNNING:
            return status
        if watch is not None and must_reload(watch, channel):
            break
    return Status.NO_ROOM


@inline
def _fire(
    splices: Splices,
    chemistry: Chemistry,
    mixture: Mixture,
    splice: int,
    arity: int,
    systems: Systems,
    system: int,
    watch: Watch | None,
) -> Status:
    """Replace the reactants of an event that is committed by its products."""
    first = cell_of(splices.splices, splice, FIRST_PRODUCT)
    last = cell_of(splices.splices, splice, LAST_PRODUCT)
    if watch is not None:
        species, arrival = systems.species[system], systems.clocks[system]
        measure_reactants(watch, splices, mixture, splice, arity)
        if arity == 2 and last - first == 1:
            merge_owners(mixture)
    patched = patch_reactant(splices, mixture, splice)
    if not patched:
        cut_reactants(splices, mixture, splice, arity)
    heirless = (1 << arity) - 1
    for product in range(first, last):
        short_loop()
        heir = cell_of(splices.products, product, HEIR)
        if heir != NONE:
            slot, heirless = cell_of(mixture.reactants, heir, SLOT), heirless & ~(1 << heir)
        elif watch is None:
            slot = new_slot(mixture, wide(NOBODY))
        else:
            slot = new_slot(mixture, new_owner(watch, system))
        if patched:
            start = cell_of(mixture.reactants, heir, FIRST)
        else:
            start = piece_length(mixture.ropes, mixture.seams, pieces_of(splices, product)[0])
            make_product(splices, mixture, product, slot)
        rope, can_react = cell_of(mixture.slots, slot, ROPE), True
        if length_of(mixture.ropes, rope) - 2 > limits.POLYMER_LENGTH:
            return Status.TOO_LONG
        if watch is not None:
            end = start + cell_of(splices.products, product, SIZE)
            measure_around(watch, splices, mixture, rope, start, end, wide(AFTER))
            owner = cell_of(mixture.slots, slot, OWNER)
            if judge_product(watch, system, species, arrival, watch.measures[LATEST], owner):
                unlist(mixture, slot)
                can_react = False
        if not count_matches(splices, mixture, slot, can_react):
            return Status.TOO_MANY_MATCHES
    finish(mixture.ropes, mixture.seams)
    _vacate(splices, mixture, heirless)
    if watch is not None:
        before, after = watch.measures[BEFORE], watch.measures[AFTER]
        channel = cell_of(splices.splices, splice, CHANNEL)
        follow_event(watch, chemistry, system, species, channel, arrival, before, after)
        if first == last:
            judge_product(watch, system, species, arrival, after, wide(NOBODY))
    return Status.RUNNING


@inline
def _vacate(splices: Splices, mixture: Mixture, reactants: int) -> None:
    """Empty the slots of those whose bits are set: the later first, so the other stays put."""
    one = cell_of(mixture.reactants, wide(0), SLOT) if reactants & 1 else NONE
    other = cell_of(mixture.reactants, wide(1), SLOT) if reactants & 2 else NONE
    while max(one, other) != NONE:
        short_loop()
        vacate(splices, mixture, max(one, other))
        one, other = min(one, other), NONE
