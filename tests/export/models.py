"""Small models that between them use all of the language, and reading a chain of agents back."""

from functools import cache
from math import atanh, exp, log, sqrt, tanh

import counters
from counters.model.monomers import LEFT, RIGHT, UNDIRECTED, Monomer

TEXTS = {
    # `grow` fires twice on [S] and `turn` once; `melt` is its own mirror image; `choose` spans a
    # polymer both ways with two products; `fuse` splices the middle of a chain.
    "symmetric": """
        monomer S
        monomer T(x: 0 1)
        achiral
        rule grow:   [... S] <-> [... S S] @ 0.2, 0.9
        rule turn:   [S] <-> [T(0) T(1)] @ 0.7, 0.4
        rule choose: [T(?x) T(?y)] -> [T(?x)] @ 0.8
        rule melt:   [... T(_) ...] -> [... S ...] @ 0.5
        rule fuse:   [... S S ...] <-> [... T(1) ...] @ 0.6, 0.1
        observe pairs = count [... S S ...]
        init 2000 [S S]
    """,
    # `spend` leaves its pattern as it was, and fires once for each S.
    "coupled": """
        species F = 1.5 fixed
        species P = 6
        species Q = 0
        monomer S
        rule pair:  2 P <-> Q @ 0.1, 0.5
        rule split: 2 Q + P -> Q + 3 P @ 0.2
        rule make:  Q + 2 F <-> [] @ 0.2, 0.7
        rule grow:  P + [...] <-> [... S] @ 0.4, 0.3
        rule spend: Q + [... S ...] -> 2 P + [... S ...] @ 0.9
        observe links = count [... S ...]
    """,
    "species": """
        species P = 0
        species idle = 3
        rule feed:  idle -> idle + P @ 1.5
        rule decay: P -> 0 @ 0.5
        rule clash: 3 P -> P @ 0.05
    """,
    # Words that some target reserves, names that collide in ASCII, and every function.
    "names": """
        param time = exp(-α) + log(alpha) * sqrt(2) - -1 / 2
        param α = tanh(0.3) + atanh(1 / 4) * abs(-alpha)
        param alpha = max(1, 2, 3) - (1 - 2 ^ -1) ^ 2
        param min = min(1, 1 / 0, 2 ^ 5000)
        param _tiny = 1e-7 * 3e+6
        param x0 = -2 ^ 2 / (8 / -2)
        species module = 0.5 fixed
        species M = 2
        monomer first(kind: none -1, l: do PLUS)
        monomer é directed
        rule rate: [first(none,?l) é>] <-> [first(-1,?l) <é] @ time, α
        rule rate_back: module + M + [... first(?k,do) ...] <-> M + [... first(?k,PLUS) ...]
            @ min * x0, _tiny
        rule do: module -> 0 @ 1
        observe polymers = count [... <é]
        observe time = count [first(_,PLUS) ...]
        init 2000 [first(none,do) é>]
    """,
    # Rates that depend on fields, with several cases between the same two polymers.
    "fields": """
        param J = 0.4
        monomer v(x: 0..2)
        achiral
        param loss(x) = 0: 0, _: 0.3
        rule turn: [... v(?a) v(?b) ...] -> [... v(?a) v(?b+1) ...] @ exp(-J * ?a) if ?a >= ?b
        rule fall: [... v(?a) ...] -> [... v(0) ...] @ ?a * loss(?a)
        rule copy: [v(?a) v(?b) v(?c)] -> [v(?a) v(?a) v(?a)] @ ?a / 10
        read v(?x): total = total + ?x
        observe level = count [... v(?a) v(?a) ...]
        init 2000 [v(1) v(0) v(2)]
    """,
}
# Small populations that join and split. Each has a rate `join`, and counts its `ends`.
_JOINING = {
    "annealing": """
        param join = 0.3
        monomer A
        rule bond: [... A] + [A ...] <-> [... A A ...] @ join, 1
        observe ends = count [... A]
        observe single = count [A]
        init 4 [A]
    """,
    # A rule that is the same with its reactants exchanged, and one with a polymer as a catalyst.
    "pairing": """
        param join = 0.5
        monomer A
        monomer B
        rule pair: 2 [A] <-> [A A] @ join, 1
        rule turn: [... A ...] + [B] <-> [... A ...] + [B B] @ 0.3, 0.6
        observe ends = count [... A]
        observe doubled = count [B B]
        init 5 [A]
        init 2 [B]
    """,
    # Tails are turned round, and species take part in a join.
    "turning": """
        param join = 0.1
        species F = 3
        species W = 0
        monomer A
        monomer d directed
        achiral
        rule bond: F + [... A] + [A ...] <-> W + [... A A ...] @ join, 0.7
        rule cap:  [... A] + [d> ...] <-> [... A d> ...] @ 0.4, 1
        rule flip: [... d> ...] -> [... <d ...] @ 0.5
        rule free: [... d> A ...] -> [... d>] + [A ...] @ 0.8
        observe ends = count [... A]
        observe bonds = count [... A A ...]
        observe inward = count [... d> A ...]
        init 3 [A]
        init [d>]
    """,
    # Tails are exchanged, and whole polymers washed out.
    "crossing": """
        param join = 0.6
        species F = 3
        monomer a
        monomer b
        rule feed:  F -> [a b] @ 3
        rule cross: [a ...1] + [... a b] -> [a] + [... a b ...1] @ join
        rule wash:  [... b ...] -> F @ 1
        rule lose:  [... a] -> F @ 1
        observe ends = count [... a]
        observe mixed = count [... a b ...]
    """,
    "trimming": """
        param join = 0.4
        species F = 5
        monomer a
        rule feed: F -> [a a] @ 1
        rule pair: 2 [a a] -> [a a a a] + F @ join
        rule trim: [... a a ...] -> [... a] @ 0.5
        rule wash: [a ...] -> F @ 0.5
        observe ends = count [... a]
        observe mass = count [... a ...]
    """,
}
JOINING = list(_JOINING)
_ALPHA = tanh(0.3) + atanh(0.25) * 2.75
CONSTANTS = [exp(-_ALPHA) + log(2.75) * sqrt(2) + 0.5, _ALPHA, 2.75, 1, 0.3, 1, 0.5]

# Model -> (time, max_n that leaves out next to nothing by then).
TRANSIENTS = {"unary": (20, 16), "binary": (20, 7), "symmetric": (2, 7), "names": (1, None)}
TRANSIENTS["fields"] = (1, None)
# These forget their state within a few units of time.
POPULATIONS = ["coupled", "species"]


@cache
def load(name):
    text = TEXTS.get(name) or _JOINING.get(name)
    if not text:
        return counters.load(name)
    return counters.parse("\n".join(line[8:] for line in text.split("\n")))


def monomers(model, chain):
    """The monomers between the caps, for a model whose names need no escaping."""
    assert (chain[0]["kind"], chain[-1]["kind"]) == ("first", "last")
    directions = {"left": LEFT, "right": RIGHT, "none": UNDIRECTED}
    return tuple(
        Monomer(
            agent["kind"],
            tuple(
                agent[each.name].removeprefix("v")
                for each in model.alphabet.kind[agent["kind"]].fields
            ),
            directions[agent.get("points", "none")],
        )
        for agent in chain[1:-1]
    )
