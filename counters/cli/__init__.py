"""The `counters` command: a thin layer on the Python interface, one file a command.

A command imports what it needs inside its body, so that `--help` is quick.
"""

import gc
import io
import os
import signal
import sys
import warnings
from typing import Annotated

import typer

from counters.cli import bench, check, export, machine, models, prove, run, solve, study, sweep
from counters.cli.console import BAD_INPUT, INTERRUPTED, complain
from counters.errors import CountersError
from counters.version import __version__

app = typer.Typer(
    help="Simulate, solve and verify local rewrite rules on polymers.",
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command("list")(models.list_models)
app.command("show")(models.show)
app.command("run")(run.run)
app.command("resume")(run.resume)
app.command("solve")(solve.solve)
app.command("sweep")(sweep.sweep)
app.command("bench")(bench.bench)
app.command("check")(check.check)
app.command("prove")(prove.prove)
app.command("trace")(check.trace)
app.command("machine")(machine.machine)
app.command("study")(study.study)
app.command("export")(export.export)


@app.callback(invoke_without_command=True)
def _options(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    if version or context.invoked_subcommand is None:
        print(f"polymer-counters {__version__}" if version else context.get_help())
        raise typer.Exit


def main() -> None:
    # Importing numba makes many objects and no garbage; searching them would slow every start.
    gc.set_threshold(200_000)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    warnings.showwarning = lambda message, *_, **__: complain(str(message))
    # A scheduler's SIGTERM keeps as much as Ctrl-C does.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        app(prog_name="counters")
    except CountersError as error:
        complain(f"error: {error}")
        sys.exit(BAD_INPUT)
    except MemoryError:
        complain("error: out of memory")
        sys.exit(BAD_INPUT)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    except SystemExit as leaving:
        if leaving.code == INTERRUPTED:
            # A thread may still be compiling, and the interpreter cannot shut down around it.
            sys.stdout.flush()
            sys.stderr.flush()
            os._exit(INTERRUPTED)
        raise
    finally:
        gc.freeze()  # and every exit
