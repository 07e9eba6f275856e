"""Following single passages, and guessing from them the role of each rewrite."""

from collections import Counter
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import LinearConstraint, milp
from scipy.sparse import dok_array

from counters import limits
from counters.model.declarations import MOVES
from counters.model.polymer import Polymer
from counters.verifier.certificate import Role
from counters.verifier.counter import K_MOVES, is_move
from counters.verifier.rates import Rates
from counters.verifier.words import Budget, Failure, Rewrite, System, Word

_LONGEST_PASSAGE = 20_000


class Way(NamedTuple):
    """The rewrites from a word to the next that rests, and that one."""

    rewrites: tuple[Rewrite, ...]
    end: Word


class Passages:
    """Raises `Failure` at a word that could not be part of a counter's unbranched passage."""

    def __init__(self, system: System, budget: Budget) -> None:
        self.system, self._budget = system, budget
        self.ways, self.reading, self.reverse = (
            cache(self._ways),
            cache(self._reading),
            cache(system.reverse),
        )
        self._steps = cache(self._checked_steps)

    def _checked_steps(self, word: Word) -> list[tuple[Rewrite, Word]]:
        self._budget.spend(2 * len(word))
        steps = self.system.steps(word)
        if len(steps) > 2:
            rules = ", ".join(self.system.name(rewrite) for rewrite, _ in steps[:4])
            raise Failure("matches", f"a polymer has more than two ways out ({rules})", word)
        if len(steps) < 2 and not self.system.rests(word):
            raise Failure("matches", "an intermediate lacks a way on or a way back", word)
        for rewrite, _ in steps:
            if not self.reverse(rewrite):
                raise Failure("matches", f"no one rewrite undoes {self.system.name(rewrite)}", word)
        return steps

    def _ways(self, word: Word) -> list[Way]:
        """One for each match."""
        ways = []
        for rewrite, here in self._steps(word):
            rewrites, last = [rewrite], word
            while not self.system.rests(here):
                self._budget.spend(2)
                onward = [
                    each for each in self._steps(here) if not self._undoes(each, rewrites[-1], last)
                ]
                if (
                    len(onward) != 1
                    or len(rewrites) > _LONGEST_PASSAGE
                    or len(here) > len(word) + 500
                ):
                    raise Failure("passage", "an intermediate leads to no resting polymer", word)
                rewrites.append(onward[0][0])
                last, here = here, onward[0][1]
            ways.append(Way(tuple(rewrites), here))
        return ways

    def descend(self, word: Word) -> Word:
        """The polymer of X(0,0), by the chain's way there from a word."""
        while not self.system.rests(word) or self.reading(word) != (0, 0):
            ends = [way.end for way in self.ways(word)]
            nearer = min(ends, key=self._distance, default=word)
            if self.system.rests(word) and self._distance(nearer) >= self._distance(word):
                raise Failure("origin", "a polymer has no step toward X(0,0)", word)
            word = nearer
        return word

    def _distance(self, word: Word) -> tuple[int, int]:
        n, k = self.reading(word)
        return abs(n), abs(n - k) if n > 0 else abs(k)

    def _undoes(self, step: tuple[Rewrite, Word], rewrite: Rewrite, before: Word) -> bool:
        return step[0] == self.reverse(rewrite) and self.system.same_polymer(step[1], before)

    def _reading(self, word: Word) -> tuple[int, int]:
        reading = self.system.model.read(Polymer(self.system.alphabet, word[1:-1])) or {}
        return reading["n"], reading["k"]


