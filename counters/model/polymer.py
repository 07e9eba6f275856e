"""One polymer: an array of monomer codes."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from attrs import frozen

from counters.arrays import Codes
from counters.model.monomers import Alphabet, Monomer

_SHORTEST_REPEAT = 8  # shorter runs of one monomer are written out


@frozen(init=False, repr=False, eq=False)
class Polymer:
    """A polymer, which equals its mirror image if the model is achiral.

    `canonical` is the way round that it is read. So is `codes`, unless it is `as_given`, as in a
    path. Both are read-only.
    """

    alphabet: Alphabet
    codes: Codes
    canonical: Codes

    def __init__(
        self, alphabet: Alphabet, codes: Codes | Sequence[int], *, as_given: bool = False
    ) -> None:
        given = np.array(codes, np.uint16)
        canonical = alphabet.canonical(given)
        given.flags.writeable = canonical.flags.writeable = False
        self.__attrs_init__(alphabet, given if as_given else canonical, canonical)

    def __len__(self) -> int:
        return len(self.codes)

    def __iter__(self) -> Iterator[Monomer]:
        return (self.alphabet.monomer[code] for code in self.codes.tolist())

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Polymer)
            and np.array_equal(self.canonical, other.canonical)
            and self.alphabet == other.alphabet
        )

    def __hash__(self) -> int:
        return hash(self.canonical.tobytes())

    def __str__(self) -> str:
        """As in a rule file."""
        if not len(self.codes):
            return "[]"
        starts = [0, *(np.flatnonzero(self.codes[1:] != self.codes[:-1]) + 1).tolist()]
        counts = np.diff(starts, append=len(self.codes)).tolist()
        return write_runs(self.alphabet, zip(self.codes[starts].tolist(), counts, strict=True))

    def __repr__(self) -> str:
        return f"Polymer({str(self)!r})"


def write_runs(alphabet: Alphabet, runs: Iterable[tuple[int, int]]) -> str:
    """The text of a polymer, from (code, count) for each run of equal monomers."""
    words = []
    for code, count in runs:
        text = alphabet.text[code]
        words += [f"{text}*{count}"] if count >= _SHORTEST_REPEAT else [text] * count
    return f"[{' '.join(words)}]"
