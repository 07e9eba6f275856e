"""A stop condition within the search, so that nothing beyond a goal is ever explored.

The kernel evaluates it in floats. Where those might differ from `Formula.values`, which is exact
for large integers and rounds functions correctly, it is UNSURE and the search asks that instead.
"""

from typing import NamedTuple

import numpy as np

from counters.arrays import Floats, Ints
from counters.engine import formulas as code
from counters.engine.automaton import Automaton
from counters.engine.formulas import SURE, Formulas, Source, compile_formulas, evaluate
from counters.engine.inspection import INTERMEDIATE, TOO_LARGE, pattern_automaton
from counters.engine.jit import inline, routine, wide
from counters.engine.pool import ENTRIES
from counters.model.conditions import CONSTANT, REGISTER, SPECIES, Condition
from counters.model.model import Model
from counters.statespace.expansion import COUNT_BITS, COUNT_MASK
from counters.statespace.moves import NO_POLYMER, Moves
from counters.statespace.readings import add_windows
from counters.statespace.runs import unpack

UNSURE, GOES_ON, STOPS = range(3)
# What stops a state: nothing, its counts, any one of its polymers, or all of them.
_NEVER, _POPULATION, _ANY, _ALL = range(4)


class Stopping(NamedTuple):
    """`counts` has a row for each of the first `counted[0]` polymers, and a column a pattern.

    `told` has the verdicts that the search supplied, by state, and `asked[0]` is the state that
    needs one. If it `freezes`, a polymer that meets the condition has no moves. `tallies` is
    scratch: the counts that the formula reads, and then the registers.
    """

    scope: int
    freezes: bool
    reads: bool
    formula: Formulas
    automaton: Automaton
    counts: Ints
    counted: Ints
    told: Ints
    asked: Ints
    tallies: Floats


def compile_stopping(model: Model, until: Condition | None, states: int, polymers: int) -> Stopping:
    patterns = {each.name: each.pattern for each in (until.terms if until else ()) if each.pattern}
    formulas = [(until.expression, _sources(model, until, list(patterns)))] if until else []
    scope = _NEVER
    if until:
        scope = _ALL if model.stops_molecules(until) else _ANY if until.each else _POPULATION
    return Stopping(
        scope,
        freezes=scope == _ALL and not (until and until.names(SPECIES)),
        reads=bool(until and until.names(REGISTER)),
        formula=compile_formulas(formulas),
        automaton=pattern_automaton(model.alphabet, list(patterns.values())),
        counts=np.zeros((polymers, len(patterns)), np.int64),
        counted=np.zeros(1, np.int64),
        told=np.zeros(states if until else 0, np.int8),
        asked=np.zeros(1, np.int64),
        tallies=np.zeros(len(patterns) + len(model.reader.registers)),
    )


def _sources(model: Model, until: Condition, patterns: list[str]) -> dict[str, Source]:
    tallied = [*patterns, *model.reader.registers]
    sources: dict[str, Source] = {name: (code.TALLY, at) for at, name in enumerate(tallied)}
    for name in until.names(SPECIES):
        sources[name] = code.SPECIES, model.changing_species.index(name)
    return sources | {name: (code.NUMBER, model.values[name]) for name in until.names(CONSTANT)}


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
    tallies, patterns = stopping.tallies, stopping.counts.shape[1]
    for column in range(patterns):
        tallies[column] = 0 if polymer == NO_POLYMER else stopping.counts[polymer, column]
        for at in range(species, len(row) if polymer == NO_POLYMER else 0):
            matches = stopping.counts[row[at] >> COUNT_BITS, column]
            tallies[column] += matches * (row[at] & COUNT_MASK)
    for column in range(patterns, len(tallies) if stopping.reads else 0):
        tallies[column] = moves.readings.registers[polymer, column - patterns]
    truth, doubt = evaluate(stopping.formula, 0, tallies, row)
    return UNSURE if doubt != SURE else STOPS if truth else GOES_ON
