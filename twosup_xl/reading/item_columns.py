"""Where an items table's header is, and which input each of its columns holds."""

import re
from dataclasses import dataclass, field
from string import ascii_letters

from twosup_xl.model.errors import InputError
from twosup_xl.model.inputs import INPUTS
from twosup_xl.reading.amounts import NOTHING
from twosup_xl.reading.choices import Reading
from twosup_xl.reading.headers import (
    LOOKALIKES,
    TEXTS,
    Heading,
    assigned,
    columns_for,
    extra_columns,
    input_heading,
    item_column,
    time_unit,
    with_letters,
)
from twosup_xl.reading.history.labels import label, names_periods
from twosup_xl.reading.history.period_headers import any_stamp, period_columns
from twosup_xl.reading.numbers import is_number
from twosup_xl.reading.sheet import NoTable, Row, Severity, Sheet, column_name, filled_cells, listed, text_of
from twosup_xl.reading.values import is_blank, parse_input, squeezed
from twosup_xl.reading.vendors import vendor_columns

_SERIAL_DATE = re.compile(r"4[3-9]\d{3}(?<!00)(?:\.\d+)?|20[1-4]\d[01]\d[0-3]\d")
# Nothing but our inputs is headed just so.
_MEANT = ("on_hand", "on_order", "revise", "unmet", "shelf_life", "lead1", "flex")
# Symbols that mean something else beside another header: P2 is the fill rate, and L and H may be length and height.
_NOT_BESIDE = {"p2": "p1", "l": "w", "h": "w"}


@dataclass
class ItemColumns:
    """`start` is the index of the first row of items. `periods` are the columns of a history in the same table."""

    start: int
    header: Row
    item: int | None
    inputs: dict[int, Heading]
    periods: list[int]
    notes: list[str]
    # The columns of locations, descriptions and successors, and by vendor those of its terms.
    extras: dict[str, int] = field(default_factory=dict)
    vendors: dict[str, dict[int, Heading]] = field(default_factory=dict)
    # Columns that are named like an input and are not used, each with the cause.
    passed_over: dict[int, tuple[Severity, str]] = field(default_factory=dict)

    @property
    def names(self) -> set[str]:
        return {heading.name for heading in self.inputs.values()}

    def name(self, index: int | None) -> str:
        return "" if index is None else column_name(self.header, index)


def find_item_columns(sheet: Sheet, reading: Reading) -> ItemColumns:
    rows = sheet.padded()
    if all(is_blank(cell) for row in rows for cell in row):
        raise NoTable(sheet.name, f"{sheet.name} is empty")
    scores = [_score(row, reading) for row in rows[:100]]
    index = scores.index(max(scores))
    if not scores[index][0] and reading.columns:
        # Columns that are named by their letters stand under the first full row.
        index = max(range(len(scores)), key=lambda at: (scores[at][1], -at))
        scores[index] = _score(with_letters(rows[index], sheet.width, reading), reading)
    if not scores[index][0]:
        seen = listed(text for cell in max(rows[:20], key=filled_cells) if (text := text_of(cell)[:30]))
        raise NoTable(
            sheet.name,
            f"{sheet.name}: found no header of items, such as item, mean, sd, lead, among {seen}. "
            f"For the column of items, {reading.how_to_name('item')}; likewise for each input",
        )
    as_read, above = with_letters(sheet.head[index], sheet.width, reading), rows[index - 1] if index else []
    header, body = _with_groups(as_read + [""] * (sheet.width - len(as_read)), above, reading), rows[index + 1 :]
    periods = _history_columns(header, reading)
    table = ItemColumns(index + 1, as_read, item_column(header, body, reading), {}, periods, [])
    extras = extra_columns(header, reading, {table.item, *periods})
    table.extras = {role: column for role, column in extras.items() if role in ("location", *TEXTS)}
    if not {heading.name for cell in header if (heading := input_heading(cell, reading))} & {"price1", "price2"}:
        table.vendors = vendor_columns(header, above, reading)
    _choose_inputs(table, header, body, sheet, reading)
    if table.item is None:
        filled = [column for column in range(sheet.width) if any(not is_blank(row[column]) for row in body)]
        free = [
            column
            for column in filled
            if column not in (*table.inputs, *table.extras.values()) and not assigned(header[column], reading)
        ]
        ends = (column for column in free if column in (filled[0], filled[-1]))
        table.item = next(
            (c for c in ends if len({row[c] for row in body}) > 0.8 * filled_cells(row[c] for row in body)), None
        )
        taken = "they are named by their rows" if table.item is None else f"column {table.name(table.item)} names them"
        table.notes.append(f"no column is headed item, so {taken}; to use another, {reading.how_to_name('item')}")
    for row in rows[:index]:
        if filled_cells(row) == 2 and (heading := input_heading(row[0], reading)) and is_number(row[1]):
            table.notes.append(f"{heading.name} above the header is not read; give it as a column or a setting")
    if body and _is_units(body[0], table):
        for column, heading in table.inputs.items():
            unit = text_of(body[0][column])
            percent = heading.percent or "%" in unit
            table.inputs[column] = heading._replace(time_unit=heading.time_unit or time_unit(unit), percent=percent)
        table.start += 1
    return table


