"""Fill rate, stock and S from the stationary law of the position."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from twosup_xl.model.arrays import Flags, Floats, Ints
from twosup_xl.model.demand import Gamma, demand_of
from twosup_xl.model.exact.exposure import Exposure, ages_of
from twosup_xl.model.exact.loss_sums import Curve
from twosup_xl.model.exact.position import DRAFT, FINE, Grain, Position, Setting
from twosup_xl.model.exact.supply_paths import sampled_positions
from twosup_xl.model.exact.with_terms import position_under_terms
from twosup_xl.model.item import Item, Terms
from twosup_xl.model.method import Level, Method, Rows
from twosup_xl.model.roots import Falling, least_level


def needs_sampling(terms: Terms, Q: float) -> bool:
    return bool(terms.supply_cv and terms.lead_sd and Q)


@lru_cache(maxsize=16)
def _exposure(items: tuple[Item, ...], lead_sd: float) -> Exposure:
    """Gamma demand gets a mean of 1, since everything scales with the mean."""
    demands = [demand_of(item) if item.whole else Gamma(1.0, float(f"{item.sd / item.mean:.12g}")) for item in items]
    return Exposure(demands, [ages_of(item.lead, lead_sd, item.review) for item in items])


class Exact(Method):
    """One item on any terms; or many, with gamma demand, plain terms and the same kind of service.

    `measure` takes and gives plain units. All else is in multiples of each item's `unit`.
    """

    def __init__(self, items: Sequence[Item], terms: Terms) -> None:
        self.items, self.terms, self.whole = items, terms, items[0].whole
        self.exposure = exposure = _exposure(tuple(items), terms.lead_sd)
        self.deliveries = range(min(exposure.backlog), max(exposure.backlog) + 1)
        figures = [
            (item.mean / demand.mean, demand.mean, demand.sd, item.review, item.lead, ages.mean, ages.mean_deliveries)
            for item, demand, ages in zip(items, exposure.demands, exposure.ages, strict=True)
        ]
        self.unit, self.mean, self.sd, self.review, self.lead, self.age, self.delivered = np.array(figures).T

    def measure(
        self, item: Ints, Q: Floats, level: Level, draft: bool = False, min_order: Floats | None = None
    ) -> Rows:
        if min_order is None:
            min_order = np.full(len(Q), float(self.terms.min_order))
        unit, found = self.unit[item], np.empty((5, len(Q)))
        # This bounds the memory.
        size = 1 if needs_sampling(self.terms, Q.max()) else (64 if draft else 8) * len(self.items)
        for part in (slice(start, start + size) for start in range(0, len(Q), size)):
            scaled = replace(level, S=None if level.S is None else level.S[part] / unit[part])
            found[:, part] = self._measure(item[part], (Q / unit)[part], (min_order / unit)[part], scaled, draft)
        S, fill_rate, stock, pi, backlog = found
        return Rows(Q, S * unit, fill_rate, stock * unit, pi, backlog * unit, min_order)

    def _measure(self, item: Ints, Q: Floats, min_order: Floats, level: Level, draft: bool) -> tuple[Floats, ...]:
        grain = DRAFT if draft else FINE
        tail, exposure = min(grain.tail, 1e-7), self.exposure
        # The most demand that a position may have to meet.
        top = np.array(
            [each.span(ages.oldest, tail)[1] for each, ages in zip(exposure.demands, exposure.ages, strict=True)]
        )
        position, positions = self._positions(item, Q, min_order, top, grain)
        shortage, backlog = (partial(_expect, each, positions, item) for each in (exposure.shortage, exposure.backlog))
        if level.services:
            high = (top + self.review * self.mean)[item] - min(each.offsets.min() for each in positions.values())
            S = self._level(level, shortage, backlog, item, position.mean, high, draft)
        else:
            assert level.S is not None
            S = level.S
        every = np.full(len(Q), True)
        short = np.maximum(backlog(S, every)[0], 0)
        net = S + position.mean + self.delivered[item] * Q - (self.age * self.mean)[item]
        fill_rate = 1 - np.minimum(np.maximum(shortage(S, every)[0], 0), 1)
        return S, fill_rate, np.maximum(net + short, 0), position.pi, short

    def _positions(
        self, item: Ints, Q: Floats, min_order: Floats, top: Floats, grain: Grain
    ) -> tuple[Position, dict[int, Position]]:
        """The position after ordering; and that with each number of standing orders delivered since."""
        terms, sampled = self.terms, needs_sampling(self.terms, Q.max())
        reaches = (top + math.inf if sampled else top - self.deliveries[0] * self.review * self.mean).tolist()
        settings = [
            Setting(demand, each.review, terms.supply_cv, terms.pack2 / unit, reach, grain)
            for each, demand, unit, reach in zip(
                self.items, self.exposure.demands, self.unit.tolist(), reaches, strict=True
            )
        ]
        position = position_under_terms(settings, item, Q, min_order)
        if sampled:
            scaled = replace(self.items[0], mean=self.mean[0], sd=self.sd[0])
            return position, sampled_positions(scaled, settings[0], position, Q, min_order, self.deliveries)
        return position, {since: position.lifted(since * Q) if since else position for since in self.deliveries}

    def _level(
        self, level: Level, shortage: Falling, backlog: Falling, item: Ints, lift: Floats, high: Floats, draft: bool
    ) -> Floats:
        periods, mean = (self.lead + self.review)[item], self.mean[item]
        sd = np.sqrt(periods) * self.sd[item]
        target, chance = np.array([(each.target or 0, each.backlog_chance or 0) for each in level.services]).T[:, item]
        goals: list[tuple[Falling, Floats]] = [(shortage, 1 - target)] if target[0] else []
        if chance[0]:
            goals.append((self._backlog_chance(backlog, np.maximum(sd / 1000, 1e-7 * mean)), chance))
        S = np.zeros(len(lift))
        for measure, goal in goals:
            start = level.S
            if start is None:
                # A normal tail, less what the overshoot covers: near enough for Newton's method.
                start = (periods - goal * self.review[item]) * mean + 1.5 * sd - np.minimum(lift, 2 * sd)
            tolerance = 1e-2 if draft else 1e-4
            S = np.maximum(S, least_level(measure, goal, start, high, tolerance, self.whole and not draft))
        return S

    def _backlog_chance(self, backlog: Falling, unit: Floats) -> Falling:
        """The backlog that one more unit of S takes away. A difference, so that its own slope is known."""
        before, after = (0.0, 1.0) if self.whole else (-unit / 2, unit / 2)

        def chance(S: Floats, rows: Flags) -> tuple[Floats, Floats]:
            (first, first_fall), (second, second_fall) = backlog(S + before, rows), backlog(S + after, rows)
            return (first - second) / (after - before), (first_fall - second_fall) / (after - before)

        return chance


def _expect(
    curves: Mapping[int, Curve], positions: Mapping[int, Position], item: Ints, S: Floats, rows: Flags
) -> tuple[Floats, Floats]:
    """For these rows: the mean of the curves at S plus the position, and how fast it falls with S."""
    value, fall = np.zeros((2, len(S)))
    for since, curve in curves.items():
        position = positions[since]
        points = slice(None) if rows.all() else np.flatnonzero(rows[position.row])
        row, weights = position.row[points], position.weights[points]
        values, falls = curve(item[row], position.offsets[points] + S[row])
        value += np.bincount(row, weights * values, len(S))
        fall += np.bincount(row, weights * falls, len(S))
    return value, fall
