"""Spelling users' names in the ASCII identifiers that every target accepts."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable

from counters.errors import printable

NOTHING = "(?!)"  # a pattern that never matches
_IDENTIFIER = re.compile(r"[A-Za-z][A-Za-z0-9_]*")


class Names:
    """One name space of a target, in which no two things share an identifier.

    Those of `first` that need no change are given out at once, so `α` cannot take `alpha`.
    `misread` finds the words that the target would see within an identifier; a _ breaks each.
    """

    def __init__(
        self, reserved: Collection[str], first: Iterable[str] = (), misread: str = NOTHING
    ) -> None:
        self._misread = re.compile(misread)
        usable = (
            name for name in first if _IDENTIFIER.fullmatch(name) and not self._misread.search(name)
        )
        self._given = {name: name for name in usable if name not in reserved}
        self._taken = {*reserved, *self._given}
        self._tries: Counter[str] = Counter()

    def __call__(self, name: str) -> str:
        """The identifier for `name`, the same each time."""
        if name not in self._given:
            self._given[name] = self.fresh(name)
        return self._given[name]

    def fresh(self, name: str) -> str:
        """A new identifier that is close to `name`."""
        stem = re.sub(r"\W", "_", re.sub("^-", "minus", to_ascii(name)))
        stem = self._misread.sub(lambda found: f"{found[0][0]}_{found[0][1:]}", stem)
        identifier = stem = stem if stem[:1].isalpha() else f"v{stem}"
        while identifier in self._taken:
            self._tries[stem] += 1
            identifier = f"{stem}_{self._tries[stem]}"
        self._taken.add(identifier)
        return identifier


def to_ascii(text: str) -> str:
    """`text` on one line of ASCII, with Greek letters by name and accents dropped."""
    return "".join(map(_spell, unicodedata.normalize("NFKD", printable(text))))


def _spell(char: str) -> str:
    if char.isascii():
        return "/" if char == "\\" else char  # in BNGL a backslash joins two lines
    if unicodedata.combining(char):
        return ""
    match unicodedata.name(char, "").replace("LAMDA", "LAMBDA").split():
        case "GREEK", case, "LETTER", *_, letter:
            return letter.lower() if case == "SMALL" else letter.capitalize()
    return f"u{ord(char):04x}"
