"""Demand over t periods, D(t), seen through its loss function E(D(t) - x)+."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import TypeVar

import numpy as np
from scipy import fft, special

from twosup_xl.model.arrays import Floats, Ints, spread_to_lattice
from twosup_xl.model.item import Item

# Steadier demand than this is calculated as this; the difference is below the accuracy of any result.
LEAST_CV = 1e-9
# Bounds on the tables of whole-number demand.
_MOST_POINTS = 2**17
_TABLE_TAIL = 1e-14
_HUGE_SHAPE = 1e5

_Real = TypeVar("_Real", float, Floats)


class Demand(ABC):
    """Independent demand per period, with a mean above zero."""

    whole = False

    def __init__(self, mean: float, sd: float) -> None:
        self.mean = mean
        self.sd = sd

    def loss(self, t: float, x: Floats) -> tuple[Floats, Floats]:
        """E(D(t) - x)+, and P(D(t) > x), which is minus its slope."""
        if t == 0:
            return np.maximum(-x, 0), (x < 0).astype(float)
        return self._loss(t, x)

    def span(self, t: float, tail: float) -> tuple[float, float]:
        """Bounds on D(t) that leave out about `tail` of its probability, and of its mean, on each side."""
        if t == 0:
            return 0.0, 0.0
        bottom, top = _span(t / max(self.sd / self.mean, LEAST_CV) ** 2, tail)
        return t * self.mean * max(bottom, 0.0), t * self.mean * top

    def any_within(self, t: int) -> float:
        """P(D(t) > 0)."""
        return float(self.loss(t, np.zeros(1))[1][0]) if self.whole else 1.0

    def common_factor(self, t: int, Q: int) -> int:
        """The largest whole number that divides every possible value of Q - D(t)."""
        return 1

    @abstractmethod
    def _loss(self, t: float, x: Floats) -> tuple[Floats, Floats]: ...


class Gamma(Demand):
    def __init__(self, mean: float, sd: float) -> None:
        super().__init__(mean, sd)
        self.shape = 1 / max(sd / mean, LEAST_CV) ** 2

    def _loss(self, t: float, x: Floats) -> tuple[Floats, Floats]:
        shape = np.array(t * self.shape)
        return _gamma_loss(t * self.mean, shape, _log_peak(shape), x)


class WholeDemand(Demand):
    """Demand in whole units. Its loss function is straight between them, so a table holds it exactly."""

    whole = True

    def __init__(self, mean: float, sd: float) -> None:
        super().__init__(mean, sd)
        self._table = lru_cache(maxsize=2)(self._tabulate)

    def _loss(self, t: float, x: Floats) -> tuple[Floats, Floats]:
        start, step, beyond, loss = self._table(t)
        index = np.minimum(np.maximum((x - start) / step, 0), len(loss) - 1).astype(np.intp)
        return loss[index] - (x - start - index * step) * beyond[index], beyond[index]

    def _tabulate(self, t: float) -> tuple[float, int, Floats, Floats]:
        least, step, chances = self._chances(t)
        beyond = np.append(np.cumsum(chances[::-1])[::-1], 0)
        beyond /= beyond[0]
        return least - step, step, beyond, step * np.cumsum(beyond[::-1])[::-1]

    @abstractmethod
    def _chances(self, t: float) -> tuple[float, int, Floats]:
        """The least value of D(t), the step to each next one, and weights in proportion to their chances."""


class Counts(WholeDemand):
    """Negative binomial demand, and Poisson as its limit where the variance equals the mean."""

    def __init__(self, mean: float, sd: float) -> None:
        super().__init__(mean, sd)
        self.failure = max(1 - mean / sd**2, 0.0)

    def span(self, t: float, tail: float) -> tuple[float, float]:
        bottom, top = super().span(t, tail)
        return math.floor(bottom), math.ceil(top + 8) if t else 0

    def any_within(self, t: int) -> float:
        per_unit = (1 - self.failure) * math.log1p(-self.failure) / self.failure if self.failure else -1
        return -math.expm1(t * self.mean * per_unit)

    def _loss(self, t: float, x: Floats) -> tuple[Floats, Floats]:
        bottom, top = self.span(t, _TABLE_TAIL)
        if top - bottom > _MOST_POINTS:
            # At this size single units no longer show.
            return Gamma(self.mean, self.sd).loss(t, x)
        return super()._loss(t, x)

    def _chances(self, t: float) -> tuple[float, int, Floats]:
        bottom, top = self.span(t, _TABLE_TAIL)
        n = np.arange(bottom, top)
        next_over_this = (t * self.mean * (1 - self.failure) + n * self.failure) / (n + 1)
        logs = np.append(0, np.cumsum(np.log(next_over_this)))
        return bottom, 1, np.exp(logs - logs.max())


class Empirical(WholeDemand):
    """Each period's demand is one of the values, all equally likely. t is a whole number."""

    def __init__(self, values: tuple[float, ...], mean: float, sd: float) -> None:
        super().__init__(mean, sd)
        self.values = np.array(values)
        self.least, self.most = min(values), max(values)
        self.spacing = math.gcd(*(int(value - self.least) for value in values))

    def span(self, t: float, tail: float) -> tuple[float, float]:
        # Hoeffding's bound, which matters for long sums.
        mean, reach = t * self.mean, (self.most - self.least) * math.sqrt(-t * math.log(tail) / 2)
        return max(t * self.least, math.floor(mean - reach)), min(t * self.most, math.ceil(mean + reach))

    def common_factor(self, t: int, Q: int) -> int:
        return math.gcd(self.spacing, Q - t * int(self.least))

    def _chances(self, t: float) -> tuple[float, int, Floats]:
        spacing = self.spacing or 1
        step = spacing * max(1, math.ceil(t * (self.most - self.least) / spacing / _MOST_POINTS))
        one = spread_to_lattice((self.values - self.least) / step, 1 / len(self.values))
        length = round(t) * (len(one) - 1) + 1
        size = fft.next_fast_len(length, real=True)
        chances = np.fft.irfft(np.fft.rfft(one, size) ** round(t), size)[:length]
        return t * self.least, step, np.where(chances > 1e-15, chances, 0)


