"""Every kernel against a plain Python simulation that rescans everything at every event."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from counters.engine.matcher import all_matches, rewritten
from counters.engine.program import (
    CHANNEL,
    GROUP_SHIFT,
    REWRITE_MASK,
    compile_rules,
    is_coupled,
)
from counters.engine.stepper import Stepper
from counters.engine.systems import new_interval
from counters.simulation.population import new_systems
from tests.engine import reference
from tests.engine.strategies import models

EVENTS = 25


class Replay:
    """One system, stepped in the kernels' order of selection with the reference's rates."""

    def __init__(self, model, population, stream):
        self.model, self.stream = model, reference.Stream(*stream)
        self.program, _ = compile_rules(model)
        self.polymers = [polymer.codes.copy() for polymer, _ in population]
        self.species = {name: int(model.values[name]) for name in model.changing_species}
        self.clock, self.firings = 0.0, [0] * len(model.channels)

    def monomers(self, codes):
        return tuple(self.model.alphabet.monomer[code] for code in codes.tolist())

    def channel(self, match):
        return int(self.program.edits[match & REWRITE_MASK, CHANNEL])

    def rate(self, group, match):
        """The compiled rate, with the factor for changing species that kernels apply."""
        channel = self.model.channels[self.channel(match)]
        whole = reference.species_factor(self.model, channel, self.species)
        reactants = dict(channel.reactants.species)
        just_enough = {name: reactants.get(name, 0) for name in self.species}
        return (
            self.program.rates[group]
            * whole
            / reference.species_factor(self.model, channel, just_enough)
        )

    def options(self):
        """(group, molecule, match, rate) of all that can fire, checked against the reference."""
        found = []
        for molecule, codes in enumerate(self.polymers):
            compiled = Counter()
            for match in all_matches(self.program, codes).tolist():
                rate = self.rate(match >> GROUP_SHIFT, match)
                product, exists = rewritten(self.program, codes, match)
                product = self.monomers(product) if exists else None
                compiled[self.channel(match), reference.identity(self.model, product)] += rate
                found.append((match >> GROUP_SHIFT, molecule, match, rate))
            expected = reference.transitions(self.model, self.monomers(codes), self.species)
            assert dict(compiled) == pytest.approx(expected)
        for group, source in enumerate(self.program.sources.tolist()):
            if source >= 0:
                index = self.channel(source)
                factor = reference.species_factor(
                    self.model, self.model.channels[index], self.species
                )
                found.append((group, None, source, self.model.rates[index] * factor))
        return sorted(found)

    def fire(self, molecule, match):
        channel = self.model.channels[self.channel(match)]
        self.firings[self.channel(match)] += 1
        for name in self.species:
            self.species[name] += channel.change.get(name, 0)
        if molecule is not None:
            product, exists = rewritten(self.program, self.polymers[molecule], match)
            self.polymers[molecule : molecule + 1] = [product] * exists
        elif channel.products.patterns:
            codes = [self.model.alphabet.code[each] for each in channel.products.monomers]
            self.polymers.append(np.array(codes, np.uint16))

    def __iter__(self):
        """Before each event, yield a time at which it has not fired, and the total rate."""
        for _ in range(EVENTS):
            options = self.options()
            cumulative = np.cumsum([0.0] + [rate for *_, rate in options])
            if not cumulative[-1]:
                yield self.clock + 1, 0
                return
            wait, choice = self.stream.draw()
            yield self.clock + wait / cumulative[-1] / 2, cumulative[-1]
            self.clock += wait / cumulative[-1]
            chosen = np.searchsorted(cumulative, choice * cumulative[-1], side="right") - 1
            self.fire(*options[chosen][1:3])


def follow(model, seed):
    population = model.population()[: None if is_coupled(model) else 1]
    start = new_systems(model, population, 1, seed)
    replay = Replay(model, population, start.streams[0])
    # A lone molecule may also run as a coupled system, which reaches all four kernels.
    steppers = [
        Stepper(*compile_rules(model), coupled=coupled, engine=engine, budget=1 << 24)
        for coupled in {True, is_coupled(model)}
        for engine in ("rewrite", "table")
    ]
    for time, total in replay:
        for stepper in steppers:
            # One interval from the start, so the kernel has only ever updated its matches locally.
            interval = new_interval(time, 10**9, np.zeros(1, np.uint8), len(model.channels))
            end, _ = stepper.advance(start, interval)
            polymers = [end.codes[end.starts[kind] : end.starts[kind + 1]] for kind in end.kinds]
            assert [each.tolist() for each in polymers] == [
                each.tolist() for each in replay.polymers
            ]
            assert end.species[0].tolist() == list(replay.species.values())
            assert interval.firings.tolist() == replay.firings
            assert interval.total_rate[0] == pytest.approx(total, rel=1e-12)
            assert end.clocks[0] == pytest.approx(replay.clock, rel=1e-12)


@settings(max_examples=150)
@given(models(), st.integers(0, 2**32))
def test_independent_molecules_match_a_full_rescan_after_every_event(model, seed):
    follow(model, seed)


@settings(max_examples=150)
@given(models(coupled=True), st.integers(0, 2**32))
def test_coupled_molecules_match_a_full_rescan_after_every_event(model, seed):
    follow(model, seed)
