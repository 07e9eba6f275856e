"""The automaton: that it accepts every reachable polymer, and what its words can hold."""

from collections import deque
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from functools import cache
from typing import Any, TypeVar

from counters.verifier.certificate import INTERMEDIATE, RESTING, START, Automaton
from counters.verifier.words import Budget, Failure, Rewrite, System, Word

T = TypeVar("T", bound=Hashable)
ACCEPTING = RESTING, INTERMEDIATE


def run(automaton: Automaton, state: int, word: Word) -> int | None:
    for letter in word:
        if letter not in automaton[state]:
            return None
        state = automaton[state][letter]
    return state


def occurrences(system: System, automaton: Automaton) -> Iterator[tuple[int, Rewrite, int, Any]]:
    """(state, rewrite, the states after each of its sides) wherever the left side can be read."""
    for state in range(len(automaton)):
        for rewrite in system.rates:
            if (old := run(automaton, state, rewrite.before)) is not None:
                yield state, rewrite, old, run(automaton, state, rewrite.after)


def check_invariant(system: System, automaton: Automaton, budget: Budget) -> None:
    """It accepts the initial words, and whatever follows a left side may follow its right side."""
    states = range(len(automaton))
    targets = {target for edges in automaton for target in edges.values()}
    if automaton[RESTING] or automaton[INTERMEDIATE] or not targets <= set(states):
        raise Failure("form", "an edge leaves an accepting state, or leads to no state")
    for word in system.initial:
        if run(automaton, START, word) not in ACCEPTING:
            raise Failure("closure", "the automaton lacks an initial polymer", word)
    budget.spend(len(states) * len(system.rates) // 4)
    pairs = {(old, new): each for _, each, old, new in occurrences(system, automaton) if each.after}
    pending = list(pairs)
    while pending:
        old, new = pair = pending.pop()
        if new is None or (old in ACCEPTING and new not in ACCEPTING):
            raise Failure("closure", f"rule {system.name(pairs[pair])} leads out of the automaton")
        budget.spend(len(automaton[old]))
        for letter, target in automaton[old].items():
            if (following := (target, automaton[new].get(letter))) not in pairs:
                pairs[following] = pairs[pair]
                pending.append(following)


def census(
    automaton: Automaton,
    marks: Mapping[Word, Sequence[Any]],
    empty: T,
    add: Callable[[T, Any], T],
    budget: Budget,
) -> Iterator[tuple[int, T, Word]]:
    """Each accepting state and tally that a word can end with, and a shortest such word.

    A word's tally starts `empty`, and each mark of each window is added wherever that window is
    found. It is the product with an Aho-Corasick automaton, so there must be finitely many tallies.
    """
    prefixes = {window[:end] for window in marks for end in range(len(window) + 1)} | {()}
    add = cache(add)

    @cache
    def advance(partial: Word, letter: int) -> tuple[Word, list[Any]]:
        partial = (*partial, letter)
        while partial not in prefixes:
            partial = partial[1:]
        return partial, [mark for at in range(len(partial)) for mark in marks.get(partial[at:], ())]

    seen: set[Any] = set()
    pending: deque[tuple[int, Word, T, Word]] = deque([(START, (), empty, ())])
    while pending:
        state, partial, tally, word = pending.popleft()
        if state in ACCEPTING:
            yield state, tally, word
        budget.spend(len(automaton[state]) + len(word) // 50)
        for letter, target in automaton[state].items():
            following, found = advance(partial, letter)
            total = tally
            for mark in found:
                total = add(total, mark)
            if (node := (target, () if target in ACCEPTING else following, total)) not in seen:
                seen.add(node)
                pending.append((*node, (*word, letter)))
