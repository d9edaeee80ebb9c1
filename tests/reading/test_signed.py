"""A report as the input of a new plan, and of today's orders."""

from dataclasses import astuple
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pytest

from tests.reading.samples import given
from twosup_xl import plan_items
from twosup_xl.command.cli import main
from twosup_xl.model.errors import InputError

TERMS = "target=0.95 review=1 lead=1 price1=90 price2=100 order_cost1=0 order_cost2=0 holding=0.4 horizon=8"
SETS = [word for pair in TERMS.split() for word in ("--set", pair)]
BY_STORE = ["--column", "location=Store"]


def sales(weeks, ahead=0, first=0):
    lines = ["Store,Item,Description,Date,Qty,Forecast,In stock"]
    for week in range(first, weeks + ahead):
        for store, level in (("North", 10), ("South", 50)):
            sold = f"{level + week % 3}" if week < weeks else ""
            day = date(2024, 1, 1) + timedelta(7 * week)
            lines.append(f"{store},TEA,Thé vert,{day},{sold},{level + 1},{'no' if week == 4 else 'yes'}")
    return "\n".join(lines)


@pytest.fixture(scope="module")
def signed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("signed")
    (folder / "sales.csv").write_text(sales(21, ahead=12), "utf-8")
    words = ["--history", folder / "sales.csv", *BY_STORE, *SETS, "--set", "position=70", "--today", "2024-05-22"]
    assert main(["report", *map(str, words), "-o", str(folder / "plan.xlsx")]) == 0
    first = given(*words, for_orders=False)
    return folder / "plan.xlsx", first, plan_items((), first.inputs.history, first.settings)


def test_a_report_gives_back_all_that_was_planned_on(signed):
    report, first, portfolio = signed
    again = given(report, for_orders=False).inputs
    before, after = first.inputs.history, again.history
    assert (after.keys, after.labels[-1], again.today) == (
        [("TEA", "North"), ("TEA", "South")],
        "2024-W20",
        date.today(),
    )
    for name in ("demand", "in_stock", "forecasts"):
        np.testing.assert_equal(getattr(after, name), getattr(before, name))
    items = plan_items(again.rows, after).items
    assert [(each.plan, each.description) for each in items] == [(each.plan, "Thé vert") for each in portfolio.items]


def test_orders_take_the_signed_plan_and_the_newer_stock(signed, tmp_path):
    report, _, portfolio = signed
    lines = [line.rsplit(",", 2)[0] for line in sales(23, first=2).splitlines()]
    (tmp_path / "sales.csv").write_text("\n".join(lines), "utf-8")
    (tmp_path / "stock.csv").write_text("SKU,Warehouse,On hand\nTEA,South,31")
    inputs = given(report, "--stock", tmp_path / "stock.csv", "--history", tmp_path / "sales.csv").inputs
    for row, planned, stock in zip(inputs.rows, portfolio.items, (None, 31), strict=True):
        expected = [planned.plan.policy.Q, planned.plan.policy.S, 8, stock, None]
        assert list(map(row.values.get, ("Q", "S", "horizon", "on_hand", "position"))) == pytest.approx(expected)
    history = inputs.history
    assert (history.forecasts.shape, history.in_stock[0, 2:6].tolist()) == ((2, 33), [1, 1, 0, 1])
    assert history.demand[0].tolist() == [10 + week % 3 for week in range(23)]


def test_settings_overrule_the_signed_report(signed):
    found = given(signed[0], "--set", "revise=1", "--set", "horizon=3")
    assert not found.inputs.rows[0].values.keys() & {"revise", "horizon"}


def test_an_older_history_gives_way_to_the_reports(signed, tmp_path):
    (tmp_path / "sales.csv").write_text(sales(10), "utf-8")
    assert given(signed[0], "--history", tmp_path / "sales.csv").inputs.history.labels[-1] == "2024-W20"


def test_a_released_report_is_a_signed_one(request):
    rows = given(request.config.rootpath / "tests/released/0.1/report.xlsx").inputs.rows
    assert [{"Q", "S"} <= row.values.keys() and not row.problems for row in rows] == [True] * 31


