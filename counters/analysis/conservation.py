"""Conservation laws: the weighted sums of counts that no rule changes, in exact arithmetic."""

from collections import Counter
from collections.abc import Iterable, Iterator
from fractions import Fraction
from math import gcd, lcm

import numpy as np

from counters.engine.program import effective_rates
from counters.model.model import Model
from counters.model.monomers import Alphabet, Monomer
from counters.model.rules import ANY
from counters.statespace.stoichiometry import POLYMERS, rewrite_changes

Row = dict[int, Fraction]


def conservation_laws(model: Model) -> list[dict[str, int]]:
    """A basis of the laws, each as name -> weight.

    The names are finite species, monomers as in a pattern (`[S]`, `[cap(_,busy)]`), and POLYMERS
    for the number of polymers. Rules whose rate is zero are left out.
    """
    alphabet = model.alphabet
    counted = {code: list(_classes(alphabet, each)) for code, each in alphabet.monomer.items()}
    # Later names are the first to be given laws of their own, so the plainest laws come first.
    names = [each.name for each in model.species if not each.fixed]
    names += [classes[0] for classes in counted.values()]
    names += (
        [POLYMERS] if any(rule.left.patterns or rule.right.patterns for rule in model.rules) else []
    )
    names += [name for classes in counted.values() for name in classes[1:]]
    names = list(dict.fromkeys(names))
    columns = {name: at for at, name in enumerate(names)}

    changes = set()
    for by_place in rewrite_changes(model, np.flatnonzero(effective_rates(model)).tolist()):
        change: Counter[int] = Counter()
        for place, amount in by_place.items():
            for name in [place] if isinstance(place, str) else _classes(alphabet, place):
                change[columns[name]] += amount
        changes.add(tuple(sorted(each for each in change.items() if each[1])))
    rows = ({column: Fraction(amount) for column, amount in each} for each in sorted(changes))
    laws = _more_positive(_null_space(rows, len(names)))
    return [{names[column]: weight for column, weight in _whole(law)} for law in laws]


def _classes(alphabet: Alphabet, monomer: Monomer) -> Iterator[str]:
    """The counts that a monomer adds to: its kind's, and each value's unless a field's first."""
    yield f"[{monomer.kind}]"
    for at, (each, value) in enumerate(
        zip(alphabet.kind[monomer.kind].fields, monomer.values, strict=True)
    ):
        if value != each.values[0]:
            values = tuple(value if slot == at else ANY for slot in range(len(monomer.values)))
            yield f"[{Monomer(monomer.kind, values)}]"


def _null_space(rows: Iterable[Row], columns: int) -> list[Row]:
    """By Gaussian elimination: one vector for each column that has no pivot."""
    pivots: dict[int, Row] = {}
    for row in rows:
        while row and (first := min(row)) in pivots:
            row = _plus(row, -row[first], pivots[first])
        if row:
            pivots[first] = _plus({}, 1 / row[first], row)
    laws: dict[int, Row] = {at: {at: Fraction(1)} for at in range(columns) if at not in pivots}
    # Each column's weight in each law, by substituting backwards.
    weights = {free: dict(law) for free, law in laws.items()}
    for pivot in sorted(pivots, reverse=True):
        weights[pivot] = {}
        for column in pivots[pivot].keys() - {pivot}:
            weights[pivot] = _plus(weights[pivot], -pivots[pivot][column], weights[column])
        for free, weight in weights[pivot].items():
            laws[free][pivot] = weight
    return list(laws.values())


def _more_positive(laws: list[Row]) -> list[Row]:
    """Cancel negative weights with laws that have none, where that cancels all of them."""
    positive = [law for law in laws if min(law.values()) > 0]
    result = []
    for law in laws:
        better = law
        for column in [each for each, weight in law.items() if weight < 0]:
            other = next((each for each in positive if column in each), None)
            if other and better.get(column, 0) < 0:
                better = _plus(better, -better[column] / other[column], other)
        result.append(better if min(better.values()) > 0 else law)
    return result


def _plus(row: Row, factor: Fraction, other: Row) -> Row:
    total = row | {at: row.get(at, 0) + factor * value for at, value in other.items()}
    return {at: value for at, value in total.items() if value}


def _whole(law: Row) -> list[tuple[int, int]]:
    """The least whole weights, in the order of the columns, and positive before negative."""
    scale = Fraction(
        lcm(*(each.denominator for each in law.values())),
        gcd(*(each.numerator for each in law.values())),
    )
    weights = [(column, int(weight * scale)) for column, weight in law.items()]
    return sorted(weights, key=lambda each: (each[1] < 0, each[0]))
