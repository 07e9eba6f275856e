"""The params that fix the shape of a model, whose values are needed while it is built."""

from collections.abc import Collection, Iterable, Mapping

from attrs import evolve

from counters.errors import ModelError
from counters.language.arithmetic import require_constants
from counters.model.declarations import Param, Species, nearest_whole, shown
from counters.model.expressions import Expression, Name, Number, Step
from counters.model.rules import is_variable
from counters.model.values import evaluate_some, given


class Shape:
    """Puts values in place of params. `used` holds each one that it was asked for."""

    def __init__(
        self, declarations: Iterable[Param | Species], overrides: Mapping[str, float]
    ) -> None:
        self.declared = {each.name: each for each in declarations}
        self.finite = {
            name for name, x in self.declared.items() if isinstance(x, Species) and not x.fixed
        }
        self.used: dict[str, float] = {}
        self._overrides = overrides

    def filled(self, expression: Expression, kept: Collection[int] = ()) -> Expression:
        """With no names but variables, and those at the steps `kept`."""
        steps = (x if at in kept else self._step(x) for at, x in enumerate(expression.steps))
        return evolve(expression, steps=tuple(steps))

    def integer(self, expression: Expression, what: str) -> int:
        require_constants(expression.names(), self.declared, self.finite)
        value = self.filled(expression).evaluate({})
        size = nearest_whole(abs(value))
        if size is None:
            message = f"{what} must be a whole number, not {shown(value)}"
            raise ModelError(message + self.given(), expression.place)
        return -size if value < 0 else size

    def given(self) -> str:
        return given({name: self.used[name] for name in self._overrides if name in self.used})

    def _step(self, step: Step) -> Step:
        if not isinstance(step, Name) or is_variable(step.name):
            return step
        name = step.name
        if name not in self.used:
            require_constants([step], self.declared, self.finite)
            self.used[name] = evaluate_some(self.declared, self._overrides, [name])[name]
        value = self.used[name]
        size = nearest_whole(abs(value))
        return Number(value if size is None else -size if value < 0 else size, step.place)
