"""Any rule on a list of molecules, in plain Python: every place of every pair is tried in turn.

It shares nothing with the grounding. Exchanging the reactants is tested on the rule as written.
"""

from collections import Counter, defaultdict
from itertools import permutations, product

from counters.model.monomers import Monomer
from tests.engine.reference import bind, identity, mirror, places, species_factor, substitute


def events(model, molecules, counts):
    """(channel, indices of the reactants in order, products as a frozen multiset) -> rate."""
    rates = Counter()
    for index, channel in enumerate(model.channels):
        rate = model.rates[index] * species_factor(model, channel, counts)
        rate /= 1 + is_symmetric(model, channel)
        for which in permutations(range(len(molecules)), len(channel.reactants.patterns)):
            for made, share in outcomes(model, channel, [molecules[at] for at in which]):
                rates[index, which, made] += rate * share
    return {key: rate for key, rate in rates.items() if rate}


def outcomes(model, channel, polymers):
    """(frozenset of (identity, count), share of the rate), for these reactants in this order."""
    patterns, ways = channel.reactants.patterns, (False, True)[: 1 + model.alphabet.achiral]
    # Monomers are labelled with where they came from, so that ways round that do the same thing
    # at the same place can be told from those that only happen to give equal polymers.
    options = [
        [
            (turned, start)
            for turned in ways
            for start, _ in places(pattern, mirror(polymer) if turned else polymer)
        ]
        for pattern, polymer in zip(patterns, polymers, strict=True)
    ]
    choices = defaultdict(list)
    for chosen in product(*options):
        window, pieces, where, free = [], {}, [], []
        for at, (turned, start) in enumerate(chosen):
            pattern, polymer = patterns[at], mirror(polymers[at]) if turned else polymers[at]
            end = start + len(pattern.monomers)
            window += polymer[start:end]
            pieces[at, 0] = (at, int(turned), polymer[:start])
            pieces[at, 1] = (at, int(not turned), polymer[end:])
            ends = (pattern.open_left, pattern.open_right)[:: -1 if turned else 1]
            where.append((len(polymer) - end if turned else start, ends))
            free += [turned] * (not pattern.whole)
        binding = bind(channel.reactants.monomers, window)
        if binding is not None:
            made = [
                (pieces.get(left), substitute(pattern, binding), pieces.get(right))
                for pattern, (left, right) in zip(
                    channel.products.patterns, origins(channel), strict=True
                )
            ]
            choices[tuple(where), tuple(free)].append(made)
    seen = set()
    for (where, _), alternatives in choices.items():
        labelled = Counter(multiset(_labelled(model, each) for each in x) for x in alternatives)
        signature = where, frozenset((key, n / len(alternatives)) for key, n in labelled.items())
        if signature not in seen:
            seen.add(signature)
            for made in alternatives:
                polymers = [
                    (left or [()])[-1] + new + (right or [()])[-1] for left, new, right in made
                ]
                yield multiset(identity(model, each) for each in polymers), 1 / len(alternatives)


def multiset(items):
    return frozenset(Counter(items).items())


def _labelled(model, made):
    left, new, right = made[0] and made[0][:2], made[1], made[2] and made[2][:2]
    return frozenset([(left, new, right), *[(right, mirror(new), left)] * model.alphabet.achiral])


def origins(channel):
    """For each product, the (reactant, end) of its left tail and of its right one, or None."""
    waiting = defaultdict(list)
    for at, pattern in enumerate(channel.reactants.patterns):
        for end, is_open in enumerate((pattern.open_left, pattern.open_right)):
            waiting[end, pattern.numbers[end]] += [(at, end)] * is_open
    return [
        tuple(
            waiting[end, pattern.numbers[end]].pop(0) if is_open else None
            for end, is_open in enumerate((pattern.open_left, pattern.open_right))
        )
        for pattern in channel.products.patterns
    ]


def is_symmetric(model, channel):
    """Whether exchanging two reactants gives the same rule, renamed or mirrored."""
    if len(channel.reactants.patterns) < 2:
        return False
    ways = list(product((False, True)[: 1 + model.alphabet.achiral], repeat=2))
    written = _spelling(model, channel, (0, 1), (False, False))
    return any(_spelling(model, channel, (1, 0), turns) == written for turns in ways)


def _spelling(model, channel, order, turns):
    """The rule with its reactants in that order and so turned, and variables named by first use."""
    names, reactants = {}, []

    def renamed(monomers):
        return tuple(
            Monomer(each.kind, tuple(map(name_of, each.values)), each.direction)
            for each in monomers
        )

    def name_of(value):
        key = object() if value == "_" else value
        return names.setdefault(key, f"?{len(names)}") if value[0] in "?_" else value

    for at in order:
        pattern = channel.reactants.patterns[at]
        ends = (pattern.open_left, pattern.open_right)[:: -1 if turns[at] else 1]
        reactants.append(
            (renamed(mirror(pattern.monomers) if turns[at] else pattern.monomers), ends)
        )
    made = []
    for pattern, tails in zip(channel.products.patterns, origins(channel), strict=True):
        left, right = (x and (order.index(x[0]), x[1] ^ turns[x[0]]) for x in tails)
        made.append(_labelled(model, (left, renamed(pattern.monomers), right)))
    return reactants, multiset(made)
