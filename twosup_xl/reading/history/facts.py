"""What each column under one header row is, going by its header and by its first cells."""

import re
from collections.abc import Callable
from datetime import date
from functools import cached_property
from operator import attrgetter

from twosup_xl.reading.choices import Reading
from twosup_xl.reading.dates import MONTHS, any_stamp
from twosup_xl.reading.filters import Filter
from twosup_xl.reading.headers import (
    Lettered,
    assigned,
    columns_for,
    is_beside_demand,
    item_column,
    names_time,
    rank_as,
    with_letters,
)
from twosup_xl.reading.history.period_headers import period_columns
from twosup_xl.reading.mapping import Column, mostly
from twosup_xl.reading.numbers import is_number
from twosup_xl.reading.sheet import Row, Sheet, column_name, filled_cells, listed, text_of
from twosup_xl.reading.values import is_blank, squeezed

_BESIDE = ("location", "replaced_by", "replaces", "in_stock", "stockout", "forecast", "receipts")
_WEEKDAY = re.compile(
    "(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?|(?:mon|diens|donners|frei|sams|sonn)tag|mittwoch"
)
# What a calendar's columns may say of a day. Weekdays are counted from Monday or Sunday, and from 0 or 1.
_OF_A_DAY: list[Callable[[date], int]] = [
    lambda day: day.year,
    lambda day: day.month,
    lambda day: day.day,
    lambda day: day.timetuple().tm_yday,
    lambda day: day.weekday(),
    lambda day: day.isoweekday(),
    lambda day: day.isoweekday() % 7,
    lambda day: day.isoweekday() % 7 + 1,
    lambda day: day.isocalendar().week,
    lambda day: day.isocalendar().year,
    lambda day: (day.month + 2) // 3,
]


