"""A list melted by its mapping: a line for each row and vendor, with a clean value for each role."""

import re
from collections import Counter
from collections.abc import Iterator
from datetime import date, timedelta
from itertools import chain, islice
from math import isclose
from operator import attrgetter, itemgetter
from typing import Any, NamedTuple

from twosup_xl.model.errors import InputError, OutOfRange, WrongType
from twosup_xl.model.inputs import INPUTS, When
from twosup_xl.model.records import Key, Period, Problem
from twosup_xl.reading.amounts import DASHES, FLAGS, NOTHING, DecimalMark
from twosup_xl.reading.choices import MOST_ITEMS, MOST_LIST_LINES, Reading
from twosup_xl.reading.codes import code_warning, is_remark, is_total, item_code, mentions_total, without_total
from twosup_xl.reading.dates import is_no_date, read_dates, span_of, stamp
from twosup_xl.reading.findings import Findings
from twosup_xl.reading.headers import TEXTS, time_unit
from twosup_xl.reading.history.periods import DAYS_IN
from twosup_xl.reading.lists.column_units import MONEY, number_after
from twosup_xl.reading.lists.list_roles import ADDED
from twosup_xl.reading.mapping import TableColumn, TableMapping
from twosup_xl.reading.numbers import currency, currency_code, read_number, split_count
from twosup_xl.reading.sheet import Row, Severity, Sheet, filled_cells, overflow, shown, text_of
from twosup_xl.reading.tally import EMPTY, REMARKS, TOTALS
from twosup_xl.reading.units import TIMED, WORKING_DAY, TimeUnits, split_unit
from twosup_xl.reading.values import cell_error, is_blank, parse_with_note
from twosup_xl.reading.vocabulary import says

# For these "n/a" hides a number that is needed. For the other inputs it says that the term does not apply.
_NEEDED = {"target", "mean", "sd", "cv", "review", "lead", "price1", "price2", "order_cost1", "order_cost2"}
_NEEDED |= {"holding", "holding_rate"}
_DATES = ("expiry", "due_date", "valid_from", "valid_to", "date")
_COUNTS = {"on_hand", "reserved", "available", "blocked", "on_order", "ordered", "received"}
_UNDATED = ("due_date", "expiry", "date")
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
    """`values` are by role, and blank cells have none. `units` are those that its cells state, and those of money."""

    row: int
    key: Key
    values: dict[str, Any]
    units: dict[str, str]
    problems: list[Problem]
    # All of the row's cells, hashed, which tells a line that is repeated from an equal one.
    cells: int


class Listing(Findings):
    """A list's lines, and what became of its rows. `left_out` are the items that where has dropped."""

    def __init__(self, sheet: Sheet, mapping: TableMapping, reading: Reading) -> None:
        super().__init__(sheet, mapping, reading)
        self.lines: list[Line] = []
        self.left_out: set[Key] = set()
        self.headers = {each.role: each.name for each in reversed(mapping.columns) if each.role}

    def say(self, severity: Severity, cause: str, line: Line, role: str = "") -> None:
        line.problems.append(self.sheet.problem(severity, cause, line.row, self.headers.get(role, ""), line.key))


class _Row(NamedTuple):
    number: int
    code: str
    cells: Row
    slipped: str


def melt_list(sheet: Sheet, mapping: TableMapping, reading: Reading, period: Period | None) -> Listing:
    """`period` is the history's, if there is one."""
    listing = Listing(sheet, mapping, reading)
    rows = _item_rows(listing)
    columns = [each for each in mapping.columns if each.role not in ("", "ignore", "item", "period")]
    columns.sort(key=lambda each: each.rank if each.role == "due_date" else 0)
    mark, days = _decimal_mark(columns, rows, listing), _days(columns, rows, listing)
    parsed = [_ParsedCells(each, mark, days, reading, period) for each in columns]
    if len(prices := mapping.all("price")) < 2:
        listing.lines += _lines(rows, parsed, listing, period)
    # Where vendors or tiers stand side by side, a row has a line for each.
    for price in prices if len(prices) > 1 else ():
        own = [
            each
            for each in parsed
            if each.column is price or (each.column not in prices and each.column.vendor in ("", price.vendor))
        ]
        listing.lines += _lines(rows, own, listing, period)
    listing.lines.sort(key=itemgetter(0))
    return listing


