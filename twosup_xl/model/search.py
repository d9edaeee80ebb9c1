"""The best Q: survey the whole range in draft, then calculate the few candidates in full."""

import math
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from twosup_xl.model import survey
from twosup_xl.model.arrays import Floats
from twosup_xl.model.exact.measures import needs_sampling
from twosup_xl.model.item import Costs, Item, Terms
from twosup_xl.model.method import Level, Method, Rows, Service
from twosup_xl.model.quantities import Quantities

# With no more choices than this, each is calculated in full.
_FEW = 12
_DRAFT_DOUBT = 3e-3
# From this demand per review on, a unit of stock more or less is lost in the cost.
_UNITS_SHOW = 20_000


def allowed_quantities(item: Item, terms: Terms) -> Quantities:
    least, most = survey.LEAST_SHARE * item.volume, survey.MOST_SHARE * item.volume
    return Quantities.allowed(terms, item.whole, least, most) if most else Quantities(1, 0, 0)


class Question(NamedTuple):
    target: float | None
    item: Item
    costs: Costs
    terms: Terms
    method: str

    @property
    def service(self) -> Service:
        return Service.wanted(self.target, self.costs)

    @property
    def plain(self) -> bool:
        """Whether the terms leave the paper's model as it is. They may still limit Q."""
        return not (self.terms.supply_cv or self.terms.lead_sd or self.terms.min_order or self.terms.pack2)

    @property
    def smooth(self) -> bool:
        """Only the plain gamma model is smooth enough to interpolate."""
        return self.plain and not self.item.whole and self.item.mean > 0


def search(method: Method, questions: Sequence[Question]) -> list[tuple[Rows, int, float | None]]:
    """For each of the method's items: its candidates with Q = 0 first, which is best, and the break-even price.

    The method calculates all items together, twice. In between, each item reads its own survey.
    """
    services = [each.service for each in questions]
    searches = [_Search(method, i, each, services) for i, each in enumerate(questions)]
    if questions[0].smooth:
        profiles = survey.profiles(
            method, [each.item for each in questions], [each.costs for each in questions], services
        )
        Q = [each.candidates(profile) for each, profile in zip(searches, profiles, strict=True)]
        near = np.concatenate([np.interp(q, each.Q, each.S) for q, each in zip(Q, profiles, strict=True)])
    else:
        Q, near = [each.candidates(None) for each in searches], None
    counts = [len(each) for each in Q]
    rows = method.measure(np.arange(len(Q)).repeat(counts), np.concatenate(Q), Level(services, near))
    own = [rows.take(slice(start, end)) for start, end in pairwise(accumulate(counts, initial=0))]
    return [(found, *each.verdict(found)) for each, found in zip(searches, own, strict=True)]


class _Search:
    """One item's part."""

    def __init__(self, method: Method, index: int, question: Question, services: Sequence[Service]) -> None:
        self.method, self.index, self.services = method, index, services
        self.item, self.costs, self.terms, self._plain = question.item, question.costs, question.terms, question.plain
        self.allowed = allowed_quantities(self.item, self.terms)

    def candidates(self, profile: survey.CostProfile | None) -> Floats:
        """Rising from 0."""
        if self.allowed.count <= _FEW:
            return np.append(0, self.allowed.every())
        Q, running, single = self._interpolated(profile) if profile else self._sampled()
        cost = self._extra_cost(Q, running)
        dips = survey.lowest_dips(cost, 3).tolist()
        close = [dip for dip in dips if cost[dip] <= cost[dips[0]] + 2e-3 * running[dip]]
        close += range(dips[0] - self.method.close_neighbours, dips[0] + self.method.close_neighbours + 1)
        # Divided by a small Q, a draft's error can pass for a gain, so the break-even is also sought clear of it.
        doubts = [self._doubt] if self._plain else [self._doubt, _DRAFT_DOUBT]
        cheapest = [self._cost_per_unit(Q, running, single * (1 - doubt)).argmin() for doubt in doubts]
        found = Q.take([*close, *cheapest], mode="clip")
        if self.item.whole and self.item.volume < _UNITS_SHOW:
            # S rounds up by a different amount at each Q, so a neighbour may win.
            reach = self.method.whole_neighbours
            found = self.allowed.nearest(found[:, None] + self.allowed.step * np.arange(-reach, reach + 1)).ravel()
        return np.array(sorted({0.0, *found.tolist()}))

    def verdict(self, rows: Rows) -> tuple[int, float | None]:
        """Which of the candidates is best, and the break-even price."""
        Q = rows.Q[1:]
        if not len(Q):
            return 0, None
        running = rows.running_cost(self.costs, self.item.review)
        cost = self._extra_cost(Q, running[1:])
        single = running[0] * (1 - self._doubt)
        pays = cost.min() < single - 1e-12 * self.costs.price2 * self.item.volume
        breakeven = self.costs.price2 - float(self._cost_per_unit(Q, running[1:], single).min())
        return int(cost.argmin()) + 1 if pays else 0, breakeven if breakeven >= 0 else None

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
        return (running + (self.costs.order_cost1 - single)) / Q

    def _interpolated(self, profile: survey.CostProfile) -> tuple[Floats, Floats, float]:
        """Values of Q, their running costs in draft, and that of Q = 0."""
        Q, running = profile.running_costs(self.costs, self.allowed)
        best = float(Q[self._extra_cost(Q, running).argmin()])
        for low, high in profile.kinks:
            if low <= best <= high:
                # Across a kink, put calculated costs in place of interpolated ones.
                inside = (low <= Q) & (high >= Q)
                start = np.append(Q[inside][:: max(int(inside.sum()) // 20, 1)], best)
                near, costs = survey.sampled(self._draft_cost, start, self.allowed, [self._extra_cost], (1,))
                running = np.where(inside, np.interp(Q, near, costs), running)
        return Q, running, profile.single

    def _sampled(self) -> tuple[Floats, Floats, float]:
        """The same, where the cost is too rough to interpolate."""
        item, terms, allowed = self.item, self.terms, self.allowed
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
        rows = self.method.measure(np.full(len(Q), self.index), Q, Level(self.services), draft=True)
        return rows.running_cost(self.costs, self.item.review)
