"""`counters.prove`: a certificate, a counterexample, or the reason why there is neither."""

import json
from collections.abc import Callable, Collection
from functools import cached_property
from typing import TYPE_CHECKING, Any

from attrs import evolve

from counters import limits
from counters.errors import CountersError, LimitError
from counters.formats.files import PathLike, as_path
from counters.language.loading import ModelLike, as_model, require_something_to_act_on
from counters.model.model import Model
from counters.proof.guessing import Attempt, Sample, attempts
from counters.proof.result import PROVED, REFUTED, UNDECIDED, Proof, describe_failure
from counters.verifier.claims import out_of_scope
from counters.verifier.verify import verify as verify_certificate
from counters.verifier.words import RANDOM_START, Budget, Failure, System

if TYPE_CHECKING:
    from counters.analysis.findings import Finding

_QUICK_STEPS = 600_000  # before a bounded check is tried
_FEW_SUSPECTS = 5


def prove(
    model: ModelLike,
    *,
    verify: PathLike | dict[str, Any] | None = None,
    progress: Callable[[float], None] | None = None,
) -> Proof:
    """Prove a model's `implements` line for every n, and its `always each` claims for any length.

    With `verify`, a certificate or the path of one, check that and search for nothing. `progress`
    is called now and then with the share of the budget that is spent.
    """
    model = as_model(model, "prove")
    require_something_to_act_on(model)
    if model.claim is None and not model.claims:
        raise CountersError(f"{model.name} claims nothing: add an implements line or a claim line")
    budget = Budget(progress)
    if verify is None:
        return _Prover(model, budget).prove()
    try:
        return _verified(model, verify if isinstance(verify, dict) else _read(verify), budget)
    except Failure as failure:
        reason = "The certificate does not prove this model's claims. "
        reason += describe_failure(model, failure, advise=False)
        return Proof(model=model, verdict=UNDECIDED, reason=reason)


def _verified(model: Model, certificate: Any, budget: Budget) -> Proof:
    budget.allow(limits.PROOF_STEPS)
    generality = verify_certificate(System(model), certificate, budget)
    return Proof(model=model, verdict=PROVED, certificate=certificate, generality=generality)


def _read(path: PathLike) -> Any:
    try:
        limits.require(
            as_path(path).stat().st_size, limits.CERTIFICATE_BYTES, "bytes in a certificate"
        )
        return json.loads(as_path(path).read_bytes())
    except OSError as error:
        raise CountersError(f"cannot read {path}: {error.strerror}") from None
    except LimitError:
        raise
    except (ValueError, RecursionError) as error:
        raise CountersError(f"{path} is not a certificate in JSON: {error}") from None


