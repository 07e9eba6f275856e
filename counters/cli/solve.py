"""`counters solve`."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from counters import limits
from counters.cli import console
from counters.cli.options import (
    InitialPolymer,
    Json,
    ModelName,
    Molecules,
    Plot,
    Settings,
    Times,
    Until,
    check_outputs,
    count_option,
    load_model,
    number_option,
)
from counters.formats.suffixes import CSV, NETCDF


def solve(
    model: ModelName,
    time: Annotated[
        float | None, number_option("Solve for this time, and not for the steady state.", "T")
    ] = None,
    times: Times = None,
    until: Until = None,
    settings: Settings = None,
    molecules: Molecules = None,
    init: InitialPolymer = None,
    max_states: Annotated[
        int, count_option("Give up after finding this many states.")
    ] = limits.SOLVER_DEFAULT_STATES,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Save every state, or every time: .csv or .nc."),
    ] = None,
    plot: Plot = None,
    json: Json = False,
) -> None:
    """Find the exact steady state, distribution at a time, or time to a condition."""
    check_outputs(out, (CSV, NETCDF), plot)
    loaded = load_model(model, settings)
    from counters.cli.interrupting import interruptibly
    from counters.solver import solving

    with console.announcing_compilation():
        with console.progress(f"{loaded.name}: budget spent") as update:
            job = partial(
                solving.solve, loaded, time=time, times=times, until=until, molecules=molecules,
                init=init, max_states=max_states, progress=update,
            )  # fmt: skip
            solution = interruptibly(job)
        console.report(solution, json)
        if out:
            solution.save(out)
        if plot:
            solution.plot(plot)
