"""From figures with their errors to a `Solution`, in which each is a number or is withheld."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from counters.markov.stationary import DETAILED_BALANCE
from counters.model.conditions import Condition
from counters.solver.figures import Figure
from counters.solver.passage_times import Passage
from counters.solver.projection import Answer
from counters.solver.solution import Solution, read_only
from counters.solver.summary import Figures, states_that_count


def solution_of(
    answer: Answer,
    series: Sequence[Figures],
    times: Sequence[float] | None,
    molecules: int,
    until: Condition | None,
    passage: Passage | None,
) -> Solution:
    """`series` has the figures at each of `times`; or without those, the only ones."""
    graph, model, kept = answer.graph, answer.graph.model, states_that_count(answer)
    final, withheld = series[-1], dict[str, str]()

    def shown(name: str, figure: Figure) -> float:
        if reason := figure.reason:
            withheld[name] = reason
        return float(figure.shown)

    def by_time(name: str, figures: Sequence[Figure]) -> Any:
        if times is None:
            return shown(name, figures[0])
        names = (f"{name} at time {time:.15g}" for time in times)
        return read_only(np.array(list(map(shown, names, figures))))

    timing: dict[str, Any] | None = None
    if until and passage:
        timing = {
            "until": until.text,
            "of": "molecule" if model.stops_molecules(until) else "population",
            "reached": shown("passage reached", passage.reached),
            "mean": shown("passage mean", passage.mean),
            "sd": shown("passage sd", passage.sd),
        }
        if times is not None:
            timing |= {"time": list(times), "cdf": by_time("passage cdf", passage.cdf).tolist()}
    mean = {x: by_time(f"mean of {x}", [each.mean[x] for each in series]) for x in final.mean}
    sd = {x: by_time(f"sd of {x}", [each.sd[x] for each in series]) for x in final.sd}
    idle = by_time("", [Figure(0.0)] * len(series))
    flux = {rule.name: [idle, idle] for rule in model.rules}
    errors = dict.fromkeys(flux, np.zeros(len(series)))
    for at, channel in enumerate(model.channels):
        name, figures = channel.name, [each.flux[at] for each in series]
        way = "backward" if channel.backward else "forward"
        flux[name][channel.backward] = by_time(f"{way} flux of {name}", figures)
        errors[name] = errors[name] + [each.error for each in figures]
    profile = {
        name: [shown(f"profile {name}", each) for each in row]
        for name, row in final.profile.items()
    }
    entropy = [
        inner._replace(value=inner.value + apart.value, rounding=inner.rounding + apart.rounding)
        for inner, apart in (each.entropy for each in series)
    ]
    return Solution(
        model=model,
        time=answer.time if times is None else read_only(np.array(times)),
        molecules=molecules,
        states=kept,
        mean=mean,
        sd=sd,
        flux={name: (there, back) for name, (there, back) in flux.items()},
        profile=profile,
        passage=timing,
        entropy_production=by_time("entropy production", entropy),
        one_way=final.one_way,
        withheld=withheld,
        truncation=float(answer.truncation + np.exp(answer.logs[kept:]).sum()),
        certified=answer.certified,
        residual=float(answer.residual),
        method=answer.method,
        log_probability=answer.logs[:kept].copy(),
        table=graph.table.take(graph.order[:kept]),
        alone=graph.one_molecule,
        exhausted=graph.exhausted,
        balanced=answer.method.endswith(DETAILED_BALANCE),
        flux_errors=errors,
    )
