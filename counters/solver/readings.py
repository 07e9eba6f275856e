"""Readings and `observe` counts of polymers that are held as runs."""

import numpy as np
from numpy.typing import NDArray

from counters.arrays import Codes, Ints
from counters.engine.automaton import ROOT, advance, found_range
from counters.engine.inspection import (
    INTERMEDIATE,
    RESTING,
    TOO_LARGE,
    Inspection,
    Inspector,
    compile_inspector,
    read_polymer,
)
from counters.engine.jit import kernel, routine, wide
from counters.engine.matcher import copy
from counters.model.model import Model
from counters.model.readings import Script
from counters.solver.runs import codes_of, split, unpack

_LARGEST = 2**60


def inspect_runs(model: Model, packed: Codes, starts: Ints, which: Ints) -> Inspection:
    """Inspect the polymers numbered `which`, of those that `starts` marks out in `packed`."""
    inspector = compile_inspector(model)
    # This inspector's starting memory is also its working memory, so it reads on where it stopped.
    onward = inspector._replace(memory=inspector.memory.copy())
    degree = _degree(model.reader.script)
    status, registers, observed = _inspect(onward, inspector.memory, degree, packed, starts, which)
    if len(large := np.flatnonzero(status == TOO_LARGE)):
        registers = registers.astype(object)
        for row in large:
            codes = codes_of(packed[starts[which[row]] : starts[which[row] + 1]])
            registers[row] = list((model.reader.read(codes.tolist()) or {}).values())
    return Inspection(status != INTERMEDIATE, registers, observed)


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


@kernel
def _inspect(
    inspector: Inspector, blank: Ints, degree: int, packed: Codes, starts: Ints, which: Ints
) -> tuple[Ints, NDArray[np.int64 | np.object_], Ints]:
    status = np.full(len(which), RESTING, np.int8)
    registers = np.zeros((len(which), inspector.registers), np.int64)
    observed = np.zeros((len(which), inspector.observables), np.int64)
    longest = 0
    for number in which:
        longest = max(longest, starts[number + 1] - starts[number])
    scratch, monomer = np.empty(longest, np.int64), np.empty(1, np.uint16)
    history = np.zeros((2, len(blank)), np.int64)
    for row, number in enumerate(which):
        runs = scratch[: unpack(packed[starts[number] : starts[number + 1]], scratch)]
        for run in runs[1:-1]:
            if inspector.unreadable[split(run)[0]]:
                status[row] = INTERMEDIATE
        copy(blank, 0, inspector.memory, 0, len(blank))
        for run in runs[1:-1]:
            if status[row] == RESTING:
                monomer[0], count = split(run)
                status[row] = _read_run(inspector, degree, monomer, count, history)
        if status[row] == RESTING:
            copy(inspector.memory, 0, registers, row * inspector.registers, inspector.registers)
        if inspector.observables:
            _observe(inspector, runs, observed[row])
    return status, registers, observed


@routine
def _read_run(inspector: Inspector, degree: int, monomer: Codes, count: int, history: Ints) -> int:
    """Read `count` copies of a monomer.

    If a polynomial map moves the memory by the same stride more times in a row than its degree, it
    always will, so the rest of the run is one multiplication.
    """
    memory, before, strides, repeats = inspector.memory, history[0], history[1], 0
    for left in range(count - 1, -1, -1):
        copy(memory, 0, before, 0, len(memory) if left else 0)
        if read_polymer(inspector, monomer, memory) == TOO_LARGE:
            return TOO_LARGE
        for at in range(len(memory) if left else 0):
            if strides[at] != memory[at] - before[at]:
                strides[at], repeats = memory[at] - before[at], 0
        repeats += 1
        if left and repeats > degree:
            for at in range(len(memory)):
                if abs(memory[at] + float(left) * strides[at]) > _LARGEST:
                    return TOO_LARGE
                memory[at] += left * strides[at]
            break
    return RESTING


@routine
def _observe(inspector: Inspector, runs: Ints, counts: Ints) -> None:
    automaton, state = inspector.automaton, wide(ROOT)
    for run in runs:
        symbol, left = split(run)
        while left:
            previous, state = state, advance(automaton, state, symbol)
            places = left if state == previous else 1
            first, last = found_range(automaton, state)
            for at in range(first, last):
                counts[automaton.found[at]] += places
            left -= places
