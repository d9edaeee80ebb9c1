"""Demand whose level, noise and drift were estimated from a history, and are all in doubt."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from twosup_xl.model.arrays import Floats
from twosup_xl.model.sampling import round_at_random
from twosup_xl.planning.forecasting.base import Forecast, counts, strata

_STEPS = 16
# Standard deviations, in logs: of the drift's variance from path to path, and of a break's factor on demand.
_RESTLESSNESS, _BREAK = 0.7, 0.3
_GOLDEN = (math.sqrt(5) - 1) / 2


@dataclass(frozen=True, slots=True, eq=False)
class Learned(Forecast):
    """A level that drifts and may break, times season and trend, with gamma or negative binomial noise."""

    whole: bool
    level: float
    # The noise's variance over the level, and the variance of that ratio's logarithm.
    lump: float = 0.0
    lump_doubt: float = 0.0
    # The variances of today's level and of its step per period, both over the level squared.
    doubt: float = 0.0
    drift: float = 0.0
    # The slope per period as a share of the level. It fades over as many periods as it was `seen` for.
    growth: float = 0.0
    seen: float = 1.0
    # The log of the factor by which the level returns towards its average, with a time constant of a `year`.
    pull: float = 0.0
    year: float = 1.0
    # For each cycle, its indices from the first period to come.
    seasons: tuple[Floats, ...] = ()

    @property
    def effort(self) -> int:
        # Rare sales need more periods before enough of them are short.
        return round(min(6000 + 1000 * self.lump / (self.level or 1), 40_000))

    @property
    def evenness(self) -> float:
        excess = self.lump - self.whole
        return self.level / excess if excess > 0 else math.inf

    def expected(self, periods: int) -> float:
        return float(self._means(periods).sum()) / periods

    def draw(self, rng: np.random.Generator, periods: int, paths: int) -> Floats:
        normals = _normals(paths)
        rates = self._levels(normals[2:], _lognormal(normals[0], _RESTLESSNESS), periods)
        odds, sizes = _breaks(paths)
        # Laplace's rule of succession: after n years, the next brings something new with chance 1 / (n + 2).
        rates *= np.where(np.arange(1, periods + 1)[:, None] > odds * (self.seen + self.year), sizes, 1)
        rates *= self._means(periods)[:, None]
        if self.whole and self.lump <= 1:
            return counts(rng, rates * self.lump) + round_at_random(rng, rates * (1 - self.lump))
        lumps = (self.lump - self.whole) * _lognormal(normals[1], math.sqrt(self.lump_doubt))
        rates = rng.standard_gamma(rates / lumps) * lumps
        return counts(rng, rates) if self.whole else rates

    def _means(self, periods: int) -> Floats:
        times = np.arange(1, periods + 1)
        rise = -self.growth * self.seen * np.expm1(-times / self.seen)
        means: Floats = self.level * np.exp(np.minimum(rise, 0) - self.pull * np.expm1(-times / self.year))
        means *= 1 + np.maximum(rise, 0)
        for indices in self.seasons:
            means *= np.take(indices, times - 1, mode="wrap")
        return means

    def _levels(self, normals: Floats, restlessness: Floats, periods: int) -> Floats:
        """Paths with mean 1. They take gamma steps whose variance falls with the level, so some die out."""
        edges = np.unique(np.rint(periods * np.linspace(0, 1, _STEPS + 1) ** 1.5).astype(np.int64))
        variances = self.drift * np.diff((edges[:-1] + edges[1:] + 1) / 2, prepend=0)
        variances[0] += self.doubt
        levels, level = np.empty((len(variances), len(restlessness))), np.ones(len(restlessness))
        for step, variance in enumerate(variances):
            # Wilson and Hilferty's cube turns a normal into a gamma.
            ninth = np.minimum(variance / 9 * restlessness / (level + 1e-9), 0.35)
            root = np.maximum(1 - ninth + normals[step] * np.sqrt(ninth), 0)
            level = level * root * root * root
            levels[step] = level = level * (len(level) / (level.sum() or 1))
        return np.repeat(levels, np.diff(edges), axis=0)


def _lognormal(normals: Floats, sd: float) -> Floats:
    """Factors with mean 1."""
    return np.exp(sd * normals - sd**2 / 2)


@lru_cache(maxsize=8)
def _normals(paths: int) -> Floats:
    """A Latin hypercube, so that few paths span the levels evenly."""
    rng = np.random.default_rng(0)
    return special.ndtri(np.array([strata(rng, paths) for _ in range(_STEPS + 2)]))


@lru_cache(maxsize=8)
def _breaks(paths: int) -> tuple[Floats, Floats]:
    """The odds that set the time of each path's break, and its factor, spread evenly over both."""
    chances = (np.arange(paths) + 0.5) / paths
    return chances / (1 - chances), _lognormal(special.ndtri((np.arange(paths) * _GOLDEN + 0.25) % 1), _BREAK)
