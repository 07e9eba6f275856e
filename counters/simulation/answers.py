"""What a run was asked, in the form that users get it: passage times and single histories."""

from math import inf, nan, sqrt
from typing import Any, NamedTuple

import numpy as np

from counters.arrays import Floats, as_floats
from counters.engine.inspection import compile_inspector, inspect
from counters.engine.plan import Stop
from counters.engine.pool import concatenate
from counters.model.polymer import Polymer
from counters.simulation.averages import Averages
from counters.simulation.inventory import Inventory
from counters.simulation.sampling import names
from counters.simulation.state import State

History = list[Polymer | None]


class Answers(NamedTuple):
    """For reports, plots and datasets. Most are the attributes of a `Run`."""

    inventory: Inventory
    passage: dict[str, Any] | None
    averages: Averages | None
    profile: dict[str, Floats]
    kept: dict[str, Any] | None


def passage_of(state: State) -> dict[str, Any] | None:
    """As `Run.passage`."""
    questions, ledger = state.questions, state.ledger
    if not (questions.until and ledger):
        return None
    by_molecule = questions.layout.stop == Stop.MOLECULE
    times = ledger.systems.passed.ravel() if by_molecule else questions.stops(ledger)
    met = times[times < inf]
    sd = float(met.std()) if len(met) > 1 else nan
    return {
        "until": questions.until.text,
        "of": "molecule" if state.model.stops_molecules(questions.until) else "population",
        "times": np.where(times < inf, times, nan),
        "reached": len(met) / len(times),
        "mean": float(met.mean()) if len(met) else nan,
        "sd": sd,
        "error": sd / sqrt(max(len(met) - 1, 1)),
    }


def histories_of(state: State) -> dict[str, Any] | None:
    """As `Run.kept`."""
    questions, model, labels = state.questions, state.model, names(state.model)
    if not questions.keep:
        return None
    shape = len(state.kept), questions.kept_replicates, len(labels)
    series = np.reshape([each.series for each in state.kept], shape).T
    histories = [
        [each.polymers[at] for each in state.kept] for at in range(questions.kept_molecules)
    ]
    present = np.array([each is not None for history in histories for each in history], bool)
    codes, starts = concatenate(each for row in histories for each in row if each is not None)
    seen = inspect(model, compile_inspector(model), codes, starts, np.arange(present.sum()))
    readings = np.full((len(model.reader.registers), len(present)), nan)
    readings[:, present] = np.where(seen.resting, as_floats(seen.registers).T, nan)
    return {
        "series": dict(zip(labels, series, strict=True)),
        "polymers": [
            [None if each is None else Polymer(model.alphabet, each) for each in history]
            for history in histories
        ],
        "readings": {
            name: values.reshape(len(histories), len(state.kept))
            for name, values in zip(model.reader.registers, readings, strict=True)
        },
    }


def texts_of(histories: list[History]) -> list[list[str | None]]:
    return [[None if each is None else str(each) for each in history] for history in histories]
