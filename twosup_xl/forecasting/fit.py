"""From a batch of histories, each with its group's lesson, to a forecast for each."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from twosup_xl.forecasting import season
from twosup_xl.forecasting.change_point import after_fall
from twosup_xl.forecasting.estimates import Estimate, estimates_of
from twosup_xl.forecasting.forecast import Forecast
from twosup_xl.forecasting.judgmental import UNPROVEN_CV, continued, corrected, record_of
from twosup_xl.forecasting.past import Past, censored, columns, restored, winsorised
from twosup_xl.forecasting.smoothing import NO_REGRETS, Combination, smooth
from twosup_xl.model.arrays import Floats, Ints

_UNDATED_YEAR = 52
# Drift is pooled among items of like noise, so that spare parts do not blur bolts. These are squared cvs.
_NOISES = np.log([0.003, 0.03, 0.3, 3, 30])
# For each of them, the yearly variance of the level before anything is known of it.
USUAL_DRIFT = np.array([0.015, 0.025, 0.06, 0.15, 0.2])
# A season that has not been seen yet will come as drift: this many times as much again, falling to 0 within a year.
_UNSEEN_DRIFT = 5
# A part of a stormy past is swings that pass, so drift goes this far back to the usual, on a log scale.
_CALMING = 0.25
# What an item's group counts for: in windows of drift, and in periods of forecasts.
_GROUP_WINDOWS, GROUP_PERIODS = 4, 8
# The yearly growth of an item lies about this far from its group's, and this share of the group's goes on.
GROWTH_SD, _GROWTH_KEPT = 0.1, 0.5
# The years over which the level for the next periods gives way to the one for the longer term.
_NEAR_YEARS = 0.5
# The least share of the errors that is noise, and not the level's lag. And the cv of an item that has never sold.
_LEAST_NOISE, _NEW_ITEM_CV = 0.7, 0.5
# How often stock-outs are put back by the season, and the season is found anew.
_SEASON_ROUNDS = 2
_MOST_LEVEL_VARIANCE = 2
_TINY = 1e-100


@dataclass(frozen=True)
class ForecastParts:
    """The parts of the forecast, so that the benchmark can show what each earns."""

    group_season: bool = True
    own_season: bool = True
    trend: bool = True
    group_growth: bool = True
    weighed: bool = True
    group_weights: bool = True
    winsorised: bool = True
    falls: bool = True


@dataclass(frozen=True)
class GroupPrior:
    """What a group has in common. With the defaults, an item stands alone."""

    patterns: dict[int, Floats] = field(default_factory=dict)
    growth: float = 0.0
    drift: Floats = field(default_factory=lambda: USUAL_DRIFT)
    regrets: Floats = field(default_factory=lambda: NO_REGRETS)
    # Of the planner's forecasts: the log of demand over them, and their share beside ours. None without a record.
    bias: float = 0.0
    trust: float | None = None


def year_length(periods_per_year: float | None) -> int:
    return max(round(periods_per_year or _UNDATED_YEAR), 4)


def bands(noise: Floats) -> Floats:
    """By band and item: how far the item belongs to the band."""
    return np.array([np.interp(np.log(noise + _TINY), _NOISES, row) for row in np.eye(len(_NOISES))])


def _towards(own: Estimate, group: Floats, weight: float) -> Floats:
    return (own.weight * own.value + weight * group) / (own.weight + weight)


class ForecastFit:
    """Arrays are by period and item, in units of each item's largest sale."""

    _demand: Floats
    _exposure: Floats
    _unit: Floats

    def __init__(
        self, past: Past, taught: Sequence[GroupPrior], periods_per_year: float | None, method: ForecastParts
    ) -> None:
        self._past, self._taught, self._method, self._year = past, taught, method, year_length(periods_per_year)
        self._length, cycles = past.demand.shape[1], season.cycles_of(periods_per_year, past.demand.shape[1])
        self._read(cycles, 1.0)
        for _ in range(_SEASON_ROUNDS if cycles and censored(past.demand, past.in_stock).any() else 0):
            self._read(cycles, self._index(np.arange(self._length)).T)
        demand, exposure, self._selling = self._demand, self._exposure, self._demand.any(axis=0)
        theirs = np.full(demand.shape, np.nan)
        if past.forecasts is not None:
            theirs[: past.forecasts.shape[1]] = past.forecasts.T[: len(demand)] / self._unit
        if method.winsorised:
            self._demand = demand = winsorised(demand, exposure, ~np.isnan(theirs))
        self.smoothed = smooth(demand, exposure, self._year, method.trend, method.weighed, self._from_priors("regrets"))
        expected = self.smoothed.near.levels[:-1] * exposure
        self.record = None if past.forecasts is None else record_of(demand, exposure, theirs, expected, self._year)
        if self.record:
            shared = self._from_priors("trust")
            self._proven = ~np.isnan(shared) | (self.record.trust.weight > 0)
            trust = _towards(self.record.trust, np.nan_to_num(shared, nan=0.5), GROUP_PERIODS)
            self._trust = np.where(self._proven & self._selling, np.clip(trust, 0, 1), 1.0)
            expected = expected + self._trust * np.nan_to_num(self.record.corrected - expected)
        self.evidence = estimates_of(demand, exposure, self.smoothed, expected, self._year)

    def ahead(self, periods: int) -> list[Forecast]:
        seen, drift, times = self.evidence, self._drift(), np.arange(periods)
        levels = self._levels(times[:, None])
        dispersion, level_variance = self._noise(levels[0], drift)
        if self._method.falls:
            history = self._demand, self._exposure, self.smoothed.near.levels
            share, level_variance = after_fall(*history, dispersion, level_variance, drift, self._year)
            levels *= share
        means = levels * self._index(self._length + times)
        trust, correction = np.full((2, len(dispersion)), np.nan)
        if self.record and self._past.forecasts is not None:
            theirs = continued(self._past.forecasts.T[self._length :] / self._unit, periods)
            given, bias = ~np.isnan(theirs[0]), _towards(self.record.bias, self._from_priors("bias"), 1)
            mended = corrected(theirs, np.exp(bias), np.where(self.record.bias.weight, self.record.usual, 1e100))
            trust = np.where(given, self._trust, np.nan)
            correction = np.where(self._proven, (mended.sum(axis=0) + _TINY) / (theirs.sum(axis=0) + _TINY), np.nan)
            means = np.where(given, means + trust * (np.where(self._proven, mended, theirs) - means), means)
            level_variance = np.where(given & ~(self._proven & self._selling), UNPROVEN_CV**2, level_variance)
            dispersion = np.where(given & ~self._selling, means.mean(axis=0) * _NEW_ITEM_CV**2, dispersion)
        # The squared relative error of a gamma sample's variance.
        dispersion_variance = 2 / (2 + np.minimum(seen.periods, 2 * self._year) / (1 + 3 * seen.noise))
        whole = np.count_nonzero(np.nan_to_num(self._past.demand) % 1, axis=1) == 0
        spreads = dispersion * self._unit, np.minimum(level_variance, _MOST_LEVEL_VARIANCE), drift, dispersion_variance
        dispersions, level_variances, drifts, dispersion_variances = (each.tolist() for each in spreads)
        return [
            Forecast(
                means[:, i] * self._unit[i],
                dispersion=dispersions[i],
                level_variance=level_variances[i],
                drift=drifts[i],
                dispersion_variance=dispersion_variances[i],
                whole=bool(whole[i]),
                trust=None if np.isnan(trust[i]) else float(trust[i]),
                correction=None if np.isnan(correction[i]) else float(correction[i]),
                past_errors=seen.past_errors[:, i].copy(),
            )
            for i in range(len(dispersions))
        ]

    def _from_priors(self, name: str) -> Floats:
        """With the item as the last axis, and NaN for None."""
        return np.moveaxis(np.array([getattr(each, name) for each in self._taught], float), 0, -1)

    def _read(self, cycles: Sequence[int], index: Floats | float) -> None:
        """Demand and its seasons. What stock-outs hid is put back by `index`."""
        demand, self._hidden = restored(self._past.demand, self._past.in_stock, index)
        self._demand, self._exposure, self._unit = columns(demand)
        self._indices, self._fitted = [], np.zeros(len(self._unit))
        for cycle in cycles:
            common = np.column_stack([each.patterns.get(cycle, np.zeros(cycle)) for each in self._taught])
            indices, fitted = season.indices(self._demand, self._exposure, common, self._method.own_season)
            self._exposure = self._exposure * indices.take(np.arange(self._length), axis=0, mode="wrap")
            self._indices.append(indices)
            self._fitted += fitted

    def _index(self, times: Ints) -> Floats:
        index = np.ones((len(times), len(self._unit)))
        for indices in self._indices:
            index *= indices.take(times, axis=0, mode="wrap")
        return index

    def _levels(self, times: Ints) -> Floats:
        """Expected demand without its season."""
        seen, year = self.evidence, self._year
        # A trend fades over as long as it was seen (Gardner and McKenzie 1985).
        reach = -seen.periods * np.expm1(-times / seen.periods)

        def path(combination: Combination) -> Floats:
            level = combination.levels[-1]
            return np.maximum(level + combination.slopes[-1] * reach, level * np.exp(-times / seen.periods) / 2)

        nearness = np.exp(-times / (_NEAR_YEARS * year))
        levels = nearness * path(self.smoothed.near) + (1 - nearness) * path(self.smoothed.far)
        growth, lag = (
            _GROWTH_KEPT * self._unsure * self._follows * self._from_priors("growth"),
            self.smoothed.far.periods / 2,
        )
        return levels * np.exp(growth * (np.minimum(reach, 2 * year) + lag)) * self._selling

    @cached_property
    def _unsure(self) -> Floats:
        """How far the item's own history leaves its growth open."""
        return 1 / (1 + self.evidence.growth.weight * (GROWTH_SD / self._year) ** 2)

    @cached_property
    def _follows(self) -> Floats:
        """From 1 down to 0 for an item that has plainly stayed flat while its group grew or shrank."""
        own, group = self.evidence.growth, self._from_priors("growth")
        against = self._unsure * own.weight * group * (group / 2 - own.value)
        return np.asarray(np.exp(-np.maximum(against, 0)))

    def _drift(self) -> Floats:
        seen, year, belongs = self.evidence, self._year, bands(self.evidence.noise)
        usual, group = (
            (belongs * each).sum(axis=0) / year for each in (USUAL_DRIFT[:, None], self._from_priors("drift"))
        )
        group = usual + self._follows * (group - usual)
        # Noise hides drift, so a noisy item's windows count for less.
        clarity = group / (group + 3 * seen.noise / self.smoothed.window**2)
        own = Estimate(seen.drift.value, seen.drift.weight * clarity**2)
        drift = np.clip(_towards(own, group, _GROUP_WINDOWS), group / 2, _MOST_LEVEL_VARIANCE / year)
        drift = np.minimum(drift, usual**_CALMING * drift ** (1 - _CALMING))
        return drift + _UNSEEN_DRIFT * max(1 - (self._length / year) ** 2, 0) * drift

    def _noise(self, level: Floats, drift: Floats) -> tuple[Floats, Floats]:
        """The lump, and the doubt about the level."""
        seen, span = self.evidence, self.smoothed.near.periods
        # Indices fit their own history better than they will fit the future: Akaike's final prediction error.
        fitted = np.minimum(self._fitted / seen.periods, 0.5)
        errors, lag = seen.dispersion * (1 + fitted) / (1 - fitted) + self._hidden / self._unit, drift * span / 4
        dispersion = np.maximum(errors - level * lag, _LEAST_NOISE * errors)
        return dispersion, np.minimum(dispersion / (level * span + _TINY) + lag, _MOST_LEVEL_VARIANCE)
