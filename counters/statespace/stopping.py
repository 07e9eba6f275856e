"""A stop condition within the search, so that nothing beyond a goal is ever explored.

The kernel evaluates it in floats. Where those might differ from `Formula.values`, which is exact
for large integers and rounds functions correctly, it is UNSURE and the search asks that instead.
"""

from typing import NamedTuple

import numpy as np

from counters.arrays import Floats, Ints
from counters.engine.automaton import Automaton
from counters.engine.inspection import INTERMEDIATE, TOO_LARGE, pattern_automaton
from counters.engine.jit import inline, routine, wide
from counters.engine.pool import ENTRIES
from counters.model.conditions import COMPARISONS, EXACT, REGISTER, SPECIES, Condition, as_float
from counters.model.expressions import Call, Number
from counters.model.model import Model
from counters.statespace.expansion import COUNT_BITS, COUNT_MASK
from counters.statespace.moves import NO_POLYMER, Moves
from counters.statespace.readings import add_windows
from counters.statespace.runs import unpack

UNSURE, GOES_ON, STOPS = range(3)
# What stops a state: nothing, its counts, any one of its polymers, or all of them.
_NEVER, _POPULATION, _ANY, _ALL = range(4)
_UNARY = ("-", "abs", "sqrt", "not", "exp", "log", "tanh", "atanh")
_BINARY = ("+", "-", "*", "/", "min", "max", "and", "or", "^", *COMPARISONS)
# A step is one of these and an index: of a value to push, or of a function in the lists above.
_CONSTANT, _SPECIES, _REGISTER, _COUNT, _OF_ONE, _OF_TWO = range(6)
_FIRST_ROUNDED, _POWER = _UNARY.index("exp"), _BINARY.index("^")
_CLOSE = 1e-9  # of the largest value met, within which inexact numbers are not compared


class Stopping(NamedTuple):
    """`counts` has a row for each of the first `counted[0]` polymers, and a column a pattern.

    `told` has the verdicts that the search supplied, by state, and `asked[0]` is the state that
    needs one. If it `freezes`, a polymer that meets the condition has no moves. `stack` is scratch.
    """

    scope: int
    freezes: bool
    reads: bool
    steps: Ints
    constants: Floats
    automaton: Automaton
    counts: Ints
    counted: Ints
    told: Ints
    asked: Ints
    stack: Floats


def compile_stopping(model: Model, until: Condition | None, states: int, polymers: int) -> Stopping:
    patterns = {each.name: each.pattern for each in (until.terms if until else ()) if each.pattern}
    steps, constants = _steps(model, until, list(patterns)) if until else ([], [])
    scope = _NEVER
    if until:
        scope = _ALL if model.stops_molecules(until) else _ANY if until.each else _POPULATION
    return Stopping(
        scope,
        freezes=scope == _ALL and not (until and until.names(SPECIES)),
        reads=bool(until and until.names(REGISTER)),
        steps=np.array(steps, np.int64).reshape(-1, 2),
        constants=np.array(constants, float),
        automaton=pattern_automaton(model.alphabet, list(patterns.values())),
        counts=np.zeros((polymers, len(patterns)), np.int64),
        counted=np.zeros(1, np.int64),
        told=np.zeros(states if until else 0, np.int8),
        asked=np.zeros(1, np.int64),
        stack=np.empty(len(steps)),
    )


def _steps(
    model: Model, until: Condition, patterns: list[str]
) -> tuple[list[tuple[int, int]], list[float]]:
    terms = {name: (_COUNT, at) for at, name in enumerate(patterns)}
    terms |= {name: (_SPECIES, model.changing_species.index(name)) for name in until.names(SPECIES)}
    terms |= {
        name: (_REGISTER, model.reader.registers.index(name)) for name in until.names(REGISTER)
    }
    steps, constants, values = list[tuple[int, int]](), list[float](), model.values
    for step in until.expression.steps:
        if isinstance(step, Call):
            if step.arity > 1:
                steps += [(_OF_TWO, _BINARY.index(step.function))] * (step.arity - 1)
            elif step.function in _UNARY:
                steps.append((_OF_ONE, _UNARY.index(step.function)))
        elif isinstance(step, Number) or step.name not in terms:
            steps.append((_CONSTANT, len(constants)))
            constants.append(
                as_float(step.value if isinstance(step, Number) else values[step.name])
            )
        else:
            steps.append(terms[step.name])
    return steps, constants


