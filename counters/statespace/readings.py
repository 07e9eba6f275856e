"""Readings and `observe` counts of polymers that are held as runs."""

from typing import NamedTuple

import numpy as np

from counters.arrays import Codes, Ints
from counters.engine.automaton import ROOT, Automaton, advance, found_range
from counters.engine.inspection import (
    INTERMEDIATE,
    RESTING,
    TOO_LARGE,
    Inspector,
    compile_inspector,
    read_polymer,
)
from counters.engine.jit import kernel, raw, routine, wide
from counters.engine.matcher import copy
from counters.model.model import Model
from counters.model.readings import Script
from counters.statespace.runs import split, unpack

_LARGEST = 2**60


class Readings(NamedTuple):
    """`statuses` and `registers` have a row for each polymer, filled in by `read_runs`.

    The inspector's starting memory is also its working memory, so it reads on where it stopped;
    `blank` is the true start. The last three are scratch.
    """

    inspector: Inspector
    blank: Ints
    degree: int
    statuses: Ints
    registers: Ints
    monomer: Codes
    before: Ints
    strides: Ints


def empty_readings(model: Model, polymers: int) -> Readings:
    inspector = compile_inspector(model)
    return Readings(
        inspector._replace(memory=inspector.memory.copy()),
        inspector.memory,
        _degree(model.reader.script),
        np.empty(polymers, np.int8),
        np.zeros((polymers, inspector.registers), np.int64),
        np.empty(1, np.uint16),
        np.zeros_like(inspector.memory),
        np.zeros_like(inspector.memory),
    )


def _degree(script: Script) -> int:
    """Reading one monomer is a polynomial map of the memory. This bounds its degree."""
    written = {target for each in script.instructions.values() for _, target, _, _ in each}
    highest = 1
    for instructions in script.instructions.values():
        degrees: dict[int, int] = {}
        for operation, target, *operands in instructions:
            both = [degrees.get(each, int(each in written)) for each in operands]
            degrees[target] = min(sum(both) if operation == "*" else max(both), 2**62)
        highest = max(highest, *degrees.values(), 1)
    return highest


@routine
def read_runs(readings: Readings, polymer: int, runs: Ints) -> int:
    """Fill in a polymer's row, and return how many monomers had to be read.

    If a polynomial map moves the memory by the same stride more times in a row than its degree, it
    always will, so the rest of a run is one multiplication.
    """
    inspector, read = readings.inspector, 0
    memory, before, strides = raw(inspector.memory), raw(readings.before), raw(readings.strides)
    words = len(inspector.memory)
    readings.statuses[polymer] = INTERMEDIATE
    for at in range(1, len(runs) - 1):
        if raw(inspector.unreadable)[split(raw(runs)[at])[0]]:
            return read
    readings.statuses[polymer] = TOO_LARGE
    copy(readings.blank, wide(0), inspector.memory, wide(0), words)
    for at in range(1, len(runs) - 1):
        readings.monomer[0], count = split(raw(runs)[at])
        repeats = 0
        for left in range(count - 1, -1, -1):
            copy(inspector.memory, wide(0), readings.before, wide(0), words if left else 0)
            read += 1
            if read_polymer(inspector, readings.monomer, inspector.memory) == TOO_LARGE:
                return read
            for word in range(words if left else 0):
                if strides[word] != memory[word] - before[word]:
                    strides[word], repeats = memory[word] - before[word], 0
            repeats += 1
            if left and repeats > readings.degree:
                for word in range(words):
                    if abs(memory[word] + float(left) * strides[word]) > _LARGEST:
                        return read
                    memory[word] += left * strides[word]
                break
    readings.statuses[polymer] = RESTING
    for word in range(inspector.registers):
        readings.registers[polymer, word] = memory[word]
    return read


@kernel
def count_windows(automaton: Automaton, columns: int, packed: Codes, starts: Ints) -> Ints:
    """For each packed polymer, how often the automaton finds each of its `columns` patterns."""
    counts, runs = np.zeros((len(starts) - 1, columns), np.int64), np.empty(len(packed), np.int64)
    for row in range(len(counts)):
        size = unpack(packed[starts[row] : starts[row + 1]], runs)
        add_windows(automaton, runs[:size], counts[row])
    return counts


@routine
def add_windows(automaton: Automaton, runs: Ints, counts: Ints) -> None:
    """Add the matches in one polymer to the count of each pattern."""
    state = wide(ROOT)
    for at in range(len(runs)):
        symbol, left = split(raw(runs)[at])
        while left:
            previous, state = state, advance(automaton, state, symbol)
            places = left if state == previous else 1
            first, last = found_range(automaton, state)
            for found in range(first, last):
                counts[automaton.found[found]] += places
            left -= places
