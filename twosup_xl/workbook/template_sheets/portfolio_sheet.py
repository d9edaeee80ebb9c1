"""Portfolio and Orders, each from one call on the paste areas Items, History and Signed."""

from collections.abc import Sequence
from dataclasses import replace

from twosup_xl.planning.columns import ORDER_COLUMNS, PLAN_COLUMNS, Column
from twosup_xl.workbook import style
from twosup_xl.workbook.live_cells import Formula, Term, if_, if_error, join, length
from twosup_xl.workbook.page import Content, Page, address
from twosup_xl.workbook.table import HEADER_ROW, long_sheet, plan_field, put_header
from twosup_xl.workbook.template_sheets import pasted
from twosup_xl.workbook.template_sheets.live import LOOKS, NO_ANSWER, Tables, call, fit_formats

ROOM = 300
# Most rows are usually empty, so only one page of them is printed, and only a few are marked for typing.
PRINTED, _SPARE = 30, 5
_TOP, _BOTTOM = HEADER_ROW + 1, HEADER_ROW + ROOM
_ALERT = replace(style.PLAIN, bold=True, colour=style.RED)

# The status comes last, where its text has room to run on.
_RESULTS = (
    *("item", "S", "Q", "share", "cost", "fill_rate", "stock", "pi", "saving", "S_single"),
    *("breakeven", "order", "loss_chance", "saving_low", "saving_high", "leftover", "status"),
)
_FOLDED = ("cost", "stock", "pi", "S_single", "breakeven", "saving_low", "saving_high", "leftover")
_ORDERS = ("item", "order", "S", "Q", "position", "order1", "forecast", "status")
# fmt: off
_NAMES = ("item", "target", "mean", "sd", "review", "lead", "price1", "price2", "order_cost1", "order_cost2",
          "holding_rate", "periods_per_year", "horizon", "position", "pack1", "revise")
