"""Which states a check covers: the whole population's if they fit, and else one molecule's."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np
from attrs import frozen

from counters import limits
from counters.analysis.supply import Supply, held_stages
from counters.arguments import whole_number
from counters.model.model import Model
from counters.statespace.graph import Graph
from counters.statespace.molecules import joining_rule
from counters.statespace.search import Bound, Search, population_search
from counters.statespace.states import State, initial_state

DEFAULT_MAX_N = 63
LEAST_STATES = 100_000
_STATES_PER_READING = 500


@frozen(eq=False)
class Coverage:
    """`graph` is what is judged, and is that of `search`.

    `population` is as much of the real chain as was found, unless molecules are independent. If
    that is not all of it, `molecule` is the graph of one molecule, with its species from `supply`.
    Polymers that join or split have no such graph, so then the part found is what is judged.
    """

    search: Search
    graph: Graph
    bound: Bound | None
    population: Graph | None
    molecule: Graph | None
    supply: Supply | None
    most_resting: int | None

    @cached_property
    def whole_population(self) -> Graph:
        """`population`, even of independent molecules."""
        model, start = self.graph.model, starting_state(self.graph.model)
        if self.population is not None or sum(start.polymers.values()) == 1:
            return self.graph if self.population is None else self.population
        search = population_search(
            model, start, max_states=self.search.max_states, bound=self.bound
        )
        _go_on(search.stages(), self.most_resting)
        return search.graph()

    @property
    def max_n(self) -> int | None:
        return self.bound.most if self.bound else None

    @property
    def held(self) -> dict[str, int]:
        return self.supply.counts if self.supply and self.graph is self.molecule else {}

    def __str__(self) -> str:
        graph, bound = self.graph, self.bound
        if graph.one_molecule:
            noun, whole = "polymers of one molecule", "every polymer that one molecule can reach"
        else:
            noun = f"states of the {'population' if len(graph.polymers) else 'species'}"
            whole = f"all {len(graph.order):,} {noun}"
        if not graph.complete:
            return f"only the nearest {len(graph.order):,} {noun}"
        if graph.exhausted or bound is None:
            return whole
        span = f"abs(n) <= {bound.most}" if bound.least else f"0 <= n <= {bound.most}"
        return f"{whole} with {span if bound.most else 'n = 0'}"

    def with_rim(self) -> Graph | None:
        """`graph`, and the steps from the polymers just past the bound; None if they do not fit."""
        graph, bound = self.graph, self.bound
        if bound is None or not graph.complete or graph.exhausted:
            return graph
        n = graph.polymers.register("n")
        self.search.release(graph.outside & ((n == bound.least - 1) | (n == bound.most + 1)))
        _go_on(self.search.stages(), self.most_resting)
        return self.search.graph() if self.search.complete else None


def cover(model: Model, max_n: int | None, max_states: int | None) -> Coverage:
    """See `counters.check` for the arguments."""
    start = starting_state(model)
    roots, claim = list(start.polymers), model.claim
    from_zero = claim is not None and claim.lowest == 0
    most = DEFAULT_MAX_N if max_n is None else whole_number(max_n, "max_n")
    # The bound widens, if need be, to hold an initial polymer.
    firsts = [(model.read(each) or {}).get("n", 0) for each in roots]
    joins = joining_rule(model) is not None
    widest = max if joins else min  # only the whole population can be searched, so it must fit
    most = max(most, widest((abs(n) for n in firsts if n >= 0 or not from_zero), default=0))
    # A claim about what is no counter must not rest on a bound that nobody asked for.
    needed = {"n", "k"} if model.claims and max_n is None else {"n"}
    bound = Bound(0 if from_zero else -most, most) if needed <= {*model.reader.registers} else None
    readings = _readings(most, from_zero)
    if claim:
        limits.require(readings, limits.GRAPH_STATES, f"states in the chain up to abs(n) = {most}")
    max_states = budget_argument(max_states)
    budget = max_states or state_budget(most if bound and (claim or max_n is not None) else None)
    most_resting = None if max_states else 2 * readings + 8

    population = None
    if not model.independent:
        whole = population_search(model, start, max_states=budget, bound=bound)
        _go_on(whole.stages(), most_resting)
        population = whole.graph()
        if joins or (population.complete and population.expanded[0]):
            return Coverage(whole, population, bound, population, None, None, most_resting)
    for stage in held_stages(model, start, roots, max_states=budget, bound=bound):
        search, supply = stage
        if claim and _runs_away(search, most_resting):
            break
    molecule = search.graph()
    if population is not None and not len(molecule):
        return Coverage(whole, population, bound, population, molecule, supply, most_resting)
    return Coverage(search, molecule, bound, population, molecule, supply, most_resting)


def starting_state(model: Model) -> State:
    """The state at time 0; or one of each `init` line, if there would never be a polymer."""
    makes = any(x.products.patterns and not x.reactants.patterns for x in model.channels)
    ones = [] if makes else [(polymer, 1) for polymer, _ in model.initial]
    return initial_state(model, model.population() or ones)


def budget_argument(max_states: int | None) -> int | None:
    if max_states is None:
        return None
    return whole_number(max_states, "max_states", least=1, limit=limits.GRAPH_STATES)


def state_budget(max_n: int | None) -> int:
    """Enough states for a counter with hundreds of intermediates in each step."""
    readings = 0 if max_n is None else _readings(max_n, from_zero=False)
    return min(LEAST_STATES + _STATES_PER_READING * readings, limits.GRAPH_STATES)


def _readings(max_n: int, from_zero: bool) -> int:
    one_sign = (max_n + 1) * (max_n + 2) // 2
    return one_sign if from_zero else 2 * one_sign - 1


def _go_on(stages: Iterable[Search], most_resting: int | None) -> None:
    for search in stages:
        if _runs_away(search, most_resting):
            break


def _runs_away(search: Search, most_resting: int | None) -> bool:
    """Whether there are far too many resting polymers, or too many states for each."""
    if most_resting is None or search.found < LEAST_STATES:
        return False
    resting = search.resting
    return resting > most_resting or search.found > LEAST_STATES + _STATES_PER_READING * resting


def fired_channels(graph: Graph, supply: Supply | None) -> set[int]:
    """Those of a graph's edges; and with a supply, those that need no polymer and are not off."""
    channels = graph.model.channels
    free = np.flatnonzero(supply.rates).tolist() if supply else []
    return {*graph.fired, *(at for at in free if not channels[at].reactants.patterns)}
