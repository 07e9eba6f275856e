"""Profiles: the mean matches per polymer, at each position from the left end."""

from itertools import pairwise
from math import nan

import numpy as np

from counters import limits
from counters.engine.inspection import profile_sums
from counters.model.rules import Pattern
from counters.solver.figures import NEGLIGIBLE, Figure, Weights, tail_of
from counters.statespace.states import Polymers

_BATCH = 20_000_000  # monomers spelled out at once
_MOST_MONOMERS = limits.SOLVER_OPERATIONS // 50
_RAREST = 1e-30  # a polymer less common than this, in an endless chain, adds no position


def profile_of(
    polymers: Polymers, pattern: Pattern, weights: Weights, total: float, exhausted: bool
) -> list[Figure]:
    """`weights` are by polymer, and `total` bounds the sum of any other errors in them."""
    mass, lengths = weights.whole.sum(), polymers.lengths
    longest = lengths[weights.whole > _RAREST * mass * (not exhausted)].max(initial=-1)
    places = max(longest - len(pattern.monomers) + 1, 0)
    if lengths.sum() > _MOST_MONOMERS:
        return [Figure(nan, why=f"its states have over {_MOST_MONOMERS:.0e} monomers")] * places
    sums, alphabet = np.zeros((len(weights), places)), polymers.model.alphabet
    cuts = np.flatnonzero(np.diff(lengths.cumsum() // _BATCH, prepend=-1))
    for first, last in pairwise([*cuts, len(lengths)]):
        codes, starts = polymers.take(np.arange(first, last)).spelled()
        for row, each in zip(sums, weights, strict=True):
            if (which := np.flatnonzero(part := each[first:last])).size:
                found = profile_sums(alphabet, pattern, codes, starts, which, part[which] / mass)
                row[: len(found)] += found[:places]
    of_mass = (weights.errors.sum() + total) / (mass or 1)
    figures = [
        Figure(value, errors + total / mass + value * of_mass, tail_of(last, earlier))
        for value, errors, last, earlier in sums.T.tolist()
    ]
    # However far the search goes, the last positions are those of the states found last.
    return [
        each if each.sharp or each.value + each.error > NEGLIGIBLE else Figure(0.0)
        for each in figures
    ]
