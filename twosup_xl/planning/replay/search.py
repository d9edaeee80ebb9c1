"""The search over Q, and over the minimum order where that is free."""

from bisect import bisect_left
from collections.abc import Callable, Iterable

import numpy as np

from twosup_xl.model.arrays import Floats
from twosup_xl.model.item import Costs, Terms
from twosup_xl.model.quantities import Quantities
from twosup_xl.planning.replay.outcome import Outcome
from twosup_xl.planning.replay.policies import Policies
from twosup_xl.planning.replay.scenario import Scenario

# Cost is not convex in Q, so the first look covers the whole range. It is closest where the optimum is sharpest.
_SHARES = np.array([0.01, 0.2, 0.4, 0.6, 0.75, 0.87, 0.95, 1.02, 1.2])
_FINEST_SHARE = 0.004
_MOST_SHARE = 5
# Minimum orders to try first, as multiples of the economic order quantity.
_LOTS = np.array([0, 0.25, 0.5, 0.8, 1.2, 1.8])


class Search:
    """Remembers the best outcome found at each Q."""

    def __init__(self, scenario: Scenario, policies: Policies, costs: Costs, terms: Terms) -> None:
        self.scenario, self._policies, self.costs, self.terms = scenario, policies, costs, terms
        # A history may happen to be whole although the goods come in packs of 2.5.
        whole = scenario.whole and not (terms.pack1 % 1 or terms.pack2 % 1)
        starts = (start for start, _ in costs.price_breaks)
        most = max(_MOST_SHARE * scenario.volume, terms.q_min, *starts) + (terms.pack1 or whole)
        self.allowed = Quantities.allowed(terms, whole, _SHARES[0] * scenario.volume, most)
        self.found: dict[float, Outcome] = {}
        self._costs: dict[float, float] = {}
        self.single = self.at([0.0])[0]

    def at(self, quantities: Iterable[float]) -> list[Outcome]:
        wanted = [float(Q) for Q in quantities]
        if new := sorted(set(wanted) - set(self.found)):
            for Q, outcome in zip(new, self._with_min_order(np.array(new)), strict=True):
                self.found[Q], self._costs[Q] = outcome, outcome.split(self.costs).total
        return [self.found[Q] for Q in wanted]

    def best(self) -> tuple[Outcome | None, float | None]:
        """The cheapest allowed policy with a standing order, and the break-even price."""
        allowed, volume = self.allowed, self.scenario.volume
        if not allowed.count:
            return None, None
        corners = allowed.corners(self.costs)
        tried = {*allowed.nearest(volume * _SHARES).tolist(), corners[0], *corners[2:].tolist()}
        single_cost = self._costs[0]
        prices: dict[float, float] = {}

        def dearness(Q: float) -> float:
            return -prices[Q]

        new = tried
        while new:
            prices.update((o.Q, o.breakeven(single_cost, self.costs)) for o in self.at(new))
            tried = tried | new
            ladder = sorted(tried)
            new = self._around(ladder, self._costs.__getitem__, _FINEST_SHARE)
            new = (new | self._around(ladder, dearness, 10 * _FINEST_SHARE)) - tried
        price = max(prices.values())
        return self.found[min(ladder, key=self._costs.__getitem__)], price if price >= 0 else None

    def _around(self, ladder: list[float], measure: Callable[[float], float], finest: float) -> set[float]:
        """The allowed Q halfway from the best of the ladder to each neighbour that is not yet close."""
        Q = min(ladder, key=measure)
        i = bisect_left(ladder, Q)
        sides = [ladder[max(i - 1, 0)], ladder[i + 1] if i + 1 < len(ladder) else min(2 * Q, self.allowed.high)]
        halves = [(Q + side) / 2 for side in sides if abs(side - Q) > 2 * finest * self.scenario.volume]
        if i + 1 == len(ladder):
            halves.append(sides[1])
        return set(self.allowed.nearest(np.array(halves)).tolist())

    def _with_min_order(self, Q: Floats) -> list[Outcome]:
        costs, scenario = self.costs, self.scenario
        if self.terms.min_order != "best":
            return self._solve(Q, np.full(len(Q), self.terms.min_order))
        if not costs.order_cost2:
            return self._solve(Q, np.zeros(len(Q)))
        rate = np.maximum(scenario.volume - Q, 0.1 * scenario.volume)
        lot = np.sqrt(2 * costs.order_cost2 * rate / max(costs.holding * scenario.review, 1e-100))
        lot = np.minimum(lot, scenario.reviews * scenario.volume / 2)
        best = self._cheapest(Q, np.outer(lot, _LOTS), [])
        for step in (0.15, 0.07):
            near = np.array([[outcome.min_order] for outcome in best]) + np.outer(lot, [-step, step])
            best = self._cheapest(Q, np.maximum(near, 0), best)
        return best

    def _cheapest(self, Q: Floats, minimums: Floats, so_far: list[Outcome]) -> list[Outcome]:
        """For each Q, the cheapest of its row of minimum orders and of what was best so far."""
        width = minimums.shape[1]
        outcomes = self._solve(np.repeat(Q, width), (np.ceil(minimums) if self.scenario.whole else minimums).ravel())
        rows = (so_far[i : i + 1] + outcomes[i * width : (i + 1) * width] for i in range(len(Q)))
        return [min(row, key=lambda outcome: outcome.split(self.costs).total) for row in rows]

    def _solve(self, Q: Floats, min_order: Floats) -> list[Outcome]:
        return self._policies.under(list(zip(Q.tolist(), min_order.tolist(), strict=True)))
