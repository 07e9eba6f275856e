"""The molecules of one system as ropes, and what a splice does to them.

Molecules fill a row of slots. A product takes the slot of the reactant whose heir it is, or else a
new one at the end, and the last molecule moves into a slot that falls empty. So their order follows
from the events alone. In an achiral model each also has a *mirror* rope, from which a tail that
must turn round is taken ready made.

A slot lists the columns in which its molecule has had matches since it was last cut. A cut makes
those live, and an event updates only the live columns and the groups that use them.
"""

from typing import NamedTuple

import numpy as np

from counters import limits
from counters.arrays import Codes, Ints
from counters.engine.index_set import always_full, clear, include, member, size_of
from counters.engine.jit import allocating, inline, raw, routine, short_loop, wide
from counters.engine.molecule_tree import (
    MoleculeTree,
    count_in,
    find_molecule,
    find_pair,
    find_partner,
    new_molecule_tree,
    set_count,
    total_of,
)
from counters.engine.patches import can_patch, patch
from counters.engine.rope import (
    CHUNK,
    EMPTY,
    Ropes,
    find_match,
    has_chunks,
    length_of,
    matches_of,
    new_ropes,
)
from counters.engine.seams import (
    CHUNKS_A_SEAM,
    MIRRORED,
    NO_PIECE,
    Seams,
    cut_out,
    drop,
    new_seams,
    rope_of,
    sew,
)
from counters.engine.splices import (
    FIRST_COLUMN,
    FIRST_PRODUCT,
    IS_LOCAL,
    KEPT,
    LAST_PRODUCT,
    LEFT_TAIL,
    NONE,
    OFFSET,
    RANK,
    RIGHT_TAIL,
    SECOND_COLUMN,
    SITE_MASK,
    SIZE,
    START,
    STRIDE,
    WIDTH,
    Splices,
    cell_of,
    users_of,
)
from counters.engine.sum_tree import SumTree, mark_stale

# In a row of `Mixture.slots`. The list starts at _HEAD, and column c has its link at _LINKS + c.
# Each holds the place of the next link, or _HEAD if it is the last, or 0 if it is not listed.
ROPE, MIRROR, OWNER, _CAN_REACT, _HEAD, _LINKS = range(6)
SLOT, FIRST, LAST = range(3)  # of `Mixture.reactants`: the window is from FIRST up to LAST


class Mixture(NamedTuple):
    """The first `size[0]` slots are in use. `tree` has each column, then one for each pair group.

    `reactants` are those of the event in hand. No splice has over `most_products`.
    """

    ropes: Ropes
    seams: Seams
    tree: MoleculeTree
    slots: Ints
    size: Ints
    reactants: Ints
    most_products: int


@routine
def most_products(splices: Splices) -> int:
    most = wide(0)
    for row in splices.splices:
        most = max(most, row[LAST_PRODUCT] - row[FIRST_PRODUCT])
    return most


