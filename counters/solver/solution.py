"""The result of `counters.solve`."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from attrs import field, frozen

from counters.arrays import Floats
from counters.errors import CountersError, printable, unknown
from counters.formats.files import PathLike, wants_netcdf
from counters.formats.tables import Written
from counters.model.model import Model
from counters.model.values import given
from counters.printing import as_printed
from counters.solver import report
from counters.solver.outputs import solution_dataset, write_series, write_states
from counters.statespace.states import State, StateTable, of_polymers

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from xarray import Dataset


def read_only(array: Floats) -> Floats:
    array.flags.writeable = False
    return array


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray) else value


@frozen(repr=False, eq=False, kw_only=True)
class Solution:
    """A model's distribution at `time`, or in the steady state if that is None.

    `mean` and `sd` have the keys of a run's. `flux` maps each rule to its mean firings per unit
    time, (forward, backward). Fluxes and `observe` counts are for `molecules` polymers.
    A figure whose digits are not known is NaN, and `withheld` says why. `truncation` is the
    probability left out: a proved bound if `certified`, and else an estimate. `residual` checks the
    arithmetic.

    With `times`, `time` is an array, and so is each mean, sd, flux and `entropy_production`. The
    states and `profile` are then those at the last time. `one_way` names the rules that leave the
    entropy production undefined. `passage` is None unless there was a stop condition.
    """

    model: Model
    time: float | Floats | None
    molecules: int
    states: int
    mean: Mapping[str, Any]
    sd: Mapping[str, Any]
    flux: Mapping[str, tuple[Any, Any]]
    profile: Mapping[str, list[float]]
    passage: dict[str, Any] | None
    entropy_production: float | Floats
    one_way: tuple[str, ...]
    withheld: Mapping[str, str]
    truncation: float
    certified: bool
    residual: float
    method: str
    log_probability: Floats = field(converter=read_only)
    _table: StateTable
    _alone: bool
    _exhausted: bool
    _balanced: bool
    _flux_errors: Mapping[str, Floats]

    @property
    def probability(self) -> Floats:
        """One value for each state. `log_probability` also has those too small for a float."""
        return np.exp(self.log_probability)

    @property
    def net_flux(self) -> dict[str, Any]:
        """Rule -> forward less backward, to the digits that survive. NaN if none do."""

        def known(forward: float, backward: float, error: float) -> float:
            net = report.net_flux(forward, backward, error, self._balanced)
            return np.nan if isinstance(net, Written) else net

        nets = {
            name: np.array(list(map(known, *np.atleast_1d(*both), self._flux_errors[name])))
            for name, both in self.flux.items()
        }
        if isinstance(self.time, np.ndarray):
            return nets
        return {name: each.item() for name, each in nets.items()}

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
        registers = {of_polymers(self.model, *meanings[name]) for name in names}
        if len(registers) != 1:
            raise CountersError("a marginal is over registers, or else over counts, not both")
        if summed := [name for name in names if name in self._summed]:
            raise CountersError(
                f"{summed[0]} is of all {self.molecules:,} molecules, and marginals are of one"
            )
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

    @property
    def _summed(self) -> list[str]:
        """The expressions whose `mean` is of many molecules, where a state is of one."""
        many = self._alone and self.molecules > 1
        return [
            label
            for (kind, name), label in self.model.labels.items()
            if many and kind == "derived" and not of_polymers(self.model, kind, name)
        ]

    def to_dict(self) -> dict[str, Any]:
        """As `--json` prints it."""
        return {
            "model": self.model.name,
            "time": _plain(self.time),
            "molecules": self.molecules,
            "states": self.states,
            "mean": {name: _plain(each) for name, each in self.mean.items()},
            "sd": {name: _plain(each) for name, each in self.sd.items()},
            "flux": {name: list(map(_plain, both)) for name, both in self.flux.items()},
            "profile": {name: list(each) for name, each in self.profile.items()},
            "passage": self.passage and dict(self.passage),
            "entropy_production": _plain(self.entropy_production),
            "one_way": list(self.one_way),
            "withheld": dict(self.withheld),
            "truncation": self.truncation,
            "certified": self.certified,
            "residual": self.residual,
            "method": self.method,
        }

    def to_xarray(self) -> "Dataset":
        """The moments, the fluxes, and each state's probability, readings and counts."""
        return solution_dataset(self.to_dict(), self._table, self.log_probability, self._summed)

    def plot(self, path: PathLike | None = None) -> "Figure":
        """The marginals and fluxes, or the means through time. With a `path`, it is saved too."""
        from counters.formats.figures import save_figure
        from counters.solver.plots import plot_solution

        figure = plot_solution(self.model, self.to_dict(), self.marginal, self._summed, self._title)
        return save_figure(figure, path)

    def save(self, path: PathLike) -> None:
        """Write a row for each state (or time) to a .csv file, or `to_xarray()` to a .nc file."""
        if wants_netcdf(path):
            from counters.formats.netcdf import write_netcdf

            write_netcdf(path, self.to_xarray())
        elif isinstance(self.time, np.ndarray):
            write_series(path, self.to_dict())
        else:
            write_states(path, self._table, self.log_probability, self._summed)

    @property
    def _title(self) -> str:
        when = "at the end" if self.passage else "steady state"
        if self.time is not None:
            when = f"{'to' if np.ndim(self.time) else 'at'} time {np.max(self.time):g}"
        if self.passage:
            when = f"until {self.passage['until']}, {when}"
        return printable(f"{self.model.name}{given(dict(self.model.overrides))}: {when}")

    def __repr__(self) -> str:
        return f"<Solution {self._title}, {self.states:,} states>"

    def __str__(self) -> str:
        summary = self.to_dict()
        parts = [
            self._heading(),
            *report.passage_lines(summary),
            *report.moment_tables(self.model, summary),
            *report.profile_tables(summary),
            *report.flux_tables(summary, self._flux_errors, self._balanced),
            report.accuracy(summary, self._exhausted),
        ]
        return "\n\n".join(parts)

    def _heading(self) -> str:
        if not (self._alone or (self.model.independent and not self.passage)):
            return f"{self._title}, of the whole population"
        many = f"{self.molecules:,} independent molecules"
        return f"{self._title}, of {'one molecule' if self.molecules == 1 else many}"

    _repr_pretty_ = as_printed