class DemandTotals:
    """Many D(t) at once: for each element, the demand of an item over its own t. Whole units take one item only."""

    def __init__(self, demands: Sequence[Demand], item: Ints, t: Floats, as_gamma: bool = False) -> None:
        self._whole, self._t = demands[0] if demands[0].whole and not as_gamma else None, t
        figures = [(each.mean, max(each.sd / each.mean, LEAST_CV) ** -2) for each in demands]
        mean, shape = np.array(figures).T.take(item, axis=1)
        # D(0) is 0, and its shape is not used.
        self.mean, self.shape = t * mean, (t + (t == 0)) * shape
        self.sd = self.mean / np.sqrt(self.shape)

    def span(self, tail: float) -> tuple[Floats, Floats]:
        if self._whole:
            bottom, top = np.array([self._whole.span(t, tail) for t in self._t.tolist()], float).T
            return bottom, top
        bottom, top = _span(self.shape, tail)
        return self.mean * np.maximum(bottom, 0), self.mean * top

    def loss(self, which: Ints, x: Floats) -> tuple[Floats, Floats]:
        """As Demand.loss, each x for the element `which`. That must not fall, and its t must be above 0."""
        if not self._whole:
            return _gamma_loss(self.mean[which], self.shape[which], _log_peak(self.shape)[which], x)
        found, t = np.empty((2, len(x))), self._t[which]
        edges = [*np.flatnonzero(np.diff(t, prepend=-1)).tolist(), len(x)]
        for start, end in pairwise(edges):
            found[:, start:end] = self._whole.loss(float(t[start]), x[start:end])
        return found[0], found[1]


def demand_of(item: Item) -> Demand:
    if item.demand == "gamma":
        return Gamma(item.mean, item.sd)
    if item.demand == "empirical":
        return Empirical(item.history, item.mean, item.sd)
    return Counts(item.mean, item.sd)


def _span(shape: _Real, tail: float) -> tuple[_Real, _Real]:
    """In means. A gamma with the same two moments has the longer right tail, a normal the longer left one."""
    z, more = -float(special.ndtri(tail)), (9 * shape + 9) ** -0.5
    return 1 - z * shape**-0.5, (1 + 1 / shape) * (1 + (z - more) * more) ** 3


def _gamma_loss(mean: Floats | float, shape: Floats, log_peak: Floats, x: Floats) -> tuple[Floats, Floats]:
    ratio, positive = np.maximum(x / mean, 1e-300), x > 0
    # Around the mean, so that large shapes do not cancel.
    depth = ratio - 1 - np.log(ratio)
    if not np.count_nonzero(shape >= _HUGE_SHAPE):
        beyond = 1 - special.gammainc(shape, shape * ratio)
    else:
        # SciPy's tails are slow and lose digits here; two terms of Temme's expansion are good to 1e-10.
        eta = np.sign(ratio - 1) * np.sqrt(2 * np.maximum(depth, 0))
        z = eta * np.sqrt(shape)
        beyond = special.ndtr(-z) + np.exp(-z * z / 2) / np.sqrt(2 * np.pi * shape) * (eta / 12 - 1 / 3)
        if shape.ndim:
            usual = shape < _HUGE_SHAPE
            beyond[usual] = 1 - special.gammainc(shape[usual], (shape * ratio)[usual])
    beyond = np.where(positive, beyond, 1.0)
    # The second term is x times the density, times the scale.
    return (mean - x) * beyond + np.exp(log_peak - shape * depth) * positive * (mean / shape), beyond


def _log_peak(shape: Floats) -> Floats:
    """log(shape^shape e^-shape / Gamma(shape)); by Stirling's series where its terms would cancel."""
    log = np.log(shape)
    direct = shape * (log - 1) - special.gammaln(shape)
    if shape.max() < 1e3:
        return direct
    return np.where(shape < 1e3, direct, (log - math.log(2 * math.pi)) / 2 - 1 / (12 * shape))
