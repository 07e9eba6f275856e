"""`observe` lines that are expressions or profiles."""

import pytest

from counters import ModelError, parse

HEAD = "species X = 2\nmonomer a\nrule r: X -> 0 @ 1\nread a: n = n + 1\n"


def test_expressions_may_use_each_other_in_any_order():
    model = parse(HEAD + "observe z = y + 1\nobserve y = 3 * X\nobserve half = n / 2")
    z, _, half = (each.formula for each in model.derived)
    assert z.value({"X": 2}) == 7 and not z.each
    assert half.value({"n": 3}) == 1.5 and half.each


def test_profile_is_still_a_name():
    model = parse(HEAD + "param profile = 4\nobserve y = profile\nobserve rho = profile [... a]")
    assert [each.name for each in model.profiles] == ["rho"]
    assert model.derived[0].formula.constants(model.values) == {"profile": 4}


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("observe y = z\nobserve z = y", "in a circle"),
        ("observe y = n + X", "Observe them apart"),
        ("observe y = Y", "unknown"),
        ("observe rho = profile [... ]", "needs a monomer"),
        ("observe rho = profile [a ...]\nobserve y = 2 * rho", "not one number"),
    ],
)
def test_faults(lines, message):
    with pytest.raises(ModelError, match=message):
        parse(HEAD + lines)
