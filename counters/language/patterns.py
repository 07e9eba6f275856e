"""From trees to monomer kinds, monomers, patterns and polymers."""

import re
from collections.abc import Collection, Iterator
from typing import Any

from lark import Token, Tree

from counters import limits
from counters.errors import unknown
from counters.language.arithmetic import real_expression
from counters.language.nodes import Parsed
from counters.model.declarations import Recipe, whole
from counters.model.grounding import domains
from counters.model.monomers import LEFT, RIGHT, UNDIRECTED, Alphabet, Field, Monomer, MonomerKind
from counters.model.rules import ANY, Pattern, is_variable


def is_integer(value: str) -> bool:
    return re.fullmatch(r"-?[0-9]{1,300}", value) is not None


def build_kind(parsed: Parsed) -> MonomerKind:
    name, declared, directed = parsed.parts
    fields = [each.children for each in declared.children] if declared else []
    _refuse_repeats(parsed, [each[0] for each in fields], "field")
    for _, *values in fields:
        _refuse_repeats(parsed, values, "value")
        if ANY in values:
            message = "_ matches any value, so it cannot be one"
            raise parsed.error(values[values.index(ANY)], message)
    built = tuple(Field(str(field), tuple(map(str, values))) for field, *values in fields)
    return MonomerKind(str(name), built, directed is not None, parsed.place(name))


def build_monomer(
    parsed: Parsed, alphabet: Alphabet, unit: Any, *, need_direction: bool = True
) -> Monomer:
    left, name, written, right = unit.children
    if name not in alphabet.kind:
        raise parsed.error(name, unknown("monomer", str(name), alphabet.kind))
    kind = alphabet.kind[name]
    values = written.children if written else []
    if len(values) != len(kind.fields):
        fields = ", ".join(field.name for field in kind.fields)
        has = f"needs one value for each field: {name}({fields})" if fields else "has no fields"
        raise parsed.error(name, f"monomer {name} {has}")
    for field, value in zip(kind.fields, values, strict=True):
        if value not in field.values and value != ANY and not is_variable(value):
            message = unknown(f"value for {field.name} of {name},", str(value), field.values)
            raise parsed.error(value, message)
    if left and right:
        raise parsed.error(left, f"{name} cannot point both ways")
    if (left or right) and not kind.directed:
        raise parsed.error(left or right, f"monomer {name} is not directed, so it cannot point")
    if kind.directed and need_direction and not (left or right):
        body = Monomer(kind.name, tuple(values))
        raise parsed.error(name, f"monomer {name} is directed: write {body}> or <{body}")
    direction = LEFT if left else RIGHT if right else UNDIRECTED
    return Monomer(kind.name, tuple(map(str, values)), direction)


def build_pattern(
    parsed: Parsed, alphabet: Alphabet, tree: Any, *, in_rule: bool = False
) -> Pattern:
    bracket, *items = tree.children
    open_left = bool(items) and isinstance(items[0], Token)
    open_right = len(items) > 1 and isinstance(items[-1], Token)
    monomers: list[Monomer] = []
    for item in items[open_left : len(items) - open_right]:
        if isinstance(item, Token):
            raise parsed.error(item, "... can stand only at an end of a pattern")
        unit, repeat = item.children
        count = 1
        if repeat:
            if any(repeat.find_data("name")):
                raise parsed.error(repeat, "a repeat in a pattern must be a plain number")
            count = whole(real_expression(parsed, repeat, ()), {}, "a repeat")
        if len(monomers) + count > limits.PATTERN_WIDTH:
            message = f"this pattern is past the limit of {limits.PATTERN_WIDTH} monomers"
            raise parsed.error(bracket, message)
        monomers += [build_monomer(parsed, alphabet, unit)] * count
    if open_left and open_right and not monomers:
        message = "a pattern with ... at both ends must hold at least one monomer"
        raise parsed.error(bracket, message)
    check_variables(parsed, alphabet, monomers, tree)
    left = _tail_number(items[0]) if open_left else ""
    right = _tail_number(items[-1]) if open_right else ""
    if (left or right) and not in_rule:
        raise parsed.error(items[0 if left else -1], "only the tails of a rule take numbers")
    return Pattern(tuple(monomers), open_left, open_right, (left, right))


def _tail_number(token: Token) -> str:
    digits = token.lstrip(".…⋯")
    return digits.lstrip("0") or digits[:1]


def check_variables(parsed: Parsed, alphabet: Alphabet, monomers: list[Monomer], tree: Any) -> None:
    for name, values in domains(alphabet, monomers).items():
        if not values:
            token = next(each for each in value_tokens(tree) if each == name)
            raise parsed.error(token, f"{name} stands in fields that have no value in common")


def build_recipe(parsed: Parsed, alphabet: Alphabet, tree: Any, known: Collection[str]) -> Recipe:
    bracket, *items = tree.children
    runs = []
    for item in items:
        if isinstance(item, Token):
            raise parsed.error(item, "a polymer must be whole here, without ...")
        unit, repeat = item.children
        for value in value_tokens(unit):
            if value == ANY or is_variable(value):
                raise parsed.error(value, f"a polymer needs a definite value here, not {value}")
        count = real_expression(parsed, repeat, known) if repeat else None
        runs.append((build_monomer(parsed, alphabet, unit), count))
    return Recipe(tuple(runs), parsed.place(bracket))


def value_tokens(tree: Tree[Token]) -> Iterator[Token]:
    """The field values under a tree, from left to right."""
    for node in tree.iter_subtrees_topdown():
        if node.data == "values":
            yield from (child for child in node.children if isinstance(child, Token))


def _refuse_repeats(parsed: Parsed, tokens: list[Token], what: str) -> None:
    seen = set()
    for token in tokens:
        if str(token) in seen:
            raise parsed.error(token, f"{what} {token} is listed twice")
        seen.add(str(token))
