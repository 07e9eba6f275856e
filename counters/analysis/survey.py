"""What can be said of any rule set: idle rules, one-way rules, and dead ends."""

from collections.abc import Iterator

import numpy as np

from counters.analysis.coverage import DEFAULT_MAX_N, LEAST_STATES, Coverage, cover, fired_channels
from counters.analysis.findings import Finding, and_others
from counters.analysis.steps import path_to
from counters.engine.program import one_way_channels
from counters.model.model import Model
from counters.statespace.graph import Graph

_MOST_DEAD_ENDS = 5


def survey(coverage: Coverage) -> Iterator[Finding]:
    graph, population = coverage.graph, coverage.population
    if graph.expanded.any() or not len(graph):
        yield from _idle_rules(coverage)
    yield from _one_way_rules(graph.model)
    dead = [] if population is None else list(_dead_states(population))
    yield from dead or (_dead_polymers(graph) if graph.one_molecule else ())


def _idle_rules(coverage: Coverage) -> Iterator[Finding]:
    graph, model = coverage.graph, coverage.graph.model

    def idle_in(covered: Coverage) -> set[str]:
        busy = {model.channels[at].name for at in fired_channels(covered.graph, covered.supply)}
        return {rule.name for rule in model.rules} - busy

    idle = idle_in(coverage)
    # A rule is not called idle just because the bound is small.
    if idle and graph.complete and not graph.exhausted and (coverage.max_n or 0) < DEFAULT_MAX_N:
        idle &= idle_in(cover(model, DEFAULT_MAX_N, LEAST_STATES))
    if idle:
        where = "" if graph.exhausted else " on the states covered"
        names = ", ".join(rule.name for rule in model.rules if rule.name in idle)
        yield Finding("never-fires", f"rules that never fire{where}: {names}.")


def _one_way_rules(model: Model) -> Iterator[Finding]:
    if one_way := [model.channels[at].name for at in one_way_channels(model)]:
        yield Finding("one-way", f"rules that run one way only: {', '.join(one_way)}.")


def _dead(graph: Graph) -> np.ndarray:
    dead = graph.expanded.copy()
    dead[graph.sources[graph.sources != graph.targets]] = False
    return np.flatnonzero(dead)


def _dead_polymers(graph: Graph) -> Iterator[Finding]:
    if len(states := _dead(graph)):
        message = f"no rule changes {graph.polymers.text(states[0])}: it has no way out."
        yield Finding("no-way-out", message + and_others(len(states)), path_to(graph, states[0]))


def _dead_states(graph: Graph) -> Iterator[Finding]:
    """The nearest dead end for each set of species that are left."""
    if not len(states := _dead(graph)):
        return
    left = np.column_stack([graph.table.species[states] > 0, states >= 0])
    _, firsts, counts = np.unique(left, axis=0, return_index=True, return_counts=True)
    for first, count in sorted(zip(firsts, counts, strict=True))[:_MOST_DEAD_ENDS]:
        state = graph.table.state(states[first])
        species = ", ".join(f"{name} = {each}" for name, each in state.species.items())
        polymers = str(state._replace(species={})) if state.polymers or not species else ""
        message = f"the state {' with '.join(filter(None, [species, polymers]))} has no way out."
        yield Finding("no-way-out", message + and_others(count), path_to(graph, states[first]))
