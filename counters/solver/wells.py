"""Looking for probability beyond a barrier, and leading the search to it."""

import numpy as np

from counters.arrays import Floats, Ints
from counters.errors import OutOfBudget
from counters.solver.rate_equations import destinations
from counters.statespace.graph import Graph
from counters.statespace.network import Network
from counters.statespace.orders import Order
from counters.statespace.search import Search

_FIRST_APPROACH, _WALK_WORK = 20_000, 3_000_000
_WALKS, _BLIND_STEPS, _STEPS = 8, 300, 1500
_TRAPPED = 0.25  # the share of different states, over the last half of a walk


class FarWell(OutOfBudget):
    """The message says where the rate equations lead, and the search cannot."""


def fixed_point_wells(search: Search, graph: Graph, network: Network, peaks: Ints) -> list[int]:
    """The states nearest to each fixed point of the rate equations that `peaks` can lead to."""
    wells, runaway = destinations(network, network.counts(graph, peaks))
    if runaway is not None and network.whole:
        where = _name_counts(search, network, runaway)
        raise FarWell(
            f"the rules can reach {where}, and from there the rate equations grow without bound, "
            "so it seems that there is none. Solve for a --time"
        )
    return [approach(search, network, each) for each in wells]


def approach(search: Search, network: Network, goal: Floats) -> int:
    """Expand states ever closer to some counts, until that gains nothing. Return the closest."""
    closest, least, seen, work = 0, np.inf, 0, _FIRST_APPROACH
    while True:
        graph = search.graph()
        states, seen = graph.order[seen:], len(graph.order)
        distances = np.square(network.counts(graph, states) - goal).sum(axis=1)
        if distances.min(initial=np.inf) >= least:
            return closest
        closest, least = int(states[distances.argmin()]), distances.min()
        if least < 1 or search.complete:
            return closest
        if search.full:
            raise FarWell(
                f"the rate equations have another fixed point, at "
                f"{_name_counts(search, network, goal)}, which may hold the probability and is too "
                f"far for the budget of {search.max_states:,} states. Raise --max-states, make the "
                "counts smaller, or solve for a --time"
            )
        search.run(Order.TOWARD, search.work + work, goal=goal.astype(float))
        work = int(1.5 * work)


def _name_counts(search: Search, network: Network, counts: Floats) -> str:
    names = [*search.model.changing_species, *map(str, network.polymers)]
    largest = sorted(np.argsort(-counts)[:4])
    return ", ".join(f"{names[at]} = {counts[at]:.6g}" for at in largest)


def quenched_wells(search: Search, peaks: Ints) -> tuple[list[int], bool]:
    """Walk at random from `peaks`, first blind to the rates and then by them.

    Polymers have no rate equations, but such a walk melts one and lets it set again. Returns the
    states that trapped a walk, and whether any walk ended among states not explored before.
    """
    random, explored = np.random.default_rng(0), search.expanded
    wells, strayed = [], False
    for walk in range(_WALKS):
        trail = np.full(_STEPS + 1, -1, np.int64)
        trail[0] = peaks[walk % len(peaks)]
        draws, blind = random.random(_STEPS), _BLIND_STEPS
        search.run(Order.WALK, search.work + _WALK_WORK, draws=draws, blind=blind, trail=trail)
        if trail[-1] >= 0:
            states, visits = np.unique(trail[_STEPS // 2 :], return_counts=True)
            if search.space.ranks[favourite := int(states[visits.argmax()])] > explored:
                strayed = True
            if len(states) < _TRAPPED * _STEPS / 2:
                wells.append(favourite)
    return wells, strayed
