"""Models on which a solver can go wrong in silence: far wells, noise, and slow sums."""

from math import exp, isnan

import numpy as np
import pytest
from pytest import approx
from scipy.special import softmax
from scipy.stats import nbinom, poisson

from counters import LimitError, parse, solve
from tests.solver.models import reactions

slow = pytest.mark.slow

MAJORITY = """
    param N = 200
    species X = N
    species Y = 0
    species U = 0
    rule a: X + Y -> X + U @ 1 / N
    rule b: X + Y -> Y + U @ 1 / N
    rule c: X + U -> 2 X @ 1 / N
    rule d: Y + U -> 2 Y @ 1 / N
    rule e: X <-> U @ 0.01, 0.01
    rule f: Y <-> U @ 0.01, 0.01
"""
SCHLOGL = """
    param V = 300
    species X = 0
    rule a: 2 X <-> 3 X @ 0.03 / V, 1e-4 / V^2
    rule b: 0 <-> X @ 220 * V, 3.5
"""
ERASE = """
    param bits = 64
    monomer bit
    rule erase: [... bit] -> [... ] @ 1
    read bit: n = 2 * n + 1
    init [bit*bits]
"""
TASEP = """
    param L = 18
    monomer o
    monomer p
    rule enter: [o ...] -> [p ...] @ 1
    rule hop: [... p o ...] -> [... o p ...] @ 1
    rule leave: [... p] -> [... o] @ 1
    init [o*L]
"""
TWO_CAMPS = "2 X + Y -> 3 X @ 1", "2 Y + X -> 3 Y @ 1", "X <-> Y @ 1, 1"
CYCLE = "A -> B @ 1", "B -> C @ 1", "C -> A @ 1"


def test_approximate_majority():
    solution = solve(parse(MAJORITY))
    assert (solution.mean["X"], solution.mean["Y"]) == approx((98.9948, 98.9948), abs=5e-5)
    assert (solution.states, solution.truncation, solution.certified) == (20_301, 0, True)


@pytest.mark.parametrize("driver", [(), CYCLE])
@pytest.mark.parametrize("count", [3000, pytest.param(100_000, marks=slow)])
def test_a_finite_chain_with_a_barrier_past_the_range_of_floats(count, driver):
    solution = solve(reactions(f"X={count} Y A=1 B C", *TWO_CAMPS, *driver))
    assert solution.log_probability.min() < -1000
    assert solution.mean["X"] == approx(count / 2, rel=1e-8) and solution.certified


@pytest.mark.parametrize("noise", [1e-30, 1e-300])
def test_a_polymer_with_two_wells(noise):
    text = f"""
        monomer u
        monomer d
        rule a: [... u d ...] -> [... u u ...] @ 1
        rule b: [... d u ...] -> [... d d ...] @ 1
        rule c: [u ...] <-> [d ...] @ {noise}, 3 * {noise}
        observe up = count [... u ...]
        init [d*9]
    """
    assert solve(parse(text)).mean["up"] == approx(9 * 3 / 4, rel=1e-10)


@pytest.mark.parametrize(
    ("volume", "more"),
    [
        pytest.param(300, "", marks=slow),
        (30, ""),
        (10, "species Y = 0\nrule c: 0 <-> Y @ 1, 1"),
        pytest.param(10, "species Y = 0\nrule c: 0 -> 2 Y @ 0.1\nrule d: Y -> 0 @ 1", marks=slow),
    ],
)
def test_schlogls_far_well(volume, more):
    x = np.arange(1000.0 * volume)
    births = 220 * volume + 0.03 / volume * x * (x - 1) / 2
    deaths = 3.5 * x + 1e-4 / volume**2 * x * (x - 1) * (x - 2) / 6
    mean = softmax(np.append(0, np.log(births[:-1] / deaths[1:]).cumsum())) @ x
    assert volume != 300 or mean == approx(172_318.9, abs=0.05)
    assert solve(parse(SCHLOGL + more, V=volume)).mean["X"] == approx(mean, rel=1e-9)


@pytest.mark.parametrize("level", [40, pytest.param(200, marks=slow)])
def test_a_toggle_switch_is_even(level):
    made = f"Ga -> Ga + A @ {level}", f"Gb -> Gb + B @ {level}", "A -> 0 @ 1", "B -> 0 @ 1"
    bound = "2 A + Gb <-> Ob @ 1, 1", "2 B + Ga <-> Oa @ 1, 1"
    solution = solve(reactions(f"A={level} B Ga=1 Gb Oa Ob=1", *made, *bound))
    assert solution.mean["A"] == approx(solution.mean["B"], rel=1e-9)


def test_a_well_out_of_reach_is_named():
    model = reactions("A", "0 <-> A @ 1, 10", "2 A <-> 3 A @ 1e-5, 1e-13")
    with pytest.raises(LimitError, match=r"another fixed point, at A = 2\.97\d*e\+08"):
        solve(model, max_states=50_000)


@pytest.mark.parametrize("time", [10_000, 1e12])
def test_rounding_noise_is_not_multiplied_by_a_large_register(time):
    solution = solve(parse(ERASE), time=time)
    assert (solution.mean["n"], solution.sd["n"], solution.flux["erase"]) == (0, 0, (0, 0))


