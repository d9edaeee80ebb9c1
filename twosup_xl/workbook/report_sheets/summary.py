"""Summary: what to commit to, what it saves, and what to know before signing."""

import math
from collections.abc import Iterator, Sequence
from datetime import date

from twosup_xl.planning.plans import Backtest
from twosup_xl.workbook import style
from twosup_xl.workbook.charts import Chart, add_chart
from twosup_xl.workbook.number_formats import amount, chance, count, percent, saved
from twosup_xl.workbook.page import Content, Page
from twosup_xl.workbook.report_sheets.assumptions import assumptions
from twosup_xl.workbook.report_sheets.deal_sheet import limit_in_words
from twosup_xl.workbook.report_sheets.overview import Entry, Overview, short_name
from twosup_xl.workbook.table import Dress, Field, put_table

TOP_ITEMS = 10
# A backtest that misses its fill rate by more than this, or loses money, is shown as a warning.
_MISSED_FILL = 0.02
_CONTENTS = {
    "Plan": "Every item's standing order and top-up level, with its cost, saving and risk.",
    "Warnings": "What to check before you sign, with the most money at stake first.",
    "Why": "For the items that matter most: demand, stock, cost, and where the saving comes from.",
    "Deal": "Totals and risk for each supplier, what a limit costs, and what flexibility is worth.",
    "Offers": "The vendors side by side, and the price at which each loser would win.",
    "Backtest": "How plans made on the earlier part of the history would have done on the rest.",
    "Problems": "What was wrong or doubtful in the input, and where.",
    "Inputs": "Each item's inputs, as they were used.",
    "Open orders": "The order lines that were open, as they were used.",
    "History": "Demand by item and period, as it was used.",
    "In stock": "The share of each period in which an item had stock.",
    "Forecasts": "Your own forecasts, as they were used.",
    "Mapping": "How your files were read. Next week's orders read theirs the same way.",
    "Settings": "The settings, what was done with the input, and what the Plan's columns mean.",
}
_TO_SEND = "The standing orders, to print or copy for the supplier. Send this sheet alone: it shows no savings."
_MOST_LIMITS, _CHART_ROWS = 3, 14


def summary_sheet(
    overview: Overview, sheets: Sequence[str], charts: Sequence[Chart], made_up: bool, today: date | None
) -> Page:
    sheet = Page("Summary", [42, *[15] * 6])
    sheet.begin(
        "Two-supplier plan",
        "Supplier 1 delivers a fixed standing order at every review; supplier 2 tops up when stock runs low. "
        f"Planned on {today or date.today()}.",
    )
    if made_up:
        sheet.write("This is an example. Its items, prices and demand are made up.", style.BANNER)
    sheet.space()
    sheet.write(_headline(overview), style.HEADLINE)
    if overview.entries:
        _tiles(sheet, overview)
        top = sheet.last_row + 1
        for chart, (column, columns) in zip(charts, ((1, 3), (4, 4)), strict=False):
            add_chart(sheet, chart, top, column, _CHART_ROWS, columns)
        sheet.write("Before you sign", style.HEADING)
        if today and (start := overview.portfolio.today) and start != today:
            sheet.write(
                f"The history is over a year old, so the forecast and the delivery dates count from {start}. "
                "To sign today, give the latest sales.",
                style.BANNER,
            )
        _replay(sheet, overview.portfolio.backtest)
        for sentence in _cautions(overview):
            sheet.write(sentence)
        _top_items(sheet, overview)
        sheet.space()
        sheet.write("What this plan assumes", style.HEADING)
        for sentence in assumptions(overview):
            sheet.write(sentence)
        sheet.page_breaks.append(sheet.last_row)
    sheet.space()
    sheet.write("In this workbook", style.HEADING)
    sheet.list_sheets({name: _CONTENTS.get(name, _TO_SEND) for name in sheets})
    return sheet


def _headline(overview: Overview) -> str:
    planned, contracts = len(overview.entries), len(overview.contracts)
    if not planned:
        cause = next((item.status.removeprefix("error: ") for item in overview.portfolio.items), "there is no item")
        return f"No item could be planned. The Problems sheet gives every cause. The first: {cause[:300]}"
    if not contracts:
        return "Commit to no standing order. Buy from supplier 2 alone, topping up to the level on the Plan sheet."
    saving, single = overview.total(lambda plan: plan.saving), overview.total(lambda plan: plan.single.cost)
    some = "all" if contracts == planned else f"{contracts:,} of the"
    which = "the one item planned" if planned == 1 else f"{some} {planned:,} items planned"
    part = f" ({percent(abs(saving) / single)})" if single else ""
    outcome = f"save {amount(saving)}" if saving >= 0 else f"cost {amount(-saving)} more"
    return (
        f"Commit to a standing order with supplier 1 for {which}. "
        f"That is expected to {outcome} {overview.basis}{part}, compared with buying everything from supplier 2."
    )


def _tiles(sheet: Page, overview: Overview) -> None:
    row = sheet.last_row + 1
    committed = math.fsum(entry.commitment for entry in overview.contracts)
    tiles = [
        (1, 1, "money", overview.total(lambda plan: plan.saving), f"expected saving {overview.basis}"),
        (2, 2, "money", committed, f"committed to supplier 1 {overview.basis}"),
        (4, 2, "money", overview.total(lambda plan: plan.policy.cost), f"total cost {overview.basis}"),
        (6, 2, "share", overview.fill_rate, "of demand delivered from stock"),
    ]
    sheet.heights[row], sheet.heights[row + 1] = 38, 20
    for column, span, kind, value, label in tiles:
        sheet.put(
            row, column, "no demand" if value is None else value, Dress(kind, [value], style.TILE)(value), span=span
        )
        sheet.put(row + 1, column, label, style.TILE_LABEL, span=span)


