"""method=exact: fill rate, stock and S from the stationary law of the position."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from twosup_xl.model.arrays import Floats
from twosup_xl.model.demand import demand_of
from twosup_xl.model.exposure import Curve, Exposure
from twosup_xl.model.item import Item, Terms
from twosup_xl.model.leadtime import LeadTime
from twosup_xl.model.method import Rows, Service
from twosup_xl.model.position import DRAFT, FINE, Position, Positions
from twosup_xl.model.roots import Falling, least_level, least_whole_level
from twosup_xl.model.supply_paths import sampled_positions

Curves = Mapping[int, Curve]


def needs_sampling(terms: Terms, Q: float) -> bool:
    return bool(terms.supply_cv and terms.lead_sd and Q)


class Exact:
    def __init__(self, item: Item, terms: Terms) -> None:
        self.item = item
        self.terms = terms
        self.demand = demand_of(item)
        self.exposure = Exposure(self.demand, LeadTime(item.lead, terms.lead_sd, item.review))
        self.deliveries = range(min(self.exposure.backlog), max(self.exposure.backlog) + 1)
        self._curves: dict[bool, tuple[Curves, Curves]] = {}

    def measure(self, Q: Floats, level: Service | float, draft: bool = False, min_order: Floats | None = None) -> Rows:
        if min_order is None:
            min_order = np.full(len(Q), float(self.terms.min_order))
        # A result must not depend on the rows beside it; whole-number rows are exact on any shared lattice.
        size = 64 if draft else 16 if self.item.whole else 1
        parts = [slice(start, start + size) for start in range(0, len(Q), size)]
        return Rows.joined([self._measure(Q[part], min_order[part], level, draft) for part in parts])

    def _measure(self, Q: Floats, min_order: Floats, level: Service | float, draft: bool) -> Rows:
        grain = DRAFT if draft else FINE
        top = self.demand.span(self.exposure.oldest, grain.tail / 100 if draft else grain.tail)[1]
        reach = top - self.deliveries[0] * self.item.volume
        sampled = needs_sampling(self.terms, Q.max())
        finder = Positions(self.demand, self.item.review, self.terms, math.inf if sampled else reach, grain)
        position = finder.at(Q, min_order)
        if sampled:
            positions = sampled_positions(self.item, self.terms, position, Q, min_order, self.deliveries, grain.samples)
        else:
            positions = {
                since: replace(position, offsets=position.offsets + since * Q[:, None]) if since else position
                for since in self.deliveries
            }
        shortage, backlog = (partial(_expect, curves, positions) for curves in self._curves_for(draft))
        if isinstance(level, Service):
            lowest = min(float(each.offsets.min()) for each in positions.values())
            S = self._level(level, shortage, backlog, position.mean, top - lowest + self.item.volume, draft)
        else:
            S = np.full(len(Q), level)
        short = np.maximum(backlog(S)[0], 0)
        net = S + position.mean + self.exposure.deliveries * Q - self.exposure.age * self.item.mean
        return Rows(Q, S, np.clip(1 - shortage(S)[0], 0, 1), np.maximum(net + short, 0), position.pi, short, min_order)

    def _curves_for(self, draft: bool) -> tuple[Curves, Curves]:
        if draft not in self._curves:
            tail = DRAFT.tail / 100 if draft else FINE.tail / 1000
            shortage, backlog = (
                {since: curve.tabulated(tail, exact=not draft) for since, curve in sums.items()}
                for sums in (self.exposure.shortage, self.exposure.backlog)
            )
            self._curves[draft] = shortage, backlog
        return self._curves[draft]

    def _level(
        self, service: Service, shortage: Falling, backlog: Falling, lift: Floats, high: float, draft: bool
    ) -> Floats:
        periods = self.item.lead + self.item.review
        sd = math.sqrt(periods) * self.item.sd
        goals: list[tuple[Falling, float]] = [(shortage, 1 - service.target)] if service.target else []
        if service.backlog_chance:
            unit = max(sd / (8 if draft else 1000), 1e-7 * self.item.mean)
            goals.append((self._backlog_chance(backlog, unit), service.backlog_chance))
        S = np.zeros(len(lift))
        for measure, goal in goals:
            # A normal tail, less what the overshoot covers: near enough for Newton's method.
            start = periods * self.item.mean - goal * self.item.volume + 1.5 * sd - np.minimum(lift, 2 * sd)
            found = least_level(measure, goal, start, np.full(len(lift), high), 3e-3 if draft else 1e-5)
            S = np.maximum(S, least_whole_level(measure, goal, found) if self.item.whole and not draft else found)
        return S

    def _backlog_chance(self, backlog: Falling, unit: float) -> Falling:
        """The backlog that one more unit of S takes away. A difference, so that its own slope is known."""
        before, after = (0.0, 1.0) if self.item.whole else (-unit / 2, unit / 2)

        def chance(S: Floats) -> tuple[Floats, Floats]:
            (first, first_fall), (second, second_fall) = backlog(S + before), backlog(S + after)
            return (first - second) / (after - before), (first_fall - second_fall) / (after - before)

        return chance


def _expect(curves: Curves, positions: Mapping[int, Position], S: Floats) -> tuple[Floats, Floats]:
    """The mean of the curves at S plus the position, and how fast it falls with S."""
    value = fall = 0 * S
    for since, curve in curves.items():
        position = positions[since]
        values, falls = curve(position.offsets + S[:, None])
        value, fall = value + np.vecdot(position.weights, values), fall + np.vecdot(position.weights, falls)
    return value, fall
