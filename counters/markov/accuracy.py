"""How far a computed distribution may be from the true one."""

from typing import NamedTuple

from counters.arrays import Floats

EPSILON = 2.0**-52
ROUNDING = 1e-13  # the relative error of a method that never subtracts
TOLERANCE = 1e-14  # the probability left out, at which a search ends
LOOSE_TOLERANCE = 1e-9  # the most that is accepted if the budget ends it first


class Accuracy(NamedTuple):
    """Three errors, which add: a share of each probability, one for `each` state, and a `total`."""

    relative: float = ROUNDING
    each: Floats | None = None
    total: float = 0.0
