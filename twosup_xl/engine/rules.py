"""Ordering rules. Each looks at the stock and a level, and gives the orders. A new kind of contract is a new rule."""

import operator
from collections import deque
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from functools import cached_property, reduce

import numpy as np

from twosup_xl.engine.stock import Stock
from twosup_xl.model.arrays import Floats
from twosup_xl.model.ordering import top_up

# Takes the number of a review, and the stock just before it.
Level = Callable[[int, Stock], Floats]
# What the order has to make up for beyond the gap to the level. Takes the same, and that level.
Allowance = Callable[[int, Stock, Floats], Floats | float]


@dataclass
class BaseSurge:
    """Janssen and de Kok (1996): book what was signed at supplier 1, then top up to the level at supplier 2.

    `deliveries` is by review and row; the other arrays are columns. A gap under `rounding` is no reason to order.
    """

    deliveries: Floats
    level: Level
    rounding: Floats | float = 0.0
    min_order: Floats | None = None
    pack2: Floats | None = None
    # The first order reaches the level exactly, even if it has to be negative. So the level can be judged apart from
    # a surplus that is there already.
    from_level: bool = False
    allowances: Sequence[Allowance] = ()
    # The reviews whose order supplier 2 would not deliver.
    closed: Collection[int] = ()
    whole: bool = False

    def first(self, review: int, stock: Stock, level: Floats) -> Floats:
        """What is booked at supplier 1."""
        return self.deliveries[review, :, None]

    def gap(self, review: int, stock: Stock, level: Floats) -> Floats:
        """What is missing once supplier 1's delivery is booked. Negative for a surplus."""
        gap = level - stock.position
        if self.allowances:
            extra = reduce(operator.add, (allowance(review, stock, level) for allowance in self.allowances))
            gap += np.rint(extra) if self.whole else extra
        return gap

    def second(self, review: int, stock: Stock, level: Floats, gap: Floats) -> Floats:
        """The order at supplier 2."""
        if self.from_level and not review:
            return gap
        if review in self.closed:
            return np.zeros(gap.shape)
        if self.min_order is None and self.pack2 is None:
            return np.maximum(gap, 0.0)
        return top_up(gap, self._least, 0.0 if self.pack2 is None else self.pack2)

    @cached_property
    def _least(self) -> Floats | float:
        return self.rounding if self.min_order is None else np.maximum(self.min_order, self.rounding)


@dataclass(kw_only=True)
class CappedDualIndex(BaseSurge):
    """Sun and Van Mieghem (2019): supplier 1 too tops up, to a higher level, but within a band and with notice.

    Its order is fixed `notice` reviews before it is booked. The first `notice` are fixed already, as `deliveries`.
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
            return self._within_band(review, self.gap(review, stock, level) + self.reach(review))
        if not review:
            self.fixed = deque(self.deliveries[: self.notice, :, None])
        return self.fixed.popleft()

    def second(self, review: int, stock: Stock, level: Floats, gap: Floats) -> Floats:
        order = super().second(review, stock, level, gap)
        if self.notice and review + self.notice < len(self.low):
            far_gap = gap - order + self.reach(review) - sum(self.fixed)
            self.fixed.append(self._within_band(review + self.notice, far_gap))
        return order

    def _within_band(self, review: int, gap: Floats) -> Floats:
        if self.pack1 is not None:
            gap = self.pack1 * np.rint(gap / self.pack1)
        return np.minimum(np.maximum(gap, self.low[review, :, None]), self.high[review, :, None])
