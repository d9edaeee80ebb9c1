"""Open orders: the lines that were planned on, in a form that `twosup report` reads back."""

from twosup_xl.planning.columns import as_cell
from twosup_xl.planning.portfolio.catalogue import Portfolio
from twosup_xl.workbook.page import Content, Page
from twosup_xl.workbook.table import MOST_ROWS, Field, table_sheet, without_empty

_FIELDS = [Field("Item", "text"), Field("Open qty", "input")]
_FIELDS += [Field(label, "text") for label in ("Location", "Due date", "Vendor", "PO")]


def open_order_sheets(portfolio: Portfolio) -> list[Page]:
    """One sheet, or none if there are no lines."""
    rows: list[list[Content]] = [
        [each.item, line.quantity, each.location, as_cell(line.due), line.vendor, line.reference]
        for each in portfolio.items
        for line in (each.row.open_orders if each.row else ())
    ]
    caption = "What was on order on the day of this report. Today's orders need a newer list, with --open-orders."
    fields, rows = without_empty(_FIELDS, rows[:MOST_ROWS], kept=2)
    return [table_sheet("Open orders", "Open orders", caption, fields, rows)] if rows else []
