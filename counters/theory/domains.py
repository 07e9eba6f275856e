"""Checks on the arguments of the closed forms."""

from math import atanh, inf
from numbers import Real
from typing import Any

from counters.arguments import as_scalar
from counters.errors import CountersError

LEAST_BIAS = 1e-10  # the steady state's sum has about 17 / sqrt(b) terms
GREATEST_COST = 1e15  # past this a float no longer tells n0 from n0 + 1/2


def real(value: Any, name: str, *, least: float = -inf, most: float = inf) -> float:
    """`value` as a finite float, between the bounds or on one."""
    value = as_scalar(value)
    if not isinstance(value, Real) or not -1e308 < value < 1e308:  # type: ignore[operator]
        raise CountersError(f"{name} must be a finite number, not {value!r}")
    if not least <= float(value) <= most:
        bound = f">= {least:g}" if value < least else f"<= {most:g}"
        raise CountersError(f"{name} must be {bound}, not {value!r}")
    return float(value)


def positive(value: Any, name: str) -> float:
    if real(value, name) <= 0:
        raise CountersError(f"{name} must be > 0, not {value!r}")
    return float(value)


def cost(n0: Any) -> float:
    return real(n0, "n0", least=-GREATEST_COST, most=GREATEST_COST)


def token(b: float) -> float:
    """The free energy of one token of bias, ln(p/q), for 0 < b < 1."""
    if not 0 < real(b, "b") < 1:
        raise CountersError(f"the bias b must lie between 0 and 1, not {b!r}")
    return 2 * atanh(real(b, "b", least=LEAST_BIAS))
