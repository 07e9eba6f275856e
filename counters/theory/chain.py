"""The chain X(n,k) that a counter implements, and its steady state.

    X(n,k) <-> X(n,k+1)            at p = (1+b)/2 and q = (1-b)/2
    A + X(n,n) <-> B + X(n-1,0)    at alpha and beta, with beta/alpha = t^n0 and t = p/q

k lies between 0 and n, and n is any integer. With `from_zero`, n >= 0 only.

With a gear of m teeth, which is not in the paper, the reaction turns the gear back by one tooth and
lowers n only when that wraps round. The steady state is then summed over the teeth.
"""

from math import ceil, exp, expm1, inf, log, sqrt
from typing import Any

import numpy as np
from attrs import field, frozen

from counters import limits
from counters.arguments import whole_number
from counters.arrays import Floats, Ints
from counters.errors import CountersError
from counters.theory.domains import cost, token

State = tuple[int, int]

_MOST_TEETH = 10**12
_TAIL = 70  # values of n with less than exp(-70) of the peak's probability are left out


def is_state(n: int, k: int, *, from_zero: bool = False) -> bool:
    """Whether (n, k) is a state of the chain."""
    return 0 <= k <= n or (n <= k <= 0 and not from_zero)


def neighbours(state: State, *, from_zero: bool = False) -> dict[State, str]:
    """(n, k) -> the name of the rate, "p", "q", "alpha" or "beta", for each step from `state`.

    >>> neighbours((3, 3))
    {(3, 2): 'q', (2, 0): 'alpha'}
    """
    n, k = state
    if n % 1 or k % 1 or not is_state(n, k, from_zero=from_zero):
        raise CountersError(f"n={n}, k={k} is not a state of the chain")
    steps = {(n, k + 1): "p", (n, k - 1): "q"}
    if k == n:
        steps[n - 1, 0] = "alpha"
    if k == 0:
        steps[n + 1, n + 1] = "beta"
    return {to: rate for to, rate in steps.items() if is_state(*to, from_zero=from_zero)}


@frozen(repr=False, eq=False)
class ChainSteadyState:
    """pi(n,k), proportional to t^(k + n*n0 - n(n+1)/2) if the gear has m = 1.

    `probability[i]` is that of `n[i]`, over all but 1e-30 of the distribution; `mean` and `sd`
    are those of n. `top` is the sum of pi(n,n) and `bottom` that of pi(n,0).
    """

    b: float
    n0: float
    from_zero: bool
    m: int
    n: Ints
    probability: Floats
    mean: float
    sd: float
    log_top: float
    log_bottom: float
    _log_total: float = field(alias="log_total")

    @property
    def top(self) -> float:
        return exp(self.log_top)

    @property
    def bottom(self) -> float:
        return exp(self.log_bottom)

    def log_pi(self, n: int, k: int) -> float:
        """ln pi(n,k), however small pi is; -inf if (n, k) is not a state."""
        if n % 1 or k % 1 or not is_state(n, k, from_zero=self.from_zero):
            return -inf
        exponent = _exponent(n, k, self.n0, _centre(self.n0, self.from_zero), self.m)
        step = token(self.b)
        return step * exponent + float(_log_teeth(n, self.n0, self.m, step)) - self._log_total

    def probability_of_k(self) -> tuple[Ints, Floats]:
        """The values of k, and the probability of each, over the same states as `probability`."""
        step, n = token(self.b), self.n
        # Within one n the weights fall by t a step from the greatest k, max(n, 0).
        least = max(min(n[0], 0), max(n[0], 0) - ceil(_TAIL / step))
        greatest = max(n[-1], 0)
        limits.require(greatest - least, limits.RECORDED_VALUES, "values of k")
        k = np.arange(least, greatest + 1)
        log_heads = np.log(self.probability.clip(1e-300)) - _log_span(n, step)
        log_zero = log_heads - step * (np.maximum(n, 0) - k[-1])  # ln pi(n,0) + step * k[-1]
        from_above = np.append(np.logaddexp.accumulate(log_zero[::-1])[::-1], -inf)
        from_below = np.append(-inf, np.logaddexp.accumulate(log_zero))
        above = from_above[np.searchsorted(n, np.where(k > 0, k, n[0]))]
        below = from_below[np.searchsorted(n, k, side="right")]
        return k, np.exp(np.where(k >= 0, above, below) + step * (k - k[-1]))

    def to_dict(self) -> dict[str, Any]:
        names = ("b", "n0", "from_zero", "m", "mean", "sd", "top", "bottom")
        distribution = {"n": self.n.tolist(), "probability": self.probability.tolist()}
        return {name: getattr(self, name) for name in names} | distribution

    def __repr__(self) -> str:
        return f"<ChainSteadyState b={self.b:g}, n0={self.n0:g}: n = {self.mean:g} +- {self.sd:g}>"


def steady_state(
    b: float, *, n0: float = 0, from_zero: bool = False, m: int = 1
) -> ChainSteadyState:
    """The steady state of the chain, for 0 < b < 1. For b <= 0 there is none.

    `m` is the number of teeth of the gear.
    """
    step, n0 = token(b), cost(n0)
    m = whole_number(m, "m", least=1, limit=_MOST_TEETH)
    centre = _centre(n0, from_zero)
    width = ceil(sqrt(2 * _TAIL / (step * m))) + 2
    n = np.arange(max(centre - width, 0) if from_zero else centre - width, centre + width + 1)

    def log_weight(k: Ints | int) -> Floats:
        return step * _exponent(n, k, n0, centre, m) + _log_teeth(n, n0, m, step)

    log_levels = log_weight(np.maximum(n, 0)) + _log_span(n, step)
    log_total = _log_sum(log_levels)
    probability = np.exp(log_levels - log_total)
    shift = float(probability @ (n - centre))
    return ChainSteadyState(
        b=float(b),
        n0=n0,
        from_zero=from_zero,
        m=m,
        n=n,
        probability=probability,
        mean=centre + shift if n0 or from_zero else 0.0,  # by symmetry, without rounding error
        sd=sqrt(probability @ (n - centre - shift) ** 2),
        log_top=_log_sum(log_weight(n)) - log_total,
        log_bottom=_log_sum(log_weight(0)) - log_total,
        log_total=log_total,
    )


def _centre(n0: float, from_zero: bool) -> int:
    return max(round(n0), 0) if from_zero else round(n0)


def _exponent(n: Any, k: Any, n0: float, centre: int, m: int) -> Any:
    """The power of t in pi(n,k), less its value near the peak, so that no large terms cancel."""
    away = n - centre
    return k - max(centre, 0) + m * away * (n0 - centre - (away + 1) / 2)


def _log_teeth(n: Any, n0: float, m: int, step: float) -> Any:
    """ln(1 + x + ... + x^(m-1)) with x = t^(n - n0): the weight of all teeth, against the last."""
    slope = step * (n - n0)
    size = np.maximum(np.abs(slope), 1e-300)
    return (m - 1) * np.maximum(slope, 0) + np.log(np.expm1(-m * size) / np.expm1(-size))


def _log_span(n: Ints, step: float) -> Floats:
    """ln(1 + 1/t + ... + 1/t^|n|): the weight of all k at one n, against the greatest k."""
    return np.log(-np.expm1(-step * (np.abs(n) + 1))) - log(-expm1(-step))


def _log_sum(logs: Floats) -> float:
    peak = logs.max()
    return float(peak + np.log(np.exp(logs - peak).sum()))
