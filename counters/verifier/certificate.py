"""What a certificate holds, and its form in JSON. Nothing in it is trusted."""

from fractions import Fraction
from typing import Any, NamedTuple

from flint import fmpq, fmpq_mat

from counters.model.monomers import Alphabet
from counters.verifier.words import HEAD, TAIL, Failure, Rewrite, Word

FORMAT = 1
# States of the automaton. TAIL leads to one of the last two, which accept.
START, RESTING, INTERMEDIATE = range(3)

Automaton = list[dict[int, int]]  # for each state, letter -> state
_LONGEST_NUMBER = 1_000


class Role(NamedTuple):
    """Of a rewrite: its direction along a passage, the `move` that it begins from rest, its
    `height` in the bound on growth, and if it is forward the class of its ratio of rates, or None.
    """

    forward: bool
    move: str | None
    height: int
    ratio: int | None


class CounterProof(NamedTuple):
    """`origin` is the polymer of X(0,0), and `weights` are by monomer.

    A word's *label* is the product of the `matrices` of its edges, by (state, letter). That of a
    resting word is (n, k). That of an intermediate is (n, k) where its passage starts, (n, k) where
    it ends, and how many rewrites of each class of ratio have been made on the way.
    """

    origin: Word
    roles: dict[Rewrite, Role]
    weights: dict[int, int]
    matrices: dict[tuple[int, int], fmpq_mat]


class Certificate(NamedTuple):
    automaton: Automaton
    counter: CounterProof | None = None

    def to_dict(self, alphabet: Alphabet) -> dict[str, Any]:
        names = letter_names(alphabet)

        def text(word: Word) -> str:
            return " ".join(names[letter] for letter in word)

        edges = [{names[letter]: to for letter, to in each.items()} for each in self.automaton]
        if self.counter is None:
            return {"format": FORMAT, "automaton": edges, "counter": None}
        origin, roles, weights, matrices = self.counter
        counter = {
            "origin": text(origin),
            "roles": [[*map(text, rewrite), *role] for rewrite, role in roles.items()],
            "weights": {names[letter]: weight for letter, weight in weights.items()},
            "matrices": [
                [state, names[letter], [list(map(str, row)) for row in matrix.tolist()]]
                for (state, letter), matrix in matrices.items()
            ],
        }
        return {"format": FORMAT, "automaton": edges, "counter": counter}

    @classmethod
    def from_dict(cls, data: Any, alphabet: Alphabet) -> "Certificate":
        letters = {name: letter for letter, name in letter_names(alphabet).items()}

        def word(text: str) -> Word:
            return tuple(letters[name] for name in text.split())

        if data["format"] != FORMAT:
            raise Failure("form", f"its format is not {FORMAT}; it may be from a later release")
        edges = [{letters[at]: _whole(to) for at, to in each.items()} for each in data["automaton"]]
        if (counter := data["counter"]) is None:
            return cls(edges)
        roles = {
            Rewrite(word(before), word(after)): Role(
                bool(forward), move, _whole(height), None if ratio is None else _whole(ratio)
            )
            for before, after, forward, move, height, ratio in counter["roles"]
        }
        weights = {letters[name]: _whole(weight) for name, weight in counter["weights"].items()}
        matrices = {
            (state, letters[name]): fmpq_mat([list(map(_rational, row)) for row in rows])
            for state, name, rows in counter["matrices"]
        }
        return cls(edges, CounterProof(word(counter["origin"]), roles, weights, matrices))


def letter_names(alphabet: Alphabet) -> dict[int, str]:
    return {HEAD: "[", TAIL: "]", **alphabet.text}


def _whole(value: Any) -> int:
    if type(value) is not int:
        raise TypeError(f"{value!r} is not a whole number")
    return value


def _rational(text: str) -> fmpq:
    numerator, _, denominator = text[:_LONGEST_NUMBER].partition("/")
    return fmpq(*Fraction(int(numerator), int(denominator or 1)).as_integer_ratio())
