from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from twosup_xl import Case, Costs, Item, Terms, breakeven_price, optimise, total_cost
from twosup_xl.model import steady
from twosup_xl.model.search import Question

H = 0.2 * 100 / 48
EXPERIMENT_2 = Case(0.95, Item(5, 5, 4, 5), Costs(90, 100, 100, 100, H))


def experiment_3(cv, price1=98, order_cost1=25):
    return Case(0.99, Item(5, 5 * cv, 1, 1), Costs(price1, 100, order_cost1, 25, H))


def least_cost(case, quantities, terms=None):
    question = case.target, case.item, case.costs, terms or case.terms, case.method
    return min(policy.cost for policy in steady.policies(np.array(quantities, float), *question))


@pytest.mark.parametrize(
    ("case", "share", "S", "cost", "single"),
    [
        (EXPERIMENT_2, 0.916, 54.5, 2010.735, 2153.701),
        (replace(EXPERIMENT_2, costs=Costs(103, 100, 0, 100, H)), 0.869, 58.0, 2144.327, 2153.701),
        (experiment_3(0.25), 0.979, 11.3, 523.248, 528.331),
        (experiment_3(1), 0.856, 27.3, 534.643, 536.749),
        (experiment_3(2), 0.686, 71.2, 556.259, 557.514),
    ],
)
def test_the_papers_experiments(case, share, S, cost, single):
    plan = optimise(case)
    assert plan.policy.share == pytest.approx(share, abs=0.001)
    assert pytest.approx(S, abs=0.1) == plan.policy.S
    assert (plan.policy.cost, plan.single.cost) == pytest.approx((cost, single), abs=0.01)


@pytest.mark.parametrize("method", ["exact", "paper"])
def test_the_optimum_beyond_a_hump_is_found(method):
    case = replace(experiment_3(0.25, price1=102, order_cost1=0), method=method)
    plan = optimise(case)
    assert least_cost(case, [2.5]) > plan.single.cost > plan.policy.cost
    assert plan.policy.share == pytest.approx(0.977, abs=0.003)
    assert plan.policy.cost == pytest.approx(517.81, abs=0.01 if method == "exact" else 1)


@pytest.mark.parametrize(("price2", "cost"), [(105, 216.9030), (110, 221.9030), (120, 231.9030)])
def test_uniform_demand_with_a_backorder_cost(price2, cost):
    item = Item(0, 0, 1, 1, "empirical", (0, 1, 2, 3, 4))
    policy = optimise(Case(None, item, Costs(100, price2, 0, 0, 5, backorder_cost=495))).policy
    assert (policy.Q, policy.S, policy.cost) == pytest.approx((1, 4, cost), abs=5e-5)


cases = st.builds(
    Case,
    st.sampled_from([0.8, 0.9, 0.95, 0.99]),
    st.builds(Item, st.just(10), st.floats(0.1, 40), st.integers(1, 4), st.integers(0, 6)),
    st.builds(
        Costs, st.floats(70, 105), st.just(100), *[st.sampled_from([0, 25, 200])] * 2, st.sampled_from([0.05, 0.4, 3])
    ),
)
FINE_GRID = np.concatenate([np.linspace(0, 0.9, 46), 1 - np.geomspace(0.1, 0.0005, 60)])


@settings(max_examples=25)
@given(cases, st.sampled_from(["exact", "exact", "paper"]))
def test_no_q_on_a_fine_grid_beats_the_optimum(case, method):
    case = replace(case, method=method)
    assert optimise(case).policy.cost <= least_cost(case, FINE_GRID * case.item.volume) * (1 + 1e-5)


