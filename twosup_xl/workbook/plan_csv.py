"""The Plan and orders tables as CSV."""

import csv
import io
from collections.abc import Iterable
from typing import BinaryIO

from twosup_xl.planning.columns import ORDER_COLUMNS, PLAN_COLUMNS, as_cell, order_row, plan_row
from twosup_xl.planning.ordering.orders import ItemOrder
from twosup_xl.planning.portfolio.item_plan import ItemPlan
from twosup_xl.reading.codes import FORMULA_START
from twosup_xl.workbook.output import safe_text


def write_plan_csv(items: Iterable[ItemPlan], file: BinaryIO) -> None:
    _write([column.name for column in PLAN_COLUMNS], [plan_row(each) for each in items], file)


def write_orders_csv(items: Iterable[ItemOrder], file: BinaryIO) -> None:
    _write([column.name for column in ORDER_COLUMNS], [order_row(each) for each in items], file)


def write_order_lines(items: Iterable[ItemOrder], file: BinaryIO) -> None:
    """Only what is to be sent, supplier by supplier, for an ERP to import."""
    lines: list[tuple[float | str | None, ...]] = []
    for each in items:
        if each.order:
            lines.append((each.supplier2, each.item, each.location, each.order, as_cell(each.due_date), each.price2))
        if each.order1 is not None:
            lines.append((each.supplier, each.item, each.location, each.order1, as_cell(each.due_date1), None))
    lines.sort(key=lambda line: str(line[0]).casefold())
    _write(["supplier", "item", "location", "quantity", "due_date", "price"], lines, file)


def _write(header: list[str], rows: list[tuple[float | str | None, ...]], file: BinaryIO) -> None:
    # Excel needs a byte-order mark to show accents; a file without any is easier on other programs without one.
    plain = all(cell.isascii() and cell.isprintable() for row in rows for cell in row if isinstance(cell, str))
    text = io.TextIOWrapper(file, "utf-8" if plain else "utf-8-sig", newline="")
    writer = csv.writer(text)
    writer.writerow(header)
    writer.writerows(map(_field, row) for row in rows)
    text.detach()


def _field(value: float | str | None) -> str:
    if value is None:
        return ""
    if isinstance(value, str):
        return "'" * bool(FORMULA_START.match(value)) + safe_text(value)
    return repr(float(value) + 0.0).removesuffix(".0")
