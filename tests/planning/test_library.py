from dataclasses import replace

import pytest

from twosup_xl import Case, Costs, Item, OutOfRange, Terms, cost_curve, evaluate, optimise, order_today, simulate

CASE = Case(0.95, Item(50, 20, 1, 2), Costs(95, 100, 10, 25, 0.4))


def test_no_demand_is_a_plan_of_zeros():
    nothing = Item(0, 0, 1, 2)
    plan = optimise(replace(CASE, item=nothing))
    assert (plan.policy.S, plan.policy.Q, plan.policy.share, plan.policy.cost, plan.saving) == (0, 0, 0, 0, 0)
    assert (plan.policy.fill_rate, plan.reason) == (1, "there is no demand")
    assert evaluate(4, 0, nothing).stock == simulate(4, 0, nothing).stock == 4
    assert cost_curve(replace(CASE, item=nothing)) == (plan.policy,)


def test_a_signed_q_gets_its_level_and_what_the_best_q_would_save():
    free, signed = optimise(CASE), optimise(replace(CASE, Q=30))
    assert (signed.policy.Q, signed.policy.fill_rate) == pytest.approx((30, 0.95))
    assert signed.best == free.policy
    assert 0 < signed.saving < free.saving


def test_a_signed_q_at_or_above_demand_is_refused():
    with pytest.raises(OutOfRange, match="stock grows without end"):
        optimise(replace(CASE, Q=50))


@pytest.mark.parametrize(
    ("case", "words"),
    [
        (replace(CASE, costs=replace(CASE.costs, price1=110)), "pays only below a price of 100.0"),
        (replace(CASE, terms=Terms(q_min=60)), "no standing order below the demand"),
        (replace(CASE, costs=replace(CASE.costs, order_cost1=1e5)), "than any discount could save"),
    ],
)
def test_single_sourcing_comes_with_its_reason(case, words):
    plan = optimise(case)
    assert plan.policy == plan.single
    assert words in plan.reason


@pytest.mark.parametrize("points", [2, 3, 41, 200])
@pytest.mark.parametrize("price1", [95, 110])
def test_the_curve_rises_from_zero_through_the_optimum(points, price1):
    case = replace(CASE, costs=replace(CASE.costs, price1=price1))
    curve = cost_curve(case, points)
    assert len(curve) == points
    assert [policy.Q for policy in curve] == sorted({0, *(policy.Q for policy in curve)})
    assert min(curve, key=lambda policy: policy.cost) == optimise(case).policy


def test_the_curve_keeps_to_the_terms():
    curve = cost_curve(replace(CASE, terms=Terms(pack1=12, q_min=20)))
    assert [policy.Q for policy in curve] == [0, 24, 36, 48]


@pytest.mark.parametrize(
    ("S", "Q", "position", "terms", "order"),
    [
        (100, 30, 45, Terms(), 25),
        (100, 30, 80, Terms(), 0),
        (100, 30, -10, Terms(), 80),
        (100, 30, 45, Terms(min_order=26), 0),
        (100, 30, 45, Terms(min_order=25, pack2=12), 36),
        (100, 30, 46, Terms(pack2=12), 24),
        (0.8, 0.1, 0.7, Terms(pack2=12), 0),
    ],
)
def test_todays_order(S, Q, position, terms, order):
    assert order_today(S, Q, position, terms) == order