@given(cases, st.sampled_from([1e-4, 12, 1e8]))
def test_results_scale_with_the_unit_of_measure(case, unit):
    item, costs = case.item, case.costs
    scaled = Case(
        case.target,
        replace(item, mean=item.mean * unit, sd=item.sd * unit),
        replace(costs, price1=costs.price1 / unit, price2=costs.price2 / unit, holding=costs.holding / unit),
    )
    first, second = optimise(case).policy, optimise(scaled).policy
    assert (second.S / unit, second.Q / unit, second.cost) == pytest.approx((first.S, first.Q, first.cost), rel=1e-6)


GAMMA, COUNTS = Item(40, 20, 1, 2), Item(40, 25, 1, 2, "negbin")
COSTS = Costs(96, 100, 10, 60, H)


@pytest.mark.parametrize(
    ("item", "costs", "terms", "quantities"),
    [
        (GAMMA, COSTS, Terms(supply_cv=0.3), np.arange(0, 40, 0.5)),
        (GAMMA, COSTS, Terms(lead_sd=1), np.arange(0, 40, 0.5)),
        (GAMMA, COSTS, Terms(min_order=60), np.arange(0, 40, 0.5)),
        (GAMMA, COSTS, Terms(pack2=50), np.arange(0, 40, 0.5)),
        (GAMMA, COSTS, Terms(pack1=2.5), np.arange(0, 40, 2.5)),
        (GAMMA, COSTS, Terms(pack1=12), [0, 12, 24, 36]),
        (GAMMA, COSTS, Terms(q_min=39), [0, 39, 39.1, 39.5]),
        (GAMMA, COSTS, Terms(q_max=30), np.linspace(0, 30, 31)),
        (GAMMA, replace(COSTS, price_breaks=((20, 95), (39, 90))), Terms(), np.arange(0, 40, 0.25)),
        (GAMMA, replace(COSTS, backorder_cost=30), Terms(), np.arange(0, 40, 0.25)),
        (GAMMA, COSTS, Terms(supply_cv=0.2, lead_sd=0.5, pack2=10, pack1=3), np.arange(0, 40, 3)),
        (COUNTS, COSTS, Terms(), range(40)),
        (COUNTS, replace(COSTS, price_breaks=((38.5, 92),)), Terms(min_order=30, pack2=12), range(40)),
        (Item(0, 0, 2, 1, "empirical", (0, 0, 12, 24, 12, 48, 36, 5)), COSTS, Terms(), range(35)),
        (Item(300, 0, 1, 1, "poisson"), COSTS, Terms(), [0, *range(230, 300)]),
    ],
)
def test_terms_are_optimised_over(item, costs, terms, quantities):
    case = Case(0.95, item, costs, terms)
    policy = optimise(case).policy
    terms.check_signed(policy.Q)
    assert policy.cost <= least_cost(case, list(quantities)) * (1 + 1e-5)
    assert policy.cost == pytest.approx(total_cost(policy.S, policy.Q, item, costs, terms).total, rel=1e-7)


@pytest.mark.parametrize("item", [Item(12, 6, 1, 2), Item(12, 7, 1, 2, "negbin")])
def test_the_best_minimum_order_is_as_good_as_any(item):
    case = Case(0.95, item, Costs(99, 100, 0, 200, H), Terms(min_order="best"))
    plan, sizes = optimise(case), range(0, 130, 10)
    assert plan.policy.cost <= min(least_cost(case, range(12), Terms(min_order=size)) for size in sizes) * (1 + 1e-5)
    assert plan.single.cost <= min(least_cost(case, [0], Terms(min_order=size)) for size in sizes) * (1 + 1e-5)
    assert plan.single.cost < 0.95 * optimise(replace(case, terms=Terms())).single.cost


@pytest.mark.parametrize("target", [None, 0.5, 0.999])
def test_a_backorder_cost_sets_the_level_unless_the_target_asks_more(target):
    costs = replace(COSTS, backorder_cost=8)
    policy = optimise(Case(target, GAMMA, costs)).policy
    lower, higher = (total_cost(policy.S + change, policy.Q, GAMMA, costs).total for change in (-0.5, 0.5))
    assert higher > policy.cost
    if target == 0.999:
        assert lower < policy.cost
        assert policy.fill_rate == pytest.approx(0.999)
    else:
        assert lower > policy.cost


