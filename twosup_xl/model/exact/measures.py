"""Fill rate, stock and S from the stationary law of the position."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache, partial, reduce

import numpy as np

from twosup_xl.model.arrays import Floats
from twosup_xl.model.demand import demand_of
from twosup_xl.model.exact.exposure import Exposure
from twosup_xl.model.exact.loss_sums import Curve
from twosup_xl.model.exact.position import DRAFT, FINE, Position, Setting
from twosup_xl.model.exact.supply_paths import sampled_positions
from twosup_xl.model.exact.with_terms import position_under_terms
from twosup_xl.model.item import Item, Terms
from twosup_xl.model.leadtime import LeadTime
from twosup_xl.model.method import Rows, Service
from twosup_xl.model.roots import Falling, least_level, least_whole_level

Curves = Mapping[int, Curve]


def needs_sampling(terms: Terms, Q: float) -> bool:
    return bool(terms.supply_cv and terms.lead_sd and Q)


@lru_cache(maxsize=4)
def shape_of(item: Item) -> Item:
    """Gamma demand with a mean of 1. Everything scales with the mean, so items of one shape share their work."""
    return item if item.whole else Item(1.0, float(f"{item.sd / item.mean:.12g}"), item.review, item.lead)


@lru_cache(maxsize=32)
def _exposure(item: Item, lead_sd: float) -> Exposure:
    return Exposure(demand_of(item), LeadTime(item.lead, lead_sd, item.review))


class Exact:
    """`item` and `pack2` are in multiples of `unit`; `measure` takes and gives plain units."""

    def __init__(self, item: Item, terms: Terms) -> None:
        self.item = shape_of(item)
        self.unit = item.mean / self.item.mean
        self.min_order, self.pack2 = float(terms.min_order), terms.pack2 / self.unit
        self.terms = terms
        self.exposure = _exposure(self.item, terms.lead_sd)
        self.demand = self.exposure.demand
        self.deliveries = range(min(self.exposure.backlog), max(self.exposure.backlog) + 1)

    def measure(self, Q: Floats, level: Service | float, draft: bool = False, min_order: Floats | None = None) -> Rows:
        unit = self.unit
        if min_order is None:
            min_order = np.full(len(Q), self.min_order)
        wanted = level if isinstance(level, Service) else level / unit
        # Rows share a lattice, as long as the longest needs; this bounds the memory.
        size = 1 if needs_sampling(self.terms, Q.max()) else 64 if draft else 8
        parts = [slice(start, start + size) for start in range(0, len(Q), size)]
        rows = Rows.joined([self._measure(Q[part] / unit, min_order[part] / unit, wanted, draft) for part in parts])
        return Rows(Q, rows.S * unit, rows.fill_rate, rows.stock * unit, rows.pi, rows.backlog * unit, min_order)

    def _measure(self, Q: Floats, min_order: Floats, level: Service | float, draft: bool) -> Rows:
        grain = DRAFT if draft else FINE
        top = self.demand.span(self.exposure.oldest, min(grain.tail, 1e-7))[1]
        reach = top - self.deliveries[0] * self.item.volume
        sampled = needs_sampling(self.terms, Q.max())
        setting = Setting(
            self.demand, self.item.review, self.terms.supply_cv, self.pack2, math.inf if sampled else reach, grain
        )
        position = position_under_terms(setting, Q, min_order)
        if sampled:
            positions = sampled_positions(self.item, setting, position, Q, min_order, self.deliveries)
        else:
            positions = {
                since: replace(position, offsets=position.offsets + since * Q[:, None]) if since else position
                for since in self.deliveries
            }
        shortage, backlog = (
            partial(_expect, curves, positions) for curves in (self.exposure.shortage, self.exposure.backlog)
        )
        if isinstance(level, Service):
            lowest = min(float(each.offsets.min()) for each in positions.values())
            S = self._level(level, shortage, backlog, Q, position.mean, top - lowest + self.item.volume, draft)
        else:
            S = np.full(len(Q), level)
        short = np.maximum(backlog(S)[0], 0)
        net = S + position.mean + self.exposure.deliveries * Q - self.exposure.age * self.item.mean
        fill_rate = 1 - np.minimum(np.maximum(shortage(S)[0], 0), 1)
        return Rows(Q, S, fill_rate, np.maximum(net + short, 0), position.pi, short, min_order)

    def _level(
        self, service: Service, shortage: Falling, backlog: Falling, Q: Floats, lift: Floats, high: float, draft: bool
    ) -> Floats:
        periods, volume = self.item.lead + self.item.review, self.item.volume
        sd = math.sqrt(periods) * self.item.sd
        goals: list[tuple[Falling, float]] = [(shortage, 1 - service.target)] if service.target else []
        if service.backlog_chance:
            unit = max(sd / 1000, 1e-7 * self.item.mean)
            goals.append((self._backlog_chance(backlog, unit), service.backlog_chance))
        S = np.zeros(len(lift))
        for measure, goal in goals:
            if service.near:
                start = volume * np.interp(Q / volume, *service.near)
            else:
                # A normal tail, less what the overshoot covers: near enough for Newton's method.
                start = periods * self.item.mean - goal * volume + 1.5 * sd - np.minimum(lift, 2 * sd)
            found = least_level(measure, goal, start, np.full(len(lift), high), 1e-2 if draft else 1e-4)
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
    parts: list[Floats] = []
    for since, curve in curves.items():
        position = positions[since]
        parts.append(np.vecdot(position.weights, curve(position.offsets + S[:, None])))
    value, fall = reduce(np.add, parts)
    return value, fall
