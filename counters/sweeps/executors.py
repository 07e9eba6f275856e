"""Running points on this machine's threads. Outcomes come as they end."""

from collections.abc import Generator, Mapping
from concurrent import futures
from threading import Event

from counters.sweeps.job import Job, Outcome, Values, work

Tasks = Mapping[int, tuple[Values, int]]  # index of a point -> its values and its seed
Outcomes = Generator[tuple[int, Outcome], None, None]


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
