"""Formulas as code for a stack machine, so that a kernel can evaluate them after every event."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from counters.arrays import Floats, Ints
from counters.engine.jit import inline, raw, routine, short_loop, wide
from counters.model.conditions import EXACT, as_float
from counters.model.expressions import WHOLE_PARTS, Call, Expression, Name

NUMBER, TALLY, SPECIES = range(3)  # the operations that push a value
_UNARY: tuple[str, ...] = ("-", "not", "abs", "sqrt", *WHOLE_PARTS, "exp", "log", "tanh")
_UNARY += ("atanh", "log10", "log2", "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh")
_NEGATE, _NOT, _ABS, _SQRT, _FLOOR, _CEIL, _ROUND, _EXP, _LOG, _TANH, _ATANH = range(3, 14)
_LOG10, _LOG2, _SIN, _COS, _TAN, _ASIN, _ACOS, _ATAN, _SINH, _COSH = range(14, 24)
_BINARY = ("+", "-", "==", "!=", "<", "<=", ">", ">=", "and", "or", "*", "/", "^", "min", "max")
_ADD, _SUBTRACT, _EQUAL, _UNEQUAL, _LESS, _AT_MOST, _MORE, _AT_LEAST = range(24, 32)
_AND, _OR, _MULTIPLY, _DIVIDE, _POWER, _MIN, _MAX = range(32, 39)
_CLOSE = 1e-6  # two rounded integers this near each other leave their difference in doubt
_TIE = 1e-9  # of the largest value met: rounded numbers this close might compare either way
# How far a value can be trusted. NEAR_TIE: it compared nearly equal numbers that a function had
# rounded. LOST_DIGITS: it compared or subtracted nearly equal integers too large for a float.
SURE, NEAR_TIE, LOST_DIGITS = range(3)

Source = tuple[int, float]  # an operation that pushes, and its number or column


class Formulas(NamedTuple):
    """Formula f has the `operations` and `operands` from `starts[f]`, in postfix order."""

    starts: Ints
    operations: Ints
    operands: Floats
    stack: Floats


def compile_formulas(formulas: Sequence[tuple[Expression, Mapping[str, Source]]]) -> Formulas:
    """Each expression comes with the source of each of its names."""
    code: list[Source] = []
    starts = [0]
    for expression, sources in formulas:
        for step in expression.steps:
            if isinstance(step, Name):
                code.append(sources[step.name])
            elif not isinstance(step, Call):
                code.append((NUMBER, as_float(step.value)))
            elif step.arity == 1:
                code.append((_NEGATE + _UNARY.index(step.function), 0))
            else:
                code += [(_ADD + _BINARY.index(step.function), 0)] * (step.arity - 1)
        starts.append(len(code))
    operations, operands = np.reshape(np.array(code, float), (-1, 2)).T
    return Formulas(
        np.array(starts, np.int64), operations.astype(np.int64), operands.copy(), operands.copy()
    )


@routine
def evaluate(formulas: Formulas, which: int, tallies: Floats, species: Ints) -> tuple[float, int]:
    """The value, and how far it can be trusted."""
    stack, top, doubt, largest, rounded = raw(formulas.stack), wide(-1), wide(SURE), 0.0, False
    for at in range(raw(formulas.starts)[which], raw(formulas.starts)[which + 1]):
        short_loop()
        operation, operand = raw(formulas.operations)[at], raw(formulas.operands)[at]
        if operation <= SPECIES:
            top += 1
            if operation == NUMBER:
                stack[top] = operand
            elif operation == TALLY:
                stack[top] = raw(tallies)[int(operand)]
            else:
                stack[top] = raw(species)[int(operand)]
        elif operation < _ADD:
            if rounded and _FLOOR <= operation <= _ROUND:
                past = (stack[top] + (0.5 if operation == _ROUND else 0.0)) % 1
                doubt = max(doubt, NEAR_TIE * (not min(past, 1 - past) > _TIE * largest))
            stack[top] = _unary(operation, stack[top])
            rounded |= operation >= _EXP
        else:
            top -= 1
            x, y = stack[top], stack[top + 1]
            if operation <= _AT_LEAST and (rounded or largest >= EXACT):
                gap = abs(x + y if operation == _ADD else x - y)
                if abs(x) >= EXACT and gap < _CLOSE * abs(x):
                    doubt = LOST_DIGITS
                elif operation >= _EQUAL and not gap > _TIE * largest:
                    doubt = max(doubt, NEAR_TIE)
            stack[top] = _binary(operation, x, y)
            rounded |= operation == _POWER
        largest = max(largest, abs(stack[top]))
    return stack[0], doubt


@inline
def _unary(operation: int, x: float) -> float:
    if operation == _NEGATE:
        return -x
    if operation == _NOT:
        return 1.0 if x == 0 else 0.0
    if operation == _ABS:
        return abs(x)
    if operation == _SQRT:
        return np.sqrt(x)
    return _function(operation, x)


@routine
def _function(operation: int, x: float) -> float:
    if operation == _FLOOR:
        return np.floor(x)
    if operation == _CEIL:
        return np.ceil(x)
    if operation == _ROUND:
        return np.copysign(np.floor(abs(x)) + (1.0 if abs(x) % 1 >= 0.5 else 0.0), x)
    if operation == _EXP:
        return np.exp(x)
    if operation == _LOG:
        return np.log(x)
    if operation == _TANH:
        return np.tanh(x)
    if operation == _ATANH:
        return np.arctanh(x)
    if operation == _LOG10:
        return np.log10(x)
    if operation == _LOG2:
        return np.log2(x)
    if operation == _SIN:
        return np.sin(x)
    if operation == _COS:
        return np.cos(x)
    if operation == _TAN:
        return np.tan(x)
    if operation == _ASIN:
        return np.arcsin(x)
    if operation == _ACOS:
        return np.arccos(x)
    if operation == _ATAN:
        return np.arctan(x)
    return np.sinh(x) if operation == _SINH else np.cosh(x)


@inline
def _binary(operation: int, x: float, y: float) -> float:
    if operation == _ADD:
        return x + y
    if operation == _SUBTRACT:
        return x - y
    if operation == _EQUAL:
        return 1.0 if x == y else 0.0
    if operation == _UNEQUAL:
        return 1.0 if x != y else 0.0
    if operation == _LESS:
        return 1.0 if x < y else 0.0
    if operation == _AT_MOST:
        return 1.0 if x <= y else 0.0
    if operation == _MORE:
        return 1.0 if x > y else 0.0
    if operation == _AT_LEAST:
        return 1.0 if x >= y else 0.0
    if operation == _AND:
        return 1.0 if x != 0 and y != 0 else 0.0
    if operation == _OR:
        return 1.0 if x != 0 or y != 0 else 0.0
    if operation == _MULTIPLY:
        return x * y
    if operation == _DIVIDE:
        return x / y
    if operation == _POWER:
        return x**y
    return np.minimum(x, y) if operation == _MIN else np.maximum(x, y)
