"""Portfolio, with the paste areas Items and History that it plans in one call."""

from collections.abc import Sequence
from dataclasses import replace

from twosup_xl.planning.columns import PLAN_COLUMNS
from twosup_xl.workbook import style
from twosup_xl.workbook.live_cells import Formula, Term, if_, if_error, join, length
from twosup_xl.workbook.page import Content, Page
from twosup_xl.workbook.table import HEADER_ROW, long_sheet, plan_field, put_header
from twosup_xl.workbook.template_sheets import pasted
from twosup_xl.workbook.template_sheets.live import LOOKS, NO_ANSWER, Tables, call, fit_formats

ROOM = 300
_NO_LIMIT = "Give this workbook to twosup report."
_ALERT = replace(style.PLAIN, bold=True, colour=style.RED)

# The status comes last, where its text has room to run on.
_RESULTS = (
    *("item", "S", "Q", "share", "cost", "fill_rate", "stock", "pi", "saving", "S_single"),
    *("breakeven", "order", "loss_chance", "saving_low", "saving_high", "leftover", "status"),
)
# fmt: off
_NAMES = ("item", "target", "mean", "sd", "review", "lead", "price1", "price2", "order_cost1", "order_cost2",
          "holding_rate", "periods_per_year", "horizon", "position", "pack1")
_ITEMS: tuple[tuple[Content, ...], ...] = (
    ("Drive belt", 0.95, None, None, 1, 1, 21.5, 24, 15, 40, 0.2, 12, 12, 610, 10),
    ("Oil filter", 0.98, None, None, 1, 1, 6.8, 7.5, 15, 40, 0.2, 12, 12, 2900, 50),
    ("Pump seal", 0.95, None, None, 1, 2, 58, 60, 15, 40, 0.2, 12, 12, 14, None),
    ("Ball bearing", 0.97, 850, 210, 1, 1, 11.2, 12.5, 20, 40, 0.2, 12, None, 1100, None),
    ("Hose clamp", 0.95, 4000, 1500, 2, 1.5, 0.84, 0.9, 20, 40, 0.2, 12, None, 7500, 100),
)
_DEMAND = {
    "Drive belt": (402, 455, 371, 428, 490, 386, 413, 350, 467, 441, 395, 420,
                   378, 462, 433, 409, 364, 481, 426, 391, 448, 417, 372, 439),
    "Oil filter": (1720, 2140, 1880, 1590, 2260, 1930, 2050, 1670, 1810, 2310, 1760, 1990,
                   2180, 1640, 1900, 2090, 1550, 2020, 2230, 1850, 1700, 2110, 1960, 1830),
    "Pump seal": (0, 7, 0, 0, 12, 3, 0, 0, 9, 0, 1, 0, 0, 15, 0, 4, 0, 0, 0, 8, 2, 0, 0, 6),
}
# fmt: on
_MONTHS = tuple(f"{year}-{month:02}" for year in (2024, 2025) for month in range(1, 13))


def portfolio_sheets() -> list[Page]:
    items = _paste_area(
        "Items",
        "Paste your items over these made-up ones, with a header in row 4. Leave mean and sd blank to take them from "
        "History. Any option of the functions may be a further column. "
        f"There is room for {ROOM} items.",
        [max(11, len(name) + 3) for name in _NAMES[1:]] + [14] * (pasted.MOST_COLUMNS - len(_NAMES)),
        [_NAMES, *_ITEMS],
    )
    history = _paste_area(
        "History",
        "Paste demand over these made-up rows, with a header in row 4: a row an item and a column a period, or lines "
        "of item, date and quantity. A blank is unknown, and is not 0.",
        [12.5] * (pasted.MOST_COLUMNS - 1),
        [("item", *_MONTHS), *((item, *demand) for item, demand in _DEMAND.items())],
    )
    return [_plan(items, history), items, history]


def _paste_area(name: str, caption: str, widths: Sequence[float], rows: list[tuple[Content, ...]]) -> Page:
    sheet = long_sheet(name, name, caption, [24, *widths])
    header, *examples = rows
    sheet.put_row(HEADER_ROW, 1, header, style.HEADER)
    sheet.put(HEADER_ROW, 1, header[0], style.TEXT_HEADER)
    # A cell for text keeps the zeros of a code such as 00123.
    looks = [style.INPUT_TEXT, *[style.INPUT] * (len(header) - 1)]
    for row, values in enumerate(examples + [(None,) * len(header)] * (ROOM - len(examples)), HEADER_ROW + 1):
        for column, (value, look) in enumerate(zip(values, looks, strict=True), 1):
            sheet.put(row, column, value, look)
    return sheet


def _plan(items: Page, history: Page) -> Page:
    by_name = {column.name: column for column in PLAN_COLUMNS}
    fields = [plan_field(by_name[name]) for name in _RESULTS]
    widths = [24, *[14.5] * (len(fields) - 2), 80]
    caption = "The plan for what stands in Items and History, from one call of TWOSUP_PLAN. Money is per review period."
    sheet = long_sheet("Portfolio", "Portfolio", caption, widths)
    sheet.put(1, 2, "Options for all items, such as  period=month; target=0.95", replace(style.UNIT, border=""), span=4)
    options = sheet.define("portfolio_options", sheet.put(1, 6, None, style.INPUT_TEXT, span=4))
    put_header(sheet, HEADER_ROW, 1, fields)
    top, bottom = HEADER_ROW + 1, HEADER_ROW + ROOM
    tables = Tables(sheet, top, bottom)

    below = sheet.last_row + ROOM + 2
    sheet.put_row(below, 1, pasted.LABELS, style.HEADER)
    found = [pasted.measure(items, ROOM, sheet, below + 1), pasted.measure(history, pasted.MOST_ROWS, sheet, below + 2)]
    too_large = found[0].too_large + found[1].too_large > 0
    layout = f"headers=no; errors=text; rows={ROOM}; output={' '.join(_RESULTS)}; "
    plans = call("PLAN", *(each.cells for each in found), join(layout, options))
    # Part of a history would give a wrong plan.
    tables.put(top, 1, if_(too_large, "", plans), [LOOKS[field.kind] for field in fields], quiet=True)

    def is_message(row: int) -> Formula:
        """A row without a status holds no item: at most a message, for which its first cell is too narrow."""
        return length(tables.source(row, len(fields))) < 1

    def message(row: int, opening: str, otherwise: Term) -> Formula:
        text = tables.source(row, 1)
        return if_(is_message(row), if_(length(text) > 0, join(opening, text), otherwise), otherwise)

    for row in (top, bottom):
        sheet.put(row, 1, if_error(if_(is_message(row), "", tables.source(row, 1)), ""), LOOKS["text"])
    cut = if_(length(message(bottom, "", "")) > 0, f"NOT COMPLETE: there are more than {ROOM} items. {_NO_LIMIT}", "")
    # With errors=text, the only error left is that of a missing add-in.
    fault = if_error(message(top, "NOT PLANNED: ", cut), NO_ANSWER)
    alert = if_(too_large, f"NOT PLANNED: Items or History holds more than there is room for. {_NO_LIMIT}", fault)
    sheet.define("portfolio_alert", sheet.put(HEADER_ROW - 1, 1, alert, _ALERT))
    fit_formats(sheet)
    return sheet
