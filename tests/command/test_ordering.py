"""Sign with `twosup report`, then order from that report, a stock export and newer sales."""

import csv
from datetime import date, datetime, timedelta
from pathlib import Path

import pytest

from tests.workbook.inspection import assert_sound, text_of, values
from twosup_xl.command.cli import main

TERMS = "target=0.95 lead=2 price1=9 price2=10 holding_rate=0.2 horizon=16 revise=1"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def sales(weeks, levels, later=1):
    """After week 30, demand is `later` times as high."""
    lines = [
        f"{key},{date(2024, 1, 1) + timedelta(7 * week)},{round((level + week * 7 % 11) * (later if week > 29 else 1))}"
        for week in range(weeks)
        for key, level in levels.items()
    ]
    Path("sales.csv").write_text("\n".join(["Store," * ("," in next(iter(levels))) + "Item,Date,Qty", *lines]))
    return ["--history", "sales.csv"]


def table(sheet):
    header, *rows = sheet.iter_rows(4, values_only=True)
    return [dict(zip((text.split("\n")[0] for text in header), row, strict=True)) for row in rows]


def sign(*words):
    assert main(["report", *words, *(f"--set={pair}" for pair in TERMS.split()), "-o", "plan.xlsx"]) == 0
    return table(values("plan.xlsx")["Plan"])


def order(stock, *words, status=0, report="plan.xlsx"):
    Path("stock.csv").write_text(stock)
    assert main(["orders", str(report), "--stock", "stock.csv", *words]) == status
    assert_sound(Path("orders.xlsx"))
    return values("orders.xlsx")


def test_the_list_tops_up_to_a_level_that_follows_sales():
    Path("items.csv").write_text("item,description\n007,Bolt\n=B,Nut\n")
    levels = {"007": 100, "=B": 40}
    signed = sign("items.csv", *sales(30, levels))[0]
    newer = sales(34, levels, later=1.5)
    book = order("SKU,On hand,On order\n007,170,60\n=B,350,0\n", *newer)
    assert book.sheetnames == ["Order", "Exceptions", "Stock ahead", "Contracts", "All items", "Problems"]
    bolt, nut = table(book["All items"])
    assert bolt["Standing order Q"] == signed["Standing order Q"]
    assert bolt["Top-up level S"] > 1.15 * signed["Top-up level S"]
    units = bolt["Top-up level S"] - 230 - bolt["Standing order Q"]
    assert [tuple(row.values()) for row in table(book["Order"])] == [
        ("007", "Bolt", units, datetime(2024, 9, 9), 10, 10 * units),
        ("Total", None, None, None, None, 10 * units),
    ]
    assert main(["orders", "plan.xlsx", "--stock", "stock.csv", *newer, "-o", "orders.csv"]) == 0
    rows = csv.DictReader(Path("orders.csv").read_text().splitlines())
    assert [float(row["order"]) for row in rows] == [units, nut["Order today"]] == [units, 0]


def test_exceptions_are_ranked_and_say_what_to_do():
    levels = {"piles": 100, "small": 20, "large": 200, "unknown": 10}
    signed = sign(*sales(30, levels))[0]
    book = order("item,on_hand\npiles,1500\nsmall,1\nlarge,1\n", *sales(32, levels), status=1)
    unknown, large, small, piles = rows = table(book["Exceptions"])
    assert [row["Item"] for row in rows] == ["unknown", "large", "small", "piles"]
    assert "on_hand is missing" in unknown["What to do"]
    assert large["Runs out in period"] == small["Runs out in period"] == 1
    assert large["Short by"] == pytest.approx(2 * 205, rel=0.1)
    assert 0 < piles["Q to ask for"] < piles["Standing order Q"] == signed["Standing order Q"]
    assert piles["Money at stake"] == pytest.approx(10 * piles["Surplus at the end"])


def test_a_schedule_gives_the_delivery_that_is_due():
    ramp = " ".join(str(60 + 6 * week) for week in range(40))
    (signed,) = sign(*sales(30, {"A": 60}), "--set=schedule=yes", f"--set=forecast={ramp}")
    schedule = [float(units) for units in signed["Delivery schedule"].split()]
    (row,) = table(order("item,on_hand\nA,300\n", *sales(38, {"A": 60}, later=1.3))["All items"])
    assert row["Standing order Q"] == schedule[8] != schedule[0]


def test_flex_gives_each_supplier_its_own_list():
    Path("items.csv").write_text("item,supplier,flex,lead1\nA,North,0.2,4\nB,South,0.2,4\nC,South,,\n")
    levels = {"A": 100, "B": 100, "C": 50}
    first, second, _ = (row["Standing order Q"] for row in sign("items.csv", *sales(30, levels)))
    book = order("item,on_hand\nA,900\nB,10\nC,150\n", *sales(31, levels))
    (north,), (south,) = table(book["To North"]), table(book["To South"])
    assert (north["Item"], south["Item"]) == ("A", "B")
    assert north["Quantity"] == pytest.approx(0.8 * first, abs=1)
    assert 0.8 * second < south["Quantity"] <= 1.2 * second
    assert table(book["Order"])[0]["Item"] == "B"


def test_each_location_has_its_own_order():
    levels, by_store = {"North,A": 100, "South,A": 20}, ["--column", "location=Store"]
    sign(*sales(30, levels), *by_store)
    book = order("Item,Store,On hand\nA,South,3\nA,North,500\n", *sales(31, levels))
    assert [(row["Item"], row["Location"]) for row in table(book["Order"])] == [("A", "South"), ("Total", None)]