_ITEMS: tuple[tuple[Content, ...], ...] = (
    ("Drive belt", 0.95, None, None, 1, 1, 21.5, 24, 15, 40, 0.2, 12, 12, 610, 10, 1),
    ("Oil filter", 0.98, None, None, 1, 1, 6.8, 7.5, 15, 40, 0.2, 12, 12, 2900, 50, 1),
    ("Pump seal", 0.95, None, None, 1, 2, 58, 60, 15, 40, 0.2, 12, 12, 14, None, 1),
    ("Ball bearing", 0.97, 850, 210, 1, 1, 11.2, 12.5, 20, 40, 0.2, 12, None, 1100, None, None),
    ("Hose clamp", 0.95, 4000, 1500, 2, 1.5, 0.84, 0.9, 20, 40, 0.2, 12, None, 7500, 100, None),
)
_SIGNED: tuple[tuple[Content, ...], ...] = (
    ("item", "Q", "on_hand", "on_order", "target", "review", "lead", "horizon", "revise", "pack2"),
    ("Drive belt", 390, 430, 0, 0.95, 1, 1, 9, 1, 10),
    ("Oil filter", 1800, 1350, 0, 0.98, 1, 1, 9, 1, 50),
    ("Pump seal", 0, 11, 4, 0.95, 1, 2, 9, 1, None),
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
    signed = _paste_area(
        "Signed",
        "For Orders: paste each item's signed Q and today's stock over these made-up rows, with a header in row 4. "
        "horizon is what is left of the contract. Keep History up to date too.",
        [12.5] * (pasted.MOST_COLUMNS - 1),
        list(_SIGNED),
    )
    caption = "The plan for what stands in Items and History, from one call of TWOSUP_PLAN. Money is per review period."
    plan = _Results("Portfolio", caption, [_column(name, PLAN_COLUMNS) for name in _RESULTS])
    given, demand = plan.measure(items, ROOM), plan.measure(history, pasted.MOST_ROWS)
    plan.fill("PLAN", given, demand, "NOT PLANNED", "Give this workbook to twosup report.")
    caption = "What to order today, for what stands in Signed and History, from one call of TWOSUP_ORDERS."
    orders = _Results("Orders", caption, [_column(name, ORDER_COLUMNS) for name in _ORDERS])
    no_limit = "Give this workbook to twosup orders, with --items-sheet Signed."
    orders.fill("ORDERS", orders.measure(signed, ROOM), demand, "NO ORDERS", no_limit)
    return [plan.sheet, items, history, orders.sheet, signed]


def _column(name: str, columns: Sequence[Column]) -> Column:
    return next(column for column in columns if column.name == name)


def _paste_area(name: str, caption: str, widths: Sequence[float], rows: list[tuple[Content, ...]]) -> Page:
    sheet = long_sheet(name, name, caption, [24, *widths])
    sheet.codes_first = True
    header, *examples = rows
    sheet.put_row(HEADER_ROW, 1, header, style.HEADER)
    sheet.put(HEADER_ROW, 1, header[0], style.TEXT_HEADER)
    # A cell for text keeps the zeros of a code such as 00123.
    looks = [style.INPUT_TEXT, *[style.INPUT] * (len(header) - 1)]
    for row, values in enumerate(examples + [(None,) * len(header)] * _SPARE, HEADER_ROW + 1):
        for column, (value, look) in enumerate(zip(values, looks, strict=True), 1):
            sheet.put(row, column, value, look)
    return sheet


class _Results:
    """A sheet with a row an item, the last of whose columns is the status."""

    def __init__(self, name: str, caption: str, columns: Sequence[Column]) -> None:
        self._names, self._fields = [column.name for column in columns], [plan_field(column) for column in columns]
        folded = {place for place, each in enumerate(self._names, 1) if each in _FOLDED}
        self.sheet = sheet = long_sheet(name, name, caption, [24, *[16] * (len(columns) - 2), 88], folded)
        sheet.put(1, 2, "Options for all items, such as  period=month", replace(style.UNIT, border=""), span=4)
        self._options = sheet.define(
            f"{name.lower()}_options", sheet.put(1, 6, None, style.INPUT_TEXT, span=min(4, len(columns) - 6))
        )
        put_header(sheet, HEADER_ROW, 1, self._fields)
        self._tables = Tables(sheet, _TOP, _BOTTOM)
        sheet.print_area = address(1, 1, HEADER_ROW + PRINTED, len(columns))
        sheet.put_row(sheet.last_row + ROOM + 2, 1, pasted.LABELS, style.HEADER)

    def measure(self, source: Page, most_rows: int) -> pasted.Pasted:
        return pasted.measure(source, most_rows, self.sheet, self.sheet.last_row + 1)

    def fill(self, function: str, items: pasted.Pasted, history: pasted.Pasted, failure: str, no_limit: str) -> None:
        sheet, tables = self.sheet, self._tables
        too_large = items.too_large + history.too_large > 0
        layout = f"headers=no; errors=text; rows={ROOM}; output={' '.join(self._names)}; "
        results = call(function, items.cells, history.cells, join(layout, self._options))
        # Part of a history would give a wrong plan.
        tables.put(_TOP, 1, if_(too_large, "", results), [LOOKS[field.kind] for field in self._fields], quiet=True)
        for row in (_TOP, _BOTTOM):
            sheet.put(row, 1, if_error(if_(self._is_message(row), "", tables.source(row, 1)), ""), LOOKS["text"])
        if "loss_chance" in self._names:
            Q, chance = (self._names.index(name) + 1 for name in ("Q", "loss_chance"))
            for row in range(_TOP, _BOTTOM + 1):
                # With nothing signed nothing can be lost.
                shown = if_(tables.source(row, Q) > 0, tables.source(row, chance), "")
                sheet.put(row, chance, if_error(shown, ""), LOOKS["chance"])
        more = f"Only the first {PRINTED} items are printed. To print all, select them and set the print area."
        unprinted = if_(self._is_message(_TOP + PRINTED), "", more)
        cut = f"NOT COMPLETE: there are more than {ROOM} items. {no_limit}"
        incomplete = if_(length(self._message(_BOTTOM, "", "")) > 0, cut, unprinted)
        # With errors=text, the only error left is that of a missing add-in.
        fault = if_error(self._message(_TOP, f"{failure}: ", incomplete), NO_ANSWER)
        full = f"{failure}: {items.name} or History holds more than there is room for. {no_limit}"
        sheet.define(f"{sheet.name.lower()}_alert", sheet.put(HEADER_ROW - 1, 1, if_(too_large, full, fault), _ALERT))
        fit_formats(sheet)

    def _is_message(self, row: int) -> Formula:
        """A row without a status holds no item: at most a message, for which its first cell is too narrow."""
        return length(self._tables.source(row, len(self._names))) < 1

    def _message(self, row: int, opening: str, otherwise: Term) -> Formula:
        text = self._tables.source(row, 1)
        return if_(self._is_message(row), if_(length(text) > 0, join(opening, text), otherwise), otherwise)
