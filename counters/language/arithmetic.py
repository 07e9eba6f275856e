"""From the tree of an expression to an `Expression`, with its names and functions checked."""

import re
from collections.abc import Callable, Collection, Iterable
from math import isinf
from typing import Any

from lark import Token, Tree

from counters.errors import ModelError, comma_advice, unknown
from counters.language.nodes import Parsed
from counters.language.syntax import SUPERSCRIPTS, comma_hint
from counters.model.elementary import power
from counters.model.expressions import (
    FOLDING_FUNCTIONS,
    UNARY_FUNCTIONS,
    Call,
    Expression,
    Name,
    Number,
    Step,
)
from counters.model.readings import OPERATIONS

_SYNONYMS = {"ln": "log", "**": "^"} | {f"arc{each}": f"a{each}" for each in ("sin", "cos", "tan")}
_OTHER_SPELLINGS = {
    "pow": "x ^ y",
    "power": "x ^ y",
    "mod": "x - y * floor(x / y)",
    "ceiling": "ceil",
    "arctanh": "atanh",
}
_SECOND_ARGUMENTS = {
    "log": "; for the logarithm of x to a base b write log(x) / log(b). A decimal takes a point",
    "round": "; for two decimal places write round(100 * x) / 100. A decimal takes a point",
}


def real_expression(
    parsed: Parsed, tree: Tree[Token], known: Collection[str], finite: Collection[str] = ()
) -> Expression:
    """An expression over the names in `known`, less the `finite` species."""
    expression = flatten(parsed, tree)
    require_constants(expression.names(), known, finite)
    return expression


def require_constants(
    uses: Iterable[Name], known: Collection[str], finite: Collection[str]
) -> None:
    for use in uses:
        if use.name in finite:
            message = (
                f"{use.name} is a finite species, whose count changes, so it cannot be used here; "
                "make it a reactant, or use a param"
            )
            raise ModelError(message, use.place)
        if use.name not in known:
            raise ModelError(unknown_term("param or species", use.name, known), use.place)


def unknown_term(kind: str, name: str, known: Collection[str]) -> str:
    """As `unknown`, with no suggestion that would drop a power."""
    base = name.rstrip(SUPERSCRIPTS)
    if base != name and base in known:
        return f"unknown {kind} {name!r}; write the power as {base}^{_plain(name[len(base) :])}"
    if name == "e":
        return f"unknown {kind} 'e'; for Euler's number write exp(1)"
    return unknown(kind, name, known)


def _plain(superscript: str) -> str:
    return superscript.translate(str.maketrans(SUPERSCRIPTS, "0123456789-+"))


def integer_expression(
    parsed: Parsed, tree: Tree[Token], registers: Collection[str], variables: dict[str, bool]
) -> Expression:
    """An expression of a `read` line. `variables` says of each whether its values are integers."""
    expression = flatten(parsed, tree)
    for step in expression.steps:
        if isinstance(step, Call):
            fault = step.function not in OPERATIONS and f"a reading cannot use {step.function}"
        elif isinstance(step, Number):
            fault = isinstance(step.value, float) and "a reading holds integers only"
        elif step.name in variables:
            fault = not variables[step.name] and f"the values of {step.name} are not all integers"
        elif step.name.startswith("?"):
            fault = unknown("variable", step.name, variables)
        else:
            fault = step.name not in registers and unknown("register", step.name, registers)
        if fault:
            raise ModelError(fault, step.place)
    return expression


def number(parsed: Parsed, token: Token) -> int | float:
    base = token.rstrip(SUPERSCRIPTS).replace("_", "")
    exponent = _plain(token[len(token.rstrip(SUPERSCRIPTS)) :])
    value = power(float(base), float(exponent)) if exponent else float(base)
    if isinf(value) or len(token) > 400:
        raise parsed.error(token, "this number is too large")
    return int(base) if base.isdigit() and not exponent else value


def flatten(
    parsed: Parsed, tree: Tree[Token], special: Callable[[Tree[Token]], Name | None] | None = None
) -> Expression:
    """Postfix order, by way of a stack: a long sum is a deep tree. `special` may name a subtree."""
    steps: list[Step] = []
    pending = [tree]
    while pending:
        node = pending.pop()
        if special and (name := special(node)):
            steps.append(name)
            continue
        operands = [child for child in node.children if isinstance(child, Tree)]
        pending += operands
        for token in node.children:
            if isinstance(token, Token) and (step := _step(parsed, node, token, len(operands))):
                steps.append(step)
    return Expression(tuple(reversed(steps)), parsed.place(tree))


def _step(parsed: Parsed, node: Tree[Token], token: Token, arity: int) -> Step | None:
    place = parsed.place(token)
    if node.data == "number":
        return Number(number(parsed, token), place)
    if node.data in ("name", "variable"):
        return Name(str(token), place)
    if node.data == "call":
        _check_call(parsed, token, node.children[1:])
    if (token, arity) == ("+", 1):
        return None
    return Call(_SYNONYMS.get(token, str(token)), arity, place)


def _check_call(parsed: Parsed, function: Token, arguments: list[Any]) -> None:
    if _SYNONYMS.get(function, function) in UNARY_FUNCTIONS:
        if len(arguments) != 1:
            hint = _SECOND_ARGUMENTS.get(function) or comma_hint(parsed.statement)
            raise parsed.error(function, f"{function} takes one argument{hint}")
    elif function not in FOLDING_FUNCTIONS:
        # A function with a name near this one would be another function.
        known = [*UNARY_FUNCTIONS, *FOLDING_FUNCTIONS]
        spelled = function.lower() if function.lower() in (*known, *_SYNONYMS) else None
        spelled = spelled or _OTHER_SPELLINGS.get(function.lower())
        hint = f"write {spelled}" if spelled else f"there are {', '.join(known)}"
        raise parsed.error(function, f"unknown function {function[:60]!r}; {hint}")
    elif len(arguments) < 2:
        raise parsed.error(function, f"{function} takes two or more arguments")
    elif len(arguments) > 2:
        _refuse_decimal_comma(parsed, function, arguments)


def _refuse_decimal_comma(parsed: Parsed, function: Token, arguments: list[Any]) -> None:
    """`min(0,5, x)` parses, but its uneven commas suggest that 0.5 was meant."""
    tight = []
    for argument in arguments[1:]:
        place = parsed.place(argument)
        before, after = place.text[: place.column - 1][-40:], place.text[place.column - 1 :][:40]
        left, right = re.search(r"(?<![\w.])\d+,$", before), re.match(r"\d+", after)
        tight.append(left and right and left.group() + right.group())
    if any(tight) and not all(tight):
        advice = comma_advice(next(each for each in tight if each))
        raise parsed.error(function, f"{advice}, or put a space after the comma")
