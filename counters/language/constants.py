"""The constant `pi`, and numbers that an option gives as arithmetic."""

from collections.abc import Sequence
from math import pi

from lark import Token

from counters.language.arithmetic import flatten
from counters.language.nodes import Parsed, parse_line
from counters.model.expressions import Expression


def fill_in_pi(statements: Sequence[Parsed]) -> None:
    """Make `pi` the number, unless the model gives that name to something of its own."""
    nodes = [
        node
        for each in statements
        if any("pi" in line for line in each.statement.code)
        for node in each.tree.iter_subtrees()
        if "pi" in node.children
    ]
    if all(node.data == "name" for node in nodes):
        for node in nodes:
            assert isinstance(node.children[0], Token)
            node.data = "number"
            node.children = [node.children[0].update("NUMBER", repr(pi))]


def parse_expression(text: str, source: str, known: Sequence[str] = ()) -> Expression:
    """Its names are not checked. `source` stands for a file's name in messages."""
    parsed = parse_line(text, "expression", source)
    if "pi" not in known:
        fill_in_pi([parsed])
    return flatten(parsed, parsed.tree)
