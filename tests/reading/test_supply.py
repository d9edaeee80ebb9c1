"""Stock lists and order lines, and how they join the items."""

from datetime import date

import pytest

from tests.reading.samples import read_texts, said
from twosup_xl.model.errors import InputError
from twosup_xl.reading.flags import parse_settings
from twosup_xl.reading.lists import list_lines
from twosup_xl.reading.ranges import tables_from_cells

TODAY, MARCH_9, MARCH_16 = date(2026, 3, 2), date(2026, 3, 9), date(2026, 3, 16)
PLAN = "item,Q\nBOLT,0\nNUT,0"


@pytest.fixture
def read(tmp_path):
    """The rows by item, and all warnings and errors."""

    def rows(stock=(), open_orders=(), items=PLAN, **more):
        inputs = read_texts(tmp_path, items, stock=stock, open_orders=open_orders, today=TODAY, period="week", **more)
        problems = [*inputs.problems, *(each for row in inputs.rows for each in row.problems)]
        return {row.item: row for row in inputs.rows}, said(dict.fromkeys(problems), "warning", "error")

    return rows


# Each has 300 usable bolts, of which 50 are promised, and 40 on order.
STOCK = {
    "lots": "Item,Batch,Qty,Allocated,On order\nBOLT,1,150,50,40\nBOLT,2,150,0,0",
    "bins in warehouses": (
        "Item,Site,Bin,On hand,Reserved,Incoming\nBOLT,N,1,100,,20\nBOLT,N,2,100,50,\nBOLT,S,1,100,,20"
    ),
    "SAP": "Material,Plant,SLoc,BUn,Unrestricted,In Quality Insp.,Blocked,Reserved,In transit,Value Unrestricted\n"
    "BOLT,1000,0001,EA,300,7,9,50,40,812.5",
    "NetSuite": "Item,On Hand,Committed,Available,Back Ordered,On Order,In Transit\nBOLT,300,30,270,20,25,15",
    "Shopify": "Handle,SKU,Location,Incoming,Unavailable,Committed,Available,On hand\nb,BOLT,Shop,40,10,50,250,310",
    "Odoo": "Internal Reference,Name,Quantity On Hand,Free To Use Quantity,Incoming,Outgoing,Forecasted Quantity\n"
    "BOLT,Hex,300,280,40,50,290",
    "ERPNext": "Item,Warehouse,UOM,Actual Qty,Planned Qty,Ordered Qty,Reserved Qty,Projected Qty\n"
    "BOLT,Stores,Nos,300,0,40,50,290",
    "Business Central": "No.,Description,Inventory,Qty. on Purch. Order,Qty. on Sales Order,"
    "Reserved Qty. on Inventory\nBOLT,Hex,300,40,50,20",
    "only what is free": "Item,On hand,Available,On order\nBOLT,300,250,40",
    "German": "Artikel;Charge;MHD;Bestand;davon reserviert;gesperrt;bestellt\nBOLT;7;01.02.2026;99;0;0;0\n"
    "BOLT;8;31.12.9999;1.300,0;50;1.000,0;40",
    "French": "Code article;Lot;Stock physique;Qté réservée;Qté en commande;Statut\nBOLT;A;300;50;40;Libre\n"
    "BOLT;B;80;0;0;Bloqué",
    "Spanish": "Código,Almacén,Existencias,Comprometido,En tránsito\nBOLT,1,300,50,40",
    "a place for damaged goods": "Item,Location,Qty,Reserved,Inbound\nBOLT,Main,300,50,40\nBOLT,Quarantine,9,,",
    "an item above its lots": (
        "Item,Lot,On hand,Reserved,On order\nBOLT,,300,50,40\n,A,100,50,40\n,B,200,,\nBOLT Total,,300,,"
    ),
    "units in the cells": "Item,Lot,On hand,Reserved,On order\nBOLT,A,250 kg,50 kg,40 kg\nBOLT,B,50 kg,,",
    "lots in boxes": "Item,Lot,Qty,UOM,Units per box,Reserved\nBOLT,A,2,Box,100,0\nBOLT,B,100,Each,100,50",
    "states in words": "Item,Batch,Batch qty,Status,Sales orders,Purchase orders\nBOLT,A,300,QC passed,50,40\n"
    "BOLT,B,9,Not released,,\nBOLT,C,9,QC hold,,",
    "a line for each state": (
        "Item,Stock type,Qty\nBOLT,Unrestricted,250\nBOLT,Blocked,9\nBOLT,In transit,40\nBOLT,Reserved,50"
    ),
    "warehouses in sites": "Item,Site,Warehouse,On hand,Reserved,On order\nBOLT,1,11,150,50,40\nBOLT,1,12,150,0,0",
    "a total of the inbound": "Item,On hand,Reserved,In transit,Open PO,Total on order\nBOLT,300,-50,10,30,40",
}


