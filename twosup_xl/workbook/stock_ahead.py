"""Stock ahead: for the worst exceptions, a picture of the projected stock with each arrival."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from twosup_xl.planning.ordering.orders import ItemOrder
from twosup_xl.reading.account import item_name
from twosup_xl.workbook import style
from twosup_xl.workbook.charts import Axis, Chart, Series, add_chart
from twosup_xl.workbook.page import Content, Page, address
from twosup_xl.workbook.report_sheets.overview import short_name
from twosup_xl.workbook.table import Field, put_table

_PICTURES, _ROWS = 6, 16
_LABELS = ("Stock", "Needed", "From supplier 1", "From supplier 2", "Later top-ups")


def stock_ahead_sheet(worst_first: Sequence[ItemOrder]) -> list[Page]:
    """None if there is nothing to draw."""
    orders = list({id(each): each for each in worst_first if each._ahead}.values())[:_PICTURES]
    if not orders:
        return []
    sheet = Page("Stock ahead", [22, *[17] * len(_LABELS)])
    sheet.begin(
        "The stock ahead",
        "If demand comes as expected: the stock at the start of each period, after its arrivals. Below 0 is a backlog.",
    )
    tops = []
    for index, order in enumerate(orders):
        sheet.space()
        sheet.page_breaks += [sheet.last_row] * (index > 0 and index % 2 == 0)
        sheet.write(short_name(f"{item_name(order.item, order.location)} {order.description}", 90), style.HEADING)
        text = order._alerts[0].text
        tops.append(sheet.write(f"{text[0].upper()}{text[1:]}.") + 1)
        sheet.cells[tops[-1] + _ROWS - 1] |= {}
    sheet.print_area = address(1, 1, sheet.last_row, len(sheet.widths))
    sheet.space(24)
    sheet.write("The figures behind the pictures", style.HEADING)
    for order, top in zip(orders, tops, strict=True):
        add_chart(sheet, _picture(sheet, order), top, 1, _ROWS, len(sheet.widths))
    return [sheet]


def _picture(sheet: Page, order: ItemOrder) -> Chart:
    """Its figures go below all else."""
    assert order._ahead is not None
    ahead, at = order._ahead
    days = [at(period) for period in range(len(ahead.stock))]
    # As text, since on an axis of dates a column would be one day wide.
    times: list[Content] = [f"{day.day} {day:%b %y}" if isinstance(day, date) else str(day) for day in days]
    figures = np.round([ahead.stock, ahead.needed, ahead.supplier1, ahead.supplier2, ahead.planned], 6).T.tolist()
    dated, top = isinstance(days[0], date), sheet.last_row + 2
    fields = [Field(short_name(order.item), "text"), *(Field(each, "quantity") for each in _LABELS)]
    put_table(sheet, top - 1, 1, fields, [[time, *row] for time, row in zip(times, figures, strict=True)])
    sheet.space()
    x, *columns = (sheet.at(top, column, len(times)) for column in range(1, len(fields) + 1))
    series = [
        Series(_LABELS[2], x, columns[2], "column", style.ORANGE),
        Series(_LABELS[3], x, columns[3], "column", style.PURPLE),
        Series(_LABELS[4], x, columns[4], "column", style.RANGE),
        Series(_LABELS[0], x, columns[0], "line", style.BLUE),
        Series(_LABELS[1], x, columns[1], "dashes", style.GREY),
    ]
    return Chart("Stock and arrivals", Axis("Date" if dated else "Periods from today"), Axis("Units"), series, "time")
