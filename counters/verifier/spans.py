"""Deciding linear identities on every word of a regular language (Tzeng, SIAM J. Comput. 21, 1992).

Reading a letter maps a word's vector linearly. So if a word's vector is an affine combination of
those of other words that end at the same node, so are those of all its extensions. A few words then
stand for all: an affine identity that holds of them holds of every word.
"""

from collections import deque
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import Any

from flint import fmpq_mat

from counters.verifier.words import Budget

Item = tuple[Any, tuple[fmpq_mat, ...], Any]  # a node, the parts of a vector, and its witness


class AffineSpan:
    """Held as a matrix that takes just the vectors in the span, with a 1 before each, to zero."""

    def __init__(self, size: int) -> None:
        self._test = fmpq_mat([[int(i == j) for j in range(size + 1)] for i in range(size + 1)])

    def add(self, vector: Sequence[Any]) -> bool:
        """False if it was in the span already."""
        rest = fmpq_mat([[1, *vector]]) * self._test
        if not rest:
            return False
        column, pivot = next(each for each in enumerate(rest.entries()) if each[1])
        self._test -= fmpq_mat([[row[column] / pivot] for row in self._test.tolist()]) * rest
        return True


def spanning(
    seeds: Iterable[Item], extensions: Callable[..., Iterable[Item]], budget: Budget
) -> Iterator[Item]:
    """Enough of the seeds, and of their extensions, to span the vectors at each node."""
    spans: dict[Hashable, AffineSpan] = {}
    pending = deque([seeds])
    while pending:
        for node, parts, witness in pending.popleft():
            vector = [entry for part in parts for entry in part.entries()]
            budget.spend(8 + len(vector) ** 2 // 16)
            if node not in spans:
                spans[node] = AffineSpan(len(vector))
            if spans[node].add(vector):
                yield node, parts, witness
                pending.append(extensions(node, parts, witness))
