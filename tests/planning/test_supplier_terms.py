"""A far supplier, late ships, closed weeks and stock that expires, against checks that share no code with them."""

from dataclasses import replace
from itertools import pairwise, product

import numpy as np
import pytest
from scipy import stats

from tests.planning.plain_loop import assert_lived_as_stated, live
from tests.planning.test_contract import AT_THE_FORECAST
from twosup_xl import Case, Contract, Costs, Item, Terms, evaluate, optimise, simulate, udfs

ITEM, COSTS = Item(100, 40, 1, 2), Costs(90, 100, 0, 25, 0.4)
CASE = Case(0.95, ITEM, COSTS, contract=Contract(26, mean_sd=8))
SEASON = tuple(100 + 50 * np.sin(np.arange(45) * np.pi / 26))
MIXES = {
    "overseas": {"terms": Terms(lead1=12)},
    "next year": {"terms": Terms(lead1=6, start=14), "contract": Contract(26, 8, 900, forecast=SEASON, schedule="yes")},
    "fortnightly": {"item": Item(100, 40, 2, 1.5), "terms": Terms(lead1=6, unmet="lost")},
    "late": {"terms": Terms(late1=1.5, lead1=10)},
    "closed1": {"terms": Terms(closed1=((12, 15),))},
    "closed1, scheduled": {"terms": Terms(closed1=((12, 15),)), "contract": Contract(26, 8, schedule="yes")},
    "closed2": {"terms": Terms(closed2=((12, 15),))},
    "life": {"terms": Terms(shelf_life=3)},
    "life under the lead time": {"item": Item(100, 40, 1, 3), "terms": Terms(shelf_life=2, unmet="lost")},
    "late into a closing": {"terms": Terms(late1=1, lead1=5, closed1=((12, 14),), closed2=((20, 21),), pack2=20)},
    "flexible and late": {"terms": Terms(late1=0.8, lead1=5, flex=0.2, closed1=((12, 13),))},
    "all": {"terms": Terms(late1=0.7, lead1=6, closed1=((15, 16),), closed2=((22, 23),), shelf_life=5, min_order=30)},
}


def plan(**terms):
    return optimise(replace(CASE, terms=Terms(**terms)))


@pytest.mark.parametrize("name", MIXES)
def test_a_plain_loop_gets_the_stated_fill_rate_stock_waste_and_cost(name):
    case = replace(CASE, **MIXES[name])
    found = optimise(case)
    assert found.policy.Q > 0
    assert found.policy.fill_rate >= 0.95 - 1e-9
    assert_lived_as_stated(case, found)
    assert_lived_as_stated(case, found, found.single)


def test_a_plan_that_ignores_late_ships_falls_far_short():
    late, punctual = replace(CASE, terms=Terms(late1=1.5)), optimise(CASE)
    assert live(late, punctual.policy, punctual.single.S)[0][0][0] < 0.7


@pytest.mark.parametrize("contract", [None, Contract(26, 8)])
def test_terms_that_cannot_bind_change_nothing(contract):
    case = replace(CASE, contract=contract)
    assert optimise(replace(case, terms=Terms(late1=0, closed1=(), closed2=(), shelf_life=1e6))) == optimise(case)
    if contract:
        assert plan(closed1=((90, 95),), closed2=((-9, -2),)) == optimise(case)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("late1", [0, 0.5, 1.5, 3]),
        ("closed1", [(), ((10, 10),), ((10, 12),), ((10, 17),)]),
        ("closed2", [(), ((10, 11),), ((10, 14),), ((6, 25),)]),
        ("shelf_life", [None, 6, 3, 2, 1]),
    ],
)
def test_worse_terms_never_cost_less(name, values):
    costs = [plan(**{name: value}).policy.cost for value in values]
    assert all(better <= worse * (1 + AT_THE_FORECAST) for better, worse in pairwise(costs))
    assert costs[-1] > costs[0]


def test_a_punctual_offer_at_the_price_of_lateness_saves_as_much():
    late = plan(late1=1.5)
    punctual = optimise(replace(CASE, costs=replace(COSTS, price1=90 + late.late_cost)))
    assert late.late_cost > 0.5
    assert punctual.saving == pytest.approx(late.saving, rel=0.01)


