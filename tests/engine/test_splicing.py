"""The kernel for joins and splits, against a plain rescan of all pairs after every event."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from counters import parse, simulate
from counters.engine.stepper import new_steppers
from counters.engine.systems import new_interval
from counters.simulation.population import new_systems
from tests.engine import reference
from tests.engine.splicing_reference import events
from tests.engine.strategies import splicing_models


def advance(model, start, time):
    [stepper] = new_steppers(model, 1, "auto", 0, freezes=False)
    interval = new_interval(time, 10**5, np.zeros(1, np.uint8), len(model.channels))
    return stepper.advance(start, interval)[0], interval


def run_to(model, start, time):
    """In one interval from the start, so the kernel has only ever updated its counts."""
    end, interval = advance(model, start, time)
    polymers = [end.codes[end.starts[kind] : end.starts[kind + 1]].tolist() for kind in end.kinds]
    molecules = [tuple(map(model.alphabet.monomer.get, each)) for each in polymers]
    return (
        molecules,
        dict(zip(model.changing_species, end.species[0].tolist(), strict=True)),
        interval,
    )


def follow(model, seed, steps):
    start = new_systems(model, model.population(), 1, seed)
    stream, clock, firings, possible = reference.Stream(*start.streams[0]), 0.0, 0, None
    for _ in range(steps):
        molecules, species, interval = run_to(model, start, clock * (1 + 1e-11))
        present = Counter(reference.identity(model, each) for each in molecules)
        if possible is not None:
            [[channel]] = np.nonzero(interval.firings - firings)
            assert (channel, present) in possible
        rates, firings = events(model, molecules, species), interval.firings
        assert interval.total_rate[0] == pytest.approx(sum(rates.values()), rel=1e-12)
        if not rates:
            return
        clock += stream.draw()[0] / sum(rates.values())
        possible = [
            (
                channel,
                present
                - Counter(reference.identity(model, molecules[at]) for at in which)
                + Counter(dict(made)),
            )
            for channel, which, made in rates
        ]


@settings(max_examples=60)
@given(splicing_models(), st.integers(0, 2**32))
def test_rates_equal_a_rescan_of_all_pairs_after_every_event(model, seed):
    follow(model, seed, 10)


@pytest.mark.slow
@settings(max_examples=600)
@given(splicing_models(), st.integers(0, 2**32))
def test_the_same_on_many_more_models(model, seed):
    follow(model, seed, 12)


WIDE = """
    monomer a
    monomer b
    monomer d directed
    rule cut: [... b a*40 ...] -> [... b] + [d> a*3 ...] @ 1
    rule nick: [... a b ...] <-> [... a] + [b ...] @ 0.3, 2
    rule swap: [...1 d> ...2] + [...3 b b ...4] -> [...1 b a*50 ...4] + [...3 <d d> ...2] @ 0.05
    rule trim: [... <d a ...] -> [... d> b] @ 0.1
    rule join: [...] + [d> ...] -> [... d> b b ...] @ 1
    init 2 [a*70 b b a*45 d> b a*300 b]
    init [b a*41 <d a*33 b b a]
"""


@pytest.mark.parametrize("achiral", ["", pytest.param("achiral", marks=pytest.mark.slow)])
def test_the_same_with_wide_windows_on_polymers_of_many_chunks(achiral):
    follow(parse(WIDE + achiral), 1, 40)


@pytest.mark.parametrize("achiral", ["", "achiral"])
@pytest.mark.parametrize("seed", range(3))
def test_ropes_that_are_kept_do_what_fresh_ones_do(achiral, seed):
    """Each sample builds the ropes anew, so they take other shapes."""
    model = parse(WIDE + "init 4 [(a*300 b)*9]\n" + achiral)
    options = {"time": 3, "seed": seed, "replicates": 20, "max_events": 10**5}
    kept, fresh = (simulate(model, samples=samples, **options) for samples in (2, 60))
    assert kept.final == fresh.final and kept.events > 2000


MANY_RATES = """
    monomer c(x: 0..11)
    monomer d directed
    init 2 [(c(0) c(7) c(2) c(10) c(6))*60]
    init 5 [c(3) c(9)]
