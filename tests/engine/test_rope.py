"""Ropes against Python's lists, and the tree of molecules against a list of all pairs."""

from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.engine.test_plain_python import plainly


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 3)), min_size=1, max_size=70))
def pairs_are_found_in_order(counts):
    from counters.engine.molecule_tree import find_pair, find_partner, new_molecule_tree, set_count

    tree = new_molecule_tree(len(counts), 3)
    for molecule, (a, b) in enumerate(counts):
        for column, count in enumerate((a, b, a * b)):
            set_count(tree, column, molecule, 5)
            set_count(tree, column, molecule, count)
    firsts = sorted(
        (one, at)
        for one, other in permutations(range(len(counts)), 2)
        for at in range(counts[one][0])
        for _ in range(counts[other][1])
    )
    for index in range(0, len(firsts), 1 + len(firsts) // 20):
        assert find_pair(tree, 0, 1, 2, index) == firsts[index]
    partners = [(other, at) for other in range(1, len(counts)) for at in range(counts[other][1])]
    assert [find_partner(tree, 1, 0, index) for index in range(len(partners))] == partners


@np.errstate(over="ignore")  # as within a kernel
def ropes_are_cut_and_joined_as_lists_are():
    from counters.engine import rope

    random, ropes = np.random.default_rng(1), rope.new_ropes(300, 300 * rope.CHUNK, 1)

    def checked(node):
        """The chunks in order, if every total is right and the priorities form a heap."""
        if node == rope.EMPTY:
            return []
        left, right, priority = ropes.rows[node : node + 3]
        assert all(ropes.rows[each + 2] <= priority for each in (left, right) if each)
        chunks = [
            *checked(left),
            ropes.cells[slice(*rope.cells_of(ropes, node))].tolist(),
            *checked(right),
        ]
        assert rope.length_of(ropes, node) == sum(map(len, chunks))
        assert rope.matches_of(ropes, node, 0) == sum(map(sum, chunks))
        return chunks

    def fresh():
        cells = random.integers(0, 9, random.integers(1, rope.CHUNK + 1), np.int32)
        return rope.new_chunk(ropes, cells, 0, len(cells), np.array([cells.sum()])), cells.tolist()

    whole, chunks = rope.EMPTY, []
    for _ in range(40):
        node, cells = fresh()
        whole, chunks = rope.concatenate(ropes, whole, node), [*chunks, cells]
    for _ in range(600):  # more than there is room for, unless chunks are used again
        ends = np.cumsum(list(map(len, chunks)))
        position = int(random.integers(ends[-1]))
        at = int(np.searchsorted(ends, position, "right"))
        ropes.cells[rope.cells_of(ropes, rope.chunk_at(ropes, whole, position)[0])[0]] += 2
        chunks[at][0] += 2
        rope.amend(ropes, whole, position, 0, np.array([2]))
        assert checked(whole) == chunks
        before, chunk, after, offset = rope.take_chunk(ropes, whole, position)
        assert offset == position - ends[at] + len(chunks[at])
        assert (checked(before), checked(after)) == (chunks[:at], chunks[at + 1 :])
        rope.release(ropes, chunk)
        node, cells = fresh()
        whole = rope.concatenate(ropes, rope.concatenate(ropes, after, node), before)
        chunks = [*chunks[at + 1 :], cells, *chunks[:at]]
    assert checked(whole) == chunks


@given(st.lists(st.lists(st.integers(0, 8))))
def an_index_set_lists_each_arrival_once(rounds):
    from counters.engine.index_set import clear, include, member, new_index_set, size_of

    indices = new_index_set(9)
    for arrivals in rounds:
        for each in arrivals:
            include(indices, each)
        assert [member(indices, at) for at in range(size_of(indices))] == [*dict.fromkeys(arrivals)]
        clear(indices)
    clear(few := new_index_set(3))
    assert [member(few, at) for at in range(size_of(few))] == [0, 1, 2]


@pytest.mark.slow
@pytest.mark.parametrize(
    "check",
    [
        pairs_are_found_in_order,
        ropes_are_cut_and_joined_as_lists_are,
        an_index_set_lists_each_arrival_once,
    ],
)
def test_with_every_index_checked(check):
    done = plainly(f"import {__name__} as tests; tests.{check.__name__}()")
    assert done.returncode == 0, done.stderr