@inline
def rope_room(splices: Splices, molecules: int, monomers: int, products: int) -> tuple[int, int]:
    """Ample chunks and cells, for a system of that size to run for long."""
    strands, spare = 2 if splices.achiral else 1, 8 * (products + 2) * CHUNKS_A_SEAM
    chunks = strands * (8 * monomers // CHUNK + 3 * molecules) + spare
    return chunks, strands * (4 * monomers + 24 * molecules) + spare * CHUNK


@allocating
def new_mixture(splices: Splices, molecules: int, room: tuple[int, int], products: int) -> Mixture:
    slots = 2 * (molecules + products) + 6
    return Mixture(
        new_ropes(room[0], room[1], splices.columns),
        new_seams(splices.columns),
        new_molecule_tree(slots, splices.columns + splices.pair_groups),
        np.zeros((slots, _LINKS + splices.columns), np.int32),
        np.zeros(1, np.int64),
        np.empty((2, 3), np.int64),
        products,
    )


@inline
def has_room(mixture: Mixture) -> bool:
    """Whether one more event is sure to fit."""
    return raw(mixture.size)[0] + mixture.most_products <= len(mixture.slots) and has_chunks(
        mixture.ropes, 2 * mixture.most_products * CHUNKS_A_SEAM
    )


@inline
def new_slot(mixture: Mixture, owner: int) -> int:
    slot = raw(mixture.size)[0]
    raw(mixture.size)[0] += 1
    raw(mixture.slots)[_row(mixture, slot) + OWNER] = owner
    raw(mixture.slots)[_row(mixture, slot) + _HEAD] = _HEAD
    return slot


@routine
def add_molecule(
    splices: Splices, mixture: Mixture, codes: Codes, directions: Ints, owner: int
) -> int:
    """Return its slot. It has no matches until `count_matches`."""
    clear(mixture.ropes.live)
    slot = new_slot(mixture, owner)
    for strand in range(2 if splices.achiral else 1):
        mixture.slots[slot, strand] = rope_of(
            splices.automaton, mixture.ropes, mixture.seams, codes, directions, strand == MIRROR
        )
    return slot


@inline
def count_matches(splices: Splices, mixture: Mixture, slot: int, can_react: bool) -> bool:
    """Give a slot its rope's matches in the live columns, or none. False if they are too many."""
    tree, ropes, fits = mixture.tree, mixture.ropes, True
    slots, row = raw(mixture.slots), _row(mixture, slot)
    rope = wide(slots[row + ROPE] if can_react else EMPTY)
    mirror = wide(slots[row + MIRROR] if can_react and splices.achiral else EMPTY)
    slots[row + _CAN_REACT], lists = can_react, not always_full(ropes.live)
    for at in range(size_of(ropes.live)):
        short_loop()
        column = member(ropes.live, at)
        matches, link = matches_of(ropes, rope, column), _LINKS + column
        set_count(tree, column, slot, matches)
        fits &= matches >= 0 and total_of(tree, column) <= limits.MATCHES
        # A tail that turns round brings the mirror's matches with it.
        if lists and matches | matches_of(ropes, mirror, column) and not slots[row + link]:
            slots[row + link], slots[row + _HEAD] = slots[row + _HEAD], link
        for user in range(*users_of(splices, column)):
            short_loop()
            group = wide(raw(splices.users)[user])
            if group >= splices.pair_groups:
                break
            first = matches_of(ropes, rope, cell_of(splices.groups, group, FIRST_COLUMN))
            second = matches_of(ropes, rope, cell_of(splices.groups, group, SECOND_COLUMN))
            set_count(tree, splices.columns + group, slot, first * second)
    return fits


@inline
def unlist(mixture: Mixture, slot: int) -> None:
    """Make the columns that a slot lists live, and empty its list."""
    slots, row = raw(mixture.slots), _row(mixture, slot)
    link = wide(slots[row + _HEAD])
    while link != _HEAD:
        short_loop()
        include(mixture.ropes.live, link - _LINKS)
        following = wide(slots[row + link])
        slots[row + link], link = 0, following
    slots[row + _HEAD] = _HEAD


@inline
def ways_to_fire(splices: Splices, mixture: Mixture, group: int) -> int:
    first = cell_of(splices.groups, group, FIRST_COLUMN)
    ways = 1 if first == NONE else total_of(mixture.tree, first)
    if group < splices.pair_groups:
        ways *= total_of(mixture.tree, cell_of(splices.groups, group, SECOND_COLUMN))
        ways -= total_of(mixture.tree, splices.columns + group)
    return ways


@inline
def settle(splices: Splices, mixture: Mixture, counts: Ints, rates: SumTree) -> None:
    """End an event: give the groups that it touched their `ways_to_fire`."""
    live = mixture.ropes.live
    for at in range(size_of(live)):
        short_loop()
        for user in range(*users_of(splices, member(live, at))):
            short_loop()
            group = wide(raw(splices.users)[user])
            ways = ways_to_fire(splices, mixture, group)
            if len(rates.sums) and raw(counts)[group] != ways:
                mark_stale(rates, group)
            raw(counts)[group] = ways
    clear(live)


@inline
def pick_reactants(
    splices: Splices, mixture: Mixture, group: int, ways: int, picks: tuple[float, float]
) -> tuple[int, int]:
    """Choose among a group's `ways` by two uniform variates. Return the splice and its arity."""
    tree, splice = mixture.tree, cell_of(splices.groups, group, OFFSET)
    first = cell_of(splices.groups, group, FIRST_COLUMN)
    second = cell_of(splices.groups, group, SECOND_COLUMN)
    arity, slot = wide(first != NONE) + wide(second != NONE), wide(0)
    for at in range(arity):
        short_loop()
        column, stride = first, cell_of(splices.groups, group, STRIDE)
        if arity == 1:
            slot, index = find_molecule(tree, first, int(picks[0] * ways))
        elif at == 0:
            products = splices.columns + group
            slot, index = find_pair(tree, first, second, products, int(picks[0] * ways))
        else:
            column, stride = second, 1
            partners = total_of(tree, second) - count_in(tree, second, slot)
            slot, index = find_partner(tree, second, slot, int(picks[1] * partners))
        rope = cell_of(mixture.slots, slot, ROPE)
        match, end = find_match(splices.automaton, mixture.ropes, rope, column, index)
        site, reactant = match & SITE_MASK, raw(mixture.reactants)
        reactant[3 * at + SLOT], reactant[3 * at + LAST] = slot, end + 1
        reactant[3 * at + FIRST] = end + 1 - cell_of(splices.sites, site, WIDTH)
        splice += stride * cell_of(splices.sites, site, RANK)
    return splice, arity


@inline
def patch_reactant(splices: Splices, mixture: Mixture, splice: int) -> bool:
    """Make the product of a local splice without a cut, if that can be done on every strand."""
    if not cell_of(splices.splices, splice, IS_LOCAL):
        return False
    ropes, slot = mixture.ropes, cell_of(mixture.reactants, wide(0), SLOT)
    product, strands = cell_of(splices.splices, splice, FIRST_PRODUCT), 2 if splices.achiral else 1
    start = cell_of(splices.products, product, START)
    size = cell_of(splices.products, product, SIZE)
    for strand in range(strands):
        short_loop()
        rope = cell_of(mixture.slots, slot, strand)
        if not can_patch(ropes, rope, _window(mixture, wide(0), strand), size, splices.widest):
            return False
    for strand in range(strands):
        short_loop()
        rope, window = cell_of(mixture.slots, slot, strand), _window(mixture, wide(0), strand)
        span = start + strand * size, start + (strand + 1) * size
        patch(splices.automaton, ropes, mixture.seams, rope, window, splices.inserts, span)
    return True


@inline
def cut_reactants(splices: Splices, mixture: Mixture, splice: int, arity: int) -> None:
    """Leave their tails as pieces, and drop those that no product takes."""
    ropes, seams, kept = mixture.ropes, mixture.seams, cell_of(splices.splices, splice, KEPT)
    for at in range(arity):
        slot = cell_of(mixture.reactants, at, SLOT)
        unlist(mixture, slot)
        sides = 2 * at, 2 * at + 1
        for strand in range(2 if splices.achiral else 1):
            short_loop()
            rope = cell_of(mixture.slots, slot, strand)
            first, last = _window(mixture, at, strand)
            if strand == MIRROR:
                sides = sides[1] + MIRRORED, sides[0] + MIRRORED
            cut_out(ropes, seams, rope, first, last, sides)
            for piece in sides:
                if not kept >> piece % MIRRORED & 1:
                    drop(ropes, seams, piece)


@inline
def pieces_of(splices: Splices, product: int) -> tuple[int, int]:
    """Those to the left and right of a product's new symbols."""
    left = cell_of(splices.products, product, LEFT_TAIL)
    right = cell_of(splices.products, product, RIGHT_TAIL)
    return (
        NO_PIECE if left == NONE else left + MIRRORED * (left & 1),
        NO_PIECE if right == NONE else right + MIRRORED * (~right & 1),
    )


@inline
def make_product(splices: Splices, mixture: Mixture, product: int, slot: int) -> None:
    """Sew it up in a slot."""
    start, size = (
        cell_of(splices.products, product, START),
        cell_of(splices.products, product, SIZE),
    )
    sides = pieces_of(splices, product)
    for strand in range(2 if splices.achiral else 1):
        short_loop()
        raw(mixture.slots)[_row(mixture, slot) + strand] = sew(
            splices.automaton, mixture.ropes, mixture.seams, sides, splices.inserts, start,
            start + size,
        )  # fmt: skip
        start, sides = start + size, (_mirrored(sides[1]), _mirrored(sides[0]))


@inline
def vacate(splices: Splices, mixture: Mixture, slot: int) -> None:
    """Move the last molecule into the slot of a reactant, whose ropes are used up."""
    raw(mixture.size)[0] -= 1
    last, slots = raw(mixture.size)[0], raw(mixture.slots)
    if last != slot:
        for field in range(_HEAD):
            slots[_row(mixture, slot) + field] = slots[_row(mixture, last) + field]
        unlist(mixture, last)
        count_matches(splices, mixture, slot, cell_of(mixture.slots, slot, _CAN_REACT) != 0)
    count_matches(splices, mixture, last, False)


@inline
def _row(mixture: Mixture, slot: int) -> int:
    return slot * mixture.slots.shape[1]


@inline
def _window(mixture: Mixture, reactant: int, strand: int) -> tuple[int, int]:
    """The positions of a reactant's match in one of its ropes."""
    first = cell_of(mixture.reactants, reactant, FIRST)
    last = cell_of(mixture.reactants, reactant, LAST)
    if strand == ROPE:
        return first, last
    slot = cell_of(mixture.reactants, reactant, SLOT)
    length = length_of(mixture.ropes, cell_of(mixture.slots, slot, MIRROR))
    return length - last, length - first


@inline
def _mirrored(piece: int) -> int:
    return piece if piece == NO_PIECE else piece ^ MIRRORED
