"""The work at one point of a sweep, as plain data that can go to another machine."""

import hashlib
import json
from collections.abc import Callable
from math import isnan
from typing import Any

from attrs import asdict, frozen

from counters.errors import CountersError
from counters.language.loading import restore
from counters.model.model import Model
from counters.version import __version__

Values = dict[str, float]
Outcome = dict[str, Any]  # as JSON would hold it: {"error": message}, or the numbers


@frozen
class Job:
    """`options` are for `solve` if `exact`, and else for `simulate`."""

    name: str
    text: str
    included: dict[str, str]
    overrides: Values
    exact: bool
    options: dict[str, Any]
    version: str

    @classmethod
    def of(cls, model: Model, exact: bool, options: dict[str, Any]) -> "Job":
        overrides = {name: float(value) for name, value in model.overrides}
        included = dict(model.included)
        return cls(model.name, model.text, included, overrides, exact, options, __version__)

    @property
    def fingerprints(self) -> list[str]:
        """This job's, and then those of the same job in earlier releases whose results stand.

        Exact points are solved again, since 0.1.0 could get them wrong.
        """
        versions = [self.version] if self.exact else [self.version, "0.1.0"]
        return [_digest(asdict(self) | {"version": each}).hex() for each in versions]


def point_seed(seed: int, values: Values) -> int:
    """It depends on the point's values, and not on its place in a grid or where it runs."""
    return int.from_bytes(_digest([seed, values])[:6])


def work(
    job: Job,
    values: Values,
    seed: int,
    threads: int = 1,
    progress: Callable[[float], None] | None = None,
) -> Outcome:
    try:
        model = restore(job.name, job.text, job.included, job.overrides | values)
        if job.exact:
            return _solved(model, {**job.options, "progress": progress})
        return _simulated(model, {**job.options, "threads": threads, "progress": progress}, seed)
    except CountersError as error:
        return {"error": str(error).partition("\n")[0]}
    except MemoryError:
        return {"error": "out of memory"}


def _solved(model: Model, options: dict[str, Any]) -> Outcome:
    from counters.solver.figures import ROUNDING
    from counters.solver.solving import solve

    solution = solve(model, **options)
    whole, net = solution.to_dict(), solution.net_flux
    for name, (forward, backward) in solution.flux.items():
        if isnan(net[name]) and not isnan(forward - backward):
            whole["withheld"][f"net flux of {name}"] = ROUNDING
    keys = "mean", "sd", "flux", "withheld", "states", "truncation", "certified", "residual"
    asked = {key: whole[key] for key in ("passage", "profile") if whole[key]}
    return {key: whole[key] for key in (*keys, "entropy_production")} | asked | {"net": net}


def _simulated(model: Model, options: dict[str, Any], seed: int) -> Outcome:
    from counters.simulation.simulate import simulate
    from counters.simulation.state import COMPLETE

    run = simulate(model, seed=seed, **options)
    if run.stop not in COMPLETE:
        return {"error": f"stopped at time {run.reached:g}: {run.message or 'too many events'}"}
    asked: Outcome = {}
    if run.passage:
        asked["passage"] = {key: each for key, each in run.passage.items() if key != "times"}
    if run.average:
        asked |= {"average": run.average, "flux": run.flux, "doubts": run.doubts}
    if run.profile:
        asked["profile"] = {name: values.tolist() for name, values in run.profile.items()}
    return {
        "mean": {name: values.tolist() for name, values in run.mean.items()},
        "sd": {name: values.tolist() for name, values in run.sd.items()},
        "firings": {name: list(counts) for name, counts in run.firings.items()},
        "events": run.events,
        "seed": seed,
        **asked,
    }


def _digest(data: Any) -> bytes:
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).digest()
