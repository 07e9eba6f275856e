"""The master equation of a whole population, by brute force on the plain Python reference."""

from collections import Counter
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm

from tests.engine import reference, splicing_reference

_MOST_MOLECULES = 8


class State(NamedTuple):
    """`polymers` has (`reference.identity`, count), and `species` (name, count) if it changes."""

    polymers: frozenset
    species: tuple


class Transition(NamedTuple):
    """Between numbered states, maybe the same. `lost` and `gained` are identities or None.

    Of several polymers, they are one.
    """

    source: int
    target: int
    channel: int
    rate: float
    lost: frozenset | None
    gained: frozenset | None


class TooManyStates(Exception):
    pass


def state_of(model, polymers, species):
    """From (polymer, count) pairs, and name -> count."""
    counts = Counter()
    for polymer, count in polymers:
        counts[reference.identity(model, tuple(polymer))] += count
    return State(frozenset((+counts).items()), tuple(sorted(species.items())))


def initial_state(model):
    species = {name: int(model.values[name]) for name in model.changing_species}
    return state_of(model, model.population(), species)


def steps(model, state):
    """(target, channel, rate, lost, gained) for everything that can happen in a state."""
    return (_splices if model.splices else _rewrites)(model, state)


def _splices(model, state):
    polymers = Counter(dict(state.polymers))
    held, events = sorted(polymers.elements(), key=_spelling), Counter()
    molecules = [min(each, key=repr) for each in held]
    found = splicing_reference.events(model, molecules, dict(state.species))
    for (index, which, made), rate in found.items():
        gained = sorted(Counter(dict(made)).elements(), key=_spelling)
        events[index, tuple(held[at] for at in which), tuple(gained)] += rate
    for index, lost, gained in sorted(events, key=lambda x: (x[0], [*map(_spelling, x[1] + x[2])])):
        after = frozenset((polymers - Counter(lost) + Counter(gained)).items())
        ones = next(iter(lost), None), next(iter(gained), None)
        yield State(after, _species(model, state, index)), index, events[index, lost, gained], *ones


def _rewrites(model, state):
    polymers, species, events = Counter(dict(state.polymers)), dict(state.species), []
    for lost, count in sorted(polymers.items(), key=lambda pair: _spelling(pair[0])):
        moves = reference.transitions(model, min(lost, key=repr), species)
        events += [(index, count * rate, lost, gained) for (index, gained), rate in moves.items()]
    for index, channel in enumerate(model.channels):
        if not channel.reactants.patterns:
            made = next(iter(channel.products.patterns), None)
            gained = None if made is None else reference.identity(model, made.monomers)
            rate = model.rates[index] * reference.species_factor(model, channel, species)
            events.append((index, rate, None, gained))
    for index, rate, lost, gained in sorted(events, key=lambda at: (at[0], _spelling(at[3]))):
        if rate:
            after = polymers + Counter([gained] * (gained is not None)) - Counter([lost])
            counts = _species(model, state, index)
            yield State(frozenset(after.items()), counts), index, rate, lost, gained


def _species(model, state, channel):
    change = model.channels[channel].change
    return tuple((name, count + change.get(name, 0)) for name, count in state.species)


def _spelling(identity):
    """A sort key, so that the numbering of states does not depend on Python's hash seed."""
    return sorted(map(repr, identity or ()))


class MasterEquation:
    """`states` are numbered breadth first from the start, and `distances` counts the steps."""

    def __init__(self, model, most=500):
        self.model, self.states, self.transitions = model, [initial_state(model)], []
        self.numbers, self.distances = {self.states[0]: 0}, [0]
        for source, state in enumerate(self.states):
            for target, *rest in steps(model, state):
                if target not in self.numbers:
                    self.numbers[target] = len(self.states)
                    self.states.append(target)
                    self.distances.append(self.distances[source] + 1)
                self.transitions.append(Transition(source, self.numbers[target], *rest))
            # Trying every pair of a growing crowd is slow.
            crowded = model.splices and sum(count for _, count in state.polymers) > _MOST_MOLECULES
            if len(self.states) > most or crowded:
                raise TooManyStates

    def rates(self):
        """The dense matrix of total rates between different states."""
        rates = np.zeros((len(self.states),) * 2)
        for each in self.transitions:
            rates[each.source, each.target] += each.rate * (each.source != each.target)
        return rates

    def distribution(self, time=None):
        """At a time; or in the long run, by squaring a lazy jump chain until it stands still."""
        rates = self.rates()
        generator = rates - np.diag(rates.sum(axis=1))
        if time is not None:
            return expm(generator * time)[0]
        step = np.identity(len(rates)) + generator / (2 * rates.sum(axis=1).max() or 1)
        for _ in range(80):
            step = step @ step
            step[step < 1e-100] = 0
            step /= step.sum(axis=1, keepdims=True)
        return step[0]

    def fluxes(self, distribution):
        """Rule -> [forward, backward]."""
        fluxes = {rule.name: [0.0, 0.0] for rule in self.model.rules}
        for each in self.transitions:
            channel = self.model.channels[each.channel]
            fluxes[channel.name][channel.backward] += distribution[each.source] * each.rate
        return fluxes
