import pytest

from tests.reading.samples import items_of, read_texts, said
from twosup_xl.reading.flags import parse_where

BOTH = {"price1": 90, "price2": 100, "lead1": 10, "lead": 1, "supplier": "Far", "supplier2": "Near"}
ROWS = "Item,Vendor,Unit cost,Lead time\n"


@pytest.mark.parametrize(
    "table",
    [
        ROWS + "TEA,Near,100,1\nTEA,Far,90,10",
        "Item,Price Near,Lead time Near,Price Far,Lead time Far\nTEA,100,1,90,10",
        "Item,Far price,Far lead time (days),Near price,Near lead time (weeks),Sales price\nTEA,90,70,100,1,150",
        "Artikel,Lieferant,Preis,Lieferzeit (Tage)\nTEA,Far,90,70\nTEA,Near,100,7",
        ",Far,,Near,\nItem,Price,Lead time,Price,Lead time\nTEA,90,10,100,1",
    ],
)
def test_the_cheap_and_slow_vendor_is_supplier_1(table):
    (row,) = items_of(table, "week")
    assert (row.values, said(row.problems, "warning", "error")) == (BOTH, "")
    assert "Far is taken as supplier 1, with the standing order, and Near as supplier 2" in said(row.problems)


@pytest.mark.parametrize(
    "header", ["Lieferzeit {}", "Vendor {} lead time (weeks)", "Délai fournisseur {}", "leadtime_{}"]
)
def test_numbered_lead_times_are_no_periods(tmp_path, header):
    inputs = read_texts(tmp_path, items=f"Item,mean,{header.format(1)},{header.format(2)}\nTEA,9,10,1", period="week")
    assert (inputs.rows[0].values, inputs.history) == ({"mean": 9, "lead1": 10, "lead": 1}, None)


def test_nor_are_two_numbered_columns_in_any_language(tmp_path):
    inputs = read_texts(tmp_path, items="Item,mean,sd,Aika 1,Aika 2,Lead time A,Lead time B\nTEA,9,3,10,1,10,1")
    assert (inputs.rows[0].values, inputs.history) == ({"mean": 9, "sd": 3}, None)


def test_each_vendors_terms_get_their_names():
    (row,) = items_of("Item,Supplier,Price,MOQ,Pack size,Order cost\nTEA,Far,90,50,10,0\nTEA,Near,100,5,1,25")
    expected = {"q_min": 50, "min_order": 5, "pack1": 10, "pack2": 1, "order_cost1": 0, "order_cost2": 25}
    assert row.values.items() >= expected.items()


def test_the_suppliers_may_be_named():
    table = ROWS + "TEA,Near,90,1\nTEA,Far,100,10"
    assert items_of(table)[0].values["price1"] == 100
    for settings in ({"supplier": "near"}, {"supplier2": "FAR"}):
        assert items_of(table, settings=settings)[0].values["price1"] == 90


def test_three_vendors_are_offers():
    three = ROWS + "TEA,Near,100,1\nTEA,Far,90,10\nTEA,Mid,95,5"
    (row,) = items_of(three)
    assert (row.values, [offer.vendor for offer in row.offers]) == ({}, ["Near", "Far", "Mid"])
    assert row.offers[1].as_supplier1 | row.offers[0].as_supplier2 == BOTH
    assert items_of(three, where=parse_where(["Vendor!=Mid"]))[0].values == BOTH


def test_an_item_with_one_vendor_gets_no_standing_order():
    row = items_of(ROWS + "TEA,Near,100,1\nTEA,Far,90,10\nJAM,Far,7,3")[1]
    assert row.values.items() >= {"price2": 7, "lead": 3, "q_max": 0}.items()


def test_one_vendor_an_item_is_just_a_name():
    assert items_of(ROWS + "TEA,Near,100,1\nJAM,Far,7,3")[0].values == {"supplier": "Near", "lead": 1}
