"""An item's level, as a combination of simple forecasts weighed by how well each did on its past.

The members are four exponential smoothings, the last year's average and a discounted straight line (Brown 1963).
Combining is after Bates and Granger (1969), with errors from a rolling origin (Tashman 2000). Arrays are periods by
items. Origin t is the time at which t periods are known. A period's `exposure` is its seasonal index, or 0 where
demand is unknown.
"""

import math
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from twosup_xl.model.arrays import Flags, Floats, Ints

# One over each smoothing constant, for months. Shorter periods are noisier, so their memory is longer in periods.
_MEMORIES = np.array([1.5, 4, 10, 36])
# The periods of the short window, on which today's order is judged.
NEAR = 2
FAST, MEDIUM, SLOW, SLOWEST, YEAR, LINE = range(6)
# What each member weighs before any error is seen. A trend has to prove itself.
_PRIOR = np.array([0.08, 0.24, 0.26, 0.14, 0.27, 0.01])
# Members are judged on at most this many windows. Their errors are far from independent, so each counts for half.
_MOST_WINDOWS, _CREDIT = 40, 0.5
# From this many items on, a loop over the rows is quicker than NumPy's accumulate, which walks down each column.
_WIDE = 200
_TINY = 1e-12
_Number = TypeVar("_Number", bound=np.number)


class Combination(NamedTuple):
    """By origin and item. `span` is the number of equal periods whose average would be as exact as the level."""

    level: Floats
    slope: Floats
    span: Floats

    @property
    def growth(self) -> Floats:
        return self.slope / (self.level + _TINY)


def running(values: NDArray[_Number], step: np.ufunc = np.add) -> NDArray[_Number]:
    """Sums up to each origin, or with `np.maximum` the largest so far."""
    sums = np.zeros((len(values) + 1, *values.shape[1:]), values.dtype)
    if values.size < _WIDE * len(values):
        step.accumulate(values, axis=0, out=sums[1:])
    else:
        for t, row in enumerate(values):
            step(sums[t], row, out=sums[t + 1])
    return sums


def weighted_sums(weights: Floats | Flags, values: Floats | Flags) -> Floats:
    """A matrix product that adds in one order, so that an item's result does not depend on its place in the batch."""
    return np.asarray(np.einsum("ot,t...->o...", np.asarray(weights, float), np.asarray(values, float)))


