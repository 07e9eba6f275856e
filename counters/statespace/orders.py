"""The kernel of the search: the orders in which it can expand states."""

from enum import IntEnum
from heapq import heapify, heappop, heappush
from math import inf, log
from typing import NamedTuple

from counters.arrays import Floats, Ints
from counters.engine.inspection import INTERMEDIATE, TOO_LARGE
from counters.engine.jit import allocating, inline, kernel, raw, wide
from counters.engine.program import Chemistry, Program
from counters.statespace.encounters import expand_by_reactions
from counters.statespace.expansion import (
    COUNT_BITS,
    COUNT_MASK,
    FOUND,
    NEAREST,
    NO_PARENT,
    Space,
    edges_of,
    expand,
    row_of,
)
from counters.statespace.moves import WORK, Moves, polymer_number
from counters.statespace.reactions import Reactions
from counters.statespace.stopping import GOES_ON, STOPS, UNSURE, Stopping, has_condition, verdict_on

# What is known of a polymer and the bound. A RELEASED one lies beyond it, but is expanded.
UNJUDGED, INSIDE, BEYOND, RELEASED = range(4)
NO_REGISTER = -1
# Without this cost to each step, a search by probability would follow the likeliest path alone.
_STEP_COST = 0.2


class Order(IntEnum):
    """Which found state is expanded next."""

    ROOTS = 0  # none: the runs in `Plan.trail` are only given their numbers, in place
    NEAREST = 1  # breadth first, as far as the bound
    LIKELIEST = 2  # by priority, of which a state passes on less the slower the way
    BALANCED = 3  # by priority, which detailed balance with its parent gives each state
    TOWARD = 4  # the closest to the counts in `Plan.goal`
    WALK = 5  # those that a random walk meets


class Stop(IntEnum):
    """Why `explore` returned."""

    PAUSED = 0  # it has done the work asked for
    FINISHED = 1  # this order has no state left to expand
    FULL = 2  # the budget is spent
    UNREAD = 3  # the polymer `Plan.trail[0]` has a reading too large to set against the bound
    UNDECIDED = 4  # the state `Stopping.asked[0]` needs the stop condition evaluated exactly


class Plan(NamedTuple):
    """What one call of `explore` is to do.

    A resting polymer is beyond the bound if its register number `register` is not from `least` to
    `most`. `verdicts` is by polymer. `logs` has the priority of a state that is only found, and a
    guess at the log probability of an expanded one. `goal` is by place: species, then polymers. A
    walk starts at `trail[0]`, and takes a step for each of the `draws`: the first `blind` of them
    ignore the rates.
    """

    order: int
    until: int
    register: int
    least: int
    most: int
    verdicts: Ints
    logs: Floats
    goal: Floats
    draws: Floats
    blind: int
    trail: Ints


@kernel
def explore(
    program: Program | None,
    reactions: Reactions | None,
    chemistry: Chemistry,
    moves: Moves,
    space: Space,
    stopping: Stopping,
    plan: Plan,
) -> int:
    """Expand states until the work reaches `plan.until`, and return a `Stop`.

    All orders share one kernel, so that `expand` is compiled once. A model that splices has
    `reactions`, and any other a `program`. Nothing is compiled for the one that is None.
    """
    if plan.order == Order.ROOTS.value:
        plan.trail[0] = polymer_number(moves, plan.trail)
        return Stop.FINISHED.value
    queue = [(0.0, wide(0)) for _ in range(0)]
    by_priority = plan.order != Order.NEAREST.value and plan.order != Order.WALK.value
    for state in range(space.tally[FOUND] if by_priority else 0):
        if not space.ranks[state]:
            toward = plan.order == Order.TOWARD.value
            queue.append((_distance(space, plan, state) if toward else -plan.logs[state], state))
    heapify(queue)

    step = 0
    while moves.meter[WORK] < plan.until:
        if by_priority:
            if not queue:
                return Stop.FINISHED.value
            state = heappop(queue)[1]
            if space.ranks[state]:
                continue
        elif plan.order == Order.WALK.value:
            state = wide(plan.trail[step])
        else:
            state = wide(space.tally[NEAREST])
            if state == space.tally[FOUND]:
                return Stop.FINISHED.value
            verdict = _judge(moves, space, plan, state)
            if verdict == UNJUDGED:
                return Stop.UNREAD.value
            if verdict == BEYOND:
                space.tally[NEAREST] += 1
                continue

        known = wide(space.tally[FOUND])
        if not space.ranks[state]:
            verdict = GOES_ON
            if has_condition(stopping):
                row = space.entries[row_of(space, state)]
                verdict = verdict_on(stopping, moves, state, row, space.species)
            if verdict == UNSURE:
                stopping.asked[0] = state
                return Stop.UNDECIDED.value
            stops, fits = verdict == STOPS, False
            if program is not None:
                fits = expand(program, chemistry, moves, space, state, stops)
            if reactions is not None:
                fits = expand_by_reactions(reactions, chemistry, moves, space, state, stops)
            if not fits:
                return Stop.FULL.value
        if plan.order == Order.NEAREST.value:
            space.tally[NEAREST] += 1
            continue
        for new in range(known, space.tally[FOUND]):
            plan.logs[new] = -inf
            if plan.order == Order.TOWARD.value:
                heappush(queue, (_distance(space, plan, new), new))
        if plan.order == Order.WALK.value:
            if step == len(plan.draws):
                return Stop.FINISHED.value
            plan.trail[step + 1] = _jump(space, state, plan.draws[step], step < plan.blind)
            step += 1
        elif plan.order != Order.TOWARD.value:
            _pass_on(space, plan, state, queue)
    return Stop.PAUSED.value


