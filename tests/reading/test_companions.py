"""Stock-outs, forecasts and stock, beside a history."""

import numpy as np
import pytest

from tests.reading.samples import history_of, items_of, read_texts, said
from twosup_xl.model.errors import InputError

SALES = "item,2024-01,2024-02,2024-03,2024-04\nA,9,0,9,4\nB,5,5,5,5"
WIDE = "item,2024-01,2024-02,2024-03,2024-04\nA,{0},{1},{0},{0}\nB,{0},{0},{0},{0}"
NAN = np.nan


def equal(table, expected):
    np.testing.assert_allclose(table, expected)


@pytest.mark.parametrize(
    "flags",
    [
        *(WIDE.format(*pair) for pair in [("True", "False"), ("yes", "no"), (1, 0), ("100%", "0%"), (100, 0), (30, 0)]),
        WIDE.format(0, 30),
        WIDE.format(412, 0),
        "Month,B,A\n2024-01,ja,ja\n2024-02,ja,nein\n2024-03,ja,ja\n2024-04,ja,ja",
        "item,month,In stock\nA,2024-02,no",
        "item,month,Stockout days\nA,2024-02,30\nB,2024-03,0",
        "item,month,Out of stock\nA,2024-02,TRUE\nB,2024-03,FALSE",
    ],
)
def test_flags_in_any_layout(tmp_path, flags):
    history = read_texts(tmp_path, history=SALES, in_stock=flags).history
    equal(np.nan_to_num(history.in_stock, nan=1), [[1, 0, 1, 1], [1, 1, 1, 1]])
    assert not said(history.problems, "warning", "error")


def test_daily_flags_become_shares_of_a_week(tmp_path):
    flags = "item," + ",".join(f"2024-01-{day:02}" for day in range(1, 15)) + "\nA" + ",1" * 12 + ",0,0"
    equal(read_texts(tmp_path, history="item,2024-W01,2024-W02\nA,7,5", in_stock=flags).history.in_stock, [[1, 5 / 7]])


@pytest.mark.parametrize(
    ("flags", "severity", "items", "words"),
    [
        (WIDE.format(1, "perhaps"), "error", {"A"}, "in 2024-02"),
        (WIDE.format(1, 7), "error", {"A"}, "in 2024-02"),
        (WIDE.format(1, 0) + "\nC,1,1,1,1", "warning", {"C"}, "no history"),
        (WIDE.format(1, 0).partition("\nB")[0], "warning", {"B"}, "no stock flags"),
        (WIDE.format(1, 0).replace("2024", "2021"), "error", {"A", "B"}, "2021-01 to 2021-04"),
        ("item,2024-01,2024-02\nA,1,0\nB,1,1", "warning", {""}, "cover 2024-01 to 2024-02"),
        (WIDE.format(0, 1), "warning", {""}, "most sales fall"),
    ],
)
def test_flags_that_do_not_fit_spoil_only_their_item(tmp_path, flags, severity, items, words):
    problems = [
        each for each in read_texts(tmp_path, history=SALES, in_stock=flags).history.problems if each.severity != "note"
    ]
    assert {(each.severity, each.item, each.file, words in each.cause) for each in problems} == {
        (severity, item, "in_stock.csv", True) for item in items
    }


@pytest.mark.parametrize(
    "forecast",
    [
        "item,2024-05,2024-06\nB,7,8",
        "item,month,Forecast\nB,2024-05,7\nB,2024-06,8",
        "item,month,qty\nb,2024-06,8\nb,2024-05,7",
        "Month,B\n2024-05,7\n2024-06,8",
        "item,F1,F2\nB,7,8",
        "item,Forecast 2024-05,Forecast 2024-06\nB,7,8",
    ],
)
def test_forecasts_in_any_layout(tmp_path, forecast):
    history = read_texts(tmp_path, history=SALES, forecast=forecast).history
    equal(history.forecasts, [[NAN] * 6, [NAN] * 4 + [7, 8]])
    assert not said(history.problems, "warning", "error")