def _item_rows(listing: Listing) -> list[_Row]:
    """The rows that hold an item and that where keeps. The others are counted."""
    sheet, mapping, counts, where = listing.sheet, listing.mapping, listing.counts, listing.filter
    item, site = mapping.first("item"), mapping.first("location") if listing.reading.by_location else None
    terms = [
        each.index for each in mapping.columns if each.role not in ("", "ignore", "item", "period", "location", *TEXTS)
    ]
    rows, codes, used = list[_Row](), set[str](), "items" if mapping.kind == "items" else "lines"
    apart, number, width, header = False, mapping.start, sheet.width, mapping.header
    for number, cells in enumerate(chain.from_iterable(sheet.chunks(mapping.start)), mapping.start + 1):
        full = cells if len(cells) >= width else cells + [""] * (width - len(cells))
        code, kind = item_code(full[item.index]) if item else "", used
        # A code that ends in a digit and has no space is no total, and most are such.
        worded = not code[-1:].isdigit() or " " in code
        if (
            (worded and (not code or mentions_total(code) or is_total(code)))
            or full.count("") + 2 > len(full)
            or cells == header
        ):
            name = code or next(filter(None, map(text_of, cells)), "")
            remark = filled_cells(cells) == 1 and is_remark(name, apart) and (apart or terms)
            subtotal = without_total(name) in codes or _lacks_terms(full, rows, terms) or (not code and used == "lines")
            if not name:
                kind = EMPTY
            elif cells == header or remark or (item and not code and all(is_blank(full[at]) for at in terms)):
                kind = REMARKS
            elif is_total(name) or (mentions_total(name) and subtotal):
                kind = TOTALS
                _drop_heading(rows, without_total(name), terms, counts, used)
            if kind in (REMARKS, TOTALS) and len(listing.problems) < 100:
                listing.add("note", f"the row {name[:40]!r} is no item, and is left out", number)
        if kind == used and (not where.columns or where.apply([cells])[0]):
            slipped = overflow(sheet, header, cells) if len(cells) > len(header) else ""
            rows.append(_Row(number, code if item else f"row {number}", full, slipped))
            codes.add(rows[-1].code)
            if len(codes) > MOST_ITEMS:
                raise sheet.too_large(f"{MOST_ITEMS:,} items")
            # Counting the rest is quick, and spares the wait for a table that is far too long.
            ahead = len(rows) == MOST_LIST_LINES // 10 and not where.columns
            if len(rows) > MOST_LIST_LINES or (
                ahead and sum(map(any, islice(sheet.rows(), 2 * MOST_LIST_LINES))) > MOST_LIST_LINES + 100
            ):
                raise sheet.too_large(f"{MOST_LIST_LINES:,} lines")
        elif kind == used:
            kind = EMPTY
            listing.left_out.add((code, item_code(full[site.index]) if site else ""))
        counts[kind] += 1
        apart = kind == EMPTY or (apart and kind == REMARKS)
    if len(rows) > 2 and not rows[-1].code and _sums_up(rows, terms):
        listing.add("note", "the row is taken as a total, and left out", rows.pop().number)
        counts.update({used: -1, TOTALS: 1})
    listing.notes(where.settle(counts))
    listing.total = number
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
    return all(own and isclose(own, total, rel_tol=1e-3) for own, total in sums)


def _lacks_terms(cells: Row, above: list[_Row], terms: list[int]) -> bool:
    """Whether a row leaves out a third of what the item above it has, as a subtotal does."""
    return (
        bool(above)
        and 3 * filled_cells(cells[at] for at in terms) <= 2 * filled_cells(above[-1].cells[at] for at in terms) > 0
    )


def _decimal_mark(columns: list[TableColumn], rows: list[_Row], listing: Listing) -> str:
    mark = DecimalMark(listing.sheet, listing.reading)
    for column in columns:
        name = _READ_AS.get(column.role, column.role)
        if name in INPUTS and INPUTS[name].kind not in ("breaks", "text", "date", "spans"):
            for cell in dict.fromkeys(map(itemgetter(column.index), map(attrgetter("cells"), rows))):
                if isinstance(cell, str):
                    mark.see(str((split_count(cell) if column.role in _COUNTS else split_unit(name, cell))[0]))
    found, notes = mark.decide(
        cell for each in listing.mapping.columns if not each.role and each.holds == "numbers" for cell in each.cells
    )
    listing.notes(notes)
    listing.mapping.forms["decimal"] = mark.name
    return found


