"""Where a history's header is, and which of its columns hold items, dates, quantities and periods."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from twosup_xl.reading.amounts import DASHES
from twosup_xl.reading.choices import Reading
from twosup_xl.reading.codes import is_total
from twosup_xl.reading.headers import (
    assigned,
    columns_for,
    extra_columns,
    is_beside_demand,
    item_column,
    rank_as,
    with_letters,
)
from twosup_xl.reading.history.labels import label, largest_family, period_named
from twosup_xl.reading.history.period_headers import any_stamp, is_date, period_columns
from twosup_xl.reading.history.periods import rhythm
from twosup_xl.reading.numbers import currency, is_number
from twosup_xl.reading.sheet import NoTable, Row, Sheet, column_name, filled_cells, listed, text_of
from twosup_xl.reading.tally import NOT_USED
from twosup_xl.reading.values import cell_error, is_blank

_ROLES = ("item", "date", "quantity")
_SHAPES = {"long": "a line for each item and date", "wide": "a row an item", "tall": "a column an item"}
_BY_LINE: tuple[str, ...] = ("in_stock", "stockout", "forecast", "receipts")


@dataclass
class Layout:
    """`start` is the index of the first row below the header.

    Long has a line a sale, with its quantity in `columns`. Wide has a row an item, and `columns` are its periods.
    Tall is wide on its side.
    """

    shape: Literal["long", "wide", "tall"]
    start: int
    header: Row
    item: int | None
    columns: list[int]
    # The date's column, after those of its year and month where they stand apart. Wide may have a year's.
    date: list[int] = field(default_factory=list)
    # Whether dates or labels mark the table as a history, which otherwise is only a block of numbers.
    marked: bool = True
    # Other columns that are read, by their role, such as location or forecast.
    extras: dict[str, int] = field(default_factory=dict)

    @property
    def used(self) -> set[int | None]:
        return {self.item, *self.columns, *self.date, *self.extras.values()}

    def name(self, index: int | None) -> str:
        return "" if index is None else column_name(self.header, index)

    def other_cells(self, sheet: Sheet) -> Iterator[object]:
        used = self.used
        return (cell for row in sheet.head[self.start :] for index, cell in enumerate(row) if index not in used)

    def in_words(self) -> str:
        header = f"the header in row {self.start}" if self.header else "no header"
        return f"{_SHAPES[self.shape]}, with {header}"

    def roles(self, measure: str = "quantity") -> dict[int | None, str]:
        """The role of each column that has one, in the words of --column."""
        roles: dict[int | None, str] = {self.item: "item", **dict.fromkeys(self.date, "date")}
        roles |= {column: role for role, column in self.extras.items()}
        return roles | ({self.columns[0]: measure} if self.shape == "long" else {})

    def described(self, sheet: Sheet, found: Mapping[int, str]) -> tuple[tuple[str, str], ...]:
        """What each column is read as. `found` has the roles that only the lines could show."""
        roles = {column: role.replace("_", " ") for column, role in self.roles().items()}
        rows, inside = sheet.padded(self.start), set(self.columns)
        named = []
        for column in range(sheet.width):
            if column not in inside:
                if filled_cells(row[column] for row in rows):
                    named.append((self.name(column), roles.get(column) or found.get(column, NOT_USED)))
            elif column == self.columns[0]:
                span = " to ".join(dict.fromkeys(map(self.name, (column, self.columns[-1]))))
                things = f"{len(inside):,} {'period' if self.shape == 'wide' else 'item'}" + "s" * (len(inside) > 1)
                named.append((span, "quantity" if self.shape == "long" else things))
        return tuple(named)


def find_layout(sheet: Sheet, reading: Reading) -> Layout:
    layout = _find(sheet, reading)
    if layout.shape != "tall":
        extras = extra_columns(layout.header, reading, layout.used)
        unread = () if layout.shape == "long" and reading.measure == "quantity" else _BY_LINE
        unread += () if reading.by_location else ("location",)
        layout.extras = {role: column for role, column in extras.items() if role not in unread}
    return layout


def _find(sheet: Sheet, reading: Reading) -> Layout:
    rows = sheet.padded()
    widths = {index: width for index, row in enumerate(rows) if (width := filled_cells(row))}
    if not widths:
        raise NoTable(sheet.name, f"{sheet.name} is empty")
    widest = max(widths.values())
    # Titles and export details are narrower than the table, whatever numbers they hold.
    wide_enough = [index for index, width in widths.items() if width >= min(widest, 3) and 2 * width > min(widest, 12)]
    first_data = next((index for index in wide_enough if any(map(is_number, rows[index]))), len(rows))
    scores = {index: _score(rows[index], index > first_data, reading) for index in list(widths)[:100]}
    best = max(scores, key=lambda index: (scores[index], widths[index], -index))
    if scores[best] < 2 or (first_data < len(rows) and 2 * widths[best] < widths[first_data] and scores[best] < 4):
        start = first_data if first_data < len(rows) else min(widths)
        above = [index for index in widths if index < start and 2 * widths[index] >= widths[start]]
        if not above or any(is_number(cell) or cell_error(cell) for cell in rows[above[-1]]):
            return _without_header(sheet, above[0] if above else start, reading)
        best = above[-1]
    elif best and len(period_columns(rows[best], reading)) < 2 and not columns_for("date", rows[best], reading):
        # The periods stand over a second header.
        best -= len(period_columns(rows[best - 1], reading)) > 1
    return _Columns(sheet, best, reading).layout()


def _score(row: Row, below_numbers: bool, reading: Reading) -> int:
    """How much a row looks like a header. Below a row of numbers it must look very much so."""
    row = row if len(row) < 100 else row[:90] + row[-10:]
    texts = [cell for cell in row if isinstance(cell, str) and not cell[:1].isdigit()]
    item, *others = (bool(columns_for(role, texts or row, reading)) for role in _ROLES)
    if below_numbers and not (item or all(others)):
        return 0
    dated = bool(others[0]) and not any(map(is_date, row)) and not is_blank(row[0])
    periods = len(period_columns(row, reading, surely_header=(item or dated) and not below_numbers))
    score = 2 * (item + sum(others)) + (periods if periods > 1 else -sum(map(is_date, row)))
    return score if score >= 4 or not below_numbers else 0


def _mostly(body: list[Row], column: int, test: Callable[[object], object], if_empty: bool = False) -> bool:
    cells = [row[column] for row in body[:60] if not is_blank(row[column]) and not cell_error(row[column])]
    cells = [cell for cell in cells if text_of(cell) not in DASHES]
    return 2 * sum(bool(test(cell)) for cell in cells) >= len(cells) if cells else if_empty


def holds_money(heading: object, body: list[Row], column: int) -> bool:
    return bool(currency(heading)) or _mostly(body, column, currency)


class _Columns:
    """The columns under one header row."""

    def __init__(self, sheet: Sheet, index: int, reading: Reading) -> None:
        self._sheet, self._start, self._reading = sheet, index + 1, reading
        self._as_read = with_letters(sheet.head[index], sheet.width, reading)
        self._header, self._body = self._as_read + [""] * (sheet.width - len(self._as_read)), sheet.padded(index + 1)
        self._join_second_header()
        self._item = item_column(self._header, self._body, reading)
        self._quantities = self._quantity_columns()
        others = [c for c, cell in enumerate(self._header) if c != self._item and assigned(cell, reading) != "ignore"]
        self._others = [column for column in others if not self._counts_rows(column)]
        self._texts = [column for column in self._others if not _mostly(self._body, column, is_number, if_empty=True)]

    def layout(self) -> Layout:
        header = self._header
        if self._item is not None and not any(map(filled_cells, self._body)):
            return Layout("wide", self._start, self._as_read, self._item, [])
        periods = [column for column in period_columns(header, self._reading) if column != self._item]
        dates = self._date_columns([column for column in self._others if column not in periods])
        dated_header = len(periods) > 2 and is_date(header[periods[0]])
        on_its_side = self._item is None and set(self._texts) <= set(dates)
        if dates and not dated_header and (on_its_side or not periods or (self._quantities and len(periods) < 8)):
            return self._dated_rows(dates)
        return self._period_columns(periods)

    def _quantity_columns(self) -> list[int]:
        """Sales in money are taken for the quantity only where no other column could be."""
        header, reading = self._header, self._reading
        for role in {"in_stock": ("in_stock", "stockout"), "forecast": ("forecast",)}.get(reading.measure, ()):
            if found := columns_for(role, header, reading):
                return found
        usual = (c for c, cell in enumerate(header) if rank_as("quantity", cell, reading) not in (None, -1))
        money = {column for column in usual if holds_money(header[column], self._body, column)}
        uncosted = ["" if column in money else cell for column, cell in enumerate(header)]
        return columns_for("quantity", uncosted, reading) or columns_for("quantity", header, reading)

    def _join_second_header(self) -> None:
        """Periods may stand over a second header, such as Qty and Value under each month."""
        periods, below = period_columns(self._header, self._reading), self._body[0] if self._body else []
        if len(periods) < 2 or not below or any(map(is_number, below)):
            return
        if not (columns_for("item", below, self._reading) or columns_for("quantity", below, self._reading)):
            return
        header = [top if is_blank(below[c]) or c in periods else below[c] for c, top in enumerate(self._header)]
        for first, end in zip(periods, [*periods[1:], 2 * periods[-1] - periods[-2]], strict=True):
            chosen = columns_for("quantity", below[first:end], self._reading)
            if len(chosen) != 1 and filled_cells(below[first:end]) > 1:
                names = listed(map(text_of, below[first:end]))
                cause = f"each period has the columns {names}; for the demand, {self._reading.how_to_name('quantity')}"
                raise self._sheet.fault(cause, self._start + 1)
            if chosen and chosen[0]:
                header[first], header[first + chosen[0]] = below[first], header[first]
        self._header = self._as_read = header
        self._body, self._start = self._body[1:], self._start + 1

    def _counts_rows(self, column: int) -> bool:
        """Whether a column with no header just numbers the rows, as pandas and R write one."""
        counts = "".join(text_of(row[column]) or "?" for row in self._body[:3])
        # Before numbers alone, such a column holds the items' codes.
        named = any(columns_for(role, self._header, self._reading) for role in _ROLES) if column == 0 else False
        return named and is_blank(self._header[column]) and counts in ("01", "12", "012", "123")

    def _date_columns(self, candidates: list[int]) -> list[int]:
        header, body, reading = self._header, self._body, self._reading
        ranked = sorted((rank, c) for c in candidates if (rank := rank_as("date", header[c], reading)) is not None)
        named = [c for rank, c in ranked if rank < 0 or _mostly(body, c, lambda cell: any_stamp(cell) or label(cell))]
        found = named or [column for column in candidates if _mostly(body, column, is_date)]
        years, months = (columns_for(role, header, reading)[:1] for role in ("year", "month"))
        if not found or (len(found) > 1 and not named):
            return [column for _, column in ranked[:1]] or years
        if _mostly(body, found[0], any_stamp):
            return found[:1]
        by_day = months != found[:1] and text_of(header[found[0]]).lower() in ("day", "tag")
        return [*years, *(months if by_day else []), found[0]]

    def _dated_rows(self, dates: list[int]) -> Layout:
        """A table with a column of dates: long, or tall if every other column is an item."""
        header, item, quantities = self._header, self._item, self._quantities
        others = [c for c in self._others if c not in (*dates, *quantities) and not is_blank(header[c])]
        others = [column for column in others if rank_as("date", header[column], self._reading) is None]
        rest = [column for column in others if not is_beside_demand(header[column])]
        numeric = [column for column in rest if column not in self._texts]
        days = [tuple(row[column] for column in dates) for row in self._body if not is_blank(row[dates[-1]])]
        repeats = len(set(days)) < 0.75 * len(days)
        if item is None and not quantities and numeric and numeric == rest and not repeats:
            items = [c for c in others if c not in self._texts and not is_total(text_of(header[c]))]
            return Layout("tall", self._start, self._as_read, None, items, dates)
        if len(quantities) > 1:
            names = " and ".join(column_name(header, column) for column in quantities)
            cause = (
                f"columns {names} may each hold the demand; for the right one, {self._reading.how_to_name('quantity')}"
            )
            raise self._sheet.fault(cause, self._start)
        if not quantities and len(numeric) == 1:
            quantities, rest = numeric, [column for column in rest if column not in numeric]
        if item is None and len(rest) == 1:
            item = rest[0]
        if not quantities or (item is None and (rest or ((others or repeats) and not self._reading.in_formula))):
            raise self._lacks("item" if quantities else "quantity")
        return Layout("long", self._start, self._as_read, item, quantities, dates)

    def _period_columns(self, periods: list[int]) -> Layout:
        header, item = self._header, self._item
        rest = [c for c in self._others if c not in periods and filled_cells(row[c] for row in self._body)]
        rest = [column for column in rest if not is_beside_demand(header[column])]
        if item is None:
            before = [column for column in rest if periods and column < periods[0]]
            item = next(iter([column for column in rest if column in self._texts] or before), None)
        marked = len(periods) > 1
        if not marked:
            unmarked = [c for c in rest if c != item and c not in self._texts and not is_blank(header[c])]
            periods = sorted({*periods, *unmarked, *(self._quantities if item is None else ())})
        if item is None and periods and (self._reading.in_formula or filled_cells(header) == 1):
            return Layout("wide" if marked else "tall", self._start, self._as_read, None, periods, marked=marked)
        dated = any(_mostly(self._body, column, is_date) for column in self._texts if column != item)
        if item is None or not periods or (not marked and (self._quantities or dated)):
            raise self._lacks("item" if item is None else "date")
        years = columns_for("year", header, self._reading)[:1] if marked and not any_stamp(header[periods[0]]) else []
        return Layout("wide", self._start, self._as_read, item, periods, years, marked)

    def _lacks(self, role: str) -> NoTable:
        seen = listed(text for cell in self._header if (text := text_of(cell)[:30]))
        error = self._sheet.fault(
            f"found no {role} column among {seen}. A history has the columns item, date and quantity, or an item "
            f"column and a column a period. If the {role} is there, {self._reading.how_to_name(role)}",
            self._start,
        )
        return NoTable(error.field, error.message)


def _without_header(sheet: Sheet, start: int, reading: Reading) -> Layout:
    body = sheet.padded(start)
    filled = [column for column in range(sheet.width) if filled_cells(row[column] for row in body)]
    dates = [column for column in filled if _mostly(body, column, is_date)]
    texts = [column for column in filled if column not in dates and not _mostly(body, column, is_number, if_empty=True)]
    if not dates and len(filled) in (2 + len(texts), 3) and len(body) > 3:
        serials = [column for column in filled if _mostly(body, column, _is_serial)]
        dates = serials if len(serials) == 1 else []
    if not dates and len(texts) == 1 and len(filled) == 2 and _are_periods([row[texts[0]] for row in body]):
        return Layout("tall", start, [], None, [column for column in filled if column not in texts], texts)
    if not dates and not texts and len(body) > 1 and _are_serials([body[0][column] for column in filled]):
        return Layout("wide", start + 1, sheet.head[start], None, filled)
    numeric = [column for column in filled if column not in (*dates, *texts)]
    if len(dates) == 1 and len(filled) <= 3 and numeric:
        return Layout("long", start, [], next(iter(texts or numeric[:-1]), None), numeric[-1:], dates)
    if not dates and len(filled) == 1 and numeric and (reading.in_formula or len(body) > 1):
        return Layout("tall", start, [], None, numeric, marked=False)
    if not dates and numeric:
        first = max((column + 1 for column in texts if column < numeric[0]), default=0)
        if first or reading.in_formula:
            return Layout("wide", start, [], texts[0] if first else None, list(range(first, sheet.width)), marked=False)
    raise NoTable(sheet.name, f"{sheet.name} holds no history; it needs a row of headers such as item, date, quantity")


def _are_periods(cells: Row) -> bool:
    """Whether cells are labels such as Jan, Feb or Week 1, Week 2."""
    family = largest_family(dict(enumerate(cells)))
    return len(family) == filled_cells(cells) > 1 and bool(period_named(next(iter(family.values())).family))


def _are_serials(cells: Row) -> bool:
    """Whether numbers are dates a week or a month apart, which demand never is."""
    return len(cells) > 4 and all(map(_is_serial, cells)) and bool(rhythm(np.sort(np.array(cells, int))))


def _is_serial(cell: object) -> bool:
    """Whether a number is a spreadsheet's date from 2000 to 2040."""
    return isinstance(cell, int | float) and 36526 <= cell <= 51136
