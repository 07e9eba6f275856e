"""What the rules do to counts, and the bounds that follow from the state equation.

After any events the counts are `start + changes @ firings`, with neither counts nor firings
negative (Murata, Proc. IEEE 77, 1989). What no such firings can give, whole or not, never happens.
"""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from math import floor, inf
from typing import Any

import numpy as np
from attrs import evolve
from scipy.sparse import csr_array, dok_array

from counters.arrays import Floats
from counters.model.model import Model
from counters.model.monomers import UNDIRECTED, Monomer
from counters.model.splicing import ground_splices
from counters.statespace.states import State

POLYMERS = "(polymers)"
_INFEASIBLE = 2  # a status of `linprog`

Place = str | Monomer  # a species, POLYMERS, or a monomer without its direction


def rewrite_changes(
    model: Model, channels: Iterable[int], *, whole_polymers: bool = True
) -> Iterator[dict[Place, int]]:
    """What each rewrite of these channels adds to each count that it changes.

    A dropped tail may hold any monomers, so it counts as further changes that each take one away.
    Without `whole_polymers`, a rewrite that names a polymer in full is taken to change no monomer.
    """
    changing = set(model.changing_species)
    places = {code: _place(each) for code, each in model.alphabet.monomer.items()}
    drops = False
    for channel in (model.channels[each] for each in channels):
        whole = any(each.whole for each in channel.reactants.patterns)
        counted = whole_polymers or channel.splices or not whole
        drops |= channel.drops_tail
        for splice in ground_splices(model.alphabet, channel):
            change: Counter[Place] = Counter()
            change.update({name: n for name, n in channel.change.items() if name in changing})
            for side, tally in (splice.products, change.update), (splice.before, change.subtract):
                for window in side:
                    tally([POLYMERS, *(places[code] for code in window.codes if counted)])
            yield {place: amount for place, amount in change.items() if amount}
    for place in dict.fromkeys(places.values() if drops else ()):
        yield {place: -1}


def _place(monomer: Monomer) -> Monomer:
    return evolve(monomer, direction=UNDIRECTED)


def most(changes: Any, start: Floats, weights: Floats) -> float:
    """A bound on `weights @ counts`, for whole weights; or infinity. A column is a reaction."""
    gains = weights @ changes
    if not (gains > 0).any():
        return float(weights @ start)
    best = _optimum(-gains, changes, start)
    return float(weights @ start) + floor(1e-3 - best.fun * (1 + 1e-9)) if best.success else inf


def _optimum(costs: Floats, changes: Any, spare: Floats) -> Any:
    from scipy.optimize import linprog  # slow to import, and seldom needed

    return linprog(costs, A_ub=-changes, b_ub=spare)


class StateEquation:
    """The counts of species, monomers and polymers that some channels might lead to."""

    def __init__(self, start: State, changes: Iterable[dict[Place, int]]) -> None:
        columns = list({frozenset(each.items()): each for each in changes if each}.values())
        self._counts: Counter[Place] = Counter()
        self._counts.update(start.species)
        for polymer, copies in start.polymers.items():
            self._counts[POLYMERS] += copies
            for code, count in enumerate(np.bincount(polymer.codes).tolist()):
                if count:
                    self._counts[_place(polymer.alphabet.monomer[code])] += copies * count
        self._rows = {place: 0 for each in columns for place in each}
        self._rows = {place: row for row, place in enumerate(self._rows)}
        matrix = dok_array((len(self._rows), len(columns)))
        for column, change in enumerate(columns):
            for place, amount in change.items():
                matrix[self._rows[place], column] = amount
        self._changes = csr_array(matrix)
        self._start = np.array([self._counts[place] for place in self._rows], float)

    def bounded(self, excused: Collection[Place] = ()) -> bool:
        """Whether all counts are, but for those `excused`."""
        weights = np.array([place not in excused for place in self._rows], float)
        return most(self._changes, 0 * self._start, weights) < inf

    def allows(self, needs: Mapping[str, int]) -> bool:
        """Whether there might ever be that many of those species at once."""
        spare = self._start.copy()
        for name, count in needs.items():
            if name in self._rows:
                spare[self._rows[name]] -= count
            elif self._counts[name] < count:
                return False
        costs = np.zeros(self._changes.shape[1])
        return spare.min(initial=0) >= 0 or (
            _optimum(costs, self._changes, spare).status != _INFEASIBLE
        )