def _days(columns: list[TableColumn], rows: list[_Row], listing: Listing) -> dict[object, date]:
    """The day of each cell that names one. All columns of dates decide together whether day or month comes first."""
    dated = [each.index for each in columns if each.role in (*_DATES, "start")]
    headers = [each.header for each in columns if "dated" in each.unit]
    if not dated and not headers:
        return {}
    others = (
        cell for each in listing.mapping.columns if not each.role and each.holds == "dates" for cell in each.cells
    )
    cells = dict.fromkeys(chain((row.cells[at] for at in dated for row in rows), others, headers))
    named = [cell for cell in cells if (found := stamp(cell)) and found.grain == "day"]
    dates = read_dates(named, listing.sheet, listing.reading)
    listing.rules += dates.rules
    listing.mapping.forms["dates"] = dates.order
    return {cell: date.fromordinal(day) for cell, day in zip(named, dates.days, strict=True) if day}


def _lines(rows: list[_Row], parsers: list["_ParsedCells"], listing: Listing, period: Period | None) -> Iterator[Line]:
    sheet, mapping, reading = listing.sheet, listing.mapping, listing.reading
    units = TimeUnits({each.role: time_unit(each.column.unit) for each in parsers}, period, reading)
    named, own = {each.role: each.column.name for each in reversed(parsers)}, dict[str, Any]()
    stated = {each.role: each.column.unit for each in parsers if each.column.role in MONEY and each.column.unit}
    for price in (each.column for each in parsers if each.role == "price"):
        own = {"supplier": price.vendor, "tier": number_after("from", price.unit)}
        own = {role: value for role, value in own.items() if value}
    places = {"lot", "location", "supplier", "tier"} if mapping.kind in ("stock", "prices") else set()
    timed, above = not named.keys().isdisjoint(TIMED), Line(0, ("", ""), {}, {}, [], 0)
    headed, converts = False, any(time_unit(each.column.unit) for each in parsers)
    for row in rows:
        values, typed = own.copy(), dict[str, str]()
        found: list[tuple[Severity, str, str]] = [("error", row.slipped, "")] if row.slipped else []
        for parser in parsers:
            value, note, unit = parser[row.cells[parser.index]]
            if note:
                found.append((*note, parser.column.name))
            if value is not None:
                role = parser.role
                values[role] = value if role not in values else values[role] + value if parser.adds else values[role]
                if unit:
                    typed[role] = unit
        for role in sorted(typed.keys() & _COUNTS) if typed else ():
            values.setdefault("unit" if role in ("on_order", "ordered", "received") else "stock_unit", typed[role])
        if values and "reference" in above.values and "reference" not in values:
            values = {role: above.values[role] for role in _OF_AN_ORDER if role in above.values} | values
        # An item may be named only in the first of its lines, or alone above them.
        headed = (not values or (headed and not row.code)) and mapping.kind != "items"
        code = row.code or above.key[0] * bool(headed or values.keys() & places)
        key = code, values.get("location", "") if reading.by_location else ""
        if warning := code_warning(code):
            found.append(("warning", warning, mapping.name("item")))
        for severity, cause, name in units.convert(values, typed) if timed and (converts or typed) else ():
            found.append((severity, cause, named.get(name, name)))
        for name, cause in units.unusual(values, typed) if timed and not reading.exact else ():
            flag = reading.flag("column", f"{name} in days={named[name]}")
            cause += f'; say its unit in the header, as in "{named[name]} (days)", or with {flag}'
            found.append(("warning", cause, named[name]))
        for role, unit in stated.items():
            typed[role] = f"{typed.get(role, '')} {unit}"
        problems = (
            [sheet.problem(what, cause, row.number, column, key) for what, cause, column in found] if found else []
        )
        yield (above := Line(row.number, key, values, typed, problems, hash(tuple(row.cells))))
    listing.rules += units.rules


