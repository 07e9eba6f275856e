"""Compiling a model's rules to the integer tables that every kernel runs.

Rewrites with the same rate and the same changing reactants form a *group*, so a kernel needs only
count the matches of each group. A *match* is one integer that sorts by group, then by the position
of its last symbol (the head is position 0), then by rewrite. Every kernel chooses among matches in
that order, which is why they all give the same trajectory.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from math import inf
from typing import NamedTuple

import numpy as np

from counters import limits
from counters.arrays import Codes, Floats, Ints
from counters.engine.automaton import FENCE, FIRST, LAST, NEXT, Automaton, build_automaton, spell
from counters.engine.jit import inline, raw, short_loop
from counters.engine.mass_action import channel_rate, times_ways
from counters.errors import ModelError
from counters.model.expressions import Expression
from counters.model.model import Model
from counters.model.monomers import Alphabet
from counters.model.rules import Channel
from counters.model.splicing import Rewrite, Splice, ground_channel

POSITION_SHIFT, GROUP_SHIFT = 20, 47
REWRITE_MASK = (1 << POSITION_SHIFT) - 1
POSITION_MASK = (1 << (GROUP_SHIFT - POSITION_SHIFT)) - 1

# Columns of `Program.edits`. Counting back from the end of the match, an edit keeps KEEP symbols,
# cuts CUT, and puts `inserts[START : START + SIZE]` in their place. Making or destroying a polymer
# inserts or cuts its head and tail too.
CHANNEL, KEEP, CUT, START, SIZE, DESTROYS = range(6)
EDIT_COLUMNS = 6
# Columns of `Chemistry.reactants` and `Chemistry.changes`.
SPECIES, AMOUNT = range(2)
AMOUNT_COLUMNS = 2

TALLIED_GROUPS = 8

Reactants = tuple[tuple[int, int], ...]


class Program(NamedTuple):
    """The rewrites. `automaton.found` holds their matches, with position 0.

    The first `matched_groups` groups rewrite a polymer. Each later one is a channel that needs no
    polymer, whose rewrite is `sources[group]`. `rates` include the species that never change.

    A state's *tally* is `tallies[rows[state + LAST]]`: a byte for each group, which is 1 if a match
    of it ends there. There are none with over `TALLIED_GROUPS`, or if two can end together.
    """

    automaton: Automaton
    edits: Ints
    inserts: Codes
    rates: Floats
    sources: Ints
    matched_groups: int
    channels: int
    tallies: Ints


class Chemistry(NamedTuple):
    """What the groups need of `Model.changing_species`, and what the channels do to them.

    A *term* is a distinct set of reactants; term 0 is the empty one. `reactants` has the rows
    (species, multiplicity) of term t from `reactant_starts[t]`, and `changes` likewise has the rows
    (species, amount made) of each channel, and `users` the groups that need each species.

    A group's factor is the product of its two `operands`. They index the *levels*: the count of
    each species, then 1, and then the factor of each of the `compound_terms`, which is any term but
    one or two different molecules.
    """

    terms: Ints
    reactant_starts: Ints
    reactants: Ints
    change_starts: Ints
    changes: Ints
    user_starts: Ints
    users: Ints
    operands: Ints
    compound_terms: Ints


def compile_rules(model: Model, held: Sequence[float] | None = None) -> tuple[Program, Chemistry]:
    """`held` gives each channel a constant rate, and then no species is followed."""
    rewrites, automaton, edits, inserts = _compile_structure(model.alphabet, model.channels)
    kinetics = ground_kinetics(model, held)

    groups: dict[tuple[float, Reactants, int], int] = {}
    group_of = np.empty(len(rewrites), np.int64)
    for index, (channel, rewrite) in enumerate(rewrites):
        key = (*kinetics(channel, rewrite), -1 if rewrite.before else index)
        group_of[index] = groups.setdefault(key, len(groups))
    limits.require(len(groups), limits.RATE_GROUPS, "different rates")
    sources = np.array([source for _, _, source in groups], np.int64)

    program = Program(
        automaton._replace(found=group_of[automaton.found] << GROUP_SHIFT | automaton.found),
        edits,
        inserts,
        rates=np.array([rate for rate, _, _ in groups], np.float64),
        sources=sources,
        matched_groups=int((sources < 0).sum()),
        channels=len(model.channels),
        tallies=_tallies(automaton, group_of),
    )
    return program, compile_chemistry(model, held, [each for _, each, _ in groups])


def _tallies(automaton: Automaton, group_of: Ints) -> Ints:
    groups, none = group_of[automaton.found], np.empty(0, np.int64)
    if groups.max(initial=0) >= TALLIED_GROUPS:
        return none
    rows = automaton.rows.reshape(-1, NEXT + automaton.head + FENCE + 1)
    firsts, lasts = rows[:, FIRST], rows[:, LAST]
    tallies = np.zeros(len(groups) + 1, np.int64)
    for group in np.unique(groups).tolist():
        before = np.append(0, np.cumsum(groups == group))
        counts = before[lasts] - before[firsts]
        if counts.max() > 1:
            return none
        tallies[lasts] |= counts << 8 * group
    return tallies


def ground_kinetics(
    model: Model, held: Sequence[float] | None
) -> Callable[[int, Rewrite | Splice], tuple[float, Reactants]]:
    """From a channel and a rewrite of it to the constant rate, and the reactants that are followed.

    `held` stands for `effective_rates`, so the cases of a channel keep their ratios.
    """
    followed = _followed(model, held)
    reactants = [_indexed(channel.reactants.species, followed) for channel in model.channels]
    rates = effective_rates(model) if held is None else held
    varying: dict[int, dict[Expression, float]] = {}
    constant = _with_constant_reactants(model)
    for at, channel in enumerate(model.channels):
        if channel.rate_varies:
            cases = {case: constant(channel, rate) for case, rate in model.case_rates[at].items()}
            if (greatest := max(cases.values(), default=0.0)) not in (0, rates[at]):
                cases = {case: rate / greatest * rates[at] for case, rate in cases.items()}
            varying[at] = cases

    def kinetics(channel: int, rewrite: Rewrite | Splice) -> tuple[float, Reactants]:
        rate = varying[channel][rewrite.rate] if channel in varying else rates[channel]
        return rate * rewrite.share, reactants[channel]

    return kinetics


def compile_chemistry(
    model: Model, held: Sequence[float] | None, reactants: Sequence[Reactants]
) -> Chemistry:
    """`reactants` are those of each group."""
    followed = _followed(model, held)
    terms = {each: index for index, each in enumerate(dict.fromkeys([(), *reactants]))}
    users: list[list[int]] = [[] for _ in followed]
    operands = np.full((len(reactants), 2), len(followed), np.int32)
    compounds: dict[int, int] = {}
    for group, needs in enumerate(reactants):
        for species, _ in needs:
            users[species].append(group)
        if len(needs) <= 2 and all(amount == 1 for _, amount in needs):
            operands[group, : len(needs)] = [species for species, _ in needs]
        else:
            operands[group, 0] += 1 + compounds.setdefault(terms[needs], len(compounds))
    return Chemistry(
        np.array([terms[each] for each in reactants], np.int64),
        *_ragged(terms),
        *_ragged(_indexed(channel.change.items(), followed) for channel in model.channels),
        user_starts=np.cumsum([0, *map(len, users)], dtype=np.int32),
        users=np.array([group for each in users for group in each], np.int32),
        operands=operands,
        compound_terms=np.array(list(compounds), np.int64),
    )


def _followed(model: Model, held: Sequence[float] | None) -> dict[str, int]:
    return {name: at for at, name in enumerate(model.changing_species if held is None else ())}


@inline
def propensity(chemistry: Chemistry, term: int, rate: float, species: Ints, first: int) -> float:
    """`rate` times the ways to choose a term's reactants from the counts at `species[first:]`."""
    starts, reactants = raw(chemistry.reactant_starts), raw(chemistry.reactants)
    for row in range(starts[term], starts[term + 1]):
        short_loop()
        count = raw(species)[first + reactants[AMOUNT_COLUMNS * row + SPECIES]]
        rate = times_ways(rate, count, reactants[AMOUNT_COLUMNS * row + AMOUNT])
    return rate


