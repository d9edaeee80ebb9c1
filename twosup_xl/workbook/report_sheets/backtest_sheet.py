"""Backtest: what plans made on the earlier part of the history promised, beside what they achieved on the rest."""

import math
from collections.abc import Sequence
from statistics import fmean
from typing import Any

from twosup_xl.planning.plans import Backtest, BacktestItem
from twosup_xl.planning.portfolio.catalogue import Portfolio
from twosup_xl.reading.account import item_name
from twosup_xl.workbook import style
from twosup_xl.workbook.charts import Axis, Chart, Series, add_chart
from twosup_xl.workbook.live_cells import Formula
from twosup_xl.workbook.number_formats import count, percent, saved
from twosup_xl.workbook.page import Content, Page, address
from twosup_xl.workbook.table import Dress, Field, attach_table, put_table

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
    sheet = Page("Backtest", [28, *[14] * (len(_FIELDS) - 1)], landscape=True)
    sheet.begin(
        "Backtest",
        "Each item is planned again on the earlier part of its history alone, and that plan is replayed on the rest. "
        "Savings are against supplier 2 alone, summed over the replay. A level that is revised follows sales; one that "
        "is held does not.",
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
    # By the promise: ranking by the outcome would flatter.
    items = sorted(backtest.items, key=lambda item: (-item.promised_saving, -item.demand))
    _totals(sheet, backtest)
    _through_time(sheet, backtest)
    header = sheet.write("Item by item", style.HEADING, span=len(_FIELDS)) + 1
    rows: list[list[Any]] = [
        [item_name(item.item, item.location), *(getattr(item, name) for name in list(_FIELDS)[1:])] for item in items
    ]
    for row in rows:
        # With nothing signed nothing can be lost.
        row[-1] = row[-1] if row[1] else None
    attach_table(sheet, header, list(_FIELDS.values()), rows)
    sheet.print_area = address(1, 1, header + len(rows), len(_FIELDS))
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


def _way(backtest: Backtest) -> str:
    return "Level revised" if backtest.revised else "Level held"


def _totals(sheet: Page, backtest: Backtest) -> None:
    """As planned and the other way, which is compared on the items that both have."""
    lines = [(f"{_way(backtest)}, as planned", backtest.items)]
    if (other := backtest.other) and other.items:
        shared = {(item.item, item.location) for item in other.items} & {(i.item, i.location) for i in backtest.items}
        ours, theirs = (
            tuple(item for item in each.items if (item.item, item.location) in shared) for each in (backtest, other)
        )
        sample = ", a sample" * (len(ours) < len(backtest.items))
        lines += [(_way(backtest) + sample, ours)] * bool(sample) + [(_way(other) + sample, theirs)]
    fields = [Field("All items together", "text"), Field("Items", "count"), *list(_FIELDS.values())[3:8]]
    fields += [Field("Items that lose, promised", "share"), Field("Items that lost", "share")]
    put_table(sheet, sheet.last_row + 1, 1, fields, [(label, *_pooled(items)) for label, items in lines if items])


def _pooled(items: Sequence[BacktestItem]) -> tuple[float, ...]:
    demand = math.fsum(item.demand for item in items)
    weights = [item.demand if demand else 1 for item in items]
    return (
        *(len(items), demand),
        *(fmean([getattr(item, name) for item in items], weights) for name in ("promised_fill", "achieved_fill")),
        *(math.fsum(getattr(item, name) for item in items) for name in ("promised_saving", "achieved_saving")),
        fmean(item.loss_chance for item in items),
        fmean(item.achieved_saving < -1e-9 * abs(item.promised_saving) for item in items),
    )


def _through_time(sheet: Page, backtest: Backtest) -> None:
    """The figures stand to the right of the printed page, one period a column."""
    # A sample's totals cannot be set beside those of all items.
    ways = [each for each in (backtest, backtest.other) if each and len(each.items) == len(backtest.items)]
    periods = min(len(each.fill_by_period) for each in ways)
    sheet.space()
    top, left = sheet.last_row + 1, len(_FIELDS) + 2
    sheet.widths = [*sheet.widths, 2, 26, *[12] * periods]

    def figures(row: int, label: str, kind: str, values: Sequence[Content]) -> Formula:
        dress = Dress(kind, values)
        sheet.put(row, left, label, style.ONE_LINE)
        for column, value in enumerate(values[:periods], left + 1):
            sheet.put(row, column, value, dress(value))
        return sheet.at(row, left + 1, 1, periods)

    times = figures(top, "Period of the replay", "input", list(range(1, periods + 1)))
    promised = figures(top + 1, "Fill rate promised", "share", [backtest.promised_fill] * periods)
    fills, stocks = [Series("Promised", times, promised, "dashes", style.SLATE)], []
    for row, each, colour in zip((top + 2, top + 4), ways, (style.BLUE, style.ORANGE), strict=False):
        fill = figures(row, f"Fill rate, {_way(each).lower()}", "share", each.fill_by_period)
        stock = figures(row + 1, f"Stock, {_way(each).lower()}", "sum", each.stock_by_period)
        fills.append(Series(_way(each), times, fill, colour=colour))
        stocks.append(Series(_way(each), times, stock, colour=colour))
    time = Axis("Period of the replay", low=0)
    fill_chart = Chart("Fill rate through time", time, Axis("Fill rate", "0%", high=1), fills)
    stock_chart = Chart("Stock through time", time, Axis("Stock on hand, at price2", low=0), stocks)
    add_chart(sheet, fill_chart, top, 1, _CHART_ROWS, 5)
    add_chart(sheet, stock_chart, top, 6, _CHART_ROWS, len(_FIELDS) - 5)
    sheet.page_breaks.append(sheet.last_row)
