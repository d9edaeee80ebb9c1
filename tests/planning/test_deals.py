import numpy as np
import pytest

from twosup_xl import History, ItemRow, plan_items

SETTINGS = {"target": 0.95, "review": 1, "lead": 1, "price1": 90, "price2": 100, "order_cost1": 0, "order_cost2": 0}


def lived_savings(portfolio, later, last):
    """A year under each contract and under single sourcing, and then a year in which both only top up."""
    S, Q, single = np.array([(p.policy.S, p.policy.Q, p.single.S) for p in (each.plan for each in portfolio.items)]).T
    costs = []
    for level, standing in ((single, 0), (S, Q)):
        position, cost = single - last, 0
        for month, sold in enumerate(later.T):
            first = standing * (month < 12)
            second = np.maximum((level if month < 12 else single) - position - first, 0)
            position = position + first + second - sold
            cost += 90 * first + (100 if month < 12 else 90) * second + 1.7 * np.maximum(position, 0)
        costs.append(cost)
    return costs[0] - costs[1]


def coverage(common, deals, items=15):
    """How often the saving lay below, in and above its stated range, and that range's width as a share of it."""
    rng, names = np.random.default_rng(0), [f"{deal:03}" for deal in range(deals) for _ in range(items)]
    steps = rng.normal(0, 0.04, (deals, items, 72)) + rng.normal(0, common, (deals, 1, 72))
    demand = rng.gamma(50, 2 * np.exp(np.cumsum(steps, axis=2))).reshape(-1, 72)
    rows = [ItemRow(str(i), {"supplier": name}) for i, name in enumerate(names)]
    past = History(tuple(row.item for row in rows), demand[:, :48], period="month")
    portfolio = plan_items(rows, past, SETTINGS | {"holding": 1.7})
    lived = lived_savings(portfolio, demand[:, 48:], demand[:, 47]).reshape(deals, items).sum(axis=1)
    low, saving, high = np.array([(deal.saving_low, deal.saving, deal.saving_high) for deal in portfolio.deals]).T
    return *np.mean([lived < low, (low <= lived) & (lived <= high), lived > high], axis=1), np.mean(
        (high - low) / saving
    )


def test_common_shocks_widen_the_range_of_the_total_so_that_it_still_covers():
    (_, alone, _, narrow), (_, together, _, wide) = coverage(0, 100), coverage(0.04, 100)
    assert together == pytest.approx(0.8, abs=0.12)
    # Some common error is allowed for even where the history shows none.
    assert alone > 0.8
    assert wide > 1.25 * narrow


def test_a_deal_has_the_tails_of_its_items():
    risky = {"mean": 50, "sd": 30, "mean_sd": 25, "horizon": 26, "holding": 1, "Q": 45}
    rows = [ItemRow("large", risky), ItemRow("tiny", risky | {"mean": 1e-3, "sd": 1e-3, "mean_sd": 0, "Q": 5e-4})]
    for portfolio in (plan_items(rows[:1], None, SETTINGS), plan_items(rows, None, SETTINGS)):
        risk, total = portfolio.items[0].plan.risk, portfolio.total
        assert risk.saving_low < 0
        assert total.saving_low == pytest.approx(26 * risk.saving_low, rel=0.02)
        assert total.loss_chance == pytest.approx(risk.loss_chance, abs=0.02)
