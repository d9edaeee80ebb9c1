"""Each way in which a table might be a history. Nothing is judged here."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from itertools import pairwise
from operator import attrgetter
from typing import Literal

import numpy as np

from twosup_xl.reading.choices import Reading
from twosup_xl.reading.codes import is_total
from twosup_xl.reading.dates import MONTHS, any_stamp
from twosup_xl.reading.filters import Filter
from twosup_xl.reading.headers import (
    LEAST_SURE_DATE,
    WEAK_ITEM,
    columns_for,
    is_beside_demand,
    is_headed,
)
from twosup_xl.reading.history.labels import label, largest_family, period_columns, period_named
from twosup_xl.reading.history.periods import rhythm
from twosup_xl.reading.mapping import UNUSED, TableColumn, columns_under, item_column, mostly, surest
from twosup_xl.reading.numbers import is_number, read_number
from twosup_xl.reading.sheet import Row, Sheet, filled_cells, listed, text_of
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


class Sample:
    """The first rows of the table that starts at the index `start`. It is `headed` by the row above, or not at all."""

    def __init__(self, sheet: Sheet, start: int, headed: bool, reading: Reading) -> None:
        self.sheet, self.start, self.headed, self.reading = sheet, start, headed, reading
        self.header, body = list(sheet.head[start - 1]) if headed else [], sheet.padded(start)
        # The columns of a second header that hold the quantity.
        self.chosen: list[TableColumn] = []
        if headed and body and self._join_second_header(body[0]):
            self.start, body = start + 1, body[1:]
        where = Filter(sheet, self.header, reading)
        self.picking, self.body = where.columns, list(filter(where.keeps, body)) or body
        self.columns = columns_under(self.header, self.body, sheet.width, reading)
        self.item = item_column(self.columns)
        self.heading = self._heading()
        self.item = self.heading or self.item
        unnamed = ["" if each.flag not in ("", "period") or each is self.item else each.header for each in self.columns]
        self.periods = [self.columns[at] for at in period_columns(unnamed, replace(reading, columns={}))]

    def _heading(self) -> TableColumn | None:
        """The column in which items are named, each alone in a row above its lines, as accounting reports have it."""
        named, first = next((each for each in self.columns if each.flag == "heading"), None), self.columns[0]
        sure_item = self.item and (self.item is first or (self.item.rank_as("item") or 0) < WEAK_ITEM - 1)
        if named or sure_item or first.flag or not self.headed or not self.body or filled_cells(self.body[0]) != 1:
            return named
        pairs = pairwise(self.body)
        alone = [row for row, below in pairs if filled_cells(row) == 1 and filled_cells(below) > 2]
        among_lines = len(first.texts) > 2 * len(alone) > 2 and first.holds == "text"
        return first if among_lines and all(text_of(row[0]) for row in alone) else None

    @cached_property
    def free(self) -> list[TableColumn]:
        """The columns that may yet be given a role."""
        others = (each for each in self.columns if each is not self.item and each.flag not in ("ignore", UNUSED))
        return [each for each in others if not self._counts_rows(each)]

    @cached_property
    def quantities(self) -> list[TableColumn]:
        """The columns that are most surely headed as the quantity. Money is, only where nothing else could be."""
        for role in {"in_stock": ("in_stock", "stockout"), "forecast": ("forecast",)}.get(self.reading.measure, ()):
            if found := surest(role, self.columns):
                return found
        named = [each for each in self.columns if each.rank_as("quantity") is not None]
        return surest("quantity", [each for each in named if each.flag or not each.money] or named)

    def is_calendar(self, column: TableColumn, dates: TableColumn, by_cells: bool = False) -> bool:
        """Whether a column only says again, as a year or a weekday, what the dates say."""
        if not by_cells and (is_headed("calendar", column.header) or column.rank_as("date") is not None):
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

    def is_measure(self, column: TableColumn) -> bool:
        """Whether a header is one that stands beside demand, such as Price, Customer or Forecast."""
        usual = is_beside_demand(column.header) or any(is_headed(role, column.header) for role in _BESIDE)
        return column.flag not in ("period", "series") and (bool(column.flag) or usual)

    def _counts_rows(self, column: TableColumn) -> bool:
        """Whether a column with no header just numbers the rows, as pandas and R write one."""
        if column.index or not is_blank(column.header):
            return False
        # Before numbers alone, such a column holds the items' codes.
        named = any(surest(role, self.columns) for role in ("item", "date", "quantity"))
        return named and "".join(text_of(cell) or "?" for cell in column.cells[:3]) in ("01", "12", "012", "123")

    def _join_second_header(self, below: Row) -> bool:
        """Periods may stand over a second header, such as Qty and Value under each month."""
        reading, above = self.reading, self.header + [""] * (self.sheet.width - len(self.header))
        periods = period_columns(above, reading)
        if len(periods) < 2 or any(map(is_number, below)):
            return False
        repeats = (
            filled_cells(below[periods[0] :]) >= 2 * len(periods)
            and len(set(below[periods[0] :])) <= 1 + periods[1] - periods[0]
        )
        if not (repeats or columns_for("item", below, reading) or columns_for("quantity", below, reading)):
            return False
        header = [top if is_blank(below[at]) or at in periods else below[at] for at, top in enumerate(above)]
        for first, end in zip(periods, [*periods[1:], 2 * periods[-1] - periods[-2]], strict=True):
            chosen = columns_for(reading.measure, below[first:end], reading) or columns_for(
                "quantity", below[first:end], reading
            )
            if len(chosen) != 1 and filled_cells(below[first:end]) > 1:
                names = listed(map(text_of, below[first:end]))
                cause = f"each period has the columns {names}; for the demand, {reading.how_to_name('quantity')}"
                raise self.sheet.fault(cause, self.start + 1)
            if chosen:
                self.chosen = columns_under([below[first + chosen[0]]], [], 1, reading)
                self.chosen[0].role, self.chosen[0].index = "quantity", first + chosen[0]
                if chosen[0]:
                    header[first], header[first + chosen[0]] = below[first], header[first]
        self.header = header
        return True


@dataclass
class Proposal:
    """A way to read the table. `unsettled` has each role that no column or several may fill, with those that may."""

    shape: Literal["long", "wide", "tall"]
    item: TableColumn | None
    columns: list[TableColumn]
    date: list[TableColumn] = field(default_factory=list)
    marked: bool = True
    # Whether each line is one unit, with no column of quantities.
    by_unit: bool = False
    unsettled: dict[str, list[TableColumn]] = field(default_factory=dict)

    def settle(self, role: str, rivals: list[TableColumn]) -> list[TableColumn]:
        """The one column that may fill the role, or none."""
        if len(rivals) != 1:
            self.unsettled[role] = rivals
        return rivals if len(rivals) == 1 else []


def proposals(sample: Sample) -> Iterator[Proposal]:
    if not sample.headed and not any(each.flag for each in sample.columns):
        yield from _bare(sample)
        return
    dates, rivals = _dates(sample)
    if dates:
        yield _long(sample, dates, rivals)
        if sample.item is None and sample.headed and not rivals:
            yield _tall(sample, dates)
    yield _wide(sample)


def _dates(sample: Sample) -> tuple[list[TableColumn], list[TableColumn]]:
    """The date's column after those of its year and month; and the rivals, if several have dates and no usual name."""
    periods = set(sample.periods)
    free = [each for each in sample.free if each not in periods or each.holds == "dates"]
    if len(parts := [each for each in free if each.flag == "date"]) > 1:
        # A year, a month and a day, in that order.
        return sorted(
            parts, key=lambda each: (min(each.numbers, default=0) < 1900, not is_headed("month", each.header))
        ), []
    ranks = {each: rank for each in free if (rank := each.rank_as("date")) is not None}
    ranked = sorted(ranks, key=ranks.__getitem__)
    named = [each for each in ranked if each.flag or mostly(each.cells, lambda cell: any_stamp(cell) or label(cell))]
    unnamed = [each for each in free if each.holds == "dates" and not each.flag and each not in ranks]
    if named and unnamed and not named[0].flag:
        if not mostly(named[0].cells, any_stamp) and len(unnamed) == 1 and not unnamed[0].steady:
            # A week's number says less than a date.
            named = []
        elif ranks[named[0]] == LEAST_SURE_DATE:
            return named[:1], [named[0], *unnamed]
    found = named or [each for each in free if each.holds == "dates" and not each.flag]
    found = found or [each for each in free if each not in sample.quantities and are_serials(each.cells, least=5)]
    years, months = (_headed(role, sample) for role in ("year", "month"))
    if not found:
        return ranked[:1] or years, []
    # Days say all that a column of their months or weeks does.
    days = [
        each for each in found if mostly(each.cells, lambda cell: (stamp := any_stamp(cell)) and stamp.grain == "day")
    ]
    if not named and len(rivals := days or found) > 1:
        return rivals[:1], rivals
    if (flagged := [each for each in found if each.flag and each not in years]) or not named:
        found = flagged or days or found
    if mostly(found[0].cells, any_stamp):
        return found[:1], []
    by_day = months != found[:1] and found[0].name.lower() in ("day", "tag")
    return [*(year for year in years if year is not found[0]), *(months if by_day else []), found[0]], []


