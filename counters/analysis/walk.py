"""A random walk on the jump chain, of one molecule or of a population."""

from collections.abc import Callable
from functools import cache

import numpy as np

from counters import limits
from counters.analysis.steps import Path
from counters.arrays import Floats, Ints
from counters.engine.mass_action import channel_rate
from counters.engine.matcher import all_matches, made_by, rewritten
from counters.engine.program import CHANNEL, GROUP_SHIFT, REWRITE_MASK
from counters.errors import LimitError
from counters.model.polymer import Polymer

STEPS, STUCK, DESTROYED = "steps", "stuck", "destroyed"

# It adds a step to its path, given the count of each polymer; or says False if none can happen.
Stepper = Callable[[dict[Polymer, int]], bool]


def walk(path: Path, steps: int, seed: int) -> str:
    """Add steps to a path, each chosen in proportion to its rate, and say why they ended."""
    step = (_splicing if path.model.splices else _rewriting)(path, np.random.default_rng(seed))
    monomers = 0
    for _ in range(steps):
        present = path.state.polymers if path.state else dict.fromkeys(path.steps[-1].products, 1)
        monomers += sum(map(len, present))
        limits.require(monomers, limits.TRACE_MONOMERS, "monomers in a trace")
        if not step(present):
            return STUCK
        if path.state is None and not path.steps[-1].products:
            return DESTROYED
    return STEPS


def _rewriting(path: Path, random: np.random.Generator) -> Stepper:
    model, program = path.model, path.program
    # A read-only array would compile the kernels again.
    matches_of = cache(lambda polymer: all_matches(program, polymer.canonical.copy()))
    free = np.arange(program.matched_groups, len(program.rates))
    free = free << GROUP_SHIFT | program.sources[free]

    def step(polymers: dict[Polymer, int]) -> bool:
        present = [*polymers.items(), *[(None, 1)] * (path.state is not None)]
        parts = [free if each is None else matches_of(each) for each, _ in present]
        matches = np.concatenate(parts)
        owners = np.repeat(range(len(parts)), list(map(len, parts)))
        rates = _rates(path, matches) * np.array([count for _, count in present])[owners]
        if not rates.any():
            return False
        chosen = _choose(random, rates)
        reactant, match = present[owners[chosen]][0], matches[chosen]
        if reactant is None:
            codes, exists = made_by(program, match >> GROUP_SHIFT)
        else:
            codes, exists = rewritten(program, reactant.canonical.copy(), match)
        product = Polymer(model.alphabet, codes) if exists else None
        path.fire(int(program.edits[match & REWRITE_MASK, CHANNEL]), reactant, product)
        return True

    return step


def _splicing(path: Path, random: np.random.Generator) -> Stepper:
    """A step draws a group, then a molecule for each of its columns, and a match in each."""
    splicer, tables = path.splicer, path.splicer.tables
    columns = list(map(splicer.columns_of, range(len(tables.rates))))

    @cache
    def counts_of(_spelling: bytes, polymer: Polymer) -> Ints:  # its mirror image would be equal
        return np.bincount(splicer.matches(polymer)[0], minlength=tables.columns)

    def step(present: dict[Polymer, int]) -> bool:
        polymers, copies = list(map(path.as_lying, present)), np.array([*present.values()], float)
        counts = np.array([counts_of(each.codes.tobytes(), each) for each in polymers], float)
        counts = counts.reshape(len(polymers), tables.columns)
        totals = copies @ counts

        def firsts(group: int) -> Floats:
            """The choices of places in which each kind of polymer is the first reactant."""
            first, *second = columns[group]
            partners = totals[second[0]] - counts[:, second[0]] if second else 1
            return copies * counts[:, first] * partners

        rates = np.zeros(len(columns))
        for group in np.flatnonzero(tables.rates).tolist():
            if choices := firsts(group).sum() if columns[group] else path.state is not None:
                rate = _with_species(path, splicer.channel(group), tables.rates[group])
                rates[group] = rate * choices
        if not rates.any():
            return False
        group, sites = _choose(random, rates), []
        for turn, column in enumerate(columns[group]):
            kind = _choose(random, copies * counts[:, column] if turn else firsts(group))
            copies[kind] -= 1
            found, matches = splicer.matches(polymers[kind])
            sites.append(splicer.site(polymers[kind], random.choice(matches[found == column])))
        path.splice(splicer.fire(group, sites))
        return True

    return step


def _choose(random: np.random.Generator, rates: Floats) -> int:
    if not rates.sum() < np.inf:
        raise LimitError("the total rate grew past the limit of floating point")
    return random.choice(len(rates), p=rates / rates.sum())


def _rates(path: Path, matches: Ints) -> Floats:
    groups, program = matches >> GROUP_SHIFT, path.program
    rates = program.rates.copy()
    for group, at in zip(*np.unique(groups, return_index=True), strict=True):
        channel = program.edits[matches[at] & REWRITE_MASK, CHANNEL]
        rates[group] = _with_species(path, channel, rates[group])
    return rates[groups]


def _with_species(path: Path, channel: int, rate: float) -> float:
    """A group's rate at the present counts. Its channels all need the same changing species."""
    if path.state is None:
        return rate
    return channel_rate(path.model.channels[channel], float(rate), path.state.species, ())
