"""The result of a simulation."""

from functools import cached_property
from itertools import chain
from typing import TYPE_CHECKING, Any

from attrs import frozen

from counters.arrays import Floats
from counters.formats.files import PathLike, wants_netcdf
from counters.formats.tables import write_csv
from counters.model.model import Model
from counters.model.polymer import Polymer
from counters.printing import as_printed
from counters.simulation.inventory import Inventory, take_inventory
from counters.simulation.report import describe
from counters.simulation.sampling import columns_of
from counters.simulation.state import State

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from xarray import Dataset


@frozen
class FinalPolymer:
    """How many molecules, over all replicates, ended as one polymer, and what it reads as."""

    polymer: Polymer
    count: int
    reading: dict[str, int] | None


@frozen(eq=False, repr=False)
class Run:
    """What `simulate` and `resume` return.

    `mean` and `sd` map each register, observable and species, and `resting`, to one value for each
    of the sample times in `time`. `final` is the population at the time `reached`. `stop` says why
    the run ended there, and `message` names the limit if it was one.
    """

    model: Model
    seed: int
    engine: str
    replicates: int
    events: int
    seconds: float
    stop: str
    message: str
    reached: float
    time: Floats
    mean: dict[str, Floats]
    sd: dict[str, Floats]
    firings: dict[str, tuple[int, int]]
    _state: State

    @cached_property
    def final(self) -> tuple[FinalPolymer, ...]:
        """The commonest polymers first."""
        inventory = self._inventory
        return tuple(
            FinalPolymer(inventory.polymer(row), count, inventory.reading(row))
            for row, count in enumerate(inventory.counts.tolist())
        )

    @cached_property
    def _inventory(self) -> Inventory:
        return take_inventory(self.model, self._state.systems)

    def to_dict(self) -> dict[str, Any]:
        """As `--json` prints it."""
        scalars = ("seed", "engine", "replicates", "events", "seconds", "stop", "reached")
        return {
            "model": self.model.name,
            **{name: getattr(self, name) for name in scalars},
            "message": self.message or None,
            "time": self.time.tolist(),
            "mean": {name: values.tolist() for name, values in self.mean.items()},
            "sd": {name: values.tolist() for name, values in self.sd.items()},
            "firings": {name: list(counts) for name, counts in self.firings.items()},
            "final": [
                {"polymer": str(each.polymer), "count": each.count, "reading": each.reading}
                for each in self.final
            ],
        }

    def to_xarray(self) -> "Dataset":
        """The series along `time`, the firings, and the final population."""
        from counters.simulation.datasets import run_dataset

        return run_dataset(self._state, self._inventory, self.stop, self.message)

    def plot(self, path: PathLike | None = None) -> "Figure":
        """The series and the final distribution. With a `path`, the figure is saved there too."""
        from counters.formats.figures import save_figure
        from counters.simulation.plots import plot_run

        return save_figure(plot_run(self._state, self._inventory), path)

    def save(self, path: PathLike) -> None:
        """Write the series to a .csv file, or everything to a .nc file that `resume` reads."""
        columns = columns_of(self.mean)
        if wants_netcdf(path):
            from counters.simulation.saving import write_state

            write_state(path, self.to_xarray(), self._state, columns)
        else:
            series = [each[name].tolist() for name in columns for each in (self.mean, self.sd)]
            header = ["time", *chain.from_iterable(columns.values())]
            write_csv(path, header, zip(self.time.tolist(), *series, strict=True))

    def __repr__(self) -> str:
        return f"<Run of {self.model.name} to time {self.reached:g}: {self.events:,} events>"

    def __str__(self) -> str:
        return describe(self._state, self._inventory, self.stop)

    _repr_pretty_ = as_printed


def run_of(state: State, stop: str, message: str = "") -> Run:
    for array in (state.times, state.means, state.sds):
        array.flags.writeable = False
    series = state.series()
    return Run(
        model=state.model,
        seed=state.seed,
        engine=state.engine_used,
        replicates=state.replicates,
        events=state.events,
        seconds=state.seconds,
        stop=stop,
        message=message,
        reached=state.now,
        time=state.times,
        mean={name: each.mean for name, each in series.items()},
        sd={name: each.sd for name, each in series.items()},
        firings=state.firings_by_rule(),
        state=state,
    )
