"""From the tree of a `rule` statement to a `Rule` that makes sense."""

import re
from collections import Counter
from collections.abc import Collection
from typing import Any

from lark import Token, Tree

from counters import limits
from counters.errors import unknown
from counters.language.arithmetic import flatten, number
from counters.language.guards import build_guard, build_rate
from counters.language.nodes import Parsed
from counters.language.patterns import build_pattern, check_variables, value_tokens
from counters.language.shape import Shape
from counters.language.syntax import comma_hint
from counters.language.tables import Tables
from counters.language.tails import settle_tails
from counters.model.grounding import Case, Window, cases, describe_binding, domains, plain_domains
from counters.model.monomers import Alphabet
from counters.model.rules import ANY, Channel, Computed, Pattern, Rule, Side, is_variable

_NOTHINGS = ("ø", "φ", "null", "nil", "none", "nothing")


def build_rule(
    parsed: Parsed,
    alphabet: Alphabet,
    shape: Shape,
    species: Collection[str],
    tables: Tables,
) -> Rule:
    """A rule that computes must still pass `check_cases`, once it is known to be small enough."""
    name, left_tree, arrow, right_tree, *rate_trees, guard_tree = parsed.parts
    for side in (left_tree, right_tree):
        side.children = side.children or [Tree("term", [arrow.update("NUMBER", "0")])]
    reversible = arrow.type == "BOTH_WAYS"
    left = _build_side(parsed, alphabet, shape, species, left_tree)
    right = _build_side(parsed, alphabet, shape, species, right_tree)
    check_variables(parsed, alphabet, left.monomers, left_tree, right.monomers)
    check_variables(parsed, alphabet, right.monomers, right_tree, left.monomers)
    left, right = settle_tails(parsed, left, right, left_tree, right_tree, reversible=reversible)
    values = [value for each in left.monomers + right.monomers for value in each.values]
    by_cases = guard_tree is not None or any(isinstance(each, Computed) for each in values)
    _check_bound(parsed, alphabet, left, right, right_tree, backward=False, by_cases=by_cases)
    if reversible:
        _check_bound(parsed, alphabet, right, left, left_tree, backward=True, by_cases=by_cases)
    if len(rate_trees) != 1 + reversible:
        needs = "two rates, forward and backward" if reversible else "one rate"
        hint = comma_hint(parsed.statement) if len(rate_trees) > 1 else ""
        raise parsed.error(rate_trees[-1], f"a rule with {arrow} takes {needs}{hint}")
    choices = domains(alphabet, left.monomers, right.monomers)
    rates = [build_rate(parsed, shape, tables, choices, tree) for tree in rate_trees]
    backward = rates[1] if reversible else None
    guard = build_guard(parsed, shape, choices, guard_tree) if guard_tree else None
    return Rule(str(name), left, right, rates[0], backward, parsed.place(name), guard)


def check_cases(parsed: Parsed, alphabet: Alphabet, channel: Channel) -> None:
    """No two cases of a channel may have the same reactants."""
    seen: dict[tuple[Window, ...], Case] = {}
    for case in cases(alphabet, channel):
        if (first := seen.setdefault(case.before, case)) is not case:
            both = f"{describe_binding(first.binding)} and {describe_binding(case.binding)}"
            message = f"the reactants do not settle the products: they are the same for {both}"
            if channel.backward:
                message = (
                    "a reversible rule cannot erase information, and the products are the same "
                    f"for {both}"
                )
            raise parsed.error(parsed.parts[3], message)


def _build_side(
    parsed: Parsed, alphabet: Alphabet, shape: Shape, species: Collection[str], tree: Any
) -> Side:
    counts: Counter[str] = Counter()
    patterns: list[Pattern] = []
    for term in tree.children:
        written, last = _respelled(term.children, species)
        if isinstance(last, Token) and last.type == "NUMBER":
            if last != "0" or len(tree.children) > 1:
                raise parsed.error(last, "a number needs a species after it; 0 alone is nothing")
            continue
        if isinstance(last, Token) and last not in species:
            hint = "; for nothing write 0" if last.lower() in _NOTHINGS else ""
            raise parsed.error(last, unknown("species", str(last), () if hint else species) + hint)
        count = 1 if written is None else _multiplicity(parsed, shape, species, written)
        so_far = counts[last] if isinstance(last, Token) else len(patterns)
        if not isinstance(count, int) or not 1 <= count <= limits.STOICHIOMETRY - so_far:
            message = f"a multiplicity is a whole number from 1 to {limits.STOICHIOMETRY:,}"
            if isinstance(written, Token) and re.fullmatch(r"\d+[eE].*", written):
                message += "; before a species that starts with E, put a space"
            raise parsed.error(term, message)
        if isinstance(last, Token):
            counts[str(last)] += count
        else:
            patterns += [build_pattern(parsed, alphabet, shape, last, in_rule=True)] * count
    return Side(tuple(counts.items()), tuple(patterns))


def _respelled(parts: list[Any], species: Collection[str]) -> tuple[Any, Any]:
    """A term's multiplicity or None, and the rest. `2E2` looks like one number, but may be 2 E2."""
    first, last = parts[0], parts[-1]
    if all(isinstance(each, Token) for each in parts) and first.type == "NUMBER":
        touching = first is last or first.end_pos == last.start_pos
        found = re.fullmatch(r"([0-9]+)(\D.*)", "".join(parts))
        if touching and found and found[2] in species:
            return first.update("NUMBER", found[1]), last.update("NAME", found[2])
    return None if first is last else first, last


def _multiplicity(parsed: Parsed, shape: Shape, species: Collection[str], written: Any) -> float:
    if isinstance(written, Token) and written.type == "NUMBER":
        return number(parsed, written)
    if isinstance(written, Token) and written in species:
        raise parsed.error(written, f"{written} is a species, so a + must come after it")
    tree = Tree("name", [written]) if isinstance(written, Token) else written
    return shape.integer(flatten(parsed, tree), "a multiplicity")


def _check_bound(
    parsed: Parsed,
    alphabet: Alphabet,
    reactants: Side,
    products: Side,
    product_tree: Any,
    *,
    backward: bool,
    by_cases: bool,
) -> None:
    """The reactants must settle every value of the products.

    With `by_cases` a guard or arithmetic may do that, and a value out of range is no match.
    """
    bound = plain_domains(alphabet, reactants.monomers)
    listed = [
        (value, field.values)
        for each in products.monomers
        for value, field in zip(each.values, alphabet.kind[each.kind].fields, strict=True)
        if not (field.ranged or by_cases)
    ]
    for value in value_tokens(product_tree):
        if value == ANY or (is_variable(value) and value not in bound and not by_cases):
            if backward:
                message = f"a reversible rule cannot erase information, and {value} is lost"
            elif value == ANY:
                message = "_ cannot stand in a product: nothing says what value it takes"
            else:
                named = [name for name in bound if "." not in name]
                message = (
                    f"the reactants do not bind {value}: {unknown('variable', str(value), named)}"
                )
            raise parsed.error(value, message)
        for allowed in (values for name, values in listed if name == value and name in bound):
            if extra := set(bound[value]) - set(allowed):
                message = f"{value} can be {min(extra)}, which this field cannot hold"
                raise parsed.error(value, message)
