"""`counters run` and `counters resume`."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from counters.cli import console
from counters.cli.options import (
    AverageFrom,
    Engine,
    InitialPolymer,
    Json,
    MaxEvents,
    ModelName,
    Molecules,
    Plot,
    Replicates,
    Samples,
    Seed,
    Settings,
    Threads,
    Times,
    Until,
    check_outputs,
    count_option,
    load_model,
    number_option,
    parse_number,
    split_assignment,
)
from counters.errors import CountersError
from counters.formats.suffixes import CSV, NETCDF

if TYPE_CHECKING:
    from counters.simulation.run import Run

Changes = Annotated[
    list[str] | None,
    typer.Option(
        "--at", metavar="T:NAME=VALUE", help="Set a param or a species at time T. May repeat."
    ),
]
Kymograph = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Draw the first polymer through time.")
]
TableMemory = Annotated[int, count_option("The table engine's budget.", "MB")]
Checkpoint = Annotated[float, number_option("How often a .nc file is saved in mid-run.", "SECONDS")]


def run(
    model: ModelName,
    time: Annotated[float | None, number_option("Simulate up to this time.", "T")] = None,
    until: Until = None,
    settings: Settings = None,
    molecules: Molecules = None,
    init: InitialPolymer = None,
    samples: Samples = None,
    times: Times = None,
    average_from: AverageFrom = None,
    keep: Annotated[
        int, count_option("Keep the histories of this many replicates and polymers.")
    ] = 0,
    replicates: Replicates = 1,
    at: Changes = None,
    seed: Seed = None,
    engine: Engine = "auto",
    threads: Threads = None,
    max_events: MaxEvents = None,
    table_memory: TableMemory = 1024,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Save the series (.csv), or the whole run (.nc)."),
    ] = None,
    checkpoint: Checkpoint = 10,
    plot: Plot = None,
    kymograph: Kymograph = None,
    json: Json = False,
) -> None:
    """Simulate a model."""
    check_outputs(out, (CSV, NETCDF), plot)
    loaded, changes = load_model(model, settings), _parse_changes(at)
    from counters.simulation.simulate import simulate

    start = partial(
        simulate, loaded, time=time, molecules=molecules, init=init, samples=samples,
        replicates=replicates, at=changes, seed=seed, engine=engine, threads=threads,
        max_events=max_events, table_memory=table_memory, out=out, checkpoint=checkpoint,
        times=times, until=until, average_from=average_from, keep=keep, kymograph=kymograph,
    )  # fmt: skip
    _watch(start, loaded.name, plot, json)


def resume(
    file: Annotated[Path, typer.Argument(metavar="FILE.nc", help="A run that --out saved.")],
    time: Annotated[
        float | None, number_option("Go on to this time; by default, the run's own.", "T")
    ] = None,
    samples: Annotated[
        int | None, count_option("Space new samples as this many would be from 0 to T.")
    ] = None,
    times: Times = None,
    at: Changes = None,
    engine: Annotated[
        str | None, typer.Option(metavar="auto|rewrite|table", help="By default, the run's own.")
    ] = None,
    threads: Threads = None,
    max_events: MaxEvents = None,
    table_memory: TableMemory = 1024,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Save to a .csv or .nc file, which may be FILE.nc."),
    ] = None,
    checkpoint: Checkpoint = 10,
    plot: Plot = None,
    kymograph: Kymograph = None,
    json: Json = False,
) -> None:
    """Go on with a saved run, exactly as if it had not stopped."""
    check_outputs(out, (CSV, NETCDF), plot)
    from counters.simulation import simulate

    start = partial(
        simulate.resume, file, time=time, samples=samples, at=_parse_changes(at), engine=engine,
        threads=threads, max_events=max_events, table_memory=table_memory, out=out,
        checkpoint=checkpoint, times=times, kymograph=kymograph,
    )  # fmt: skip
    _watch(start, file.name, plot, json)


def _watch(start: Callable[..., "Run"], label: str, plot: Path | None, json: bool) -> None:
    from counters.simulation.state import COMPLETE, MAX_EVENTS

    result = console.watch(start, label, plot, json)
    if result.stop == MAX_EVENTS:
        console.complain(f"stopped at time {result.reached:g}: reached the limit of --max-events")
    if result.stop not in COMPLETE:
        raise typer.Exit(console.BAD_INPUT)


def _parse_changes(changes: list[str] | None) -> dict[float, dict[str, float | str]]:
    parsed: dict[float, dict[str, float | str]] = {}
    for text in changes or ():
        time, colon, setting = text.partition(":")
        if not colon or "=" not in setting:
            raise CountersError(f"--at takes T:NAME=VALUE, as in 500:n0=-5, not {text!r}")
        name, value = split_assignment(setting, "--at")
        parsed.setdefault(parse_number(time, "--at"), {})[name] = value
    return parsed
