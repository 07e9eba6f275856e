import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import csr_array

from counters.markov.balance import detailed_balance, reactions_balance


def network(seed, size):
    """A ring with chords, whose states have energies and whose transitions make two species."""
    random = np.random.default_rng(seed)
    first = np.append(np.arange(size), random.integers(size, size=size))
    second = np.append((np.arange(size) + 1) % size, random.integers(size, size=size))
    made = random.integers(-1, 2, (2 * size, 2))
    sources, targets = np.append(first, second), np.append(second, first)
    energies = random.normal(size=size) * 5
    rates = np.tile(random.random(2 * size) + 0.1, 2) * np.exp(energies[sources])
    return sources, targets, rates, energies, np.vstack([made, -made])


def matrix(size, sources, targets, rates):
    apart = sources != targets
    return csr_array((rates[apart], (sources[apart], targets[apart])), (size, size))


@given(st.integers(0, 2**32), st.integers(3, 30))
def test_it_recovers_the_energies_and_finds_a_driven_cycle(seed, size):
    sources, targets, rates, energies, _ = network(seed, size)
    weights = detailed_balance(matrix(size, sources, targets, rates)).log_weights
    np.testing.assert_allclose(weights - weights[0], energies[0] - energies, atol=1e-9)

    rates[0] *= 1.001
    total = matrix(size, sources, targets, rates)
    balance = detailed_balance(total)
    cycle, total = np.array(balance.states), total.toarray()
    assert balance.log_weights is None
    assert cycle[0] == cycle[-1]
    ratios = total[cycle[:-1], cycle[1:]] / total[cycle[1:], cycle[:-1]]
    assert 0 < balance.affinity == pytest.approx(np.log(ratios).sum(), abs=1e-9)


@given(st.integers(0, 2**32), st.integers(8, 30))
def test_species_may_have_potentials(seed, size):
    sources, targets, rates, _, made = network(seed, size)
    links, order = np.column_stack([sources, targets]), np.argsort(sources)

    def balanced(rates):
        back = np.roll(rates, 2 * size)
        return reactions_balance(links[order], made[order], rates[order], back[order])

    rates *= np.exp(made @ [0.7, -2.0])
    assert balanced(rates)
    assert not balanced(rates * np.random.default_rng(seed).uniform(1, 2, len(rates)))


def test_a_transition_without_a_reverse_is_named():
    balance = detailed_balance(matrix(3, np.array([0, 1, 1]), np.array([1, 0, 2]), np.ones(3)))
    assert balance == (None, (1, 2), None)


def test_rounding_does_not_build_up_along_a_long_ring():
    size = 200_000
    energies, here = np.random.default_rng(0).normal(size=size).cumsum(), np.arange(size)
    energies -= energies[-1] * here / size
    sources, targets = np.append(here, (here + 1) % size), np.append((here + 1) % size, here)
    rates = np.exp((energies[sources] - energies[targets]) / 2)
    assert detailed_balance(matrix(size, sources, targets, rates)).log_weights is not None
