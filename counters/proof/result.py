"""The result of `counters.prove`."""

import json
from pathlib import Path
from textwrap import fill, indent, shorten
from typing import TYPE_CHECKING, Any

from attrs import frozen

from counters.errors import CountersError
from counters.formats.files import PathLike, check_writable, write_text
from counters.formats.suffixes import DOT, JSON
from counters.formats.tables import format_table
from counters.model.model import Model
from counters.model.polymer import Polymer
from counters.printing import as_printed
from counters.proof.pictures import automaton_dot, plot_automaton
from counters.verifier.certificate import Automaton, Certificate
from counters.verifier.rates import Generality
from counters.verifier.words import Failure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from counters.analysis.findings import Finding

PROVED, REFUTED, UNDECIDED = "proved", "refuted", "undecided"

_WIDTH = 96
_UNREACHED = "If that polymer cannot be reached, mark in the monomers what rules it out."
_ADVICE = {
    "matches": f"Passages that branch are beyond this proof. {_UNREACHED}",
    "passage": _UNREACHED,
    "origin": _UNREACHED,
    "steps": _UNREACHED,
    "claim": _UNREACHED,
    "direction": "Give the head another state, and its own rules, for each use.",
    "growth": "Keep the length of a polymer bounded while n stays the same.",
    "linearity": "Write the read lines as sums of registers times constants.",
    "ratio": "Write the rates with the claim's own params, so that they cancel.",
    "budget": "Use fewer monomers or narrower rules.",
}


@frozen(repr=False, eq=False, kw_only=True)
class Proof:
    """`verdict` is "proved", "refuted" or "undecided", and `reason` says what was shown or why not.

    If proved, `certificate` is what `save` writes. If refuted, `finding` has the fault.
    """

    model: Model
    verdict: str
    _reason: str = ""
    certificate: dict[str, Any] | None = None
    finding: "Finding | None" = None
    _by_proof: bool = False
    _generality: Generality | None = None
    _automaton: Automaton | None = None

    @property
    def reason(self) -> str:
        return self._reason or "; ".join(f"{what}: {how}" for what, how in self._rows()) + "."

    @property
    def counterexample(self) -> dict[str, Any] | None:
        """A reachable `polymer` at the fault, as text, and its `reading`."""
        if self.finding is None:
            return None
        steps = [each for each in self.finding.path if each.polymer is not None]
        if self._by_proof and self.finding.kind != "claim":
            steps = steps[:1]
        elif self.finding.kind == "stall":
            steps = [each for each in steps if each.reading is not None] or steps
        if not steps:  # of species alone
            return {"polymer": None, "reading": None}
        return {"polymer": str(steps[-1].polymer), "reading": steps[-1].reading}

    def to_dict(self) -> dict[str, Any]:
        """As `--json` prints it."""
        return {
            "model": self.model.name,
            "verdict": self.verdict,
            "reason": self.reason,
            "counterexample": self.counterexample,
            "finding": self.finding and self.finding.to_dict(),
        }

    def save(self, path: PathLike) -> None:
        """Write the certificate to a .json file."""
        check_writable(path, (JSON,))
        if self.certificate is None:
            raise CountersError(f"there is no certificate to write, since it is {self.verdict}")
        write_text(path, json.dumps(self.certificate) + "\n")

    def to_dot(self) -> str:
        """The automaton that accepts every reachable polymer."""
        return automaton_dot(self.model, self._drawn())

    def plot(self, path: PathLike | None = None) -> "Figure":
        """That automaton. With a `path` it is saved there too, as a picture or as .dot."""
        from counters.formats.figures import save_figure

        figure = plot_automaton(self.model, self._drawn())
        if path is not None and Path(path).suffix.lower() == DOT:
            write_text(path, self.to_dot())
            return figure
        return save_figure(figure, path)

    @property
    def drawable(self) -> bool:
        return bool(self.certificate or self._automaton)

    def _drawn(self) -> Automaton:
        if self.certificate:
            return Certificate.from_dict(self.certificate, self.model.alphabet).automaton
        if self._automaton is None:
            raise CountersError(f"there is no automaton to draw, since it is {self.verdict}")
        return self._automaton

    def _rows(self) -> list[tuple[str, str]]:
        model, rows = self.model, []
        if model.claim and self._generality:
            every = "every n" if model.claim.lowest is None else "every n >= 0"
            values = ", ".join(f"{name} = {x:g}" for name, x in self._generality.pinned.items())
            params = "all positive params" + f", with {values}" * bool(values)
            if not self._generality.symbolic:
                params = "these values of the params only"
            rows += [("encoding", f"for {every}"), ("structure", f"for {every}")]
            rows.append(("thermodynamics", f"for {every} and {params}"))
        rows += [(f"claim {each.name}", "for every length") for each in model.claims]
        automaton = self._drawn()
        size = f"{len(automaton):,} states and {sum(map(len, automaton)):,} edges"
        rows.append(("reachable polymers", f"all are accepted by an automaton of {size}"))
        assumed = "molecules start as the init lines say, and no species runs out"
        return [*rows, ("assumed", assumed)]

    def __str__(self) -> str:
        if self.verdict == PROVED:
            return f"{self.model.name}: proved\n{indent(format_table([], self._rows()), '  ')}"
        heading = f"{self.model.name}: {self.verdict.upper()}"
        if self.finding is None:
            return f"{heading}\n{indent(fill(self.reason, _WIDTH, break_on_hyphens=False), '  ')}"
        note = self.reason.removeprefix(self.finding.message).strip()
        return "\n\n".join(filter(None, [heading, str(self.finding), note]))

    def __repr__(self) -> str:
        return f"<Proof {self.model.name}: {self.verdict}>"

    _repr_pretty_ = as_printed


def describe_failure(model: Model, failure: Failure, *, advise: bool) -> str:
    text = f"The obligation '{failure.obligation}' failed: {failure}"
    word = failure.words[0] if failure.words else ()
    if word and all(letter in model.alphabet.monomer for letter in word[1:-1]):
        text += f", at {shorten(str(Polymer(model.alphabet, word[1:-1])), 600)}"
    advice = f" {_ADVICE.get(failure.obligation, '')} counters check tests it up to a bound."
    return " ".join((text + "." + advice * advise).split())
