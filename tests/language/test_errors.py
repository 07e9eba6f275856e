"""Each fault is refused with its cause and place. `‸` marks where the caret must point."""

import re
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from counters import CountersError, LimitError, ModelError, limits, load, parse
from counters.engine.program import compile_rules
from counters.language import library

PREAMBLE = """param speed = 1
species A = 1
monomer S
monomer m(x: 0 1) directed
monomer w(y: 0 1 2)
"""
FAULTS = {
    "‸parm x = 1": "did you mean 'param'",
    "param x = ‸sped": "did you mean 'speed'",
    "param x = ‸sqr(2)": "there are exp, log, sqrt",
    "param ‸speed = 2": "declared twice",
    "species ‸speed = 2": "declared twice",
    "param ‸x = x + 1": "depends on itself",
    "param x = ‸1 / 0": "x is (infinite|undefined)",
    "param x = 0‸,5": "decimal comma",
    "param x = 1 +‸": "ends early",
    "param x = 1 ‸$": "unexpected character",
    "param x = ‸__import__(1)": "unknown function",
    "species B = ‸1.5": "not a whole number",
    "species B = ‸-1 fixed": "negative",
    "species B = 1 ‸fixd": "did you mean 'fixed'",
    "rule r: A -> 0 @ ‸-speed": "negative",
    "rule r: A <-> 0 @ 1, ‸log(-1)": "backward rate .* undefined",
    "rule r: A -> 0 @ ‸exp(1000)": "infinite",
    "rule r: A -> 0 @ ‸A": "finite species",
    "rule r: A -> 0 @ 0,‸5": "decimal comma",
    "rule r: A <-> 0 @ ‸1": "two rates",
    "rule r: ‸a -> 0 @ 1": "did you mean 'A'",
    "rule r: [‸s] -> [] @ 1": "did you mean 'S'",
    "rule r: [w(‸3)] -> [] @ 1": "choose from 0, 1, 2",
    "rule r: [‸w] -> [] @ 1": "monomer w",
    "rule r: [‸m(0)] -> [] @ 1": "is directed",
    "rule r: [S‸>] -> [] @ 1": "not directed",
    "rule r: [S] -> [w(‸?y)] @ 1": "do not bind",
    "rule r: [w(‸?y)] <-> [S] @ 1, 1": "erase",
    "rule r: [w(‸_)] <-> [S] @ 1, 1": "erase",
    "rule r: [w(?y)] -> [m(‸?y)>] @ 1": "cannot hold",
    "rule r: [... S] -> ‸[S ...] @ 1": "same ends",
    "rule r: 0 -> ‸[... S] @ 1": "whole",
    "rule r: ‸[... S] <-> 0 @ 1, 1": "cannot drop a tail",
    "rule r: [... S ...] <-> ‸[... S] @ 1, 1": "cannot drop a tail",
    "rule r: [... S] -> ‸[... S] + [... S] @ 1": "never made or copied",
    "rule r: [...1 S] -> ‸[...1 S] + [...1 S] @ 1": "never copied",
    "rule r: [...1 S] -> ‸[...2 S] @ 1": "no tail ...2",
    "rule r: [...1 S] + [...2 S] -> ‸[...1 S S ...2] @ 1": "cannot become a right one",
    "observe o = count [S ‸...1]": "only the tails of a rule",
    "rule r: [S ‸... S] -> [S] @ 1": "only at an end",
    "rule r: [... S ...] -> ‸[... ...] @ 1": "at least one monomer",
    "rule r: ‸[S] + 2 [S] -> [S] @ 1": "at most two polymers",
    "rule r: [S S S] <-> ‸3 [S] @ 1, 1": "at most two polymers",
    "rule r: [S] -> ‸0.5 [S] @ 1": "multiplicity",
    "rule r: ‸[S*65] -> [S] @ 1": "64",
    "init ‸-1 [S]": "whole number",
    "init [‸... S]": "must be whole",
    "init ‸[S*1e12]": "limit",
    "read S: n = ‸nn + 1": "did you mean 'n'",
    "implements ‸counter(1, 1, 1, 1)": "read line that sets n",
    "include ‸unery": "did you mean 'unary'",
    "rule r: A -> 0\n    @ ‸sped": "did you mean 'speed'",
}


