"""Splices at given places of spelled-out polymers, as a path must draw them and a walk choose."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import permutations, product
from typing import NamedTuple

import numpy as np

from counters import limits
from counters.arrays import Codes, Ints
from counters.engine import splices as columns
from counters.engine.automaton import ROOT, Automaton, advance, found_range
from counters.engine.jit import kernel, wide
from counters.engine.matcher import framed
from counters.engine.program import GROUP_SHIFT
from counters.engine.splices import NONE, SITE_MASK, compile_splices
from counters.model.model import Model
from counters.model.polymer import Polymer


class Site(NamedTuple):
    """A match of a polymer's monomers from `start` to `stop`. `rank` is its index in its column."""

    polymer: Polymer
    rank: int
    start: int
    stop: int


class Firing(NamedTuple):
    """The products are in the rule's order. `windows` has the monomers that the rule names, in each
    reactant and then in each product."""

    channel: int
    reactants: tuple[Polymer, ...]
    products: tuple[Polymer, ...]
    windows: tuple[range, ...]


class Splicer:
    """A model's compiled splices. Each polymer is taken the way round that it is given."""

    def __init__(self, model: Model) -> None:
        self._alphabet, self.tables = model.alphabet, compile_splices(model)[0]

    def columns_of(self, group: int) -> list[int]:
        """One for each reactant polymer."""
        both = self.tables.groups[group, [columns.FIRST_COLUMN, columns.SECOND_COLUMN]]
        return both[both != NONE].tolist()

    def matches(self, polymer: Polymer) -> tuple[Ints, Ints]:
        """The column of each match, and a row for each that `site` takes."""
        # A read-only array would compile the kernel again.
        rows = _scan(self.tables.automaton, polymer.codes.copy())
        return rows[:, 0] >> GROUP_SHIFT, rows

    def site(self, polymer: Polymer, match: Ints) -> Site:
        found, position = match.tolist()
        rank, width = self.tables.sites[found & SITE_MASK, [columns.RANK, columns.WIDTH]].tolist()
        return Site(polymer, rank, max(position - width, 0), min(position, len(polymer)))

    def channel(self, group: int, ranks: Sequence[int] = ()) -> int:
        return int(self._splice(group, ranks)[columns.CHANNEL])

    def fire(self, group: int, sites: Sequence[Site]) -> Firing:
        ranks, products = [each.rank for each in sites], []
        windows = [range(each.start, each.stop) for each in sites]
        for left, new, right in self._pieces(group, sites):
            length = len(left) + len(new) + len(right)
            limits.require(length, limits.POLYMER_LENGTH, "monomers in a polymer")
            codes = np.concatenate([left, new, right])
            products.append(Polymer(self._alphabet, codes, as_given=True))
            windows.append(range(len(left), len(left) + len(new)))
        reactants = tuple(each.polymer for each in sites)
        return Firing(self.channel(group, ranks), reactants, tuple(products), tuple(windows))

    def find(
        self, channel: int, reactants: Sequence[Polymer], products: Sequence[Polymer]
    ) -> Firing:
        """The first firing of a channel that does this, with either side in any order."""
        lengths, wanted = sorted(map(len, products)), Counter(products)
        return next(
            firing
            for group, sites in self._choices(channel, reactants)
            if sorted(sum(map(len, each)) for each in self._pieces(group, sites)) == lengths
            and Counter((firing := self.fire(group, sites)).products) == wanted
        )

    def _choices(
        self, channel: int, reactants: Sequence[Polymer]
    ) -> Iterator[tuple[int, tuple[Site, ...]]]:
        tables = self.tables
        splices = np.flatnonzero(tables.splices[:, columns.CHANNEL] == channel)
        groups = np.unique(np.searchsorted(tables.groups[:, columns.OFFSET], splices, "right") - 1)
        matched = [(each, *self.matches(each)) for each in reactants]
        for order, group in product(permutations(matched), groups[tables.rates[groups] > 0]):
            options = [
                [self.site(polymer, match) for match in rows[found == column]]
                for (polymer, found, rows), column in zip(
                    order, self.columns_of(group), strict=True
                )
            ]
            for sites in product(*options):
                if self.channel(group, [each.rank for each in sites]) == channel:
                    yield group, sites

    def _splice(self, group: int, ranks: Sequence[int]) -> Ints:
        offset, stride = self.tables.groups[group, [columns.OFFSET, columns.STRIDE]]
        first, second = [*ranks, 0, 0][:2]
        return self.tables.splices[offset + first * stride + second]

    def _pieces(self, group: int, sites: Sequence[Site]) -> Iterator[tuple[Codes, Codes, Codes]]:
        """For each product: its left tail, its new monomers, and its right tail."""
        tables, alphabet = self.tables, self._alphabet

        def tail(number: int, end: int) -> Codes:
            if number == NONE:
                return tables.inserts[:0]
            polymer, _, start, stop = sites[number // 2]
            codes = polymer.codes[stop:] if number % 2 else polymer.codes[:start]
            return codes if number % 2 == end else alphabet.mirror(codes)

        splice = self._splice(group, [each.rank for each in sites])
        for made in tables.products[splice[columns.FIRST_PRODUCT] : splice[columns.LAST_PRODUCT]]:
            symbols = tables.inserts[made[columns.START] :][: made[columns.SIZE]]
            new = symbols[symbols < alphabet.size]
            yield tail(made[columns.LEFT_TAIL], 0), new, tail(made[columns.RIGHT_TAIL], 1)


@kernel
def _scan(automaton: Automaton, codes: Codes) -> Ints:
    """A row for each match: what was found, and the position of its last symbol."""
    rows, count = np.empty((0, 2), np.int64), 0
    for _ in range(2):  # to count them, and then to list them
        rows, count, state = np.empty((count, 2), np.int64), 0, wide(ROOT)
        for position in range(len(codes) + 2):
            state = advance(automaton, state, framed(automaton, codes, position))
            first, last = found_range(automaton, state)
            for at in range(first, last):
                if count < len(rows):
                    rows[count, 0], rows[count, 1] = automaton.found[at], position
                count += 1
    return rows
