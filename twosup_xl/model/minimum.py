"""min_order=best: for each Q, the minimum order at supplier 2 that costs least."""

import math

import numpy as np

from twosup_xl.model.arrays import Floats
from twosup_xl.model.exact.measures import Exact
from twosup_xl.model.item import Costs, Item
from twosup_xl.model.method import Rows, Service

# Multiples of the economic order quantity that a draft tries; the cost is flat near the best.
_DRAFT_SIZES = np.array([0, 0.4, 0.75, 1.1])
_GRID = 24


class BestMinimum:
    def __init__(self, exact: Exact, item: Item, costs: Costs) -> None:
        self.exact = exact
        self.costs = costs
        self.item = item

    def measure(self, Q: Floats, level: Service | float, draft: bool = False) -> Rows:
        if not draft:
            return Rows.joined([self._best(q, level) for q in Q.tolist()])
        sizes = np.outer(self._economic_order(Q), _DRAFT_SIZES)
        rows = self.exact.measure(np.repeat(Q, len(_DRAFT_SIZES)), level, True, sizes.ravel())
        cheapest = rows.running_cost(self.costs, self.item.review).reshape(sizes.shape).argmin(axis=1)
        return rows.take(cheapest + len(_DRAFT_SIZES) * np.arange(len(Q)))

    def _economic_order(self, Q: Floats) -> Floats:
        """Of the demand that is left to supplier 2; at most 1,000 reviews of all demand."""
        costs, item = self.costs, self.item
        shortage_allowance = 1 + costs.holding / costs.backorder_cost if costs.backorder_cost else 1
        holding = max(costs.holding * item.review, 1e-300) / shortage_allowance
        return np.minimum(np.sqrt(2 * costs.order_cost2 * (item.volume - Q)) / math.sqrt(holding), 1000 * item.volume)

    def _best(self, Q: float, level: Service | float) -> Rows:
        whole = self.item.whole
        # A low target lets a larger minimum pay, since more of the cycle may be spent out of stock.
        stretch = 2 / max(level.target or 1, 0.1) if isinstance(level, Service) else 2
        top = stretch * float(self._economic_order(np.array(Q))) + self.exact.terms.pack2
        top += (2 + self.item.sd * math.sqrt(self.item.review)) * whole
        sizes = np.arange(math.ceil(top) + 1.0) if whole and top <= 3 * _GRID else np.linspace(0, top, _GRID)
        # Rounding S to whole units makes the cost jagged, which a draft would miss.
        jagged = whole and top < 300
        for _ in range(4 if jagged else 2):
            sizes = np.unique(np.round(sizes) if whole else sizes)
            rows = self.exact.measure(np.full(len(sizes), Q), level, not jagged, sizes)
            best = int(np.argmin(rows.running_cost(self.costs, self.item.review) * (1 + 1e-9 * np.arange(len(sizes)))))
            low, high = sizes[max(best - 1, 0)], sizes[min(best + 1, len(sizes) - 1)]
            chosen = sizes[best : best + 1]
            if high - low <= 2 * whole:
                break
            sizes = np.append(np.linspace(low, high, 13), chosen)
        return rows.take(np.array([best])) if jagged else self.exact.measure(np.array([Q]), level, False, chosen)
