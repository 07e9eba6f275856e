"""`counters.solve`: choosing the chain to solve, and refining until its figures are known."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from math import isnan, sqrt

import numpy as np
from attrs import evolve

from counters import limits
from counters.arguments import moment, whole_number
from counters.errors import LimitError, OutOfBudget
from counters.language.loading import initial_population, require_model
from counters.markov.long_run import newest
from counters.markov.propagation import KRYLOV, UNIFORMISATION
from counters.markov.stationary import DETAILED_BALANCE, ELIMINATION, ITERATION
from counters.model.model import Model
from counters.model.polymer import Polymer
from counters.solver.figures import Figure, Figures, figures_of
from counters.solver.projection import Answer, Projection
from counters.solver.refusals import refusal
from counters.solver.solution import Solution
from counters.solver.steady import SteadyState
from counters.solver.transient import Transient
from counters.statespace.search import Search
from counters.statespace.states import StateTable, initial_state

_NEGLIGIBLE = 1e-30  # the last states to be found are dropped while they hold less than this
_LARGEST_RESIDUAL = 1e-8
# For a sum that has not converged, the search may go on to this many times its work, and more.
_DEEPER, _DEEPER_WORK = 4, 30_000_000


def solve(
    model: Model,
    *,
    time: float | None = None,
    molecules: int | None = None,
    init: str | Polymer | None = None,
    max_states: int = limits.SOLVER_DEFAULT_STATES,
    progress: Callable[[float], None] | None = None,
) -> Solution:
    """The exact steady state of a model, or with `time` its exact distribution at that time.

    Independent molecules are solved for one, and counts and fluxes are then for one molecule unless
    `molecules` is given. Otherwise the whole population is solved as one chain. `init` is a polymer
    to start from, in place of the `init` lines. `progress` is called now and then with the share
    of `max_states` that is spent. Raises `LimitError` if no answer is found within that budget.
    """
    require_model(model, "solve")
    if time is not None:
        time = moment(time, "time")
    max_states = whole_number(max_states, "max_states", least=1, limit=limits.SOLVER_STATES)
    population = initial_population(model, molecules, init)
    total = sum(count for _, count in population)
    alone = model.independent and bool(population)

    def solve_from(starts: Sequence[tuple[Polymer, int]]) -> Solution:
        def new_projection() -> Projection:
            state = initial_state(model, starts)
            search = Search(
                model,
                list(state.polymers),
                None if alone else state.counts(),
                max_states=max_states,
                room=limits.SOLVER_DEFAULT_STATES,
                tick=progress or (lambda _: None),
            )
            counts = np.array(list(state.polymers.values()) if alone else [1], float)
            return Projection(search, counts / counts.sum(), 1 if alone else total)

        solver = SteadyState(new_projection) if time is None else Transient(new_projection(), time)
        try:
            return _solution(*_refined(solver), time)
        except OutOfBudget as cause:
            raise LimitError(refusal(solver.projection.search, time, total, cause)) from None

    if not alone:
        limits.require(total, limits.MOLECULES, "molecules")
        return evolve(solve_from(population), molecules=total)
    one = solve_from(population)
    if molecules is None:
        return one
    # A count varies less over a population with a fixed make-up than over draws from that make-up.
    parts = [(one, total)]
    if model.observables and len(population) > 1:
        parts = [(solve_from([(polymer, 1)]), count) for polymer, count in population]
    return _multiplied(one, parts, total)


def _refined(solver: SteadyState | Transient) -> tuple[Answer, Figures]:
    """Try better arithmetic, and more states, for the figures whose digits are not known."""
    answer, precise = solver.answer(), False
    figures, search = _figures(answer), solver.projection.search
    most_work = _DEEPER * search.work + _DEEPER_WORK
    with suppress(OutOfBudget):
        while True:
            withheld = [each for each in figures.all() if each.reason]
            # Once the newest states are too improbable for a float, more of them add nothing.
            room = search.work < most_work and np.exp(answer.logs[newest(len(answer.logs))]).any()
            if search.open and room and any(map(_is_tail, withheld)):
                answer = solver.answer(precise=precise)
            elif not precise and _could_sharpen(answer, figures):
                precise = True
                answer = solver.answer(grow=False, precise=True)
            else:
                break
            figures = _figures(answer)
    return answer, figures


def _is_tail(figure: Figure) -> bool:
    return figure.tail > figure.rounding


def _could_sharpen(answer: Answer, figures: Figures) -> bool:
    """Krylov steps give noise for a small figure; elsewhere one taken for 0 is left so."""
    if answer.method == KRYLOV:
        return any(each.reason or (each.value and not each.sharp) for each in figures.all())
    improvable = answer.method in (UNIFORMISATION, ELIMINATION, ITERATION)
    return improvable and any(each.reason and not _is_tail(each) for each in figures.all())


def _figures(answer: Answer) -> Figures:
    if not answer.residual < _LARGEST_RESIDUAL:
        raise LimitError(f"the solution failed its check: the residual is {answer.residual:.3g}")
    graph, errors = answer.graph, answer.accuracy.each
    kept = np.exp(answer.logs) > 0
    if graph.exhausted:
        kept |= bool(answer.accuracy.total) | np.isfinite(answer.logs)
    if errors is not None:
        kept |= errors > 0
    try:
        return figures_of(answer, graph.table.take(graph.order[kept]), kept)
    except LimitError:  # a reading is too large, which may be in a state that does not count
        kept[_states_that_count(answer) :] = False
        return figures_of(answer, graph.table.take(graph.order[kept]), kept)


def _states_that_count(answer: Answer) -> int:
    if answer.graph.exhausted:
        return len(answer.logs)
    beyond = np.append(np.exp(answer.logs[::-1]).cumsum()[::-1], 0)
    return int(np.argmax(beyond < _NEGLIGIBLE))


def _solution(answer: Answer, figures: Figures, time: float | None) -> Solution:
    graph, model, kept = answer.graph, answer.graph.model, _states_that_count(answer)
    table: StateTable = graph.table.take(graph.order[:kept])
    flux = {rule.name: [Figure(0.0), Figure(0.0)] for rule in model.rules}
    for channel, figure in zip(model.channels, figures.flux, strict=True):
        flux[channel.name][channel.backward] = figure
    named = {f"mean of {label}": each for label, each in figures.mean.items()}
    named |= {f"sd of {label}": each for label, each in figures.sd.items()}
    for name, both in flux.items():
        named |= {f"forward flux of {name}": both[0], f"backward flux of {name}": both[1]}
    return Solution(
        model=model,
        time=time,
        molecules=1,
        states=kept,
        mean={label: each.shown for label, each in figures.mean.items()},
        sd={label: each.shown for label, each in figures.sd.items()},
        flux={name: (there.shown, back.shown) for name, (there, back) in flux.items()},
        withheld={name: reason for name, each in named.items() if (reason := each.reason)},
        truncation=float(answer.truncation + np.exp(answer.logs[kept:]).sum()),
        certified=answer.certified,
        residual=float(answer.residual),
        method=answer.method,
        log_probability=answer.logs[:kept].copy(),
        table=table,
        exhausted=graph.exhausted,
        balanced=answer.method.endswith(DETAILED_BALANCE),
        flux_errors={name: there.error + back.error for name, (there, back) in flux.items()},
    )


def _multiplied(one: Solution, parts: list[tuple[Solution, int]], molecules: int) -> Solution:
    """The solution for independent molecules, from that for one and those for each start."""
    mean, sd, flux = dict(one.mean), dict(one.sd), dict(one.flux)
    withheld, errors = dict(one.withheld), dict(one._flux_errors)
    for (kind, _), label in one.model.labels.items():
        if kind == "observe":
            mean[label] *= molecules
            sd[label] = sqrt(sum(count * part.sd[label] ** 2 for part, count in parts))
            withheld.pop(name := f"sd of {label}", None)
            if isnan(sd[label]):
                withheld[name] = next(
                    each.withheld[name] for each, _ in parts if name in each.withheld
                )
    for rule in one.model.rules:
        if rule.left.pattern is not None:
            flux[rule.name] = (molecules * flux[rule.name][0], molecules * flux[rule.name][1])
            errors[rule.name] *= molecules
    return evolve(
        one, molecules=molecules, mean=mean, sd=sd, flux=flux, withheld=withheld, flux_errors=errors
    )
