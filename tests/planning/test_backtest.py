from dataclasses import replace

import numpy as np
import pytest

from twosup_xl import History, ItemRow, order_items, plan_items
from twosup_xl.model.sales import Returns, Sales
from twosup_xl.planning.backtest import holdout as backtest
from twosup_xl.planning.backtest.origins import Earlier
from twosup_xl.planning.items import work
from twosup_xl.planning.ordering import decision

SETTINGS = {"target": 0.95, "review": 1, "lead": 1, "price1": 90, "price2": 100, "holding": 20 / 12}
SETTINGS |= {"order_cost1": 0, "order_cost2": 0}


def history_of(demand, **more):
    return History(tuple(f"item {i}" for i in range(len(demand))), np.array(demand, float), period="month", **more)


def run(demand, /, **changes):
    return plan_items((), history_of(demand), SETTINGS | changes, backtest=True).backtest


def made_up(items, periods=39):
    return np.random.default_rng(0).negative_binomial(4, 0.1, (items, periods)).astype(float)


def promises(found):
    return [(i.S, i.Q, i.promised_fill, i.promised_saving, i.saving_low, i.saving_high) for i in found.items]


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"horizon": "steady"},
        {"horizon": "steady", "demand": "empirical"},
        {"review": 2, "lead": 1.5, "supply_cv": 0.1, "lead_sd": 0.5, "pack2": 6},
        {"schedule": "yes", "flex": 0.2, "lead1": 3, "unmet": "lost", "spend_max": 100_000},
    ],
)
def test_no_later_period_leaks_into_a_plan(changes):
    demand = made_up(6)
    before = run(demand, **changes)
    demand[:, before.fit_periods :] *= 9
    after = run(demand, **changes)
    assert len(before.items) == 6
    assert promises(after) == promises(before)
    assert after.achieved_fill < 0.5 < before.achieved_fill
    demand[:, before.fit_periods - 1] *= 9
    assert promises(run(demand, **changes)) != promises(before)


def test_todays_stock_and_signed_order_play_no_part():
    assert run(made_up(3), on_hand=900, Q=5) == run(made_up(3))


def test_the_replay_is_what_the_plan_would_have_done():
    demand = np.full((1, 39), 10.0)
    demand[0, 26:] = 20
    (item,) = run(demand, horizon="steady", holding=0, q_max=5).items
    # The position is S after every review, and the next period's 20 find nothing left of it.
    assert (item.S, item.Q, item.demand) == pytest.approx((19.5, 5, 240))
    assert item.achieved_fill == pytest.approx(0)
    assert item.achieved_saving == pytest.approx(12 * 5 * 10)


def test_a_revised_replay_is_what_todays_orders_would_have_done_each_month():
    demand = np.rint(made_up(6) * np.linspace(0, 1.5, 39).clip(1) ** 3)
    found = run(demand, revise=1)
    fit, Q = found.fit_periods, np.array([item.Q for item in found.items])
    then = plan_items((), history_of(demand[:, :fit]), SETTINGS | {"revise": 1})
    net, short = np.array([each.plan.single.S for each in then.items]) - demand[:, fit - 1], 0
    for k in range(13):
        short = short + (k > 0) * np.maximum(demand[:, fit + k] - np.maximum(net, 0), 0)
        if k < 12:
            rows = [ItemRow(f"item {i}", {"Q": Q[i], "on_hand": net[i], "start": 1 - k}) for i in range(6)]
            orders = order_items(rows, history_of(demand[:, : fit + k]), SETTINGS | {"revise": 1})
            net = net + Q + [each.order for each in orders.items] - demand[:, fit + k]
    lived = 1 - short / demand[:, fit + 1 :].sum(axis=1)
    assert [item.achieved_fill for item in found.items] == pytest.approx(lived.tolist())
    assert (found.revised, found.other.revised) == (True, False)
    assert found.achieved_fill > found.other.achieved_fill + 0.02


@pytest.mark.parametrize(
    "terms", [{}, {"pack2": 25, "review": 2}, {"supply_cv": 0.2, "lead": 2.5, "backorder_cost": 9}]
)
def test_levels_that_are_found_before_the_replay_need_none_of_its_stock(terms, monkeypatch):
    at_once = run(made_up(2), revise=1, **terms)
    monkeypatch.setattr(decision, "heeds_stock", lambda case: True)
    assert run(made_up(2), revise=1, **terms) == at_once