class Facts:
    """The table whose first row of figures has the index `start`. It is `headed` by the row above, or not at all."""

    def __init__(self, sheet: Sheet, start: int, headed: bool, reading: Reading) -> None:
        self.sheet, self.start, self.headed, self.reading = sheet, start, headed, reading
        self.as_read = with_letters(sheet.head[start - 1] if headed else [], sheet.width, reading)
        self.header, body = self.as_read + [""] * (sheet.width - len(self.as_read)), sheet.padded(start)
        # The headers in a second row that the user has chosen among.
        self.chosen: Row = []
        if headed and body and self._join_second_header(body[0]):
            self.start, body = start + 1, body[1:]
        self.body = list(filter(Filter(sheet, self.header, reading).keeps, body)) or body
        self.columns = [
            Column(at, cell, column_name(self.header, at), assigned(cell, reading), [row[at] for row in self.body])
            for at, cell in enumerate(self.header)
        ]
        item = item_column(self.header, self.body, reading)
        self.item = None if item is None else self.columns[item]
        self.periods = [self.columns[at] for at in period_columns(self.header, reading) if at != item]

    @cached_property
    def free(self) -> list[Column]:
        """The columns that may yet be given a role."""
        return [
            each
            for each in self.columns
            if each is not self.item and each.flag != "ignore" and not self._counts_rows(each)
        ]

    @cached_property
    def quantities(self) -> list[Column]:
        """The columns that are most surely headed as the quantity. Money is, only where nothing else could be."""
        header, reading = self.header, self.reading
        for role in {"in_stock": ("in_stock", "stockout"), "forecast": ("forecast",)}.get(reading.measure, ()):
            if found := columns_for(role, header, reading):
                return [self.columns[at] for at in found]
        usual = (each for each in self.columns if rank_as("quantity", each.header, reading) not in (None, -1))
        money = {each.index for each in usual if each.money}
        uncosted = ["" if at in money else cell for at, cell in enumerate(header)]
        return [
            self.columns[at]
            for at in columns_for("quantity", uncosted, reading) or columns_for("quantity", header, reading)
        ]

    def is_calendar(self, column: Column, dates: Column) -> bool:
        """Whether a column only says again, as a year or a weekday, what the dates say."""
        if names_time(column.header) or rank_as("date", column.header, self.reading) is not None:
            return True
        if column.holds != "numbers" and mostly(column.cells, lambda cell: _names_day_or_month(text_of(cell))):
            return True
        stamps = [
            (found, text_of(cell))
            for day, cell in zip(dates.cells, column.cells, strict=True)
            if (found := any_stamp(day))
        ]
        for order in range(3):
            pairs = [
                (date.fromordinal(found.days[order]), text) for found, text in stamps if found.days[order] and text
            ]
            if len({day for day, _ in pairs}) < 6:
                continue
            if column.holds == "numbers":
                # A steady demand of 1 is no month of January.
                varies = len(set(column.texts)) > 1 or min(column.numbers, default=0) > 1900
                if varies and any(
                    all(str(part(day)) == text.lstrip("0").rjust(1, "0") for day, text in pairs) for part in _OF_A_DAY
                ):
                    return True
            elif any(
                _pairs_off([(part(day), text) for day, text in pairs]) for part in (attrgetter("month"), date.weekday)
            ):
                return True
        return False

    def is_measure(self, column: Column) -> bool:
        """Whether a header is one that stands beside demand, such as Price, Customer or Forecast."""
        extra = (rank_as(role, column.header, self.reading) for role in _BESIDE)
        return bool(column.flag) or is_beside_demand(column.header) or any(rank is not None for rank in extra)

    def _counts_rows(self, column: Column) -> bool:
        """Whether a column with no header just numbers the rows, as pandas and R write one."""
        if column.index or not is_blank(column.header):
            return False
        # Before numbers alone, such a column holds the items' codes.
        named = any(columns_for(role, self.header, self.reading) for role in ("item", "date", "quantity"))
        return named and "".join(text_of(cell) or "?" for cell in column.cells[:3]) in ("01", "12", "012", "123")

    def _join_second_header(self, below: Row) -> bool:
        """Periods may stand over a second header, such as Qty and Value under each month."""
        reading = self.reading
        periods = period_columns(self.header, reading)
        if len(periods) < 2 or any(map(is_number, below)):
            return False
        repeats = (
            filled_cells(below[periods[0] :]) >= 2 * len(periods)
            and len(set(below[periods[0] :])) <= 1 + periods[1] - periods[0]
        )
        if not (repeats or columns_for("item", below, reading) or columns_for("quantity", below, reading)):
            return False
        header = [
            top if is_blank(below[at]) or at in periods or isinstance(top, Lettered) else below[at]
            for at, top in enumerate(self.header)
        ]
        for first, end in zip(periods, [*periods[1:], 2 * periods[-1] - periods[-2]], strict=True):
            chosen = columns_for(reading.measure, below[first:end], reading) or columns_for(
                "quantity", below[first:end], reading
            )
            if len(chosen) != 1 and filled_cells(below[first:end]) > 1:
                names = listed(map(text_of, below[first:end]))
                cause = f"each period has the columns {names}; for the demand, {reading.how_to_name('quantity')}"
                raise self.sheet.fault(cause, self.start + 1)
            if chosen:
                self.chosen.append(below[first + chosen[0]])
                if chosen[0]:
                    header[first], header[first + chosen[0]] = below[first], header[first]
        self.header = self.as_read = header
        return True


def _names_day_or_month(text: str) -> bool:
    return bool(_WEEKDAY.fullmatch(squeezed(text))) or (
        squeezed(text) in MONTHS and text.isalpha() and not text.isupper()
    )


def _pairs_off(pairs: list[tuple[int, str]]) -> bool:
    """Whether each weekday or month has one name, and each name one of them, on more than a few days."""
    distinct = set(pairs)
    return 1 < len(distinct) == len(dict(distinct)) == len({text for _, text in distinct}) <= len(pairs) / 2
