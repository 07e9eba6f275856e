"""The rule language's meaning in plain Python: no codes, no grounding, and a full rescan each time.

A polymer here is a tuple of `Monomer`.
"""

from collections import Counter
from math import comb, log

from counters.model.monomers import Monomer

MASK = 2**64 - 1


def mirror(monomers):
    return tuple(Monomer(each.kind, each.values, -each.direction) for each in reversed(monomers))


def identity(model, polymer):
    """What is the same for a polymer and, if the model is achiral, its mirror image."""
    if polymer is None:
        return None
    return frozenset([polymer, mirror(polymer)] if model.alphabet.achiral else [polymer])


def bind(pattern, window):
    binding = {}
    for wanted, found in zip(pattern, window, strict=True):
        if (wanted.kind, wanted.direction) != (found.kind, found.direction):
            return None
        for name, value in zip(wanted.values, found.values, strict=True):
            expected = binding.setdefault(name, value) if name[0] == "?" else name
            if expected not in ("_", value):
                return None
    return binding


def places(pattern, polymer):
    width = len(pattern.monomers)
    for start in range(len(polymer) - width + 1):
        at_left, at_right = start == 0, start + width == len(polymer)
        if (pattern.open_left or at_left) and (pattern.open_right or at_right):
            binding = bind(pattern.monomers, polymer[start : start + width])
            if binding is not None:
                yield start, binding


def substitute(pattern, binding):
    return tuple(
        Monomer(each.kind, tuple(binding.get(name, name) for name in each.values), each.direction)
        for each in pattern.monomers
    )


def products(model, channel, polymer):
    """(product, share of the rate) for each match. A destroyed polymer is None."""
    [left], right = channel.reactants.patterns, next(iter(channel.products.patterns), None)
    width, edits = len(left.monomers), set()
    for turned in (False, True) if model.alphabet.achiral else (False,):
        for start, binding in places(left, mirror(polymer) if turned else polymer):
            new = None if right is None else substitute(right, binding)
            if turned:
                start, new = len(polymer) - start - width, new and mirror(new)
            edits.add((start, new, (left.open_right, left.open_left)[:: -1 if turned else 1]))
    if left.whole:
        outcomes = {identity(model, new) for _, new, _ in edits}
        return [(outcome, 1 / len(outcomes)) for outcome in outcomes]
    return [
        (identity(model, polymer[:start] + new + polymer[start + width :]), 1)
        for start, new, _ in edits
    ]


def species_factor(model, channel, counts):
    fixed = {each.name for each in model.species if each.fixed}
    factor = 1
    for name, multiplicity in channel.reactants.species:
        level = counts.get(name, model.values[name])
        factor *= level**multiplicity if name in fixed else comb(int(level), multiplicity)
    return factor


def transitions(model, polymer, counts):
    """(channel, product) -> rate, for one polymer. `counts` has the species that have changed."""
    rates = Counter()
    for index, channel in enumerate(model.channels):
        if channel.reactants.patterns:
            rate = model.rates[index] * species_factor(model, channel, counts)
            for product, share in products(model, channel, polymer):
                rates[index, product] += rate * share
    return dict(rates)


class Stream:
    """xoroshiro128++, from its authors' description."""

    def __init__(self, first, second):
        self.first, self.second = int(first), int(second)

    def draw(self):
        """An exponential variate and a uniform one."""
        first, second = self.first, self.second
        output = (_rotate((first + second) & MASK, 17) + first) & MASK
        fine = second
        for shift, multiplier in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
            fine = (fine ^ fine >> shift) * multiplier & MASK
        second ^= first
        self.first = _rotate(first, 49) ^ second ^ (second << 21 & MASK)
        self.second = _rotate(second, 28)
        return -log(((output >> 12) + 0.5) / 2**52), ((output & 255) << 43 | fine >> 21) / 2**51


def _rotate(word, by):
    return (word << by | word >> 64 - by) & MASK
