from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from tests.planning.plain_loop import assert_lived_as_stated
from twosup_xl import Case, Contract, Costs, Item, Terms, optimise, udfs
from twosup_xl.forecasting.forecast import Forecast
from twosup_xl.planning.signing.contract_plan import plan_contracts

ITEM, COSTS = Item(100, 30, 1, 2), Costs(92, 100, 0, 0, 0.8)
SEASON = tuple(100 + 60 * np.sin(np.arange(26) * np.pi / 13))
UNSURE = Case(0.95, ITEM, COSTS, contract=Contract(26, mean_sd=15))


def scheduled(terms=None, **contract):
    return Case(0.95, ITEM, COSTS, terms or Terms(), contract=Contract(26, schedule="yes", **contract))


def test_a_schedule_follows_the_season_and_a_plain_loop_gets_its_figures():
    case = scheduled(forecast=SEASON)
    plan, even = optimise(case), optimise(replace(case, contract=replace(case.contract, schedule="no")))
    assert np.corrcoef(plan.policy.schedule[:-2], SEASON[2:])[0, 1] > 0.95
    assert pytest.approx(np.mean(plan.policy.schedule)) == plan.policy.Q
    assert np.count_nonzero(np.diff(plan.policy.schedule)) < 13
    assert plan.saving > 1.05 * even.saving
    assert_lived_as_stated(case, plan)


def test_a_schedule_runs_down_opening_stock_and_tapers_under_doubt():
    assert optimise(scheduled(position=900)).policy.schedule[:4] == (0, 0, 0, 0)
    wandering = scheduled().with_forecast(Forecast(np.array([100.0]), dispersion=9, drift=0.02))
    doubtful = plan_contracts([wandering])[0].policy.schedule
    assert doubtful[0] > 1.2 * doubtful[-1]


def test_flat_demand_gets_an_even_order():
    assert optimise(scheduled()).policy == optimise(replace(UNSURE, contract=Contract(26))).policy


def test_a_schedule_keeps_to_the_terms():
    terms = Terms(pack1=10, q_min=60, q_max=140)
    schedule = optimise(scheduled(terms, forecast=SEASON)).policy.schedule
    assert len(set(schedule)) > 3
    for delivery in schedule:
        terms.check_signed(delivery)


def test_a_signed_schedule_given_back_gives_the_same_plan():
    case = scheduled(forecast=SEASON, position=500)
    policy = optimise(case).policy
    signed = optimise(replace(case, contract=replace(case.contract, schedule=policy.schedule))).policy
    assert (signed.S, signed.Q, signed.cost) == pytest.approx((policy.S, policy.Q, policy.cost))
    assert signed.schedule == policy.schedule


# Böttcher, Asikis and Fragkos (2023), whose lead times are one less than ours.
PUBLISHED = {105: (216.77, 216.88, 216.89), 110: (219.73, 220.34, 220.61), 120: (223.07, 224.34, 225.04)}


@pytest.mark.parametrize("lead1", [3, 4, 5])
@pytest.mark.parametrize("price2", PUBLISHED)
def test_free_orders_come_close_to_the_published_optimal_costs(price2, lead1):
    item = Item(0, 0, 1, 1, "empirical", (0, 1, 2, 3, 4))
    plan = optimise(Case(None, item, Costs(100, price2, 0, 0, 5, 495), Terms(flex="any", lead1=lead1)))
    assert plan.policy.cost - 200 == pytest.approx(PUBLISHED[price2][lead1 - 3] - 200, rel=0.015)


def test_no_flexibility_is_the_rigid_contract():
    for case in (replace(UNSURE, terms=Terms(start=5)), replace(UNSURE, contract=None)):
        assert optimise(replace(case, terms=Terms(flex=0, lead1=5))) == optimise(case)


@pytest.mark.parametrize(
    "offers", [[(0, 6), (0.1, 6), (0.3, 6), ("any", 6)], [(0.2, 20), (0.2, 8), (0.2, 4), (0.2, 1)]]
)
def test_more_flexibility_or_shorter_notice_never_costs_more(offers):
    plans = [optimise(replace(UNSURE, terms=Terms(flex=flex, lead1=lead1, start=20))) for flex, lead1 in offers]
    assert all(better.policy.cost < worse.policy.cost for worse, better in pairwise(plans))
    rigid = optimise(replace(UNSURE, terms=Terms(start=20)))
    assert plans[-1].flex_value == pytest.approx(rigid.policy.cost - plans[-1].policy.cost)


@pytest.mark.parametrize(
    ("lead1", "contract"),
    [(1, Contract(26, 15)), (5, Contract(26, 15)), (6, Contract(26, 9, 400, forecast=SEASON, schedule="yes"))],
)
def test_a_plain_loop_gets_a_flexible_contracts_figures(lead1, contract):
    case = replace(UNSURE, terms=Terms(flex=0.2, lead1=lead1), contract=contract)
    assert optimise(case).policy.margin is not None
    assert_lived_as_stated(case, optimise(case))


def test_at_its_highest_price_the_flexible_offer_is_as_good_as_the_rigid_one():
    case = replace(UNSURE, terms=Terms(flex=0.2, lead1=5))
    rigid = optimise(replace(UNSURE, terms=Terms(lead1=5)))
    dearer = optimise(replace(case, costs=replace(COSTS, price1=optimise(case).flex_price)))
    assert dearer.policy.cost == pytest.approx(rigid.policy.cost, abs=0.05 * optimise(case).flex_value)


@pytest.mark.parametrize(
    ("options", "names"),
    [
        ("flex=0.2", "flex lead1"),
        ("flex=any; lead1=4; q_min=10", "flex q_min"),
        ("flex=any; lead1=4; price_breaks=50:80", "flex price_breaks"),
        ("flex=any; lead1=4; horizon=9; schedule=yes", "flex schedule"),
        ("flex=0.2; lead1=4; method=paper", "flex method"),
        ("schedule=yes", "schedule horizon"),
        ("schedule=10 20; horizon=9", "schedule horizon"),
        ("schedule=10 20; Q=30", "schedule Q"),
        ("schedule=10 20; q_max=15", "schedule q_max"),
    ],
)
def test_terms_that_contradict_each_other_are_both_named(options, names):
    message = udfs.TWOSUP_OPT(0.95, 20, 12, 1, 2, 90, 100, 0, 0, 0.4, f"{options}; errors=text")
    assert isinstance(message, str), message
    assert all(name in message for name in names.split())
