"""What a run has integrated by each edge of its batches, and its profiles there."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from counters.arrays import Floats
from counters.engine.inspection import profile_sums
from counters.engine.systems import Systems
from counters.engine.watch import Records
from counters.model.model import Model
from counters.simulation.population import tally
from counters.simulation.questions import Ledger


class Snapshot(NamedTuple):
    """How many molecules there are, and for each profile their matches by position."""

    molecules: int
    profiles: tuple[Floats, ...]


class Edge(NamedTuple):
    """`sums` has the columns of `integrated`, for the systems and then for the totals."""

    sums: Floats
    snapshot: Snapshot


def take_edge(model: Model, shards: Sequence[Systems], ledger: Ledger, time: float) -> Edge:
    return Edge(summed(ledger, time), take_snapshot(model, shards))


def integrated(records: Records, time: float) -> Floats:
    """For each row, the integral of each level up to a time, and then the firings."""
    with np.errstate(all="ignore"):
        last = np.where(time > records.since, records.levels * (time - records.since), 0)
        return np.hstack([records.integrals + last, records.firings])


def summed(ledger: Ledger, time: float) -> Floats:
    with np.errstate(all="ignore"):
        return np.concatenate([integrated(each, time).sum(axis=0) for each in ledger])


def take_snapshot(model: Model, shards: Sequence[Systems]) -> Snapshot:
    parts = []
    for shard in shards if model.profiles else ():
        present, counts = tally(shard)
        polymers = shard.codes, shard.starts, present, counts.astype(float)
        sums = (profile_sums(model.alphabet, each.pattern, *polymers) for each in model.profiles)
        parts.append(Snapshot(len(shard.kinds), tuple(sums)))
    return added(parts)


def added(snapshots: Sequence[Snapshot]) -> Snapshot:
    totals = []
    for parts in zip(*(each.profiles for each in snapshots), strict=True):
        totals.append(np.zeros(max(map(len, parts))))
        for part in parts:
            totals[-1][: len(part)] += part
    return Snapshot(sum(each.molecules for each in snapshots), tuple(totals))
