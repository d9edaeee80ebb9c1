from dataclasses import astuple, replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from twosup_xl.model.errors import InputError
from twosup_xl.model.item import PLAIN, Costs, Item, Terms
from twosup_xl.planning import contract as contracts
from twosup_xl.planning.case import Case, Contract
from twosup_xl.planning.contract import contract_cost, contract_curve, contract_level, contract_measures, plan_contract
from twosup_xl.planning.forecast import forecast_histories, forecast_known
from twosup_xl.planning.library import evaluate, optimise, total_cost
from twosup_xl.planning.replay.outcome import Outcome
from twosup_xl.planning.replay.scenario import Scenario

ITEM, COSTS = Item(20, 12, 1, 2), Costs(94, 100, 5, 25, 0.4)
YEAR = Case(0.95, ITEM, COSTS, contract=Contract(52, mean_sd=2))
MIXED = Terms(supply_cv=0.2, lead_sd=0.7, min_order=10, pack2=4, pack1=2)
VARIANTS = {
    "plain": {},
    "review and fractional lead": {"item": Item(20, 12, 3, 1.4)},
    "poisson": {"item": Item(6, 0, 1, 1.5, "poisson")},
    "negbin": {"item": Item(6, 5, 2, 0.5, "negbin")},
    "empirical": {"item": Item(0, 0, 1, 1, "empirical", (0, 3, 4, 6, 17))},
    "supply_cv": {"terms": Terms(supply_cv=0.4)},
    "lead_sd": {"terms": Terms(lead_sd=1.5)},
    "min_order": {"terms": Terms(min_order=30)},
    "pack2": {"terms": Terms(pack2=25)},
    "bounds": {"terms": Terms(pack1=3, q_min=5, q_max=14)},
    "price break": {"costs": replace(COSTS, price1=99, price_breaks=((17.5, 95),))},
    "backorders alone": {"target": None, "costs": replace(COSTS, backorder_cost=6)},
    "backorders and target": {"costs": replace(COSTS, backorder_cost=30)},
    "mixed": {"item": Item(10, 6, 2, 2.5, "negbin"), "terms": MIXED},
}


def plan(case):
    return plan_contract(case, forecast_known(case.item, case.contract))


def curve(case, points):
    return contract_curve(case, forecast_known(case.item, case.contract), points)


@pytest.mark.parametrize("name", VARIANTS)
def test_a_long_contract_with_a_known_mean_tends_to_the_steady_plan(name):
    case = replace(YEAR, contract=None, **VARIANTS[name])
    steady, long = optimise(case), plan(replace(case, contract=Contract(2000)))
    policy = long.policy
    exact = evaluate(policy.S, policy.Q, case.item, case.terms)
    assert policy.fill_rate == pytest.approx(exact.fill_rate, abs=0.003)
    assert policy.stock == pytest.approx(exact.stock, rel=0.03)
    assert policy.pi == pytest.approx(exact.pi, abs=0.005)
    assert policy.share == pytest.approx(steady.policy.share, abs=0.02)
    assert pytest.approx(steady.single.S, rel=0.015) == long.single.S
    cost = total_cost(policy.S, policy.Q, case.item, case.costs, case.terms).total
    assert (policy.cost, cost) == pytest.approx((steady.policy.cost,) * 2, rel=0.001)


def test_the_far_optimum_of_a_cost_that_is_not_convex_is_found():
    case = Case(0.99, Item(5, 1.25, 1, 1), Costs(102, 100, 0, 25, 20 / 48), contract=Contract(3660))
    found = plan(case)
    assert found.policy.share == pytest.approx(0.977, abs=0.01)
    assert (found.policy.cost, found.single.cost) == pytest.approx((517.81, 528.33), abs=0.3)


@pytest.mark.parametrize("position", [None, 150])
@pytest.mark.parametrize("name", VARIANTS)
def test_no_standing_order_on_a_grid_beats_the_optimum(name, position):
    case = replace(YEAR, contract=Contract(26, 1, position), **VARIANTS[name])
    best, points = plan(case).policy, curve(case, 25)
    assert best in points
    assert points[0].Q == 0
    assert all(first.share < second.share for first, second in pairwise(points))
    assert min(point.cost for point in points) >= best.cost * (1 - 1e-4)
    for point in points:
        case.terms.check_signed(point.Q)
        assert point.fill_rate >= (case.target or 0) - 1e-9


