"""A list melted by its mapping: a line for each row and vendor, with a clean value for each role."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import chain
from math import isclose
from typing import Any, NamedTuple

from twosup_xl.model.errors import InputError, OutOfRange, WrongType
from twosup_xl.model.inputs import INPUTS, When
from twosup_xl.model.records import Key, Period, Problem
from twosup_xl.reading.amounts import DASHES, FLAGS, NOTHING, DecimalMark
from twosup_xl.reading.choices import MOST_ITEMS, MOST_LIST_LINES, Reading
from twosup_xl.reading.codes import code_warning, is_remark, is_total, item_code, mentions_total, without_total
from twosup_xl.reading.dates import is_no_date, read_dates, span_of, stamp
from twosup_xl.reading.filters import Filter
from twosup_xl.reading.headers import TEXTS, time_unit
from twosup_xl.reading.history.periods import DAYS_IN
from twosup_xl.reading.lists.list_roles import ADDED, MONEY
from twosup_xl.reading.mapping import Column, TableMapping
from twosup_xl.reading.numbers import currency, currency_code, read_number
from twosup_xl.reading.sheet import Row, Severity, Sheet, filled_cells, overflow, shown, text_of
from twosup_xl.reading.tally import EMPTY, REMARKS, TOTALS
from twosup_xl.reading.units import TimeUnits, split_unit
from twosup_xl.reading.values import cell_error, is_blank, parse_with_note
from twosup_xl.reading.vocabulary import says

# For these "n/a" hides a number that is needed. For the other inputs it says that the term does not apply.
_NEEDED = {"target", "mean", "sd", "cv", "review", "lead", "price1", "price2", "order_cost1", "order_cost2"}
_NEEDED |= {"holding", "holding_rate"}
_DATES = ("expiry", "due_date", "valid_from", "valid_to", "date")
_NAMES = ("location", "lot", "status", "reference", "unit", "stock_unit", *TEXTS)
# The input whose form and range a role's cells have. A position is any number.
_READ_AS = {"price": "price2", "pack": "pack2", "order_cost": "order_cost2", "closed": "closed2", "surcharge": "price2"}
_READ_AS |= dict.fromkeys(
    ("on_order", "reserved", "available", "blocked", "ordered", "received", "discount"), "position"
)
_READ_AS |= dict.fromkeys(("price_per", "factor", "tier", "duty"), "pack2")
# An order's head may stand only on its first line.
_OF_AN_ORDER = ("reference", "supplier", "status", "excluded", "due_date")


class Line(NamedTuple):
    """`values` are by role, and blank cells have none. `units` are those that its cells state themselves."""

    row: int
    key: Key
    values: dict[str, Any]
    units: dict[str, str]
    problems: list[Problem]
    # All of the row's cells, hashed, which tells a line that is repeated from an equal one.
    cells: int


@dataclass
class Listing:
    """A list's lines, and what became of its rows. `left_out` are the items that where has dropped."""

    sheet: Sheet
    mapping: TableMapping
    reading: Reading
    lines: list[Line] = field(default_factory=list)
    counts: Counter[str] = field(default_factory=Counter)
    total: int = 0
    rules: list[str] = field(default_factory=list)
    notes: list[Problem] = field(default_factory=list)
    left_out: set[Key] = field(default_factory=set)
    picking: set[int] = field(default_factory=set)

    def say(self, severity: Severity, cause: str, line: Line, role: str = "") -> None:
        line.problems.append(self.sheet.problem(severity, cause, line.row, self.mapping.name(role), line.key))

    def note(self, cause: str, row: int | None = None) -> None:
        if len(self.notes) < 100:
            self.notes.append(self.sheet.problem("note", cause, row))


class _Row(NamedTuple):
    number: int
    code: str
    cells: Row
    slipped: str


def melt_list(sheet: Sheet, mapping: TableMapping, reading: Reading, period: Period | None) -> Listing:
    """`period` is the history's, if there is one."""
    listing = Listing(sheet, mapping, reading, counts=Counter({REMARKS: mapping.start}))
    for note in (*sheet.notes, *mapping.notes):
        listing.note(note)
    rows = _item_rows(listing)
    columns = [each for each in mapping.columns if each.role not in ("", "ignore", "item", "period")]
    columns.sort(key=lambda each: each.rank)
    mark, days = _decimal_mark(columns, rows, listing), _days(columns, rows, listing)
    parsed = {each: _ParsedCells(each, mark, days, reading, _periods_ahead(each, period, reading)) for each in columns}
    tiers = [each for each in mapping.all("price") if len(mapping.all("price")) > 1]
    prices: Sequence[Column | None] = [*tiers] if tiers else [None]
    for price in prices:
        own = [
            each
            for each in columns
            if each is price or (each not in tiers and (not price or each.vendor in ("", price.vendor)))
        ]
        listing.lines += _lines(rows, [parsed[each] for each in own], price, listing, period)
    if tiers:
        listing.lines.sort(key=lambda line: line.row)
    return listing


