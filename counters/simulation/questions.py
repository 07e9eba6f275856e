"""What a run is asked beyond its means, and the records that it keeps for that."""

from functools import cached_property
from math import floor, inf, ldexp, log2
from typing import NamedTuple

import numpy as np
from attrs import frozen

from counters import limits
from counters.arguments import moment, whole_number
from counters.engine.plan import Layout, Stop
from counters.engine.program import is_coupled
from counters.engine.watch import NOBODY, Records
from counters.errors import CountersError
from counters.language.loading import parse_until
from counters.model.conditions import Condition
from counters.model.model import Model

MANY_SYSTEMS = 16  # from here on, errors come from the spread between systems
_BATCHES, _BATCHES_OF_MANY = 256, 32  # at least, and under twice as many


class Ledger(NamedTuple):
    """The records of each system, and of each replicate if the layout `journals`."""

    systems: Records
    totals: Records

    def copy(self) -> "Ledger":
        return Ledger(*(Records._make(array.copy() for array in each) for each in self))

    def stale(self, averaging_from: float | None = None) -> "Ledger":
        """A copy whose levels will be surveyed, and perhaps integrated anew from a time."""
        ledger = self.copy()
        for records in ledger:
            records.stale[:] = 1
            if averaging_from is not None:
                records.since[:] = averaging_from
                records.integrals[:] = records.firings[:] = 0
        return ledger


@frozen(eq=False)
class Questions:
    """Each of the `replicates` starts with that many `molecules`."""

    model: Model
    replicates: int
    molecules: int
    until: Condition | None = None
    average_from: float | None = None
    keep: int = 0

    @cached_property
    def layout(self) -> Layout:
        return Layout(self.model, self.until, self.average_from is not None, self.molecules)

    @property
    def systems(self) -> int:
        return self.replicates * (1 if is_coupled(self.model) else self.molecules)

    @property
    def kept_replicates(self) -> int:
        return min(self.keep, self.replicates)

    @property
    def kept_molecules(self) -> int:
        """If polymers are made, they are those of the first replicate in order of birth."""
        if self.model.makes_polymers:
            return self.keep
        return min(self.keep, self.replicates * self.molecules)

    @cached_property
    def tracked(self) -> int:
        """How many molecules of each system need a record of their own."""
        if self.layout.stop == Stop.MOLECULE:
            return self.molecules
        if self.model.makes_polymers:
            return self.keep
        destroys = any(
            len(each.reactants.patterns) > len(each.products.patterns)
            for each in self.model.channels
        )
        return min(self.keep, self.molecules) * destroys

    def watches(self, averaging: bool) -> bool:
        """Whether kernels must follow every event."""
        return bool(self.until or self.tracked or averaging)

    def new_ledger(self) -> Ledger | None:
        layout = self.layout
        if not self.watches(layout.averages):
            return None
        levels, channels = len(layout.column), len(self.model.channels)
        each = levels + layout.averages * (2 * levels + channels) + 2 * self.tracked
        limits.require(self.systems * each, limits.RECORDED_VALUES, "values to follow")
        return Ledger(
            self._records(self.systems, levels, channels, self.tracked),
            self._records(self.replicates * layout.journals, len(layout.total_column), 0, 0),
        )

    def _records(self, rows: int, levels: int, channels: int, tracked: int) -> Records:
        averages, owners = self.layout.averages, np.arange(tracked)
        return Records(
            stops=np.full(rows, inf),
            stale=np.ones(rows, np.uint8),
            levels=np.zeros((rows, levels)),
            since=np.zeros((rows, levels * averages)),
            integrals=np.zeros((rows, levels * averages)),
            firings=np.zeros((rows, channels * averages), np.int64),
            born=np.full(rows, self.molecules, np.int64),
            places=np.tile(np.where(owners < self.molecules, owners, NOBODY), (rows, 1)),
            passed=np.full((rows, tracked), inf),
        )

    def stops(self, ledger: Ledger) -> np.ndarray:
        """When each system stopped, or each replicate if it is that which meets the condition."""
        by_replicate = self.layout.shared and self.until and not self.until.each
        return (ledger.totals if by_replicate else ledger.systems).stops

    def batch_width(self, end: float) -> float:
        """A power of two, so that the batches of a longer run are unions of these. Or 0."""
        if self.average_from is None or not self.average_from < end < inf:
            return 0.0
        batches = _BATCHES_OF_MANY if self.replicates >= MANY_SYSTEMS else _BATCHES
        if self.systems >= MANY_SYSTEMS and not self.layout.journals:
            batches = _BATCHES_OF_MANY
        return ldexp(1 / batches, floor(log2(end - self.average_from)))


def new_questions(
    model: Model,
    replicates: int,
    molecules: int,
    until: str | None,
    average_from: float | None,
    keep: int,
) -> Questions:
    """From a public function's arguments."""
    condition = None if until is None else parse_until(model, until)
    if condition and condition.each and not (molecules or model.makes_polymers):
        raise CountersError("the condition is about each polymer, and this run has none")
    return Questions(
        model,
        replicates,
        molecules,
        condition,
        None if average_from is None else moment(average_from, "average from"),
        whole_number(keep, "keep", limit=limits.MOLECULES),
    )