@pytest.mark.parametrize("position", [None, -30, 150])
def test_the_functions_of_one_policy_agree_with_the_plan(position):
    case = replace(YEAR, terms=MIXED, contract=Contract(52, 2, position))
    policy, setting = plan(case).policy, (case.terms, case.contract, forecast_known(ITEM, case.contract))
    assert contract_level(0.95, policy.Q, ITEM, *setting) == pytest.approx(policy.S, rel=2e-3)
    assert contract_measures(policy.S, policy.Q, ITEM, *setting).fill_rate == pytest.approx(0.95, abs=1e-4)
    assert contract_cost(policy.S, policy.Q, ITEM, COSTS, *setting) == policy.split
    assert policy.simulated


@pytest.mark.parametrize("position", [None, 0, 300])
def test_with_a_backorder_cost_no_other_level_costs_less_in_stock_and_backlog(position):
    case = replace(YEAR, contract=Contract(26, 2, position), Q=12, **VARIANTS["backorders alone"])
    policy, setting = plan(case).policy, (PLAIN, case.contract, forecast_known(ITEM, case.contract))
    others = [contract_cost(policy.S + step, 12, ITEM, case.costs, *setting) for step in (-20, -3, 3, 20)]
    assert policy.split.holding + policy.split.backorders < min(each.holding + each.backorders for each in others)


def test_the_best_minimum_order_is_as_good_as_any_given_one():
    case = replace(YEAR, costs=replace(COSTS, price1=99.5, order_cost2=300), contract=Contract(26, 4))
    best = plan(replace(case, terms=Terms(min_order="best")))
    given_ones = [plan(replace(case, terms=Terms(min_order=size))) for size in (0, 40, 80, 120, 160, 240)]
    assert best.single.min_order > 0
    assert best.single.cost <= min(each.single.cost for each in given_ones) * 1.0005
    assert best.policy.cost <= min(each.policy.cost for each in given_ones) * 1.0005


@pytest.mark.parametrize("costs", [COSTS, replace(COSTS, order_cost1=60, order_cost2=0)])
def test_a_standing_order_pays_up_to_the_break_even_price(costs):
    case = replace(YEAR, costs=costs)
    price = plan(case).breakeven
    below, above = (plan(replace(case, costs=replace(costs, price1=price + step))) for step in (-0.05, 0.05))
    assert below.saving > 0
    assert (above.policy.Q, above.risk.loss_chance) == (0, 0)


def test_a_signed_order_above_demand_is_planned_and_shows_its_loss():
    signed = plan(replace(YEAR, Q=40))
    assert (signed.policy.Q, signed.policy.share) == (40, 2)
    assert signed.best == plan(YEAR).policy
    assert signed.risk.loss_chance > 0.99
    assert signed.risk.leftover > 52 * 20


@pytest.mark.parametrize("points", [3, 10])
def test_the_curve_has_its_points_and_shows_a_signed_order(points):
    case = replace(YEAR, Q=7.7)
    found, policies = plan(case), curve(case, points)
    assert len(policies) == points
    assert {found.single, found.policy, found.best} <= set(policies)


def test_doubt_about_the_mean_and_opening_stock_both_lower_the_commitment():
    sure, unsure, stocked = (
        plan(replace(YEAR, contract=contract)) for contract in (Contract(52), Contract(52, 8), Contract(52, 0, 500))
    )
    assert max(unsure.policy.Q, stocked.policy.Q) < 0.85 * sure.policy.Q
    assert unsure.single.S > sure.single.S


def test_a_first_order_that_may_be_late_does_not_put_the_target_out_of_reach():
    case = replace(YEAR, target=0.99, terms=Terms(lead_sd=1.5), contract=Contract(12))
    stocked, empty = plan(case), plan(replace(case, contract=Contract(12, position=0)))
    assert pytest.approx(stocked.single.S, rel=0.05) == empty.single.S


def test_the_level_does_not_lean_on_the_opening_stock():
    item = Item(100, 5, 1, 1)
    policy = plan(replace(YEAR, item=item, contract=Contract(12))).policy
    lean = Contract(12, position=0)
    assert contract_measures(policy.S, policy.Q, item, PLAIN, lean, forecast_known(item, lean)).fill_rate >= 0.849


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"item": Item(0, 3, 1, 1.5)}, "there is no demand"),
        ({"costs": Costs(101, 100, 0, 0, 0.4)}, "no cheaper"),
        ({"costs": Costs(99, 100, 50, 0, 0.4)}, "order cost"),
        ({"terms": Terms(q_max=0)}, "terms allow no"),
        ({"terms": Terms(q_min=100)}, "too low"),
        ({"contract": Contract(52, 60), "costs": Costs(99, 100, 0, 0, 0.4)}, "too uncertain"),
        ({"Q": 0}, "signed at 0"),
    ],
)
def test_no_standing_order_comes_with_its_reason(changes, reason):
    found = plan(replace(YEAR, **changes))
    assert (found.policy.Q, found.saving) == (0, 0)
    assert reason in found.reason