def _item_rows(listing: Listing) -> list[_Row]:
    """The rows that hold an item and that where keeps. The others are counted."""
    sheet, mapping, counts = listing.sheet, listing.mapping, listing.counts
    where, item = Filter(sheet, mapping.header, listing.reading), mapping.first("item")
    site = mapping.first("location") if listing.reading.by_location else None
    terms = [
        each.index for each in mapping.columns if each.role not in ("", "ignore", "item", "period", "location", *TEXTS)
    ]
    rows: list[_Row] = []
    codes: set[str] = set()
    apart, number, width, label = False, mapping.start, sheet.width, "items" if mapping.kind == "items" else "lines"
    for number, cells in enumerate(chain.from_iterable(sheet.chunks(mapping.start)), mapping.start + 1):
        full = cells if len(cells) >= width else cells + [""] * (width - len(cells))
        code = item_code(full[item.index]) if item else f"row {number}"
        kind, filled = label, len(full) - full.count("")
        if filled < 2 or not code or not item or mentions_total(code) or is_total(code) or cells == mapping.header:
            first = next(filter(None, map(text_of, cells)), "")
            remark = filled_cells(cells) == 1 and is_remark(first, apart) and (apart or terms)
            name = code if item and code else first
            if not first:
                kind = EMPTY
            elif cells == mapping.header or remark or (not code and all(is_blank(full[at]) for at in terms)):
                kind = REMARKS
            elif is_total(name) or (
                mentions_total(name)
                and (
                    without_total(name) in codes
                    or _lacks_terms(full, rows, terms)
                    or (not code and mapping.kind != "items")
                )
            ):
                kind = TOTALS
                _drop_heading(rows, without_total(name), terms, counts, label)
            if kind in (REMARKS, TOTALS):
                listing.note(f"the row {first[:40]!r} is no item, and is left out", number)
        if kind == label and where.apply([cells])[0]:
            rows.append(
                _Row(
                    number,
                    code,
                    full,
                    overflow(sheet, mapping.header, cells) if len(cells) > len(mapping.header) else "",
                )
            )
            codes.add(code)
            if len(codes) > MOST_ITEMS or len(rows) > MOST_LIST_LINES:
                raise sheet.too_large(
                    f"{MOST_ITEMS:,} items" if len(codes) > MOST_ITEMS else f"{MOST_LIST_LINES:,} lines"
                )
        elif kind == label:
            kind = EMPTY
            listing.left_out.add((code, item_code(full[site.index]) if site else ""))
        counts[kind] += 1
        apart = kind == EMPTY or (apart and kind == REMARKS)
    if len(rows) > 1 and not rows[-1].code and _sums_up(rows, terms):
        listing.note("the row is taken as a total, and left out", rows.pop().number)
        counts.update({label: -1, TOTALS: 1})
    for note in where.settle(counts):
        listing.note(note)
    listing.total, listing.picking = number, where.columns
    return rows


def _drop_heading(rows: list[_Row], name: str, terms: list[int], counts: Counter[str], label: str) -> None:
    """A row Bolts with no figures, above other items and a row Total Bolts, is their heading."""
    for back, row in enumerate(reversed(rows[-5000:]), 1):
        if row.code == name:
            if back > 1 and rows[-1].code and all(is_blank(row.cells[at]) for at in terms):
                del rows[-back]
                counts.update({label: -1, REMARKS: 1})
            return


def _sums_up(rows: list[_Row], terms: list[int]) -> bool:
    """Whether each term that the last row has is the sum of those above."""
    *above, last = rows

    def value(cell: object) -> float:
        return number.value if (number := read_number(text_of(cell))) else 0

    sums = (
        (value(last.cells[at]), sum(value(row.cells[at]) for row in above))
        for at in terms
        if not is_blank(last.cells[at])
    )
    return len(above) > 1 and all(own and isclose(own, total, rel_tol=1e-3) for own, total in sums)


def _lacks_terms(cells: Row, above: list[_Row], terms: list[int]) -> bool:
    """Whether a row leaves out a third of what the item above it has, as a subtotal does."""
    return (
        bool(above)
        and 3 * filled_cells(cells[at] for at in terms) <= 2 * filled_cells(above[-1].cells[at] for at in terms) > 0
    )


