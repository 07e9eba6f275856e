"""Arithmetic that serves floats and *wide* numbers alike, so that one kernel runs on either.

A wide number is a positive float with an exponent of its own, and cannot overflow or underflow
(Fukushima's X-numbers, J. Geodesy 86, 2012). It is stored as a complex number, which stands for
`real * BASE ** imag`. Zero is 0.
"""

from collections.abc import Callable
from math import log
from typing import Any

import numpy as np
from numba import types
from numba.extending import overload
from numpy.typing import NDArray

from counters.arrays import Floats
from counters.engine.jit import portable

Wides = NDArray[np.complex128]

_BITS = 256
_BASE, _TOP = 2.0**_BITS, 2.0 ** (_BITS // 2)


def widened(values: Floats) -> Wides:
    exponents = np.round(np.frexp(values)[1] / _BITS).astype(int)
    return np.ldexp(values, -_BITS * exponents) + 1j * exponents


def logs_of(values: Wides) -> Floats:
    with np.errstate(divide="ignore"):
        return np.log(values.real) + values.imag * log(_BASE)


def _for_both(on_floats: Callable[..., Any]) -> Callable[[Callable[..., Any]], Any]:
    """One function of the two, which the type of the first argument chooses between."""

    def combine(on_wides: Callable[..., Any]) -> Any:
        def either(a, b):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
            return (on_wides if isinstance(a, complex) else on_floats)(a, b)

        def choose(a, b):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
            return on_wides if isinstance(a, types.Complex) else on_floats

        overload(either, {"forceinline": True, "error_model": "numpy"}, strict=False)(choose)
        return either

    return combine


@portable
def _normal(mantissa: float, exponent: float) -> complex:
    if mantissa >= _TOP:
        return complex(mantissa / _BASE, exponent + 1)
    if mantissa < 1 / _TOP:
        return complex(mantissa * _BASE, exponent - 1 if mantissa else 0.0)
    return complex(mantissa, exponent)


@_for_both(lambda a, b: a * b)
def times(a: complex, b: complex) -> complex:
    return _normal(a.real * b.real, a.imag + b.imag)


@_for_both(lambda a, b: a / b)
def over(a: complex, b: complex) -> complex:
    return _normal(a.real / b.real, a.imag - b.imag)


@_for_both(lambda a, b: a + b)
def plus(a: complex, b: complex) -> complex:
    if not a.real or (b.real and b.imag > a.imag):
        a, b = b, a
    share = 1.0 if a.imag == b.imag else 1 / _BASE if a.imag == b.imag + 1 else 0.0
    return _normal(a.real + share * b.real, a.imag)


@_for_both(lambda a, b: a if abs(a) > b else 0.0)
def flushed(a: complex, b: float) -> complex:
    """A float below `b` as 0: arithmetic on subnormal numbers is a hundred times slower."""
    return a