class _Prover:
    """Only a counterexample needs the compiled search, so `refuting` is imported late."""

    def __init__(self, model: Model, budget: Budget) -> None:
        self._model, self._budget = model, budget
        self._attempts: list[Attempt] = []

    @cached_property
    def _system(self) -> System:
        return System(self._model)

    @cached_property
    def _sample(self) -> Sample:
        return Sample(self._system)

    def prove(self) -> Proof:
        model = self._model
        if model.starts_at_random:
            return Proof(model=model, verdict=UNDECIDED, reason=f"{RANDOM_START}.")
        reasons = [*filter(None, map(out_of_scope, model.claims))]
        if model.changing_species:
            reasons = [f"its molecules are not independent: they share {model.changing_species[0]}"]
        provable = not model.changing_species and (model.claim or len(reasons) < len(model.claims))
        if provable and not reasons and (proof := self._search(_QUICK_STEPS)):
            return proof

        from counters.analysis.check import check
        from counters.proof.refuting import real_fault

        checked = check(model)
        if fault := real_fault(checked):
            return self._refuted(fault, by_proof=False)
        proof = (self._search_deeper() or self._undecided()) if provable else None
        if proof and (not reasons or proof.verdict != PROVED):
            return proof
        found = "finds no fault on the states that it covers" if checked.ok else "is undecided too"
        reason = f"{'; '.join(reasons)}. That is for counters check, which {found}."
        reason += " All its other claims are proved." * bool(proof)
        return Proof(model=model, verdict=UNDECIDED, reason=reason)

    def _search(self, steps: int) -> Proof | None:
        self._budget.allow(steps)
        self._attempts = list(attempts(self._system, self._sample, self._budget))
        return self._conclusion(self._attempts[-1])

    def _conclusion(self, attempt: Attempt) -> Proof | None:
        if attempt.failure or not attempt.certificate:
            return None
        model = self._model
        provable = evolve(
            model, claims=tuple(each for each in model.claims if not out_of_scope(each))
        )
        data = attempt.certificate.to_dict(model.alphabet)
        try:
            return _verified(provable, data, self._budget)
        except Failure as failure:
            self._attempts.append(attempt._replace(failure=failure))
            return None

    def _search_deeper(self) -> Proof | None:
        """A rule that first fires far out can spoil every guess, so try without such rules too."""
        from counters.proof import refuting

        model, budget = self._model, self._budget
        if self._attempts and (refuted := self._refute_attempts()):
            return refuted
        for without in self._suspects() if model.claim else ():
            part = System(model, without)
            budget.allow(limits.PROOF_STEPS // 20)
            *_, attempt = attempts(part, Sample(part), budget)
            if attempt.reachable and attempt.certificate:
                budget.allow(limits.PROOF_STEPS // 20)
                leads = refuting.where_others_fire(
                    self._system, part, attempt.certificate.automaton, budget
                )
                if fault := refuting.fault_among(model, part, leads):
                    return self._refuted(fault, by_proof=True)
                if found := self._refute(attempt, part) or (
                    not leads and self._conclusion(attempt)
                ):
                    return found
                break
        if proof := self._search(limits.PROOF_STEPS // 2):
            return proof
        return self._refute_attempts()

    def _refute_attempts(self) -> Proof | None:
        return self._refute(self._attempts[-1], self._system) or self._replay()

    def _suspects(self) -> list[Collection[str]]:
        """Sets of rules that do not fire near the start."""
        widths = {
            rule.name: max(len(side.monomers) for side in (rule.left, rule.right))
            for rule in self._model.rules
            if rule.name not in self._sample.rules
        }
        dormant = sorted(widths, key=widths.__getitem__, reverse=True)
        wide = [name for name in dormant if widths[name] > len(self._sample.words[-1])]
        sets = [dormant, wide, *([name] for name in dormant[:_FEW_SUSPECTS])]
        return list(dict.fromkeys(frozenset(each) for each in sets if each))

    def _refute(self, attempt: Attempt, system: System) -> Proof | None:
        """If the attempt showed all its resting words to be reachable, a failure there is real."""
        from counters.proof import refuting

        model, failure = self._model, attempt.failure
        if not (attempt.reachable and failure and failure.words):
            return None
        fault = refuting.fault_among(model, system, failure.words)
        if not fault and failure.obligation == "reading":
            fault = refuting.misreading(model, failure.words[0], attempt.label(failure.words[0]))
        return self._refuted(fault, by_proof=True) if fault else None

    def _replay(self) -> Proof | None:
        """Try to reach the word at which an attempt failed."""
        from counters.proof import refuting

        lead = self._lead
        if not (lead.failure and lead.failure.words and lead.certificate):
            return None
        model, word = self._model, lead.failure.words[0]
        if lead.failure.obligation != "claim":
            fault = refuting.replayed_counter(model, self._system, word)
        else:
            fault = refuting.replayed_claim(self._system, lead.certificate.automaton, word)
        return self._refuted(fault, by_proof=False) if fault else None

    @property
    def _lead(self) -> Attempt:
        """The most precise attempt that did not run out of steps."""
        told = (
            each
            for each in self._attempts[::-1]
            if each.failure and each.failure.obligation != "budget"
        )
        return next(told, self._attempts[-1])

    def _undecided(self) -> Proof:
        lead = self._lead
        assert lead.failure is not None
        reason = describe_failure(self._model, lead.failure, advise=True)
        return Proof(
            model=self._model,
            verdict=UNDECIDED,
            reason=reason,
            automaton=lead.certificate and lead.certificate.automaton,
        )

    def _refuted(self, fault: "Finding", *, by_proof: bool) -> Proof:
        reason = (
            fault.message
            + " The first polymer shown can be reached: it is proved to be a state of the chain."
            * by_proof
        )
        return Proof(
            model=self._model, verdict=REFUTED, reason=reason, finding=fault, by_proof=by_proof
        )
