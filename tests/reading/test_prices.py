"""Price lists: currencies, units, tiers, validity and what is added on the way."""

from datetime import date

import pytest

from tests.reading.samples import items_of, places, read_texts, said
from twosup_xl.model.errors import InputError
from twosup_xl.reading.flags import parse_rates

TODAY = date(2026, 3, 2)
# In each, supplier 1's price lands at 0.90 and supplier 2's at 1.
LANDED = {
    "a currency column": "Item,Vendor,Price,Curr.\nTEA,Far,0.72,EUR\nTEA,Near,1,USD",
    "signs in the cells": "Item,Vendor,Price\nTEA,Far,€0.72\nTEA,Near,$1.00",
    "currencies in the headers": "item,Price 1 (EUR),Price 2 (USD)\nTEA,0.72,1",
    "vendors side by side": "Item,Far price,Far currency,Far duty %,Near price,Near currency\nTEA,0.6,EUR,20,1,USD",
    "SAP": "Material,Vendor,Net price,Crcy,Per,OUn\nTEA,Far,72,EUR,100,EA\nTEA,Near,1000,USD,1000,EA",
    "per 100 in the header": "item,Price 1 (per 100),price2 (cents)\nTEA,90,100",
    "a number in the unit": "Item,Vendor,Price,Unit\nTEA,Far,10.8,Dozen\nTEA,Near,50,Box of 50",
    "a factor": "Item,Vendor,Price,Purchase UOM,Stock UOM,Conversion\nTEA,Far,900,t,kg,1000\nTEA,Near,1,kg,kg,1000",
    "tax": "Item,Vendor,Price incl. VAT,Price excl. VAT,VAT %\nTEA,Far,1.08,0.9,20\nTEA,Near,1.2,1,20",
    "a discount": "Artikel,Lieferant,Listenpreis,Rabatt %\nTEA,Far,1.20,25\nTEA,Near,1,0",
    "shares": (
        "Item,Vendor,Price,Duty rate,Shipping per unit,Insurance per unit\nTEA,Far,0.5,0.2,0.25,0.05\nTEA,Near,1,,,"
    ),
    "numbered terms": "item,price1,Duty 1,Freight per unit 1,price2\nTEA,0.75,4%,0.12,1",
    "the later price": "Item,Vendor,Price,Effective date\nTEA,Far,0.8,2025-01-01\nTEA,Far,0.9,2026-01-01\n"
    "TEA,Far,0.9,2026-07-01\nTEA,Near,1,2020-01-01",
    "no end": "Item,Vendor,Price,Gültig bis\nTEA,Far,0.8,31.12.2025\nTEA,Far,0.9,31.12.9999\nTEA,Near,1,",
    "a vendor that is blocked": "Item,Vendor,Price,Status\nTEA,Old,0.1,Inactive\nTEA,Far,0.9,Active\nTEA,Near,1,Active",
    "an old price in a currency with no rate": "Item,Vendor,Price,Currency,Valid to\nTEA,Far,99,JPY,2020-01-01\n"
    "TEA,Far,0.72,EUR,\nTEA,Near,1,USD,\nJAM,Near,1,USD,",
}


@pytest.mark.parametrize("table", LANDED.values(), ids=LANDED)
def test_the_landed_price(table):
    rates = {"EUR": 1.25} if "EUR" in table or "€" in table else {}
    row = items_of(table, today=TODAY, rates=rates)[0]
    prices = [row.values.get("price1"), row.values.get("price2")]
    assert (prices, said(row.problems, "warning", "error")) == (pytest.approx([0.9, 1]), "")


