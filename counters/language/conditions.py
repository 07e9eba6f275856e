"""From the tree of a formula to a `Formula`, with its terms resolved and its types checked."""

import re
from collections.abc import Callable, Iterable, Iterator
from graphlib import CycleError, TopologicalSorter
from typing import Any

from attrs import evolve

from counters import limits
from counters.errors import ModelError
from counters.language.arithmetic import flatten, unknown_term
from counters.language.nodes import Parsed
from counters.model.conditions import (
    COMPARISONS,
    CONNECTIVES,
    CONSTANT,
    COUNT,
    REGISTER,
    SPECIES,
    Condition,
    Derived,
    Formula,
    Term,
)
from counters.model.expressions import Call, Expression, Name, Step
from counters.model.model import Model
from counters.model.rules import Pattern

PatternBuilder = Callable[[Any], Pattern]

_SPELLINGS = {"≤": "<=", "≥": ">=", "≠": "!="}


class Scope:
    """The names that a model's formulas may use. `lines` are its `observe` expressions.

    Where names coincide, a register comes first, and then an observable.
    """

    def __init__(self, model: Model, lines: Iterable[Derived] = ()) -> None:
        self._model = model
        self._counted = {each.name: each.pattern for each in model.observables}
        self._derived = {each.name: each.formula for each in lines or model.derived}

    def condition(self, parsed: Parsed, tree: Any, build_pattern: PatternBuilder) -> Condition:
        each, body = tree.children
        written = written_formula(parsed, body, build_pattern, need_truth=True)
        formula = self._resolved(written)
        return Condition(
            formula.expression, formula.terms, formula.each or each is not None, formula.text
        )

    def derived(self) -> Iterator[Derived]:
        """The lines, with every name resolved."""
        lines = dict(self._derived)
        needs = {
            name: {use.name for use in formula.expression.names() if self._is_derived(use.name)}
            - {name}
            for name, formula in lines.items()
        }
        try:
            order = list(TopologicalSorter(needs).static_order())
        except CycleError as error:
            names = error.args[1]
            message = f"observables are defined in a circle: {' -> '.join(names)}"
            raise ModelError(message, lines[names[0]].expression.place) from None
        for name in order:
            del self._derived[name]  # in its own line, the name is that of a species or param
            formula = self._derived[name] = self._resolved(lines[name])
            if formula.each and (species := formula.names(SPECIES)):
                message = (
                    f"{name} names a register, which is of one molecule, and {species[0]}, which "
                    "is of the whole population. Observe them apart"
                )
                raise ModelError(message, formula.expression.place)
        for name, formula in lines.items():
            yield Derived(name, self._derived[name], formula.expression.place)

    def _is_derived(self, name: str) -> bool:
        return name in self._derived and name not in self._model.reader.registers

    def _resolved(self, formula: Formula) -> Formula:
        """With a term for each name. An observed expression is written out in place."""
        terms, steps = {term.name: term for term in formula.terms}, list[Step]()
        for step in formula.expression.steps:
            if isinstance(step, Name) and self._is_derived(step.name):
                inner = self._derived[step.name]
                steps += inner.expression.steps
                terms |= {term.name: term for term in inner.terms}
                if len(steps) > limits.FORMULA_STEPS:
                    message = f"this is past the limit of {limits.FORMULA_STEPS:,} operations"
                    raise ModelError(message, step.place)
                continue
            if isinstance(step, Name) and step.name not in terms:
                terms[step.name] = self._term(step)
            steps.append(step)
        of_one = any(term.kind == REGISTER for term in terms.values())
        expression = evolve(formula.expression, steps=tuple(steps))
        return Formula(expression, tuple(terms.values()), of_one, formula.text)

    def _term(self, use: Name) -> Term:
        name, model = use.name, self._model
        if name in model.reader.registers:
            return Term(name, REGISTER)
        if name in self._counted:
            return Term(name, COUNT, self._counted[name])
        if name in model.values:
            return Term(name, SPECIES if name in model.changing_species else CONSTANT)
        if any(each.name == name for each in model.profiles):
            raise ModelError(f"{name} is a profile, which is not one number", use.place)
        known = [*model.reader.registers, *self._counted, *self._derived, *model.values]
        message = unknown_term("register, observable, species or param", name, known)
        raise ModelError(message, use.place)


def written_formula(
    parsed: Parsed, tree: Any, build_pattern: PatternBuilder, *, need_truth: bool = False
) -> Formula:
    """A formula that has terms only for its `count [...]`, until a `Scope` resolves the rest."""
    terms: dict[str, Term] = {}

    def count(node: Any) -> Name | None:
        if node.data != "count":
            return None
        pattern = build_pattern(node.children[1])
        name = f"count {pattern}"
        terms[name] = Term(name, COUNT, pattern)
        return Name(name, parsed.place(node))

    expression = typed(flatten(parsed, tree, count), need_truth)
    return Formula(expression, tuple(terms.values()), False, _text(parsed))


def _text(parsed: Parsed) -> str:
    text = " ".join(" ".join(parsed.statement.code).split())
    return re.sub(r"^claim [^:]*: ?\w+ ?|^observe [^=]*= ?", "", text)


def typed(expression: Expression, need_truth: bool) -> Expression:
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
    if need_truth and not truths[0]:
        raise ModelError("a condition needs a comparison, such as X > 0", expression.place)
    return evolve(expression, steps=tuple(steps))