class Roles:
    """What the passages seen so far say of the rewrites."""

    def __init__(self, passages: Passages) -> None:
        self._passages, self._system = passages, passages.system
        self._seen: set[Word] = set()
        self._parents: dict[Rewrite, tuple[Rewrite, bool]] = {}  # and whether it goes the other way
        self._moves: dict[Rewrite, str] = {}
        self._sequels: set[tuple[Rewrite, Rewrite]] = set()
        self._ratio = cache(Rates(self._system.model).product)
        self.origin: Word | None = None

    def observe(self, word: Word) -> bool:
        """Take in the passages from a word, and say whether it is new."""
        if word in self._seen:
            return False
        self._seen.add(word)
        passages = self._passages
        ways = passages.ways(word)
        for way in ways:
            for rewrite in way.rewrites:
                self._join(way.rewrites[0], rewrite, False, word)
                self._join(rewrite, self._reverse(rewrite), True, word)
            self._sequels.update(zip(way.rewrites, way.rewrites[1:], strict=False))
        if self._system.rests(word):
            self.origin = self.origin or (word if passages.reading(word) == (0, 0) else None)
            moves = {self._note_move(way.rewrites, word, way.end) for way in ways}
            if moves != K_MOVES:
                return True
        else:
            self._join(ways[0].rewrites[0], ways[1].rewrites[0], True, word)
            self.observe(ways[0].end)
        for came, goes in (ways, ways[::-1]):
            self._sequels.add((self._reverse(came.rewrites[0]), goes.rewrites[0]))
        return True

    def guess(self) -> tuple[dict[Rewrite, Role], dict[int, int]]:
        """The roles, and the weights of the monomers."""
        heights, weights = self._heights()
        classes: dict[Any, int | None] = {self._ratio(()): None}
        roles = {}
        for rewrite in self._system.rates:
            if self._passages.reverse(rewrite) and (usual := self._usual(rewrite)) in self._parents:
                forward, kind = not self._root(usual)[1], None
                if forward:
                    rates = self._system.rates[usual], self._system.rates[self._reverse(usual)]
                    kind = classes.setdefault(
                        self._ratio(((rates[0], 1), (rates[1], -1))), len(classes) - 1
                    )
                roles[rewrite] = Role(forward, self._moves.get(usual), heights.get(usual, 0), kind)
        limits.require(len(classes), limits.PROOF_DIMENSIONS, "different ratios of rates")
        return roles, weights

    def _reverse(self, rewrite: Rewrite) -> Rewrite:
        return self._passages.reverse(rewrite) or rewrite

    def _usual(self, rewrite: Rewrite) -> Rewrite:
        """The one that stands for both orientations of a whole polymer."""
        return self._reverse(self._reverse(rewrite))

    def _root(self, rewrite: Rewrite) -> tuple[Rewrite, bool]:
        root, opposite = rewrite, False
        while (link := self._parents.setdefault(root, (root, False)))[0] != root:
            root, opposite = link[0], opposite ^ link[1]
        self._parents[rewrite] = root, opposite
        return root, opposite

    def _join(self, first: Rewrite, second: Rewrite, opposite: bool, word: Word) -> None:
        (root, one), (other, two) = self._root(self._usual(first)), self._root(self._usual(second))
        if root != other:
            self._parents[other] = root, one ^ two ^ opposite
        elif one ^ two != opposite:
            name = self._system.name(second)
            raise Failure("direction", f"{name} is used both ways along a passage", word)

    def _note_move(self, rewrites: tuple[Rewrite, ...], start: Word, end: Word) -> str:
        ends = self._passages.reading(start), self._passages.reading(end)
        at = next((at for at, move in enumerate(MOVES) if is_move(move, *ends)), None)
        if at is None:
            raise Failure(
                "steps", "the readings at the ends of a passage are not neighbours", start
            )
        for rewrite, move in (rewrites[0], MOVES[at]), (self._reverse(rewrites[-1]), MOVES[at ^ 1]):
            if self._moves.setdefault(self._usual(rewrite), move) != move:
                name = self._system.name(rewrite)
                raise Failure("direction", f"{name} begins two different kinds of step", start)
        return MOVES[at]

    def _heights(self) -> tuple[dict[Rewrite, int], dict[int, int]]:
        """The least such that weight plus height never rises from a rewrite to its sequel.

        One height for all the rewrites of a channel is tried first: it covers sequels not yet seen.
        """
        system = self._system
        sequels = {(self._usual(first), self._usual(second)) for first, second in self._sequels}
        by_channel = {each: rate[0] for each, rate in system.rates.items()}
        for keys in (by_channel, {each: each for each in system.rates}):
            rises = set()
            for first, second in sequels:
                after, before = (
                    [system.undirected(x) for x in each if x >= 0] for each in first[::-1]
                )
                rise: Counter[Any] = Counter([keys[second], *after])
                rise.subtract([keys[first], *before])
                rises.add(frozenset(each for each in rise.items() if each[1]))
            if (found := _least_solution([dict(each) for each in rises if each])) is not None:
                weights = {key: value for key, value in found.items() if isinstance(key, int)}
                return {each: found.get(key, 0) for each, key in keys.items()}, weights
        raise Failure("growth", "a polymer might grow without end while n stays the same")


def _least_solution(rows: list[dict[Any, int]]) -> dict[Any, int] | None:
    """Whole numbers that make no row's sum positive: from 1 for a monomer, and else from 0."""
    columns = {
        key: at for at, key in enumerate(sorted({key for row in rows for key in row}, key=repr))
    }
    if not rows:
        return {}
    matrix = dok_array((len(rows), len(columns)))
    for at, row in enumerate(rows):
        for key, amount in row.items():
            matrix[at, columns[key]] = amount
    is_weight = np.array([isinstance(key, int) for key in columns], float)
    sums = LinearConstraint(matrix.tocsr(), ub=0)
    best = milp(
        1 + len(columns) * is_weight, integrality=1, bounds=(is_weight, 1e6), constraints=sums
    )
    return (
        dict(zip(columns, np.rint(best.x).astype(int).tolist(), strict=True))
        if best.success
        else None
    )
