"""For which values of the params some products of rates are exactly 1."""

import operator
from collections.abc import Iterable, Iterator, Mapping
from functools import cache, reduce
from math import comb
from typing import Any, NamedTuple

import sympy

from counters.model.expressions import Expression, Name, Number
from counters.model.model import Model
from counters.verifier.words import Source

# A rate is that of a rewrite, as in `System.rates`, or the index of a claimed one.
Rate = tuple[Source, ...] | int
Product = Iterable[tuple[Rate, int]]  # of rates, each to a power

_LARGEST_POWER = 200  # a larger one is not multiplied out
_FUNCTIONS: dict[str, Any] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": lambda x, y: sympy.Function("pow")(x, y) if _is_large(y) else x**y,
    "min": sympy.Min,
    "max": sympy.Max,
    "abs": sympy.Abs,
    **{name: getattr(sympy, name) for name in ("exp", "log", "sqrt", "tanh", "atanh", "floor")},
    **{name: getattr(sympy, name) for name in ("sin", "cos", "tan", "asin", "acos", "atan")},
    **{name: getattr(sympy, name) for name in ("sinh", "cosh")},
    "log10": lambda x: sympy.log(x, 10),
    "log2": lambda x: sympy.log(x, 2),
    "ceil": sympy.ceiling,
    "round": lambda x: sympy.sign(x) * sympy.floor(abs(x) + sympy.Rational(1, 2)),
}


class Generality(NamedTuple):
    """If `symbolic`, for all params at which the rates are positive, except those in `pinned`."""

    symbolic: bool
    pinned: dict[str, float]


class Rates:
    """Rates as exact expressions. A name is a symbol unless it is `pinned` to its decimal value.
    So are those that fix the model's shape, since other values give other rewrites.

    If `expanded`, a name that is defined by others stands for its definition.
    """

    def __init__(self, model: Model, pinned: Iterable[str] = (), *, expanded: bool = False) -> None:
        self._model, self._values, self._expanded = model, model.values, expanded
        self._fixed = {each.name for each in model.species if each.fixed}
        counted = {each.name for each in model.species} - self._fixed
        zero = {name for name, value in self._values.items() if not value}
        self._pinned, self.used = (
            {*pinned, *counted, *zero, *model.shape},
            {name: self._values[name] for name in model.shape},
        )
        self._definitions = {each.name: each.value for each in model.params}
        self._definitions |= {each.name: each.value for each in model.species}
        for name in (*dict(model.overrides), *counted):
            del self._definitions[name]
        self._name, self._rate = cache(self._new_name), cache(self._new_rate)

    def product(self, powers: Product) -> Any:
        factors = (self._rate(rate) ** power for rate, power in powers)
        return sympy.cancel(sympy.powsimp(sympy.expand_power_exp(sympy.Mul(*factors))))

    def _new_rate(self, rate: Rate) -> Any:
        model = self._model
        if isinstance(rate, int):
            return self._exact(model.claim.rates[rate]) if model.claim else 1
        total = sympy.Integer(0)
        for at, share, expression in rate:
            term = self._exact(expression) * sympy.Rational(share)
            for name, count in model.channels[at].reactants.species:
                level = self._name(name)
                term *= level**count if name in self._fixed else comb(int(level), count)
            total += term
        return total

    def _new_name(self, name: str) -> Any:
        definition = self._definitions.get(name)
        if self._expanded and definition and (any(definition.names()) or name in self._pinned):
            return self._exact(definition)
        if name in self._pinned:
            self.used[name] = self._values[name]
            return sympy.Rational(repr(self._values[name]))
        return sympy.Symbol(name, real=True)

    def _exact(self, expression: Expression) -> Any:
        def leaf(step: Number | Name) -> Any:
            return (
                self._name(step.name)
                if isinstance(step, Name)
                else sympy.Rational(repr(step.value))
            )

        def call(name: str, operands: list[Any]) -> Any:
            if len(operands) > 1:
                return reduce(_FUNCTIONS[name], operands)
            return -operands[0] if name == "-" else _FUNCTIONS[name](operands[0])

        return expression.fold(leaf, call)


def _is_large(exponent: Any) -> bool:
    return bool(exponent.is_Rational and max(abs(exponent.p), exponent.q) > _LARGEST_POWER)


def generality(
    model: Model, products: Iterable[Product], off: Iterable[Source]
) -> Generality | Product:
    """The widest that makes all the products 1, and keeps the cases `off` at 0; or a bad one."""
    products, off, wrong = list(products), list(off), None
    for pinned, expanded in _readings(model):
        rates, symbolic = Rates(model, pinned, expanded=expanded), len(pinned) < len(model.values)
        wrong = next((each for each in products if rates.product(each) != 1), None)
        if wrong is None and not (symbolic and any(rates.product([((each,), 1)]) for each in off)):
            return Generality(symbolic, rates.used if symbolic else {})
    return wrong or ()


def _readings(model: Model) -> Iterator[tuple[Mapping[str, Any], bool]]:
    species = {each.name: None for each in model.species}
    named = {
        use.name for rate in (model.claim.rates if model.claim else ()) for use in rate.names()
    }
    for pinned in ({}, {name: None for name in species if name not in named}, species):
        yield from ((pinned, False), (pinned, True))
    yield model.values, True
