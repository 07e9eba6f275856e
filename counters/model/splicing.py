"""The meaning of any rule as concrete *splices*: cut the reactants, and join up the pieces.

A rule fires once for each ordered choice of a place in each reactant, and two reactants are
different molecules. If exchanging the reactants gives the same splices, the two orders count once.

In an achiral model each reactant may lie either way round. Ways that give the same products count
once. A pattern that spans a whole polymer matches it once, so its two ways share the rate.

Splices are the same only if their rates are equal whatever the values of the params.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import product

from attrs import evolve, field, frozen

from counters.errors import ModelError
from counters.model.expressions import Expression
from counters.model.grounding import Case, Window, cases
from counters.model.identities import fingerprint
from counters.model.monomers import Alphabet
from counters.model.rules import LEFT_END, RIGHT_END, Channel, Tail


@frozen
class Product:
    """New monomers between two tails of the reactants, or the polymer's own ends.

    A tail that is on the other side of the product than it was of its reactant is mirrored.
    """

    left: Tail | None
    codes: tuple[int, ...]
    right: Tail | None

    @property
    def window(self) -> Window:
        return Window(self.codes, self.left is not None, self.right is not None)


@frozen
class Splice:
    """It fires at `share` times `rate` for each choice of a match of every window of `before`."""

    before: tuple[Window, ...]
    products: tuple[Product, ...]
    rate: Expression = field(repr=False)
    share: float = 1.0


@frozen
class Rewrite:
    """A splice that only replaces `before` by `after`. None stands for a side without a polymer."""

    before: Window | None
    after: Window | None
    rate: Expression = field(repr=False)
    share: float = 1.0


def ground_channel(alphabet: Alphabet, channel: Channel) -> list[Rewrite]:
    """The distinct rewrites of a channel. Their order is part of every seeded result."""
    if channel.splices:
        message = f"rule {channel.name} joins or splits polymers, which cannot be used here"
        raise ModelError(message, channel.rate.place)
    rewrites: dict[Window | None, list[Rewrite]] = defaultdict(list)
    for each in ground_splices(alphabet, channel):
        before = each.before[0] if each.before else None
        after = each.products[0].window if each.products else None
        rewrites[before].append(Rewrite(before, after, each.rate, each.share))
    return [each for same_window in rewrites.values() for each in same_window]


def ground_splices(alphabet: Alphabet, channel: Channel) -> list[Splice]:
    """The distinct splices of a channel. That of a plain rewrite has one reactant and product."""
    known, tails = channel.reactants.tails, channel.products.tails
    origins = {tail: known[key] for key, tail in tails.items()}
    # For given windows and given ways round of those with tails: the outcomes that share a rate.
    choices: dict[tuple[tuple[Window, ...], tuple[bool, ...]], list[Splice]] = defaultdict(list)
    for case in cases(alphabet, channel):
        for turns in product([False, True][: 1 + alphabet.achiral], repeat=len(case.before)):
            splice = _turned(alphabet, case, origins, turns)
            free = tuple(turn for turn, x in zip(turns, case.before, strict=True) if _has_tail(x))
            choices[splice.before, free].append(splice)

    splices = [each for outcomes in choices.values() for each in outcomes]
    if alphabet.achiral:
        splices = _distinct(alphabet, choices.values())
    if len(channel.reactants.patterns) == 2 and _is_symmetric(alphabet, splices):
        return [evolve(each, share=each.share / 2) for each in splices]
    return splices


def _distinct(alphabet: Alphabet, choices: Iterable[list[Splice]]) -> list[Splice]:
    """Each choice shares a whole rate among its outcomes, unless an earlier one did just that."""
    splices: dict[object, Splice] = {}
    seen = set()
    for outcomes in choices:
        keys = [_key(alphabet, each) for each in outcomes]
        chances = {key: count / len(keys) for key, count in Counter(keys).items()}
        if (signature := frozenset(chances.items())) not in seen:
            seen.add(signature)
            for key, chance in chances.items():
                first = splices.get(key) or evolve(outcomes[keys.index(key)], share=0.0)
                splices[key] = evolve(first, share=first.share + chance)
    return list(splices.values())


def _has_tail(window: Window) -> bool:
    return window.open_left or window.open_right


def _turned(
    alphabet: Alphabet, case: Case, origins: dict[Tail, Tail], turns: Sequence[bool]
) -> Splice:
    """A case, for reactants of which those that `turns` marks lie the other way round."""

    def origin(at: int, end: int) -> Tail | None:
        tail = origins.get(Tail(at, end))
        return tail and Tail(tail.pattern, tail.end ^ turns[tail.pattern])

    before = tuple(
        window.mirrored(alphabet) if turn else window
        for window, turn in zip(case.before, turns, strict=True)
    )
    products = [
        Product(origin(at, LEFT_END), window.codes, origin(at, RIGHT_END))
        for at, window in enumerate(case.after)
    ]
    # A molecule keeps the way round that it lay, so that its history can be drawn.
    if any(turns[:1]):
        products = [_mirrored(alphabet, each) for each in products]
    return Splice(before, tuple(products), case.rate)


def _mirrored(alphabet: Alphabet, made: Product) -> Product:
    return Product(made.right, tuple(alphabet.mirror(made.codes).tolist()), made.left)


def _key(alphabet: Alphabet, splice: Splice) -> object:
    """Equal for two splices that do the same, whatever the order and way round of the products."""

    def ways(made: Product) -> Iterator[Product]:
        yield made
        if alphabet.achiral:
            yield _mirrored(alphabet, made)

    products = Counter(frozenset(ways(each)) for each in splice.products)
    return splice.before, frozenset(products.items()), fingerprint(splice.rate)


def _is_symmetric(alphabet: Alphabet, splices: list[Splice]) -> bool:
    def exchanged(splice: Splice) -> Splice:
        def other(tail: Tail | None) -> Tail | None:
            return tail and Tail(1 - tail.pattern, tail.end)

        products = [Product(other(x.left), x.codes, other(x.right)) for x in splice.products]
        return evolve(splice, before=splice.before[::-1], products=tuple(products))

    shares = {_key(alphabet, each): each.share for each in splices}
    return all(shares.get(_key(alphabet, exchanged(each))) == each.share for each in splices)
