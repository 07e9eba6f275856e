"""Input as people type it: each form is accepted with the right value, or told its spelling."""

import math
import warnings

import numpy as np
import pytest
import xarray
from pytest import approx

import counters
from counters import CountersError, ModelError, load, parse, simulate, solve
from counters.language.loading import restore
from counters.model.expressions import UNARY_FUNCTIONS

POOLS = "species A = 5\nspecies B = 0\nspecies E2 = 4\nspecies E2P = 0\nparam n = 2\nmonomer S\n"
VALUES = {
    "ln(2)": math.log(2),
    "log10(1000)": 3,
    "log2(1 / 8)": -3,
    "floor(-1.5) + ceil(0.2)": -1,
    "round(2.5) + 10 * round(-0.5) + round(0.49999999999999994)": -7,
    "sin(pi / 6) + cos(0) + tan(pi / 4)": 2.5,
    "arcsin(1) + acos(1) + atan(1)": 0.75 * math.pi,
    "cosh(1) - sinh(1)": 1 / math.e,
    "-2 ** 3 ** 2": -512,
    "1_000_000": 1e6,
    "1.5×10⁻¹": 0.15,
    "-2² * 10³": -4000,
    "3 // per second": 3,
    "3;": 3,
    "3; # so": 3,
}
SIDES = {
    "A -> ∅": "A -> 0",
    "A ->": "A -> 0",
    "-> A": "0 -> A",
    "A => B": "A -> B",
    "A-->B": "A -> B",
    "2*A -> 3 * B": "2 A -> 3 B",
    "2E2 -> 2E2P": "2 E2 -> 2 E2P",
    "n A -> n*B + (n + 1) E2": "2 A -> 2 B + 3 E2",
    "A -> n [S]": "A -> [S] + [S]",
}
ADVICE = {
    "rule A -> B @ 1": "the word rule, a name and a colon",
    "rule: A -> B @ 1": "the word rule, a name and a colon",
    "A <-> B @ 1, 2": "the word rule, a name and a colon",
    "bind: A -> B @ 1": "the word rule, a name and a colon",
    "rule r: A B -> 0 @ 1": "a \\+ must come after it",
    "rule r: A -> Ø @ 1": "for nothing write 0",
    "rule r: A <-> B @ 1,000": "for 1,000 write 1000",
    "param x = 1,000,000": "for 1,000,000 write 1000000$",
    "param x = log(8,2)": "write log\\(x\\) / log\\(b\\). A decimal takes a point$",
    "param x = sec(1)": "there are exp, log, ",
    "param x = SIN(1)": "write sin$",
    "param x = pow(2, 3)": "write x \\^ y",
    "param x = n²": "write the power as n\\^2",
    "param x = (n + 1)²": "Write a power with \\^",
    "param x = e ^ 2": "write exp\\(1\\)",
    "param x = 7 // 2": "write floor\\(a / b\\)",
    "param x = 7 // n": "write floor\\(a / b\\)",
    "species X = 0.9999999993": "0.9999999993.*round",
    "init 2.0000001 [S]": "2.0000001; write round",
    "observe seen = count [S]\nrule r: A -> B @ seen": "seen is an observable",
    "read S: size = size + 1\nrule r: A -> B @ 2 * size": "size is a register",
}


@pytest.mark.parametrize("text", VALUES)
def test_a_value(text):
    assert parse(f"param x = {text}").values["x"] == approx(VALUES[text], rel=1e-15)


@pytest.mark.parametrize("text", SIDES)
def test_a_side(text):
    assert (
        parse(f"{POOLS}rule r: {text} @ 1").rules
        == parse(f"{POOLS}rule r: {SIDES[text]} @ 1").rules
    )


@pytest.mark.parametrize("text", ADVICE)
def test_the_right_spelling_is_named(text):
    with pytest.raises(ModelError) as caught:
        parse(POOLS + text)
    with pytest.raises(ValueError, match=ADVICE[text]):
        raise ValueError(caught.value.message)


def test_names_with_primes_and_subscripts():
    model = parse(POOLS + "param k' = 2\nparam k₋₁ = 3\nrule r: A <=> B @ k′, k₋₁ // both ways")
    assert model.rates == (2, 3) and model.with_values(**{"k'": 5}).rates == (5, 3)


def test_new_words_stay_usable_as_names():
    model = parse("param pi = 3\nparam round = pi\nparam sin = round(round / 2)")
    assert dict(model.values) == {"pi": 3, "round": 3, "sin": 2}
    model = parse("monomer S\nread S: pi = pi + 1\nobserve x = 2 * pi\ninit [S]")
    assert solve(model).mean["x"] == 2


