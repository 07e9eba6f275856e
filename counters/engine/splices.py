"""Compiling a model that joins or splits polymers. Each of its rules becomes splices.

A *site* is a window in one role, and a *column* is a set of sites whose matches are counted
together. A *group* has one rate, and as many columns as its splices have reactant polymers. Any
site of its first column reacts with any of its second. If molecule i has a_i matches in the first
and b_i in the second, the group has (sum a_i)(sum b_i) - sum a_i b_i choices of places, since a
polymer never reacts with itself.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from counters import limits
from counters.arrays import Codes, Floats, Ints
from counters.engine.automaton import Automaton, build_automaton, spell
from counters.engine.jit import inline, raw, wide
from counters.engine.program import (
    GROUP_SHIFT,
    Chemistry,
    Reactants,
    compile_chemistry,
    ground_kinetics,
)
from counters.model.grounding import Window
from counters.model.model import Model
from counters.model.monomers import Alphabet
from counters.model.rules import LEFT_END, RIGHT_END, Channel, Tail
from counters.model.splicing import Product, Splice, ground_splices

NONE = -1  # no column, tail or reactant
SITE_MASK = (1 << GROUP_SHIFT) - 1

# Columns of `Splices.sites`: the symbols of the window, with any head and tail; its index in its
# column.
WIDTH, RANK = range(2)
# Of `Splices.groups`. Sites of ranks r and s fire the splice numbered OFFSET + r * STRIDE + s.
FIRST_COLUMN, SECOND_COLUMN, OFFSET, STRIDE = range(4)
# Of `Splices.splices`. Tail t is that at end t % 2 of reactant t // 2, and KEPT has its bit set if
# some product takes it. One that IS_LOCAL is a plain rewrite.
CHANNEL, FIRST_PRODUCT, LAST_PRODUCT, KEPT, IS_LOCAL = range(5)
# Of `Splices.products`. `inserts[START : START + SIZE]` go between the two tails, with the head or
# tail symbol where there is NONE. In an achiral model their mirror image follows them there.
# A product is the HEIR of one reactant, or of NONE: it takes that molecule's place.
LEFT_TAIL, RIGHT_TAIL, START, SIZE, HEIR = range(5)


class Splices(NamedTuple):
    """`automaton.found` holds `column << GROUP_SHIFT | site`. `rates` is by group.

    The first `pair_groups` groups have two columns. The groups that use column c are in `users`,
    in order, from `user_starts[c]` up to the next start. `widest` is the greatest WIDTH.
    """

    automaton: Automaton
    sites: Ints
    groups: Ints
    splices: Ints
    products: Ints
    inserts: Codes
    rates: Floats
    user_starts: Ints
    users: Ints
    columns: int
    pair_groups: int
    widest: int
    achiral: bool


class _Group(NamedTuple):
    """`members` has (channel, splice) for each choice of a site from each column, in order."""

    rate: float
    reactants: Reactants
    columns: tuple[tuple[Window, ...], ...]
    members: list[tuple[int, Splice]]


def compile_splices(model: Model, held: Sequence[float] | None = None) -> tuple[Splices, Chemistry]:
    """As `compile_rules`, for any model."""
    alphabet = model.alphabet
    groups = sorted(_groups(model, held), key=lambda each: -len(each.columns))
    distinct = dict.fromkeys(column for each in groups for column in each.columns)
    limits.require(len(distinct), limits.RATE_GROUPS, "sets of patterns that share a rate")
    number = {column: at for at, column in enumerate(distinct)}
    sites = [(at, *each) for column, at in number.items() for each in enumerate(column)]
    automaton = build_automaton(alphabet, [window for _, _, window in sites])
    column_of = np.array([column for column, _, _ in sites], np.int64)
    offsets = accumulate((len(each.members) for each in groups), initial=0)
    rows = [
        [*[*map(number.get, each.columns), NONE, NONE][:2], offset, _stride(each)]
        for each, offset in zip(groups, offsets, strict=False)
    ]
    users: list[list[int]] = [[] for _ in number]
    for group, each in enumerate(groups):
        for column in dict.fromkeys(each.columns):
            users[number[column]].append(group)
    widths = [len(spell(window, alphabet)) for _, _, window in sites]
    splices = Splices(
        automaton._replace(found=column_of[automaton.found] << GROUP_SHIFT | automaton.found),
        _table([(width, rank) for width, (_, rank, _) in zip(widths, sites, strict=True)], 2),
        _table(rows, 4),
        *_outcomes(alphabet, [member for each in groups for member in each.members]),
        rates=np.array([each.rate for each in groups], np.float64),
        user_starts=np.cumsum([0, *map(len, users)], dtype=np.int32),
        users=np.array([group for each in users for group in each], np.int32),
        columns=len(number),
        pair_groups=sum(len(each.columns) == 2 for each in groups),
        widest=max(widths, default=0),
        achiral=alphabet.achiral,
    )
    return splices, compile_chemistry(model, held, [each.reactants for each in groups])


@inline
def cell_of(table: Ints, row: int, column: int) -> int:
    """`table[row, column]`, for one of the tables of `Splices`."""
    return raw(table)[row * table.shape[1] + column]


@inline
def users_of(splices: Splices, column: int) -> tuple[int, int]:
    """Where a column's groups start and end in `users`."""
    return wide(raw(splices.user_starts)[column]), wide(raw(splices.user_starts)[column + 1])


