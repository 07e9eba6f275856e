"""Expanding variables, so that a pattern becomes a set of windows, and a rule a set of cases."""

from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import islice, product
from math import prod
from typing import Any

import numpy as np
from attrs import evolve, field, frozen

from counters.model.conditions import operate
from counters.model.expressions import Call, Expression, Name, Number, Step
from counters.model.monomers import Alphabet, Monomer, is_integer
from counters.model.rules import (
    ANY,
    Channel,
    Computed,
    Lookup,
    Pattern,
    entry_name,
    is_variable,
    variables_in,
)

Binding = dict[str, str]
Line = tuple[int, int]  # (a, b) for a * x + b
Domains = dict[str, tuple[str, ...]]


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
    """A channel with a value for each variable: a window for each pattern, and the rate.

    The rate names params and fixed species only.
    """

    before: tuple[Window, ...]
    after: tuple[Window, ...]
    rate: Expression = field(repr=False)
    binding: Binding = field(eq=False, repr=False)


def domains(
    alphabet: Alphabet, monomers: Sequence[Monomer], made: Sequence[Monomer] = ()
) -> Domains:
    """Variable -> the values that it can take. Each `_` is a variable named by its position.

    They are those of the fields of `monomers` in which it stands alone; or else of such fields of
    `made`; or else they solve a field that is linear in it.
    """
    found = plain_domains(alphabet, monomers)
    for name, values in plain_domains(alphabet, made).items():
        found.setdefault(name, values)
    for monomer in (*monomers, *made):
        for each, value in zip(alphabet.kind[monomer.kind].fields, monomer.values, strict=True):
            if isinstance(value, Computed) and len(names := value.expression.variables) == 1:
                line = None if names[0] in found else _as_line(value.expression)
                if line and line[0]:
                    roots = (
                        divmod(int(x) - line[1], line[0]) for x in each.values if is_integer(x)
                    )
                    found[names[0]] = tuple(dict.fromkeys(str(x) for x, rest in roots if not rest))
    return found


def plain_domains(alphabet: Alphabet, monomers: Sequence[Monomer]) -> Domains:
    """For each variable that stands alone in some fields, the values that those share."""
    found: Domains = {}
    for position, monomer in enumerate(monomers):
        for slot, name in enumerate(_slots(position, monomer)):
            if is_variable(name):
                allowed = alphabet.kind[monomer.kind].fields[slot].values
                shared = set(found.get(name, allowed))
                found[name] = tuple(value for value in allowed if value in shared)
    return found


def expansion(alphabet: Alphabet, monomers: Sequence[Monomer], made: Sequence[Monomer] = ()) -> int:
    """At most how many cases the monomers of a pattern or rule stand for, mirror images aside."""
    return prod(map(len, domains(alphabet, monomers, made).values()))


def instances(
    alphabet: Alphabet, monomers: Sequence[Monomer], made: Sequence[Monomer] = ()
) -> Iterator[tuple[Binding, list[int]]]:
    """Every binding that puts no field out of range, and the codes of `monomers` and `made`."""
    choices = domains(alphabet, monomers, made)
    named = (x for each in monomers for value in each.values for x in variables_in(value))
    if not choices.keys() >= set(named):
        return  # a pattern apart from its rule, which alone gives some variable its values
    slots = [(each, _slots(at, each)) for at, each in enumerate((*monomers, *made))]
    for chosen in product(*choices.values()):
        binding, codes = dict(zip(choices, chosen, strict=True)), []
        for monomer, names in slots:
            values = tuple(field_value(name, binding) for name in names)
            code = alphabet.code.get(Monomer(monomer.kind, values, monomer.direction))
            if code is None:
                break
            codes.append(code)
        else:
            yield binding, codes