def _headed(role: str, sample: Sample) -> list[TableColumn]:
    return [each for each in sample.columns if each.flag in ("", "date") and is_headed(role, each.header)][:1]


def _beside_dates(sample: Sample, dates: list[TableColumn]) -> list[TableColumn]:
    """The columns that hold something that the dates do not."""
    rest = (
        each for each in sample.free if each not in dates and each not in sample.quantities and each.holds != "dates"
    )
    return [each for each in rest if each.flag == "series" or not sample.is_calendar(each, dates[-1])]


def _long(sample: Sample, dates: list[TableColumn], rivals: list[TableColumn]) -> Proposal:
    found = Proposal("long", sample.item, [], dates, unsettled={"date": rivals} if rivals else {})
    rest = [each for each in _beside_dates(sample, dates) if each.texts and not sample.is_measure(each)]
    rest = [each for each in rest if not is_blank(each.header) or sample.item is None]
    found.by_unit = _is_by_unit(sample, dates, rest)
    if not found.by_unit:
        found.columns = found.settle(
            "quantity", sample.quantities or [each for each in rest if each.holds == "numbers"]
        )
    # What has decimals is no code, and what is mostly blank is a remark, unless it heads the lines below it.
    codes = [each for each in rest if each not in found.columns and not each.fractions]
    codes = [each for each in codes if not is_headed("kind", each.header) and not each.flags]
    codes = [each for each in codes if 4 * len(each.texts) > len(each.cells) or text_of(each.cells[0])]
    if sample.item is None and codes:
        found.item = next(iter(found.settle("item", codes)), None)
    return found


