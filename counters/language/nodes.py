"""A parsed statement, with the means to say where each of its tokens stands."""

from typing import Any

from attrs import frozen
from lark import Token, Tree

from counters.errors import ModelError, Place
from counters.language.syntax import parse_statement
from counters.language.text import Statement, normalise


@frozen
class Parsed:
    """`origin` is the key in `Sources` of the file that holds it, or empty for the main file."""

    statement: Statement
    tree: Tree[Token]
    origin: str = ""

    @property
    def keyword(self) -> str:
        return str(self.tree.data)

    @property
    def parts(self) -> list[Any]:
        """The tokens and subtrees that the grammar keeps, with None for an absent option."""
        return self.tree.children

    def place(self, node: Token | Tree[Token]) -> Place:
        """Where a token, or the first token of a subtree, stands."""
        while isinstance(node, Tree):
            node = next(child for child in node.children if child is not None)
        return self.statement.place(node.line or 1, node.column or 1)

    def error(self, node: Token | Tree[Token], message: str) -> ModelError:
        return ModelError(message, self.place(node))


def parse_line(text: str, start: str, source: str = "") -> Parsed:
    """An argument, as that part of the grammar. `source` stands for a file's name in messages."""
    line = " ".join(text.splitlines())
    statement = Statement(source or start, [1], [line], [normalise(line)])
    return Parsed(statement, parse_statement(statement, start))
