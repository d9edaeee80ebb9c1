"""What an item's own history said at some origins, before its group has a word; and what came after them."""

from typing import NamedTuple

import numpy as np

from twosup_xl.forecasting.smoothing import FAST, SLOW, Combination, Smoother, running, weighted_sums
from twosup_xl.model.arrays import Flags, Floats, Ints

# Noise is remembered for half a year, and at least this many periods.
_NOISE_PERIODS = 18
# The yearly variance of the level before anything is known of it, at these squared cvs of the noise.
_NOISES, _USUAL_DRIFT = np.log([0.003, 0.03, 0.3, 3, 30]), np.array([0.015, 0.025, 0.06, 0.15, 0.2])
# What the usual drift counts for, in windows of the item's own.
_USUAL_WINDOWS = 2
# The prior odds that the zeros before the first sale are a time before the launch.
_LAUNCH_ODDS = 1e-3
# The yearly rate of deaths by which a closing run of zeros is judged.
_DEATH_RATE = 0.03
# Of a factor on the level.
MOST_VARIANCE = 2
_TINY = 1e-12


class Estimates(NamedTuple):
    """By origin and item, in units of each item's largest sale and without its season."""

    # The level for the next periods, and for a contract.
    near: Combination
    far: Combination
    # Levels of a short and of a long memory, and the average of all periods.
    fast: Floats
    slow: Floats
    average: Floats
    # The known periods since the first sale, those of them with a sale, and the unknown ones just before the origin.
    periods: Floats
    sales: Floats
    gap: Ints
    # As in Forecast. `dispersed_at` is the typical demand of the periods that the dispersion was seen in.
    dispersion: Floats
    dispersed_at: Floats
    drift: Floats
    # The periods since the first sale; infinite for an item that sold from the start.
    age: Floats
    # The chance that the item was not on sale before that; and the share of the last year or so that came after it.
    launched: Floats
    dilution: Floats
    # The chance that it still sells.
    alive: Floats


class Outcomes(NamedTuple):
    """The demand in a window after each origin. The arrays after `uplift` list the cells that are `usable`."""

    # By origin and item. `uplift` is the window's mean exposure, with the planner's changes.
    usable: Flags
    uplift: Floats
    came: Floats
    # The window's exposure, without and with the planner's changes.
    exposure: Floats
    planned: Floats
    # The periods from the origin to the window's start and end.
    start: Floats
    end: Floats
    # The independent observations that each is worth; and the periods that the windows cover without overlap.
    counts: Floats
    periods: float

    def expected(self, seen: Estimates, combination: Combination, level: Floats, planned: bool = True) -> Floats:
        rows = self.usable
        growth = combination.growth[rows]
        trend = trend_factor(growth, seen.periods[rows], (self.start + self.end - 1) / 2)
        return level[rows] * trend * (self.planned if planned else self.exposure) + _TINY


def trend_factor(growth: Floats, periods: Floats, times: Floats | Ints) -> Floats:
    """The level at these times over today's. A trend fades over as long as it was seen (Gardner and McKenzie 1985)."""
    fading = np.exp(-times / periods)
    return np.maximum(1 + growth * periods * (1 - fading), fading / 2)


def estimates_at(smoother: Smoother, demand: Floats, expected: Floats, lead_in: Flags, year: int) -> Estimates:
    """`expected` is each period's demand as forecast just before it, and `lead_in` the zeros before the first sale."""
    origins, ends = smoother.origins, np.arange(1, len(demand) + 1)
    known, selling = np.diff(smoother.known, axis=0), demand > 0
    periods, sales = np.maximum(smoother.known[origins], 1), weighted_sums(ends <= origins[:, None], selling)
    average = (smoother.sold[origins] + _TINY) / (smoother.exposed[origins] + _TINY)
    gap, zeros = origins[:, None] - _latest(known > 0)[origins], lead_in.sum(axis=0)

    # Errors are recursive residuals (Brown, Durbin and Evans 1975): the first ones owe much to a level that is unknown.
    before = np.minimum(smoother.known[:-1], np.maximum(smoother.near.span[-1], 2))
    squares = known * (demand - expected) ** 2 * before / (before + 1)
    fading = _fading(origins, ends, max(year / 2, _NOISE_PERIODS))
    errors, sold, sized = (weighted_sums(fading, each) for each in (squares, demand, demand * expected))
    # This is all that a single sale says of the noise, and it fades fast.
    single = (smoother.sold[origins] / np.maximum(sales, 1) / periods) ** 2 * np.exp(-gap / _NOISE_PERIODS)
    dispersion = np.minimum((errors + single) / (sold + 1e-100), 2) + _TINY
    dispersed_at = (sized + average * sold / periods) / (sold * (1 + 1 / periods) + 1e-100) + _TINY
    drift = _drift(smoother, dispersion, average, year)

    age = np.where(zeros > 0, np.maximum(origins[:, None] - selling.argmax(axis=0), 1), np.inf)
    launched = _LAUNCH_ODDS / (_LAUNCH_ODDS + (1 - np.maximum(sales - 1, 0) / (periods + 1)) ** zeros)
    on_sale, earlier = (weighted_sums(_fading(origins, ends, year), each) + 1e-100 for each in (known, lead_in))
    levels = smoother.near, smoother.far, smoother.levels[origins, FAST], smoother.levels[origins, SLOW], average
    life = age, launched, on_sale / (on_sale + earlier), _alive(smoother, selling, dispersion, drift, year)
    return Estimates(*levels, periods, sales, gap, dispersion, dispersed_at, drift, *life)


