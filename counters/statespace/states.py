"""States and their polymers as tables, apart from the search that found them."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from attrs import evolve, frozen
from numpy.typing import NDArray
from scipy.sparse import csr_array

from counters.arrays import Bools, Codes, Floats, Ints
from counters.engine.inspection import INTERMEDIATE, TOO_LARGE, pattern_automaton
from counters.engine.pool import gather
from counters.model.conditions import REGISTER, SPECIES, Condition, Formula
from counters.model.model import Model
from counters.model.polymer import Polymer, write_runs
from counters.model.rules import Pattern
from counters.statespace.readings import count_windows
from counters.statespace.runs import codes_of, lengths_of, packed_of, pairs_of, spell_all


class State(NamedTuple):
    """Polymer -> count, and the counts of the species that change."""

    polymers: dict[Polymer, int]
    species: dict[str, int]

    def __str__(self) -> str:
        """As one side of a rule."""
        return _side([*self.species.items(), *self.polymers.items()])

    def after(
        self, change: Mapping[str, int], reactants: Iterable[Polymer], products: Iterable[Polymer]
    ) -> "State":
        """With species changed by those amounts, and the products in place of the reactants."""
        polymers = dict(self.polymers)
        for side, amount in (reactants, -1), (products, 1):
            for polymer in side:
                if count := polymers.pop(polymer, 0) + amount:
                    polymers[polymer] = count
        return State(polymers, {name: n + change.get(name, 0) for name, n in self.species.items()})

    def counts(self) -> Ints:
        """As a root of a `Search` over its polymers."""
        return np.array([[*self.species.values(), *self.polymers.values()]], np.int64)


def initial_state(model: Model, population: Iterable[tuple[Polymer, int]]) -> State:
    polymers: dict[Polymer, int] = {}
    for polymer, count in population:
        polymers[polymer] = polymers.get(polymer, 0) + count
    values = model.values
    return State(polymers, {name: int(values[name]) for name in model.changing_species})


def formula_of(model: Model, name: str) -> Formula:
    return next(each.formula for each in model.derived if each.name == name)


def of_polymers(model: Model, kind: str, name: str) -> bool:
    """Whether one of `Model.labels` is averaged over the polymers that have a reading."""
    return kind == "register" or (kind == "derived" and formula_of(model, name).each)


def _side(counts: Iterable[tuple[object, int]]) -> str:
    terms = [f"{each}" if count == 1 else f"{count} {each}" for each, count in counts if count]
    return " + ".join(terms) or "0"


@frozen(eq=False, repr=False)
class Polymers:
    """Polymer i has the runs `packed[starts[i] : starts[i + 1]]`, in canonical orientation.

    `statuses` and `words` are as the kernel read them: it cannot hold a reading past 61 bits.
    """

    model: Model
    packed: Codes
    starts: Ints
    statuses: Ints
    words: Ints

    def __len__(self) -> int:
        return len(self.statuses)

    def __getitem__(self, number: int) -> Polymer:
        return Polymer(self.model.alphabet, codes_of(self._packed(number)))

    def text(self, number: int) -> str:
        """`str` of a polymer, without ever spelling a long one out."""
        return write_runs(self.model.alphabet, pairs_of(self._packed(number)))

    @cached_property
    def lengths(self) -> Ints:
        return lengths_of(self.packed, self.starts)

    def spelled(self) -> tuple[Codes, Ints]:
        """(codes, starts) of the monomers of them all."""
        starts = np.append(0, self.lengths.cumsum())
        codes = np.empty(starts[-1], np.uint16)
        spell_all(self.packed, self.starts, codes)
        return codes, starts

    def equal_to(self, polymer: Polymer) -> Bools:
        wanted = packed_of(polymer.canonical, self.model.alphabet.size)
        found = np.diff(self.starts) == len(wanted)
        numbers = np.flatnonzero(found)
        packed = gather(self.packed, self.starts, numbers)[0].reshape(-1, len(wanted))
        found[numbers] = (packed == wanted).all(axis=1)
        return found

    def _packed(self, number: int) -> Codes:
        return self.packed[self.starts[number] : self.starts[number + 1]]

    @cached_property
    def resting(self) -> Bools:
        return self.statuses != INTERMEDIATE

    @cached_property
    def registers(self) -> NDArray[Any]:
        """A row for each polymer, of Python integers if any is large; 0 for an intermediate."""
        large = np.flatnonzero(self.statuses == TOO_LARGE)
        registers = self.words.astype(object) if len(large) else self.words
        for number in large[::-1]:  # the last is likeliest to be past the limit
            registers[number] = list((self.model.read(self[number]) or {}).values())
        return registers

    def register(self, name: str) -> NDArray[Any]:
        return self.registers[:, self.model.reader.registers.index(name)]

    def reading(self, number: int) -> dict[str, int] | None:
        if self.statuses[number] == TOO_LARGE:
            return self.model.read(self[number])
        values = zip(self.model.reader.registers, self.words[number].tolist(), strict=True)
        return dict(values) if self.resting[number] else None

    @cached_property
    def observed(self) -> Ints:
        """A row for each polymer, and a column for each `observe` line."""
        return self.count([each.pattern for each in self.model.observables])

    def count(self, patterns: Sequence[Pattern]) -> Ints:
        """A row for each polymer, and a column for each pattern."""
        if not patterns:
            return np.zeros((len(self), 0), np.int64)
        automaton = pattern_automaton(self.model.alphabet, patterns)
        return count_windows(automaton, len(patterns), self.packed, self.starts)

    def take(self, numbers: Ints) -> "Polymers":
        packed, starts = gather(self.packed, self.starts, numbers.astype(np.int64))
        return Polymers(self.model, packed, starts, self.statuses[numbers], self.words[numbers])


@frozen(eq=False, repr=False)
class StateTable:
    """`members[state, polymer]` counts polymers, and `species[state]` the species followed."""

    polymers: Polymers
    species: Ints
    members: csr_array

    def __len__(self) -> int:
        return len(self.species)

    @property
    def model(self) -> Model:
        return self.polymers.model

    def state(self, index: int) -> State:
        members = self.members
        held = slice(members.indptr[index], members.indptr[index + 1])
        polymers = [self.polymers[number] for number in members.indices[held]]
        return State(
            dict(zip(polymers, members.data[held].tolist(), strict=True)),
            dict(zip(self.model.changing_species, self.species[index].tolist(), strict=False)),
        )

    def texts(self) -> list[str]:
        """`str` of every state."""
        names, members = self.model.changing_species, self.members
        polymers = list(map(self.polymers.text, range(len(self.polymers))))
        held = list(
            zip([polymers[at] for at in members.indices], members.data.tolist(), strict=True)
        )
        return [
            _side([*zip(names, counts, strict=False), *held[first:last]])
            for counts, (first, last) in zip(
                self.species.tolist(), pairwise(members.indptr.tolist()), strict=True
            )
        ]

    def resting_weights(self, probability: Floats) -> Floats:
        """The mean number of each polymer that has a reading."""
        return (probability @ self.members)[self.polymers.resting]

    def values(self, kind: str, name: str) -> NDArray[Any]:
        """A value for each polymer that has a reading if `of_polymers`, or else for each state."""
        model, polymers = self.model, self.polymers
        if kind == "derived":
            formula = formula_of(model, name)
            if formula.each:  # it names no species, so any state will do
                resting = np.flatnonzero(polymers.resting)
                return self.evaluate(formula, np.zeros_like(resting), resting)
            return self.evaluate(formula, np.arange(len(self)))
        if kind == "register":
            return polymers.register(name)[polymers.resting]
        if kind == "observe":
            column = [each.name for each in model.observables].index(name)
            return self.members @ polymers.observed[:, column]
        if name in model.changing_species:
            return self.species[:, model.changing_species.index(name)]
        return np.broadcast_to(model.values[name], len(self))

    @property
    def entries(self) -> tuple[Ints, Ints]:
        """(states, polymers), with a pair for each kind of polymer in each state."""
        members = self.members
        return np.repeat(np.arange(len(self)), np.diff(members.indptr)), members.indices

    def terms(self, condition: Formula, states: Ints, polymers: Ints | None) -> dict[str, Any]:
        """The value of each term in those states, or for those of their `polymers`."""
        patterns = {term.name: term.pattern for term in condition.terms if term.pattern}
        counts = self.polymers.count(list(patterns.values()))
        counts = (self.members @ counts)[states] if polymers is None else counts[polymers]
        values = dict(zip(patterns, counts.T, strict=True))
        for name in condition.names(REGISTER):
            values[name] = self.polymers.register(name)[polymers]
        for name in condition.names(SPECIES):
            values[name] = self.values(SPECIES, name)[states]
        return values

    def evaluate(self, formula: Formula, states: Ints, polymers: Ints | None = None) -> Floats:
        constants = formula.constants(self.model.values)
        return formula.values(self.terms(formula, states, polymers) | constants, len(states))

    def meets(self, condition: Condition, states: Ints, polymers: Ints | None = None) -> Bools:
        return self.evaluate(condition, states, polymers) != 0

    def entries_meeting(self, until: Condition) -> Bools:
        """Which `entries` meet a condition on one molecule. Registers pass over intermediates."""
        states, polymers = self.entries
        judged = self.polymers.resting[polymers] | (not until.names(REGISTER))
        return judged & self.meets(until, states, polymers)

    def progress(self, until: Condition) -> tuple[Floats, Floats]:
        """By state, how many are running and how many have stopped: molecules, or populations."""
        if until.each:
            met = self.members.data * self.entries_meeting(until)
            stopped = np.bincount(self.entries[0], met, len(self)).astype(float)
            if self.model.stops_molecules(until):
                return self.members.sum(axis=1) - stopped, stopped
        else:
            stopped = self.evaluate(until, np.arange(len(self)))
        return 1.0 * (stopped == 0), 1.0 * (stopped != 0)

    def take(self, states: Ints) -> "StateTable":
        """Those states, in that order, with only the polymers that they hold."""
        members, present = self.members[states], np.zeros(len(self.polymers), bool)
        present[members.indices] = True
        columns = (present.cumsum(dtype=np.int32) - 1)[members.indices]
        shape = len(states), int(present.sum())
        return evolve(
            self,
            polymers=self.polymers.take(np.flatnonzero(present)),
            species=self.species[states],
            members=csr_array((members.data, columns, members.indptr), shape=shape),
        )