def is_coupled(model: Model) -> bool:
    """Whether a replicate needs one clock: its molecules interact, or a rule needs no polymer."""
    return not model.independent or any(not rule.left.patterns for rule in model.rules)


def _with_constant_reactants(model: Model) -> Callable[[Channel, float], float]:
    changing = set(model.changing_species)
    levels = {name: value for name, value in model.values.items() if name not in changing}
    fixed = {each.name for each in model.species if each.fixed}
    return lambda channel, rate: channel_rate(channel, rate, levels, fixed)


def one_way_channels(model: Model) -> list[int]:
    """Those with a positive rate whose rule has no reverse with one."""
    live = [at for at, rate in enumerate(effective_rates(model)) if rate]
    directions = Counter(model.channels[at].rule for at in live)
    return [at for at in live if directions[model.channels[at].rule] == 1]


def effective_rates(model: Model) -> list[float]:
    """Each channel's rate times the factors of its reactants that never change.

    If the rate depends on fields, this is that of its fastest case.
    """
    constant, rates = _with_constant_reactants(model), []
    for channel, rate in zip(model.channels, model.rates, strict=True):
        rate = constant(channel, rate)
        if not 0 <= rate <= limits.RATE:
            shown = "infinite" if not rate < inf else f"{rate:g}"
            message = (
                f"the rate of rule {channel.name} with its reactants is {shown}, "
                f"past the limit of {limits.RATE:g}"
            )
            raise ModelError(message, channel.rate.place)
        rates.append(rate)
    return rates