def test_the_other_way_takes_a_sample_that_suits_its_revisions(monkeypatch):
    monkeypatch.setattr(backtest, "_MOST_SETTINGS", 12 * 35)
    found = run(made_up(70))
    assert (len(found.items), len(found.other.items)) == (70, 35)


def test_an_earlier_history_has_none_of_the_later_returns():
    sold = made_up(3, 12)
    sales = Sales(sold, Returns(np.array([0, 2, 2]), np.array([9, 5, 11]), np.array([90.0, 7, 300]), np.full(3, -1)))
    history, rows = history_of(sales.netted(12).demand, sales=sales), np.array([2, 1, 0, 2])
    assert (history.demand[:, :8] != history.until(8).demand).any()
    for periods in range(4, 13):
        assert (Earlier(history, np.zeros(3, int), periods)[rows].demand == history.until(periods).demand[rows]).all()


def test_the_backtest_shows_each_period():
    found = run(made_up(5))
    asked = made_up(5)[:, found.fit_periods + 1 :].sum(axis=0)
    assert np.average(found.fill_by_period, weights=asked) == pytest.approx(found.achieved_fill)
    assert len(found.stock_by_period) == 12


@pytest.mark.parametrize(("periods", "split"), [(60, (47, 13)), (27, (18, 9)), (8, (6, 2))])
def test_a_contract_and_its_lead_time_are_held_back_but_at_most_a_third(periods, split):
    found = run(made_up(1, periods))
    assert (found.fit_periods, found.replay_periods) == split


def test_a_short_history_says_what_it_lacks():
    found = run(made_up(2, 7))
    assert not found.items
    assert "has 7 periods" in found.note
    assert "at least 8" in found.note


def test_items_that_cannot_be_replayed_are_counted():
    demand = made_up(4)
    demand[0, :30], demand[1, 20:], demand[2, 30] = 0, np.nan, np.nan
    found = run(demand)
    assert [item.item for item in found.items] == ["item 2", "item 3"]
    assert found.note.startswith("2 of 4 items")


def test_chunks_change_nothing(monkeypatch):
    whole = run(made_up(5), revise=3)
    monkeypatch.setattr(work, "_CHUNK", 2)
    monkeypatch.setattr(backtest, "_SLAB", 3)
    chunked = run(made_up(5), revise=3)
    assert np.array(promises(chunked)) == pytest.approx(np.array(promises(whole)), rel=1e-9)
    assert chunked.achieved_saving == pytest.approx(whole.achieved_saving, rel=1e-9)


def test_a_promotion_that_only_the_forecast_knows_is_served():
    rng = np.random.default_rng(0)
    means = 100 * (1 + 3 * (rng.random((20, 51)) < 0.12))
    history = history_of(rng.poisson(means[:, :39]), forecasts=2 * means)
    told, untold = (
        plan_items((), each, SETTINGS | {"revise": 1}, backtest=True).backtest
        for each in (history, replace(history, forecasts=None))
    )
    assert told.achieved_fill > 0.93
    assert np.mean(told.stock_by_period) < 0.7 * np.mean(untold.stock_by_period)


def test_promises_hold_on_wandering_demand():
    rng = np.random.default_rng(1)
    levels = 100 * np.exp(np.cumsum(rng.normal(0, 0.04, (250, 49)), axis=1))
    found = run(rng.gamma(16, levels / 16))
    inside = np.mean([item.saving_low <= item.achieved_saving <= item.saving_high for item in found.items])
    assert inside == pytest.approx(0.8, abs=0.08)
    assert found.achieved_fill == pytest.approx(found.promised_fill, abs=0.02)
    assert found.achieved_saving == pytest.approx(found.promised_saving, rel=0.05)
    assert found.achieved_losers == pytest.approx(found.promised_losers, abs=0.03)


@pytest.mark.parametrize("changes", [{}, {"horizon": "steady"}])
def test_a_dead_item_does_not_come_back_to_life_to_buy_its_surplus(changes):
    demand = made_up(1)
    demand[:, 33:] = 0
    (item,) = run(demand, **changes).items
    # What supplier 1 delivered beyond the sales is written off, which far outweighs the discount on the rest.
    unsold = 12 * item.Q - demand[0, 26:].sum()
    assert unsold > 100
    assert item.achieved_saving < -0.5 * 90 * unsold