def _fading(origins: Ints, ends: Ints, memory: float) -> Floats:
    """By origin: the weight of what became known at each of the ends."""
    ages = origins[:, None] - ends
    return np.asarray(np.exp(-np.minimum(np.abs(ages) / memory, 100)) * (ages >= 0))


def _latest(happened: Flags) -> Ints:
    """By origin and item: the origin just after the last period in which it happened, or 0."""
    return running(happened * np.arange(1, len(happened) + 1)[:, None], np.maximum)


def _drift(smoother: Smoother, dispersion: Floats, average: Floats, year: int) -> Floats:
    """From the part of the errors over a window that noise does not explain, moved towards the usual drift."""
    window, span, step = smoother.window, smoother.far.span, max(smoother.window // 3, 1)
    ends = np.arange(len(smoother.sold) - 1, window + 2, -step)
    starts = ends - window
    came, covered, usable = smoother.between(starts, ends)
    expected = smoother.forecast(starts) * covered
    middle = (came + expected) / 2
    weights = usable / (middle + 0.5 * covered * smoother.sold[ends] / (smoother.exposed[ends] + _TINY) + _TINY) ** 2
    noise = middle * (1 + covered / np.minimum(span[-1], np.maximum(smoother.exposed[starts], 1)))
    terms = weights * (came - expected) ** 2, weights * noise, weights * middle**2, usable * step / window
    errors, noise, size, windows = (weighted_sums(_fading(smoother.origins, ends, year), each) for each in terms)
    # A window lies on average a third of its length, and a level a quarter of its span, from the origin.
    own = (errors - dispersion * noise) / (size + _TINY) / (window / 3 + span / 4)
    squared_cv = dispersion / average
    usual = np.interp(np.log(squared_cv), _NOISES, _USUAL_DRIFT) / year
    # Noise hides drift, so a noisy item's windows count for less.
    windows *= (usual / (usual + 3 * squared_cv / window**2)) ** 2
    return np.clip((windows * own + _USUAL_WINDOWS * usual) / (windows + _USUAL_WINDOWS), usual / 2, 1 / year)


def _alive(smoother: Smoother, selling: Flags, dispersion: Floats, drift: Floats, year: int) -> Floats:
    """By Bayes' rule from the closing run of zeros, as in Schmittlein, Morrison and Colombo (1987).

    Orders are Poisson around a gamma level. A run counts only if it is the item's longest, and two periods or more.
    """
    origins, last, items = smoother.origins, _latest(selling), np.arange(selling.shape[1])
    runs = smoother.known - smoother.known[last, items]
    run, last = runs[origins], last[origins]
    longest = running(runs[1:], np.maximum)[last, items]
    missed = smoother.levels[last, SLOW, items] * (smoother.exposed[origins] - smoother.exposed[last, items])
    variance = drift * run + 1 / np.maximum(smoother.sold[origins] / dispersion, 1)
    # Minus the log of the run's chance. The item may have died at any time within it.
    surprise = np.minimum(np.log1p(missed / dispersion * variance) / variance, 30)
    odds = _DEATH_RATE / year * run * np.expm1(surprise) / (surprise + _TINY)
    return np.asarray(np.maximum(1 / (1 + odds * (run > np.maximum(longest, 1))), 0.01))
