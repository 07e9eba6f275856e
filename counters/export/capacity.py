"""How large the counts of a network can grow, for a target whose variables need a range."""

from collections.abc import Mapping

import numpy as np
from scipy.sparse import dok_array

from counters.export.network import Network
from counters.statespace.stoichiometry import most


def capacities(
    network: Network, species: Mapping[str, int]
) -> dict[str | None, tuple[int, int | None]]:
    """Species -> (its initial count, a bound on it or None). The key None is for all polymers.

    The bound is the most that any mix of reactions, whole or not, can make with no count negative.
    """
    polymers = len(network.labels)
    rows = {name: polymers + at for at, name in enumerate(species)}
    start = np.array([*(network.initial.get(at, 0) for at in range(polymers)), *species.values()])
    changes = dok_array((len(start), len(network.reactions)))
    for column, (channel, source, target, *_) in enumerate(network.reactions):
        effects = [(rows.get(name), made) for name, made in channel.change.items()]
        for row, made in [(source, -1), (target, 1), *effects]:
            if row is not None:
                changes[row, column] += made
    matrix = changes.tocsr()

    def bound(counted: slice) -> tuple[int, int | None]:
        weights = np.zeros(len(start))
        weights[counted] = 1
        top = most(matrix, start.astype(float), weights)
        return int(start[counted].sum()), int(top) if top < np.inf else None

    bounds: dict[str | None, tuple[int, int | None]] = {None: bound(slice(polymers))}
    return bounds | {name: bound(slice(row, row + 1)) for name, row in rows.items()}
