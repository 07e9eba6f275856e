"""The chain's master equation and time scales, which are cheap since its states lie on a line."""

import numpy as np
from attrs import frozen
from scipy.linalg import eigvalsh_tridiagonal
from scipy.sparse import block_diag, csr_array, diags_array

from counters.arrays import Floats, Ints
from counters.markov.propagation import propagate
from counters.theory import steady_state
from counters.theory.domains import token

_SPREAD = 9  # standard deviations of n that the line covers


@frozen(eq=False)
class Line:
    """The states in order of j, and from X(n,n) to X(n,0) within each j.

    A reaction lowers j by one, and n is j / m to the nearest integer, for a gear of m teeth.
    `up[i]` is the rate from state i to i + 1, and `down[i]` the rate back.
    """

    j: Ints
    n: Ints
    up: Floats
    down: Floats

    @classmethod
    def of(cls, b: float, n0: float, *, m: int = 1, reaching: tuple[float, ...] = ()) -> "Line":
        """Enough of the chain for X(0,0), the steady state, and those at the costs `reaching`."""
        margin = _SPREAD * steady_state(b, m=m).sd + 2
        costs = (0, n0, *reaching)
        levels = np.arange(int(min(costs) - margin), int(max(costs) + margin) + 1)
        rungs = np.repeat(levels, m)
        n = np.repeat(rungs, np.abs(rungs) + 1)
        j = np.repeat(np.arange(len(rungs)) + m * levels[0] - m // 2, np.abs(rungs) + 1)
        p, q = (1 + b) / 2, (1 - b) / 2
        alpha, beta = np.exp(-token(b) * np.maximum([n0, -n0], 0))
        n_step, positive = np.diff(j) > 0, n[1:] > 0
        up = np.where(n_step, beta, np.where(positive, q, p))
        return cls(j, n, up, np.where(n_step, alpha, np.where(positive, p, q)))

    @property
    def origin(self) -> int:
        """The place of X(0,0), with j = 0."""
        return int(np.searchsorted(self.j, 0))

    @property
    def k(self) -> Ints:
        return self.n - np.sign(self.n) * (np.arange(len(self.n)) - np.searchsorted(self.j, self.j))

    @property
    def _leaving(self) -> Floats:
        return np.append(self.up, 0) + np.append(0, self.down)

    def rates(self) -> csr_array:
        """From each state to each other."""
        return diags_array([self.up, self.down], offsets=[1, -1], format="csr")

    def advance(self, probability: Floats, time: float) -> Floats:
        """The distribution after `time`."""
        with_sink = block_diag([self.rates(), csr_array((1, 1))], format="csr")
        later = propagate(with_sink, np.append(probability, 0), time, lambda: None)
        return later.probability[:-1].clip(0)

    def relaxation_time(self) -> float:
        """The time in which the slowest mode falls by a factor of e."""
        coupling = -np.sqrt(self.up * self.down)
        [gap] = eigvalsh_tridiagonal(self._leaving, coupling, select="i", select_range=(1, 1))
        return 1 / max(gap, 1e-15)  # a smaller gap is lost in rounding

    def settling_time(self) -> float:
        """The integral over time of 1 - <n(t)> / <n(infinity)>, from X(0,0), for n0 != 0.

        Over all time, the net flow across an edge is the probability that must change sides.
        That fixes the integral of the distribution, edge by edge.
        """
        log_pi = np.append(0, np.cumsum(np.log(self.up / self.down)))
        log_pi -= np.logaddexp.reduce(log_pi)
        mean = np.exp(log_pi) @ self.n
        below, above = _log_sides(log_pi)
        # The sum of pi * (n - mean) beyond an edge, from the side on which nothing cancels.
        lever = _log_sides(log_pi + np.log(np.abs(self.n - mean).clip(1e-300)))
        log_moment = np.where(self.n[1:] > mean, lever[1], lever[0])
        delay = np.exp(log_moment - log_pi[:-1]) / self.up
        flow = np.where(np.arange(len(delay)) >= self.origin, np.exp(above), -np.exp(below))
        return float(flow @ delay / mean)

    def time_to_forget(self) -> float:
        """A time after which a run from X(0,0) is at the steady state, well within its noise."""
        climb = self.settling_time() if self.up[self.origin] != self.down[self.origin] else 0
        return 2 * climb + 7 * self.relaxation_time()


def _log_sides(logs: Floats) -> tuple[Floats, Floats]:
    """For each edge, the log of the sum over the states before it, and over those after it."""
    return np.logaddexp.accumulate(logs)[:-1], np.logaddexp.accumulate(logs[::-1])[-2::-1]
