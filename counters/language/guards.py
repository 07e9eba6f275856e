"""From trees to the parts of a rule that name its variables: the guard and the rates."""

from collections.abc import Collection
from typing import Any

from counters.errors import ModelError, unknown
from counters.language.arithmetic import flatten, require_constants
from counters.language.conditions import typed
from counters.language.nodes import Parsed
from counters.language.patterns import require_integers, require_variable, written_value
from counters.language.shape import Shape
from counters.language.tables import Tables
from counters.model.expressions import Call, Expression, Name
from counters.model.grounding import Domains, field_value
from counters.model.monomers import is_integer
from counters.model.rules import Lookup, entry_name, is_variable, variables_in


def build_guard(parsed: Parsed, shape: Shape, choices: Domains, tree: Any) -> Expression:
    """A variable with named values can only be compared, by == or !=, with another or a value."""
    if counted := next(tree.find_data("count"), None):
        raise parsed.error(counted, "a guard is about the fields of its rule, and cannot count")
    guard = typed(flatten(parsed, tree), need_truth=True)
    steps, compared = guard.steps, set[int]()
    for at, step in enumerate(steps):
        if isinstance(step, Name) and is_variable(step.name):
            require_variable(step, choices)
        if isinstance(step, Call) and step.function in ("==", "!="):
            pair = [getattr(x, "name", "") for x in steps[at - 2 : at] if not isinstance(x, Call)]
            for own, other in ((0, 1), (1, 0)) if len(pair) == 2 else ():
                values = choices.get(pair[own], ())
                if not all(map(is_integer, values)):
                    compared.add(at - 2 + own)
                    if pair[other] in values:
                        compared.add(at - 2 + other)
                    elif pair[other] and not is_variable(pair[other]):
                        message = unknown(f"value for {pair[own]},", pair[other], values)
                        raise ModelError(message, steps[at - 2 + other].place)
    rest = (x for at, x in enumerate(steps) if isinstance(x, Name) and at not in compared)
    require_integers((each for each in rest if is_variable(each.name)), choices)
    return shape.filled(guard, compared)


def build_rate(
    parsed: Parsed, shape: Shape, tables: Tables, choices: Domains, tree: Any
) -> Expression:
    def key(argument: Any, values: Collection[str]) -> str:
        if argument.data == "name" and argument.children[0] in values:
            return str(argument.children[0])
        expression = shape.filled(flatten(parsed, argument))
        value = written_value(expression)
        if is_variable(value):
            require_variable(next(expression.names()), choices)
        else:
            require_integers(expression.names(), choices)
        return value

    def lookup(node: Any) -> Name | None:
        if node.data != "call" or node.children[0] not in tables:
            return None
        name, *arguments = node.children
        if len(arguments) != len(tables[name]):
            raise parsed.error(name, f"the table {name} takes one value for each of its fields")
        keys = tuple(map(key, arguments, tables[name]))
        if any(map(variables_in, keys)):
            return Lookup(str(name), parsed.place(name), keys)
        return Name(entry_name(name, (field_value(x, {}) for x in keys)), parsed.place(name))

    rate = flatten(parsed, tree, lookup)
    uses = [use for use in rate.names() if not isinstance(use, Lookup)]
    require_integers((use for use in uses if is_variable(use.name)), choices)
    require_constants((x for x in uses if not is_variable(x.name)), shape.declared, shape.finite)
    return rate