def _decimal_mark(columns: list[Column], rows: list[_Row], listing: Listing) -> str:
    mark = DecimalMark(listing.sheet, listing.reading)
    for column in columns:
        name = _READ_AS.get(column.role, column.role)
        if name in INPUTS and INPUTS[name].kind not in ("breaks", "text", "date", "spans"):
            for cell in dict.fromkeys(row.cells[column.index] for row in rows):
                if isinstance(cell, str):
                    mark.see(str(split_unit(name, cell)[0]))
    found, notes = mark.decide(
        cell for each in listing.mapping.columns if not each.role and each.holds == "numbers" for cell in each.cells
    )
    for note in notes:
        listing.note(note)
    return found


def _days(columns: list[Column], rows: list[_Row], listing: Listing) -> dict[object, date]:
    """The day of each cell that names one. All columns of dates decide together whether day or month comes first."""
    dated = [each.index for each in columns if each.role in (*_DATES, "start")]
    if not dated:
        return {}
    others = (
        cell for each in listing.mapping.columns if not each.role and each.holds == "dates" for cell in each.cells
    )
    cells = dict.fromkeys(chain((row.cells[at] for at in dated for row in rows), others))
    named = [cell for cell in cells if (found := stamp(cell)) and found.grain == "day"]
    dates = read_dates(named, listing.sheet, listing.reading)
    listing.rules += dates.rules
    return {cell: date.fromordinal(day) for cell, day in zip(named, dates.days, strict=True) if day}


def _periods_ahead(column: Column, period: Period | None, reading: Reading) -> When | None:
    """When the quantities of a column such as In transit W+2 arrive."""
    if not (ahead := re.search(r"\bin (\d+) (\w+)", column.unit)) or column.role != "on_order":
        return None
    unit, own = time_unit(ahead[2]), period or reading.period
    return round(int(ahead[1]) * DAYS_IN[unit] / DAYS_IN[own]) if unit in DAYS_IN and own else int(ahead[1])


def _lines(
    rows: list[_Row], parsers: list["_ParsedCells"], price: Column | None, listing: Listing, period: Period | None
) -> Iterator[Line]:
    sheet, mapping, reading = listing.sheet, listing.mapping, listing.reading
    units = TimeUnits({each.column.role: time_unit(each.column.unit) for each in parsers}, period, reading)
    named = {each.role: each.column.name for each in reversed(parsers)}
    own = {"supplier": price.vendor} if price and price.vendor else {}
    tier = {"tier": float(least[1])} if price and (least := re.search(r"from (\d+)", price.unit)) else {}
    grouped = mapping.kind in ("stock", "prices") and mapping.all("lot", "location", "supplier", "tier")
    by_order, above = bool(mapping.all("reference")), Line(0, ("", ""), {}, {}, [], 0)
    for row in rows:
        values: dict[str, Any] = {**own, **tier}
        typed: dict[str, str] = {}
        found: list[tuple[Severity, str, str]] = [("error", row.slipped, "")] if row.slipped else []
        for parser in parsers:
            value, note, unit = parser[row.cells[parser.index]]
            if note:
                found.append((*note, parser.column.name))
            if value is not None:
                role = parser.role
                values[role] = values[role] + value if parser.adds and role in values else values.get(role, value)
                if unit:
                    typed[role] = unit
        if by_order and "reference" not in values and "reference" in above.values:
            values = {role: above.values[role] for role in _OF_AN_ORDER if role in above.values} | values
        code = row.code or (above.key[0] if grouped and values.keys() & {"lot", "location", "supplier", "tier"} else "")
        key = code, values.get("location", "") if reading.by_location else ""
        if warning := code_warning(code):
            found.append(("warning", warning, mapping.name("item")))
        found += [(severity, cause, named.get(name, name)) for severity, cause, name in units.convert(values, typed)]
        # A supplier overseas may well take that long.
        for name, cause in () if reading.exact else units.unusual(values, typed):
            flag = reading.flag("column", f"{name} in days={named[name]}")
            found.append(
                (
                    "warning",
                    f'{cause}; say its unit in the header, as in "{named[name]} (days)", or with {flag}',
                    named[name],
                )
            )
        problems = [sheet.problem(severity, cause, row.number, column, key) for severity, cause, column in found]
        yield (above := Line(row.number, key, values, typed, problems, hash(tuple(row.cells))))
    listing.rules += units.rules


