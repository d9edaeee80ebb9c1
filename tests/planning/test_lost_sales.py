from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy import stats

from twosup_xl import Case, Contract, Costs, InputError, Item, Terms, evaluate, least_level, optimise, simulate, udfs

LOST = Terms(unmet="lost")


def markov(S, lead):
    """Stock on the shelf and sales, a period, for Poisson demand of mean 5. A state is what is still on its way."""
    states = [state for state in product(range(S + 1), repeat=lead) if sum(state) <= S]
    index, moves = {state: i for i, state in enumerate(states)}, np.zeros((len(states), len(states)))
    shelves, sales = np.array([S - sum(state) for state in states]), np.zeros(len(states))
    for i, (state, shelf) in enumerate(zip(states, shelves, strict=True)):
        for sold in range(shelf + 1):
            chance = stats.poisson.pmf(sold, 5) if sold < shelf else stats.poisson.sf(sold - 1, 5)
            moves[i, index[*state[1:], sold]] += chance
            sales[i] += chance * sold
    steady = np.linalg.matrix_power(moves, 2**10)[0]
    return steady @ shelves, steady @ sales


@pytest.mark.parametrize(("lead", "penalty"), [(1, 5), (1, 20), (2, 10)])
def test_the_best_level_and_its_cost_agree_with_a_markov_chain(lead, penalty):
    chain = {S: markov(S, lead) for S in range(5 * lead + 3, 5 * lead + 14)}
    costs = {S: stock + penalty * (5 - sales) for S, (stock, sales) in chain.items()}
    best = min(costs, key=costs.get)
    policy = optimise(
        Case(None, Item(5, 0, 1, lead, "poisson"), Costs(0, 0, 0, 0, 1, lost_sale_cost=penalty), Q=0)
    ).policy
    assert (policy.S, policy.Q, policy.simulated) == (best, 0, True)
    assert policy.cost == pytest.approx(costs[best], rel=0.003)
    assert policy.fill_rate == pytest.approx(chain[best][1] / 5, abs=0.001)


def test_the_simulator_loses_sales_as_the_chain_does():
    stock, sales = markov(15, 2)
    found = simulate(15, 0, Item(5, 0, 1, 2, "poisson"), LOST, periods=300_000)
    assert abs(found.fill_rate - sales / 5) < 2 * found.fill_rate_hw < 0.005
    assert abs(found.stock - stock) < 2 * found.stock_hw < 0.1
    assert found.backlog == 0


@pytest.mark.parametrize(
    ("item", "terms"),
    [(Item(20, 12, 2, 1.5), LOST), (Item(20, 12, 1, 2), replace(LOST, supply_cv=0.3, lead_sd=1, min_order=9, pack2=4))],
)
def test_the_long_run_with_a_standing_order_agrees_with_the_simulator(item, terms):
    Q = 0.8 * item.volume
    S = least_level(0.93, Q, item, terms)
    stated, found = evaluate(S, Q, item, terms), simulate(S, Q, item, terms, periods=400_000)
    assert least_level(0.93, Q, item, replace(terms, unmet="wait")) > S
    assert stated.fill_rate == pytest.approx(found.fill_rate, abs=0.002)
    assert (stated.stock, stated.pi) == pytest.approx((found.stock, found.pi), rel=0.015)


def test_the_long_run_is_marked_as_simulated():
    assert udfs.TWOSUP_OPT(0.95, 20, 12, 1, 2, 90, 100, 0, 0, 0.4, "unmet=lost; output=simulated") == [["yes"]]


@pytest.mark.parametrize(
    ("options", "names"),
    [
        ("unmet=wait; lost_sale_cost=3", "unmet lost_sale_cost"),
        ("unmet=lost; backorder_cost=3", "unmet backorder_cost"),
        ("unmet=lost; method=paper", "unmet method"),
        ("unmet=lost; horizon=9; on_hand=-4", "unmet on_hand"),
    ],
)
def test_what_contradicts_lost_sales_is_named(options, names):
    message = udfs.TWOSUP_OPT(0.95, 20, 12, 1, 2, 90, 100, 0, 0, 0.4, f"{options}; errors=text")
    assert all(name in message for name in names.split())


def test_stock_given_in_two_ways_must_agree():
    assert Contract(9, on_hand=10, due=(0, 30)).position == Contract(9, on_hand=10, on_order=30).position == 40
    with pytest.raises(InputError, match="position is 50, but on_hand"):
        Contract(9, position=50, on_hand=10, on_order=30)
    with pytest.raises(InputError, match="on_hand is missing"):
        Contract(9, due=(5,))