@pytest.mark.parametrize(("name", "table"), STOCK.items(), ids=STOCK)
def test_stock_as_systems_export_it(read, name, table):
    rows, warnings = read(table, items="item,Q\nBOLT,0")
    expected = {"Q": 0, "on_hand": 300, "reserved": 50} | ({} if name == "lots in boxes" else {"on_order": 40})
    assert (rows["BOLT"].values, warnings) == (expected, "")


def test_past_movements_are_not_on_order(read):
    rows, warnings = read("Item,Opening,Incoming,Outgoing,Closing\nBOLT,10,500,210,300")
    assert (rows["BOLT"].values, warnings) == ({"Q": 0, "on_hand": 300}, "")


def test_lots_that_will_expire_are_kept_with_their_dates(read):
    rows, _ = read("Item,Lot,Best before,Qty\nBOLT,A,04/27,5\nBOLT,B,2026-03-02,7\nBOLT,C,2026-03-01,9\nBOLT,D,,2")
    lots = [(lot.quantity, lot.expires) for lot in rows["BOLT"].lots]
    assert (rows["BOLT"].values["on_hand"], lots) == (14, [(7, TODAY), (5, date(2027, 4, 30))])


# Each has 120 bolts due on 9 March and 30 on 16 March, from Far.
ORDERS = {
    "SAP": "Purchasing Document,Item,Material,Vendor,Document Date,Delivery Date,Order Quantity,"
    "Still to be delivered (qty),Still to be delivered (value),Deletion Indicator\n"
    "4500000001,10,BOLT,Far,05.01.2026,09.03.2026,200,120,99.5,\n"
    "4500000002,10,BOLT,Far,05.01.2026,16.03.2026,30,30,9.5,\n4500000003,20,BOLT,Far,05.01.2026,16.03.2026,7,7,1.5,L",
    "Business Central": "Document No.,Buy-from Vendor No.,No.,Quantity,Unit of Measure Code,Qty. to Receive,"
    "Outstanding Quantity,Outstanding Qty. (Base),Expected Receipt Date\n"
    "106001,Far,BOLT,20,BOX,0,12,120,3/9/2026\n106002,Far,BOLT,3,BOX,0,3,30,3/16/2026",
    "Odoo": "Order Reference,Vendor,Status,Order Lines/Product,Order Lines/Quantity,Order Lines/Received Qty,"
    "Order Lines/Expected Arrival\nP1,Far,Purchase Order,BOLT,150,30,2026-03-09 10:00:00\n"
    ",,,BOLT,30,0,2026-03-16 10:00:00\n"
    "P2,Far,Cancelled,BOLT,5,0,2026-03-16 10:00:00\n,,,BOLT,6,0,2026-03-16 10:00:00\nP3,Far,RFQ,BOLT,8,0,2026-03-20",
    "ERPNext": "Date,Required By,Purchase Order,Status,Supplier,Item Code,Qty,Received Qty,Pending Qty,Billed Qty\n"
    "2026-01-05,2026-03-09,PO-1,To Receive and Bill,Far,BOLT,130,10,120,0\n"
    "2026-01-05,2026-03-16,PO-2,To Receive,Far,BOLT,30,0,30,30\n2026-01-05,2026-03-16,PO-3,Completed,Far,BOLT,9,8,1,8",
    "confirmed before requested": "Item,Supplier,Qty,Requested date,Confirmed date\n"
    "BOLT,Far,120,2026-03-03,2026-03-09\nBOLT,Far,30,2026-03-16,",
    "a balance": "PO,Item,Vendor,Ordered,Received,Balance,ETA\n1,BOLT,Far,150,30,120,2026-03-09\n"
    "2,BOLT,Far,30,0,30,2026-03-16",
    "weeks": "Artikel;Lieferant;Bestellt;Geliefert;Storniert;Lieferwoche\nBOLT;Far;200;50;30;11\nBOLT;Far;30;0;0;KW 12",
    "packs in the unit": "Item,Vendor,Open qty,UOM,Due\nBOLT,Far,10,Dozen,9-Mar-26\nBOLT,Far,1,Box of 30,46097",
    "Dutch": "Artikelcode;Leverancier;Besteld;Ontvangen;Leverdatum;Gesloten\nBOLT;Far;120;0;9-3-2026;Nee\n"
    "BOLT;Far;40;10;16-3-2026;Nee\nBOLT;Far;40;10;16-3-2026;Ja\nBOLT;Far;40;43;16-3-2026;Nee",
}


