"""That the accepted words are the chain X(n,k), joined by passages, with the claimed ratios."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

from flint import fmpq_mat

from counters.model.declarations import MOVES
from counters.verifier.certificate import RESTING, START, Automaton, CounterProof
from counters.verifier.invariant import ACCEPTING, census, occurrences, run
from counters.verifier.rates import Generality, Product, Rate, generality
from counters.verifier.readings import check_readings
from counters.verifier.spans import Item, spanning
from counters.verifier.words import Budget, Failure, Rewrite, System, Word

K_MOVES = {"p", "q"}
_UNREADABLE, _ORIGIN = "unreadable", "origin"


class _Exit(NamedTuple):
    """A match. After the step that it undoes, the next may have a height of `ceiling` at most."""

    forward: bool
    move: str
    height: int
    ceiling: int


def is_move(move: str | None, start: Any, end: Any) -> bool:
    (n, k), end = start, tuple(end)
    return {
        "p": end == (n, k + 1),
        "q": end == (n, k - 1),
        "alpha": k == n and end == (n - 1, 0),
        "beta": k == 0 and end == (n + 1, n + 1),
    }.get(move or "", False)


def label_of(automaton: Automaton, proof: CounterProof, word: Word) -> list[Any]:
    return list(_read(automaton, proof, START, fmpq_mat([[1]]), word).entries())


def check_counter(
    system: System, automaton: Automaton, proof: CounterProof, budget: Budget
) -> Generality:
    """A failure of "reading" or "ratio" comes last, when all resting words are known reachable."""
    model, origin = system.model, proof.origin
    require_chain(system)
    if run(automaton, START, origin) != RESTING or label_of(automaton, proof, origin) != [0, 0]:
        raise Failure("origin", "its origin is not a resting word with the label X(0,0)", origin)
    _check_exits(system, automaton, proof, budget)
    for word in system.initial:
        nearest_rest(system, word, budget)
    products = dict(_check_steps(system, automaton, proof, budget))
    check_readings(system, automaton, proof, budget)
    if not isinstance(found := generality(model, products, system.off), Generality):
        message = "the ratio of a step's rates is not exactly the one claimed"
        raise Failure("ratio", message, *products[tuple(found)])
    return found


def require_chain(system: System) -> None:
    claim, values = system.model.claim, system.model.values
    if not (claim and all(0 < rate.evaluate(values) < float("inf") for rate in claim.rates)):
        raise Failure("scope", "each claimed rate must be positive")
    if not system.initial:
        raise Failure("scope", "a counter needs an init line to start from")


def nearest_rest(system: System, word: Word, budget: Budget) -> Word:
    pending, seen = [word], {word}
    for each in pending:
        if system.rests(each):
            return each
        budget.spend(len(each))
        pending += (new := {after for _, after in system.steps(each) if after} - seen)
        seen |= new
    raise Failure("passage", "an intermediate leads to no resting polymer", word)


def _check_exits(system: System, automaton: Automaton, proof: CounterProof, budget: Budget) -> None:
    """Each word has the two matches that it should, and no walk on one level can grow for ever."""
    marks: dict[Word, list[Any]] = defaultdict(list)
    for rewrite in system.rates:
        marks[rewrite.before].append(_exit(system, proof, rewrite))
    for letter in system.unreadable:
        marks[letter,].append(_UNREADABLE)
    for word in {
        proof.origin,
        system.mirrored(proof.origin) if system.alphabet.achiral else proof.origin,
    }:
        marks[word].append(_ORIGIN)

    def add(tally: Any, mark: Any) -> Any:
        flags, exits = tally
        return (flags | {mark}, exits) if isinstance(mark, str) else (flags, (*exits, mark)[:3])

    from_zero = system.model.claim is not None and system.model.claim.lowest == 0
    nothing: Any = frozenset(), ()
    for state, (flags, exits), word in census(automaton, marks, nothing, add, budget):
        if (state == RESTING) == (_UNREADABLE in flags):
            raise Failure("form", "a word ends in the wrong accepting state", word)
        if None in exits:
            raise Failure("matches", "a rewrite has no reverse, or no role in a passage", word)
        moves = {each.move for each in exits}
        if (
            state == RESTING
            and _ORIGIN in flags
            and from_zero
            and len(exits) == 1
            and "beta" in moves
        ):
            continue
        if len(exits) != 2:
            ways = ["no way", "one way", "", "more than two ways"][len(exits)]
            raise Failure("matches", f"a polymer has {ways} out, and should have two", word)
        first, second = exits
        if state != RESTING and first.forward == second.forward:
            raise Failure("matches", "an intermediate lacks a way on or a way back", word)
        if state == RESTING and (len(moves) < 2 or not moves <= set(MOVES)):
            raise Failure("matches", "a resting polymer does not begin two different moves", word)
        if state == RESTING and not moves & K_MOVES and _ORIGIN not in flags:
            raise Failure("origin", "a second polymer stands for X(0,0)", word)
        grows = first.height > second.ceiling or second.height > first.ceiling
        if grows and (state != RESTING or moves == K_MOVES):
            raise Failure("growth", "a polymer might grow without end while n stays the same", word)


def _exit(system: System, proof: CounterProof, rewrite: Rewrite) -> _Exit | None:
    role, reverse = proof.roles.get(rewrite), system.reverse(rewrite)
    back = proof.roles.get(reverse) if reverse else None
    if not (role and reverse and back) or role.forward == back.forward:
        return None
    if proof.roles.get(system.reverse(reverse) or reverse) != role:  # for mirrored whole polymers
        return None
    gain = weight_of(system, proof.weights, rewrite.after) - weight_of(
        system, proof.weights, rewrite.before
    )
    return _Exit(role.forward, str(role.move), role.height, back.height + gain)


def weight_of(system: System, weights: dict[int, int], word: Word) -> int:
    """Every monomer weighs at least 1, whichever way it points."""
    return sum(max(1, weights.get(system.undirected(at), 1)) for at in word if at >= 0)


def _read(
    automaton: Automaton, proof: CounterProof, state: int, vector: fmpq_mat, word: Word
) -> fmpq_mat:
    for letter in word:
        vector, state = vector * proof.matrices[state, letter], automaton[state][letter]
    return vector


def _check_steps(
    system: System, automaton: Automaton, proof: CounterProof, budget: Budget
) -> Iterator[tuple[Product, tuple[Word, ...]]]:
    """The labels agree across every forward rewrite. Yields products of rates that must be 1."""

    def extensions(node: Any, parts: Any, words: Any) -> Iterator[Item]:
        tag, *states = node
        for letter in automaton[states[0]]:
            yield (
                (tag, *(automaton[state][letter] for state in states)),
                tuple(x * proof.matrices[at, letter] for at, x in zip(states, parts, strict=True)),
                tuple((*word, letter) for word in words),
            )

    prefixes = defaultdict(list)
    start = (None, START), (fmpq_mat([[1]]),), ((),)
    for (_, state), (vector,), (prefix,) in spanning([start], extensions, budget):
        prefixes[state].append((vector, prefix))
    seeds, ratios = [], dict[int | None, list[tuple[Rate, int]]]({None: []})
    for state, rewrite, old, new in occurrences(system, automaton):
        role, reverse = proof.roles.get(rewrite), system.reverse(rewrite)
        if role and role.forward and reverse in proof.roles and reverse:
            ratio = [(system.rates[rewrite], 1), (system.rates[reverse], -1)]
            usual = ratios.setdefault(role.ratio, [*ratio])
            yield _product([*ratio, *((rate, -power) for rate, power in usual)]), ()
            node = (role.ratio, role.move, proof.roles[reverse].move), old, new
            for vector, prefix in prefixes[state]:
                parts = tuple(_read(automaton, proof, state, vector, side) for side in rewrite)
                seeds.append((node, parts, tuple(prefix + side for side in rewrite)))

    for ((kind, move, back), old, new), parts, words in spanning(seeds, extensions, budget):
        if old not in ACCEPTING:
            continue
        before, after = (part.entries() for part in parts)
        start, end = before[:2], after[:2] if new == RESTING else after[2:4]
        counts = Counter(dict(enumerate(before[4:] if old != RESTING else [])))
        counts[kind] += 1
        arrived = {at: count for at, count in enumerate(after[4:]) if count}
        if not (
            (is_move(move, start, end) if old == RESTING else before[2:4] == end)
            and (is_move(back, end, start) if new == RESTING else after[:2] == start)
            and (
                new == RESTING
                or arrived == {at: n for at, n in counts.items() if n and at is not None}
            )
            and all(count == int(count) for count in counts.values())
        ):
            raise Failure(
                "steps", "the readings at the ends of a passage are not neighbours", *words
            )
        if new == RESTING:
            powers = [
                (rate, power * int(n))
                for at, n in counts.items()
                if n
                for rate, power in ratios[at]
            ]
            yield _product([*powers, (MOVES.index(back), 1), (MOVES.index(back) ^ 1, -1)]), words


def _product(powers: Product) -> Product:
    totals: Counter[Rate] = Counter()
    for rate, power in powers:
        totals[rate] += power
    return tuple(each for each in totals.items() if each[1])
