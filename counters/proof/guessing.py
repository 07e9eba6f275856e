"""Guess, verify, and learn from the word on which the verifier failed."""

from collections.abc import Iterator
from typing import NamedTuple

from counters.errors import LimitError
from counters.proof.invariants import Abstraction, exact_invariant, guess_invariant, shortest_words
from counters.proof.labels import Labels, UnknownRole
from counters.proof.passages import Passages, Roles
from counters.verifier.certificate import Automaton, Certificate, CounterProof
from counters.verifier.claims import cap_of, check_claim, out_of_scope
from counters.verifier.counter import check_counter, label_of, require_chain
from counters.verifier.invariant import occurrences
from counters.verifier.words import Budget, Failure, System, Word

_SAMPLE_LETTERS = 60_000
_NEAREST, _MOST_RARITY = 200, 12


class Sample:
    """The nearest reachable words, and the rules that fire among them."""

    def __init__(self, system: System, letters: int = _SAMPLE_LETTERS) -> None:
        self.words, self.rules = list(dict.fromkeys(system.initial)), set[str]()
        seen, self.whole = set(self.words), False
        for word in self.words:
            if len(word) > letters:
                return
            for rewrite, after in system.steps(word):
                self.rules.update(
                    system.model.channels[at].name for at, *_ in system.rates[rewrite]
                )
                if after and after not in seen:
                    seen.add(after)
                    self.words.append(after)
                    letters -= len(after)
        self.whole = True


class Attempt(NamedTuple):
    """A guess, and why it fails if it does. If `reachable`, so are all its resting words."""

    certificate: Certificate | None
    failure: Failure | None
    reachable: bool = False

    def label(self, word: Word) -> list[int]:
        assert self.certificate and self.certificate.counter
        return list(map(int, label_of(self.certificate.automaton, self.certificate.counter, word)))


def attempts(system: System, sample: Sample, budget: Budget) -> Iterator[Attempt]:
    """Ever more precise ones, until no more precision could help or the budget is spent."""
    claims = [each for each in system.model.claims if not out_of_scope(each)]
    rarity = min(max([2, *(cap_of(each, system) for each in claims)]), _MOST_RARITY)
    ladder = [Abstraction(1), Abstraction(2), Abstraction(1, rarity, parity=True), Abstraction(3)]
    ladder += [Abstraction(2, rarity, parity=True), Abstraction(5)]
    for abstraction in [None] if sample.whole else ladder:
        certificate, failure, reachable = None, None, False
        try:
            if system.model.claim:  # a fault near the start needs no automaton to show it
                require_chain(system)
                nearby = Roles(Passages(system, budget))
                for word in sample.words[:_NEAREST]:
                    nearby.observe(word)
            if abstraction is None:
                automaton = exact_invariant(system, sample.words, budget)
            else:
                automaton = guess_invariant(system, sample.words, abstraction, budget)
            certificate = Certificate(automaton)
            if system.model.claim:
                proof, failure = _guess_counter(system, automaton, sample, budget)
                certificate, reachable = Certificate(automaton, proof), True
            for claim in claims:
                check_claim(system, automaton, claim, budget)
        except LimitError as error:
            failure = Failure("budget", str(error))
        except Failure as error:
            failure = error
        yield Attempt(certificate, failure, reachable)
        if failure is None or reachable or failure.obligation in ("budget", "scope"):
            return
        if failure.words and failure.words[0] in sample.words:
            return


def _guess_counter(
    system: System, automaton: Automaton, sample: Sample, budget: Budget
) -> tuple[CounterProof, Failure | None]:
    """One that shows the words to be a chain, and what is wrong with its readings or ratios."""
    passages = Passages(system, budget)
    roles, labels = Roles(passages), Labels(passages, automaton, budget)
    prefixes, suffixes = shortest_words(automaton)
    examples: list[Word] = [
        prefixes[state] + rewrite.before + suffix
        for state, rewrite, end, _ in occurrences(system, automaton)
        for suffix in suffixes[end].values()
    ]
    examples = sorted({*examples, *sample.words[:_NEAREST]}, key=lambda word: (len(word), word))
    for word in examples:
        roles.observe(word)
    origin = roles.origin or passages.descend(examples[0])
    while True:
        guessed, weights = roles.guess()
        labels.use(guessed)
        try:
            proof = _learnt(labels, automaton, CounterProof(origin, guessed, weights, {}), examples)
        except UnknownRole as unknown:
            if roles.observe(unknown.args[0]):
                continue
            raise Failure("direction", "a passage has no one direction", *unknown.args) from None
        try:
            check_counter(system, automaton, proof, budget)
        except Failure as failure:
            if failure.obligation in ("reading", "ratio"):
                return proof, failure
            news = sum(map(roles.observe, failure.words))
            if not news and set(failure.words) <= set(examples):
                raise
            examples = [*failure.words, *examples]
        else:
            return proof, None


def _learnt(
    labels: Labels, automaton: Automaton, proof: CounterProof, examples: list[Word]
) -> CounterProof:
    """With matrices that are right on all the examples."""
    proof = proof._replace(matrices=labels.learn())
    for word in examples:
        if label_of(automaton, proof, word) != labels.true(word):
            labels.refine(word)
            proof = proof._replace(matrices=labels.learn())
    return proof
