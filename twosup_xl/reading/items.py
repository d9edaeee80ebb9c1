"""A table with a row an item, turned into ItemRows."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from math import isclose
from typing import Any, NamedTuple

from twosup_xl.model.errors import InputError, OutOfRange, WrongType
from twosup_xl.model.inputs import INPUTS
from twosup_xl.model.records import ItemRow, Key, Period, Problem
from twosup_xl.reading.amounts import DASHES, NOTHING, DecimalMark
from twosup_xl.reading.choices import MOST_ITEMS, Reading
from twosup_xl.reading.codes import code_warning, is_remark, is_total, item_code, mentions_total, texts_by_item
from twosup_xl.reading.filters import Filter
from twosup_xl.reading.headers import STOCK, TEXTS, Heading, assigned, misspelt_input, obeyed
from twosup_xl.reading.item_columns import ItemColumns, find_item_columns
from twosup_xl.reading.numbers import currency, read_number
from twosup_xl.reading.sheet import Severity, Sheet, filled_cells, overflow, text_of
from twosup_xl.reading.stock_rows import pooled
from twosup_xl.reading.tally import EMPTY, NOT_USED, REMARKS, TOTALS, Tally, tally_of
from twosup_xl.reading.units import TimeUnits, other_units, split_unit
from twosup_xl.reading.values import cell_error, is_blank, parse_with_note
from twosup_xl.reading.vendors import paired

# For these "n/a" hides a number that is needed. For the other inputs it says that the term does not apply.
_NEEDED = {"target", "mean", "sd", "cv", "review", "lead", "price1", "price2", "order_cost1", "order_cost2"}
_NEEDED |= {"holding", "holding_rate"}


class ItemTable(NamedTuple):
    """`texts` has each item's description and successor by role. `left_out` are the items that where dropped."""

    rows: tuple[ItemRow, ...]
    tally: Tally
    texts: dict[str, dict[str, str]]
    left_out: set[Key]


class _Line(NamedTuple):
    """An item's row: `cells` are those that are read, by column, and `slipped` says why they may have slipped."""

    number: int
    code: str
    cells: dict[int, Any]
    slipped: str


def read_items(sheet: Sheet, reading: Reading, period: Period | None = None) -> ItemTable:
    """`period` is the history's, if there is one."""
    table = find_item_columns(sheet, reading)
    counts, where = Counter({REMARKS: table.start}), Filter(sheet, table.header, reading)
    site = table.extras.get("location") if reading.by_location else None
    lines, notes, total, dropped = _item_lines(sheet, table, where, counts)
    views = _by_vendor(table, lines)
    mark, mark_notes = _decimal_mark(sheet, views, lines, reading)
    roles = _roles(table, views, site)
    doubts = [
        *_misspelt(sheet, table, roles, reading),
        *dict.fromkeys(each for view in views.values() for each in other_units(sheet, view)),
    ]
    doubts += [
        sheet.problem(severity, cause, table.start)
        for severity, cause in table.passed_over.values()
        if severity != "note"
    ]
    rows: list[ItemRow] = []
    rules: list[str] = []
    for vendor, view in views.items():
        units = TimeUnits({each.name: each.time_unit for each in view.inputs.values()}, period, reading)
        rows += _RowReader(sheet, view, units, mark, reading).rows(lines, vendor, site, doubts)
        rules += units.rules
    if views.get("") is not table:
        rows = paired(rows, reading)
    elif site is None and "location" in table.extras:
        column = table.extras["location"]
        rows = pooled(rows, [item_code(line.cells[column]) for line in lines], table.name(column), reading)
    said = (*sheet.notes, *table.notes, *mark_notes, *where.settle(counts))
    said += tuple(cause for severity, cause in table.passed_over.values() if severity == "note")
    if rows:
        # Notes on the whole table travel with its first row.
        rows[0] = replace(
            rows[0], problems=(*rows[0].problems, *notes, *(sheet.problem("note", note) for note in said))
        )
    texts = {
        role: texts_by_item(role, (line.code for line in lines), (line.cells[column] for line in lines))
        for role, column in table.extras.items()
        if role in TEXTS
    }
    left_out = {(line.code, "" if site is None else item_code(line.cells[site])) for line in dropped}
    tally = replace(
        tally_of(sheet.name, counts, total, rules),
        layout=f"items, with the header in row {table.start}",
        columns=_described(table, roles | dict.fromkeys(where.columns - roles.keys(), "picks the lines")),
        obeyed=obeyed(table.header, {column: role.split()[0] for column, role in roles.items()}, reading),
    )
    return ItemTable(tuple(rows), tally, texts, left_out)


