"""An Aho-Corasick automaton that finds every window of a set in one pass over a polymer.

The states are the prefixes of the windows. After any text the automaton is in the longest one that
ends that text, and the windows found there are those that end the prefix. Failure links are folded
into a full table, so a symbol costs one look-up and the table has states times symbols cells (Aho
and Corasick, Commun. ACM 18, 333, 1975). A state depends only on as many symbols as the widest
window has, so after an edit a rescan soon meets the old states and can stop.

A polymer is scanned between two extra symbols, its head and its tail, so an anchored end is part of
a window like any monomer. Every single symbol counts as a prefix, so a state also says what the
last symbol was: kernels store states in place of monomers.
"""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from counters import limits
from counters.arrays import Ints
from counters.engine.jit import inline, raw, wide
from counters.model.grounding import Window
from counters.model.monomers import Alphabet

# A state is the offset of its row. The row holds these columns, then the next state by symbol.
SYMBOL, FIRST, LAST, NEXT = 0, 1, 2, 3
ROOT = 0
# Added to `Automaton.head`. The fence closes a tape of many polymers and is in no window.
TAIL, FENCE = 1, 2


class Automaton(NamedTuple):
    """`found[rows[state + FIRST] : rows[state + LAST]]` names the windows that end in a state."""

    rows: Ints
    found: Ints
    head: int


def spell(window: Window, alphabet: Alphabet) -> tuple[int, ...]:
    """A window's symbols, with the head or tail for a closed end."""
    head = () if window.open_left else (alphabet.size,)
    tail = () if window.open_right else (alphabet.size + TAIL,)
    return head + window.codes + tail


def build_automaton(alphabet: Alphabet, windows: Sequence[Window]) -> Automaton:
    """`found` holds indices into `windows`, ascending within a state."""
    symbols = alphabet.size + FENCE + 1
    width = NEXT + symbols
    what = "cells in the matching table (pattern prefixes times different monomers)"
    limits.require(symbols * width, limits.AUTOMATON_CELLS, what)
    children: list[dict[int, int]] = [{symbol: symbol + 1 for symbol in range(symbols)}]
    children += [{} for _ in range(symbols)]
    ending: dict[int, list[int]] = {}
    for index, window in enumerate(windows):
        node = ROOT
        for symbol in spell(window, alphabet):
            node = children[node].setdefault(symbol, len(children))
            if node == len(children):
                children.append({})
        limits.require(len(children) * width, limits.AUTOMATON_CELLS, what)
        ending.setdefault(node, []).append(index)

    rows = np.zeros((len(children), width), np.int32)
    found: list[int] = []
    pending = deque([(ROOT, ROOT, 0)])  # a node, its longest proper suffix, and its last symbol
    while pending:
        node, suffix, symbol = pending.popleft()
        row = rows[node]
        row[:] = rows[suffix]
        row[SYMBOL] = symbol
        if node in ending:
            here = sorted(ending[node] + found[row[FIRST] : row[LAST]])
            row[FIRST], row[LAST] = len(found), len(found) + len(here)
            found += here
            limits.require(len(found), limits.AUTOMATON_CELLS // 10, "overlaps between patterns")
        for symbol, child in children[node].items():
            pending.append((child, int(row[NEXT + symbol]) // width, symbol))
            row[NEXT + symbol] = child * width
    return Automaton(rows.ravel(), np.array(found, np.int64), alphabet.size)


@inline
def advance(automaton: Automaton, state: int, symbol: int) -> int:
    return wide(raw(automaton.rows)[state + NEXT + symbol])


@inline
def symbol_of(automaton: Automaton, state: int) -> int:
    return wide(raw(automaton.rows)[state + SYMBOL])


@inline
def found_range(automaton: Automaton, state: int) -> tuple[int, int]:
    return wide(raw(automaton.rows)[state + FIRST]), wide(raw(automaton.rows)[state + LAST])
