"""Reading integers off a polymer, exactly and at any size."""

import operator
from collections.abc import Iterable
from functools import cached_property
from typing import Any

from attrs import field, frozen

from counters import limits
from counters.errors import LimitError
from counters.model.expressions import Expression, Name, Number
from counters.model.grounding import combine_lines, instances
from counters.model.monomers import Alphabet, Monomer
from counters.model.rules import is_variable

OPERATIONS = {"+": operator.add, "-": operator.sub, "*": operator.mul}

_LARGEST_STEP = 2**24  # so that the steps of any population add up exactly in a float

# memory[target] = memory[left] <operation> memory[right], as (operation, target, left, right).
Instruction = tuple[str, int, int, int]


@frozen
class Read:
    """A `read` line. With `none`, a polymer that holds such a monomer has no reading."""

    monomer: Monomer
    assignments: tuple[tuple[str, Expression], ...]
    none: bool


@frozen
class Script:
    """The `read` lines as straight-line code for each monomer.

    `memory` holds the starting values: first the registers, then constants and temporaries.
    """

    memory: tuple[int, ...]
    instructions: dict[int, list[Instruction]]
    unreadable: frozenset[int]


@frozen
class Reader:
    """A model's `read` lines."""

    alphabet: Alphabet = field(repr=False)
    lines: tuple[Read, ...]

    @cached_property
    def registers(self) -> tuple[str, ...]:
        """The reported registers. They come first in a script's memory."""
        return tuple(name for name in self.assigned if not name.startswith("_"))

    @cached_property
    def assigned(self) -> tuple[str, ...]:
        """All the registers, in the order of a script's memory."""
        names = dict.fromkeys(name for line in self.lines for name, _ in line.assignments)
        return tuple(sorted(names, key=lambda name: name.startswith("_")))

    @cached_property
    def script(self) -> Script:
        writer = _ScriptWriter(self.assigned)
        instructions: dict[int, list[Instruction]] = {}
        unreadable = set()
        for line in self.lines:
            for binding, [code] in instances(self.alphabet, [line.monomer]):
                if line.none:
                    unreadable.add(code)
                for name, value in line.assignments:
                    instructions.setdefault(code, []).extend(writer.assign(name, value, binding))
        return Script(tuple(writer.memory), instructions, frozenset(unreadable))

    def increments(self, name: str) -> dict[int, int] | None:
        """Code -> what it adds to a register, if that is all it does, whichever way it points."""
        script, own, steps = self.script, self.assigned.index(name), {}
        for code, instructions in script.instructions.items():
            # Each word as (a, b) where it is a * register + b, or else None.
            forms: list[Any] = [(0, value) for value in script.memory]
            forms[: len(self.assigned)] = [None] * len(self.assigned)
            forms[own] = 1, 0
            for operation, target, left, right in instructions:
                forms[target] = combine_lines(operation, forms[left], forms[right])
            if forms[own] is None or forms[own][0] != 1 or abs(forms[own][1]) > _LARGEST_STEP:
                return None
            steps[code] = forms[own][1]
        turned = self.alphabet.mirror(list(steps)).tolist()[::-1] if self.alphabet.achiral else []
        even = all(steps.get(a, 0) == step for a, step in zip(turned, steps.values(), strict=False))
        return {code: step for code, step in steps.items() if step} if even else None

    def read(self, codes: Iterable[int]) -> dict[str, int] | None:
        """The reading of a polymer in canonical orientation, or None for an intermediate."""
        script, codes = self.script, list(codes)
        if not script.unreadable.isdisjoint(codes):
            return None
        memory = list(script.memory)
        for code in codes:
            for operation, target, left, right in script.instructions.get(code, ()):
                memory[target] = OPERATIONS[operation](memory[left], memory[right])
                if memory[target].bit_length() > limits.REGISTER_BITS:
                    raise LimitError(f"a reading passed the limit of {limits.REGISTER_BITS:,} bits")
        return dict(zip(self.registers, memory, strict=False))


class _ScriptWriter:
    def __init__(self, registers: tuple[str, ...]) -> None:
        self.memory = [0] * len(registers)
        self._addresses: dict[object, int] = {name: at for at, name in enumerate(registers)}

    def _address(self, key: object, value: int = 0) -> int:
        if key not in self._addresses:
            self._addresses[key] = len(self.memory)
            self.memory.append(value)
        return self._addresses[key]

    def _constant(self, value: int) -> int:
        return self._address(value, value)

    def assign(self, name: str, value: Expression, binding: dict[str, str]) -> list[Instruction]:
        code: list[Instruction] = []

        def leaf(step: Number | Name) -> int:
            if isinstance(step, Number):
                return self._constant(int(step.value))
            if is_variable(step.name):
                return self._constant(int(binding[step.name]))
            return self._address(step.name)

        def call(operation: str, operands: list[int]) -> int:
            left, right = operands if len(operands) == 2 else (self._constant(0), operands[0])
            code.append((operation, self._address(("temporary", len(code))), left, right))
            return code[-1][1]

        result = value.fold(leaf, call)
        operation, _, left, right = code.pop() if code else ("+", 0, result, self._constant(0))
        return [*code, (operation, self._address(name), left, right)]
