"""Seasonal indices, as far as two or more cycles of history bear them out.

A pattern is a sum of waves. The catalogue's common pattern and each item's departure from it keep a wave only to the
extent that it stands out from the disagreement between cycles (Breiman's non-negative garrotte).
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from twosup_xl.model.arrays import Floats

Waves = NDArray[np.complex128]

_LOWEST_INDEX = 0.02
_MOST_WAVES = 26
# The share of a cycle's periods that must have been seen twice.
_LEAST_REPEATS = 0.6


def cycles_of(periods_per_year: float | None) -> tuple[int, ...]:
    """The lengths of the cycles that such periods can have: a year and, for days, a week."""
    year = round(periods_per_year or 1)
    return (7, year) if 360 <= year <= 366 else (year,) * (year > 1)


@dataclass(frozen=True)
class Season:
    cycle: int
    common: Waves
    common_noise: Floats

    @classmethod
    def learn(cls, demand: Floats, exposure: Floats, cycle: int) -> "Season":
        """What the items have in common. Arrays are periods by items, as in tracking."""
        ratios, weights, precision = _ratios(demand, exposure, cycle)
        # A few very even items must not speak for all.
        weights = weights * np.minimum(precision, np.median(precision))
        pooled = weights.sum(axis=1, keepdims=True)
        waves, noise = _waves((weights * ratios).sum(axis=1, keepdims=True) / (pooled + 1e-300), pooled, cycle)
        return cls(cycle, waves * _kept(waves, noise), noise)

    def indices(self, demand: Floats, exposure: Floats) -> tuple[Floats, Floats]:
        """Each item's index by phase, from the history's first period; and how many numbers were fitted to it."""
        waves, noise = _waves(*_ratios(demand, exposure, self.cycle)[:2], self.cycle)
        # How strongly each item follows the common pattern: fully, until its own history says otherwise.
        evidence = (2 * np.abs(self.common) ** 2 / noise).sum(axis=0)
        agreement = (2 * (waves * self.common.conj()).real / noise).sum(axis=0)
        shared = self.common * np.clip((agreement + 2) / (evidence + 2), 0, 3)
        kept = _kept(waves - shared, noise)
        pattern = np.fft.irfft(np.insert(shared + kept * (waves - shared), 0, 1, axis=0), self.cycle, axis=0)
        indices = np.maximum(self.cycle * pattern, _LOWEST_INDEX)
        borrowed = (self.common != 0) * np.minimum(self.common_noise / noise, 1)
        return indices / indices.mean(axis=0), 2 * np.maximum(kept, borrowed).sum(axis=0)


def _ratios(demand: Floats, exposure: Floats, cycle: int) -> tuple[Floats, Floats, Floats]:
    """Demand over its mean in the surrounding cycle, less 1; the weight of each; and each item's precision."""
    length = len(demand)
    exposure = exposure * (np.cumsum(demand, axis=0) > 0)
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
    slopes = (means[ahead] - means[behind]) / np.maximum(middles[ahead] - middles[behind], 1)
    means = np.maximum(means + slopes * (times - middles), means / 2)
    weights = exposure * means * (covered > cycle / 2)
    weights /= weights.max(axis=0) + 1e-300
    ratios = np.where(weights > 0, demand / (exposure * means + 1e-300) - 1, 0)
    return ratios, weights, (weights.sum(axis=0) + 1e-9) / ((weights * ratios**2).sum(axis=0) + 1e-6)


def _waves(ratios: Floats, weights: Floats, cycle: int) -> tuple[Waves, Floats]:
    """The Fourier coefficients of the mean cycle, without the constant, and the variance of each."""
    padding = ((0, -len(ratios) % cycle), (0, 0))
    ratios, weights = (np.pad(values, padding).reshape(-1, cycle, values.shape[1]) for values in (ratios, weights))
    by_phase = weights.sum(axis=0)
    mean = (weights * ratios).sum(axis=0) / (by_phase + 1e-300)
    count = min(cycle // 2, _MOST_WAVES)
    waves = np.fft.rfft(mean, axis=0)[1 : count + 1] / cycle
    residuals = np.sqrt(weights) * (ratios - mean)
    # Counting by weight keeps a cycle in which the item hardly sold from passing as a second witness.
    witnesses = by_phase**2 / ((weights**2).sum(axis=0) + 1e-300)
    repeats = np.maximum(witnesses - 1, 0).sum(axis=0)
    white = (residuals**2).sum(axis=(0, 1))
    # A wandering level disturbs the long waves more than the short ones.
    own = (np.abs(np.fft.rfft(residuals, axis=1)[:, 1 : count + 1]) ** 2).sum(axis=0)
    noise = np.maximum(own, white) / np.maximum(repeats * by_phase.sum(axis=0), 1e-100)
    return waves, np.where(repeats >= _LEAST_REPEATS * cycle, noise + 1e-12, 1e30)


def _kept(waves: Waves, noise: Floats) -> Floats:
    """Noise alone gets one wave past this threshold in about one history of five."""
    threshold = math.log(5 * len(waves))
    return np.asarray(np.maximum(1 - threshold * noise / (np.abs(waves) ** 2 + 1e-100), 0))
