"""Counters following a cost that jumps, and how long they take to settle."""

from collections.abc import Iterator
from math import sqrt

import numpy as np
from attrs import evolve

from counters import theory
from counters.language.loading import load
from counters.model.model import Model
from counters.studies.design import BIAS, GREATEST_COST, MOLECULES, Design, Setting
from counters.studies.fits import exponents
from counters.studies.lab import RUNS, Lab, afford, average
from counters.studies.line import Line
from counters.studies.tables import Estimate, Row, Table
from counters.theory.domains import token

_SAMPLES = 16  # between one jump and the next
_BIASES = (0.2, 0.1, 0.05, 0.02, 0.01, 0.005, 0.002, 0.001)
_LEAST_SIMULATED = 0.05
_MATRIX_WORK = 2  # a state, per unit of time, costs the master equation about this many events


def measure(lab: Lab, b: float, n0: float, molecules: int) -> Iterator[Table]:
    rows = _follow(lab, b, (n0, 0 - n0, n0 / 2), molecules)
    yield Table("tracking", "mean n", rows, "time", long=True)
    ends = (evolve(row, x=None) for row in rows[_SAMPLES :: _SAMPLES + 1])
    note = "The theory is the steady state, which the counters have nearly reached."
    yield Table("arrival", "mean n at the end of each spell", ends, note=note)

    costs = {"n0 = 2": lambda _: 2, "beta / alpha = e": lambda b: 1 / token(b)}
    rows = [
        _settle(lab, case, bias, cost(bias), molecules)
        for bias in lab.each(_BIASES[::-1])
        for case, cost in costs.items()
    ]
    settling = Table("settling", "time to settle from n = 0", rows, "bias b", ("log", "log"))
    yield settling
    yield exponents(settling, up_to=0.005)


def _follow(lab: Lab, b: float, costs: tuple[float, ...], molecules: int) -> list[Row]:
    """The mean of n while n0 takes each of `costs` in turn. The theory is its steady value."""
    lines = [Line.of(b, cost, reaching=costs) for cost in costs]
    period, n = float(f"{4 * lines[0].relaxation_time():.1g}"), lines[0].n
    afford(len(costs) * period * (molecules + _MATRIX_WORK * len(n)))
    run = lab.simulate(
        load("unary", b=b, n0=costs[0]),
        time=period * len(costs),
        molecules=molecules,
        samples=_SAMPLES * len(costs) + 1,
        at={period * done: {"n0": cost} for done, cost in enumerate(costs) if done},
    )
    rows = []
    probability = (n == 0).astype(float)
    for done, (cost, line) in enumerate(zip(costs, lines, strict=True)):
        target = theory.steady_state(b, n0=cost).mean
        for at in range(done * _SAMPLES, (done + 1) * _SAMPLES + 1):
            if at > done * _SAMPLES:
                probability = line.advance(probability, period / _SAMPLES)
            row = Row(f"n0 = {cost:g}", float(run.time[at]), theory=target, exact=probability @ n)
            rows.append(row.beside(Estimate(run.mean["n"][at], run.sd["n"][at] / sqrt(molecules))))
    return rows


def _settle(lab: Lab, case: str, b: float, n0: float, molecules: int) -> Row:
    line = Line.of(b, n0)
    row = Row(case, b, theory=line.settling_time())
    if b < _LEAST_SIMULATED:
        return row
    model, target = load("unary", b=b, n0=n0), theory.steady_state(b, n0=n0).mean
    return row.beside(settling_time(lab, model, line, target, molecules))


def settling_time(lab: Lab, model: Model, line: Line, target: float, molecules: int) -> Estimate:
    """`Line.settling_time` by simulation. `target` is the steady mean of n."""
    options = {"time": 5 * line.relaxation_time(), "molecules": molecules // RUNS}
    runs = (lab.simulate(model, samples=201, **options) for _ in range(RUNS))
    return average([np.trapezoid(1 - run.mean["n"] / target, run.time) for run in runs])


DESIGN = Design(
    "Counters follow a cost that jumps; the time to settle against b",
    (
        BIAS,
        Setting("n0", 5, -GREATEST_COST, GREATEST_COST, "the first cost; -n0 and n0/2 follow"),
        MOLECULES,
    ),
    measure,
)
