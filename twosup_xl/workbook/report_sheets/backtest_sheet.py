"""Backtest: what plans made on the earlier part of the history promised, beside what they achieved on the rest."""

from typing import Any

from twosup_xl.planning.plans import Backtest
from twosup_xl.planning.portfolio import Portfolio
from twosup_xl.reading.account import item_name
from twosup_xl.workbook import style
from twosup_xl.workbook.charts import Axis, Chart, Series, add_chart
from twosup_xl.workbook.number_formats import count, percent, saved
from twosup_xl.workbook.page import Page
from twosup_xl.workbook.report_sheets.overview import short_name
from twosup_xl.workbook.table import Dress, Field, attach_table, put_header

CHARTED_ITEMS = 10
_CHART_ROWS = 18
_FIELDS = {
    "item": Field("Item", "text"),
    "Q": Field("Standing order", "quantity", "units"),
    "S": Field("Top-up level", "quantity", "units"),
    "demand": Field("Demand replayed", "quantity", "units"),
    "promised_fill": Field("Fill rate promised", "share"),
    "achieved_fill": Field("Fill rate achieved", "share"),
    "promised_saving": Field("Saving promised", "sum"),
    "achieved_saving": Field("Saving achieved", "sum"),
    "saving_low": Field("Promised, bad case", "sum"),
    "saving_high": Field("Promised, good case", "sum"),
    "loss_chance": Field("Stated chance of a loss", "chance"),
}


def backtest_sheet(portfolio: Portfolio) -> Page:
    sheet = Page("Backtest", [36, *[15.5] * (len(_FIELDS) - 1)], landscape=True)
    sheet.begin(
        "Backtest",
        "Each item is planned again on the earlier part of its history alone, and that plan is replayed on the rest. "
        "Savings are against supplier 2 alone, summed over the replay.",
    )
    sheet.space()
    backtest = portfolio.backtest
    if not backtest or not backtest.items:
        cause = "None was asked for." if portfolio.history else "It needs a demand history."
        sheet.write(f"There is no backtest. {backtest.note if backtest else cause}", style.HEADLINE)
        return sheet
    sheet.write(_headline(backtest), style.HEADLINE)
    if backtest.note:
        sheet.write(backtest.note, style.NOTE)
    sheet.space()
    top = sheet.last_row + 1
    # By the promise: ranking by the outcome would flatter the chart.
    items = sorted(backtest.items, key=lambda item: (-item.promised_saving, -item.demand))
    _totals(sheet, backtest, top)
    sheet.cells[top + _CHART_ROWS - 1] |= {}
    sheet.page_breaks.append(sheet.last_row)
    header = sheet.write("Item by item", style.HEADING) + 1
    rows: list[list[Any]] = [
        [item_name(item.item, item.location), *(getattr(item, name) for name in list(_FIELDS)[1:])] for item in items
    ]
    for row in rows[:CHARTED_ITEMS]:
        row[0] = short_name(row[0], 48)
    attach_table(sheet, header, list(_FIELDS.values()), rows, placed=CHARTED_ITEMS)
    if items[0].Q > 0:
        title, measure, column = "Saving of the items that promised most", Axis("Saving"), 7
    else:
        title, measure, column = "Fill rate of the items with most demand", Axis("Fill rate", "0%", high=1), 5
    series = _pair(sheet, header + 1, min(len(rows), CHARTED_ITEMS), 1, column)
    add_chart(sheet, Chart(title, Axis("Item"), measure, series, "bars"), top, 4, _CHART_ROWS, 8)
    return sheet


def _headline(backtest: Backtest) -> str:
    text = (
        f"{count(len(backtest.items), 'item')}, planned on {count(backtest.fit_periods, 'period')} and replayed on "
        f"the next {backtest.replay_periods:,}: {percent(backtest.achieved_fill)} of demand was filled from stock, "
    )
    contracts = [item for item in backtest.items if item.Q > 0]
    if not contracts:
        return text + "and no item got a standing order."
    inside = sum(item.saving_low <= item.achieved_saving <= item.saving_high for item in contracts)
    return text + (
        f"and the plans {saved(backtest.achieved_saving)}. The result lay between the bad and the good case for "
        f"{inside:,} of {count(len(contracts), 'standing order')}; eight in ten are meant to."
    )


def _totals(sheet: Page, backtest: Backtest, top: int) -> None:
    put_header(sheet, top, 1, [Field("All items together", "text"), Field("Promised", ""), Field("Achieved", "")])
    lines = [
        ("Fill rate", "share", backtest.promised_fill, backtest.achieved_fill),
        ("Items that lose money", "share", backtest.promised_losers, backtest.achieved_losers),
        ("Saving", "money", backtest.promised_saving, backtest.achieved_saving),
    ]
    for row, (label, kind, *figures) in enumerate(lines, top + 1):
        sheet.put(row, 1, label, style.TEXT)
        for column, figure in enumerate(figures, 2):
            sheet.put(row, column, figure, Dress(kind, figures)(figure))
    chart = Chart(
        "Promised and achieved", Axis("Measure"), Axis("Share", "0%", high=1), _pair(sheet, top + 1, 2, 1, 2), "columns"
    )
    add_chart(sheet, chart, top + 4, 1, _CHART_ROWS - 4, 3)


def _pair(sheet: Page, row: int, rows: int, names: int, promised: int) -> list[Series]:
    return [
        Series(label, sheet.at(row, names, rows), sheet.at(row, promised + offset, rows), colour=colour)
        for offset, (label, colour) in enumerate([("Promised", style.SKY), ("Achieved", style.BLUE)])
    ]
