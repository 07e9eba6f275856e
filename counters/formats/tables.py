"""Tables as CSV and as text, and results as JSON."""

import csv
import json
from collections import UserString
from collections.abc import Iterable, Mapping, Sequence
from math import isfinite, isnan
from typing import Any

from counters.errors import printable
from counters.formats.files import PathLike, replacing


class Written(UserString):
    """A cell that is text already, but stands among numbers."""


def write_csv(path: PathLike, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """An undefined number is an empty cell."""
    with replacing(path) as temporary, temporary.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(map(_csv_cell, header))
        writer.writerows(map(_csv_cell, row) for row in rows)


def _csv_cell(value: Any) -> Any:
    if isinstance(value, str) and value.startswith(("=", "+", "-", "@")):
        return f"'{value}"  # or a spreadsheet would take it for a formula
    return "" if isinstance(value, float) and isnan(value) else value


def format_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """Aligned columns, numbers to the right. The header may be empty."""
    body = [list(row) for row in rows]
    cells = [list(map(format_cell, row)) for row in [header, *body] if row]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    text = [any(isinstance(row[at], str) for row in body) for at in range(len(widths))]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if left else cell.rjust(width)
            for cell, width, left in zip(row, widths, text, strict=True)
        ).rstrip()
        for row in cells
    )


def format_cell(value: Any) -> str:
    if value is None or (isinstance(value, float) and isnan(value)):
        return "-"
    if isinstance(value, float):
        return f"{value:.6g}"
    return f"{value:,}" if type(value) is int else printable(str(value))


def to_json(data: Any) -> str:
    return json.dumps(plain(data), allow_nan=False)


def plain(data: Any) -> Any:
    """As JSON holds it: arrays become lists, and numbers that are not finite become None."""
    if hasattr(data, "tolist"):
        data = data.tolist()
    if isinstance(data, Mapping):
        return {str(key): plain(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [plain(each) for each in data]
    return None if isinstance(data, float) and not isfinite(data) else data
