"""Elementary functions, correctly rounded, so that a rate has the same bits on any machine.

Rules are grouped by equal rates, so a rate's last bit can decide a whole trajectory. numpy and libm
both let that bit depend on the processor. Here a value is worked out in integer arithmetic, to far
more bits than a float has, and then rounded to the nearest, with ties to even. Infinities, NaN,
signed zeros and arguments outside a domain give what IEEE 754 says, and nothing raises.
"""

import math
import sys
from collections.abc import Callable
from fractions import Fraction
from functools import cache, lru_cache
from math import copysign, inf, isfinite, isnan, nan
from threading import Lock
from typing import Any

# Rounding from the first to the second drops the error of the working. So a power that lies exactly
# halfway between two floats is seen to, and goes to the even one.
_WORKING_BITS, _TRUSTED_BITS = 320, 256
_LARGEST_LOG = 800  # exp overflows before this, and underflows to zero before its negative
_SMALL_POWER = 64  # up to here a whole power is quicker as an exact fraction
_LOCK = Lock()  # mpmath's contexts share caches of constants


def exp(x: float) -> float:
    return nan if isnan(x) else _rounded(_exp, x)


def log(x: float) -> float:
    if 0 < x < inf:
        return _rounded(_log, x)
    return -inf if x == 0 else inf if x == inf else nan


def tanh(x: float) -> float:
    if x == 0 or isnan(x):
        return x
    return copysign(_rounded(_tanh, min(abs(x), _LARGEST_LOG)), x)


def atanh(x: float) -> float:
    if abs(x) < 1:
        return copysign(_rounded(_atanh, abs(x)), x)
    return copysign(inf, x) if abs(x) == 1 else nan


def logarithm(base: int) -> Callable[[float], float]:
    return lambda x: _rounded(_log_to, x, base) if 0 < x < inf else log(x)


def circular(name: str, most: float = sys.float_info.max) -> Callable[[float], float]:
    """A function that mpmath has by that name, and that is defined up to `most` on either side."""

    def exact(context: Any, x: Any) -> Any:
        return getattr(context, name)(x)

    return lambda x: _rounded(exact, x) if abs(x) <= most else nan


def hyperbolic(name: str) -> Callable[[float], float]:
    within = circular(name)
    return lambda x: nan if isnan(x) else within(max(-_LARGEST_LOG, min(x, _LARGEST_LOG)))


def nearest(x: float) -> float:
    """The nearest whole number. A half goes away from zero."""
    if not isfinite(x):
        return x
    return copysign(math.floor(abs(x)) + (abs(x) % 1 >= 0.5), x)


def power(base: float, exponent: float) -> float:
    if not (isfinite(base) and isfinite(exponent)) or exponent == 0:
        return math.pow(base, exponent)  # which is then 0, 1, infinite or NaN
    whole, odd = exponent == int(exponent), abs(exponent) % 2 == 1
    if base < 0 and not whole:
        return nan
    if base == 0:
        size = 0.0 if exponent > 0 else inf
    elif whole and abs(exponent) <= _SMALL_POWER:
        size = _nearest(Fraction(abs(base)) ** int(exponent))
    else:
        size = _rounded(_power, abs(base), exponent)
    return copysign(size, base) if odd else size


def minimum(x: float, y: float) -> float:
    """NaN if either is. -0 is less than 0, where processors differ."""
    return nan if isnan(x) or isnan(y) else min(x, y, key=lambda each: (each, copysign(1, each)))


def maximum(x: float, y: float) -> float:
    return -minimum(-x, -y)


def _exp(context: Any, x: Any) -> Any:
    return context.exp(max(-_LARGEST_LOG, min(x, _LARGEST_LOG)))


def _log(context: Any, x: Any) -> Any:
    return context.ln(x)


def _log_to(context: Any, x: Any, base: Any) -> Any:
    return context.ln(x) / context.ln(base)


def _tanh(context: Any, x: Any) -> Any:
    return context.tanh(x)


def _atanh(context: Any, x: Any) -> Any:
    return context.atanh(x)


def _power(context: Any, base: Any, exponent: Any) -> Any:
    return _exp(context, exponent * context.ln(base))


@lru_cache(maxsize=1 << 15)  # every change of a param evaluates all the rates again
def _rounded(function: Callable[..., Any], *arguments: float) -> float:
    with _LOCK:
        context = _context()
        value = function(context, *(context.mpf(float(each)) for each in arguments))
        fraction, exponent = context.frexp(value)
        mantissa = int(context.nint(context.ldexp(fraction, _TRUSTED_BITS)))
    # mpmath's own conversion would round a subnormal twice.
    return _nearest(mantissa * Fraction(2) ** (exponent - _TRUSTED_BITS))


def _nearest(value: Fraction) -> float:
    try:
        return float(value)
    except OverflowError:
        return inf if value > 0 else -inf


@cache
def _context() -> Any:
    """A context of our own, whose precision no other user of mpmath can change."""
    from mpmath import MPContext

    context = MPContext()
    context.prec = _WORKING_BITS
    return context
