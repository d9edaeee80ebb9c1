"""`twosup report` from end to end, on a published case and on real sales."""

import csv

import openpyxl
import pytest

from twosup_xl.command.cli import main

TERMS = "target=0.95 review=1 lead=2 price1=90 price2=100 order_cost1=0 order_cost2=25 holding_rate=0.2"


def flags(settings):
    return [word for pair in settings.split() for word in ("--set", pair)]


def rows_of(path):
    with path.open(newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def test_uniform_demand_with_a_backorder_cost_gives_the_published_policy(tmp_path):
    items, history, plan = (tmp_path / name for name in ("items.csv", "history.csv", "plan.csv"))
    items.write_text("item,price2\nA,105\nB,110\nC,120\n")
    history.write_text("item,P1,P2,P3,P4,P5\nA,0,1,2,3,4\nB,0,1,2,3,4\nC,4,2,0,3,1\n")
    settings = "demand=empirical horizon=steady backorder_cost=495 review=1 lead=1 price1=100 holding=5"
    settings += " order_cost1=0 order_cost2=0"
    assert main(["report", str(items), "--history", str(history), *flags(settings), "-o", str(plan)]) == 0
    rows = rows_of(plan)
    assert [(row["Q"], row["S"]) for row in rows] == [("1", "4")] * 3
    assert [float(row["cost"]) for row in rows] == pytest.approx([216.9030, 221.9030, 231.9030], abs=5e-5)


def test_every_retail_stock_code_gets_a_plan_and_the_cancelled_order_drives_none(shared, tmp_path):
    sales, plan = shared / "data" / "online_retail_transactions.csv", tmp_path / "plan.xlsx"
    assert main(["report", "--history", str(sales), "--period", "week", *flags(TERMS), "-o", str(plan)]) == 0
    levels = {row[0]: row[1] for row in openpyxl.load_workbook(plan)["Plan"].iter_rows(min_row=5, values_only=True)}
    assert len(levels) == 193
    assert levels["23843"] == 0 < levels["85123A"]


@pytest.mark.parametrize(("name", "count"), [("hospital_monthly.csv", 767), ("carparts_monthly.csv", 2674)])
def test_every_monthly_series_gets_a_whole_plan_or_a_reason(shared, tmp_path, name, count):
    plan = tmp_path / "plan.csv"
    assert main(["report", "--history", str(shared / "data" / name), *flags(TERMS), "-o", str(plan)]) == 0
    rows = rows_of(plan)
    assert len(rows) == count
    assert all(row["S"].isdigit() and row["Q"].isdigit() and row["horizon"] == "12" for row in rows)
    assert all(float(row["fill_rate"]) >= 0.95 - 1e-9 and (row["Q"] != "0" or row["reason"]) for row in rows)
