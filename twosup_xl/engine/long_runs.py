"""Many independent runs of the long run at once, on the engine."""

import math
from typing import NamedTuple

import numpy as np

from twosup_xl.engine.allowances import for_expiry, for_overdue
from twosup_xl.engine.ledger import totals_of
from twosup_xl.engine.rules import Allowance, BaseSurge
from twosup_xl.engine.stepping import Scenarios, step
from twosup_xl.engine.stock import Ageing, Stock
from twosup_xl.model.arrays import Floats
from twosup_xl.model.item import LONG_RUN, Item, Terms
from twosup_xl.model.leadtime import LeadTime
from twosup_xl.model.ordering import SLACK
from twosup_xl.model.random_draws import draw_demand, draw_supply
from twosup_xl.model.timeline import Timeline

# Periods times runs that are drawn at once.
_MOST_CELLS = 2**21


def stepped_runs(
    rng: np.random.Generator, S: float, Q: float, item: Item, terms: Terms, runs: int, warm_up: int, reviews: int
) -> Floats:
    """For each run: demand, the part served, stock, backlog and orders at supplier 2, over its counted reviews."""
    size = max(_MOST_CELLS // ((warm_up + reviews) * item.review), 1)
    counts = [min(size, runs - done) for done in range(0, runs, size)]
    drawn = (_scenarios(rng, Q, item, terms, warm_up + reviews, count) for count in counts)
    return np.concatenate([_totals(scenarios, S, Q, item, terms, warm_up) for scenarios in drawn])


class _Steady(NamedTuple):
    """The Expectation of a buyer who knows the mean and sd."""

    item: Item

    def demand(self, review: int, periods: float) -> Floats:
        return np.full((1, 1), self.item.mean * periods)

    def sd(self, review: int, periods: float) -> Floats:
        return np.full((1, 1), self.item.sd * math.sqrt(periods))


def _scenarios(rng: np.random.Generator, Q: float, item: Item, terms: Terms, reviews: int, runs: int) -> Scenarios:
    timeline, part = Timeline(item.review, item.lead, reviews), -item.lead % 1
    shape = timeline.periods, 1, runs
    early = draw_demand(rng, item, part, shape) if part else None
    demand = draw_demand(rng, item, 1 - part, shape) + (0 if early is None else early)
    supply = draw_supply(rng, Q, terms.supply_cv, item.whole, (reviews, 1, runs)) / Q if terms.supply_cv and Q else None
    delays1 = np.rint(rng.exponential(terms.late1, (reviews, runs))).astype(np.intp) if terms.late1 else None
    delays2 = None
    if terms.lead_sd:
        delays2 = LeadTime(item.lead, terms.lead_sd, item.review).sample_delays(rng, (runs, reviews)).T
    return Scenarios(timeline, demand, early, supply, None, delays1, delays2)


def _totals(scenarios: Scenarios, S: float, Q: float, item: Item, terms: Terms, warm_up: int) -> Floats:
    timeline, level, rounding = scenarios.timeline, np.full((1, 1), S), SLACK * min(S, 1e6)
    on_hand, life = np.full((1, scenarios.demand.shape[2]), S), terms.life(LONG_RUN * item.review)
    min_order, pack2 = (np.full((1, 1), size) if size else None for size in (terms.min_order, terms.pack2))
    allowances: list[Allowance] = [for_overdue(terms.late1, timeline)] if terms.late1 else []
    allowances += [for_expiry(timeline, _Steady(item))] if life else []
    deliveries = np.full((timeline.reviews, 1), Q)
    rule = BaseSurge(deliveries, lambda *_: level, rounding, min_order, pack2, allowances=allowances, whole=item.whole)
    stock = Stock(on_hand, (), terms.unmet == "lost", Ageing(life, on_hand, {}) if life else None)
    events = step(scenarios, np.zeros(1, np.intp), stock, rule)
    totals = totals_of(events, (1, on_hand.size), timeline.review, warm_up, rounding)
    demand = scenarios.demand[timeline.transit + warm_up * timeline.review :].sum(axis=0)
    return np.concatenate([demand, demand - totals.short, totals.stock, totals.backlog, totals.orders]).T
