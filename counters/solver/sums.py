"""Expressions of the counts of many independent molecules, from the distribution of one."""

from collections.abc import Sequence
from math import nan
from typing import NamedTuple

import numpy as np

from counters.arrays import Floats, Ints
from counters.model.conditions import COUNT, Formula
from counters.model.expressions import Name, Number
from counters.model.model import Model
from counters.solver.figures import UNDEFINED, Figure, Weights, moments_of

_MOST_PAIRS = 5_000_000
_TOO_MANY = (
    "it is not linear, and the counts of so many molecules take too many values "
    "(use fewer --molecules, or run)"
)


class Tally(NamedTuple):
    """The distribution of some counts: the distinct rows that they can have, and their chances.

    `chances[0]` is from all the states, and `chances[1]` from all but the last block. Each is right
    to a share `relative` of itself, and beyond that to a `total`.
    """

    rows: Ints
    chances: Floats
    relative: float
    total: float


def is_linear(formula: Formula) -> bool:
    """Whether it is written as a constant plus multiples of counts."""
    counts = set(formula.names(COUNT))

    def leaf(step: Number | Name) -> int:
        return int(isinstance(step, Name) and step.name in counts)

    def degree(function: str, operands: list[int]) -> int:
        if function in ("+", "-") or (function == "/" and not any(operands[1:])):
            return max(operands)
        return min(sum(operands), 2) if function == "*" else 2 * any(operands)

    return formula.expression.fold(leaf, degree) < 2


def merged(tally: Tally) -> Tally:
    """With equal rows made one."""
    order = np.lexsort(tally.rows.T)
    rows = tally.rows[order]
    firsts = np.flatnonzero(np.append(True, np.diff(rows, axis=0).any(axis=1)))
    return tally._replace(
        rows=rows[firsts], chances=np.add.reduceat(tally.chances[:, order], firsts, axis=1)
    )


def moments_of_sum(
    model: Model, formula: Formula, parts: Sequence[tuple[Tally, int]]
) -> tuple[Figure, Figure]:
    """The mean and sd of a formula of the total counts, with so many molecules of each tally.

    The distribution of a sum is a convolution, and that of n copies comes of repeated doubling.
    """
    whole = Tally(np.zeros_like(parts[0][0].rows[:1]), np.ones((2, 1)), 0.0, 0.0)
    for tally, count in parts:
        while count:
            widest = max(len(whole.rows) * (count % 2), len(tally.rows) * (count > 1))
            if len(tally.rows) * widest > _MOST_PAIRS:
                return Figure(nan, why=_TOO_MANY), Figure(nan, why=_TOO_MANY)
            if count % 2:
                whole = _convolved(whole, tally)
            if count := count // 2:
                tally = _convolved(tally, tally)
    terms = dict(zip(formula.names(COUNT), whole.rows.T, strict=True))
    values = formula.values(terms | formula.constants(model.values), len(whole.rows))
    if not np.isfinite(values).all():
        return UNDEFINED, UNDEFINED
    chances, last = whole.chances[0], (whole.chances[0] - whole.chances[1]).clip(0)
    weights = Weights(chances, whole.relative * chances, last, 2 * last)
    return moments_of(values, weights, whole.total)


def _convolved(one: Tally, other: Tally) -> Tally:
    rows = (one.rows[:, None] + other.rows).reshape(-1, one.rows.shape[1])
    chances = (one.chances[:, :, None] * other.chances[:, None]).reshape(2, -1)
    return merged(Tally(rows, chances, one.relative + other.relative, one.total + other.total))
