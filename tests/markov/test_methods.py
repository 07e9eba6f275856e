"""The matrix methods, against dense algebra and closed forms."""

import numpy as np
import pytest
from pytest import approx
from scipy.linalg import expm
from scipy.sparse import csr_array, diags_array, random_array
from scipy.stats import binom

from counters.markov.factors import Factors, plan
from counters.markov.iteration import visits_between
from counters.markov.passage import Sojourns, hitting
from counters.markov.propagation import KRYLOV, SQUARING, UNIFORMISATION, propagate
from counters.markov.wide import logs_of, over, plus, times, widened


def idle():
    pass


def random_rates(size, density, random):
    dense = random_array((size, size), density=density, rng=random).toarray()
    dense[:, 7] = 0.1  # a hub
    np.fill_diagonal(dense, 0)
    return dense


@pytest.mark.parametrize("wide", [False, True])
@pytest.mark.parametrize("density", [0.003, 0.02, 0.5])
def test_elimination_solves_the_linear_system(density, wide):
    random, size = np.random.default_rng(1), 400
    dense = random_rates(size, density, random)
    leaks, start, rates = random.random(size), random.random(size), csr_array(dense)
    factors = Factors(rates, leaks, plan(rates), idle, wide=wide)
    left, right = factors.times(start), factors.totals(start)
    if wide:
        left, right = np.exp(logs_of(left)), np.exp(logs_of(right))
    system = np.diag(dense.sum(axis=1) + leaks) - dense
    assert left @ system == approx(start, rel=1e-10)
    assert system @ right == approx(start, rel=1e-9)


def test_wide_numbers_pass_the_range_of_floats():
    values = 10.0 ** np.arange(-300, 301, 25)
    for first, a in zip(widened(values), np.log(values), strict=True):
        for second, b in zip(widened(values), np.log(values), strict=True):
            results = np.array([each(first, second) for each in (times, over, plus)])
            assert logs_of(results) == approx([a + b, a - b, np.logaddexp(a, b)], abs=1e-12)


@pytest.mark.parametrize("size", [10, 3000])
def test_the_time_to_climb_a_slope(size):
    rates = diags_array([1.0, 3.0], offsets=[1, -1], shape=(size, size), format="csr")
    sojourns = Sojourns.exact(rates, np.eye(1, size, size - 1)[0], idle)
    # The time in a state is the sum of 3^k over the k states above it, and 1.
    heights = np.arange(size, 0, -1)
    expected = heights * np.log(3) + np.log1p(-(3.0**-heights)) - np.log(2)
    assert sojourns.log_times(np.eye(1, size)[0]) == approx(expected, abs=1e-10)


def test_the_gamblers_ruin():
    size = 20
    rates = diags_array([1.0, 1.0], offsets=[1, -1], shape=(size, size), format="csr")
    places = np.arange(size)
    log_times, chances = hitting(rates, 1.0 * (places == size - 1), places == 0, idle)
    assert np.exp(log_times) == approx(places * (size - places) / 2)
    assert chances == approx(places / size)


@pytest.mark.parametrize(("bridge", "trusted"), [(1, True), (1e-14, False)])
def test_iteration_answers_only_if_it_can_bound_its_error(bridge, trusted):
    well = 1 - np.identity(10)
    rates = np.kron(np.identity(2), well)
    rates[0, 10], rates[10, 0] = bridge, 3 * bridge
    totals = rates.sum(axis=1)
    found = visits_between(csr_array(rates / totals[:, None]), 1 / totals, 0, idle)
    assert (found is not None) == trusted
    if trusted:
        assert found[0] / totals * totals[0] == approx([1] * 10 + [1 / 3] * 10, rel=1e-12)


@pytest.mark.parametrize(
    ("size", "time", "method"), [(60, 3, UNIFORMISATION), (60, 1e4, SQUARING), (300, 1e4, KRYLOV)]
)
def test_propagation_is_the_matrix_exponential(size, time, method):
    random = np.random.default_rng(2)
    dense = random_rates(size, 3 / size, random) * 10 ** random.uniform(-5, 0, (size, 1))
    dense[-1] = dense[:, -1] = 0
    result = propagate(csr_array(dense), np.eye(1, size)[0], time, idle)
    assert result.method == method
    expected = expm((dense - np.diag(dense.sum(axis=1))) * time)[0]
    assert result.probability == approx(expected, abs=1e-11)


@pytest.mark.parametrize("precise", [False, True])
def test_a_stiff_transient_is_within_its_stated_accuracy(precise):
    """Molecules decay, beside a switch that is 1e9 times faster."""
    decay = np.diag(np.arange(200.0, 0, -1), 1)
    dense = np.pad(np.kron(decay, np.eye(2)) + np.kron(np.eye(201), 1e9 - 1e9 * np.eye(2)), (0, 1))
    result = propagate(csr_array(dense), np.eye(1, 403)[0], 2, idle, precise)
    assert result.method == (SQUARING if precise else KRYLOV)
    exact = np.append(np.repeat(binom(200, np.exp(-2)).pmf(np.arange(200, -1, -1)) / 2, 2), 0)
    relative, each, total = result.accuracy
    allowed = relative * exact + total + (0 if each is None else each)
    assert (np.abs(result.probability - exact) <= allowed).all()
