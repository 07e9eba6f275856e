"""The part of a saved run that holds its ledger, lengths, histories and batches."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from attrs import evolve
from xarray import Dataset

from counters.engine.plan import Stop
from counters.engine.watch import NOBODY, Records
from counters.simulation.batches import Edge, Snapshot, summed
from counters.simulation.questions import Ledger
from counters.simulation.sampling import Kept, names
from counters.simulation.state import State

_ABSENT = -1  # the size of an item that is None


def answer_arrays(state: State) -> dict[str, Any]:
    arrays = {"lengths.sizes": _sizes(state.lengths)}
    for part, records in state.ledger._asdict().items() if state.ledger else ():
        arrays |= {f"{part}.{name}": each for name, each in records._asdict().items() if each.size}
    if state.kept:
        polymers = [polymer for each in state.kept for polymer in each.polymers]
        arrays |= _ragged("kept", polymers, np.uint16)
    if state.edges:
        arrays["edges.sums"] = np.array([each.sums for each in state.edges])
        arrays["edges.molecules"] = np.array([each.snapshot.molecules for each in state.edges])
        profiles = [profile for each in state.edges for profile in each.snapshot.profiles]
        arrays |= _ragged("profiles", profiles, float)
    return {
        f"state.{name}": ([f"state.{name}.{axis}" for axis in range(each.ndim)], each)
        for name, each in arrays.items()
    }


def with_answers(state: State, dataset: Dataset) -> State:
    """Raises ValueError if they do not fit the state."""
    questions, samples = state.questions, len(state.times)
    rows = np.stack(
        [np.array(dataset[f"lengths.{each}"], np.int64) for each in ("length", "count")], 1
    )
    ledger, kept, edges = _ledger(state, dataset), [], []
    if questions.keep and samples:
        count, shape = (
            questions.kept_molecules,
            (len(names(state.model)), questions.kept_replicates),
        )
        codes = np.array(dataset["state.kept.items"], np.uint16)
        polymers = _split(codes, dataset["state.kept.sizes"], samples * count)
        series = np.array(dataset["kept.series"], float).reshape(*shape, samples).T
        kept = [Kept(series[at], polymers[at * count :][:count]) for at in range(samples)]
        _require(np.isin(codes, list(state.model.alphabet.monomer)).all())
    if ledger and "state.edges.sums" in dataset:
        sums, count = np.array(dataset["state.edges.sums"], float), len(state.model.profiles)
        items = np.array(dataset["state.profiles.items"], float)
        profiles = _split(items, dataset["state.profiles.sizes"], len(sums) * count)
        for at, molecules in enumerate(dataset["state.edges.molecules"].to_numpy().tolist()):
            edges.append(Edge(sums[at], Snapshot(molecules, tuple(profiles[at * count :][:count]))))
        _require(state.batch_width and sums.shape[1:] == summed(ledger, state.now).shape)
    lengths = _split(rows, dataset["state.lengths.sizes"], samples)
    return evolve(
        state, ledger=ledger, lengths=tuple(lengths), kept=tuple(kept), edges=tuple(edges)
    )


def _ledger(state: State, dataset: Dataset) -> Ledger | None:
    """Kernels do not check indices, so shapes and places are checked here."""
    if not (blank := state.questions.new_ledger()):
        return None

    def read(name: str, like: np.ndarray) -> np.ndarray:
        array = np.array(dataset[f"state.{name}"], like.dtype, order="C") if like.size else like
        _require(array.shape == like.shape)
        return array

    ledger = Ledger(
        *(
            Records(*(read(f"{part}.{name}", like) for name, like in records._asdict().items()))
            for part, records in blank._asdict().items()
        )
    )
    places, molecules = ledger.systems.places, np.diff(state.systems.bounds)
    _require(((places >= NOBODY) & (places < molecules[:, None])).all())
    _require(((ledger.systems.born >= 0) & (ledger.systems.born < 2**62)).all())
    if state.questions.layout.stop == Stop.MOLECULE:  # each molecule has just one owner
        ranks = (places != NOBODY).cumsum(axis=1) - 1
        _require(((places == NOBODY) | (places == ranks)).all())
        _require(((places != NOBODY).sum(axis=1) == molecules).all())
    return ledger


def _sizes(items: Sequence[np.ndarray | None]) -> np.ndarray:
    return np.array([_ABSENT if each is None else len(each) for each in items], np.int64)


def _ragged(name: str, items: Sequence[np.ndarray | None], kind: type) -> dict[str, np.ndarray]:
    joined = np.concatenate([np.empty(0, kind), *(each for each in items if each is not None)])
    return {f"{name}.sizes": _sizes(items), f"{name}.items": joined}


def _split(joined: np.ndarray, stored_sizes: Any, count: int) -> list[Any]:
    sizes = np.array(stored_sizes, np.int64)
    _require(sizes.shape == (count,) and sizes.clip(0).sum() == len(joined))
    parts = np.split(joined, sizes.clip(0).cumsum())
    return [None if size == _ABSENT else part for size, part in zip(sizes, parts, strict=False)]


def _require(sound: Any) -> None:
    if not sound:
        raise ValueError("its records do not fit its population")
