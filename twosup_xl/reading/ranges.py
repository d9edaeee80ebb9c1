"""Tables from worksheet ranges, read just as files are."""

import math
from collections.abc import Sequence
from decimal import Decimal
from numbers import Real
from typing import Any

from twosup_xl.model.inputs import Values
from twosup_xl.model.records import History, ItemRow
from twosup_xl.reading.choices import READING_OPTIONS, Reading
from twosup_xl.reading.codes import match_codes
from twosup_xl.reading.history.reader import read_history
from twosup_xl.reading.item_columns import find_item_columns
from twosup_xl.reading.items import read_items
from twosup_xl.reading.sheet import Sheet
from twosup_xl.reading.values import cell_error, is_blank

Cells = Sequence[Sequence[Any]]


def history_from_cells(cells: Cells, options: Values, name: str = "history") -> History:
    sheet = _sheet(cells, name)
    history = read_history(sheet, _reading(options))[0]
    if not history.items:
        raise sheet.fault("there is a header, but no demand below it")
    return history


def tables_from_cells(
    items: Cells, history: Cells | None, options: Values
) -> tuple[tuple[ItemRow, ...], History | None]:
    """Either range may be empty. Columns of periods in `items` are its history, if no other is given."""
    reading, sheet = _reading(options), _sheet(items, "items")
    source = _sheet(history or (), "history")
    if not source.head and find_item_columns(sheet, reading).periods:
        source = sheet
    past = read_history(source, reading)[0] if source.head else None
    past = past if past and past.items else None
    rows = read_items(sheet, reading, past.period if past else None)[0] if sheet.head or not past else ()
    if not rows and not past:
        raise sheet.fault("there is a header, but no item below it")
    return rows, match_codes(rows, past) if past else None


def _reading(options: Values) -> Reading:
    stated = {entry.name: options[entry.name] for entry in READING_OPTIONS if entry.name in options}
    return Reading(**stated, periods_per_year=options.get("periods_per_year"), in_formula=True)


def _sheet(cells: Cells, name: str) -> Sheet:
    last = len(cells)
    while last and all(map(is_blank, cells[last - 1])):
        last -= 1
    rows = [[_cell(cell) for cell in row] for row in cells[:last]]
    return Sheet(name, lambda: rows)


def _cell(cell: Any) -> Any:
    if isinstance(cell, str | bool) or (type(cell) is float and math.isfinite(cell)):
        return cell
    if isinstance(cell, Real | Decimal):
        try:
            return cell_error(cell) or (float(cell) if math.isfinite(cell) else "#NUM!")
        except (OverflowError, ValueError):
            return "#NUM!"
    return "" if cell is None else cell if hasattr(cell, "toordinal") else str(cell)
