"""From a batch of histories and their group's prior to a forecast for each item."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from twosup_xl.forecasting import season
from twosup_xl.forecasting.bias import Bias, corrected_level
from twosup_xl.forecasting.estimates import Outcomes, estimates_at, trend_factor
from twosup_xl.forecasting.forecast import JUMPS, Forecast
from twosup_xl.forecasting.judgmental import UNPROVEN_CV, PlannerPrior, Record, continued
from twosup_xl.forecasting.past import Past, censored, columns, restored, winsorised
from twosup_xl.forecasting.risk import RiskModel, Risks, peak_factor
from twosup_xl.forecasting.smoothing import NEAR, Smoother, running
from twosup_xl.model.arrays import Floats, Ints
from twosup_xl.model.clock import UNDATED_YEAR

# A season that has not been seen yet will come as drift, stops and falls: this many times as much again at first.
_UNSEEN_SEASON = 3
# In the end, the level moves this many times as far as from the near one to the far one.
_FURTHEST = 1.5
# Items of one file share their luck, so this many of them count half (the design effect of Kish 1965).
_HALF_ITEMS = 150
# The cv of an item that has never sold.
_NEW_ITEM_CV = 0.5
# How often stock-outs are put back by the season, and the season is found anew.
_SEASON_ROUNDS = 2
# The past origins at which an item's errors are kept.
_KEPT_ERRORS = 24
_TINY = 1e-100


@dataclass(frozen=True)
class GroupPrior:
    """What a group has in common. With the defaults, an item stands alone."""

    # By the length of the cycle, as `season.group_pattern` gives them.
    patterns: dict[int, Floats] = field(default_factory=dict)
    # For the next periods and for a contract.
    near_bias: Bias | None = None
    far_bias: Bias | None = None
    risk: RiskModel = field(default_factory=RiskModel)
    planner: PlannerPrior | None = None


def year_length(periods_per_year: float | None) -> int:
    return max(round(periods_per_year or UNDATED_YEAR), 4)


class ForecastFit:
    """Items of one group. Arrays are by period and item, in units of each item's largest sale.

    The items are forecast from each of the `origins`, the last of which is today. By default it is the only one.
    """

    _demand: Floats
    _exposure: Floats
    _unit: Floats

    def __init__(
        self, past: Past, prior: GroupPrior, periods_per_year: float | None, origins: Ints | None = None
    ) -> None:
        self._past, self._prior, self._year = past, prior, year_length(periods_per_year)
        self._length, cycles = past.demand.shape[1], season.cycles_of(periods_per_year, past.demand.shape[1])
        # The periods on which a contract is judged: twelve months or half a year of weeks, if the history allows.
        self.far_window = max(min(max(self._year // 2, min(self._year, 12)), self._length // 2), NEAR)
        self._read(cycles, 1.0)
        for _ in range(_SEASON_ROUNDS if cycles and censored(past.demand, past.in_stock).any() else 0):
            self._read(cycles, self._index(np.arange(self._length)).T)
        self._selling = self._demand.any(axis=0)
        unborn = np.arange(self._length)[:, None] < np.where(self._selling, (self._demand > 0).argmax(axis=0), np.inf)
        exposure, theirs = self._exposure * ~unborn, np.full(self._demand.shape, np.nan)
        if past.forecasts is not None:
            theirs[: past.forecasts.shape[1]] = past.forecasts.T[: self._length] / self._unit
        demand = winsorised(self._demand, exposure, ~np.isnan(theirs))
        self._smoother = Smoother(demand, exposure, self._year, origins)
        expected = self._smoother.one_step[:-1] * exposure
        self.record, self._planned = None, self._smoother.exposed
        if past.forecasts is not None:
            self.record = Record(demand, exposure, theirs, expected, prior.planner, self._year)
            floor = 0.05 * demand.mean(axis=0) + _TINY
            self._planned = running(exposure * (self.record.fitted + floor) / (expected + floor))
            expected = self.record.fitted
        self.estimates = estimates_at(self._smoother, demand, expected, unborn & ~np.isnan(past.demand.T), self._year)

    def outcomes(self, start: int, end: int, step: int) -> Outcomes:
        """What came from `start` to `end` periods after each origin. Origins are `step` periods apart."""
        smoother, origins = self._smoother, self._smoother.origins
        first, last = (np.minimum(origins + each, self._length) for each in (start, end))
        sums = smoother.sold, smoother.exposed, self._planned, smoother.known
        came, exposure, planned, known = (each[last] - each[first] for each in sums)
        usable = (self.estimates.sales > 0) & (exposure > 1e-6)
        rows, share = np.nonzero(usable)[0], min(step / end, 1) * (last - first) / (end - start)
        bounds = (first - origins)[rows].astype(float), (last - origins)[rows].astype(float)
        counts, periods = share[rows] / (1 + len(self._unit) / _HALF_ITEMS), share.sum() * (end - start)
        uplift = planned / np.maximum(known, 1)
        return Outcomes(usable, uplift, came[usable], exposure[usable], planned[usable], *bounds, counts, periods)

    def ahead(self, periods: int) -> list[Forecast]:
        seen, prior, year = self.estimates, self._prior, self._year
        level = corrected_level(seen, seen.near, prior.near_bias, year)
        index = self._index(self._length + np.arange(periods))
        means = self._levels(level, periods) * index * self._selling
        dispersion, level_variance, drift, tail, rates = self._risks(level)
        trust, correction = np.full((2, len(self._unit)), np.nan)
        if self.record and self._past.forecasts is not None:
            theirs = continued(self._past.forecasts.T[self._length :] / self._unit, periods)
            means, trust, correction = self.record.blend(theirs, means, self._smoother.one_step[-1] * index)
            given = ~np.isnan(trust)
            level_variance = np.where(given & (np.isnan(correction) | ~self._selling), UNPROVEN_CV**2, level_variance)
            dispersion = np.where(given & ~self._selling, means.mean(axis=0) * _NEW_ITEM_CV**2, dispersion)
        whole = ~(np.ceil(self._past.demand) > self._past.demand).any(axis=1)
        # By item, in the order of Forecast's fields.
        fields = (
            (means * self._unit).T.copy(),
            *(each.tolist() for each in (dispersion * self._unit, level_variance, drift, tail * self._selling, whole)),
            [None] * len(self._unit),
            *([None if math.isnan(each) else each for each in column.tolist()] for column in (trust, correction)),
            self._past_errors().T.copy(),
            map(tuple, rates.T.tolist()),
            (peak_factor(seen, level, means / (level + _TINY)) ** self._selling).T.copy(),
        )
        return [Forecast(*row) for row in zip(*fields, strict=True)]

    def _risks(self, level: Floats) -> Risks:
        """Today's, by item, with what past origins cannot show, as their season was fitted in hindsight."""
        risks = Risks(*(each[..., 0, :] for each in self._prior.risk.risks(self.estimates, level, self._year)))
        # Akaike's (1970) final prediction error.
        fitted = np.minimum(self._fitted / self.estimates.periods[0], 0.5)
        unseen = 1 + _UNSEEN_SEASON * max(1 - (self._length / self._year) ** 2, 0)
        return risks._replace(
            dispersion=(risks.dispersion * (1 + fitted) / (1 - fitted) + self._hidden / self._unit) * self._selling,
            drift=risks.drift * unseen,
            jump_rates=risks.jump_rates * np.where(JUMPS < 1, unseen, 1)[:, None],
        )

    def _levels(self, near: Floats, periods: int) -> Floats:
        """Expected demand without its season. The near level gives way to the far one, where that was judged."""
        seen, times = self.estimates, np.arange(periods)[:, None]
        far = corrected_level(seen, seen.far, self._prior.far_bias, self._year)
        way = np.maximum(times + seen.gap - (NEAR - 1) / 2, 0) / (0.75 * self.far_window)
        farness = -_FURTHEST * np.expm1(way * np.log1p(-1 / _FURTHEST))
        growth = seen.near.growth + np.minimum(farness, 1) * (seen.far.growth - seen.near.growth)
        return near * (far / near).clip(0.1, 10) ** farness * trend_factor(growth, seen.periods, times)

    def _past_errors(self) -> Floats:
        """As in Forecast, by origin and item."""
        window = self._smoother.window
        starts = np.unique(np.linspace(0, max(self._length - window, 0), _KEPT_ERRORS).astype(np.intp))
        came, covered, usable = self._smoother.between(starts, np.minimum(starts + window, self._length))
        expected = self._smoother.forecast(starts) * covered
        errors = usable * (came - expected) / (came + expected + self.estimates.average * covered + _TINY)
        return errors / (np.sqrt((errors**2).sum(axis=0)) + 1e-12)

    def _read(self, cycles: Sequence[int], index: Floats | float) -> None:
        """Demand and its seasons. What stock-outs hid is put back by `index`."""
        demand, self._hidden = restored(self._past.demand, self._past.in_stock, index)
        self._demand, self._exposure, self._unit = columns(demand)
        self._indices, self._fitted = [], np.zeros(len(self._unit))
        for cycle in cycles:
            common = self._prior.patterns.get(cycle, np.zeros(cycle))[:, None]
            indices, fitted = season.indices(self._demand, self._exposure, common)
            self._exposure = self._exposure * indices.take(np.arange(self._length), axis=0, mode="wrap")
            self._indices.append(indices)
            self._fitted += fitted

    def _index(self, times: Ints) -> Floats:
        index = np.ones((len(times), len(self._unit)))
        for indices in self._indices:
            index *= indices.take(times, axis=0, mode="wrap")
        return index
