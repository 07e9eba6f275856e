"""The four points of a claim, on right and wrong counters."""

import numpy as np
import pytest

import counters
from counters import CountersError, LimitError, ModelError, check
from counters.analysis.conformance import chain_move
from counters.model.declarations import MOVES
from counters.testing import next_resting
from counters.theory.chain import is_state, neighbours
from tests.analysis.examples import abacus, edited, fault_kinds, finding, labels

IDLE = "monomer idle\nread idle: none\n"


def test_the_moves_are_those_of_the_chain():
    for n, k in ((n, k) for n in range(-4, 5) for k in range(-4, 5) if is_state(n, k)):
        moves = {name: chain_move(at, np.array(n), np.array(k)) for at, name in enumerate(MOVES)}
        found = {(int(n), int(k)): name for name, (exists, n, k) in moves.items() if exists}
        assert found == neighbours((n, k))


@pytest.mark.parametrize(
    ("max_n", "resting", "intermediates"),
    [(0, 1, 0), (3, 19, 64), (15, 271, 1088), (127, 16511, 66816)],
)
def test_the_binary_counter_passes(max_n, resting, intermediates):
    result = check(counters.load("binary"), max_n=max_n)
    assert (result.ok, result.complete, result.findings) == (True, True, ())
    assert (result.max_n, result.resting, result.intermediates) == (max_n, resting, intermediates)


@pytest.mark.parametrize("name", ["unary", "unary-compact"])
@pytest.mark.parametrize("values", [{}, {"b": -0.3, "n0": -3.5}, {"b": 0}, {"A": 7, "B": 1e-9}])
def test_the_unary_counters_have_the_claimed_rates(name, values):
    result = check(counters.load(name, **values), max_n=20)
    assert (result.ok, result.intermediates, result.detailed_balance) == (True, 0, True)
    assert result.rate_error < 1e-14


def test_binary_rates_approach_the_claim_as_dwell_falls():
    errors = [check(counters.load("binary", dwell=d), max_n=7).rate_error for d in (1, 1e-3, 1e-6)]
    assert errors[0] > 0.8 > 0.01 > errors[1] > 1e-5 > errors[2] > 0


def test_the_worst_rate_is_that_of_a_fair_walk():
    worst = check(abacus(), max_n=9).worst_rate
    assert {worst.source, worst.target} == {(9, 9), (8, 0)}
    assert worst.rate == pytest.approx(worst.claimed / 10)


def test_intermediates_may_branch_and_loop():
    model = abacus(
        more=IDLE + "rule rest: [... bead runner ...] <-> [... bead idle ...] @ 3, 1\n"
        "rule leap: [... bead idle ...] <-> [... runner bead ...] @ 1, 3\n"
    )
    assert check(model, max_n=8).findings == ()
    # As conductances: 1, then 1 beside (3 and 3 in series), then 1.
    rates = {
        str(to): rate for to, rate in next_resting(model, polymer="[bead bead slider]").items()
    }
    assert rates["[slider bead]"] == pytest.approx(0.25 / (1 + 1 / 2.5 + 1))


def test_the_two_directions_may_take_separate_routes():
    model = abacus(
        ("[runner ...] <-> [slider ...] @ 1, beta", "[runner ...] -> [slider ...] @ 1"),
        ("<-> B + [... runner] @ alpha, 1", "-> B + [... runner] @ alpha"),
        ("<-> [... runner bead ...] @ 1, 1", "-> [... runner bead ...] @ 1"),
        more=IDLE + "rule lift: [slider ...] -> [idle ...] @ beta\n"
        "rule walk: [... idle bead ...] -> [... bead idle ...] @ 5\n"
        "rule add: [... idle] -> [... bead slider] @ 5\n",
    )
    result = check(model, max_n=8)
    assert (result.ok, result.detailed_balance) == (True, False)
    assert result.rate_error < 1e-14


def test_a_side_branch_of_a_step_is_a_remark():
    result = check(abacus(more=IDLE + "rule nap: [... runner] <-> [... idle] @ 1, 1"), max_n=5)
    assert result.ok
    assert labels(finding(result, "side-branch").path) == ["land backwards", "nap"]


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        ("[bead slider bead] <-> [idle] @ 1, 1", "nowhere but back to n=2, k=1"),
        ("[bead slider bead] -> [idle] @ 1", "no resting polymer"),
    ],
)
def test_a_stall_has_a_shortest_path(rule, words):
    result = check(abacus(more=f"{IDLE}rule stray: {rule}"), max_n=5)
    [stall] = result.faults
    assert stall.kind == "stall"
    assert words in stall.message
    assert (len(stall.path), str(stall.path[0].polymer), stall.path[-1].rule) == (
        9,
        "[slider]",
        "stray",
    )


