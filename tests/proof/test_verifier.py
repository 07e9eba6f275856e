"""No certificate, however it was tampered with, proves what is false."""

import json
import subprocess
import sys
from copy import deepcopy
from functools import cache

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import counters
from counters import parse, prove
from counters.verifier.certificate import RESTING, START, Certificate
from counters.verifier.counter import label_of
from counters.verifier.invariant import run
from counters.verifier.words import spelled
from tests.analysis.examples import abacus
from tests.analysis.test_mutations import deletions, flips, mutants, scalings
from tests.conftest import ENVIRONMENT
from tests.statespace.searching import explore

MODELS = {"abacus": abacus(), **{name: counters.load(name) for name in ("unary", "binary")}}


@cache
def certificate(name):
    return prove(MODELS[name]).certificate


@cache
def refuted_mutants(name):
    found = (each for kind in (deletions, scalings) for _, each in mutants(MODELS[name], kind))
    return [each for each in found if counters.check(each, max_n=15).refuted]


def leaves(data, path=()):
    if isinstance(data, dict | list):
        for key in data if isinstance(data, dict) else range(len(data)):
            yield from leaves(data[key], (*path, key))
    if path:
        yield path


@st.composite
def tampered(draw, name):
    data = deepcopy(certificate(name))
    for _ in range(draw(st.integers(1, 3))):
        *path, last = draw(st.sampled_from(list(leaves(data))))
        holder = data
        for key in path:
            holder = holder[key]
        old = holder[last]
        if draw(st.integers(0, 4)) == 0:
            del holder[last]
        elif isinstance(old, bool):
            holder[last] = not old
        elif isinstance(old, int):
            holder[last] = draw(st.integers(-2, 14))
        else:
            words = ["0", "1", "-1", "2", "1/2", "1/0", "p", "q", "alpha", "beta", "[ ]", ""]
            holder[last] = draw(st.sampled_from([*words, None, [], {}, 0, 1.5]))
    return data


def is_valid(model, data):
    """By the compiled search: it accepts each polymer, and gives a resting one its reading."""
    automaton, proof = Certificate.from_dict(data, model.alphabet)
    polymers = explore(model, max_n=9).polymers
    for at in range(len(polymers)):
        word, reading = spelled(polymers[at].codes.tolist()), polymers.reading(at)
        if model.alphabet.achiral and run(automaton, START, word) is None:
            word = spelled(model.alphabet.mirror(word[1:-1]).tolist())
        end = run(automaton, START, word)
        if end is None or (end == RESTING) != (reading is not None):
            return False
        if reading and label_of(automaton, proof, word) != [reading["n"], reading["k"]]:
            return False
    return True


@pytest.mark.parametrize(
    "name", ["abacus", "unary", pytest.param("binary", marks=pytest.mark.slow)]
)
@settings(max_examples=120)
@given(data=st.data())
def test_a_tampered_certificate_is_rejected_or_valid_and_proves_no_mutant(name, data):
    forged = data.draw(tampered(name))
    if prove(MODELS[name], verify=forged).verdict == "proved":
        assert is_valid(MODELS[name], forged)
    mutant = data.draw(st.sampled_from(refuted_mutants(name)))
    assert prove(mutant, verify=forged).verdict == "undecided"


@pytest.mark.parametrize("name", ["abacus", "unary"])
def test_the_true_certificate_proves_no_mutant(name):
    verdicts = {prove(each, verify=certificate(name)).verdict for each in refuted_mutants(name)}
    assert verdicts == {"undecided"}


@pytest.mark.parametrize(
    ("edits", "more", "obligation"),
    [
        ([], "init [bead]", "closure"),
        ([], "rule r: [slider bead] -> [bead] @ 1", "closure"),
        ([], "rule r: [slider bead*50] -> [slider] @ 1", "matches"),
        ([], "rule r: [slider bead*50] -> 0 @ 1", "matches"),
        ([(" from 0", "")], "", "matches"),
        ([("read runner: none", "")], "", "form"),
        ([("k = n", "k = n * n")], "", "reading"),
        ([("@ 1, 1", "@ 1.0000000000001, 1")], "", "ratio"),
        ([], "claim few: always each count [... bead ...] < 900", "claim"),
        ([], "claim back: eventually n == 0", "scope"),
    ],
)
def test_each_obligation_can_fail(edits, more, obligation):
    proof = prove(abacus(*edits, more=more), verify=certificate("abacus"))
    assert (proof.verdict, f"'{obligation}'" in proof.reason) == ("undecided", True), proof.reason


def test_steps_that_never_reach_the_end_of_a_level_are_not_a_counter():
    """k runs on for ever. Every identity holds, so only the bound on growth can tell."""
    model = parse(
        "monomer a\nread a: k = k + 1; n = 0\ninit []\nimplements counter(1, 1, 1, 1) from 0\n"
        "monomer b\nread b: n = 1; k = 1\nrule up: [] <-> [b] @ 1, 1\n"
        "rule on: [b ...] <-> [b a ...] @ 1, 1"
    )
    assert prove(model).verdict == "refuted"
    for heights in ((0, 0), (5, -5), (-5, 5)):
        forged = {
            "format": 1,
            "automaton": [{"[": 3}, {}, {}, {"]": 1, "b": 4}, {"]": 1, "a": 4}],
            "counter": {
                "origin": "[ ]",
                "weights": {"a": 0, "b": -3},
                "roles": [
                    ["[ ]", "[ b ]", True, "beta", 0, None],
                    ["[ b ]", "[ ]", False, "alpha", 0, None],
                    ["[ b", "[ b a", True, "p", heights[0], None],
                    ["[ b a", "[ b", False, "q", heights[1], None],
                ],
                "matrices": [
                    [0, "[", [["1"]]],
                    [3, "]", [["0", "0"]]],
                    [3, "b", [["1", "1"]]],
                    [4, "a", [["1", "1"], ["0", "1"]]],
                    [4, "]", [["1", "0"], ["0", "1"]]],
                ],
            },
        }
        endless = parse(model.text.replace("; n = 0", ""))
        assert "'growth'" in prove(endless, verify=forged).reason


@pytest.mark.parametrize("name", ["unary", "unary-compact", "binary"])
@pytest.mark.slow
def test_no_mutant_that_check_refutes_is_proved(name):
    model = counters.load(name)
    for mutations in (deletions, scalings, flips):
        for change, mutant in mutants(model, mutations):
            checked, verdict = (
                counters.check(mutant, max_n=15, max_states=5000),
                prove(mutant).verdict,
            )
            assert verdict == ("refuted" if checked.refuted else "proved"), change


def test_the_verifier_imports_nothing_of_the_search():
    script = "import sys, json, counters.verifier.verify; print(json.dumps(list(sys.modules)))"
    modules = json.loads(subprocess.check_output([sys.executable, "-c", script], env=ENVIRONMENT))
    packages = {each.split(".")[1] for each in modules if each.startswith("counters.")}
    assert packages <= {
        "verifier",
        "model",
        "errors",
        "limits",
        "arguments",
        "arrays",
        "printing",
        "version",
    }
