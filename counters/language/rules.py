"""From the tree of a `rule` statement to a `Rule` that makes sense."""

from collections import Counter
from collections.abc import Callable, Collection
from typing import Any

from lark import Token

from counters import limits
from counters.errors import unknown
from counters.language.arithmetic import number
from counters.language.nodes import Parsed
from counters.language.patterns import build_pattern, check_variables, value_tokens
from counters.language.syntax import comma_hint
from counters.language.tails import settle_tails
from counters.model.expressions import Expression
from counters.model.grounding import domains
from counters.model.monomers import Alphabet
from counters.model.rules import ANY, Pattern, Rule, Side, is_variable


def build_rule(
    parsed: Parsed,
    alphabet: Alphabet,
    species: Collection[str],
    build_rate: Callable[[Parsed, Any], Expression],
) -> Rule:
    name, left_tree, arrow, right_tree, *rate_trees = parsed.parts
    reversible = arrow.type == "BOTH_WAYS"
    left = _build_side(parsed, alphabet, species, left_tree)
    right = _build_side(parsed, alphabet, species, right_tree)
    left, right = settle_tails(parsed, left, right, left_tree, right_tree, reversible=reversible)
    _check_bound(parsed, alphabet, left, right, right_tree, backward=False)
    if reversible:
        _check_bound(parsed, alphabet, right, left, left_tree, backward=True)
    if len(rate_trees) != 1 + reversible:
        needs = "two rates, forward and backward" if reversible else "one rate"
        hint = comma_hint(parsed.statement) if len(rate_trees) > 1 else ""
        raise parsed.error(rate_trees[-1], f"a rule with {arrow} takes {needs}{hint}")
    rates = [build_rate(parsed, tree) for tree in rate_trees]
    backward = rates[1] if reversible else None
    return Rule(str(name), left, right, rates[0], backward, parsed.place(name))


def _build_side(parsed: Parsed, alphabet: Alphabet, species: Collection[str], tree: Any) -> Side:
    counts: Counter[str] = Counter()
    patterns: list[Pattern] = []
    for term in tree.children:
        first, last = term.children[0], term.children[-1]
        if isinstance(last, Token) and last.type == "NUMBER":
            if last != "0" or len(tree.children) > 1:
                raise parsed.error(first, "a number needs a species after it; 0 alone is nothing")
            continue
        count = 1 if first is last else number(parsed, first)
        if isinstance(last, Token) and last not in species:
            raise parsed.error(last, unknown("species", str(last), species))
        so_far = counts[last] if isinstance(last, Token) else len(patterns)
        if not isinstance(count, int) or not 1 <= count <= limits.STOICHIOMETRY - so_far:
            message = f"a multiplicity is a whole number from 1 to {limits.STOICHIOMETRY:,}"
            raise parsed.error(first, message)
        if isinstance(last, Token):
            counts[str(last)] += count
        else:
            patterns += [build_pattern(parsed, alphabet, last, in_rule=True)] * count
    side = Side(tuple(counts.items()), tuple(patterns))
    check_variables(parsed, alphabet, list(side.monomers), tree)
    return side


def _check_bound(
    parsed: Parsed,
    alphabet: Alphabet,
    reactants: Side,
    products: Side,
    product_tree: Any,
    *,
    backward: bool,
) -> None:
    """The reactants must settle every value of the products."""
    bound = domains(alphabet, reactants.monomers)
    allowed = domains(alphabet, products.monomers)
    for value in value_tokens(product_tree):
        if value == ANY or (is_variable(value) and value not in bound):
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
        if value in allowed and (extra := set(bound[value]) - set(allowed[value])):
            raise parsed.error(value, f"{value} can be {min(extra)}, which this field cannot hold")
