"""The studies' own solutions of the chain, against the general solver and dense algebra."""

import numpy as np
import pytest
from pytest import approx

import counters
from counters.studies.lab import net, unary_polymer
from counters.studies.line import Line
from counters.studies.sustained import solve_sustained

CURRENTS = {-20: 1.836037619e-4, 0: 7.551019990e-3, 10: 1.047419782e-3}


def test_the_line_follows_the_unary_counter_in_time():
    line = Line.of(0.1, 10)
    later = line.advance(np.eye(len(line.n))[line.origin], 100)
    solution = counters.solve(counters.load("unary"), time=100)
    assert later @ line.n == approx(4.580163, abs=1e-6)
    assert later @ line.k == approx(solution.mean["k"])


@pytest.mark.parametrize("n0", [-4, 0.5, 3])
def test_the_time_scales_are_those_of_the_generator(n0):
    line = Line.of(0.4, n0)
    rates = line.rates().toarray()
    generator = rates.T - np.diag(rates.sum(axis=1))
    assert line.relaxation_time() == approx(-1 / np.sort(np.linalg.eigvals(generator).real)[-2])

    start = np.eye(len(line.n))[line.origin]
    pi = line.advance(start, 40 * line.relaxation_time())
    excess = np.linalg.solve(np.outer(pi, np.ones(len(pi))) - generator, start - pi)
    assert line.settling_time() == approx(-(excess @ line.n) / (pi @ line.n))


@pytest.mark.parametrize(("n", "k"), [(0, 0), (3, 1), (3, 3), (-3, 0), (-3, -1)])
def test_unary_polymers_read_back(n, k):
    run = counters.simulate(counters.load("unary"), time=0, init=unary_polymer((n, k)), molecules=1)
    assert run.final[0].reading == {"n": n, "k": k}


@pytest.mark.parametrize("n0", CURRENTS)
def test_the_sustained_current(n0):
    assert solve_sustained(0.1, n0)[2] == approx(CURRENTS[n0], rel=1e-7)
    assert 0.7 < CURRENTS[n0] / counters.theory.sustained_current_scale(0.1, n0=n0) < 1.1


def test_the_solver_agrees_on_sustained():
    solution = counters.solve(counters.load("sustained", monons=1, b=0.6, n0=-1.5))
    line, pi, current = solve_sustained(0.6, -1.5)
    assert net(solution.flux, ["drive"]) == approx(current)
    assert solution.mean["k"] == approx(pi.sum(axis=1) @ line.k)


@pytest.mark.slow
@pytest.mark.parametrize("n0", CURRENTS)
def test_the_solver_finds_that_current_from_the_rules(n0):
    solution = counters.solve(counters.load("sustained", monons=1, n0=n0))
    assert net(solution.flux, ["drive"]) == approx(CURRENTS[n0], rel=1e-8)
