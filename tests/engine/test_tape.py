"""The tape against a list of polymers, each of which is matched and rewritten whole."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from counters import parse
from counters.engine import tape as tapes
from counters.engine.count_tree import has_room
from counters.engine.jit import kernel
from counters.engine.matcher import all_matches, rewritten
from counters.engine.program import CHANNEL, GROUP_SHIFT, REWRITE_MASK, compile_rules
from counters.engine.sum_tree import new_sum_tree
from tests.engine.invariants import verify_tape
from tests.engine.strategies import models

pytestmark = pytest.mark.slow  # each compiles kernels of its own

SPLITS_LEAVES = parse("monomer a\nrule r: [... a ...] -> [... a a a a ...] @ 1\ninit [a*100]")
EMPTIES_LEAVES = parse("monomer a\nrule r: [... a a a a ...] -> [... a ...] @ 1\ninit [a*150]")


@kernel
def new_tape(program, symbols, counts):
    return tapes.new_tape(program, symbols, counts, new_sum_tree(0), False)


@kernel
def append(program, tape, codes):
    tapes.append_polymer(program.automaton, tape, codes)


@kernel
def fire(program, tape, group, index):
    """The match, or -1 if the tape has no room."""
    if not has_room(tape.tree):
        return -1
    match, cell = tapes.locate(program, tape, group, index)
    tapes.rewrite(program, tape, match, cell)
    return match


@kernel
def unload(program, tape, codes, ends):
    return tapes.unload(program.automaton, tape, codes, ends)


def contents(program, tape):
    codes, ends = np.empty(len(tape.cells), np.uint16), np.empty(len(tape.cells), np.int64)
    _, polymers = unload(program, tape, codes, ends)
    return [each.tolist() for each in np.split(codes, ends[:polymers])[:-1]]


@settings(max_examples=40)
@given(models(coupled=True), st.integers(0, 2**32))
@example(SPLITS_LEAVES, 0)
@example(EMPTIES_LEAVES, 0)
def test_it_rewrites_as_a_list_does(model, seed):
    random, (program, _) = np.random.default_rng(seed), compile_rules(model)
    polymers = [polymer.codes.copy() for polymer, _ in model.initial]
    tape = new_tape(program, 1000, np.ones(len(program.rates), np.int64))
    for codes in polymers:
        append(program, tape, codes)
    for _ in range(50):
        verify_tape(program.automaton, tape)
        assert contents(program, tape) == [each.tolist() for each in polymers]
        options = sorted(
            (match >> GROUP_SHIFT, molecule, match)
            for molecule, codes in enumerate(polymers)
            for match in all_matches(program, codes).tolist()
        )
        sources = enumerate(program.sources.tolist())
        options += [(group, None, source) for group, source in sources if source >= 0]
        if not options:
            break
        at = random.integers(len(options))
        group, molecule, match = options[at]
        index = sum(other == group for other, _, _ in options[:at])
        assert fire(program, tape, group, index) & REWRITE_MASK == match & REWRITE_MASK
        if molecule is not None:
            product, exists = rewritten(program, polymers[molecule], match)
            polymers[molecule : molecule + 1] = [product] * exists
        elif (made := model.channels[program.edits[match, CHANNEL]].products).patterns:
            polymers.append(np.array([model.alphabet.code[m] for m in made.monomers], np.uint16))
