"""The result of a sweep."""

import json
from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from attrs import frozen

from counters.arrays import Floats
from counters.formats.columns import series_columns
from counters.formats.files import PathLike, wants_netcdf
from counters.formats.tables import format_table, write_csv
from counters.model.model import Model
from counters.model.values import given
from counters.printing import as_printed
from counters.simulation.sampling import names
from counters.sweeps.columns import Column, Keys, asked_columns, flattened, lookup, shown_columns
from counters.sweeps.job import point_seed
from counters.sweeps.points import Point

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
        dataset = sweep_dataset(
            self.model, grid, self.time, self.points, columns, self._asked(), self._seeds()
        )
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
            write_csv(
                path,
                [*header, *self._asked(), "error", *["seed"] * (self.seed is not None)],
                self._rows(),
            )

    def _columns(self) -> tuple[list[str], dict[str, tuple[str, str]]]:
        axes = [f"param.{name}" if name in _OWN_NAMES else name for name in self.vary]
        return axes, series_columns(names(self.model), [*_OWN_NAMES, *axes])

    def _rows(self) -> Iterator[list[Any]]:
        keys = [(moment, name) for name in names(self.model) for moment in ("mean", "sd")]
        asked = self._asked().values()
        seeds = self._seeds()
        for at, point in enumerate(self.points):
            start = list(point.values.values())
            series = [point.result[moment][name] for moment, name in keys] if point.result else []
            rest = [*(lookup(point, each) for each in asked), point.error or ""]
            rest += [seeds[at]] if seeds else []
            if not series:
                yield [*start, *[""] * (len(keys) + (self.time is not None)), *rest]
            elif self.time is None:
                yield [*start, *series, *rest]
            else:
                yield from (
                    [*start, *row, *rest] for row in zip(self.time.tolist(), *series, strict=True)
                )

    def _seeds(self) -> list[int] | None:
        """A point that failed has one too."""
        seed = self.seed
        return None if seed is None else [point_seed(seed, each.values) for each in self.points]

    def _asked(self) -> dict[str, Keys]:
        return flattened(asked_columns(self.model, self.options, self.time is None))

    def _shown(self) -> list[Column]:
        return shown_columns(self.model, self.options, self.time is None, self.points)

    def _subject(self) -> str:
        return self.model.name + given(dict(self.model.overrides))

    def _when(self) -> str:
        time = self.options["time"]
        until = f"until {self.options['until']}" if "until" in self.options else ""
        if time is None:
            return until or "steady state"
        if (start := self.options.get("average_from")) is not None:
            return f"from time {start:g} to {time:g}" + f", {until}" * bool(until)
        return f"{until}, by time {time:g}" if until else f"at time {time:g}"

    def __repr__(self) -> str:
        return (
            f"<Sweep of {self.model.name} over {', '.join(self.vary)}: {len(self.points)} points>"
        )

    def __str__(self) -> str:
        shown = self._shown()
        how = "solved" if self.time is None else f"simulated with seed {self.seed}"
        title = f"{self._subject()}: {how}, {self._when()}"
        title += f"\n{self.reused} of the points were done before." * bool(self.reused)
        header, cells = list(self.vary), list[tuple[str, ...]]()
        for column in shown:
            header += [column.title] + [column.spread_name] * bool(column.spread)
            cells += filter(None, [column.value, column.spread])
        rows = [
            [*point.values.values(), *(lookup(point, keys) for keys in cells)]
            for point in self.points
        ]
        failed = "\n".join(f"failed{given(each.values)}: {each.error}" for each in self.failures)
        return "\n\n".join(
            filter(None, [title, format_table(header, rows), self._doubts(), failed])
        )

    def _doubts(self) -> str:
        """What the points leave unproved or unsaid."""
        solved = [each.result for each in self.points if each.result and self.time is None]
        estimated = sum(not each["certified"] for each in solved)
        lines = [f"The truncation is estimated, not proved, at {estimated} of the points."]
        reasons = dict.fromkeys(why for each in solved for why in each["withheld"].values())
        lines = lines * bool(estimated) + [f"Withheld, since {why}." for why in reasons]
        titles = {each.title for each in self._shown()}
        doubts = Counter(
            (title, why)
            for point in self.points
            for what, why in (point.result or {}).get("doubts", {}).items()
            if (title := what.replace(" of ", " ", 1)) in titles
        )
        lines += [
            f"{title}, at {count} of the points: {why}." for (title, why), count in doubts.items()
        ]
        return "\n".join(lines)

    _repr_pretty_ = as_printed
