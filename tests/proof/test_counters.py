"""`prove` on right counters, and on those that go wrong only far out."""

import json
from xml.etree import ElementTree

import pytest

import counters
from counters import CountersError, check, parse, parse_polymer, prove
from counters.testing import assert_proved
from tests.analysis.examples import ABACUS, abacus, edited
from tests.proof.counters import PADDED, directed, in_base, least_digit_first, right_to_left

BINARY = counters.load("binary")
ZEROS = "pair(0,0,q,Z)*40"
STUCK = "monomer stuck\nread stuck: none\n"
slow = pytest.mark.slow

RIGHT = {
    "unary": lambda: counters.load("unary"),
    "unary-compact": lambda: counters.load("unary-compact", b=-0.3, n0=-2),
    "binary": lambda: BINARY,
    "abacus": abacus,
    "padded": lambda: PADDED,
    "base 3": lambda: parse(in_base(3)),
    "mirrored binary": lambda: parse(least_digit_first(BINARY.text, 2)),
    "achiral abacus": lambda: parse(directed(ABACUS)),
    "turned binary": lambda: right_to_left(BINARY),
    "turned unary": lambda: right_to_left(counters.load("unary")),
    "unary from 0": lambda: parse("include unary\nimplements counter(p, q, alpha, beta) from 0"),
    "several starts": lambda: abacus(more="init [bead*9 runner bead]\ninit [slider bead*300]"),
    "a dead rule": lambda: parse(BINARY.text + "rule dead: [... kL kL ...] -> [... kR ...] @ 1"),
    "all at once, base 4": lambda: right_to_left(parse(least_digit_first(in_base(4), 4)), 3),
    "base 6": lambda: parse(in_base(6)),
}


@pytest.mark.parametrize(
    "name",
    [pytest.param(name, marks=[slow] * name.endswith(("4", "6"))) for name in RIGHT],
)
def test_a_right_counter_is_proved(name):
    model = RIGHT[name]()
    assert check(model, max_n=20).ok
    proof = prove(model)
    assert (proof.verdict, proof.counterexample) == ("proved", None), str(proof)
    assert "all positive params" in proof.reason
    assert prove(model, verify=proof.certificate).verdict == "proved"


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (("@ p, q", "@ 2 * p / (p + q), q / (p / 2 + q / 2)"), "all positive params"),
        (("@ p, q", "@ p * exp(-alpha), q / exp(alpha)"), "all positive params"),
        (("@ p, q", "@ 0.3, 0.2"), "these values"),
        (("alpha * A", "alpha"), "with A = 1"),
        (("init", "param leak = 0\nrule leak: [slider] -> [bead] @ leak\ninit"), "with leak = 0"),
    ],
)
def test_it_says_for_which_params_the_ratios_are_right(edit, words):
    assert words in prove(abacus(edit)).reason


def test_a_ratio_that_is_only_nearly_right_is_not_proved():
    proof = prove(abacus(("@ p, q", "@ 1, 0.6666666666666")))
    assert (proof.verdict, "'ratio'" in proof.reason) == ("undecided", True)


SHIFTED = "; ".join(f"_a{at} = _a{at - 1}" for at in range(40, 1, -1))


@pytest.mark.parametrize(
    ("kind", "more"),
    [
        ("structure", f"rule leak: [... {ZEROS} ...] -> [... pair(0,0,q,Z)*39 ...] @ 1"),
        ("stall", f"{STUCK}rule jam: [... {ZEROS} nL ...] -> [... {ZEROS} stuck ...] @ 1"),
        (
            "thermodynamics",
            f"rule fast: [... {ZEROS} cap(pos,idle)] -> [... {ZEROS} nL cap(pos,busy)] @ 1",
        ),
        (
            "encoding",
            f"monomer tag\nrule tag: [... {ZEROS} cap(?s,idle)]"
            f" <-> [... {ZEROS} cap(?s,idle) tag] @ 1, 1",
        ),
        ("", f"read pair(_,_,_,_): n = n + _a40; {SHIFTED}; _a1 = 1"),
        ("claim", "claim short: always each count [... pair(_,_,_,_) ...] <= 40"),
    ],
    ids=["leak", "stall", "ratio", "twin", "reading", "claim"],
)
@pytest.mark.slow
def test_a_fault_that_first_shows_at_2_to_the_40_is_refuted(kind, more):
    model = parse(BINARY.text + more)
    assert check(model).ok
    proof = prove(model)
    assert (proof.verdict, kind in proof.finding.kind) == ("refuted", True), str(proof)
    polymer = parse_polymer(model, proof.counterexample["polymer"])
    assert model.read(polymer) == proof.counterexample["reading"]
    assert 2**40 <= abs(proof.counterexample["reading"]["n"]) < 2**42
    assert "start" in str(proof)


