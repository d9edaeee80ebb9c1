from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import pytest

from twosup_xl import ItemRow, optimise, plan_items

SETTINGS = {"target": 0.95, "review": 1, "lead": 2, "order_cost1": 10, "order_cost2": 25, "periods_per_year": 52}
ROWS = [
    ItemRow("a", {"mean": 100, "sd": 30, "price1": 90, "price2": 100, "holding": 0.4, "pack1": 10}),
    ItemRow("b", {"mean": 40, "sd": 35, "price1": 17, "price2": 20, "holding": 0.1, "pack1": 4, "q_min": 20}),
    ItemRow("c", {"mean": 12, "sd": 5, "price1": 240, "price2": 250, "holding": 1, "pack1": 2, "min_order": 5}),
    ItemRow(
        "d",
        {
            "mean": 300,
            "sd": 60,
            "price1": 5,
            "price2": 5.2,
            "holding": 0.02,
            "pack1": 50,
            "price_breaks": ((250, 4.6),),
        },
    ),
]


def planned(horizon, rows=ROWS, **limits):
    return plan_items(rows, None, SETTINGS | {"horizon": horizon} | limits)


@cache
def every_choice(horizon):
    """For each item, the cost, spend and units over the contract of every Q that it may have, each planned in full."""
    reviews, choices = 52 if horizon == "steady" else horizon, []
    for each in planned(horizon).items:
        case, top = each.case, each.case.item.mean * (0.999 if horizon == "steady" else 1.7)
        allowed = [Q for Q in np.arange(0, top, case.terms.pack1) if Q == 0 or case.terms.q_min <= Q]
        costs = [optimise(replace(case, Q=Q)).policy.cost for Q in allowed]
        choices.append(
            [reviews * np.array([cost, Q * case.costs.price_at(Q), Q]) for cost, Q in zip(costs, allowed, strict=True)]
        )
    return np.array([sum(choice) for choice in product(*choices)]).T


@pytest.mark.parametrize(
    ("horizon", "limits"),
    [
        (13, {"spend_max": 100_000}),
        (13, {"spend_min": 215_000}),
        (13, {"units_max": 2500}),
        (13, {"spend_min": 185_000, "units_max": 3000}),
        ("steady", {"spend_max": 300_000}),
        ("steady", {"units_max": 15_000, "spend_max": 500_000}),
    ],
)
def test_a_shared_commitment_is_as_good_as_brute_force(horizon, limits):
    cost, spend, units = every_choice(horizon)
    least, most, capacity = limits.get("spend_min", 0), limits.get("spend_max", np.inf), limits.get("units_max", np.inf)
    best = cost[(spend >= least) & (spend <= most) & (units <= capacity)].min()
    found, reviews = planned(horizon, **limits), 52 if horizon == "steady" else horizon
    (deal,) = found.deals
    assert least <= deal.spend <= most
    assert deal.units <= capacity
    assert reviews * sum(each.plan.policy.cost for each in found.items) == pytest.approx(best, rel=1e-3)
    assert deal.limit in limits
    assert deal.limit_cost == pytest.approx(planned(horizon).total.saving - deal.saving)
    assert deal.limit_cost > 0


def test_one_more_unit_of_a_limit_is_worth_its_multiplier():
    rows = [replace(row, values={k: v for k, v in row.values.items() if k != "pack1"}) for row in ROWS[:3]]
    tight, loose = (planned(13, rows, spend_max=limit).total for limit in (70_000, 75_000))
    # The multiplier spreads supplier 1's order cost over the units, which one more unit does not pay again.
    assert tight.marginal == pytest.approx((loose.saving - tight.saving) / 5000, rel=0.05)
    spends, savings = np.array(tight.curve).T
    assert np.interp(70_000, spends, savings) == pytest.approx(tight.saving, rel=0.03)


def test_a_limit_that_does_not_bind_changes_nothing():
    free, limited = planned(13), planned(13, spend_max=1e9, spend_min=5)
    assert [each.plan for each in limited.items] == [each.plan for each in free.items]
    assert (limited.total.limit, limited.total.limit_cost) == ("", 0)


def test_each_supplier_has_its_own_limit_and_a_signed_order_stays():
    more = [{"supplier": "X", "units_max": 1000, "Q": 50}, {"supplier": "X"}, {"supplier": "Y"}, {"supplier": "Y"}]
    found = planned(13, [replace(row, values=row.values | own) for row, own in zip(ROWS, more, strict=True)])
    assert [each.plan.policy.Q for each in found.items] == [
        50,
        24,
        *(each.plan.policy.Q for each in planned(13).items[2:]),
    ]
    assert "units_max" in found.items[1].plan.reason
    assert [(deal.supplier, deal.limit) for deal in found.deals] == [("X", "units_max"), ("Y", "")]
    assert found.total.spend == pytest.approx(sum(deal.spend for deal in found.deals))


@pytest.mark.parametrize(
    ("more", "words"),
    [
        (
            {"spend_min": 1e6, "q_max": 50},
            "spend_min is 1,000,000, which the items of supplier 1 cannot meet; the nearest that they can is 228,358",
        ),
        ({"spend_min": 9, "spend_max": 5}, "spend_min and spend_max contradict"),
        ({"spend_min": 1e5, "units_max": 100}, "together with units_max; the nearest that they can is 18,720"),
        ({"spend_max": 5, "flex": "any", "lead1": 3, "q_min": 0}, "spend_max and flex contradict"),
    ],
)
def test_a_limit_that_cannot_be_met_is_refused_with_the_nearest_that_can(more, words):
    assert words in planned(13, **more).items[0].status
