"""Single histories: the series of the first replicates, and the polymers of the first molecules."""

from collections.abc import Sequence
from math import nan

import numpy as np

from counters import limits
from counters.arrays import Codes, Floats, Ints, as_floats
from counters.engine.systems import Systems
from counters.engine.watch import NOBODY
from counters.model.model import Model
from counters.simulation.population import join, tally
from counters.simulation.questions import Ledger, Questions
from counters.simulation.sampling import Kept, Quantities, names


def require_room_to_keep(
    questions: Questions, systems: Systems, ledger: Ledger | None, samples: float
) -> None:
    """As far as can be told at the start, since polymers may grow."""
    values = questions.kept_replicates * len(names(questions.model))
    limits.require(samples * values, limits.KEPT_VALUES, "values to keep")
    limits.require(samples * questions.kept_molecules, limits.KEPT_POLYMERS, "polymers to keep")
    places = _places(questions, systems, ledger)
    kinds = systems.kinds[places[places != NOBODY]]
    monomers = int((systems.starts[kinds + 1] - systems.starts[kinds]).sum())
    limits.require(samples * monomers, limits.KEPT_MONOMERS, "monomers to keep")


class Keeper:
    def __init__(self, questions: Questions) -> None:
        self._questions, self._monomers = questions, 0
        self._quantities = Quantities(questions.model) if questions.keep else None

    def take(self, stage: Model, shards: Sequence[Systems], ledger: Ledger | None) -> Kept | None:
        if self._quantities is None:
            return None
        systems = join(shards)
        polymers = [
            None if place == NOBODY else _codes_of(systems, place)
            for place in _places(self._questions, systems, ledger).tolist()
        ]
        self._monomers += sum(len(each) for each in polymers if each is not None)
        limits.require(self._monomers, limits.KEPT_MONOMERS, "monomers to keep")
        return Kept(self._series(self._quantities, stage, systems), polymers)

    def _series(self, quantities: Quantities, stage: Model, systems: Systems) -> Floats:
        questions, count = self._questions, self._questions.kept_replicates
        edges = systems.bounds[np.arange(count + 1) * (questions.systems // questions.replicates)]
        replicate = np.repeat(np.arange(count), np.diff(edges))
        kinds = systems.kinds[: edges[-1]]
        present, _ = tally(systems._replace(kinds=kinds))
        seen, rows = quantities.inspect(systems, present), np.searchsorted(present, kinds)

        def total(values: np.ndarray) -> Floats:
            return np.bincount(replicate, values[rows], count).astype(float)

        def mean(values: np.ndarray) -> Floats:
            return total(np.where(seen.resting, as_floats(values), 0)) / total(seen.resting)

        with np.errstate(all="ignore"):
            observed = np.reshape([total(each) for each in seen.observed.T], (-1, count)).T
            species = (
                systems.species[:count] if stage.changing_species else np.empty((count, 0), int)
            )
            derived = quantities.of_replicates(stage, observed.astype(np.int64), species)
            derived |= {name: mean(x) for name, x in quantities.of_polymers(stage, seen).items()}
            levels = {**stage.values, **dict(zip(stage.changing_species, species.T, strict=True))}
            columns = [
                *map(mean, seen.registers.T),
                total(seen.resting) / np.where(np.diff(edges), np.diff(edges), nan),
                *observed.T[: len(stage.observables)],
                *(derived[each.name] for each in stage.derived),
                *(np.broadcast_to(levels[each.name], count) for each in stage.species),
            ]
        return np.array(columns, float).T


def _places(questions: Questions, systems: Systems, ledger: Ledger | None) -> Ints:
    """Where each kept molecule is among them all, or NOBODY."""
    kept = np.arange(questions.kept_molecules)
    if not (ledger and questions.tracked and len(kept)):
        return kept
    each = len(kept) if questions.model.makes_polymers else questions.molecules
    system, owner = np.divmod(kept, each)
    places = ledger.systems.places[system, owner]
    return np.where(places == NOBODY, NOBODY, systems.bounds[system] + places)


def _codes_of(systems: Systems, molecule: int) -> Codes:
    kind = systems.kinds[molecule]
    return systems.codes[systems.starts[kind] : systems.starts[kind + 1]].copy()
