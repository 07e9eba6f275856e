"""Saved runs: a run's dataset as netCDF, with all that `resume` needs.

docs/simulation.md describes the format. A change to it needs a new version and a migration.
"""

import json
from fractions import Fraction
from math import inf
from typing import Any

import numpy as np
from xarray import Dataset

from counters import limits
from counters.arguments import listed_times, moment, whole_number
from counters.engine.program import is_coupled
from counters.engine.stepper import ENGINES
from counters.engine.systems import Systems
from counters.errors import CountersError
from counters.formats.files import PathLike
from counters.formats.netcdf import read_netcdf, write_netcdf
from counters.language.loading import restore
from counters.model.model import Model
from counters.simulation.questions import new_questions
from counters.simulation.sampling import names
from counters.simulation.saved_answers import answer_arrays, with_answers
from counters.simulation.schedule import Added, Change, Schedule
from counters.simulation.state import State

FORMAT, FORMAT_VERSION = "polymer-counters run", 2

# What version 1 lacks. It has no lengths either.
_VERSION_1 = {"listed": (), "until": None, "average_from": None, "keep": 0, "batch_width": 0.0}

# Field of `Systems` -> its dimensions and type.
_ARRAYS: dict[str, tuple[tuple[str, ...], type]] = {
    "codes": (("monomer",), np.uint16),
    "starts": (("kind_edge",), np.int64),
    "kinds": (("molecule",), np.int32),
    "bounds": (("system_edge",), np.int64),
    "species": (("system", "species"), np.int64),
    "streams": (("system", "word"), np.uint64),
    "clocks": (("system",), np.float64),
}


def write_state(
    path: PathLike, dataset: Dataset, state: State, columns: dict[str, tuple[str, str]]
) -> None:
    """Write a run's `dataset`, with the state added."""
    arrays: dict[str, Any] = {
        f"state_{name}": (
            [f"state_{each}_index" for each in dimensions],
            getattr(state.systems, name),
        )
        for name, (dimensions, _) in _ARRAYS.items()
    }
    schedule, questions = state.schedule, state.questions
    rest = {
        "end": schedule.end if schedule.end < inf else None,
        "spacing": str(schedule.spacing),
        "changes": [
            [time, {n: v if isinstance(v, Added) else float(v) for n, v in values.items()}]
            for time, values in schedule.changes
        ],
        "applied": state.applied,
        "engine": state.engine,
        "table_events": state.table_events,
        "columns": columns,
        "listed": schedule.listed,
        "molecules": questions.molecules,
        "until": questions.until and questions.until.text,
        "average_from": questions.average_from,
        "keep": questions.keep,
        "batch_width": state.batch_width,
    }
    arrays |= answer_arrays(state)
    attributes = {"format": FORMAT, "format_version": FORMAT_VERSION, "state": json.dumps(rest)}
    write_netcdf(path, dataset.assign(arrays).assign_attrs(attributes))


def read_state(path: PathLike) -> tuple[State, str, str]:
    """The state in a file, why its run stopped, and the message."""
    dataset = read_netcdf(path)
    if str(dataset.attrs.get("format")) != FORMAT:
        raise CountersError(f"cannot read {path}: it is not a run that polymer-counters saved")
    try:
        version = int(dataset.attrs["format_version"])
        if version <= FORMAT_VERSION:
            return (
                _state(dataset, version),
                str(dataset.attrs["stop"]),
                str(dataset.attrs["message"]),
            )
    except KeyError as error:
        raise CountersError(f"cannot read {path}: it is damaged, and has no {error}") from None
    except (ValueError, TypeError, IndexError, AttributeError, ArithmeticError) as error:
        raise CountersError(f"cannot read {path}: it is damaged: {error}") from None
    raise CountersError(
        f"cannot read {path}: it has format version {version}, and this release reads up to "
        f"{FORMAT_VERSION}. Upgrade to a newer polymer-counters"
    )