@inline
def has_condition(stopping: Stopping) -> bool:
    return stopping.scope != _NEVER


@routine
def verdict_on(stopping: Stopping, moves: Moves, state: int, row: Ints, species: int) -> int:
    """Whether the state with this row STOPS. Those of its polymers that should freeze, do."""
    if stopping.told[state] != UNSURE:
        return wide(stopping.told[state])
    _count_new_polymers(stopping, moves)
    if stopping.scope == _POPULATION:
        return _evaluate(stopping, moves, row, species, wide(NO_POLYMER))
    running = False
    for at in range(species, len(row)):
        polymer = row[at] >> COUNT_BITS
        verdict = _evaluate(stopping, moves, row, species, polymer)
        if verdict == UNSURE or (verdict == STOPS and stopping.scope == _ANY):
            return verdict
        if verdict == STOPS and stopping.freezes:
            moves.firsts[polymer] = moves.lasts[polymer] = 1
        running |= verdict == GOES_ON
    return GOES_ON if running or stopping.scope == _ANY else STOPS


@inline
def _count_new_polymers(stopping: Stopping, moves: Moves) -> None:
    pool, found = moves.polymers, moves.polymers.used[ENTRIES]
    for polymer in range(stopping.counted[0], found if stopping.counts.shape[1] else 0):
        size = unpack(pool.codes[pool.starts[polymer] : pool.starts[polymer + 1]], moves.old)
        add_windows(stopping.automaton, moves.old[:size], stopping.counts[polymer])
    stopping.counted[0] = found


@routine
def _evaluate(stopping: Stopping, moves: Moves, row: Ints, species: int, polymer: int) -> int:
    """The condition, on one polymer of a state, or with NO_POLYMER on them all."""
    if stopping.reads and moves.readings.statuses[polymer] == INTERMEDIATE:
        return GOES_ON
    if stopping.reads and moves.readings.statuses[polymer] == TOO_LARGE:
        return UNSURE
    stack, top, largest, rounded = stopping.stack, -1, 0.0, False
    for step in range(len(stopping.steps)):
        kind, index = stopping.steps[step, 0], stopping.steps[step, 1]
        top += 1 if kind < _OF_ONE else _OF_ONE - kind
        if kind == _CONSTANT:
            stack[top] = stopping.constants[index]
        elif kind == _SPECIES:
            stack[top] = row[index]
        elif kind == _REGISTER:
            stack[top] = moves.readings.registers[polymer, index]
        elif kind == _COUNT and polymer != NO_POLYMER:
            stack[top] = stopping.counts[polymer, index]
        elif kind == _COUNT:
            stack[top] = 0.0
            for at in range(species, len(row)):
                stack[top] += stopping.counts[row[at] >> COUNT_BITS, index] * (row[at] & COUNT_MASK)
        elif kind == _OF_ONE:
            stack[top] = _of_one(index, stack[top])
            rounded |= index >= _FIRST_ROUNDED
        else:
            close = not abs(stack[top] - stack[top + 1]) > _CLOSE * largest
            if index > _POWER and close and (rounded or largest >= EXACT):
                return UNSURE
            stack[top] = _of_two(index, stack[top], stack[top + 1])
            rounded |= index == _POWER
        largest = max(largest, abs(stack[top]))
    return STOPS if stack[0] else GOES_ON


@inline
def _of_one(index: int, x: float) -> float:
    """In the order of _UNARY."""
    if index < _FIRST_ROUNDED:
        return (-x, abs(x), np.sqrt(x), 1.0 * (x == 0))[index]
    return (np.exp(x), np.log(x), np.tanh(x), np.arctanh(x))[index - _FIRST_ROUNDED]


@inline
def _of_two(index: int, x: float, y: float) -> float:
    """In the order of _BINARY."""
    if index == _POWER:
        return x**y
    if index > _POWER:
        return 1.0 * (x == y, x != y, x < y, x <= y, x > y, x >= y)[index - _POWER - 1]
    both, either = 1.0 * (x != 0 and y != 0), 1.0 * (x != 0 or y != 0)
    return (x + y, x - y, x * y, x / y, np.minimum(x, y), np.maximum(x, y), both, either)[index]
