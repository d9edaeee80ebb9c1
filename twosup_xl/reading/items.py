"""A table with a row an item, turned into ItemRows."""

from collections import Counter
from dataclasses import replace
from itertools import chain
from math import isclose
from typing import Any

from twosup_xl.model.errors import InputError, OutOfRange, WrongType
from twosup_xl.model.inputs import INPUTS
from twosup_xl.model.records import ItemRow, Period, Problem
from twosup_xl.reading.amounts import DASHES, DecimalMark
from twosup_xl.reading.choices import MOST_ITEMS, Reading
from twosup_xl.reading.codes import code_warning, is_remark, is_total, item_code, mentions_total
from twosup_xl.reading.headers import Heading, assigned, misspelt_input
from twosup_xl.reading.item_columns import ItemColumns, find_item_columns
from twosup_xl.reading.numbers import currency, read_number
from twosup_xl.reading.sheet import Row, Sheet, filled_cells, listed, overflow, text_of
from twosup_xl.reading.tally import EMPTY, REMARKS, TOTALS, Tally, tally_of
from twosup_xl.reading.units import TimeUnits, other_units
from twosup_xl.reading.values import is_blank, parse_with_note

# An item's row number, its code, the cells of its inputs, and why they may have slipped.
_Line = tuple[int, str, Row, str]

_NOTHING = {*DASHES, "n/a", "na", "none", "nan", "null"}
# For these "n/a" hides a number that is needed. For the other inputs it says that the term does not apply.
_NEEDED = {"target", "mean", "sd", "cv", "review", "lead", "price1", "price2", "order_cost1", "order_cost2"}
_NEEDED |= {"holding", "holding_rate"}


def read_items(sheet: Sheet, reading: Reading, period: Period | None = None) -> tuple[tuple[ItemRow, ...], Tally]:
    """`period` is the history's, if there is one."""
    table = find_item_columns(sheet, reading)
    counts = Counter({REMARKS: table.start})
    lines, notes, total = _item_lines(sheet, table, counts)
    mark, mark_notes = _decimal_mark(sheet, table, [cells for _, _, cells, _ in lines], reading)
    units = TimeUnits(table, period, reading)
    names = {heading.name: table.name(column) for column, heading in table.inputs.items()}
    unused, doubts = _unused_columns(sheet, table, reading)
    doubts += other_units(sheet, table)
    parsers = [_ParsedCells(heading, mark) for heading in table.inputs.values()]
    rows = []
    for line, code, cells, slipped in lines:
        values: dict[str, Any] = {}
        found: list[tuple[Any, str, str]] = [("error", slipped, "")] if slipped else []
        for parser, cell in zip(parsers, cells, strict=True):
            value, note = parser[cell]
            if isinstance(value, InputError):
                found.append(("error", value.message, names[parser.name]))
            elif value is not None:
                values[parser.name] = value
                found += [("note", note, names[parser.name])] if note else []
        found += [(severity, cause, names[name]) for severity, cause, name in units.convert(values)]
        if not code:
            found.append(("error", "the row has no item", table.name(table.item)))
        elif warning := code_warning(code):
            found.append(("warning", warning, table.name(table.item)))
        problems = (*(sheet.problem(severity, cause, line, column, code) for severity, cause, column in found), *doubts)
        rows.append(ItemRow(code, values, sheet.name, line, names, problems))
    if rows:
        # Notes on the whole table travel with its first row.
        notes += [sheet.problem("note", note) for note in (*sheet.notes, *table.notes, *mark_notes)]
        rows[0] = replace(rows[0], problems=(*rows[0].problems, *notes))
    renamed = [f"{header} as {name}" for name, header in names.items() if header != name]
    rules = [f"columns are read so: {listed(renamed, 40)}"] if renamed else []
    rules += [*units.rules, *([f"columns that are not used: {listed(unused)}"] if unused else [])]
    return tuple(rows), tally_of(sheet.name, counts, total, rules)


class _ParsedCells(dict[Any, tuple[Any, str]]):
    """One column's cells as values or errors, each with its note. Most cells repeat, so they are remembered."""

    def __init__(self, heading: Heading, mark: str) -> None:
        self.name, self._percent, self._mark = heading.name, heading.percent, mark

    def __missing__(self, cell: Any) -> tuple[Any, str]:
        try:
            parsed = self._parse(cell)
        except InputError as error:
            parsed = error.with_traceback(None), ""
        if len(self) < 10_000:
            self[cell] = parsed
        return parsed

    def _parse(self, cell: Any) -> tuple[Any, str]:
        text = cell.strip().lower() if isinstance(cell, str) else None
        if text in ("", "null") or (text in _NOTHING and self.name not in _NEEDED):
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