def _by_vendor(table: ItemColumns, lines: list[_Line]) -> dict[str, ItemColumns]:
    """The table as each vendor's columns see it. It is itself, unless an item has two vendors."""
    if "" in table.vendors:
        vendor = next((column for column, heading in table.inputs.items() if heading.name == "supplier"), None)
        offers = {(line.code, line.cells[vendor]) for line in lines} if vendor is not None else set()
        if len(offers) <= len({line.code for line in lines}):
            return {"": table}
    views = {}
    for name, terms in table.vendors.items():
        own = {heading.name for heading in terms.values()} if name else set()
        shared = {column: heading for column, heading in table.inputs.items() if heading.name not in own}
        extra = {column: each for column, each in terms.items() if name or each.name not in table.names}
        views[name] = replace(table, inputs=shared | extra)
    return views or {"": table}


def _roles(table: ItemColumns, views: dict[str, ItemColumns], site: int | None) -> dict[int | None, str]:
    roles: dict[int | None, str] = {column: role for role, column in table.extras.items() if role in TEXTS}
    roles |= {table.item: "item", site: "location"}
    for vendor, view in views.items():
        for column, heading in view.inputs.items():
            own = view is not table and column in table.vendors[vendor]
            roles[column] = f"{heading.name.removesuffix('2')} of {vendor or 'the vendor'}" if own else heading.name
    return roles


def _described(table: ItemColumns, roles: dict[int | None, str]) -> tuple[tuple[str, str], ...]:
    periods = set(table.periods)
    named = (column for column, cell in enumerate(table.header) if column in roles or not is_blank(cell))
    return tuple((table.name(column), roles.get(column, NOT_USED)) for column in named if column not in periods)


class _RowReader:
    def __init__(self, sheet: Sheet, table: ItemColumns, units: TimeUnits, mark: str, reading: Reading) -> None:
        self._sheet, self._table, self._units, self._reading = sheet, table, units, reading
        self._names = {heading.name: table.name(column) for column, heading in table.inputs.items()}
        self._parsers = {column: _ParsedCells(heading, mark) for column, heading in table.inputs.items()}

    def rows(self, lines: list[_Line], vendor: str, site: int | None, doubts: list[Problem]) -> Iterator[ItemRow]:
        sheet, table, described = self._sheet, self._table, self._table.extras.get("description")
        for line in lines:
            values, found = self._values(line)
            key = line.code, "" if site is None else item_code(line.cells[site])
            if not line.code:
                found.append(("error", "the row has no item", table.name(table.item)))
            elif warning := code_warning(line.code):
                found.append(("warning", warning, table.name(table.item)))
            problems = (
                *(sheet.problem(severity, cause, line.number, column, key) for severity, cause, column in found),
                *doubts,
            )
            description = "" if described is None else text_of(line.cells[described])
            values |= {"supplier": vendor} if vendor else {}
            yield ItemRow(line.code, values, sheet.name, line.number, self._names, problems, key[1], description)

    def _values(self, line: _Line) -> tuple[dict[str, Any], list[tuple[Severity, str, str]]]:
        """The row's inputs, and what there is to say, with the column."""
        names, reading, values, typed = self._names, self._reading, {}, {}
        found: list[tuple[Severity, str, str]] = [("error", line.slipped, "")] if line.slipped else []
        for column, parser in self._parsers.items():
            value, note, unit = parser[line.cells[column]]
            if isinstance(value, InputError):
                found.append(("error", value.message, names[parser.name]))
            elif value is not None:
                values[parser.name] = value
                if note:
                    found.append(("note", note, names[parser.name]))
                if unit:
                    typed[parser.name] = unit
        found += [
            (severity, cause, names.get(name, name)) for severity, cause, name in self._units.convert(values, typed)
        ]
        for name, cause in () if reading.exact else self._units.unusual(values, typed):
            flag = reading.flag("column", f"{name} in days={names[name]}")
            found.append(
                (
                    "warning",
                    f'{cause}; say its unit in the header, as in "{names[name]} (days)", or with {flag}',
                    names[name],
                )
            )
        if "position" in values and (others := [name for name in STOCK[1:] if values.pop(name, None) is not None]):
            found.append(("note", f"position is given, so {' and '.join(others)} is not used", names[others[0]]))
        return values, found


class _ParsedCells(dict[Any, tuple[Any, str, str]]):
    """One column's cells as values or errors, each with its note and unit. Most repeat, so they are remembered."""

    def __init__(self, heading: Heading, mark: str) -> None:
        self.name, self._percent, self._mark = heading.name, heading.percent, mark

    def __missing__(self, cell: Any) -> tuple[Any, str, str]:
        bare, unit = split_unit(self.name, cell)
        try:
            parsed = *self._parse(bare), unit
        except InputError as error:
            parsed = error.with_traceback(None), "", ""
        if len(self) < 10_000:
            self[cell] = parsed
        return parsed

    def _parse(self, cell: Any) -> tuple[Any, str]:
        text = cell.strip().lower() if isinstance(cell, str) else None
        if (self.name, text) == ("group", "none"):
            return text, ""
        if INPUTS[self.name].kind == "text" and cell_error(cell):
            return None, ""
        if text in ("", "null") or (text in NOTHING and self.name not in _NEEDED):
            return None, ""
        if self.name == "holding" and text and "%" in text:
            raise WrongType("holding", f"holding is {text}, but it is money; head a yearly share holding_rate")
        if text and currency(text) and text.strip("€$£ ") in DASHES:
            cell = 0  # An accounting format.
        value, note = parse_with_note(self.name, cell, self._mark)
        share = self.name in ("holding_rate", "cv", "supply_cv")
        if share and isinstance(value, float) and value > 1 and "%" not in (text or ""):
            if self._percent:
                return value / 100, f"{self.name} {value:g} is taken as {value:g}%"
            if self.name == "holding_rate":
                raise OutOfRange(self.name, f"holding_rate is {value:g}; write {value:g}% or {100 * value:g}% as text")
        return value, note


