"""Telling whether two expressions are the same function of their names.

Each name is given an arbitrary residue, and the expression is evaluated modulo a large prime. Equal
rational functions then agree exactly, and different ones with a chance of about their degree over
the prime (Schwartz, J. ACM 27, 1980). Exponents are worked out modulo the order of the squares, so
that exp(a) exp(b) is exp(a + b). Any other function is an arbitrary one with the same symmetry.
"""

import operator
from fractions import Fraction
from functools import lru_cache
from hashlib import sha256
from typing import NamedTuple

from counters.model.expressions import UNARY_FUNCTIONS, WHOLE_PARTS, Expression, Name, Number

_ORDER = 2**100 + 955
_PRIME = 2 * _ORDER + 1
_LARGEST_BITS = 4_096  # a larger constant is known by its residues only
_ODD, _EVEN = ("tanh", "atanh", "sin", "tan", "asin", "atan", "sinh", "round"), ("cos", "cosh")
_RING = {"+": operator.add, "-": operator.sub, "*": operator.mul}


class _Value(NamedTuple):
    """A value modulo `_PRIME`, the same modulo `_ORDER`, and itself if it is a rational number."""

    residue: int
    exponent: int
    exact: Fraction | None = None


@lru_cache(maxsize=4_096)
def fingerprint(expression: Expression) -> int:
    """The same for expressions that are equal whatever the values of their names."""

    def leaf(step: Number | Name) -> _Value:
        if isinstance(step, Name):
            return _arbitrary("name", step.name)
        return _constant(Fraction(repr(step.value)))

    return expression.fold(leaf, _call).residue


def _call(function: str, operands: list[_Value]) -> _Value:
    first, last = operands[0], operands[-1]
    if function in _RING:
        return _ring(function, first if operands[1:] else _constant(Fraction(0)), last)
    if function == "/":
        return _ring("*", first, _power(last, _constant(Fraction(-1))))
    if function in ("^", "sqrt"):
        return _power(first, last if function == "^" else _constant(Fraction(1, 2)))
    if function == "exp":
        return _power(_arbitrary("e"), first)
    if function == "abs":
        return _call("max", [first, _call("-", [first])])
    if function in ("min", "max"):
        numbers = [each.exact for each in operands if each.exact is not None]
        kept = [each for each in operands if each.exact is None]
        kept += [_constant((min if function == "min" else max)(numbers))] if numbers else []
        residues = sorted({each.residue for each in kept})
        return kept[0] if len(residues) == 1 else _arbitrary(function, *residues)
    if function == "log":
        return _constant(Fraction(0)) if first.residue == 1 else _arbitrary("log", first.residue)
    if function in WHOLE_PARTS and first.exact is not None and _bits(first.exact) < 53:
        return _constant(Fraction(UNARY_FUNCTIONS[function](float(first.exact))))
    if function not in _ODD + _EVEN:
        return _arbitrary(function, first.residue)
    even = _arbitrary(function, first.residue**2 % _PRIME)
    return _ring("*", first, even) if function in _ODD else even


def _ring(function: str, left: _Value, right: _Value) -> _Value:
    act = _RING[function]
    if left.exact is not None and right.exact is not None:
        return _constant(act(left.exact, right.exact))
    residue = act(left.residue, right.residue) % _PRIME
    if not residue:
        return _constant(Fraction(0))
    return _Value(residue, act(left.exponent, right.exponent) % _ORDER)


def _power(base: _Value, power: _Value) -> _Value:
    if base.residue == 1 or power.residue == 0:
        return _constant(Fraction(1))
    if power.exact is None or power.exact.denominator > 1:
        residue = pow(_arbitrary("base", base.residue).residue, 2 * power.exponent, _PRIME)
        return _arbitrary("power", residue)._replace(residue=residue)
    whole = int(power.exact)
    if whole < 0 and not (base.residue and base.exponent):
        return _arbitrary("infinite")
    if base.exact is not None and abs(whole) * _bits(base.exact) <= _LARGEST_BITS:
        return _constant(base.exact**whole)
    return _Value(pow(base.residue, whole, _PRIME), pow(base.exponent, whole, _ORDER))


def _constant(number: Fraction) -> _Value:
    if number.denominator % _PRIME == 0 or number.denominator % _ORDER == 0:
        return _arbitrary("number", hash(number))
    residue, exponent = (
        number.numerator * pow(number.denominator, -1, each) % each for each in (_PRIME, _ORDER)
    )
    return _Value(residue, exponent, number if _bits(number) <= _LARGEST_BITS else None)


def _bits(number: Fraction) -> int:
    return max(number.numerator.bit_length(), number.denominator.bit_length())


def _arbitrary(*key: object) -> _Value:
    number = int.from_bytes(sha256(repr(key).encode()).digest())
    return _Value(number % _PRIME, number % _ORDER)
