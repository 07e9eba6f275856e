"""Paths through the rewrites, as users see them."""

from collections.abc import Mapping, Sequence
from typing import Any

from attrs import field, frozen

from counters.engine.matcher import DESTROYED, all_matches, rewritten
from counters.engine.program import CHANNEL, REWRITE_MASK, compile_rules
from counters.model.model import Model
from counters.model.polymer import Polymer
from counters.statespace.graph import Graph
from counters.statespace.states import State


@frozen
class Step:
    """A rule that fired, the `reactant` polymer that it took, and the `polymer` that it left.

    Either is None if there is none. `reading` is that of `polymer`. Where a whole population is
    followed, `state` is what the step left of it. A path opens with a step that has no rule.
    """

    rule: str | None
    backward: bool
    polymer: Polymer | None
    reading: Mapping[str, int] | None = field(hash=False)
    reactant: Polymer | None = None
    state: State | None = field(default=None, hash=False)

    @property
    def label(self) -> str:
        return "start" if self.rule is None else self.rule + " backwards" * self.backward

    def to_dict(self) -> dict[str, Any]:
        data: dict[str, Any] = {
            "rule": self.rule,
            "backward": self.backward,
            "polymer": None if self.polymer is None else str(self.polymer),
            "reading": self.reading,
        }
        if self.state is not None:
            data["reactant"] = None if self.reactant is None else str(self.reactant)
            data["species"] = self.state.species
            data["polymers"] = {str(each): count for each, count in self.state.polymers.items()}
        return data


class Path:
    """A path in the making. An achiral polymer stays the way round that its last step left it."""

    def __init__(
        self, model: Model, start: State | Polymer | None, made_by: int | None = None
    ) -> None:
        self.model, self.program = model, compile_rules(model)[0]
        self.state = start if isinstance(start, State) else None
        first = next(iter(start.polymers), None) if isinstance(start, State) else start
        self.steps = [self._step(made_by, None, first)]
        self._lying = {first: first}

    def fire(self, channel: int, reactant: Polymer | None, product: Polymer | None) -> None:
        reactant = self._lying.get(reactant, reactant)
        if self.model.alphabet.achiral and reactant is not None and product is not None:
            product = self._lying[product] = self._as_left(channel, reactant, product)
        if self.state is not None:
            self.state = self.state.after(self.model.channels[channel].change, reactant, product)
        self.steps.append(self._step(channel, reactant, product))

    def follow(self, graph: Graph, edges: Sequence[int]) -> "Path":
        for edge in edges:
            ends = graph.reactants[edge], graph.products[edge]
            reactant, product = (None if at == DESTROYED else graph.polymers[at] for at in ends)
            self.fire(int(graph.channels[edge]), reactant, product)
        return self

    def _step(self, channel: int | None, reactant: Polymer | None, product: Polymer | None) -> Step:
        reading = None if product is None else self.model.read(product)
        if channel is None:
            return Step(None, False, product, reading, reactant, self.state)
        fired = self.model.channels[channel]
        return Step(fired.name, fired.backward, product, reading, reactant, self.state)

    def _as_left(self, channel: int, reactant: Polymer, product: Polymer) -> Polymer:
        codes = reactant.codes.copy()  # a read-only array would compile the kernels again
        matches = all_matches(self.program, codes)
        matches = matches[self.program.edits[matches & REWRITE_MASK, CHANNEL] == channel]
        products = (
            Polymer(product.alphabet, rewritten(self.program, codes, each)[0], as_given=True)
            for each in matches
        )
        return next(each for each in products if each == product)


def path_from(graph: Graph, state: int) -> Path:
    """A path that opens at a state."""
    if not graph.one_molecule:
        return Path(graph.model, graph.table.state(state))
    made_by = next((channel for channel, root in graph.made.items() if root == state), None)
    return Path(graph.model, graph.polymers[state], made_by)


def path_to(graph: Graph, state: int, onward: Sequence[int] = ()) -> tuple[Step, ...]:
    """A shortest path from a root, and then along the edges `onward`."""
    root, edges = graph.route(int(state))
    return tuple(path_from(graph, root).follow(graph, [*edges, *onward]).steps)
