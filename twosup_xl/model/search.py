"""The best Q: survey the whole range in draft, then calculate the few candidates in full."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from twosup_xl.model import survey
from twosup_xl.model.arrays import Floats
from twosup_xl.model.exact.measures import needs_sampling, shape_of
from twosup_xl.model.item import Costs, Item, Terms
from twosup_xl.model.method import Method, Rows, Service
from twosup_xl.model.minimum import BestMinimum
from twosup_xl.model.paper import Paper
from twosup_xl.model.quantities import Quantities

# With no more choices than this, each is calculated in full.
_FEW = 12
_DRAFT_DOUBT = 3e-3
# From this demand per review on, a unit of stock more or less is lost in the cost.
_UNITS_SHOW = 20_000


def allowed_quantities(item: Item, terms: Terms) -> Quantities:
    least, most = survey.LEAST_SHARE * item.volume, survey.MOST_SHARE * item.volume
    return Quantities.allowed(terms, item.whole, least, most) if most else Quantities(1, 0, 0)


@dataclass(frozen=True)
class Search:
    method: Method
    item: Item
    costs: Costs
    terms: Terms
    service: Service

    @cached_property
    def allowed(self) -> Quantities:
        return allowed_quantities(self.item, self.terms)

    @cached_property
    def _profile(self) -> survey.CostProfile | None:
        """Only the plain gamma model is smooth enough to interpolate."""
        if self.item.whole or not self._plain:
            return None
        return survey.profile(isinstance(self.method, Paper), shape_of(self.item), self.service)

    def run(self) -> tuple[Rows, int, float | None]:
        """The candidates with Q = 0 first, which of them is best, and the break-even price."""
        service = self.service
        if self.allowed.count <= _FEW:
            Q = self.allowed.every()
        else:
            Q = self._candidates()
            if self._profile:
                service = replace(service, near=(self._profile.shares, self._profile.S))
        rows = self.method.measure(np.append(0, Q), service)
        if not len(Q):
            return rows, 0, None
        running = rows.running_cost(self.costs, self.item.review)
        cost = self._extra_cost(Q, running[1:])
        single = running[0] * (1 - self._doubt)
        pays = cost.min() < single - 1e-12 * self.costs.price2 * self.item.volume
        breakeven = self.costs.price2 - float(self._cost_per_unit(Q, running[1:], single).min())
        return rows, int(cost.argmin()) + 1 if pays else 0, breakeven if breakeven >= 0 else None

    @property
    def _plain(self) -> bool:
        return not (self.terms.supply_cv or self.terms.lead_sd or self.terms.min_order or self.terms.pack2)

    @property
    def _doubt(self) -> float:
        """The relative error of a running cost. A saving within it is no reason to sign."""
        if needs_sampling(self.terms, Q=1):
            return 1e-3
        return 1e-6 if self._plain or self.item.whole else 1e-4

    def _extra_cost(self, Q: Floats, running: Floats) -> Floats:
        """Cost per review beyond buying everything at price2."""
        costs = self.costs
        price = np.array([costs.price_at(q) for q in Q.tolist()]) if costs.price_breaks else costs.price1
        return running + costs.order_cost1 + (price - costs.price2) * Q

    def _cost_per_unit(self, Q: Floats, running: Floats, single: float) -> Floats:
        """The discount on price2 that Q needs to break even."""
        return (running + self.costs.order_cost1 - single) / Q

    def _candidates(self) -> Floats:
        Q, running, single = self._survey()
        cost = self._extra_cost(Q, running)
        dips = survey.lowest_dips(cost, 3)
        close = dips[cost[dips] <= cost[dips[0]] + 2e-3 * running[dips]]
        if isinstance(self.method, Paper):
            # The optimum often sits on a kink of the fits, which the survey rounds off.
            close = np.append(close, dips[0] + np.arange(-8, 9))
        # Divided by a small Q, a draft's error can pass for a gain, so the break-even is also sought clear of it.
        doubts = [self._doubt] if self._plain else [self._doubt, _DRAFT_DOUBT]
        cheapest = [self._cost_per_unit(Q, running, single * (1 - doubt)).argmin() for doubt in doubts]
        found = Q.take([*close, *cheapest], mode="clip")
        if self.item.whole and self.item.volume < _UNITS_SHOW:
            # S rounds up by a different amount at each Q, so a neighbour may win.
            reach = 2 if isinstance(self.method, BestMinimum) else 6
            found = self.allowed.nearest(found[:, None] + self.allowed.step * np.arange(-reach, reach + 1))
        return np.unique(found)

    def _survey(self) -> tuple[Floats, Floats, float]:
        """Values of Q, their running costs in draft, and that of Q = 0."""
        item, terms, allowed = self.item, self.terms, self.allowed
        if self._profile:
            Q, running, single = self._profile.running_costs(item, self.costs, allowed)
            best = Q[self._extra_cost(Q, running).argmin()]
            for low, high in self._profile.kinks * item.volume:
                if low <= best <= high:
                    # Across a kink, put calculated costs in place of interpolated ones.
                    inside = (low <= Q) & (high >= Q)
                    start = np.append(Q[inside][:: max(int(inside.sum()) // 20, 1)], best)
                    near, costs = survey.sampled(self._draft_cost, start, allowed, [self._extra_cost], (1,))
                    running = np.where(inside, np.interp(Q, near, costs), running)
            return Q, running, single
        cv = math.hypot(item.sd / item.mean / math.sqrt(item.review), terms.supply_cv)
        low, high = (min(q / item.volume, survey.MOST_SHARE) for q in (allowed.low, allowed.high))
        starts = [allowed.corners(self.costs), item.volume * survey.spread_shares(cv, max(low, 1e-300), high, 20)]
        if terms.min_order or terms.pack2 or item.whole:
            # With these the cost can ripple at any share.
            starts.append(np.linspace(allowed.low, allowed.high, 24))
        single = float(self._draft_cost(np.zeros(1))[0])
        objectives = [self._extra_cost, lambda Q, running: self._cost_per_unit(Q, running, single * (1 - _DRAFT_DOUBT))]
        return *survey.sampled(self._draft_cost, np.concatenate(starts), allowed, objectives, (3, 2, 1)), single

    def _draft_cost(self, Q: Floats) -> Floats:
        return self.method.measure(Q, self.service, draft=True).running_cost(self.costs, self.item.review)
