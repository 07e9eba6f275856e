"""Kappa, version 4, at the level of rules.

Kappa counts every embedding, so m molecules of a finite species match in m! orders. The rate is
divided by that. Tokens would be lighter, but the static analyser refuses a model that has them.

A rule of two polymers has the rate 0 within one molecule. Kappa allows that only if it matches
nothing else, so it runs up a debt of the species that it takes, which is paid at an infinite rate.
What is left of a dropped tail unravels at an infinite rate too.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from math import factorial, prod

from counters.export.document import Document, Request, channel_name, heading, model_names
from counters.export.formulas import Dialect, Formulas
from counters.export.graphs import (
    AGENT,
    FIRST,
    KIND,
    LAST,
    LEFT_SITE,
    RIGHT_SITE,
    TWIN_SITE,
    UNUSED,
    Linked,
    link,
)
from counters.export.names import Names
from counters.export.sites import Encoding
from counters.model.model import Model

_KEYWORDS = {"do", "repeat", "alarm", "inf", "INF", AGENT}
_PARTNERS = {LEFT_SITE: RIGHT_SITE, RIGHT_SITE: LEFT_SITE, TWIN_SITE: TWIN_SITE}
_DIALECT = Dialect(
    {
        "negative": "(0.0 - {x})",
        "^": "({x} ^ {y})",
        "exp": "([exp] {x})",
        "log": "([log] {x})",
        "sqrt": "([sqrt] {x})",
        "min": "([min] {x} {y})",
        "max": "([max] {x} {y})",
        "abs": "([sqrt] ({x} ^ 2.0))",
        "tanh": "(1.0 - 2.0 / (([exp] (2.0 * {x})) + 1.0))",
        "atanh": "(([log] (2.0 / (1.0 - {x}) - 1.0)) / 2.0)",
    },
    name="'{}'",
)


def write_kappa(request: Request) -> Document:
    model = request.model
    names = model_names(model, _KEYWORDS)
    formulas, encoding = Formulas(model, _DIALECT, names), Encoding(model, _KEYWORDS)
    sites = [f"{site}{{{' '.join(states)}}}" for site, states in encoding.signature.items()]
    bonds = [f"{site}[{_PARTNERS[site]}.{AGENT}]" for site in encoding.bond_sites]
    paired = [each for each in model.channels if len(each.reactants.patterns) == 2]
    owed = dict.fromkeys(name for each in paired for name in formulas.molecules(each)[0])
    debts = {name: names.fresh(f"{name}_owed") for name in owed}
    observables = {names(name): f"|{names(name)}()|" for name in formulas.finite}
    for name, chains in encoding.observables():
        total = " + ".join(f"|{_graph(link(each))}|" for each in chains) or "0"
        observables[names.fresh(name)] = f"({total}) / 2" if encoding.twinned else total
    sections = [
        [f"// {line}" for line in heading(model)],
        [f"%agent: {AGENT}({', '.join(bonds + sites)})"]
        + [f"%agent: {name}()" for name in (*map(names, formulas.finite), *debts.values())],
        [f"%var: '{names(name)}' {formula}" for name, formula in formulas.constants()],
        [
            *_rules(model, encoding, formulas, names, debts),
            *_at_once(model, encoding, names, debts),
        ],
        [
            f"%init: {count} {_graph(encoding.linked(polymer))}"
            for polymer, count in model.population(request.molecules)
        ]
        + [f"%init: {count} {names(name)}()" for name, count in formulas.finite.items()],
        [f"%obs: '{name}' {total}" for name, total in observables.items()],
    ]
    return Document("\n\n".join("\n".join(lines) for lines in sections if lines) + "\n")


def _rules(
    model: Model, encoding: Encoding, formulas: Formulas, names: Names, debts: dict[str, str]
) -> Iterator[str]:
    for channel in model.channels:
        taken, given = formulas.molecules(channel)
        if paired := len(channel.reactants.patterns) == 2:
            taken, given = [], [*given, *(debts[name] for name in taken)]
        orders = prod(map(factorial, Counter(taken).values()))
        for edit in encoding.edits(channel, changes_species=bool(formulas.change(channel))):
            label = names.fresh(channel_name(channel))
            left = _graph(edit.linked(0), *(f"{each}()" for each in taken), *["."] * len(given))
            right = _graph(edit.linked(1), *["."] * len(taken), *(f"{each}()" for each in given))
            rate = formulas.rate(channel, edit.rate, edit.share / orders, counts=paired)
            yield f"'{label}' {left} -> {right} @ {rate}{' {0}' * paired}"


def _at_once(
    model: Model, encoding: Encoding, names: Names, debts: dict[str, str]
) -> Iterator[str]:
    for name, debt in debts.items():
        yield f"'{names.fresh('pay')}' {name}(), {debt}() -> ., . @ inf"
    if any(each.drops_tail for each in model.channels):
        for site, cap in (LEFT_SITE, FIRST), (RIGHT_SITE, LAST):
            for kind in (each for each in encoding.signature[KIND] if each not in (UNUSED, cap)):
                loose = _agent(Linked(((KIND, kind),), ((site, 0),)))
                yield f"'{names.fresh('unravel')}' {loose} -> . @ inf"


def _graph(agents: Sequence[Linked | None], *others: str) -> str:
    """A dot holds the place of an agent that only the other side of a rule has."""
    return ", ".join([*(_agent(each) if each else "." for each in agents), *others])


def _agent(agent: Linked) -> str:
    bonds = [f"{site}[{number or '.'}]" for site, number in agent.bonds]
    states = [f"{site}{{{state}}}" for site, state in agent.states]
    return f"{AGENT}({', '.join(bonds + states)})"