def test_a_shipped_model_may_be_included_in_quotes(tmp_path):
    (tmp_path / "mine.rules").write_text('include "unary"')
    model = load(tmp_path / "mine.rules")
    assert model.rules == load("unary").rules
    assert restore(model.name, model.text, dict(model.included), {}).rules == model.rules


@pytest.mark.parametrize("function", UNARY_FUNCTIONS)
def test_every_function_has_one_value_in_a_param_and_in_a_kernel(function):
    x = 0.625
    named = {"abs": abs, "round": lambda _: 1}.get(function) or getattr(math, function)
    model = parse(
        f"species X = 5\nrule r: X -> X + X @ 0\nparam y = {function}({x})\n"
        f"observe z = {function}(X / 8)"
    )
    assert model.values["y"] == approx(named(x), rel=1e-15)
    run = simulate(model, time=1, average_from=0, seed=1)
    assert (run.mean["z"][0], run.average["z"]["mean"]) == approx((named(x),) * 2)


@pytest.mark.parametrize(
    ("rates", "warns"), [("0,5", 1), ("n*1,25e-3", 1), ("0, 5", 0), ("1,0.5", 0)]
)
def test_what_could_be_a_decimal_comma_works_and_warns(rates, warns):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert len(parse(f"{POOLS}rule r: A <-> B @ {rates}").rates) == 2
    assert ["read as two rates" in str(each.message) for each in caught] == [True] * warns


def test_a_stored_model_opens_though_it_would_now_be_refused():
    assert restore("old", f"{POOLS}rule r: A <-> B @ 1,000", {}, {}).rates == (1, 0)
    assert restore("old", "", {}, {}).rules == ()


@pytest.mark.parametrize(
    ("to", "kind"),
    [("sbml", "an SBML"), ("kappa", "a Kappa"), ("bngl", "a BNGL"), ("prism", "a PRISM")],
)
def test_another_tools_file_is_recognised(to, kind):
    with pytest.raises(ModelError, match=f"this is {kind} file"):
        parse(counters.export_model("unary", to=to, max_n=2))


@pytest.mark.parametrize("text", ["", "\ufeff\n# nothing\n"])
def test_an_empty_file_is_no_success(text):
    with pytest.raises(ModelError, match="holds no statement"):
        parse(text)


def test_nor_are_rules_with_nothing_to_act_on():
    model = parse("monomer S\nrule grow: [... S] -> [... S S] @ 1")
    for command in (lambda x: simulate(x, time=1), solve, counters.check, counters.prove):
        with pytest.raises(ModelError, match="rule grow needs a polymer"):
            command(model)
    assert simulate(model, time=9, init="[S]", seed=1).events


def test_python_takes_names_homes_and_scalars_of_arrays(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    (tmp_path / "mine.rules").write_text("include unary")
    b, count = xarray.DataArray(0.2), np.array(40)
    model = load("~/mine.rules", b=b).with_values(n0=np.array(3.0))
    run = simulate(model, time=b, molecules=count, seed=count, at={0.1: {"b": b}}, out="~/run.nc")
    assert counters.load_run("~/run.nc").events == run.events and (tmp_path / "run.nc").exists()
    assert counters.theory.steady_state(b).mean == 0
    grid = counters.sweep("unary", vary={"b": xarray.DataArray([0.2, 0.3])})
    assert grid.points[0].result["mean"]["n"] == approx(solve(load("unary", b=0.2)).mean["n"])
    assert solve(tmp_path / "mine.rules").mean == solve("unary").mean
    assert len(counters.parse_polymer("unary", "[zero]")) == 1
    with pytest.raises(CountersError, match="solve takes a model, its name or its path, not 3"):
        solve(3)
    with pytest.raises(CountersError, match="use parse"):
        solve("include unary\ninit [zero]")


def test_molecules_can_be_added_in_mid_run(tmp_path):
    model = parse("param k = 1\nspecies X = 7\nspecies Y = 0\nrule r: X -> Y @ k")
    at = {1: {"X": "X + 5 * 2", "k": "k / 4"}, 3: {"X": "4 * k + X"}}
    simulate(model, time=2, at=at, seed=1, replicates=9, out=tmp_path / "run.nc")
    run = counters.resume(tmp_path / "run.nc", time=4)
    assert (run.final_species["X"] + run.final_species["Y"]).tolist() == [18] * 9
    for value in ("X * 2", "X - 1", "Y + 1", "3 - X"):
        with pytest.raises(CountersError, match="have a whole number added"):
            simulate(model, time=2, at={1: {"X": value}})
