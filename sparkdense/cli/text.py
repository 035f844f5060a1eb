"""Tables and names for a terminal."""

import re
import sys
import unicodedata
from collections.abc import Callable, Iterable, Sequence

from sparkdense.results.wording import counted as counted
from sparkdense.text import printable as printable
from sparkdense.text import write_csv

_SCHEME = re.compile(r"^https?://(www\.)?(?=.)", re.IGNORECASE)


def width_of(text: str) -> int:
    """The columns that it takes in a terminal, where Chinese letters and emoji take two."""
    if text.isascii():
        return len(text)
    letters = (letter for letter in text if not unicodedata.combining(letter))
    return sum(1 + (unicodedata.east_asian_width(letter) in ("W", "F")) for letter in letters)


def shorten(text: str, width: int) -> str:
    """At most `width` columns. A URL keeps its end, which tells it from its neighbours."""
    if width_of(text) > width:
        text = _SCHEME.sub("", text)
    kept = width - 1
    shortened = text
    while width_of(shortened) > width and kept >= 0:
        tail = min(kept // 2, len(text) // 2) if "/" in text else 0
        head = min(kept, len(text) - 1) - tail
        shortened = f"{text[:head]}…{text[len(text) - tail :]}"
        kept -= 1
    return shortened


def aligned(lines: Sequence[Sequence[str]], is_right: Callable[[int], bool]) -> list[str]:
    """Cells as lines of columns; `is_right` says of a column's number to which side it is set."""
    widths = [max(map(width_of, column)) for column in zip(*lines, strict=True)]

    def padded(column: int, cell: str) -> str:
        gap = " " * (widths[column] - width_of(cell))
        return gap + cell if is_right(column) else cell + gap

    return ["  ".join(padded(*each) for each in enumerate(line)).rstrip() for line in lines]


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Aligned columns, with numbers to the right."""
    rows = list(rows)
    numeric = [any(isinstance(row[i], int | float) for row in rows) for i in range(len(header))]
    lines = [list(header), *([_cell(value) for value in row] for row in rows)]
    print("\n".join(aligned(lines, numeric.__getitem__)))


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.3f}"
    return "" if value is None else printable(str(value))


def print_csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Text that a spreadsheet would run as a formula gets an apostrophe before it."""
    write_csv(sys.stdout, header, rows)
