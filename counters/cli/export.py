"""`counters export`."""

from pathlib import Path
from typing import Annotated

import typer

from counters.cli.console import announcing_compilation, complain, print_file
from counters.cli.options import (
    Json,
    ModelName,
    Molecules,
    Settings,
    check_outputs,
    count_option,
    load_model,
)
from counters.formats.files import write_text
from counters.formats.tables import to_json


def export(
    model: ModelName,
    to: Annotated[str, typer.Option(metavar="sbml|prism|kappa|bngl|dot", help="The format.")],
    max_n: Annotated[
        int | None,
        count_option("Bound abs(n), or with no register n the length, in sbml, prism and dot."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write here, not to standard output.")
    ] = None,
    settings: Settings = None,
    molecules: Molecules = None,
    json: Json = False,
) -> None:
    """Write a model for another tool."""
    from counters.export import export_document
    from counters.export.document import omissions

    check_outputs(out, (), None)
    loaded = load_model(model, settings)
    with announcing_compilation():
        text, cuts = export_document(loaded, to.lower(), max_n, molecules)
    notes = cuts + omissions(loaded)
    if out:
        write_text(out, text)
    if json:
        result = {"model": loaded.name, "to": to.lower(), "truncated": bool(cuts), "notes": notes}
        print(to_json(result | {"out": out and str(out), "text": None if out else text}))
        return
    for note in notes:
        complain(note + " --max-n sets the bound." * (note in cuts))
    if out:
        print(f"wrote {out}")
    else:
        print_file(text)
