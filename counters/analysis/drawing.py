"""Drawing a path as text: each polymer, the rule that made it, and the monomers that changed.

A monomer with two or more integer fields is a column, so that a run of them shows as strands. Its
other fields lie between and below the strands. One whose two values differ only in case is a mark,
drawn where it is upper case.
"""

from collections.abc import Mapping, Sequence
from itertools import chain, zip_longest

import numpy as np

from counters.analysis.steps import Step
from counters.arrays import Codes
from counters.model.monomers import LEFT, RIGHT, Alphabet, Field, Monomer, MonomerKind
from counters.model.polymer import Polymer

_CONTEXT = 16  # monomers drawn on each side of a change in a long polymer
_WIDEST = 48  # monomers in a polymer that is always drawn whole
_MOST_POLYMERS, _MOST_SPECIES = 6, 10


def draw_path(steps: Sequence[Step], *, last: int | None = None) -> str:
    """With `last`, only the first step and that many at the end are drawn."""
    skipped = 0 if last is None or len(steps) <= last + 2 else len(steps) - 1 - last
    shown = [at for at in range(len(steps)) if not 0 < at <= skipped]
    labels = [f"{at:>{len(str(len(steps) - 1))}} {steps[at].label}" for at in shown]
    margin = max(map(len, labels), default=0) + 2
    lines = []
    for at, label in zip(shown, labels, strict=True):
        rows = _draw_step(steps[at], steps[at - 1] if at else None)
        lines += [
            (("" if index else label).ljust(margin) + row).rstrip()
            for index, row in enumerate(rows)
        ]
        if skipped and not at:
            lines.append(f"... {skipped:,} steps ...")
    return "\n".join(lines)


def format_reading(reading: Mapping[str, int] | None) -> str:
    return ", ".join(f"{name}={value}" for name, value in (reading or {}).items())


def changed_window(before: Polymer, after: Polymer) -> slice:
    """The monomers of `after` that are new. It is empty where monomers were only removed."""
    start = _shared(before.codes, after.codes)
    return slice(start, len(after) - _shared(before.codes[start:][::-1], after.codes[start:][::-1]))


def _shared(first: Codes, second: Codes) -> int:
    size = min(len(first), len(second))
    return int(np.argmax(np.append(first[:size] != second[:size], True)))


def _draw_step(step: Step, previous: Step | None) -> list[str]:
    species = _species(step, previous)
    if step.state and not previous:
        polymers, rows = list(step.state.polymers.items()), [species] if species else []
        for polymer, count in polymers[:_MOST_POLYMERS]:
            reading = format_reading(step.reading) if polymer == step.polymer else ""
            rows += draw_polymer(None, polymer, reading, f"({count:,} of these)" * (count > 1))
        more = len(polymers) - _MOST_POLYMERS
        return rows + [f"and {more:,} other polymers"] * (more > 0) or ["(nothing)"]
    if len(step.reactants) > 1 or len(step.products) > 1:
        return _draw_reaction(step, species)
    if step.polymer is not None:
        return draw_polymer(step.reactant, step.polymer, format_reading(step.reading), species)
    gone = "(no polymer)" if step.reactant is not None or not species else ""
    return ["   ".join(filter(None, [gone, species]))]


def _draw_reaction(step: Step, species: str) -> list[str]:
    """Each reactant and each product, with marks under the monomers that the rule names."""
    taken, left = len(step.reactants), len(step.products)
    signs = [*["", "+"][:taken], "->", *["+"] * (left - 1)]
    notes = [[""]] * taken + [[format_reading(each)] for each in step.readings]
    drawn = [
        _draw_window(polymer, slice(window.start, window.stop), *note, species * (at == taken))
        for at, (polymer, window, note) in enumerate(
            zip(step.reactants + step.products, step.windows, notes, strict=True)
        )
    ]
    drawn += [] if left else [[f"(no polymer)   {species}"]]
    return [
        f"{'' if at else sign:>2} {row}"
        for sign, rows in zip(signs, drawn, strict=True)
        for at, row in enumerate(rows)
    ]


def _species(step: Step, previous: Step | None) -> str:
    """The counts that have changed, and if they are few, the others that are not 0."""
    counts = step.state.species if step.state else {}
    before = previous.state.species if previous and previous.state else dict.fromkeys(counts, 0)
    few = np.count_nonzero(list(counts.values())) <= _MOST_SPECIES
    shown = {name: n for name, n in counts.items() if n != before[name] or (n and few)}
    return format_reading(shown or dict(list(counts.items())[:_MOST_SPECIES]))


def draw_polymer(before: Polymer | None, after: Polymer, *notes: str) -> list[str]:
    """The rows of a polymer, with the notes beside it, and marks under what has changed."""
    same = before is None or np.array_equal(before.codes, after.codes)
    window = None if before is None or same else changed_window(before, after)
    return _draw_window(after, window, *notes)


def _draw_window(polymer: Polymer, window: slice | None, *notes: str) -> list[str]:
    columns, marked = _columns(polymer, window or slice(0, 0))
    widths = [max(map(len, column)) for column in columns]
    top, *lower = [
        " ".join(cell.ljust(width) for cell, width in zip(cells, widths, strict=True))
        for cells in zip_longest(*columns, fillvalue="")
    ] or [""]
    rows = ["   ".join([f"[{top}]", *filter(None, notes)]), *(f" {row}" for row in lower)]
    if window:
        indent = sum(width + 1 for width in widths[: marked.start])
        span = sum(width + 1 for width in widths[marked])
        rows.append(" " * indent + (" " + "^" * (span - 1) if span else "^"))
    return rows


def _columns(polymer: Polymer, window: slice) -> tuple[list[list[str]], slice]:
    """The columns to draw, which for a long polymer are those near a window, and the window's."""
    first, last = 0, len(polymer)
    if last > _WIDEST:
        first = max(0, window.start - _CONTEXT)
        last = min(last, window.stop + _CONTEXT, first + _WIDEST)
    alphabet, stranded = polymer.alphabet, _stranded_kind(polymer.alphabet)
    columns = [[f"({first:,} more)"]] if first else []
    shift = len(columns) - first
    columns += [_column(alphabet.monomer[code], stranded) for code in polymer.codes[first:last]]
    columns += [[f"({len(polymer) - last:,} more)"]] if last < len(polymer) else []
    return columns, slice(window.start + shift, window.stop + shift)


def _stranded_kind(alphabet: Alphabet) -> MonomerKind | None:
    """Strands leave out their kind's name, so only the first kind that fits is drawn that way."""
    fitting = (kind for kind in alphabet.kinds if sum(map(_is_integer, kind.fields)) > 1)
    return next(fitting, None)


def _column(monomer: Monomer, stranded: MonomerKind | None) -> list[str]:
    """A monomer's cells, from the top down."""
    if stranded is None or monomer.kind != stranded.name:
        return [str(monomer)]
    fields = list(zip(stranded.fields, monomer.values, strict=True))
    digits = [value for each, value in fields if _is_integer(each)]
    others = [_mark(each, value) for each, value in fields if not _is_integer(each)]
    others += {RIGHT: [">"], LEFT: ["<"]}.get(monomer.direction, [])
    return [cell for cell in chain(*zip_longest(digits, others)) if cell is not None]


def _mark(field: Field, value: str) -> str:
    is_mark = len(field.values) == 2 and len({each.lower() for each in field.values}) == 1
    return "." if is_mark and value.islower() else value


def _is_integer(field: Field) -> bool:
    return all(value.removeprefix("-").isdecimal() for value in field.values)
