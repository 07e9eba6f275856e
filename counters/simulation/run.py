"""The result of a simulation."""

from functools import cached_property
from itertools import chain
from typing import TYPE_CHECKING, Any

from attrs import frozen

from counters.arguments import whole_number
from counters.arrays import Floats, Ints
from counters.errors import CountersError
from counters.formats.files import PathLike, wants_netcdf
from counters.formats.tables import plain, write_csv
from counters.model.model import Model
from counters.model.polymer import Polymer
from counters.printing import as_printed
from counters.simulation.answers import Answers, histories_of, passage_of, texts_of
from counters.simulation.averages import Averages, Estimate, profiles, time_averages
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

    `passage`, `average`, `flux` and `kept` are None unless the run was asked for them.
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

    @cached_property
    def final_species(self) -> dict[str, Ints]:
        """The count in each replicate, of each species that rules change."""
        counts = self._state.systems.species.T.copy()
        return dict(zip(self.model.changing_species, counts, strict=True))

    @cached_property
    def lengths(self) -> list[dict[int, int] | None]:
        """For each sample, length -> how many polymers have it, over all replicates."""
        return [None if each is None else dict(each.tolist()) for each in self._state.lengths]

    @cached_property
    def passage(self) -> dict[str, Any] | None:
        """When each molecule or replicate met `until`, in `times`, and a summary of those."""
        return passage_of(self._state)

    @property
    def average(self) -> dict[str, dict[str, float]] | None:
        """Name -> the `mean` over time from `average_from`, and its standard `error`."""
        return self._averages and _figures(self._averages.average)

    @property
    def flux(self) -> dict[str, dict[str, float]] | None:
        """Rule -> the `mean` and `error` of its net firings in a replicate, per unit time."""
        return self._averages and _figures(self._averages.flux)

    @property
    def doubts(self) -> dict[str, str]:
        """`average of NAME` or `flux of RULE` -> why it has no error, or may not be steady."""
        return {
            f"{kind} of {name}": each.doubt
            for kind, estimates in (self._averages._asdict() if self._averages else {}).items()
            for name, each in estimates.items()
            if each.doubt
        }

    @cached_property
    def profile(self) -> dict[str, Floats]:
        """Name -> mean matches per polymer by position: at the end, or from `average_from`."""
        return profiles(self._state)

    @cached_property
    def kept(self) -> dict[str, Any] | None:
        """`series` by name, replicate and sample; `polymers` and `readings` by molecule."""
        return histories_of(self._state)

    @cached_property
    def _averages(self) -> Averages | None:
        return time_averages(self._state)

    @property
    def _answers(self) -> Answers:
        return Answers(self._inventory, self.passage, self._averages, self.profile, self.kept)

    def to_dict(self) -> dict[str, Any]:
        """As `--json` prints it."""
        scalars = ("seed", "engine", "replicates", "events", "seconds", "stop", "reached")
        asked = ("final_species", "profile", "passage", "average", "flux", "doubts")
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
            "lengths": [each and {str(n): each[n] for n in each} for each in self.lengths],
            **plain({name: getattr(self, name) for name in asked}),
            "kept": self.kept and plain(self.kept | {"polymers": texts_of(self.kept["polymers"])}),
        }

    def to_xarray(self) -> "Dataset":
        """The series along `time`, the firings, the final population, and what was asked."""
        from counters.simulation.datasets import run_dataset

        return run_dataset(self._state, self._answers, self.stop, self.message)

    def plot(self, path: PathLike | None = None) -> "Figure":
        """The series and the final distribution. With a `path`, the figure is saved there too."""
        from counters.formats.figures import save_figure
        from counters.simulation.plots import plot_run

        return save_figure(plot_run(self._state, self._answers), path)

    def kymograph(self, path: PathLike | None = None, *, molecule: int = 0) -> "Figure":
        """A kept molecule, with position across and time down. It is saved to `path` too."""
        from counters.formats.figures import save_figure
        from counters.simulation.kymograph import draw_kymograph

        count = self._state.questions.kept_molecules
        if whole_number(molecule, "molecule") >= count:
            raise CountersError(f"a kymograph needs a kept polymer, and this run kept {count}")
        history = [each.polymers[int(molecule)] for each in self._state.kept]
        return save_figure(draw_kymograph(self.model, self.time, history), path)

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
        return describe(self._state, self._answers, self.stop)

    _repr_pretty_ = as_printed


def _figures(estimates: dict[str, Estimate]) -> dict[str, dict[str, float]]:
    return {name: {"mean": each.mean, "error": each.error} for name, each in estimates.items()}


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
