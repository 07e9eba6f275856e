"""What the commands write to the terminal, and their exit statuses."""

import io
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from time import monotonic
from typing import Any

import typer

from counters.errors import Interrupted, UnsavedError, printable
from counters.formats.tables import to_json

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130

_QUIET_SECONDS = 0.7  # work shorter than this shows no progress


def report(result: Any, as_json: bool) -> None:
    """Print `result.to_dict()` as JSON, or else `str(result)` for a person."""
    print(to_json(result.to_dict()) if as_json else result)


def print_file(text: str) -> None:
    """Print the text of a file, which is UTF-8 whatever the locale."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    print(text.removesuffix("\n"))


def watch(start: Callable[..., Any], label: str, plot: Path | None, as_json: bool) -> Any:
    """Call `start` with a progress bar, then report and plot its result, however it ends."""
    failure: BaseException | None = None
    with announcing_compilation():
        try:
            with progress(label) as update:
                result = start(progress=update)
        except (Interrupted, UnsavedError) as early:
            result, failure = early.result, early
        report(result, as_json)
    if plot:
        sys.stdout.flush()
        result.plot(plot)
    if failure:
        raise typer.Exit(INTERRUPTED) if isinstance(failure, Interrupted) else failure
    return result


def complain(message: str) -> None:
    print("\n".join(map(printable, message.split("\n"))), file=sys.stderr, flush=True)


@contextmanager
def progress(label: str) -> Iterator[Callable[[float], None]]:
    """Yield a function that takes the fraction done, and draws it if stderr is a terminal."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress, SpinnerColumn, TimeElapsedColumn

    columns = SpinnerColumn(), *Progress.get_default_columns()[:3], TimeElapsedColumn()
    bar = Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
    task = bar.add_task(escape(printable(label)), total=1)
    begun = monotonic()

    def update(fraction: float) -> None:
        bar.update(task, completed=fraction)
        if monotonic() - begun > _QUIET_SECONDS and not bar.live.is_started:
            bar.start()
            bar.console.show_cursor()  # in case there is no time to restore it

    try:
        yield update
    finally:
        if bar.live.is_started:
            bar.stop()


@contextmanager
def announcing_compilation() -> Iterator[None]:
    """Say so, once, if a kernel is not in the cache."""
    from numba.core import event

    class Announcer(event.Listener):
        said = False

        def on_start(self, _: object) -> None:
            if not self.said:
                self.said = True
                complain("compiling kernels; they are cached, so later runs start at once")

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", Announcer()):
        yield
