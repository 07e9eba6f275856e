"""The stationary distribution of each class of a chain, of which only a part may be explored.

Under detailed balance the explored states have their true weights whatever lies beyond. Otherwise
whatever leaves them starts again at a probable state, so the distribution is in proportion to the
time spent in each state before a leak. To turn it back at the edge instead would pile up false mass
wherever the drift is outward. The truth is a mixture of the answers for all such restarts (Courtois
and Semal, J. ACM 31, 1984), so a restart anywhere at all shows how much the choice matters.
"""

from math import inf
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from counters.arrays import Floats, Ints
from counters.errors import OutOfBudget
from counters.markov.accuracy import EPSILON, ROUNDING, Accuracy
from counters.markov.balance import detailed_balance
from counters.markov.iteration import Tick, probable_state, visits_between, worth_iterating
from counters.markov.passage import MOST_JUMPS, Sojourns, jump_chain, leaving_rates

DETAILED_BALANCE, ELIMINATION, ITERATION = "detailed balance", "elimination", "bounded iteration"

_NOISE = 1e-11  # a smaller relative difference between two answers is put down to rounding


class Stationary(NamedTuple):
    """Log probabilities within each class. `spread` is how far each depends on the restarts."""

    logs: Floats
    spread: Floats
    method: str
    accuracy: Accuracy = Accuracy()


def stationary(
    rates: csr_array,
    leaks: Floats,
    classes: Ints,
    guesses: Floats | None,
    tick: Tick,
    precise: bool = False,
) -> Stationary:
    """No rate links two classes. `leaks` are the rates out of them.

    `guesses` at the log probabilities choose where to restart. `precise` asks for a small relative
    error in every probability, however small.
    """
    none = np.zeros(len(leaks))
    if (logs := detailed_balance(rates).log_weights) is not None:
        return Stationary(_normalised(logs, classes), none, DETAILED_BALANCE)

    iterated = not (precise or np.ptp(classes)) and worth_iterating(rates)
    if iterated and (answer := _by_iteration(rates, leaks, guesses, tick)):
        return answer
    try:
        sojourns = Sojourns(rates, leaks, tick)
    except OutOfBudget as error:
        why = ", and it mixes too slowly for iteration to bound its error" * iterated
        raise OutOfBudget(f"{error}{why}") from None

    roots = np.zeros(len(leaks))
    best = np.lexsort((none if guesses is None else -guesses, classes))
    roots[best[np.diff(classes[best], prepend=-1) != 0]] = 1
    logs, spread = _restarted(sojourns, roots, classes)
    if not ((precise or spread.sum() > _NOISE) and sojourns.near_horizon()):
        return Stationary(logs, spread, ELIMINATION, Accuracy(total=1 / MOST_JUMPS))
    # A class that leaks only from its root spends time in proportion to its true distribution.
    closed = np.bincount(classes, leaks)[classes] == 0
    sojourns.widen(leaks + roots * closed)
    logs, spread = _restarted(sojourns, roots, classes)
    depth = np.abs(sojourns.shifted_log_times(roots)[0][logs > -700]).max()
    return Stationary(logs, spread * ~closed, ELIMINATION, Accuracy(ROUNDING + 4 * EPSILON * depth))


def _by_iteration(
    rates: csr_array, leaks: Floats, guesses: Floats | None, tick: Tick
) -> Stationary | None:
    totals = leaving_rates(rates, leaks)
    jumps = jump_chain(rates, totals)
    root = probable_state(jumps, tick) if guesses is None else int(guesses.argmax())
    if not (found := visits_between(jumps, totals.min() / totals, root, tick)):
        return None
    with np.errstate(divide="ignore"):
        logs = _normalised(np.log(found[0] / totals), np.zeros(len(leaks), int))
    return Stationary(logs, np.zeros(len(logs)), ITERATION, Accuracy(total=found[1]))


def _restarted(sojourns: Sojourns, roots: Floats, classes: Ints) -> tuple[Floats, Floats]:
    """The log probabilities from the roots, and how far those from everywhere at once differ."""
    logs, others = (
        _normalised(sojourns.shifted_log_times(start)[0], classes)
        for start in (roots, np.ones(len(roots)))
    )
    first, second = np.exp(logs), np.exp(others)
    spread = np.abs(first - second)
    return logs, spread * (spread > _NOISE * first)


def _normalised(logs: Floats, classes: Ints) -> Floats:
    if not classes.any():
        logs = logs - logs.max()
        return logs - np.log(np.exp(logs).sum())
    peaks = np.full(classes.max() + 1, -inf)
    np.maximum.at(peaks, classes, logs)
    logs = logs - peaks[classes]
    return logs - np.log(np.bincount(classes, np.exp(logs))[classes])
