"""Guessing an automaton that accepts every reachable polymer, by abstract interpretation.

A place in a word is known only by the few letters before it, and by counts of rare features before
it and in the whole word. These are the nodes of an automaton, to which rewrites add edges until
none is new (abstract regular model checking: Bouajjani, Habermehl and Vojnar, CAV 2004).
"""

from collections import defaultdict
from collections.abc import Callable, Container, Iterable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from counters import limits
from counters.verifier.certificate import INTERMEDIATE, RESTING, START, Automaton
from counters.verifier.words import HEAD, TAIL, Budget, System, Word

_ANY_LETTER = range(TAIL, limits.MONOMER_CODES)
_LOOKS_A_STEP = 20

Counts = tuple[int, ...]
Node = tuple[Word, Counts, Counts]  # the last letters, the counts so far, and those of the word


class Abstraction(NamedTuple):
    """How many common letters are remembered, how often a rare feature may occur, and whether the
    parity of every kind of monomer is kept too.
    """

    memory: int
    rarity: int = 1
    parity: bool = False


class _NotRare(Exception):
    pass


def guess_invariant(
    system: System, sample: Iterable[Word], abstraction: Abstraction, budget: Budget
) -> Automaton:
    """A *feature* is a kind of monomer, or one with a certain value or direction."""
    features: dict[Any, set[int]] = defaultdict(set)
    for code, monomer in system.alphabet.monomer.items():
        for detail in (None, monomer.direction, *enumerate(monomer.values)):
            features[monomer.kind, detail].add(code)
    kinds = [each for (_, detail), each in features.items() if detail is None] * abstraction.parity
    bags = {tuple(sorted(word)) for word in sample}
    rare = [
        each
        for each in dict.fromkeys(map(frozenset, features.values()))
        if all(sum(map(each.__contains__, bag)) <= abstraction.rarity for bag in bags)
    ]
    while True:
        try:
            saturation = _Saturation(system, abstraction, rare, kinds, budget)
        except _NotRare as common:
            del rare[common.args[0]]
        else:
            return minimised(_determinised(system, saturation.starts, saturation.edges, budget))


class _Saturation:
    """A node has tasks that wait on its edges out, and changes to pass to those that lead in."""

    def __init__(
        self,
        system: System,
        abstraction: Abstraction,
        rare: list[frozenset[int]],
        kinds: list[set[int]],
        budget: Budget,
    ) -> None:
        self._abstraction, self._features, self._rare = abstraction, [*rare, *kinds], len(rare)
        self._counts, self._plus = cache(self._count), cache(self._add)
        self._recent = cache(self._remembered)
        self._trie: dict[Any, Any] = {}
        for before, after in system.rates:
            branch = self._trie
            for letter in before if after else ():
                branch = branch.setdefault(letter, {})
            change = tuple(np.subtract(self._counts(after), self._counts(before)).tolist())
            branch.setdefault(None, []).extend([(after, change)] * bool(after))
        self.edges: dict[Node, dict[int, Node]] = defaultdict(dict)
        self.starts: dict[Node, None] = {}
        self._entering: dict[Node, list[tuple[Node, int]]] = defaultdict(list)
        self._waiting: dict[Node, list[tuple[Any, ...]]] = defaultdict(list)
        self._changes: dict[Node, list[Counts]] = defaultdict(list)
        self._done: set[Any] = set()
        self._pending: list[tuple[Callable[..., None], tuple[Any, ...]]] = []
        self._looked_at = 0  # edges and tasks that were compared, which is cheaper than a step
        zero = self._counts(())
        for word in system.initial:
            self._spell(((), zero, self._plus(zero, self._counts(word))), word)
        while self._pending:
            steps, self._looked_at = divmod(self._looked_at, _LOOKS_A_STEP)
            budget.spend(1 + steps)
            task, arguments = self._pending.pop()
            task(*arguments)

    def _remembered(self, word: Word) -> Word:
        """The last few common letters, and the rare ones among and after them."""
        common = [
            at for at, letter in enumerate(word) if not any(self._counts((letter,))[: self._rare])
        ]
        return word[min(common[-self._abstraction.memory :]) :]

    def _count(self, word: Word) -> Counts:
        return tuple(sum(map(each.__contains__, word)) for each in self._features)

    def _add(self, counts: Counts, change: Counts) -> Counts:
        total = [count + more for count, more in zip(counts, change, strict=True)]
        for at, count in enumerate(total[: self._rare]):
            if count > self._abstraction.rarity:
                raise _NotRare(at)
        return (*total[: self._rare], *(count % 2 for count in total[self._rare :]))

    def _spell(self, node: Node, word: Word) -> Node:
        """Add the edges of a word, and return where it leads."""
        self._looked_at += _LOOKS_A_STEP * len(word)
        for letter in word:
            if letter not in (edges := self.edges[node]):
                recent = self._recent((*node[0], letter))
                target = edges[letter] = (
                    recent,
                    self._plus(node[1], self._counts((letter,))),
                    node[2],
                )
                self._entering[target].append((node, letter))
                self._pending.append((self._match, (node, self._trie, letter, target)))
                self._looked_at += len(self._waiting[node])
                for letters, task, arguments in self._waiting[node]:
                    if letter in letters:
                        self._pending.append((task, (*arguments, letter, target)))
                for change in self._changes[target]:
                    self._pending.append((self._copy_back, (node, letter, change)))
                if letter == HEAD:
                    self.starts[node] = None
            node = edges[letter]
        return node

    def _wait(
        self,
        node: Node,
        key: Any,
        letters: Container[int],
        task: Callable[..., None],
        *arguments: Any,
    ) -> None:
        """Do a task for each edge out of a node with one of the letters, those to come too."""
        if (node, key) not in self._done:
            self._done.add((node, key))
            self._looked_at += len(self.edges[node])
            self._waiting[node].append((letters, task, arguments))
            edges = (edge for edge in self.edges[node].items() if edge[0] in letters)
            self._pending += [(task, (*arguments, *edge)) for edge in edges]

    def _match(self, start: Node, branch: dict[Any, Any], letter: int, node: Node) -> None:
        if not (following := branch.get(letter)):
            return
        for after, change in following.get(None, ()):
            end = self._spell(self._changed(start, change), after)
            if end != node:
                self._wait(node, end, _ANY_LETTER, self._copy_on, end)
        if len(following) > (None in following):
            self._wait(node, (start, id(following)), following, self._match, start, following)

    def _copy_on(self, twin: Node, letter: int, node: Node) -> None:
        """What follows a left side may follow the right side."""
        if (twin := self._spell(twin, (letter,))) != node:
            self._wait(node, twin, _ANY_LETTER, self._copy_on, twin)

    def _changed(self, node: Node, change: Counts) -> Node:
        """The node that the same prefixes lead to, in words whose counts have changed."""
        twin = node[0], node[1], self._plus(node[2], change)
        if twin != node and change not in self._changes[node]:
            self._changes[node].append(change)
            self._pending += [(self._copy_back, (*edge, change)) for edge in self._entering[node]]
        return twin

    def _copy_back(self, node: Node, letter: int, change: Counts) -> None:
        self._spell(self._changed(node, change), (letter,))