def _groups(model: Model, held: Sequence[float] | None) -> Iterator[_Group]:
    kinetics_of = ground_kinetics(model, held)
    singles: dict[tuple[float, Reactants], list[tuple[int, Splice]]] = defaultdict(list)
    # Two windows may have several splices. Each then goes in a layer of its own.
    partners: dict[tuple[float, Reactants, int], dict[Window, list[tuple[int, Splice]]]] = {}
    layers: Counter[object] = Counter()
    for channel, splice in _ground(model.alphabet, model.channels):
        kinetics = kinetics_of(channel, splice)
        if not splice.before:
            yield _Group(*kinetics, (), [(channel, splice)])
        elif len(splice.before) == 1:
            singles[kinetics].append((channel, splice))
        else:
            layers[kinetics, splice.before] += 1
            layer = partners.setdefault((*kinetics, layers[kinetics, splice.before]), {})
            layer.setdefault(splice.before[0], []).append((channel, splice))
    for kinetics, members in singles.items():
        yield _Group(*kinetics, (tuple(each.before[0] for _, each in members),), members)
    for (rate, species, _), layer in partners.items():
        # First windows that have the same partners share a group.
        alike: dict[tuple[Window, ...], list[Window]] = defaultdict(list)
        for first, members in layer.items():
            members.sort(key=lambda each: spell(each[1].before[1], model.alphabet))
            alike[tuple(each.before[1] for _, each in members)].append(first)
        for seconds, firsts in alike.items():
            firsts.sort(key=lambda each: spell(each, model.alphabet))
            members = [member for first in firsts for member in layer[first]]
            yield _Group(rate, species, (tuple(firsts), seconds), members)


@lru_cache(maxsize=8)
def _ground(alphabet: Alphabet, channels: tuple[Channel, ...]) -> list[tuple[int, Splice]]:
    return [(at, x) for at, each in enumerate(channels) for x in ground_splices(alphabet, each)]


def _stride(group: _Group) -> int:
    return len(group.columns[1]) if len(group.columns) == 2 else 1


def _outcomes(alphabet: Alphabet, members: list[tuple[int, Splice]]) -> tuple[Ints, Ints, Codes]:
    """The tables `splices`, `products` and `inserts`."""
    splices, products, inserts = [], list[tuple[int, ...]](), list[int]()
    for channel, splice in members:
        tails = [_number(tail) for each in splice.products for tail in (each.left, each.right)]
        kept = sum(1 << tail for tail in tails if tail != NONE)
        last = len(products) + len(splice.products)
        splices.append((channel, len(products), last, kept, _is_local(splice)))
        for each, heir in zip(splice.products, _heirs(splice), strict=True):
            symbols = spell(each.window, alphabet)
            products.append(
                (_number(each.left), _number(each.right), len(inserts), len(symbols), heir)
            )
            inserts += symbols
            if alphabet.achiral:
                inserts += spell(each.window.mirrored(alphabet), alphabet)
    return _table(splices, 5), _table(products, 5), np.array(inserts, np.uint16)


def _is_local(splice: Splice) -> bool:
    """Whether it rewrites one polymer, and leaves each tail where it was."""
    if len(splice.before) != 1 or len(splice.products) != 1:
        return False
    [window], [made] = splice.before, splice.products
    return (made.left, made.right) == (
        Tail(0, LEFT_END) if window.open_left else None,
        Tail(0, RIGHT_END) if window.open_right else None,
    )


def _heirs(splice: Splice) -> list[int]:
    """A reactant's heir is the first product with a tail of it, or else the next one left over."""
    free = list(range(len(splice.before)))

    def claim(made: Product) -> int:
        for tail in (made.left, made.right):
            if tail and tail.pattern in free:
                free.remove(tail.pattern)
                return tail.pattern
        return NONE

    heirs = [claim(each) for each in splice.products]
    return [free.pop(0) if heir == NONE and free else heir for heir in heirs]


def _number(tail: Tail | None) -> int:
    return NONE if tail is None else 2 * tail.pattern + tail.end


def _table(rows: Sequence[Sequence[int | None]], columns: int) -> Ints:
    return np.array(rows, np.int64).reshape(-1, columns)
