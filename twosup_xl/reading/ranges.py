"""Tables from worksheet ranges, read just as files are."""

import math
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from numbers import Real
from typing import Any

from twosup_xl.model.inputs import Values
from twosup_xl.model.records import History, ItemRow
from twosup_xl.reading.assembly import Sources, assemble, check_flags
from twosup_xl.reading.choices import Kind, Reading
from twosup_xl.reading.flags import reading_from
from twosup_xl.reading.lists.list_guess import guess_list
from twosup_xl.reading.sheet import Sheet
from twosup_xl.reading.sources import has_lines
from twosup_xl.reading.values import cell_error, is_blank

Cells = Sequence[Sequence[Any]]


def history_from_cells(cells: Cells, options: Values, name: str = "history") -> History:
    sheet, reading = _sheet(cells, name), _reading(options)
    inputs = assemble(Sources(histories=[(sheet, reading)]))
    if not inputs.history:
        raise sheet.fault("there is a header, but no demand below it")
    check_flags(inputs.tallies, reading)
    return inputs.history


def tables_from_cells(
    items: Cells,
    history: Cells | None,
    options: Values,
    for_orders: bool = False,
    stock: Cells | None = None,
    open_orders: Cells | None = None,
) -> tuple[tuple[ItemRow, ...], History | None]:
    """Either range may be empty. Columns of periods in `items` are its history, if no other is given."""
    reading, sheet = _reading(options, for_orders), _sheet(items, "items")
    source = _sheet(history or (), "history")
    if not source.head and guess_list(sheet, reading).all("period"):
        source = sheet
    further: dict[Kind, Cells | None] = {"stock": stock, "open orders": open_orders}
    beside = ((_sheet(cells or (), kind), replace(reading, given_as=kind)) for kind, cells in further.items())
    lists = [(sheet, reading), *(each for each in beside if each[0].head and has_lines(*each))]
    inputs = assemble(
        Sources([each for each in lists if each[0].head], [(source, reading)] * bool(source.head)).scoped()
    )
    if not inputs.rows and not inputs.history:
        raise sheet.fault("there is a header, but no item below it")
    check_flags(inputs.tallies, reading)
    return inputs.rows, inputs.history


def _reading(options: Values, for_orders: bool = False) -> Reading:
    return reading_from(options, in_formula=True, for_orders=for_orders)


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
