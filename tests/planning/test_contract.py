from dataclasses import astuple, replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.planning.plain_loop import assert_lived_as_stated, live
from twosup_xl import (
    Case,
    Contract,
    Costs,
    InputError,
    Item,
    Terms,
    breakeven_price,
    cost_curve,
    evaluate,
    least_level,
    optimise,
    total_cost,
)
from twosup_xl.forecasting.forecast import Forecast
from twosup_xl.planning.signing.contract_plan import plan_contracts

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
# A plan gives up this share of its cost at most, to commit to less or to stay within the forecast.
FLAT, AT_THE_FORECAST = 2e-4, 1e-3


def random_case(seed):
    rng = np.random.default_rng(seed)

    def sometimes(value, otherwise=0):
        return value if rng.random() < 0.35 else otherwise

    law, review = str(rng.choice(["gamma", "gamma", "negbin", "poisson"])), int(rng.choice([1, 1, 2, 4]))
    item = Item(20, rng.uniform(5, 25), review, float(rng.choice([0, 1, 2, 1.5, 3.25])), law)
    lost, lots = sometimes(True), (sometimes(15), sometimes(6), sometimes(2))
    terms = Terms(sometimes(0.3), sometimes(0.8) * (item.lead >= 1), *lots, unmet="lost" if lost else "wait")
    shortage = {"lost_sale_cost": sometimes(12)} if lost else {"backorder_cost": sometimes(6)}
    costs = Costs(rng.uniform(88, 97), 100, sometimes(10), sometimes(40), rng.uniform(0.2, 1), **shortage)
    horizon, position = int(rng.choice([12, 24])), sometimes(int(rng.integers(60, 250)), None)
    own = sometimes(tuple(20 + 10 * np.sin(np.arange(horizon) / 3)), ())
    contract = Contract(horizon, sometimes(4), position, due=sometimes((10, 25), ()) if position else (), forecast=own)
    target = None if costs.prices_shortage and sometimes(True) else float(rng.choice([0.88, 0.95, 0.98]))
    return Case(target, item, costs, terms, contract=contract)


@pytest.mark.parametrize("seed", range(40))
def test_a_plain_loop_gets_the_stated_figures_and_no_third_falls_short(seed):
    case = random_case(seed)
    plan = optimise(case)
    thirds = assert_lived_as_stated(case, plan)
    assert_lived_as_stated(case, plan, plan.single)
    if case.target and not plan.warnings and not case.terms.lead_sd:
        assert thirds.min() > case.target - 0.03 - 0.012


def test_a_buyer_who_comes_from_single_sourcing_gets_the_fill_rate_stated():
    case = Case(0.95, Item(100, 30, 4, 2), Costs(90, 100, 0, 25, 0.4), contract=Contract(52))
    plan = optimise(case)
    assert plan.policy.fill_rate == pytest.approx(0.95, abs=1e-5)
    assert live(case, plan.policy, plan.single.S)[0][0][0] == pytest.approx(0.95, abs=0.002)


@pytest.mark.parametrize("position", [200, 800, 1400])
def test_an_early_surplus_does_not_pay_for_a_late_shortage(position):
    case = Case(0.95, Item(100, 30, 1, 2), Costs(90, 100, 0, 25, 0.4), contract=Contract(12, position=position))
    assert assert_lived_as_stated(case, optimise(case)).min() > 0.92 - 0.006


