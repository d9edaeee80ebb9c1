"""What each item's own history says, before its group has a word."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from twosup_xl.forecasting.smoothing import Smoothed, running, windows
from twosup_xl.model.arrays import Flags, Floats

_TINY = 1e-12
_ORIGINS = 24
# The years over which evidence fades. That of noise lasts at least so many periods.
_GROWTH_YEARS, _DRIFT_YEARS, _NOISE_YEARS, _NOISE_PERIODS = 2, 1, 0.5, 18


class Estimate(NamedTuple):
    """A figure for each item, and the weight of the evidence for it."""

    value: Floats
    weight: Floats


@dataclass(frozen=True)
class ItemEstimates:
    """Demand is in units of the item's largest sale."""

    # Known periods and those with a sale, and mean demand in them.
    periods: Floats
    sales: Floats
    average: Floats
    # The noise's variance over the mean.
    dispersion: Floats
    # The slope per period as a share of the level, weighed by 1 over its variance.
    growth: Estimate
    # The variance of the level's relative step per period, weighed by the number of windows that show it.
    drift: Estimate
    # As in Forecast, by origin and item.
    past_errors: Floats

    @property
    def noise(self) -> Floats:
        """The squared coefficient of variation."""
        return self.dispersion / self.average


def estimates_of(demand: Floats, exposure: Floats, smoothed: Smoothed, expected: Floats, year: int) -> ItemEstimates:
    """`expected` is each period's demand as forecast just before it."""
    known = exposure > 0
    periods, sales = np.maximum(known.sum(axis=0), 1.0), np.maximum((demand > 0).sum(axis=0), 1.0)
    average = (demand.sum(axis=0) + _TINY) / (exposure.sum(axis=0) + _TINY)
    age = np.arange(len(demand), dtype=float)[::-1, None]
    since = (age - np.where(known, age, len(demand)).min(axis=0)).clip(0)
    fresh, recent, lasting = (
        known * np.exp(-since / memory)
        for memory in (max(_NOISE_YEARS * year, _NOISE_PERIODS), _DRIFT_YEARS * year, _GROWTH_YEARS * year)
    )
    seen = running(known)[:-1]
    # The first forecasts rest on next to nothing, and their errors say little of the noise.
    expected = (seen * expected + average * exposure) / (seen + 1)
    squares = (fresh * (demand - expected) ** 2).sum(axis=0) / (1 + 1 / np.maximum(smoothed.near.periods, 2))
    # The last term is all that a single sale says of the noise, and fades fast.
    size = demand.sum(axis=0) / sales
    dispersion = (squares * periods / np.maximum(periods - 1, 1) + (size / periods) ** 2) / (
        (fresh * demand).sum(axis=0) + _TINY
    )
    drift = _drift(demand, exposure, smoothed, dispersion, average, recent * (seen >= 3))
    past_errors = _past_errors(demand, exposure, smoothed, average, seen >= 3)
    return ItemEstimates(
        periods, sales, average, dispersion, _growth(demand, exposure, lasting, age), drift, past_errors
    )


def _past_errors(demand: Floats, exposure: Floats, smoothed: Smoothed, average: Floats, usable: Flags) -> Floats:
    window = smoothed.window
    origins = np.unique(np.linspace(0, max(len(demand) - window, 0), _ORIGINS).astype(np.intp))
    came, covered = windows(demand, window)[origins], windows(exposure, window)[origins]
    expected = smoothed.far.levels[origins] * covered
    errors = usable[origins] * (came - expected) / (came + expected + average * covered + _TINY)
    return errors / (np.sqrt((errors**2).sum(axis=0)) + _TINY)


def _growth(demand: Floats, exposure: Floats, recent: Floats, age: Floats) -> Estimate:
    """By least squares, with a variance that allows for errors that run together (Prais and Winsten 1954)."""
    weights, count = recent * exposure, recent.sum(axis=0) + _TINY
    total = weights.sum(axis=0) + _TINY
    mean, time = (recent * demand).sum(axis=0) / total + _TINY, (weights * age).sum(axis=0) / total - age
    spread = (weights * time**2).sum(axis=0) + 1e-9
    slope = (recent * demand * time).sum(axis=0) / spread
    errors = (demand - exposure * (mean + slope * time)) / np.sqrt(exposure + 1e-9)
    squares = (recent * errors**2).sum(axis=0) + _TINY
    together = np.clip((recent[1:] * errors[1:] * errors[:-1]).sum(axis=0) / squares + 1 / count, 0, 0.9)
    variance = squares / np.maximum(count - 2, 0.1) * (recent * weights * time**2).sum(axis=0) / spread**2
    return Estimate(slope / mean, (count > 3) * mean**2 / (variance * (1 + together) / (1 - together) + _TINY**2))


def _drift(
    demand: Floats, exposure: Floats, smoothed: Smoothed, dispersion: Floats, average: Floats, usable: Floats
) -> Estimate:
    """From the part of the errors over a window that noise does not explain."""
    window, far = smoothed.window, smoothed.far
    came, covered = windows(demand, window), windows(exposure, window)
    usable = usable * (np.arange(len(demand)) <= len(demand) - max(window // 2, 1))[:, None] * (covered > 1e-6)
    expected = np.maximum(far.levels[:-1] + far.slopes[:-1] * (window - 1) / 2, 0) * covered
    between = (came + expected) / 2
    noise = dispersion * between * (1 + covered / np.minimum(far.periods, np.maximum(running(exposure)[:-1], 1)))
    weights = usable / (between + 0.5 * average * covered + _TINY) ** 2
    share = (weights * ((came - expected) ** 2 - noise)).sum(axis=0) / ((weights * between**2).sum(axis=0) + _TINY)
    # A window lies on average a third of its length, and a level half its span, from the origin.
    return Estimate(share / (window / 3 + far.periods / 4), usable.sum(axis=0) / window)
