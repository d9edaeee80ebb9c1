"""Sign with `twosup report`, then order from that report, a stock export and newer sales."""

import csv
from datetime import date, timedelta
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
        ("007", "Bolt", units, 10, 10 * units),
        ("Total", None, None, None, 10 * units),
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
    book = order("Item,Store,On hand\nA,South,30\nA,North,500\n", *sales(31, levels))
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
