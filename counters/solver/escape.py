"""Whether what leaves the explored states is going away for good: a judgement, not a proof."""

from math import log
from typing import Any

import numpy as np

from counters.markov.arrival import Ends, Race
from counters.model.conditions import COMPARISONS, Condition, operate
from counters.model.expressions import Name, Number
from counters.solver.projection import Projection
from counters.solver.rate_equations import destinations
from counters.solver.whole import finite
from counters.statespace.network import network_of
from counters.statespace.states import StateTable

_MOST_VISITS = 1e6  # to one state; with more, the chain is held in a well
_WAYS_OUT = 8
_STRETCHES = [0, *(4**power for power in range(100))]


def escapes(projection: Projection, until: Condition, race: Race, ends: Ends) -> bool:
    """The chain must pass through without lingering, and have nothing ahead to stop or turn it."""
    search, graph, edge = projection.search, projection.graph, np.flatnonzero(race.exits)
    moving = np.flatnonzero(totals := race.rates.sum(axis=1))
    visits = ends.stays[moving] + np.log(totals[moving])
    if not race.hits.any() or visits.max(initial=0) > log(_MOST_VISITS) or finite(search):
        return False
    flows = ends.stays[edge] + np.log(race.exits[edge])
    outermost = graph.order[edge[np.argsort(-flows)[:_WAYS_OUT]]]
    network = network_of(search, graph)
    if network and destinations(network, network.counts(graph, outermost)).runaway is None:
        return False
    table = graph.table.take(np.append(search.roots[0], outermost))
    return not _goal_ahead(table, until)


def _goal_ahead(table: StateTable, until: Condition) -> bool:
    """Whether a comparison turns, on the line from the first state on through any of the others."""
    states, polymers = table.entries if until.each else (np.arange(len(table)), None)
    terms = {name: each.tolist() for name, each in table.terms(until, states, polymers).items()}
    constants = until.constants(table.model.values)
    for at in range(1, len(states)):
        signs = set()
        for stretch in _STRETCHES:
            ahead = {name: x[at] + stretch * (x[at] - x[0]) for name, x in terms.items()}
            signs.add(_signs(until, ahead | constants))
        if len(signs) > 1:
            return True
    return False


def _signs(until: Condition, values: dict[str, Any]) -> tuple[bool, ...]:
    """For each comparison, whether its left side is the less, and whether it is the greater."""
    signs: list[bool] = []

    def leaf(step: Number | Name) -> Any:
        return step.value if isinstance(step, Number) else values[step.name]

    def call(function: str, operands: list[Any]) -> Any:
        if function in COMPARISONS:
            signs.extend(operate(each, operands) for each in "<>")
        return operate(function, operands)

    with np.errstate(all="ignore"):
        until.expression.fold(leaf, call)
    return tuple(signs)
