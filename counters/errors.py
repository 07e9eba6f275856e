"""The errors that bad input raises. The command line prints them and exits with status 2."""

import re
from collections.abc import Iterable
from difflib import get_close_matches
from itertools import islice
from typing import Any, NamedTuple

_EXCERPT = 60  # characters shown on each side of a fault


class Place(NamedTuple):
    """A position in a rule file, with the text of its line. Lines and columns count from 1."""

    file: str
    line: int
    column: int
    text: str

    def __str__(self) -> str:
        return f"{self.file}:{self.line}:{self.column}"

    def excerpt(self) -> str:
        """The line, with a caret under the column."""
        start = max(0, self.column - 1 - _EXCERPT)
        shown = printable(self.text[start : self.column + _EXCERPT])
        return f"  {shown}\n  {' ' * (self.column - 1 - start)}^"


class CountersError(ValueError):
    """Input that cannot be used. The message names the cause."""


class LimitError(CountersError):
    """Input or growth past one of the limits in `counters.limits`."""


class OutOfBudget(LimitError):
    """A method reached a limit. The caller knows what the user can do about it."""


class ModelError(CountersError):
    """A fault in a rule file, at `place`."""

    def __init__(self, message: str, place: Place) -> None:
        super().__init__(message, place)
        self.message = message
        self.place = place

    def __str__(self) -> str:
        return f"{self.place}: {self.message}\n{self.place.excerpt()}"


class UnsavedError(CountersError):
    """The work is done, but its file could not be written. It is in `result`."""

    def __init__(self, message: str, result: Any) -> None:
        super().__init__(message)
        self.result = result


class Interrupted(KeyboardInterrupt):
    """Ctrl-C in `simulate`, `resume` or `sweep`. `result` has the work done so far."""

    def __init__(self, result: Any) -> None:
        super().__init__("the work so far is in this exception's .result")
        self.result = result


def printable(text: str) -> str:
    """`text` with a space for each control character, so that it cannot steer a terminal."""
    return "".join(char if char.isprintable() else " " for char in text)


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    """The message for a name that is not among `known`, with the near miss if there is one."""
    names = list(islice(known, 2000))
    name = name[:_EXCERPT]
    close = [other for other in names if other.lower() == name.lower()]
    if not name.lstrip("-").isdigit():  # one number is no slip for another
        close = close or get_close_matches(name, names, n=1, cutoff=0.5)
    message = f"unknown {kind} {name!r}"
    if close:
        return f"{message}; did you mean {close[0]!r}?"
    if 0 < len(names) <= 16:
        return f"{message}; choose from {', '.join(names)}"
    return message


def comma_advice(number: str, *, whole: bool = False) -> str:
    """How to write digits with commas among them. `whole` if it cannot be a fraction."""
    point, joined = number.replace(",", "."), number.replace(",", "")
    may_be_decimal = number.count(",") == 1 and not whole
    if re.fullmatch(r"-?[1-9]\d{0,2}(,\d{3})+", number):
        other = f", or {float(point):g} if that is a decimal comma" if may_be_decimal else ""
        return f"A number holds no comma: for {number} write {joined}{other}"
    if may_be_decimal:
        return f"A number cannot hold a decimal comma: for {number} write {point}"
    return "A number holds no comma"
