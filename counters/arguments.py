"""Checks on the arguments of the public functions."""

import os
import re
import secrets
from collections.abc import Iterable
from decimal import Context, Decimal, localcontext
from itertools import accumulate, islice
from math import inf, isfinite
from operator import mul
from typing import Any

import numpy as np

from counters import limits
from counters.errors import CountersError, comma_advice

_NUMBERS = (int, float, np.integer, np.floating)


def as_scalar(value: Any) -> Any:
    """The number in an array with no dimensions, of numpy or xarray. Anything else is as it was."""
    return value.item() if getattr(value, "ndim", None) == 0 and hasattr(value, "item") else value


def require_unbroken(values: str) -> None:
    """Refuse a list in which a comma seems to be within a number, as in 1,000 or 0,05."""
    if found := re.search(r"(?:^|,)\s*(-?(?:0|[1-9]\d*),0\d+(?:,\d{3})*)(?![\d.])", values):
        raise CountersError(f"commas part the values of {values[:60]!r}. {comma_advice(found[1])}")


def whole_number(value: Any, name: str, *, least: int = 0, limit: int | None = None) -> int:
    """`value` as an int. A float such as 1e6 will do."""
    value = as_scalar(value)
    if not isinstance(value, _NUMBERS) or not least <= value < float("inf") or value % 1:
        raise CountersError(f"{name} must be a whole number >= {least}, not {value!r}")
    if limit is not None:
        limits.require(int(value), limit, name)
    return int(value)


def moment(value: Any, name: str) -> float:
    """`value` as a time."""
    value = as_scalar(value)
    if not isinstance(value, _NUMBERS) or not isfinite(value) or value < 0:
        raise CountersError(f"{name} must be a finite number >= 0, not {value!r}")
    return float(value)


def listed_times(times: Any, end: Any = None) -> tuple[float, ...]:
    """The `times` argument, in order: numbers, or text such as `1,10,100` or `log:1:100:3`.

    `end` is the `time` argument, if there is one. It comes last.
    """
    if isinstance(times, str):
        times = _times_in(times)
    elif not isinstance(times, Iterable) or getattr(times, "ndim", 1) == 0:
        times = [times]
    times = list(islice(times, limits.SAMPLES + 1))
    limits.require(len(times), limits.SAMPLES, "times")
    listed = {moment(each, "each of the times") for each in times}
    if not listed:
        raise CountersError("times is empty")
    if end is not None:
        if moment(end, "time") < max(listed):
            raise CountersError(f"the times go on to {max(listed):g}, past the end at {end:g}")
        listed.add(float(end))
    return tuple(sorted(listed))


def _times_in(text: str) -> list[float]:
    require_unbroken(text)
    kind, *bounds = text.split(":")
    try:
        if not bounds:
            return [float(each) for each in text.split(",")]
        first, last, count = map(float, bounds if kind.strip() == "log" else [])
    except ValueError:
        raise CountersError(
            f"times takes a list such as 1,10,100, or log:FIRST:LAST:COUNT, not {text!r}"
        ) from None
    if not 0 < first < last < inf:
        raise CountersError(f"a logarithmic grid needs 0 < FIRST < LAST, not {text!r}")
    steps = whole_number(count, "times", least=2, limit=limits.SAMPLES) - 1
    # In decimal, so that every processor gets the same times, and 1000 is not 999.9999999999999.
    with localcontext(Context(prec=30)):
        start = Decimal(repr(first))
        ratio = (Decimal(repr(last)) / start) ** (1 / Decimal(steps))
        return [float(each) for each in accumulate([start, *[ratio] * steps], mul)]


def seed_or_random(seed: Any) -> int:
    """The seed given, or for None a new one."""
    seed = secrets.randbits(32) if seed is None else whole_number(seed, "seed")
    if seed >= 2**63:
        raise CountersError(f"seed must be below 2^63, not {seed}")
    return seed


def thread_count(threads: Any) -> int:
    """The number given, or for None one for each processor that this process may use."""
    if threads is None:
        usable = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else ()
        return min(len(usable) or os.cpu_count() or 1, limits.THREADS)
    return whole_number(threads, "threads", least=1, limit=limits.THREADS)
