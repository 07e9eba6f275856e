"""All that a run has done so far, and all that it needs to go on."""

from typing import NamedTuple

from attrs import frozen

from counters.arrays import Floats, Ints
from counters.engine.stepper import AUTO, REWRITE, TABLE
from counters.engine.systems import Systems
from counters.model.model import Model
from counters.simulation.sampling import names
from counters.simulation.schedule import Schedule

# Why a run stopped. The first two mean that it reached its end.
TIME, STANDSTILL = COMPLETE = ("time", "standstill")
MAX_EVENTS, LIMIT, INTERRUPTED, CHECKPOINT = "max-events", "limit", "interrupted", "checkpoint"


class Series(NamedTuple):
    mean: Floats
    sd: Floats


@frozen(eq=False, repr=False)
class State:
    """The run is at time `now`, with the first `applied` of its schedule's changes made.

    `model` is as it was at time 0, and `engine` is the one asked for. `means` and `sds` have a row
    for each of `times`, and a column for each of `sampling.names`. `firings` counts by channel.
    """

    model: Model
    schedule: Schedule
    replicates: int
    seed: int
    engine: str
    systems: Systems
    now: float
    applied: int
    times: Floats
    means: Floats
    sds: Floats
    firings: Ints
    table_events: int
    seconds: float

    @property
    def events(self) -> int:
        return int(self.firings.sum())

    @property
    def engine_used(self) -> str:
        """The engine that did most of the events."""
        if self.engine != AUTO:
            return self.engine
        return TABLE if 2 * self.table_events >= self.events else REWRITE

    def series(self) -> dict[str, Series]:
        """The samples of each quantity, by its name."""
        columns = zip(names(self.model), self.means.T, self.sds.T, strict=True)
        return {name: Series(mean, sd) for name, mean, sd in columns}

    def firings_by_rule(self) -> dict[str, tuple[int, int]]:
        """Name -> (forward, backward)."""
        firings = {rule.name: [0, 0] for rule in self.model.rules}
        for channel, count in zip(self.model.channels, self.firings.tolist(), strict=True):
            firings[channel.name][channel.backward] = count
        return {name: (forward, backward) for name, (forward, backward) in firings.items()}