def field_value(value: str, binding: Mapping[str, str]) -> str:
    """What a written value comes to. If it is not a whole number, no field holds it."""
    if not isinstance(value, Computed):
        return binding.get(value, value)
    number = _evaluated(value.expression, binding)
    if abs(number) < 1e300 and not number % 1:
        return str(int(number))
    return repr(number) if abs(number) < 1e300 else "no finite number"


def ground_pattern(alphabet: Alphabet, pattern: Pattern) -> list[Window]:
    """The distinct windows that a pattern matches."""
    windows = [
        Window(tuple(codes), pattern.open_left, pattern.open_right)
        for _, codes in instances(alphabet, pattern.monomers)
    ]
    if alphabet.achiral:
        windows += [window.mirrored(alphabet) for window in windows]
    return list(dict.fromkeys(windows))


def cases(alphabet: Alphabet, channel: Channel) -> Iterator[Case]:
    """A channel as written, for each binding that is in range and meets the guard."""
    left, right, varies = channel.reactants, channel.products, channel.rate_varies
    for binding, codes in instances(alphabet, left.monomers, right.monomers):
        if channel.guard is None or _evaluated(channel.guard, binding):
            rest = iter(codes)
            before, after = (_windows(side.patterns, rest) for side in (left, right))
            rate = _filled(channel.rate, binding) if varies else channel.rate
            yield Case(before, after, rate, binding)


@lru_cache(maxsize=256)
def distinct_rates(alphabet: Alphabet, channel: Channel) -> dict[Expression, Binding]:
    """The rates of a channel's cases, each with a binding that gives it."""
    found: dict[Expression, Binding] = {}
    for case in cases(alphabet, channel):
        found.setdefault(case.rate, case.binding)
    return found


def describe_binding(binding: Binding) -> str:
    return ", ".join(f"{name} = {value}" for name, value in binding.items() if "." not in name)


def _evaluated(expression: Expression, binding: Mapping[str, str]) -> Any:
    def leaf(step: Number | Name) -> Any:
        if isinstance(step, Number):
            return step.value
        value = binding.get(step.name, step.name)
        return int(value) if is_integer(value) else value

    with np.errstate(all="ignore"):
        return expression.fold(leaf, operate)


def _filled(rate: Expression, binding: Binding) -> Expression:
    steps: list[Step] = []
    for step in rate.steps:
        if isinstance(step, Lookup):
            keys = (field_value(key, binding) for key in step.keys)
            steps.append(Name(entry_name(step.name, keys), step.place))
        elif isinstance(step, Name) and is_variable(step.name):
            value = int(binding[step.name])
            steps += [Number(abs(value), step.place), *[Call("-", 1, step.place)] * (value < 0)]
        else:
            steps.append(step)
    return evolve(rate, steps=tuple(steps))


def _as_line(expression: Expression) -> Line | None:
    """An expression in one variable as (slope, offset), if it is a line over the integers."""

    def leaf(step: Number | Name) -> Line | None:
        if isinstance(step, Name):
            return 1, 0
        return (0, step.value) if isinstance(step.value, int) else None

    def call(function: str, operands: list[Line | None]) -> Line | None:
        return combine_lines(function, *[(0, 0), *operands][-2:])

    return expression.fold(leaf, call)


def combine_lines(function: str, left: Line | None, right: Line | None) -> Line | None:
    """The sum, difference or product of two lines, if that is one."""
    if left is None or right is None:
        return None
    (a, b), (c, d) = left, right
    times = None if a and c else (a * d + b * c, b * d)
    return {"+": (a + c, b + d), "-": (a - c, b - d), "*": times}.get(function)


def _slots(position: int, monomer: Monomer) -> list[str]:
    return [
        f"?{position}.{slot}" if value == ANY else value
        for slot, value in enumerate(monomer.values)
    ]


def _windows(patterns: Sequence[Pattern], codes: Iterator[int]) -> tuple[Window, ...]:
    return tuple(
        Window(tuple(islice(codes, len(each.monomers))), each.open_left, each.open_right)
        for each in patterns
    )
