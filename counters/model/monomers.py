"""Kinds of monomer, and how one monomer is packed into a small integer.

A kind owns an aligned block of codes, so the high bits of a code give the kind. Below them come the
fields, first field highest, each in as many bits as its values need. A directed kind keeps its
direction in bit 0, which is set when it points left.
"""

import re
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import product

import numpy as np
from attrs import field, frozen

from counters import limits
from counters.arrays import Codes, Ints
from counters.errors import ModelError, Place

RIGHT, UNDIRECTED, LEFT = 1, 0, -1


def is_integer(value: str) -> bool:
    return re.fullmatch(r"-?[0-9]{1,300}", value) is not None


@frozen
class Field:
    """A `ranged` field was written as `low..high`, and a `movable` one with a param in an end."""

    name: str
    values: tuple[str, ...]
    ranged: bool = field(default=False, eq=False, repr=False)
    movable: bool = field(default=False, eq=False, repr=False)

    @property
    def bits(self) -> int:
        return (len(self.values) - 1).bit_length()


@frozen
class MonomerKind:
    name: str
    fields: tuple[Field, ...]
    directed: bool
    place: Place = field(eq=False, repr=False)

    @property
    def bits(self) -> int:
        return sum(each.bits for each in self.fields) + self.directed

    @property
    def directions(self) -> tuple[int, ...]:
        return (RIGHT, LEFT) if self.directed else (UNDIRECTED,)


@frozen
class Monomer:
    """One monomer, or in a pattern a set of them: a value may be `?name`, `_` or computed."""

    kind: str
    values: tuple[str, ...] = ()
    direction: int = UNDIRECTED

    def __str__(self) -> str:
        body = f"{self.kind}({','.join(self.values)})" if self.values else self.kind
        return {RIGHT: f"{body}>", LEFT: f"<{body}", UNDIRECTED: body}[self.direction]


@frozen
class Alphabet:
    """A model's monomers and their codes."""

    kinds: tuple[MonomerKind, ...]
    achiral: bool = False

    @cached_property
    def kind(self) -> dict[str, MonomerKind]:
        return {kind.name: kind for kind in self.kinds}

    @cached_property
    def monomer(self) -> dict[int, Monomer]:
        """Code -> monomer. Alignment leaves some codes unused."""
        monomers: dict[int, Monomer] = {}
        end = 0
        for kind in self.kinds:
            block = 1 << kind.bits
            base = -(-end // block) * block
            end = base + block
            if end > limits.MONOMER_CODES:
                message = f"too many different monomers: the limit is {limits.MONOMER_CODES:,}"
                raise ModelError(message, kind.place)
            monomers.update((base | bits, monomer) for bits, monomer in _variants(kind))
        return monomers

    @cached_property
    def code(self) -> dict[Monomer, int]:
        return {monomer: code for code, monomer in self.monomer.items()}

    @cached_property
    def size(self) -> int:
        """One more than the largest code."""
        return max(self.monomer, default=-1) + 1

    @cached_property
    def text(self) -> dict[int, str]:
        return {code: str(monomer) for code, monomer in self.monomer.items()}

    @cached_property
    def direction(self) -> Ints:
        """Code -> RIGHT, LEFT or UNDIRECTED."""
        directions = np.zeros(self.size, np.int8)
        directions[list(self.monomer)] = [each.direction for each in self.monomer.values()]
        return directions

    def mirror(self, codes: Codes | Sequence[int]) -> Codes:
        """The order reversed, and directed monomers turned."""
        reverse = np.asarray(codes, np.uint16)[::-1]
        return reverse ^ (self.direction[reverse] != UNDIRECTED)

    def canonical(self, codes: Codes) -> Codes:
        """The orientation in which a polymer is read and written.

        If the model is achiral, that is the one whose first directed monomer points right; when
        both or neither do, the one with the smaller codes first.
        """
        if not self.achiral or not len(codes):
            return codes
        mirror = self.mirror(codes)
        directions = self.direction[codes]
        pointing = directions[directions != UNDIRECTED]
        if len(pointing) and pointing[0] == pointing[-1]:
            return codes if pointing[0] == RIGHT else mirror
        first = np.argmax(codes != mirror)
        return codes if codes[first] <= mirror[first] else mirror


def _variants(kind: MonomerKind) -> Iterator[tuple[int, Monomer]]:
    for choice in product(*(enumerate(each.values) for each in kind.fields)):
        bits = 0
        for each, (index, _) in zip(kind.fields, choice, strict=True):
            bits = bits << each.bits | index
        values = tuple(value for _, value in choice)
        for direction in kind.directions:
            yield bits << kind.directed | (direction == LEFT), Monomer(kind.name, values, direction)
