"""min_order=best: for each Q, the minimum order at supplier 2 that costs least."""

import math

import numpy as np

from twosup_xl.model.arrays import Floats, Ints, runs
from twosup_xl.model.exact.measures import Exact
from twosup_xl.model.item import Costs, Item, Terms
from twosup_xl.model.ladder import Ladder
from twosup_xl.model.method import Level, Method, Rows

# Multiples of the economic order quantity that a draft tries; the cost is flat near the best.
_DRAFT_SIZES = np.array([0, 0.4, 0.75, 1.1])
_GRID = 24


class BestMinimum(Method):
    """For one item, whose S is sought."""

    # Each Q is a search of its own, and the choice of a minimum evens out the rounding of S.
    whole_neighbours = 2

    def __init__(self, item: Item, costs: Costs, terms: Terms) -> None:
        self.exact = Exact([item], terms)
        self.costs = costs
        self.item = item

    def measure(self, item: Ints, Q: Floats, level: Level, draft: bool = False) -> Rows:
        if not draft:
            return self._at(Q, self._best(Q, level), level, draft)
        sizes = np.outer(self._economic_order(Q), _DRAFT_SIZES)
        rows = self._at(Q.repeat(len(_DRAFT_SIZES)), sizes.ravel(), level, draft)
        cheapest = rows.running_cost(self.costs, self.item.review).reshape(sizes.shape).argmin(axis=1)
        return rows.take(cheapest + len(_DRAFT_SIZES) * np.arange(len(Q)))

    def _at(self, Q: Floats, sizes: Floats, level: Level, draft: bool) -> Rows:
        return self.exact.measure(np.zeros(len(Q), np.intp), Q, level, draft, sizes)

    def _economic_order(self, Q: Floats) -> Floats:
        """Of the demand that is left to supplier 2; at most 1,000 reviews of all demand."""
        costs, item = self.costs, self.item
        shortage_allowance = 1 + costs.holding / costs.backorder_cost if costs.backorder_cost else 1
        holding = max(costs.holding * item.review, 1e-300) / shortage_allowance
        return np.minimum(np.sqrt(2 * costs.order_cost2 * (item.volume - Q)) / math.sqrt(holding), 1000 * item.volume)

    def _best(self, Q: Floats, level: Level) -> Floats:
        whole, best = self.item.whole, np.zeros(len(Q))
        # A low target lets a larger minimum pay, since more of the cycle may be spent out of stock.
        top = 2 / max(level.services[0].target or 1, 0.1) * self._economic_order(Q) + self.exact.terms.pack2
        top += (2 + self.item.sd * math.sqrt(self.item.review)) * whole
        # Rounding S to whole units makes the cost jagged, which a draft would miss.
        jagged = whole & (top < 300)
        for rows, draft in ((jagged, False), (~jagged, True)):
            if rows.any():
                best[rows] = self._least_up_to(top[rows], Q[rows], level, draft)
        return best

    def _least_up_to(self, top: Floats, Q: Floats, level: Level, draft: bool) -> Floats:
        """The ladder's items are the values of Q."""
        whole = self.item.whole

        def cost(row: Ints, sizes: Floats, _: Floats | None) -> Floats:
            return self._at(Q[row], sizes, level, draft).running_cost(self.costs, self.item.review)[:, None]

        def burden(tried: Ladder) -> Floats:
            """Of minimums that cost the same but for rounding, the least wins."""
            return tried.figures[:, 0] * (1 + 1e-9 * _GRID * tried.x / (top[tried.item] + 1e-300))

        every = whole & (top <= 3 * _GRID)
        row, place = runs(np.where(every, np.ceil(top) + 1, _GRID).astype(np.intp))
        start = np.where(every, 1.0, top / (_GRID - 1))[row] * place.astype(float)
        ladder = Ladder(cost, lambda _, sizes: np.round(sizes) if whole else sizes, row, start)
        for _ in range(1 if draft else 3):
            ladder.split(ladder.best(burden), 6)
        return ladder.x[ladder.best(burden)]
