"""A contract's calendar: what supplier 1 delivers when, and when the buyer reviews. It alone counts what has passed."""

import math
from typing import NamedTuple

from twosup_xl.model.item import Item, Periods, Terms


def within(period: int, spans: Periods) -> bool:
    return any(first <= period <= last for first, last in spans)


class Agreement(NamedTuple):
    """Times are periods from today. A review falls a lead time before each delivery, so both orders come together.

    `dates` counts the delivery dates from `start`, closed ones too, and None for no end. Q is None until it is
    signed. A contract that is `running` had deliveries before `start` too.
    """

    start: int
    review: int
    transit: int
    dates: int | None
    Q: float | None = None
    schedule: tuple[float, ...] = ()
    closed1: Periods = ()
    closed2: Periods = ()
    running: bool = False

    @classmethod
    def of(
        cls, item: Item, terms: Terms, horizon: int | None, Q: float | None, schedule: tuple[float, ...] = ()
    ) -> "Agreement":
        """With no `start`, a new contract starts as early as it can, and one that is signed is running already."""
        transit, running = math.ceil(item.lead), terms.start is None and (Q is not None or bool(schedule))
        start = transit if running else earliest_start(item, terms) if terms.start is None else terms.start
        count = None if horizon is None else math.ceil(horizon / item.review)
        return cls(start, item.review, transit, count, Q, schedule, terms.closed1, terms.closed2, running)

    @property
    def wait(self) -> int:
        """The periods until the next review; 0 if one is due today."""
        return (self.start - self.transit) % self.review

    @property
    def booked(self) -> int:
        """The deliveries that earlier reviews have booked. Negative while supplier 2 still serves alone."""
        return -((self.start - self.transit) // self.review)

    @property
    def run_up(self) -> int:
        """The reviews before the one that books the first delivery."""
        return max(-self.booked, 0)

    @property
    def left(self) -> float:
        """The reviews that are still to book a delivery."""
        return math.inf if self.dates is None else max(self.dates - max(self.booked, 0), 0)

    @property
    def in_force(self) -> bool:
        """Whether the next review is one of the contract's own."""
        return not self.run_up and self.left > 0

    @property
    def end(self) -> int | None:
        return None if self.dates is None else self.start + (self.dates - 1) * self.review

    @property
    def open_share(self) -> float:
        """Of the deliveries left to book, the share that does not fall in a closed period."""
        if not self.closed1 or self.end is None or not self.left:
            return 1.0
        periods = range(self.end - (int(self.left) - 1) * self.review, self.end + 1, self.review)
        return sum(map(self.delivers, periods)) / len(periods)

    def delivers(self, period: int) -> bool:
        """Whether supplier 1 has a delivery date in this period."""
        number, off = divmod(period - self.start, self.review)
        inside = (number >= 0 or self.running) and (self.dates is None or number < self.dates)
        return inside and not off and not within(period, self.closed1)

    def delivery(self, period: int) -> float:
        """What is signed for this period."""
        if not self.delivers(period):
            return 0.0
        return self.schedule[max(period - self.start, 0) // self.review] if self.schedule else self.Q or 0.0

    def deliveries(self, first: int, last: int) -> list[tuple[int, float]]:
        """Each period from `first` to `last` with a delivery, and its quantity."""
        dates = range(first + (self.start - first) % self.review, last + 1, self.review) if self.Q else ()
        return [(period, quantity) for period in dates if (quantity := self.delivery(period))]

    def after(self, periods: int) -> "Agreement":
        """As it stands so many periods from today."""
        if not (self.closed1 or self.closed2):
            return Agreement(self.start - periods, *self[1:])
        closed1, closed2 = (
            tuple((first - periods, last - periods) for first, last in spans) for spans in (self.closed1, self.closed2)
        )
        return self._replace(start=self.start - periods, closed1=closed1, closed2=closed2)


def earliest_start(item: Item, terms: Terms) -> int:
    """The period of the first delivery that supplier 1 can make together with one of supplier 2's."""
    return math.ceil(item.lead) + periods_later(item.lead, terms.lead1)


def periods_later(lead: float, lead1: float | None) -> int:
    return math.ceil(max((lead1 or 0) - lead, 0) - 1e-9)


def notice_of(item: Item, terms: Terms) -> int:
    """The reviews between fixing an order at supplier 1 and booking it."""
    return math.ceil(periods_later(item.lead, terms.lead1) / item.review)
