"""Today's orders as a workbook: the lists to send, the exceptions, the contracts, then every item."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from typing import BinaryIO

from twosup_xl.model.inputs import When
from twosup_xl.planning.columns import ORDER_COLUMNS, order_row
from twosup_xl.planning.ordering.alerts import Alert, Concern
from twosup_xl.planning.ordering.orders import ItemOrder, Orders
from twosup_xl.workbook.package import write_workbook
from twosup_xl.workbook.page import Content, Page
from twosup_xl.workbook.report_sheets.lists import problems_sheet
from twosup_xl.workbook.sending import NAMES, supplier_sheets
from twosup_xl.workbook.stock_ahead import stock_ahead_sheet
from twosup_xl.workbook.table import (
    MOST_ROWS,
    Field,
    as_serial,
    cut_short,
    note_sheet,
    plan_field,
    table_sheet,
    without_empty,
)

_QUANTITY = Field("Quantity", "quantity", "units")
_COLUMNS = {column.name: plan_field(column) for column in ORDER_COLUMNS}
# What a buyer reads on All items. Other sheets have the rest, which is folded away there.
_UNFOLDED = ("item", "order", "S", "Q", "position", "status", "location", "description", "order1", "forecast")
_FIGURES = {Concern.RUNS_OUT: ("runs_out", "short"), Concern.PILING_UP: ("surplus", "Q", "ask_Q")}


def write_orders(orders: Orders, file: BinaryIO, today: date) -> None:
    exceptions = sorted(_exceptions_of(orders.items), key=_urgency)
    sheets = [
        *_top_ups(orders.items, today),
        *_call_offs(orders.items, today),
        _exceptions(exceptions),
        *stock_ahead_sheet([order for order, alert in exceptions if alert and alert.concern != Concern.ENDED]),
        *_changes(orders.items),
        *_contracts(orders.items, today),
        _all_items(orders.items),
        problems_sheet(orders.problems),
    ]
    write_workbook(sheets, file, "Today's orders")


def _names(order: ItemOrder) -> tuple[str, str, str]:
    return order.item, order.description, order.location


def _worth(units: float | None, order: ItemOrder) -> float | None:
    return None if order.price2 is None or units is None else units * order.price2


def _when(label: str, times: Sequence[When | None]) -> tuple[Field, list[Content]]:
    """A column of dates, or of periods from today."""
    if all(isinstance(time, date | None) for time in times):
        return Field(label, "date"), [as_serial(time) if isinstance(time, date) else None for time in times]
    return Field(label, "input", "periods from today"), [
        str(time) if isinstance(time, date) else time for time in times
    ]


def _top_ups(items: Sequence[ItemOrder], today: date) -> list[Page]:
    """A sheet for each supplier 2."""
    title, ordered = f"Order of {today}", [each for each in items if each.order]
    if not ordered:
        waiting = [each.next_review for each in items if not each.reviewed]
        text = "Nothing is to be ordered from supplier 2 today."
        if waiting and len(waiting) == len(items):
            text = "No review is due today. The sheet All items says when the next is."
        failed = any(each.order is None for each in items)
        return [note_sheet("Order", title, text + " But some items could not be worked out; see Exceptions." * failed)]
    due, times = _when("Delivery", [each.due_date for each in ordered])
    lines: dict[str, list[Sequence[Content]]] = defaultdict(list)
    for each, time in zip(ordered, times, strict=True):
        lines[each.supplier2].append((*_names(each), each.order, time, each.price2, _worth(each.order, each)))
    fields = [*NAMES, _QUANTITY, due, Field("Price", "price", "a unit"), Field("Total", "total")]
    return supplier_sheets(title, "Please deliver these items.", fields, lines, "Order ")


def _call_offs(items: Sequence[ItemOrder], today: date) -> list[Page]:
    """An order of 0 is listed too: without word, the supplier would deliver the standing order."""
    called = [each for each in items if each.order1 is not None]
    due, times = _when("Delivery", [each.due_date1 for each in called])
    lines: dict[str, list[Sequence[Content]]] = defaultdict(list)
    for each, time in zip(called, times, strict=True):
        lines[each.supplier].append((*_names(each), each.order1, time))
    caption = f"Fixed on {today}, for the next delivery that the agreed notice still leaves open."
    return supplier_sheets("Call-off", caption, [*NAMES, _QUANTITY, due], lines)


def _exceptions_of(items: Sequence[ItemOrder]) -> Iterator[tuple[ItemOrder, Alert | None]]:
    """With no alert for an item in error."""
    for order in items:
        yield from [(order, None)] if order.order is None else ((order, alert) for alert in order._alerts)


def _urgency(exception: tuple[ItemOrder, Alert | None]) -> tuple[float, ...]:
    order, alert = exception
    return (alert.concern, -(_worth(alert.units, order) or 0), -alert.units) if alert else (0,)


def _exceptions(found: Sequence[tuple[ItemOrder, Alert | None]]) -> Page:
    if not found:
        return note_sheet("Exceptions", "Exceptions", "Nothing runs out or piles up, and no open order needs a look.")
    shown = [name for names in _FIGURES.values() for name in names]
    rows: list[list[Content]] = []
    for order, alert in found[:MOST_ROWS]:
        text = alert.text if alert else f"{order.status}. Nothing is ordered until you mend this"
        own = _FIGURES.get(alert.concern, ()) if alert else ()
        worth = _worth(alert.units or None, order) if alert else None
        figures = [getattr(order, name) if name in own else None for name in shown]
        rows.append([*_names(order), f"{text[0].upper() if alert else text[0]}{text[1:]}.", worth, *figures])
    fields = [*NAMES, Field("What to do", "text", widest=60), Field("Money at stake", "sum", "at price2")]
    caption = "Work from the top: the most urgent kind comes first, and within a kind the most money."
    caption += cut_short(len(found), MOST_ROWS, "exceptions")
    table = without_empty([*fields, *(_COLUMNS[name] for name in shown)], rows)
    return table_sheet("Exceptions", "Exceptions", caption, *table)


def _changes(items: Sequence[ItemOrder]) -> list[Page]:
    if not (changed := [each for each in items if each.added][:MOST_ROWS]):
        return []
    fields = [*NAMES, *(_COLUMNS[name] for name in ("supplier2", "added", "order")), Field("Why", "text", widest=60)]
    rows = [(*_names(each), each.supplier2, each.added, each.order, each.reason) for each in changed]
    caption = "What was added to an order, or put off, for its supplier's least order value or its freight."
    return [table_sheet("Changes", "Changes to the orders", caption, *without_empty(fields, rows))]


def _contracts(items: Sequence[ItemOrder], today: date) -> list[Page]:
    if not (signed := [each for each in items if each.start is not None][:MOST_ROWS]):
        return []
    starts, ends = (_when(_COLUMNS[name].label, [getattr(each, name) for each in signed]) for name in ("start", "end"))
    fields = [*NAMES, _COLUMNS["supplier"], starts[0], ends[0], _COLUMNS["delivered"], _COLUMNS["to_come"]]
    rows = [
        (*_names(each), each.supplier, start, end, each.delivered, each.to_come)
        for each, start, end in zip(signed, starts[1], ends[1], strict=True)
    ]
    caption = (
        f"Where each contract stands on {today}, as it was signed. A delivery that is still open is still to come."
    )
    return [table_sheet("Contracts", "Contracts", caption, *without_empty(fields, rows))]


def _all_items(items: Sequence[ItemOrder]) -> Page:
    fields, rows = without_empty(list(_COLUMNS.values()), [order_row(each) for each in items[:MOST_ROWS]], kept=6)
    caption = "Today's order is the top-up level, less the position and the standing order, within packs and minimums."
    caption += cut_short(len(items), MOST_ROWS, "items")
    shown = [_COLUMNS[name] for name in _UNFOLDED]
    folded = {column for column, field in enumerate(fields, 1) if field not in shown}
    return table_sheet("All items", "All items", caption, fields, rows, folded)
