"""`counters check` and `counters trace`."""

from typing import Annotated

import typer

from counters.cli.console import BAD_INPUT, FAILED, announcing_compilation, report
from counters.cli.options import Json, ModelName, Seed, Settings, count_option, load_model

MaxStates = Annotated[int | None, count_option("How many states a search may visit.")]


def check(
    model: ModelName,
    max_n: Annotated[int | None, count_option("Cover abs(n) up to this. [default: 63]")] = None,
    max_states: MaxStates = None,
    settings: Settings = None,
    json: Json = False,
) -> None:
    """Verify a rule set, and show a shortest path to each fault."""
    loaded = load_model(model, settings)
    from counters.analysis.check import check

    with announcing_compilation():
        result = check(loaded, max_n=max_n, max_states=max_states)
    report(result, json)
    if not result.ok:
        raise typer.Exit(FAILED if result.refuted else BAD_INPUT)


def trace(
    model: ModelName,
    start: Annotated[
        str | None,
        typer.Option("--from", metavar="PLACE", help="A polymer, or values as in n=11,k=7."),
    ] = None,
    to: Annotated[
        str | None, typer.Option(metavar="PLACE", help="Take a shortest path to here.")
    ] = None,
    steps: Annotated[
        int | None, count_option("Without --to, walk this far at random. [default: 10]")
    ] = None,
    seed: Seed = None,
    max_states: MaxStates = None,
    settings: Settings = None,
    json: Json = False,
) -> None:
    """Draw the rewrites of a molecule or a population, one by one."""
    loaded = load_model(model, settings)
    from counters.analysis.trace import trace

    with announcing_compilation():
        result = trace(loaded, start=start, to=to, steps=steps, seed=seed, max_states=max_states)
    report(result, json)
