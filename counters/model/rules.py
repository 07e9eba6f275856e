"""Patterns and rules, as written: with their variables."""

from collections import Counter
from collections.abc import Iterator
from itertools import compress
from typing import NamedTuple

from attrs import field, frozen

from counters.errors import Place
from counters.model.expressions import Expression
from counters.model.monomers import Monomer

ANY = "_"
LEFT_END, RIGHT_END = ENDS = (0, 1)


def is_variable(value: str) -> bool:
    return value.startswith("?")


@frozen
class Pattern:
    """A run of monomers. An open end has a *tail*, `...`; a closed one is the polymer's own end.

    `numbers` are those written after the left and right tails, or empty.
    """

    monomers: tuple[Monomer, ...]
    open_left: bool = False
    open_right: bool = False
    numbers: tuple[str, str] = ("", "")

    @property
    def whole(self) -> bool:
        return not (self.open_left or self.open_right)

    def __str__(self) -> str:
        left, right = ([f"...{number}"] for number in self.numbers)
        words = left * self.open_left + [str(each) for each in self.monomers]
        return f"[{' '.join(words + right * self.open_right)}]"


class Tail(NamedTuple):
    """The rest of a polymer, past one end of the pattern of that index on its side."""

    pattern: int
    end: int


@frozen
class Side:
    """The reactants or the products: (species, multiplicity) pairs, and a pattern a polymer."""

    species: tuple[tuple[str, int], ...]
    patterns: tuple[Pattern, ...]

    @property
    def monomers(self) -> tuple[Monomer, ...]:
        return tuple(each for pattern in self.patterns for each in pattern.monomers)

    @property
    def tails(self) -> dict[tuple[int, str | int], Tail]:
        """Each tail by a key that it shares with the same tail on the other side of the rule.

        The key is its end, and its number or else its turn among the unnumbered ones of that end.
        """
        tails, turns = {}, Counter[int]()
        for at, pattern in enumerate(self.patterns):
            for end in compress(ENDS, (pattern.open_left, pattern.open_right)):
                turns[end] += not pattern.numbers[end]
                tails[end, pattern.numbers[end] or turns[end]] = Tail(at, end)
        return tails

    def __str__(self) -> str:
        terms = [name if count == 1 else f"{count} {name}" for name, count in self.species]
        return " + ".join(terms + [str(each) for each in self.patterns]) or "0"


@frozen
class Channel:
    """One direction of a rule. `rule` is the rule's index in its model."""

    rule: int
    name: str
    backward: bool
    reactants: Side
    products: Side
    rate: Expression = field(repr=False)

    @property
    def splices(self) -> bool:
        """Whether it takes or makes several polymers, or drops a tail. Any other is a rewrite."""
        sides = self.reactants, self.products
        several = any(len(side.patterns) > 1 for side in sides)
        return several or self.reactants.tails.keys() != self.products.tails.keys()

    @property
    def change(self) -> dict[str, int]:
        """Species -> net amount made, where that is not zero. Fixed species are included."""
        net = dict(self.products.species)
        for name, count in self.reactants.species:
            net[name] = net.get(name, 0) - count
        return {name: count for name, count in net.items() if count}


@frozen
class Rule:
    name: str
    left: Side
    right: Side
    forward: Expression = field(repr=False)
    backward: Expression | None = field(repr=False)
    place: Place = field(eq=False, repr=False)

    def channels(self, index: int) -> Iterator[Channel]:
        yield Channel(index, self.name, False, self.left, self.right, self.forward)
        if self.backward is not None:
            yield Channel(index, self.name, True, self.right, self.left, self.backward)

    def __str__(self) -> str:
        return f"{self.name}: {self.left} {'<->' if self.backward else '->'} {self.right}"
