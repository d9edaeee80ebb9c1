import math

import numpy as np
import pytest

from twosup_xl import Item, Terms
from twosup_xl.engine import running_totals
from twosup_xl.engine.rules import BaseSurge
from twosup_xl.engine.stepping import Booked, Scenarios, step
from twosup_xl.engine.stock import Stock
from twosup_xl.model.leadtime import LeadTime
from twosup_xl.model.timeline import Timeline


def on_the_engine(S, item, terms, early, late, supplies, delays):
    """It opens with S on the shelf, just after a review whose delivery is still to come."""
    demand, early = (np.append(each, np.zeros(math.ceil(item.lead)))[:, None, None] for each in (early + late, early))
    parts = demand, early if item.lead % 1 else None
    scenarios = Scenarios(Timeline(item.review, item.lead, len(supplies)), *parts, delays2=delays[:, None])
    lots = (np.full((1, 1), size) if size else None for size in (terms.min_order, terms.pack2))
    rule = BaseSurge(supplies[:, None], lambda review, stock: np.full((1, 1), S), 1e-9, *lots)
    totals = np.zeros(5)
    for event in step(scenarios, np.zeros(1, int), Stock(S - supplies[0] + early[0]), rule):
        if isinstance(event, Booked):
            totals[4] += event.review > 0 and event.second.item() > 1e-9
        elif event.period + scenarios.timeline.transit < len(late):
            totals[:4] += np.ravel([event.demand, event.served, event.shelf, event.shelf - event.net])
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
def test_blocks_keep_the_same_books_as_the_engine(monkeypatch, item, terms):
    drawn = {"draw_demand": [], "draw_supply": [], "sample_delays": []}

    def record(owner, name):
        def recorded(*arguments):
            drawn[name].append(original(*arguments))
            return drawn[name][-1].copy()

        original = getattr(owner, name)
        monkeypatch.setattr(owner, name, recorded)

    record(running_totals, "draw_demand")
    record(running_totals, "draw_supply")
    record(LeadTime, "sample_delays")
    monkeypatch.setattr(running_totals, "_BLOCK", 100)
    S, Q, reviews = 12.0 * (item.lead + item.review) // 1, 7.0 * item.review, 1500
    simulated = running_totals.Warehouse(np.random.default_rng(3), S, Q, item, terms, 0.0)
    first_review = simulated.run(1)
    found = first_review + simulated.run(reviews - 1)
    found[4] -= first_review[4]

    parts = 2 if item.lead % 1 else 1
    late = np.concatenate(drawn["draw_demand"][::parts])
    early = np.concatenate(drawn["draw_demand"][1::2]) if parts == 2 else 0 * late
    supplies = np.concatenate(drawn["draw_supply"] or [np.full(reviews, Q)])
    delays = np.concatenate(drawn["sample_delays"] or [np.zeros(reviews, int)])
    assert found == pytest.approx(on_the_engine(S, item, terms, early, late, supplies, delays), rel=1e-9)
