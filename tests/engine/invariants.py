"""What must hold of each data structure between operations, checked in plain Python."""

import numpy as np

from counters.engine import count_tree, table
from counters.engine.automaton import FENCE, FIRST, LAST, NEXT, ROOT, SYMBOL
from counters.engine.pool import SLOTS
from counters.engine.program import GROUP_SHIFT
from counters.engine.tape import LEAF
from counters.engine.vectors import WIDTH


def step(automaton, state, symbol):
    return int(automaton.rows[state + NEXT + symbol])


def found(automaton, state):
    return automaton.found[automaton.rows[state + FIRST] : automaton.rows[state + LAST]].tolist()


def verify_automaton(automaton):
    """Every transition leads to the start of a row that knows its symbol."""
    symbols = automaton.head + FENCE + 1
    rows = automaton.rows.reshape(-1, NEXT + symbols)
    targets, offsets = np.divmod(rows[:, NEXT:], NEXT + symbols)
    assert not offsets.any()
    assert set(targets.ravel().tolist()) == set(range(1, len(rows)))
    assert (rows[targets, SYMBOL] == np.arange(symbols)).all()
    assert (rows[:, FIRST] <= rows[:, LAST]).all() and rows[:, LAST].max() <= len(automaton.found)


def verify_tree(tree):
    """Return leaf -> its count of each group, with the leaves in order."""
    nodes, used = len(tree.widths), tree.head[count_tree._NODES]
    sums = tree.sums[: used * tree.groups * WIDTH].reshape(used, tree.groups, WIDTH)
    root = tree.head[count_tree._ROOT]
    assert tree.places[root] == count_tree._NO_PARENT
    level, seen = {root: tree.totals[: tree.groups].tolist()}, 0
    while min(level) < nodes:
        assert max(level) < used  # so all leaves are equally deep
        below = {}
        for node, counts in level.items():
            width, shares = tree.widths[node], np.diff(sums[node])
            assert 1 <= width < WIDTH
            assert not sums[node, :, 0].any() and sums[node, :, -1].tolist() == counts
            assert (shares >= 0).all() and not shares[:, width:].any()
            for lane in range(width):
                child = int(tree.children[node * WIDTH + lane])
                assert tree.places[child] == node * WIDTH + lane
                below[child] = shares[:, lane].tolist()
        level, seen = below, seen + len(level)
    assert seen == used
    assert sorted(level) == list(range(nodes, nodes + tree.head[count_tree._LEAVES]))
    return {child - nodes: counts for child, counts in level.items()}


def verify_tape(automaton, tape):
    """The ring is the tree's order, the cells are one scan, and the tree counts their matches."""
    leaves = verify_tree(tape.tree)
    ring = [leaf for leaf in leaves if tape.sizes[leaf]]
    assert ring[0] == 0
    assert tape.following[ring].tolist() == ring[1:] + ring[:1]
    assert tape.preceding[ring].tolist() == ring[-1:] + ring[:-1]
    assert automaton.rows[tape.cells[0] + SYMBOL] == automaton.head + FENCE
    state = ROOT
    for leaf, counts in leaves.items():
        assert 0 <= tape.sizes[leaf] <= LEAF
        groups = []
        for at in range(leaf * LEAF, leaf * LEAF + tape.sizes[leaf]):
            cell = tape.cells[at]
            state = step(automaton, state, automaton.rows[cell + SYMBOL])
            assert cell == state
            here = [match >> GROUP_SHIFT for match in found(automaton, state)]
            assert tape.marks[at] == sum({1 << group % 8 for group in here})
            groups += here
        assert counts == [groups.count(group) for group in range(len(counts))]


def verify_pool(pool):
    """Return the entries. Each is in one slot, which a linear probe from its hash reaches."""
    slots = pool.slots[: pool.used[SLOTS]].tolist()
    assert len(slots) == pool.used[SLOTS] >= 2 * pool.size and len(slots).bit_count() == 1
    assert sorted(filter(None, slots)) == list(range(1, pool.size + 1))
    for number in range(pool.size):
        slot = int(pool.hashes[number]) % len(slots)
        while slots[slot] != number + 1:
            assert slots[slot]
            slot = (slot + 1) % len(slots)
    entries = [tuple(pool.entry(number).tolist()) for number in range(pool.size)]
    assert len(set(entries)) == len(entries)
    return entries


def verify_table(program, transitions):
    """The rows tile `edges`, every handle leads to a row, and each profile sums its groups."""
    polymers, profiles = verify_pool(transitions.polymers), verify_pool(transitions.profiles)
    handles, row = transitions.handles[: len(polymers)].tolist(), 1
    for kind, handle in enumerate(handles):
        assert handle >> table.ROW_SHIFT == row and transitions.edges[row] == ~kind
        matches = len(profiles[handle >> table.PROFILE_SHIFT & table.FIELD_MASK])
        for entry in transitions.edges[row + 1 :][:matches].tolist():
            assert entry < 0 or entry & ~table.FIELD_MASK in (table.NOTHING, *handles)
        row += 1 + matches
    assert transitions.ledger[table.EDGES] == row
    assert profiles[0] == ()
    for profile, groups in enumerate(profiles):
        counts = np.array([groups.count(group) for group in range(program.matched_groups)], int)
        rates = counts * program.rates[: program.matched_groups]
        spans = np.column_stack([(np.cumsum(counts) - counts) * (counts > 0), counts])
        assert transitions.spans[profile].tolist() == spans.tolist()
        assert transitions.cumulative[profile].tolist() == [0, *np.cumsum(rates)]
