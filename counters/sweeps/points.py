"""What a sweep found at one point."""

from attrs import frozen

from counters.sweeps.job import Outcome, Values


@frozen
class Point:
    """One point of the grid. `result` has `mean`, `sd` and so on, or else `error` says why not."""

    values: Values
    result: Outcome | None
    error: str | None
