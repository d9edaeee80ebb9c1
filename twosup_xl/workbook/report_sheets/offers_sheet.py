"""Offers: each item's vendors side by side, with the price at which each loser would win."""

from twosup_xl.workbook.page import Content, Page
from twosup_xl.workbook.report_sheets.overview import Overview
from twosup_xl.workbook.sending import NAMES
from twosup_xl.workbook.table import MOST_ROWS, Field, table_sheet, without_empty


def offers_sheet(overview: Overview) -> list[Page]:
    """None unless an item has several offers."""
    rows: list[list[Content]] = []
    for entry in overview.entries:
        names = entry.source.item, entry.source.description, entry.source.location
        for place, each in enumerate(entry.source.comparison):
            vendor = each.supplier if each.role == 1 else each.supplier2
            verdict = f"Ask {vendor} for the winning price" if each.winning_price else f"No price lets {vendor} win"
            figures = (
                each.Q,
                each.saving * entry.reviews,
                each.loss_chance,
                each.late_cost,
                each.price,
                each.winning_price,
            )
            rows.append([*names, each.supplier or "none", each.supplier2, *figures, verdict if place else "Taken"])
    if not rows:
        return []
    fields = [*NAMES, Field("Supplier 1", "text"), Field("Supplier 2", "text"), Field("Standing order", "quantity")]
    fields += [Field("Saving", "sum", overview.basis), Field("Chance of a loss", "chance")]
    fields += [Field("Lateness costs", "money", "a unit"), Field("Price offered", "money", "a unit")]
    fields += [Field("Winning price", "money", "a unit"), Field("Outcome", "text")]
    caption = (
        "Each item's best pair of vendors, then its rivals. Savings are against buying all "
        "from the supplier 2 that was taken. At the winning price, the vendor that is named would do as well."
    )
    return [table_sheet("Offers", "The offers side by side", caption, *without_empty(fields, rows[:MOST_ROWS]))]
