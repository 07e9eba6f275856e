"""Driving a reaction A -> B that costs n0 tokens, by a fixed chain or through counters.

As in the shipped models, beta/alpha = t^n0 and the greater of alpha and beta is 1, unless
`rate` gives it another value.
"""

from math import exp, expm1, log, pi, sqrt

import numpy as np

from counters.theory.chain import steady_state
from counters.theory.domains import GREATEST_COST, cost, positive, real, token


def reaction_cost(b: float, *, alpha: float, beta: float) -> float:
    """n0: the number of tokens that levels a reaction with these rates."""
    return (log(positive(beta, "beta")) - log(positive(alpha, "alpha"))) / token(b)


def fixed_chain_current(
    b: float, *, n: float, n0: float, rate: float = 1, speed: float = 1
) -> float:
    """The net rate of A -> B for one monon that takes n steps between reactions.

    `speed` is the paper's lambda, the gross rate of those steps. The sign is that of n - n0.
    """
    step, n0 = token(b), cost(n0)
    n = real(n, "n", least=0, most=GREATEST_COST)
    rate, speed = positive(rate, "rate"), positive(speed, "speed")
    p, q = (1 + b) / 2, (1 - b) / 2
    alpha, beta = rate * exp(-step * max(n0, 0)), rate * exp(step * min(n0, 0))
    # The paper's fraction, divided through by p^n. `pull` is alpha - beta / t^n.
    if n >= n0:
        pull = -alpha * expm1(step * (n0 - n))
    else:
        pull = beta * exp(-step * n) * expm1(step * (n - n0))
    saturation = -expm1(-step * n)
    drag = speed * (b + q * saturation) + n * pull + (p * beta - q * alpha) * saturation / b
    return b * speed * pull / drag + 0.0  # the sum turns -0 into 0


def best_chain_length(b: float, *, n0: float, rate: float = 1, speed: float = 1) -> float:
    """The real n at which `fixed_chain_current` peaks, for n0 >= 0. It nears 2*n0 as b -> 0."""
    step, n0 = token(b), real(cost(n0), "n0", least=0)
    uphill = -expm1(-step * n0)
    pace = positive(speed, "speed") / positive(rate, "rate")
    # dS/dn = 0 where sinh(step * (n - n0) / 2)^2 has this logarithm; t^n0 itself may overflow.
    log_square = step * n0 + log(step / 4 * (b + (1 - b) / 2 * uphill) * (pace + uphill / b))
    return n0 + 2 / step * float(np.logaddexp(log_square / 2, np.logaddexp(log_square, 0) / 2))


def monon_phases(b: float) -> tuple[float, float, float]:
    """The shares of M0, M1 and M2 at the steady state of the adaptive scheme: 1 : 2p : 2q."""
    token(b)
    return 1 / 3, (1 + b) / 3, (1 - b) / 3


def active_fraction(b: float, *, n0: float = 0, m: int = 1) -> float:
    """The gross flux through a counter, against that of the bare reaction's slower direction."""
    state = steady_state(b, n0=n0, m=m)
    return max(state.top, state.bottom)


def active_fraction_limits(b: float) -> tuple[float, float]:
    """`active_fraction` at n0 = 0 to leading order in b, and where abs(n0) * b >> 1."""
    token(b)
    return sqrt(pi * b), 2 * b / (1 + b)


def geared_active_fraction_limit(gearing: float = 1) -> float:
    """`active_fraction` at n0 = 0 as b -> 0 with m = gearing / b. It is 0.6589 for m = 1 / b."""
    step = 2 * real(gearing, "gearing", least=1e-6, most=1e6)
    n = np.arange(1, sqrt(150 / step) + 3)
    weights = np.exp(-step * n * (n - 1) / 2) * -np.expm1(-step * n) / (step * n)
    return float((1 + 2 * weights.sum()) / (1 + 2 * weights @ (n + 1)))


def sustained_current_scale(b: float, *, n0: float) -> float:
    """b^2 * min(alpha, beta): the order of the current through `drive`, not its exact value."""
    return exp(-token(b) * abs(cost(n0))) * b * b
