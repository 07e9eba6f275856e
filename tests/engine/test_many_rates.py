"""Models with too many rates to add in a row: the tree of sums, in every kernel."""

from collections import Counter
from fractions import Fraction
from itertools import accumulate

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import expm

from counters import parse, simulate
from counters.engine import sum_tree
from counters.engine.jit import kernel
from tests.simulation.helpers import FITS, MISFITS, fit, histogram, outcome

GROUPS = 70
CLOCK = """
    param tilt = 1
    monomer c(x: 0..59)
    rule on:   [... c(?x) ...] -> [... c(?x+1) ...] @ tilt + ?x / 20
    rule back: [... c(?x) ...] -> [... c(?x-2) ...] @ 1 / (3 + ?x)
    read c(?x): total = total + ?x
"""
FUELLED = """
    species F = 300
    species W = 0
    rule grow: F + [... c(?x)] <-> W + [... c(?x) c(0)] @ ?x / 9000, 0.01
    rule make: 2 W -> F + [c(3)] @ 0.01
    rule lose: [c(?x)] -> F @ ?x / 100
"""


@kernel
def both_ways(matches, rates, earlier, choices):
    """The total and the matches chosen, by a tree that once held other counts, and by branches."""
    tree, counts = sum_tree.new_sum_tree(len(rates)), np.zeros(len(rates), np.int64)
    sum_tree.rebuild(tree, earlier, rates)
    for group in matches:
        counts[group] += 1
    for group in range(len(rates)):
        if counts[group] != earlier[group]:
            sum_tree.mark_stale(tree, group)
    total, branches = sum_tree.refresh(tree, counts, rates), sum_tree.new_branches(len(matches) + 3)
    chosen = np.zeros((2, len(choices)), np.int64)
    other = sum_tree.grow(branches, np.int64(3), matches, np.int64(0), rates)
    for at, choice in enumerate(choices if total else choices[:0]):
        group, rest = sum_tree.descend(tree, choice * total)
        first = counts[:group].sum()
        chosen[0, at] = first + sum_tree.index_within(rest, rates[group], counts[group])
        chosen[1, at] = sum_tree.pick(branches, np.int64(3), rates, choice * total)
    return total, other, chosen


@settings(max_examples=300)
@given(st.lists(st.integers(0, GROUPS - 1), max_size=40), st.integers(0, 2**32))
def test_both_trees_choose_as_exact_arithmetic_does(groups, seed):
    random, matches = np.random.default_rng(seed), np.array(sorted(groups), np.int64)
    rates = np.exp(random.normal(0, 3, GROUPS)) * (random.random(GROUPS) < 0.9)
    choices = np.append(random.random(30), [0, 1 - 2.0**-51, 1])
    total, other, (dense, sparse) = both_ways(
        matches, rates, random.integers(0, 3, GROUPS), choices
    )
    ends = list(accumulate(map(Fraction, rates[matches])))
    assert total == other == pytest.approx(float(sum(ends[-1:])), rel=1e-14)
    assert dense.tolist() == sparse.tolist()
    if total:
        assert rates[matches[dense]].all()  # even where a target is the very end
        exact = [sum(end <= Fraction(x) * ends[-1] for end in ends) for x in choices[:31]]
        assert dense[:31].tolist() == exact


@pytest.mark.parametrize(
    "more", ["init 40 [c(0) c(30)]", "init 3 [(c(1) c(40))*40]", FUELLED + "init 30 [c(9)]"]
)
def test_engines_and_sample_grids_agree(more):
    model, options = parse(CLOCK + more), {"time": 30, "seed": 1, "replicates": 2}
    first = simulate(model, **options, samples=4, engine="rewrite")
    assert first.events > 3000
    assert outcome(simulate(model, **options, samples=4, engine="table")) == outcome(first)
    assert simulate(model, **options, samples=50, engine="rewrite").final == first.final


def clock_chances(tilt, time):
    rates, x = np.zeros((60, 60)), np.arange(60)
    rates[x[:-1], x[1:]], rates[x[2:], x[:-2]] = tilt + x[:-1] / 20, 1 / (3 + x[2:])
    return dict(enumerate(expm((rates - np.diag(rates.sum(axis=1))) * time)[0]))


@pytest.mark.parametrize("start", ["init 20000 [c(0)]", "init [c(0)*20000]"])
def test_monomers_follow_their_master_equation(start):
    run = simulate(parse(CLOCK + start), time=12, samples=2, seed=1, engine="rewrite")
    counts = Counter()
    for polymer, copies in histogram(run, lambda each: each.polymer).items():
        for monomer in polymer:
            counts[int(monomer.values[0])] += copies
    assert fit(counts, clock_chances(1, 12)) > FITS > MISFITS > fit(counts, clock_chances(1.05, 12))


def test_so_do_species():
    lines = [f"species x{at} = {20_000 * (at == 0)}" for at in range(60)]
    lines += [f"rule on{at}: x{at} -> x{at + 1} @ {1 + at / 20}" for at in range(59)]
    lines += [f"rule back{at}: x{at} -> x{at - 2} @ {1 / (3 + at)}" for at in range(2, 60)]
    run = simulate(parse("\n".join(lines)), time=12, samples=2, seed=1)
    counts = {at: run.final_species[f"x{at}"][0] for at in range(60)}
    assert fit(counts, clock_chances(1, 12)) > FITS > MISFITS > fit(counts, clock_chances(1.05, 12))


@pytest.mark.slow
def test_so_do_polymers_that_could_split():
    model = parse(CLOCK + "rule cut: [... c(?x) c(?y) ...] -> [... c(?x)] + [c(?y) ...] @ 0.01")
    run = simulate(model, time=12, samples=2, seed=1, init="[c(0)*5000]")
    counts = Counter(int(x.values[0]) for each in run.final for x in [*each.polymer] * each.count)
    assert fit(counts, clock_chances(1, 12)) > FITS > MISFITS > fit(counts, clock_chances(1.1, 12))
