"""The state: what is on hand, and what is due when. Arrays have a row for each policy and a column for each future."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np

from twosup_xl.model.arrays import Floats, Ints


class RandomArrivals:
    """One supplier's orders, where the period of arrival differs from future to future."""

    def __init__(self, shape: tuple[int, ...], longest: int) -> None:
        """No order is on its way for more than `longest` periods, so a ring of that many holds them all."""
        self._ring = np.zeros((longest + 1, *shape))
        self._cells = np.arange(self._ring[0].size).reshape(shape)

    def add(self, amount: Floats, periods: Ints) -> None:
        self._ring.reshape(-1)[self._cells + periods % len(self._ring) * self._cells.size] += amount

    def take(self, period: int) -> Floats:
        slot = self._ring[period % len(self._ring)]
        amount = slot.copy()
        slot[:] = 0
        return amount


class Ageing:
    """Stock is sold oldest first, so what is on hand is at most what has come in and is not yet out of date."""

    def __init__(self, life: int | None, on_hand: Floats, lots: Mapping[int, Floats], since: int = 0) -> None:
        """`lots` are by the period at whose start they are gone. The rest of `on_hand` is new in period `since`."""
        self.life, self.expiring = life, dict(lots)
        dated = sum(lots.values(), np.zeros(on_hand.shape))
        self.in_date = dated
        self.add(np.maximum(on_hand - dated, 0), since)

    def add(self, amount: Floats, period: int) -> None:
        self.in_date += amount
        if self.life:
            earlier = self.expiring.get(period + self.life)
            self.expiring[period + self.life] = amount if earlier is None else earlier + amount


class Stock:
    def __init__(
        self, on_hand: Floats, due: Iterable[Floats] = (), lost: bool = False, ageing: Ageing | None = None
    ) -> None:
        """`due[0]` arrives one period from now. Where demand is `lost`, a backlog never builds."""
        self.net = np.array(on_hand, float)
        self.position = self.net.copy()
        self.lost, self.ageing = lost, ageing
        # By period, as it was ordered; and by supplier, what may come at another time than that.
        self.due: dict[int, list[tuple[Floats, int | None]]] = defaultdict(list)
        self._late: dict[int, RandomArrivals] = {}
        # What supplier 1 should have delivered by now, and has not.
        self.overdue: Floats | float = 0.0
        for period, amount in enumerate(due, 1):
            self.book(amount, period)

    def book(self, amount: Floats, period: int) -> None:
        """An order that arrives at the start of `period`."""
        self.position += amount
        self.due[period].append((amount, None))

    def book_late(self, supplier: int, amount: Floats, period: int, delays: Ints, longest: int) -> None:
        """An order that is due at the start of `period`, and is in each future so many periods late."""
        self.position += amount
        self.due[max(period, 0)].append((amount, supplier))
        if supplier not in self._late:
            self._late[supplier] = RandomArrivals(self.net.shape, longest)
        self._late[supplier].add(amount, np.maximum(period + delays, 0))

    def receive(self, period: int) -> None:
        arrived = []
        for amount, late in self.due.pop(period, ()):
            if late is None:
                arrived.append(amount)
            elif late == 1:
                self.overdue = self.overdue + amount
        for supplier, orders in self._late.items():
            arrived.append(amount := orders.take(period))
            if supplier == 1:
                self.overdue = self.overdue - amount
        if self.ageing and arrived:
            arrived = [sum(arrived[1:], arrived[0])]
            self.ageing.add(arrived[0], period)
        for amount in arrived:
            self.net += amount

    def shelf(self) -> Floats:
        return np.maximum(self.net, 0.0)

    def sell(self, demand: Floats, shelf: Floats) -> Floats:
        """Take this demand, and give the part that the shelf serves."""
        served = np.minimum(shelf, demand)
        gone = served if self.lost else demand
        self.net -= gone
        self.position -= gone
        return served

    def expire(self, period: int) -> Floats | float:
        """Throw away what is out of date at the start of `period`, and give that amount."""
        if self.ageing is None or period not in self.ageing.expiring:
            return 0.0
        self.ageing.in_date -= self.ageing.expiring.pop(period)
        gone = np.maximum(self.net - self.ageing.in_date, 0.0)
        self.net -= gone
        self.position -= gone
        return gone
