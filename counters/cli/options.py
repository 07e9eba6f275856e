"""The arguments that several commands share, and reading their values."""

import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from counters.errors import CountersError, ModelError, comma_advice
from counters.formats.files import check_writable
from counters.formats.suffixes import FIGURE_SUFFIXES

if TYPE_CHECKING:
    from counters.model.model import Model


def number_option(help: str, metavar: str) -> Any:
    """An option that takes a real number, and explains a decimal comma."""
    return typer.Option(help=help, metavar=metavar, parser=_as_parser(float))


def count_option(help: str, metavar: str = "N") -> Any:
    """An option that takes a whole number, which may be written as 1e6."""
    return typer.Option(help=help, metavar=metavar, parser=_as_parser(int))


def _as_parser(kind: type) -> Callable[[str], float]:
    def parse(text: str) -> float:
        with suppress(ValueError):
            return kind(text)
        try:
            number = parse_number(text, "", whole=kind is int)
        except CountersError as error:
            raise typer.BadParameter(str(error).removeprefix(": ")) from None
        if kind is int and not number.is_integer():
            raise typer.BadParameter(f"{text!r} is not a whole number")
        return kind(number)

    return parse


ModelName = Annotated[
    str, typer.Argument(metavar="MODEL", help="A shipped model's name, or a rule file's path.")
]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="Set a param or a species. May repeat."),
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
Plot = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Draw a figure: .png, .svg, .pdf or .jpg.")
]
Seed = Annotated[int | None, count_option("The random seed. By default one is drawn and reported.")]
Molecules = Annotated[int | None, count_option("How many polymers, split as the init lines are.")]
Replicates = Annotated[int, count_option("How many times to run the whole population.")]
Samples = Annotated[
    int | None, count_option("Evenly spaced, with 0 and T included. By default 101.")
]
AverageFrom = Annotated[
    float | None, number_option("Take time averages and net fluxes from this time on.", "T0")
]
Times = Annotated[
    str | None,
    typer.Option(metavar="LIST", help="These times: 1,10,100 or log:FIRST:LAST:COUNT."),
]
Until = Annotated[
    str | None,
    typer.Option(metavar="COND", help='Stop when a condition is met, such as "n >= 10".'),
]
MaxEvents = Annotated[int | None, count_option("Stop a run after this many events.")]
Threads = Annotated[int | None, count_option("By default, one for each processor.")]
Engine = Annotated[
    str, typer.Option(metavar="auto|rewrite|table", help="All give the same result.")
]
InitialPolymer = Annotated[
    str | None, typer.Option("--init", metavar="POLYMER", help="Start from this polymer.")
]


def load_model(name: str, settings: list[str] | None) -> "Model":
    from counters.language.loading import load

    return load(name, **parse_settings(settings))


def parse_settings(settings: list[str] | None) -> dict[str, float]:
    pairs = (split_assignment(each, "--set") for each in settings or ())
    return {name: parse_number(value, f"--set {name}") for name, value in pairs}


def split_assignment(text: str, option: str) -> tuple[str, str]:
    from counters.language.text import normalise

    name, equals, value = normalise(text).partition("=")
    if not equals or not name.strip():
        raise CountersError(f"{option} takes NAME=VALUE, not {text!r}")
    return name.strip(), value.strip()


def parse_number(text: str, option: str, *, whole: bool = False) -> float:
    """A number, or arithmetic on numbers such as 1/10."""
    with suppress(ValueError):
        return float(text)
    from counters.language.constants import parse_expression

    advice = ""
    if re.fullmatch(r"-?\d+(,\d+)+", text):
        advice = f". {comma_advice(text, whole=whole)}"
    with suppress(ModelError):
        expression = parse_expression(text, option)
        if not any(expression.names()):
            return expression.evaluate({})
        advice = ". It may be arithmetic, such as 1/10, but with no names"
    raise CountersError(f"{option}: {text[:60]!r} is not a number{advice}")


def check_outputs(out: Path | None, suffixes: tuple[str, ...], plot: Path | None) -> None:
    """Refuse, before any work, an --out or --plot that could not be written."""
    if out:
        check_writable(out, suffixes)
    if plot:
        check_writable(plot, FIGURE_SUFFIXES)
