"""Tables and names as text that a terminal or a spreadsheet will not act on."""

import csv
import re
import sys
import unicodedata
from collections.abc import Callable, Iterable, Sequence

from sparkdense.results.wording import counted as counted

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]")
_SCHEME = re.compile(r"^https?://(www\.)?(?=.)", re.IGNORECASE)
# After a semicolon or a tab too: some spreadsheets split on those, whatever the quotes.
_FORMULA = re.compile(r"(^|[;\t\r\n])(?=[\s\"]*[=+\-@＝＋－＠])")


def printable(text: str) -> str:
    """The text with control characters written as escapes."""
    return _CONTROL.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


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
    writer = csv.writer(sys.stdout)
    writer.writerow(header)
    for row in rows:
        writer.writerow(_FORMULA.sub(r"\1'", v) if isinstance(v, str) else v for v in row)