def _item_lines(
    sheet: Sheet, table: ItemColumns, where: Filter, counts: Counter[str]
) -> tuple[list[_Line], list[Problem], int, list[_Line]]:
    """The items' lines, notes on the rows that are no items, the number of rows, and the lines that where drops."""
    lines: list[_Line] = []
    dropped: list[_Line] = []
    notes: list[Problem] = []
    terms = [*table.inputs, *(column for own in table.vendors.values() for column in own)]
    read, apart, number = [*terms, *table.extras.values()], False, table.start
    for number, row in enumerate(chain.from_iterable(sheet.chunks(table.start)), table.start + 1):
        kind = "items"
        if all(map(is_blank, row)):
            kind = EMPTY
        else:
            full = row + [""] * (sheet.width - len(row))
            code = f"row {number}" if table.item is None else item_code(full[table.item])
            line = _Line(number, code, {column: full[column] for column in read}, overflow(sheet, table.header, row))
            first = text_of(next(cell for cell in row if not is_blank(cell)))
            remark = filled_cells(row) == 1 and is_remark(first, apart) and (apart or table.inputs)
            if row == table.header or remark or (not code and all(is_blank(full[column]) for column in terms)):
                kind = REMARKS
            elif is_total(code or first) or (mentions_total(code or first) and _lacks_terms(line, lines)):
                kind = TOTALS
            elif where.apply([row])[0]:
                lines.append(line)
            else:
                kind = EMPTY
                dropped.append(line)
            if kind in (REMARKS, TOTALS) and len(notes) < 100:
                notes.append(sheet.problem("note", f"the row {first[:40]!r} is no item, and is left out", number))
        if len(lines) > MOST_ITEMS:
            raise sheet.too_large(f"{MOST_ITEMS:,} items")
        counts[kind] += 1
        apart = kind == EMPTY or (apart and kind == REMARKS)
    if len(lines) > 1 and not lines[-1].code and _sums_up(lines):
        notes.append(sheet.problem("note", "the row is taken as a total, and left out", lines.pop().number))
        counts.update({"items": -1, TOTALS: 1})
    return lines, notes, number, dropped


def _sums_up(lines: list[_Line]) -> bool:
    """Whether the last line lacks terms, and each number that it has is the sum of those above."""
    *above, last = lines

    def value(cell: object) -> float:
        return number.value if (number := read_number(text_of(cell))) else 0

    filled = [column for column, cell in last.cells.items() if not is_blank(cell)]
    sums = ((value(last.cells[column]), sum(value(line.cells[column]) for line in above)) for column in filled)
    return _lacks_terms(last, above) and all(own and isclose(own, total, rel_tol=1e-3) for own, total in sums)


def _lacks_terms(line: _Line, above: list[_Line]) -> bool:
    """Whether a row leaves out a third of what the item above it has, as a subtotal does."""
    return bool(above) and 3 * filled_cells(line.cells.values()) <= 2 * filled_cells(above[-1].cells.values()) > 0


def _decimal_mark(
    sheet: Sheet, views: dict[str, ItemColumns], lines: list[_Line], reading: Reading
) -> tuple[str, list[str]]:
    mark, inputs = DecimalMark(sheet, reading), (pair for view in views.values() for pair in view.inputs.items())
    numeric = {column for column, heading in inputs if INPUTS[heading.name].kind not in ("breaks", "text")}
    for line in lines:
        for column in numeric:
            cell = line.cells[column]
            # Once a mark is known, only the other one can be news.
            if isinstance(cell, str) and (("," in cell and mark.known != ",") or ("." in cell and mark.known != ".")):
                mark.see(cell)
    return mark.decide()


def _misspelt(sheet: Sheet, table: ItemColumns, roles: dict[int | None, str], reading: Reading) -> Iterator[Problem]:
    """A warning for each unused column that comes close to an input that the table lacks."""
    used = {*roles, *table.periods, *table.passed_over}
    unused = [cell for column, cell in enumerate(table.header) if column not in used and not is_blank(cell)]
    for cell in unused[:200]:
        name = None if assigned(cell, reading) else misspelt_input(text := text_of(cell))
        if name and name not in table.names:
            cause = f"column {text!r} is not used; if it holds {name}, {reading.how_to_name(name)}"
            yield sheet.problem("warning", cause, table.start, text)
