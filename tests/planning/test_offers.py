"""Three or more vendors for an item."""

from itertools import combinations

import numpy as np
import pytest

from twosup_xl import ItemRow, Offer, order_items, plan_items
from twosup_xl.planning.portfolio import commitment

TERMS = {"target": 0.95, "review": 1, "mean": 100, "sd": 40, "holding": 1.2, "order_cost1": 0, "order_cost2": 0}


def offer(name, price, lead, **first):
    return Offer(name, {"price1": price, "lead1": lead, **first}, {"price2": price, "lead": lead})


OFFERS = offer("Far", 90, 10), offer("Mid", 95, 4), offer("Near", 100, 1)


def best(offers, **settings):
    return plan_items([ItemRow("tea", {}, offers=tuple(offers))], None, TERMS | settings).items[0]


def alone(first, second, **settings):
    return plan_items([ItemRow("tea", {**first.as_supplier1, **second.as_supplier2})], None, TERMS | settings).items[0]


def random_offers(seed, count):
    rng = np.random.default_rng(seed)
    prices, leads = np.sort(rng.uniform(85, 105, count)), np.sort(rng.integers(1, 13, count))[::-1]
    costs = rng.choice([0, 100, 300], count)
    return [offer(f"V{i}", prices[i], int(leads[i]), order_cost1=int(costs[i])) for i in range(count)]


@pytest.mark.parametrize(("seed", "count"), [(0, 3), (1, 4), (2, 6), (3, 7), (4, 9)])
def test_the_best_of_several_is_the_best_of_the_pairs_planned_one_by_one(seed, count):
    offers = random_offers(seed, count)
    pairs = {(one.vendor, two.vendor): alone(one, two).plan.policy for one, two in combinations(offers, 2)}
    found = best(offers)
    assert found.plan.policy.cost == min(each.cost for each in pairs.values())
    assert found.plan.policy == pairs[found.values["supplier"], found.values["supplier2"]]


def test_the_plans_grow_in_step_with_the_offers(monkeypatch):
    solve, counts = commitment.solve, []
    monkeypatch.setattr(commitment, "solve", lambda items: counts.append(len(items)) or solve(items))
    best(random_offers(0, 30))
    assert sum(counts) < 9 * 30


def test_lateness_can_cost_the_cheapest_vendor_the_contract():
    offers = offer("Far", 90, 10, late1=4), offer("Sure", 91, 8), OFFERS[2]
    assert best(offers, horizon=26).values["supplier"] == "Sure"


@pytest.mark.parametrize("horizon", ["steady", 26])
def test_a_loser_wins_just_under_its_winning_price(horizon):
    offers = [offer("Far", 90, 10), offer("Slow", 93, 12), offer("Mid", 97, 4), offer("Near", 100, 1)]
    found = best(offers, horizon=horizon)
    taken, *losers = found.comparison
    assert (taken.saving, taken.winning_price) == (found.plan.saving, None)
    assert {each.role for each in losers if each.winning_price} == {1, 2}
    for each in (each for each in losers if each.winning_price):
        one, two = (next(own for own in offers if own.vendor == name) for name in (each.supplier, each.supplier2))
        changed = {f"price{each.role}": each.winning_price}
        rival = alone(
            Offer("", {**one.as_supplier1, **changed}, {}),
            Offer("", {}, {**two.as_supplier2, **changed}),
            horizon=horizon,
        )
        assert each.saving < taken.saving
        assert rival.plan.policy.cost == pytest.approx(found.plan.policy.cost, rel=3e-4)


def test_the_names_fix_the_choice():
    found = best(OFFERS, supplier="mid", supplier2="Near")
    assert (found.values["supplier"], found.plan) == ("Mid", alone(*OFFERS[1:]).plan)
    assert best(OFFERS, supplier="Someone else").values["supplier"] == "Far"
    row = ItemRow("tea", {"supplier": "Nobody"}, offers=OFFERS)
    assert "offers are from Far, Mid, Near" in plan_items([row], None, TERMS).items[0].status


def test_a_vendor_that_is_cheapest_and_quickest_serves_alone():
    found = best([*OFFERS, offer("Both", 88, 1)])
    assert (found.values["supplier2"], found.plan.policy.Q) == ("Both", 0)


def test_orders_need_to_know_who_was_taken():
    row = ItemRow("tea", {"Q": 80, "on_hand": 50}, offers=OFFERS)
    assert "give supplier and supplier2" in order_items([row], None, TERMS).items[0].status
    found = order_items([row], None, TERMS | {"supplier": "Far", "supplier2": "Near"}).items[0]
    assert (found.supplier2, found.due_date, found.order > 0) == ("Near", 1, True)
