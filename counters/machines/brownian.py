"""Compiling a reversible machine to rules, which run it as a Brownian computer.

The polymer is the tape without its blank ends, with a `head` monomer just before the square that
it scans. So a configuration has exactly one polymer, which grows and shrinks with the tape in use.
"""

from collections.abc import Iterator
from contextlib import suppress
from itertools import groupby, product

from counters import limits
from counters.errors import LimitError
from counters.machines.machine import Machine
from counters.machines.tape import Configuration
from counters.machines.transitions import ANY, BLANK, Transition

# What a step takes from one side of the head and what it leaves there, each going outwards.
Change = tuple[str, str]

_PREAMBLE = """\
# A reversible Turing machine as a Brownian computer: it makes b net steps in unit time.

param b = 0.1
param p = (1 + b) / 2
param q = (1 - b) / 2
"""


def compile_machine(
    machine: Machine, *, tape: str = "", head: int | None = None, result: str | None = None
) -> str:
    """The text of a rule file in which `machine` steps forwards at rate p and back at rate q.

    `tape` and `head` are as for `Machine.run`. With `result`, the file claims that the machine
    halts, and that whenever it has halted the tape holds `result`.
    """
    machine.require_reversible()
    lines = [
        _PREAMBLE,
        f"monomer cell(symbol: {' '.join(map(_value, machine.symbols))})",
        f"monomer head(state: {' '.join(machine.states)})",
    ]
    for number, transition in enumerate(machine.transitions, 1):
        lines += ["", f"# {transition}"]
        for case, rewrite in enumerate(_rewrites(transition, machine.symbols), 1):
            lines.append(f"rule step{number}_{case}: {rewrite} @ p, q")
    lines += [
        "",
        f"observe halted = count [... head({machine.halt}) ...]",
        f"init 1000 {_polymer(machine.load(tape, head=head).configuration(machine.start))}",
    ]
    if result is not None:
        lines += ["", *_claims(machine, tape, head, result)]
    return "\n".join(lines) + "\n"


def _claims(machine: Machine, tape: str, head: int | None, result: str) -> list[str]:
    """The head may halt anywhere on the result or beside it, or where a run leaves it."""
    squares = machine.load(result, head=0).configuration(machine.halt).tape
    limits.require(len(squares) + 2, limits.PATTERN_WIDTH, "squares and marks in a claimed result")
    heads = set(range(-1, len(squares) + 2)) if squares else {0}
    with suppress(LimitError):
        last = machine.run(tape, head=head).final.head
        heads |= {last} if max(-last + len(squares), last) < limits.PATTERN_WIDTH else set()
    counts = [f"count {_polymer(Configuration(machine.halt, squares, at))}" for at in sorted(heads)]
    return [
        "claim halts: eventually each halted == 1",
        "claim result: always each halted <= " + "\n    + ".join(counts),
    ]


def _rewrites(transition: Transition, symbols: tuple[str, ...]) -> Iterator[str]:
    states = (transition.source, transition.target)
    for on_left, on_right in _changes(transition, symbols):
        for lefts, rights in product(_contexts(on_left, "?x"), _contexts(on_right, "?y")):
            yield " <-> ".join(_pattern(*side) for side in zip(lefts, states, rights, strict=True))


def _changes(transition: Transition, symbols: tuple[str, ...]) -> list[tuple[Change, Change]]:
    """The changes to the left and to the right of the head, for each symbol that it passes."""
    read, write = ("", "") if transition.read == ANY else (transition.read, transition.write)
    if transition.move == "left":
        return [((passed, ""), (read, passed + write)) for passed in symbols]
    if transition.move == "stay":
        return [(("", ""), (read, write))]
    if read:
        return [(("", write), (read, ""))]
    return [(("", passed), (passed, "")) for passed in symbols]


def _contexts(change: Change, variable: str) -> list[list[list[str]]]:
    """A change as the words before and after it. An outer blank is a cell only if more follow."""
    trimmed = tuple(squares.rstrip(BLANK) for squares in change)
    if trimmed == change:
        return [[[*_cells(squares), "..."] for squares in change]]
    inside = [[*_cells(squares), f"cell({variable})", "..."] for squares in change]
    return [inside, [_cells(squares) for squares in trimmed]]


def _polymer(start: Configuration) -> str:
    squares = (BLANK * -start.head + start.tape).ljust(start.head, BLANK)
    at = max(start.head, 0)
    return _pattern(_runs(squares[:at])[::-1], start.state, _runs(squares[at:]))


def _pattern(left: list[str], state: str, right: list[str]) -> str:
    return f"[{' '.join([*reversed(left), f'head({state})', *right])}]"


def _runs(squares: str) -> list[str]:
    runs = [(cell, len(list(run))) for cell, run in groupby(_cells(squares))]
    return [cell if length == 1 else f"{cell}*{length}" for cell, length in runs]


def _cells(squares: str) -> list[str]:
    return [f"cell({_value(symbol)})" for symbol in squares]


def _value(symbol: str) -> str:
    """In a rule, `_` would match anything."""
    return "blank" if symbol == BLANK else symbol