@lru_cache(maxsize=8)
def _compile_structure(
    alphabet: Alphabet, channels: tuple[Channel, ...]
) -> tuple[list[tuple[int, Rewrite]], Automaton, Ints, Codes]:
    """The part that no param changes: (channel, rewrite) pairs, and their tables."""
    rewrites = [
        (index, rewrite)
        for index, channel in enumerate(channels)
        for rewrite in ground_channel(alphabet, channel)
    ]
    rewrites.sort(key=lambda each: each[1].before is None)
    automaton = build_automaton(alphabet, [each.before for _, each in rewrites if each.before])
    edits: list[tuple[int, ...]] = []
    inserts: list[int] = []
    for channel, rewrite in rewrites:
        old = spell(rewrite.before, alphabet) if rewrite.before else ()
        new = spell(rewrite.after, alphabet) if rewrite.after else ()
        # An edit starts after the head, even if it changes nothing.
        keep = _common_prefix(old[:0:-1] if alphabet.size in old else old[::-1], new[::-1])
        old, new = old[: len(old) - keep], new[: len(new) - keep]
        skip = _common_prefix(old, new)
        destroys = bool(rewrite.before and not rewrite.after)
        edits.append((channel, keep, len(old) - skip, len(inserts), len(new) - skip, destroys))
        inserts += new[skip:]
    table = np.array(edits, np.int64).reshape(-1, EDIT_COLUMNS)
    return rewrites, automaton, table, np.array(inserts, np.uint16)


def _common_prefix(first: tuple[int, ...], second: tuple[int, ...]) -> int:
    shorter = min(len(first), len(second))
    return next((at for at in range(shorter) if first[at] != second[at]), shorter)


def _indexed(amounts: Iterable[tuple[str, int]], changing: dict[str, int]) -> Reactants:
    return tuple(sorted((changing[name], amount) for name, amount in amounts if name in changing))


def _ragged(lists: Iterable[Reactants]) -> tuple[Ints, Ints]:
    lists = list(lists)
    starts = np.cumsum([0, *map(len, lists)], dtype=np.int64)
    rows = [row for each in lists for row in each]
    return starts, np.array(rows, np.int64).reshape(-1, AMOUNT_COLUMNS)
