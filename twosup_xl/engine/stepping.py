"""The one place where stock moves. Python loops over time alone.

A period opens with its deliveries, then stock is counted, then demand comes. With a whole lead time a review falls
at the start of a period, after its deliveries. With a fractional one it falls inside the period, so that the order
still arrives at the start of one. Periods count from the first order's arrival, as no order can change earlier ones.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from twosup_xl.engine.rules import Standing
from twosup_xl.engine.stock import Stock
from twosup_xl.model.arrays import Floats, Ints


@dataclass(frozen=True)
class Scenarios:
    """All that happens whatever is ordered. Arrays are by period or review, by item, and by future."""

    review: int
    lead: float
    reviews: int
    demand: Floats
    # With a fractional lead: the part of each period's demand that comes before a review in it.
    early: Floats | None = None
    lost: bool = False
    # What supplier 1 delivers for each unit booked, and the numbers from 0 to 1 that round it to whole units.
    supply: Floats | None = None
    supply_rounding: Floats | None = None
    # For each review: the numbers of periods by which supplier 2 is late, each with a 1 for the futures in which it is.
    delays: Sequence[Sequence[tuple[int, Floats]]] = ()

    @property
    def transit(self) -> int:
        return math.ceil(self.lead)

    @property
    def periods(self) -> int:
        return self.reviews * self.review


class Booked(NamedTuple):
    """A review: what supplier 1 delivers for it, the order at supplier 2, and the position after both."""

    review: int
    first: Floats
    second: Floats
    position: Floats


class Counted(NamedTuple):
    """A period: the stock at its start, net of any backlog and on the shelf; its demand, and the part served.

    Periods before the first order's arrival have negative numbers.
    """

    period: int
    net: Floats
    shelf: Floats
    demand: Floats
    served: Floats


def delays_by_review(late: Ints) -> list[list[tuple[int, Floats]]]:
    """For `Scenarios.delays`, from the periods late by future and review."""
    return [[(int(delay), (each == delay) * 1.0) for delay in np.unique(each)] for each in late.T]


def step(
    course: Scenarios, items: Ints, stock: Stock, rule: Standing, backlog: bool = True
) -> Iterator[Booked | Counted]:
    """Run the course. Row i of the stock meets the demand of `items[i]`. An event is valid until the next.

    Without `backlog`, `Counted.net` is just the shelf, which saves a copy.
    """

    transit = course.transit

    def of_rows(values: Floats) -> Floats:
        return values if len(values) == 1 else values.take(items, axis=0)

    def order(review: int, period: int) -> Booked:
        level = rule.level(review, stock)
        first = rule.first(review, stock, level)
        if course.supply is not None:
            first = first * of_rows(course.supply[review])
            if course.supply_rounding is not None:
                first = np.floor(first + course.supply_rounding[review])
        stock.book(first, period + transit)
        second = rule.second(review, stock, level)
        stock.book(second, period + transit, course.delays[review] if course.delays else ())
        return Booked(review, first, second, stock.position)

    for period in range(transit + course.periods):
        review, since = divmod(period, course.review)
        reviewed = not since and review < course.reviews
        demand = of_rows(course.demand[period])
        stock.receive(period)
        if reviewed and course.early is None:
            yield order(review, period)
            stock.receive(period)
        shelf = stock.shelf()
        net = stock.net.copy() if backlog else shelf
        if reviewed and course.early is not None:
            early = of_rows(course.early[period])
            served = stock.sell(early, shelf)
            yield order(review, period)
            served += stock.sell(demand - early, shelf - served)
        else:
            served = stock.sell(demand, shelf)
        yield Counted(period - transit, net, shelf, demand, served)
