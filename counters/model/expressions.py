"""Arithmetic expressions, kept in postfix order so that no length or depth needs recursion."""

from collections.abc import Callable, Iterator, Mapping
from functools import reduce
from math import inf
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
    "log10": elementary.logarithm(10),
    "log2": elementary.logarithm(2),
    "floor": np.floor,
    "ceil": np.ceil,
    "round": elementary.nearest,
    **{name: elementary.circular(name) for name in ("sin", "cos", "tan")},
    **{name: elementary.circular(name, 1) for name in ("asin", "acos")},
    "atan": elementary.circular("atan", inf),
    **{name: elementary.hyperbolic(name) for name in ("sinh", "cosh")},
}
WHOLE_PARTS = ("floor", "ceil", "round")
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

    @property
    def variables(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(use.name for use in self.names() if use.name.startswith("?")))

    def __str__(self) -> str:
        def leaf(step: Number | Name) -> tuple[str, bool]:
            text = repr(step.value) if isinstance(step, Number) else step.name
            return text, text.startswith("-")

        def call(function: str, operands: list[tuple[str, bool]]) -> tuple[str, bool]:
            if function in UNARY_FUNCTIONS or function in FOLDING_FUNCTIONS:
                return f"{function}({', '.join(text for text, _ in operands)})", False
            words = [f"({text})" if compound else text for text, compound in operands]
            sign = function if function in _OPERATORS else f" {function} "
            return (sign.join(words) if words[1:] else sign.lstrip() + words[0]), True

        return self.fold(leaf, call)[0]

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