@pytest.mark.parametrize("table", ORDERS.values(), ids=ORDERS)
@pytest.mark.parametrize("flag", ["open_orders", "stock"])
def test_order_lines_as_systems_export_them(read, table, flag):
    rows, warnings = read(**{flag: table})
    lines = [(each.quantity, each.due, each.vendor) for each in rows["BOLT"].open_orders]
    assert (lines, rows["BOLT"].values, warnings) == ([(120, MARCH_9, "Far"), (30, MARCH_16, "Far")], {"Q": 0}, "")


@pytest.mark.parametrize(
    "table",
    [
        "Item,2026-03-02,2026-03-09,2026-03-16\nBOLT,,120,30",
        "Item,Qty,Due date,Received date\nBOLT,9,2026-02-20,2026-02-21\nBOLT,120,2026-03-09,\nBOLT,30,2026-03-16,",
        "Item,Qty,Due date,Received\nBOLT,9,2026-02-20,Yes\nBOLT,120,2026-03-09,No\nBOLT,30,2026-03-16,No",
        ",Num,Deliv Date,Qty,Rcv'd\nBOLT,,,,\n,7,03/09/2026,140,20\n,8,03/16/2026,30,0\nTotal BOLT,,,170,20\n"
        "NUT,,,,\n,9,03/16/2026,5,0",
    ],
)
def test_order_lines_in_other_layouts(read, table):
    rows, warnings = read(open_orders=table)
    assert ([(each.quantity, each.due) for each in rows["BOLT"].open_orders], warnings) == (
        [(120, MARCH_9), (30, MARCH_16)],
        "",
    )


@pytest.mark.parametrize("table", ["Item,North,South,Total\nBOLT,1,2,3", "Item,Stock North,Stock South\nBOLT,1,2"])
def test_a_column_for_each_warehouse(read, table):
    assert read(table)[0]["BOLT"].values["on_hand"] == 3


def test_stock_that_each_order_line_repeats_counts_once(read):
    row = read("Item,On hand,PO,Qty,Due date\nBOLT,100,1,30,2026-03-09\nBOLT,100,2,30,2026-03-09")[0]["BOLT"]
    assert (row.values["on_hand"], [each.quantity for each in row.open_orders]) == (100, [30, 30])


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"stock": "Item,On hand,Tilaukset\nBOLT,9,4"}, "column Tilaukset may bear on the stock"),
        (
            {"stock": "Item,Lot,On hand,Status\nBOLT,A,9,R\nBOLT,B,9,X2"},
            "lines with R, X2 in column Status are counted",
        ),
        ({"stock": "Item,Lot,On hand\nBOLT,A,NaN\nBOLT,B,4"}, "on_hand is 'NaN'"),
        ({"stock": "Item,On hand,Order qty\nBOLT,9,500"}, "column Order qty is not used"),
        ({"stock": "Item,On hand,PO\nBOLT,9,50"}, "column PO may bear on the stock"),
        ({"stock": "Item,On hand\nBOLT,9\nBOLT,9\nNUT,1"}, "the same line twice"),
        ({"stock": "Item,Date,On hand\nBOLT,2026-02-01,9\nBOLT,2026-03-01,7\nNUT,2026-03-01,7"}, "the latest counts"),
        ({"stock": "Item,Lot,On hand,On order\nBOLT,A,1,9\nBOLT,B,2,9"}, "same quantity on order"),
        ({"stock": "Item,Lot,Qty,UOM\nBOLT,A,2,Box\nBOLT,B,9,Each"}, "the stock is counted in Box, Each"),
        ({"stock": ["Item,On hand\nBOLT,9", "Item,On hand\nBOLT,4"]}, "stock.csv and stock1.csv is added up"),
        ({"stock": ["Item,Lot,On hand\nBOLT,A,9", "Item,Lot,On hand\nBOLT,A,4"]}, "stock1.csv is used"),
        (
            {"stock": "Item,On hand\nBOLT,9", "items": "item,Q,on_hand,on_order\nBOLT,0,1,5"},
            "on_order in items.csv still",
        ),
        (
            {"stock": "Item,On hand,On order\nBOLT,9,80", "open_orders": "Item,Qty\nBOLT,30"},
            "80 on order, but only the 30",
        ),
        ({"open_orders": "Item,Qty,ETA\nBOLT,3,soon\nNUT,3,2026-03-09"}, "'soon' is no date"),
        ({"open_orders": "Item,Qty,Date\nBOLT,3,2026-03-09"}, "Date is taken for the day of delivery"),
        ({"open_orders": "Item,Qty,UOM\nBOLT,3,Case"}, "the order is in Case"),
        ({"open_orders": "Item,Qty,UOM\nBOLT,3,t", "stock": "Item,Qty,UOM\nBOLT,3,kg"}, "in t and the stock in kg"),
        ({"open_orders": "PONo,Item,Qty\nP1,BOLT,3\nP1,BOLT,3"}, "the same line twice, and both count"),
        ({"open_orders": "Customer,Item,Qty\nAnn,BOLT,3"}, "if they are sales orders"),
        ({"open_orders": "Item,Qty\nBLOT,3"}, "in no other file"),
    ],
)
def test_what_may_change_the_answer_is_warned_of(read, tables, words):
    assert words in read(**tables)[1]


