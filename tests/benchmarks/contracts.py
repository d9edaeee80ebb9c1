"""Contracts from history: their speed, and what a schedule, a band and a limit are worth or cost."""

import numpy as np

from tests.benchmarks.common import seconds
from tests.planning.test_deals import coverage
from tests.shared_files import SHARED, shared_module
from twosup_xl import Case, Contract, Costs, History, Item, optimise, plan_items

SETTINGS = {"target": 0.95, "review": 1, "lead": 1, "price1": 90, "price2": 100, "order_cost1": 0, "order_cost2": 0}
SETTINGS |= {"holding_rate": 0.2}
OFFERS = {"even": {}, "schedule": {"schedule": "yes"}, "band of 20%": {"flex": 0.2, "lead1": 3}}


def history(demand, period):
    return History(tuple(map(str, range(len(demand)))), demand, period=period)


def real(name):
    return shared_module("score_contract").load(SHARED / "data" / name)


def speed():
    from statsforecast.models import AutoETS

    demand = real("hospital_monthly.csv")
    AutoETS(12).forecast(demand[0], 12)
    ets = np.mean([seconds(AutoETS(12).forecast, row, 12) for row in demand[::10]])
    plan_items((), history(demand[:50], "month"), SETTINGS)
    for name, more in (("held", {}), ("revise=1", {"revise": 1})):
        each = seconds(plan_items, (), history(demand, "month"), SETTINGS | more) / len(demand)
        yield f"A hospital contract, {name}", f"{1e3 * each:.1f} ms an item; {ets / each:.0f} times faster than AutoETS"


def limits():
    for copies in (1, 4):
        past = history(np.vstack([real("hospital_monthly.csv") + copy for copy in range(copies)]), "month")
        limit = 0.7 * plan_items((), past, SETTINGS).total.spend
        plan_items((), past, SETTINGS | {"spend_max": limit})
        free, limited = (seconds(plan_items, (), past, SETTINGS | more) for more in ({}, {"spend_max": limit}))
        yield (
            f"{len(past.items):,} items under spend_max",
            f"{limited:.1f} s; {limited / free:.2f} times as long as without",
        )


def supplier_terms():
    past, plain = history(real("hospital_monthly.csv")[:200], "month"), SETTINGS | {"revise": 1}
    every = {"late1": 0.5, "closed1": "5..5", "closed2": "8..8", "shelf_life": 4}
    plan_items((), past, plain)
    without = seconds(plan_items, (), past, plain)
    for name, more in (*((name, {name: value}) for name, value in every.items()), ("all four", every)):
        yield f"Contracts with {name}", f"{seconds(plan_items, (), past, plain | more) / without:.1f} times as long"


def terms():
    flat = np.random.default_rng(0).poisson(np.random.default_rng(1).gamma(8, 100 / 8, (300, 156)))
    data = {
        "Stores, 26 weeks": (history(real("stores_weekly.csv"), "week"), 26),
        "Hospital, 12 months": (history(real("hospital_monthly.csv"), "month"), 12),
        "Made-up flat demand, 26 weeks": (history(flat, "week"), 26),
    }
    for name, (past, horizon) in data.items():
        for offer, more in OFFERS.items():
            found = plan_items((), past, SETTINGS | {"horizon": horizon, "revise": 1} | more, backtest=True).backtest
            spend = 100 * sum(item.demand for item in found.items)
            saved = f"saved {found.achieved_saving / spend:.2%} ({found.promised_saving / spend:.2%} promised)"
            yield f"{name}, {offer}", f"{saved}, fill {found.achieved_fill:.3f}, losers {found.achieved_losers:.1%}"


def ranges():
    for common in (0, 0.03, 0.05):
        below, inside, above, _ = coverage(common, 200)
        yield (
            f"200 deals, common steps of {common:.0%}",
            f"{below:.0%} below the range, {inside:.0%} in, {above:.0%} above",
        )


def towards_steady():
    for horizon in (12, 52, 520, 3660, None):
        case = Case(0.99, Item(5, 5, 1, 1), Costs(98, 100, 0, 25, 20 / 48), contract=horizon and Contract(horizon))
        policy = optimise(case).policy
        yield (
            f"Known mean, horizon {horizon or 'steady'}",
            f"S {policy.S:.1f}, Q {policy.Q:.2f}, cost {policy.cost:.2f}",
        )


def measure():
    for part in (limits, supplier_terms, terms, ranges, towards_steady, speed):
        yield from part()
