"""The points that a sweep has finished, kept beside its output until the sweep is whole.

It is a file of JSON lines, only ever appended to, so a kill can spoil the last line at most.
"""

import json
import warnings
from contextlib import suppress
from pathlib import Path

from counters.formats.files import PathLike, as_path
from counters.sweeps.job import Job, Outcome, Values


class Journal:
    """With no `output` it keeps nothing. Lines from other jobs or seeds are left alone."""

    def __init__(self, output: PathLike | None, job: Job) -> None:
        self._path = None if output is None else Path(f"{as_path(output)}.journal")
        self._jobs = job.fingerprints
        self._outcomes: dict[tuple[int, str], Outcome] = {}
        self.last_seed: int | None = None
        for line in self._lines():
            with suppress(ValueError, KeyError, TypeError):
                entry = json.loads(line)
                if entry["job"] in self._jobs:
                    self._outcomes[_key(entry["seed"], entry["values"])] = entry["outcome"]
                    self.last_seed = entry["seed"]

    def outcome(self, seed: int, values: Values) -> Outcome | None:
        return self._outcomes.get(_key(seed, values))

    def record(self, seed: int, values: Values, outcome: Outcome) -> None:
        if self._path is None:
            return
        entry = {"job": self._jobs[0], "seed": seed, "values": values, "outcome": outcome}
        try:
            with self._path.open("a", encoding="utf-8") as file:
                file.write(f"\n{json.dumps(entry)}")
        except OSError as error:
            warnings.warn(f"cannot write {self._path}: {error.strerror}", stacklevel=1)

    def remove(self) -> None:
        if self._path:
            with suppress(OSError):
                self._path.unlink()

    def _lines(self) -> list[bytes]:
        with suppress(OSError):
            return self._path.read_bytes().splitlines() if self._path else []
        return []


def _key(seed: int, values: Values) -> tuple[int, str]:
    return seed, json.dumps(values, sort_keys=True)
