"""Writing a model for other tools, one file a target."""

from importlib import import_module

from counters import limits
from counters.arguments import whole_number
from counters.errors import CountersError, unknown
from counters.export.document import Document, Request
from counters.language.loading import ModelLike, as_model, require_something_to_act_on
from counters.model.model import Model

TARGETS = ("sbml", "prism", "kappa", "bngl", "dot")


def export_model(
    model: ModelLike, *, to: str, max_n: int | None = None, molecules: int | None = None
) -> str:
    """The text of `model` for another tool: "sbml", "prism", "kappa", "bngl" or "dot".

    Kappa and BNGL keep the rules. The others list every polymer with abs(n) up to `max_n`, or, in a
    model with no register n, of that length. A truncated network says so in its heading.
    `molecules` is how many polymers there are at time 0, split as the `init` lines are.
    """
    return export_document(as_model(model, "export_model"), to, max_n, molecules).text


def export_document(model: Model, to: str, max_n: int | None, molecules: int | None) -> Document:
    if to not in TARGETS:
        raise CountersError(unknown("target", str(to), TARGETS))
    if max_n is not None:
        max_n = whole_number(max_n, "max_n")
    if molecules is not None:
        molecules = whole_number(molecules, "molecules", limit=limits.MOLECULES)
    require_something_to_act_on(model)
    # On demand, since only the targets that enumerate need the compiled kernels.
    write = getattr(import_module(f"counters.export.{to}"), f"write_{to}")
    return write(Request(model, max_n, molecules))
