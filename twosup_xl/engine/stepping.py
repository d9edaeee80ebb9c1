"""The one place where stock moves. Python loops over time alone.

A period opens with its deliveries, then stock is counted, then demand comes, and then what is out of date is thrown
away. With a whole lead time a review falls at the start of a period, after its deliveries. With a fractional one it
falls inside the period, so that the order still arrives at the start of one. Periods count from the first order's
arrival, as no order can change earlier ones.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from twosup_xl.engine.rules import BaseSurge
from twosup_xl.engine.stock import Stock
from twosup_xl.model.arrays import Floats, Ints
from twosup_xl.model.timeline import Timeline


@dataclass(frozen=True)
class Scenarios:
    """All that happens whatever is ordered. Arrays are by period or review, by item, and by future."""

    timeline: Timeline
    demand: Floats
    # With a fractional lead: the part of each period's demand that comes before a review in it.
    early: Floats | None = None
    # What supplier 1 delivers for each unit booked, and the numbers from 0 to 1 that round it to whole units.
    supply: Floats | None = None
    supply_rounding: Floats | None = None
    # By review and future: the periods by which each supplier is late. Supplier 1's go on for the deliveries that are
    # on their way today.
    delays1: Ints | None = None
    delays2: Ints | None = None

    @cached_property
    def longest(self) -> int:
        """The most periods that an order is on its way."""
        return self.timeline.transit + max(int(np.max(0 if d is None else d)) for d in (self.delays1, self.delays2))


class Booked(NamedTuple):
    """A review: supplier 1's delivery for it, the level, the gap that is left to it, and the order at supplier 2."""

    review: int
    first: Floats
    level: Floats
    gap: Floats
    second: Floats

    @property
    def position(self) -> Floats:
        """The inventory position after both orders, as far as the rule counts on it."""
        return self.level - self.gap + self.second


class Counted(NamedTuple):
    """A period: the stock at its start, net of any backlog and on the shelf; its demand, the part served, the waste.

    Periods before the first order's arrival have negative numbers.
    """

    period: int
    net: Floats
    shelf: Floats
    demand: Floats
    served: Floats
    expired: Floats | float


def step(
    scenarios: Scenarios, items: Ints, stock: Stock, rule: BaseSurge, backlog: bool = True
) -> Iterator[Booked | Counted]:
    """Live through the scenarios. Row i of the stock meets the demand of `items[i]`. An event is valid until the next.

    Without `backlog`, `Counted.net` is just the shelf, which saves a copy.
    """
    timeline, transit = scenarios.timeline, scenarios.timeline.transit

    def of_rows(values: Floats) -> Floats:
        return values if len(values) == 1 else values.take(items, axis=0)

    def book(supplier: int, amount: Floats, period: int, delays: Ints | None) -> None:
        if delays is None:
            stock.book(amount, period + transit)
        else:
            stock.book_late(supplier, amount, period + transit, delays[period // timeline.review], scenarios.longest)

    def order(review: int, period: int) -> Booked:
        level = rule.level(review, stock)
        first = rule.first(review, stock, level)
        if scenarios.supply is not None:
            first = first * of_rows(scenarios.supply[review])
            if scenarios.supply_rounding is not None:
                first = np.floor(first + scenarios.supply_rounding[review])
        book(1, first, period, scenarios.delays1)
        gap = rule.gap(review, stock, level)
        second = rule.second(review, stock, level, gap)
        book(2, second, period, scenarios.delays2)
        return Booked(review, first, level, gap, second)

    for period in range(timeline.periods):
        review, since = divmod(period, timeline.review)
        reviewed = not since and review < timeline.reviews
        demand = of_rows(scenarios.demand[period])
        stock.receive(period)
        if reviewed and scenarios.early is None:
            yield order(review, period)
            if not transit or scenarios.delays2 is not None:
                stock.receive(period)
        shelf = stock.shelf()
        net = stock.net.copy() if backlog else shelf
        if reviewed and scenarios.early is not None:
            early = of_rows(scenarios.early[period])
            served = stock.sell(early, shelf)
            yield order(review, period)
            served += stock.sell(demand - early, shelf - served)
        else:
            served = stock.sell(demand, shelf)
        yield Counted(period - transit, net, shelf, demand, served, stock.expire(period + 1))