def test_counted_forecasts_go_by_their_number(tmp_path):
    history = read_texts(tmp_path, history="item,P1,P2,P3\nA,1,2,3", forecast="item,P3,P4,P5\nA,6,7,8").history
    equal(history.forecasts, [[NAN, NAN, 6, 7, 8]])


def test_a_forecast_in_a_longer_period_is_an_error_of_its_item(tmp_path):
    history = read_texts(tmp_path, history=SALES, forecast="item,2024-Q3,2024-Q4\nB,7,8").history
    (problem,) = history.problems
    assert (problem.severity, problem.item, problem.row, "by quarter" in problem.cause) == ("error", "B", 2, True)


def test_columns_of_a_long_history():
    history = history_of("item,week,sales,Forecast,In stock\nA,1,5,6,yes\nA,2,0,,no\nA,3,4,5,yes\nA,4,,9,")
    equal(history.demand, [[5, 0, 4]])
    equal(history.forecasts, [[6, NAN, 5, 9]])
    equal(history.in_stock, [[1, 0, 1]])
    assert not history.problems


def test_a_quantity_in_stock_is_no_flag():
    assert history_of("item,week,sales,In stock\nA,1,5,900\nA,2,3,897\nA,3,4,0").in_stock is None


@pytest.mark.parametrize(
    ("table", "values"),
    [
        (
            "item,Qty on hand,Open PO,Supplier,Group\nA,5,30,007,none",
            {"on_hand": 5, "on_order": 30, "supplier": "007", "group": "none"},
        ),
        ("item,on_hand,due,schedule\nA,-2,0 30,Yes", {"on_hand": -2, "due": (0, 30), "schedule": "yes"}),
        ("item,Forecast\nA,200", {"mean": 200}),
        ("item,Forecast,mean\nA,200,100", {"mean": 100}),
        ("item,Forecast\nA,200 300 200", {"forecast": (200, 300, 200)}),
        ("item,Lead time 1,Lead time 2\nA,10,1", {"lead1": 10, "lead": 1}),
        ("item,mean,Due,Schedule,In stock,Flex\nA,1,2024-05-01,40,yes,stiff", {"mean": 1}),
        ("item,mean,Due,Schedule,Shelf life (days)\nA,1,45413,Mondays,30", {"mean": 1}),
        ("item,S,Q,stock,S_single,forecast\nA,9,4,3,12,5", {"Q": 4}),
        ("item,position,On hand\nA,9,4", {"position": 9}),
        ("item,Warehouse,On hand\nA,North,4\nA,South,4", {"on_hand": 8}),
    ],
)
def test_columns_of_items(table, values):
    (row,) = items_of(table)
    assert (row.values, said(row.problems, "warning", "error")) == (values, "")


def test_a_stock_export_joins_by_item(tmp_path):
    items = ["item,Q,position\nA,5,99\nB,6,", "SKU,On hand\nb,3\nA,4\nZ,1"]
    inputs = read_texts(tmp_path, items=items)
    assert {row.item: row.values for row in inputs.rows} == {"A": {"Q": 5, "on_hand": 4}, "B": {"Q": 6, "on_hand": 3}}
    assert [(each.severity, each.file, each.row, each.item) for each in inputs.problems] == [
        ("warning", "items1.csv", 4, "Z")
    ]


def test_stock_joins_an_item_that_only_the_history_has(tmp_path):
    inputs = read_texts(tmp_path, items=["item,Q\nA,5", "item,on_hand\nB,3"], history=SALES)
    assert {row.item: row.values for row in inputs.rows} == {"A": {"Q": 5}, "B": {"on_hand": 3}}


def test_flags_need_a_history(tmp_path):
    with pytest.raises(InputError, match="--history"):
        read_texts(tmp_path, items="item,mean\nA,1", in_stock=WIDE.format(1, 0))