@pytest.mark.parametrize("seed", range(40))
def test_the_functions_of_one_policy_give_back_the_plan(seed):
    case = random_case(seed)
    policy, given = optimise(case).policy, (case.terms, "exact", case.contract)
    if not case.costs.prices_shortage:
        assert least_level(case.target, policy.Q, case.item, *given) == policy.S
    told = case.terms, "exact", replace(case.contract, S_single=optimise(case).single.S)
    assert total_cost(policy.S, policy.Q, case.item, case.costs, *told).total == pytest.approx(policy.cost, rel=1e-9)
    assert astuple(evaluate(policy.S, policy.Q, case.item, *told))[:3] == pytest.approx(astuple(policy)[3:6], rel=1e-9)
    # Untold, the level that the buyer comes from has to be worked out from S. Whole units and lots blur it.
    if not policy.S and case.target != 0.95:
        return
    exact = not (case.item.whole or case.costs.prices_shortage or case.terms.min_order or case.terms.pack2)
    cost = total_cost(policy.S, policy.Q, case.item, case.costs, *given).total
    assert cost == pytest.approx(policy.cost, rel=1e-6 if exact else 1e-2 if case.terms.pack2 else 1e-3)
    # A level that only costs have set cannot be worked out without them.
    if case.target:
        found = evaluate(policy.S, policy.Q, case.item, *given)
        assert found.fill_rate == pytest.approx(policy.fill_rate, abs=1e-5 if exact else 4e-3)
        assert found.stock == pytest.approx(policy.stock, rel=1e-4 if exact else 0.03)


@pytest.mark.parametrize("seed", range(30))
def test_no_nearby_level_or_standing_order_is_cheaper(seed):
    case = random_case(seed)
    policy = optimise(case).policy
    told = case.terms, "exact", replace(case.contract, S_single=optimise(case).single.S)
    for S in policy.S + np.array([2, 6] if case.target else [-6, -2, 2, 6]):
        assert total_cost(max(S, 0), policy.Q, case.item, case.costs, *told).total > policy.cost * (1 - FLAT)
    for Q in policy.Q + 2 * case.item.review * np.array([-1, 1]) if policy.Q else ():
        assert optimise(replace(case, Q=max(Q, 0))).policy.cost > policy.cost * (
            1 - (AT_THE_FORECAST if policy.share * Q > policy.Q else FLAT)
        )


@pytest.mark.parametrize("name", VARIANTS)
def test_a_long_contract_with_a_known_mean_tends_to_the_steady_plan(name):
    case = replace(YEAR, contract=None, **VARIANTS[name])
    steady, long = optimise(case), optimise(replace(case, contract=Contract(2000)))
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
    found = optimise(Case(0.99, Item(5, 1.25, 1, 1), Costs(102, 100, 0, 25, 20 / 48), contract=Contract(3660)))
    assert found.policy.share == pytest.approx(0.977, abs=0.01)
    assert (found.policy.cost, found.single.cost) == pytest.approx((517.81, 528.33), abs=0.3)


@pytest.mark.parametrize("position", [None, 150])
@pytest.mark.parametrize("name", VARIANTS)
def test_no_standing_order_on_a_grid_beats_the_optimum(name, position):
    case = replace(YEAR, contract=Contract(26, 1, position), **VARIANTS[name])
    best, points = optimise(case).policy, cost_curve(case, 15)
    assert best in points
    assert points[0].Q == 0
    assert all(first.share < second.share for first, second in pairwise(points))
    for point in points:
        assert point.cost >= best.cost * (1 - (AT_THE_FORECAST if point.share > 1 else FLAT))
        case.terms.check_signed(point.Q)
        assert point.fill_rate >= (case.target or 0) - 1e-9


def test_one_more_period_hardly_moves_the_plan():
    plans = [optimise(Case(0.99, Item(20, 30, 1, 2), COSTS, contract=Contract(horizon))) for horizon in (51, 52, 53)]
    assert np.ptp([plan.policy.S for plan in plans]) < 0.015 * plans[1].policy.S
    assert np.ptp([plan.single.S for plan in plans]) < 0.003 * plans[1].single.S


def test_the_best_minimum_order_is_as_good_as_any_given_one():
    case = replace(YEAR, costs=replace(COSTS, price1=99.5, order_cost2=300), contract=Contract(26, 4))
    best = optimise(replace(case, terms=Terms(min_order="best")))
    given_ones = [optimise(replace(case, terms=Terms(min_order=size))) for size in (0, 40, 80, 120, 160, 240)]
    assert best.single.min_order > 0
    assert best.single.cost <= min(each.single.cost for each in given_ones) * 1.0005
    assert best.policy.cost <= min(each.policy.cost for each in given_ones) * 1.0005


