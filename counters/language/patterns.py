"""From trees to monomer kinds, monomers and patterns."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from lark import Token, Tree

from counters import limits
from counters.errors import ModelError, unknown
from counters.language.arithmetic import flatten, real_expression
from counters.language.nodes import Parsed
from counters.language.shape import Shape
from counters.model.declarations import whole
from counters.model.expressions import Expression, Name, Number
from counters.model.grounding import Domains, domains, field_value, plain_domains
from counters.model.monomers import (
    LEFT,
    RIGHT,
    UNDIRECTED,
    Alphabet,
    Field,
    Monomer,
    MonomerKind,
    is_integer,
)
from counters.model.rules import ANY, Computed, Pattern, is_variable


def build_kind(parsed: Parsed, shape: Shape) -> MonomerKind:
    name, declared, directed = parsed.parts
    fields = declared.children if declared else []
    _refuse_repeats(parsed, [each.children[0] for each in fields], "field")
    built = tuple(
        _range(parsed, shape, each) if each.data == "range" else _list(parsed, each)
        for each in fields
    )
    return MonomerKind(str(name), built, directed is not None, parsed.place(name))


def _list(parsed: Parsed, tree: Any) -> Field:
    name, *values = tree.children
    _refuse_repeats(parsed, values, "value")
    if ANY in values:
        raise parsed.error(values[values.index(ANY)], "_ matches any value, so it cannot be one")
    return Field(str(name), tuple(map(str, values)))


def _range(parsed: Parsed, shape: Shape, tree: Any) -> Field:
    name, *trees = tree.children
    ends = [flatten(parsed, each) for each in trees]
    low, high = (shape.integer(each, "an end of a range") for each in ends)
    if high < low:
        raise parsed.error(trees[0], f"the range {low:g}..{high:g} is empty{shape.given()}")
    if high - low >= limits.MONOMER_CODES or max(-low, high) > limits.SPECIES_COUNT:
        message = (
            f"the range {low:g}..{high:g} is past the limit of {limits.MONOMER_CODES:,} different "
            f"monomers, or of 2^53 for a value{shape.given()}"
        )
        raise parsed.error(trees[0], message)
    movable = any(any(each.names()) for each in ends)
    return Field(str(name), tuple(map(str, range(low, high + 1))), ranged=True, movable=movable)


def build_monomer(
    parsed: Parsed,
    alphabet: Alphabet,
    shape: Shape,
    unit: Any,
    *,
    need_direction: bool = True,
    in_recipe: bool = False,
) -> Monomer:
    left, name, _, right = unit.children
    if name not in alphabet.kind:
        raise parsed.error(name, unknown("monomer", str(name), alphabet.kind))
    kind = alphabet.kind[name]
    nodes = value_nodes(unit)
    if len(nodes) != len(kind.fields):
        fields = ", ".join(field.name for field in kind.fields)
        has = f"needs one value for each field: {name}({fields})" if fields else "has no fields"
        raise parsed.error(name, f"monomer {name} {has}")
    values = tuple(
        ANY if in_recipe and _is_filled_in(node) else _value(parsed, shape, kind, field, node)
        for field, node in zip(kind.fields, nodes, strict=True)
    )
    if left and right:
        raise parsed.error(left, f"{name} cannot point both ways")
    if (left or right) and not kind.directed:
        raise parsed.error(left or right, f"monomer {name} is not directed, so it cannot point")
    if kind.directed and need_direction and not (left or right):
        body = Monomer(kind.name, values)
        raise parsed.error(name, f"monomer {name} is directed: write {body}> or <{body}")
    direction = LEFT if left else RIGHT if right else UNDIRECTED
    return Monomer(kind.name, values, direction)


def value_nodes(unit: Any) -> list[Any]:
    return unit.children[2].children if unit.children[2] else []


def _is_filled_in(node: Any) -> bool:
    return isinstance(node, Token) and node.type in ("DRAWN", "PATH")


def _value(parsed: Parsed, shape: Shape, kind: MonomerKind, field: Field, node: Any) -> str:
    """A value, `_`, a variable, or `Computed`. So is a constant that the field cannot hold."""
    if _is_filled_in(node):
        raise parsed.error(node, f"{node} can stand only in a polymer to start from")
    place = parsed.place(node)
    if isinstance(node, Token) and (node == ANY or node in field.values):
        return str(node)
    numeric = any(map(is_integer, field.values))
    if not isinstance(node, Token):
        expression = flatten(parsed, node)
    elif numeric and node in shape.declared:
        expression = Expression((Name(str(node), place),), place)
    elif field.movable and is_integer(node):
        expression = Expression((Number(int(node), place),), place)
    else:
        what = f"value for {field.name} of {kind.name},"
        if field.ranged:
            message = f"unknown {what} {node[:60]!r}; it is {field.values[0]}..{field.values[-1]}"
            raise parsed.error(node, message)
        raise parsed.error(node, unknown(what, str(node), field.values))
    value = written_value(shape.filled(expression))
    if not (numeric or is_variable(value)):
        raise parsed.error(node, f"the values of {field.name} of {kind.name} are not numbers")
    constant = None if expression.variables else field_value(value, {})
    return constant if constant is not None and constant in field.values else value


def written_value(expression: Expression) -> str:
    """A variable if the expression is just that, and else `Computed`."""
    if len(expression.steps) == 1 and expression.variables:
        return expression.variables[0]
    return Computed.of(expression)


def build_pattern(
    parsed: Parsed, alphabet: Alphabet, shape: Shape, tree: Any, *, in_rule: bool = False
) -> Pattern:
    bracket, *items = tree.children
    open_left = bool(items) and isinstance(items[0], Token)
    open_right = len(items) > 1 and isinstance(items[-1], Token)
    inner = items[open_left : len(items) - open_right]
    monomers = _spelled_out(parsed, alphabet, shape, inner, bracket)
    if open_left and open_right and not monomers:
        message = "a pattern with ... at both ends must hold at least one monomer"
        raise parsed.error(bracket, message)
    if not in_rule:
        check_variables(parsed, alphabet, monomers, tree)
    left = _tail_number(items[0]) if open_left else ""
    right = _tail_number(items[-1]) if open_right else ""
    if (left or right) and not in_rule:
        raise parsed.error(items[0 if left else -1], "only the tails of a rule take numbers")
    return Pattern(tuple(monomers), open_left, open_right, (left, right))


def _spelled_out(
    parsed: Parsed, alphabet: Alphabet, shape: Shape, items: list[Any], bracket: Token
) -> list[Monomer]:
    monomers: list[Monomer] = []
    for item in items:
        if isinstance(item, Token):
            raise parsed.error(item, "... can stand only at an end of a pattern")
        part, repeat = item.children
        if isinstance(part, Token) or part.data == "choice":
            what = "a file" if isinstance(part, Token) else "a random choice"
            raise parsed.error(part, f"{what} can stand only in a polymer to start from")
        count = 1
        if repeat:
            written = real_expression(parsed, repeat, shape.declared)
            count = whole(shape.filled(written), {}, "a repeat")
        if part.data == "group":
            once = _spelled_out(parsed, alphabet, shape, part.children, bracket)
        else:
            once = [build_monomer(parsed, alphabet, shape, part)]
        if len(monomers) + count * len(once) > limits.PATTERN_WIDTH:
            message = f"this pattern is past the limit of {limits.PATTERN_WIDTH} monomers"
            raise parsed.error(bracket, message)
        monomers += once * count if once else []
    return monomers


def _tail_number(token: Token) -> str:
    digits = token.lstrip(".…⋯")
    return digits.lstrip("0") or digits[:1]


def check_variables(
    parsed: Parsed,
    alphabet: Alphabet,
    monomers: Sequence[Monomer],
    tree: Any,
    other_side: Sequence[Monomer] = (),
) -> None:
    """Each variable must have values, and integers if there is arithmetic on it."""
    for name, values in plain_domains(alphabet, monomers).items():
        if not values:
            token = next(each for each in value_tokens(tree) if each == name)
            raise parsed.error(token, f"{name} stands in fields that have no value in common")
    choices = domains(alphabet, monomers, other_side)
    for value in (x for each in monomers for x in each.values if isinstance(x, Computed)):
        for use in value.expression.names():
            if use.name not in choices:
                message = f"nothing gives {use.name} its values: let it stand alone in some field"
                raise ModelError(message, use.place)
        require_integers(value.expression.names(), choices)


def require_variable(use: Name, choices: Domains) -> None:
    if use.name not in choices:
        named = [name for name in choices if "." not in name]
        raise ModelError(unknown("variable", use.name, named), use.place)


def require_integers(variables: Iterable[Name], choices: Domains) -> None:
    for use in {each.name: each for each in variables}.values():
        require_variable(use, choices)
        if not all(map(is_integer, choices[use.name])):
            raise ModelError(f"the values of {use.name} are not all integers", use.place)


def value_tokens(tree: Tree[Token]) -> Iterator[Token]:
    """The plain values and the variables in the fields under a tree, from left to right."""
    for node in tree.iter_subtrees_topdown():
        if node.data in ("values", "variable"):
            yield from (child for child in node.children if isinstance(child, Token))


def _refuse_repeats(parsed: Parsed, tokens: list[Token], what: str) -> None:
    seen = set()
    for token in tokens:
        if str(token) in seen:
            raise parsed.error(token, f"{what} {token} is listed twice")
        seen.add(str(token))
