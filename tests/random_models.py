"""Seeded random models with finite species, whose whole populations have few states.

Each molecule and each monomer weighs 1, and no rule adds weight, so every chain is finite.
"""

from itertools import count
from random import Random

from counters import parse
from tests.master_equation import MasterEquation, TooManyStates

KINDS = ("species", "chiral", "achiral")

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
    """The `MasterEquation` of the seed's first model with `least` to `most` states."""
    for attempt in count():
        model = random_model(f"{seed}/{attempt}", kind, reversible=reversible)
        try:
            equation = MasterEquation(model, most)
        except TooManyStates:
            continue
        if len(equation.states) >= least:
            return equation


def random_model(seed, kind, *, reversible=0.5):
    """`kind` is one of KINDS, and `reversible` the chance that a rule is. Some species changes."""
    random, polymers = Random(f"{kind}/{seed}"), kind != "species"
    lines = [f"species {name} = {random.randint(0, 2 if polymers else 5)}" for name in _SPECIES]
    lines += ["species F = 1.5 fixed", "achiral" * (kind == "achiral")]
    if polymers:
        lines += _POLYMER_LINES
        for _ in range(random.randint(1, 2)):
            lines.append(f"init {random.randint(1, 2)} [{' '.join(_run(random, 1, 3))}]")
    bodies = [_written(random, [["P"], ["Q"]], random.random() < reversible)]
    for _ in range(random.randint(2, 5)):
        bodies.append(_rule(random, polymers, random.random() < reversible))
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


def _written(random, sides, reversible):
    left, right = (" + ".join(side) or "0" for side in sides)
    rates = ", ".join(map(str, random.choices(_RATES, k=1 + reversible)))
    return f"{left} {'<->' if reversible else '->'} {right} @ {rates}"
