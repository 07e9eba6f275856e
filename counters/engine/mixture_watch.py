"""A `Watch` on a `Mixture`: measuring around the cuts and seams, and who is who after a splice."""

from counters.engine.jit import inline, routine, short_loop, wide
from counters.engine.mixture import FIRST, LAST, OWNER, ROPE, SLOT, Mixture
from counters.engine.plan import MOLECULES, RESTING
from counters.engine.rope import length_of, spell_out
from counters.engine.splices import KEPT, Splices
from counters.engine.watch import AFTER, BEFORE, NOBODY, SURVEY, Watch, measure

LATEST = SURVEY  # between surveys, that row holds the measure of the last molecule measured


@routine
def measure_reactants(
    watch: Watch, splices: Splices, mixture: Mixture, splice: int, arity: int
) -> None:
    """Sum their measures in BEFORE, and clear AFTER. A tail that is dropped is measured whole."""
    for column in range(watch.plan.width):
        short_loop()
        watch.measures[BEFORE, column] = watch.measures[AFTER, column] = 0
    for at in range(arity):
        reactant, kept = mixture.reactants[at], splices.splices[splice, KEPT] >> 2 * at
        rope = wide(mixture.slots[reactant[SLOT], ROPE])
        first = reactant[FIRST] if kept & 1 else 0
        last = reactant[LAST] if kept & 2 else length_of(mixture.ropes, rope)
        measure_around(watch, splices, mixture, rope, first, last, wide(BEFORE))


@routine
def measure_around(
    watch: Watch, splices: Splices, mixture: Mixture, rope: int, first: int, last: int, row: int
) -> None:
    """Measure a stretch of a molecule with its context, as LATEST, and add that to a row."""
    first = max(first - watch.plan.reach, 0)
    last = min(last + watch.plan.reach, length_of(mixture.ropes, rope))
    symbols, latest = watch.symbols[BEFORE], watch.measures[LATEST]
    spell_out(splices.automaton, mixture.ropes, rope, first, last, symbols)
    measure(watch, symbols[: last - first], latest)
    if not watch.plan.reads:  # these count heads, which the stretch may not reach
        latest[MOLECULES] = latest[RESTING] = 1
    for column in range(watch.plan.width):
        short_loop()
        watch.measures[row, column] += latest[column]


@inline
def merge_owners(mixture: Mixture) -> None:
    """When two reactants become one, the history of the older goes on."""
    slots, one, other = mixture.slots, mixture.reactants[0, SLOT], mixture.reactants[1, SLOT]
    low, high = (
        min(slots[one, OWNER], slots[other, OWNER]),
        max(slots[one, OWNER], slots[other, OWNER]),
    )
    slots[one, OWNER] = slots[other, OWNER] = high if low == NOBODY else low


@routine
def note_places(watch: Watch | None, mixture: Mixture, system: int) -> None:
    """Record where the tracked molecules now are."""
    if watch is None:
        return
    places = watch.records.places[system]
    for owner in range(len(places)):
        places[owner] = NOBODY
    for slot in range(mixture.size[0]):
        if mixture.slots[slot, OWNER] != NOBODY:
            places[mixture.slots[slot, OWNER]] = slot
