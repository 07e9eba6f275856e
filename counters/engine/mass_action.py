"""The law of mass action for molecules that are counted.

A reaction that takes m molecules of a species with x present fires in proportion to C(x, m), the
ways to choose them (Gillespie, J. Comput. Phys. 22, 1976). A species held at a level a gives a^m.
"""

from collections.abc import Collection, Mapping
from math import frexp, inf, ldexp

from counters.engine.jit import portable
from counters.model.rules import Channel


@portable
def times_ways(rate: float, count: int, multiplicity: int) -> float:
    """`rate` times C(count, multiplicity).

    No factor is below 1, so the product overflows only if the result does.
    """
    if multiplicity == 1:
        return rate * count if count else 0.0
    if count < multiplicity:
        return 0.0
    for taken in range(min(multiplicity, count - multiplicity)):
        rate *= (count - taken) / (taken + 1)
    return rate


def channel_rate(
    channel: Channel, rate: float, levels: Mapping[str, float], fixed: Collection[str]
) -> float:
    """`rate` times the factor of each reactant that `levels` holds. It may be infinite."""
    exponent = 0  # kept apart, so that large levels and small ones may come in any order
    for name, multiplicity in channel.reactants.species:
        if name in fixed:
            for _ in range(multiplicity):
                rate, shift = frexp(rate)
                rate, exponent = rate * levels[name], exponent + shift
    try:
        rate = ldexp(rate, exponent)
    except OverflowError:
        rate = inf
    for name, multiplicity in channel.reactants.species:
        if name in levels and name not in fixed:
            rate = times_ways(rate, int(levels[name]), multiplicity)
    return rate
