"""Deciding `always` and `eventually` claims on the states that a search has found.

In a finite Markov chain a goal is met with probability 1 just if it can still be reached from every
state that comes before it (Baier and Katoen, *Principles of Model Checking*, 2008, section 10.1.2).
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from counters.analysis.coverage import Coverage
from counters.analysis.findings import CLAIM, FAILS, HOLDS, INCOMPLETE, UNDECIDED, Finding
from counters.analysis.steps import path_to
from counters.arrays import Bools, Ints
from counters.engine.matcher import DESTROYED
from counters.markov.passage import reaching
from counters.model.conditions import ALWAYS, REGISTER, SPECIES, Claim
from counters.statespace.expansion import NO_PARENT
from counters.statespace.graph import Graph
from counters.statespace.molecules import joining_rule, no_lone_molecule
from counters.statespace.tagged import Tagged, tag, untagged

_MOST_TERMS = 4  # of more, only those that are not 0 are shown

Verdict = tuple[str, Finding | None]


def judge_claims(coverage: Coverage) -> Iterator[tuple[str, str, Finding | None]]:
    """(name, verdict, the finding unless it holds) for each claim."""
    for claim in coverage.graph.model.claims:
        condition = claim.condition
        alone = condition.each and not coverage.graph.model.changing_species
        graph = coverage.graph if alone else coverage.whole_population
        verdict = (always if claim.mode == ALWAYS else _eventually)(claim, graph)
        # With species held, a molecule can do all that it really can, and perhaps more.
        local = claim.mode == ALWAYS and condition.each and not condition.names(SPECIES)
        held = coverage.molecule
        if verdict[0] == UNDECIDED and local and held and always(claim, held)[0] == HOLDS:
            verdict = HOLDS, None
        yield claim.name, *verdict


def always(claim: Claim, graph: Graph) -> Verdict:
    states, polymers = (
        graph.table.entries if claim.condition.each else (np.arange(len(graph)), None)
    )
    broken = _judged(claim, graph, polymers) & ~graph.beyond[states]
    broken &= ~graph.table.meets(claim.condition, states, polymers)
    if not broken.any():
        return (HOLDS, None) if graph.complete else _cut_short(claim, graph)
    at = broken.argmax()
    values = graph.table.terms(
        claim.condition, states[[at]], None if polymers is None else polymers[[at]]
    )
    few = len(values) <= _MOST_TERMS
    shown = ", ".join(f"{name} = {each[0]}" for name, each in values.items() if few or each[0])
    subject = (
        ""
        if polymers is None or graph.one_molecule
        else f" for {graph.polymers.text(polymers[at])}"
    )
    message = f"{claim} is false here{subject}{f': {shown}' * bool(shown)}."
    return FAILS, Finding(CLAIM, message, path_to(graph, states[at]))


def _eventually(claim: Claim, graph: Graph) -> Verdict:
    each = claim.condition.each
    if each and (rule := joining_rule(graph.model)):
        message = f"{claim} is undecided: {no_lone_molecule(rule)}. Claim it of the population."
        return UNDECIDED, Finding(INCOMPLETE, message)
    nodes = tag(graph) if each else untagged(graph)
    polymers = nodes.polymers if each else None
    goal = graph.table.meets(claim.condition, nodes.states, polymers)
    goal = np.append(goal & _judged(claim, graph, polymers), False)
    size, onward = len(goal), ~goal[nodes.sources]
    ends = nodes.sources[onward], nodes.targets[onward] % size
    links = csr_array((np.ones(len(ends[0])), ends), (size, size))
    starts = _starts(nodes, each)
    before = reaching(links.T, np.bincount(starts, minlength=size) > 0) & ~goal
    past, cut = (
        _leads_to(nodes, states) for states in (graph.beyond, ~graph.expanded & ~graph.beyond)
    )

    if (lost := before & ~reaching(links, goal | past | cut)).any():
        end, edges = nodes.way(starts, lost, ~goal)
        first = graph.sources[edges[0]] if edges else nodes.states[end]
        subject = "it"
        if end == len(nodes):
            subject = "the polymer is gone, and"
        elif each and not graph.one_molecule:
            subject = graph.polymers.text(nodes.polymers[end])
        message = f"{claim}: from here {subject} can never meet the condition."
        return FAILS, Finding(CLAIM, message, path_to(graph, first, edges))
    if (before & cut).any() or (each and not graph.complete and _makes_polymers(graph)):
        return _cut_short(claim, graph)
    if (before & ~past & ~reaching(links, goal)).any() or (before.any() and not goal.any()):
        message = f"{claim} cannot always be met within the bound. Raise max_n."
        return UNDECIDED, Finding(INCOMPLETE, message)
    return HOLDS, None


def _judged(claim: Claim, graph: Graph, polymers: Ints | None) -> Any:
    """A condition on registers passes over an intermediate."""
    return graph.polymers.resting[polymers] if claim.condition.names(REGISTER) else True


def _starts(nodes: Tagged, each: bool) -> Ints:
    """The nodes at time 0, and those at which a tagged molecule is made."""
    graph = nodes.graph
    starts = graph.parents[nodes.states] == NO_PARENT
    if each and not graph.one_molecule:
        made, width = graph.reactants == DESTROYED, np.int64(len(graph.polymers) + 1)
        keys = graph.targets[made] * width + graph.products[made]
        starts |= np.isin(nodes.states * width + nodes.polymers, keys)
    return np.flatnonzero(starts)


def _leads_to(nodes: Tagged, states: Bools) -> Bools:
    """The nodes in those states, and those from which another molecule's step leads there."""
    marked = states[nodes.states]
    marked[nodes.unfollowed[0][states[nodes.unfollowed[1]]]] = True
    return np.append(marked, False)


def _makes_polymers(graph: Graph) -> bool:
    """Whether a state that was not expanded might start a new molecule."""
    return not graph.one_molecule and bool(graph.made)


def _cut_short(claim: Claim, graph: Graph) -> Verdict:
    message = (
        f"{claim} is undecided: the search stopped after {len(graph):,} states, with "
        "some still to follow. Raise max_states"
    )
    if joining_rule(graph.model):
        message += ", or make the population smaller."
    elif claim.condition.each:
        message += ", or try counters prove." if claim.mode == ALWAYS else "."
    else:
        message += ", make the population smaller, or claim it of each molecule."
    return UNDECIDED, Finding(INCOMPLETE, message)
