"""Running points on a Dask cluster. Dask itself gives the points of a lost worker to the others."""

import logging
import secrets
import warnings
from collections.abc import Callable
from concurrent.futures import CancelledError
from contextlib import suppress
from importlib import import_module
from queue import Empty, SimpleQueue
from time import monotonic
from typing import Any

from attrs import asdict

from counters.errors import CountersError
from counters.sweeps.executors import Outcomes, Tasks
from counters.sweeps.job import Job, Outcome, Values, work

_CONNECT_SECONDS, _ANSWER_SECONDS = 10, 30
_POLL_SECONDS = 0.5
_RESTART_SECONDS = 15  # for a lost worker to come back, if it was the last


def on_dask(job: Job, tasks: Tasks, scheduler: str) -> Outcomes:
    try:
        from distributed import Client
    except ImportError:
        raise CountersError("a scheduler needs Dask: pip install 'dask[distributed]'") from None
    try:
        client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise CountersError(f"cannot reach the Dask scheduler at {scheduler}: {error}") from None
    # Its log would show a traceback for a lost connection, which is reported below.
    log = logging.getLogger("distributed")
    level = log.level
    log.setLevel(logging.CRITICAL)
    try:
        yield from _outcomes(client, job, tasks, scheduler)
    finally:
        with suppress(Exception):
            client.close(timeout=_CONNECT_SECONDS)
        log.setLevel(level)


def _outcomes(client: Any, job: Job, tasks: Tasks, scheduler: str) -> Outcomes:
    def ask(question: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        try:
            return question(*arguments, **options)
        except Exception:  # Dask has many ways to say so
            message = f"lost the connection to the Dask scheduler at {scheduler}"
            raise CountersError(message) from None

    def has_workers() -> bool:
        return bool(ask(client.nthreads, callback_timeout=_ANSWER_SECONDS))

    if not (last_seen := monotonic() if has_workers() else None):
        warnings.warn(f"waiting for a worker to join {scheduler}", stacklevel=1)
    # Dask cannot stop a task that has begun, but the task can see that this flag is gone.
    flag, ended = f"polymer-counters-{secrets.token_hex(8)}", SimpleQueue[Any]()
    ask(client.set_metadata, flag, True)
    try:
        entry, fields, running = _entry(), asdict(job), {}
        for at, task in tasks.items():
            future = ask(client.submit, entry, fields, *task, flag, pure=False)
            running[future.key] = at, future
            future.add_done_callback(ended.put)
        while running:
            try:
                at, future = running.pop(ended.get(timeout=_POLL_SECONDS).key)
            except Empty:
                last_seen = monotonic() if has_workers() else last_seen
                if last_seen and monotonic() - last_seen > _RESTART_SECONDS:
                    raise CountersError(
                        f"the Dask cluster at {scheduler} lost its last worker"
                    ) from None
                continue
            if future.status == "error":
                error = ask(future.exception)
                yield at, {"error": f"on its worker: {type(error).__name__}: {error}"}
            elif isinstance(outcome := ask(future.result, timeout=_ANSWER_SECONDS), str):
                raise CountersError(
                    f"a worker of {scheduler} {outcome}; install polymer-counters {job.version} "
                    "on every worker"
                )
            else:
                yield at, outcome
    finally:
        with suppress(Exception):
            if client.status == "running":
                client.set_metadata(flag, False)


def _entry() -> Callable[..., Outcome | str]:
    """A function that travels by value, so that a machine without the package can say so."""

    def enter(fields: dict[str, Any], *arguments: Any) -> Any:
        try:
            if (version := import_module("counters").__version__) != fields["version"]:
                return f"has release {version}"
            module = import_module("counters.sweeps.cluster")
        except ImportError as error:
            return f"cannot import it ({error})"
        return module.work_for(fields, *arguments)

    return enter


def work_for(fields: dict[str, Any], values: Values, seed: int, flag: str) -> Outcome:
    """`work`, on a worker, for as long as the sweep wants it."""
    from distributed import get_client

    asked = monotonic()

    def stop_if_abandoned(_: float) -> None:
        nonlocal asked
        if monotonic() - asked > _POLL_SECONDS:
            asked = monotonic()
            if not get_client().get_metadata(flag, False):
                raise CancelledError

    return work(Job(**fields), values, seed, progress=stop_if_abandoned)