@pytest.mark.parametrize("seed", range(12))
def test_a_standing_order_is_signed_just_below_the_break_even_price_and_never_above(seed):
    case = random_case(seed)
    price = breakeven_price(case)
    below, above = (optimise(replace(case, costs=replace(case.costs, price1=price + step))) for step in (-0.05, 1e-3))
    assert below.saving > 0
    assert (above.policy.Q, above.risk.loss_chance) == (0, 0)


def test_a_signed_order_above_demand_is_planned_and_shows_its_loss():
    signed = optimise(replace(YEAR, Q=40))
    assert (signed.policy.Q, signed.policy.share) == (40, 2)
    assert signed.best == optimise(YEAR).policy
    assert signed.risk.loss_chance > 0.99
    assert signed.risk.leftover > 52 * 20


@pytest.mark.parametrize("points", [3, 10])
def test_the_curve_has_its_points_and_shows_a_signed_order(points):
    case = replace(YEAR, Q=7.7)
    found, policies = optimise(case), cost_curve(case, points)
    assert len(policies) == points
    assert {found.single, found.policy, found.best} <= set(policies)


def test_doubt_about_the_mean_and_opening_stock_both_lower_the_commitment():
    sure, unsure, stocked = (
        optimise(replace(YEAR, contract=contract)) for contract in (Contract(52), Contract(52, 8), Contract(52, 0, 500))
    )
    assert max(unsure.policy.Q, stocked.policy.Q) < 0.85 * sure.policy.Q
    assert unsure.single.S > sure.single.S


def test_a_buyer_who_revises_needs_less_stock_where_the_mean_is_in_doubt():
    held, revised = (optimise(replace(YEAR, contract=Contract(52, 8, revise=every))) for every in ("never", 1))
    assert revised.single.stock < 0.85 * held.single.stock
    assert revised.policy.fill_rate == pytest.approx(0.95, abs=1e-4)


def test_a_first_order_that_may_be_late_does_not_put_the_level_out_of_reach():
    case = replace(YEAR, target=0.99, terms=Terms(lead_sd=1.5), contract=Contract(12))
    stocked, empty = optimise(case), optimise(replace(case, contract=Contract(12, position=0)))
    assert stocked.single.S < empty.single.S < 1.3 * stocked.single.S
    assert "no S can prevent" in empty.warnings[0]


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"item": Item(0, 3, 1, 1.5)}, "there is no demand"),
        ({"costs": Costs(101, 100, 0, 0, 0.4)}, "too dear"),
        ({"costs": Costs(99, 100, 50, 0, 0.4)}, "order cost"),
        ({"terms": Terms(q_max=0)}, "terms allow no"),
        ({"terms": Terms(q_min=100)}, "too low"),
        ({"contract": Contract(52, 60), "costs": Costs(99, 100, 0, 0, 0.4)}, "too uncertain"),
        ({"Q": 0}, "signed at 0"),
    ],
)
def test_no_standing_order_comes_with_its_reason(changes, reason):
    found = optimise(replace(YEAR, **changes))
    assert (found.policy.Q, found.saving) == (0, 0)
    assert reason in found.reason


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"costs": replace(COSTS, price_breaks=((22, 88),))}, "to earn the price of 88"),
        ({"terms": Terms(q_min=21)}, "the least Q is 21"),
        ({"contract": Contract(8, position=0)}, "opens low"),
    ],
)
def test_a_standing_order_above_the_forecast_comes_with_its_reason(changes, reason):
    short = replace(YEAR, contract=Contract(26))
    assert (optimise(short).policy.Q <= 20, optimise(short).reason) == (True, "")
    found = optimise(replace(short, **changes))
    assert found.policy.Q > found.forecast == 20
    assert reason in found.reason