@pytest.mark.parametrize(
    "case",
    [
        EXPERIMENT_2,
        experiment_3(0.25, order_cost1=0),
        Case(0.9, Item(500, 100, 1, 2), Costs(90, 100, 0, 100, 0.65)),
        Case(0.95, COUNTS, COSTS, Terms(pack1=6)),
        replace(experiment_3(1), method="paper"),
    ],
)
def test_a_standing_order_pays_just_below_the_breakeven_price_and_not_above(case):
    price = breakeven_price(case)
    below, above = (optimise(replace(case, costs=replace(case.costs, price1=price + x))) for x in (-0.005, 0.005))
    assert below.saving > 0
    assert above.policy.Q == 0
    assert optimise(case).breakeven == pytest.approx(price, abs=1e-4)


def test_equal_prices_and_no_order_costs_mean_one_supplier():
    plan = optimise(Case(0.95, GAMMA, Costs(100, 100, 0, 0, H)))
    assert (plan.policy.Q, plan.saving) == (0, 0)
    assert plan.breakeven == pytest.approx(100, abs=1e-3)


@pytest.mark.parametrize("method", ["exact", "paper"])
@pytest.mark.parametrize("mean", [0.001, 1e9])
@pytest.mark.parametrize("cv", [0, 0.01, 10])
@pytest.mark.parametrize("lead", [0, 10 / 7])
def test_edge_cases_get_a_plan_that_meets_the_target(method, mean, cv, lead):
    plan = optimise(Case(0.95, Item(mean, mean * cv, 1, lead), Costs(90, 100, 0, 0, H), method=method))
    assert plan.policy.fill_rate >= 0.95 - 1e-9
    assert 0 < plan.policy.Q < mean
    assert 0 < plan.saving < 10 * mean


def mixed_questions():
    rng, questions = np.random.default_rng(0), []
    for _ in range(90):
        mean, cv = np.exp(rng.uniform(0, 7)), rng.choice([0, 0.002, *np.exp(rng.uniform(-3, 2, 8))])
        item = Item(mean, mean * cv, int(rng.choice([1, 2, 5, 13])), rng.choice([0, 0.4, 1, 8]))
        backorder_cost, breaks = rng.choice([0, 0, 0, 6]), ((0.9 * item.volume, 80),) * (rng.random() < 0.2)
        costs = Costs(rng.uniform(85, 101), 100, *rng.choice([0, 25], 2), H, backorder_cost, breaks)
        target = None if backorder_cost and rng.random() < 0.5 else rng.choice([0.6, 0.95, 0.999])
        terms = Terms(pack1=item.volume / rng.choice([12.5, 40])) if rng.random() < 0.2 else Terms()
        questions.append(Question(target, item, costs, terms, "exact"))
    others = [(COUNTS, Terms(), "exact"), (GAMMA, Terms(pack2=9), "exact"), (GAMMA, Terms(), "paper")]
    others.append((Item(0, 0, 1, 1), Terms(), "exact"))
    return questions + [Question(0.95, item, COSTS, terms, method) for item, terms, method in others]


def test_an_answer_is_the_same_alone_and_in_any_batch():
    def figures(question, choice):
        volume, policies = question.item.volume or 1, (choice.best, choice.single)
        each = [(p.S / volume, p.share, p.stock / volume, p.fill_rate, p.pi, p.cost / volume) for p in policies]
        return [*each[0], *each[1], choice.breakeven or 0]

    questions = mixed_questions()
    alone = [figures(each, steady.choose([each])[0]) for each in questions]
    for part in (slice(None), slice(None, None, -3)):
        together = list(map(figures, questions[part], steady.choose(questions[part])))
        assert np.array(together) == pytest.approx(np.array(alone[part]), rel=1e-9, abs=1e-9)