@pytest.mark.parametrize("marked", FAULTS)
def test_a_fault_is_named_and_placed(marked, tmp_path):
    text = PREAMBLE + marked
    path = tmp_path / "faulty.rules"
    path.write_text(text.replace("‸", ""))
    with pytest.raises(ModelError, match=FAULTS[marked]) as caught:
        load(path)
    lines = text[: text.index("‸")].split("\n")
    where, shown, caret = str(caught.value).split("\n")
    assert where.startswith(f"{path}:{len(lines)}:{len(lines[-1]) + 1}: ")
    assert shown == "  " + text.replace("‸", "").split("\n")[len(lines) - 1]
    assert caret == " " * (len(lines[-1]) + 2) + "^"


@pytest.mark.parametrize(
    "text",
    [
        "#" * (limits.FILE_BYTES + 1),
        "param x = " + "(" * 5000 + "1" + ")" * 5000,
        "monomer m(" + ", ".join(f"f{at}: 0 1" for at in range(60)) + ")",
        "monomer m(x: 0 1)\nrule r: [" + "m(_) " * 64 + "] -> [] @ 1",
        "species A = 1\nrule r: 99999999999 A -> 0 @ 1",
        "species A = 1e30",
    ],
    ids=["size", "nesting", "monomers", "expansion", "multiplicity", "count"],
)
def test_input_past_a_limit(text):
    with pytest.raises(ModelError, match=r"limit|1,000"):
        parse(text)


def test_long_expressions_need_no_recursion():
    assert parse("param x = " + "1 + " * 5000 + "-" * 2000 + "1").values["x"] == 5001


def test_files_that_are_not_rule_files(tmp_path):
    (tmp_path / "picture.rules").write_bytes(b"\x89PNG\r\n\x1a\n\0\0\0\0\0\0")
    for path, message in [
        ("picture.rules", "not a text file"),
        ("", "cannot read"),
        ("x", "no file"),
    ]:
        with pytest.raises(CountersError, match=message):
            load(tmp_path / path)
    with pytest.raises(LimitError):
        load("/dev/zero")


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"bias": 1}, "unknown"),
        ({"b": 2}, "with b=2"),
        ({"b": "x"}, "not a number"),
        ({"A": -1}, "negative"),
    ],
)
def test_bad_overrides(overrides, message):
    with pytest.raises(CountersError, match=message):
        load("unary", **overrides)


def model_or_located_error(text):
    try:
        model = parse(text)
    except ModelError as error:
        assert 1 <= error.place.column <= len(error.place.text) + 1
        assert str(error).count("\n") == 2
    else:
        assert str(model).count("\n  rule ") == len(model.rules)
        with suppress(ModelError):
            compile_rules(model)


VOCABULARY = """
    param species monomer rule init observe read implements include achiral fixed directed count
    none from counter speed A S m w n _ ?x 0 1 2.5 1e999 = : ; , + - * / ^ ( ) [ ] < > -> <-> @
    ... … ⇌ " # α ² min
"""
WORDS = VOCABULARY.split()


@settings(max_examples=300)
@given(st.text() | st.lists(st.sampled_from([*WORDS, "\n"])).map(lambda w: PREAMBLE + " ".join(w)))
def test_any_text_gives_a_model_or_a_located_error(text):
    model_or_located_error(text)


@settings(max_examples=400)
@given(st.sampled_from(["unary", "stack"]), st.data())
def test_any_slip_in_a_real_file_does_too(name, data):
    lines = library.shipped()[name].read_text().splitlines()
    tokens = re.findall(r"\w+|\W", "\n".join(line for line in lines if not line.startswith("#")))
    for _ in range(data.draw(st.integers(1, 2))):
        at = data.draw(st.integers(0, len(tokens) - 1))
        tokens[at] = data.draw(st.sampled_from(["", *WORDS]) | st.characters())
    model_or_located_error("".join(tokens))
