"""From a table of histories to a forecast for each.

Items learn from their group by empirical Bayes (Efron and Morris 1975): each figure is the item's own, moved towards
the group's as far as its own evidence is thin. All that is shared is a ratio, so no item's unit matters.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from twosup_xl.forecasting import season
from twosup_xl.forecasting.evidence import Estimate, Evidence, evidence_of
from twosup_xl.forecasting.forecast import Forecast
from twosup_xl.forecasting.past import Past, columns, uncensored
from twosup_xl.forecasting.planners import Record, continued, record_of
from twosup_xl.forecasting.smoothing import Combination, smooth
from twosup_xl.model.arrays import Floats, Ints

# A group's lessons come from a sample of at most this many items, and items are forecast in batches of these cells.
_MOST_ITEMS, _MOST_CELLS = 1500, 60_000
_UNDATED_YEAR = 52
# Drift is pooled among items of like noise, so that spare parts do not blur bolts. These are squared cvs.
_NOISES = np.log([0.003, 0.03, 0.3, 3, 30])
# For each of them, the yearly variance of the level before anything is known of it.
_USUAL_DRIFT = np.array([0.015, 0.025, 0.06, 0.15, 0.2])
# What an item's group counts for: in windows of drift, and in periods of forecasts.
_GROUP_WINDOWS, _GROUP_PERIODS = 4, 8
# The yearly growth of an item lies about this far from its group's, and this share of the group's goes on.
_GROWTH_SD, _GROWTH_KEPT = 0.1, 0.5
# The doubt about a planner's forecast with no record, as a share of it.
UNPROVEN = 0.2
_MOST_DOUBT = 2


@dataclass(frozen=True)
class Method:
    """The parts of the forecast, so that the benchmark can show what each earns."""

    group_season: bool = True
    own_season: bool = True
    trend: bool = True
    group_growth: bool = True
    weighed: bool = True


_FULL = Method()


@dataclass(frozen=True)
class Lesson:
    """What a group has in common. With the defaults, an item stands alone."""

    patterns: dict[int, Floats] = field(default_factory=dict)
    growth: float = 0.0
    drift: Floats = field(default_factory=lambda: _USUAL_DRIFT)
    # Of the planner's forecasts: the log of demand over them, and their share beside ours. None without a record.
    bias: float = 0.0
    trust: float | None = None


@dataclass(frozen=True)
class Lessons:
    periods_per_year: float | None
    by_group: dict[int, Lesson]
    method: Method = _FULL

    @property
    def year(self) -> int:
        return max(round(self.periods_per_year or _UNDATED_YEAR), 4)

    def forecast(self, past: Past, periods: int) -> list[Forecast]:
        """For these items, which may be any of those that were learned from, over this many periods."""
        alone = Lesson()
        return [
            forecast
            for some in _batches(past)
            for forecast in _Study(some, [self.by_group.get(each, alone) for each in some.groups], self).ahead(periods)
        ]


def learn(past: Past, periods_per_year: float | None, method: Method = _FULL) -> Lessons:
    lessons = Lessons(periods_per_year, {}, method)
    groups, sizes = np.unique(past.groups, return_counts=True)
    for group in groups[(groups >= 0) & (sizes > 1)].tolist():
        rows = np.flatnonzero(past.groups == group)
        if len(sample := rows[_sample(past.demand[rows])]) > 1:
            lessons.by_group[group] = _lesson(past[sample], lessons)
    return lessons


def _sample(demand: Floats) -> Ints:
    """Rows with a sale, in an order that depends on their shapes alone."""
    length = demand.shape[1]
    mixer = np.random.default_rng(0).uniform(1, 2, (length, 1))
    keys = np.concatenate(
        [((sales - (known == 0) / 7) * mixer).sum(axis=0) for sales, known, _ in map(columns, _split(demand))]
    )
    rows = np.argsort(keys, kind="stable")
    rows = rows[np.nansum(demand, axis=1)[rows] > 0]
    return rows[:: -(-len(rows) // min(_MOST_ITEMS, max(2_000_000 // length, 50))) or 1]


def _split(table: Floats) -> list[Floats]:
    return np.array_split(table, -(-table.size // _MOST_CELLS) or 1)[: max(len(table), 1)]


def _batches(past: Past) -> Iterator[Past]:
    size = max(_MOST_CELLS // max(past.demand.shape[1], 1), 32)
    return (past[np.arange(len(past.demand))[start : start + size]] for start in range(0, len(past.demand), size))


def _lesson(past: Past, lessons: Lessons) -> Lesson:
    demand, exposure, _ = columns(uncensored(past.demand, past.in_stock))
    patterns = {}
    for cycle in _cycles(lessons, len(demand)) if lessons.method.group_season else ():
        patterns[cycle] = season.group_pattern(demand, exposure, cycle)
        exposure = exposure * np.take(np.maximum(1 + patterns[cycle], 0.02), range(len(demand)), mode="wrap")[:, None]
    studies = [_Study(some, [Lesson(patterns)] * len(some.demand), lessons) for some in _batches(past)]

    def joined(estimates: list[Estimate]) -> Estimate:
        return Estimate(*np.concatenate(estimates, axis=1))

    year = lessons.year
    growth, drift = (joined([getattr(each.evidence, name) for each in studies]) for name in ("growth", "drift"))
    # No item counts for much, and a small group says little.
    weights = growth.weight / (1 + growth.weight * (0.5 / year) ** 2)
    mean = weights @ np.clip(growth.value, -3 / year, 3 / year) / (weights.sum() + (year / _GROWTH_SD) ** 2)
    # Within a first year, growth cannot be told from a season.
    mean *= min(len(demand) / year, 1) ** 2 * lessons.method.group_growth
    bands = _bands(np.concatenate([each.evidence.noise for each in studies])) * np.minimum(drift.weight, 3)
    drifts = (bands @ (year * drift.value) + 30 * _USUAL_DRIFT) / (bands.sum(axis=1) + 30)
    drifts = np.maximum(drifts, _USUAL_DRIFT)
    records = [each.record for each in studies if each.record]
    if not records or (bias := joined([each.bias for each in records])).weight.sum() < 3 * _GROUP_PERIODS:
        return Lesson(patterns, float(mean), drifts)
    trust = joined([each.trust for each in records])
    weights = np.minimum(trust.weight, _GROUP_PERIODS)
    shared = float((weights @ trust.value + 0.5) / (weights.sum() + 1))
    return Lesson(patterns, float(mean), drifts, float(np.median(bias.value[bias.weight > 0])), shared)


def _cycles(lessons: Lessons, length: int) -> list[int]:
    return [cycle for cycle in season.cycles_of(lessons.periods_per_year) if cycle <= length]


def _bands(noise: Floats) -> Floats:
    """By band and item: how far the item belongs to the band."""
    return np.array([np.interp(np.log(noise + 1e-100), _NOISES, row) for row in np.eye(len(_NOISES))])


def _towards(own: Estimate, group: Floats, weight: Floats | float) -> Floats:
    return (own.weight * own.value + weight * group) / (own.weight + weight)


class _Study:
    """A batch of histories, each with its group's lesson."""

    def __init__(self, past: Past, taught: Sequence[Lesson], lessons: Lessons) -> None:
        self._past, self._taught, self._year, method = past, taught, lessons.year, lessons.method
        demand, exposure, self._unit = columns(uncensored(past.demand, past.in_stock))
        self._length, self._selling = len(demand), demand.any(axis=0)
        self._indices, self._fitted = [], np.zeros(len(taught))
        for cycle in _cycles(lessons, len(demand)):
            common = np.column_stack([each.patterns.get(cycle, np.zeros(cycle)) for each in taught])
            indices, fitted = season.indices(demand, exposure, common, method.own_season)
            exposure = exposure * indices.take(np.arange(len(demand)), axis=0, mode="wrap")
            self._indices.append(indices)
            self._fitted += fitted
        self._smoothed = smooth(demand, exposure, self._year, method.trend, method.weighed)
        expected = self._smoothed.near.levels[:-1] * exposure
        self.record: Record | None = None
        self._trust, self._proven = np.ones(len(taught)), np.zeros(len(taught), bool)
        if past.forecasts is not None:
            theirs = np.full(demand.shape, np.nan)
            theirs[: past.forecasts.shape[1]] = past.forecasts.T[: len(demand)] / self._unit
            self.record = record_of(demand, exposure, theirs, expected, self._year)
            shared = np.array([each.trust for each in taught], float)
            self._proven = ~np.isnan(shared) | (self.record.trust.weight > 0)
            trust = _towards(self.record.trust, np.nan_to_num(shared, nan=0.5), _GROUP_PERIODS)
            self._trust = np.where(self._proven & self._selling, np.clip(trust, 0, 1), 1.0)
            expected = expected + self._trust * np.nan_to_num(self.record.corrected - expected)
        self.evidence: Evidence = evidence_of(demand, exposure, self._smoothed, expected, self._year)

    def ahead(self, periods: int) -> list[Forecast]:
        seen, year = self.evidence, self._year
        means = self._means(periods)
        # Indices fit their own history better than they will fit the future: Akaike's final prediction error.
        fitted = np.minimum(self._fitted / seen.periods, 0.5)
        lump = seen.lump * (1 + fitted) / (1 - fitted)
        group = (_bands(seen.noise).T * np.array([each.drift for each in self._taught])).sum(axis=1) / year
        # Noise hides drift, so a noisy item's windows count for less.
        clarity = group / (group + 3 * seen.noise / self._smoothed.window**2)
        own = Estimate(seen.drift.value, seen.drift.weight * clarity**2)
        drift = np.clip(_towards(own, group, _GROUP_WINDOWS), group / 2, _MOST_DOUBT / year)
        usual = _USUAL_DRIFT @ _bands(seen.noise) / year
        # A part of a stormy past is swings that pass.
        drift = np.minimum(drift, usual**0.25 * drift**0.75)
        span = self._smoothed.near.periods
        level = means[: self._smoothed.window].mean(axis=0) + 1e-100
        lag = drift * span / 4
        # The errors that the lump was measured on hold the level's lag too.
        lump = np.maximum(lump - level * lag, lump * 0.7)
        doubt = lump / (level * span) + lag
        trusted, bias = np.full((2, len(lump)), np.nan)
        if self.record and self._past.forecasts is not None:
            theirs = continued(self._past.forecasts.T[self._length :] / self._unit, periods)
            given, shared = ~np.isnan(theirs[0]), np.array([each.bias for each in self._taught])
            bias = np.where(given & self._proven, np.exp(_towards(self.record.bias, shared, 1)), np.nan)
            trusted = np.where(given, self._trust, np.nan)
            means = np.where(given, means + self._trust * (np.nan_to_num(bias, nan=1) * theirs - means), means)
            doubt = np.where(given & ~(self._proven & self._selling), UNPROVEN**2, doubt)
            lump = np.where(given & ~self._selling, means.mean(axis=0) / 4, lump)
        evenness = 1 / (seen.noise + 1e-100)
        # The squared relative error of a gamma sample's variance.
        lump_doubt = 2 / (2 + np.minimum(seen.periods, 2 * year) * evenness / (evenness + 3))
        whole = np.count_nonzero(np.nan_to_num(self._past.demand) % 1, axis=1) == 0
        spreads = np.column_stack([lump * self._unit, np.minimum(doubt, _MOST_DOUBT), drift, lump_doubt]).tolist()
        return [
            Forecast(
                means[:, i] * self._unit[i],
                lump=spreads[i][0],
                doubt=spreads[i][1],
                drift=spreads[i][2],
                lump_doubt=spreads[i][3],
                whole=bool(whole[i]),
                trust=None if np.isnan(trusted[i]) else float(trusted[i]),
                correction=None if np.isnan(bias[i]) else float(bias[i]),
                surprises=seen.surprises[:, i].copy(),
            )
            for i in range(len(spreads))
        ]

    def _means(self, periods: int) -> Floats:
        seen, year, times = self.evidence, self._year, np.arange(periods)[:, None]
        # A trend fades over as long as it was seen (Gardner and McKenzie 1985).
        reach = -seen.periods * np.expm1(-times / seen.periods)

        def path(combination: Combination) -> Floats:
            level = combination.levels[-1]
            return np.maximum(level + combination.slope * reach, level * np.exp(-times / seen.periods) / 2)

        nearness = np.exp(-4 * times / year)
        means = nearness * path(self._smoothed.near) + (1 - nearness) * path(self._smoothed.far)
        unsure = 1 / (1 + seen.growth.weight * (_GROWTH_SD / year) ** 2)
        growth = _GROWTH_KEPT * unsure * np.array([each.growth for each in self._taught])
        means *= np.exp(growth * (np.minimum(reach, 2 * year) + self._smoothed.far.periods / 2)) * self._selling
        for indices in self._indices:
            means *= indices.take(self._length + times[:, 0], axis=0, mode="wrap")
        return means
