"""What a contract needs of a forecast."""

from abc import ABC, abstractmethod

import numpy as np

from twosup_xl.model.arrays import Floats


class Forecast(ABC):
    """A distribution of future demand, seen through sample paths."""

    __slots__ = ()

    # Whether demand, and so the plan, is in whole units.
    whole: bool

    @property
    @abstractmethod
    def effort(self) -> int:
        """Periods times paths that a plan is worth: more would be lost in the doubt about the forecast itself."""

    @abstractmethod
    def expected(self, periods: int) -> float:
        """Mean demand per period over the first `periods`."""

    @abstractmethod
    def draw(self, rng: np.random.Generator, periods: int, paths: int) -> Floats:
        """Demand by period and path."""

    @property
    @abstractmethod
    def evenness(self) -> float:
        """The gamma shape of one period's demand: small where it comes in a few lumps."""

    def first_part(self, rng: np.random.Generator, demand: Floats, part: float) -> Floats:
        """How much of each period's demand falls in its first `part`. Exact for gamma, Poisson and negbin."""
        shape = min(self.evenness, 1e18)
        shares = rng.beta(shape * part, shape * (1 - part), demand.shape)
        if self.whole:
            return np.asarray(rng.binomial(demand.astype(np.int64), shares), float)
        return demand * shares


def strata(rng: np.random.Generator, count: int) -> Floats:
    """One number from each of `count` equal slices of (0, 1), in random order."""
    return (rng.permutation(count) + 0.5) / count


def counts(rng: np.random.Generator, rates: Floats) -> Floats:
    """Poisson numbers with these means."""
    return np.asarray(rng.poisson(np.minimum(rates, 1e18)), float)
