"""Whether an item's level has just collapsed, as when it is delisted. Smoothing would take months to follow.

This is a change point in the manner of Barry and Hartigan (1993), with at most one change. Demand over its lump is
taken as Poisson, and the level as gamma. Rises are left to smoothing: in real sales most of them pass.
"""

import numpy as np
from scipy import special

from twosup_xl.forecasting.smoothing import running
from twosup_xl.model.arrays import Flags, Floats

# The chance of a break in a year. Its variance is that of so many years' drift, up to a limit.
_BREAKS, _YEARS, _WIDEST = 0.5, 30, 6
# Real noise has longer tails than Poisson's, so it counts for this much more.
_CAUTION = 1.3
_AGES = 8


def after_fall(
    demand: Floats,
    exposure: Floats,
    levels: Floats,
    dispersion: Floats,
    level_variance: Floats,
    drift: Floats,
    year: int,
) -> tuple[Floats, Floats]:
    """Today's level as a share of the last of `levels`, which are by origin and item; and the doubt about it."""
    if len(demand) < 4:
        return np.ones(len(dispersion)), level_variance
    ages = np.unique(np.geomspace(2, min(len(demand) // 2, year), _AGES).round().astype(np.intp))
    sold, covered = (np.cumsum(each[::-1], axis=0)[ages - 1] for each in (demand, exposure))
    before, dispersion = levels[len(demand) - ages] + 1e-9, _CAUTION * dispersion + 1e-9
    came, expected = sold / dispersion, before * covered / dispersion

    def log_likelihood(shape: Floats) -> Floats:
        mixed = special.gammaln(came + shape) - special.gammaln(shape)
        return np.asarray(mixed + shape * np.log(shape) - (came + shape) * np.log(expected + shape))

    usual = level_variance + drift * ages[:, None] / 3 + 1e-6
    broken = 1 / (usual + np.minimum(_YEARS * year * drift, _WIDEST))
    odds = np.exp(np.minimum(log_likelihood(broken) - log_likelihood(1 / usual), 50))
    odds *= np.array([_unprecedented(demand, exposure, levels, age) for age in ages.tolist()])
    odds *= np.diff(ages, prepend=1)[:, None] * _BREAKS / year
    total, fallen = 1 + odds.sum(axis=0), before * (came + broken) / (expected + broken) / (levels[-1] + 1e-9)
    fallen = np.minimum(fallen, 1)
    share = (1 + (odds * fallen).sum(axis=0)) / total
    square = (1 + level_variance + (odds * fallen**2 * (1 + 1 / (came + broken))).sum(axis=0)) / total
    return share, np.maximum(square / share**2 - 1, 0)


def _unprecedented(demand: Floats, exposure: Floats, levels: Floats, age: int) -> Flags:
    """Whether the last periods fell short of the level, and by more than any like spell before them."""
    came, covered = (sums[age:] - sums[:-age] for sums in (running(demand), running(exposure)))
    expected = levels[:-age] * covered
    share = came / (expected + 1e-9)
    alike = expected[:-age] > expected[-1] / 2
    return (share[-1] < 1) & ~(alike & (share[:-age] <= share[-1] + 1e-6)).any(axis=0)
