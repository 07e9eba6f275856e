"""The net current of three ways to drive a reaction, as its cost varies."""

from collections.abc import Iterator

import numpy as np
from attrs import evolve
from scipy.sparse import csr_array, eye_array, kron

from counters import theory
from counters.arrays import Floats
from counters.language.loading import load
from counters.markov.stationary import stationary
from counters.solver.solving import solve
from counters.studies.design import BIAS, TIME, Design, Setting
from counters.studies.fixed_chain import chain_current
from counters.studies.lab import Lab, afford, net, unary_polymer
from counters.studies.line import Line
from counters.studies.tables import Row, Table

_COSTS = (-4, -2, -1, 0, 1, 2, 3, 4)  # in units of the cost that the fixed chain is tuned for
_N_STEPS = ("pos_step", "pos_base", "neg_base", "neg_step")
_LEFT_OUT = 1e-9  # the greatest probability of the n at either end


def measure(lab: Lab, b: float, n0: float, time: float) -> Iterator[Table]:
    afford(30 * len(_COSTS) * time)
    n = round(theory.best_chain_length(b, n0=n0))
    rows = []
    for cost in lab.each([n0 * multiple for multiple in _COSTS]):
        rows += [
            _printed(lab, b, cost, time),
            _sustained(lab, b, cost, time),
            chain_current(lab, f"fixed chain, n = {n}", cost, b, n, cost, time),
        ]
    yield Table("current", "net current A → B of one monon", rows, "cost n0", ("linear", "symlog"))


def _printed(lab: Lab, b: float, n0: float, time: float) -> Row:
    model = load("coupled-unary", b=b, n0=n0, monons=1)
    solution = solve(model)
    # The net count is the change in n, so its error falls as 1 / time and a short run will do.
    estimate = lab.current(model, _N_STEPS, time / 4, solution.marginal("n", "k"), unary_polymer)
    return Row("as printed", n0, theory=0, exact=net(solution.flux, _N_STEPS)).beside(estimate)


def _sustained(lab: Lab, b: float, n0: float, time: float) -> Row:
    line, pi, current = solve_sustained(b, n0)
    states = zip(line.n.tolist(), line.k.tolist(), strict=True)
    steady = dict(zip(states, pi.sum(axis=1), strict=True))
    model = load("sustained", b=b, n0=n0, monons=1)
    estimate = lab.current(model, ["drive"], time, steady, marked_polymer)
    scale = theory.sustained_current_scale(b, n0=n0)
    return Row("sustained", n0, approximate=scale, exact=current).beside(estimate)


def marked_polymer(state: tuple[int, ...]) -> str:
    """That of (n, k) in `sustained`, or of (n, k, tooth) in `geared`."""
    n, k, *tooth = state
    fields = ",".join(["neg" if n < 0 else "pos", *map(str, tooth)])
    return f"[S*{abs(k)} mark({fields})> S*{abs(n - k)}]"


def solve_sustained(b: float, n0: float, m: int = 1) -> tuple[Line, Floats, float]:
    """The counter's states, the probability of each with each phase, and the current of `drive`.

    `drive` gives n a geometric tail, so the range of n is widened until its ends are negligible.
    With `m` it is the geared scheme.
    """
    low = high = n0
    while True:
        line = Line.of(b, n0, m=m, reaching=(low, high))
        pi, current = _solve_cut(line, b, n0)
        wider = [pi[line.n == end].sum() > _LEFT_OUT for end in line.n[[0, -1]]]
        if not any(wider):
            return line, pi, current
        span = line.n[-1] - line.n[0]
        low, high = low - wider[0] * span / 2, high + wider[1] * span / 2


def _solve_cut(line: Line, b: float, n0: float) -> tuple[Floats, float]:
    """The probabilities and the current, with n kept to the range of `line`."""
    size = 3 * len(line.n)
    top, bottom = (3 * np.flatnonzero(line.k == end) for end in (line.n, 0))
    before, after = top + 1, bottom + 2  # M1 with X(n,n), and M2 with X(n,0)
    alpha, beta = line.down[line.origin], line.up[line.origin]
    drive = csr_array((np.ones(len(top)), (before, after)), shape=(size, size))
    phases = np.array([[0, 1 + b, 1 - b], [1, 0, 0], [1, 0, 0]])
    moves = alpha * drive + beta * drive.T + kron(eye_array(len(line.n)), phases)
    rates = csr_array(moves + kron(line.rates(), eye_array(3)))
    rates.eliminate_zeros()
    guesses = -np.abs(line.n - n0).repeat(3)
    pi = np.exp(stationary(rates, np.zeros(size), np.zeros(size, int), guesses, lambda: None).logs)
    return pi.reshape(-1, 3), alpha * pi[before].sum() - beta * pi[after].sum()


DESIGN = Design(
    "The net current of the scheme as printed, the sustained one and a fixed chain",
    (
        evolve(BIAS, least=0.02),
        Setting("n0", 5, 0.25, 50, "the cost that the fixed chain is tuned for"),
        evolve(TIME, default=1e6),
    ),
    measure,
)
