"""Portfolio and Orders, each from one call on the sheets that the buyer fills."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import reduce
from operator import add

from twosup_xl.planning.columns import ORDER_COLUMNS, PLAN_COLUMNS, Column
from twosup_xl.workbook import style
from twosup_xl.workbook.home import HISTORY, ITEMS, OPEN_ORDERS, SETTINGS, SIGNED, SIGNED_REPORT, STOCK
from twosup_xl.workbook.live_cells import Formula, Term, if_, if_error, join, length
from twosup_xl.workbook.page import Page, address
from twosup_xl.workbook.table import HEADER_ROW, long_sheet, plan_field, put_header
from twosup_xl.workbook.template_sheets import pasted
from twosup_xl.workbook.template_sheets.live import LOOKS, NO_ANSWER, Tables, call, fit_formats
from twosup_xl.workbook.template_sheets.settings_form import options_range

ROOM = 300
# Most rows are usually empty, so only one page of them is printed.
PRINTED = 30
_TOP, _BOTTOM = HEADER_ROW + 1, HEADER_ROW + ROOM
_ALERT = replace(style.PLAIN, bold=True, colour=style.RED)

# The status comes last, where its text has room to run on.
_RESULTS = (
    *("item", "S", "Q", "share", "cost", "fill_rate", "stock", "pi", "saving", "S_single"),
    *("breakeven", "order", "loss_chance", "saving_low", "saving_high", "leftover", "status"),
)
_FOLDED = ("cost", "stock", "pi", "S_single", "breakeven", "saving_low", "saving_high", "leftover")
_ORDERS = ("item", "order", "S", "Q", "position", "order1", "forecast", "status")


def result_sheets(inputs: Mapping[str, Page]) -> tuple[Page, Page]:
    caption = "The plan for what stands in Items and History, from one call of TWOSUP_PLAN. Money is per review period."
    plan = _Results("Portfolio", caption, [_column(name, PLAN_COLUMNS) for name in _RESULTS])
    shared = [plan.measure(inputs[name], pasted.MOST_ROWS) for name in (HISTORY, STOCK, OPEN_ORDERS)]
    tables = [plan.measure(inputs[ITEMS], ROOM), *shared]
    plan.fill("PLAN", tables, inputs[SETTINGS], "NOT PLANNED", "The button Plan has no such limit.")
    caption = "What to order today for what stands in Signed, from one call of TWOSUP_ORDERS."
    orders = _Results("Orders", caption, [_column(name, ORDER_COLUMNS) for name in _ORDERS])
    no_limit = f"Set {SIGNED_REPORT} to {SIGNED} on {SETTINGS}, and press Today's orders."
    orders.fill("ORDERS", [orders.measure(inputs[SIGNED], ROOM), *shared], inputs[SETTINGS], "NO ORDERS", no_limit)
    return plan.sheet, orders.sheet


def _column(name: str, columns: Sequence[Column]) -> Column:
    return next(column for column in columns if column.name == name)


class _Results:
    """A sheet with a row an item, the last of whose columns is the status."""

    def __init__(self, name: str, caption: str, columns: Sequence[Column]) -> None:
        self._names, self._fields = [column.name for column in columns], [plan_field(column) for column in columns]
        folded = {place for place, each in enumerate(self._names, 1) if each in _FOLDED}
        self.sheet = sheet = long_sheet(name, name, caption, [24, *[16] * (len(columns) - 2), 88], folded)
        put_header(sheet, HEADER_ROW, 1, self._fields)
        self._tables = Tables(sheet, _TOP, _BOTTOM)
        sheet.print_area = address(1, 1, HEADER_ROW + PRINTED, len(columns))
        sheet.put_row(sheet.last_row + ROOM + 2, 1, pasted.LABELS, style.HEADER)

    def measure(self, source: Page, most_rows: int) -> pasted.Pasted:
        return pasted.measure(source, most_rows, self.sheet, self.sheet.last_row + 1)

    def fill(self, function: str, given: Sequence[pasted.Pasted], settings: Page, failure: str, no_limit: str) -> None:
        """`given` are the call's tables, in the order of its arguments."""
        sheet, tables = self.sheet, self._tables
        too_large = reduce(add, (each.too_large for each in given)) > 0
        layout: dict[str, Term] = {"headers": "no", "errors": "text", "rows": ROOM, "output": " ".join(self._names)}
        items, history, *others = (each.cells for each in given)
        results = call(function, items, history, options_range(settings, layout, sheet, sheet.last_row + 3), *others)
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
        full = f"{failure}: {given[0].name} or another sheet holds more than a formula has room for. {no_limit}"
        sheet.define(f"{sheet.name.lower()}_alert", sheet.put(HEADER_ROW - 1, 1, if_(too_large, full, fault), _ALERT))
        fit_formats(sheet)

    def _is_message(self, row: int) -> Formula:
        """A row without a status holds no item: at most a message, for which its first cell is too narrow."""
        return length(self._tables.source(row, len(self._names))) < 1

    def _message(self, row: int, opening: str, otherwise: Term) -> Formula:
        text = self._tables.source(row, 1)
        return if_(self._is_message(row), if_(length(text) > 0, join(opening, text), otherwise), otherwise)
