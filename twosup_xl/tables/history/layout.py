"""Where a history's header is, and which of its columns hold items, dates, quantities and periods."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import date
from typing import Literal

import numpy as np

from twosup_xl.tables.codes import is_total
from twosup_xl.tables.dates import stamp
from twosup_xl.tables.headers import assigned, columns_for, is_beside_demand, item_column, rank_as
from twosup_xl.tables.history.labels import label, largest_family
from twosup_xl.tables.history.periods import rhythm
from twosup_xl.tables.numbers import read_number
from twosup_xl.tables.quantities import DASHES
from twosup_xl.tables.reading import Reading
from twosup_xl.tables.sheet import NoTable, Row, Sheet, column_name, listed, text_of
from twosup_xl.tables.values import cell_error, is_blank

_HEADER_ROWS = 100
_AFFIX = r"(?:qty|quantity|units|demand|sales|sold|usage|actuals?|menge|sum of|w/[ce]|w[ce]|week (?:of|[a-z]+ing))"
_AFFIXES = re.compile(rf"^(?:{_AFFIX}[\W_]+)+|[\W_]+{_AFFIX}\W*$|^x(?=\d{{4}})", re.IGNORECASE)


@dataclass
class Layout:
    """`start` is the index of the first row below the header.

    Long has a line a sale. Wide has a row an item and `columns` are its periods; tall is wide on its side.
    """

    shape: Literal["long", "wide", "tall"]
    start: int
    header: Row
    item: int | None
    columns: list[int]
    # The date's column, after those of its year and month where they stand apart.
    date: list[int] = field(default_factory=list)
    # Whether dates or labels mark the table as a history, which otherwise is only a block of numbers.
    plain: bool = True

    @property
    def used(self) -> set[int | None]:
        return {self.item, *self.columns, *self.date}

    def name(self, index: int | None) -> str:
        return "" if index is None else column_name(self.header, index)

    def other_cells(self, sheet: Sheet) -> Iterator[object]:
        used = self.used
        return (cell for row in sheet.head[self.start :] for index, cell in enumerate(row) if index not in used)

    def rules(self) -> list[str]:
        used = self.used
        unused = [self.name(index) for index, cell in enumerate(self.header) if index not in used and text_of(cell)]
        rules = [f"items are in column {self.name(self.item)}"] if self.item is not None else []
        if self.shape == "long":
            rules[-1:] = [
                ", ".join(
                    [*rules, f"dates in {self.name(self.date[-1])}", f"quantities in {self.name(self.columns[0])}"]
                )
            ]
        if not self.header:
            rules.append("the table has no header")
        return rules + ([f"columns that are not used: {listed(unused)}"] if unused else [])


def bare_date(cell: object) -> object:
    """A period's header without words such as "Qty" or "week of"."""
    return _AFFIXES.sub("", cell.strip()) if isinstance(cell, str) else cell


def find_layout(sheet: Sheet, reading: Reading) -> Layout:
    rows = sheet.padded()
    filled = [index for index, row in enumerate(rows) if not all(map(is_blank, row))]
    if not filled:
        raise NoTable(sheet.name, f"{sheet.name} is empty")
    # Titles and export details are narrower than the table, whatever words they hold.
    widths = {index: sum(not is_blank(cell) for cell in rows[index]) for index in filled}
    first_data = next((index for index in filled if _is_data(rows[index], max(widths.values()))), len(rows))
    candidates = [index for index in filled[:_HEADER_ROWS] if index <= first_data]
    scores = {index: _header_score(rows[index], reading) for index in candidates}
    best = max(candidates, key=lambda index: (scores[index], index))
    if scores[best] < 2 and first_data < len(rows):
        above = [index for index in candidates if index < first_data and 2 * widths[index] >= widths[first_data]]
        if not above or (_is_data(rows[above[-1]], 0) and scores[above[-1]] < 1):
            return _without_header(sheet, above[0] if above else first_data, reading)
        best = above[-1]
    return _under_header(sheet, best, reading)


def _is_number(cell: object) -> bool:
    return isinstance(cell, int | float) or (isinstance(cell, str) and read_number(cell) is not None)


def _is_date(cell: object) -> bool:
    """Whether a cell is a date and could not as well be a quantity."""
    return isinstance(cell, date) or (not _is_number(cell) and bool(stamp(cell) or stamp(cell, True)))


def _is_data(row: Row, widest: int) -> bool:
    cells = [cell for cell in row if not is_blank(cell)]
    return len(cells) >= min(widest, 3) and 2 * len(cells) > min(widest, 12) and any(map(_is_number, cells))


