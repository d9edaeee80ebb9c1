"""An item's level, as a combination of simple forecasts weighed by how well each did on its past.

The members are six exponential smoothings and a discounted straight line (Brown 1963), and the last year's average.
Combining is after Bates and Granger (1969), with errors from a rolling origin (Tashman 2000). Arrays are periods by
items. A period's `exposure` is its seasonal index, or 0 where demand is unknown.
"""

import math
from typing import NamedTuple

import numpy as np

from twosup_xl.model.arrays import Flags, Floats

# For months. Shorter periods are noisier, so their memory is longer in periods, though shorter in time.
_MEMORIES = np.array([1.5, 3, 6, 12, 24, 48])
# What each member weighs before any error is seen. A trend has to prove itself.
_PRIOR = np.array([0.05, 0.15, 0.25, 0.15, 0.05, 0.05, 0.3, 0.01])
# Errors are far from independent, so they count for less than their number.
_CREDIT, _MOST_WINDOWS = 0.5, 40
# What a group's errors count for, in periods of the item's own.
_GROUP_PERIODS = 100
# By near and far, and member: the log of a member's squared errors over the best one's.
NO_REGRETS = np.zeros((2, len(_PRIOR)))
_TINY = 1e-12


class Combination(NamedTuple):
    """The level and slope by origin, from before the first period to after the last; and the number of periods that
    the level in effect rests on."""

    levels: Floats
    slopes: Floats
    periods: Floats


class Smoothed(NamedTuple):
    """For the next few periods, and for half a year; the latter's errors over that `window` are those to expect."""

    near: Combination
    far: Combination
    window: int
    # As in NO_REGRETS, by item.
    regrets: Floats


def running(values: Floats | Flags) -> Floats:
    """Sums up to each origin."""
    sums = np.zeros((len(values) + 1, *values.shape[1:]))
    np.cumsum(values, axis=0, out=sums[1:])
    return sums


def windows(values: Floats, length: int) -> Floats:
    """From each origin, the sum over this many periods, or as many as there are."""
    sums = running(values)
    return sums[np.minimum(np.arange(len(values)) + length, len(values))] - sums[:-1]


def smooth(
    demand: Floats,
    exposure: Floats,
    year: int,
    trend: bool = True,
    weighed: bool = True,
    taught: Floats = NO_REGRETS[..., None],
) -> Smoothed:
    """`taught` is the regrets of each item's group."""
    memories = _MEMORIES * max(math.sqrt(year / 12), 1)
    levels, slopes = _members(demand, exposure, memories, year)
    # The number of equal periods whose average is as exact as each member.
    spans = np.minimum(np.append(2 * memories - 1, [year, year])[:, None], np.maximum((exposure > 0).sum(axis=0), 1))
    spans[-1] /= 3
    prior = np.append(_PRIOR[:-1], _PRIOR[-1] * trend)[:, None]

    window = max(min(year // 2, len(demand) // 3), 2)
    combinations, regrets = [], []
    for length, group in zip((2, window), taught, strict=True):
        own, count = _regrets(demand, exposure, levels, slopes, length)
        # The group only chooses among memories. A trend is the item's own affair.
        group = np.vstack([group[:-1] - group[:-1].min(axis=0), np.zeros(group.shape[1])])
        weights = prior * np.exp(-_CREDIT / 2 * (own * count * weighed + group * _GROUP_PERIODS / length)) + 1e-300
        weights /= weights.sum(axis=0)
        periods = 1 / (weights / np.sqrt(spans)).sum(axis=0) ** 2
        combinations.append(Combination((weights * levels).sum(axis=1), weights[-1] * slopes, periods))
        regrets.append(own)
    return Smoothed(combinations[0], combinations[1], window, np.array(regrets))


def _members(demand: Floats, exposure: Floats, memories: Floats, year: int) -> tuple[Floats, Floats]:
    """Levels by origin, member and item; and the line's slope by origin and item."""
    length, items = demand.shape
    levels, slopes = np.zeros((length + 1, len(_PRIOR), items)), np.zeros((length + 1, items))
    kept, line_kept = (1 - 1 / memories)[:, None], 1 - 1 / (2 * year)
    sold, open_for = np.zeros((2, len(memories), items))
    # Discounted sums for the line: of exposure times 1, age and age squared, and of demand times 1 and age.
    line = np.zeros((5, items))
    for t in range(length):
        sold = kept * sold + demand[t]
        open_for = kept * open_for + exposure[t]
        np.divide(sold, open_for + 1e-300, out=levels[t + 1, :-2])
        line[0] += exposure[t]
        line[3] += demand[t]
        line[2] += 2 * line[1] + line[0]
        line[1] += line[0]
        line[4] += line[3]
        line *= line_kept
        _, age, square, mean, product = line / (line[0] + 1e-300)
        slopes[t + 1] = (mean * age - product) / (square - age * age + 1)
        levels[t + 1, -1] = np.maximum(mean + slopes[t + 1] * age, 0)
    starts = np.maximum(np.arange(length + 1) - year, 0)
    sums, covered = running(demand), running(exposure)
    covered = covered - covered[starts]
    levels[:, -2] = np.where(covered > 1e-6, (sums - sums[starts]) / (covered + _TINY), levels[:, 2])
    return levels, slopes


def _regrets(demand: Floats, exposure: Floats, levels: Floats, slopes: Floats, length: int) -> tuple[Floats, Floats]:
    """By member and item, from the errors in forecasting this many periods. And the windows that they count for."""
    came, covered = windows(demand, length), windows(exposure, length)
    usable = (running(exposure > 0)[:-1] >= 3) & (covered > 1e-6)
    errors = levels[:-1] * covered[:, None]
    ahead = np.minimum(length, len(demand) - np.arange(len(demand)))[:, None]
    errors[:, -1] = np.maximum(errors[:, -1] + slopes[:-1] * covered * (ahead - 1) / 2, 0)
    # Larger demand has larger errors, and must not drown the rest of the history.
    size = (errors[:, 2] + came) / 2 + 0.2 * covered * demand.sum(axis=0) / (exposure.sum(axis=0) + _TINY)
    errors -= came[:, None]
    errors *= errors
    errors *= (usable / (size + _TINY))[:, None]
    squares = errors.sum(axis=0) + 1e-9
    return np.log(squares / squares.min(axis=0)), np.minimum(usable.sum(axis=0) / length, _MOST_WINDOWS)
