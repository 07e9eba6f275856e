"""Where points run: on this machine's threads, or on a Dask cluster. Outcomes come as they end."""

import logging
import warnings
from collections.abc import Generator, Mapping
from concurrent import futures
from threading import Event

from counters.errors import CountersError
from counters.sweeps.job import Job, Outcome, Values, work

Tasks = Mapping[int, tuple[Values, int]]  # index of a point -> its values and its seed
Outcomes = Generator[tuple[int, Outcome], None, None]

_CONNECT_SECONDS = 10


def on_threads(job: Job, tasks: Tasks, threads: int) -> Outcomes:
    workers, abandoned = min(threads, len(tasks)), Event()

    def stop_if_abandoned(_: float) -> None:
        if abandoned.is_set():
            raise futures.CancelledError

    pool = futures.ThreadPoolExecutor(workers)
    try:
        running = {
            pool.submit(work, job, *task, threads // workers, stop_if_abandoned): index
            for index, task in tasks.items()
        }
        for future in futures.as_completed(running):
            yield running[future], future.result()
    finally:
        abandoned.set()
        pool.shutdown(wait=False, cancel_futures=True)


def on_dask(job: Job, tasks: Tasks, scheduler: str) -> Outcomes:
    """Dask itself gives the points of a lost worker to the others."""
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise CountersError(
            "a scheduler needs Dask: pip install 'polymer-counters[dask]'"
        ) from None
    try:
        client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise CountersError(f"cannot reach the Dask scheduler at {scheduler}: {error}") from None
    # Its log would show a traceback for a lost connection, which is reported below.
    log = logging.getLogger("distributed")
    level = log.level
    log.setLevel(logging.CRITICAL)
    try:
        if not client.nthreads():
            warnings.warn(f"waiting for a worker to join {scheduler}", stacklevel=1)
        running = {client.submit(work, job, *task, pure=False): at for at, task in tasks.items()}
        for future, result in as_completed(
            running, loop=client.loop, with_results=True, raise_errors=False
        ):
            if future.status == "error":
                kind, exception, _ = result
                result = {"error": f"on its worker: {kind.__name__}: {exception}"}
            elif future.status != "finished":
                raise CountersError(f"lost the connection to the Dask scheduler at {scheduler}")
            yield running[future], result
    finally:
        client.close()
        log.setLevel(level)
