"""The result of `counters.solve`."""

from collections.abc import Mapping
from math import floor, isnan, log10
from textwrap import fill
from typing import TYPE_CHECKING, Any

import numpy as np
from attrs import field, frozen

from counters.arrays import Floats
from counters.errors import CountersError, printable, unknown
from counters.formats.files import PathLike, wants_netcdf
from counters.formats.tables import Written, format_table
from counters.model.model import RESTING, Model
from counters.model.values import given
from counters.printing import as_printed
from counters.solver.outputs import solution_dataset, write_states
from counters.statespace.states import State, StateTable

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from xarray import Dataset

_WIDTH = 96


def _read_only(array: Floats) -> Floats:
    array.flags.writeable = False
    return array


@frozen(repr=False, eq=False, kw_only=True)
class Solution:
    """A model's distribution at `time`, or in the steady state if that is None.

    `mean` and `sd` have the keys of a run's. `flux` maps each rule to its mean firings per unit
    time, (forward, backward). Fluxes and `observe` counts are for `molecules` polymers.
    A figure whose digits are not known is NaN, and `withheld` says why. `truncation` is the
    probability left out: a proved bound if `certified`, and else an estimate. `residual` checks the
    arithmetic.
    """

    model: Model
    time: float | None
    molecules: int
    states: int
    mean: Mapping[str, float]
    sd: Mapping[str, float]
    flux: Mapping[str, tuple[float, float]]
    withheld: Mapping[str, str]
    truncation: float
    certified: bool
    residual: float
    method: str
    log_probability: Floats = field(converter=_read_only)
    _table: StateTable
    _exhausted: bool
    _balanced: bool
    _flux_errors: Mapping[str, float]

    @property
    def probability(self) -> Floats:
        """One value for each state. `log_probability` also has those too small for a float."""
        return np.exp(self.log_probability)

    def state(self, index: int) -> State:
        """The state that has `probability[index]`."""
        return self._table.state(range(self.states)[index])

    def marginal(self, *names: str) -> dict[Any, float]:
        """Value -> probability, in ascending order; for several names, a tuple of values.

        Registers are taken over the polymers that have a reading, and counts over states.
        """
        meanings = {label: meaning for meaning, label in self.model.labels.items()}
        for name in names:
            if name not in meanings:
                raise CountersError(unknown("register, observable or species", str(name), meanings))
        registers = {meanings[name][0] == "register" for name in names}
        if len(registers) != 1:
            raise CountersError("a marginal is over registers, or else over counts, not both")
        weights = self.probability
        if registers == {True}:
            weights = self._table.resting_weights(weights)
            weights /= weights.sum() or 1
        columns = [self._table.values(*meanings[name])[weights > 0] for name in names]
        combined = np.zeros(len(columns[0]), np.int64)
        for column in columns:
            distinct, places = np.unique(column, return_inverse=True)
            _, firsts, combined = np.unique(
                combined * len(distinct) + places, return_index=True, return_inverse=True
            )
        values = [column[firsts].tolist() for column in columns]
        keys = values[0] if len(names) == 1 else zip(*values, strict=True)
        return dict(zip(keys, np.bincount(combined, weights[weights > 0]).tolist(), strict=True))

    def to_dict(self) -> dict[str, Any]:
        """As `--json` prints it."""
        return {
            "model": self.model.name,
            "time": self.time,
            "molecules": self.molecules,
            "states": self.states,
            "mean": dict(self.mean),
            "sd": dict(self.sd),
            "flux": {name: list(both) for name, both in self.flux.items()},
            "withheld": dict(self.withheld),
            "truncation": self.truncation,
            "certified": self.certified,
            "residual": self.residual,
            "method": self.method,
        }

    def to_xarray(self) -> "Dataset":
        """The moments, the fluxes, and each state's probability, readings and counts."""
        return solution_dataset(self.to_dict(), self._table, self.log_probability)

    def plot(self, path: PathLike | None = None) -> "Figure":
        """The marginals and the fluxes. With a `path`, the figure is saved there too."""
        from counters.formats.figures import save_figure
        from counters.solver.plots import plot_solution

        return save_figure(plot_solution(self.model, self.marginal, self.flux, self._title), path)

    def save(self, path: PathLike) -> None:
        """Write a row for each state to a .csv file, or `to_xarray()` to a .nc file."""
        if wants_netcdf(path):
            from counters.formats.netcdf import write_netcdf

            write_netcdf(path, self.to_xarray())
        else:
            write_states(path, self._table, self.log_probability)

    @property
    def _title(self) -> str:
        when = "steady state" if self.time is None else f"at time {self.time:g}"
        return printable(f"{self.model.name}{given(dict(self.model.overrides))}: {when}")

    def __repr__(self) -> str:
        return f"<Solution {self._title}, {self.states:,} states>"

    def __str__(self) -> str:
        return "\n\n".join([self._heading(), *self._tables(), self._accuracy()])

    def _heading(self) -> str:
        if not self.model.independent:
            return f"{self._title}, of the whole population"
        many = f"{self.molecules:,} independent molecules"
        return f"{self._title}, of {'one molecule' if self.molecules == 1 else many}"

    def _tables(self) -> list[str]:
        fixed = {("species", each.name) for each in self.model.species if each.fixed}
        shown = [label for meaning, label in self.model.labels.items() if meaning not in fixed]
        rows: list[tuple[Any, ...]] = [(each, self.mean[each], self.sd[each]) for each in shown]
        if self.model.reader.script.unreadable:
            rows.append((RESTING, self.mean[RESTING], None))
        fluxes = [(name, *both, self._net(name)) for name, both in self.flux.items()]
        tables = [(["", "mean", "sd"], rows), (["flux", "forward", "backward", "net"], fluxes)]
        return [format_table(header, body) for header, body in tables if body]

    def _net(self, rule: str) -> float | Written:
        """Forward less backward, to the digits that are left of two nearly equal fluxes."""
        net, error = self.flux[rule][0] - self.flux[rule][1], self._flux_errors[rule]
        if isnan(net) or not error or not all(self.flux[rule]):
            return net
        if abs(net) < 20 * error:
            return 0.0 if self._balanced else Written(f"<{30 * error:.0e}")
        return float(f"{net:.{min(floor(log10(abs(net) / error / 2)), 6)}g}")

    def _accuracy(self) -> str:
        lines = [
            f"{self.states:,} state{'s' * (self.states > 1)}, by {self.method}; "
            f"residual {self.residual:.1g}"
        ]
        if self._exhausted:
            lines.append("Proved: these are all the states, so no probability is left out.")
        elif self.certified:
            lines.append(
                f"Proved: the probability left out is at most about {self.truncation:.1g}."
            )
        else:
            lines.append(
                f"Estimated, not proved: the probability left out is {self.truncation:.1g}, "
                "unless a well was missed."
            )
        for reason in dict.fromkeys(self.withheld.values()):
            names = ", ".join(name for name, each in self.withheld.items() if each == reason)
            lines.append(fill(printable(f"Withheld, since {reason}: {names}."), _WIDTH))
        return "\n".join(lines)

    _repr_pretty_ = as_printed
