"""One sample of a population. Sums are exact or in order, so no split among threads changes it."""

from collections.abc import Collection, Iterable, Sequence
from math import inf, isqrt, nan
from typing import Any, NamedTuple

import numpy as np

from counters.arrays import Codes, Floats, Ints
from counters.engine.inspection import Inspection, compile_inspector, inspect
from counters.engine.systems import Systems
from counters.formats.columns import series_columns
from counters.model.conditions import CONSTANT
from counters.model.model import RESTING, Model
from counters.simulation.population import rows_of
from counters.simulation.questions import Questions


class Kept(NamedTuple):
    """A row of `names(model)` for each kept replicate; each kept molecule, or None if absent."""

    series: Floats
    polymers: list[Codes | None]


class Sample(NamedTuple):
    """The mean and the sd of each of `names(model)`. `lengths` has rows of (length, count)."""

    means: list[float]
    sds: list[float]
    lengths: Ints | None
    kept: Kept | None = None


def names(model: Model) -> list[str]:
    """Registers, the resting fraction, observables, and species."""
    labels = list(model.labels.values())
    registers = len(model.reader.registers)
    return [*labels[:registers], RESTING, *labels[registers:]]


def shown_names(model: Model, changed: Iterable[str] = ()) -> list[str]:
    """Those that can vary, given the params and species that are `changed` from outside."""
    moving = {*model.changing_species, *changed}
    hidden = {
        model.labels["species", each.name] for each in model.species if each.name not in moving
    }
    if not model.reader.script.unreadable:
        hidden.add(RESTING)
    return [name for name in names(model) if name not in hidden]


def columns_of(keys: Collection[str]) -> dict[str, tuple[str, str]]:
    """Key of `mean` -> the names of its mean and its sd, in a dataset or a CSV file."""
    own = ["time", "rule", "direction", "firings", "param", "params", "polymer", "register"]
    return series_columns(keys, own + [key for key in keys if key.startswith(("final_", "state_"))])


class Census(NamedTuple):
    """One shard's part. `observed` has a row for each replicate from `first_replicate`.

    `derived` and `lengths` have (values, how many molecules have each).
    """

    molecules: int
    resting: int
    sums: list[int]
    squares: list[int]
    first_replicate: int
    observed: Ints
    species: Ints
    derived: dict[str, tuple[Floats, Ints]]
    lengths: tuple[Ints, Ints]


