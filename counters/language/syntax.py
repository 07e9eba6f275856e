"""Parsing one statement into a lark tree, and explaining why that failed."""

import re
import unicodedata
from functools import cache
from pathlib import Path

from lark import Lark, Token, Tree
from lark.exceptions import UnexpectedCharacters, UnexpectedToken

from counters import limits
from counters.errors import ModelError, comma_advice, unknown
from counters.language.text import ARROW, KEYWORDS, UNNAMED_RULE, Statement
from counters.model.conditions import MODES

_DESCRIPTIONS = {
    "NAME": "a name",
    "NUMBER": "a number",
    "VALUE": "a value",
    "LITERAL": "a value",
    "DRAWN": "'?'",
    "_FIELDS": "'('",
    "_BEFORE_RANGE": "':'",
    "_IF": "'if'",
    "VARIABLE": "a ?variable",
    "MODEL": "the name of a shipped model",
    "PATH": 'a "path"',
    "POWER": "'^'",
    "REST": "'...'",
    "ARROW": "'->'",
    "BOTH_WAYS": "'<->'",
    "COMPARISON": "a comparison",
    **{
        each.upper(): repr(each)
        for each in ("each", "not", "count", "profile", "and", "or", *MODES)
    },
    "$END": "the end of the statement",
}
SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺"
_OPERATORS = {"PLUS", "MINUS", "TIMES", "OVER", "POWER"}
_COMMA_IN_NUMBER = re.compile(r"(?<![\w.?])[0-9]+(,[0-9]+)+")
_ARGUMENTS = re.compile(r"\b(min|max|log)\s*\([^()]*\)")
_PATTERN = re.compile(r"\[[^\[\]]*\]")


@cache
def _parser() -> Lark:
    grammar = Path(__file__).with_name("grammar.lark").read_text(encoding="utf-8")
    return Lark(grammar, parser="lalr", start=[*KEYWORDS, "polymer", "condition", "expression"])


def parse_statement(statement: Statement, start: str) -> Tree[Token]:
    _check_nesting(statement)
    try:
        return _parser().parse("\n".join(statement.code), start=start)
    except UnexpectedCharacters as error:
        place = statement.place(error.line, error.column)
        message = f"unexpected character {error.char!r}"
        if not error.char.isascii():
            message += f" ({unicodedata.name(error.char, 'no name').lower()})"
    except UnexpectedToken as error:
        accepted = error.accepts or error.expected
        if error.token.type == "$END":
            place, message = statement.end, f"the statement ends early; {_expected(accepted)}"
        else:
            place = statement.place(error.line, error.column)
            message = _unexpected(statement.code[error.line - 1][error.column - 1 :], accepted)
    code = " ".join(statement.code)
    if start == "rule" and ARROW.search(code) and not re.match(r"\s*rule\s+[^\s:][^:]*:", code):
        message = UNNAMED_RULE
    elif re.match(f"[{SUPERSCRIPTS}]", place.text[place.column - 1 :]):
        message += ". Write a power with ^"
    raise ModelError(message + comma_hint(statement), place)


def comma_hint(statement: Statement) -> str:
    """A clause to add to a message, if the statement seems to hold a decimal comma."""
    if statement.keyword in ("monomer", "read"):
        return ""
    for line in statement.code:
        if found := _COMMA_IN_NUMBER.search(_ARGUMENTS.sub("", _PATTERN.sub("", line))):
            return f". {comma_advice(found.group()[:40])}"
    return ""


def _unexpected(rest: str, accepted: set[str]) -> str:
    found = re.findall(r"\w{1,40}|<->|->|\.\.\.|.", rest, re.DOTALL)[0]
    words = [text for text in map(_literal, accepted) if text.isalpha()]
    if found.isalpha() and words and "did you mean" in (hint := unknown("word", found, words)):
        return hint
    return f"unexpected {found!r}; {_expected(accepted)}"


def _literal(terminal: str) -> str:
    return "" if terminal in _DESCRIPTIONS else _parser().get_terminal(terminal).pattern.value


def _expected(accepted: set[str]) -> str:
    accepted = accepted or _OPERATORS  # lark lists none where a bare expression could end
    operator = accepted >= _OPERATORS
    terminals = accepted - _OPERATORS if operator else accepted
    choices = sorted({_DESCRIPTIONS.get(each) or repr(_literal(each)) for each in terminals})
    *others, last = ["an operator"] * operator + choices
    return f"expected {', '.join(others)} or {last}" if others else f"expected {last}"


def _check_nesting(statement: Statement) -> None:
    depth = 0
    for line, code in enumerate(statement.code, 1):
        for bracket in re.finditer("[()]", code):
            depth += 1 if bracket.group() == "(" else -1
            if depth > limits.NESTING:
                message = f"brackets are nested past the limit of {limits.NESTING}"
                raise ModelError(message, statement.place(line, bracket.start() + 1))
