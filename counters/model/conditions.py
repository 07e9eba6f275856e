"""Formulas on a state: conditions, the claims made with them, and observed expressions."""

import operator
from collections.abc import Callable, Mapping
from functools import reduce
from textwrap import shorten
from typing import Any, NamedTuple

import numpy as np
from attrs import field, frozen

from counters import limits
from counters.arrays import Bools, Floats
from counters.errors import Place
from counters.model.expressions import WHOLE_PARTS, Expression, Name, Number, apply
from counters.model.rules import Pattern

ALWAYS, EVENTUALLY = MODES = ("always", "eventually")
# The kinds of term. A CONSTANT is a param, or a species that never changes.
CONSTANT, SPECIES, REGISTER, COUNT = "constant", "species", "register", "count"

COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
CONNECTIVES: dict[str, Callable[..., Any]] = {
    "and": np.logical_and,
    "or": np.logical_or,
    "not": np.logical_not,
}
_ON_INTEGERS: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "min": min,
    "max": max,
}
_ON_ARRAYS: dict[str, Callable[[Any, Any], Any]] = {
    **_ON_INTEGERS,
    **COMPARISONS,
    "/": np.divide,
    "min": np.minimum,
    "max": np.maximum,
}
EXACT = 2.0**53  # below this, floats hold every integer


class Term(NamedTuple):
    """What a name in a formula stands for. Only a COUNT has a `pattern`."""

    name: str
    kind: str
    pattern: Pattern | None = None


@frozen
class Formula:
    """An expression in terms. With `each` it is of one molecule, else of them all.

    Integers are added, multiplied and compared exactly, at any size. All else is IEEE arithmetic.
    """

    expression: Expression
    terms: tuple[Term, ...]
    each: bool
    text: str = field(eq=False)

    def names(self, kind: str) -> list[str]:
        return [term.name for term in self.terms if term.kind == kind]

    def constants(self, values: Mapping[str, float]) -> dict[str, float]:
        """The value of each CONSTANT, as an integer if it is whole."""
        found = {name: values[name] for name in self.names(CONSTANT)}
        return {name: int(value) if value.is_integer() else value for name, value in found.items()}

    def value(self, values: Mapping[str, Any]) -> Any:
        """For one state, given the value of each term."""

        def leaf(step: Number | Name) -> Any:
            return step.value if isinstance(step, Number) else values[step.name]

        with np.errstate(all="ignore"):
            return self.expression.fold(leaf, operate)

    def values(self, values: Mapping[str, Any], size: int) -> Floats:
        """For `size` states at once. A term's value is a number, or an array with one for each.

        A truth is 0 or 1.
        """
        large = np.zeros(size, bool)

        def watched(value: Any) -> Any:
            large[:] |= np.abs(value) >= EXACT
            return value

        def leaf(step: Number | Name) -> Any:
            value = step.value if isinstance(step, Number) else values[step.name]
            return watched(np.asarray(np.clip(np.asarray(value), -EXACT, EXACT), float))

        with np.errstate(all="ignore"):
            found = self.expression.fold(leaf, lambda *call: watched(_on_arrays(*call)))
        found = np.broadcast_to(found, size).astype(float)
        columns = {
            name: np.broadcast_to(each, size)[large].tolist() for name, each in values.items()
        }
        for row, at in enumerate(np.flatnonzero(large)):
            found[at] = as_float(self.value({name: each[row] for name, each in columns.items()}))
        return found


@frozen
class Condition(Formula):
    """A formula that is true or false: comparisons joined by and, or and not."""

    def where(self, values: Mapping[str, Any], size: int) -> Bools:
        """As `values`."""
        return self.values(values, size) != 0


@frozen
class Derived:
    """An `observe` line with an expression. If it names a register, it is like one itself."""

    name: str
    formula: Formula
    place: Place = field(eq=False, repr=False)


@frozen
class Claim:
    """A `claim` line. `mode` is ALWAYS or EVENTUALLY."""

    name: str
    mode: str
    condition: Condition
    place: Place = field(eq=False, repr=False)

    def __str__(self) -> str:
        return f"{self.name} ({self.mode} {shorten(self.condition.text, 70, placeholder=' ...')})"


def operate(function: str, operands: list[Any]) -> Any:
    """One operation of a formula, on Python numbers."""
    if logical := COMPARISONS.get(function) or CONNECTIVES.get(function):
        return bool(logical(*operands))
    if all(isinstance(each, int) for each in operands):
        first, *others = operands
        if not others and function in ("-", "abs"):
            return -first if function == "-" else abs(first)
        if function in WHOLE_PARTS:
            return first
        if function in _ON_INTEGERS:
            return reduce(_ON_INTEGERS[function], operands)
        if (
            function == "^"
            and 0 <= others[0] <= limits.REGISTER_BITS // (first.bit_length() or 1) * 4
        ):
            return first ** others[0]
    return float(apply(function, [as_float(each) for each in operands]))


def as_float(value: float) -> float:
    """An integer past the range of a float becomes infinite."""
    if isinstance(value, float):
        return value
    return float(value) if abs(value) < 2**1023 else np.inf if value > 0 else -np.inf


def _on_arrays(function: str, operands: list[Any]) -> Any:
    if function in CONNECTIVES:
        return CONNECTIVES[function](*operands)
    operands = [np.asarray(each, float) for each in operands]  # an observed truth is a number
    if len(operands) > 1 and function in _ON_ARRAYS:
        return reduce(_ON_ARRAYS[function], operands)
    columns = np.broadcast_arrays(*operands)
    rows, which = np.unique(np.reshape(columns, (len(columns), -1)).T, axis=0, return_inverse=True)
    return np.array([apply(function, each) for each in rows.tolist()])[which.ravel()]