@inline
def _judge(moves: Moves, space: Space, plan: Plan, state: int) -> int:
    """BEYOND if any polymer of a state is, UNJUDGED if that is not known, and else INSIDE."""
    row, verdicts, verdict = space.entries[row_of(space, state)], raw(plan.verdicts), INSIDE
    for at in range(space.species, len(row)):
        polymer = raw(row)[at] >> COUNT_BITS
        status = moves.readings.statuses[polymer]
        if verdicts[polymer] == UNJUDGED:
            if status == INTERMEDIATE or plan.register == NO_REGISTER:
                verdicts[polymer] = INSIDE
            elif plan.least > plan.most:
                verdicts[polymer] = BEYOND
            elif status == TOO_LARGE:
                plan.trail[0] = polymer
                return UNJUDGED
            else:
                value = moves.readings.registers[polymer, plan.register]
                verdicts[polymer] = INSIDE if plan.least <= value <= plan.most else BEYOND
        if verdicts[polymer] == BEYOND:
            verdict = BEYOND
    return verdict


@allocating
def _pass_on(space: Space, plan: Plan, state: int, queue: list[tuple[float, int]]) -> None:
    """Guess at a newly expanded state's probability, and give its targets their priorities."""
    logs, parent = plan.logs, wide(space.parents[state])
    balanced = plan.order == Order.BALANCED.value
    if logs[state] == inf:
        logs[state] = 0.0
    elif balanced and parent != NO_PARENT:
        back = _rate_between(space, state, parent)
        if back:
            logs[state] = logs[parent] + log(_rate_between(space, parent, state)) - log(back)
    first, last = edges_of(space, state)
    fastest = 0.0
    for at in range(first, last):
        if space.targets[at] != state:
            fastest = max(fastest, space.rates[at])
    for at in range(first, last):
        target, priority = wide(space.targets[at]), logs[state]
        if not balanced:
            priority += log(space.rates[at]) - log(fastest or 1.0) - _STEP_COST
        if not space.ranks[target] and priority > logs[target]:
            logs[target], space.parents[target] = priority, state
            heappush(queue, (-priority, target))


@inline
def _rate_between(space: Space, source: int, target: int) -> float:
    first, last = edges_of(space, source)
    total = 0.0
    for at in range(first, last):
        if raw(space.targets)[at] == target:
            total += raw(space.rates)[at]
    return total


@inline
def _distance(space: Space, plan: Plan, state: int) -> float:
    """The square of the distance from a state's counts to the goal."""
    row, goal, total = space.entries[row_of(space, state)], plan.goal, 0.0
    for place in range(len(goal)):
        total += (goal[place] - (row[place] if place < space.species else 0)) ** 2
    for at in range(space.species, len(row)):
        place, count = space.species + (row[at] >> COUNT_BITS), float(row[at] & COUNT_MASK)
        total += count * (count - 2 * goal[place]) if place < len(goal) else 0.0
    return total


@inline
def _jump(space: Space, state: int, draw: float, blind: bool) -> int:
    """A state that this one leads to, chosen by rate or blindly; or itself if there is none."""
    first, last = edges_of(space, state)
    total, chosen = 0.0, state
    for at in range(first, last):
        total += (space.targets[at] != state) * (1.0 if blind else space.rates[at])
    total *= draw
    for at in range(first, last):
        if total >= 0 and space.targets[at] != state:
            total, chosen = total - (1.0 if blind else space.rates[at]), wide(space.targets[at])
    return chosen
