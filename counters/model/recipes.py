"""Polymers as `init` lines write them: with repeats, groups, sequences and random choices."""

from collections.abc import Iterator, Mapping

import numpy as np
from attrs import field, frozen

from counters import limits
from counters.arrays import Codes, Floats, Ints
from counters.errors import ModelError, Place
from counters.model.declarations import whole
from counters.model.expressions import Expression
from counters.model.grounding import instances
from counters.model.monomers import Alphabet, Monomer
from counters.model.polymer import Polymer
from counters.model.values import amount_fault


@frozen
class Choice:
    """One monomer, drawn in proportion to the weights. A value `_` is drawn uniformly."""

    monomers: tuple[Monomer, ...]
    weights: tuple[Expression, ...]
    place: Place = field(eq=False, repr=False)

    def shares(self, values: Mapping[str, float]) -> Floats:
        weights = np.array([each.evaluate(values) for each in self.weights])
        for expression, weight in zip(self.weights, weights, strict=True):
            if fault := amount_fault(weight):
                raise ModelError(f"this weight {fault}", expression.place)
        if not weights.any():
            raise ModelError("the weights of this choice are all 0", self.place)
        return weights / weights.max()

    def outcomes(self, alphabet: Alphabet, values: Mapping[str, float]) -> tuple[Codes, Floats]:
        """The codes, and the chance of each and those before it."""
        codes, chances = list[int](), list[float]()
        for monomer, share in zip(self.monomers, self.shares(values), strict=True):
            variants = [code for _, [code] in instances(alphabet, [monomer])]
            codes += variants
            chances += [share / len(variants)] * len(variants)
        sums = np.cumsum(chances)
        return np.array(codes, np.uint16), sums / sums[-1]


@frozen(eq=False)
class RandomPolymer:
    """`codes`, with a monomer still to be drawn at some positions.

    Each of `draws` has those positions for one `Choice`, and then its `outcomes`.
    """

    codes: Codes
    draws: tuple[tuple[Ints, Codes, Floats], ...]
    place: Place

    def __len__(self) -> int:
        return len(self.codes)

    def __str__(self) -> str:
        return f"[{len(self):,} monomers, drawn at random]"


@frozen
class Recipe:
    """Parts, each perhaps with a repeat. `bytes` are the codes of a sequence from a file."""

    runs: tuple[tuple["Monomer | Choice | Recipe | bytes", Expression | None], ...]
    place: Place = field(eq=False, repr=False)

    def length(self, values: Mapping[str, float]) -> int:
        """The number of monomers, if the repeats and weights can be used."""
        total = 0
        for part, count in self._counted(values):
            if isinstance(part, Recipe):
                total += count * part.length(values)
            else:
                total += count * (len(part) // 2 if isinstance(part, bytes) else 1)
            if isinstance(part, Choice):
                part.shares(values)
        if total > limits.POLYMER_LENGTH:
            message = f"this polymer is past the limit of {limits.POLYMER_LENGTH:,} monomers"
            raise ModelError(message, self.place)
        return total

    def build(self, alphabet: Alphabet, values: Mapping[str, float]) -> Polymer | RandomPolymer:
        self.length(values)
        choices: dict[Choice, int] = {}
        codes = self._codes(alphabet, values, choices)
        if not choices:
            return Polymer(alphabet, codes.astype(np.uint16))
        order = np.argsort(-codes, kind="stable")[np.count_nonzero(codes >= 0) :]
        positions = np.split(order, np.cumsum(np.bincount(~codes[order]))[:-1])
        draws = tuple(
            (at, *each.outcomes(alphabet, values))
            for at, each in zip(positions, choices, strict=True)
        )
        return RandomPolymer(codes.clip(0).astype(np.uint16), draws, next(iter(choices)).place)

    def _counted(
        self, values: Mapping[str, float]
    ) -> Iterator[tuple["Monomer | Choice | Recipe | bytes", int]]:
        for part, repeat in self.runs:
            if count := whole(repeat, values, "a repeat") if repeat else 1:
                yield part, count

    def _codes(
        self, alphabet: Alphabet, values: Mapping[str, float], choices: dict[Choice, int]
    ) -> Ints:
        """Each choice is numbered in `choices`, and stands as the complement of its number."""
        pieces = [np.empty(0, np.int32)]
        for part, count in self._counted(values):
            if isinstance(part, Monomer):
                pieces.append(np.full(count, alphabet.code[part], np.int32))
            elif isinstance(part, Choice):
                pieces.append(np.full(count, ~choices.setdefault(part, len(choices)), np.int32))
            elif isinstance(part, bytes):
                pieces.append(np.tile(np.frombuffer(part, np.uint16), count))
            elif len(inner := part._codes(alphabet, values, choices)):
                pieces.append(np.tile(inner, count))
        return np.concatenate(pieces)


@frozen
class Init:
    count: Expression
    recipe: Recipe


def definite(polymer: Polymer | RandomPolymer) -> Polymer:
    if isinstance(polymer, RandomPolymer):
        message = (
            "this is drawn at random with the seed of a run, so only a simulation can start from "
            "it. Write the polymer out, or include this model in one with its own init line"
        )
        raise ModelError(message, polymer.place)
    return polymer
