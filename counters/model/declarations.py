"""The statements of a model other than monomers, rules and readings."""

from collections.abc import Mapping
from math import isfinite

from attrs import field, frozen

from counters.errors import ModelError, Place
from counters.model.expressions import Expression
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


# The steps of the chain X(n,k). A move's reverse is the other of its pair: `move ^ 1`.
MOVES = ("p", "q", "alpha", "beta")


@frozen
class CounterClaim:
    """An `implements` line: the rate of each of the MOVES, and the least n covered, if any."""

    rates: tuple[Expression, ...]
    lowest: int | None
    place: Place = field(eq=False, repr=False)


def nearest_whole(value: float) -> int | None:
    """`value` as a count, forgiving the rounding in `0.1 * 30`; None if it is not one."""
    if not isfinite(value) or value < 0 or abs(value - round(value)) > min(1e-3, 1e-12 * value):
        return None
    return round(value)


def shown(value: float) -> str:
    """A value that should have been whole, with the digits that show that it is not."""
    nearly = isfinite(value) and 0 < abs(value - round(value)) < 1e-3
    return f"{value!r}; write round(...) for the nearest" if nearly else f"{value:.15g}"


def whole(expression: Expression, values: Mapping[str, float], what: str) -> int:
    value = expression.evaluate(values)
    count = nearest_whole(value)
    if count is None:
        raise ModelError(
            f"{what} must be a whole number >= 0, not {shown(value)}", expression.place
        )
    return count
