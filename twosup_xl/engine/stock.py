"""The state: what is on hand, and what is due when. Arrays have a row for each policy and a column for each future."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from twosup_xl.model.arrays import Floats


class Stock:
    def __init__(self, on_hand: Floats, due: Iterable[Floats] = (), lost: bool = False) -> None:
        """`due[0]` arrives one period from now. Where demand is `lost`, a backlog never builds."""
        self.net = np.array(on_hand, float)
        self.position = self.net.copy()
        self.lost = lost
        self._due: dict[int, list[Floats]] = defaultdict(list)
        for period, amount in enumerate(due, 1):
            self.book(amount, period)

    def book(self, amount: Floats, period: int, delays: Sequence[tuple[int, Floats]] = ()) -> None:
        """An order that arrives at the start of `period`; or in the futures marked with 1, so many periods later."""
        self.position += amount
        if not delays:
            self._due[period].append(amount)
        for delay, futures in delays:
            self._due[period + delay].append(amount * futures)

    def receive(self, period: int) -> None:
        for amount in self._due.pop(period, ()):
            self.net += amount

    def due(self, now: int) -> Floats:
        """What arrives 1, 2, ... periods after `now`, by period and row, as a mean over the futures."""
        due = np.zeros((max([now, *self._due]) - now, len(self.net)))
        for period, parcels in self._due.items():
            for amount in parcels:
                due[period - now - 1] += amount.mean(axis=1)
        return due

    def shelf(self) -> Floats:
        return np.maximum(self.net, 0.0)

    def sell(self, demand: Floats, shelf: Floats) -> Floats:
        """Take this demand, and give the part that the shelf serves."""
        served = np.minimum(shelf, demand)
        gone = served if self.lost else demand
        self.net -= gone
        self.position -= gone
        return served
