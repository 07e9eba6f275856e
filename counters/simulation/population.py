"""Laying a population out as systems, and sharing those among threads."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from counters import limits
from counters.arrays import Codes, Ints
from counters.engine.pool import concatenate, gather, occurrences
from counters.engine.program import is_coupled
from counters.engine.streams import new_streams
from counters.engine.systems import Systems
from counters.model.model import Model
from counters.model.polymer import Polymer
from counters.model.recipes import RandomPolymer

Population = Sequence[tuple[Polymer | RandomPolymer, int]]

_DRAWN_AT_ONCE = 1 << 20


def require_room(model: Model, population: Population, replicates: int) -> None:
    molecules = replicates * sum(count for _, count in population)
    monomers = replicates * sum(count * len(polymer) for polymer, count in population)
    limits.require(molecules, limits.MOLECULES, "molecules")
    limits.require(monomers, limits.MONOMERS, "monomers")
    values = replicates * (len(model.changing_species) + len(model.observables))
    limits.require(values, limits.RECORDED_VALUES, "species and observables over all replicates")


def new_systems(model: Model, population: Population, replicates: int, seed: int) -> Systems:
    counts = np.array([count for _, count in population], np.int64)
    kinds = np.tile(np.repeat(np.arange(len(counts), dtype=np.int32), counts), replicates)
    polymers = _with_draws(model, population, kinds, seed)
    bounds = (
        np.arange(replicates + 1) * counts.sum() if is_coupled(model) else np.arange(len(kinds) + 1)
    )
    count = len(bounds) - 1
    values = model.values
    species = np.array([values[name] for name in model.changing_species], np.int64)
    return Systems(
        *concatenate(polymers),
        kinds=kinds,
        bounds=bounds,
        species=np.tile(species, (count, 1)),
        streams=new_streams(seed, count),
        clocks=np.zeros(count),
    )


def _with_draws(model: Model, population: Population, kinds: Ints, seed: int) -> list[Codes]:
    """The polymer of each kind. Each molecule of a random line gets its own draw, in `kinds`."""
    if all(isinstance(polymer, Polymer) for polymer, _ in population):
        return [polymer.codes for polymer, _ in population]
    polymers, lines = list[Codes](), kinds.copy()
    firsts = np.zeros(len(population), np.int32)
    for line, (polymer, _) in enumerate(population):
        firsts[line] = len(polymers)
        if isinstance(polymer, Polymer):
            polymers.append(polymer.codes)
            continue
        molecules = np.flatnonzero(lines == line)
        rows = _drawn(polymer, len(molecules), np.random.PCG64([seed, line]))
        whole = rows.view(np.dtype((np.void, rows[0].nbytes))).ravel()
        _, distinct, which = np.unique(whole, return_index=True, return_inverse=True)
        kinds[molecules] += which.astype(np.int32)
        polymers += [model.alphabet.canonical(rows[at]) for at in distinct]
    kinds += firsts[lines] - lines
    return polymers


def _drawn(polymer: RandomPolymer, count: int, stream: np.random.PCG64) -> Codes:
    """A row for each molecule. Only raw bits are used, which no numpy release changes."""
    rows = np.tile(polymer.codes, (count, 1))
    edges = np.cumsum([len(positions) for positions, _, _ in polymer.draws])
    step = max(_DRAWN_AT_ONCE // edges[-1], 1)
    for first in range(0, count, step):
        block = rows[first : first + step]
        uniform = (stream.random_raw((len(block), edges[-1])) >> np.uint64(11)) * 2.0**-53
        parts = np.split(uniform, edges[:-1], axis=1)
        for (positions, codes, sums), part in zip(polymer.draws, parts, strict=True):
            block[:, positions] = codes[np.searchsorted(sums, part, side="right")]
    return rows


def split(systems: Systems, parts: int) -> list[Systems]:
    """At most `parts` shards, each with about as many systems."""
    count = len(systems.clocks)
    parts = max(min(parts, count), 1)
    return cut(systems, [count * part // parts for part in range(parts + 1)])


def cut(systems: Systems, edges: Sequence[int]) -> list[Systems]:
    """The systems between each edge and the next."""
    return [
        systems._replace(
            kinds=systems.kinds[systems.bounds[first] : systems.bounds[last]],
            bounds=systems.bounds[first : last + 1] - systems.bounds[first],
            species=systems.species[first:last],
            streams=systems.streams[first:last],
            clocks=systems.clocks[first:last],
        )
        for first, last in pairwise(edges)
    ]


def thinned(shard: Systems, stride: int) -> Systems:
    """Every `stride`-th of a shard's molecules, which must be independent."""
    kept = {
        name: getattr(shard, name)[::stride].copy()
        for name in ("kinds", "species", "streams", "clocks")
    }
    return shard._replace(bounds=np.arange(len(kept["kinds"]) + 1), **kept)


def join(shards: Sequence[Systems]) -> Systems:
    """The shards as one, with only the polymers that some molecule is."""
    zero: Ints = np.zeros(1, np.int64)
    codes, lengths, kinds, bounds = [], [zero], [], [zero]
    polymers = molecules = 0
    for shard in shards:
        present, _ = tally(shard)
        own_codes, own_starts = gather(shard.codes, shard.starts, present)
        codes.append(own_codes)
        lengths.append(np.diff(own_starts))
        kinds.append(rows_of(shard, present) + np.int32(polymers))
        bounds.append(shard.bounds[1:] + molecules)
        polymers, molecules = polymers + len(present), molecules + len(shard.kinds)
    return Systems(
        _end_to_end(codes),
        np.cumsum(np.concatenate(lengths)),
        _end_to_end(kinds),
        np.concatenate(bounds),
        _end_to_end([shard.species for shard in shards]),
        _end_to_end([shard.streams for shard in shards]),
        _end_to_end([shard.clocks for shard in shards]),
    )


def tally(systems: Systems) -> tuple[Ints, Ints]:
    """The kinds that some molecule has, ascending, and how many have each."""
    if len(systems.starts) > 16 * len(systems.kinds):
        return np.unique(systems.kinds.astype(np.int64), return_counts=True)
    counts = occurrences(systems.kinds, len(systems.starts))
    present = np.flatnonzero(counts)
    return present, counts[present]


def rows_of(systems: Systems, present: Ints) -> Ints:
    """For each molecule, where its kind is in `present`."""
    rows = np.empty(len(systems.starts), np.int32)
    rows[present] = np.arange(len(present))
    return rows[systems.kinds]


def _end_to_end(arrays: list[np.ndarray]) -> np.ndarray:
    return arrays[0] if len(arrays) == 1 else np.concatenate(arrays)