def _header_score(row: Row, reading: Reading) -> int:
    roles = sum(bool(columns_for(role, row, reading)) for role in ("item", "date", "quantity"))
    periods = len(period_columns(row, reading, numbers_too=roles > 0))
    return 2 * roles + (periods if periods > 1 else 0) - (roles == 1 and not periods and any(map(_is_date, row)))


def period_columns(header: Row, reading: Reading, numbers_too: bool = True) -> list[int]:
    """The columns whose headers are dates, or labels of one family. Plain numbers count only if evenly spaced."""
    cells = {index: cell for index, cell in enumerate(header) if not is_blank(cell) and not assigned(cell, reading)}
    stamps = {
        i: found for i, cell in cells.items() if (found := stamp(bare_date(cell)) or stamp(bare_date(cell), True))
    }
    dated, family = list(stamps), largest_family(cells)
    if dated and all(_is_number(cells[index]) for index in dated) and not numbers_too:
        days = np.unique([found.days[0] for found in stamps.values()])
        even = len(days) > 2 and (rhythm(days) or np.median(np.diff(days)) == 1)
        dated = dated if even and len(days) == sum(map(_is_number, cells.values())) else []
    numbers = sorted(found.number for found in family.values() if not found.family)
    if numbers:
        counted = numbers == list(range(numbers[0], numbers[0] + len(numbers)))
        # A row of an item's demand may run 1, 2, 3 as well, but it has a code in front.
        cornered = is_blank(header[min(family) - 1]) if min(family) else False
        if not (
            numbers_too or (counted and len(numbers) > 2 and (cornered or (not reading.in_formula and min(family))))
        ):
            family = {}
    return dated if 2 * len(dated) > len(family) else list(family)


def _share(body: list[Row], index: int, test: Callable[[object], bool]) -> float:
    cells = [row[index] for row in body[:60] if not is_blank(row[index]) and not cell_error(row[index])]
    cells = [cell for cell in cells if text_of(cell) not in DASHES]
    return sum(map(test, cells)) / len(cells) if cells else np.nan


def _under_header(sheet: Sheet, index: int, reading: Reading) -> Layout:
    header, (padded, *body) = sheet.head[index], sheet.padded(index)
    item = item_column(padded, body, reading)
    periods = [column for column in period_columns(padded, reading) if column != item]
    named = [column for column, cell in enumerate(padded) if text_of(cell) and assigned(cell, reading) != "ignore"]
    dates = _date_columns(padded, body, [column for column in named if column not in (item, *periods)], reading)
    quantities = columns_for("quantity", padded, reading)
    if len(periods) > 2 and dates and not quantities and not is_blank(padded[dates[-1]]) and item is None:
        periods = []  # Items named A1, A2, A3 beside a column of dates.
    if dates and (quantities or not periods) and (len(periods) < 3 or not _is_date(bare_date(padded[periods[0]]))):
        rest = [column for column in named if column not in (item, *dates)]
        return _dated_rows(sheet, Layout("long", index + 1, header, item, quantities, dates), rest, reading)
    rest = [
        column
        for column in range(sheet.width)
        if column not in (item, *periods) and not _is_index(padded, body, column)
    ]
    rest = [
        column
        for column in rest
        if any(not is_blank(row[column]) for row in body) and not is_beside_demand(padded[column])
    ]
    texts = [column for column in rest if _share(body, column, _is_number) < 0.5]
    if item is None and (texts or periods):
        item = next(iter(texts or [column for column in rest if column < periods[0]]), None)
    plain = len(periods) > 1
    if not plain or len(periods) < len(rest) - len(texts) - 3:
        periods = sorted(
            periods
            + [c for c in rest if c != item and c in named and c not in texts and not is_total(text_of(padded[c]))]
        )
    if item is None and periods and (reading.in_formula or len(periods) == 1):
        return Layout("wide" if plain else "tall", index + 1, header, None, periods, plain=plain)
    if item is None or not periods or (quantities and set(quantities) <= set(periods) and len(periods) < 4):
        raise _no_history(sheet, "item" if item is None else "date", padded, index, reading)
    return Layout("wide", index + 1, header, item, periods, plain=plain)


def _is_index(header: Row, body: list[Row], column: int) -> bool:
    """Whether a column with no header just counts the rows, as pandas and R write one."""
    counts = [text_of(row[column]) for row in body[:3]]
    return (
        is_blank(header[column])
        and len(counts) > 1
        and counts in (list("012")[: len(counts)], list("123")[: len(counts)])
    )


