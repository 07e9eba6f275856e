"""Watching a run from the calling thread: progress, checkpoints, and Ctrl-C."""

import warnings
from collections.abc import Callable
from concurrent.futures import Future, wait
from threading import Thread
from time import monotonic

from counters.errors import CountersError, Interrupted, LimitError, UnsavedError
from counters.formats.files import PathLike
from counters.simulation.driver import Driver
from counters.simulation.run import Run, run_of
from counters.simulation.state import CHECKPOINT, INTERRUPTED, LIMIT

Progress = Callable[[float], None]

_POLL_SECONDS = 0.1
_LONGEST_PAUSE = 20  # a checkpoint waits this many times as long as the last one took to write


def supervise(driver: Driver, out: PathLike | None, every: float, progress: Progress | None) -> Run:
    """Drive on another thread, so that this one can answer a signal whatever a kernel is doing."""
    ending: Future[tuple[str, str]] = Future()

    def drive() -> None:
        try:
            ending.set_result(driver.drive())
        except BaseException as error:
            ending.set_exception(error)

    due = monotonic() + every
    try:
        Thread(target=drive).start()
        while not wait([ending], _POLL_SECONDS).done:
            if progress:
                progress(driver.fraction())
            if out and (begun := monotonic()) >= due and driver.has_begun():
                _checkpoint(driver, out)
                due = monotonic() + max(every, _LONGEST_PAUSE * (monotonic() - begun))
        stop, message = ending.result()
        if not driver.has_begun():
            raise LimitError(message)
        return _saved(run_of(driver.state(), stop, message), out)
    except KeyboardInterrupt:
        driver.abort()
        if not driver.has_begun():
            raise
        raise Interrupted(_saved(run_of(driver.state(), INTERRUPTED), out)) from None
    finally:
        driver.abort()


def _checkpoint(driver: Driver, path: PathLike) -> None:
    try:
        run_of(driver.state(), CHECKPOINT).save(path)
    except CountersError as error:
        warnings.warn(f"no checkpoint: {error}", stacklevel=4)


def _saved(run: Run, out: PathLike | None) -> Run:
    if out:
        try:
            run.save(out)
        except CountersError as error:
            raise UnsavedError(str(error), run) from None
    if run.stop == LIMIT:
        warnings.warn(f"stopped at time {run.reached:g}: {run.message}", stacklevel=4)
    return run