def test_results_scale_with_the_unit():
    small, large = (
        plan(
            Case(0.95, Item(20 * k, 12 * k, 1, 2), Costs(94 / k, 100 / k, 5, 25, 0.4 / k), contract=Contract(52, 2 * k))
        )
        for k in (1e-4, 1e7)
    )
    assert pytest.approx((large.policy.S, large.policy.Q)) == (small.policy.S * 1e11, small.policy.Q * 1e11)
    assert small.saving == pytest.approx(large.saving)


def test_what_was_asked_before_changes_nothing():
    contracts._scenario.cache_clear()
    fresh = plan(YEAR)
    contracts._scenario.cache_clear()
    plan(replace(YEAR, costs=replace(COSTS, price1=80)))
    curve(YEAR, 7)
    assert plan(YEAR) == fresh


def test_a_history_says_when_it_ignores_the_demand_option():
    forecast = forecast_histories(np.array([[18.0, 25, 20, 16, 22, 19]]), 52)[0]
    (warning,) = plan_contract(replace(YEAR, item=replace(ITEM, demand="poisson")), forecast).warnings
    assert warning.startswith("demand=poisson is not used")


def test_whole_demand_refuses_a_fractional_pack_but_a_whole_history_takes_it():
    case = replace(YEAR, terms=Terms(pack1=2.5))
    with pytest.raises(InputError, match="pack1"):
        plan(replace(case, item=replace(ITEM, demand="poisson")))
    forecast = forecast_histories(np.resize([18.0, 25, 20, 16, 22], (1, 60)), 52)[0]
    assert plan_contract(case, forecast).policy.Q in (17.5, 20)


def test_stated_risks_come_true_at_their_rate():
    case = replace(YEAR, costs=replace(COSTS, price1=99), contract=Contract(26, mean_sd=5), Q=18)
    found, rng, forecast = plan(case), np.random.default_rng(3), forecast_known(ITEM, case.contract)
    events = []
    for mean in rng.gamma(16, 20 / 16, 1500):
        scenario = Scenario(ITEM, PLAIN, case.contract, forecast, rng.gamma(mean / 7.2, 7.2, 52))
        chosen, single = (Outcome.of(scenario, each.S, each.Q, 0) for each in (found.policy, found.single))
        (saving,), risk = chosen.savings(single, case.costs), found.risk
        events.append((saving < risk.saving_low, saving > risk.saving_high, chosen.left[0] > risk.leftover, saving < 0))
    assert found.risk.loss_chance > 0.1
    assert np.mean(events, axis=0) == pytest.approx([0.1, 0.1, 0.1, found.risk.loss_chance], abs=0.025)


@given(
    mean=st.sampled_from([0, 1e-9, 1e-3, 0.4, 7, 1e12]),
    cv=st.sampled_from([0, 1e-12, 0.01, 1, 100]),
    doubt=st.sampled_from([0, 0.3, 10]),
    review=st.sampled_from([1, 7]),
    lead=st.sampled_from([0, 1e-9, 2.5, 40]),
    demand=st.sampled_from(["gamma", "poisson"]),
    horizon=st.sampled_from([1, 10]),
    position=st.sampled_from([None, -1e15, 3, 1e15]),
    terms=st.sampled_from([PLAIN, Terms(supply_cv=2, pack2=1e6), Terms(min_order=1e9), Terms(pack1=1e15)]),
    costs=st.sampled_from([COSTS, Costs(0, 0, 0, 0, 0), Costs(0, 1e15, 0, 0, 0, 1e15)]),
)
def test_extreme_inputs_give_finite_plans(mean, cv, doubt, review, lead, demand, horizon, position, terms, costs):
    item = Item(mean, cv * mean, review, lead, demand)
    found = plan(Case(0.999, item, costs, terms, contract=Contract(horizon, doubt * mean, position)))
    assert np.isfinite([found.policy.S, found.policy.cost, found.breakeven or 0, *astuple(found.risk)]).all()
    assert found.policy.fill_rate >= 0.999 - 1e-9
    assert found.saving >= 0
