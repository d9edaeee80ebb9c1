"""The simulator's shortcut for one long future in which demand waits. A test holds it equal to the engine.

Quantities are running totals since the start of the block, so no step needs a loop over periods. A period opens with
its deliveries, then stock is counted, then demand comes. With a fractional lead, reviews fall inside a period.
"""

import math

import numpy as np

from twosup_xl.model.arrays import Floats, Ints
from twosup_xl.model.item import Item, Terms
from twosup_xl.model.leadtime import LeadTime
from twosup_xl.model.ordering import SLACK, top_up
from twosup_xl.model.random_draws import draw_demand, draw_supply

# Periods in a block: small enough to stay in the processor's cache.
_BLOCK = 2**14
_COUNT = np.arange(1.0, _BLOCK + 1)


class Warehouse:
    def __init__(self, rng: np.random.Generator, S: float, Q: float, item: Item, terms: Terms, opening: float) -> None:
        self.rng, self.S, self.Q, self.item, self.terms = rng, S, Q, item, terms
        self.lead = LeadTime(item.lead, terms.lead_sd, item.review)
        self.transit = math.ceil(item.lead)
        # The most reviews that an order can be under way.
        self.pipeline = (self.transit + self.lead.latest) // item.review + 1
        # The position above S: just after the first review, and from then on at the start of each block.
        self.above_level = opening
        self.opened = False
        # Totals booked up to each of the last reviews, less the latest total, and how late those orders are.
        self.booked1, self.booked2 = np.zeros((2, self.pipeline))
        self.delays: Ints = np.zeros(self.pipeline, dtype=np.int64)

    def run(self, reviews: int) -> Floats:
        """Totals of demand, demand met from the shelf, stock, backlog and orders at supplier 2."""
        size = max(_BLOCK // self.item.review, 1)
        return sum((self._block(min(size, reviews - done)) for done in range(0, reviews, size)), np.zeros(5))

    def _block(self, reviews: int) -> Floats:
        item, review = self.item, self.item.review
        periods, before_review = reviews * review, self.transit - item.lead
        demand = draw_demand(self.rng, item, 1 - before_review, periods)
        early = draw_demand(self.rng, item, before_review, periods) if before_review else None
        if early is not None:
            demand += early
        sold = np.empty(periods + 1)
        sold[0] = 0
        np.cumsum(demand, out=sold[1:])
        if self.terms.supply_cv:
            booked1 = np.cumsum(draw_supply(self.rng, self.Q, self.terms.supply_cv, item.whole, reviews))
        else:
            booked1 = self.Q * _COUNT[:reviews]
        needed = sold[:-1:review] - booked1
        if early is not None:
            needed += early[::review]
        if not self.opened:
            self.above_level, self.opened = self.above_level + needed[0], True
        needed -= self.above_level
        booked2, orders = self._book_supplier2(needed)
        net = self._delivered(booked1, booked2)
        net -= sold[:-1]
        net += self.S + self.above_level
        self.above_level += booked1[-1] + booked2[-1] - sold[-1]
        total_net = net.sum()
        stock = np.maximum(net, 0, out=net).sum()
        return np.array([sold[-1], np.minimum(net, demand, out=net).sum(), stock, stock - total_net, orders])

    def _book_supplier2(self, needed: Floats) -> tuple[Floats, int]:
        """The total ordered up to each review, given the total that would put the position at S; and the orders."""
        min_order, pack2 = float(self.terms.min_order), self.terms.pack2
        first = needed[0]
        needed[0] = max(first, 0)
        peak = np.fmax.accumulate(needed)
        booked = top_up(peak, 0, pack2) if pack2 else peak
        if min_order:
            # After an order, the next is at the first review whose need is a minimum beyond it.
            following = np.searchsorted(peak, booked + min_order * (1 - SLACK))
            following = np.maximum(following, np.arange(1, len(peak) + 1)).tolist()
            placed, review = [], int(np.searchsorted(peak, min_order * (1 - SLACK)))
            while review < len(following):
                placed.append(review)
                review = following[review]
            at_orders = np.zeros(len(peak))
            at_orders[placed] = booked[placed]
            return np.fmax.accumulate(at_orders), len(placed)
        if pack2 or self.item.whole:
            return booked, np.count_nonzero(booked[1:] > booked[:-1]) + (booked[0] > 0)
        # Very skewed demand is often too small to change a running total, but it is never 0 and is ordered.
        return booked, np.count_nonzero(needed[1:] >= booked[:-1]) + (first >= 0)

    def _delivered(self, booked1: Floats, booked2: Floats) -> Floats:
        """The total delivered by the start of each period, less what was booked before the block."""
        review, reviews = self.item.review, len(booked1)
        booked1, booked2 = np.concatenate([self.booked1, booked1]), np.concatenate([self.booked2, booked2])
        self.booked1, self.booked2 = (booked[-self.pipeline :] - booked[-1] for booked in (booked1, booked2))
        start = self.pipeline * review - self.transit
        if not self.terms.lead_sd:
            return _each_period(booked1 + booked2, review)[start : start + reviews * review]
        delays = np.append(self.delays, self.lead.sample_delays(self.rng, (reviews,), int(self.delays[-1])))
        self.delays = delays[-self.pipeline :]
        due = review * np.arange(-self.pipeline, reviews) + self.transit + delays
        newest = np.searchsorted(due, np.arange(reviews * review), side="right") - 1
        return _each_period(booked1, review)[start : start + reviews * review] + booked2[newest]


def _each_period(by_review: Floats, review: int) -> Floats:
    return by_review if review == 1 else np.repeat(by_review, review)
