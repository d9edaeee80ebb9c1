"""Each item's level, slope and noise, tracked by a bank of Kalman filters and weighed by how well each predicted.

Demand has a variance of `lump` times its mean, as where orders of a typical size arrive at random. Arrays are periods
by items. A period's `exposure` is its seasonal index, or 0 where demand is unknown. Demand is in units of the item's
`scale`, and its life starts at its first sale.
"""

from dataclasses import dataclass

import numpy as np

from twosup_xl.model.arrays import Floats

# A filter is a variance of the level's step per period, and one of an unknown constant slope, both over the noise's.
_LEVEL_ONLY = [0, 3e-4, 2e-3, 0.01, 0.04, 0.15, 0.6, 3]
_SLOPED = [(0, 0.003), (0, 0.3), (0.02, 0.01), (0.15, 0.05), (1, 0.3)]
_DRIFT, _SLOPE = np.array([*((drift, 0) for drift in _LEVEL_ONLY), *_SLOPED]).T[:, :, None]
_PRIOR = np.where(_SLOPE > 0, 0.15 / len(_SLOPED), 0.85 / len(_LEVEL_ONLY))
# The prior counts as this many items.
_PRIOR_ITEMS = 10
# Of a departure from the average, at most this much, in logs, is taken to pass.
_PASSING = 0.2
_TINY = 1e-100


@dataclass(frozen=True)
class Estimates:
    """What is known of each item at one moment."""

    scale: Floats
    level: Floats
    slope: Floats
    lump: Floats
    # Variances: of the level now, of its step per period, and of the slope; then the covariance of level and slope.
    doubt: Floats
    drift: Floats
    slope_doubt: Floats
    covariance: Floats
    # The chance that there is a slope, and the mean of recent demand.
    sloped: Floats
    recent: Floats
    # Since the first sale: mean demand, mean size of a sale, known periods, and those with a sale.
    average: Floats
    size: Floats
    periods: Floats
    sales: Floats
    # The share of the known periods that came before the first sale.
    unborn: Floats

    @property
    def evenness(self) -> Floats:
        """1 / cv squared: about the number of separate orders in a period."""
        return self.average / self.lump

    @property
    def lumpy(self) -> Floats:
        """From 0 where the cv is under 0.45, to 1 where it is over 1."""
        return np.asarray(np.interp(np.log(self.evenness), np.log([1, 5]), [1, 0]))

    @property
    def lump_doubt(self) -> Floats:
        """The squared relative error of a gamma sample's variance, kept below 1."""
        return 2 / (2 + self.periods * self.evenness / (self.evenness + 3))

    @property
    def pull(self) -> Floats:
        """The log of the factor that takes an even item without a trend back towards its average."""
        return (1 - self.lumpy) * (1 - self.sloped) * np.clip(np.log(self.average / self.level), -_PASSING, _PASSING)


class Bank:
    def __init__(self, scale: Floats, memory: float) -> None:
        """`memory` is the number of periods that count as recent."""
        items, self.scale, self.keep = len(scale), scale, 1 - 1 / memory
        self.recent, self.recent_exposure = np.zeros((2, items))
        states = np.zeros((8, len(_DRIFT), items))
        self.level, self.slope, self.doubt, self.covariance, self.slope_doubt = states[:5]
        self.deviance, self.squares, self.surprise = states[5:]
        self.total, self.exposure, self.periods, self.sales, self.known = np.zeros((5, items))

    def after(self, demand: Floats, exposure: Floats) -> "Bank":
        """Take in these periods."""
        for period in zip(demand, exposure, strict=True):
            self._take(*period)
        return self

    def _take(self, demand: Floats, exposure: Floats) -> None:
        born = self.total > 0
        sold, weight = demand * born, exposure * born
        np.maximum(self.level + self.slope, 0, out=self.level)
        self.doubt += 2 * self.covariance + self.slope_doubt + _DRIFT
        self.covariance += self.slope_doubt
        spread = 1 + self.doubt * weight
        error = (sold - self.level * weight) / spread
        # Poisson deviance judges a filter fairly on lumpy demand too, where squared errors hear only the largest sale.
        expected = np.maximum(self.level, 0.05 * self.total / (self.exposure + _TINY)) * weight + _TINY
        self.deviance += 2 * (sold * np.log((sold + _TINY) / expected) - sold + expected) / spread
        self.squares += error**2 * spread / (weight + _TINY)
        self.surprise += np.log(spread)
        self.level += self.doubt * error
        self.slope += self.covariance * error
        self.slope_doubt -= self.covariance**2 * weight / spread
        self.covariance /= spread
        self.doubt /= spread
        if (first := ~born & (demand > 0)).any():
            self.level[:, first], self.doubt[:, first] = demand[first] / exposure[first], 1 / exposure[first]
            self.slope_doubt[:, first], self.covariance[:, first] = _SLOPE, 0
        self.total += demand
        self.recent = self.keep * self.recent + demand
        self.recent_exposure = self.keep * self.recent_exposure + exposure * (self.total > 0)
        self.sales += demand > 0
        self.known += exposure > 0
        self.periods += (exposure > 0) & (self.total > 0)
        self.exposure += exposure * (self.total > 0)

    def _likelihoods(self) -> Floats:
        logs = -(self.surprise + (self.periods - 1) * np.log(self.deviance + 1e-9 * self.total + _TINY)) / 2
        return np.asarray(np.exp(logs - logs.max(axis=0)))

    def popularity(self) -> Floats:
        """How common each filter's kind of item is among these: an empirical Bayes prior, found by EM."""
        likelihoods, shares = self._likelihoods()[:, self.total > 0], _PRIOR
        for _ in range(30):
            weights = shares * likelihoods
            members = (weights / weights.sum(axis=0)).sum(axis=1, keepdims=True)
            shares = (members + _PRIOR_ITEMS * _PRIOR) / (likelihoods.shape[1] + _PRIOR_ITEMS)
        return shares

    def estimates(self, popularity: Floats) -> Estimates:
        """The filters' weighted mean, with their disagreement as further doubt. Items without a sale get nonsense."""
        weights = popularity * self._likelihoods()
        weights /= weights.sum(axis=0)

        def blend(values: Floats) -> Floats:
            return np.asarray((weights * values).sum(axis=0))

        total = np.where(self.total > 0, self.total, 1)
        periods, sales = np.maximum(self.periods, 1), np.maximum(self.sales, 1)
        size = total / sales
        # The last term is all that a single sale says of the spread, and fades fast.
        lumps = (self.squares * periods / np.maximum(periods - 1, 1) + (size / periods) ** 2) / total
        levels = np.maximum(self.level, 0)
        # Up to half a sale more than was seen (Jeffreys' prior): a run of zeros never proves an item dead.
        unseen = 0.5 * size * (1 - sales / periods) / periods + 1e-3 * size / periods**2
        level = blend(levels) + unseen
        slope = blend(self.slope)
        return Estimates(
            scale=self.scale,
            level=level,
            slope=slope,
            lump=blend(lumps),
            doubt=level * blend(self.doubt * lumps) + blend((levels - blend(levels)) ** 2),
            drift=level * blend(_DRIFT * lumps),
            slope_doubt=level * blend(self.slope_doubt * lumps) + blend((self.slope - slope) ** 2),
            covariance=level * blend(self.covariance * lumps),
            average=total / np.where(self.total > 0, self.exposure, 1),
            recent=self.recent / (self.recent_exposure + _TINY) + unseen,
            sloped=blend(np.sign(_SLOPE)),
            size=size,
            periods=periods,
            sales=sales,
            unborn=1 - periods / np.maximum(self.known, 1),
        )
