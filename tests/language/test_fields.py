"""Fields as numbers: each form against the same model spelled out by a script, and its errors."""

import re
from collections import Counter
from itertools import product
from math import comb, exp, tanh

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import counters
from counters import CountersError, ModelError, load, parse, simulate, solve
from counters.model.identities import fingerprint
from counters.model.splicing import ground_splices
from tests.master_equation import MasterEquation
from tests.simulation.helpers import FITS, MISFITS, fit, histogram, outcome
from tests.solver.test_random_models import compare

SORTING = """
    param m = 3
    param up = 1
    monomer v(x: 0..m-1)
    rule turn: [v(?x) ...] <-> [v(?x+1) ...] @ up, 2
    rule sort: [... v(?a) v(?b) ...] -> [... v(?b) v(?a) ...] @ ?a - ?b if ?a > ?b
    read v(?x): total = total + ?x
    init [v(m-1) v(0)]
"""
# Each is also Python, once the question marks are gone.
VALUES = ["?a", "?b", "?a+1", "-?b", "2*?a-?b", "?a*?b", "0", "top"]
GUARDS = ["", "?a > ?b", "?a != 0 and not ?b == top", "?a + ?b < 1 or ?a == 2"]
RATES = ["1", "k * exp(?a - ?b)", "abs(?a) + 1", "k + ?b * ?b"]


def spelled_out(new, guard, rate):
    """A rule for each pair of values."""
    for at, (a, b) in enumerate(product(range(-1, 3), repeat=2)):

        def value(text, a=a, b=b):
            return eval(text.replace("?", ""), {"a": a, "b": b, "top": 2, "k": 0.5, "exp": exp})

        c, d = map(value, new)
        if -1 <= min(c, d) <= max(c, d) <= 2 and value(guard or "1"):
            yield f"rule r{at}: [... v({a}) v({b}) ...] -> [... v({c}) v({d}) ...] @ {value(rate)}"


def ground(model):
    return Counter(
        (each.before, each.products, round(each.rate.evaluate(model.values), 9))
        for channel in model.channels
        for each in ground_splices(model.alphabet, channel)
    )


@settings(max_examples=60)
@given(st.tuples(*[st.sampled_from(VALUES)] * 2), st.sampled_from(GUARDS), st.sampled_from(RATES))
def test_a_rule_expands_as_a_script_would_write_it(new, guard, rate):
    short = parse(
        "param top = 2\nparam k = 0.5\nmonomer v(x: -1..top)\n"
        f"rule r: [... v(?a) v(?b) ...] -> [... v({new[0]}) v({new[1]}) ...] @ {rate}"
        + f" if {guard}"
        * bool(guard)
    )
    long = parse("\n".join(["monomer v(x: -1 0 1 2)", *spelled_out(new, guard, rate)]))
    assert ground(short) == ground(long)


def test_every_command_takes_the_expansion(engine):
    plain = parse("""
        monomer v(x: 0 1 2)
        rule turn0: [v(0) ...] <-> [v(1) ...] @ 1, 2
        rule turn1: [v(1) ...] <-> [v(2) ...] @ 1, 2
        rule sort10: [... v(1) v(0) ...] -> [... v(0) v(1) ...] @ 1
        rule sort20: [... v(2) v(0) ...] -> [... v(0) v(2) ...] @ 2
        rule sort21: [... v(2) v(1) ...] -> [... v(1) v(2) ...] @ 1
        read v(?x): total = total + ?x
        init [v(2) v(0)]
    """)
    compare(plain, MasterEquation(plain), 1)
    model, exact = parse(SORTING), solve(plain, time=1).marginal("total")
    assert solve(model, time=1).marginal("total") == approx(exact)
    run = simulate(model, time=1, molecules=20_000, seed=1, engine=engine)
    counts = histogram(run, lambda each: each.reading["total"])
    assert fit(counts, exact) > FITS
    assert fit(counts, solve(model.with_values(up=1.3), time=1).marginal("total")) < MISFITS
    assert counters.check(model).coverage == counters.check(plain).coverage
    assert counters.trace(model, to="[v(2) v(2)]").steps == 3


def test_a_guard_holds_both_ways():
    model = parse(
        "monomer v(x: 0..3)\nrule r: [v(?x)] <-> [v(?x+1)] @ 1, 1 if ?x != 1\ninit [v(2)]"
    )
    assert sorted(str(solve(model).state(at)) for at in range(2)) == ["[v(2)]", "[v(3)]"]
    assert solve(model).states == 2


