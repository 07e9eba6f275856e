"""A counter in an encoding of its own, and ways to vary it."""

import counters

# After an n step the slider runs back along the beads, so that step has n intermediates.
ABACUS = """
param p = 0.6
param q = 0.4
param alpha = 0.25
param beta = 2
species A = 1 fixed
species B = 1 fixed
monomer bead
monomer slider
monomer runner
rule slide: [... slider bead ...] <-> [... bead slider ...] @ p, q
rule drop: A + [... bead slider] <-> B + [... runner] @ alpha, 1
rule run: [... bead runner ...] <-> [... runner bead ...] @ 1, 1
rule land: [runner ...] <-> [slider ...] @ 1, beta
read bead: n = n + 1
read slider: k = n
read runner: none
implements counter(p, q, alpha * A, beta * B) from 0
init [slider]
"""

STACKS_WRONG = """
# Moves one stack onto another, but a push can land on the wrong stack.
species S1 = 1
species S2 = 0
species S3 = 0
species Halt = 0
species Q1 = 1
species Q2 = 0
species X10 = 0
species X11 = 0
species X20 = 0
species X21 = 0
species E1 = 0
monomer bot(stack: 1 2)
monomer x(stack: 1 2, bit: 0 1)
monomer gone
rule pop10: Q1 + [... x(1,0)] <-> X10 + [... ] @ 1, 1
rule pop11: Q1 + [... x(1,1)] <-> X11 + [... ] @ 1, 1
rule pop20: Q2 + [... x(2,0)] <-> X20 + [... ] @ 1, 1
rule pop21: Q2 + [... x(2,1)] <-> X21 + [... ] @ 1, 1
rule empty: Q1 + [bot(1)] <-> E1 + [gone] @ 1, 1
rule move0: S1 + X10 -> S2 + X20 @ 1
rule move1: S1 + X11 -> S2 + X21 @ 1
rule next: S2 + Q2 -> S1 + Q1 @ 1
rule halt: S1 + E1 -> Halt @ 1
init 1 [bot(1) x(1,1) x(1,1) x(1,0)]
init 1 [bot(2)]
"""
STACKS_RIGHT = """
# Moves one stack onto another. The `top` monomer makes each push find its own stack.
species S1 = 1
species S2 = 0
species Halt = 0
species Q1 = 1
species Q2 = 0
species X10 = 0
species X11 = 0
species X20 = 0
species X21 = 0
species E1 = 0
monomer bot
monomer x(bit: 0 1)
monomer top(stack: 1 2)
rule pop10: Q1 + [... x(0) top(1)] <-> X10 + [... top(1)] @ 1, 1
rule pop11: Q1 + [... x(1) top(1)] <-> X11 + [... top(1)] @ 1, 1
rule pop20: Q2 + [... x(0) top(2)] <-> X20 + [... top(2)] @ 1, 1
rule pop21: Q2 + [... x(1) top(2)] <-> X21 + [... top(2)] @ 1, 1
rule empty: Q1 + [bot top(1)] <-> E1 @ 1, 1
rule move0: S1 + X10 -> S2 + X20 @ 1
rule move1: S1 + X11 -> S2 + X21 @ 1
rule next: S2 + Q2 -> S1 + Q1 @ 1
rule halt: S1 + E1 -> Halt @ 1
observe right = count [bot x(0) x(1) x(1) top(2)]
init 1 [bot x(1) x(1) x(0) top(1)]
init 1 [bot top(2)]
"""


def edited(text, *replacements):
    for old, new in replacements:
        assert old in text, old
        text = text.replace(old, new)
    return text


def abacus(*replacements, more="", **values):
    return counters.parse(edited(ABACUS, *replacements) + more, **values)


def fault_kinds(result):
    return {each.kind for each in result.faults}


def finding(result, kind):
    return next(each for each in result.findings if each.kind == kind)


def labels(path):
    return [step.label for step in path[1:]]