def _state(dataset: Dataset, version: int) -> State:
    saved: Any = dataset.attrs
    rest = json.loads(saved["state"])
    included, overrides = json.loads(saved["included"]), json.loads(saved["overrides"])
    model = restore(saved["model"], saved["model_text"], included, overrides)
    columns = [rest["columns"][name] for name in names(model)]
    firings = dataset["firings"].to_numpy()
    changes = tuple(
        Change(moment(time, "a change"), {n: _setting(v) for n, v in dict(values).items()})
        for time, values in rest["changes"]
    )
    arrays: dict[str, Any] = {
        name: np.array(dataset[f"state_{name}"], kind, order="C")
        for name, (_, kind) in _ARRAYS.items()
    }
    replicates = whole_number(saved["replicates"], "replicates", least=1, limit=limits.MOLECULES)
    if version == 1:
        rest |= _VERSION_1 | {"molecules": len(arrays["kinds"]) // replicates}
    molecules = whole_number(rest["molecules"], "molecules", limit=limits.MOLECULES)
    asked = rest["until"], rest["average_from"], rest["keep"]
    end = inf if rest["end"] is None else moment(rest["end"], "end")
    listed = listed_times(rest["listed"]) if rest["listed"] else ()
    state = State(
        questions=new_questions(model, replicates, molecules, *asked),
        schedule=Schedule(end, abs(Fraction(rest["spacing"])), changes, listed),
        seed=int(saved["seed"]),
        engine=rest["engine"],
        systems=Systems(**arrays),
        now=moment(saved["reached"], "reached"),
        applied=whole_number(rest["applied"], "applied", limit=len(changes)),
        times=np.array(dataset["time"], float),
        means=np.stack([np.array(dataset[mean], float) for mean, _ in columns], axis=1),
        sds=np.stack([np.array(dataset[sd], float) for _, sd in columns], axis=1),
        firings=np.array(
            [firings[each.rule, int(each.backward)] for each in model.channels], np.int64
        ),
        table_events=int(rest["table_events"]),
        seconds=float(saved["seconds"]),
        ledger=None,
        lengths=(None,) * dataset.sizes["time"],
        batch_width=moment(rest["batch_width"], "batch width"),
    )
    if not (
        state.engine in ENGINES
        and state.questions.systems == len(state.systems.clocks)
        and _sound(model, state.systems, state.replicates)
    ):
        raise ValueError("its population does not fit its model")
    return state if version == 1 else with_answers(state, dataset)


def _sound(model: Model, systems: Systems, replicates: int) -> bool:
    """Kernels do not check indices, so all that they index by is checked here."""
    count = len(systems.clocks)
    if is_coupled(model):
        laid_out = count == replicates
    else:
        laid_out = count % replicates == 0 and bool((np.diff(systems.bounds) == 1).all())
    return bool(
        laid_out
        and all(getattr(systems, name).ndim == len(shape) for name, (shape, _) in _ARRAYS.items())
        and systems.streams.shape == (count, 2)
        and systems.species.shape == (count, len(model.changing_species))
        and len(systems.bounds) == count + 1
        and _marks_out(systems.bounds, len(systems.kinds))
        and _marks_out(systems.starts, len(systems.codes))
        and (np.diff(systems.starts) <= limits.POLYMER_LENGTH).all()
        and ((systems.kinds >= 0) & (systems.kinds < len(systems.starts) - 1)).all()
        and ((systems.species >= 0) & (systems.species <= limits.SPECIES_COUNT)).all()
        and np.isin(systems.codes, list(model.alphabet.monomer)).all()
        and (np.isfinite(systems.clocks) & (systems.clocks >= 0)).all()
        and systems.streams.any(axis=1).all()
    )


def _marks_out(edges: np.ndarray, length: int) -> bool:
    return edges[0] == 0 and edges[-1] == length and bool((np.diff(edges) >= 0).all())


def _setting(saved: Any) -> Any:
    """An `Added` is saved as a list of its one number."""
    if isinstance(saved, list):
        return Added(whole_number(sum(saved), "an addition", limit=limits.SPECIES_COUNT))
    if isinstance(saved, str):
        raise ValueError("a change is not a number")
    return saved
