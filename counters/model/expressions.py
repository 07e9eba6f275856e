"""Arithmetic expressions, kept in postfix order so that no length or depth needs recursion."""

from collections.abc import Callable, Iterator, Mapping
from functools import reduce
from typing import Any, TypeVar

import numpy as np
from attrs import field, frozen

from counters.errors import Place
from counters.model import elementary

T = TypeVar("T")

# IEEE 754 fixes every bit of those that numpy supplies.
UNARY_FUNCTIONS: dict[str, Callable[[float], float]] = {
    "exp": elementary.exp,
    "log": elementary.log,
    "sqrt": np.sqrt,
    "tanh": elementary.tanh,
    "atanh": elementary.atanh,
    "abs": np.abs,
}
FOLDING_FUNCTIONS = {"min": elementary.minimum, "max": elementary.maximum}
_OPERATORS: dict[str, Callable[[float, float], float]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": elementary.power,
}
_UNARY: dict[str, Callable[[float], float]] = {**UNARY_FUNCTIONS, "-": np.negative}
_FOLDING = {**FOLDING_FUNCTIONS, **_OPERATORS}


@frozen
class Number:
    value: int | float
    place: Place = field(eq=False)


@frozen
class Name:
    """A param, species, register or (with its leading `?`) variable."""

    name: str
    place: Place = field(eq=False)


@frozen
class Call:
    """An operator or function, applied to the `arity` values before it."""

    function: str
    arity: int
    place: Place = field(eq=False)


Step = Number | Name | Call


@frozen
class Expression:
    steps: tuple[Step, ...]
    place: Place = field(eq=False)

    def names(self) -> Iterator[Name]:
        return (step for step in self.steps if isinstance(step, Name))

    def fold(self, leaf: Callable[[Number | Name], T], call: Callable[[str, list[T]], T]) -> T:
        """Reduce to one value: `leaf` gives each operand's, and `call` combines them."""
        stack: list[T] = []
        for step in self.steps:
            if isinstance(step, Call):
                stack[-step.arity :] = [call(step.function, stack[-step.arity :])]
            else:
                stack.append(leaf(step))
        return stack[0]

    def evaluate(self, values: Mapping[str, float]) -> float:
        """The value in IEEE arithmetic, so that `min(1, 2 ^ 5000)` is 1. It may be inf or NaN.

        Each operation is correctly rounded, so the value is the same on any machine.
        """

        def leaf(step: Number | Name) -> float:
            return float(step.value) if isinstance(step, Number) else values[step.name]

        with np.errstate(all="ignore"):
            return float(self.fold(leaf, apply))


def apply(function: str, arguments: list[Any]) -> Any:
    """An operator or function, on floats."""
    if len(arguments) == 1:
        return _UNARY[function](arguments[0])
    return reduce(_FOLDING[function], arguments)