def exact_invariant(system: System, words: Iterable[Word], budget: Budget) -> Automaton:
    """The automaton of just those words."""
    edges: dict[Any, dict[int, Any]] = defaultdict(dict)
    for word in words:
        node = 0
        for letter in word:
            node = edges[node].setdefault(letter, len(edges) + 1)
            edges.setdefault(node, {})
    return minimised(_determinised(system, [0], edges, budget))


def _determinised(system: System, starts: Iterable[Any], edges: Any, budget: Budget) -> Automaton:
    subsets: list[Any] = [(frozenset(starts), RESTING), None, None]
    numbers, automaton = dict[Any, int](), []
    for subset in subsets:
        nodes, kind = subset or ((), RESTING)
        targets = defaultdict(set)
        for node in nodes:
            budget.spend(len(edges[node]))
            for letter, target in edges[node].items():
                targets[letter].add(target)
        row = {}
        for letter in sorted(targets):
            key = frozenset(targets[letter]), INTERMEDIATE if letter in system.unreadable else kind
            if letter != TAIL and key not in numbers:
                numbers[key] = len(subsets)
                subsets.append(key)
            row[letter] = kind if letter == TAIL else numbers[key]
        automaton.append(row)
    return automaton


def minimised(automaton: Automaton) -> Automaton:
    """By Moore's refinement. The first three states keep their numbers."""
    classes = [START, RESTING, INTERMEDIATE] + [3] * (len(automaton) - 3)
    while True:
        rows = [{letter: classes[to] for letter, to in each.items()} for each in automaton]
        numbers: dict[Any, int] = {}
        keys = ((old, tuple(row.items())) for old, row in zip(classes, rows, strict=True))
        refined = [numbers.setdefault(key, len(numbers)) for key in keys]
        if refined == classes:
            return list(dict(zip(classes, rows, strict=True)).values())
        classes = refined


def shortest_words(automaton: Automaton) -> tuple[dict[int, Word], dict[int, dict[int, Word]]]:
    """For each state a shortest way there, and a shortest way on to each accepting state."""
    prefixes: dict[int, Word] = {START: ()}
    entering, order = defaultdict(list), [START]
    for state in order:
        for letter, target in automaton[state].items():
            entering[target].append((state, letter))
            if target not in prefixes:
                prefixes[target] = (*prefixes[state], letter)
                order.append(target)
    suffixes: dict[int, dict[int, Word]] = defaultdict(dict)
    for end in (RESTING, INTERMEDIATE):
        suffixes[end][end], order = (), [end]
        for state in order:
            for source, letter in entering[state]:
                if end not in suffixes[source]:
                    suffixes[source][end] = (letter, *suffixes[state][end])
                    order.append(source)
    return prefixes, suffixes