def test_warehouses_in_files_of_their_own_are_added_up(read):
    rows, warnings = read([f"Item,Warehouse,On hand,Reserved\nBOLT,{name},100,5" for name in ("North", "South")])
    assert (rows["BOLT"].values, warnings) == ({"Q": 0, "on_hand": 200, "reserved": 10}, "")


def test_orders_that_two_tables_have_count_once(read):
    lines = "PO,Item,Qty,Due date\nP1,BOLT,30,2026-03-09"
    rows, warnings = read("Item,On hand,On order\nBOLT,9,30", [lines, lines + "\nP2,BOLT,30,2026-03-09"])
    assert (rows["BOLT"].values, len(rows["BOLT"].open_orders), warnings) == ({"Q": 0, "on_hand": 9}, 2, "")


def test_an_item_that_a_list_lacks(read):
    rows, warnings = read("Item,Lot,On hand\nBOLT,A,9", "Item,Qty,Due date")
    assert (rows["NUT"].values, rows["NUT"].open_orders, warnings) == ({"Q": 0, "on_hand": 0}, (), "")
    assert "taken to have none" in said(rows["NUT"].problems, "note")
    assert "taken to have none" in read("Item,Lot,On hand\nBOLT,A,9\nNUTS,B,4")[1]
    assert "on_hand" not in read("Item,On hand\nBOLT,9")[0]["NUT"].values


def test_the_known_codes_tell_the_column_of_items(read):
    rows, warnings = read("Paikka,Nimike,Saldo\nA1,BOLT,4\nA2,BOLT,5\nA3,NUT,6")
    assert ([row.values["on_hand"] for row in rows.values()], warnings) == ([9, 6], "")


def test_dates_are_never_taken_for_the_items(read):
    assert list(read("Lot,Osa,Qty,Received on\nL1,A7,4,2026-01-05\nL2,A7,5,2026-01-06", items=())[0]) == ["A7"]


def test_lines_join_an_item_that_only_the_history_has(read):
    rows, _ = read(open_orders="Item,Qty\nPIN,3\nCAP,4", items=(), history="item,P1,P2\nPIN,1,2")
    assert {item: row.open_orders[0].quantity for item, row in rows.items()} == {"PIN": 3}


def test_one_header_may_be_named_for_the_stock_though_the_history_has_it_too(read):
    rows, _ = read("Item,Qty,Count\nBOLT,5,1", history="Item,Week,Qty\nBOLT,1,9\nBOLT,2,8", columns={"Qty": "on_hand"})
    assert rows["BOLT"].values["on_hand"] == 5


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (ORDERS["ERPNext"], "--open-orders"),
        ("PO,Vendor,Item,Delivery date,Qty\n1,Far,A,2026-01-05,3\n2,Far,A,2026-01-12,4", "--open-orders"),
        ("Item,Lot,Expiry date,Qty\nA,1,2026-01-05,3\nA,2,2026-01-12,4", "--stock"),
        ("Item,Last sold date,Qty\nA,2026-01-05,3\nB,2026-01-12,4", "items, each once"),
    ],
)
def test_a_list_never_passes_as_sales(read, table, words):
    with pytest.raises(InputError, match=words):
        read(history=table)