def test_open_weeks_keep_an_even_q_and_a_schedule_builds_up_if_that_pays():
    terms = Terms(closed1=((12, 14),))
    even = optimise(replace(CASE, terms=terms)).policy
    assert even.schedule == (even.Q,) * 10 + (0,) * 3 + (even.Q,) * 13
    scheduled = replace(CASE, terms=terms, contract=Contract(26, 8, schedule="yes"))
    cheap, dear = (optimise(replace(scheduled, costs=replace(COSTS, holding=h))).policy for h in (0.2, 4))
    assert cheap.schedule[10:13] == dear.schedule[10:13] == (0, 0, 0)
    assert np.mean(cheap.schedule[7:10]) > 1.5 * np.mean(cheap.schedule[13:])
    assert np.mean(dear.schedule[7:10]) < 1.3 * np.mean(dear.schedule[13:])
    again = replace(scheduled, contract=Contract(26, 8, schedule=cheap.schedule), costs=replace(COSTS, holding=0.2))
    assert optimise(again).policy.cost == pytest.approx(cheap.cost)


@pytest.mark.parametrize("terms", [Terms(late1=1.5), Terms(shelf_life=3)])
def test_the_long_run_agrees_with_the_simulator(terms):
    stated, found = evaluate(420, 80, ITEM, terms), simulate(420, 80, ITEM, terms, periods=200_000)
    assert stated.simulated
    assert stated.fill_rate == pytest.approx(found.fill_rate, abs=0.003)
    assert stated.stock == pytest.approx(found.stock, rel=0.015)


def least_cost(mean, life, price, holding, penalty, most=9):
    """Relative value iteration for a lead of 1 and lost sales. A state is the stock by the periods that it keeps."""
    states = list(product(range(most + 1), repeat=life))
    place, top = {state: i for i, state in enumerate(states)}, 4 * mean + 6
    chances = np.append(stats.poisson.pmf(np.arange(top), mean), stats.poisson.sf(top - 1, mean))
    cost, following = np.zeros(len(states)), np.zeros((len(states), top + 1), int)
    for (i, state), demand in product(enumerate(states), range(top + 1)):
        left = np.diff(np.maximum(np.cumsum(state) - demand, 0), prepend=0)
        cost[i] += chances[demand] * (holding * sum(state) + (price + penalty) * max(demand - sum(state), 0))
        following[i, demand] = place[*left[1:], 0]
    value = np.zeros(len(states))
    for _ in range(200):
        new = cost + np.min([price * order + value[following + order] @ chances for order in range(most + 1)], axis=0)
        gain, value = (new - value) / 2, (new + value) / 2 - (new[0] + value[0]) / 2
    assert np.ptp(gain) < 1e-6
    return 2 * gain[0]


@pytest.mark.parametrize(("mean", "life", "penalty"), [(2, 2, 20), (3, 2, 8), (2, 3, 20), (3, 3, 8)])
def test_with_a_short_life_the_cost_is_close_to_the_optimum(mean, life, penalty):
    costs = Costs(10, 10, 0, 0, 0.5, lost_sale_cost=penalty)
    found = optimise(Case(None, Item(mean, 0, 1, 1, "poisson"), costs, Terms(shelf_life=life), Q=0)).policy
    assert found.expired > 0
    assert found.cost == pytest.approx(least_cost(mean, life, 10, 0.5, penalty), rel=0.02)


def test_food_commits_to_less():
    assert plan(shelf_life=4).policy.Q < 0.92 * plan().policy.Q


@pytest.mark.parametrize(
    ("options", "names"),
    [
        ("lead1=12; start=4; horizon=26", "start lead1"),
        ("closed1=3..5", "closed1 horizon"),
        ("closed2=3..5", "closed2 horizon"),
        ("closed1=0..40; horizon=9", "closed1 horizon"),
        ("closed1=3..3; schedule=10 20", "closed1 schedule"),
        ("late1=1; method=paper", "late1 method"),
        ("start=-30; Q=10; horizon=9", "start horizon"),
    ],
)
def test_terms_that_contradict_each_other_are_both_named(options, names):
    message = udfs.TWOSUP_OPT(0.95, 20, 12, 1, 2, 90, 100, 0, 0, 0.4, f"{options}; errors=text")
    assert all(name in message for name in names.split()), message


def test_a_life_shorter_than_the_review_is_refused():
    assert "shelf_life and review" in udfs.TWOSUP_OPT(
        0.95, 20, 12, 4, 2, 90, 100, 0, 0, 0.4, "shelf_life=2; errors=text"
    )
