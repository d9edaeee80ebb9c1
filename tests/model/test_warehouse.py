import math

import numpy as np
import pytest

from twosup_xl import Item, Terms
from twosup_xl.model import warehouse
from twosup_xl.model.leadtime import LeadTime


def period_by_period(S, item, terms, early, late, supplies, delays):
    """The plain loop. It opens with S on the shelf, just after a review whose delivery is still to come."""
    net = position = S - supplies[0] + early[0]
    due, totals = {}, np.zeros(5)
    for period, demand in enumerate(early + late):
        position -= early[period]
        if period % item.review == 0:
            review, arrival = period // item.review, period + math.ceil(item.lead)
            position += supplies[review]
            gap = S - position
            order = gap if gap > 1e-9 and gap >= terms.min_order else 0
            order = math.ceil(order / terms.pack2) * terms.pack2 if terms.pack2 else order
            position += order
            due[arrival] = due.get(arrival, 0) + supplies[review]
            due[arrival + delays[review]] = due.get(arrival + delays[review], 0) + order
            totals[4] += order > 0 and review > 0
        position -= late[period]
        net += due.pop(period, 0)
        totals[:4] += demand, min(demand, max(net, 0)), max(net, 0), max(-net, 0)
        net -= demand
    return totals


@pytest.mark.parametrize(
    ("item", "terms"),
    [
        (Item(10, 8, 1, 0), Terms()),
        (Item(10, 8, 3, 4), Terms()),
        (Item(10, 8, 1, 10 / 7), Terms()),
        (Item(10, 0, 1, 2, "poisson"), Terms()),
        (Item(10, 8, 2, 1), Terms(min_order=25)),
        (Item(10, 6, 1, 1, "negbin"), Terms(min_order=8, pack2=6)),
        (Item(10, 8, 1, 1), Terms(pack2=7)),
        (Item(10, 8, 1, 3), Terms(lead_sd=2)),
        (Item(10, 8, 2, 2.5), Terms(supply_cv=0.4, lead_sd=1, min_order=12, pack2=5)),
    ],
)
def test_blocks_keep_the_same_books_as_a_plain_loop(monkeypatch, item, terms):
    drawn = {"draw_demand": [], "draw_supply": [], "sample_delays": []}

    def record(owner, name):
        def recorded(*arguments):
            drawn[name].append(original(*arguments))
            return drawn[name][-1].copy()

        original = getattr(owner, name)
        monkeypatch.setattr(owner, name, recorded)

    record(warehouse, "draw_demand")
    record(warehouse, "draw_supply")
    record(LeadTime, "sample_delays")
    monkeypatch.setattr(warehouse, "_BLOCK", 100)
    S, Q, reviews = 12.0 * (item.lead + item.review) // 1, 7.0 * item.review, 1500
    simulated = warehouse.Warehouse(np.random.default_rng(3), S, Q, item, terms, 0.0)
    first_review = simulated.run(1)
    found = first_review + simulated.run(reviews - 1)
    found[4] -= first_review[4]

    parts = 2 if item.lead % 1 else 1
    late = np.concatenate(drawn["draw_demand"][::parts])
    early = np.concatenate(drawn["draw_demand"][1::2]) if parts == 2 else 0 * late
    supplies = np.concatenate(drawn["draw_supply"] or [np.full(reviews, Q)])
    delays = np.concatenate(drawn["sample_delays"] or [np.zeros(reviews, int)])
    assert found == pytest.approx(period_by_period(S, item, terms, early, late, supplies, delays), rel=1e-9)
