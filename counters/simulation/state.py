"""All that a run has done so far, and all that it needs to go on."""

from typing import NamedTuple

from attrs import frozen

from counters.arrays import Floats, Ints
from counters.engine.stepper import AUTO, REWRITE, TABLE, engines_for
from counters.engine.systems import Systems
from counters.model.model import Model
from counters.simulation.batches import Edge
from counters.simulation.questions import Ledger, Questions
from counters.simulation.sampling import Kept, names, shown_names
from counters.simulation.schedule import Schedule, stages

# Why a run stopped. The first three mean that it reached its end.
TIME, STANDSTILL, UNTIL = COMPLETE = ("time", "standstill", "until")
MAX_EVENTS, LIMIT, INTERRUPTED, CHECKPOINT = "max-events", "limit", "interrupted", "checkpoint"


class Series(NamedTuple):
    mean: Floats
    sd: Floats


@frozen(eq=False, repr=False)
class State:
    """The run is at time `now`, with the first `applied` of its schedule's changes made.

    `model` is as it was at time 0, and `engine` is the one asked for. `means` and `sds` have a row
    for each of `times`, and a column for each of `sampling.names`. `firings` counts by channel.

    `lengths` and `kept` have an item for each sample; a distribution that was not recorded is None.
    `edges` are `batch_width` apart, from the time at which averaging began.
    """

    questions: Questions
    schedule: Schedule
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
    ledger: Ledger | None
    lengths: tuple[Ints | None, ...] = ()
    kept: tuple[Kept, ...] = ()
    edges: tuple[Edge, ...] = ()
    batch_width: float = 0.0

    @property
    def model(self) -> Model:
        return self.questions.model

    @property
    def replicates(self) -> int:
        return self.questions.replicates

    @property
    def events(self) -> int:
        return int(self.firings.sum())

    @property
    def engine_used(self) -> str:
        """The engine that did most of the events."""
        if self.engine != AUTO:
            return self.engine
        by_table = 2 * self.table_events >= self.events and TABLE in engines_for(self.model)
        return TABLE if by_table else REWRITE

    def series(self) -> dict[str, Series]:
        """The samples of each quantity, by its name."""
        columns = zip(names(self.model), self.means.T, self.sds.T, strict=True)
        return {name: Series(mean, sd) for name, mean, sd in columns}

    def shown_names(self) -> list[str]:
        """The quantities that can vary."""
        stage_values = [each.values for each in stages(self.model, self.schedule.changes)]
        first = stage_values[0]
        changed = {name for each in stage_values for name in each if each[name] != first[name]}
        return shown_names(self.model, changed)

    def firings_by_rule(self) -> dict[str, tuple[int, int]]:
        """Name -> (forward, backward)."""
        firings = {rule.name: [0, 0] for rule in self.model.rules}
        for channel, count in zip(self.model.channels, self.firings.tolist(), strict=True):
            firings[channel.name][channel.backward] = count
        return {name: (forward, backward) for name, (forward, backward) in firings.items()}
