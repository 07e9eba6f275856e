"""The transition table against a dict of polymers, each of which is matched afresh."""

from bisect import bisect_right

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from counters import parse
from counters.engine import table as tables
from counters.engine.jit import kernel
from counters.engine.matcher import all_matches, rewritten
from counters.engine.pool import FULL
from counters.engine.program import CHANNEL, GROUP_SHIFT, REWRITE_MASK, compile_rules
from counters.engine.streams import LAST_CHOICE, SLOTS
from counters.engine.systems import Status, new_interval
from counters.engine.table import CREDIT, FIELD_MASK, NOTHING, PROFILE_SHIFT, ROW_SHIFT, new_table
from counters.simulation.population import new_systems
from tests.engine.invariants import verify_table
from tests.engine.strategies import models

pytestmark = pytest.mark.slow  # each compiles kernels of its own

INTERVAL = new_interval(1, 0, np.zeros(1, np.uint8), 0)
GROWTH = parse("monomer a\nrule r: [...] -> [... a] @ 1")


@kernel
def admit(program, table, interval, codes):
    return tables.admit(program, table, interval, codes)


@kernel
def follow(program, table, interval, handle, entry):
    return tables.follow(program, table, interval, tables.row_of(handle), entry)


@kernel
def failure(table, interval):
    return tables.failure(table, interval)


def started(model, budget, credit=2**62):
    program, _ = compile_rules(model)
    table = new_table(program, budget)
    table.ledger[CREDIT] = credit
    systems = new_systems(model, [], 1, 0)
    assert tables.admit_all(program, table, systems, INTERVAL)[0] == Status.DONE
    return program, table


def settled_entries(program, matches):
    """For each slot, the entry that both its ends pick, or 0."""
    groups, ends = [match >> GROUP_SHIFT for match in matches], [0.0]
    for group in sorted(set(groups)):
        base = ends[-1]
        ends += [base + (at + 1) * program.rates[group] for at in range(groups.count(group))]
    if not ends[-1]:
        return [0] * SLOTS
    firsts = [bisect_right(ends, slot / SLOTS * ends[-1]) for slot in range(SLOTS)]
    tops = (LAST_CHOICE - (SLOTS - 1 - slot) / SLOTS for slot in range(SLOTS))
    lasts = [bisect_right(ends, top * ends[-1]) for top in tops]
    return [first * (first == last < 256) for first, last in zip(firsts, lasts, strict=True)]


@settings(max_examples=40)
@given(models(coupled=True), st.integers(0, 2**32))
def test_it_remembers_what_rewriting_gives(model, seed):
    random, (program, table) = np.random.default_rng(seed), started(model, 1 << 23)
    handles = {
        tuple(polymer.codes.tolist()): admit(program, table, INTERVAL, polymer.codes.copy())
        for polymer, _ in model.initial
    }
    for _ in range(25):
        polymer, handle = list(handles.items())[random.integers(len(handles))]
        codes = np.array(polymer, np.uint16)
        assert tuple(table.polymers.entry(~table.edges[handle >> ROW_SHIFT])) == polymer
        matches = sorted(all_matches(program, codes).tolist())
        outcomes = table.outcomes[handle >> PROFILE_SHIFT & FIELD_MASK]
        assert outcomes.tolist() == settled_entries(program, matches)
        for at in random.permutation(len(matches))[:3].tolist() * 2:  # new, then remembered
            edge = follow(program, table, INTERVAL, handle, 1 + at)
            assert edge & FIELD_MASK == program.edits[matches[at] & REWRITE_MASK, CHANNEL]
            product, exists = rewritten(program, codes, matches[at])
            target = edge & ~FIELD_MASK
            assert target == (
                handles.setdefault(tuple(product.tolist()), target) if exists else NOTHING
            )
    assert len(set(handles.values())) == len(handles) == table.polymers.size
    verify_table(program, table)


def test_it_tells_running_out_of_memory_from_running_out_of_credit():
    for budget, credit, reason in [
        (1 << 16, 2**62, Status.TABLE_FULL),
        (1 << 23, 5000, Status.TABLE_UNPROFITABLE),
    ]:
        program, table = started(GROWTH, budget, credit)
        handle = admit(program, table, INTERVAL, np.empty(0, np.uint16))
        while handle != FULL:
            handle = follow(program, table, INTERVAL, handle, 1)
        assert failure(table, INTERVAL) == reason
        assert table.polymers.size > 10
        verify_table(program, table)
