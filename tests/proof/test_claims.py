"""`always each` claims for every length, against enumeration."""

from random import Random

import pytest

from counters import check, parse, parse_polymer, prove
from counters.machines import INCREMENTER, compile_machine
from tests.engine import reference
from tests.statespace.searching import explore

TRACK = """
monomer a
monomer b
monomer head
rule grow: [... a] -> [... a a] @ 1
rule step: [... head a ...] <-> [... b head ...] @ 1, 1
init [head a]
"""
BRACKETS = (
    "monomer a\nmonomer b\nmonomer m\nrule r: [... m ...] <-> [... a m b ...] @ 1, 1\ninit [m]\n"
)
PAIRS = """
monomer a
monomer b
rule r: [... b ...] -> [... a a b ...] @ 1
rule s: [... a b] -> [... a] @ 1
init [b]
"""
TREE = "monomer a\nmonomer b\nrule a: [...] -> [... a] @ 1\nrule b: [...] -> [... b] @ 1\ninit []\n"


@pytest.mark.parametrize(
    ("text", "condition", "verdict"),
    [
        (TRACK, "count [... head ...] == 1", "proved"),
        (TRACK, "count [... a b ...] + count [... a head ...] < 1", "proved"),
        (TRACK, "count [head ...] == 1 or count [b ...] > 0", "proved"),
        (TRACK, "not count [... b ...] / 2 < 0", "proved"),
        (TRACK + "achiral\n", "count [... head ...] <= 1", "proved"),
        (TRACK, "count [... b ...] < 300", "refuted"),
        (BRACKETS, "count [... a ...] == count [... b ...]", "proved"),
        (BRACKETS, "count [... a ...] + 1 > count [... b ...] * 1", "proved"),
        pytest.param(
            BRACKETS,
            "count [... a a ...] == count [... b b ...]",
            "undecided",
            marks=pytest.mark.slow,
        ),
        (PAIRS, "count [a a a] == 0 and count [a*61] == 0", "proved"),
        (TREE, "count [... a b*30 a ...] == 0", "refuted"),
        (TREE + "param most = 25\n", "count [... a ...] <= most", "refuted"),
    ],
    ids=lambda value: value[-30:],
)
def test_claims_on_polymers_without_bound(text, condition, verdict):
    model = parse(f"{text}claim c: always each {condition}")
    proof = prove(model)
    assert proof.verdict == verdict, str(proof)
    if verdict == "refuted":
        path = [reference.identity(model, tuple(each.polymer)) for each in proof.finding.path]
        assert (
            parse_polymer(model, proof.counterexample["polymer"]) == proof.finding.path[-1].polymer
        )
        assert proof.finding.path[0].polymer == model.initial[0][0]
        for before, after in zip(
            path[-40:], path[-39:] if len(path) > 39 else path[1:], strict=False
        ):
            assert after in {
                to for _, to in reference.transitions(model, min(before, key=repr), {})
            }


def test_a_machines_result_is_proved():
    text = compile_machine(INCREMENTER, tape="1011", result="1100")
    assert check(parse(text)).claims == {"halts": "holds", "result": "holds"}
    assert prove(parse(text.replace("claim halts", "#"))).verdict == "proved"
    assert (
        prove(parse(compile_machine(INCREMENTER, tape="1011", result="1101"))).verdict == "refuted"
    )


def random_claim(seed):
    random = Random(seed)

    def words(least, most):
        return " ".join(random.choices("abc", k=random.randint(least, most)))

    def side(ends, least):
        return f"[{'... ' * ends[0]}{words(least, 3)}{' ...' * ends[1]}]"

    lines = [
        "monomer a",
        "monomer b",
        "monomer c",
        "achiral" * (seed % 3 == 0),
        f"init [{words(2, 4)}]",
    ]
    for at in range(random.randint(2, 4)):
        ends = random.random() < 0.7, random.random() < 0.7
        lines.append(f"rule r{at}: {side(ends, 1)} -> {side(ends, 1)} @ 1")
    counts = [f"count {side((random.random() < 0.8, random.random() < 0.8), 1)}" for _ in range(2)]
    comparison = random.choice(["<= 1", "< 3", "!= 2", ">= 0 - 1", "== 0"])
    lines.append(
        f"claim c: always each {random.choice([' + ', ' - ', ' * ']).join(counts)} {comparison}"
    )
    return parse("\n".join(lines))


@pytest.mark.parametrize("seeds", [range(25), pytest.param(range(25, 300), marks=pytest.mark.slow)])
def test_a_proved_claim_holds_of_every_polymer_that_is_found(seeds):
    verdicts = set()
    for seed in seeds:
        model = random_claim(seed)
        verdict, checked = prove(model).verdict, check(model, max_states=20_000).claims["c"]
        assert (verdict, checked) not in [("proved", "fails"), ("refuted", "holds")], model.text
        assert verdict != "undecided" or checked == "undecided", model.text
        verdicts.add((verdict, explore(model, max_states=2_000).complete))
    assert verdicts >= {("proved", True), ("proved", False), ("refuted", False)}