@pytest.mark.parametrize(
    "table",
    [
        "Item,Vendor,From qty,Price\nTEA,Far,500,85\nTEA,Far,10,95\nTEA,Far,80,90\nTEA,Near,1,100",
        "Item,Vendor,MOQ,Price\nTEA,Far,10,95\nTEA,Far,80,90\nTEA,Far,500,85\nTEA,Near,,100",
        "Item,Vendor,Price 10+,Price 80+,Price 500+\nTEA,Far,95,90,85\nTEA,Near,100,,",
        "Item,Vendor,Min qty,Price,UOM,Pack size\nTEA,Far,1,950,Box,10\nTEA,Far,8,900,Box,10\nTEA,Far,50,850,Box,10\n"
        "TEA,Near,1,100,Each,1",
    ],
)
def test_tiers(table):
    values = items_of(table)[0].values
    assert [values[name] for name in ("price1", "q_min", "price_breaks")] == [95, 10, ((80, 90), (500, 85))]


@pytest.mark.parametrize(
    ("table", "severity", "words"),
    [
        ("item,Price 1 (USD),Price 2 (EUR)\nA,9,10", "error", "--rate EUR=NUMBER"),
        ("Item,Vendor,Price,UOM\nTEA,Far,90,Box\nTEA,Near,1,Each", "error", "by the Box"),
        ("Item,Vendor,Price,UOM\nTEA,Far,900,t\nTEA,Near,1,kg", "error", "by the t"),
        ("Item,Vendor,Price\nTEA,Far,90\nTEA,Far,91\nTEA,Near,99", "error", "two offers, in rows 2 and 3"),
        ("Item,Vendor,Price,Freight\nTEA,Far,90,8\nTEA,Near,99,0", "warning", "--column surcharge=Freight"),
        ("Item,Vendor,Price,Duty\nTEA,Far,90,6\nTEA,Near,99,0", "warning", "taken as 6% of the price"),
        ("Item,Vendor,Price,Rahti\nTEA,Far,90,6\nTEA,Near,99,0", "warning", "Rahti may bear on the prices"),
        ("Item,Vendor,Price,Handling charge\nTEA,Far,90,6\nTEA,Near,99,0", "warning", "Handling charge may bear"),
        ("Item,Vendor,Price\nTEA,Far,\nTEA,Near,99", "note", "Far has no price"),
        ("Item,Vendor,Price,Price per\nTEA,Far,90,C\nTEA,Near,1,E", "error", "by the C"),
        ("item,price1,price2,Duty %\nTEA,90,99,6", "warning", "say whose it is"),
        ("Item,Vendor,Price\nTEA,Far,90", "warning", "no item has two vendors"),
    ],
)
def test_what_is_unclear_is_said(table, severity, words):
    assert words in said(items_of(table)[0].problems, severity)


def test_the_currency_of_the_results_may_be_set():
    row = items_of(LANDED["a currency column"], settings={"currency": "eur"}, rates=parse_rates(["$=0.8"]))[0]
    assert [row.values[name] for name in ("currency", "price1", "price2")] == ["EUR", 0.72, 0.8]
    assert "Near's price lands at 0.8 a unit: 1 USD at 0.8" in said(row.problems, "note")


@pytest.mark.parametrize("texts", [["EUR"], ["EUR=0"], ["1.08=EUR"], ["EUR=1,080"], ["EUR=1", "eur=2"]])
def test_a_bad_rate_is_refused(texts):
    with pytest.raises(InputError, match="rate"):
        parse_rates(texts)


def test_each_vendor_may_have_a_file(tmp_path):
    lists = [f"Item,Vendor,Price,Lead time\nTEA,{offer}" for offer in ("Near,100,1", "Far,90,10")]
    (row,) = read_texts(tmp_path, items=["item,mean\nTEA,5", *lists]).rows
    assert [row.values[name] for name in ("mean", "price1", "lead1", "price2", "lead")] == [5, 90, 10, 100, 1]


