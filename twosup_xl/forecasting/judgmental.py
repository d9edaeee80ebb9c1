"""The planner's own forecasts: freed of their bias, and trusted as far as they added to ours.

A forecast is split into three parts: its level, its changes of a size that it has shown before, and news beyond that.
Each has its own weight, from the regression of Granger and Ramanathan (1984) with a normal prior. So a part that the
record says nothing about keeps its prior weight. Arrays are periods by items, in the units of demand.
"""

from typing import NamedTuple

import numpy as np

from twosup_xl.forecasting.smoothing import SLOW, Smoother, running
from twosup_xl.model.arrays import Floats

# The error of a planner's forecast with no record, as a share of it.
UNPROVEN_CV = 0.2
# The weights of level, changes and news before any is judged, and their standard deviation.
_PRIOR_WEIGHTS, _PRIOR_SD = np.array([0.5, 0.8, 1.0]), 0.4
# A bias is taken to hold for forecasts of up to this many times the usual size.
_REACH = 2
# A change is news beyond this many standard deviations of the earlier ones, and this share of the level.
_USUAL_SDS, _LEAST_NEWS = 3, 0.2
# The periods with both a forecast and a known demand from which a group has a record.
_FEWEST_PAIRS = 24
_TINY = 1e-12


class PlannerPrior(NamedTuple):
    """A group's record: the log of demand over the forecasts, and the weights of their parts."""

    bias: float
    weights: Floats


class Record:
    """How past forecasts turned out. `ours` is each period's demand as we forecast it just before.

    `fitted` is the same with the planner's forecasts mixed in.
    """

    def __init__(
        self, demand: Floats, exposure: Floats, forecasts: Floats, ours: Floats, prior: PlannerPrior | None, year: int
    ) -> None:
        paired = (exposure > 0) & ~np.isnan(forecasts)
        theirs, sales, counts = np.nan_to_num(forecasts) * paired, demand * paired, running(paired * 1.0)
        self._prior, self._pairs = prior, counts[-1]
        # A sale against a forecast of 0 must not make the ratio endless.
        floor = 0.02 * (theirs.sum(axis=0) + sales.sum(axis=0)) / np.maximum(self._pairs, 1) + _TINY
        unit = 50 * floor
        ratios = Smoother(sales, np.maximum(theirs, floor) * paired / unit, year, trend=False).one_step / unit
        self._bias = np.log(np.clip(ratios[-1], 1e-3, 1e3))
        self._level = Smoother(theirs, paired.astype(float), year, trend=False).levels[:, SLOW]
        judged = paired & (counts[:-1] >= 2)
        changes = judged * (theirs - self._level[:-1]) / (self._level[:-1] + theirs / 2 + floor)
        sds = np.sqrt(running(changes**2) / np.maximum(counts - 2, 1))
        self._usual = np.maximum(_USUAL_SDS * sds, _LEAST_NEWS) * self._level

        # The normal equations, with errors whose variance is in proportion to the demand that is expected.
        parts = judged * _parts(theirs, ratios[:-1], self._level[:-1], self._usual[:-1], ours)
        size, errors = ours + np.abs(parts.sum(axis=0)) / 2 + floor, judged * (demand - ours)
        misses = np.minimum(*(((errors - each) ** 2 / size).sum(axis=0) for each in (0, parts.sum(axis=0))))
        weighted = parts / size * judged.sum(axis=0) / (misses + floor * self._pairs / 100 + _TINY)
        self._squares = np.einsum("pti,qti->ipq", weighted, parts)
        self._products = np.einsum("pti,ti->ip", weighted, errors)
        self._weights = _posterior(self._squares, self._products, prior.weights if prior else _PRIOR_WEIGHTS).T
        self.fitted = np.maximum(ours + (self._weights[:, None] * parts).sum(axis=0), 0)

    def pooled(self) -> PlannerPrior | None:
        """What these items show together, if anything. None of them counts for more than an sd of a tenth."""
        if self._pairs.sum() < _FEWEST_PAIRS:
            return None
        share = 1 / (1 + np.einsum("ipp->i", self._squares) / 100)
        weights = _posterior(np.tensordot(share, self._squares, 1), share @ self._products, _PRIOR_WEIGHTS)
        return PlannerPrior(float(np.median(self._bias[self._pairs > 0])), weights)

    def blend(self, theirs: Floats, ours: Floats, flat: Floats) -> tuple[Floats, Floats, Floats]:
        """The coming means; and by item the `trust` and `correction` of Forecast, with NaN for None.

        `flat` is our forecast without its trend, whose place the planner's changes take as far as they are trusted.
        """
        given, theirs, judged = ~np.isnan(theirs[0]), np.nan_to_num(theirs), self._pairs > 2
        proven = judged | (self._prior is not None)
        factor = np.exp(
            proven * (self._pairs * self._bias + (self._prior.bias if self._prior else 0)) / (self._pairs + 1)
        )
        parts = _parts(theirs, factor, self._level[-1], self._usual[-1], flat)
        mixed = ours + self._weights[1] * (flat - ours) + (self._weights[:, None] * parts).sum(axis=0)
        means = np.where(judged, np.maximum(mixed, 0), factor * theirs)
        sizes = np.abs(parts).sum(axis=1) + _TINY
        trust = np.where(judged, (self._weights * sizes).sum(axis=0) / sizes.sum(axis=0), 1)
        corrected = ((flat + parts.sum(axis=0)).sum(axis=0) + _TINY) / (theirs.sum(axis=0) + _TINY)
        correction = np.where(given & proven, np.where(judged, corrected, factor), np.nan)
        return np.where(given, means, ours), np.where(given, trust, np.nan), correction


def _posterior(squares: Floats, products: Floats, prior: Floats) -> Floats:
    right = products + prior / _PRIOR_SD**2
    return np.asarray(np.linalg.solve(squares + np.eye(len(prior)) / _PRIOR_SD**2, right[..., None])[..., 0].clip(0, 1))


def _parts(forecasts: Floats, factor: Floats, level: Floats, usual: Floats, ours: Floats) -> Floats:
    """They add up to the corrected forecast less ours."""
    # Forecasts that were far too low are not multiplied up once the planner has raised them.
    corrected = np.minimum(factor * forecasts, np.maximum(forecasts, factor * _REACH * level))
    change = corrected - factor * level
    ordinary = np.clip(change, -factor * usual, factor * usual)
    return np.array([factor * level - ours, ordinary, change - ordinary])


def continued(forecasts: Floats, periods: int) -> Floats:
    """The coming forecasts for this many periods, with each item's median in gaps and past their end."""
    coming = np.full((periods, forecasts.shape[1]), np.nan)
    coming[: len(forecasts)] = forecasts[:periods]
    some = ~np.isnan(coming).all(axis=0)
    coming[:, some] = np.where(np.isnan(coming[:, some]), np.nanmedian(coming[:, some], axis=0), coming[:, some])
    return coming