def test_s_is_a_column_for_orders_alone(tmp_path):
    (tmp_path / "items.csv").write_text("item,S,Q\nA,9,4")
    rows = [given(tmp_path / "items.csv", for_orders=orders).inputs.rows[0] for orders in (True, False)]
    assert [row.values for row in rows] == [{"S": 9, "Q": 4}, {"Q": 4}]


def test_orders_take_what_is_left_of_a_signed_schedule(tmp_path):
    def history(periods):
        (tmp_path / "sales.csv").write_text(
            "item,period,qty\n" + "".join(f"A,{n + 1},{9 + n % 3}\n" for n in range(periods))
        )
        return ["--history", str(tmp_path / "sales.csv")]

    report = str(tmp_path / "plan.xlsx")
    assert main(["report", *history(20), *SETS, "--set", "schedule=1 2 3 4 5 6 7 8", "-o", report]) == 0
    assert main(["orders", report, *history(23), "--set", "on_hand=9", "-o", str(tmp_path / "orders.csv")]) == 0
    assert (tmp_path / "orders.csv").read_text().splitlines()[1].split(",")[3] == "4"


@pytest.mark.parametrize("due", ["2024-05-27", "2"])
def test_a_report_gives_back_its_open_orders_until_there_is_newer_stock(tmp_path, monkeypatch, due):
    monkeypatch.chdir(tmp_path)
    Path("items.csv").write_text("item,mean,sd,on_hand\nTEA,10,3,20")
    Path("open.csv").write_text(f"PO,Item,Vendor,Qty,Due date\nP1,TEA,Near,12,{due}\nP2,TEA,Far,7,")
    words = ["items.csv", "--open-orders", "open.csv", "--period", "week", "--today", "2024-05-22", *SETS]
    assert main(["report", *words, "-o", "plan.xlsx"]) == 0
    first, again = (given(*each, for_orders=False).inputs.rows[0].open_orders for each in (words, ["plan.xlsx"]))
    assert [astuple(line)[:4] for line in again] == [astuple(line)[:4] for line in first]
    assert str(first[0].due) == due
    assert not given("plan.xlsx").inputs.rows[0].open_orders
    assert not given("plan.xlsx", "--stock", "items.csv", for_orders=False).inputs.rows[0].open_orders


@pytest.mark.parametrize("flags", [[], ["--period", "month"]])
def test_orders_keep_to_the_reports_period(signed, tmp_path, flags):
    (tmp_path / "sales.csv").write_text("Store,Item,2024-04,2024-05,2024-06\nNorth,TEA,40,44,41")
    with pytest.raises(InputError, match="the report is in weeks, so give sales by week or day") as refusal:
        given(signed[0], "--history", tmp_path / "sales.csv", *flags)
    assert "use --period" not in str(refusal.value)


def test_a_report_with_no_history_has_its_period_too(tmp_path):
    (tmp_path / "items.csv").write_text("item,mean,sd\nTEA,10,3")
    assert main(["report", str(tmp_path / "items.csv"), "--period", "week", *SETS, "-o", str(tmp_path / "p.xlsx")]) == 0
    with pytest.raises(InputError, match="the report is in weeks"):
        given(tmp_path / "p.xlsx", "--period", "month")


def test_a_report_that_names_no_period_takes_any(tmp_path):
    (tmp_path / "items.csv").write_text("item,mean,sd\nTEA,10,3")
    assert main(["report", str(tmp_path / "items.csv"), *SETS, "-o", str(tmp_path / "p.xlsx")]) == 0
    assert given(tmp_path / "p.xlsx", "--period", "month").period == "month"


def test_orders_ask_for_todays_stock(signed, tmp_path, capsys):
    assert main(["orders", str(signed[0]), "--today", "2024-05-22", "-o", str(tmp_path / "orders.csv")]) == 1
    errors = [line for line in capsys.readouterr().out.splitlines() if line.startswith("error")]
    assert errors
    assert all("on_hand is missing" in line and "--stock" in line and "Inputs" not in line for line in errors)


def test_a_newer_price_list_leaves_the_contract_signed(signed, tmp_path):
    (tmp_path / "prices.csv").write_text("Item,Vendor,Price\nTEA,Far,91\nTEA,Near,102")
    plain, priced = (given(signed[0], *more).inputs.rows[0] for more in ([], [tmp_path / "prices.csv"]))
    assert (priced.values["price2"], priced.signing.day) == (102, plain.signing.day)