def _date_columns(header: Row, body: list[Row], named: list[int], reading: Reading) -> list[int]:
    def holds_periods(cell: object) -> bool:
        return bool(stamp(cell) or stamp(cell, True) or label(cell))

    ranked = sorted((rank, c) for c in named if (rank := rank_as("date", header[c], reading)) is not None)
    found = [column for rank, column in ranked if rank < 0 or not _share(body, column, holds_periods) < 0.5]
    found = found or [column for column in range(len(header)) if _share(body, column, _is_date) > 0.8][:2]
    years, months = (columns_for(role, header, reading)[:1] for role in ("year", "month"))
    if not found or (len(found) > 1 and not ranked):
        return [column for _, column in ranked[:1]] or years
    if not years or _share(body, found[0], lambda cell: bool(stamp(cell) or stamp(cell, True))) > 0.5:
        return found[:1]
    by_day = months and months != found[:1] and text_of(header[found[0]]).lower() in ("day", "tag")
    return [*years, *(months if by_day else []), found[0]]


def _dated_rows(sheet: Sheet, layout: Layout, rest: list[int], reading: Reading) -> Layout:
    """A table with a column of dates: long, or tall if every other column is an item."""
    header, *body = sheet.padded(layout.start - 1)
    rest = [column for column in rest if column not in layout.columns and not is_beside_demand(header[column])]
    rest = [column for column in rest if rank_as("date", header[column], reading) is None]
    numeric = [column for column in rest if not _share(body, column, _is_number) < 0.5]
    seen = Counter(tuple(row[column] for column in layout.date) for row in body if not is_blank(row[layout.date[-1]]))
    repeats = 2 * len(seen) < 1.5 * seen.total()
    if layout.item is None and not layout.columns and numeric and numeric == rest and not repeats:
        return Layout("tall", layout.start, layout.header, None, numeric, layout.date)
    if len(layout.columns) > 1:
        names = " and ".join(map(layout.name, layout.columns))
        raise sheet.fault(f"columns {names} may each hold the demand; {reading.how_to_name('quantity')}", layout.start)
    if not layout.columns and len(numeric) == 1:
        layout.columns, rest = numeric, [column for column in rest if column not in numeric]
    if layout.item is None and len(rest) == 1:
        layout.item = rest[0]
    if not layout.columns or (layout.item is None and (rest or (repeats and not reading.in_formula))):
        raise _no_history(sheet, "item" if layout.columns else "quantity", header, layout.start - 1, reading)
    return layout


def _without_header(sheet: Sheet, start: int, reading: Reading) -> Layout:
    body = sheet.padded(start)
    filled = [column for column in range(sheet.width) if any(not is_blank(row[column]) for row in body)]
    dates = [column for column in filled if _share(body, column, _is_date) > 0.8]
    texts = [column for column in filled if column not in dates and _share(body, column, _is_number) < 0.5]
    if not dates and len(filled) == 2 + len(texts) and len(body) > 3:
        dates = [column for column in filled if _share(body, column, _is_serial) == 1][:1]
    numeric = [column for column in filled if column not in (*dates, *texts)]
    if len(dates) == 1 and len(filled) <= 3 and numeric:
        return Layout("long", start, [], next(iter(texts or numeric[:-1]), None), numeric[-1:], dates)
    if not dates and len(filled) == 1 and numeric and (reading.in_formula or len(body) > 1):
        return Layout("tall", start, [], None, numeric, plain=False)
    if len(body) == 1 and texts and texts[0] > filled[0]:
        texts, numeric = [], filled  # One bad cell in a row of numbers is no item's code.
    if not dates and numeric and (texts or reading.in_formula):
        first = max((column + 1 for column in texts if column < numeric[0]), default=0)
        return Layout("wide", start, [], texts[0] if first else None, list(range(first, sheet.width)), plain=False)
    raise NoTable(sheet.name, f"{sheet.name} has no header; add a row of headers such as item, date, quantity")


def _is_serial(cell: object) -> bool:
    """Whether a number is a spreadsheet's date from 2000 to 2040."""
    return isinstance(cell, int | float) and 36526 <= cell <= 51136


def _no_history(sheet: Sheet, role: str, header: Row, index: int, reading: Reading) -> NoTable:
    seen = listed(text for cell in header if (text := text_of(cell)[:30]))
    error = sheet.fault(
        f"found no {role} column among {seen}. A history has the columns item, date and quantity, or an item column "
        f"and a column a period. If the {role} is there, {reading.how_to_name(role)}",
        index + 1,
    )
    return NoTable(error.field, error.message)
