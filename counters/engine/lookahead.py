"""Fetching memory ahead of need, in systems too large for the processor's cache.

An event hardly changes a large system, so a batch of draws already tells about where each of its
events will fall. Following them all down the tree together overlaps their waits for memory. This
only warms the cache: a wrong guess changes no result.
"""

from counters import limits
from counters.arrays import Ints
from counters.engine.count_tree import CountTree, descend, leaf_count, prefetch_node, root_of
from counters.engine.jit import inline, prefetch, raw, routine, short_loop, wide
from counters.engine.selection import Propensities, choose, summed_rate
from counters.engine.streams import BATCH, CHOICES

_LARGE = 2000  # leaves
_MOST_GROUPS = 24  # with more, fetching all their sums would cost more than it saves
_NODE, _GROUP, _INDEX = range(0, 3 * BATCH, BATCH)  # in `Propensities.guesses`
_LINE = 64  # bytes


@inline
def look_ahead(propensities: Propensities, tree: CountTree, contents: Ints, leaf_size: int) -> None:
    """Call it after `next_event` gives an event. `contents` has `leaf_size` items for each leaf."""
    if raw(propensities.drawn)[0] == 0 and leaf_count(tree) > _LARGE:
        _fetch(propensities, tree, contents, leaf_size)


@routine
def _fetch(propensities: Propensities, tree: CountTree, contents: Ints, leaf_size: int) -> None:
    guesses, count, nodes = raw(propensities.guesses), 0, len(tree.widths)
    for draw in range(CHOICES, CHOICES + BATCH):
        target = raw(propensities.draws)[draw] * summed_rate(propensities)
        group, index = choose(propensities, target)
        guesses[_NODE + count] = root_of(tree)
        guesses[_GROUP + count], guesses[_INDEX + count] = group, index
        count += group < tree.groups and raw(propensities.counts)[group] <= limits.MATCHES

    while count and guesses[_NODE] < nodes:  # all leaves are equally deep
        for at in range(count):
            short_loop()
            parent = guesses[_NODE + at]
            child, index = descend(tree, parent, guesses[_GROUP + at], guesses[_INDEX + at])
            guesses[_NODE + at], guesses[_INDEX + at] = child, index
            if child < nodes:
                prefetch_node(tree, child, guesses[_GROUP + at], guesses[_GROUP + at] + 1)
            else:
                first, step = (child - nodes) * leaf_size, _LINE // contents.itemsize
                for item in range(first - step, first + leaf_size + step, step):
                    short_loop()
                    prefetch(contents, item)
                prefetch(tree.places, child)
                prefetch_node(tree, parent, wide(0), tree.groups * (tree.groups <= _MOST_GROUPS))
