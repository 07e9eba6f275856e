"""What a benchmark reports, and timing a simulation."""

from collections.abc import Callable
from math import inf
from typing import Any

from attrs import frozen

import counters

Speed = Callable[[], float]  # it runs something, and returns the events per second


@frozen
class Measure:
    """A figure and the range that it should be in. `detail` has the numbers behind a ratio."""

    what: str
    value: float
    unit: str = "x"
    least: float = -inf
    most: float = inf
    detail: str = ""

    @property
    def met(self) -> bool:
        return self.least <= self.value <= self.most

    def row(self) -> tuple[str, str, str, str]:
        bounds = (("≥", self.least), ("≤", self.most))
        target = " ".join(f"{sign} {bound:.3g}" for sign, bound in bounds if abs(bound) < inf)
        value = f"{self.value:,.0f}" if self.value >= 100 else f"{self.value:.3g}"
        return self.what, f"{value} {self.unit}", target + " MISSED" * (not self.met), self.detail


def timed(model: counters.Model, **options: Any) -> Speed:
    """A function that simulates and returns events per second: on one thread, by default."""

    def rate() -> float:
        run = counters.simulate(model, **{"samples": 2, "seed": 1, "threads": 1, **options})
        return run.events / run.seconds

    return rate


def bests(*speeds: Speed, rounds: int = 5) -> list[float]:
    """The best of each. They take turns, so that a slow spell of the machine hits them all."""
    results = [[speed() for speed in speeds] for _ in range(rounds)]
    return [max(column) for column in zip(*results, strict=True)]


def cost(what: str, hard: Speed, easy: Speed, most: float = inf) -> Measure:
    slow, fast = bests(hard, easy, rounds=3)
    return Measure(f"cost: {what}", fast / slow, most=most, detail=millions(slow, fast))


def millions(*rates: float) -> str:
    return " and ".join(f"{rate / 1e6:.3g}" for rate in rates) + " M events/s"