def _cautions(overview: Overview) -> Iterator[str]:
    if overview.failed:
        yield f"The totals leave out {count(overview.failed, 'item')} that could not be planned; see Problems."
    yield from _risk(overview)
    yield from _supply(overview)
    yield from [limit_in_words(deal) for deal in overview.portfolio.deals if deal.limit][:_MOST_LIMITS]
    if flexible := [entry for entry in overview.entries if entry.plan.flex_value is not None]:
        worth = sum((entry.plan.flex_value or 0) * entry.reviews for entry in flexible)
        yield (
            f"Flexibility on {count(len(flexible), 'item')} saves {amount(worth)} {overview.basis}. "
            "The Deal sheet has the highest price that it is worth."
        )
    if above := sum(entry.plan.policy.share > 1 + 1e-9 for entry in overview.contracts):
        yield (
            f"The standing order is above the forecast for {count(above, 'item')}; the Plan sheet gives the reason. "
            "The surplus must be used after the contract ends."
        )
    if signed := [entry for entry in overview.entries if entry.case.Q is not None]:
        yield (
            f"The standing order is already signed for {count(len(signed), 'item')}. The best quantities would save "
            f"a further {amount(sum(entry.forgone for entry in signed))} {overview.basis}."
        )
    if without := len(overview.entries) - len(overview.contracts):
        yield f"No standing order is planned for {count(without, 'item')}; the Plan sheet gives the reason."
    if warned := overview.warned:
        first = f"{short_name(warned[0].name)}: {warned[0].source.status.partition(' ')[2][:200]}"
        yield f"The Warnings sheet has {count(len(warned), 'item')} to check. Most money is at stake on {first}."


def _supply(overview: Overview) -> Iterator[str]:
    """What follows from the suppliers' calendars and from a shelf life."""
    if waiting := [entry for entry in overview.contracts if entry.source.workings.case.agreement.run_up]:
        last = max(waiting, key=lambda entry: entry.source.workings.case.agreement.start).source
        when = f"on {last.start}" if isinstance(last.start, date) else f"in {last.start} periods"
        yield (
            f"For {count(len(waiting), 'item')}, supplier 2 serves alone until the first delivery, which comes {when} "
            "at the latest. Order from it at every review until then."
        )
    if late := [entry for entry in overview.contracts if entry.plan.late_cost]:
        cost = math.fsum((entry.plan.late_cost or 0) * entry.source.taken * entry.reviews for entry in late)
        yield f"Late deliveries cost about {amount(cost)} {overview.basis}. Plan has that as a price a unit."
    if waste := math.fsum(
        each.plan.policy.expired * each.case.costs.price2 * each.reviews for each in overview.entries
    ):
        yield f"Stock worth {amount(waste)} {overview.basis} is expected to expire. That is in the cost."
    if offered := sum(bool(entry.source.comparison) for entry in overview.entries):
        yield f"For {count(offered, 'item')} the best pair of vendors was taken. Offers has the others."


def _risk(overview: Overview) -> Iterator[str]:
    contracts, total = overview.contracts, overview.portfolio.total
    chances = [entry.plan.risk.loss_chance for entry in contracts if entry.plan.risk]
    if chances and total:
        riskiest = f", and {chance(max(chances))} for the riskiest item" * (len(chances) > 1)
        yield (
            f"Over the whole contract, eight times in ten the saving lies between {amount(total.saving_low)} and "
            f"{amount(total.saving_high)}. The chance of a loss is {chance(total.loss_chance)} in all{riskiest}."
        )
    if steady := len(contracts) - len(chances):
        yield (
            f"The plan takes mean demand as known and unchanging for {count(steady, 'standing order')}. "
            "Give a contract length (horizon) and the doubt about the mean (mean_sd) to see the risk."
        )


def _replay(sheet: Page, backtest: Backtest | None) -> None:
    if not backtest or not backtest.items:
        return
    missed = backtest.achieved_fill < backtest.promised_fill - _MISSED_FILL or backtest.achieved_saving < 0
    sheet.write(
        f"In a backtest on the last {count(backtest.replay_periods, 'period')}, plans like these filled "
        f"{percent(backtest.achieved_fill)} of demand ({percent(backtest.promised_fill)} promised) "
        f"and {saved(backtest.achieved_saving)} (a saving of {amount(backtest.promised_saving)} promised).",
        style.BANNER if missed else style.PROSE,
    )


def _top_items(sheet: Page, overview: Overview) -> None:
    entries = sorted((overview.contracts or overview.entries)[:TOP_ITEMS], key=lambda entry: -entry.saving)
    worth = "Saving" if overview.contracts else "Cost"
    fields = [
        Field("Item", "text"),
        Field("Standing order", "quantity", "units"),
        Field("Delivered every", "input"),
        Field("Top-up level", "quantity", "units"),
        Field("Supplier 1's share", "share"),
        Field("Chance of a loss", "chance")
        if any(entry.plan.risk for entry in entries)
        else Field("Break-even price", "money"),
        Field(f"{worth} {overview.basis}", "money"),
    ]
    rows = [_top_row(entry, fields[5].kind == "chance", bool(overview.contracts)) for entry in entries]
    sheet.space()
    header = sheet.write("The items that matter most", style.HEADING) + 1
    put_table(sheet, header, 1, fields, rows)


def _top_row(entry: Entry, risky: bool, saving: bool) -> list[Content]:
    policy, risk = entry.plan.policy, entry.plan.risk
    return [
        short_name(entry.name, 60),
        policy.Q,
        entry.interval,
        policy.S,
        policy.share,
        (risk.loss_chance if risk else None) if risky else entry.plan.breakeven,
        entry.saving if saving else entry.cost,
    ]