@pytest.mark.slow
def test_a_counter_that_stops_short_is_refuted_by_replay():
    rungs = "\n".join(
        f"rule land{n}: [runner bead*{n}] <-> [slider bead*{n}] @ 1, beta" for n in range(64)
    )
    proof = prove(abacus(("rule land: [runner ...] <-> [slider ...] @ 1, beta", rungs)))
    assert proof.verdict == "refuted"
    assert proof.counterexample["reading"] == {"n": 64, "k": 0}


def test_the_published_counter_is_refuted_with_checks_path():
    model = counters.load("binary-published")
    assert prove(model).finding == check(model).faults[0]


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (abacus(more=STUCK + "rule nap: [... runner] <-> [... stuck] @ 1, 1"), "branch"),
        (abacus((" fixed", ""), A=5, B=5), "not independent"),
        (abacus(A=0), "positive"),
        (
            abacus(more="read bead: _x = _x * (_x - 1); k = k + _x * (n - _m - 1); _m = n"),
            "linearity",
        ),
        (abacus(more="claim back: eventually n == 0"), "other claims are proved"),
    ],
)
def test_what_is_beyond_the_method_is_undecided(model, words):
    proof = prove(model)
    assert (proof.verdict, proof.counterexample, proof.certificate) == ("undecided", None, None)
    assert words in proof.reason


def test_the_budget_ends_a_search_and_progress_is_shown(monkeypatch):
    shares = []
    prove(BINARY, progress=shares.append)
    assert shares == sorted(shares) and 0 < shares[-1] <= 1
    monkeypatch.setattr(counters.limits, "PROOF_STEPS", 3_000)
    assert "'budget'" in prove(BINARY).reason


def test_the_assertion_and_a_model_that_claims_nothing():
    assert_proved(abacus())
    with pytest.raises(AssertionError, match="THERMODYNAMICS"):
        assert_proved(abacus(("@ p, q", "@ q, p")))
    with pytest.raises(CountersError, match="claims nothing"):
        prove(
            parse(edited(BINARY.text, ("implements", "#"), ("claim one_head", "#"), ("    +", "#")))
        )


def test_the_automaton_is_drawn(tmp_path):
    proof = prove(abacus())
    proof.plot(tmp_path / "a.svg")
    proof.plot(tmp_path / "a.dot")
    assert ElementTree.parse(tmp_path / "a.svg").getroot().tag.endswith("svg")
    dot = (tmp_path / "a.dot").read_text()
    assert (dot.count('label="bead"'), dot.count("doublecircle")) == (3, 2)
    assert sorted(each.get_text() for each in proof.plot().axes[0].texts) == [
        *["bead"] * 3,
        "runner",
        "slider",
    ]


@slow
def test_the_command(cli, tmp_path):
    proved = json.loads(cli("prove", "unary", "--out", "c.json", "--json").stdout)
    assert (proved["verdict"], proved["counterexample"]) == ("proved", None)
    assert "proved" in cli("prove", "unary", "--set", "b=0.5", "--verify", "c.json").stdout
    assert "does not prove" in cli("prove", "binary", "--verify", "c.json", status=2).stdout
    (tmp_path / "c.json").write_text("{")
    assert "not a certificate" in cli("prove", "unary", "--verify", "c.json", status=2).stderr
    refuted = cli("prove", "binary-published", "--out", "d.json", status=1)
    assert "STALL" in refuted.stdout and not (tmp_path / "d.json").exists()
