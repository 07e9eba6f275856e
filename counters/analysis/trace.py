"""`counters.trace`: the rewrites between two places, or along a random walk."""

import re
from collections.abc import Mapping
from numbers import Integral
from typing import Any

from attrs import frozen

from counters import limits
from counters.analysis.coverage import budget_argument
from counters.analysis.drawing import draw_path, format_reading
from counters.analysis.routes import Endpoint, Router
from counters.analysis.steps import Step
from counters.analysis.walk import DESTROYED, STUCK, walk
from counters.arguments import seed_or_random, whole_number
from counters.errors import CountersError, unknown
from counters.language.loading import ModelLike, as_model, parse_polymer
from counters.language.text import normalise
from counters.model.model import Model
from counters.model.polymer import Polymer
from counters.printing import as_printed
from counters.theory.chain import is_state

_DEFAULT_STEPS = 10


@frozen(repr=False)
class Trace:
    """The result of `counters.trace`. `path` opens with the start.

    `stop` is "arrived" or, for a random walk, "steps", "stuck" or "destroyed".
    """

    path: tuple[Step, ...]
    stop: str
    seed: int | None = None

    @property
    def steps(self) -> int:
        return len(self.path) - 1

    def to_dict(self) -> dict[str, Any]:
        path = [step.to_dict() for step in self.path]
        return {"steps": self.steps, "stop": self.stop, "seed": self.seed, "path": path}

    def __str__(self) -> str:
        ending = {STUCK: "; then no rule applies", DESTROYED: "; the polymer is destroyed"}
        summary = f"{self.steps:,} rewrite{'s' * (self.steps != 1)}"
        summary += "" if self.seed is None else f" at random, with seed {self.seed}"
        return f"{draw_path(self.path)}\n{summary}{ending.get(self.stop, '')}"

    def __repr__(self) -> str:
        return f"<Trace: {self.steps} rewrites>"

    _repr_pretty_ = as_printed


def trace(
    model: ModelLike,
    *,
    start: Endpoint | str | None = None,
    to: Endpoint | str | None = None,
    steps: int | None = None,
    seed: int | None = None,
    max_states: int | None = None,
) -> Trace:
    """A shortest path from `start` to `to`, or else a random walk of `steps` rewrites.

    Each end is a polymer, a reading such as `{"n": 11, "k": 7}`, counts of species such as
    `{"A": 0}`, or the text of one of those. If no species changes and no polymers join or split,
    one molecule is traced, by default the first initial polymer. Otherwise the population is, with
    the real counts. `max_states` is the budget of each search.
    """
    model = as_model(model, "trace")
    if to is not None and steps is not None:
        raise CountersError("a trace takes a place to go to or a number of steps, not both")
    steps = whole_number(
        _DEFAULT_STEPS if steps is None else steps, "steps", limit=limits.TRACE_STEPS
    )
    seed = seed_or_random(None) if seed is None else whole_number(seed, "seed")
    source, goal = (None if each is None else _endpoint(model, each) for each in (start, to))
    router = Router(model, budget_argument(max_states))
    path = router.opening(source)
    if goal is None:
        stop = walk(path, steps, seed)
        return Trace(tuple(path.steps), stop, seed)
    return Trace(tuple(router.route(path, goal, tagged=source is not None).steps), "arrived")


def _endpoint(model: Model, place: Endpoint | str) -> Endpoint:
    if isinstance(place, str):
        if "=" not in place:
            return parse_polymer(model, place)
        place = _parse_reading(place)
    if isinstance(place, Polymer):
        if place.alphabet != model.alphabet:
            raise CountersError(f"{place} is made of another model's monomers")
        return place
    if not isinstance(place, Mapping) or not place:
        raise CountersError(f"{place!r} is neither a polymer nor a reading")
    for name, value in place.items():
        if name not in (names := [*model.reader.registers, *model.changing_species]):
            kind = "register or changing species" if model.changing_species else "register"
            raise CountersError(unknown(kind, str(name), names))
        if not isinstance(value, Integral):
            raise CountersError(f"{name} holds an integer, not {value!r}")
    if model.claim and place.keys() >= {"n", "k"} and not is_state(place["n"], place["k"]):
        raise CountersError(f"{format_reading(place)} is not a state: k lies between 0 and n")
    return place


def _parse_reading(text: str) -> dict[str, int]:
    reading = {}
    for part in normalise(text).split(","):
        found = re.fullmatch(r"\s*(\w+)\s*=\s*([-+]?[0-9]{1,2000})\s*", part)
        if not found or found[1] in reading:
            raise CountersError(f"a reading is written as in n=11,k=7, not {text!r}")
        reading[found[1]] = int(found[2])
    return reading
