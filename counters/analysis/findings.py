"""What a check reports."""

from collections.abc import Mapping
from textwrap import fill, indent
from typing import Any

from attrs import asdict, field, frozen

from counters.analysis.drawing import draw_path
from counters.analysis.steps import Step
from counters.formats.tables import format_table
from counters.printing import as_printed

INCOMPLETE, CLAIM = "incomplete", "claim"
HOLDS, FAILS, UNDECIDED = "holds", "fails", "undecided"
# The kinds of finding that fail a check, and the point of the claim that each speaks of.
FAULTS = {
    "encoding": "encoding",
    "stall": "structure",
    "structure": "structure",
    "thermodynamics": "thermodynamics",
    CLAIM: None,
    INCOMPLETE: None,
}

_WIDTH = 96
_STEPS_DRAWN = 10


@frozen(repr=False)
class Finding:
    """A fault, or a remark. `path` is a shortest way to it from an initial polymer."""

    kind: str
    message: str
    path: tuple[Step, ...] = ()
    cycle: tuple[Step, ...] = ()

    @property
    def fault(self) -> bool:
        return self.kind in FAULTS

    def to_dict(self) -> dict[str, Any]:
        data = {"kind": self.kind, "fault": self.fault, "message": self.message}
        cycle = {"cycle": [step.to_dict() for step in self.cycle]} if self.cycle else {}
        return data | {"path": [step.to_dict() for step in self.path]} | cycle

    def __str__(self) -> str:
        heading = f"{self.kind.upper() if self.fault else self.kind}: {self.message}"
        text = fill(heading, _WIDTH, subsequent_indent="  ", break_on_hyphens=False)
        steps = self.cycle or self.path
        if not steps:
            return text
        return f"{text}\n\n{indent(draw_path(steps, last=_STEPS_DRAWN), '  ')}"

    def __repr__(self) -> str:
        return f"<Finding {self.kind}: {self.message}>"


@frozen
class StepRate:
    """The effective rate of one step of the chain, and the rate claimed for it."""

    source: tuple[int, int]
    target: tuple[int, int]
    rate: float
    claimed: float

    @property
    def error(self) -> float:
        return abs(self.rate / self.claimed - 1)


@frozen(repr=False)
class Check:
    """The result of `counters.check`.

    `claimed` says whether the model has an `implements` line, and `claims` gives each
    `claim` line's verdict: "holds", "fails" or "undecided". `complete` says whether every state
    with abs(n) <= `max_n` was seen. `detailed_balance` is None if it could not be tested. Each law
    in `conserved` maps names to their weights, and `held` has the counts at which finite species
    were held, if the real counts could not be followed.
    """

    model: str
    claimed: bool
    claims: Mapping[str, str] = field(hash=False)
    max_n: int | None
    complete: bool
    resting: int
    intermediates: int
    coverage: str
    findings: tuple[Finding, ...]
    worst_rate: StepRate | None
    detailed_balance: bool | None
    conserved: tuple[Mapping[str, int], ...] = field(hash=False)
    held: Mapping[str, int] = field(hash=False)

    @property
    def faults(self) -> tuple[Finding, ...]:
        return tuple(each for each in self.findings if each.fault)

    @property
    def ok(self) -> bool:
        return not self.faults

    @property
    def refuted(self) -> bool:
        """Whether there is a counterexample. A check that reached a limit may have none."""
        return any(each.kind != INCOMPLETE for each in self.faults)

    @property
    def rate_error(self) -> float | None:
        """The largest relative error of an effective rate."""
        return self.worst_rate.error if self.worst_rate else None

    def to_dict(self) -> dict[str, Any]:
        return {
            "ok": self.ok,
            **asdict(self, recurse=False),
            "findings": [each.to_dict() for each in self.findings],
            "conserved": list(self.conserved),
            "worst_rate": self.worst_rate and asdict(self.worst_rate),
            "rate_error": self.rate_error,
        }

    def __str__(self) -> str:
        verdict = self._verdict()
        if self.held:
            verdict += "\n  (assuming that species stay as held: the population is past the budget)"
        table = indent(format_table([], self._rows()), "  ")
        return "\n\n".join([f"{self.model}: {verdict}\n{table}", *map(str, self.findings)])

    def _verdict(self) -> str:
        if not (self.claimed or self.claims):
            return "ok; it claims nothing, so all this is information"
        if self.ok:
            what = "it implements the counter" if self.claimed else "its claims hold"
            return f"ok; {what} on the states covered"
        if any(FAULTS[each.kind] for each in self.faults):
            return "FAILED; it does not implement the counter"
        failed = [name for name, verdict in self.claims.items() if verdict == FAILS]
        return f"FAILED; it breaks the claim {', '.join(failed)}" if failed else "UNDECIDED"

    def _rows(self) -> list[tuple[str, str]]:
        rows = [("covered", self.coverage)]
        if self.resting or self.intermediates:
            counts = f"{self.resting:,} resting, {self.intermediates:,} intermediates"
            rows.append(("polymers", counts))
        if self.held:
            levels = ", ".join(f"{name} = {count}" for name, count in self.held.items())
            rows.append(("species held at", levels))
        if self.claimed:
            failed = {FAULTS[each.kind] for each in self.faults}
            passed = "holds" if self.ok else "no fault found"
            points = dict.fromkeys(filter(None, FAULTS.values()))
            rows += [(point, "FAILS" if point in failed else passed) for point in points]
        for name, verdict in self.claims.items():
            rows.append((f"claim {name}", verdict if verdict == HOLDS else verdict.upper()))
        if worst := self.worst_rate:
            where = f": {format_step(worst.source, worst.target)} at {worst.rate:.6g}"
            detail = f"{where}, claimed {worst.claimed:.6g}" if worst.error > 1e-12 else ""
            rows.append(("effective rates", f"largest relative error {worst.error:.3g}{detail}"))
        balance = {True: "holds on the states covered", False: "fails", None: "not tested"}
        rows.append(("detailed balance", balance[self.detailed_balance]))
        laws = [_format_law(law) for law in self.conserved] or ["nothing"]
        return rows + [("" if at else "conserved", law) for at, law in enumerate(laws)]

    def __repr__(self) -> str:
        verdict = "ok" if self.ok else ", ".join(dict.fromkeys(each.kind for each in self.faults))
        return f"<Check {self.model}: {verdict}>"

    _repr_pretty_ = as_printed


def format_state(state: tuple[int, int]) -> str:
    return f"X({state[0]},{state[1]})"


def format_step(source: tuple[int, int], target: tuple[int, int]) -> str:
    return f"{format_state(source)} -> {format_state(target)}"


def and_others(count: int) -> str:
    """The end of a message about the nearest of `count` cases."""
    return f" This is the nearest of {count:,} such cases." if count > 1 else ""


def _format_law(law: Mapping[str, int]) -> str:
    terms = (
        f"{'-' if weight < 0 else '+'} {f'{abs(weight)} ' * (abs(weight) > 1)}{name}"
        for name, weight in law.items()
    )
    return " ".join(terms).removeprefix("+ ")