class Quantities:
    """Turns counts of `patterns` and readings into the values of a model's `observe` lines."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self.patterns = [each.pattern for each in model.observables]
        terms = (term for each in model.derived for term in each.formula.terms)
        self.patterns += dict.fromkeys(term.pattern for term in terms if term.pattern)
        self._inspector = compile_inspector(model, self.patterns)

    def inspect(self, systems: Systems, kinds: Ints) -> Inspection:
        return inspect(self._model, self._inspector, systems.codes, systems.starts, kinds)

    def of_polymers(self, stage: Model, seen: Inspection) -> dict[str, Floats]:
        """The expressions that name a register, for each polymer."""
        registers = dict(zip(stage.reader.registers, seen.registers.T, strict=True))
        return self._derived(stage, True, seen.observed, registers)

    def of_replicates(self, stage: Model, observed: Ints, species: Ints) -> dict[str, Floats]:
        counts = dict(zip(stage.changing_species, species.T, strict=True))
        return self._derived(stage, False, observed, counts)

    def _derived(
        self, stage: Model, each: bool, observed: Ints, others: dict[str, Any]
    ) -> dict[str, Floats]:
        found = {}
        for name, formula in ((line.name, line.formula) for line in stage.derived):
            if formula.each == each:
                values: dict[str, Any] = formula.constants(stage.values)
                for term, kind, pattern in formula.terms:
                    if pattern:
                        values[term] = observed[:, self.patterns.index(pattern)]
                    elif kind != CONSTANT:
                        values[term] = others[term]
                found[name] = formula.values(values, len(observed))
        return found


class Sampler:
    def __init__(self, questions: Questions) -> None:
        self._replicates, self._quantities = questions.replicates, Quantities(questions.model)
        self._systems_each = max(questions.systems // questions.replicates, 1)

    def census(
        self, stage: Model, shard: Systems, first_system: int, present: Ints, counts: Ints
    ) -> Census:
        """`present` and `counts` are the shard's `tally`."""
        seen = self._quantities.inspect(shard, present)
        weights = counts * seen.resting
        first_replicate, begun = divmod(first_system, self._systems_each)
        observed = seen.observed[:0]
        if observed.shape[1] and len(shard.clocks):
            edges = np.arange(-begun, len(shard.clocks) + self._systems_each, self._systems_each)
            running = np.zeros((len(shard.kinds) + 1, observed.shape[1]), np.int64)
            np.cumsum(seen.observed[rows_of(shard, present)], axis=0, out=running[1:])
            observed = np.diff(running[shard.bounds[edges.clip(0, len(shard.clocks))]], axis=0)
        derived = self._quantities.of_polymers(stage, seen) if stage.derived else {}
        return Census(
            len(shard.kinds),
            int(weights.sum()),
            *_power_sums(seen.registers, weights),
            first_replicate,
            observed,
            shard.species,
            {name: (each[seen.resting], counts[seen.resting]) for name, each in derived.items()},
            (shard.starts[present + 1] - shard.starts[present], counts),
        )

    def combine(self, parts: Sequence[Census], stage: Model) -> Sample:
        """`stage` is the model as it is now, which has the levels that no rule changes."""
        resting = sum(part.resting for part in parts)
        sums = map(sum, zip(*(part.sums for part in parts), strict=True))
        squares = map(sum, zip(*(part.squares for part in parts), strict=True))
        moments = [_moments(resting, *each) for each in zip(sums, squares, strict=True)]
        moments.append(_moments(sum(part.molecules for part in parts), resting, resting))

        observed = np.zeros((self._replicates, len(self._quantities.patterns)), np.int64)
        for part in parts if observed.size else ():
            observed[part.first_replicate :][: len(part.observed)] += part.observed
        if stage.observables:
            moments += self._over_replicates(observed[:, : len(stage.observables)])
        counts, changing = observed[:, :0], {}
        if stage.changing_species:
            counts = np.concatenate([part.species for part in parts])
            changing = dict(zip(stage.changing_species, self._over_replicates(counts), strict=True))
        whole = self._quantities.of_replicates(stage, observed, counts) if stage.derived else {}
        for line in stage.derived:
            if line.formula.each:
                found = _merged([part.derived[line.name] for part in parts])
            else:
                found = np.unique(whole[line.name], return_counts=True)
            moments.append(_real_moments(*found))
        values = stage.values
        moments += [changing.get(each.name, (values[each.name], 0.0)) for each in stage.species]
        lengths = np.array(_merged([part.lengths for part in parts])).T
        return Sample([mean for mean, _ in moments], [sd for _, sd in moments], lengths)

    def _over_replicates(self, counts: Ints) -> list[tuple[float, float]]:
        sums, squares = _power_sums(counts, np.ones(self._replicates, np.int64))
        return [_moments(self._replicates, *each) for each in zip(sums, squares, strict=True)]


def _merged(parts: Sequence[tuple[np.ndarray, Ints]]) -> tuple[np.ndarray, Ints]:
    """The distinct values in order, and the total count of each."""
    values, counts = (np.concatenate(each) for each in zip(*parts, strict=True))
    if not len(values):
        return values, counts
    if values.dtype.kind == "i" and values.max() < 1000 + len(values):
        totals = np.bincount(values, counts).astype(np.int64)
        return (distinct := totals.nonzero()[0]), totals[distinct]
    distinct, places = np.unique(values, return_inverse=True)
    return distinct, np.bincount(places, counts).astype(np.int64)


def _real_moments(values: Floats, counts: Ints) -> tuple[float, float]:
    if not len(values):
        return nan, nan
    shares = counts / counts.sum()
    with np.errstate(all="ignore"):
        mean = float((values * shares).cumsum()[-1])  # in order, so alike on any processor
        return mean, float(np.sqrt(((values - mean) ** 2 * shares).cumsum()[-1]))


def _power_sums(values: np.ndarray, weights: Ints) -> tuple[list[int], list[int]]:
    """The weighted sum of each column, and of its squares."""
    largest = int(abs(values).max(initial=0))
    if largest**2 * int(weights.sum()) >= 2**63:
        values, weights = values.astype(object), weights.astype(object)
    return (weights @ values).tolist(), (weights @ (values * values)).tolist()


def _moments(count: int, total: int, squares: int) -> tuple[float, float]:
    if not count:
        return nan, nan
    spread = isqrt((count * squares - total * total) << 128)
    return _ratio(total, count), _ratio(spread, count << 64)


def _ratio(numerator: int, denominator: int) -> float:
    try:
        return numerator / denominator
    except OverflowError:
        return inf if numerator > 0 else -inf
