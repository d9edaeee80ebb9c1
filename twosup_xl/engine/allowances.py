"""What an order makes up for beyond the gap between the level and the inventory position. One function a term."""

import math
from collections.abc import Collection
from typing import Protocol

import numpy as np

from twosup_xl.engine.rules import Allowance
from twosup_xl.engine.stock import Stock
from twosup_xl.model.arrays import Floats
from twosup_xl.model.timeline import Timeline


class Expectation(Protocol):
    """What the buyer expects at a review, by row and future."""

    def demand(self, review: int, periods: float) -> Floats:
        """The demand over so many periods from the review."""

    def sd(self, review: int, periods: float) -> Floats:
        """Its standard deviation."""


def for_later_arrivals(too_late: Floats) -> Allowance:
    """Open orders are in the position, but count only once they come in time. `too_late` is by review and row."""
    return lambda review, stock, level: too_late[review, :, None] if review < len(too_late) else 0.0


def for_overdue(late1: float, timeline: Timeline) -> Allowance:
    """Delays are exponential, so an overdue delivery comes after today's order with the chance exp(-lead / late1)."""
    chance = math.exp(-timeline.transit / late1)
    return lambda review, stock, level: chance * stock.overdue


def for_closing(closed: Collection[int], deliveries: Floats, timeline: Timeline, expected: Expectation) -> Allowance:
    """The last order before supplier 2 closes covers the worst of the reviews without one."""
    window = timeline.lead + timeline.review

    def allowance(review: int, stock: Stock, level: Floats) -> Floats | float:
        if review in closed or review + 1 not in closed:
            return 0.0
        cover, sd = expected.demand(review, window), expected.sd(review, window)
        # The same expected shortage under a larger sd takes more stock at the rate of the normal hazard at the safety
        # factor z. (z + sqrt(z^2 + 8 / pi)) / 2 is within 6% of that.
        z = np.clip((level - cover) / (sd + 1e-100), 0, 6)
        rate, most, skipped = (z + np.sqrt(z * z + 8 / math.pi)) / 2, np.zeros((1, 1)), 1
        while review + skipped in closed:
            longer = window + skipped * timeline.review
            coming = deliveries[review + 1 : review + skipped + 1].sum(axis=0)[:, None]
            need = expected.demand(review, longer) - cover + rate * (expected.sd(review, longer) - sd) - coming
            most, skipped = np.maximum(most, need), skipped + 1
        return most

    return allowance


def for_expiry(timeline: Timeline, expected: Expectation) -> Allowance:
    """What expires before the next order is in, if demand is as expected: Broekmeulen and van Donselaar (2009)."""

    def allowance(review: int, stock: Stock, level: Floats) -> Floats | float:
        assert stock.ageing is not None
        now, life, waste = review * timeline.review, stock.ageing.life, np.zeros((1, 1))
        # The stock that has to be sold by each of the coming periods.
        old = stock.net - stock.ageing.in_date
        for ahead in range(1, timeline.transit + timeline.review):
            expiring = [amount for amount, _ in stock.due.get(now + ahead - life, ())] if life else []
            if now + ahead in stock.ageing.expiring:
                expiring.append(stock.ageing.expiring[now + ahead])
            if expiring and (old := sum(expiring, old)).max() > 0:
                waste = np.maximum(waste, old - expected.demand(review, ahead))
        return waste

    return allowance
