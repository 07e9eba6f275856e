"""From the tree of a condition to a `Condition`, with its terms resolved and its types checked."""

import re
from collections.abc import Callable
from typing import Any

from attrs import evolve

from counters.errors import ModelError, unknown
from counters.language.arithmetic import flatten
from counters.language.nodes import Parsed
from counters.model.conditions import (
    COMPARISONS,
    CONNECTIVES,
    CONSTANT,
    COUNT,
    REGISTER,
    SPECIES,
    Condition,
    Term,
)
from counters.model.expressions import Call, Expression, Name, Step
from counters.model.model import Model
from counters.model.rules import Pattern

_SPELLINGS = {"≤": "<=", "≥": ">=", "≠": "!="}


def build_condition(
    parsed: Parsed, tree: Any, model: Model, build_pattern: Callable[[Any], Pattern]
) -> Condition:
    each, body = tree.children
    terms: dict[str, Term] = {}

    def count(node: Any) -> Name:
        pattern = build_pattern(node.children[1])
        name = f"count {pattern}"
        terms[name] = Term(name, COUNT, pattern)
        return Name(name, parsed.place(node))

    expression = _typed(flatten(parsed, body, count))
    for use in expression.names():
        terms[use.name] = terms.get(use.name) or _term(model, use)
    of_one = each is not None or any(term.kind == REGISTER for term in terms.values())
    return Condition(expression, tuple(terms.values()), of_one, _text(parsed))


def _term(model: Model, use: Name) -> Term:
    """Where names coincide, a register comes first, and then an observable."""
    name, observed = use.name, {each.name: each.pattern for each in model.observables}
    if name in model.reader.registers:
        return Term(name, REGISTER)
    if name in observed:
        return Term(name, COUNT, observed[name])
    if name in model.values:
        return Term(name, SPECIES if name in model.changing_species else CONSTANT)
    known = [*model.reader.registers, *observed, *model.values]
    raise ModelError(unknown("register, observable, species or param", name, known), use.place)


def _text(parsed: Parsed) -> str:
    text = " ".join(" ".join(parsed.statement.code).split())
    return re.sub(r"^claim [^:]*: ?\w+ ?", "", text)


def _typed(expression: Expression) -> Expression:
    """The same with one spelling for each comparison, if truths and numbers are kept apart."""
    steps: list[Step] = []
    truths: list[bool] = []
    for step in expression.steps:
        if not isinstance(step, Call):
            steps.append(step)
            truths.append(False)
            continue
        function = _SPELLINGS.get(step.function, step.function)
        if function == "=":
            raise ModelError("write == to compare", step.place)
        operands, logical = truths[-step.arity :], function in CONNECTIVES
        if logical and not all(operands):
            raise ModelError(
                f"{function} takes comparisons, such as X > 0, not numbers", step.place
            )
        if not logical and any(operands):
            hint = "; write a < b and b < c" if function in COMPARISONS else ""
            raise ModelError(f"{function} takes numbers, not a comparison{hint}", step.place)
        steps.append(evolve(step, function=function))
        truths[-step.arity :] = [logical or function in COMPARISONS]
    if not truths[0]:
        raise ModelError("a condition needs a comparison, such as X > 0", expression.place)
    return evolve(expression, steps=tuple(steps))