@pytest.mark.parametrize(
    ("model", "kind", "words"),
    [
        (abacus(("@ p, q", "@ p, q * 1.000001")), "thermodynamics", "X(1,0) -> X(1,1)"),
        (abacus(("@ 1, 1", "@ 2, 1")), "thermodynamics", "X(2,2) -> X(1,0)"),
        (abacus(("@ p, q", "@ p, 0")), "structure", "q step X(1,1) -> X(1,0)"),
        (abacus((" from 0", "")), "structure", "alpha step X(0,0) -> X(-1,0)"),
        (abacus(("counter(p, q", "counter(0, q")), "structure", "claimed rate is 0"),
        (abacus(more="rule r: [bead slider] -> 0 @ 1"), "structure", "destroy"),
        (abacus(more="rule r: [slider] -> [slider bead] @ 1"), "structure", "X(0,0) -> X(1,0)"),
        (abacus(("k = n", "k = n + 1")), "encoding", "X(0,1)"),
        (abacus(more="monomer tag\nrule r: [slider] <-> [slider tag] @ 1, 1"), "encoding", "two"),
        (abacus(more="monomer tag\ninit [tag slider]"), "encoding", "two polymers read as X(0,0)"),
        (
            abacus(("init [slider]", "init [idle]"), more=IDLE),
            "encoding",
            "no polymer with a reading",
        ),
    ],
)
def test_each_point_can_fail(model, kind, words):
    result = check(model, max_n=6, max_states=2000)
    assert (result.ok, result.refuted) == (False, True)
    assert any(each.kind == kind and words in each.message for each in result.faults), str(result)
    assert str(result).startswith("model: FAILED")


def test_a_fault_past_the_bound_is_not_seen_and_one_within_it_is():
    model = abacus(more="rule r: [bead bead bead bead slider bead] -> [slider] @ 1")
    assert check(model, max_n=4).ok
    assert fault_kinds(check(model, max_n=5)) == {"structure"}


def test_a_counter_may_end_at_the_bound_but_not_before():
    rungs = "\n".join(
        f"rule land{n}: [runner{' bead' * n}] <-> [slider{' bead' * n}] @ 1, beta" for n in range(3)
    )
    model = abacus(("rule land: [runner ...] <-> [slider ...] @ 1, beta", rungs))
    assert [each.kind for each in check(model, max_n=3).findings] == ["bound"]
    assert check(model, max_n=3).ok
    assert "X(3,0) -> X(4,4)" in finding(check(model, max_n=4), "structure").message


def test_from_zero_says_nothing_of_negative_n():
    text = edited(
        counters.load("unary").text, ("<mark(neg) S S ...] @ alpha", "<mark(neg) S S ...] @ 9")
    )
    assert not check(counters.parse(text), max_n=5).ok
    result = check(counters.parse(edited(text, ("beta * B)", "beta * B) from 0"))), max_n=5)
    assert (result.ok, result.resting) == (True, 21)


@pytest.mark.parametrize(
    "growth", ["[... idle] <-> [... bead idle]", "[... idle ...] <-> [... idle idle ...]"]
)
def test_intermediates_without_end_are_never_ok(growth):
    model = abacus(more=f"{IDLE}rule in: [slider] <-> [idle] @ 1, 1\nrule on: {growth} @ 1, 1")
    result = check(model, max_n=3, max_states=1000)
    assert (result.ok, result.refuted, result.complete) == (False, False, False)
    assert "on" in labels(finding(result, "incomplete").path)


@pytest.mark.parametrize("max_states", [1, 2, 7, 50, 333])
def test_a_budget_that_runs_out_makes_no_false_fault(max_states):
    result = check(counters.load("binary"), max_n=15, max_states=max_states)
    assert fault_kinds(result) == {"incomplete"}
    assert "UNDECIDED" in str(result)


def test_rates_too_small_to_hold_leave_the_check_undecided():
    model = abacus(("@ 1, 1", "@ 1e-40, 1"))
    assert fault_kinds(check(model, max_n=20)) == {"incomplete"}


@pytest.mark.parametrize("name", ["unary", "binary"])
@pytest.mark.parametrize("values", [{"A": 0}, {"B": 0}, {"b": 1}])
def test_steps_with_a_claimed_rate_of_zero_are_not_expected(name, values):
    result = check(counters.load(name, **values), max_n=5)
    assert result.ok
    assert "not tested" in finding(result, "zero-rate").message


def test_other_registers_and_init_lines_do_no_harm():
    more = IDLE + "read bead: big = 10000 * big + 1\ninit 3 [bead slider]\ninit 0 [idle idle]\n"
    result = check(abacus(more=more + "init [idle]\nrule wake: [idle] -> [slider] @ 1"), max_n=9)
    assert (result.ok, result.resting) == (True, 55)


def test_the_bound_widens_to_hold_an_initial_polymer():
    result = check(abacus(("init [slider]", "init [slider bead*12]")), max_n=3)
    assert (result.ok, result.max_n, result.resting) == (True, 12, 91)
    assert fault_kinds(check(abacus(("init [slider]", "init [runner bead*12]")), max_n=3)) == {
        "incomplete"
    }


@pytest.mark.parametrize(
    ("model", "options", "error", "words"),
    [
        (abacus(), {"max_n": -1}, CountersError, "max_n"),
        (abacus(), {"max_n": 2.5}, CountersError, "max_n"),
        (abacus(), {"max_states": 0}, CountersError, "max_states"),
        (abacus(), {"max_n": 10**30}, LimitError, "states in the chain"),
        (abacus(("init [slider]", "")), {}, ModelError, "init line"),
        (abacus(("counter(p,", "counter(-p,")), {}, ModelError, "negative"),
    ],
)
def test_bad_input_is_refused(model, options, error, words):
    with pytest.raises(error, match=words):
        check(model, **options)


def test_a_search_that_runs_away_ends_long_before_its_budget():
    more = "monomer tag\nrule tag: [... slider ...] <-> [... tag slider ...] @ 1, 1"
    result = check(abacus(more=more), max_n=100)
    assert (result.refuted, result.complete, result.resting < 500_000) == (True, False, True)
