"""What `check` says of models that claim nothing."""

from math import log

import pytest

import counters
from tests.analysis.examples import finding, labels


def survey(*lines, **options):
    result = counters.check(counters.parse("\n".join(lines)), **options)
    assert (result.ok, result.claimed) == (True, False)
    assert "information" in str(result)
    return result


def triangle(
    rate, *, sides=("A", "B", "C"), head=("species A = 3", "species B = 0", "species C = 0")
):
    a, b, c = sides
    rules = f"rule ab: {a} <-> {b} @ 2, 1", f"rule bc: {b} <-> {c} @ 3, 1"
    return survey(*head, *rules, f"rule ca: {c} <-> {a} @ 1, {rate}")


POLYMERS = {
    "sides": ("[a]", "[b]", "[c]"),
    "head": ("monomer a", "monomer b", "monomer c", "init [a]"),
}


@pytest.mark.parametrize("kind", [{}, POLYMERS])
def test_detailed_balance_around_a_triangle(kind):
    assert triangle(6, **kind).findings == ()
    result = triangle(2, **kind)
    broken = finding(result, "detailed-balance")
    assert result.detailed_balance is False
    assert sorted(labels(broken.cycle)) == ["ab", "bc", "ca"]
    assert f"exp({log(3):.6g})" in broken.message


def test_a_one_way_step_is_shown_with_the_cycle_that_it_drives():
    result = triangle(0, **POLYMERS)
    assert labels(finding(result, "detailed-balance").cycle) == ["ca", "ab", "bc"]
    assert finding(result, "one-way").message.endswith(": ca.")


@pytest.mark.parametrize(("rate", "balanced"), [(2, True), (1, False)])
def test_balance_counts_the_ways_to_choose_reactants(rate, balanced):
    rules = "rule one: 0 <-> A @ 1, 1", f"rule two: 0 <-> 2 A @ 1, {rate}"
    assert survey("species A = 0", *rules, max_states=50).detailed_balance is balanced


def test_a_finite_fuel_runs_down_but_a_fixed_one_drives():
    rules = "rule burn: F + [a] <-> W + [b] @ 5, 1", "rule bc: [b] <-> [c] @ 1, 1"
    for fixed, balanced in (("", True), (" fixed", False)):
        head = f"species F = 9{fixed}", f"species W = 1{fixed}", *POLYMERS["head"]
        result = survey(*head, *rules, "rule ca: [c] <-> [a] @ 1, 1")
        assert result.detailed_balance is balanced


@pytest.mark.parametrize(("name", "balanced"), [("coupled-unary", True), ("sustained", False)])
def test_only_the_sustained_scheme_carries_a_current(name, balanced):
    assert counters.check(counters.load(name), max_n=5).detailed_balance is balanced


def test_idle_rules_and_a_polymer_with_no_way_out():
    result = survey(
        "monomer a",
        "monomer b",
        "species X = 0",
        "species Y = 0",
        "rule turn: [... a ...] -> Y + [... b ...] @ 1",
        "rule use: 2 Y -> 0 @ 1",
        "rule starved: X + [a a] -> [] @ 1",
        "rule absent: [a a a] <-> [] @ 1, 1",
        "rule off: [a b] -> [] @ 0",
        "init [a a]",
    )
    assert finding(result, "never-fires").message.endswith("fire: starved, absent, off.")
    dead = finding(result, "no-way-out")
    assert (labels(dead.path), str(dead.path[-1].state)) == (["turn", "turn", "use"], "[b b]")


def test_species_alone_are_followed_by_their_counts():
    result = survey(
        "species A = 5", "species B = 0", "rule pair: 2 A -> B @ 1", "rule three: 3 B -> 0 @ 1"
    )
    dead = finding(result, "no-way-out")
    assert ("A = 1, B = 2" in dead.message, labels(dead.path)) == (True, ["pair", "pair"])
    assert finding(result, "never-fires").message.endswith(": three.")
    assert result.complete


@pytest.mark.parametrize(
    "lines",
    [
        ["species A = 0", "rule make: 0 <-> A @ 1, 1"],
        ["monomer a", "rule make: 0 <-> [a] @ 1, 1", "rule grow: [... a] <-> [... a a] @ 1, 2"],
        [
            "monomer a(x: 0 1)",
            "rule push: [...] <-> [... a(0)] @ 1, 1",
            "init []",
            "rule flip: [... a(0) ...] <-> [... a(1) ...] @ 1, 3",
        ],
    ],
)
def test_an_infinite_space_is_covered_in_part(lines):
    result = survey(*lines, max_states=500)
    assert (result.complete, result.detailed_balance, result.findings) == (False, True, ())


@pytest.mark.parametrize(
    "text", ["param x = 1", "monomer a\ninit [a]", "monomer a\nrule r: [a] -> [] @ 1\ninit 0 [a]"]
)
def test_a_model_with_next_to_nothing(text):
    assert survey(text).complete


def test_the_laws_of_an_enzyme():
    species = [f"species {name} = 2" for name in ("E", "S", "ES", "P")]
    result = survey(*species, "rule bind: E + S <-> ES @ 1, 1", "rule make: ES -> E + P @ 1")
    assert result.conserved == ({"E": 1, "ES": 1}, {"S": 1, "ES": 1, "P": 1})


def test_laws_join_species_monomers_and_field_values():
    result = survey(
        "species M = 6",
        "species P = 3",
        "species H = 1 fixed",
        "monomer a(state: bare marked)",
        "rule grow: H + 2 M + [...] <-> [... a(bare)] @ 1, 1",
        "rule mark: P + [... a(bare) ...] -> [... a(marked) ...] @ 1",
        "init []",
        max_states=100,
    )
    assert result.conserved == ({"M": 1, "[a]": 2}, {"(polymers)": 1}, {"P": 1, "[a(marked)]": 1})
    assert "M + 2 [a]" in str(result)
