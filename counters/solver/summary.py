"""All the figures of one distribution, and those of many molecules from those of one."""

from collections.abc import Sequence
from contextlib import suppress
from math import isnan, nan, sqrt
from typing import NamedTuple

import numpy as np

from counters.arrays import Bools
from counters.errors import LimitError
from counters.markov.accuracy import LOOSE_TOLERANCE
from counters.markov.passage import reaching
from counters.model.conditions import COUNT, Formula
from counters.model.model import RESTING, Model
from counters.solver.entropy import entropy_of, entropy_without_polymers, one_way_rules
from counters.solver.figures import (
    UNDEFINED,
    Figure,
    Weights,
    fluxes_of,
    moments_of,
    underflow,
    weights_of,
)
from counters.solver.profiles import profile_of
from counters.solver.projection import Answer
from counters.solver.sums import Tally, is_linear, merged, moments_of_sum
from counters.statespace.states import StateTable, formula_of, of_polymers

_NEGLIGIBLE = 1e-30  # the last states to be found are dropped while they hold less than this
_LARGEST_RESIDUAL = 1e-8
_ENDLESS = Figure(nan, why="the process may go on beyond the states explored")


class Figures(NamedTuple):
    """By label; fluxes are by channel. `entropy` is that of the graph, and then of the rest.

    `tallies` has the counts behind each expression that is not linear, if molecules are many.
    """

    method: str
    mean: dict[str, Figure]
    sd: dict[str, Figure]
    flux: list[Figure]
    profile: dict[str, list[Figure]]
    entropy: tuple[Figure, Figure]
    one_way: tuple[str, ...]
    tallies: dict[str, Tally]

    def all(self) -> list[Figure]:
        """Those that are worth more work, if their digits are not known."""
        profiles = [each for row in self.profile.values() for each in row]
        return [*self.mean.values(), *self.sd.values(), *self.flux, *profiles]


def figures_of(answer: Answer, copies: int, *, profiles: bool = True) -> Figures:
    """With `copies` of one molecule, a linear expression is of that many times its counts."""
    if not answer.residual < _LARGEST_RESIDUAL:
        raise LimitError(f"the solution failed its check: the residual is {answer.residual:.3g}")
    graph, errors = answer.graph, answer.accuracy.each
    if answer.stopped and answer.time is None and answer.truncation > LOOSE_TOLERANCE:
        return _unknown(answer)
    kept = np.exp(answer.logs) > 0
    if graph.exhausted:
        kept |= bool(answer.accuracy.total) | np.isfinite(answer.logs)
    if errors is not None:
        kept |= errors > 0
    try:
        return _figures(answer, kept, copies, profiles)
    except LimitError:  # a reading is too large, which may be in a state that does not count
        kept[states_that_count(answer) :] = False
        return _figures(answer, kept, copies, profiles)


def states_that_count(answer: Answer) -> int:
    if answer.graph.exhausted:
        return len(answer.logs)
    beyond = np.append(np.exp(answer.logs[::-1]).cumsum()[::-1], 0)
    return max(1, int(np.argmax(beyond < _NEGLIGIBLE)))


def _unknown(answer: Answer) -> Figures:
    model = answer.graph.model
    mean = dict.fromkeys([*model.labels.values(), RESTING], _ENDLESS)
    sd, flux = dict(mean), [_ENDLESS] * len(model.channels)
    for (kind, name), label in model.labels.items():
        if kind == "species" and name not in model.changing_species:
            mean[label], sd[label] = Figure(model.values[name]), Figure(0.0)
    if not model.reader.script.unreadable:
        mean[RESTING], sd[RESTING] = map(
            Figure, (1.0, 0.0) if len(answer.graph.polymers) else (nan, nan)
        )
    profile = {each.name: [_ENDLESS] for each in model.profiles}
    return Figures(answer.method, mean, sd, flux, profile, (_ENDLESS, Figure(0.0)), (), {})


