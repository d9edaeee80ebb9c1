"""How far the level of items like this one was too high or too low, at the past origins of its group.

This is what weather forecasters call model output statistics (Glahn and Lowry 1972): a regression of what came on
what was known, here quasi-Poisson with a log link. It learns that a group grows, that its young items take off, and
that its runs of luck pass. A ridge prior pulls each coefficient to 0, which leaves the item's own level.
"""

from typing import NamedTuple

import numpy as np

from twosup_xl.forecasting.estimates import Estimates, Outcomes
from twosup_xl.forecasting.smoothing import Combination
from twosup_xl.model.arrays import Floats

# The prior sd of a coefficient; and a further ridge, as a share of the evidence, since a group's ways change.
_PRIOR_SD, _FORGETTING = 0.2, 0.05
# A bias that all items share may be the luck of one year, so it has to be seen for this many years to count half.
_COMMON_YEARS = 0.3
# An outcome counts up to this many standard deviations above what was expected.
_MOST_SDS = 5
# The least squared cv that an outcome is given, so that a few even items do not speak for all.
_LEAST_VARIANCE = 0.05
_STEPS, _TINY = 5, 1e-12


class Bias(NamedTuple):
    """The coefficient of each feature; and the log of the group's level today over its average, as a column."""

    coefficients: Floats
    rise: Floats


def corrected_level(seen: Estimates, combination: Combination, bias: Bias | None, year: int) -> Floats:
    """By origin and item, before any trend."""
    level = _own_level(seen, combination)
    return level if bias is None else level * _factor(bias.coefficients, _features(seen, combination, bias.rise, year))


def learn_bias(seen: Estimates, combination: Combination, outcomes: Outcomes, year: int) -> tuple[Bias, Floats]:
    """By Fisher scoring. It also gives the corrected level at each origin."""
    rows, level = outcomes.usable, _own_level(seen, combination)
    sizes = (seen.sales > 0) * level / (level + seen.dispersion)
    rises = -sizes * _log_ratio(seen.average, seen, combination)
    rise = rises.sum(axis=1, keepdims=True) / (sizes.sum(axis=1, keepdims=True) + 1)
    everywhere = _features(seen, combination, rise, year)
    features, dispersion = everywhere[:, rows], seen.dispersion[rows]
    expected = outcomes.expected(seen, combination, level, planned=False)
    wandering = seen.drift[rows] * outcomes.end + _LEAST_VARIANCE

    # A mean of ratios is too high, as a level that is low by chance gives a large one. These weights undo that.
    counts = outcomes.counts * np.clip(level / seen.average[-1], 0.5, 2)[rows]
    precision = counts / (dispersion / expected + wandering)
    common = features @ precision
    ridge = np.eye(len(features)) / _PRIOR_SD**2 + _FORGETTING * (features * precision) @ features.T
    ridge += np.outer(common, common) / (precision.sum() + _TINY) * _COMMON_YEARS * year / max(outcomes.periods, 1)
    coefficients = np.zeros(len(features))
    for _ in range(_STEPS):
        mean = expected * _factor(coefficients, features)
        variance = dispersion / mean + wandering
        weighted = features * (counts / variance)
        residual = np.minimum(outcomes.came / mean - 1, _MOST_SDS * np.maximum(np.sqrt(variance), variance))
        step = np.linalg.solve(weighted @ features.T + ridge, weighted @ residual - ridge @ coefficients)
        coefficients += step
        if np.abs(step).max() < 0.01:
            break
    return Bias(coefficients, rise[-1:]), level * _factor(coefficients, everywhere)


def _own_level(seen: Estimates, combination: Combination) -> Floats:
    """No level is quite 0, or no factor could raise it. The lumpier an item, the less a quiet spell says."""
    floor = seen.average * (0.05 + 0.15 * seen.dispersion / (seen.dispersion + seen.average))
    return np.asarray(np.maximum(combination.level, floor) * seen.alive * np.sqrt(seen.dilution ** (1 - seen.launched)))


def _factor(coefficients: Floats, features: Floats) -> Floats:
    return np.asarray(np.exp(np.einsum("f,f...->...", coefficients, features).clip(-3, 3)))


def _log_ratio(other: Floats, seen: Estimates, combination: Combination) -> Floats:
    """The log of another level over the combination's, kept finite."""
    floor = 0.1 * (seen.average + combination.level) + _TINY
    return np.asarray(np.log((other + floor) / (combination.level + floor)))


def _features(seen: Estimates, combination: Combination, rise: Floats, year: int) -> Floats:
    """By feature, origin and item. `size` runs from 0 for an item that seldom sells to 1 for one that is steady."""
    level = combination.level
    fast, slow, average = _log_ratio(np.array([seen.fast, seen.slow, seen.average]), seen, combination)
    size, slope = (
        level / (level + seen.dispersion),
        np.clip(combination.slope * year / 4 / (level + seen.average / 10), -1, 1),
    )
    young, new = np.exp(-3 * seen.age / year), np.exp((1 - seen.age) / 3)
    # The likelihood that an old item rose with its group, over that of its having stayed flat, up to 1.
    variance = seen.dispersion / (seen.average * combination.span) + seen.drift * np.minimum(seen.periods, year) / 3
    follows = np.exp(np.minimum(-rise * (average + rise / 2) / variance, 0) * np.isinf(seen.age))
    momentum = fast, fast * size, slow, average, average * size, slope
    launch = young * size, young * fast, young * seen.launched, new * seen.launched
    zeros = np.log(seen.alive), np.log(seen.dilution) * (1 - seen.launched)
    return np.array([follows * size, follows * (1 - size), *momentum, *launch, *zeros])
