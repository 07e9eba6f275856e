"""Expanding variables, so that a pattern becomes a set of windows, and a rule a set of cases."""

from collections.abc import Iterator, Sequence
from itertools import islice, product
from math import prod

from attrs import field, frozen

from counters.model.expressions import Expression
from counters.model.monomers import Alphabet, Monomer
from counters.model.rules import ANY, Channel, Pattern, is_variable


@frozen
class Window:
    """A pattern without variables, as monomer codes."""

    codes: tuple[int, ...]
    open_left: bool
    open_right: bool

    def mirrored(self, alphabet: Alphabet) -> "Window":
        codes = tuple(alphabet.mirror(self.codes).tolist())
        return Window(codes, self.open_right, self.open_left)


@frozen
class Case:
    """A channel with a value for each variable: a window for each pattern, and the rate."""

    before: tuple[Window, ...]
    after: tuple[Window, ...]
    rate: Expression = field(repr=False)


def domains(alphabet: Alphabet, monomers: Sequence[Monomer]) -> dict[str, tuple[str, ...]]:
    """Variable -> the values that it can take. Each `_` is a variable named by its position."""
    found: dict[str, tuple[str, ...]] = {}
    for position, monomer in enumerate(monomers):
        for slot, name in enumerate(_slots(position, monomer)):
            if is_variable(name):
                allowed = alphabet.kind[monomer.kind].fields[slot].values
                shared = set(found.get(name, allowed))
                found[name] = tuple(value for value in allowed if value in shared)
    return found


def expansion(alphabet: Alphabet, monomers: Sequence[Monomer]) -> int:
    """How many cases the monomers of a pattern or a side stand for, mirror images aside."""
    return prod(map(len, domains(alphabet, monomers).values()))


def bindings(alphabet: Alphabet, monomers: Sequence[Monomer]) -> Iterator[dict[str, str]]:
    """Every way to give values to the variables."""
    choices = domains(alphabet, monomers)
    for values in product(*choices.values()):
        yield dict(zip(choices, values, strict=True))


def bind(alphabet: Alphabet, monomers: Sequence[Monomer], binding: dict[str, str]) -> list[int]:
    """The codes of `monomers` under a binding."""
    codes = []
    for position, monomer in enumerate(monomers):
        values = tuple(binding.get(name, name) for name in _slots(position, monomer))
        codes.append(alphabet.code[Monomer(monomer.kind, values, monomer.direction)])
    return codes


def ground_pattern(alphabet: Alphabet, pattern: Pattern) -> list[Window]:
    """The distinct windows that a pattern matches."""
    choices = bindings(alphabet, pattern.monomers)
    windows = [_windows(alphabet, [pattern], binding)[0] for binding in choices]
    if alphabet.achiral:
        windows += [window.mirrored(alphabet) for window in windows]
    return list(dict.fromkeys(windows))


def cases(alphabet: Alphabet, channel: Channel) -> Iterator[Case]:
    """A channel as written, for each way to give values to its variables."""
    left, right = channel.reactants, channel.products
    for binding in bindings(alphabet, left.monomers):
        before, after = (_windows(alphabet, side.patterns, binding) for side in (left, right))
        yield Case(before, after, channel.rate)


def _slots(position: int, monomer: Monomer) -> list[str]:
    return [
        f"?{position}.{slot}" if value == ANY else value
        for slot, value in enumerate(monomer.values)
    ]


def _windows(
    alphabet: Alphabet, patterns: Sequence[Pattern], binding: dict[str, str]
) -> tuple[Window, ...]:
    codes = iter(bind(alphabet, [x for pattern in patterns for x in pattern.monomers], binding))
    return tuple(
        Window(tuple(islice(codes, len(each.monomers))), each.open_left, each.open_right)
        for each in patterns
    )
