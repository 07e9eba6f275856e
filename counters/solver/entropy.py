"""The entropy production, in nats per unit time (Schnakenberg, Rev. Mod. Phys. 48, 1976).

It is the sum of (a - b) log(a / b), over each rule and each ordered pair of states, where a is the
rule's forward flow from one to the other and b its backward flow in return. The two states may be
the same. No term is negative, so a small sum keeps its digits.
"""

from math import expm1, inf, log, nan

import numpy as np

from counters.arrays import Floats, Ints
from counters.engine.jit import inline, kernel
from counters.engine.program import effective_rates, one_way_channels
from counters.markov.accuracy import ROUNDING
from counters.markov.balance import TOLERANCE
from counters.markov.stationary import DETAILED_BALANCE
from counters.solver.figures import Figure, Weights, tail_of
from counters.solver.projection import Answer

_STEEPEST = 1000.0  # what log(a / b) is feared to be, where b is too small to be known


def one_way_rules(answer: Answer) -> tuple[str, ...]:
    """Those that fire, and have no reverse with a positive rate."""
    graph, model = answer.graph, answer.graph.model
    if not (lone := one_way_channels(model)):
        return ()
    possible = np.isfinite(answer.logs) | bool(answer.time)
    fired = np.zeros(len(model.channels), bool)
    fired[graph.channels[np.repeat(possible, np.diff(graph.edge_starts))]] = True
    if graph.one_molecule and not answer.stopped:
        fired |= [not each.reactants.patterns for each in model.channels]
    return tuple(model.channels[at].name for at in lone if fired[at])


def entropy_of(answer: Answer, weights: Weights) -> Figure:
    """Over the graph's edges, where no one-way rule fires."""
    graph, channels = answer.graph, answer.graph.model.channels
    if answer.stopped and answer.time is not None:
        return Figure(nan)  # to stop is a step with no reverse
    sides = np.array([-1 if each.backward else 1 for each in channels], np.int64)
    level = 10 * TOLERANCE * answer.method.endswith(DETAILED_BALANCE)
    edges = graph.ranks, graph.edge_starts, graph.targets, graph.rates, graph.channels
    value, rounding, last, earlier, slope, unmatched = _sums(
        *edges, sides, answer.logs, *weights, level
    )
    if unmatched and answer.time == 0:
        return Figure(nan, why="it is infinite at the start")
    rounding += answer.accuracy.total * slope + _STEEPEST * unmatched
    return Figure(value, rounding, tail_of(last, earlier))


def entropy_without_polymers(answer: Answer) -> Figure:
    """That of the rules which a graph of one molecule leaves out. Their rates are constant."""
    rates, total = effective_rates(answer.graph.model), 0.0
    for at, each in enumerate(answer.graph.model.channels):
        if each.backward and not each.reactants.patterns and rates[at] and rates[at - 1]:
            affinity = log(rates[at - 1]) - log(rates[at])
            total += (rates[at - 1] - rates[at]) * affinity * (abs(affinity) > TOLERANCE)
    return Figure(total, ROUNDING * total)


@kernel
def _sums(
    ranks: Ints,
    starts: Ints,
    targets: Ints,
    rates: Floats,
    channels: Ints,
    sides: Ints,
    logs: Floats,
    whole: Floats,
    errors: Floats,
    last: Floats,
    earlier: Floats,
    level: float,
) -> tuple[float, float, float, float, float, float]:
    """The sum, as weighed by each of the `Weights`; its steepest slope in any one probability; and
    the flow to states that have none. A log ratio within `level` of 0 is 0.

    A channel's reverse is `sides` away from it. Each pair is taken from its more probable end.
    """
    value = rounding = in_last = in_earlier = unmatched = 0.0
    slopes = np.zeros(len(logs))
    for here in range(len(logs)):
        for at in range(starts[here], starts[here + 1] if whole[here] else 0):
            there, channel = ranks[targets[at]], channels[at]
            if there < 0 or logs[there] > logs[here]:
                continue
            if logs[there] == logs[here] and sides[channel] < 0:
                continue
            if logs[there] == -inf:
                unmatched += whole[here] * rates[at]
                continue
            out = back = 0.0
            for other in range(starts[here], starts[here + 1]):
                if targets[other] == targets[at] and channels[other] == channel:
                    out += rates[other]
            for other in range(starts[there], starts[there + 1]):
                if channels[other] == channel + sides[channel] and ranks[targets[other]] == here:
                    back += rates[other]
            affinity = logs[here] - logs[there] + _log_ratio(out, back)
            if abs(affinity) <= level:
                continue
            # This edge's share of the two flows, and of the term.
            forth, net = whole[here] * rates[at], -expm1(-affinity)
            reverse = whole[there] * back * rates[at] / out
            term = forth * net * affinity if affinity > -1 else (forth - reverse) * affinity
            doubt = min(_STEEPEST, errors[here] / whole[here] + errors[there] / whole[there])
            doubt = doubt if whole[there] else _STEEPEST
            value += term
            rounding += max(forth, reverse) * (2 * abs(affinity) + min(doubt, 1.0)) * doubt
            in_last += term * last[here] / whole[here]
            in_earlier += term * earlier[here] / whole[here]
            steep = abs(affinity) + expm1(min(abs(affinity), log(_STEEPEST)))
            slopes[here] += rates[at] * steep
            slopes[there] += back * rates[at] / out * steep
    return value, rounding, in_last, in_earlier, slopes.max(), unmatched


@inline
def _log_ratio(first: float, second: float) -> float:
    ratio = first / second
    return log(ratio) if 1e-300 < ratio < 1e300 else log(first) - log(second)
