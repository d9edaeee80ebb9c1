"""An item's demand and stock through time, and where a saving comes from. Each puts its figures on a sheet."""

import math
from collections.abc import Sequence

from twosup_xl.planning.signing.outlook import Band
from twosup_xl.workbook import style
from twosup_xl.workbook.charts import Axis, Chart, Series
from twosup_xl.workbook.page import Content, Page
from twosup_xl.workbook.report_sheets.overview import Entry, Overview, short_name
from twosup_xl.workbook.table import Field, as_serial, put_table

# Two years show a season; days need more.
_LEAST_PAST, _MOST_PAST = 104, 730
_RANGE = "Range, 8 in 10"
_SOURCES = {
    "Lower price": ("purchases1", "purchases2"),
    "Order costs": ("ordering",),
    "Holding stock": ("holding",),
    "Shortages": ("backorders",),
    "Stock left at the end": ("leftover",),
}


def through_time(sheet: Page, entry: Entry, overview: Overview) -> tuple[Chart, Chart]:
    """Demand with the standing order, and the stock. The figures go below all else, in nine columns."""
    outlook = entry.source.outlook()
    assert outlook is not None
    coming, first = len(outlook.demand.mean), outlook.first
    sold = overview.sales(entry)[-min(max(_LEAST_PAST if entry.period != "month" else 48, 2 * coming), _MOST_PAST) :]
    past = len(sold)

    def from_(start: int, values: Sequence[Content]) -> list[Content]:
        return [*[None] * start, *values, *[None] * (past + coming)][: past + coming]

    def band(start: int, values: Band) -> list[list[Content]]:
        widths = [high - low for low, high in zip(values.low, values.high, strict=True)]
        return [from_(start, each) for each in (values.mean, values.low, widths)]

    dates = entry.source.workings.dates
    times = [as_serial(dates.clock.day(time)) if dates.shown else str(time + 1) for time in range(-past, coming)]
    columns = [from_(0, times), from_(0, [None if math.isnan(x) else x for x in sold])]
    columns += [*band(past, outlook.demand), from_(past + first, outlook.standing), *band(past + first, outlook.stock)]
    if past:
        # A blank counts as 0 in a shaded area, whose edge would then rise from the axis.
        columns[3][past - 1] = outlook.demand.low[0]
    labels = ("Sales", "Forecast", "Low", "Width of range", "Standing order", "Stock", "Low", "Width of range")
    top = sheet.last_row + 2
    fields = [
        Field(short_name(entry.name), "date" if dates.shown else "text"),
        *(Field(label, "quantity") for label in labels),
    ]
    put_table(sheet, top - 1, 1, fields, list(zip(*columns, strict=True)))
    sheet.space()

    def series(start: int, low: int, *lines: tuple[str, int, str]) -> list[Series]:
        names, *cells = (sheet.at(top + start, column, past + coming - start) for column in range(1, len(fields) + 1))
        drawn = [Series("Low", names, cells[low], "foot"), Series(_RANGE, names, cells[low + 1], "band", style.RANGE)]
        return drawn + [Series(name, names, cells[at], "line" if at else "thin", colour) for name, at, colour in lines]

    lines = [("Sales", 0, style.GREY)] * bool(past) + [("Forecast", 1, style.BLUE)]
    lines += [("Standing order", 4, style.ORANGE)] * (entry.plan.policy.Q > 0)
    time = Axis("Date" if dates.shown else f"{entry.period.capitalize()}s from signing")
    stock = series(past + first, 6, ("Expected stock", 5, style.BLUE))
    return (
        Chart(
            "Demand and the standing order", time, Axis(f"Units a {entry.period}", low=0), series(0, 2, *lines), "time"
        ),
        Chart("Stock over the contract", time, Axis("Units on hand", low=0), stock, "time"),
    )


def saving_sources(sheet: Page, entries: Sequence[Entry], basis: str) -> Chart:
    """Each kind of cost with supplier 2 alone, less that of the plan. The figures go below all else."""

    def costs(parts: Sequence[str], alone: bool) -> float:
        splits = (((entry.plan.single if alone else entry.plan.policy).split, entry.reviews) for entry in entries)
        return math.fsum(getattr(split, part) * reviews for split, reviews in splits for part in parts)

    pairs = [(label, costs(parts, True), costs(parts, False)) for label, parts in _SOURCES.items()]
    pairs = [pair for pair in pairs if pair[1] or pair[2]]
    pairs.append(("Saving in all", math.fsum(pair[1] for pair in pairs), math.fsum(pair[2] for pair in pairs)))
    top, labels = sheet.last_row + 2, ("Supplier 2 alone", "This plan", "Saving")
    fields = [Field(f"Cost {basis}", "text"), *(Field(label, "sum") for label in labels)]
    put_table(sheet, top - 1, 1, fields, [(label, alone, own, alone - own) for label, alone, own in pairs])
    sheet.space()
    bars = Series("Saving", sheet.at(top, 1, len(pairs)), sheet.at(top, 4, len(pairs)), highlight=len(pairs) - 1)
    return Chart("Where the saving comes from", Axis("Kind of cost"), Axis(f"Saving {basis}"), [bars], "bars")