def test_ranges_of_stock_and_orders():
    stock, lines = (
        [["Item", "Lot", "Qty"], ["A", 1.0, 4.0], ["A", 2.0, 4.0]],
        [["Item", "Qty", "Due"], ["A", 7.0, 46090.0]],
    )
    (row,), _ = tables_from_cells([["item", "Q"], ["A", 1]], None, {}, True, stock, lines)
    assert (row.values["on_hand"], row.open_orders[0].due) == (8, MARCH_9)


@pytest.mark.parametrize(
    "text", ["2027-02-08..2027-02-21", "08.02.2027 - 21.02.2027", "8 Feb 2027 to 21 Feb 2027", "2027-W06..2027-W07"]
)
def test_dates_and_spans_in_any_of_our_forms(text):
    first = text.replace(" - ", "..").replace(" to ", "..").split("..")[0]
    values = parse_settings([f"closed1={text}", f"start={first}", "closed2=17..20 30"]).values
    closed = {"closed1": ((date(2027, 2, 8), date(2027, 2, 21)),), "closed2": ((17, 20), (30, 30))}
    assert values == closed | {"start": date(2027, 2, 8)}


def test_a_start_that_may_be_two_days_is_asked_about():
    with pytest.raises(InputError, match="may mean two days"):
        parse_settings(["start=02/03/2027"])
    assert parse_settings(["dates=mdy", "start=02/03/2027"]).values["start"] == date(2027, 2, 3)


@pytest.mark.parametrize("lines", [101, 500])
def test_too_many_lines_are_refused(read, monkeypatch, lines):
    monkeypatch.setattr(list_lines, "MOST_LIST_LINES", 100)
    with pytest.raises(InputError, match="limit of 100 lines"):
        read("Item,Lot,On hand\n" + "".join(f"BOLT,{lot},1\n" for lot in range(lines)))


@pytest.mark.parametrize(
    ("table", "due"),
    [
        ("item,qty,due\nBOLT,150,8", 8),
        ("item,qty,Due in\nBOLT,150,8", 8),
        ("item,On order,Due\nBOLT,150,8", 8),
        ("item,qty,Due in (days)\nBOLT,150,14", MARCH_16),
        ("item,qty,Due in (days)\nBOLT,150,0", TODAY),
        ("item,qty,Due (weeks)\nBOLT,150,2", MARCH_16),
        ("item,qty,Working days to arrival\nBOLT,150,5", MARCH_9),
        ("item,qty,Due in (days),ETA\nBOLT,150,14,2026-03-09", MARCH_9),
        # Here it is the quantity that is still due.
        ("item,Ordered,Received,Due\nBOLT,200,50,150", None),
    ],
)
def test_an_order_line_may_be_due_in_so_much_time(read, table, due):
    rows, warnings = read(open_orders=table)
    assert ([(each.quantity, each.due) for each in rows["BOLT"].open_orders], warnings) == ([(150, due)], "")


@pytest.mark.parametrize("header", ["Milloin", "Days past due", "Lead time (days)", "Weeks"])
def test_figures_beside_undated_order_lines_are_warned_of(read, header):
    assert f"column {header} " in read(open_orders=f"item,qty,{header}\nBOLT,150,8")[1]


@pytest.mark.parametrize(
    ("stocked", "sold", "warned"),
    [
        ("Box of 10", "EA", True),
        ("CS", "EA", True),
        ("EA", "CS", True),
        ("kg", "EA", True),
        ("CS", "", True),
        ("CS", "cs", False),
        ("pcs", "EA", False),
        ("kg", "", False),
    ],
)
def test_stock_in_another_unit_than_the_sales_is_warned_of(read, stocked, sold, warned):
    sales = "Item,Date,Qty,UoM\n" + "".join(f"BOLT,2026-02-{day:02},{day},{sold}\n" for day in (2, 9, 16, 23))
    warnings = read(f"Item,On hand,UoM\nBOLT,15,{stocked}", history=sales)[1]
    assert warnings.startswith(f"the stock is in {stocked} and the sales") if warned else not warnings
