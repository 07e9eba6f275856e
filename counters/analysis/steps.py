"""Paths through the rewrites, as users see them."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

from attrs import field, frozen

from counters.analysis.firings import Firing, Splicer
from counters.engine.matcher import all_matches, rewritten
from counters.engine.program import CHANNEL, REWRITE_MASK, Program, compile_rules
from counters.model.model import Model
from counters.model.polymer import Polymer
from counters.statespace.graph import Graph
from counters.statespace.states import State


@frozen
class Step:
    """A rule that fired, the `reactants` that it took, and the `products` that it left.

    These are polymers, in the rule's order, and `readings` has one for each product. `reactant`,
    `polymer` and `reading` are the first of each, or None. Where a whole population is followed,
    `state` is what the step left of it. A path opens with a step that has no rule.
    """

    rule: str | None
    backward: bool
    polymer: Polymer | None
    reading: Mapping[str, int] | None = field(hash=False)
    reactant: Polymer | None = None
    state: State | None = field(default=None, hash=False)
    reactants: tuple[Polymer, ...] = ()
    products: tuple[Polymer, ...] = ()
    readings: tuple[Mapping[str, int] | None, ...] = field(default=(), hash=False)
    windows: tuple[range, ...] = field(default=(), repr=False)  # those of a `Firing`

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
            data["reactants"] = list(map(str, self.reactants))
            data["products"] = list(map(str, self.products))
            data["readings"] = list(self.readings)
            data["species"] = self.state.species
            data["polymers"] = {str(each): count for each, count in self.state.polymers.items()}
        return data


class Path:
    """A path in the making. An achiral polymer stays the way round that its last step left it."""

    def __init__(
        self, model: Model, start: State | Polymer | None, made_by: int | None = None
    ) -> None:
        self.model, self.state = model, start if isinstance(start, State) else None
        first = tuple(start.polymers)[:1] if isinstance(start, State) else _some(start)
        self.steps = [self._step(made_by, (), first)]
        self._lying = {each: each for each in first}

    @cached_property
    def program(self) -> Program:
        return compile_rules(self.model)[0]

    @cached_property
    def splicer(self) -> Splicer:
        return Splicer(self.model)

    def as_lying(self, polymer: Polymer) -> Polymer:
        return self._lying.get(polymer, polymer)

    def fire(self, channel: int, reactant: Polymer | None, product: Polymer | None) -> None:
        """Add a step that takes and leaves at most one polymer."""
        self._react(channel, _some(reactant), _some(product))

    def splice(self, firing: Firing) -> None:
        if self.model.alphabet.achiral and firing.reactants:
            self._lying.update({each: each for each in firing.products})
        if self.state is not None:
            change = self.model.channels[firing.channel].change
            self.state = self.state.after(change, firing.reactants, firing.products)
        self.steps.append(self._step(*firing))

    def follow(self, graph: Graph, edges: Sequence[int]) -> "Path":
        for edge in edges:
            sides = (tuple(graph.polymers[at] for at in side) for side in graph.sides(edge))
            self._react(int(graph.channels[edge]), *sides)
        return self

    def _react(
        self, channel: int, reactants: tuple[Polymer, ...], products: tuple[Polymer, ...]
    ) -> None:
        reactants = tuple(map(self.as_lying, reactants))
        if self.model.splices:
            self.splice(self.splicer.find(channel, reactants, products))
            return
        if self.model.alphabet.achiral and reactants and products:
            products = (self._as_left(channel, reactants[0], products[0]),)
        self.splice(Firing(channel, reactants, products, ()))

    def _step(
        self,
        channel: int | None,
        reactants: tuple[Polymer, ...],
        products: tuple[Polymer, ...],
        windows: tuple[range, ...] = (),
    ) -> Step:
        fired = None if channel is None else self.model.channels[channel]
        rule, backward = (fired.name, fired.backward) if fired else (None, False)
        readings = tuple(map(self.model.read, products))
        firsts = next(iter(products), None), next(iter(readings), None), next(iter(reactants), None)
        return Step(rule, backward, *firsts, self.state, reactants, products, readings, windows)

    def _as_left(self, channel: int, reactant: Polymer, product: Polymer) -> Polymer:
        codes = reactant.codes.copy()  # a read-only array would compile the kernels again
        matches = all_matches(self.program, codes)
        matches = matches[self.program.edits[matches & REWRITE_MASK, CHANNEL] == channel]
        products = (
            Polymer(product.alphabet, rewritten(self.program, codes, each)[0], as_given=True)
            for each in matches
        )
        return next(each for each in products if each == product)


def _some(polymer: Polymer | None) -> tuple[Polymer, ...]:
    return () if polymer is None else (polymer,)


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
