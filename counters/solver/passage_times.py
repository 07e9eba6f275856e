"""When a stop condition is met: the chain that decides it, and the figures of its time."""

from collections.abc import Sequence
from contextlib import suppress
from math import nan
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from counters.errors import OutOfBudget
from counters.markov.arrival import Moments, Race, by_late_time, by_times
from counters.markov.propagation import KRYLOV
from counters.model.conditions import Condition
from counters.solver.figures import Figure, in_range, root_of
from counters.solver.projection import Projection

_UNMET = "no arrival was found, and one cannot be ruled out"


class Passage(NamedTuple):
    """The chance to meet the condition; the mean and sd of the time if so; the chance by time."""

    reached: Figure
    mean: Figure
    sd: Figure
    cdf: Sequence[Figure] = ()
    method: str = ""

    def all(self) -> list[Figure]:
        return [self.reached, self.mean, self.sd, *self.cdf]


def race_of(projection: Projection, until: Condition) -> Race:
    """The explored chain, as one molecule drawn at random sees it while it runs.

    It is equally likely to be any of those that run, so it shares their fates in proportion. A
    population that stops as a whole is the case in which one runs.
    """
    graph, chain = projection.graph, projection.chain
    running, stopped = graph.table.take(graph.order).progress(until)
    links = chain.rates.tocoo()
    sources, targets = links.row, links.col
    shares, hit = links.data / running[sources], stopped[targets] - stopped[sources]
    missed = running[sources] - running[targets] - hit
    rates = csr_array((shares * running[targets], (sources, targets)), links.shape)
    rates.eliminate_zeros()
    hits, misses = (
        np.bincount(sources, shares * each, chain.size).astype(float) for each in (hit, missed)
    )
    initial = chain.initial / (chain.initial @ (running + stopped))
    return Race(rates, hits, misses, chain.exits, initial * running, float(initial @ stopped))


def passage_by(
    projection: Projection, until: Condition, times: Sequence[float], precise: bool
) -> Passage:
    race, tick = race_of(projection, until), projection.search.tick
    series = list(by_times(race, times, tick, precise))
    method = KRYLOV if any(each.method == KRYLOV for each in series) else series[-1].method
    passage = passage_of(series[-1])
    if passage.sd.reason and method == KRYLOV:  # whose errors swamp a time far short of the last
        with suppress(OutOfBudget):
            late = passage_of(by_late_time(race, times[-1], tick))
            if late.sd.shown > 0:
                passage = passage._replace(mean=late.mean, sd=late.sd)
    return passage._replace(cdf=list(map(_reached, series)), method=method)


def _reached(moments: Moments) -> Figure:
    return Figure(min(float(moments.values[0]), 1.0), moments.rounding[0], moments.tail[0])


def passage_of(moments: Moments) -> Passage:
    """The mean is M1 / M0 and the variance M2 / M0 less its square, with errors to first order."""
    reached, chance = _reached(moments), moments.values[0]
    if not chance:
        unknown = Figure(0.0, reached.rounding, reached.tail, 0.0, _UNMET)
        unknown = unknown if reached.error else Figure(nan)
        return Passage(reached, unknown, unknown)
    with np.errstate(all="ignore"):
        _, mean, square = moments.values / chance
        errors = np.array([moments.rounding, moments.tail]).T / chance
        of_mean = errors[1] + mean * errors[0]
        of_variance = errors[2] + square * errors[0] + (2 * mean + of_mean) * of_mean
        figures = Figure(mean, *of_mean), root_of(max(square - mean**2, 0), of_variance)
        timed = [in_range(each._replace(negligible=0.0).times(moments.unit)) for each in figures]
    return Passage(reached, timed[0], timed[1])
