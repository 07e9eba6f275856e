"""The reaction network of a model, with every reachable polymer as a species of its own."""

import sys
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from attrs import evolve, frozen

from counters import limits
from counters.engine.matcher import DESTROYED
from counters.engine.program import effective_rates
from counters.errors import CountersError, LimitError, ModelError
from counters.export.cases import Cases
from counters.export.document import Request
from counters.model.expressions import Call, Expression, Name, Number
from counters.model.model import Model
from counters.model.monomers import Monomer
from counters.model.readings import Read, Reader
from counters.model.rules import ANY, Channel
from counters.statespace.graph import Graph
from counters.statespace.molecules import joining_rule
from counters.statespace.search import Bound, Search

# With no bound given, the first of these that keeps the network small. None is no bound at all.
_DEFAULT_REACHES = (None, 31, 15, 7, 3, 1)
_SMALL = 10_000


class Reaction(NamedTuple):
    """A channel takes polymer `source` to `target` in `ways` ways, each at the `rate` of a case.

    None stands for no polymer. `constant` is the value of all that, with the constant species.
    """

    channel: Channel
    source: int | None
    target: int | None
    rate: Expression
    ways: float
    constant: float


@frozen
class Network:
    """Polymers are numbered, and `initial` has their counts. Lists go by polymer."""

    labels: list[str]
    initial: dict[int, int]
    reactions: list[Reaction]
    resting: list[bool]
    registers: dict[str, list[int]]
    observed: dict[str, list[int]]
    notes: tuple[str, ...]

    def outputs(self) -> Iterator[tuple[str, list[int]]]:
        """(name, each polymer's share) for the model's observables, and for its readings."""
        yield from self.observed.items()
        yield "resting", list(map(int, self.resting))
        for name, values in self.registers.items():
            if max(map(abs, values), default=0) > sys.float_info.max:
                raise LimitError(f"register {name} is too large for the target's floating point")
            yield f"sum_{name}", values

    def reading(self, polymer: int) -> str:
        """As `n=3, k=1`, or empty if there is none."""
        registers = self.registers.items() if self.resting[polymer] else ()
        return ", ".join(f"{name}={values[polymer]}" for name, values in registers)


def enumerate_network(request: Request) -> Network:
    """A polymer past the bound is left out, with every reaction that leads to it."""
    model = request.model
    if rule := joining_rule(model):
        message = (
            f"rule {rule.name} takes or makes several polymers, and this target lists the states "
            "of one; export to kappa or bngl"
        )
        raise ModelError(message, rule.place)
    by_length = "n" not in model.reader.registers
    measure = "its length" if by_length else "abs(n)"
    graph, bound = _bounded_graph(_reading_length(model) if by_length else model, request, measure)
    kept = np.flatnonzero(~graph.outside)
    polymers = graph.polymers.take(kept)
    initial: dict[int, int] = defaultdict(int)
    for polymer, count in model.population(request.molecules):
        if not (found := polymers.equal_to(polymer)).any():
            raise CountersError(f"max_n = {bound} leaves out an initial polymer, by {measure}")
        initial[int(found.argmax())] += count
    numbers, labels = range(len(polymers)), list(map(polymers.text, range(len(polymers))))
    resting, registers = polymers.resting.tolist(), polymers.registers.T.tolist()
    if by_length:
        readings = [model.read(polymers[at]) if model.reader.lines else {} for at in numbers]
        resting = [each is not None for each in readings]
        registers = [
            [(each or {}).get(name, 0) for each in readings] for name in model.reader.registers
        ]
    observed = polymers.observed.T.tolist()
    cut = f"Truncated: no reaction takes a polymer to where {measure} is over {bound}."
    return Network(
        labels,
        dict(initial),
        list(_reactions(model, graph, kept.tolist())),
        resting,
        registers=dict(zip(model.reader.registers, registers, strict=True)),
        observed=dict(zip((each.name for each in model.observables), observed, strict=True)),
        notes=(cut,) if graph.beyond.any() else (),
    )


def _bounded_graph(model: Model, request: Request, measure: str) -> tuple[Graph, int | None]:
    bound = request.max_n
    if bound is None:
        start = max(
            (abs((model.read(each) or {"n": 0})["n"]) for each, _ in model.initial), default=0
        )
        for reach in _DEFAULT_REACHES:
            bound = reach and start + reach
            if (graph := _explore(model, bound, _SMALL)).complete:
                return graph, bound
    graph = _explore(model, bound, limits.EXPORTED_POLYMERS)
    if not graph.complete:
        raise LimitError(
            f"with {measure} up to {bound:,} the network is past the limit of "
            f"{limits.EXPORTED_POLYMERS:,} polymers, or they are too long; lower max_n, "
            "or export to kappa or bngl, which enumerate nothing"
        )
    return graph, bound


def _explore(model: Model, max_n: int | None, max_states: int) -> Graph:
    roots = [polymer for polymer, _ in model.population() or model.initial]
    bound = None if max_n is None else Bound(-max_n, max_n)
    return Search(model, roots, max_states=max_states, bound=bound).exhaust()


def _reading_length(model: Model) -> Model:
    """The same rules, with a polymer's length as its register n."""
    lines = []
    for kind in model.alphabet.kinds:
        place = kind.place
        one_more = Expression((Name("n", place), Number(1, place), Call("+", 2, place)), place)
        for direction in kind.directions:
            monomer = Monomer(kind.name, (ANY,) * len(kind.fields), direction)
            lines.append(Read(monomer, (("n", one_more),), none=False))
    return evolve(model, reader=Reader(model.alphabet, tuple(lines)))


def _reactions(model: Model, graph: Graph, kept: list[int]) -> Iterator[Reaction]:
    """Those that change something, and whose rate is not zero."""
    rates = effective_rates(model)
    ways: dict[tuple[int, int, int], float] = defaultdict(float)
    for index, channel in enumerate(model.channels):
        if not channel.reactants.patterns and rates[index]:
            ways[DESTROYED, index, graph.made.get(index, DESTROYED)] = 1
    edges = (graph.sources, graph.channels, graph.targets, graph.rates)
    for source, index, target, rate in zip(*(each.tolist() for each in edges), strict=True):
        ways[source, index, target] += rate / rates[index]
    numbers = {DESTROYED: None} | {state: number for number, state in enumerate(kept)}
    cases = {at: Cases(model, at) for at, each in enumerate(model.channels) if each.rate_varies}
    for (source, index, target), count in ways.items():
        channel = model.channels[index]
        acts = source != target or any(name in channel.change for name in model.changing_species)
        if acts and target in numbers:
            found = [(channel.rate, count, count * rates[index])]
            if index in cases:
                ends = (None if at == DESTROYED else graph.polymers[at] for at in (source, target))
                found = cases[index].between(*ends)
            yield from (Reaction(channel, numbers[source], numbers[target], *x) for x in found)
