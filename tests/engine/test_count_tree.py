"""The count tree against a list of leaves."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from counters.engine import count_tree
from counters.engine.jit import kernel
from counters.engine.sum_tree import new_sum_tree
from tests.engine.invariants import verify_tree

pytestmark = pytest.mark.slow  # each compiles kernels of its own


@kernel
def new_tree(leaves, groups, totals):
    return count_tree.new_tree(leaves, groups, totals, new_sum_tree(0))


@kernel
def insert_leaf(tree, after, at_end):
    return count_tree.insert_leaf(tree, after, at_end) if count_tree.has_room(tree) else -1


@kernel
def add(tree, leaf, group, amount):
    count_tree.add(tree, leaf, group, amount)


@kernel
def find(tree, group, index):
    return count_tree.find(tree, group, index)


PLACES = {
    "first": lambda random, leaves: 0,
    "last": lambda random, leaves: leaves - 1,
    "anywhere": lambda random, leaves: random.integers(leaves),
}
BURSTS = st.lists(st.tuples(st.sampled_from(list(PLACES)), st.integers(1, 120)), max_size=5)


@settings(max_examples=30)
@given(st.integers(1, 3), BURSTS, st.integers(0, 2**32))
@example(2, [("last", 250), ("anywhere", 1500), ("first", 1000)], 0)  # four levels of nodes
def test_it_finds_what_a_list_does(groups, bursts, seed):
    random = np.random.default_rng(seed)
    tree = new_tree(1 + sum(size for _, size in bursts), groups, np.ones(groups, np.int64))
    order, counts = [0], [[0] * groups]
    for place, size in bursts:
        for _ in range(size):
            at = PLACES[place](random, len(order))
            assert insert_leaf(tree, order[at], at == len(order) - 1) == len(order)
            order.insert(at + 1, len(order))
            counts.append([0] * groups)
            for leaf in (len(order) - 1, int(random.integers(len(order)))):
                group, count = int(random.integers(groups)), int(random.integers(4))
                add(tree, leaf, group, count - counts[leaf][group])
                counts[leaf][group] = count
        assert list(verify_tree(tree).items()) == [(leaf, counts[leaf]) for leaf in order]
    for group in range(groups):
        matches = [(leaf, index) for leaf in order for index in range(counts[leaf][group])]
        assert [find(tree, group, index) for index in range(len(matches))] == matches


@pytest.mark.parametrize("leaves", [1, 700])
def test_it_says_that_it_is_full_before_it_is(leaves):
    tree = new_tree(leaves, 1, np.zeros(1, np.int64))
    while insert_leaf(tree, 0, False) > 0:
        pass
    assert leaves <= len(verify_tree(tree)) < len(tree.places) - len(tree.widths)
