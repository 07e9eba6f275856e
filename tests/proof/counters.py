"""Counters as users might write them: in other bases, in other orders, and with other markers."""

import re
from itertools import product

from attrs import evolve

from counters import parse

_HEAD = """
param p = 0.6
param q = 0.4
param alpha = 0.25
param beta = 2
param r = 3
implements counter(p, q, alpha, beta) from 0
"""


def in_base(base):
    """Like `binary` for n >= 0, with a rule for each digit. E and Z mark the prefixes."""
    digits, top = range(base), base - 1
    values = " ".join(map(str, digits))
    rules = [
        "[... d(?x,?y,e,?z) cap(idle)] <-> [... d(?x,?y,e,?z) kL cap(busy)] @ p, q",
        f"[... d(?u,?v,e,?z) d(?x,{top},e,z) kL ...] <-> [... d(?u,?v,e,?z) kL d(?x,0,e,z) ...]",
        "[... d(?x,?x,E,z) kR d(0,0,e,z) ...] <-> [... d(?x,?x,E,z) d(0,0,E,z) kR ...]",
        "[... d(?x,?y,e,z) kR d(?u,0,e,z) ...] <-> [... d(?x,?y,e,z) d(?u,0,e,z) kR ...]",
        "[... d(?x,?y,?e,z) kR cap(busy)] <-> [... d(?x,?y,?e,z) cap(idle)]",
        "[... d(?x,0,e,Z) cap(idle)] <-> [... d(?x,0,e,Z) nL cap(busy)] @ beta, alpha",
        "[] <-> [nL cap(busy)] @ beta, alpha",
        f"[... d({top},0,e,Z) nL ...] <-> [... nL d(0,0,E,z) ...]",
        "[nL ...] <-> [pL d(1,1,E,z) ...]",
        "[... d(?x,0,e,Z) pL ...] <-> [... pL d(?x,0,e,z) ...]",
        "[pL ...] <-> [pR ...]",
        "[... pR d(?x,0,e,z) ...] <-> [... d(?x,?x,E,z) pR ...]",
        "[... nR d(0,0,E,z) ...] <-> [... d(0,0,E,z) nR ...]",
        "[... d(?x,?x,E,z) nR cap(busy)] <-> [... d(?x,?x,E,z) cap(idle)]",
    ]
    for x in digits[1:]:
        rules += [
            f"[... d(?x,?x,E,z) kR d({x},0,e,z) ...] <-> [... d(?x,?x,E,z) d({x},0,e,z) kR ...]",
            f"[... pR d({x},{x},E,z) ...] <-> [... d({x},{x},E,z) nR ...]",
            f"[... d(?u,?v,e,z) d(?x,{x - 1},e,z) kL ...]"
            f" <-> [... d(?u,?v,e,z) d(?x,{x},e,z) kR ...]",
            f"[... d(?u,0,e,Z) d(?x,{x - 1},e,{'zZ'[x == 1]}) kL ...]"
            f" <-> [... d(?u,0,e,Z) d(?x,{x},e,z) kR ...]",
            f"[... d(?u,0,e,Z) d({x - 1},0,e,Z) nL ...]"
            f" <-> [... d(?u,0,e,Z) pL d({x},{x},E,z) ...]",
        ]
        rules += [f"[d({x - 1},0,e,Z) nL ...] <-> [pL d({x},{x},E,z) ...]"] * (x > 1)
    for x, y in product(digits, digits[1:]):
        if y <= x:
            new = f"d({x},{y},{'eE'[x == y]},z) kR ...]"
            rules += [
                f"[... d(?u,?u,E,z) d({x},{y - 1},e,z) kL ...] <-> [... d(?u,?u,E,z) {new}",
                f"[d({x},{y - 1},e,{'zZ'[y == 1]}) kL ...] <-> [{new}",
            ]
    lines = [f"rule r{at}: {rule}{' @ r, r' * ('@' not in rule)}" for at, rule in enumerate(rules)]
    return f"""{_HEAD}
monomer d(n: {values}, k: {values}, equal: e E, zero: z Z)
monomer cap(state: idle busy)
{"".join(f"monomer {head}{chr(10)}" for head in ("kL", "kR", "nL", "nR", "pL", "pR"))}
read d(?x,?y,_,_): n = {base} * n + ?x; k = {base} * k + ?y
read cap(busy): none
init []
""" + "\n".join(lines)


def least_digit_first(text, base):
    """The same rules mirrored. The reading keeps one less than the weight of the next digit."""
    text = re.sub(r"\[([^\[\]]*)\]", lambda found: f"[{' '.join(found[1].split()[::-1])}]", text)
    weighted = f"n = n + ?x * (_w + 1); k = k + ?y * (_w + 1); _w = {base} * _w + {base - 1}"
    text = text.replace(f"n = {base} * n + ?x; k = {base} * k + ?y", weighted)
    if "k = k - n; n = -n" in text:  # the sign now comes first
        text = text.replace("k = k - n; n = -n", "_neg = 1")
        signed = "n = n + ?x * (_w + 1) * (1 - 2 * _neg); k = k + (?y - ?x * _neg) * (_w + 1)"
        text = text.replace(weighted.rpartition(";")[0], signed)
    return text


def directed(text):
    """The abacus as an achiral model, in which every monomer points right."""
    text = re.sub(r"(monomer \w+)", r"\1 directed", text) + "achiral"
    return re.sub(r"\[[^\[\]]*\]", lambda found: re.sub(r"(\w+)", r"\1>", found[0]), text)


def right_to_left(model, step=2):
    """With the sides of some rules exchanged."""
    rules = list(model.rules)
    for at, rule in list(enumerate(rules))[::step]:
        rules[at] = evolve(
            rule, left=rule.right, right=rule.left, forward=rule.backward, backward=rule.forward
        )
    return evolve(model, rules=tuple(rules))


# A k step lengthens the polymer, and the reading multiplies registers.
PADDED = parse(
    _HEAD
    + """
monomer bead
monomer pad
monomer slider
monomer runner
rule slide: [... slider bead ...] <-> [... pad pad slider ...] @ p, q
rule drop: [... pad pad slider] <-> [... runner] @ alpha, 1
rule run: [... pad pad runner ...] <-> [... runner bead ...] @ 1, 1
rule land: [runner ...] <-> [slider ...] @ 1, beta
read pad: n = n + _odd; _odd = 1 - _odd
read bead: n = n + 1
read slider: k = n
read runner: none
init [slider]
"""
)
