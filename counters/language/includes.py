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
    """Included files and sequences: read from `folder` and the library, or given as `stored`.

    A shipped file is known by its name, and any other by its quoted path from the main file's
    folder. That is how a saved run can hold them all and open anywhere.
    """

    def __init__(self, folder: Path, stored: Mapping[str, str] | None = None) -> None:
        self._folder = folder
        self._stored = stored
        self.texts: dict[str, str] = {}
        self._sequences: set[str] = set()

    def again(self) -> "Sources":
        """Sources that hold what these have read, and read nothing more."""
        return Sources(self._folder, dict(self.texts))

    @property
    def restoring(self) -> bool:
        """Whether the model was accepted before, and so must be again."""
        return self._stored is not None

    def has(self, key: str) -> bool:
        if self._stored is not None:
            return key in self._stored
        return os.path.isfile(self._folder / key.strip('"'))  # noqa: PTH113  (never raises)

    def fetch(self, key: str, *, sequence: bool = False) -> tuple[str, str]:
        """The text of an included file or a sequence, and its name for messages."""
        limit = (limits.SEQUENCE_BYTES, "a sequence") if sequence else ()
        path = self._folder / key.strip('"')
        file = str(path) if key.startswith('"') else key + library.SUFFIX
        if self._stored is not None:
            if key not in self._stored:
                raise CountersError(f"the included file {key} was not stored")
            self.texts[key] = self._stored[key]
        elif sequence and key in self.texts:
            pass
        elif key.startswith('"'):
            if not self.has(key):
                raise CountersError(f"there is no file {str(path)!r}")
            self.texts[key] = read_text(path, *limit)
        else:
            shipped = library.shipped(parts=True)
            if key not in shipped:
                hint = " (a file's path goes in double quotes)"
                raise CountersError(unknown("shipped model", key, shipped) + hint)
            self.texts[key] = read_text(shipped[key])
        limits.require(len(self.texts), limits.INCLUDED_FILES, "included files")
        self._sequences |= {key} if sequence else set()
        read = sum(len(self.texts[each]) for each in self._sequences)
        limits.require(read, limits.SEQUENCE_BYTES, "characters in sequence files")
        included = sum(map(len, self.texts.values())) - read
        limits.require(included, limits.FILE_BYTES, "included characters")
        return self.texts[key], file


def gather(text: str, file: str, sources: Sources, chain: tuple[str, ...] = ()) -> list[Parsed]:
    """A file's statements after those that it includes, less the ones that it replaces."""
    inherited: list[Parsed] = []
    own: list[Parsed] = []
    for statement in split_statements(text, file):
        parsed = Parsed(
            statement, parse_statement(statement, statement.keyword), "".join(chain[-1:])
        )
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


def path_key(parsed: Parsed, path: str) -> str:
    """The key in `Sources` of a path that a statement names."""
    beside = Path(parsed.origin.strip('"')).parent
    return '"' + Path(os.path.normpath(beside / path)).as_posix() + '"'


def _include(parsed: Parsed, sources: Sources, chain: tuple[str, ...]) -> list[Parsed]:
    [target] = parsed.parts
    key = path_key(parsed, target.strip('"')) if target.type == "PATH" else str(target)
    name = target.strip('"').removesuffix(library.SUFFIX)
    if target.type == "PATH" and not sources.has(key) and name in library.shipped(parts=True):
        key = name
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
