"""The result of a sweep."""

import json
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from attrs import frozen

from counters.arrays import Floats
from counters.formats.columns import series_columns
from counters.formats.files import PathLike, wants_netcdf
from counters.formats.tables import format_table, write_csv
from counters.model.model import RESTING, Model
from counters.model.values import given
from counters.printing import as_printed
from counters.simulation.sampling import names
from counters.sweeps.points import Point, last

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from xarray import Dataset

_OWN_NAMES = (
    *("time", "rule", "direction", "error", "seed", "events", "firings"),
    *("flux", "states", "truncation", "certified", "residual"),
)


@frozen(repr=False, eq=False)
class Sweep:
    """`points` run through the grid `vary`, the last name fastest.

    A simulated sweep has the sample times in `time`; a solved one has None. `reused` counts the
    points that an earlier, unfinished sweep had done.
    """

    model: Model
    vary: dict[str, tuple[float, ...]]
    options: dict[str, Any]
    seed: int | None
    time: Floats | None
    points: tuple[Point, ...]
    reused: int

    @property
    def failures(self) -> tuple[Point, ...]:
        return tuple(point for point in self.points if point.error)

    def to_dict(self) -> dict[str, Any]:
        """As `--json` prints it."""
        return {
            "model": self.model.name,
            "vary": {name: list(values) for name, values in self.vary.items()},
            "seed": self.seed,
            "time": self.options["time"] if self.time is None else self.time.tolist(),
            "reused": self.reused,
            "failed": len(self.failures),
            "points": [
                {"values": point.values, "error": point.error, **(point.result or {})}
                for point in self.points
            ],
        }

    def to_xarray(self) -> "Dataset":
        """One dimension for each varied name. A point that failed is NaN, with its `error`."""
        from counters.sweeps.datasets import sweep_dataset

        axes, columns = self._columns()
        grid = dict(zip(axes, self.vary.values(), strict=True))
        dataset = sweep_dataset(self.model, grid, self.time, self.points, columns)
        dataset.attrs["options"] = json.dumps(self.options)
        if self.seed is not None:
            dataset.attrs["seed"] = self.seed
        return dataset

    def plot(self, path: PathLike | None = None) -> "Figure":
        """Each quantity, at the last time, against the first varied name."""
        from counters.formats.figures import save_figure
        from counters.sweeps.plots import plot_sweep

        title = f"{self._subject()}: {self._when()}"
        return save_figure(plot_sweep(self.vary, self.points, self._shown(), title), path)

    def save(self, path: PathLike) -> None:
        """Write the dataset to a .nc file, or a row for each point and time to a .csv file."""
        if wants_netcdf(path):
            from counters.formats.netcdf import write_netcdf

            write_netcdf(path, self.to_xarray())
        else:
            axes, columns = self._columns()
            header = [*axes, *["time"] * (self.time is not None)]
            header += [name for pair in columns.values() for name in pair]
            write_csv(path, [*header, "error"], self._rows())

    def _columns(self) -> tuple[list[str], dict[str, tuple[str, str]]]:
        axes = [f"param.{name}" if name in _OWN_NAMES else name for name in self.vary]
        return axes, series_columns(names(self.model), [*_OWN_NAMES, *axes])

    def _rows(self) -> Iterator[list[Any]]:
        keys = [(moment, name) for name in names(self.model) for moment in ("mean", "sd")]
        for point in self.points:
            start = list(point.values.values())
            series = [point.result[moment][name] for moment, name in keys] if point.result else []
            if not series:
                yield [*start, *[""] * (len(keys) + (self.time is not None)), point.error]
            elif self.time is None:
                yield [*start, *series, ""]
            else:
                yield from (
                    [*start, *row, ""] for row in zip(self.time.tolist(), *series, strict=True)
                )

    def _shown(self) -> list[str]:
        """The quantities that can differ from point to point."""
        model = self.model
        constant = {
            model.labels["species", each.name]
            for each in model.species
            if each.name not in model.changing_species
        }
        if not model.reader.script.unreadable:
            constant.add(RESTING)
        return [name for name in names(model) if name not in constant] or [RESTING]

    def _subject(self) -> str:
        return self.model.name + given(dict(self.model.overrides))

    def _when(self) -> str:
        time = self.options["time"]
        return "steady state" if time is None else f"at time {time:g}"

    def __repr__(self) -> str:
        return (
            f"<Sweep of {self.model.name} over {', '.join(self.vary)}: {len(self.points)} points>"
        )

    def __str__(self) -> str:
        shown = self._shown()
        how = "solved" if self.time is None else f"simulated with seed {self.seed}"
        title = f"{self._subject()}: {how}, {self._when()}"
        title += f"\n{self.reused} of the points were done before." * bool(self.reused)
        rows = [
            [
                *point.values.values(),
                *(last(point, moment, name) for name in shown for moment in ("mean", "sd")),
            ]
            for point in self.points
        ]
        header = [*self.vary, *(each for name in shown for each in (name, "sd"))]
        failed = "\n".join(f"failed{given(each.values)}: {each.error}" for each in self.failures)
        return "\n\n".join(
            filter(None, [title, format_table(header, rows), self._doubts(), failed])
        )

    def _doubts(self) -> str:
        """What the exact points leave unproved or unsaid."""
        solved = [each.result for each in self.points if each.result and self.time is None]
        estimated = sum(not each["certified"] for each in solved)
        lines = [f"The truncation is estimated, not proved, at {estimated} of the points."]
        reasons = dict.fromkeys(why for each in solved for why in each["withheld"].values())
        return "\n".join(lines * bool(estimated) + [f"Withheld, since {why}." for why in reasons])

    _repr_pretty_ = as_printed
