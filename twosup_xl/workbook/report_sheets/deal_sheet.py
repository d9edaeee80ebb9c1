"""Deal: the totals and the risk with each supplier, what a limit costs, and what flexibility is worth."""

from collections.abc import Sequence

from twosup_xl.planning.plans import Deal
from twosup_xl.workbook import style
from twosup_xl.workbook.charts import Axis, Chart, Series, add_chart
from twosup_xl.workbook.number_formats import amount, axis_format
from twosup_xl.workbook.page import Content, Page, address
from twosup_xl.workbook.report_sheets.overview import Overview, short_name
from twosup_xl.workbook.table import Field, put_table

CHARTED_SUPPLIERS, LISTED = 6, 200
_CHART_ROWS = 15
_LIMITS = {"spend_min": "least spend", "spend_max": "largest spend", "units_max": "largest quantity"}
_FIELDS = (
    Field("Supplier", "text"),
    Field("Standing orders", "count"),
    Field("Commitment", "sum"),
    Field("Expected saving", "sum"),
    Field("Bad case", "sum", "1 in 10"),
    Field("Good case", "sum", "1 in 10"),
    Field("Chance of a loss", "chance"),
)


def deal_sheet(overview: Overview) -> Page:
    sheet = Page("Deal", [36, *[15] * 6])
    sheet.begin(
        "The deal with each supplier",
        "Money here is for the whole contract; a plan with no end counts for a year. Items are taken to rise and fall "
        "together as far as they did in the past.",
    )
    sheet.space()
    deals, total = sorted(overview.portfolio.deals, key=lambda deal: -deal.spend), overview.portfolio.total
    rows = [_row(deal.supplier or "Supplier 1", deal, overview) for deal in deals[:LISTED]]
    rows += [_row("All suppliers together", total, overview)] if total and len(deals) > 1 else []
    put_table(sheet, sheet.last_row + 1, 1, _FIELDS, rows)
    if len(deals) > LISTED:
        sheet.write(f"These are the {LISTED} largest of {len(deals):,} suppliers.", style.NOTE)
    if limited := [deal for deal in deals if deal.limit]:
        sheet.space()
        sheet.write("What the limits cost", style.HEADING)
        for deal in limited[:LISTED]:
            sheet.write(limit_in_words(deal))
    _flexible_offers(sheet, overview)
    _curves(sheet, [deal for deal in deals if len(deal.curve) > 1][:CHARTED_SUPPLIERS])
    return sheet


def limit_in_words(deal: Deal) -> str:
    step = f"{'save' if deal.marginal > 0 else 'cost'} about {amount(abs(deal.marginal))}"
    return (
        f"The {_LIMITS[deal.limit]} ({deal.limit}) with {short_name(deal.supplier) or 'supplier 1'} costs "
        f"{amount(deal.limit_cost)} of the saving. A limit that is higher by one would {step}."
    )


def _row(name: str, deal: Deal, overview: Overview) -> list[Content]:
    risky = any(entry.plan.risk for entry in overview.contracts if deal.supplier in ("", entry.supplier)) and deal.items
    risk = (deal.saving_low, deal.saving_high, deal.loss_chance) if risky else (None,) * 3
    return [name, deal.items, deal.spend, deal.saving, *risk]


def _flexible_offers(sheet: Page, overview: Overview) -> None:
    flexible = [entry for entry in overview.entries if entry.plan.flex_value is not None]
    if not flexible:
        return
    sheet.space()
    sheet.write("What flexibility is worth", style.HEADING)
    more = f" These are {LISTED} of {len(flexible):,} items; Plan has all." * (len(flexible) > LISTED)
    sheet.write(f"Up to the highest price, the flexible offer beats a rigid one at today's price.{more}", style.NOTE)
    fields = [Field("Item", "text"), Field("Standing order", "quantity"), Field("May move by", "input")]
    fields += [Field("Notice", "input"), Field(f"Flexibility saves {overview.basis}", "sum")]
    fields += [Field("Today's price", "money"), Field("Highest price", "money")]
    rows: list[list[Content]] = [
        [
            *(short_name(entry.name), entry.plan.policy.Q),
            "any amount" if isinstance(flex := entry.case.terms.flex, str) else f"{100 * flex:g}%",
            entry.periods(entry.case.terms.lead1 or 0),
            *((entry.plan.flex_value or 0) * entry.reviews, entry.case.costs.price1, entry.plan.flex_price),
        ]
        for entry in flexible[:LISTED]
    ]
    put_table(sheet, sheet.last_row + 1, 1, fields, rows)


def _curves(sheet: Page, deals: Sequence[Deal]) -> None:
    sheet.space()
    heading = sheet.write("Saving against commitment", style.HEADING)
    if not deals:
        sheet.write("To see this picture, name supplier 1: in a column supplier, or with --set supplier=NAME.")
        return
    note = "The line estimates the most that each total can save. Where it is flat, a change costs little."
    top = sheet.write(note, style.NOTE) + 1
    tops = range(top, top + len(deals) * _CHART_ROWS, _CHART_ROWS)
    # A page takes three pictures below the usual tables.
    sheet.page_breaks += [heading - 1] * (heading > 20) + [row - 1 for row in tops[3::3]]
    sheet.cells[tops.stop - 1] |= {}
    sheet.print_area = address(1, 1, sheet.last_row, len(sheet.widths))
    sheet.space(24)
    sheet.write("The figures behind the pictures", style.HEADING)
    for deal, row in zip(deals, tops, strict=True):
        add_chart(sheet, commitment_chart(sheet, deal), row, 1, _CHART_ROWS, len(sheet.widths))


def commitment_chart(sheet: Page, deal: Deal) -> Chart:
    """Its figures go below all else."""
    name, best = short_name(deal.supplier) or "Supplier 1", max(saving for _, saving in deal.curve)
    # Far beyond demand the loss would flatten the rest of the picture.
    floor = min(-best / 4, 1.1 * deal.saving) if best > 0 else -float("inf")
    points = [(None, *point) for point in deal.curve if point[1] >= floor]
    top = sheet.last_row + 2
    fields = [Field(name, "text"), Field("Commitment", "sum"), Field("Saving", "sum")]
    put_table(sheet, top - 1, 1, fields, [("This plan", deal.spend, deal.saving), *points])
    sheet.space()
    series = [
        Series("Best at each commitment", sheet.at(top + 1, 2, len(points)), sheet.at(top + 1, 3, len(points))),
        Series("This plan", sheet.at(top, 2), sheet.at(top, 3), "mark", style.ORANGE),
    ]
    across = Axis("Total commitment", axis_format(0, points[-1][1]), low=0)
    return Chart(f"{name}: total saving against total commitment", across, Axis("Total saving"), series)
