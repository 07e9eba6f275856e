"""Steady states of a million states, beside Storm if it is installed; and a long transient.

Storm gets the unary counter as two integers, with the bounds on n that our search found for itself,
and the one setting of its solver that is both quick and right. Both times are processor times, and
run from the model's text to the mean of n. Each is the best of a few turns, taken alternately.
"""

from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time
from typing import NamedTuple

import numpy as np

import counters
from benchmarks.measures import Measure
from counters.theory import steady_state

B, N0 = 0.0002, 1000
_ROUNDS = 3

PRISM = """
ctmc
module counter
  n : [{lowest}..{highest}] init 0;
  k : [{lowest}..{highest}] init 0;
  <> k < max(n, 0) -> {p} : (k' = k + 1);
  <> k > min(n, 0) -> {q} : (k' = k - 1);
  <> k = n & n > {lowest} -> {alpha} : (n' = n - 1) & (k' = 0);
  <> k = 0 & n < {highest} -> {beta} : (n' = n + 1) & (k' = n + 1);
endmodule
rewards "n" true : n; endrewards
"""


class Solved(NamedTuple):
    seconds: float
    states: int
    mean: float


def measure() -> Iterator[Measure]:
    yield from _counter()
    yield from _exclusion()
    yield from _decay()


def _counter() -> Iterator[Measure]:
    counters.solve(counters.load("unary"))  # compiles
    exact = steady_state(B, n0=N0).mean
    ours, storms = [], []
    for _ in range(_ROUNDS):
        begun = process_time()
        solution = counters.solve(counters.load("unary", b=B, n0=N0))
        ours.append(Solved(process_time() - begun, solution.states, solution.mean["n"]))
        if find_spec("stormpy"):
            reached = solution.marginal("n")
            storms.append(_storm(solution.model, min(reached), max(reached)))
    yield from _beside("the unary counter", "mean n", exact, ours, storms, 1)


def _beside(
    what: str, figure: str, exact: float, ours: list[Solved], storms: list[Solved], most: float
) -> Iterator[Measure]:
    def told(solved: Solved) -> str:
        return f"{solved.states:,} states, {figure} within {abs(solved.mean / exact - 1):.0e}"

    yield Measure(f"solve {what}", min(ours).seconds, "s", detail=told(min(ours)))
    if storms:
        storm = min(storms)
        detail = f"{storm.seconds:.3g} s for {told(storm)}"
        yield Measure("that / stormpy", min(ours).seconds / storm.seconds, most=most, detail=detail)


def _storm(model: counters.Model, lowest: int, highest: int) -> Solved:
    import stormpy
    from stormpy.analysis import compute_steady_state_distribution
    from stormpy.environments import EquationSolverType, SteadyStateDistributionAlgorithm

    environment = stormpy.Environment()
    environment.solver().set_linear_equation_solver_type(EquationSolverType.EIGEN)
    environment.modelchecker().steady_state_distribution_algorithm = (
        SteadyStateDistributionAlgorithm.EXPECTED_VISITING_TIMES
    )
    with TemporaryDirectory() as folder:
        path = Path(folder, "unary.prism")
        path.write_text(PRISM.format(lowest=lowest, highest=highest, **model.values))
        begun = process_time()
        program = stormpy.parse_prism_program(str(path))
        chain = stormpy.build_model(program)
        distribution = compute_steady_state_distribution(chain, environment=environment)
        mean = np.dot(distribution.get_value_vector(), chain.reward_models["n"].state_rewards)
        return Solved(process_time() - begun, chain.nr_states, float(mean))


def _exclusion(sites: int = 20) -> Iterator[Measure]:
    """Storm's default settings are its quickest here. The current is (L + 2) / (4 L + 2)."""
    counters.solve(counters.load("exclusion", L=12))  # compiles
    exact, ours, storms = (sites + 2) / (4 * sites + 2), [], []
    for _ in range(2):
        begun = process_time()
        solution = counters.solve(counters.load("exclusion", L=sites))
        ours.append(Solved(process_time() - begun, solution.states, solution.flux["leave"][0]))
        if find_spec("stormpy"):
            storms.append(_storm_exclusion(sites))
    yield from _beside(f"exclusion on {sites} sites", "current", exact, ours, storms, 0.5)


def _storm_exclusion(sites: int) -> Solved:
    import stormpy

    lines = ["ctmc", "module lattice", *(f"x{at} : bool init false;" for at in range(sites))]
    lines += [
        f"<> x{at} & !x{at + 1} -> 1 : (x{at}' = false) & (x{at + 1}' = true);"
        for at in range(sites - 1)
    ]
    last = f"x{sites - 1}"
    lines += ["<> !x0 -> 1 : (x0' = true);", f"<> {last} -> 1 : ({last}' = false);", "endmodule"]
    with TemporaryDirectory() as folder:
        path = Path(folder, "exclusion.prism")
        path.write_text("\n".join([*lines, f'label "full" = {last};']))
        begun = process_time()
        program = stormpy.parse_prism_program(str(path))
        [formula] = stormpy.parse_properties('S=? ["full"]', program)
        chain = stormpy.build_model(program)
        result = stormpy.model_checking(chain, formula)
        return Solved(
            process_time() - begun, chain.nr_states, float(result[chain.initial_states[0]])
        )


def _decay() -> Iterator[Measure]:
    def seconds(count: int) -> float:
        begun = process_time()
        counters.solve(counters.parse(f"species X = {count}\nrule d: X -> 0 @ 1"), time=1)
        return process_time() - begun

    turns = [(seconds(10_000), seconds(100_000)) for _ in range(_ROUNDS)]
    few, many = map(min, zip(*turns, strict=True))
    what = "solve to time 1: 100,000 molecules that decay / 10,000"
    yield Measure(what, many / few, most=10**1.5, detail=f"{many:.2g} s and {few:.2g} s")
