import numpy as np
import pytest

from tests.shared_files import shared_module
from twosup_xl import Case, Contract, Costs, Item, OutOfRange, Terms, least_level, optimise, total_cost
from twosup_xl.model.moment_fits import fit

COSTS = Costs(98, 100, 25, 25, 0.2 * 100 / 48)


@pytest.mark.parametrize(("cv", "share"), [(0.25, 0.980), (1, 0.845), (2, 0.655)])
def test_experiment_3_gives_the_printed_shares(cv, share):
    plan = optimise(Case(0.99, Item(5, 5 * cv, 1, 1), COSTS, method="paper"))
    assert plan.policy.share == pytest.approx(share, abs=0.005)


def test_it_asks_too_much_at_a_high_share():
    item = Item(5, 10, 1, 1)
    assert least_level(0.99, 4.5, item, method="paper") == pytest.approx(68.4, abs=0.05)
    assert least_level(0.99, 4.5, item) == pytest.approx(52.6, abs=0.05)


@pytest.mark.parametrize("cv", [0.01, 0.3, 0.5, 0.99, 1, 1.5, 10])
def test_fits_keep_both_moments(cv):
    weights, shapes, scales = fit(np.array([3.0]), np.array([(3 * cv) ** 2]))
    assert np.sum(weights * shapes * scales) == pytest.approx(3)
    assert np.sum(weights * shapes * (shapes + 1) * scales**2) == pytest.approx(9 + (3 * cv) ** 2)


@pytest.mark.parametrize(("cv", "review", "lead"), [(0.25, 1, 1), (1, 4, 5), (2, 1, 1), (0.7, 2, 0)])
def test_the_fixed_point_is_where_the_plain_iteration_ends(shared, cv, review, lead):
    baseline = shared_module("baseline")
    item = Item(5, 5 * cv, review, lead)
    for Q in np.array([0, 0.5, 0.9]) * item.volume:
        cost, S = baseline.evaluate(Q, 0.95, 5, 5 * cv, review, lead, 98, 100, 25, 25, COSTS.holding)
        assert least_level(0.95, Q, item, method="paper") == pytest.approx(S, rel=1e-5)
        assert total_cost(S, Q, item, COSTS, method="paper").total == pytest.approx(cost, rel=1e-6)


@pytest.mark.parametrize("sd", [5, 0])
@pytest.mark.parametrize("name", ["supply_cv", "lead_sd", "min_order", "pack2"])
def test_it_refuses_the_terms_that_it_does_not_cover(name, sd):
    with pytest.raises(OutOfRange, match=f"method=paper does not cover {name}"):
        optimise(Case(0.9, Item(5, sd, 1, 1), COSTS, Terms(**{name: 1}), "paper"))


def test_it_refuses_backorder_costs_and_contracts():
    with pytest.raises(OutOfRange, match="method=paper does not cover backorder_cost"):
        optimise(Case(0.9, Item(5, 5, 1, 1), Costs(98, 100, 0, 0, 1, 9), method="paper"))
    with pytest.raises(OutOfRange, match="horizon=steady"):
        Case(0.9, Item(5, 5, 1, 1), COSTS, method="paper", contract=Contract(52))
