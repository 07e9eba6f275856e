"""Finding out whether a chain is finite, and fits the budget."""

from functools import cache

import numpy as np

from counters.engine.program import effective_rates
from counters.statespace.orders import Order
from counters.statespace.search import Search
from counters.statespace.states import State
from counters.statespace.stoichiometry import POLYMERS, StateEquation, rewrite_changes

# Any chain is searched this far, about 100,000 states, in case it ends for a reason not foreseen.
_PROBE = 4_000_000
_FINITE_WORK = 8  # times the usual work is allowed for a chain that looks finite


def search_whole(search: Search) -> bool:
    """Search breadth first while the rules that have fired cannot go on adding to any count."""
    looks_finite = cache(lambda channels: bounded(search, channels, whole_polymers=False))
    search.allow(_FINITE_WORK)
    search.run(Order.NEAREST, _PROBE)
    while search.open and looks_finite(search.fired):
        search.run(Order.NEAREST, 2 * search.work)
    return search.complete


def finite(search: Search) -> bool:
    """Whether the chain is known to be finite."""
    live = tuple(np.flatnonzero(effective_rates(search.model)).tolist())
    return search.complete or bounded(search, live)


def bounded(search: Search, channels: tuple[int, ...], *, whole_polymers: bool = True) -> bool:
    """Whether those channels keep every count bounded, from any start.

    Without `whole_polymers`, a rule that names a polymer in full may also be excused: what it makes
    has a fixed length. That is a good guess, and no proof.
    """
    model = search.model
    # A split only adds a polymer, but polymers that are never empty cannot outnumber the monomers.
    made = [each for at in channels for each in model.channels[at].products.patterns]
    excused = [POLYMERS] if model.splices and all(each.monomers for each in made) else []
    return any(
        StateEquation(State({}, {}), rewrite_changes(model, channels, whole_polymers=each)).bounded(
            excused
        )
        for each in {True, whole_polymers}
    )
