"""Finding a path that can happen, from one place to another."""

from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from counters.analysis.coverage import LEAST_STATES, starting_state, state_budget
from counters.analysis.drawing import format_reading
from counters.analysis.steps import Path
from counters.analysis.supply import held_stages, needs
from counters.arrays import Bools
from counters.errors import CountersError, LimitError
from counters.model.model import Model
from counters.model.polymer import Polymer
from counters.statespace.graph import Graph
from counters.statespace.molecules import joining_rule
from counters.statespace.search import population_search
from counters.statespace.states import State
from counters.statespace.tagged import tag

Endpoint = Polymer | Mapping[str, int]

_DEFAULT_STATES = 1_000_000


class Router:
    """`max_states` is the budget of each search, or None for the default."""

    def __init__(self, model: Model, max_states: int | None) -> None:
        self._model, self._max_states = model, max_states
        self._initial, self._joins = starting_state(model), joining_rule(model) is not None

    def opening(self, place: Endpoint | None) -> Path:
        """A path that opens at a place. A polymer given takes that of the first initial one."""
        model, state = self._model, self._initial
        polymer = next(iter(state.polymers), None)
        alone = not (model.changing_species or self._joins)
        if isinstance(place, Polymer):
            state, polymer = state.after({}, list(state.polymers)[:1], [place]), place
        elif place is not None and polymer is not None and alone:
            graph, found = self._of_one_molecule(state, list(state.polymers), place)
            polymer = graph.polymers[found]
        elif place is not None:
            path = self.route(Path(model, state), place, tagged=False)
            state, polymer = path.state or state, path.steps[-1].polymer
        if model.independent and polymer is None:
            raise CountersError(f"{model.name} has no polymer to start from, and no species change")
        if polymer is not None and alone:
            return Path(model, polymer)
        if polymer is not None:  # a path opens with its state's first polymer
            state = state._replace(polymers={polymer: 0, **state.polymers})
        return Path(model, state)

    def route(self, path: Path, goal: Endpoint, *, tagged: bool) -> Path:
        """Go on from a path's opening. If `tagged`, it is that polymer that must become `goal`."""
        first = path.steps[0].polymer
        if path.state is None:
            assert first is not None
            graph, found = self._of_one_molecule(self._initial, [first], goal)
            return path.follow(graph, graph.route(found)[1])
        start, tagged = path.state, tagged and first is not None and self._is_of_polymers(goal)
        budget = self._budget(goal)
        if self._joins:  # a molecule does not stay itself, so any polymer may arrive
            return self._of_population(path, goal, False, budget)
        if self._is_of_polymers(goal) and not self._counts(goal):
            with suppress(LimitError):
                return self._of_population(path, goal, tagged, min(budget, LEAST_STATES))
            roots = list(start.polymers)[: 1 if tagged else None]
            if roots and (supplied := self._supplied(start, roots, goal)):
                return supplied
        return self._of_population(path, goal, tagged, budget)

    def _of_one_molecule(
        self, start: State, roots: list[Polymer], goal: Endpoint
    ) -> tuple[Graph, int]:
        """The nearest polymer that is `goal`, with species held."""
        model, budget = self._model, self._budget(goal)
        origin = str(roots[0]) if len(roots) == 1 else "the initial polymers"
        n = self._n(goal)
        if n is not None and roots and all(self._distance(each, n) > budget for each in roots):
            raise LimitError(
                f"{_name(goal)} is more than {budget:,} steps from {origin}; "
                "start nearer, from a polymer written out"
            )
        for search, _ in held_stages(model, start, roots, max_states=budget, with_made=False):
            if (found := self._polymers(graph := search.graph(), goal)).any():
                return graph, int(found.argmax())
        raise _not_found(graph, origin, goal)

    def _of_population(self, path: Path, goal: Endpoint, tagged: bool, budget: int) -> Path:
        assert path.state is not None
        for search in population_search(self._model, path.state, max_states=budget).stages():
            graph = search.graph()
            found = np.ones(len(graph), bool)
            for name, count in self._counts(goal).items():
                found &= graph.table.values("species", name) == count
            if self._is_of_polymers(goal):
                polymers = self._polymers(graph, goal)
                found &= graph.table.members @ polymers > 0
            if found.any() and not tagged:
                return path.follow(graph, graph.route(int(found.argmax()))[1])
            if found.any():
                nodes = tag(graph)
                first = graph.polymers.equal_to(next(iter(path.state.polymers)))[nodes.polymers]
                first &= nodes.states == 0
                ends = np.append(found[nodes.states] & polymers[nodes.polymers], False)
                if (way := nodes.way(np.flatnonzero(first), ends))[0] >= 0:
                    return path.follow(graph, way[1])
        raise _not_found(graph, str(path.steps[0].polymer) if tagged else "the start", goal)

    def _supplied(self, start: State, roots: list[Polymer], goal: Endpoint) -> Path | None:
        """One molecule's shortest way, with the others making each species as it is needed."""
        try:
            graph, found = self._of_one_molecule(start, roots, goal)
        except CountersError:
            return None
        root, edges = graph.route(found)
        path = Path(
            self._model, start._replace(polymers={graph.polymers[root]: 0} | start.polymers)
        )
        for edge in edges:
            assert path.state is not None
            wanted = needs(self._model, int(graph.channels[edge]))
            if any(path.state.species[name] < count for name, count in wanted.items()):
                others = path.state.after({}, [graph.polymers[graph.sources[edge]]], [])
                if not self._make(path, others, wanted):
                    return None
            path.follow(graph, [edge])
        return path

    def _make(self, path: Path, others: State, wanted: Mapping[str, int]) -> bool:
        for search in population_search(self._model, others, max_states=LEAST_STATES).stages():
            graph = search.graph()
            enough = [graph.table.values("species", name) >= n for name, n in wanted.items()]
            if (found := np.logical_and.reduce(enough)).any():
                path.follow(graph, graph.route(int(found.argmax()))[1])
                return True
        return False

    def _counts(self, goal: Endpoint) -> dict[str, int]:
        """The part of a goal that names species."""
        items = () if isinstance(goal, Polymer) else goal.items()
        return {name: n for name, n in items if name not in self._model.reader.registers}

    def _is_of_polymers(self, goal: Endpoint) -> bool:
        return isinstance(goal, Polymer) or len(self._counts(goal)) < len(goal)

    def _polymers(self, graph: Graph, goal: Endpoint) -> Bools:
        polymers = graph.polymers
        if isinstance(goal, Polymer):
            return polymers.equal_to(goal)
        names = goal.keys() - self._counts(goal)
        equal = [polymers.register(name) == goal[name] for name in names]
        return np.logical_and.reduce([polymers.resting, *equal])

    def _n(self, goal: Endpoint) -> int | None:
        return None if isinstance(goal, Polymer) or not self._model.claim else goal.get("n")

    def _budget(self, goal: Endpoint) -> int:
        return self._max_states or max(_DEFAULT_STATES, state_budget(abs(self._n(goal) or 0)))

    def _distance(self, polymer: Polymer, n: int) -> int:
        """At most the steps that a counter needs to take a polymer to n; 0 for an intermediate."""
        here = (self._model.read(polymer) or {"n": n})["n"]
        return abs(n * abs(n) - here * abs(here)) // 2 - abs(n) - abs(here)


def _name(goal: Endpoint) -> str:
    return str(goal) if isinstance(goal, Polymer) else format_reading(goal)


def _not_found(graph: Graph, origin: str, goal: Endpoint) -> CountersError:
    if graph.complete:
        return CountersError(f"the rules never lead from {origin} to {_name(goal)}")
    noun = "polymers" if graph.one_molecule else "states"
    return LimitError(
        f"{_name(goal)} is not among the {len(graph):,} {noun} nearest to {origin}; "
        "start nearer, or raise max_states"
    )
