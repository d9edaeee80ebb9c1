"""Demand with a given distribution, whose mean is constant but may be in doubt."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from twosup_xl.model.arrays import Floats
from twosup_xl.model.item import Item
from twosup_xl.model.sampling import round_at_random
from twosup_xl.planning.forecasting.base import Forecast, counts, strata


@dataclass(frozen=True, slots=True)
class Known(Forecast):
    """Each path has its own true mean, gamma with sd `mean_sd`. The variance per period moves in step with it."""

    item: Item
    mean_sd: float
    whole: bool

    @property
    def effort(self) -> int:
        return 100_000

    def expected(self, periods: int) -> float:
        return self.item.mean

    @property
    def evenness(self) -> float:
        excess = self._excess
        return self.item.mean / excess if excess > 0 else math.inf

    @property
    def _excess(self) -> float:
        """Variance over mean, less the 1 that comes with counting."""
        ratio = self.item.sd**2 / self.item.mean - self.whole
        return ratio if ratio > 1e-18 * self.item.mean else 0.0

    def draw(self, rng: np.random.Generator, periods: int, paths: int) -> Floats:
        factors = self._factors(rng, paths)
        if self.item.demand == "empirical":
            return round_at_random(rng, factors * rng.choice(self.item.history, (periods, paths)))
        rates = np.broadcast_to(self.item.mean * factors, (periods, paths))
        if excess := self._excess:
            rates = rng.standard_gamma(rates / excess) * excess
            # Near a share of 1, the error in a sample's mean would pass for a surplus or a shortfall.
            for half in np.array_split(rates, 2):
                if half.any():
                    half *= self.item.mean / half.mean()
        return counts(rng, rates) if self.whole else np.array(rates)

    def _factors(self, rng: np.random.Generator, paths: int) -> Floats:
        # Drawn even without doubt, so that a little doubt changes the paths only a little.
        chances = strata(rng, paths)
        if self.mean_sd < 1e-6 * self.item.mean:
            return np.ones(paths)
        factors = np.asarray(special.gammaincinv((self.item.mean / self.mean_sd) ** 2, chances), float)
        return factors * (paths / float(factors.sum()))
