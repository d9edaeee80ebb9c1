"""The ledger: a run turned into fill rate, stock and money. Money is per review, as in the long-run model."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from twosup_xl.engine.stepping import Booked, Counted
from twosup_xl.model.arrays import Floats, Ints

Events = Iterable[Booked | Counted]


class Totals(NamedTuple):
    """Sums over a run, by row and future; then the position just after the last review."""

    short: Floats
    stock: Floats
    backlog: Floats
    expired: Floats
    orders: Floats
    deliveries: Floats
    delivered: Floats
    position: Floats


class Amounts(NamedTuple):
    """What a policy pays for, per review: for each row, or for each row and future.

    Supplier 1's units are `used` in place of supplier 2's, `carried` over and sold after the contract, or `wasted`.
    `lingering` is the periods that the last two spend in stock after the end.
    """

    short: Floats
    stock: Floats
    backlog: Floats
    expired: Floats
    orders: Floats
    deliveries: Floats
    used: Floats
    carried: Floats
    wasted: Floats
    lingering: Floats


@dataclass(frozen=True)
class Prices:
    """As in Costs, but arrays that suit the amounts. `volume` is the expected demand per review."""

    volume: Floats
    price1: Floats
    price2: Floats
    order_cost1: Floats
    order_cost2: Floats
    holding: Floats
    backorder_cost: Floats
    lost_sale_cost: Floats

    def of(self, items: Ints) -> "Prices":
        return Prices(*[each[items] for each in vars(self).values()])

    def split(self, amounts: Amounts) -> tuple[Floats, ...]:
        """The parts of a CostSplit. A lost unit is charged the purchase that it spares, and its own cost on top.

        A unit that expires is bought again at supplier 2.
        """
        # What is carried over replaces purchases at the lower of the two prices, so buying ahead earns nothing.
        left = self.price1 * amounts.wasted + np.maximum(self.price1 - self.price2, 0) * amounts.carried
        return (
            self.price1 * amounts.used,
            self.price2 * (self.volume + amounts.expired - amounts.used),
            self.order_cost1 * amounts.deliveries + self.order_cost2 * amounts.orders,
            self.holding * amounts.stock,
            self.backorder_cost * amounts.backlog + self.lost_sale_cost * amounts.short,
            left + self.holding * amounts.lingering,
        )

    def extra(self, amounts: Amounts) -> Floats:
        """The cost beyond buying all demand at price2, which no policy changes."""
        return sum(self.split(amounts)[2:], (self.price1 - self.price2) * amounts.used + self.price2 * amounts.expired)

    def breakeven(self, amounts: Amounts, rival: Floats) -> Floats:
        """The flat price1 at which the extra cost is `rival`; -1 if the price has no say."""
        # The cost is straight in price1, with one kink at price2.
        above, bought = self.price1 - self.price2, amounts.used + amounts.wasted
        room = rival - self.extra(amounts) + np.maximum(above, 0) * amounts.carried + above * bought
        slope = bought + (room > 0) * amounts.carried
        return np.where(slope > 0, self.price2 + room / np.where(slope > 0, slope, 1), -1.0)


def served_by_part(events: Events, parts: Sequence[int]) -> Floats:
    """The mean demand served, by part and row. `parts` gives each period's part, or -1 to leave it out."""
    sums: dict[int, Floats] = {}
    for event in events:
        if type(event) is Counted and event.period >= 0 and (part := parts[event.period]) >= 0:
            if part in sums:
                sums[part] += event.served
            else:
                sums[part] = event.served
    return np.array([each.sum(axis=1) / each.shape[1] for each in sums.values()])


def totals_of(events: Events, shape: tuple[int, int], review: int, skipped: int, rounding: Floats | float) -> Totals:
    """Leaves out the first `skipped` reviews and the periods that they serve. An order of `rounding` is none."""
    short, stock, net, expired, orders = np.zeros((5, *shape))
    # While supplier 1's quantity is the same in every future, one column holds these.
    deliveries = delivered = np.zeros((shape[0], 1))
    for event in events:
        if isinstance(event, Counted):
            if event.period >= skipped * review:
                short += event.demand - event.served
                stock += event.shelf
                net += event.net
                if not isinstance(event.expired, float):
                    expired += event.expired
        elif event.review >= skipped:
            orders += event.second > rounding
            deliveries, delivered = deliveries + (event.first > 0), delivered + event.first
            last = event
    return Totals(
        short, stock, stock - net, expired, orders, deliveries + 0 * short, delivered + 0 * short, last.position
    )


def by_period(events: Events) -> tuple[Floats, Floats, Floats]:
    """Stock on the shelf, demand and the part of it that is short, by period from today, row and future."""
    counted = [event for event in events if isinstance(event, Counted)]
    short = np.array([each.demand - each.served for each in counted])
    return np.array([each.shelf for each in counted]), np.array([each.served for each in counted]) + short, short


def amounts_of(
    totals: Totals, reviews: int, surplus: Floats, anyway: Floats | float, later: Floats, lasting: Floats
) -> Amounts:
    """By row and future. `surplus` is the last position above single sourcing's level.

    Supplier 1 answers for all but the part that single sourcing would have had `anyway`. It runs down against `later`,
    the demand from the last review to each of a few times after the contract. Stock at each of these counts for
    `lasting` periods, and what is left at the last is written off.
    """
    unused = np.minimum(np.maximum(surplus - anyway, 0.0), totals.delivered)
    remaining = surplus - later
    np.minimum(remaining.clip(0, np.inf, out=remaining), unused, out=remaining)
    wasted = remaining[-1].copy()
    remaining *= lasting[:, None, None]
    ours = totals.delivered - unused, unused - wasted, wasted, remaining.sum(axis=0)
    return Amounts(*(amount / reviews for amount in (*totals[:6], *ours)))