def test_a_vendors_lateness_and_closed_weeks():
    header = "Item,Vendor,Price,Average delay (days),Closed,Freight per order\n"
    row = items_of(header + "TEA,Far,90,14,2027-02-06..2027-02-21,\nTEA,Near,99,0,2027-W31,25", "week")[0]
    closed = {"closed1": ((date(2027, 2, 6), date(2027, 2, 21)),), "closed2": ((date(2027, 8, 2), date(2027, 8, 8)),)}
    assert row.values.items() >= (closed | {"late1": 2, "freight": 25}).items()


@pytest.mark.parametrize(
    ("far", "words"),
    [
        ("9,,2026-03-12", "Far's price ends on 2026-03-12"),
        ("9,,2026-12-31\nTEA,Far,11,2027-01-01,", "Far's price changes on 2027-01-01"),
        ("9,,2027-03-01", ""),
        ("9,,2026-03-12\nTEA,Far,9,2026-03-13,2027-03-12", ""),
    ],
)
def test_a_price_that_will_not_last_is_warned_of(far, words):
    table = f"Item,Vendor,Price,Valid from,Valid to\nTEA,Near,10,,\nTEA,Far,{far}"
    row, ordered = (items_of(table, today=TODAY, for_orders=orders)[0] for orders in (False, True))
    warning = words and f"{words}, but today's is used throughout; check the price before you sign"
    assert (row.values["price1"], said(row.problems, "warning"), said(ordered.problems, "warning")) == (9, warning, "")


def test_so_is_one_among_the_items():
    row = items_of("item,price1,price2,Valid to\nTEA,9,10,2026-03-12", today=TODAY)[0]
    assert "the price ends on 2026-03-12" in said(row.problems, "warning")


@pytest.mark.parametrize(
    ("items", "far", "near", "third", "warned"),
    [("AB", 120, "", "", True), ("A", 120, "", "", False), ("AB", "", 120, "", False), ("AB", 120, 50, "Mid", True)],
)
def test_freight_that_each_item_bears_in_full_is_warned_of_once(items, far, near, third, warned):
    offers = [f"Far,9,6,{far}", f"Near,10,2,{near}", *[f"{third},9.5,4,"] * bool(third)]
    lines = "".join(f"{item},{offer}\n" for item in items for offer in offers)
    rows = items_of("Item,Vendor,Price,Lead time,Freight per order\n" + lines)
    (warnings,) = {tuple(each for each in row.problems if each.severity == "warning") for row in rows}
    assert ["Far is taken to charge each item the whole freight" in each.cause for each in warnings] == [True] * warned


@pytest.mark.parametrize(
    ("far", "near", "words"),
    [
        ("7", "", "late1 is taken as 7 weeks, though lead is given in days"),
        ("", "10 days", "Near's average delay is not counted"),
        ("7 days", "0", ""),
    ],
)
def test_a_delay_that_may_not_count_as_meant_is_warned_of(far, near, words):
    table = f"Item,Vendor,Price,Lead time (days),Average delay\nTEA,Far,9,42,{far}\nTEA,Near,10,14,{near}"
    warnings = said(items_of(table, "week")[0].problems, "warning")
    assert words in warnings if words else not warnings


def test_each_closed_cell_that_cannot_be_read_is_an_error():
    cells = {"A": "2027-02-06..2027-02-21", "B": "W31-W33", "C": "August"}
    lines = "".join(f"{item},Far,9,{cell}\n{item},Near,10,\n" for item, cell in cells.items())
    rows = items_of("Item,Vendor,Price,Closed\n" + lines, "week")
    assert rows[0].values["closed1"] == ((date(2027, 2, 6), date(2027, 2, 21)),)
    assert [places(row.problems, "error") for row in rows] == [[], [(4, "Closed", "B")], [(6, "Closed", "C")]]


def test_the_spread_of_supplier_1s_lead_time_is_warned_of():
    (row,) = items_of("Item,Vendor,Price,Lead time,lead_sd\nTEA,Far,9,6,1\nTEA,Near,10,2,0.5")
    assert row.values["lead_sd"] == 0.5
    assert "the spread of Far's lead time is not counted" in str(said(row.problems, "warning"))