def _item_lines(sheet: Sheet, table: ItemColumns, counts: Counter[str]) -> tuple[list[_Line], list[Problem], int]:
    """The items' lines, notes on the rows that are left out, and the number of rows."""
    lines: list[_Line] = []
    notes: list[Problem] = []
    apart, line = False, table.start
    for line, row in enumerate(chain.from_iterable(sheet.chunks(table.start)), table.start + 1):
        kind = "items"
        if all(map(is_blank, row)):
            kind = EMPTY
        else:
            full = row + [""] * (sheet.width - len(row))
            cells = [full[column] for column in table.inputs]
            code = f"row {line}" if table.item is None else item_code(full[table.item])
            bare = all(map(is_blank, cells))
            first = text_of(next(cell for cell in row if not is_blank(cell)))
            lone = filled_cells(row) == 1
            if (
                row == table.header
                or (bare and not code)
                or (lone and is_remark(first, apart) and (apart or table.inputs))
            ):
                kind = REMARKS
            elif is_total(code or first) or (mentions_total(code or first) and _lacks_terms(cells, lines)):
                kind = TOTALS
            else:
                lines.append((line, code, cells, overflow(sheet, table.header, row)))
            if kind != "items" and len(notes) < 100:
                notes.append(sheet.problem("note", f"the row {first[:40]!r} is no item, and is left out", line))
        if len(lines) > MOST_ITEMS:
            raise sheet.too_large(f"{MOST_ITEMS:,} items")
        counts[kind] += 1
        apart = kind == EMPTY or (apart and kind == REMARKS)
    if len(lines) > 1 and not lines[-1][1] and _sums_up(lines):
        notes.append(sheet.problem("note", "the row is taken as a total, and left out", lines.pop()[0]))
        counts.update({"items": -1, TOTALS: 1})
    return lines, notes, line


def _sums_up(lines: list[_Line]) -> bool:
    """Whether the last line lacks terms, and each number that it has is the sum of those above."""
    *above, (_, _, cells, _) = lines

    def value(cell: object) -> float:
        return number.value if (number := read_number(text_of(cell))) else 0

    filled = [place for place, cell in enumerate(cells) if not is_blank(cell)]
    sums = ((value(cells[place]), sum(value(line[2][place]) for line in above)) for place in filled)
    return _lacks_terms(cells, above) and all(own and isclose(own, total, rel_tol=1e-3) for own, total in sums)


def _lacks_terms(cells: Row, lines: list[_Line]) -> bool:
    """Whether a row leaves out a third of what the item above it has, as a subtotal does."""
    return bool(lines) and 3 * filled_cells(cells) <= 2 * filled_cells(lines[-1][2]) > 0


def _decimal_mark(sheet: Sheet, table: ItemColumns, rows: list[Row], reading: Reading) -> tuple[str, list[str]]:
    mark = DecimalMark(sheet, reading)
    numeric = [place for place, heading in enumerate(table.inputs.values()) if INPUTS[heading.name].kind != "breaks"]
    for row in rows:
        for place in numeric:
            cell = row[place]
            # Once a mark is known, only the other one can be news.
            if isinstance(cell, str) and (("," in cell and mark.known != ",") or ("." in cell and mark.known != ".")):
                mark.see(cell)
    return mark.decide()


def _unused_columns(sheet: Sheet, table: ItemColumns, reading: Reading) -> tuple[list[str], list[Problem]]:
    """Their headers, and a warning for each that comes close to an input that the table lacks."""
    used = {table.item, *table.inputs, *table.periods}
    unused = [text for column, cell in enumerate(table.header) if column not in used and (text := text_of(cell))]
    doubts = []
    for text in unused[:200]:
        name = None if assigned(text, reading) else misspelt_input(text)
        if name and name not in table.names:
            cause = f"column {text!r} is not used; if it holds {name}, {reading.how_to_name(name)}"
            doubts.append(sheet.problem("warning", cause, table.start, text))
    return unused, doubts
