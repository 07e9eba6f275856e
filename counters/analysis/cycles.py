"""Whether the real Markov chain is in detailed balance, and the cycle that breaks it."""

from collections.abc import Sequence
from itertools import groupby, pairwise
from math import factorial, prod

import numpy as np
from scipy.sparse.csgraph import breadth_first_order

from counters import limits
from counters.analysis.coverage import Coverage, fired_channels
from counters.analysis.findings import Finding
from counters.analysis.steps import Step, path_from, path_to
from counters.analysis.supply import Supply, needs
from counters.engine.matcher import DESTROYED
from counters.engine.program import effective_rates
from counters.markov.balance import detailed_balance, reactions_balance
from counters.statespace.graph import Graph

_MOST_SPECIES = 1_000  # the work goes as their cube
_RULES_NAMED = 12  # in the message about a cycle


def judge_balance(coverage: Coverage) -> tuple[bool | None, list[Finding]]:
    """False needs a cycle of the real chain, and True needs all of it or a proof. Else None."""
    molecule, supply = coverage.molecule, coverage.supply
    real = coverage.graph if coverage.population is None else coverage.population
    if finding := _imbalance(real):
        return False, [finding]
    if len(coverage.graph) and not coverage.graph.expanded.any():
        return None, []
    if molecule is None or supply is None:
        return real.complete or None, []
    if molecule is real:
        return True, []
    if not len(molecule):  # species alone: the states covered will do, if every rule was seen there
        seen = set(real.channels[real.expanded[real.targets]].tolist())
        if seen == fired_channels(molecule, supply):
            return True, []
    return _has_potentials(molecule, supply) or None, []


def _imbalance(graph: Graph) -> Finding | None:
    rates = graph.rate_matrix()
    balance = detailed_balance(rates)
    if balance.log_weights is not None:
        return None
    ranks = list(balance.states)
    if balance.affinity is None:
        parents, way = breadth_first_order(rates, ranks[1])[1], [ranks[0]]
        while parents[way[-1]] >= 0:
            way.append(parents[way[-1]])
        ranks += way[-2::-1]
    states = graph.order[ranks].tolist()
    edges = [graph.edge(*ends) for ends in pairwise(states)]
    cycle = tuple(path_from(graph, states[0]).follow(graph, edges).steps)
    if balance.affinity is not None:
        message = (
            f"around the cycle {_name_rules(cycle)} the rates multiply to "
            f"exp({balance.affinity:.6g}) times those of the reverse cycle."
        )
    else:
        message = f"no step undoes {cycle[1].label}."
        message += f" It drives the cycle {_name_rules(cycle)}." * (len(edges) > 1)
    return Finding("detailed-balance", message, path_to(graph, states[0]), cycle)


def _has_potentials(graph: Graph, supply: Supply) -> bool:
    """Whether each reaction of the polymers covered is undone by one with its sides exchanged, and
    polymers and species have potentials that give all their ratios. Then any population balances.
    """
    model, nothing = graph.model, len(graph)
    names = model.changing_species
    if len(names) > _MOST_SPECIES or len(names) * len(graph.rates) > limits.GRAPH_EDGES:
        return False
    taken = [needs(model, at) for at in range(len(model.channels))]
    before = np.array([[each.get(name, 0) for name in names] for each in taken], np.int64)
    change = np.array(
        [[each.change.get(name, 0) for name in names] for each in model.channels], int
    )
    terms = np.unique(np.vstack([before, before + change]), axis=0, return_inverse=True)[1]
    orderings = [prod(map(factorial, each.values())) for each in taken]
    if max(orderings) > limits.RATE:
        return False
    constants = np.array(effective_rates(model)) / np.array(orderings, float)

    free = np.array(sorted(fired_channels(graph, supply) - set(graph.fired)), np.int64)
    channels = np.append(graph.channels, free)
    sources = np.append(graph.sources, np.full(len(free), nothing))
    targets = np.append(graph.targets, [graph.made.get(at, DESTROYED) for at in free.tolist()])
    targets = targets.astype(np.int64) % (nothing + 1)
    ways = np.append(graph.rates / np.array(supply.rates)[graph.channels], np.ones(len(free)))
    keys = np.column_stack([sources, targets, *terms.reshape(2, -1)[:, channels]])
    kept = np.append(graph.expanded, True)[targets]
    keys, firsts, which = np.unique(keys[kept], axis=0, return_index=True, return_inverse=True)
    rates = np.bincount(which.ravel(), (ways * constants[channels])[kept]).astype(float)
    reverses = np.lexsort(keys.T[[2, 3, 0, 1]])
    if not (np.array_equal(keys[reverses][:, [1, 0, 3, 2]], keys) and rates.all()):
        return False
    made = change[channels[kept][firsts]]
    return not len(keys) or reactions_balance(keys[:, :2], made, rates, rates[reverses])


def _name_rules(steps: Sequence[Step]) -> str:
    runs = [(label, len(list(run))) for label, run in groupby(step.label for step in steps[1:])]
    names = [label if count == 1 else f"{label} x{count}" for label, count in runs]
    return f"({', '.join(names[:_RULES_NAMED] + ['...'] * (len(names) > _RULES_NAMED))})"
