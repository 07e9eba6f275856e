"""Pairing off the tails of a rule, so that each of the products' is one of the reactants'."""

from collections import Counter
from typing import Any

from attrs import evolve

from counters.language.nodes import Parsed
from counters.model.rules import LEFT_END, RIGHT_END, Pattern, Side

_WORDS = ("left", "right")


def settle_tails(
    parsed: Parsed, left: Side, right: Side, left_tree: Any, right_tree: Any, *, reversible: bool
) -> tuple[Side, Side]:
    """The sides with an end for each bare `[...]`, if their tails and polymers make sense."""
    left, right = _with_bare_ends(left, right), _with_bare_ends(right, left)
    for side, tree, reacts in ((left, left_tree, True), (right, right_tree, reversible)):
        if reacts and len(side.patterns) > 2:
            which = "each side of a reversible rule holds" if reversible else "a rule takes"
            raise parsed.error(tree, f"{which} at most two polymers")
        numbers = Counter(each for pattern in side.patterns for each in pattern.numbers if each)
        if twice := [number for number, count in numbers.items() if count > 1]:
            raise parsed.error(tree, f"...{twice[0]} stands twice here, but a tail is never copied")
    if fault := _unpaired(left, right):
        raise parsed.error(right_tree, fault)
    if reversible and right.tails.keys() != left.tails.keys():
        message = "a reversible rule cannot drop a tail: both sides must have ... at the same ends"
        raise parsed.error(right_tree if right.patterns else left_tree, message)
    return left, right


def _unpaired(reactants: Side, products: Side) -> str | None:
    """What is wrong with the first tail of the products that no reactant has."""
    known = reactants.tails
    for end, number in products.tails:
        if (end, number) in known:
            continue
        if not reactants.patterns:
            return "a polymer on one side only is made, so it must be whole, without ..."
        if (1 - end, number) in known and isinstance(number, str):
            return (
                f"...{number} is a {_WORDS[1 - end]} tail, and cannot become a {_WORDS[end]} one. "
                "To turn a polymer round, make the model achiral and write its pattern mirrored"
            )
        if isinstance(number, str):
            return f"the reactants have no tail ...{number}"
        return (
            f"the products have more unnumbered {_WORDS[end]} tails than the reactants: "
            "a tail is never made or copied, so ... must stand at the same ends"
        )
    return None


def _with_bare_ends(side: Side, other: Side) -> Side:
    """`[...]` is one end of any polymer. Its tail is a right one if only such a one is unpaired."""
    bare = [each.open_left and not each.monomers for each in side.patterns]
    definite = tuple(each for each in other.patterns if each.monomers or each.open_right)
    spare = Counter(end for end, key in Side((), definite).tails if isinstance(key, int))
    own = tuple(each for each, is_bare in zip(side.patterns, bare, strict=True) if not is_bare)
    spare.subtract(end for end, key in Side((), own).tails if isinstance(key, int))
    patterns = list(side.patterns)
    for at in (at for at, is_bare in enumerate(bare) if is_bare):
        number = patterns[at].numbers[LEFT_END]
        if number:
            on_right = (RIGHT_END, number) in other.tails
        else:
            on_right = spare[LEFT_END] <= 0 < spare[RIGHT_END]
            spare[RIGHT_END if on_right else LEFT_END] -= 1
        if on_right:
            patterns[at] = Pattern((), open_right=True, numbers=("", number))
    return evolve(side, patterns=tuple(patterns))
