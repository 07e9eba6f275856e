"""Explaining the intermediates that lead nowhere."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from counters.analysis.drawing import changed_window, format_reading
from counters.analysis.findings import Finding, and_others
from counters.analysis.passages import NONE, Passages
from counters.analysis.steps import Step, path_to
from counters.arrays import Bools
from counters.engine.automaton import spell
from counters.engine.matcher import DESTROYED
from counters.model.grounding import Window, expansion, ground_pattern
from counters.model.model import Model
from counters.model.monomers import Monomer
from counters.model.polymer import Polymer

_MOST_STALLS = 5
_MOST_MISSES = 2
_MOST_WINDOWS = 256  # a pattern that stands for more is not searched for near misses


def stall_findings(passages: Passages, stalled: Bools) -> Iterator[Finding]:
    """For each rule that leads into a dead end among the `stalled` nodes, the nearest one."""
    if not stalled.any():
        return
    tagged, graph = passages.tagged, passages.tagged.graph
    ends, onward = stalled.copy(), tagged.targets > tagged.sources
    ends[tagged.sources[tagged.own & onward & stalled[tagged.targets]]] = False
    ends[tagged.targets[~tagged.own & onward & ends[tagged.sources]]] = False
    arrives = graph.parents[graph.targets] == graph.sources
    arrives &= graph.targets != DESTROYED
    causes = np.full(len(graph), -1)
    causes[graph.targets[arrives]] = graph.channels[arrives]
    nodes = np.flatnonzero(ends)
    _, firsts, counts = np.unique(causes[tagged.states[nodes]], True, return_counts=True)
    for node, count in sorted(zip(nodes[firsts], counts, strict=True))[:_MOST_STALLS]:
        path = path_to(graph, tagged.states[node])
        fate = "leads to no resting polymer"
        if (way_out := passages.exits[node]) != NONE:
            fate = f"leads nowhere but back to {format_reading(graph.polymers.reading(way_out))}"
        origin = f"after {path[-1].label}" if path[-1].rule else "at the start"
        subject = (
            "the polymer" if graph.one_molecule else graph.polymers.text(tagged.polymers[node])
        )
        message = f"{origin}, {subject} is an intermediate that {fate}."
        message += _near_misses(graph.model, path)
        yield Finding("stall", message + and_others(count), path)


def siding_findings(passages: Passages) -> Iterator[Finding]:
    if len(nodes := np.flatnonzero(passages.sidings)):
        path = path_to(passages.tagged.graph, passages.tagged.states[nodes[0]])
        message = (
            f"{path[-1].label} leads into a side branch of a step. The step can go on once it is "
            f"undone, and the effective rates are the same.{and_others(len(nodes))}"
        )
        yield Finding("side-branch", message, path)


def _near_misses(model: Model, path: Sequence[Step]) -> str:
    """Sentences on the rules that come closest to carrying on from the last step."""
    before, after = path[-1].reactant, path[-1].polymer
    if before is None or after is None or (head := _head(before, after)) is None:
        return ""
    symbols = spell(Window(tuple(after.codes.tolist()), False, False), model.alphabet)
    misses = []
    for channel in model.channels:
        pattern = next(iter(channel.reactants.patterns), None)
        undoes = (channel.name, not channel.backward) == (path[-1].rule, path[-1].backward)
        if pattern and not undoes and expansion(model.alphabet, pattern.monomers) <= _MOST_WINDOWS:
            for window in ground_pattern(model.alphabet, pattern):
                near = _misses(model, window, symbols, head + 1)
                misses += [(*each, channel.label) for each in near]
    least = min((each[0] for each in misses), default=0)
    nearest = {
        label: f" Rule {label} would apply with {wanted} in place of {found}."
        for fields, wanted, found, label in misses
        if fields == least
    }
    return "".join(list(nearest.values())[:_MOST_MISSES])


def _head(before: Polymer, after: Polymer) -> int | None:
    """Where the action is: the new monomer of the rarest kind, and then of the fewest fields."""
    monomers = list(after)
    kinds = Counter(each.kind for each in monomers)
    changed = range(len(monomers))[changed_window(before, after)]
    return min(
        changed, key=lambda at: (kinds[monomers[at].kind], len(monomers[at].values)), default=None
    )


def _misses(
    model: Model, window: Window, symbols: tuple[int, ...], over: int
) -> Iterator[tuple[int, Monomer, Monomer]]:
    """(fields that differ, wanted, found) where a window on `over` fails in one monomer only."""
    wanted = spell(window, model.alphabet)
    near = symbols[max(0, over + 1 - len(wanted)) : over + len(wanted)]
    if not 1 < len(wanted) <= len(near):
        return
    places = sliding_window_view(np.array(near), len(wanted))
    for place in places[(places != wanted).sum(axis=1) == 1]:
        at = int(np.argmax(place != wanted))
        first, second = (model.alphabet.monomer.get(code) for code in (wanted[at], place[at]))
        if first and second and (first.kind, first.direction) == (second.kind, second.direction):
            yield sum(map(str.__ne__, first.values, second.values)), first, second
