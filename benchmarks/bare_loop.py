"""The yardstick: the direct method on two integers (n, k), with no rules and no polymer.

An event takes two uniform draws, from an inlined generator, and one logarithm.
"""

from math import log
from time import perf_counter

import numba
import numpy as np

_EVENTS = 30_000_000


def events_per_second(b: float = 0.1, n0: float = 10) -> float:
    p, q = (1 + b) / 2, (1 - b) / 2
    rates = (p, q, min(1.0, (q / p) ** n0), min(1.0, (p / q) ** n0))
    _run(1, *rates)
    begun = perf_counter()
    _run(_EVENTS, *rates)
    return _EVENTS / (perf_counter() - begun)


@numba.njit(inline="always")
def _uniform(state: np.uint64) -> tuple[np.uint64, float]:
    """xorshift64*."""
    state ^= state >> np.uint64(12)
    state ^= state << np.uint64(25)
    state ^= state >> np.uint64(27)
    bits = state * np.uint64(0x2545F4914F6CDD1D) >> np.uint64(11)
    return state, (np.int64(bits) + 0.5) * 2.0**-53


@numba.njit(error_model="numpy")
def _run(events: int, p: float, q: float, alpha: float, beta: float) -> tuple[int, int, float]:
    n, k, time, state = 0, 0, 0.0, np.uint64(1)
    for _ in range(events):
        up = p if k < max(n, 0) else 0.0
        down = up + (q if k > min(n, 0) else 0.0)
        react = down + (alpha if k == n else 0.0)
        total = react + (beta if k == 0 else 0.0)
        state, wait = _uniform(state)
        state, choice = _uniform(state)
        time -= log(wait) / total
        choice *= total
        if choice < up:
            k += 1
        elif choice < down:
            k -= 1
        elif choice < react:
            n, k = n - 1, 0
        else:
            n = k = n + 1
    return n, k, time


def hops_per_second(sites: int = 10_000) -> float:
    """The same for the open exclusion process, half full, with a list of the possible hops."""
    full = np.random.default_rng(1).integers(0, 2, sites + 2, np.uint8)
    full[0], full[-1] = 1, 0  # reservoirs
    _hop(1, full.copy())
    begun = perf_counter()
    _hop(_EVENTS, full)
    return _EVENTS / (perf_counter() - begun)


@numba.njit(error_model="numpy")
def _hop(events: int, full: np.ndarray) -> float:
    last, count = len(full) - 1, 0
    hops = np.empty(last, np.uint32)
    for site in range(last):
        if full[site] and not full[site + 1]:
            hops[count], count = site, count + 1
    time, state = 0.0, np.uint64(1)
    for _ in range(events):
        state, wait = _uniform(state)
        state, choice = _uniform(state)
        time -= log(wait) / count
        at = int(choice * count)
        site, count = np.int64(hops[at]), count - 1
        hops[at] = hops[count]
        full[site], full[site + 1] = site == 0, site + 1 < last
        if site and full[site - 1]:
            hops[count], count = site - 1, count + 1
        if site + 1 < last and not full[site + 2]:
            hops[count], count = site + 1, count + 1
    return time