def test_a_table_gives_a_rate_for_each_value():
    model = parse("""
        monomer c(codon: AAA GCU UUU)
        param speed(codon) = AAA: 4, _: 1 / 2
        rule read: [c(?x) ...] -> [...] @ speed(?x)
        init [c(AAA) c(GCU) c(UUU)]
    """)
    until = "count [] == 1"
    assert solve(model, until=until).passage["mean"] == approx(1 / 4 + 2 + 2)
    assert solve(model.with_values(speed_GCU=10), until=until).passage["mean"] == approx(2.35)


def test_groups_repeat_in_polymers_and_patterns():
    model = parse(
        "param r = 2\nmonomer A\nmonomer B\ninit [(A (B B)*1)*r A]\n"
        "observe x = count [... (B A)*1 B ...]"
    )
    assert str(model.initial[0][0]) == "[A B B A B B A]"
    assert str(model.observables[0].pattern) == "[... B A B ...]"
    assert len(model.with_values(r=50).initial[0][0]) == 151


def test_a_shape_can_be_set_and_swept_but_not_changed_in_a_run():
    model = parse(SORTING)
    assert [solve(model.with_values(m=m)).mean["total"] for m in (1, 2)] == approx([0, 4 / 3])
    swept = counters.sweep(model, vary={"m": [1, 2]}).to_xarray()
    assert swept["total"].values == approx([0, 4 / 3])
    with pytest.raises(CountersError, match="m fixes the shape"):
        simulate(model, time=2, at={1: {"m": 4}})
    assert simulate(model, time=2, at={1: {"up": 4}}, seed=1).stop == "time"


@pytest.mark.parametrize(
    ("line", "column", "message"),
    [
        ("monomer w(x: 3..1)", 14, "the range 3..1 is empty"),
        ("monomer w(x: 0..k)", 17, "whole number, not 0.5"),
        ("monomer w(x: 0..1e9)", 14, "past the limit"),
        ("rule r: [v(7)] -> [v(0)] @ 1", 12, "it is 0..2"),
        ("rule r: [v(?a)] -> [v(?b+1)] @ 1", 20, "do not settle the products"),
        ("rule r: [v(?a)] <-> [v(?a*0)] @ 1, 1", 21, "cannot erase information"),
        ("rule r: [v(?a)] -> [v(0)] @ ?b", 29, "unknown variable"),
        ("rule r: [v(?a)] -> [v(0)] @ ?a - 1", 29, "negative.* where \\?a = 0"),
        ("rule r: [v(?a)] -> [v(0)] @ 1 if ?a", 34, "compar"),
        ("rule r: [n(?a)] -> [n(?a+1)] @ 1", 23, "not numbers"),
        ("rule r: [n(?a)] -> [] @ 1 if ?a == lft", 36, "did you mean 'left'"),
        ("param t(side) = left: 1", 7, "no entry for right"),
        ('init [n("missing.txt")]', 9, "no file"),
        ("init [(v(0) @ 0 | v(1) @ 0)]", 8, "all 0"),
    ],
)
def test_errors_keep_their_line_and_column(line, column, message):
    with pytest.raises(ModelError, match=message) as caught:
        parse(f"param k = 0.5\nmonomer v(x: 0..2)\nmonomer n(side: left right)\n{line}")
    assert (caught.value.place.line, caught.value.place.column) == (4, column)


def test_if_is_still_a_name():
    model = parse("param if = 2\nmonomer if\nrule if: [if] -> [if if] @ if\ninit if [if*if]")
    assert model.rates == (2,) and model.initial[0][1] == 2


@pytest.mark.parametrize(
    ("one", "other", "same"),
    [
        ("exp(a) * exp(b)", "exp(b + a)", True),
        ("(a + b) ^ 2", "a * a + b * (2 * a + b)", True),
        ("tanh(-a) + max(a, b)", "max(b, a) - tanh(a)", True),
        ("a", "b", False),
        ("exp(a)", "exp(-a)", False),
        ("a / b", "b / a", False),
        ("sqrt(a * a)", "a", False),
    ],
)
def test_rates_are_compared_as_formulas(one, other, same):
    model = parse(f"param a = 1\nparam b = 1\nparam x = {one}\nparam y = {other}")
    assert (fingerprint(model.params[2].value) == fingerprint(model.params[3].value)) is same


