"""That the label of each resting word is its reading."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from flint import fmpq_mat, fmpz_mpoly_ctx

from counters import limits
from counters.model.model import Model
from counters.model.monomers import RIGHT, Alphabet
from counters.model.readings import OPERATIONS
from counters.verifier.certificate import RESTING, START, Automaton, CounterProof
from counters.verifier.spans import Item, spanning
from counters.verifier.words import Budget, Failure, System


class Linear(NamedTuple):
    """A register is `first`, times the matrix of each monomer in turn, times `last`."""

    first: fmpq_mat
    matrices: dict[int, fmpq_mat]
    last: fmpq_mat

    def mirrored(self, alphabet: Alphabet) -> "Linear":
        turned = {int(alphabet.mirror([at])[0]): m.transpose() for at, m in self.matrices.items()}
        return Linear(self.last.transpose(), turned, self.first.transpose())


def check_readings(
    system: System, automaton: Automaton, proof: CounterProof, budget: Budget
) -> None:
    letters = {letter for edges in automaton for letter in edges if letter >= 0} - system.unreadable
    alphabet = system.alphabet
    if alphabet.achiral:
        letters |= set(alphabet.mirror(list(letters)).tolist())
    for column, name in enumerate("nk"):
        linear = _linearised(system.model, name, letters, budget)
        ways = {1: linear, -1: linear.mirrored(alphabet)} if alphabet.achiral else {1: linear}

        def extensions(node: Any, parts: Any, word: Any, ways: Any = ways) -> Iterator[Item]:
            (state, way, ends), (label, memory) = node, parts
            for letter, target in automaton[state].items():
                if letter not in system.unreadable:
                    after = memory * ways[way].matrices[letter] if letter >= 0 else memory
                    labelled = label * proof.matrices[state, letter], after
                    yield (target, way, _noted(alphabet, ends, letter)), labelled, (*word, letter)

        seeds = [((START, way, ()), (fmpq_mat([[1]]), ways[way].first), ()) for way in ways]
        for (state, way, ends), (label, memory), word in spanning(seeds, extensions, budget):
            read_so = state == RESTING and _orientation(alphabet, ends) != -way
            if read_so and label[0, column] != (memory * ways[way].last)[0, 0]:
                raise Failure("reading", f"{name} should read {label[0, column]}", word)


def _linearised(model: Model, name: str, letters: set[int], budget: Budget) -> Linear:
    """Each product of registers that bears on `name` gets a dimension of its own."""
    script, registers = model.reader.script, model.reader.assigned
    ring = fmpz_mpoly_ctx.get(("x", len(registers)), "lex")
    maps = {}
    for letter in letters:
        memory = [*ring.gens(), *map(ring.constant, script.memory[len(registers) :])]
        for operation, target, left, right in script.instructions.get(letter, ()):
            memory[target] = OPERATIONS[operation](memory[left], memory[right])
            _require_small(len(memory[target]) + memory[target].total_degree())
        maps[letter] = memory[: len(registers)]
    monomials = [tuple(int(each == name) for each in registers)]
    images: dict[int, list[dict[Any, Any]]] = {letter: [] for letter in letters}
    for monomial in monomials:
        _require_small(len(monomials) + sum(monomial) ** 2)
        budget.spend(len(letters) * len(monomials))
        for letter in letters:
            images[letter].append(ring.from_dict({monomial: 1}).compose(*maps[letter]).to_dict())
            monomials += [each for each in images[letter][-1] if each not in monomials]
    return Linear(
        fmpq_mat([[int(not any(each)) for each in monomials]]),
        {
            at: fmpq_mat([[to.get(each, 0) for to in images[at]] for each in monomials])
            for at in letters
        },
        fmpq_mat([[int(at == 0)] for at in range(len(monomials))]),
    )


def _require_small(size: int) -> None:
    if size > limits.PROOF_DIMENSIONS:
        raise Failure("linearity", "the read lines multiply registers into too many products")


def _noted(alphabet: Alphabet, ends: tuple[int, ...], letter: int) -> tuple[int, ...]:
    """The first and last monomers so far, and the first and last directions."""
    if letter < 0 or not alphabet.achiral:
        return ends
    first, _, first_way, last_way = ends or (letter, letter, 0, 0)
    way = int(alphabet.direction[letter])
    return first, letter, first_way or way, way or last_way


def _orientation(alphabet: Alphabet, ends: tuple[int, ...]) -> int:
    """1 if a word is read as it lies, -1 if mirrored, and 0 if its ends do not say which."""
    if not ends:
        return 1
    first, last, first_way, last_way = ends
    if first_way and first_way == last_way:
        return 1 if first_way == RIGHT else -1
    facing = int(alphabet.mirror([last])[0])
    return (first < facing) - (first > facing)
