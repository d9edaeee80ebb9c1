"""Ordering rules. Each looks at the stock and a level, and gives the orders. A new kind of contract is a new rule."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from twosup_xl.engine.stock import Stock
from twosup_xl.model.arrays import Floats
from twosup_xl.model.ordering import top_up

# Takes the number of a review, and the stock just before it.
Level = Callable[[int, Stock], Floats]


@dataclass
class Standing:
    """Janssen and de Kok (1996): book what was signed at supplier 1, then top up to the level at supplier 2.

    `deliveries` is by review and row; the other arrays are columns. A gap under `rounding` is no reason to order.
    """

    deliveries: Floats
    level: Level
    rounding: Floats | float = 0.0
    min_order: Floats | None = None
    pack2: Floats | None = None
    # Opens exactly at the level, even if that takes a negative order: the one case in which today's level matters.
    from_level: bool = False

    def first(self, review: int, stock: Stock, level: Floats) -> Floats:
        """What is booked at supplier 1."""
        return self.deliveries[review, :, None]

    def second(self, review: int, stock: Stock, level: Floats) -> Floats:
        """The order at supplier 2, once supplier 1's delivery is booked."""
        gap = level - stock.position
        if self.from_level and not review:
            return gap
        if self.min_order is None and self.pack2 is None:
            return np.maximum(gap, 0.0, out=gap)
        return top_up(gap, self._least, 0.0 if self.pack2 is None else self.pack2)

    @cached_property
    def _least(self) -> Floats | float:
        return self.rounding if self.min_order is None else np.maximum(self.min_order, self.rounding)


@dataclass(kw_only=True)
class CappedDualIndex(Standing):
    """Sun and Van Mieghem (2019): supplier 1 too tops up, to a higher level, but within a band and with notice.

    Its order is fixed `notice` reviews before it is booked. The first `notice` are fixed at signing, as `deliveries`.
    `low` and `high` are by review and row, and `reach` gives how far its level lies above supplier 2's.
    """

    low: Floats
    high: Floats
    notice: int
    reach: Callable[[int], Floats]
    pack1: Floats | None = None
    fixed: deque[Floats] = field(default_factory=deque)

    def first(self, review: int, stock: Stock, level: Floats) -> Floats:
        if not self.notice:
            return self._within_band(review, level + self.reach(review) - stock.position)
        if not review:
            self.fixed = deque(self.deliveries[: self.notice, :, None])
        return self.fixed.popleft()

    def second(self, review: int, stock: Stock, level: Floats) -> Floats:
        order = super().second(review, stock, level)
        if self.notice and review + self.notice < len(self.low):
            gap = level + self.reach(review) - stock.position - order - sum(self.fixed)
            self.fixed.append(self._within_band(review + self.notice, gap))
        return order

    def _within_band(self, review: int, gap: Floats) -> Floats:
        if self.pack1 is not None:
            gap = self.pack1 * np.rint(gap / self.pack1)
        return np.minimum(np.maximum(gap, self.low[review, :, None]), self.high[review, :, None])