def _figures(answer: Answer, kept: Bools, copies: int, profiles: bool) -> Figures:
    """Fluxes are over all the states, and the rest over those `kept`."""
    graph, model, weights = answer.graph, answer.graph.model, weights_of(answer)
    with np.errstate(all="ignore"):
        fluxes, one_way = fluxes_of(answer, weights), one_way_rules(answer)
    entropy = Figure(nan) if one_way else entropy_of(answer, weights)
    apart = entropy_without_polymers(answer) if graph.one_molecule else Figure(0.0)
    if answer.stopped and apart.value:
        apart = Figure(nan)
    table, by_state = graph.table.take(graph.order[kept]), weights.mapped(lambda each: each[kept])
    del weights
    by_polymer = by_state.mapped(lambda each: each @ table.members)
    resting = table.polymers.resting
    by_reading = by_polymer if resting.all() else by_polymer.mapped(lambda each: each[resting])
    total = answer.accuracy.total
    each_total = total and total * table.members.sum(axis=1).max(initial=0)
    mean, sd, tallies = {}, {}, {}
    with np.errstate(all="ignore"):
        for (kind, name), label in model.labels.items():
            given = (
                (by_reading, each_total) if of_polymers(model, kind, name) else (by_state, total)
            )
            if kind == "derived":
                formula = formula_of(model, name)
                if copies > 1 and not (formula.each or is_linear(formula)):
                    tallies[label] = _tally(answer, formula)
                    mean[label] = sd[label] = Figure(nan)
                else:
                    mean[label], sd[label] = _of_formula(answer, table, name, copies, *given)
                continue
            mean[label], sd[label] = moments_of(values := table.values(kind, name), *given)
            if values.dtype == object:
                errors = underflow(values, table, answer.logs[kept], by_reading.whole.sum())
                mean[label] = mean[label]._replace(rounding=mean[label].rounding + errors[0])
                extra = np.hypot(sd[label].value, errors[1]) - sd[label].value
                sd[label] = sd[label]._replace(rounding=sd[label].rounding + np.nan_to_num(extra))
        mean[RESTING], sd[RESTING] = moments_of(resting.astype(int), by_polymer, each_total)
    profile = {
        each.name: profile_of(table.polymers, each.pattern, by_polymer, each_total, graph.exhausted)
        for each in model.profiles * profiles
    }
    return Figures(answer.method, mean, sd, fluxes, profile, (entropy, apart), one_way, tallies)


def _possible(answer: Answer) -> Bools:
    """The states with a positive probability, even one too small for a float."""
    possible = np.isfinite(answer.logs) | bool(answer.time)
    if answer.time is None and not possible.all():
        return reaching(answer.graph.rate_matrix().T.tocsr(), possible)
    return possible


def _of_formula(
    answer: Answer, table: StateTable, name: str, copies: int, weights: Weights, total: float
) -> tuple[Figure, Figure]:
    graph, formula = answer.graph, formula_of(table.model, name)
    with suppress(LimitError):  # a reading is too large, and so in no state that counts
        possible = graph.table.take(graph.order[_possible(answer)]).values("derived", name)
        if not np.isfinite(possible).all():
            return UNDEFINED, UNDEFINED
    if formula.each or copies == 1:
        values = table.values("derived", name)
    else:
        terms = table.terms(formula, np.arange(len(table)), None)
        terms = {term: copies * each for term, each in terms.items()}
        values = formula.values(terms | formula.constants(table.model.values), len(table))
    undefined = ~np.isfinite(values)
    if weights.whole[undefined].any():
        return UNDEFINED, UNDEFINED
    return moments_of(values[~undefined], weights.mapped(lambda each: each[~undefined]), total)


def _tally(answer: Answer, formula: Formula) -> Tally:
    graph, possible, accuracy = answer.graph, _possible(answer), answer.accuracy
    terms = graph.table.terms(formula, graph.order[possible], None)
    whole, _, last, _ = weights_of(answer).mapped(lambda each: each[possible])
    total = accuracy.total + (0 if accuracy.each is None else accuracy.each.sum())
    rows = np.column_stack([terms[name] for name in formula.names(COUNT)])
    return merged(Tally(rows, np.array([whole, (whole - last).clip(0)]), accuracy.relative, total))


def of_populations(model: Model) -> dict[str, Formula | None]:
    """Label -> formula, for each figure that depends on how many molecules there are."""
    return {
        label: formula_of(model, name) if kind == "derived" else None
        for (kind, name), label in model.labels.items()
        if kind != "species" and not of_polymers(model, kind, name)
    }


def multiplied(model: Model, one: Figures, parts: Sequence[tuple[Figures, int]]) -> Figures:
    """The figures of independent molecules, from those of one, and of so many of each start."""
    mean, sd, molecules = dict(one.mean), dict(one.sd), sum(count for _, count in parts)
    for label, formula in of_populations(model).items():
        if formula and label in one.tallies:
            tallies = [(part.tallies[label], count) for part, count in parts]
            mean[label], sd[label] = moments_of_sum(model, formula, tallies)
            continue
        spread = sqrt(sum(count * part.sd[label].shown ** 2 for part, count in parts))
        unknown = [part.sd[label] for part, _ in parts if isnan(part.sd[label].shown)]
        sd[label] = unknown[0] if unknown else Figure(spread / (molecules if formula else 1))
        mean[label] = mean[label].times(1 if formula else molecules)
    flux = [
        figure.times(1 if not channel.reactants.patterns else molecules)
        for channel, figure in zip(model.channels, one.flux, strict=True)
    ]
    entropy = one.entropy[0].times(molecules), one.entropy[1]
    return one._replace(mean=mean, sd=sd, flux=flux, entropy=entropy)