def _is_by_unit(sample: Sample, dates: list[TableColumn], unexplained: list[TableColumn]) -> bool:
    """Whether each line is one unit: the user says so, or items recur and no column but a document's has numbers."""
    reading = sample.reading
    if reading.shape == "units" or (reading.columns.get("1") == "quantity" and not sample.quantities):
        return True
    if sample.quantities or sample.periods or reading.measure != "quantity" or not sample.item or sample.item.distinct:
        return False
    figures = (each for each in _beside_dates(sample, dates) if each.holds == "numbers" and each.texts)
    documents = (each.one_length and not each.fractions and not is_headed("measure", each.header) for each in figures)
    return all(documents) and all(each.holds != "numbers" for each in unexplained)


def _tall(sample: Sample, dates: list[TableColumn]) -> Proposal:
    rest = [each for each in _beside_dates(sample, dates) if each.holds == "numbers" and not is_blank(each.header)]
    items = [each for each in rest if not is_total(each.name) and each.flag in ("", "series")]
    # A product may be called Stock cubes or Value pack, but one headed just Price is none.
    named = [each for each in items if not sample.is_measure(each)]
    return Proposal(
        "tall", None, [each for each in items if each.flag or (named and not is_headed("measure", each.header))], dates
    )


def _wide(sample: Sample) -> Proposal:
    periods, marked = sample.periods, len(sample.periods) > 1
    taken = set(periods)
    rest = [each for each in sample.free if each not in taken and each.texts and not sample.is_measure(each)]
    found = Proposal("wide", sample.item, periods, marked=marked)
    if sample.item is None:
        found.item = _item_of_rows(found, rest)
    if not marked:
        headed = [each for each in rest if not sample.headed or not is_blank(each.header)]
        unmarked = [each for each in headed if each is not found.item and each.holds == "numbers"]
        found.columns = sorted(
            {*periods, *unmarked, *(() if found.item else sample.quantities)}, key=lambda each: each.index
        )
    elif not any_stamp(periods[0].header):
        found.date = _headed("year", sample)
        found.date = [each for each in sample.columns if each.flag == "date" and each.holds == "numbers"] or found.date
    if found.item is None and not (found.columns and (sample.reading.in_formula or filled_cells(sample.header) == 1)):
        found.settle("item", [])
    elif found.item is None and not marked:
        found.shape = "tall"
    return found


