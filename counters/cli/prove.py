"""`counters prove`."""

from pathlib import Path
from typing import Annotated

import typer

from counters.cli.console import BAD_INPUT, FAILED, complain, progress, report
from counters.cli.options import Json, ModelName, Settings, load_model
from counters.formats.files import check_writable
from counters.formats.suffixes import DOT, FIGURE_SUFFIXES, JSON


def prove(
    model: ModelName,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the certificate, as .json.")
    ] = None,
    verify: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Check this certificate; search for nothing."),
    ] = None,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Draw the automaton: .png, .svg, .pdf, .jpg or .dot."),
    ] = None,
    settings: Settings = None,
    json: Json = False,
) -> None:
    """Prove a counter for every n, and claims for every length; or refute them."""
    for path, suffixes in (out, (JSON,)), (plot, (*FIGURE_SUFFIXES, DOT)):
        if path:
            check_writable(path, suffixes)
    loaded = load_model(model, settings)
    from counters.proof.proving import prove
    from counters.proof.result import PROVED, REFUTED

    with progress("proving") as update:
        result = prove(loaded, verify=verify, progress=update)
    report(result, json)
    for path, ready, write in (
        (out, result.certificate, result.save),
        (plot, result.drawable, result.plot),
    ):
        if path and ready:
            write(path)
        elif path:
            complain(f"{path} was not written, since nothing was proved")
    if result.verdict != PROVED:
        raise typer.Exit(FAILED if result.verdict == REFUTED else BAD_INPUT)
