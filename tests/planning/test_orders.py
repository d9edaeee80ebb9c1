import numpy as np
import pytest

from twosup_xl import History, Item, ItemRow, least_level, order_items, plan_items, udfs

TERMS = {"target": 0.95, "review": 1, "lead": 2}
PRICES = {"price1": 90, "price2": 100, "order_cost1": 0, "order_cost2": 25, "holding": 0.4}
WEEKS = np.arange(150)


def history(*means, **more):
    demand = np.random.default_rng(0).poisson(np.array(means))
    return History(tuple("abcdefgh"[: len(means)]), demand, period="week", **more)


def order(past=None, settings=TERMS, **values):
    return order_items([ItemRow("a", values, "stock.csv", 2)], past, settings).items[0]


def test_a_given_level_needs_nothing_but_the_stock_and_keeps_to_packs_and_minimums():
    assert order(None, {}, S=100, Q=30, on_hand=20, on_order=25).order == 25
    assert order(None, {}, S=100, Q=30, on_hand=20, due=(0, 25), pack2=12).order == 36
    assert order(None, {}, S=100, Q=30, position=45, min_order=26).order == 0


def test_a_given_level_gives_the_same_order_where_demand_is_known_too():
    found = order(history(np.full(60, 30)), S=100, Q=30, on_hand=20, due=(25,), pack2=12)
    assert (found.order, found.S, found.position) == (36, 100, 45)


def test_the_long_run_level_is_that_of_the_formula():
    found = order(mean=100, sd=30, Q=80, position=215)
    assert least_level(0.95, 80, Item(100, 30, 1, 2)) == found.S
    assert (found.order, found.status) == (np.ceil(found.S - 295), "ok")
    assert order(mean=100, sd=30, Q=80, position=215.5).order == pytest.approx(found.S - 295.5)


@pytest.mark.parametrize("more", [{}, {"revise": 1}, {"revise": 4, "pack2": 10}, {"revise": 1, "lost_sale_cost": 9}])
def test_on_signing_day_the_order_is_the_plans(more):
    past, stock = history(np.full(80, 50), np.full(80, 3)), {"on_hand": 40, "due": (30,), "horizon": 26}
    planned = plan_items([ItemRow("a", stock)], past, TERMS | PRICES | more).items[0]
    found = order(past, TERMS | {"holding": 0.4} | more, Q=planned.plan.policy.Q, **stock)
    assert (found.S, found.order) == (planned.plan.policy.S, planned.order)
    assert found.order > 0


def test_a_revised_level_rises_before_a_peak_and_falls_for_a_dead_item():
    season = 50 * (1 + 2 * (WEEKS % 52 >= 44))
    calm, before = (order(history(season[:weeks]), Q=0, position=0, revise=1).S for weeks in (130, 148))
    assert (calm, before) == pytest.approx((160, 450), rel=0.15)
    assert order(history(100 * (WEEKS < 100)), Q=0, position=0, revise=1).S < 100


def test_a_surplus_does_not_hide_the_level():
    empty, full = (order(history(np.full(80, 50)), Q=30, position=each, revise=1) for each in (0, 5000))
    assert (full.S, full.order) == (empty.S, 0)


def test_with_lost_sales_what_is_lost_before_the_order_arrives_is_not_ordered():
    waits, lost = (
        order(history(np.full(80, 50)), Q=0, on_hand=0, revise=1, unmet=each).order for each in ("wait", "lost")
    )
    assert (waits, lost) == pytest.approx((160, 52), rel=0.06)


def test_running_out_before_the_order_arrives_is_an_exception():
    found = order(mean=100, sd=30, lead=3, Q=80, on_hand=130, due=(20, 100))
    assert (found.runs_out, found.short) == (2, 100)
    assert found.status.startswith("warning: will run out in period 2")
    assert order(mean=100, sd=30, lead=3, Q=80, on_hand=130, due=(100, 100)).status == "ok"


def test_a_standing_order_that_piles_up_is_an_exception_with_the_q_to_ask_for():
    stock = {"mean": 50, "sd": 10, "position": 120, "horizon": 20, "pack1": 5}
    found = order(Q=80, **stock)
    assert (found.surplus, found.ask_Q) == (pytest.approx(20 * 30, rel=0.05), 45)
    assert "piling up" in found.status
    assert order(Q=found.ask_Q, **stock).surplus is None


def test_a_signed_schedule_books_its_first_delivery():
    found = order(mean=50, sd=10, position=60, schedule=(20, 50, 80, 50))
    assert (found.Q, found.order) == (20, np.ceil(found.S - 80))


def test_flex_gives_both_suppliers_orders():
    terms = TERMS | PRICES | {"mean": 100, "sd": 30, "Q": 100, "flex": 0.2, "lead1": 5, "horizon": 30}
    low, high = (order(None, terms, on_hand=stock, due=(100, 90, 100, 110)) for stock in (20, 700))
    assert (low.Q, low.order1, high.order1, high.order) == (90, 120, 80, 0)
    assert low.order == np.ceil(low.S - 210)


def test_with_flex_a_given_level_is_kept_and_a_target_is_asked_for():
    terms = PRICES | {"review": 1, "lead": 2, "mean": 100, "sd": 30, "Q": 100, "flex": 0.2, "lead1": 5, "horizon": 30}
    found = order(None, terms, S=400, on_hand=150, target=0.95)
    assert (found.S, found.order) == (400, 150)
    assert order(None, terms, S=400, on_hand=150).status.startswith("error: target is missing")


def test_what_is_missing_is_named_at_once_and_spoils_only_its_item():
    rows = [ItemRow("a", {"Q": 5, "on_hand": 29}, "stock.csv", 2), ItemRow("b", {}, "stock.csv", 3)]
    found = order_items(rows, history(np.full(30, 9), np.full(30, 9)), TERMS)
    assert [each.status for each in found.items] == ["ok", "error: on_hand and Q are missing"]
    assert [(each.file, each.row, each.item) for each in found.problems] == [("stock.csv", 3, "b")]


def test_a_forecast_that_is_too_short_is_pointed_out():
    past, stock = history(np.full(30, 9)), {"Q": 0, "on_hand": 99, "revise": 1}
    assert order(past, forecast=(20, 20, 20), **stock).status == "ok"
    assert "covers 2 of the 3" in order(past, forecast=(20, 20), **stock).status
    assert order(past, forecast=(20, 20), lead=6, **stock).order > 0


def test_the_formulas_give_the_orders_table_and_the_forecast():
    table = udfs.TWOSUP_ORDERS([["item", "S", "Q", "position"], ["a", 100, 30, 45]])
    assert [row[:6] for row in table] == [
        ["item", "order", "S", "Q", "position", "status"],
        ["a", 25, 100, 30, 45, "ok"],
    ]
    rows = udfs.TWOSUP_FORECAST([90, 110] * 12, 3, "output=period low forecast high")
    assert [row[0] for row in rows] == [1, 2, 3]
    assert all(75 < low < 92 and abs(mean - 100) < 3 and 108 < high < 125 for _, low, mean, high in rows)
    assert udfs.TWOSUP_FORECAST([90, 110] * 12, 2, "forecast=200 300") == [[200], [300]]
    assert udfs.TWOSUP_FORECAST([90, 110], 0) == "#NUM!"
