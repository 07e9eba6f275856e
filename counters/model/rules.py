"""Patterns and rules, as written: with their variables."""

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import compress
from typing import NamedTuple

from attrs import field, frozen

from counters.errors import Place
from counters.model.expressions import Expression, Name
from counters.model.monomers import Monomer

ANY = "_"
LEFT_END, RIGHT_END = ENDS = (0, 1)


class Computed(str):
    """A field value that is arithmetic in variables. Params are already numbers in it."""

    __slots__ = ("expression",)
    expression: Expression

    @classmethod
    def of(cls, expression: Expression) -> "Computed":
        value = cls(expression)
        value.expression = expression
        return value


def is_variable(value: str) -> bool:
    return value.startswith("?") and not isinstance(value, Computed)


def variables_in(value: str) -> tuple[str, ...]:
    if isinstance(value, Computed):
        return value.expression.variables
    return (value,) * is_variable(value)


@frozen
class Lookup(Name):
    """In a rate, the entry of the table `name` for some field values."""

    keys: tuple[str, ...]


def entry_name(table: str, keys: Iterable[str]) -> str:
    """The param that holds an entry of a table."""
    return "_".join([table, *keys]).replace("-", "minus")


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
    """One direction of a rule. `rule` is the rule's index in its model.

    `rate` may hold variables and lookups, which `grounding.cases` fills in. In `guard` params are
    already numbers, and a name that is not a variable is a field value.
    """

    rule: int
    name: str
    backward: bool
    reactants: Side
    products: Side
    rate: Expression = field(repr=False)
    guard: Expression | None = field(default=None, repr=False)

    @property
    def label(self) -> str:
        return self.name + " backwards" * self.backward

    @property
    def rate_varies(self) -> bool:
        """Whether the rate depends on fields."""
        return any(isinstance(use, Lookup) or is_variable(use.name) for use in self.rate.names())

    @property
    def computed(self) -> list[Computed]:
        monomers = self.reactants.monomers + self.products.monomers
        return [x for each in monomers for x in each.values if isinstance(x, Computed)]

    @property
    def splices(self) -> bool:
        """Whether it takes or makes several polymers, or drops a tail. Any other is a rewrite."""
        sides = self.reactants, self.products
        several = any(len(side.patterns) > 1 for side in sides)
        return several or self.drops_tail

    @property
    def drops_tail(self) -> bool:
        return self.reactants.tails.keys() != self.products.tails.keys()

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
    guard: Expression | None = field(default=None, repr=False)

    def channels(self, index: int) -> Iterator[Channel]:
        yield Channel(index, self.name, False, self.left, self.right, self.forward, self.guard)
        if self.backward is not None:
            yield Channel(index, self.name, True, self.right, self.left, self.backward, self.guard)

    def __str__(self) -> str:
        return f"{self.name}: {self.left} {'<->' if self.backward else '->'} {self.right}"
