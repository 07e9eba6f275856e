"""Checking a whole certificate against a model."""

from typing import Any

from counters.errors import OutOfBudget
from counters.verifier.certificate import Certificate
from counters.verifier.claims import check_claim
from counters.verifier.counter import check_counter
from counters.verifier.invariant import check_invariant
from counters.verifier.rates import Generality
from counters.verifier.words import Budget, Failure, System


def verify(system: System, data: Any, budget: Budget) -> Generality | None:
    """Raise `Failure` unless `data`, a certificate as JSON holds it, proves all the model's claims.

    For a counter, say for which params.
    """
    try:
        automaton, counter = Certificate.from_dict(data, system.alphabet)
        check_invariant(system, automaton, budget)
        for claim in system.model.claims:
            check_claim(system, automaton, claim, budget)
        if system.model.claim is None:
            return None
        if counter is None:
            raise Failure("form", "it has no proof of a counter")
        return check_counter(system, automaton, counter, budget)
    except OutOfBudget as error:
        raise Failure("budget", str(error)) from None
    except KeyError as error:
        raise Failure("form", f"it lacks {error}, or the model does") from None
    except (ArithmeticError, AttributeError, IndexError, TypeError, ValueError) as error:
        raise Failure("form", f"it is malformed: {error}") from None
