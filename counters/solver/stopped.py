"""The end of a process that a condition stops, and how long it takes."""

from collections.abc import Callable
from math import inf, nan

import numpy as np

from counters.arrays import Floats
from counters.markov.accuracy import TOLERANCE
from counters.markov.arrival import Ends, Moments, eventually
from counters.markov.long_run import long_run
from counters.model.conditions import Condition
from counters.solver.escape import escapes
from counters.solver.figures import RANGE, Figure, tail_of
from counters.solver.passage_times import Passage, passage_of, race_of
from counters.solver.projection import Answer, Projection, SearchSpent
from counters.solver.steady import PROBE, steady_answer
from counters.solver.whole import search_whole

_HOPELESS = 0.01  # with more than this chance undecided when the budget ends, there is no answer
_STILL = 1e-6  # the change in a log chance, from one round to the next
_LOG_FAINTEST = -600  # of a chance whose paths floats can still weigh


class Stopped:
    """`new_projection` starts a search afresh. `passage` goes with the last answer.

    A part of the chain that looks like a steady state may yet be left, after any time. So the
    search goes on until the goal, or a closed class, has taken all but a little; or until the rest
    is seen to escape.
    """

    passage: Passage

    def __init__(self, new_projection: Callable[[], Projection], until: Condition) -> None:
        self.projection, self._until = new_projection(), until
        self._rounds: list[tuple[int, Ends]] = []  # with the number of states of each
        if search_whole(self.projection.search):
            self.projection.update(guessed=False)
        else:
            self.projection = new_projection()

    def answer(self, *, grow: bool = True, precise: bool = False) -> Answer:
        """Explore until the moments are known; without `grow`, first try the states so far."""
        projection, search, doubt = self.projection, self.projection.search, 1.0
        while True:
            if grow and search.open:
                projection.grow(doubt, least=PROBE)
            race, grow = race_of(projection, self._until), True
            ends = eventually(race, search.tick)
            doubt = float(np.exp(ends.exit[0]))
            before = self._record(ends)
            # A walk that always returns loses less in each round, and one that escapes does not.
            steady = (
                before is not None
                and doubt > TOLERANCE
                and abs(ends.exit[0] - before.exit[0]) < _STILL
            )
            escaping = steady and escapes(projection, self._until, race, ends)
            moments = _moments(ends, before, escaping)
            escaping &= bool(moments.tail[0] < _HOPELESS * moments.values[0])
            if not search.complete:
                projection.aim(ends.stays, by_flow=True)
            if not search.open or (moments.tail <= TOLERANCE * moments.values).all():
                break
        if doubt > _HOPELESS and not escaping:
            raise SearchSpent(
                search,
                f"Among the states explored it is met with probability {moments.values[0]:.3g}, "
                f"and they are left first with probability {doubt:.3g}.",
            )
        self.passage = passage_of(moments)
        if race.hits.any() and ends.hit[0] < _LOG_FAINTEST:
            unknown = Figure(nan, why=RANGE)
            self.passage = Passage(unknown, unknown, unknown)
        estimate = long_run(projection.chain, search.tick, precise, closed_only=True)
        return steady_answer(projection, estimate, estimate.lost, not escaping)

    def _record(self, ends: Ends) -> Ends | None:
        """Keep this round's ends, and return those of the last that was clearly smaller."""
        size = len(ends.stays)
        self._rounds.append((size, ends._replace(stays=np.empty(0))))
        return next((each for states, each in self._rounds[::-1] if states < 0.8 * size), None)


def _moments(ends: Ends, before: Ends | None, escaping: bool) -> Moments:
    """What exits would add is judged by its own moments, and how they fall from round to round."""
    hit = ends.hit
    log_unit = hit[1] - hit[0] if hit[1] > -inf else 0.0

    def scaled(logs: Floats) -> Floats:
        return np.exp(logs - log_unit * np.arange(3))

    def left(each: Ends | None) -> list[float]:
        return scaled(each.returning if escaping else each.exit).tolist() if each else [0.0] * 3

    with np.errstate(over="ignore"):
        values, unit = scaled(hit), float(np.exp(log_unit))
        rounding = values * ends.rounding
        tail = np.array(list(map(tail_of, left(ends), left(before))))
        if before and escaping:
            tail += (np.abs(values - scaled(before.hit)) - 2 * rounding).clip(0)
        else:
            tail[0] = left(ends)[0]  # which is a bound
    return Moments(values, rounding, tail, unit)