def test_results_scale_with_the_unit():
    small, large = (
        optimise(
            Case(0.95, Item(20 * k, 12 * k, 1, 2), Costs(94 / k, 100 / k, 5, 25, 0.4 / k), contract=Contract(52, 2 * k))
        )
        for k in (1e-4, 1e7)
    )
    assert pytest.approx((large.policy.S, large.policy.Q)) == (small.policy.S * 1e11, small.policy.Q * 1e11)
    assert small.saving == pytest.approx(large.saving)


def test_a_plan_does_not_depend_on_its_batch():
    cases = [replace(YEAR, item=Item(20, sd, 1, 2), terms=Terms(min_order=sd % 3)) for sd in (0, 3, 10, 41)]
    for case, together in zip(cases, plan_contracts([case.with_forecast() for case in cases]), strict=True):
        assert astuple(together.policy)[:6] == pytest.approx(astuple(optimise(case).policy)[:6], rel=1e-9)


def test_whole_demand_refuses_a_fractional_pack():
    with pytest.raises(InputError, match="pack1"):
        optimise(replace(YEAR, terms=Terms(pack1=2.5), item=replace(ITEM, demand="poisson")))


def test_stated_risks_come_true_at_their_rate():
    case = replace(YEAR, costs=replace(COSTS, price1=99), contract=Contract(26, mean_sd=5), Q=18)
    plan, risk = optimise(case), optimise(case).risk
    savings = np.subtract(*(live(case, each, plan.single.S)[2] for each in (plan.single, plan.policy)))
    assert risk.loss_chance > 0.1
    events = savings < risk.saving_low, savings > risk.saving_high, savings < 0
    assert np.mean(events, axis=1) == pytest.approx([0.1, 0.1, risk.loss_chance], abs=0.025)


@settings(max_examples=60)
@given(
    mean=st.sampled_from([0, 1e-9, 1e-3, 0.4, 7, 1e12]),
    cv=st.sampled_from([0, 1e-12, 0.01, 1, 100]),
    doubt=st.sampled_from([0, 0.3, 10]),
    review=st.sampled_from([1, 7]),
    lead=st.sampled_from([0, 1e-9, 2.5, 40]),
    demand=st.sampled_from(["gamma", "poisson"]),
    horizon=st.sampled_from([1, 10]),
    position=st.sampled_from([None, -1e15, 3, 1e15]),
    revise=st.sampled_from(["never", 1]),
    terms=st.sampled_from([Terms(), Terms(supply_cv=2, pack2=1e6), Terms(min_order=1e9), Terms(pack1=1e15)]),
    costs=st.sampled_from([COSTS, Costs(0, 0, 0, 0, 0), Costs(0, 1e15, 0, 0, 0, 1e15)]),
)
def test_extreme_inputs_give_finite_plans(
    mean, cv, doubt, review, lead, demand, horizon, position, revise, terms, costs
):
    item = Item(mean, cv * mean, review, lead, demand)
    found = optimise(Case(0.999, item, costs, terms, contract=Contract(horizon, doubt * mean, position, revise)))
    assert np.isfinite([found.policy.S, found.policy.cost, found.breakeven or 0, *astuple(found.risk)[:4]]).all()
    assert found.policy.fill_rate >= 0.999 - 1e-9
    assert found.saving >= 0


def test_a_falling_level_is_not_held_against_the_standing_order():
    # Demand may well die. Whoever revises is then left with the old level's stock, with or without a small contract.
    case = Case(0.95, Item(1, 1, 1, 8), Costs(90, 100, 0, 0, 0.01), contract=Contract(26, revise=1), Q=2)
    plan = plan_contracts(
        [case.with_forecast(Forecast(np.array([100.0]), dispersion=30, level_variance=0.05, drift=0.01))]
    )[0]
    assert plan.saving > 0.75 * 2 * 10