def _with_groups(header: Row, above: Row, reading: Reading) -> Row:
    """The header, with "Price" under "Supplier 1" as "Supplier 1 Price"."""
    joined, group = list(header), ""
    for column, (top, cell) in enumerate(zip(above, header, strict=False)):
        group = text_of(top) or group
        both = f"{group} {text_of(cell)}"
        if not is_blank(cell) and not input_heading(cell, reading) and input_heading(both, reading):
            joined[column] = both
    return joined


def _score(row: Row, reading: Reading) -> tuple[int, int]:
    names = {heading.name for cell in row if (heading := input_heading(cell, reading))}
    return len(names) + bool(columns_for("item", row, reading)), filled_cells(row)


def _history_columns(header: Row, reading: Reading) -> list[int]:
    """The columns of past demand beside the inputs. Price1, Price2, Price3 are none."""
    periods = period_columns(header, reading)
    first = label(header[periods[0]]) if periods else None
    timely = periods and (any_stamp(header[periods[0]]) or (first and names_periods(first.family)))
    return periods if timely and len(periods) > 2 else []


def _is_units(row: Row, table: ItemColumns) -> bool:
    """Whether the row below the header gives the columns' units."""
    code = "" if table.item is None else squeezed(text_of(row[table.item]))
    cells = [text for column in table.inputs if (text := text_of(row[column]))]
    plain = not any(map(is_number, cells)) and not any(text.startswith("#") for text in cells)
    return bool(cells) and plain and code in ("", "unit", "units", "text", "code", "uom")


def _choose_inputs(table: ItemColumns, header: Row, body: list[Row], sheet: Sheet, reading: Reading) -> None:
    spellings = {squeezed(text_of(cell)) for cell in header}
    found: dict[str, list[tuple[int, Heading]]] = {}
    taken = {table.item, *table.periods, *(column for name, own in table.vendors.items() if name for column in own)}
    for column, cell in enumerate(header):
        heading = input_heading(cell, reading)
        if not heading or column in taken or _NOT_BESIDE.get(squeezed(cell)) in spellings:
            continue
        # In our own plan as CSV, these are results.
        if "ssingle" in spellings and cell in ("stock", "forecast", *("mean", "sd") * reading.for_orders):
            continue
        if heading.name == "demand" and any(is_number(row[column]) for row in body):
            heading = heading._replace(name="mean", rank=3)
        if heading.name in LOOKALIKES and heading.rank >= 0 and not reading.exact:
            cells = [row[column] for row in body if text_of(row[column]).lower() not in ("", *NOTHING)]
            if heading.name == "forecast" and all(map(_is_one_value, cells)):
                # One number for each item is its mean.
                heading = heading._replace(name="mean", rank=2)
            elif 2 * sum(_reads_as(heading.name, cell) for cell in cells) < len(cells):
                cause = (
                    f"column {table.name(column)} is not used: {heading.name} must be {INPUTS[heading.name].allowed}"
                )
                table.passed_over[column] = "warning" if text_of(cell) in _MEANT else "note", cause
                continue
        found.setdefault(heading.name, []).append((column, heading))
    for name, rivals in found.items():
        (column, heading), *others = sorted(rivals, key=lambda rival: rival[1].rank)
        for other, rival in others:
            if rival.rank == heading.rank and any(row[other] != row[column] for row in body):
                both = f"columns {table.name(column)} and {table.name(other)}"
                cause = f"{both} may each hold {name}; for the right one, {reading.how_to_name(name)}"
                if name not in LOOKALIKES:
                    raise sheet.fault(cause, table.start)
                table.passed_over[column] = "note" if INPUTS[name].kind == "text" else "warning", f"not used: {cause}"
        if column not in table.passed_over:
            table.inputs[column] = heading


def _is_one_value(cell: object) -> bool:
    """1 200 is one number, but 200 300 200 is a list."""
    words = len(re.split("[ ;|]+", text_of(cell)))
    return words == 1 or (words == 2 and is_number(cell))


def _reads_as(name: str, cell: object) -> bool:
    """Whether a cell may be this input. A lone number under Schedule is a name, and a large one under Due a date."""
    text = text_of(cell)
    if is_number(cell) and (name == "schedule" or (name == "due" and _SERIAL_DATE.fullmatch(text))):
        return False
    try:
        parse_input(
            name,
            text.rstrip(ascii_letters + " ")
            if name in ("shelf_life", "lead1", "revise") and text[:1].isdigit()
            else cell,
        )
    except InputError:
        return is_number(cell) and name != "flex"
    return True
