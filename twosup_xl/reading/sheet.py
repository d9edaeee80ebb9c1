"""Rows of cells from a file or a range, whatever their format, and the names of places in them."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from itertools import chain, islice
from typing import Any, Literal

from twosup_xl.model.errors import OutOfRange, WrongType
from twosup_xl.model.records import Key, Problem
from twosup_xl.reading.choices import MOST_PERIODS

# A cell is text, a number or a date. An empty one is "".
Row = list[Any]
Severity = Literal["error", "warning", "note"]

_HEAD_ROWS = 300
# Few enough that a chunk stays in the processor's cache and dies before the garbage collector looks at it.
_CHUNK_ROWS = 600
_CHUNK_CELLS = 20_000


class NoTable(WrongType):
    """The sheet does not hold the kind of table that was looked for. Another sheet may."""


@dataclass(frozen=True)
class Sheet:
    """`rows` starts afresh from row 1 at each call. Only a text file has a `delimiter`; its cells are all text."""

    name: str
    rows: Callable[[], Iterable[Row]]
    title: str = ""
    delimiter: str = ""
    notes: tuple[str, ...] = ()
    hidden: bool = False

    @cached_property
    def head(self) -> list[Row]:
        """The first rows, as read: enough to tell the layout from."""
        rows = []
        for row in islice(self.rows(), _HEAD_ROWS):
            if len(row) > MOST_PERIODS + 100:
                raise self.too_large(f"{MOST_PERIODS:,} columns")
            rows.append(row)
        return self._without_booleans(rows)

    @cached_property
    def width(self) -> int:
        return max(map(len, self.head), default=0)

    def padded(self, start: int = 0) -> list[Row]:
        """The head from index `start` on, as a rectangle."""
        return [row + [""] * (self.width - len(row)) for row in self.head[start:]]

    def chunks(self, start: int) -> Iterator[list[Row]]:
        rows = islice(self.rows(), start, None)
        size = min(_CHUNK_ROWS, _CHUNK_CELLS // max(self.width, 1) + 1)
        while chunk := list(islice(rows, size)):
            yield self._without_booleans(chunk)

    def _without_booleans(self, rows: list[Row]) -> list[Row]:
        # True equals 1 in Python, so it would pass for a number in every look-up.
        if self.delimiter or bool not in set(map(type, chain.from_iterable(rows))):
            return rows
        return [[str(cell).upper() if isinstance(cell, bool) else cell for cell in row] for row in rows]

    def fault(self, cause: str, row: int | None = None, column: str = "") -> WrongType:
        """An error for the whole table."""
        return WrongType(self.name, f"{place(self.name, row, column)}: {cause}")

    def too_large(self, limit: str) -> OutOfRange:
        return too_large(self.name, limit)

    def problem(
        self, severity: Severity, cause: str, row: int | None = None, column: str = "", key: Key = ("", "")
    ) -> Problem:
        return Problem(severity, cause, self.name, row, column, *key)


def too_large(name: str, limit: str, remedy: str = "split it into smaller files") -> OutOfRange:
    return OutOfRange(name, f"{name} is past the limit of {limit}; {remedy}")


def place(file: str, row: int | None = None, column: str = "") -> str:
    return ", ".join(filter(None, (file, f"row {row}" if row else "", column and f"column {column}")))


def text_of(cell: object) -> str:
    """A cell as a spreadsheet would show it, on one line."""
    if isinstance(cell, float):
        return f"{cell:.0f}" if cell.is_integer() and abs(cell) < 1e18 else f"{cell:.15g}"
    if isinstance(cell, datetime):
        return str(cell).removesuffix(" 00:00:00")
    return " ".join(str(cell).split())


def shown(cell: object) -> str:
    """A cell, quoted for a message."""
    text = text_of(cell)
    return repr(text if len(text) <= 40 else text[:40] + "…")


def column_name(header: Row, index: int) -> str:
    """The column's header, or its letters if it has none."""
    if index < len(header) and (text := text_of(header[index])):
        return text[:60]
    return column_letters(index)


def column_letters(index: int) -> str:
    letters = ""
    while index >= 0:
        index, letters = index // 26 - 1, chr(ord("A") + index % 26) + letters
    return letters


def filled_cells(cells: Iterable[object]) -> int:
    return sum(not isinstance(cell, str) or bool(cell.strip()) for cell in cells)


def listed(names: Iterable[str], most: int = 8) -> str:
    names = list(names)
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def overflow(sheet: Sheet, header: Row, row: Row) -> str:
    """Why a line of text with more cells than its header cannot be trusted; empty for any other row."""
    if not (sheet.delimiter and header and any(cell.strip() for cell in row[len(header) :])):
        return ""
    return (
        f"the row has {len(row)} cells but the header has {len(header)}, so its values may have slipped; "
        f"put quotes round any value that holds a {sheet.delimiter!r}"
    )
