"""Tables: a param for each value of a field, declared in one line."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import product
from math import prod
from typing import Any

from counters import limits
from counters.errors import unknown
from counters.language.arithmetic import flatten
from counters.language.nodes import Parsed
from counters.language.syntax import comma_hint
from counters.model.declarations import Param
from counters.model.expressions import FOLDING_FUNCTIONS, UNARY_FUNCTIONS
from counters.model.monomers import Alphabet, is_integer
from counters.model.rules import ANY, entry_name

Tables = Mapping[str, Sequence[Collection[str]]]  # name -> the values of each index


def is_table(parsed: Parsed) -> bool:
    return bool(parsed.parts[1].data == "indices")


def table_entries(parsed: Parsed, alphabet: Alphabet, room: int) -> Iterator[Param]:
    """At most `room` params. Of the entries that match some values, that with fewest `_` holds."""
    name, indices, *entries = parsed.parts
    if name in UNARY_FUNCTIONS or name in FOLDING_FUNCTIONS:
        raise parsed.error(name, f"{name} is a function, so it cannot be a table")
    axes = [_axis(parsed, alphabet, index) for index in indices.children]
    written = {}
    for entry in entries:
        *keys, tree = entry.children
        if len(keys) != len(axes):
            fields = " ".join(indices.children)
            message = f"an entry of {name} needs one value for each of: {fields}"
            raise parsed.error(entry, message + comma_hint(parsed.statement))
        for key, index, (values, movable) in zip(keys, indices.children, axes, strict=True):
            if key != ANY and key not in values and not (movable and is_integer(key)):
                raise parsed.error(key, unknown(f"value for {index},", str(key), values))
        if tuple(keys) in written:
            raise parsed.error(entry, f"the entry {' '.join(keys)} is listed twice")
        written[tuple(map(str, keys))] = flatten(parsed, tree)
    masks = sorted(dict.fromkeys(tuple(key == ANY for key in keys) for keys in written), key=sum)
    if prod(len(values) for values, _ in axes) > room or len(masks) > limits.PATTERN_WIDTH:
        message = f"this table is past the limit of {limits.TABLE_ENTRIES:,} entries in all"
        raise parsed.error(name, message)
    for chosen in product(*(values for values, _ in axes)):
        tries = (
            tuple(ANY if x else y for x, y in zip(mask, chosen, strict=True)) for mask in masks
        )
        found = next((each for each in tries if each in written), None)
        if found is None:
            rest = " ".join(ANY * len(axes))
            message = (
                f"{name} has no entry for {' '.join(chosen)}; add one, or {rest}: for the rest"
            )
            raise parsed.error(name, message)
        yield Param(entry_name(name, chosen), written[found], parsed.place(name))


def table_axes(parsed: Parsed, alphabet: Alphabet) -> list[dict[str, None]]:
    return [_axis(parsed, alphabet, index)[0] for index in parsed.parts[1].children]


def _axis(parsed: Parsed, alphabet: Alphabet, index: Any) -> tuple[dict[str, None], bool]:
    """The values of the fields with that name, and whether a param could give them others."""
    every = [each for kind in alphabet.kinds for each in kind.fields]
    fields = [each for each in every if each.name == index]
    if not fields:
        raise parsed.error(index, unknown("field", str(index), {x.name: None for x in every}))
    values = dict.fromkeys(value for each in fields for value in each.values)
    return values, any(each.movable for each in fields)
