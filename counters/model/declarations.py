"""The statements of a model other than monomers, rules and readings."""

from collections.abc import Mapping
from math import isfinite

import numpy as np
from attrs import field, frozen

from counters import limits
from counters.errors import ModelError, Place
from counters.model.expressions import Expression
from counters.model.monomers import Alphabet, Monomer
from counters.model.polymer import Polymer
from counters.model.rules import Pattern


@frozen
class Param:
    name: str
    value: Expression = field(repr=False)
    place: Place = field(eq=False, repr=False)


@frozen
class Species:
    name: str
    value: Expression = field(repr=False)
    fixed: bool
    place: Place = field(eq=False, repr=False)


@frozen
class Observable:
    name: str
    pattern: Pattern
    place: Place = field(eq=False, repr=False)


@frozen
class CounterClaim:
    """An `implements` line: the rates p, q, alpha and beta, and the least n covered, if any."""

    rates: tuple[Expression, ...]
    lowest: int | None
    place: Place = field(eq=False, repr=False)


@frozen
class Recipe:
    """A polymer as an `init` line writes it: monomers, each perhaps with a repeat."""

    runs: tuple[tuple[Monomer, Expression | None], ...]
    place: Place = field(eq=False, repr=False)

    def repeats(self, values: Mapping[str, float]) -> list[int]:
        counts = [whole(repeat, values, "a repeat") if repeat else 1 for _, repeat in self.runs]
        if sum(counts) > limits.POLYMER_LENGTH:
            message = f"this polymer is past the limit of {limits.POLYMER_LENGTH:,} monomers"
            raise ModelError(message, self.place)
        return counts

    def build(self, alphabet: Alphabet, values: Mapping[str, float]) -> Polymer:
        codes = np.array([alphabet.code[monomer] for monomer, _ in self.runs], np.uint16)
        return Polymer(alphabet, np.repeat(codes, self.repeats(values)))


@frozen
class Init:
    count: Expression
    recipe: Recipe


def nearest_whole(value: float) -> int | None:
    """`value` as a count, forgiving the rounding in `0.1 * 30`; None if it is not one."""
    if not isfinite(value) or value < 0 or abs(value - round(value)) > min(1e-3, 1e-12 * value):
        return None
    return round(value)


def whole(expression: Expression, values: Mapping[str, float], what: str) -> int:
    value = expression.evaluate(values)
    count = nearest_whole(value)
    if count is None:
        raise ModelError(f"{what} must be a whole number >= 0, not {value:g}", expression.place)
    return count
