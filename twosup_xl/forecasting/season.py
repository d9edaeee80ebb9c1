"""Seasonal indices: the group's pattern as far as an item follows it, and the item's own as far as it repeats.

Indices from a group are those of Dekker, van Donselaar and Ouwehand (2004). They shrink towards 1 by the rule of
James and Stein (1961), for each band of waves. Arrays are periods by items.
"""

import numpy as np

from twosup_xl.model.arrays import Floats

LOWEST_INDEX = 0.02
# The first wave of each band, in waves a cycle. Shorter ones than the last are left out.
_BANDS = np.array([1, 2, 3, 5, 9, 27])
# Before its own history speaks, an item follows its group by 1, give or take this.
_FOLLOWING_SD = 0.6
# The share of a pattern seen just once that is taken to come again.
_SEEN_ONCE = 0.7
_FEWEST_ITEMS = 5
_TINY = 1e-100


def cycles_of(periods_per_year: float | None, length: int) -> list[int]:
    """The lengths of the cycles that so many such periods can show: a year and, for days, a week."""
    year = round(periods_per_year or 1)
    return [cycle for cycle in ((7, year) if 360 <= year <= 366 else (year,)) if 1 < cycle <= length]


def group_pattern(demand: Floats, exposure: Floats, cycle: int) -> Floats:
    """By phase: how far the items together lie above their level, as a share of it."""
    ratios, weights = _ratios(demand, exposure, cycle)
    precision = weights.sum(axis=0) / ((weights * ratios**2).sum(axis=0) + 1e-6)
    if np.count_nonzero(precision) < _FEWEST_ITEMS:
        return np.zeros(cycle)
    # A few very even items must not speak for all.
    weights = weights * np.minimum(precision, np.median(precision[precision > 0]))
    pooled = weights.sum(axis=1, keepdims=True)
    mean = (weights * ratios).sum(axis=1, keepdims=True) / (pooled + _TINY)
    # What the items disagree on is noise, however often the cycle was seen.
    disagreement = float(((weights * (ratios - mean)) ** 2).sum() / (pooled**2).sum()) * cycle / len(demand)
    pattern, noise, repeats = _cycle(mean, pooled, cycle)
    if repeats[0]:
        return _shrunk(pattern, np.maximum(noise, disagreement), 0.5)[0][:, 0]
    return _SEEN_ONCE * _shrunk(pattern, np.array([[disagreement]]), 1)[0][:, 0]


def indices(demand: Floats, exposure: Floats, common: Floats) -> tuple[Floats, Floats]:
    """Each item's index by phase, from the history's first period; and how many numbers were fitted to it.

    `common` is the pattern of the items' group, as a column.
    """
    cycle = len(common)
    ratios, weights = _ratios(demand, exposure, cycle)
    shared = common.take(np.arange(len(demand)), axis=0, mode="wrap")
    evidence, agreement = (weights * shared**2).sum(axis=0), (weights * shared * ratios).sum(axis=0)
    residuals = ratios - shared * agreement / (evidence + _TINY)
    count = np.count_nonzero(weights, axis=0)
    prior = (
        ((weights * residuals**2).sum(axis=0) + 4 / (count + 1) ** 2) / np.maximum(count - 2, 0.1) / _FOLLOWING_SD**2
    )
    following = np.clip((agreement + prior) / (evidence + prior), 0, 3)
    pattern, noise, repeats = _cycle(ratios - following * shared, weights, cycle)
    pattern, fitted = _shrunk(pattern * repeats, noise, 1.5)
    found = np.maximum(1 + following * common + pattern, LOWEST_INDEX)
    return found / found.mean(axis=0), fitted


def _ratios(demand: Floats, exposure: Floats, cycle: int) -> tuple[Floats, Floats]:
    """Demand over its mean in the surrounding cycle, less 1; and the weight of each, which is free of units."""
    length = len(demand)
    times = np.arange(length)[:, None]
    starts = np.clip(times[:, 0] - cycle // 2, 0, length - cycle)

    def around(values: Floats) -> Floats:
        sums = np.insert(np.cumsum(values, axis=0), 0, 0, axis=0)
        return np.asarray(sums[starts + cycle] - sums[starts])

    covered = around(exposure) + 1e-9
    means, middles = around(demand) / covered, around(exposure * times) / covered
    # Near the ends the window is off centre, and a trend would pass for a season.
    reach = min(cycle, length - cycle)
    ahead, behind = np.minimum(starts + reach + cycle // 2, length - 1), np.maximum(starts - reach + cycle // 2, 0)
    slopes = (means[ahead] - means[behind]) / np.maximum(middles[ahead] - middles[behind], cycle / 4)
    means = np.maximum(means + slopes * (times - middles), means / 2)
    weights = exposure * means * (covered > cycle / 2)
    weights = weights / (weights.max(axis=0) + _TINY)
    weights *= weights > 1e-9
    return np.where(weights > 0, demand / (exposure * means + _TINY) - 1, 0), weights


def _cycle(ratios: Floats, weights: Floats, cycle: int) -> tuple[Floats, Floats, Floats]:
    """The mean cycle; its noise by wave, from the disagreement between cycles; and whether enough was seen twice."""
    padding = ((0, -len(ratios) % cycle), (0, 0))
    ratios, weights = (np.pad(values, padding).reshape(-1, cycle, values.shape[1]) for values in (ratios, weights))
    by_phase = weights.sum(axis=0)
    mean = (weights * ratios).sum(axis=0) / (by_phase + _TINY)
    residuals = np.sqrt(weights) * (ratios - mean)
    # Counting by weight keeps a cycle in which the item hardly sold from passing as a second witness.
    repeats = np.maximum(by_phase**2 / ((weights**2).sum(axis=0) + _TINY) - 1, 0).sum(axis=0)
    # A wandering level disturbs the long waves more than the short ones.
    own = (np.abs(np.fft.rfft(residuals, axis=1)[:, 1:]) ** 2).sum(axis=0)
    noise = np.maximum(own, (residuals**2).sum(axis=(0, 1))) * cycle / (repeats * by_phase.sum(axis=0) + _TINY)
    return mean, noise, repeats >= 0.6 * cycle


def _shrunk(pattern: Floats, noise: Floats, caution: float) -> tuple[Floats, Floats]:
    """Each band of waves, as far as it stands out from `noise`, a phase's variance; and the numbers that are kept."""
    cycle = len(pattern)
    waves = np.fft.rfft(pattern, axis=0)[1 : _BANDS[-1]]
    firsts = _BANDS[:-1][_BANDS[:-1] <= len(waves)] - 1
    sizes = np.diff(firsts, append=len(waves))
    power = np.add.reduceat(np.abs(waves) ** 2, firsts)
    noise = np.add.reduceat(np.broadcast_to(cycle * noise[: len(waves)], waves.shape), firsts)
    # A narrow band stands out by chance more easily.
    kept = np.maximum(1 - caution * (1 + 1 / np.sqrt(sizes))[:, None] * noise / (power + _TINY), 0) * (power > 1e-12)
    waves = np.insert(waves * np.repeat(kept, sizes, axis=0), 0, 0, axis=0)
    return np.fft.irfft(waves, cycle, axis=0), 2 * sizes @ kept