""" + "".join(
    f"""
    rule on{x}:     [... c({x}) ...] -> [... c({(x + 1) % 12}) ...] @ {1 + x / 20}
    rule insert{x}: [... c(11) c({x}) ...] -> [... c(0) d> c({x}) ...] @ {0.2 + x / 70}
    rule delete{x}: [... d> c({x}) c(_) ...] -> [... c({x}) ...] @ {0.3 + x / 90}
    rule cap{x}:    [c({x}) ...] -> [c(0) ...] @ {0.1 + x / 11}
    rule cut{x}:    [... c({x}) d> ...] -> [... c({x})] + [<d ...] @ {0.01 + x / 50}
    rule join{x}:   [... c({x})] + [<d ...] -> [... c({x}) c(1) ...] @ {(1 + x) / 100}
    rule pair{x}:   [... c({x})] + [... c({x})] -> [... c(1)] + [... c(2)] @ {(1 + x) / 70}
    """
    for x in range(12)
)


@pytest.mark.parametrize("achiral", ["", "achiral"])
def test_counts_do_not_drift_among_many_rates(achiral):
    model = parse(MANY_RATES + achiral)
    start = new_systems(model, model.population(), 1, 1)
    molecules, species, interval = run_to(model, start, 25)
    assert interval.firings.reshape(12, -1).sum(axis=0).min() > 5
    rates = events(model, molecules, species)
    assert interval.total_rate[0] == pytest.approx(sum(rates.values()), rel=1e-12)
    kept, fresh = (simulate(model, time=25, seed=1, samples=samples) for samples in (2, 40))
    assert kept.final == fresh.final


STOPPING = """
    param last = 3
    monomer c(x: 0..last)
    rule on:   [... c(?x) ...] -> [... c(?x+1) ...] @ 1 + ?x
    rule lose: [c(0) ...] -> 0 @ 0.1
    rule trim: [... c(2) c(2) ...] -> [... c(1)] @ 0.01
    observe top = count [... c(last) ...]
    init 30 [c(0)*40]
    init 5 [c(1)*400]
"""


@pytest.mark.slow
@pytest.mark.parametrize("last", [3, 30])
def test_a_molecule_that_stops_stays_as_it_was(last):
    model = parse(STOPPING, last=last)
    run = simulate(model, time=20, seed=1, samples=2, replicates=6, until="each top >= 5")
    tops = [sum(int(x.values[0]) == last for x in each.polymer) for each in run.final]
    assert max(tops) == 5 and run.passage["reached"] > 0.8 and run.firings["lose"][0] > 0


@settings(max_examples=40)
@given(splicing_models(repeats=70), st.integers(0, 2**32))
def test_nor_on_long_polymers_of_random_models(model, seed):
    start = new_systems(model, model.population(), 1, seed)
    time = 200 / (200 + advance(model, start, 0)[1].total_rate[0])
    end, kept = advance(model, start, time)
    assume(end is not None)  # pairs that make more polymers can explode in a finite time
    assert kept.total_rate[0] == advance(model, end, time)[1].total_rate[0]


def total_rate(rule, init, achiral):
    model = parse(f"monomer A\nmonomer B\n{'achiral' * achiral}\nrule r: {rule} @ 1\n{init}")
    return run_to(model, new_systems(model, model.population(), 1, 0), 0)[2].total_rate[0]


@pytest.mark.parametrize(
    ("rule", "init", "chiral", "achiral"),
    [
        ("[... A] + [A ...] -> [... A A ...]", "init 5 [A A A]", 5 * 4, 2 * 5 * 4),
        ("[... A] + [A ...] -> [... A A ...]", "init 5 [A]", 5 * 4, 2 * 5 * 4),
        ("[... A] + [A ...] -> [... A A ...]", "init [A A]", 0, 0),
        ("[A] + [A] -> [A A]", "init 6 [A]", 15, 15),
        ("2 [A] -> [A A]", "init 6 [A]", 15, 15),
        ("[A] + [A] -> [A] + [B]", "init 6 [A]", 15, 15),
        ("[... A A ...] -> [... A] + [A ...]", "init [A*100]", 99, 99),
        ("[... A ...] -> [...] + [...]", "init [A*100]", 100, 100),
        ("[A A] -> [A A] + [A A]", "init 3 [A A]", 3, 3),
        ("[B ...] -> 0", "init 3 [B A B]", 3, 6),
        (
            "[...1 A ...2] + [...3 B ...4] -> [...1 A ...4] + [...3 B ...2]",
            "init [A A B]\ninit [A B B B]",
            3 * 4 - (2 + 3),
            4 * (3 * 4 - (2 + 3)),
        ),
    ],
)
def test_how_rates_are_counted(rule, init, chiral, achiral):
    assert (total_rate(rule, init, False), total_rate(rule, init, True)) == (chiral, achiral)
