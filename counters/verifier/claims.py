"""That an `always each` claim on counts of patterns holds of every accepted word.

Counts are followed up to a cap, past which they are only known to be at least that. The condition
is then judged on intervals. A sum of counts of monomers that no rewrite raises, or none lowers, is
also bounded by its values at the start.
"""

from collections import Counter, defaultdict
from graphlib import CycleError, TopologicalSorter
from itertools import product
from math import inf, isnan
from typing import Any, NamedTuple

import numpy as np

from counters import limits
from counters.model.conditions import ALWAYS, COMPARISONS, CONNECTIVES, REGISTER, Claim, operate
from counters.model.expressions import Name, Number
from counters.model.grounding import ground_pattern
from counters.verifier.certificate import Automaton
from counters.verifier.invariant import census, occurrences
from counters.verifier.words import Budget, Failure, System, Word, spelled_window


class _Range(NamedTuple):
    """`form`, if known, is the value as a sum: letter -> coefficient, and None -> a constant."""

    least: Any
    most: Any
    form: dict[int | None, int] | None = None


def out_of_scope(claim: Claim) -> str | None:
    if claim.mode != ALWAYS or not claim.condition.each or claim.condition.names(REGISTER):
        return f"claim {claim.name} is not an `always each` claim on counts of patterns"
    return None


def cap_of(claim: Claim, system: System) -> int:
    """One more than the largest constant in the condition."""
    constants, largest = claim.condition.constants(system.model.values), [0.0]

    def leaf(step: Number | Name) -> Any:
        return step.value if isinstance(step, Number) else constants.get(step.name)

    def call(function: str, operands: list[Any]) -> Any:
        largest.extend(abs(each) for each in operands if each and abs(each) < inf)
        return None if None in operands else operate(function, operands)

    claim.condition.expression.fold(leaf, call)
    return int(min(max(largest), limits.PROOF_COUNT)) + 1


def check_claim(system: System, automaton: Automaton, claim: Claim, budget: Budget) -> None:
    if reason := out_of_scope(claim):
        raise Failure("scope", reason)
    counted = {term.name: term.pattern for term in claim.condition.terms if term.pattern}
    marks, forms, cap = defaultdict(list), [], cap_of(claim, system)
    cap = len(automaton) if _is_finite(automaton) else cap + 1
    for at, pattern in enumerate(counted.values()):
        windows = list(map(spelled_window, ground_pattern(system.alphabet, pattern)))
        for window in windows:
            marks[window].append(at)
        single = all(len(each) == 1 and each[0] >= 0 for each in windows)
        forms.append({letter: 1 for letter, *_ in windows} if single else None)
    constants = claim.condition.constants(system.model.values)
    judge = _Judge(system, {each for _, each, _, _ in occurrences(system, automaton) if each.after})

    def add(counts: tuple[int, ...], at: int) -> tuple[int, ...]:
        return (*counts[:at], min(counts[at] + 1, cap), *counts[at + 1 :])

    for _, counts, word in census(automaton, marks, (0,) * len(counted), add, budget):
        ranges = {
            name: judge.narrowed(count, count if count < cap else inf, form)
            for name, count, form in zip(counted, counts, forms, strict=True)
        }

        def leaf(step: Number | Name, ranges: Any = ranges) -> _Range:
            if isinstance(step, Name) and step.name in ranges:
                return ranges[step.name]
            value = step.value if isinstance(step, Number) else constants[step.name]
            return _Range(value, value, {None: value} if isinstance(value, int) else None)

        budget.spend(10 * len(claim.condition.expression.steps))
        judge.impossible = any(each.least > each.most for each in ranges.values())
        truth = claim.condition.expression.fold(leaf, judge.call)
        if not (judge.impossible or (truth and truth.least)):
            raise Failure("claim", f"claim {claim.name} may be false", word)


def _is_finite(automaton: Automaton) -> bool:
    """If so, no count can reach the number of states."""
    try:
        TopologicalSorter({at: edges.values() for at, edges in enumerate(automaton)}).prepare()
    except CycleError:
        return False
    return True


class _Judge:
    """Interval arithmetic, in which None is a value of which nothing is known.

    It finds the counts `impossible` if they put a sum outside its bounds.
    """

    def __init__(self, system: System, rewrites: Any) -> None:
        self._system, self._rewrites, self.impossible = system, rewrites, False
        self._bounds: dict[Any, tuple[Any, Any]] = {}

    def narrowed(self, least: Any, most: Any, form: Any) -> _Range:
        if form is None:
            return _Range(least, most)
        if (key := frozenset(form.items())) not in self._bounds:

            def total(word: Word) -> int:
                return sum(form.get(letter, 0) for letter in word)

            gains = [total(after) - total(before) for before, after in self._rewrites]
            starts = [form.get(None, 0) + total(word) for word in self._system.initial] or [0]
            falls, rises = min(gains, default=0) < 0, max(gains, default=0) > 0
            self._bounds[key] = -inf if falls else min(starts), inf if rises else max(starts)
        least, most = max(least, self._bounds[key][0]), min(most, self._bounds[key][1])
        self.impossible |= least > most
        return _Range(least, most, form)

    def call(self, function: str, operands: list[Any]) -> _Range | None:
        if function in CONNECTIVES:
            operands = [each or _Range(False, True) for each in operands]
        elif function in COMPARISONS and all(each and each.form for each in operands):
            operands = [self.call("-", operands), _Range(0, 0)]
        if None in operands:
            return None
        with np.errstate(all="ignore"):
            corners = [
                operate(function, list(each)) for each in product(*(x[:2] for x in operands))
            ]
        exact = all(each.least == each.most for each in operands)
        if function in ("==", "!=") and not exact:
            apart = operands[0].most < operands[1].least or operands[1].most < operands[0].least
            return _Range(corners[0], corners[0]) if apart else None
        monotone = function in (*COMPARISONS, *CONNECTIVES, "+", "-", "*", "min", "max")
        monotone |= function == "/" and operands[1].least > 0
        # An infinite end is never reached, so the other corners cover one that is undefined.
        monotone &= all(each.least < inf and each.most > -inf for each in operands)
        corners = [each for each in corners if not (isinstance(each, float) and isnan(each))]
        if not (corners and (exact or monotone)):
            return None
        return self.narrowed(min(corners), max(corners), _form(function, operands))


def _form(function: str, operands: list[_Range]) -> dict[int | None, int] | None:
    forms = [each.form for each in operands if each.form is not None]
    if len(forms) != 2 or len(operands) != 2:
        return None
    if function in ("+", "-"):
        total = Counter(forms[0])
        (total.update if function == "+" else total.subtract)(forms[1])
        return dict(total)
    for factor, other in (forms, forms[::-1]):
        if function == "*" and set(factor) == {None}:
            return {letter: factor[None] * weight for letter, weight in other.items()}
    return None