def test_a_mirror_image_with_the_same_rate_counts_once():
    rule = (
        "achiral\nmonomer s(x: 1 2)\nmonomer t\nrule r: [... s(?a) s(?b) ...] -> [... t ...] @ {}"
    )
    for rate, total in ("?a + ?b", 3), ("?a", 1 + 2):
        solution = solve(parse(rule.format(rate) + "\ninit [s(1) s(2)]"), time=0)
        assert solution.flux["r"][0] == approx(total)


BASES = "monomer A\nmonomer C\nmonomer G\nmonomer T\nrule r: [A ...] -> [...] @ 1\n"


@pytest.mark.parametrize(
    "saved",
    [
        b"AACGT",
        b"a a c g t\n",
        b"\xef\xbb\xbf>gene one\r\n; a remark\r\nAAC\r\ngt\r\n\r\n",
        b"        1 aacg t\n//\n",
        ">gene\nAACGT*\n".encode("utf-16"),
        b"A,A,C,G,T",
    ],
)
def test_a_sequence_as_people_save_it(saved, tmp_path):
    (tmp_path / "gene.fa").write_bytes(saved)
    (tmp_path / "m.rules").write_text(BASES + 'init [G "gene.fa"]')
    assert str(load(tmp_path / "m.rules").initial[0][0]) == "[G A A C G T]"


def test_records_fields_and_faults_of_a_sequence(tmp_path):
    (tmp_path / "two.fa").write_text(">one\nAAAGCU\n>two\nGCU\nGCN\n")

    def loaded(path):
        (tmp_path / "m.rules").write_text(f'monomer c(codon: AAA GCU)\ninit [c("{path}")]')
        return load(tmp_path / "m.rules")

    assert str(loaded("two.fa>one").initial[0][0]) == "[c(AAA) c(GCU)]"
    with pytest.raises(ModelError, match=r"2 records \(one, two\)"):
        loaded("two.fa")
    with pytest.raises(ModelError, match=re.escape("two.fa:5:1: unknown monomer in a sequence")):
        loaded("two.fa>two")


def test_a_saved_run_holds_its_sequence(tmp_path):
    (tmp_path / "gene.txt").write_text("A" * 30 + "CGT")
    (tmp_path / "m.rules").write_text(BASES + 'init 5 ["gene.txt"]')
    model = load(tmp_path / "m.rules")
    simulate(model, time=5, samples=2, seed=1, out=tmp_path / "run.nc")
    (tmp_path / "gene.txt").unlink()
    resumed = counters.resume(tmp_path / "run.nc", time=10)
    assert outcome(resumed) == outcome(simulate(model, time=10, samples=3, seed=1))


def test_random_polymers_follow_their_weights_and_the_seed():
    model = parse("""
        monomer A
        monomer s(x: 0 1)
        read A: a = a + 1
        read s(?x): ones = ones + ?x
        init 20000 [(A @ 3 | s(0))*6 s(?)*4]
    """)
    run = simulate(model, time=0.1, seed=1)
    counts = histogram(run, lambda each: (each.reading["a"], each.reading["ones"]))

    def chances(p):
        pairs = product(range(7), range(5))
        return {(a, b): comb(6, a) * p**a * (1 - p) ** (6 - a) * comb(4, b) / 16 for a, b in pairs}

    assert fit(counts, chances(0.75)) > FITS > MISFITS > fit(counts, chances(0.72))
    assert outcome(simulate(model, time=0.1, seed=1, threads=1)) == outcome(run)
    assert simulate(model, time=0.1, seed=2).final != run.final
    with pytest.raises(ModelError, match="only a simulation"):
        solve(model)


def test_the_ising_chain_has_independent_bonds():
    def walls(coupling):
        p = (1 - tanh(coupling)) / 2
        return {n: comb(9, n) * p**n * (1 - p) ** (9 - n) for n in range(10)}

    model = load("ising")
    assert solve(model).marginal("walls") == approx(walls(0.5))
    assert counters.check(model).detailed_balance
    run = simulate(model, time=40, molecules=5000, seed=1)
    counts = histogram(run, lambda each: np.count_nonzero(np.diff(each.polymer.codes)))
    assert fit(counts, walls(0.5)) > FITS > MISFITS > fit(counts, walls(0.55))
