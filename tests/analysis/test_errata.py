"""Mending the paper's binary rules one erratum at a time."""

from math import log

import pytest

import counters
from counters.markov.balance import detailed_balance
from counters.testing import next_resting
from tests.analysis.examples import edited, fault_kinds, labels
from tests.statespace.searching import explore

PUBLISHED = counters.load("binary-published").text
MENDS = [
    [("rule n_term_end", "# rule n_term_end")],
    [("pR pair(1,1,q,z)", "pR pair(1,1,Q,z)")],
    [
        ("pL pair(?y,0,q,z) ...", "pL ..."),
        ("pL pair(?x,0,q,z) pair(?y,0,q,z)", "pL pair(?x,0,q,z)"),
    ],
    [("pair(?u,?w,?e,z) ", "")],
    [("pair(?v,?w,q,z) ", "")],
]


def mended(count):
    return counters.parse(edited(PUBLISHED, *(each for mend in MENDS[:count] for each in mend)))


def missing_steps(result):
    return " ".join(each.message for each in result.faults if each.kind == "structure")


def test_n_term_backwards_leads_the_empty_polymer_to_a_dead_end():
    def stalls(count):
        faults = counters.check(mended(count)).faults
        return [labels(each.path) for each in faults if each.kind == "stall"]

    assert ["n_term_end backwards"] in stalls(0)
    assert stalls(1) == [["n_init_end", "n_inc2", "n_prefix2"]]


@pytest.mark.parametrize(
    ("count", "step", "rule"),
    [
        (1, "X(0,0) -> X(1,1)", "n_join"),
        (2, "X(2,0) -> X(3,3)", "n_prefix1"),
        (3, "X(4,3) -> X(4,2)", "k_inc3"),
        (4, "X(4,2) -> X(4,1)", "k_return3"),
    ],
)
def test_each_mend_uncovers_the_next_stall(count, step, rule):
    result = counters.check(mended(count))
    assert step in missing_steps(result)
    assert f"Rule {rule} " in result.faults[0].message
    assert step not in missing_steps(counters.check(mended(count + 1)))


def test_without_its_mend_n_prefix1_lets_only_powers_of_two_through():
    model = mended(2)
    for n in range(1, 33):
        start = f"[{' '.join(f'pair({bit},0,q,Z)' for bit in f'{n:b}')} cap(idle)]"
        reached = [model.read(each)["n"] for each in next_resting(model, polymer=start)]
        assert (n + 1 in reached) == ((n + 1).bit_count() == 1)


def test_with_every_stall_mended_a_step_spends_several_tokens():
    model = mended(len(MENDS))
    result = counters.check(model, max_n=40)
    assert (fault_kinds(result), result.resting) == ({"thermodynamics"}, 41 * 42 // 2)

    graph = explore(model, max_n=40)
    weights = detailed_balance(graph.rate_matrix()).log_weights
    readings = map(graph.polymers.reading, graph.order)
    weight = {tuple(each.values()): w for each, w in zip(readings, weights, strict=True) if each}
    for n, k in weight:
        tokens = 5 * k - 2 * k.bit_count()
        assert weight[n, k] - weight[n, 0] == pytest.approx(tokens * log(0.55 / 0.45), abs=1e-9)


def test_biasing_one_rule_of_each_step_completes_the_mend():
    text = mended(len(MENDS)).text
    rules = text.split("\nrule ")
    fair = [
        each if each.startswith("k_inc") else each.replace("@ p, q", "@ 1, 1") for each in rules
    ]
    assert counters.check(counters.parse("\nrule ".join(fair)), max_n=40).findings == ()


def test_z_follows_the_z_to_its_left_and_not_the_q():
    polymer = counters.trace(counters.load("binary"), to="n=11,k=0").path[-1].polymer
    first, second = (each.values for each in list(polymer)[:2])
    # As in the paper's own drawing of (11, 0): the second pair has Z on, after a pair with Q off.
    assert (first[2:], second[3]) == (("q", "Z"), "Z")
