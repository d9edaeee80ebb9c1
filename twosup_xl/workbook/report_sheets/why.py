"""Why: for the items that matter most, the cost curve and the split of cost."""

from collections.abc import Sequence

from twosup_xl.model.results import Policy
from twosup_xl.workbook import style
from twosup_xl.workbook.charts import ALWAYS_DRAWN, OPEN_SHARE_AXIS, SHARE_AXIS, Axis, Chart, Series, add_chart
from twosup_xl.workbook.number_formats import amount, chance, percent
from twosup_xl.workbook.page import Content, Page, address
from twosup_xl.workbook.report_sheets.overview import Entry, Overview, short_name
from twosup_xl.workbook.table import Dress, Field, put_table

EXPLAINED_ITEMS = 6
_WIDTHS = (26, 18, 18, 18, 2, 18, 18, 18, 18)
_BLOCK_ROWS = 20
# Where units or packs leave so few choices, a line would suggest that there are others between them.
_FEW = 5
_PARTS = {
    "purchases1": "Bought from supplier 1",
    "purchases2": "Bought from supplier 2",
    "ordering": "Ordering",
    "holding": "Holding stock",
    "backorders": "Backorders",
    "leftover": "Stock left at the end",
}


def why_sheet(overview: Overview) -> Page:
    sheet = Page("Why", _WIDTHS)
    sheet.begin(
        "Why these quantities",
        "A larger standing order buys more at supplier 1's price, but piles up whenever demand is low. "
        f"Each point of a curve has the best top-up level for its share. Money is per {overview.span}.",
    )
    entries = [entry for entry in overview.entries if entry.case.item.mean > 0][:EXPLAINED_ITEMS]
    if not entries:
        sheet.write("There is no planned item with demand to explain.")
        return sheet
    tops = []
    for index, entry in enumerate(entries):
        sheet.space()
        if index and index % 3 == 0:
            sheet.page_breaks.append(sheet.last_row)
        sheet.write(short_name(entry.name, 90), style.HEADING)
        tops.append(sheet.write(_explanation(entry, overview.basis)) + 1)
        _split(sheet, entry, tops[-1], overview.basis)
    sheet.print_area = address(1, 1, sheet.last_row, len(_WIDTHS))
    sheet.space(24)
    sheet.write("The points of the curves", style.HEADING)
    for entry, top in zip(entries, tops, strict=True):
        _curve(sheet, entry, top, overview.basis)
    return sheet


def _explanation(entry: Entry, basis: str) -> str:
    plan, policy = entry.plan, entry.plan.policy
    if policy.Q > 0:
        every = entry.periods(entry.case.item.review).removeprefix("1 ")
        outcome = f"saves {amount(entry.saving)}" if entry.saving >= 0 else f"loses {amount(-entry.saving)}"
        text = (
            f"A standing order of {amount(policy.Q)} every {every} covers {percent(policy.share)} of demand and "
            f"{outcome} {basis}. Supplier 2 tops up to {amount(policy.S)}."
        )
    else:
        reason = f", because {plan.reason}" if plan.reason else ""
        text = f"No standing order{reason}. Supplier 2 tops up to {amount(policy.S)}."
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


def _split(sheet: Page, entry: Entry, top: int, basis: str) -> None:
    splits = (entry.plan.single.split, entry.plan.policy.split)

    def line(label: str, part: str) -> list[Content]:
        alone, planned = (getattr(split, part) * entry.reviews for split in splits)
        return [label, alone, planned, alone - planned]

    rows = [line(label, part) for part, label in _PARTS.items() if any(getattr(split, part) for split in splits)]
    labels = ("Supplier 2 alone", "This plan", "Saving")
    put_table(sheet, top, 1, [Field(f"Cost {basis}", "text"), *(Field(label, "money") for label in labels)], rows)
    totals = line("Total", "total")
    for column, value in enumerate(totals, 1):
        dress = Dress("money", [row[column - 1] for row in rows], style.TOTAL)
        sheet.put(top + len(rows) + 1, column, value, style.TOTAL_TEXT if column == 1 else dress(value))
    colours = dict(zip(_PARTS.values(), (style.BLUE, style.SKY, style.SLATE, *style.SERIES[1:4]), strict=True))
    series = [
        Series(sheet.at(place, 1), sheet.at(top, 2, 1, 2), sheet.at(place, 2, 1, 2), colour=colours[str(row[0])])
        for place, row in enumerate(rows, top + 1)
    ]
    below = top + len(rows) + 2
    if series:
        chart = Chart("Where the money goes", Axis("Policy"), Axis(f"Cost {basis}"), series, "stacked bars")
        add_chart(sheet, chart, below, 1, top + _BLOCK_ROWS - below, 4)
    sheet.cells[top + _BLOCK_ROWS - 1] |= {}


def _curve(sheet: Page, entry: Entry, top: int, basis: str) -> None:
    plan = entry.plan
    marks = [("Supplier 2 alone", plan.single, style.SLATE), ("Best", plan.best, style.ORANGE)]
    if plan.best.Q != plan.policy.Q:
        marks.append(("As signed", plan.policy, style.PURPLE))
    # At a share of 0 supplier 1's order cost falls away, so that point is no part of the line.
    line = _worth_drawing([point for point in entry.source.curve() if point.Q > 0], entry)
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
    chart = Chart("Cost against supplier 1's share", across, Axis(f"Cost {basis}", low=_foot(costs)), series)
    add_chart(sheet, chart, top, 6, _BLOCK_ROWS, 4)
    sheet.space()


def _worth_drawing(points: Sequence[Policy], entry: Entry) -> list[Policy]:
    reach = max(ALWAYS_DRAWN, entry.plan.best.share, entry.plan.policy.share)
    ceiling = max([entry.plan.single.cost, *(point.cost for point in points if point.share <= reach)])
    ceiling += (ceiling - entry.plan.best.cost) / 2
    return [point for point in points if point.share <= reach or point.cost <= ceiling]


def _foot(costs: Sequence[float]) -> float | None:
    """Leave the scale to the spreadsheet, which zooms in on a narrow range, but never let it go below 0."""
    return 0 if min(costs) < max(costs) / 2 else None
