"""Means, standard deviations and fluxes, each with an estimate of its error.

Each is a sum over states of probability times a value. The arithmetic's errors are weighed by those
same values. What the states left out would add is judged from the last two blocks of states
explored, as if later blocks fell off in the same ratio. So is what the states too improbable for a
float would add, from the last two bands of probability.
"""

import sys
from collections.abc import Callable
from math import inf, log, nan, sqrt
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from counters.arrays import Floats
from counters.engine.program import effective_rates
from counters.markov.accuracy import EPSILON
from counters.markov.long_run import NEWEST, newest
from counters.model.model import RESTING
from counters.solver.projection import Answer
from counters.statespace.states import StateTable

ROUNDING = "rounding error would reach the digits"
TAIL = "the sum has not converged, and may be infinite"
RANGE = "the sum is past the range of floating point"

_DIGITS = 1e-7  # the relative error that leaves six digits right
_NEGLIGIBLE = 1e-12  # a figure that cannot be told from 0 is 0, if its error is this small
_CANCELLED = 1e-9  # or this small a share of the terms that cancel
_FAINT = -500  # a log probability so low that others may have underflowed
_SLOWEST_FALL = 1e12  # how many more blocks are feared if they do not fall off at all


class Figure(NamedTuple):
    """A value, the errors from the arithmetic and from the truncation, and the error that is 0."""

    value: float
    rounding: float = 0.0
    tail: float = 0.0
    negligible: float = _NEGLIGIBLE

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
        if self.sharp or self.shown == 0:
            return None
        if self.tail > self.rounding:
            return TAIL
        return ROUNDING if abs(self.value) + self.error < inf else RANGE


class Figures(NamedTuple):
    """By label; fluxes are by channel."""

    mean: dict[str, Figure]
    sd: dict[str, Figure]
    flux: list[Figure]

    def all(self) -> list[Figure]:
        return [*self.mean.values(), *self.sd.values(), *self.flux]


class _Weights(NamedTuple):
    """The probabilities; their errors; their parts in the last block, and in the one before."""

    whole: Floats
    errors: Floats
    last: Floats
    earlier: Floats

    def mapped(self, function: Callable[[Floats], Floats]) -> "_Weights":
        return _Weights(*map(function, self))


def figures_of(answer: Answer, table: StateTable, kept: NDArray[np.bool_]) -> Figures:
    """`table` has the states that `kept` marks among the answer's. Fluxes are over all."""
    weights = _weights(answer)
    with np.errstate(all="ignore"):
        fluxes = _fluxes(answer, weights)
    by_state = weights = weights.mapped(lambda each: each[kept])
    by_polymer = by_state.mapped(lambda each: each @ table.members)
    resting = table.polymers.resting
    by_reading = by_polymer if resting.all() else by_polymer.mapped(lambda each: each[resting])
    total = answer.accuracy.total
    each_total = total and total * table.members.sum(axis=1).max(initial=0)
    mean, sd = {}, {}
    with np.errstate(all="ignore"):
        for (kind, name), label in table.model.labels.items():
            given = (by_reading, each_total) if kind == "register" else (by_state, total)
            mean[label], sd[label] = _moments(values := table.values(kind, name), *given)
            if values.dtype == object:
                errors = _underflow(values, table, answer.logs[kept], by_reading.whole.sum())
                mean[label] = mean[label]._replace(rounding=mean[label].rounding + errors[0])
                extra = np.hypot(sd[label].value, errors[1]) - sd[label].value
                sd[label] = sd[label]._replace(rounding=sd[label].rounding + np.nan_to_num(extra))
        mean[RESTING], sd[RESTING] = _moments(resting.astype(int), by_polymer, each_total)
        return Figures(mean, sd, fluxes)


def _weights(answer: Answer) -> _Weights:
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
    return _Weights(whole, errors, last, earlier)


def _tail(last: float, earlier: float) -> float:
    more = min(last / (earlier - last), _SLOWEST_FALL) if last < earlier else _SLOWEST_FALL
    return last * max(1, more) if last < inf else inf


def _moments(values: NDArray[Any], weights: _Weights, total: float) -> tuple[Figure, Figure]:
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
    negligible = max(_NEGLIGIBLE, _CANCELLED * spread)
    mean = _in_range(Figure(float(origin + shift), rounding, _tail(last, earlier), negligible))

    variance, rounding, last, earlier = (each * deviations @ deviations / mass for each in weights)
    rounding += (total * deviations.max()) * deviations.max() / mass
    rounding += variance * (weights.errors.sum() + total) / mass
    errors = rounding + mean.rounding**2, _tail(last, earlier) + mean.tail**2
    # sqrt(v + e) - sqrt(v) is at most e / (2 sqrt(v)), and at most sqrt(e).
    sd = sqrt(variance) if variance >= 0 else nan
    sd_errors = (min(each / (2 * sd), sqrt(each)) if sd else sqrt(each) for each in errors)
    return mean, _in_range(Figure(sd, *sd_errors))


def _underflow(values: NDArray[Any], table: StateTable, logs: Floats, mass: float) -> Floats:
    """What the states too improbable for a float would add to a register's mean, and to its sd."""
    members, faint = table.members.tocoo(), np.full(len(table.polymers), -inf)
    logs = np.where(np.exp(logs) > 0, -inf, logs)
    np.logaddexp.at(faint, members.col, logs[members.row] + np.log(members.data / (mass or 1)))
    faint, sizes = faint[table.polymers.resting], np.array([log(abs(x) + 1) for x in values])
    return np.exp([np.logaddexp.reduce(faint + power * sizes) / power for power in (1, 2)])


def _in_range(figure: Figure) -> Figure:
    """Here NaN comes of an overflow, and does not mean that the figure is undefined."""
    if np.isnan(figure).any() or abs(figure.value) == inf:
        return Figure(inf, inf, 0.0)
    return figure


def _fluxes(answer: Answer, weights: _Weights) -> list[Figure]:
    graph, model = answer.graph, answer.graph.model
    shape = len(graph.order), len(model.channels)
    rates = csr_array((graph.rates, graph.channels, graph.edge_starts), shape, copy=True)
    flux, rounding, last, earlier = weights.mapped(lambda each: each @ rates)
    if answer.accuracy.total and rates.nnz:
        rates.sum_duplicates()
        rounding += answer.accuracy.total * rates.max(axis=0).toarray().ravel()
    figures = []
    for at, (channel, rate) in enumerate(zip(model.channels, effective_rates(model), strict=True)):
        if graph.one_molecule and channel.reactants.pattern is None:
            figures.append(Figure(rate))
            continue
        # A rule that fires in no state explored may fire in those left out.
        tail = _tail(last[at], earlier[at]) if flux[at] else answer.truncation * rate
        figures.append(Figure(float(flux[at]), rounding[at], tail, _NEGLIGIBLE * min(1, rate)))
    return figures


def as_floats(values: NDArray[Any]) -> Floats:
    """Python integers past the range of a float become infinite."""
    if values.dtype == object:
        large = np.abs(values) > sys.float_info.max
        values = np.where(large, np.where(values > 0, np.inf, -np.inf), values)
    return values.astype(float)
