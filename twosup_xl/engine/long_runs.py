"""Many independent runs of the long run at once, on the engine."""

import math

import numpy as np

from twosup_xl.engine.ledger import totals_of
from twosup_xl.engine.rules import Standing
from twosup_xl.engine.stepping import Scenarios, delays_by_review, step
from twosup_xl.engine.stock import Stock
from twosup_xl.model.arrays import Floats
from twosup_xl.model.item import Item, Terms
from twosup_xl.model.leadtime import LeadTime
from twosup_xl.model.ordering import SLACK
from twosup_xl.model.sampling import draw_demand, draw_supply

# Periods times runs that are drawn at once.
_MOST_CELLS = 2**21


def stepped_runs(
    rng: np.random.Generator, S: float, Q: float, item: Item, terms: Terms, runs: int, warm_up: int, reviews: int
) -> Floats:
    """For each run: demand, the part served, stock, backlog and orders at supplier 2, over its counted reviews."""
    size = max(_MOST_CELLS // ((warm_up + reviews) * item.review), 1)
    counts = [min(size, runs - done) for done in range(0, runs, size)]
    return np.concatenate(
        [_totals(_course(rng, Q, item, terms, warm_up + reviews, n), S, Q, terms, warm_up) for n in counts]
    )


def _course(rng: np.random.Generator, Q: float, item: Item, terms: Terms, reviews: int, runs: int) -> Scenarios:
    shape, part = (math.ceil(item.lead) + reviews * item.review, 1, runs), -item.lead % 1
    early = draw_demand(rng, item, part, shape) if part else None
    demand = draw_demand(rng, item, 1 - part, shape) + (0 if early is None else early)
    supply = draw_supply(rng, Q, terms.supply_cv, item.whole, (reviews, 1, runs)) / Q if terms.supply_cv and Q else None
    delays = []
    if terms.lead_sd:
        delays = delays_by_review(LeadTime(item.lead, terms.lead_sd, item.review).sample_delays(rng, (runs, reviews)))
    return Scenarios(item.review, item.lead, reviews, demand, early, terms.unmet == "lost", supply, None, delays)


def _totals(course: Scenarios, S: float, Q: float, terms: Terms, warm_up: int) -> Floats:
    shape, rounding = (1, course.demand.shape[2]), SLACK * min(S, 1e6)
    min_order, pack2 = (np.full((1, 1), size) if size else None for size in (terms.min_order, terms.pack2))
    rule = Standing(
        np.full((course.reviews, 1), Q), lambda review, stock: np.full((1, 1), S), rounding, min_order, pack2
    )
    events = step(course, np.zeros(1, np.intp), Stock(np.full(shape, S), lost=course.lost), rule)
    totals = totals_of(events, shape, course.review, warm_up, rounding)
    demand = course.demand[course.transit + warm_up * course.review :].sum(axis=0)
    return np.concatenate([demand, demand - totals.short, totals.stock, totals.backlog, totals.orders]).T
