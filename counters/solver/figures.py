"""Means, standard deviations and fluxes, each with an estimate of its error.

Each is a sum over states of probability times a value. The arithmetic's errors are weighed by those
same values. What the states left out would add is judged from the last two blocks of states
explored, as if later blocks fell off in the same ratio. So is what the states too improbable for a
float would add, from the last two bands of probability.
"""

from collections.abc import Callable, Iterable
from math import inf, isnan, log, nan, sqrt
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from counters.arrays import Floats, as_floats
from counters.engine.program import effective_rates
from counters.markov.accuracy import EPSILON
from counters.markov.long_run import NEWEST, newest
from counters.solver.projection import Answer
from counters.statespace.states import StateTable

ROUNDING = "rounding error would reach the digits"
TAIL = "the sum has not converged, and may be infinite"
RANGE = "the sum is past the range of floating point"
_CUT_SHORT = "a rule without a polymer fires only until the last molecule stops"

_DIGITS = 1e-7  # the relative error that leaves six digits right
NEGLIGIBLE = 1e-12  # a figure that cannot be told from 0 is 0, if its error is this small
_CANCELLED = 1e-9  # or this small a share of the terms that cancel
_FAINT = -500  # a log probability so low that others may have underflowed
_SLOWEST_FALL = 1e12  # how many more blocks are feared if they do not fall off at all


class Figure(NamedTuple):
    """A value, the errors from the arithmetic and from the truncation, and the error that is 0.

    `why` is the reason to give if it is withheld, where the errors do not tell.
    """

    value: float
    rounding: float = 0.0
    tail: float = 0.0
    negligible: float = NEGLIGIBLE
    why: str | None = None

    def times(self, factor: float) -> "Figure":
        value, rounding, tail, negligible = (float(factor * each) for each in self[:4])
        return Figure(value, rounding, tail, negligible, self.why)

    @property
    def error(self) -> float:
        return self.rounding + self.tail

    @property
    def sharp(self) -> bool:
        """Whether its digits are all known. That of an undefined one, NaN, is."""
        return not (self.error > _DIGITS * abs(self.value) or abs(self.value) == inf)

    @property
    def shown(self) -> float:
        """The value, or 0, or NaN if it is withheld."""
        if self.sharp:
            return self.value
        return 0.0 if abs(self.value) <= 2 * self.error <= self.negligible else nan

    @property
    def reason(self) -> str | None:
        """Why it is withheld, if it is."""
        if not isnan(self.shown):
            return None
        if self.why or self.sharp:
            return self.why
        if self.tail > self.rounding:
            return TAIL
        return ROUNDING if abs(self.value) + self.error < inf else RANGE


UNDEFINED = Figure(nan, why="the expression is undefined or infinite in a state that can occur")


class Weights(NamedTuple):
    """The probabilities; their errors; their parts in the last block, and in the one before."""

    whole: Floats
    errors: Floats
    last: Floats
    earlier: Floats

    def mapped(self, function: Callable[[Floats], Floats]) -> "Weights":
        return Weights(*map(function, self))


def weights_of(answer: Answer) -> Weights:
    whole, accuracy = np.exp(answer.logs), answer.accuracy
    errors = accuracy.relative * whole + (0 if accuracy.each is None else accuracy.each)
    last, earlier = np.zeros((2, len(whole)))
    if not answer.graph.exhausted:
        block = newest(len(whole))
        before = slice(newest(block.start).start, block.start)
        signal = (whole - errors).clip(0)  # more states would only add to the noise
        last[block], earlier[before] = signal[block], signal[before]
        # What a transient has lost is taken to be like the last block.
        scale = max(1, answer.lost / (last.sum() or inf))
        last, earlier = last * scale, earlier * scale
    if (floor := answer.logs[whole > 0].min()) < _FAINT and not whole.all():
        band = answer.logs < (1 - NEWEST) * floor
        before = ~band & (answer.logs < (1 - NEWEST) ** 2 * floor)
        last[band], earlier[before] = whole[band], whole[before]
    return Weights(whole, errors, last, earlier)