def test_a_report_of_the_last_release_gives_orders_up_to_its_levels(request):
    report = request.config.rootpath / "tests/released/0.1/report.xlsx"
    signed = {row["Item"]: row for row in table(values(report)["Plan"])}
    stock = "item,on_hand\n" + "".join(f'"{item}",{5 if item == "Safety glasses" else 99999}\n' for item in signed)
    book = order(stock, report=report)
    line, _ = table(book["Order"])
    glasses = signed["Safety glasses"]
    assert line["Quantity"] == pytest.approx(glasses["Top-up level S"] - glasses["Standing order Q"] - 5)
    assert len(table(book["All items"])) == 31
    assert "Safety glasses" in text_of(book["Exceptions"])


def orders_on(week, *words, report="plan.xlsx", stock="item,on_hand\nA,150\n"):
    Path("stock.csv").write_text(stock)
    today = f"--today={date(2024, 1, 1) + timedelta(7 * week)}"
    assert main(["orders", str(report), "--stock", "stock.csv", today, *words, "-o", "orders.csv"]) == 0
    return next(csv.DictReader(Path("orders.csv").read_text("utf-8-sig").splitlines()))


def test_the_day_is_today_whatever_the_sales_file_ends_with():
    (signed,) = sign(*sales(30, {"A": 100}), "--set=lead1=12", "--today=2024-07-29")
    assert (signed["First delivery"], signed["Last delivery"]) == ("2024-10-21", "2025-02-03")
    early, due, after = (orders_on(week) for week in (36, 40, 60))
    assert [float(each["Q"]) for each in (early, due, after)] == [0, signed["Standing order Q"], 0]
    assert (early["due_date"], float(early["order"]) > 150) == ("2024-09-23", True)
    assert "6 weeks before today" in early["status"]
    assert "has ended" in after["status"]


def test_a_held_level_is_set_again_for_new_terms_and_kept_for_the_same():
    assert main(["report", *sales(30, {"A": 100}), *(f"--set={each}" for each in TERMS.split()[:-1])]) == 0
    held = orders_on(30)
    assert orders_on(30, "--set=target=0.95", "--set=lead=2") == held
    for change in ("target=0.995", "lead=4", "Q=200"):
        anew = orders_on(30, f"--set={change}")
        assert (float(anew["S"]) - float(held["S"])) * (-1 if "Q" in change else 1) > 10
        assert f"set again, for the new {change.split('=')[0]}" in anew["status"]


@pytest.mark.parametrize(
    "terms", ["price_breaks=130:7.5", "q_min=120", "pack1=150", "flex=0.2 lead1=5", "schedule=yes"]
)
def test_on_signing_day_the_order_is_the_reports_and_no_q_is_to_be_cut(terms):
    Path("stock.csv").write_text("item,on_hand\nA,150\n")
    flags = [f"--set={pair}" for pair in terms.split()]
    (signed,) = sign(*sales(30, {"A": 100}), "--stock", "stock.csv", *flags, "--today=2024-07-29")
    found = orders_on(30)
    assert (float(found["order"]), found["ask_Q"]) == (signed["Order today"], "")


def test_a_report_of_version_0_2_keeps_the_delivery_dates_that_it_printed(request):
    report = request.config.rootpath / "tests/released/0.2/report.xlsx"
    book = values(report)
    printed = [row for name in book.sheetnames if name.startswith("To ") for row in table(book[name])]
    even = {row["Item"]: row for row in printed if row["Deliveries"] in (26, 52)}
    stock = (report.parent / "stock.csv").read_text()
    contracts = table(order(stock, "--today=2026-03-02", report=report)["Contracts"])
    ours = {row["Item"]: (row["First delivery"], row["Last delivery"]) for row in contracts if row["Item"] in even}
    assert ours == {item: (row["First delivery"], row["Last delivery"]) for item, row in even.items()}
    assert len(ours) > 20


def test_each_supplier_2_gets_its_own_dated_order_and_lines_for_an_erp():
    Path("items.csv").write_text("item,supplier2,mean,sd,order_value_min\nA,North,100,30,\nB,South,40,9,2000\n")
    sign("items.csv", "--period=week", "--today=2024-07-29")
    book = order("item,on_hand\nA,20\nB,5\n", "--today=2024-08-05", "--lines", "lines.csv")
    (north, _), (south, total) = table(book["Order North"]), table(book["Order South"])
    assert (north["Item"], north["Quantity"] % 1, north["Delivery"].date()) == ("A", 0, date(2024, 8, 19))
    assert (total["Total"], table(book["Changes"])[0]["Item"]) == (2000, "B")
    assert Path("lines.csv").read_text().splitlines() == [
        "supplier,item,location,quantity,due_date,price",
        f"North,A,,{north['Quantity']:g},2024-08-19,10",
        f"South,B,,{south['Quantity']:g},2024-08-19,10",
    ]


def test_a_price_list_with_three_vendors_is_signed_with_the_best_and_ordered_from_it():
    Path("prices.csv").write_text("Item,Vendor,Price,Lead time\nA,Far,8,10\nA,Mid,9.5,4\nA,Near,12,1\n")
    flags = [f"--set={pair}" for pair in ("target=0.95", "holding_rate=0.2", "horizon=16", "revise=1")]
    assert main(["report", "prices.csv", *sales(30, {"A": 100}), *flags, "--today=2024-07-29"]) == 0
    book = values("plan.xlsx")
    taken, *losers = table(book["Offers"])
    assert (taken["Supplier 1"], taken["Outcome"], len(losers) > 0) == ("Far", "Taken", True)
    assert all(row["Saving"] < taken["Saving"] for row in losers)
    found = orders_on(31)
    assert (found["supplier"], found["supplier2"], found["start"]) == ("Far", taken["Supplier 2"], "2024-10-07")
