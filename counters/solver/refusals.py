"""Saying why there is no answer, and what to do about it."""

import numpy as np

from counters.errors import OutOfBudget
from counters.solver.projection import SearchSpent
from counters.solver.wells import FarWell
from counters.solver.whole import bounded, finite
from counters.statespace.search import Search

_SAMPLED = 50  # states, to tell whether they grow


def refusal(search: Search, time: float | None, molecules: int, cause: OutOfBudget) -> str:
    model, until = search.model, search.until
    goal = "no passage time" if until else "no steady state"
    goal = goal if time is None else f"no solution at time {time:g}"
    advice = []
    if until and model.independent and not until.each and molecules > 1:
        advice = [
            f"The condition is on the whole population, so all {molecules:,} molecules are solved "
            "as one chain.\nStart it with `each` to ask about one, lower --molecules, or use "
            "run --until."
        ]
    if not isinstance(cause, SearchSpent):
        if isinstance(cause, FarWell):
            return f"{goal} was found: {cause}."
        known = "The chain is finite, but too large. " * finite(search)
        advice = advice or [f"{known}Make the model smaller, or simulate it."]
        return "\n".join([f"{goal} was found: {cause}.", *advice])
    lines = [f"{goal} was found within {cause}."]
    if advice:
        return "\n".join(lines + advice)
    lines += [cause.found] * bool(cause.found)
    values = model.values
    pools = [f"{name} = {values[name]:.0f}" for name in model.changing_species if values[name] > 9]
    if not model.independent and (molecules > 1 or pools):
        parts = [f"{molecules:,} polymers"] * (molecules > 1) + pools[:6]
        options = ["--molecules"] * (molecules > 1) + ["--set"] * bool(pools)
        lines.append(
            f"This population ({', '.join(parts)}) is coupled, so it is solved as one chain, "
            f"and may be too large. Shrink it with {' and '.join(options)}, or simulate it."
        )
    if time is not None:
        lines.append("An earlier --time needs fewer states.")
    elif until:
        lines.append("Raise --max-states, solve for a --time, or use run --until.")
    elif finite(search):
        lines.append(
            "The chain is finite, so it has one, but that is spread over too many states. "
            "Raise --max-states, make the model smaller, or simulate it."
        )
    elif not bounded(search, search.fired, whole_polymers=False) and _growing(search):
        lines.append(
            "Counts or lengths were still growing where the search stopped.\nIf they never level "
            "off there is none: solve for a --time. Otherwise raise --max-states."
        )
    else:
        lines.append("Raise --max-states, make the model smaller, or simulate it.")
    return "\n".join(lines)


def _growing(search: Search) -> bool:
    """Whether the last states explored are larger than those in the first quarter."""
    graph = search.graph()

    def largest(states: np.ndarray) -> int:
        table = graph.table.take(states[:: len(states) // _SAMPLED + 1])
        lengths = table.polymers.lengths + 1
        return int((table.species.sum(axis=1) + table.members @ lengths).max(initial=0))

    quarter = len(graph.order) // 4
    return largest(graph.order[3 * quarter :]) > largest(graph.order[:quarter])
