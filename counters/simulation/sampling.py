"""One sample of a population. Sums are exact integers, so no split among threads can change it."""

from collections.abc import Collection, Sequence
from math import inf, isqrt, nan
from typing import NamedTuple

import numpy as np

from counters.arrays import Ints
from counters.engine.inspection import compile_inspector, inspect
from counters.engine.systems import Systems
from counters.formats.columns import series_columns
from counters.model.model import RESTING, Model
from counters.simulation.population import rows_of


class Sample(NamedTuple):
    """The mean and the sd of each of `names(model)`."""

    means: list[float]
    sds: list[float]


def names(model: Model) -> list[str]:
    """Registers, the resting fraction, observables, and species."""
    labels = list(model.labels.values())
    registers = len(model.reader.registers)
    return [*labels[:registers], RESTING, *labels[registers:]]


def columns_of(keys: Collection[str]) -> dict[str, tuple[str, str]]:
    """Key of `mean` -> the names of its mean and its sd, in a dataset or a CSV file."""
    own = ["time", "rule", "direction", "firings", "param", "params", "polymer", "register"]
    return series_columns(keys, own + [key for key in keys if key.startswith(("final_", "state_"))])


class Census(NamedTuple):
    """One shard's part. `observed` has a row for each replicate from `first_replicate`."""

    molecules: int
    resting: int
    sums: list[int]
    squares: list[int]
    first_replicate: int
    observed: Ints
    species: Ints


class Sampler:
    def __init__(self, model: Model, replicates: int, systems: int) -> None:
        self._model, self._replicates = model, replicates
        self._inspector = compile_inspector(model)
        self._systems_each = max(systems // replicates, 1)

    def census(self, shard: Systems, first_system: int, present: Ints, counts: Ints) -> Census:
        """`present` and `counts` are the shard's `tally`."""
        seen = inspect(self._model, self._inspector, shard.codes, shard.starts, present)
        weights = counts * seen.resting
        first_replicate, begun = divmod(first_system, self._systems_each)
        observed = seen.observed[:0]
        if self._model.observables and len(shard.clocks):
            edges = np.arange(-begun, len(shard.clocks) + self._systems_each, self._systems_each)
            running = np.zeros((len(shard.kinds) + 1, observed.shape[1]), np.int64)
            np.cumsum(seen.observed[rows_of(shard, present)], axis=0, out=running[1:])
            observed = np.diff(running[shard.bounds[edges.clip(0, len(shard.clocks))]], axis=0)
        sums, squares = _power_sums(seen.registers, weights)
        resting = int(weights.sum())
        return Census(
            len(shard.kinds), resting, sums, squares, first_replicate, observed, shard.species
        )

    def combine(self, parts: Sequence[Census], stage: Model) -> Sample:
        """`stage` is the model as it is now, which has the levels that no rule changes."""
        resting = sum(part.resting for part in parts)
        sums = map(sum, zip(*(part.sums for part in parts), strict=True))
        squares = map(sum, zip(*(part.squares for part in parts), strict=True))
        moments = [_moments(resting, *each) for each in zip(sums, squares, strict=True)]
        moments.append(_moments(sum(part.molecules for part in parts), resting, resting))

        if stage.observables:
            observed = np.zeros((self._replicates, len(stage.observables)), np.int64)
            for part in parts:
                observed[part.first_replicate :][: len(part.observed)] += part.observed
            moments += self._over_replicates(observed)
        changing = {}
        if stage.changing_species:
            counts = np.concatenate([part.species for part in parts])
            changing = dict(zip(stage.changing_species, self._over_replicates(counts), strict=True))
        values = stage.values
        moments += [changing.get(each.name, (values[each.name], 0.0)) for each in stage.species]
        return Sample([mean for mean, _ in moments], [sd for _, sd in moments])

    def _over_replicates(self, counts: Ints) -> list[tuple[float, float]]:
        sums, squares = _power_sums(counts, np.ones(self._replicates, np.int64))
        return [_moments(self._replicates, *each) for each in zip(sums, squares, strict=True)]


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