@pytest.mark.parametrize(("bits", "time"), [(64, 100), (64, 300), (300, 700), (1000, 10_000)])
def test_a_large_register_is_right_or_withheld(bits, time):
    solution, left = solve(parse(ERASE, bits=bits), time=time), np.arange(1, bits + 1)
    mean = np.exp(poisson(time).logpmf(bits - left) + np.log(2.0**left - 1)).sum()
    assert isnan(solution.mean["n"]) == ("mean of n" in solution.withheld) == (bits == 1000)
    assert bits == 1000 or solution.mean["n"] == approx(mean, rel=1e-7, abs=0)


@pytest.mark.parametrize("back", ["[c*42] -> [b]", "[c*42] -> [a]"])
def test_a_state_too_improbable_for_a_float_can_hold_the_mean(back):
    text = f"""
        monomer a
        monomer b
        monomer c
        rule first: [a] <-> [b] @ 1e-200, 1
        rule second: [b] -> [c*42] @ 1e-200
        rule back: {back} @ 1
        read c: n = 10000000000 * n + 1
        init [a]
    """
    solution = solve(parse(text))  # the mean is 1e-400 * 1e410
    assert isnan(solution.mean["n"]) and "Withheld" in str(solution)


def test_small_figures_of_a_stiff_transient():
    solution = solve(reactions("A=100 X=1 Y", "A -> 0 @ 1", "X <-> Y @ 1e9, 1e9"), time=25)
    assert solution.mean["A"] == approx(100 * exp(-25), rel=1e-9, abs=0)
    rare = solve(reactions("A=1 B", "A <-> B @ 1e-20, 1e20"), time=1)
    assert rare.flux["r0"] == approx((1e-20, 1e-20), rel=1e-9, abs=0)


@pytest.mark.parametrize("c", [pytest.param(0.25, marks=slow), 0.75, 3])
def test_a_flux_with_a_heavy_tail(c):
    """The first two moments balance at a flux of 1 / (c (2c - 1)), which is infinite below 1/2."""
    model = reactions("X", f"0 <-> X @ 1, {c}", "2 X -> 3 X @ 1", "2 X -> X @ 1")
    solution = solve(model, max_states=4_000_000 if c < 0.5 else 100_000)
    if c > 1:
        assert solution.flux["r1"][0] == approx(1 / (c * (2 * c - 1)), rel=1e-7)
    else:
        assert isnan(solution.flux["r1"][0])
        assert "not converged" in solution.to_dict()["withheld"]["forward flux of r1"]


@pytest.mark.parametrize("length", [4, 12, pytest.param(17, marks=slow)])
def test_the_current_of_the_open_exclusion_process(length):
    solution = solve(parse(TASEP, L=length))
    assert solution.flux["enter"][0] == approx((length + 2) / (4 * length + 2), rel=1e-9)
    assert solution.states == 2**length


@pytest.mark.parametrize(
    "model",
    [
        parse(TASEP, L=30),
        reactions("A=3000 B C D", "A <-> B @ 1, 1", "B <-> C @ 1, 1", "C <-> D @ 1, 1"),
    ],
)
def test_a_finite_chain_that_is_too_large_is_called_finite(model):
    with pytest.raises(LimitError, match="The chain is finite") as refusal:
        solve(model, max_states=5_000)
    assert "grow" not in str(refusal.value)


def test_the_total_progeny_of_a_branching_process():
    solution = solve(reactions("A=1 D", "A -> 2 A @ 0.5", "A -> D @ 1"))
    assert (solution.mean["D"], solution.sd["D"] ** 2) == approx((2, 6), rel=1e-9)


def test_the_yule_process():
    solution = solve(reactions("A=1", "A -> 2 A @ 1"), time=4)
    assert (solution.mean["A"], solution.sd["A"] ** 2) == approx((exp(4), exp(8) - exp(4)))


@pytest.mark.parametrize(
    ("rules", "time", "law"),
    [
        (["0 <-> A @ 10, 1"], None, poisson(10)),
        (["0 <-> A @ 10, 1"], 2, poisson(10 - 10 * exp(-2))),
        (["0 <-> A @ 1, 1", "A -> 2 A @ 0.5"], None, nbinom(2, 0.5)),
        (["0 <-> A @ 3, 1", "B -> C @ 1", "C -> D @ 1", "D -> B @ 1"], None, poisson(3)),
    ],
)
def test_a_certified_truncation_bounds_the_true_error(rules, time, law):
    """The budgets are tight, so that the search cannot go on until nothing is left out."""
    model, errors = reactions("A B=1 C D", *rules), []
    for budget in range(30, 100, 3):
        try:
            solution = solve(model, time=time, max_states=budget)
        except LimitError:
            continue
        if solution.certified:
            marginal = solution.marginal("A")
            exact = law.pmf(list(marginal))
            short = (exact - list(marginal.values())).clip(0)
            errors.append(law.sf(max(marginal)) + short[short > 1e-13 * exact].sum())
            assert errors[-1] <= solution.truncation * (1 + 1e-9)
    assert len(errors) > 1 and max(errors) > 1e-17


def test_the_report_says_whether_the_truncation_is_proved():
    proved = solve(reactions("A", "0 <-> A @ 10, 1"))
    assert proved.to_dict()["certified"] is True and "\nProved: " in str(proved)
    queue = solve(parse("monomer S\nrule a: [... ] <-> [... S] @ 1, 2\nread S: n = n + 1\ninit []"))
    assert queue.to_dict()["certified"] is False and "\nEstimated, not proved: " in str(queue)
    assert queue.mean["n"] == approx(1)
