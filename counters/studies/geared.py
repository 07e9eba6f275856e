"""A counter with a gear, which is not in the paper: what it gains at equilibrium, and its price."""

from collections.abc import Iterator

from attrs import evolve

from counters import theory
from counters.language.loading import load
from counters.solver.solving import solve
from counters.studies.adaptation import settling_time
from counters.studies.design import BIAS, MOLECULES, TIME, Design, biases_up_to
from counters.studies.fits import exponents
from counters.studies.lab import Lab, afford, share
from counters.studies.line import Line
from counters.studies.sustained import marked_polymer, solve_sustained
from counters.studies.tables import Row, Table

_PLAIN, _GEARED = "m = 1", "m near 1 / b"
_LEAST_SOLVED, _LEAST_SIMULATED, _LEAST_DRIVEN = 0.01, 0.05, 0.005
_COSTS = (-20, -10, 0, 10, 20)
_TEETH = (1, 3, 5, 11, 21, 51, 101)
_MOST_SIMULATED_TEETH = 5
_JUMP = 3  # the cost to which the counters must adapt


def measure(lab: Lab, b: float, molecules: int, time: float) -> Iterator[Table]:
    afford(200 * time + molecules * 1e3 / min(b, _LEAST_SIMULATED) ** 2)
    points = [(bias, *each) for bias in biases_up_to(b) for each in _gears(bias)]
    rows = [_active(lab, *each, molecules) for each in lab.each(points)]
    active = Table("active", "active fraction at n0 = 0", rows, "bias b", ("log", "log"))
    yield active
    yield exponents(active, up_to=1e-3)

    rows = [
        _current(lab, Row(case, bias), bias, 0, m, time * (bias >= _LEAST_SIMULATED))
        for bias, case, m in points
        if bias >= _LEAST_DRIVEN
    ]
    current = Table("current", "net current of one monon", rows, "bias b", ("log", "log"))
    yield current
    yield evolve(exponents(current, up_to=0.01, column="exact"), name="current exponents")

    rows = [
        _current(lab, Row(f"m = {m}", n0), b, n0, m, time) for _, m in _gears(b) for n0 in _COSTS
    ]
    yield Table("driving", f"net current at b = {b:g}", rows, "cost n0", ("linear", "log"))

    rows = [_adapt(lab, b, m, molecules) for m in _TEETH]
    yield Table("adapting", f"time to settle at n0 = {_JUMP}", rows, "teeth m", ("log", "log"))


def _gears(b: float) -> tuple[tuple[str, int], ...]:
    """An odd number of teeth keeps the chain symmetric in n."""
    return (_PLAIN, 1), (_GEARED, 2 * max(round(0.5 / b), 1) + 1)


def _active(lab: Lab, b: float, case: str, m: int, molecules: int) -> Row:
    limit = theory.geared_active_fraction_limit() if m > 1 else theory.active_fraction_limits(b)[0]
    row = Row(case, b, approximate=limit, theory=theory.active_fraction(b, m=m))
    if b < _LEAST_SOLVED:
        return row
    model = load("geared", b=b, n0=0, m=m, monons=0, counters=1)
    pi = solve(model).marginal("n", "k")
    row = evolve(row, exact=sum(weight for (n, k), weight in pi.items() if n == k))
    if b < _LEAST_SIMULATED:
        return row
    time = Line.of(b, 0, m=m).time_to_forget()
    n, k = lab.readings(model, "n", "k", time=time, molecules=molecules)
    return row.beside(share(n == k))


def _current(lab: Lab, row: Row, b: float, n0: float, m: int, time: float) -> Row:
    line, pi, current = solve_sustained(b, n0, m)
    row = evolve(row, exact=current)
    if not time:
        return row
    states = zip(line.n.tolist(), line.k.tolist(), ((line.j + m // 2) % m).tolist(), strict=True)
    steady = dict(zip(states, pi.sum(axis=1), strict=True))
    model = load("geared", b=b, n0=n0, m=m, monons=1)
    return row.beside(lab.current(model, ["drive"], time, steady, marked_polymer))


def _adapt(lab: Lab, b: float, m: int, molecules: int) -> Row:
    line = Line.of(b, _JUMP, m=m)
    row = Row("from n = 0", m, theory=line.settling_time())
    if m > _MOST_SIMULATED_TEETH or b < _LEAST_SIMULATED:
        return row
    model = load("geared", b=b, n0=_JUMP, m=m, monons=0)
    target = theory.steady_state(b, n0=_JUMP, m=m).mean
    return row.beside(settling_time(lab, model, line, target, molecules))


DESIGN = Design(
    "A geared counter keeps its active fraction as b falls; its current; the time to adapt",
    (
        evolve(BIAS, least=0.02, most=0.5, meaning="the greatest bias, at which it drives"),
        MOLECULES,
        evolve(TIME, default=1e6),
    ),
    measure,
)
