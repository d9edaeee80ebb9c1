"""Why: for the items that matter most, what a buyer checks by eye."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from twosup_xl.model.results import Policy
from twosup_xl.workbook import style
from twosup_xl.workbook.charts import ALWAYS_DRAWN, OPEN_SHARE_AXIS, SHARE_AXIS, Axis, Chart, Series, add_chart
from twosup_xl.workbook.number_formats import amount, chance, percent
from twosup_xl.workbook.page import Page, address
from twosup_xl.workbook.report_sheets.overview import Entry, Overview, short_name
from twosup_xl.workbook.report_sheets.pictures import saving_sources, through_time
from twosup_xl.workbook.table import Field, put_table

EXPLAINED_ITEMS = 6
_WIDTHS = (32, *[14.5] * 8)
# The columns under the pictures on the left.
_LEFT = 4
_TIME_ROWS, _MONEY_ROWS = 17, 14
_CURVE_POINTS = 17
# Where units or packs leave so few choices, a line would suggest that there are others between them.
_FEW = 5


class Explained(NamedTuple):
    """The sheet, and the pictures of it that the Summary shows: the first item's demand, and all items' saving."""

    sheet: Page
    for_summary: Sequence[Chart] = ()


def why_sheet(overview: Overview) -> Explained:
    sheet = Page("Why", _WIDTHS)
    sheet.begin(
        "Why these quantities",
        "A larger standing order buys more at supplier 1's price, but piles up whenever demand is low. "
        "Check that each forecast looks right: you may know what the sales cannot tell.",
    )
    entries = [entry for entry in overview.entries if entry.case.item.mean > 0][:EXPLAINED_ITEMS]
    if not entries:
        sheet.write("There is no planned item with demand to explain.")
        return Explained(sheet)
    tops = []
    for index, entry in enumerate(entries):
        sheet.space()
        if index and index % 2 == 0:
            sheet.page_breaks.append(sheet.last_row)
        sheet.write(short_name(entry.name, 90), style.HEADING)
        tops.append(sheet.write(_explanation(entry, overview.basis)) + 1)
        sheet.cells[tops[-1] + _TIME_ROWS + _MONEY_ROWS - 1] |= {}
    sheet.print_area = address(1, 1, sheet.last_row, len(_WIDTHS))
    sheet.space(24)
    sheet.write("The figures behind the pictures: first all items together, then item by item", style.HEADING)
    saving = [saving_sources(sheet, overview.entries, overview.basis)] if overview.contracts else []
    demands = [_draw(sheet, entry, overview, top) for entry, top in zip(entries, tops, strict=True)]
    return Explained(sheet, [replace(demands[0], title=short_name(entries[0].name, 40)), *saving])


def _draw(sheet: Page, entry: Entry, overview: Overview, top: int) -> Chart:
    """The item's pictures. Gives that of its demand."""
    demand, stock = through_time(sheet, entry, overview)
    right, below = len(_WIDTHS) - _LEFT, top + _TIME_ROWS
    add_chart(sheet, demand, top, 1, _TIME_ROWS, _LEFT)
    add_chart(sheet, stock, top, _LEFT + 1, _TIME_ROWS, right)
    add_chart(sheet, _curve(sheet, entry, overview.basis), below, 1, _MONEY_ROWS, _LEFT)
    if entry.plan.policy.Q:
        add_chart(sheet, saving_sources(sheet, [entry], overview.basis), below, _LEFT + 1, _MONEY_ROWS, right)
    return demand


def _explanation(entry: Entry, basis: str) -> str:
    plan, policy = entry.plan, entry.plan.policy
    top_up = f"Supplier 2 tops up to {amount(policy.S)}{' today, and then follows sales' * entry.revised}."
    if policy.Q > 0:
        kind = "A delivery schedule that averages" if policy.schedule else "A standing order of"
        outcome = f"saves {amount(entry.saving)}" if entry.saving >= 0 else f"loses {amount(-entry.saving)}"
        text = (
            f"{kind} {amount(policy.Q)} every {entry.interval} covers {percent(policy.share)} of demand and "
            f"{outcome} {basis}. {top_up}"
        )
        text += f" {plan.reason}." if plan.reason else ""
    else:
        reason = f", because {plan.reason}" if plan.reason else ""
        text = f"No standing order{reason}. {top_up}"
    if plan.best.Q != policy.Q:
        text += f" That is as signed; {amount(plan.best.Q)} would save a further {amount(entry.forgone)} {basis}."
    if plan.breakeven is not None and not plan.reason:
        text += f" A standing order pays while supplier 1's price is below {amount(plan.breakeven)}."
    if plan.risk and policy.Q > 0:
        low, high = (amount(saving * entry.reviews) for saving in (plan.risk.saving_low, plan.risk.saving_high))
        text += (
            f" Eight times in ten the saving lies between {low} and {high}; "
            f"the chance of a loss is {chance(plan.risk.loss_chance)}."
        )
    return text


def _curve(sheet: Page, entry: Entry, basis: str) -> Chart:
    plan = entry.plan
    marks = [("Supplier 2 alone", plan.single, style.SLATE), ("Best", plan.best, style.ORANGE)]
    if plan.best.Q != plan.policy.Q:
        marks.append(("As signed", plan.policy, style.PURPLE))
    # At a share of 0 supplier 1's order cost falls away, so that point is no part of the line.
    line = _worth_drawing([point for point in entry.source.curve(_CURVE_POINTS) if point.Q > 0], entry)
    points = [(label, policy) for label, policy, _ in marks] + [("", policy) for policy in line]
    fields = [
        Field(short_name(entry.name), "text"),
        Field("Supplier 1's share", "share"),
        Field(f"Cost {basis}", "money"),
        Field("Standing order", "quantity"),
    ]
    first = sheet.last_row + 2
    put_table(sheet, first - 1, 1, fields, [[name, p.share, p.cost * entry.reviews, p.Q] for name, p in points])
    start = first + len(marks)
    series = []
    if line:
        shares, costs_of_line = (sheet.at(start, column, len(line)) for column in (2, 3))
        series.append(Series("Contract", shares, costs_of_line, "dots" if len(line) <= _FEW else "line"))
    for row, (label, _, colour) in enumerate(marks, first):
        series.append(Series(label, sheet.at(row, 2), sheet.at(row, 3), "dots" if row == first else "mark", colour))
    costs = [policy.cost * entry.reviews for _, policy in points]
    across = SHARE_AXIS if max(policy.share for _, policy in points) <= 1 else OPEN_SHARE_AXIS
    sheet.space()
    return Chart("Cost against supplier 1's share", across, Axis(f"Cost {basis}", low=_foot(costs)), series)


def _worth_drawing(points: Sequence[Policy], entry: Entry) -> list[Policy]:
    reach = max(ALWAYS_DRAWN, entry.plan.best.share, entry.plan.policy.share)
    ceiling = max([entry.plan.single.cost, *(point.cost for point in points if point.share <= reach)])
    ceiling += (ceiling - entry.plan.best.cost) / 2
    return [point for point in points if point.share <= reach or point.cost <= ceiling]


def _foot(costs: Sequence[float]) -> float | None:
    """Leave the scale to the spreadsheet, which zooms in on a narrow range, but never let it go below 0."""
    return 0 if min(costs) < max(costs) / 2 else None
