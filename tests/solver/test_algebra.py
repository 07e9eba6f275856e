"""The numerical methods, on any finite chain, against exact and dense arithmetic."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.linalg import expm

from counters import parse, solve
from tests.solver.models import chain, reactions

SIZE = 6


def link_sets(*rates):
    states = st.integers(0, SIZE - 1)
    return st.dictionaries(st.tuples(states, states), st.sampled_from(rates), max_size=14)


def generator(links, number):
    matrix = np.full((SIZE, SIZE), number(0))
    for (source, target), rate in links.items():
        matrix[source, target] += number(rate)
        matrix[source, source] -= number(rate)
    return matrix


def exact_limit(links):
    """The distribution at an exponential time of mean 1e200, in rational arithmetic."""
    system = np.identity(SIZE, object) - generator(links, Fraction).T * 10**200
    rows = np.column_stack([system, np.identity(SIZE, object)[0]])
    for at in range(SIZE):
        pivot = rows[at] / rows[at, at]
        rows -= np.outer(rows[:, at], pivot)
        rows[at] = pivot
    return rows[:, -1].astype(float)


def distribution(solution):
    marginal = solution.marginal("state")
    return [marginal.get(state, 0) for state in range(SIZE)]


@settings(max_examples=100)
@given(link_sets(1, 2, 0.3, 1e-12, 1e12))
def test_any_steady_state_has_a_small_relative_error(links):
    solution = solve(chain(SIZE, links))
    assert distribution(solution) == approx(exact_limit(links), rel=1e-12, abs=1e-130)
    assert solution.truncation == 0


@settings(max_examples=50)
@given(link_sets(1, 2, 0.3, 1e-3), st.sampled_from([0, 1e-3, 1, 30, 1e4]))
def test_any_transient_is_the_matrix_exponential(links, time):
    expected = expm(generator(links, float) * time)[0]
    assert distribution(solve(chain(SIZE, links), time=time)) == approx(expected, abs=1e-10)


def test_a_transient_whose_rates_differ_by_1e18():
    links = {(0, 1): 1e12, (1, 0): 3e12, (1, 2): 4e-6}
    assert solve(chain(3, links), time=1e6).marginal("state")[2] == approx(
        1 - np.exp(-1), rel=1e-11
    )


@pytest.mark.parametrize(
    ("size", "time"), [(300, 2e4), pytest.param(1000, 3e5, marks=pytest.mark.slow)]
)
def test_a_fast_rotation_keeps_its_phase(size, time):
    ring = chain(size, {(at, (at + 1) % size): 1 for at in range(size)})
    stiff = parse(ring.text + "\nspecies X = 1\nspecies Y = 0\nrule flip: X <-> Y @ 1e9, 1e9")
    solution = solve(stiff, time=time)
    modes = np.exp(time * (np.exp(-2j * np.pi * np.arange(size) / size) - 1))
    marginal = solution.marginal("state")
    assert [marginal[at] for at in range(size)] == approx(np.fft.ifft(modes).real, abs=1e-12)


def test_a_slight_drive_is_not_taken_for_balance():
    drive = 1e-9
    ring = reactions("A=1 B C", f"A <-> B @ {1 + drive}, 1", "B <-> C @ 1, 1", "C <-> A @ 1, 1")
    forward, backward = solve(ring).flux["r1"]
    assert forward - backward == approx(drive / 9, rel=1e-5, abs=0)
