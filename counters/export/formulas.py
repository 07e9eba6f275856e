"""A model's params and rates, written in a target's own arithmetic."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from functools import reduce
from graphlib import TopologicalSorter
from math import isfinite, nan
from typing import NamedTuple

from attrs import frozen

from counters import limits
from counters.errors import ModelError
from counters.export.names import Names
from counters.model.declarations import Param, Species
from counters.model.expressions import UNARY_FUNCTIONS, Call, Expression, Name, Number, Step
from counters.model.model import Model
from counters.model.rules import Channel

_SUM, _PRODUCT, _ATOM = range(3)
_INFIX = {"+": _SUM, "-": _SUM, "*": _PRODUCT, "/": _PRODUCT}


def plain_number(value: float) -> str:
    """Always with a point or an exponent, so that no target divides integers."""
    return repr(value) if value >= 0 else f"({value!r})"


@frozen
class Dialect:
    """How a target writes arithmetic.

    `calls` has a template for each function, for `^` and for `negative`. In it `{0}` and `{1}` are
    the operands, and `{x}` and `{y}` the same in brackets if they need them. An operator without a
    template goes between its operands. No template uses an operand twice, or nested calls would
    blow up. `name` is the template for an identifier.
    """

    calls: Mapping[str, str]
    name: str = "{}"
    number: Callable[[float], str] = plain_number


class _Written(NamedTuple):
    text: str
    binding: int = _ATOM

    def within(self, binding: int) -> str:
        return self.text if self.binding >= binding else f"({self.text})"


class Formulas:
    """Writes the expressions of one model in one dialect. Fixed species become constants."""

    def __init__(self, model: Model, dialect: Dialect, names: Names) -> None:
        self._model, self._dialect, self._names = model, dialect, names
        self._values = model.values
        self._rates: dict[tuple[int, bool, Expression, float, bool], str] = {}
        self.finite = {
            each.name: int(self._values[each.name]) for each in model.species if not each.fixed
        }

    def constants(self) -> Iterator[tuple[str, str]]:
        """(name, formula) for each param and fixed species, after all that it depends on."""
        declared: list[Param | Species] = [*self._model.params, *self._model.species]
        overridden = dict(self._model.overrides)
        expressions = {
            each.name: self._evaluated(each.value, self._values[each.name])
            if each.name in overridden
            else self._portable(each.value)
            for each in declared
            if each.name not in self.finite
        }
        needs = {name: [use.name for use in each.names()] for name, each in expressions.items()}
        for name in TopologicalSorter(needs).static_order():
            yield name, self._write(expressions[name])

    def rate(self, channel: Channel, rate: Expression, ways: float, *, counts: bool = True) -> str:
        """`ways` times the `rate` of a case, times the factors of the species that it takes.

        Without `counts`, the factors of finite species are left to the target.
        """
        key = (channel.rule, channel.backward, rate, ways, counts)
        if key not in self._rates:
            self._rates[key] = self._write(self._propensity(channel, rate, ways, counts))
        return self._rates[key]

    def change(self, channel: Channel) -> dict[str, int]:
        """What the channel does to the finite species."""
        return {name: made for name, made in channel.change.items() if name in self.finite}

    def molecules(self, channel: Channel) -> tuple[list[str], list[str]]:
        """The identifier of each molecule of a finite species that the channel takes, and gives."""
        taken, given = (
            [(self._names(name), many) for name, many in side.species if name in self.finite]
            for side in (channel.reactants, channel.products)
        )
        if max(sum(many for _, many in side) for side in (taken, given)) > limits.EXPORTED_ORDER:
            message = (
                f"rule {channel.name} has over {limits.EXPORTED_ORDER} molecules of finite species "
                "on one side, and a rule-based tool matches each apart; export to sbml or prism"
            )
            raise ModelError(message, channel.rate.place)
        return list(Counter(dict(taken)).elements()), list(Counter(dict(given)).elements())

    def _propensity(
        self, channel: Channel, rate: Expression, ways: float, counts: bool
    ) -> Expression:
        place = rate.place
        times, steps = Call("*", 2, place), list(self._portable(rate).steps)
        if ways != 1:
            steps += [Number(ways, place), times]
        for name, multiplicity in channel.reactants.species:
            species = Name(name, place)
            if name not in self.finite:
                power: list[Step] = [Number(multiplicity, place), Call("^", 2, place)]
                steps += [species, *power, times] if multiplicity > 1 else [species, times]
            elif counts:
                steps += [species, times]
                for taken in range(1, multiplicity):
                    steps += [species, Number(taken, place), Call("-", 2, place), times]
                    steps += [Number(taken + 1, place), Call("/", 2, place)]
        return Expression(tuple(steps), place)

    def _portable(self, expression: Expression) -> Expression:
        """Its value instead, if it passes through an infinity as `min(1, 1 / 0)` does, or
        calls a function that the target lacks."""

        def value(*steps: Step) -> float:
            return Expression(steps, expression.place).evaluate(self._values)

        def call(function: str, operands: list[float]) -> float:
            if function in UNARY_FUNCTIONS and function not in self._dialect.calls:
                return nan
            numbers = [Number(each, expression.place) for each in operands]
            result = value(*numbers, Call(function, len(operands), expression.place))
            return result if isfinite(result) and all(map(isfinite, operands)) else nan

        if isfinite(expression.fold(value, call)):
            return expression
        return self._evaluated(expression, value(*expression.steps))

    def _evaluated(self, expression: Expression, value: float) -> Expression:
        return Expression((Number(value, expression.place),), expression.place)

    def _write(self, expression: Expression) -> str:
        return expression.fold(self._leaf, self._call).text

    def _leaf(self, step: Number | Name) -> _Written:
        if isinstance(step, Number):
            return _Written(self._dialect.number(float(step.value)))
        return _Written(self._dialect.name.format(self._names(step.name)))

    def _call(self, function: str, operands: list[_Written]) -> _Written:
        if len(operands) > 2:
            return reduce(lambda left, right: self._call(function, [left, right]), operands)
        function = "negative" if (function, len(operands)) == ("-", 1) else function
        if template := self._dialect.calls.get(function):
            x, y = operands[0].within(_ATOM), operands[-1].within(_ATOM)
            return _Written(template.format(*(each.text for each in operands), x=x, y=y))
        binding, (left, right) = _INFIX[function], operands
        return _Written(f"{left.within(binding)} {function} {right.within(binding + 1)}", binding)
