"""The search of a state space, within a budget, with the simulator's own compiled rules."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from counters import limits
from counters.arrays import Bools, Codes, Ints
from counters.engine import splices as columns
from counters.engine.inspection import INTERMEDIATE
from counters.engine.matcher import made_by
from counters.engine.pool import ENTRIES, intern_all
from counters.engine.program import CHANNEL, Program, compile_rules, effective_rates
from counters.engine.splices import NONE, Splices, compile_splices
from counters.errors import LimitError
from counters.model.conditions import Condition
from counters.model.model import Model
from counters.model.polymer import Polymer
from counters.statespace import expansion
from counters.statespace.expansion import COUNT_BITS, COUNT_MASK, WORDS_PER_ENTRY, Space
from counters.statespace.graph import Graph, channels_among
from counters.statespace.molecules import require_lone_molecules
from counters.statespace.moves import MOST_WORK, WORK, empty_moves
from counters.statespace.orders import (
    BEYOND,
    INSIDE,
    NO_REGISTER,
    RELEASED,
    Order,
    Plan,
    Stop,
    explore,
)
from counters.statespace.reactions import empty_reactions
from counters.statespace.runs import runs_of
from counters.statespace.states import Polymers, State, StateTable
from counters.statespace.stopping import GOES_ON, STOPS, compile_stopping

# What the budget allows on average for each state, though never for fewer than _LEAST_ROOM.
WORK_PER_STATE, _TRANSITIONS, _WORDS, _ENTRIES = 256, 40, 128, 32
_LEAST_ROOM = 200_000
_WORK_A_CALL = 20_000_000  # about a fifth of a second
_FIRST_STAGE, _STAGE_GROWTH = 30_000, 4


class Bound(NamedTuple):
    """A resting polymer is expanded only if its register n is from `least` to `most`."""

    least: int
    most: int


AT_REST = Bound(1, 0)  # no resting polymer is expanded, but for the roots


class Search:
    """A search of one molecule from each of `polymers`, or of populations from each of `counts`.

    A row of `counts` has the changing species and then the `polymers`. One molecule meets constant
    rates: `held`, for each channel, or by default those without the factors of changing species.
    `with_made`, the polymers that rules make from species alone are roots of its search too, and
    come first. `numbers` has the number of each polymer, and `roots` the state of each polymer or
    row. A state that `until` stops has no transitions, and nor has a polymer that it freezes.
    Polymers that join or split need `counts`.

    The budget is `max_states` found, and the work and memory of `room` states, if that is more.
    `tick` is called every so often with the share of it that is spent.
    """

    def __init__(
        self,
        model: Model,
        polymers: Sequence[Polymer],
        counts: Ints | None = None,
        *,
        max_states: int,
        room: int = 0,
        held: Sequence[float] | None = None,
        bound: Bound | None = None,
        until: Condition | None = None,
        with_made: bool = True,
        tick: Callable[[float], None] = lambda _: None,
    ) -> None:
        self.model, self.until, self.full, self._tick = model, until, False, tick
        alone = counts is None
        if alone:
            require_lone_molecules(model, "a graph of single polymers")
            held = effective_rates(model) if held is None else held
        rules, self.chemistry = (compile_splices if model.splices else compile_rules)(model, held)
        self.program = rules if isinstance(rules, Program) else None
        made = _made(rules) if with_made or not alone else {}
        roots = len(polymers) + len(made) if counts is None else len(counts)
        self.max_states = max(max_states, roots)
        self._allocate(rules, alone, max(self.max_states, room, _LEAST_ROOM), polymers, bound)

        self._makers = {}
        for (group, channel), codes in made.items():
            self.space.made[group] = self._makers[channel] = self._number(codes)
        self.numbers = np.array([self._number(each.codes) for each in polymers], np.int64)
        self.roots: Ints = self.numbers
        if bound == AT_REST:
            self.plan.verdicts[self.roots] = INSIDE
        if counts is not None:
            self.roots = intern_all(self.space.states, *_rows(counts, self.roots))
        found = (self.moves.polymers if alone else self.space.states).used[ENTRIES]
        self.space.tally[expansion.FOUND] = found
        self.space.parents[:found], self.plan.logs[:found] = expansion.NO_PARENT, np.inf

    def _allocate(
        self,
        rules: Program | Splices,
        alone: bool,
        room: int,
        polymers: Sequence[Polymer],
        bound: Bound | None,
    ) -> None:
        """Memory is not touched until it is filled."""
        model, states, monomers = self.model, self.max_states, 2 * sum(map(len, polymers))
        species = 0 if alone else len(model.changing_species)
        transitions = min(_TRANSITIONS * room, max(limits.GRAPH_EDGES, 10 * room))
        kinds, work = states if alone else room + len(polymers), WORK_PER_STATE * room + monomers
        words = min(_WORDS * room, limits.GRAPH_MONOMERS) + monomers
        entries = 1 if alone else min((_ENTRIES + species) * room, limits.GRAPH_MONOMERS // 2)
        self.moves = empty_moves(model, kinds, words, transitions // 2, work)
        self.space = expansion.empty_space(
            alone, species, len(rules.rates), states, entries, transitions
        )
        self.reactions = None
        if isinstance(rules, Splices):
            self.reactions = empty_reactions(rules, self.moves, transitions)
        self._stopping = compile_stopping(model, self.until, states, kinds)
        registers, register = model.reader.registers, NO_REGISTER
        if bound == AT_REST or (bound and "n" in registers):
            register = 0 if bound == AT_REST else registers.index("n")
        least, most = (max(-(2**62), min(each, 2**62)) for each in bound or (0, 0))
        self._bound = bound
        self.plan = Plan(
            *(0, 0, register, least, most),
            verdicts=np.zeros(kinds, np.int8),
            logs=np.empty(states),
            goal=np.empty(0),
            draws=np.empty(0),
            blind=0,
            trail=np.zeros(1, np.int64),
        )

    def _number(self, codes: Codes) -> int:
        runs = runs_of(codes, self.model.alphabet.size)
        self._call(self.plan._replace(order=int(Order.ROOTS), trail=runs))
        if runs[0] < 0:
            raise LimitError("the polymers to start from are too long to search")
        return int(runs[0])

    def _call(self, plan: Plan) -> int:
        rules = self.program, self.reactions, self.chemistry
        return explore(*rules, self.moves, self.space, self._stopping, plan)

    @property
    def found(self) -> int:
        return int(self.space.tally[expansion.FOUND])

    @property
    def expanded(self) -> int:
        return int(self.space.tally[expansion.EXPANDED])

    @property
    def resting(self) -> int:
        """How many of the polymers met have a reading."""
        statuses = self.moves.readings.statuses[: self.moves.polymers.size]
        return int(np.count_nonzero(statuses != INTERMEDIATE))

    @property
    def fired(self) -> tuple[int, ...]:
        """The channels that have an edge."""
        return channels_among(self.space.channels[: self.space.starts[self.expanded]])

    @property
    def work(self) -> int:
        return int(self.moves.meter[WORK])

    @property
    def complete(self) -> bool:
        """Whether every state within the bound is expanded."""
        return self.found in (self.expanded, self.space.tally[expansion.NEAREST])

    @property
    def open(self) -> bool:
        return not (self.full or self.complete)

    @property
    def out_of_states(self) -> bool:
        """Whether it is the states that ran out, and not the work or the memory."""
        pool = self.moves.polymers if self.space.one_molecule else self.space.states
        return pool.size == self.max_states

    @property
    def spent(self) -> float:
        return min(1.0, max(self.found / self.max_states, self.work / self.moves.meter[MOST_WORK]))

    def tick(self) -> None:
        self._tick(self.spent)

    def allow(self, times: int) -> None:
        """Multiply the work that the budget allows."""
        self.moves.meter[MOST_WORK] *= times

    def run(self, order: Order, work: float = np.inf, **fields: Any) -> None:
        """Expand states in that order until the total work reaches `work`. See `Plan`."""
        while self.open and self.work < work:
            until = int(min(work + 1, self.work + _WORK_A_CALL))
            plan = self.plan._replace(order=int(order), until=until, **fields)
            stop = self._call(plan)
            self.full = stop == Stop.FULL
            self.tick()
            if stop == Stop.UNREAD and self._bound:
                polymer = plan.trail[0]
                n = (self._polymers().reading(polymer) or {})["n"]
                inside = self._bound.least <= n <= self._bound.most
                plan.verdicts[polymer] = INSIDE if inside else BEYOND
            elif stop == Stop.UNDECIDED and self.until:
                self._decide(self.until, int(self._stopping.asked[0]))
            elif stop == Stop.FINISHED or order == Order.WALK:
                break

    def _decide(self, until: Condition, state: int) -> None:
        """Do the work of `verdict_on`, in exact arithmetic."""
        space, row = self.space, np.array([state << COUNT_BITS | 1])
        if not space.one_molecule:
            row = space.entries[slice(*space.states.starts[state : state + 2] // WORDS_PER_ENTRY)]
        species, held = row[None, : space.species], row[space.species :]
        polymers = held >> COUNT_BITS
        members = csr_array((held & COUNT_MASK)[None])
        table = StateTable(self._polymers().take(polymers), species, members)
        self._stopping.told[state] = GOES_ON if table.progress(until)[0][0] else STOPS
        if self._stopping.freezes:
            frozen = polymers[table.entries_meeting(until)]
            self.moves.firsts[frozen] = self.moves.lasts[frozen] = 1

    def stages(self) -> Iterator["Search"]:
        """Search breadth first, pausing after ever longer stretches, and at the end."""
        while True:
            self.run(Order.NEAREST, max(_FIRST_STAGE, _STAGE_GROWTH * self.work))
            yield self
            if not self.open:
                return

    def exhaust(self) -> Graph:
        """Search breadth first as far as the bound and the budget allow."""
        self.run(Order.NEAREST)
        return self.graph()

    def release(self, polymers: Bools) -> None:
        """Let a breadth-first search go on through these polymers, which are past the bound."""
        self.plan.verdicts[: len(polymers)][polymers] = RELEASED
        self.space.tally[expansion.NEAREST] = 0

    def _polymers(self) -> Polymers:
        pool, readings = self.moves.polymers, self.moves.readings
        size = self.found if self.space.one_molecule else pool.size
        starts = pool.starts[: size + 1]
        statuses, words = readings.statuses[:size], readings.registers[:size]
        return Polymers(self.model, pool.codes[: starts[-1]], starts, statuses, words)

    def graph(self) -> Graph:
        """What is known now. Going on with the search does not change it."""
        space, polymers, expanded = self.space, self._polymers(), self.expanded
        edges = space.starts[expanded]
        return Graph(
            polymers,
            space.one_molecule,
            self.complete,
            outside=self.plan.verdicts[: len(polymers)] >= BEYOND,
            made=self._makers,
            parents=space.parents[: self.found].copy(),
            order=space.order[:expanded],
            edge_starts=space.starts[: expanded + 1],
            targets=space.targets[:edges],
            rates=space.rates[:edges],
            channels=space.channels[:edges],
            reactants=space.reactants[:edges],
            products=space.products[:edges],
            reactions=self.reactions,
            tabulate=partial(_tabulate, space, self.found),
        )


def population_search(
    model: Model, start: State, *, max_states: int, bound: Bound | None = None
) -> Search:
    return Search(model, list(start.polymers), start.counts(), max_states=max_states, bound=bound)


def _made(rules: Program | Splices) -> dict[tuple[int, int], Codes]:
    """(group, channel) -> the first polymer that it makes from species alone."""
    made = {}
    for group in np.flatnonzero(rules.rates).tolist():
        if isinstance(rules, Splices):
            splice = rules.splices[rules.groups[group, columns.OFFSET]]
            wanted = [columns.CHANNEL, columns.FIRST_PRODUCT, columns.LAST_PRODUCT]
            channel, first, last = splice[wanted].tolist()
            if rules.groups[group, columns.FIRST_COLUMN] == NONE and first < last:
                start, size = rules.products[first, [columns.START, columns.SIZE]]
                made[group, channel] = rules.inserts[start + 1 : start + size - 1]
        elif group >= rules.matched_groups:
            codes, exists = made_by(rules, group)
            if exists:
                made[group, int(rules.edits[rules.sources[group], CHANNEL])] = codes
    return made


def _rows(counts: Ints, polymers: Ints) -> tuple[Codes, Ints]:
    """(codes, starts) of the states with these counts of species and of the numbered polymers."""
    species = counts.shape[1] - len(polymers)
    numbers, places = np.unique(polymers, return_inverse=True)
    members = np.zeros((len(counts), len(numbers)), np.int64)
    np.add.at(members.T, places, counts[:, species:].T)
    kept = np.hstack([np.ones((len(counts), species), bool), members > 0])
    entries = np.hstack([counts[:, :species], numbers << COUNT_BITS | members])[kept]
    return entries.view(np.uint16), WORDS_PER_ENTRY * np.append(0, kept.sum(axis=1).cumsum())


def _tabulate(space: Space, states: int, polymers: Polymers) -> StateTable:
    shape = states, len(polymers)
    if space.one_molecule:
        each = np.arange(states + 1, dtype=np.int32)
        members = csr_array((np.ones(states, np.int64), each[:-1], each), shape=shape)
        return StateTable(polymers, np.zeros((states, 0), np.int64), members)
    bounds = space.states.starts[: states + 1] // WORDS_PER_ENTRY
    places = bounds[:-1, None] + np.arange(space.species)
    is_polymer = np.ones(bounds[-1], bool)
    is_polymer[places] = False
    entries = space.entries[: bounds[-1]][is_polymer]
    bounds -= space.species * np.arange(states + 1)
    members = csr_array((entries & COUNT_MASK, entries >> COUNT_BITS, bounds), shape=shape)
    return StateTable(polymers, space.entries[places], members)
