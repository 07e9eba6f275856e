"""Gathering the statements of a file and of the files that it includes."""

import os.path
from collections.abc import Mapping
from pathlib import Path

from counters import limits
from counters.errors import CountersError, ModelError, unknown
from counters.language import library
from counters.language.nodes import Parsed
from counters.language.syntax import parse_statement
from counters.language.text import read_text, split_statements

_NAME_SPACES = {
    "param": "param or species",
    "species": "param or species",
    "monomer": "monomer",
    "rule": "rule",
    "observe": "observable",
    "claim": "claim",
}


class Sources:
    """The included files: read from `folder` and the library, or given as `stored` texts.

    A shipped file is known by its name, and any other by its quoted path from the main file's
    folder. That is how a saved run can hold them all and open anywhere.
    """

    def __init__(self, folder: Path, stored: Mapping[str, str] | None = None) -> None:
        self._folder = folder
        self._stored = stored
        self.texts: dict[str, str] = {}

    def fetch(self, key: str) -> tuple[str, str]:
        """The text of an included file, and its name for messages."""
        path = self._folder / key.strip('"')
        file = str(path) if key.startswith('"') else key + library.SUFFIX
        if self._stored is not None:
            if key not in self._stored:
                raise CountersError(f"the included file {key} was not stored")
            self.texts[key] = self._stored[key]
        elif key.startswith('"'):
            if not os.path.isfile(path):  # noqa: PTH113  (never raises, whatever the name)
                raise CountersError(f"there is no file {str(path)!r}")
            self.texts[key] = read_text(path)
        else:
            shipped = library.shipped(parts=True)
            if key not in shipped:
                hint = " (a file's path goes in double quotes)"
                raise CountersError(unknown("shipped model", key, shipped) + hint)
            self.texts[key] = read_text(shipped[key])
        limits.require(len(self.texts), limits.INCLUDED_FILES, "included files")
        limits.require(sum(map(len, self.texts.values())), limits.FILE_BYTES, "included characters")
        return self.texts[key], file


def gather(text: str, file: str, sources: Sources, chain: tuple[str, ...] = ()) -> list[Parsed]:
    """A file's statements after those that it includes, less the ones that it replaces."""
    inherited: list[Parsed] = []
    own: list[Parsed] = []
    for statement in split_statements(text, file):
        parsed = Parsed(statement, parse_statement(statement, statement.keyword))
        if parsed.keyword == "include":
            inherited += _include(parsed, sources, chain)
        else:
            own.append(parsed)
    replacing = _by_name(own)
    dropped = {"implements", "claim"} | ({"init"} & {each.keyword for each in own})
    kept = [each for each in inherited if each.keyword not in dropped]
    merged = [replacing.get(_name(each), each) for each in kept] + own
    statements = list({id(each): each for each in merged}.values())
    _by_name(statements)
    return statements


def _include(parsed: Parsed, sources: Sources, chain: tuple[str, ...]) -> list[Parsed]:
    [target] = parsed.parts
    key = str(target)
    if target.type == "PATH":
        beside = Path(chain[-1].strip('"')).parent if chain else Path()
        key = '"' + Path(os.path.normpath(beside / key.strip('"'))).as_posix() + '"'
    if key in chain:
        raise parsed.error(target, f"{target} includes itself")
    if key in sources.texts:
        return []
    try:
        text, file = sources.fetch(key)
    except CountersError as error:
        raise parsed.error(target, str(error)) from None
    return gather(text, file, sources, (*chain, key))


def _name(parsed: Parsed) -> str:
    """What a statement declares; empty if it may repeat."""
    if parsed.keyword in _NAME_SPACES:
        return f"{_NAME_SPACES[parsed.keyword]} {parsed.parts[0]}"
    return "implements" if parsed.keyword == "implements" else ""


def _by_name(statements: list[Parsed]) -> dict[str, Parsed]:
    named: dict[str, Parsed] = {}
    for parsed in statements:
        if name := _name(parsed):
            if name in named:
                first = named[name].statement.start
                message = f"{name} is declared twice; the first is at {first.file}:{first.line}"
                raise ModelError(message, parsed.place(parsed.parts[0]))
            named[name] = parsed
    return named
