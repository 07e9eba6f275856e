"""Learning the labels as a weighted automaton, from blocks of their Hankel matrix.

A block has a row for each prefix that leads to a state, and a column for each entry of the label
after each of some suffixes. Rows that span it are that state's basis. A word that the result gets
wrong adds its suffixes, which raises the rank (Beimel and others, J. ACM 47, 2000).
"""

from collections import Counter
from functools import cache

from flint import fmpq_mat

from counters import limits
from counters.proof.invariants import shortest_words
from counters.proof.passages import Passages
from counters.verifier.certificate import START, Automaton, Role
from counters.verifier.invariant import ACCEPTING
from counters.verifier.spans import AffineSpan
from counters.verifier.words import TAIL, Budget, Failure, Rewrite, Word


class UnknownRole(Exception):
    """The passage through this word has a rewrite whose role is not known, or is wrong."""


class Labels:
    """`suffixes` lasts when the roles change."""

    def __init__(self, passages: Passages, automaton: Automaton, budget: Budget) -> None:
        self._passages, self._automaton, self._budget = passages, automaton, budget
        onward = shortest_words(automaton)[1]
        self._suffixes = [dict.fromkeys(onward[at].values()) for at in range(len(automaton))]

    def use(self, roles: dict[Rewrite, Role]) -> None:
        self._roles, self.true = roles, cache(self._label)
        self._classes = len({role.ratio for role in roles.values()} - {None})

    def _label(self, word: Word) -> list[int]:
        passages, roles = self._passages, self._roles
        if passages.system.rests(word):
            return list(passages.reading(word))
        ways = passages.ways(word)
        if not all(each in roles for way in ways for each in way.rewrites):
            raise UnknownRole(word)
        back, on = sorted(ways, key=lambda way: roles[way.rewrites[0]].forward)
        if roles[back.rewrites[0]].forward == roles[on.rewrites[0]].forward:
            raise UnknownRole(word)
        made = Counter(roles[passages.reverse(each) or each].ratio for each in back.rewrites)
        counts = [made[kind] for kind in range(self._classes)]
        return [*passages.reading(back.end), *passages.reading(on.end), *counts]

    def refine(self, word: Word) -> None:
        state = START
        for at, letter in enumerate(word):
            self._suffixes[state][word[at:]] = None
            state = self._automaton[state][letter]

    def learn(self) -> dict[tuple[int, int], fmpq_mat]:
        automaton, spans = self._automaton, dict[int, AffineSpan]()
        basis: list[list[list[int]]] = [[] for _ in automaton]
        rows: dict[tuple[int, int], list[list[int]]] = {}
        pending: list[tuple[int, Word]] = [(START, ())]
        for state, prefix in pending:
            for letter, target in automaton[state].items():
                word = (*prefix, letter)
                row = [x for suffix in self._suffixes[target] for x in self.true(word + suffix)]
                self._budget.spend(len(row))
                rows.setdefault((state, letter), []).append(row if letter == TAIL else [1, *row])
                if target not in spans:
                    spans[target] = AffineSpan(len(row))
                if target not in ACCEPTING and spans[target].add(row):
                    basis[target].append([1, *row])
                    pending.append((target, word))
                    if len(basis[target]) > limits.PROOF_DIMENSIONS:
                        raise Failure("linearity", "the readings are not a small linear function")

        @cache
        def coordinates(state: int) -> fmpq_mat:
            """A right inverse of the state's basis."""
            block = fmpq_mat(basis[state])
            return block.transpose() * (block * block.transpose()).inv()

        return {
            (state, letter): fmpq_mat(each)
            if letter == TAIL
            else fmpq_mat(each) * coordinates(automaton[state][letter])
            for (state, letter), each in rows.items()
        }
