"""The mass-action factor against exact arithmetic."""

from fractions import Fraction
from math import comb, inf
from sys import float_info

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from counters import parse, simulate
from counters.engine.mass_action import channel_rate, times_ways
from counters.engine.program import compile_rules
from counters.engine.stepper import Stepper
from counters.engine.systems import new_interval
from counters.simulation.population import new_systems

HIGH_ORDER = "species A = 1e15\nrule r: 25 A -> 24 A @ 1e-300"
HIGH_ORDER_RATE = float(Fraction(1e-300) * comb(10**15, 25))


@given(
    st.sampled_from([0.0, 1e-300, 0.3, 1.0, 1e200]),
    st.integers(0, 60) | st.integers(0, 2**53),
    st.integers(1, 50),
)
@example(1e-300, 10**15, 25)
@example(1e200, 1001, 1000)  # though C(1001, 500) would overflow on the way
def test_the_ways_are_the_binomial_coefficient(rate, count, multiplicity):
    exact = Fraction(rate) * comb(count, multiplicity)
    expected = float(exact) if exact <= float_info.max else inf
    assert times_ways(rate, count, multiplicity) == pytest.approx(expected, rel=1e-13, abs=0)


@pytest.mark.parametrize(
    ("reactants", "levels", "expected"),
    [
        ("2 F + 3 P", {"F": 1.5, "P": 6}, 2 * 1.5**2 * comb(6, 3)),
        ("2 F + 3 P", {"F": 1.5}, 2 * 1.5**2),
        ("3 P", {"P": 2}, 0),
        ("3 F + 3 G", {"F": 1e200, "G": 1e-200}, 2),
        ("3 F + 3 G", {"F": 1e-200, "G": 1e200}, 2),
        ("3 F + G", {"F": 1e200, "G": 0}, 0),
        ("3 F", {"F": 1e200}, inf),
        ("3 F + P", {"F": 1e200, "P": 0}, 0),
    ],
)
def test_a_fixed_species_gives_a_power_and_a_counted_one_its_ways(reactants, levels, expected):
    species = "species F = 1 fixed\nspecies G = 1 fixed\nspecies P = 1\n"
    (channel,) = parse(f"{species}rule r: {reactants} -> 0 @ 1").channels
    rate = channel_rate(channel, 2.0, levels, {"F", "G"})
    assert rate == pytest.approx(expected, rel=1e-14, abs=0)


def test_a_small_rate_offsets_more_ways_than_a_float_holds(engine):
    assert comb(10**15, 25) > float_info.max
    model = parse(HIGH_ORDER)
    stepper = Stepper(*compile_rules(model), coupled=True, engine=engine, budget=1 << 20)
    interval = new_interval(0, 0, np.zeros(1, np.uint8), 1)
    stepper.advance(new_systems(model, [], 1, 0), interval)
    assert interval.total_rate[0] == pytest.approx(HIGH_ORDER_RATE, rel=1e-13)

    run = simulate(model, time=10_000 / HIGH_ORDER_RATE, seed=1, engine=engine)
    assert run.stop == "time"
    assert run.events == pytest.approx(10_000, abs=400)  # four standard deviations
