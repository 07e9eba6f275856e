"""The species around one molecule, when the rest of the population is too large to follow."""

from collections.abc import Collection, Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from counters import limits
from counters.engine.mass_action import channel_rate
from counters.engine.program import effective_rates
from counters.model.model import Model
from counters.model.polymer import Polymer
from counters.statespace.search import Bound, Search
from counters.statespace.states import State
from counters.statespace.stoichiometry import StateEquation, rewrite_changes


class Supply(NamedTuple):
    """The count at which each changing species is held, and each channel's rate then."""

    counts: dict[str, int]
    rates: tuple[float, ...]


def held_stages(
    model: Model,
    start: State,
    roots: Sequence[Polymer],
    *,
    max_states: int,
    bound: Bound | None = None,
    with_made: bool = True,
) -> Iterator[tuple[Search, Supply]]:
    """The stages of a search of one molecule, which starts again if it finds more species made."""
    matched = {at for at, each in enumerate(model.channels) if not each.reactants.patterns}
    supply = _supply(model, start, matched)
    while True:
        search = Search(
            model, roots, max_states=max_states, held=supply.rates, bound=bound, with_made=with_made
        )
        for _ in search.stages():
            if model.changing_species and not matched.issuperset(search.fired):
                matched.update(search.fired)
                if supply != (supply := _supply(model, start, matched)):
                    break
            yield search, supply
        else:
            return


def needs(model: Model, channel: int) -> dict[str, int]:
    """How many of each changing species a channel needs."""
    reactants = model.channels[channel].reactants.species
    return {name: count for name, count in reactants if name in model.changing_species}


def _supply(model: Model, start: State, matched: Collection[int]) -> Supply:
    """What the `matched` channels might make from `start`; no other channel makes anything.

    A species is held at its first count, or at enough for each channel whose reactants might all
    be there at once. Any other channel is off.
    """
    constants = effective_rates(model)
    wants = {at: needs(model, at) for at in np.flatnonzero(constants).tolist()}
    possible = set(wants)
    while model.changing_species:
        makers = possible.intersection(matched)
        fed = _fed(model, start, wants, makers)
        equation = StateEquation(start, rewrite_changes(model, makers & fed))
        allows = cache(lambda wanted, equation=equation: equation.allows(dict(wanted)))
        possible = {at for at in possible & fed if allows(tuple(wants[at].items()))}
        if makers <= possible:
            break
    counts = dict(start.species)
    for name, count in (each for at in possible for each in wants[at].items()):
        counts[name] = max(counts[name], count)
    rates = (
        min(channel_rate(channel, constants[at], counts, ()), limits.RATE) * (at in possible)
        for at, channel in enumerate(model.channels)
    )
    return Supply(counts, tuple(rates))


def _fed(
    model: Model, start: State, wants: dict[int, dict[str, int]], makers: Collection[int]
) -> set[int]:
    """The channels whose reactants are each there at the start, or made by one that is fed."""
    users: dict[str, list[int]] = {name: [] for name in start.species}
    for at, wanted in wants.items():
        for name in wanted:
            users[name].append(at)
    fed, pending = set(), list(wants)
    while pending:
        at = pending.pop()
        # A species leaves `users` once it is made.
        short = (name in users and start.species[name] < n for name, n in wants[at].items())
        if at not in fed and not any(short):
            fed.add(at)
            for name, amount in model.channels[at].change.items():
                pending += users.pop(name, []) if amount > 0 and at in makers else []
    return fed
