"""Seeded random models with finite species, whose whole populations have few states.

Each molecule and each monomer weighs 1, and no rule adds weight, so every chain is finite.
In a splice only monomers weigh, so a few of those chains are infinite, and are passed over.
"""

from itertools import chain, count
from random import Random

import pytest

from counters import parse
from tests.master_equation import MasterEquation, TooManyStates

KINDS = ("species", "chiral", "achiral")
# With "joins", rules take and make several polymers. With "drops", they only drop tails.
SPLICING_KINDS = ("chiral joins", "achiral joins", "achiral drops")
ALL_KINDS = (*KINDS, *(pytest.param(each, marks=pytest.mark.slow) for each in SPLICING_KINDS))

_SPECIES = ["P", "Q", "R"]
_MONOMERS = ["a", "a", "a", "b(0)", "b(1)", "d>", "<d"]
_RATES = [0.3, 0.5, 1, 1, 2, 7]
_POLYMER_LINES = [
    "monomer a",
    "monomer b(x: 0 1)",
    "monomer d directed",
    "read a: n = n + 1",
    "read b(?x): n = n + 3 * ?x",
    "observe pairs = count [... a a ...]",
]


def random_equation(seed, kind, *, reversible=0.5, least=4, most=150):
    """The `MasterEquation` of the seed's first model with `least` to `most` states.

    If it is of a kind that splices, some splice fires.
    """
    for attempt in count():
        model = random_model(f"{seed}/{attempt}", kind, reversible=reversible)
        try:
            equation = MasterEquation(model, most)
        except TooManyStates:
            continue
        fired = (model.channels[each.channel].splices for each in equation.transitions)
        if len(equation.states) >= least and (kind in KINDS or any(fired)):
            return equation


def random_model(seed, kind, *, reversible=0.5):
    """`reversible` is the chance that a rule is, unless it must drop a tail. A species changes."""
    random, polymers = Random(f"{kind}/{seed}"), kind != "species"
    lines = [f"species {name} = {random.randint(0, 2 if polymers else 5)}" for name in _SPECIES]
    lines += ["species F = 1.5 fixed", "achiral" * kind.startswith("achiral")]
    if polymers:
        lines += _POLYMER_LINES
        for _ in range(random.randint(1, 2)):
            lines.append(f"init {random.randint(1, 2)} [{' '.join(_run(random, 1, 3))}]")
    bodies = [_written(random, [["P"], ["Q"]], random.random() < reversible)]
    for _ in range(random.randint(2, 5) if kind in KINDS else random.randint(0, 2)):
        bodies.append(_rule(random, polymers, random.random() < reversible))
    for _ in range(0 if kind in KINDS else random.randint(1, 3)):
        joins = kind.endswith("joins")
        bodies.append(_splice(random, joins, joins and random.random() < reversible))
    return parse("\n".join(lines + [f"rule r{at}: {body}" for at, body in enumerate(bodies)]))


def _run(random, least, most):
    return random.choices(_MONOMERS, k=random.randint(least, most))


def _rule(random, polymers, reversible):
    sides, weights = [[], []], [0, 0]
    shape = random.random() if polymers else 1
    if shape < 0.7:
        left, right = random.random() < 0.7, random.random() < 0.7
        carried = ["b(?x)"] * (random.random() < 0.2)
        for at in range(2):
            words = _run(random, int(left and right and not carried), 2 - len(carried)) + carried
            random.shuffle(words)
            sides[at], weights[at] = (
                [f"[{'... ' * left}{' '.join(words)}{' ...' * right}]"],
                len(words),
            )
    elif shape < 0.85:  # a polymer is made or destroyed
        at, words = random.randrange(2), _run(random, 0, 2)
        sides[at], weights[at] = [f"[{' '.join(words)}]"], len(words) + 1
    weight = max(weights) + (
        random.choice([0, 0, 1]) if any(sides) else random.choice([1, 2, 2, 3])
    )
    for at in range(2):
        sides[at] += random.choices(_SPECIES, k=weight - weights[at])
    if not reversible and weight > weights[1] and random.random() < 0.15:
        sides[1].pop()
    if random.random() < 0.2:
        sides[0].append("F")
    return _written(random, sides, reversible)


def _splice(random, joins, reversible):
    """The monomers and tails of the reactants are dealt out to the products, and a few change."""
    taken = random.choice([0, 1, 1, 2, 2, 2, 2, 2]) if joins else 1
    left = random.randint(taken < 2, 2 if reversible else 3) if joins else 1
    left = 2 if joins and max(taken, left) < 2 else left
    before, after = ([[[], [], []] for _ in range(count)] for count in (taken, left))
    for at, pattern in enumerate(before):
        pattern[1] = [random.choice([*_MONOMERS, "a", "a", f"b(?x{at})"])]
        pattern[1] += ["a"] * (random.random() < 0.3)
        for end in (0, 2):
            free = [each for each in after if not each[end]]
            kept = free and (reversible or random.random() < (0.85 if joins else 0.5))
            if random.random() < 0.7 and (kept or not reversible):
                pattern[end] = [f"...{2 * at + end // 2 + 1}"]
                if kept:
                    random.choice(free)[end] = pattern[end]
    words = [word for pattern in before for word in pattern[1]]
    words = [x if "?" in x or random.random() < 0.8 else random.choice(_MONOMERS) for x in words]
    if random.random() < 0.5:
        random.shuffle(words)
    for word, at in zip(
        words, sorted(random.choices(range(left), k=len(words) * bool(left))), strict=False
    ):
        after[at][1].append(word)
    if reversible and not left and any("?" in word for word in words):
        return _splice(random, joins, reversible)
    for pattern in after:
        if not pattern[1] and (random.random() < 0.8 or (pattern[0] and pattern[2])):
            pattern[1] = ["a"]
    sides = [[f"[{' '.join(chain(*each))}]" for each in side] for side in (before, after)]
    gain = sum(len(each[1]) for each in after) - sum(len(each[1]) for each in before)
    sides[0] += random.choices(_SPECIES, k=max(gain, not taken))
    sides[1] += random.choices(_SPECIES, k=max(-gain, 0))
    if random.random() < 0.2:
        sides[0].append("P")
        sides[1].append("Q")
    if random.random() < 0.2:
        sides[0].append("F")
    return _written(random, sides, reversible)


def _written(random, sides, reversible):
    left, right = (" + ".join(side) or "0" for side in sides)
    rates = ", ".join(map(str, random.choices(_RATES, k=1 + reversible)))
    return f"{left} {'<->' if reversible else '->'} {right} @ {rates}"