def _item_of_rows(found: Proposal, rest: list[TableColumn]) -> TableColumn | None:
    """With no usual header: the first text if it tells the rows apart, or else the only column that is like codes."""
    first = found.columns[0].index if found.columns else 0
    texts = [each for each in rest if each.holds == "text"]
    codes = [
        each
        for each in rest
        if each.holds == "numbers" and not each.fractions and not is_headed("calendar", each.header)
    ]
    codes = [each for each in codes if found.marked and (each.index < first or each.one_length)]
    rivals = sorted([*texts, *codes], key=lambda each: each.index)
    rivals = [each for each in rivals if not is_headed("kind", each.header)] or rivals
    item = next(
        iter([each for each in rivals if each in texts] or [each for each in rivals if each.index < first]), None
    )
    if item is None:
        return next((each for each in rest if each.holds == "dates"), None)
    # Numbers after the periods are rivals only if the item does not tell the rows apart.
    before = rivals[: rivals.index(item) + 1] if item in texts else [each for each in rivals if each.index < first]
    if rivals == [item] or (all(each.distinct for each in before) and (item in texts or before == [item])):
        return item
    coded = [each for each in rivals if mostly(each.texts, _is_code) and (each.one_length or each in texts)]
    if len(coded) == 1 and not coded[0].steady and (coded[0] is item or (coded[0] is rivals[0] and coded[0].distinct)):
        return coded[0]
    found.settle("item", rivals)
    return item


def _is_code(text: object) -> bool:
    """A101 and 4711 are like codes, but neither North nor 35 is."""
    return bool(re.fullmatch(r"\d{4,}|0\d+|(?=.*\d).*[^\d.,].*", str(text)))


def _bare(sample: Sample) -> Iterator[Proposal]:
    """A table with no header at all."""
    filled = [each for each in sample.columns if each.texts]
    dates, texts, numbers = ([each for each in filled if each.holds == kind] for kind in ("dates", "text", "numbers"))
    serials = [each for each in numbers if mostly(each.cells, _is_serial)]
    # Demand may be as large as a date, but then all of it is.
    small = [each for each in numbers if max(each.numbers, default=0) < 5000]
    lone = len(sample.body) > 3 and len(serials) == 1 and len(filled) in (2 + len(texts), 3)
    if not dates and (lone or (small and len(serials) <= 2 and len(sample.body) > 2 and len(filled) < 8)):
        dates = [each for each in serials if are_serials(each.cells)] if len(serials) > 1 else serials
        dates = dates if len(dates) == 1 else serials
    if dates:
        found = Proposal("long", None, [], dates[:1])
        rest = [each for each in filled if each not in dates or len(dates) > 1]
        figures = [each for each in rest if each.holds == "numbers" and each not in dates]
        found.settle("date", dates)
        found.columns = found.settle("quantity", figures[-1:] if len(filled) <= 3 else figures)
        if codes := [each for each in rest if each not in found.columns and each.holds != "dates"]:
            found.item = next(iter(found.settle("item", codes)), None)
        yield found
    elif len(texts) == 1 and len(filled) == 2 and _are_periods(texts[0].cells):
        yield Proposal("tall", None, numbers, texts)
    elif len(filled) == 1 and numbers and (sample.reading.in_formula or len(sample.body) > 1):
        yield Proposal("tall", None, numbers, marked=False)
    elif numbers:
        first = max((each.index + 1 for each in texts if each.index < numbers[0].index), default=0)
        if first or sample.reading.in_formula:
            yield Proposal("wide", texts[0] if first else None, sample.columns[first:], marked=False)


def _are_periods(cells: Row) -> bool:
    """Whether cells are labels such as Jan, Feb or Week 1, Week 2."""
    family = largest_family(dict(enumerate(cells)))
    return len(family) == filled_cells(cells) > 1 and bool(period_named(next(iter(family.values())).family))


def are_serials(cells: Row, least: int = 3) -> bool:
    """Whether numbers are a spreadsheet's dates a week or a month apart, which neither demand nor codes are."""
    cells = [cell for cell in cells if not is_blank(cell)]
    if not all(map(_is_serial, cells)):
        return False
    days = np.unique([int(text_of(cell)[:5]) for cell in cells])
    return len(days) >= least and bool(rhythm(days))


def _is_serial(cell: object) -> bool:
    """Whether a number is a spreadsheet's date from 2000 to 2040."""
    number = read_number(text := text_of(cell))
    return number is not None and 36526 <= number.value <= 51136 and text[:5].isdigit()


def _names_day_or_month(text: str) -> bool:
    return bool(_WEEKDAY.fullmatch(squeezed(text))) or (
        squeezed(text) in MONTHS and text.isalpha() and not text.isupper()
    )


def _pairs_off(pairs: list[tuple[int, str]]) -> bool:
    """Whether each weekday or month has one name, and each name one of them, on more than a few days."""
    distinct = set(pairs)
    return 1 < len(distinct) == len(dict(distinct)) == len({text for _, text in distinct}) <= len(pairs) / 2
