"""`counters.solve`: choosing the chain to solve, and refining until its figures are known."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from math import isnan
from typing import NamedTuple

import numpy as np

from counters import limits
from counters.arguments import listed_times, moment, whole_number
from counters.engine.program import is_coupled
from counters.errors import CountersError, LimitError, OutOfBudget
from counters.language.loading import ModelLike, as_model, initial_population, parse_until
from counters.markov.long_run import newest
from counters.markov.propagation import KRYLOV, UNIFORMISATION
from counters.markov.stationary import ELIMINATION, ITERATION
from counters.model.conditions import SPECIES, Condition
from counters.model.model import Model
from counters.model.polymer import Polymer
from counters.solver.assembly import solution_of
from counters.solver.figures import Figure
from counters.solver.passage_times import Passage, passage_by
from counters.solver.projection import Answer, Projection
from counters.solver.refusals import refusal
from counters.solver.solution import Solution
from counters.solver.steady import SteadyState
from counters.solver.stopped import Stopped
from counters.solver.summary import Figures, figures_of, multiplied, of_populations
from counters.solver.transient import Transient
from counters.statespace.search import Search
from counters.statespace.states import initial_state

# For a sum that has not converged, the search may go on to this many times its work, and more.
_DEEPER, _DEEPER_WORK = 4, 30_000_000

Solver = SteadyState | Stopped | Transient


class _Solved(NamedTuple):
    """The last distribution, and the figures at each time."""

    answer: Answer
    series: list[Figures]
    passage: Passage | None

    def groups(self) -> list[tuple[str, list[Figure]]]:
        """Each method used, and the figures that it gave, less those that are undefined."""
        parts: list[Figures | Passage] = [*self.series, *([self.passage] if self.passage else [])]
        return [(part.method, [x for x in part.all() if not isnan(x.value)]) for part in parts]


def solve(
    model: ModelLike,
    *,
    time: float | None = None,
    times: str | Iterable[float] | None = None,
    until: str | None = None,
    molecules: int | None = None,
    init: str | Polymer | None = None,
    max_states: int = limits.SOLVER_DEFAULT_STATES,
    progress: Callable[[float], None] | None = None,
) -> Solution:
    """The exact steady state of a model, or with `time` its exact distribution at that time.

    With `times`, each figure has a value for each. `until` is a condition that stops the process,
    and the solution's `passage` says when.

    Independent molecules are solved for one, and counts and fluxes are then for one molecule unless
    `molecules` is given. Otherwise the whole population is solved as one chain. `init` is a polymer
    to start from, in place of the `init` lines. `progress` is called now and then with the share
    of `max_states` that is spent. Raises `LimitError` if no answer is found within that budget.
    """
    model = as_model(model, "solve")
    ends: tuple[float, ...] = () if time is None else (moment(time, "time"),)
    if times is not None:
        ends = listed_times(times, time)
    condition = None if until is None else parse_until(model, until)
    max_states = whole_number(max_states, "max_states", least=1, limit=limits.SOLVER_STATES)
    population = initial_population(model, molecules, init)
    total = sum(count for _, count in population)
    alone = model.independent and bool(population)
    if condition:
        _check_stop(model, condition, total)
        alone &= condition.each or (total == 1 and not is_coupled(model))
    if not alone:
        limits.require(total, limits.MOLECULES, "molecules")
    copies = total if alone and molecules is not None else 1

    def solve_from(starts: Sequence[tuple[Polymer, int]]) -> _Solved:
        def new_projection() -> Projection:
            state = initial_state(model, starts)
            search = Search(
                model,
                list(state.polymers),
                None if alone else state.counts(),
                max_states=max_states,
                room=limits.SOLVER_DEFAULT_STATES,
                until=condition,
                tick=progress or (lambda _: None),
            )
            counts = np.array(list(state.polymers.values()) if alone else [1], float)
            return Projection(search, counts / counts.sum(), 1 if alone else total)

        solver: Solver
        if ends:
            solver = Transient(new_projection(), ends)
        else:
            solver = (
                Stopped(new_projection, condition) if condition else SteadyState(new_projection)
            )
        try:
            return _refined(solver, copies)
        except OutOfBudget as cause:
            search = solver.projection.search
            raise LimitError(refusal(search, max(ends, default=None), total, cause)) from None

    answer, series, passage = solve_from(population)
    if copies > 1:
        # A count varies less over a population with a fixed make-up than over draws from that.
        parts = [(series, total)]
        if of_populations(model) and len(population) > 1:
            parts = [(solve_from([(polymer, 1)]).series, count) for polymer, count in population]
        series = [
            multiplied(model, one, [(part[at], count) for part, count in parts])
            for at, one in enumerate(series)
        ]
    listed = None if times is None else ends
    return solution_of(answer, series, listed, copies if alone else total, condition, passage)


def _check_stop(model: Model, until: Condition, molecules: int) -> None:
    if not model.stops_molecules(until):
        return
    if not molecules:
        raise CountersError("the condition is on one molecule, and there is none")
    if molecules > 1 and (species := until.names(SPECIES)):
        raise CountersError(
            f"solve cannot stop several molecules by a condition that names {species[0]}, which "
            "they all change. Use --molecules 1, or run --until"
        )


def _refined(solver: Solver, copies: int) -> _Solved:
    """Try better arithmetic, and more states, for the figures whose digits are not known."""
    precise = False
    solved, search = _solved(solver, copies), solver.projection.search
    most_work = _DEEPER * search.work + _DEEPER_WORK
    with suppress(OutOfBudget):
        while True:
            groups, logs = solved.groups(), solved.answer.logs
            withheld = [each for _, figures in groups for each in figures if each.reason]
            # Once the newest states are too improbable for a float, more of them add nothing.
            room = search.work < most_work and np.exp(logs[newest(len(logs))]).any()
            if search.open and room and any(map(_is_tail, withheld)):
                solved = _solved(solver, copies, precise=precise)
            elif not precise and any(_could_sharpen(*each) for each in groups):
                precise = True
                solved = _solved(solver, copies, grow=False, precise=True)
            else:
                break
    return solved


def _solved(solver: Solver, copies: int, *, grow: bool = True, precise: bool = False) -> _Solved:
    answer, series = solver.answer(grow=grow, precise=precise), []
    passage = solver.passage if isinstance(solver, Stopped) else None
    if isinstance(solver, Transient):
        series = [figures_of(each, copies, profiles=False) for each in solver.earlier(precise)]
        if until := solver.projection.search.until:
            passage = passage_by(solver.projection, until, solver.times, precise)
    return _Solved(answer, [*series, figures_of(answer, copies)], passage)


def _is_tail(figure: Figure) -> bool:
    return figure.tail > figure.rounding


def _could_sharpen(method: str, figures: list[Figure]) -> bool:
    """Krylov steps give noise for a small figure; elsewhere one taken for 0 is left so."""
    if method == KRYLOV:
        return any(each.reason or (each.value and not each.sharp) for each in figures)
    improvable = method in (UNIFORMISATION, ELIMINATION, ITERATION)
    return improvable and any(each.reason and not _is_tail(each) for each in figures)