class Smoother:
    """`levels` is by origin, member and item. `sold`, `exposed` and `known` are running sums by origin and item.

    `near` and `far` are the combinations at some `origins`, by default today, for the next periods and for a `window`
    of up to half a year. `one_step` is the level at every origin under today's near weights.
    """

    def __init__(
        self, demand: Floats, exposure: Floats, year: int, origins: Ints | None = None, trend: bool = True
    ) -> None:
        self.origins = origins = np.array([len(demand)]) if origins is None else origins
        self.sold, self.exposed, self.known = running(demand), running(exposure), running(np.sign(exposure))
        memories = _MEMORIES * max(math.sqrt(year / 12), 1)
        self._spans = np.append(2 * memories - 1, [year, year])[:, None]
        self.levels, self._slopes = _members(demand, exposure, memories, 2 * year)
        starts = np.maximum(np.arange(len(demand) + 1) - year, 0)
        covered = self.exposed - self.exposed[starts]
        average = (self.sold - self.sold[starts]) / (covered + _TINY)
        self.levels[:, YEAR] = np.where(covered > 1e-6, average, self.levels[:, SLOW])
        self._typical_sale = (demand**2).sum(axis=0) / (self.sold[-1] + _TINY) + _TINY
        self.window = max(min(year // 2, len(demand) // 3), NEAR)
        prior = np.append(_PRIOR[:LINE], _PRIOR[LINE] * trend + 1e-300)[:, None]
        near, self._far = (self._weights(origins, each, prior) for each in (NEAR, self.window))
        self.near, self.far = self._combined(origins, near), self._combined(origins, self._far)
        self.one_step = np.einsum("mi,tmi->ti", near[-1], self.levels)

    def between(self, starts: Ints, ends: Ints) -> tuple[Floats, Floats, Flags]:
        """The demand and the exposure of each window, and whether it can judge a forecast from its start."""
        came, covered = self.sold[ends] - self.sold[starts], self.exposed[ends] - self.exposed[starts]
        return came, covered, (self.known[starts] >= 3) & (covered > 1e-6)

    def forecast(self, starts: Ints) -> Floats:
        """The mean level over a window from each of these origins, under today's far weights."""
        level = np.einsum("mi,tmi->ti", self._far[-1], self.levels[starts])
        return np.asarray(np.maximum(level + self._far[-1, LINE] * self._slopes[starts] * (self.window - 1) / 2, 0))

    def _weights(self, origins: Ints, window: int, prior: Floats) -> Floats:
        """By origin, member and item: from the errors, known by then, in forecasting this many periods."""
        step = max(window // 3, 2)
        ends = np.arange(len(self.sold) - 1, 3, -step)[: _MOST_WINDOWS * -(-window // step)]
        starts = np.maximum(ends - window, 3)
        came, covered, usable = self.between(starts, ends)
        errors = self.levels[starts]
        errors[:, LINE] = np.maximum(errors[:, LINE] + self._slopes[starts] * (ends - starts - 1)[:, None] / 2, 0)
        errors *= covered[:, None]
        # Larger demand has larger errors, and must not drown the rest of the history.
        size = (errors[:, MEDIUM] + came) / 2 + 0.2 * covered * self.sold[ends] / (self.exposed[ends] + _TINY)
        errors -= came[:, None]
        errors *= errors
        errors *= (usable / (size + _TINY))[:, None]
        seen = ends <= origins[:, None]
        # A window in which less than a typical sale came is little evidence.
        evidence = usable * step / window * np.minimum(came / self._typical_sale, 1)
        squares, count = weighted_sums(seen, errors) + 1e-9, weighted_sums(seen, evidence)
        weights = prior * (squares / squares.min(axis=1, keepdims=True)) ** (-_CREDIT / 2 * count[:, None])
        return np.asarray(weights / weights.sum(axis=1, keepdims=True))

    def _combined(self, origins: Ints, weights: Floats) -> Combination:
        spans = np.minimum(self._spans, np.maximum(self.known[origins], 1)[:, None])
        # A line has two numbers to fit, and is read at its end.
        spans[:, LINE] /= 3
        span = (weights / np.sqrt(spans)).sum(axis=1) ** -2
        return Combination((weights * self.levels[origins]).sum(axis=1), weights[:, LINE] * self._slopes[origins], span)


def _members(demand: Floats, exposure: Floats, memories: Floats, line_memory: int) -> tuple[Floats, Floats]:
    """Levels by origin, member and item, but for the year's average; and the line's slope by origin and item."""
    length, items = demand.shape
    count, kept = len(memories), 1 - 1 / line_memory
    discounts = np.append(1 - 1 / memories, kept)[:, None, None]
    # Discounted sums of demand and exposure for each memory; and for the line, of both times age, and age squared.
    sums, aged, square = np.zeros((count + 1, 2, items)), np.zeros((2, items)), np.zeros(items)
    levels, line = np.zeros((length + 1, len(_PRIOR), items)), np.zeros((5, length + 1, items))
    for t, period in enumerate(np.stack([demand, exposure], axis=1), 1):
        sums *= discounts
        sums += period
        square += 2 * aged[1]
        square *= kept
        square += sums[-1, 1]
        aged *= kept
        aged += sums[-1]
        np.divide(sums[:-1, 0], sums[:-1, 1] + 1e-300, out=levels[t, :count])
        line[:2, t], line[2:4, t], line[4, t] = sums[-1], aged, square
    line /= line[1] + 1e-300
    mean, _, product, age, squared_age = line
    slopes = (mean * age - product) / (squared_age - age * age + 1)
    levels[:, LINE] = np.maximum(mean + slopes * age, 0)
    return levels, slopes
