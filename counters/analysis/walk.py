"""A random walk on the jump chain, of one molecule or of a population."""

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


def walk(path: Path, steps: int, seed: int) -> str:
    """Add steps to a path, each chosen in proportion to its rate, and say why they ended."""
    model, program, random = path.model, path.program, np.random.default_rng(seed)
    # A read-only array would compile the kernels again.
    matches_of = cache(lambda polymer: all_matches(program, polymer.canonical.copy()))
    free = np.arange(program.matched_groups, len(program.rates))
    free = free << GROUP_SHIFT | program.sources[free]
    monomers = 0
    for _ in range(steps):
        present: dict[Polymer | None, int] = {path.steps[-1].polymer: 1}
        if path.state is not None:
            present = dict([*path.state.polymers.items(), (None, 1)])
        monomers += sum(len(each or ()) for each in present)
        limits.require(monomers, limits.TRACE_MONOMERS, "monomers in a trace")
        parts = [free if each is None else matches_of(each) for each in present]
        matches = np.concatenate(parts)
        owners = np.repeat(range(len(parts)), list(map(len, parts)))
        rates = _rates(path, matches) * np.array(list(present.values()))[owners]
        if not rates.any():
            return STUCK
        if not rates.sum() < np.inf:
            raise LimitError("the total rate grew past the limit of floating point")
        chosen = random.choice(len(rates), p=rates / rates.sum())
        reactant, match = list(present)[owners[chosen]], matches[chosen]
        if reactant is None:
            codes, exists = made_by(program, match >> GROUP_SHIFT)
        else:
            codes, exists = rewritten(program, reactant.canonical.copy(), match)
        product = Polymer(model.alphabet, codes) if exists else None
        path.fire(int(program.edits[match & REWRITE_MASK, CHANNEL]), reactant, product)
        if path.state is None and product is None:
            return DESTROYED
    return STEPS


def _rates(path: Path, matches: Ints) -> Floats:
    groups, program = matches >> GROUP_SHIFT, path.program
    rates = program.rates.copy()
    if path.state is not None:
        for group, at in zip(*np.unique(groups, return_index=True), strict=True):
            channel = path.model.channels[program.edits[matches[at] & REWRITE_MASK, CHANNEL]]
            rates[group] = channel_rate(channel, float(rates[group]), path.state.species, ())
    return rates[groups]
