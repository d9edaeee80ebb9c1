"""One order for each supplier 2, under a least value and free freight."""

from itertools import product

import numpy as np
import pytest

from twosup_xl import ItemRow, order_items, plan_items
from twosup_xl.planning.ordering.filling import Room, cheapest_fill

TERMS = {"target": 0.95, "review": 1, "lead": 1, "Q": 0, "holding_rate": 0.25, "periods_per_year": 52, "price2": 10}


def orders(stocks, settings=(), **own):
    rows = [
        ItemRow(name, {"mean": 20, "sd": 6, "on_hand": units} | own.get(name, {})) for name, units in stocks.items()
    ]
    return order_items(rows, None, TERMS | dict(settings)).items


def test_a_short_order_is_filled_with_what_is_needed_soonest():
    low, near, full = orders({"low": 10, "near": 55, "full": 400}, {"order_value_min": 600})
    assert 10 * (low.order + near.order) == 600
    assert (near.added > 0, full.order, full.added) == (True, 0, None)
    assert "least order value of 600; it is needed by the next review" in near.reason


def test_each_supplier_has_its_own_order():
    terms = {
        "a": {"supplier2": "North", "order_value_min": 900},
        "b": {"supplier2": "North"},
        "c": {"supplier2": "South"},
    }
    a, b, c = orders({"a": 10, "b": 40, "c": 10}, **terms)
    assert (10 * (a.order + b.order), c.added) == (900, None)


@pytest.mark.parametrize(("freight", "filled"), [(40, True), (0.5, False)])
def test_an_order_is_filled_to_free_freight_only_where_that_is_cheaper(freight, filled):
    found = orders({"a": 10, "b": 20}, {"freight": freight, "free_freight": 1500})
    assert (10 * sum(each.order for each in found) >= 1500) == filled


def test_a_small_order_is_put_off_where_the_target_allows():
    small, _ = orders({"a": 45, "b": 90}, {"order_value_min": 600})
    assert (small.order, small.added < 0, small.reason[:7]) == (0, True, "put off")
    assert orders({"a": 20, "b": 90}, {"order_value_min": 600})[0].order > 0


def test_nothing_is_added_that_would_expire_first():
    (found,) = orders({"a": 10}, {"order_value_min": 5000, "shelf_life": 3})
    assert (found.added, "cannot be filled" in found.status) == (None, True)


def test_terms_that_differ_for_one_supplier_are_pointed_out():
    found = orders({"a": 10, "b": 10}, a={"order_value_min": 900}, b={"order_value_min": 2000})
    assert "order_value_min is both 900 and 2,000" in found[0].status


def test_a_plan_has_the_same_first_order_and_says_what_it_leaves_out():
    stocks, more = {"a": 10, "b": 55}, {"order_value_min": 600}
    rows = [ItemRow(name, {"mean": 20, "sd": 6, "on_hand": units}) for name, units in stocks.items()]
    planned = plan_items(rows, None, TERMS | more | {"price1": 9, "order_cost1": 0, "order_cost2": 0}).items
    assert [each.order for each in planned] == [each.order for each in orders(stocks, more)]
    assert "leave out order_value_min" in planned[0].status


@pytest.mark.parametrize("seed", range(12))
def test_a_filled_order_is_as_cheap_as_brute_force(seed):
    rng = np.random.default_rng(seed)
    needs, packs = rng.integers(0, 14, (5, 6)).astype(float), rng.choice([4, 5, 6, 10], 5)
    prices, rates, least = rng.uniform(2, 20, 5), rng.uniform(0.002, 0.01, 5), rng.choice([0, 0, 12], 5)
    rooms = [Room(prices[i], prices[i] * rates[i], needs[i], packs[i], least[i]) for i in range(5)]
    value = 0.3 * prices @ needs.sum(axis=1)

    def holding(i, units):
        waits = [review + 0.5 + (k + 0.5) / need for review, need in enumerate(needs[i]) for k in range(int(need))]
        return prices[i] * rates[i] * sum(waits[:units])

    allowed = [[x for x in range(0, int(needs[i].sum()) + 1, packs[i]) if not 0 < x < least[i]] for i in range(5)]
    costs = [{units: holding(i, units) for units in allowed[i]} for i in range(5)]
    best = min(sum(costs[i][x] for i, x in enumerate(mix)) for mix in product(*allowed) if prices @ mix >= value)
    found = cheapest_fill(rooms, value)
    assert prices @ found.units >= value
    assert sum(costs[i][round(units)] for i, units in enumerate(found.units)) <= 1.01 * best


def a_year(how, free, freight=60, seed=0):
    """Holding and freight, and the fill rate, of 50 items over a year of weekly orders."""
    rng = np.random.default_rng(seed)
    means, prices = np.exp(rng.uniform(1, 3.5, 50)), rng.uniform(2, 20, 50)
    free *= means @ prices
    terms = TERMS | ({"freight": freight, "free_freight": free} if how == "ours" else {})
    values = [{"mean": mean, "sd": 1.5 * mean**0.5, "price2": price} for mean, price in zip(means, prices, strict=True)]
    empty = order_items([ItemRow(str(i), each | {"on_hand": 0}) for i, each in enumerate(values)], None, TERMS).items
    levels = np.array([each.S for each in empty])
    net, cost, short, asked = np.ceil(levels - means), 0.0, 0.0, 0.0
    for sold in rng.poisson(rng.gamma(means / 1.25, 1.25, (52, 50))):
        order = np.ceil(np.maximum(levels - net, 0))
        if how == "ours":
            rows = [ItemRow(str(i), each | {"on_hand": net[i], "S": levels[i]}) for i, each in enumerate(values)]
            order = np.array([each.order for each in order_items(rows, None, terms).items])
        elif how == "in proportion" and 0 < order @ prices < free:
            order = order * free / (order @ prices)
        cost += 0.25 / 52 * prices @ np.maximum(net, 0) + freight * (0 < order @ prices < free * (1 - 1e-9))
        short, asked, net = (
            short + np.maximum(sold - np.maximum(net, 0), 0).sum(),
            asked + sold.sum(),
            net - sold + order,
        )
    return cost, 1 - short / asked


@pytest.mark.parametrize("free", [1.3, 2.5])
def test_over_a_year_it_beats_paying_the_freight_and_topping_up_in_proportion(free):
    ours, paying, in_proportion = (a_year(how, free) for how in ("ours", "paying", "in proportion"))
    assert ours[0] < min(paying[0], in_proportion[0])
    assert ours[1] >= paying[1]
