"""Readings, `observe` counts and profiles of many polymers at once."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from counters.arrays import Bools, Codes, Floats, Ints
from counters.engine.automaton import ROOT, Automaton, advance, build_automaton, found_range
from counters.engine.jit import kernel, raw, routine, wide
from counters.engine.matcher import copy, framed, orient, orient_all
from counters.engine.pool import gather
from counters.model.grounding import ground_pattern
from counters.model.model import Model
from counters.model.monomers import Alphabet
from counters.model.readings import OPERATIONS
from counters.model.rules import Pattern

RESTING, INTERMEDIATE, TOO_LARGE = range(3)

_ADD, _MULTIPLY = (list(OPERATIONS).index(each) for each in "+*")
_LARGEST = 2**61
# Columns of `Inspector.instructions`. The last three are places in the memory.
_OPERATION, _TARGET, _LEFT, _RIGHT = range(4)
_COLUMNS = 4


class Inspector(NamedTuple):
    """A model's `Script` and some patterns, as arrays.

    The instructions of a monomer start at row `starts[code]`. `automaton.found` holds the indices
    of patterns.
    """

    memory: Ints
    starts: Ints
    instructions: Ints
    unreadable: Ints
    registers: int
    fits: bool  # whether every constant fits a machine word
    directions: Ints
    achiral: bool
    automaton: Automaton
    observables: int


class Inspection(NamedTuple):
    """One row for each polymer. `registers` holds Python integers if any is past 61 bits."""

    resting: Bools
    registers: NDArray[np.int64 | np.object_]
    observed: Ints


def pattern_automaton(alphabet: Alphabet, patterns: Sequence[Pattern]) -> Automaton:
    """One whose `found` has the index of each pattern that it finds."""
    windows = [
        (index, window)
        for index, pattern in enumerate(patterns)
        for window in ground_pattern(alphabet, pattern)
    ]
    automaton = build_automaton(alphabet, [window for _, window in windows])
    owners = np.array([index for index, _ in windows], np.int64)
    return automaton._replace(found=owners[automaton.found])


def compile_inspector(model: Model, patterns: Sequence[Pattern] = ()) -> Inspector:
    """One that reads polymers, and counts those patterns."""
    alphabet, script = model.alphabet, model.reader.script
    scripts = [script.instructions.get(code, []) for code in range(alphabet.size)]
    rows = [(list(OPERATIONS).index(name), *rest) for each in scripts for name, *rest in each]
    fits = all(abs(value) <= _LARGEST for value in script.memory)
    return Inspector(
        memory=np.array(script.memory if fits else [0] * len(script.memory), np.int64),
        starts=np.cumsum([0, *map(len, scripts)], dtype=np.int64),
        instructions=np.array(rows, np.int64).reshape(-1, _COLUMNS),
        unreadable=np.array([code in script.unreadable for code in range(alphabet.size)], "u1"),
        registers=len(model.reader.registers),
        fits=fits,
        directions=alphabet.direction,
        achiral=alphabet.achiral,
        automaton=pattern_automaton(alphabet, patterns),
        observables=len(patterns),
    )


def inspect(
    model: Model, inspector: Inspector, codes: Codes, starts: Ints, which: Ints
) -> Inspection:
    """Inspect the polymers numbered `which`, of those that `starts` marks out in `codes`."""
    status, registers, observed = _inspect(inspector, codes, starts, which.astype(np.int64))
    large = np.flatnonzero(status == TOO_LARGE)
    if len(large):
        registers = registers.astype(object)
        for row in large:
            polymer = model.alphabet.canonical(codes[starts[which[row]] : starts[which[row] + 1]])
            registers[row] = list((model.reader.read(polymer.tolist()) or {}).values())
    return Inspection(status != INTERMEDIATE, registers, observed)


def profile_sums(
    alphabet: Alphabet, pattern: Pattern, codes: Codes, starts: Ints, which: Ints, weights: Floats
) -> Floats:
    """The weighted number of matches that start at each monomer, over the polymers `which`.

    There is a sum for each place at which the pattern fits the longest polymer. Achiral polymers
    lie the way round that they are read.
    """
    windows, width = ground_pattern(alphabet, pattern), len(pattern.monomers)
    codes, starts = gather(codes, starts, which.astype(np.int64))
    if alphabet.achiral:
        orient_all(alphabet.direction, codes, starts)
    spans = np.array([width + (not each.open_right) for each in windows], np.int64)
    sums = np.zeros(max(int(np.diff(starts).max(initial=0)) - width + 1, 0))
    _add_matches(build_automaton(alphabet, windows), spans, codes, starts, weights, sums)
    return sums


@kernel
def _add_matches(
    automaton: Automaton, spans: Ints, codes: Codes, starts: Ints, weights: Floats, sums: Floats
) -> None:
    for number, weight in enumerate(weights):
        polymer, state = codes[starts[number] : starts[number + 1]], wide(ROOT)
        for position in range(len(polymer) + 2):
            state = advance(automaton, state, framed(automaton, polymer, position))
            first, last = found_range(automaton, state)
            for at in range(first, last):
                sums[position - spans[automaton.found[at]]] += weight


@routine
def read_polymer(inspector: Inspector, codes: Codes, memory: Ints) -> int:
    """Read a polymer in canonical orientation. If RESTING, `memory` starts with its registers.

    `memory` is as long as `inspector.memory`. For TOO_LARGE, ask `Model.read`.
    """
    for code in codes:
        if raw(inspector.unreadable)[code]:
            return INTERMEDIATE
    if not inspector.fits:
        return TOO_LARGE
    copy(inspector.memory, 0, memory, 0, len(memory))
    words, rows = raw(memory), raw(inspector.instructions)
    for code in codes:
        for row in range(raw(inspector.starts)[code], raw(inspector.starts)[code + 1]):
            at = _COLUMNS * row
            operation = rows[at + _OPERATION]
            left, right = words[rows[at + _LEFT]], words[rows[at + _RIGHT]]
            if operation == _MULTIPLY:
                if abs(float(left) * float(right)) > _LARGEST:
                    return TOO_LARGE
                value = left * right
            else:
                value = left + right if operation == _ADD else left - right
            if abs(value) > _LARGEST:
                return TOO_LARGE
            words[rows[at + _TARGET]] = value
    return RESTING


@kernel
def _inspect(
    inspector: Inspector, codes: Codes, starts: Ints, which: Ints
) -> tuple[Ints, NDArray[np.int64 | np.object_], Ints]:
    status = np.empty(len(which), np.int8)
    registers = np.zeros((len(which), inspector.registers), np.int64)
    observed = np.zeros((len(which), inspector.observables), np.int64)
    memory = np.empty(len(inspector.memory), np.int64)
    longest = 0
    for number in which:
        longest = max(longest, starts[number + 1] - starts[number])
    scratch = np.empty(longest, np.uint16)
    automaton = inspector.automaton
    for row, number in enumerate(which):
        polymer = scratch[: starts[number + 1] - starts[number]]
        copy(codes, starts[number], polymer, 0, len(polymer))
        if inspector.achiral:
            orient(inspector.directions, polymer)
        status[row] = read_polymer(inspector, polymer, memory)
        if status[row] == RESTING:
            copy(memory, 0, registers, row * inspector.registers, inspector.registers)
        state = wide(ROOT)
        for position in range(len(polymer) + 2 if inspector.observables else 0):
            state = advance(automaton, state, framed(automaton, polymer, position))
            first, last = found_range(automaton, state)
            for at in range(first, last):
                observed[row, automaton.found[at]] += 1
    return status, registers, observed
