"""Sequences in text and FASTA files, as people save them."""

import re
from collections.abc import Mapping
from itertools import islice

import numpy as np

from counters.errors import CountersError, ModelError, Place, unknown
from counters.language.text import LINE_BREAK, normalise

Line = tuple[int, str]  # its number, and its text

_WORD = re.compile(r"""[^\s,;"']+""")


def read_sequence(text: str, file: str, record: str, codes: Mapping[str, int]) -> bytes:
    """The codes of a file's words. `record` names one in a FASTA file, or is empty.

    If all known words are as long, they need nothing between them. Case matters only if it tells
    two of them apart. Unless some word has a digit, numbers are positions and are passed over.
    """
    lines = _record(text, file, record)
    folded = {word.upper(): code for word, code in codes.items()}
    fold = str.upper if len(folded) == len(codes) else str
    known = {fold(word): code for word, code in codes.items()}
    numbered = not any(char.isdigit() for word in codes for char in word)
    words = [
        (line, found.start(), found.group())
        for line in lines
        for found in _WORD.finditer(normalise(line[1]).partition("#")[0])
        if not (numbered and found.group().isdigit())
    ]
    if words and words[-1][2].endswith("*"):  # the stop that ends a protein
        words[-1] = *words[-1][:2], words[-1][2][:-1]
    widths = set(map(len, codes))
    width = widths.pop() if len(widths) == 1 else 0
    items = [word for _, _, word in words if word]
    if width:
        letters = "".join(items)
        items = [letters[at : at + width] for at in range(0, len(letters), width)]
    if not items:
        raise CountersError(f"{file} holds no sequence")
    lookup = {item: known.get(fold(item)) for item in set(items)}
    if None not in lookup.values():
        return np.array([lookup[item] for item in items], np.uint16).tobytes()

    at = next(at for at, item in enumerate(items) if lookup[item] is None)
    message = unknown("monomer in a sequence,", items[at], codes)
    if len(items[at]) < width:
        message = f"the sequence ends with {items[at]!r}, but each monomer takes {width} letters"
    offset = at * width
    for (number, written), column, word in words if width else words[at:]:
        if offset < len(word):
            raise ModelError(message, Place(file, number, column + offset + 1, written))
        offset -= len(word)
    raise CountersError(message)


def _record(text: str, file: str, wanted: str) -> list[Line]:
    """The lines of one record. A file with no header is one record."""
    records: list[tuple[str, list[Line]]] = []
    before: list[Line] = []
    for number, line in enumerate(LINE_BREAK.split(text), 1):
        bare = normalise(line).strip().lstrip('"')
        if bare.startswith(">"):
            records.append(("".join(bare[1:].strip('"').split()[:1]), []))
        elif not bare.startswith(("#", ";")) and bare != "//":
            (records[-1][1] if records else before).append((number, line))
    stray = next((each for each in before if _WORD.search(each[1])), None)
    if records and stray:
        message = "this line comes before the first > header; remove it, or start it with ;"
        raise ModelError(message, Place(file, stray[0], 1, stray[1]))
    names = [name for name, _ in records]
    chosen = [lines for name, lines in records if wanted in ("", name)]
    if wanted and not chosen:
        raise CountersError(f"{file}: {unknown('record', wanted, names)}")
    if len(chosen) > 1 and wanted:
        raise CountersError(f"{file} has {len(chosen)} records named {wanted}")
    if len(chosen) > 1:
        raise CountersError(
            f"{file} has {len(names)} records ({', '.join(islice(names, 5))[:200]}); "
            f'name one after the path, as in "FILE>{names[0][:40]}"'
        )
    return chosen[0] if chosen else before
