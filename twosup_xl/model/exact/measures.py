"""Fill rate, stock and S from the stationary law of the position."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from itertools import pairwise

import numpy as np
from scipy import special

from twosup_xl.model.arrays import Flags, Floats, Ints
from twosup_xl.model.demand import Gamma, demand_of
from twosup_xl.model.exact.exposure import Exposure, ages_of
from twosup_xl.model.exact.loss_sums import Curve
from twosup_xl.model.exact.position import DRAFT, FINE, Grain, Position, Setting
from twosup_xl.model.exact.supply_paths import sampled_positions
from twosup_xl.model.exact.with_terms import position_under_terms
from twosup_xl.model.item import Item, Terms
from twosup_xl.model.method import Level, Method, Rows, Service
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
            (item.mean / demand.mean, item.review * demand.mean, (item.lead + item.review) * demand.mean,
             math.sqrt(item.lead + item.review) * demand.sd, ages.mean * demand.mean, ages.mean_deliveries)
            for item, demand, ages in zip(items, exposure.demands, exposure.ages, strict=True)
        ]  # fmt: skip
        # Demand in a review; in a lead time and a review, with its sd; and what is sold and delivered, on average,
        # between the newest order that has arrived and the count of stock.
        self.unit, self.volume, self.cover, self.spread, self.sold, self.delivered = np.array(figures).T

    def measure(
        self, item: Ints, Q: Floats, level: Level, draft: bool = False, min_order: Floats | None = None
    ) -> Rows:
        if min_order is None:
            min_order = Q * 0 + float(self.terms.min_order)
        unit = self.unit[item]
        q, least, S = Q / unit, min_order / unit, Q * np.nan if level.S is None else level.S / unit
        # This bounds the memory. Of many items, each has too few rows to need it.
        size = len(Q) if len(self.items) > 1 else 64 if draft else 16
        edges = {*range(0, len(Q), size), len(Q)}
        if needs_sampling(self.terms, 1):
            # Samples take more memory, and Q = 0 needs none.
            edges.update(range(0, len(Q), size // 8), (np.diff(Q > 0).nonzero()[0] + 1).tolist())
        slices = [slice(start, end) for start, end in pairwise(sorted(edges))]
        parts = [self._measure(item[at], q[at], least[at], S[at], level.services, draft) for at in slices]
        S, fill_rate, stock, pi, backlog = parts[0] if len(parts) == 1 else np.hstack(parts)
        return Rows(Q, S * unit, fill_rate, stock * unit, pi, backlog * unit, min_order)

    def _measure(
        self, item: Ints, Q: Floats, min_order: Floats, S: Floats, services: Sequence[Service], draft: bool
    ) -> tuple[Floats, ...]:
        grain = DRAFT if draft else FINE
        tail, exposure = min(grain.tail, 1e-7), self.exposure
        # The most demand that a position may have to meet.
        top = np.array(
            [each.span(ages.oldest, tail)[1] for each, ages in zip(exposure.demands, exposure.ages, strict=True)]
        )
        position, positions = self._positions(item, Q, min_order, top, grain)
        shortage, backlog = (partial(_expect, each, positions, item) for each in (exposure.shortage, exposure.backlog))
        if services:
            high = (top + self.volume)[item] - min(each.offsets.min() for each in positions.values())
            S = self._level(services, shortage, backlog, item, S, position.mean, high, draft)
        short = np.maximum(next(backlog(S)), 0)
        net = S + position.mean + self.delivered[item] * Q - self.sold[item]
        if draft and not (services and services[0].backlog_chance):
            fill_rate = S * np.nan
        else:
            fill_rate = 1 - np.minimum(np.maximum(next(shortage(S)), 0), 1)
        return S, fill_rate, np.maximum(net + short, 0), position.pi, short

    def _positions(
        self, item: Ints, Q: Floats, min_order: Floats, top: Floats, grain: Grain
    ) -> tuple[Position, dict[int, Position]]:
        """The position after ordering; and that with each number of standing orders delivered since."""
        terms, sampled = self.terms, needs_sampling(self.terms, Q[0])
        reaches = (top + math.inf if sampled else top - self.deliveries[0] * self.volume).tolist()
        settings = [
            Setting(demand, each.review, terms.supply_cv, terms.pack2 / unit, reach, grain)
            for each, demand, unit, reach in zip(
                self.items, self.exposure.demands, self.unit.tolist(), reaches, strict=True
            )
        ]
        position = position_under_terms(settings, item, Q, min_order)
        if sampled:
            scaled = replace(self.items[0], mean=settings[0].demand.mean, sd=settings[0].demand.sd)
            return position, sampled_positions(scaled, settings[0], position, Q, min_order, self.deliveries)
        return position, {since: position.lifted(since * Q) if since else position for since in self.deliveries}

    def _level(
        self,
        services: Sequence[Service],
        shortage: Falling,
        backlog: Falling,
        item: Ints,
        near: Floats,
        lift: Floats,
        high: Floats,
        draft: bool,
    ) -> Floats:
        goals: list[tuple[Falling, Floats]] = []
        if services[0].target:
            goals.append((shortage, 1 - np.array([each.target for each in services])))
        if services[0].backlog_chance:
            unit = np.maximum(self.spread[item] / 1000, 1e-7)
            goals.append((self._backlog_chance(backlog, unit), np.array([each.backlog_chance for each in services])))
        S, tolerance = 0 * high, 1e-2 if draft else 1e-4
        for measure, goal in goals:
            start = self._guess(item, goal, lift) if math.isnan(near[0]) else near
            S = np.maximum(S, least_level(measure, goal[item], start, high, tolerance, self.whole and not draft))
        return S

    def _guess(self, item: Ints, goal: Floats, lift: Floats) -> Floats:
        """Where Newton's method starts: a quantile of the demand up to mid-review, less what the overshoot covers."""
        middle, scale = self.cover - self.volume / 2, self.spread**2 / self.cover + 1e-9 * self.cover
        # Half a unit of shape more, because large demands are the likelier to meet an empty shelf.
        margin = scale * special.gammainccinv(middle / scale + 0.5, goal) - middle
        margin = np.maximum(margin, self.volume * np.maximum(0.5 - goal, 0.01))[item]
        # A small overshoot counts half. Beside a large one, demand is short only while that is near 0.
        return middle[item] + margin - lift * (margin / (np.maximum(lift, 0) + 2 * margin) + goal[item])

    def _backlog_chance(self, backlog: Falling, unit: Floats) -> Falling:
        """The backlog that one more unit of S takes away. A difference, so that its own slope is known."""
        before, after = (0.0, 1.0) if self.whole else (-unit / 2, unit / 2)

        def chance(S: Floats, rows: Flags) -> tuple[Floats, Floats]:
            (first, first_fall), (second, second_fall) = backlog(S + before, rows), backlog(S + after, rows)
            return (first - second) / (after - before), (first_fall - second_fall) / (after - before)

        return chance


def _expect(
    curves: Mapping[int, Curve], positions: Mapping[int, Position], item: Ints, S: Floats, rows: Flags | None = None
) -> Iterator[Floats]:
    """The mean of the curves at S plus the position; then, if asked, how fast it falls. Only `rows` need be right."""
    parts = []
    for since, curve in curves.items():
        row, offsets, weights, _, _ = positions[since]
        if rows is not None and np.count_nonzero(rows) < 0.7 * len(rows):
            points = rows[row].nonzero()[0]
            row, offsets, weights = row[points], offsets[points], weights[points]
        means = _weighted(curve(item[row], offsets + S[row]), row, weights, len(S))
        if len(curves) == 1:
            return means
        parts.append(list(means))
    return iter(np.sum(parts, axis=0))


def _weighted(found: Iterator[Floats], row: Ints, weights: Floats, rows: int) -> Iterator[Floats]:
    for values in found:
        yield np.bincount(row, weights * values, rows)  # type: ignore[misc]