def tail_of(last: float, earlier: float) -> float:
    more = min(last / (earlier - last), _SLOWEST_FALL) if last < earlier else _SLOWEST_FALL
    return last * max(1, more) if last < inf else inf


def moments_of(values: NDArray[Any], weights: Weights, total: float) -> tuple[Figure, Figure]:
    """`total` bounds the sum of any errors in the weights that `weights.errors` leaves out."""
    if not (mass := weights.whole.sum()):
        return Figure(nan), Figure(nan)
    if values.min() == values.max():
        return Figure(float(as_floats(values[:1])[0])), Figure(0.0)
    # Subtracting in whole numbers keeps a small spread about a large mean exact.
    centre = values[weights.whole.argmax()]
    offsets = as_floats(values - centre)
    offsets[(weights.whole == 0) & (weights.errors == 0) & (not total)] = 0
    shift, origin = weights.whole @ offsets / mass, as_floats(np.array([centre]))[0]
    deviations = np.abs(offsets - shift)
    spread, rounding, last, earlier = (each @ deviations / mass for each in weights)
    rounding += total * deviations.max() / mass + EPSILON * abs(shift)
    negligible = max(NEGLIGIBLE, _CANCELLED * spread)
    mean = in_range(Figure(float(origin + shift), rounding, tail_of(last, earlier), negligible))

    variance, rounding, last, earlier = (each * deviations @ deviations / mass for each in weights)
    rounding += (total * deviations.max()) * deviations.max() / mass
    rounding += variance * (weights.errors.sum() + total) / mass
    errors = rounding + mean.rounding**2, tail_of(last, earlier) + mean.tail**2
    return mean, in_range(root_of(variance, errors))


def root_of(variance: float, errors: Iterable[float]) -> Figure:
    """An sd, from a variance and its two errors."""
    # sqrt(v + e) - sqrt(v) is at most e / (2 sqrt(v)), and at most sqrt(e).
    sd = sqrt(variance) if variance >= 0 else nan
    rounding, tail = (min(each / (2 * sd), sqrt(each)) if sd else sqrt(each) for each in errors)
    return Figure(sd, rounding, tail)


def underflow(values: NDArray[Any], table: StateTable, logs: Floats, mass: float) -> Floats:
    """What the states too improbable for a float would add to a register's mean, and to its sd."""
    members, faint = table.members.tocoo(), np.full(len(table.polymers), -inf)
    logs = np.where(np.exp(logs) > 0, -inf, logs)
    np.logaddexp.at(faint, members.col, logs[members.row] + np.log(members.data / (mass or 1)))
    faint, sizes = faint[table.polymers.resting], np.array([log(abs(x) + 1) for x in values])
    return np.exp([np.logaddexp.reduce(faint + power * sizes) / power for power in (1, 2)])


def in_range(figure: Figure) -> Figure:
    """Here NaN comes of an overflow, and does not mean that the figure is undefined."""
    if np.isnan(figure[:4]).any() or abs(figure.value) == inf:
        return Figure(inf, inf, 0.0)
    return figure


def fluxes_of(answer: Answer, weights: Weights) -> list[Figure]:
    graph, model = answer.graph, answer.graph.model
    shape = len(graph.order), len(model.channels)
    rates = csr_array((graph.rates, graph.channels, graph.edge_starts), shape, copy=True)
    flux, rounding, last, earlier = weights.mapped(lambda each: each @ rates)
    if answer.accuracy.total and rates.nnz:
        rates.sum_duplicates()
        rounding += answer.accuracy.total * rates.max(axis=0).toarray().ravel()
    figures = []
    for at, (channel, rate) in enumerate(zip(model.channels, effective_rates(model), strict=True)):
        if graph.one_molecule and not channel.reactants.patterns:
            figures.append(Figure(nan, why=_CUT_SHORT) if answer.stopped and rate else Figure(rate))
            continue
        # A rule that fires in no state explored may fire in those left out.
        tail = tail_of(last[at], earlier[at]) if flux[at] else answer.truncation * rate
        figures.append(Figure(float(flux[at]), rounding[at], tail, NEGLIGIBLE * min(1, rate)))
    return figures
