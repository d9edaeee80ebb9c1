"""A worksheet as we lay it out, before it is written. Rows and columns count from 1."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

from openpyxl.chart._chart import ChartBase
from openpyxl.formatting.formatting import ConditionalFormattingList
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.datavalidation import DataValidation

from twosup_xl.workbook import style
from twosup_xl.workbook.live_cells import Formula, Term
from twosup_xl.workbook.style import Style

MAX_ROWS, MAX_COLUMNS = 1_048_576, 16_384
ROW_HEIGHT, MAX_ROW_HEIGHT = 17.0, 409.0

Content = float | str | None
# The values of one row, and a style for each.
Row = tuple[Sequence[Content], Sequence[Style]]


class Cell(NamedTuple):
    value: Content
    style: Style
    formula: str = ""
    # The range that the formula fills, if it is an array formula.
    array: str = ""


@dataclass(eq=False)
class Page:
    """Cells that are placed one by one, then a `body` of rows that is only run through while it is written."""

    name: str
    widths: Sequence[float]
    landscape: bool = False
    cells: defaultdict[int, dict[int, Cell]] = field(default_factory=lambda: defaultdict(dict))
    body: Iterable[Row] = ()
    body_rows: int = 0
    # Where in a row of the body there may be text that needs several lines, counted from 0.
    body_texts: Sequence[int] = (0,)
    heights: dict[int, float] = field(default_factory=dict)
    merged: list[str] = field(default_factory=list)
    charts: list[ChartBase] = field(default_factory=list)
    validations: list[DataValidation] = field(default_factory=list)
    conditions: ConditionalFormattingList = field(default_factory=ConditionalFormattingList)
    names: dict[str, str] = field(default_factory=dict)
    links: dict[str, str] = field(default_factory=dict)
    # The header row of a long table, which stays in view and is repeated on every page.
    header_row: int = 0
    filtered: bool = False
    # Columns that are hidden until the reader unfolds them.
    folded: Collection[int] = ()
    page_breaks: list[int] = field(default_factory=list)
    print_area: str = ""
    # Whether all is printed on one page, however long.
    one_page: bool = False
    # Whether what is typed into an empty cell of the first column stays text.
    codes_first: bool = False

    @property
    def last_row(self) -> int:
        return max(self.cells, default=0)

    @property
    def prefix(self) -> str:
        return f"{self.name}!" if self.name.isalpha() else f"'{self.name}'!"

    def at(self, row: int, column: int, rows: int = 0, columns: int = 1) -> Formula:
        """A reference to one cell or, given `rows`, to a range."""
        if not rows:
            return Formula(self.prefix + address(row, column, fix="$"), self._value(row, column))
        value = [[self._value(row + down, column + right) for right in range(columns)] for down in range(rows)]
        return Formula(self.prefix + address(row, column, rows, columns, fix="$"), value)

    def put(self, row: int, column: int, content: Term | None, look: Style, *, span: int = 1) -> Formula:
        """Fill a cell, merged over `span` columns, and give the reference to it."""
        cell = Cell(content.value, look, self._own(content)) if isinstance(content, Formula) else Cell(content, look)
        self.cells[row] |= dict.fromkeys(range(column, column + span), Cell(None, look)) | {column: cell}
        if span > 1:
            self.merged.append(address(row, column, 1, span))
        text = cell.value if look.wrap and isinstance(cell.value, str) else ""
        room = sum(self.widths[place - 1] for place in range(column, column + span) if place not in self.folded)
        self.make_room(row, _lines(text, room, look) if room else 1, look)
        return self.at(row, column)

    def put_row(self, row: int, column: int, contents: Iterable[Term | None], look: Style) -> list[Formula]:
        return [self.put(row, place, content, look) for place, content in enumerate(contents, column)]

    def put_column(self, row: int, column: int, contents: Sequence[Term | None], look: Style) -> Formula:
        for place, content in enumerate(contents, row):
            self.put(place, column, content, look)
        return self.at(row, column, len(contents))

    def put_array(self, row: int, column: int, array: Formula, looks: Sequence[Style]) -> Formula:
        """An array formula over just the range that its value needs, with a style for each column."""
        rows: list[list[Any]] = array.value if isinstance(array.value, list) else [[array.value]]
        for place, values in enumerate(rows, row):
            for right, (value, look) in enumerate(zip(values, looks, strict=True)):
                self.cells[place][column + right] = Cell(value, look)
        span = address(row, column, len(rows), len(looks))
        self.cells[row][column] = Cell(rows[0][0], looks[0], self._own(array), span)
        return self.at(row, column, len(rows), len(looks))

    def write(self, text: Term, look: Style = style.PROSE, *, span: int = 0) -> int:
        """Add a line or a paragraph across the sheet, below all else, and give its row."""
        row = self.last_row + 1
        self.put(row, 1, text, look, span=span or len(self.widths))
        return row

    def space(self, height: float = 8) -> None:
        row = self.last_row + 1
        self.cells[row], self.heights[row] = {}, height

    def begin(self, title: str, caption: str, *, span: int = 0) -> None:
        self.put(1, 1, title, style.TITLE)
        self.write(caption, style.NOTE, span=span)

    def make_room(self, row: int, lines: int, look: Style) -> None:
        """Spreadsheets do not reliably fit a row to its text, so we do."""
        self.heights[row] = max(self.heights.get(row, ROW_HEIGHT), _height(lines, look))

    def body_height(self, values: Sequence[Content]) -> float | None:
        """The height of a row of the body, if it needs more than one line."""
        lines = 1
        for index in self.body_texts:
            # Most text is far too short to need measuring.
            if isinstance(text := values[index], str) and (len(text) > 0.7 * self.widths[index] or "\n" in text):
                lines = max(lines, _lines(text, self.widths[index], style.TEXT))
        return _height(lines, style.TEXT) if lines > 1 else None

    def define(self, name: str, cells: Formula) -> Formula:
        self.names[name] = cells.text
        return Formula(name, cells.value)

    def list_sheets(self, contents: dict[str, str], *, span: int = 1) -> None:
        """A table of contents, with links."""
        for name, text in contents.items():
            row = self.last_row + 1
            self.put(row, 1, name, style.LINK, span=span)
            self.put(row, span + 1, text, style.REMARK, span=len(self.widths) - span)
            self.links[address(row, 1)] = name

    def _value(self, row: int, column: int) -> Content:
        cell = self.cells.get(row, {}).get(column)
        return cell.value if cell else None

    def _own(self, formula: Formula) -> str:
        return formula.text.replace(self.prefix, "")


def address(row: int, column: int, rows: int = 1, columns: int = 1, fix: str = "") -> str:
    corners = dict.fromkeys([(row, column), (row + rows - 1, column + columns - 1)])
    return ":".join(f"{fix}{get_column_letter(right)}{fix}{down}" for down, right in corners)


def _height(lines: int, look: Style) -> int:
    padding = 14 if look in (style.HEADLINE, style.BANNER) else 5 if look.fill == style.NAVY else 2
    return math.ceil(min(lines * look.size * 1.33 + padding, MAX_ROW_HEIGHT))


def _lines(text: str, width: float, look: Style) -> int:
    digits = (width - 0.7 - 1.2 * look.indent) * 11 / look.size / (1.04 if look.bold else 1)
    return 1 if len(text) <= 0.85 * digits and "\n" not in text else _wrapped(text[:3000], digits)


@lru_cache(maxsize=4096)
def _wrapped(text: str, digits: float) -> int:
    """A column's width counts digits. Running text is narrower than they are, and capitals are wider."""
    wide = sum(letter.isupper() or letter.isdigit() for letter in text) / max(len(text), 1)
    room = max(1, int(digits * (1.17 - 0.3 * wide)))
    lines = 0
    for paragraph in text.split("\n"):
        # Not textwrap, which takes ten times as long over a long table.
        lines, used = lines + 1, -1
        for size in map(len, paragraph.split()):
            used += size + 1
            if used > room:
                lines, used = lines + (used > size) + (size - 1) // room, (size - 1) % room + 1
    return lines
