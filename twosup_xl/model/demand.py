"""Demand over t periods, D(t), seen through its loss function E(D(t) - x)+."""

import math
from abc import ABC, abstractmethod
from functools import lru_cache

import numpy as np
from scipy import fft, special

from twosup_xl.model.arrays import Floats, spread_to_lattice
from twosup_xl.model.item import Item

# Steadier demand than this is calculated as this; the difference is below the accuracy of any result.
LEAST_CV = 1e-9
# An empirical distribution with more points than this is put on a coarser lattice.
_MOST_POINTS = 2**18


class Demand(ABC):
    """Independent demand per period, with a mean above zero."""

    whole = True

    def __init__(self, mean: float, sd: float) -> None:
        self.mean = mean
        self.sd = sd

    def loss(self, t: float, x: Floats) -> tuple[Floats, Floats]:
        """E(D(t) - x)+, and P(D(t) > x), which is minus its slope."""
        if t == 0:
            return np.maximum(-x, 0), (x < 0) * 1.0
        return self._loss(t, x)

    def span(self, t: float, tail: float) -> tuple[float, float]:
        """Bounds on D(t) that leave out about `tail` of its probability, and of its mean, on each side."""
        if t == 0:
            return 0.0, 0.0
        # A gamma with the same two moments has the longer right tail, a normal the longer left one.
        mean, sd = t * self.mean, math.sqrt(t) * max(self.sd, LEAST_CV * self.mean)
        shape, z = (mean / sd) ** 2, -float(special.ndtri(tail))
        top = mean * (1 + 1 / shape) * (1 - 1 / (9 * shape + 9) + z / (3 * math.sqrt(shape + 1))) ** 3
        return max(mean - z * sd, 0.0), top + 2 * z * self.whole

    def common_factor(self, t: int, Q: int) -> int:
        """The largest whole number that divides every possible value of Q - D(t)."""
        return 1

    @abstractmethod
    def _loss(self, t: float, x: Floats) -> tuple[Floats, Floats]: ...


class Gamma(Demand):
    whole = False

    def __init__(self, mean: float, sd: float) -> None:
        super().__init__(mean, sd)
        self.shape = 1 / max(sd / mean, LEAST_CV) ** 2

    def _loss(self, t: float, x: Floats) -> tuple[Floats, Floats]:
        shape, mean = t * self.shape, t * self.mean
        ratio = np.maximum(x / mean, 1e-300)
        beyond = np.where(x > 0, gamma_beyond(shape, ratio), 1.0)
        # x times the density, around the mean so that large shapes do not cancel.
        bump = np.exp(shape * (np.log(ratio) - (ratio - 1)) + _log_peak(shape))
        return (mean - x) * beyond + bump * (x > 0) * (mean / shape), beyond


class Poisson(Demand):
    def __init__(self, mean: float) -> None:
        super().__init__(mean, math.sqrt(mean))

    def _loss(self, t: float, x: Floats) -> tuple[Floats, Floats]:
        mean, count = t * self.mean, np.floor(x)
        if mean > 1e5:
            # Here SciPy's tails lose digits, and a shifted gamma with the same three moments is as good.
            return Gamma(2 * mean, math.sqrt(mean)).loss(1, x + mean)
        beyond, reached = (np.where(n > 0, special.gammainc(np.maximum(n, 1), mean), 1.0) for n in (count + 1, count))
        return mean * reached - x * beyond, beyond


class NegativeBinomial(Demand):
    def __init__(self, mean: float, sd: float) -> None:
        super().__init__(mean, sd)
        self.size = mean**2 / (sd**2 - mean)
        self.chance = mean / sd**2

    def _loss(self, t: float, x: Floats) -> tuple[Floats, Floats]:
        size, count = t * self.size, np.floor(x)
        beyond, size_biased = (
            np.where(n > 0, special.betaincc(r, np.maximum(n, 1), self.chance), 1.0)
            for n, r in ((count + 1, size), (count, size + 1))
        )
        return t * self.mean * size_biased - x * beyond, beyond


class Empirical(Demand):
    """Each period's demand is one of the values, all equally likely. t is a whole number."""

    def __init__(self, values: tuple[float, ...], mean: float, sd: float) -> None:
        super().__init__(mean, sd)
        self.values = np.array(values)
        self.least, self.most = min(values), max(values)
        self.spacing = math.gcd(*(int(value - self.least) for value in values))
        self._table = lru_cache(maxsize=8)(self._tabulate)

    def span(self, t: float, tail: float) -> tuple[float, float]:
        # Hoeffding's bound, which matters for long sums.
        reach = (self.most - self.least) * math.sqrt(-t * math.log(tail) / 2)
        return max(t * self.least, t * self.mean - reach), min(t * self.most, t * self.mean + reach)

    def common_factor(self, t: int, Q: int) -> int:
        return math.gcd(self.spacing, Q - t * int(self.least))

    def _loss(self, t: float, x: Floats) -> tuple[Floats, Floats]:
        step, beyond, loss = self._table(round(t))
        above_least = x - t * self.least
        # The tables start one step below the least demand.
        index = np.clip(np.floor(above_least / step) + 1, 0, len(loss) - 1).astype(np.int64)
        return loss[index] - (above_least - (index - 1) * step) * beyond[index], beyond[index]

    def _tabulate(self, t: int) -> tuple[int, Floats, Floats]:
        spacing = self.spacing or 1
        step = spacing * max(1, math.ceil(t * (self.most - self.least) / spacing / _MOST_POINTS))
        one = spread_to_lattice((self.values - self.least) / step, 1 / len(self.values))
        length = t * (len(one) - 1) + 1
        size = fft.next_fast_len(length, real=True)
        chances = np.fft.irfft(np.fft.rfft(one, size) ** t, size)[:length]
        beyond = np.append(np.cumsum(np.where(chances > 1e-15, chances, 0)[::-1])[::-1], 0)
        beyond /= beyond[0]
        return step, beyond, step * np.cumsum(beyond[::-1])[::-1]


def demand_of(item: Item) -> Demand:
    if item.demand == "gamma":
        return Gamma(item.mean, item.sd)
    if item.demand == "empirical":
        return Empirical(item.history, item.mean, item.sd)
    return Poisson(item.mean) if item.sd**2 <= item.mean * (1 + 1e-8) else NegativeBinomial(item.mean, item.sd)


def gamma_beyond(shape: float, ratio: Floats) -> Floats:
    """The chance that a gamma variable exceeds `ratio` times its mean."""
    if shape < 1e5:
        return 1 - special.gammainc(shape, shape * ratio)
    # SciPy's tails are slow and lose digits here; two terms of Temme's expansion are good to 1e-10.
    eta = np.sign(ratio - 1) * np.sqrt(2 * np.maximum(ratio - 1 - np.log(ratio), 0))
    z = eta * math.sqrt(shape)
    return special.ndtr(-z) + np.exp(-z * z / 2) / math.sqrt(2 * math.pi * shape) * (eta / 12 - 1 / 3)


def _log_peak(shape: float) -> float:
    """log(shape^shape e^-shape / Gamma(shape))."""
    if shape < 1e3:
        return shape * math.log(shape) - shape - math.lgamma(shape)
    return math.log(shape / (2 * math.pi)) / 2 - 1 / (12 * shape)
