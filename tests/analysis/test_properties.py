"""The shipped counters at sizes that no search can reach."""

import pytest
from hypothesis import example, given, settings

import counters
from counters.machines import DECREMENTER, INCREMENTER, recursive_decrement, recursive_increment
from counters.testing import assert_implements, assert_steps, chain_states, naturals, next_resting
from counters.theory.chain import is_state, neighbours
from tests.analysis import encoders
from tests.analysis.encoders import digits
from tests.analysis.examples import abacus, edited

BINARY = counters.load("binary")
UNARY = {
    counters.load("unary"): encoders.unary,
    counters.load("unary-compact"): encoders.unary_compact,
}


def steps_from(state):
    found = next_resting(BINARY, polymer=encoders.binary(*state))
    return {tuple(BINARY.read(each).values()): (each, rate) for each, rate in found.items()}


def strand(polymer, which):
    return "".join(each.values[which] for each in polymer if each.kind == "pair").lstrip("0")


@settings(max_examples=20)
@given(chain_states(3000))
@pytest.mark.parametrize("model", UNARY, ids=lambda model: model.name)
def test_unary_steps_are_done_and_undone_and_there_are_no_others(model, state):
    assert_steps(model, state=state, encode=UNARY[model])


@settings(max_examples=30)
@given(chain_states())
@example((2**256 - 1, 0))
@example((-(2**256 - 1), -(2**255)))
@example((2**255, 2**255 - 1))
def test_binary_steps_are_done_and_undone_and_there_are_no_others(state):
    assert_steps(BINARY, state=state, encode=encoders.binary)


@settings(max_examples=30)
@given(chain_states())
def test_the_marks_hold_at_rest_and_a_k_step_has_its_rate(state):
    steps = steps_from(state)
    assert steps.keys() == neighbours(state).keys()
    for polymer, _ in steps.values():
        equal = zero = True
        for x, y, q, z in (each.values for each in polymer if each.kind == "pair"):
            equal, zero = equal and x == y, zero and y == "0"
            assert (q == "Q", z == "Z") == (equal, zero)
    n, k = state
    if (n, k + 1) in steps:
        lower = digits(k - min(n, 0))
        carries = len(lower) - len(lower.rstrip("1"))
        assert steps[n, k + 1][1] == pytest.approx(1 / (1 / 0.55 + (carries + 1) / 0.55), rel=1e-12)


@settings(max_examples=20)
@given(naturals(2**256 - 2))
@example(2**255 - 1)
def test_rules_machine_program_and_integers_agree(value):
    low, high, roof = digits(value), digits(value + 1), 2**256 - 1
    assert INCREMENTER.run(low).output == recursive_increment(low) == high
    assert DECREMENTER.run(high).output == recursive_decrement(high) == low
    for strands, start, end, wanted in (
        (0, (value, 0), (value + 1, value + 1), high),
        (0, (value + 1, value + 1), (value, 0), low),
        (1, (roof, value), (roof, value + 1), high),
        (1, (roof, value + 1), (roof, value), low),
    ):
        assert strand(steps_from(start)[end][0], strands) == wanted


@given(chain_states(1000, from_zero=True), chain_states(5))
def test_strategies_keep_to_their_bounds(positive, small):
    assert is_state(*positive, from_zero=True)
    assert is_state(*small)
    assert positive[0] <= 1000
    assert abs(small[0]) <= 5


def test_strategies_draw_the_hard_cases():
    drawn = []

    @settings(max_examples=600)
    @given(chain_states())
    def draw(state):
        drawn.append(state)

    draw()
    assert any(n > 2**100 and n.bit_count() == 1 for n, _ in drawn)
    assert any(n > 0 and digits(k).endswith("1" * 64) and k != n for n, k in drawn)
    assert any(n < -(2**100) and k == 0 for n, k in drawn)


def test_a_fault_too_deep_for_check_is_found_by_the_assertion():
    carry = " ".join(["pair(1,0,q,z)"] * 20)
    deep = f"rule slip: [... kL {carry} ...] -> [... kR {carry} ...] @ 1\n"
    model = counters.parse(BINARY.text + deep)
    assert_implements(model, max_n=31)
    with pytest.raises(AssertionError, match="slip"):
        assert_steps(model, state=(2**40 - 1, 2**30 - 1), encode=encoders.binary)


def test_assertions_fail_on_a_wrong_encoder_a_wrong_rate_or_no_claim():
    with pytest.raises(AssertionError, match=r"encodes X\(5,2\), but reads as X\(5,3\)"):
        assert_steps(BINARY, state=(5, 2), encode=lambda n, k: encoders.binary(n, n - k))
    with pytest.raises(AssertionError, match="THERMODYNAMICS"):
        assert_implements(abacus(("@ p, q", "@ q, p")), max_n=3)
    with pytest.raises(AssertionError, match="no implements line"):
        assert_implements(counters.parse(edited(BINARY.text, ("implements", "# implements"))))
