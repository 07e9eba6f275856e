"""`claim` lines: their language, and `check` against the master equation."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import counters
from counters import ModelError, check, parse
from counters.testing import assert_claims
from tests.analysis.examples import STACKS_WRONG, abacus, finding, labels
from tests.analysis.test_populations import assert_can_happen
from tests.random_models import ALL_KINDS, random_equation

DECAY = "species X = 3\nspecies Y = 0\nparam k = 2\nrule r: X -> Y @ 1\n"


def verdict(text, claim, **options):
    return check(parse(f"{text}\nclaim c: {claim}"), **options).claims["c"]


@pytest.mark.parametrize(
    ("claim", "expected"),
    [
        ("always X + Y == 3", "holds"),
        ("always X ≥ 0 and Y ≤ 3 and X ≠ Y", "holds"),
        ("always not (X > 0 and Y > 0) or X * Y == k", "holds"),
        ("always X == 3 or X == 2 and Y == 1 or not X > 1", "holds"),
        ("always (X + 1) / 2 <= max(k, 1) ^ 1", "holds"),
        ("always exp(-Y) > 0.05", "fails"),
        ("always 2 ^ 70 + X > 2 ^ 70 + Y - 3", "fails"),
        ("always 2 ^ 70 + X + 1 > 2 ^ 70", "holds"),
        ("eventually X == 1", "holds"),
        ("eventually X == Y", "fails"),
    ],
)
def test_conditions(claim, expected):
    assert verdict(DECAY, claim) == expected


@given(st.lists(st.integers(-(2**70), 2**70) | st.integers(-3, 3), min_size=1, max_size=6))
def test_many_states_at_once_are_judged_as_each_is_alone(values):
    [claim] = parse(
        DECAY + "claim c: always X * X - X > (X - 1) * X or abs(X) ^ 2 / 4 == -X"
    ).claims
    alone = [claim.condition.value({"X": each}) for each in values]
    assert claim.condition.where({"X": np.array(values, object)}, len(values)).tolist() == alone
    assert alone == [each in (0, -4) for each in values]


@pytest.mark.parametrize("name", ["claim", "each", "not", "and", "or", "count", "always"])
def test_the_new_words_stay_usable_as_names(name):
    text = f"species {name} = 2\nrule {name}: 0 ->\n  {name} @ 0\nrule r:\n  {name} -> 0 @ 1\n"
    assert verdict(text, f"always {name} <= 2 and 0 <= {name} and {name} + 1 > 0") == "holds"
    assert verdict(text, f"always not {name} < 1") == "fails"


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("claim c: always X", "needs a comparison"),
        ("claim c: always X = 1", "write =="),
        ("claim c: always 0 < X < 3", "a < b and b < c"),
        ("claim c: always X and Y > 0", "takes comparisons"),
        ("claim c: always Z > 0", "unknown register, observable, species or param"),
        ("claim c: allways X > 0", "'always'"),
        ("claim c: always count [x] > 0", "unknown monomer"),
        ("claim c: always X > 0\nclaim c: always X > 1", "twice"),
    ],
)
def test_a_bad_claim_is_located(line, words):
    with pytest.raises(ModelError, match=words) as error:
        parse(DECAY + line)
    assert error.value.place.line >= 5


def test_a_claim_is_not_inherited():
    assert check(counters.load("binary"), max_n=3).claims == {"one_head": "holds"}
    assert check(parse("include binary"), max_n=3).claims == {}


@pytest.mark.parametrize("kind", ALL_KINDS)
def test_random_claims_against_the_master_equation(kind):
    seen = set()
    for seed in range(20):
        equation, level = random_equation(seed, kind), seed % 4
        counts = np.array([dict(each.species)["P"] for each in equation.states])
        claims = f"\nclaim a: always P <= {level + 1}\nclaim e: eventually P == {level}"
        model = parse(equation.model.text + claims)
        rates = equation.rates() * (counts != level)[:, None]
        reach = np.linalg.matrix_power((rates > 0) | np.eye(len(rates), dtype=bool), 256)
        lost = reach[0] & ~reach[:, counts == level].any(axis=1)
        result = check(model)
        expected = {"a": counts > level + 1, "e": lost}
        assert result.claims == {k: "fails" if v.any() else "holds" for k, v in expected.items()}
        for each in result.faults:
            end = equation.numbers[assert_can_happen(model, each.path)[-1]]
            assert expected[each.message[0]][end]
            if each.message[0] == "a":
                assert len(each.path) - 1 == min(np.array(equation.distances)[expected["a"]])
        for name, cut in check(model, max_states=4).claims.items():
            assert cut in ("undecided", result.claims[name])
        seen |= set(result.claims.items())
    assert len(seen) == 4


def test_the_two_stack_machines(cli, tmp_path):
    assert_claims(counters.load("two-stacks"))
    (tmp_path / "wrong.rules").write_text(STACKS_WRONG + "claim ends: eventually Halt >= 1")
    result = json.loads(cli("check", "wrong.rules", "--json", status=1).stdout)
    assert (result["claims"], result["findings"][0]["kind"]) == ({"ends": "fails"}, "claim")
    with pytest.raises(AssertionError, match="can never meet"):
        assert_claims(counters.load(tmp_path / "wrong.rules"))
    with pytest.raises(AssertionError, match="no claim line"):
        assert_claims(abacus())


GROWTH = (
    "monomer a\nread a: n = n + 1\nobserve size = count [... a ...]\nrule r: [...] -> [... a] @ 1\n"
)


def test_a_search_that_is_cut_short_never_holds():
    assert verdict(GROWTH + "init []", "always n < 1e9", max_states=500) == "undecided"
    assert verdict(GROWTH + "init []", "eventually n > 1e9", max_states=500) == "undecided"
    assert verdict(GROWTH + "init []", "always n < 200", max_states=500) == "fails"
    assert verdict(GROWTH + "init []", "always n < 200", max_n=20) == "holds"
    result = check(parse(GROWTH + "init []\nclaim c: always n >= 0"), max_states=50)
    assert (result.ok, result.refuted) == (False, False)


def test_a_claim_is_of_the_population_unless_it_is_of_each():
    text = "monomer a\nmonomer b\nrule r: [a] -> [b] @ 1\nobserve done = count [b]\ninit 3 [a]"
    assert verdict(text, "always done <= 1") == "fails"
    assert verdict(text, "always each done <= 1") == "holds"
    assert verdict(text, "eventually done == 3") == "holds"
    assert verdict(text, "eventually each done == 3") == "fails"


@pytest.mark.parametrize(("tokens", "expected"), [(2, "holds"), (1, "fails")])
def test_each_molecule_must_get_there(tokens, expected):
    text = f"species T = {tokens}\nmonomer a\nmonomer b\nrule r: T + [a] -> [b] @ 1\ninit 2 [a]"
    assert verdict(text, "eventually each count [b] == 1") == expected


def test_a_molecule_that_is_made_or_destroyed():
    text = "species T = 1\nmonomer a\nmonomer b\nrule make: T -> [a] @ 1\nrule r: [a] -> [b] @ 1\n"
    assert verdict(text, "eventually each count [b] == 1") == "holds"
    result = check(parse(text + "rule die: [a] -> 0 @ 1\nclaim c: eventually each count [b] == 1"))
    assert labels(finding(result, "claim").path) == ["make", "die"]


def test_a_condition_on_registers_skips_intermediates():
    model = abacus(
        ("init [slider]", "init [runner bead]"),
        more="claim a: always k <= n and count [... runner ...] == 0\nclaim e: eventually n == 0\n"
        "claim far: eventually n == 50\nclaim never: always each count [... runner ...] == 0",
    )
    verdicts = check(model, max_n=6).claims
    assert verdicts == {"a": "holds", "e": "holds", "far": "undecided", "never": "fails"}


def test_a_crowd_is_judged_by_one_molecule_only_where_that_is_sound():
    text = "species T = 900\nmonomer a\nmonomer b\nrule r: T + [... a ...] <-> [... b ...] @ 1, 1\n"
    text += "init 1000 [a a a a]"
    assert verdict(text, "always each count [... b ...] <= 4", max_states=300) == "holds"
    assert verdict(text, "always each count [... b ...] <= 3", max_states=300) == "fails"
    assert verdict(text, "always each T > 0", max_states=300) == "undecided"
