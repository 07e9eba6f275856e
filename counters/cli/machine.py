"""`counters machine`."""

from enum import StrEnum
from typing import Annotated

import typer

from counters.cli.console import FAILED, print_file, report
from counters.cli.options import Json
from counters.errors import CountersError
from counters.formats.tables import to_json


class Operation(StrEnum):
    increment = "increment"
    decrement = "decrement"


def machine(
    operation: Annotated[Operation, typer.Argument(metavar="increment|decrement")],
    digits: Annotated[
        str | None,
        typer.Argument(metavar="DIGITS", help='A binary number with no leading 0. Zero is "".'),
    ] = None,
    trace: Annotated[bool, typer.Option("--trace", help="Show the tape at each step.")] = False,
    dot: Annotated[bool, typer.Option("--dot", help="Print the state diagram instead.")] = False,
    rules: Annotated[
        bool, typer.Option("--rules", help="Print the machine as a rule file instead.")
    ] = False,
    result: Annotated[
        str | None,
        typer.Option(metavar="DIGITS", help="With --rules, claim that it halts with these."),
    ] = None,
    json: Json = False,
) -> None:
    """Run the reversible Turing machine that adds one, or its inverse."""
    from counters.machines import DECREMENTER, INCREMENTER, compile_machine
    from counters.machines.recursive import require_binary

    chosen = INCREMENTER if operation is Operation.increment else DECREMENTER
    require_binary(digits or "")
    if trace + dot + rules > 1:
        raise CountersError("choose one of --trace, --dot and --rules")
    if result is not None and not rules:
        raise CountersError("--result adds claims to a rule file, so it needs --rules")
    if dot or rules:
        text = chosen.to_dot() if dot else compile_machine(chosen, tape=digits or "", result=result)
        print_file(to_json({"text": text}) if json else text)
        return
    if digits is None:
        raise CountersError('give the DIGITS to start from, such as 1011, or "" for zero')
    computation = chosen.run(digits, trace=trace)
    report(computation, json)
    if not computation.halted:
        raise typer.Exit(FAILED)
