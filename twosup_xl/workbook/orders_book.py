"""Today's orders as a workbook: the lists to send, the exceptions, then every item."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import BinaryIO

from twosup_xl.model.records import Key
from twosup_xl.planning.columns import ORDER_COLUMNS, order_row
from twosup_xl.planning.ordering.orders import ItemOrder, Orders
from twosup_xl.workbook.package import write_workbook
from twosup_xl.workbook.page import Content, Page
from twosup_xl.workbook.report_sheets.lists import problems_sheet
from twosup_xl.workbook.sending import NAMES, supplier_sheets
from twosup_xl.workbook.table import (
    MOST_ROWS,
    Field,
    cut_short,
    list_to_send,
    note_sheet,
    plan_field,
    table_sheet,
    without_empty,
)

_QUANTITY = Field("Quantity", "quantity", "units")
_COLUMNS = {column.name: plan_field(column) for column in ORDER_COLUMNS}
_FIGURES = ("runs_out", "short", "surplus", "Q", "ask_Q")


def write_orders(orders: Orders, file: BinaryIO, suppliers: Mapping[Key, str], today: date) -> None:
    """`suppliers` has the name of supplier 1 for the items that have an order there."""
    sheets = [
        _top_ups(orders.items, today),
        *_call_offs(orders.items, suppliers, today),
        _exceptions(orders.items),
        _all_items(orders.items),
        problems_sheet(orders.problems),
    ]
    write_workbook(sheets, file, "Today's orders")


def _names(order: ItemOrder) -> tuple[str, str, str]:
    return order.item, order.description, order.location


def _worth(units: float | None, order: ItemOrder) -> float | None:
    return None if order.price2 is None or units is None else units * order.price2


def _top_ups(items: Sequence[ItemOrder], today: date) -> Page:
    title = f"Order of {today.isoformat()}"
    rows = [(*_names(each), each.order, each.price2, _worth(each.order, each)) for each in items if each.order]
    if not rows:
        failed = any(each.order is None for each in items)
        text = "Nothing is to be ordered from supplier 2 today."
        return note_sheet("Order", title, text + " But some items could not be worked out; see Exceptions." * failed)
    fields = [*NAMES, _QUANTITY, Field("Price", "price", "a unit"), Field("Total", "total")]
    return list_to_send("Order", title, "Please deliver these items.", fields, rows)


def _call_offs(items: Sequence[ItemOrder], suppliers: Mapping[Key, str], today: date) -> list[Page]:
    """An order of 0 is listed too: without word, the supplier would deliver the standing order."""
    lines: dict[str, list[Sequence[Content]]] = defaultdict(list)
    for each in items:
        if each.order1 is not None:
            lines[suppliers.get((each.item, each.location), "")].append((*_names(each), each.order1))
    caption = f"Fixed on {today.isoformat()}, for the next delivery that the agreed notice still leaves open."
    return supplier_sheets("Call-off", caption, [*NAMES, _QUANTITY], lines)


def _exceptions(items: Sequence[ItemOrder]) -> Page:
    found = sorted((each for order in items for each in _exceptions_of(order)), key=lambda each: each[0])
    if not found:
        return note_sheet("Exceptions", "Exceptions", "No item is expected to run out, and no standing order piles up.")
    fields = [*NAMES, Field("What to do", "text", widest=52), Field("Money at stake", "sum", "at price2")]
    fields += [_COLUMNS[name] for name in _FIGURES]
    caption = "First the items with no order, then those that run out, then those that pile up; the largest first."
    caption += cut_short(len(found), MOST_ROWS, "exceptions")
    return table_sheet("Exceptions", "Exceptions", caption, *without_empty(fields, [r for _, r in found[:MOST_ROWS]]))


def _exceptions_of(order: ItemOrder) -> Iterator[tuple[tuple[float, ...], list[Content]]]:
    """Each with its rank."""

    def line(rank: int, advice: str, units: float | None, *shown: str) -> tuple[tuple[float, ...], list[Content]]:
        worth = _worth(units, order)
        figures = [getattr(order, name) if name in shown else None for name in _FIGURES]
        return (rank, -(worth or 0), -(units or 0)), [*_names(order), advice, worth, *figures]

    if order.order is None:
        yield line(0, f"{order.status}. Nothing is ordered until you mend this.", None)
    if order.runs_out:
        yield line(1, "Runs out before today's order arrives. Hurry a delivery.", order.short, "runs_out", "short")
    if order.surplus:
        yield line(2, "The standing order is piling up. Ask for a lower Q.", order.surplus, "surplus", "Q", "ask_Q")


def _all_items(items: Sequence[ItemOrder]) -> Page:
    fields, rows = without_empty(list(_COLUMNS.values()), [order_row(each) for each in items[:MOST_ROWS]], kept=6)
    # Exceptions has these.
    apart = [_COLUMNS[name] for name in ("runs_out", "short", "surplus", "ask_Q", "price2", "basis")]
    caption = "Today's order is the top-up level, less the position and the standing order, within packs and minimums."
    caption += cut_short(len(items), MOST_ROWS, "items")
    folded = {column for column, field in enumerate(fields, 1) if field in apart}
    return table_sheet("All items", "All items", caption, fields, rows, folded)