class _ParsedCells(dict[Any, tuple[Any, tuple[Severity, str] | None, str]]):
    """One column's cells as values, each with what is to be said of it and its own unit. Most repeat, so they are kept."""

    def __init__(
        self, column: Column, mark: str, days: dict[object, date], reading: Reading, ahead: When | None
    ) -> None:
        self.column, self.index, self._mark, self._days, self._reading, self._ahead = (
            column,
            column.index,
            mark,
            days,
            reading,
            ahead,
        )
        # Numbered terms, such as Duty 1, go with that supplier's price.
        self.role = "arrivals" if ahead is not None else column.role + column.vendor * (column.vendor in ("1", "2"))
        self._name = _READ_AS.get(column.role, column.role)
        self.adds = self.role in (*ADDED, "arrivals", "lot", "status", "excluded")

    def __missing__(self, cell: Any) -> tuple[Any, tuple[Severity, str] | None, str]:
        role = self.column.role
        said: tuple[Severity, str] | None
        bare, unit = split_unit(self._name, cell)
        try:
            value, note = (
                (self._day(cell), "")
                if role in _DATES
                else self._value(self._days.get(bare, bare) if role == "start" else bare)
            )
            said = ("note", note) if note else None
        except InputError as error:
            # A line whose date is unclear still counts.
            severity: Severity = "warning" if role in ("due_date", "expiry", "date") else "error"
            value, said = None, (severity, error.message.replace(self._name, role, 1))
        if self._ahead is not None and value is not None:
            value = ((self._ahead, value),)
        parsed = value, said, currency(cell) if role in MONEY and not unit else unit
        if len(self) < 10_000:
            self[cell] = parsed
        return parsed

    def _day(self, cell: Any) -> When | None:
        text, role, today = text_of(cell), self.column.role, self._reading.today
        if not text or is_no_date(cell) or text.lower() in NOTHING:
            return None
        found = stamp(cell, weeks=role == "due_date" and "week" in self.column.unit)
        if cell in self._days:
            return self._days[cell]
        # Mar 16 may be a day, but 03/27 under an expiry date is a month.
        if found and found.grain != "day" and (role != "due_date" or re.search(r"\d{4}", text)):
            return (
                span_of(found.days[0], found.grain)[role not in ("valid_from", "date")]
                if found.grain != "week" or role != "due_date"
                else date.fromordinal(found.days[0])
            )
        if role == "due_date" and (count := re.fullmatch(r"([kc]?w ?)?(\d{1,3})", text.lower())):
            if not count[1] and "week" not in self.column.unit:
                return int(count[2])
            weeks = (stamp(f"{today.year + step}-W{count[2]}") for step in (-1, 0, 1))
            if days := [week.days[0] for week in weeks if week]:
                return date.fromordinal(min(days, key=lambda day: abs(day - today.toordinal())))
        left = "so the line counts as undated" if role in ("due_date", "expiry", "date") else "write it as 2027-01-04"
        raise WrongType(role, f"{shown(cell)} is no date; {left}".replace("; so", ", so"))

    def _value(self, cell: Any) -> tuple[Any, str]:
        role, name = self.column.role, self._name
        text = cell.strip().lower() if isinstance(cell, str) else None
        if role in _NAMES:
            word = item_code(cell) if role != "description" else text_of(cell)
            return ((word,) if role in ("lot", "status") else word) if word else None, ""
        if role == "excluded":
            return FLAGS.get(text_of(cell).casefold(), text_of(cell)) not in ("", "0", *NOTHING) or None, ""
        if (role, text) == ("group", "none"):
            return text, ""
        if (
            (INPUTS[name].kind == "text" and cell_error(cell))
            or text in ("", "null")
            or (text in NOTHING and role not in _NEEDED)
        ):
            return None, ""
        if role == "currency":
            return currency_code(text_of(cell)), ""
        if role == "holding" and text and "%" in text:
            raise WrongType("holding", f"holding is {text}, but it is money; head a yearly share holding_rate")
        if text and (
            (currency(text) and text.strip("€$£ ") in DASHES)
            or (role in ADDED and text[0].isalpha() and says("no_stock", text))
        ):
            cell = 0  # An accounting format, or a shop's words.
        value, note = parse_with_note(name, cell, self._mark, self._reading.dates)
        if role in ("duty", "discount"):
            return abs(value) / (100 if "%" not in (text or "") and self._in_percent else 1), ""  # type: ignore[arg-type]
        if (
            role in ("holding_rate", "cv", "supply_cv")
            and isinstance(value, float)
            and value > 1
            and "%" not in (text or "")
        ):
            if "%" in self.column.unit:
                return value / 100, f"{role} {value:g} is taken as {value:g}%"
            if role == "holding_rate":
                raise OutOfRange(role, f"holding_rate is {value:g}; write {value:g}% or {100 * value:g}% as text")
        return value, note

    @property
    def _in_percent(self) -> bool:
        """A sheet keeps 6% as 0.06, so a column is in percent only if some figure reaches 1."""
        return "share" not in self.column.unit and max(map(abs, self.column.numbers), default=1) >= 1
