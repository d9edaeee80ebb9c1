"""The sheets that the buyer fills, with their made-up rows."""

from twosup_xl.workbook import style
from twosup_xl.workbook.home import HISTORY, ITEMS, OPEN_ORDERS, SETTINGS, SIGNED, STOCK
from twosup_xl.workbook.page import Content, Page
from twosup_xl.workbook.table import HEADER_ROW, long_sheet
from twosup_xl.workbook.template_sheets.pasted import MOST_COLUMNS
from twosup_xl.workbook.template_sheets.settings_form import settings_form

Rows = tuple[tuple[Content, ...], ...]

# Only a few empty rows are marked for typing.
_SPARE = 5
_CAPTIONS = {
    ITEMS: "A row an item. price1 is the cheap supplier's, and price2 the flexible one's. An item with no history "
    "needs mean and sd. Any input may be a further column.",
    HISTORY: "Lines of item, date and quantity, or a row an item and a column a period. A blank is unknown, not 0.",
    STOCK: "Today's stock, as your system exports it. The lots and bins of an item are added up.",
    OPEN_ORDERS: "A line for each order that has not yet come, from either supplier. "
    "When it is due is a date, or a number of periods from today.",
    SIGNED: "Only for a contract that has no report: each item's signed Q, for the sheet Orders. horizon is what is "
    "left of the contract.",
}
# fmt: off
_NAMES = ("item", "target", "mean", "sd", "review", "lead", "price1", "price2", "order_cost1", "order_cost2",
          "holding_rate", "periods_per_year", "horizon", "pack1", "revise", "supplier", "supplier2")
_ITEMS: Rows = (
    ("Drive belt", 0.95, None, None, 1, 1, 21.5, 24, 15, 40, 0.2, 12, 12, 10, 1, "Far Works", "Near Trade"),
    ("Oil filter", 0.98, None, None, 1, 1, 6.8, 7.5, 15, 40, 0.2, 12, 12, 50, 1, "Far Works", "Near Trade"),
    ("Pump seal", 0.95, None, None, 1, 2, 58, 60, 15, 40, 0.2, 12, 12, None, 1, "Far Works", "Near Trade"),
    ("Ball bearing", 0.97, 850, 210, 1, 1, 11.2, 12.5, 20, 40, 0.2, 12, None, None, None, "Far Works", "Near Trade"),
    ("Hose clamp", 0.95, 4000, 1500, 2, 1.5, 0.84, 0.9, 20, 40, 0.2, 12, None, 100, None, "Far Works", "Near Trade"),
)
_STOCK: Rows = (
    ("item", "on_hand", "reserved"),
    ("Drive belt", 450, 20), ("Oil filter", 1600, 0), ("Pump seal", 10, 0), ("Ball bearing", 1100, 0),
    ("Hose clamp", 9500, 0),
)
_OPEN_ORDERS: Rows = (
    ("item", "quantity", "due date", "vendor"), ("Oil filter", 600, 1, "Near Trade"), ("Pump seal", 4, 2, "Near Trade"),
)
_SIGNED: Rows = (
    ("item", "Q", "target", "review", "lead", "horizon", "revise", "pack2", "mean", "sd"),
    ("Drive belt", 390, 0.95, 1, 1, 9, 1, 10, None, None),
    ("Oil filter", 1800, 0.98, 1, 1, 9, 1, 50, None, None),
    ("Pump seal", 0, 0.95, 1, 2, 9, 1, None, None, None),
    ("Ball bearing", 800, 0.97, 1, 1, None, None, 10, 850, 210),
    ("Hose clamp", 7300, 0.95, 2, 1.5, None, None, 100, 4000, 1500),
)
_DEMAND = {
    "Drive belt": (402, 455, 371, 428, 490, 386, 413, 350, 467, 441, 395, 420,
                   378, 462, 433, 409, 364, 481, 426, 391, 448, 417, 372, 439),
    "Oil filter": (1720, 2140, 1880, 1590, 2260, 1930, 2050, 1670, 1810, 2310, 1760, 1990,
                   2180, 1640, 1900, 2090, 1550, 2020, 2230, 1850, 1700, 2110, 1960, 1830),
    "Pump seal": (0, 7, 0, 0, 12, 3, 0, 0, 9, 0, 1, 0, 0, 15, 0, 4, 0, 0, 0, 8, 2, 0, 0, 6),
}
# fmt: on
# Without dates, the example is the same on whichever day it is opened.
_MONTHS = tuple(f"Month {number}" for number in range(1, 25))
_MADE_UP: dict[str, Rows] = {
    ITEMS: (_NAMES, *_ITEMS),
    HISTORY: (("item", *_MONTHS), *((item, *demand) for item, demand in _DEMAND.items())),
    STOCK: _STOCK,
    OPEN_ORDERS: _OPEN_ORDERS,
    SIGNED: _SIGNED,
}
_EMPTY = {name: rows[:1] for name, rows in _MADE_UP.items()} | {
    ITEMS: (("item", "description", "supplier", "price1", "price2"),),
    HISTORY: (("item", "date", "quantity"),),
}
# Revising is what we advise. The others are what the command assumes, and a formula has to be told.
_USUAL = {"revise": 1, "review": 1, "order_cost1": 0, "order_cost2": 0}


def input_areas(empty: bool) -> dict[str, Page]:
    """By name, with Signed last."""
    sheets = {name: _paste_area(name, rows) for name, rows in (_EMPTY if empty else _MADE_UP).items()}
    signed = sheets.pop(SIGNED)
    return sheets | {SETTINGS: settings_form(_USUAL if empty else {}), SIGNED: signed}


def _paste_area(name: str, rows: Rows) -> Page:
    header, *examples = rows
    widths = [max(12.5, len(str(label)) + 3) for label in header[1:]] + [12.5] * (MOST_COLUMNS - len(header))
    where = "Paste over these made-up rows" if examples else "Paste here"
    sheet = long_sheet(name, name, f"{where}, with your own header in row 4. {_CAPTIONS[name]}", [24, *widths])
    sheet.codes_first = True
    sheet.put_row(HEADER_ROW, 1, header, style.HEADER)
    sheet.put(HEADER_ROW, 1, header[0], style.TEXT_HEADER)
    # A cell for text keeps the zeros of a code such as 00123.
    looks = [style.INPUT_TEXT, *[style.INPUT] * (len(header) - 1)]
    for row, values in enumerate(examples + [(None,) * len(header)] * _SPARE, HEADER_ROW + 1):
        for column, (value, look) in enumerate(zip(values, looks, strict=True), 1):
            sheet.put(row, column, value, look)
    return sheet
