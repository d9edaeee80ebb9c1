import math

import numpy as np
import pytest

from twosup_xl.model.item import Costs, Item, Terms
from twosup_xl.planning.case import Contract
from twosup_xl.planning.forecast import forecast_known
from twosup_xl.planning.replay.outcome import Outcome
from twosup_xl.planning.replay.scenario import Scenario


def replayed(demand, S, Q, item, terms, contract):
    scenario = Scenario(item, terms, contract, forecast_known(item, contract), np.array(demand, float))
    return Outcome.of(scenario, S, Q, terms.min_order)


def walk(demand, S, Q, item, terms, contract):
    """Period by period, with a shelf and a pipeline."""
    lead, reviews = round(item.lead), math.ceil(contract.horizon / item.review)
    net = position = S if contract.position is None else contract.position
    due, stock, backlog, short, asked, orders = {}, [], [], 0, 0, 0
    for t in range(reviews * item.review + lead):
        if t % item.review == 0 and t < reviews * item.review:
            gap = S - position - Q
            extra = gap if gap > 0 and gap >= terms.min_order else 0
            extra = math.ceil(extra / terms.pack2) * terms.pack2 if terms.pack2 else extra
            due[t + lead], position, orders = Q + extra, position + Q + extra, orders + (extra > 0)
        net += due.pop(t, 0)
        if t >= lead:
            stock.append(max(net, 0))
            backlog.append(max(-net, 0))
            short, asked = short + max(demand[t] - max(net, 0), 0), asked + demand[t]
        net, position = net - demand[t], position - demand[t]
    return 1 - short / asked, np.mean(stock), orders / reviews, np.mean(backlog)


@pytest.mark.parametrize("terms", [Terms(), Terms(min_order=7), Terms(pack2=4), Terms(min_order=5, pack2=3)])
@pytest.mark.parametrize("position", [None, -6, 70])
@pytest.mark.parametrize(("review", "lead"), [(1, 0), (1, 3), (4, 1), (3, 40)])
def test_a_replay_equals_a_plain_loop(review, lead, position, terms):
    demand = np.random.default_rng(0).negative_binomial(2, 0.3, 100).tolist()
    policy = (
        5 * (review + lead),
        3 * review,
        Item(5, 4, review, lead, "negbin"),
        terms,
        Contract(25, position=position),
    )
    found = replayed(demand, *policy).measures()
    assert (found.fill_rate, found.stock, found.pi, found.backlog) == pytest.approx(walk(demand, *policy))


def test_stock_left_is_held_while_it_runs_down_and_then_written_off():
    # 40 are delivered and 16 sold. Of the 24 left, 8 are sold in four more periods, which open with 24, 22, 20 and 18.
    outcome = replayed([4] * 4 + [2] * 4, 8, 10, Item(4, 0, 1, 1), Terms(), Contract(4))
    split = outcome.split(Costs(90, 100, 0, 0, 1))
    assert outcome.left.tolist() == [24]
    assert (4 * split.purchases1, 4 * split.purchases2) == pytest.approx((16 * 90, 0))
    assert 4 * split.leftover == pytest.approx(16 * 90 + 24 + 22 + 20 + 18)


def test_stock_carried_over_is_worth_the_lower_price():
    outcome = replayed([4] * 8, 8, 5, Item(4, 0, 1, 1), Terms(), Contract(4))
    assert 4 * outcome.split(Costs(90, 100, 0, 0, 0)).leftover == 0
    assert 4 * outcome.split(Costs(103, 100, 0, 0, 0)).leftover == pytest.approx(4 * 3)
