"""From the bytes of a file, however it was saved, to its statements."""

import codecs
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path

from attrs import frozen

from counters import limits
from counters.errors import CountersError, LimitError, ModelError, Place, unknown

KEYWORDS = (
    "param",
    "species",
    "monomer",
    "achiral",
    "rule",
    "init",
    "observe",
    "read",
    "implements",
    "claim",
    "include",
)

# UTF-32 first: its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# One character for one, so that columns stay true. Wider forms (… → ⇌) are in the grammar.
_PASTED = str.maketrans(
    dict.fromkeys("−–‐‑", "-")
    | dict.fromkeys("×·⋅∗", "*")
    | dict.fromkeys("÷∕", "/")
    | dict.fromkeys("“”", '"')
    | dict.fromkeys("\u200b\u200e\u200f\u2060\ufeff\x1a", " ")
    | dict.fromkeys("′’", "'")
    | {"µ": "μ", "∅": "0"}
)
LINE_BREAK = re.compile("\r*\n|[\r\u2028\u2029]")
_CODE = re.compile(r'(?:[^#"/]+|/(?!/)|"[^"]*"|")*')
_CLAIM = re.compile(r"\s*claim\s+[^\s:]+\s*:")
_FOREIGN = {
    "an SBML": re.compile(r"<sbml\b"),
    "a Kappa": re.compile(r"^\s*%(agent|init|var|obs):", re.MULTILINE),
    "a BNGL": re.compile(r"^\s*begin +(model|parameters|molecule|seed|reaction)", re.MULTILINE),
    "a PRISM": re.compile(r"^\s*endmodule\b", re.MULTILINE),
}
ARROW = re.compile("->|=>|[→⟶⇒⇔⇌⇋⇄⇆↔⟷]")
UNNAMED_RULE = "a rule starts with the word rule, a name and a colon, as in: rule bind: A -> B @ 1"
_FIRST_WORD = re.compile(r"\s*(\w*)")


@frozen
class Statement:
    """The lines of one statement: as `written`, and as `code` without comments."""

    file: str
    numbers: list[int]
    written: list[str]
    code: list[str]

    @property
    def keyword(self) -> str:
        return _first_word(self.code[0])

    @property
    def start(self) -> Place:
        return self.place(1, len(self.code[0]) - len(self.code[0].lstrip()) + 1)

    @property
    def end(self) -> Place:
        return self.place(len(self.code), len(self.code[-1].rstrip()) + 1)

    def place(self, line: int, column: int) -> Place:
        """The place in the file of a line and column of this statement."""
        return Place(self.file, self.numbers[line - 1], column, self.written[line - 1])


def read_text(path: Path, most: int = limits.FILE_BYTES, what: str = "a rule file") -> str:
    try:
        with path.open("rb") as file:
            data = file.read(most + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise CountersError(f"cannot read {path}: {reason}") from None
    if len(data) > most:
        raise LimitError(f"{path} is past the limit of {most:,} bytes for {what}")
    for encoding in _encodings(data):
        try:
            text = data.decode(encoding)
        except UnicodeError:
            continue
        if "\0" not in text:
            return text
    raise CountersError(f"{path} is not a text file in UTF-8, UTF-16 or Windows-1252")


def _encodings(data: bytes) -> list[str]:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return [encoding]
    if 0 in data:
        return ["utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"]
    return ["utf-8", "cp1252"]


def normalise(text: str) -> str:
    """One spelling for characters that look alike."""
    return unicodedata.normalize("NFC", text).translate(_PASTED)


def split_statements(text: str, file: str) -> Iterator[Statement]:
    if len(text) > limits.FILE_BYTES:
        message = f"the text is past the limit of {limits.FILE_BYTES:,} characters"
        raise ModelError(message, Place(file, 1, 1, ""))
    current = None
    for number, line in enumerate(LINE_BREAK.split(text.lstrip("\ufeff")), 1):
        written = unicodedata.normalize("NFC", line)
        code = _CODE.findall(normalise(written))[0]
        if not code.strip():
            continue
        word = _first_word(code)
        if current and code[0].isspace() and not _opens_statement(word, code):
            current.numbers.append(number)
            current.written.append(written)
            current.code.append(code)
            continue
        if current:
            yield _without_semicolon(current)
        current = Statement(file, [number], [written], [code])
        if word not in KEYWORDS:
            raise ModelError(_no_keyword(text, code, word), current.start)
    if current:
        yield _without_semicolon(current)


def _without_semicolon(statement: Statement) -> Statement:
    if statement.keyword != "read" and (last := statement.code[-1].rstrip()).endswith(";"):
        statement.code[-1] = last[:-1]
    return statement


def _no_keyword(text: str, code: str, word: str) -> str:
    for kind, sign in _FOREIGN.items():
        if sign.search(text[:100_000]):
            return (
                f"this is {kind} file. Models can be exported to that, but are read only as rules"
            )
    message = unknown("statement", word, KEYWORDS)
    if ARROW.search(code) and not (len(word) > 2 and "'rule'?" in message):
        return UNNAMED_RULE
    if word:
        return message
    return "a statement starts with a keyword; indent a line to continue the one above"


def _opens_statement(word: str, code: str) -> bool:
    """An indented line may carry on a statement with a param or species that is named `claim`."""
    return word in KEYWORDS and (word != "claim" or _CLAIM.match(code) is not None)


def _first_word(code: str) -> str:
    return str(_FIRST_WORD.findall(code[:1000])[0])
