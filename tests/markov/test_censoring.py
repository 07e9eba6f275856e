import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from counters import LimitError, limits
from counters.markov.censoring import censor


def line(forward, backward):
    rates = sparse.diags_array([forward, backward], offsets=[1, -1]).tocsr()
    return rates, np.array([False, *[True] * (len(forward) - 1), False])


@given(st.integers(0, 2**32), st.integers(3, 25))
def test_it_equals_the_schur_complement(seed, size):
    random = np.random.default_rng(seed)
    rates = random.random((size, size)) * (random.random((size, size)) < 0.2)
    rates[np.arange(1, size), np.arange(size - 1)] += 0.1  # every state leads to state 0
    gone = np.append(False, random.random(size - 1) < 0.7)
    generator = rates - np.diag(rates.sum(axis=1))
    through = np.linalg.solve(-generator[gone][:, gone], generator[gone][:, ~gone])
    wanted = generator[~gone][:, ~gone] + generator[~gone][:, gone] @ through
    np.fill_diagonal(wanted, 0)
    found = censor(sparse.csr_array(rates), gone).toarray()
    np.testing.assert_allclose(found[~gone][:, ~gone], wanted, rtol=1e-7, atol=1e-10)


def test_tiny_rates_keep_their_digits():
    found = censor(*line([1.0] * 60, [1000.0] * 60)).toarray()
    assert found[0, -1] == pytest.approx(999 / (1000**60 - 1), rel=1e-12, abs=0)


def test_a_rate_too_small_to_hold_is_refused():
    with pytest.raises(LimitError, match="below"):
        censor(*line([1.0] * 200, [1000.0] * 200))


def test_the_work_is_limited(monkeypatch):
    monkeypatch.setattr(limits, "ELIMINATION_WORK", 100)
    with pytest.raises(LimitError, match="operations"):
        censor(*line([1.0] * 200, [1.0] * 200))