class _ParsedCells(dict[Any, tuple[Any, tuple[Severity, str] | None, str]]):
    """One column's cells as values, each with what is to be said of it and its own unit. Most repeat, and are kept."""

    def __init__(
        self, column: TableColumn, mark: str, days: dict[object, date], reading: Reading, period: Period | None
    ) -> None:
        self.column, self.index, self._mark, self._days, self._reading = column, column.index, mark, days, reading
        self._name, self._ahead = _READ_AS.get(column.role, column.role), self._arrival(period or reading.period)
        # Numbered terms, such as Duty 1, go with that supplier's price.
        self.role = column.role + column.vendor * (column.vendor in ("1", "2")) if self._ahead is None else "arrivals"
        self.adds = column.role in (*ADDED, "lot", "status", "excluded")

    def _arrival(self, period: str) -> When | None:
        """When the quantities come, in a column such as In transit W+2 or one that is headed by a date."""
        unit = self.column.unit
        if "dated" in unit and (found := stamp(self.column.header)):
            return self._days.get(self.column.header) or span_of(found.days[0], found.grain)[found.grain != "week"]
        if (count := number_after("in", unit)) is None:
            return None
        return round(
            count * DAYS_IN[own] / DAYS_IN[period] if (own := time_unit(unit)) in DAYS_IN and period else count
        )

    def __missing__(self, cell: Any) -> tuple[Any, tuple[Severity, str] | None, str]:
        role = self.column.role
        bare, unit = split_count(cell) if role in _COUNTS else split_unit(self._name, cell)
        said: tuple[Severity, str] | None
        try:
            value, note = (self._day(cell), "") if role in _DATES else self._value(bare)
            said = ("note", note) if note else None
            if value is None and role in ("on_hand", "ordered") and text_of(cell).lower() in ("n/a", "na", "nan"):
                said = "warning", f"{role} is {shown(cell)}, so the line adds nothing"
        except InputError as error:
            # A line whose date is unclear still counts.
            value, said = None, ("warning" if role in _UNDATED else "error", error.message.replace(self._name, role, 1))
        if self._ahead is not None and value is not None:
            value = ((self._ahead, value),)
        parsed = value, said, unit or (currency(cell) if role in MONEY else "")
        if len(self) < 10_000:
            self[cell] = parsed
        return parsed

    def _day(self, cell: Any) -> When | None:
        text, role, today = text_of(cell).lower(), self.column.role, self._reading.today
        unit = time_unit(self.column.unit) if "ahead" in self.column.unit else ""
        if unit and (ahead := read_number(text)) and abs(ahead.value) < 1000:
            return today + timedelta(round(ahead.value * DAYS_IN.get(unit, WORKING_DAY)))
        if text in ("", "0", *NOTHING) or is_no_date(cell) or cell in self._days:
            return self._days.get(cell)
        by_week, due = "week" in self.column.unit, role == "due_date"
        # Mar 16 may be a day, but 03/27 as an expiry date is a month.
        if (found := stamp(cell, by_week)) and found.grain != "day" and (not due or re.search(r"\d{4}", text)):
            first, last = span_of(found.days[0], found.grain)
            return first if role in ("valid_from", "date") or (due and found.grain == "week") else last
        if due and (count := re.fullmatch(r"([kc]?w ?)?(\d{1,3})", text)):
            if not count[1] and not by_week:
                return int(count[2])
            weeks = filter(None, (stamp(f"{today.year + step}-W{count[2]}") for step in (-1, 0, 1)))
            if days := [span_of(week.days[0], "week")[0] for week in weeks]:
                return min(days, key=lambda day: abs(day - today))
        remedy = ", so the line counts as undated" if role in _UNDATED else "; write it as 2027-01-04"
        raise WrongType(role, f"{shown(cell)} is no date{remedy}")

    def _value(self, cell: Any) -> tuple[Any, str]:
        role, name, text = self.column.role, self._name, cell.strip().lower() if isinstance(cell, str) else None
        if role in _NAMES:
            word = text_of(cell) if role == "description" else item_code(cell)
            return ((word,) if self.adds else word) if word else None, ""
        if role == "excluded":
            unset = FLAGS.get(text_of(cell).casefold(), text_of(cell)).lower() in ("", "0", *NOTHING) or is_no_date(
                cell
            )
            return not unset or None, ""
        if (role, text) == ("group", "none"):
            return text, ""
        if (
            text in ("", "null")
            or (text in NOTHING and role not in _NEEDED)
            or (INPUTS[name].kind == "text" and cell_error(cell))
        ):
            return None, ""
        if role == "currency":
            return currency_code(text_of(cell)), ""
        if role == "holding" and text and "%" in text:
            raise WrongType("holding", f"holding is {text}, but it is money; head a yearly share holding_rate")
        if (
            text
            and not text[-1].isdigit()
            and ((currency(text) and text.strip("€$£ ") in DASHES) or (role in ADDED and says("no_stock", text)))
        ):
            cell = 0  # An accounting format, or a shop's words.
        value, note = parse_with_note(
            name, self._days.get(cell, cell) if role == "start" else cell, self._mark, self._reading.dates
        )
        if isinstance(value, float) and "%" not in (text or ""):
            if role in ("duty", "discount") and "%" in self.column.unit:
                return value / 100, ""
            if role in ("holding_rate", "cv", "supply_cv") and value > 1 and "%" in self.column.unit:
                return value / 100, f"{role} {value:g} is taken as {value:g}%"
            if role == "holding_rate" and value > 1:
                raise OutOfRange(role, f"holding_rate is {value:g}; write {value:g}% or {100 * value:g}% as text")
        return value, note
