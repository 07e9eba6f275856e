"""What parses, but may not say what its author meant."""

import re
import warnings
from collections.abc import Collection
from itertools import pairwise

from lark import Tree

from counters.errors import ModelError, comma_advice
from counters.language.nodes import Parsed
from counters.language.text import normalise

_NAME = re.compile(r"(?<![\w.])[^\W\d]\w*")
_ARITHMETIC = re.compile(r"[\w.()]+(\s*[-+*/^]\s*[\w.()]+)*")


def review(parsed: Parsed, constants: Collection[str]) -> None:
    """`constants` are the names of the params and species."""
    _refuse_floor_division(parsed, constants)
    if parsed.keyword == "rule":
        _question_commas(parsed)


def _refuse_floor_division(parsed: Parsed, constants: Collection[str]) -> None:
    statement = parsed.statement
    for line, (written, code) in enumerate(zip(statement.written, statement.code, strict=True), 1):
        comment = normalise(written)[len(code) :]
        divisor = comment.removeprefix("//").partition("#")[0].strip()
        if (
            comment.startswith("//")
            and re.search(r"[\w)]\s*$", code)
            and _ARITHMETIC.fullmatch(divisor[:200])
            and all(name in constants for name in _NAME.findall(divisor))
        ):
            message = "// starts a comment. To divide write floor(a / b), and for a comment write #"
            raise ModelError(message, statement.place(line, len(code) + 1))


def _question_commas(parsed: Parsed) -> None:
    """`@ 0,5` is two rates, as a reversible rule needs, but it may have been meant as one."""
    rates = [each for each in parsed.parts if isinstance(each, Tree) and each.data == "expression"]
    for _, second in pairwise(rates if parsed.parts[2].type == "BOTH_WAYS" else ()):
        place = parsed.place(second)
        whole = re.search(r"(?<![\w.])(?<!\d[eE][-+])\d+,$", place.text[: place.column - 1][-40:])
        rest = re.match(r"\d+(?![\d.])", place.text[place.column - 1 :][:40])
        if whole and rest:
            number = whole.group() + rest.group()
            if re.fullmatch(r"0\d\d", rest.group()):
                message = f"{comma_advice(number)}. Two rates have a space after their comma"
                raise ModelError(message, place)
            warnings.warn(
                f"warning: {place}: {number} is read as two rates, forward and backward. A decimal "
                "takes a point; if two rates are meant, put a space after the comma",
                stacklevel=1,
            )
