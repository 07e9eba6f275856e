"""What a sweep found at one point."""

from attrs import frozen

from counters.sweeps.job import Outcome, Values


@frozen
class Point:
    """One point of the grid. `result` has `mean`, `sd` and so on, or else `error` says why not."""

    values: Values
    result: Outcome | None
    error: str | None


def last(point: Point, moment: str, name: str) -> float:
    """A point's "mean" or "sd" of a quantity, at the last time. NaN if it failed."""
    value = point.result[moment][name] if point.result else float("nan")
    return value[-1] if isinstance(value, list) else value
