"""`counters sweep`."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from counters.cli import console, options
from counters.cli.options import number_option, parse_number, split_assignment
from counters.errors import CountersError
from counters.formats.suffixes import CSV, NETCDF


def sweep(
    model: options.ModelName,
    vary: Annotated[
        list[str],
        typer.Option(metavar="NAME=V1,V2,...", help="One axis of the grid. May repeat."),
    ],
    time: Annotated[
        float | None,
        number_option("Simulate to this time. Without it, solve the steady state.", "T"),
    ] = None,
    solve: Annotated[
        bool, typer.Option("--solve", help="Solve exactly, even with --time.")
    ] = False,
    until: options.Until = None,
    average_from: options.AverageFrom = None,
    settings: options.Settings = None,
    molecules: options.Molecules = None,
    init: options.InitialPolymer = None,
    samples: options.Samples = None,
    replicates: options.Replicates = 1,
    seed: options.Seed = None,
    engine: options.Engine = "auto",
    max_events: options.MaxEvents = None,
    threads: options.Threads = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="A .csv or .nc file. With it, a stopped sweep goes on when rerun."
        ),
    ] = None,
    plot: options.Plot = None,
    json: options.Json = False,
) -> None:
    """Run or solve a model over a grid of params."""
    options.check_outputs(out, (CSV, NETCDF), plot)
    loaded, grid = options.load_model(model, settings), _parse_grid(vary)
    from counters.sweeps.sweep import sweep

    start = partial(
        sweep, loaded, vary=grid, time=time, solve=solve, molecules=molecules, init=init,
        samples=samples, replicates=replicates, seed=seed, engine=engine, max_events=max_events,
        threads=threads, scheduler=scheduler, out=out, until=until, average_from=average_from,
    )  # fmt: skip
    result = console.watch(start, loaded.name, plot, json)
    if result.failures:
        raise CountersError(f"{len(result.failures)} of {len(result.points)} points failed")


def _parse_grid(axes: list[str]) -> dict[str, list[float]]:
    from counters.arguments import require_unbroken

    grid = {}
    for axis in axes:
        name, values = split_assignment(axis, "--vary")
        if name in grid:
            raise CountersError(f"--vary names {name} twice")
        require_unbroken(values)
        grid[name] = [parse_number(each, f"--vary {name}") for each in values.split(",")]
    return grid
