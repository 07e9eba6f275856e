"""What a kernel must follow, event by event, to stop on a condition or to take time averages.

The *measure* of a polymer is a row of numbers: 1, whether it rests, its registers and its counts of
patterns. A system's *tallies* are the sum of its molecules' measures. An event changes them by the
measure of its product less that of its reactant.

If every column is a weighted count of windows, the parts of a polymer far from an edit cancel, and
only the few symbols around it are measured. Otherwise the whole polymer is.
"""

from collections.abc import Hashable, Sequence
from enum import IntEnum, auto
from functools import cached_property
from typing import NamedTuple

import numpy as np
from attrs import evolve, frozen

from counters import limits
from counters.arrays import Floats, Ints
from counters.engine import formulas
from counters.engine.automaton import Automaton, build_automaton, spell
from counters.engine.formulas import Formulas, Source, compile_formulas
from counters.engine.inspection import Inspector, compile_inspector
from counters.engine.program import is_coupled
from counters.model.conditions import CONSTANT, REGISTER, SPECIES, Condition, Derived, Formula
from counters.model.expressions import Call, Name
from counters.model.grounding import Window, ground_pattern
from counters.model.model import Model
from counters.model.rules import Pattern

MOLECULES, RESTING = range(2)  # the first columns of a measure
_RESTS = "(rests)"  # a term that no model can name


class Stop(IntEnum):
    """What a condition is judged on, and what stops when it is met."""

    NEVER = auto()
    SYSTEM = auto()  # the system's tallies; the system
    MOLECULE = auto()  # each molecule; that molecule
    FIRST = auto()  # each molecule; the system


class Plan(NamedTuple):
    """The tables of a `Layout`, for one stage of a run.

    The automaton's window w adds `weights[w]` to column `columns[w]` of a measure. `reach` symbols
    on each side of an edit are measured. If `reads`, register r goes in column `registers[r]`,
    unless that is negative, and the first `molecule_formulas` formulas go in the last columns.
    The next `system_formulas` are averaged, and the one after those is the condition.
    `rejudges[channel]` says that the channel changes a species in a condition on molecules.
    """

    automaton: Automaton
    columns: Ints
    weights: Floats
    width: int
    reach: int
    reads: bool
    inspector: Inspector
    registers: Ints
    formulas: Formulas
    molecule_formulas: int
    system_formulas: int
    stop: int  # a Stop, which as such would make numba slow to tell the type of a plan
    rejudges: Ints
    averages: bool


