"""Every small change to a shipped counter is caught, or changes nothing that can happen."""

from collections import Counter

import pytest
from attrs import evolve

import counters
from counters.model.expressions import Call, Number
from tests.statespace.searching import explore

MAX_N = 15


def with_item(items, at, *new):
    return (*items[:at], *new, *items[at + 1 :])


def deletions(model, rule):
    yield "deleted", ()


def scalings(model, rule):
    for which in ("forward", "backward"):
        rate = getattr(rule, which)
        steps = (*rate.steps, Number(1.01, rate.place), Call("*", 2, rate.place))
        yield f"{which} rate scaled", (evolve(rule, **{which: evolve(rate, steps=steps)}),)


def flips(model, rule):
    for which in ("left", "right"):
        side = getattr(rule, which)
        for at, monomer in enumerate(side.monomers):
            for other in flipped(model, monomer):
                pattern = evolve(side.patterns[0], monomers=with_item(side.monomers, at, other))
                yield (
                    f"{which} is {pattern}",
                    (evolve(rule, **{which: evolve(side, patterns=(pattern,))}),),
                )


def flipped(model, monomer):
    if monomer.direction:
        yield evolve(monomer, direction=-monomer.direction)
    for at, field in enumerate(model.alphabet.kind[monomer.kind].fields):
        if monomer.values[at] in field.values:
            [other] = set(field.values) - {monomer.values[at]}
            yield evolve(monomer, values=with_item(monomer.values, at, other))


def mutants(model, mutations):
    for at, rule in enumerate(model.rules):
        for change, rules in mutations(model, rule):
            yield (rule.name, change), evolve(model, rules=with_item(model.rules, at, *rules))


def behaviour(model):
    """The total rate between each two polymers, to well past the bound of the check."""
    graph, rates = explore(model, max_n=2 * MAX_N, max_states=10_000), Counter()
    assert graph.complete
    for source, target, rate in zip(graph.sources, graph.targets, graph.rates, strict=True):
        rates[graph.polymers[source], graph.polymers[target]] += rate
    return rates


def fate(model, mutant):
    result = counters.check(mutant, max_n=MAX_N, max_states=5000)
    if not result.ok:
        return "refuted" if result.refuted else "endless"
    return "same" if behaviour(mutant) == behaviour(model) else "missed"


@pytest.mark.parametrize(
    ("name", "mutations", "fates"),
    [
        ("unary", deletions, {"refuted": 5}),
        ("unary", scalings, {"refuted": 10}),
        ("unary", flips, {"refuted": 14}),
        ("unary-compact", deletions, {"refuted": 4}),
        ("unary-compact", scalings, {"refuted": 8}),
        ("unary-compact", flips, {"refuted": 13, "same": 1}),
        ("binary", deletions, {"refuted": 24}),
        ("binary", scalings, {"refuted": 48}),
        pytest.param("binary", flips, {"refuted": 185}, marks=pytest.mark.slow),
    ],
)
def test_mutants(name, mutations, fates):
    model = counters.load(name)
    found = {change: fate(model, mutant) for change, mutant in mutants(model, mutations)}
    assert Counter(found.values()) == fates, {k: v for k, v in found.items() if v != "refuted"}
