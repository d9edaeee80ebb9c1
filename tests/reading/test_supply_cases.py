"""Made-up stock lists, order lines, price lists and sales, each for a kind of misreading, through the command."""

import csv
from pathlib import Path

import pytest

from twosup_xl.command.cli import main

CASES = Path(__file__).parent / "cases"
TERMS = "--set target=0.95 --set holding_rate=0.2 --set mean=100 --set sd=30 --period week"


@pytest.fixture
def run(tmp_path, capsys, monkeypatch):
    """The result's rows by item, and all that was printed."""
    monkeypatch.chdir(CASES)

    def command(line):
        output = tmp_path / "result.csv"
        main([*line.split(), "--today", "2026-03-02", *["-o", str(output)] * (not line.startswith("check"))])
        rows = csv.DictReader(output.read_text("utf-8-sig").splitlines()) if output.exists() else []
        return {row["item"]: row for row in rows}, "".join(capsys.readouterr())

    return command


def figures(rows, name):
    return [float(row[name]) for row in rows.values()]


ORDERS = [
    *(
        (f"plan.csv {flag} {name}.csv --stock stock_onhand.csv", [100, 350], "")
        for name in ("po_one_line", "po_lines", "po_qty")
        for flag in ("", "--stock", "--open-orders")
    ),
    ("plan.csv --stock po_part_received.csv", [200, 350], ""),
    ("plan.csv --stock po_in_boxes.csv", [100, 350], ""),
    ("plan.csv --stock stock_lots.csv", [100, 400], ""),
    ("plan.csv --stock stock_reserved.csv", [450, 350], ""),
    ("plan.csv --stock stock_expired.csv", [500, 500], "400 units are expired"),
    ("plan.csv --stock stock_transit_weeks.csv", [100, 350], ""),
    ("plan.csv --stock stock_transit_weeks.csv --column on_order=C --column on_order=D", [100, 350], ""),
    ("plan.csv --stock stock_overreceipt.csv", [237, 350], "more has come than was ordered"),
    ("plan_shop.csv --stock stock_shop.csv", [100, 350, 500, 500, 500], ""),
    ("plan.csv --stock stock_erp_cost.csv", [400, 400], ""),
    ("plan.csv --stock stock_tally.csv", [400, 500], ""),
    ("plan.csv --stock stock_tally.csv --column item=Particulars --column on_hand=B", [400, 500], ""),
    ("plan.csv --stock stock_total_row.csv", [400, 200], ""),
]


@pytest.mark.parametrize(("files", "orders", "note"), ORDERS)
def test_the_orders(run, files, orders, note):
    rows, printed = run(f"orders {files} --set lead=2")
    assert (figures(rows, "order"), note in printed, "warning:" in printed) == (orders, True, False)


def test_a_line_that_is_long_overdue_is_not_counted_on(run):
    rows, _ = run("orders plan.csv --stock po_overdue.csv --set lead=2")
    assert figures(rows, "order") == [400, 350]
    assert ("overdue" in " ".join(rows["BOLT"].values()), rows["NUT"]["status"]) == (True, "ok")


def test_what_comes_far_ahead_stops_no_order(run):
    bolt, nut = figures(run("orders due_far.csv")[0], "order")
    assert bolt == nut > 0


@pytest.mark.parametrize(
    ("name", "words"), [("max_stock", "Max stock"), ("blanket", "Contract qty"), ("moq_backlog", "")]
)
def test_what_an_order_cannot_allow_for_is_a_warning(run, name, words):
    (row,) = run(f"orders {name}.csv")[0].values()
    assert row["status"].startswith("warning") and words in row["status"]


def test_a_second_currency_needs_its_rate(run):
    rows, _ = run(f"report price_currency.csv {TERMS}")
    assert "--rate EUR=" in rows["TEA"]["status"] and "--rate JPY=" in rows["RICE"]["status"]
    rows, printed = run(f"report price_currency.csv {TERMS} --rate EUR=1.08 --rate JPY=0.0067")
    assert [quantity > 0 for quantity in figures(rows, "Q")] == [False, True]
    assert "lands at 86.4 a unit" in printed and "lands at 8.04 a unit" in printed


@pytest.mark.parametrize(
    ("name", "inputs"),
    [
        ("price_landed", ["TEA: Far 103.4, Near 100"]),
        ("price_validity", ["TEA: Near 100", "RICE: Far 95, Near 100", "Far has no price that is valid"]),
        ("price_per_box", ["TEA: Far 0.9, Near 1", "pack1: 100 units"]),
        ("price_tiers", ["TEA: Far 95, Near 100", "price_breaks: 80:90"]),
        ("min_order_value", ["order_value_min: 500", "free_freight: 800"]),
        ("three", ["TEA: Far 90, Mid 95, Near 100", "RICE: East 9, Local 10"]),
        ("item_master", ["Stock: 525 usable units of 5 items"]),
        ("po_qty", ["Open orders: 350 units on 2 lines"]),
        ("stock_total_row", ["Inputs of 2 items"]),
    ],
)
def test_what_check_finds_in_a_list(run, name, inputs):
    printed = run(f"check {name}.csv --period week")[1]
    assert ([each for each in inputs if each not in printed], "Demand:" in printed) == ([], False)


def test_the_plans_of_price_lists(run):
    assert figures(run(f"report price_landed.csv {TERMS}")[0], "Q") == [0]
    assert figures(run(f"report price_per_box.csv {TERMS}")[0], "Q")[0] in (0, 100)
    assert figures(run(f"report price_tiers.csv {TERMS}")[0], "Q")[0] >= 80
    rows, _ = run(f"report three.csv {TERMS}")
    assert [(row["supplier"], float(row["Q"]) > 0) for row in rows.values()] == [("Far", True), ("East", True)]


@pytest.mark.parametrize(
    ("flags", "words", "warned"),
    [
        ("qb_grouped.csv --period week", "13 items over 4 weeks, 2026-W02 to 2026-W05; 198 units", False),
        ("tally_sales.csv --period week", "2 items over 4 weeks, 2026-W02 to 2026-W05; 20 units", False),
        ("one_line_a_unit.csv --period week", "2 items over 4 weeks, 2026-W02 to 2026-W05; 6 units", True),
        ("one_line_a_unit.csv --column quantity=1", "2 items over 4 weeks, 2026-W02 to 2026-W05; 6 units", False),
        ("month_names_ru.csv --period month", "4 months, 2025-01 to 2025-04; 45 units", False),
        ("early_line.csv --period week", "2026-W06 to 2026-W09; 83 units", True),
        ("week_0.csv --period week", f"JAM: {'35 ' * 8}... (mean 35 a week)", False),
    ],
)
def test_the_sales(run, flags, words, warned):
    printed = run(f"check --history {flags}")[1]
    assert (words in printed, "warning:" in printed, "error:" in printed) == (True, warned, False)


def test_a_weak_guess_at_the_item_is_asked_about(run, tmp_path):
    (path := tmp_path / "sales.csv").write_text("Name,Date,Qty\nAnn,2026-01-05,3\nAnn,2026-01-12,4")
    assert "warning: sales.csv: column Name is taken for the item" in run(f"check --history {path}")[1]
    assert "warning" not in run(f"check --history {path} --column item=Name")[1]
