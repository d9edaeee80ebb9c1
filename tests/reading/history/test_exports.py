"""Histories with the columns and habits of business systems."""

from datetime import date, timedelta

import pytest

from tests.reading.samples import by_item, demand_of, history_of, places
from twosup_xl.model.errors import InputError

WEEKS = [date(2024, 1, 1) + timedelta(7 * week) for week in range(4)]
DEMAND = {"1001": [5, 6, 7, 8], "1002": [9, 3, 4, 2]}
EXPORTS = {
    "SAP": ("VBELN,POSNR,MATNR,ERDAT,KWMENG,NETWR", "49001,10,{item},{day},{qty},99.5"),
    "Dynamics": ("Type,No.,Description,Quantity,Shipment Date", "Item,{item},Bolt,{qty},{day}"),
    "Odoo": ("id,order_id/date_order,product_id/default_code,product_uom_qty", "77,{day},{item},{qty}"),
    "Odoo moves": ("Date,Product,From,Done,Status", "{day},{item},WH,{qty},Done"),
    "Sage": ("No,Date,Product Code,Details,Qty Out,Cost Price", "31,{day},{item},Bolt,{qty},2.5"),
    "Shopify": ("Day,Product variant SKU,Net items sold,Gross sales", "{day},{item},{qty},99.5"),
    "QuickBooks": ("Date,Num,Product/Service,Qty,Amount", "{day},31,{item},{qty},99.5"),
    "Xero": ("DueDate,InvoiceDate,InventoryItemCode,Description,Quantity", "2024-05-01,{day},{item},Bolt,{qty}"),
    "stock": ("Item,Date,Qty in stock,Sold", "{item},{day},900,{qty}"),
    "Bestand": ("Artikel,Datum,Bestandsmenge,Absatz", "{item},{day},900,{qty}"),
    "orders": ("Item,Date,Orders,Items sold", "{item},{day},1,{qty}"),
    "cases": ("Item,Date,Sales,Cases", "{item},{day},99.5,{qty}"),
    "money in the header": ("Item,Date,Sales ($),Shipped", "{item},{day},99.5,{qty}"),
    "money in the cells": ("Item,Date,Sales,Count", "{item},{day},$99.50,{qty}"),
    "launch date": ("Item,Launch date,Week,Qty", "{item},2020-01-06,{day:%G-W%V},{qty}"),
    "week commencing": ("Item,Week,Qty", "{item},w/c {day:%d/%m/%Y},{qty}"),
    "no returns": ("Item,Date,Qty,Returned qty,Cancelled", "{item},{day},{qty},0.00,No"),
}


def export(header, line):
    sales = ((item, day, own[week]) for week, day in enumerate(WEEKS) for item, own in DEMAND.items())
    return "\n".join([header, *(line.format(item=item, day=day, qty=qty) for item, day, qty in sales)])


def warnings(history):
    return " ".join(each.cause for each in history.problems if each.severity == "warning")


@pytest.mark.parametrize("form", EXPORTS.values(), ids=EXPORTS)
def test_reads_as_the_clean_history(form):
    history = history_of(export(*form))
    assert (by_item(history), warnings(history)) == (DEMAND, "")


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (export("Item,Date,Sales (EUR)", "{item},{day},{qty}"), "looks like money"),
        (export("Item,Date,Qty,UoM", "{item},{day},{qty},EA") + "\n1001,2024-01-08,2,CS", "has CS, EA in column UoM"),
        (export("Item,Item Code,Date,Qty", "Bolt,{item},{day},{qty}"), "'Bolt' has 1001, 1002"),
        (export("Item,Date,Qty,Returned", "{item},{day},{qty},1"), "Returned holds '1'"),
        (export("Item,Date,Qty,Cancelled at", "{item},{day},{qty},{day}"), "Cancelled at holds"),
        (export("Item,Date,Qty,Status", "{item},{day},{qty},voided"), "holds 'voided'"),
        (
            export("Item,Date,Qty,Type", "{item},{day},{qty},ZF2\n" * 200) + "1001,2024-01-08,2,Sales Credit Memo",
            "holds 'Sales Credit Memo'",
        ),
        (",Actual,Actual,Forecast\nitem,2024-01,2024-02,2024-03\nA,1,2,9", "'Forecast' stands above column 2024-03"),
        (",Quantity,,Value,\nitem,Jan,Feb,Jan,Feb\nA,1,2,9,18", "'Value' stands above"),
        ("item,P1,P2,P3,P4,P5,P6\nA,1,2,3,4,0,0\nB,5,0,7,8,0,0", "no item has demand in the last 2"),
        ("item,P1,P2,P3,P4,P5\nA,1,,3,,5\nB,5,,7,8,9", "write 0 for no sales"),
    ],
    ids=lambda text: text[:30],
)
def test_what_may_be_no_demand_gives_a_warning(table, words):
    assert words in warnings(history_of(table))


@pytest.mark.parametrize(
    ("table", "demand"),
    [
        ("item,Jan Qty,Jan $,Feb Qty,Feb $,Mar Qty,Mar $\nA,1,9,2,18,3,27", {"A": [1, 2, 3]}),
        ("No.,Description,P1,P2\n1001,Bolt,1,2\n1002,Bolt,3,4", {"1001": [1, 2], "1002": [3, 4]}),
        ("item,P1,P2\nTotal 5W30,1,2\nTotal,1,2", {"Total 5W30": [1, 2]}),
        ("item,P11 2023,P12 2023,P01 2024,P02 2024\nA,1,2,3,4", {"A": [1, 2, 3, 4]}),
        ("item,P11 FY23,P12 FY23,P01 FY24,P02 FY24\nA,1,2,3,4", {"A": [1, 2, 3, 4]}),
        ("item,period,qty\nA,P11 2023,1\nA,P12 2023,2\nA,P02 2024,4", {"A": [1, 2, 0, 4]}),
    ],
)
def test_periods_and_items_among_lookalikes(table, demand):
    assert demand_of(table) == demand


def test_three_decimal_zeros_throughout_need_the_mark():
    table = export("Item,Date,Qty", '{item},{day},"{qty},000"')
    with pytest.raises(InputError, match="--decimal"):
        history_of(table)
    assert demand_of(table, decimal="comma") == DEMAND


def test_months_that_excel_took_for_days_are_refused():
    header = [date(2026, month, year) for year in (23, 24) for month in range(1, 13)]
    with pytest.raises(InputError, match="months such as Jan-23"):
        history_of([["item", *header], ["A", *range(24)]])


@pytest.mark.parametrize("order", [1, -1])
def test_a_product_group_among_the_items_gives_a_warning(order):
    rows = [["Bolts", 3, 3, 5, 5, 7, 9], ["A", 1, 2, 3, 4, 5, 6], ["B", 2, 1, 2, 1, 2, 3], ["C", 4, 4, 4, 4, 4, 1]]
    history = history_of([["item", *(f"P{n}" for n in range(1, 7))], *rows[::order]])
    assert places(history.problems, "warning") == [(2 if order == 1 else 5, "", "Bolts")]