@frozen(eq=False)
class Layout:
    """The columns of a run's records. `molecules` is how many a replicate starts with."""

    model: Model
    until: Condition | None
    averages: bool
    molecules: int

    @cached_property
    def shared(self) -> bool:
        """Whether a replicate is not one system, so that its totals come from a journal."""
        return not is_coupled(self.model) and self.molecules != 1

    @cached_property
    def journals(self) -> bool:
        return self.shared and bool(self._of_population or (self.until and not self.until.each))

    @cached_property
    def stop(self) -> Stop:
        if self.until is None or (self.shared and not self.until.each):
            return Stop.NEVER
        if self.until.each and is_coupled(self.model):
            return Stop.MOLECULE if self.model.stops_molecules(self.until) else Stop.FIRST
        return Stop.SYSTEM

    @cached_property
    def column(self) -> dict[Hashable, int]:
        """A pattern or a key of `Model.labels` -> its place among a system's levels."""
        model, keys = self.model, [*self._measured]
        if self.averages:
            keys += [("species", name) for name in model.changing_species]
        keys += [("derived", each.name) for each in self._of_system]
        return {key: at for at, key in enumerate(keys)}

    @cached_property
    def total_column(self) -> dict[Hashable, int]:
        """Likewise among the levels of a replicate, if it `journals`."""
        keys = [*self._measured, *(("derived", each.name) for each in self._of_population)]
        return {key: at for at, key in enumerate(keys)} if self.journals else {}

    def plan(self, stage: Model) -> Plan:
        windows = [(Window((), False, True), column, 1) for column in (MOLECULES, RESTING)]
        for pattern in self._patterns:
            at = self.column[pattern]
            windows += [(each, at, 1) for each in ground_pattern(stage.alphabet, pattern)]
        for name in () if self._reads else self._registers:
            at, steps = self.column[REGISTER, name], stage.reader.increments(name) or {}
            windows += [(Window((code,), True, True), at, step) for code, step in steps.items()]
        local = not self._reads and self.stop in (Stop.NEVER, Stop.SYSTEM)
        widest = max(len(spell(window, stage.alphabet)) for window, _, _ in windows)
        named = set(self.until.names(SPECIES) if self.until and self.until.each else ())
        return Plan(
            build_automaton(stage.alphabet, [window for window, _, _ in windows]),
            columns=np.array([column for _, column, _ in windows], np.int64),
            weights=np.array([weight for _, _, weight in windows], float),
            width=len(self._measured),
            reach=widest - 1 if local else limits.MONOMERS,
            reads=self._reads,
            inspector=compile_inspector(stage),
            registers=np.array(
                [self.column.get((REGISTER, name), -1) for name in stage.reader.registers], np.int64
            ),
            formulas=self._compiled(stage, [*self._of_molecule, *self._of_system]),
            molecule_formulas=len(self._of_molecule),
            system_formulas=len(self._of_system),
            stop=int(self.stop),
            rejudges=np.array([bool(named & {*each.change}) for each in stage.channels], np.uint8),
            averages=self.averages,
        )

    def total_plan(self, stage: Model) -> Plan:
        """For the totals of replicates, if it `journals`."""
        return self.plan(stage)._replace(
            formulas=self._compiled(stage, self._of_population),
            molecule_formulas=0,
            system_formulas=len(self._of_population),
            stop=int(Stop.SYSTEM if self.until and not self.until.each else Stop.NEVER),
        )

    @cached_property
    def _derived(self) -> Sequence[Derived]:
        return self.model.derived if self.averages else ()

    @cached_property
    def _of_population(self) -> list[Derived]:
        return [each for each in self._derived if not each.formula.each]

    @cached_property
    def _of_molecule(self) -> list[Derived]:
        """Unless polymers are read anyway, a system is one molecule and has these formulas."""
        return [each for each in self._derived if each.formula.each and self._reads]

    @cached_property
    def _of_system(self) -> list[Derived]:
        return [
            each
            for each in self._derived
            if not (self._reads if each.formula.each else self.shared)
        ]

    @cached_property
    def _formulas(self) -> list[Formula]:
        return [*(each.formula for each in self._derived), *filter(None, [self.until])]

    @cached_property
    def _registers(self) -> Sequence[str]:
        if self.averages or not self.until:
            return self.model.reader.registers * self.averages
        return self.until.names(REGISTER)

    @cached_property
    def _patterns(self) -> list[Pattern]:
        patterns = [each.pattern for each in self.model.observables] * self.averages
        patterns += [term.pattern for each in self._formulas for term in each.terms if term.pattern]
        return list(dict.fromkeys(patterns))

    @cached_property
    def _reads(self) -> bool:
        """Whether the columns need a polymer's reading, and are not all counts of windows."""
        reader = self.model.reader
        if (self.averages or self._registers) and reader.script.unreadable:
            return True
        if is_coupled(self.model) and any(each.formula.each for each in self._derived):
            return True
        return any(reader.increments(name) is None for name in self._registers)

    @cached_property
    def _measured(self) -> list[Hashable]:
        keys: list[Hashable] = [MOLECULES, RESTING, *self._patterns]
        keys += [(REGISTER, name) for name in self._registers]
        return keys + [("derived", each.name) for each in self._of_molecule]

    def _compiled(self, stage: Model, averaged: Sequence[Derived]) -> Formulas:
        code = [(each.formula.expression, self._sources(stage, each.formula)) for each in averaged]
        if until := self.until:
            expression, sources = until.expression, self._sources(stage, until)
            if until.names(REGISTER):
                guard = Name(_RESTS, expression.place), Call("and", 2, expression.place)
                expression = evolve(expression, steps=expression.steps + guard)
            code.append((expression, sources | {_RESTS: (formulas.TALLY, RESTING)}))
        return compile_formulas(code)

    def _sources(self, stage: Model, formula: Formula) -> dict[str, Source]:
        sources: dict[str, Source] = {}
        for name, kind, pattern in formula.terms:
            if kind == CONSTANT:
                sources[name] = formulas.NUMBER, stage.values[name]
            elif kind == SPECIES:
                sources[name] = formulas.SPECIES, stage.changing_species.index(name)
            else:
                sources[name] = formulas.TALLY, self.column[pattern or (kind, name)]
        return sources
