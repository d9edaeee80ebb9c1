"""The planner's own forecasts: freed of their bias, and trusted as far as they did better than ours.

The weight is the regression of Granger and Ramanathan (1984). Arrays are periods by items, in the units of demand.
"""

from typing import NamedTuple

import numpy as np

from twosup_xl.forecasting.estimates import Estimate
from twosup_xl.forecasting.smoothing import running, smooth
from twosup_xl.model.arrays import Floats

# The doubt about a planner's forecast with no record, as a share of it.
UNPROVEN_CV = 0.2
# A bias is taken to hold for forecasts of up to this many times the usual size.
_REACH = 2
_TINY = 1e-12


class Record(NamedTuple):
    """How past forecasts turned out."""

    # The log of demand over forecast, weighed by the periods that have both.
    bias: Estimate
    # The share that the corrected forecast should have had beside ours, weighed likewise.
    trust: Estimate
    # Each period's demand, by the forecast as corrected just before it; NaN where there was none.
    corrected: Floats
    # The size of the forecasts that the bias was last seen on.
    usual: Floats


def record_of(demand: Floats, known: Floats, forecasts: Floats, ours: Floats, year: int) -> Record:
    paired = (known > 0) & ~np.isnan(forecasts)
    theirs, sales, pairs = np.nan_to_num(forecasts) * paired, demand * paired, paired.sum(axis=0)
    # A sale against a forecast of 0 must not make the ratio endless.
    floor = 0.02 * (theirs.sum(axis=0) + sales.sum(axis=0)) / np.maximum(pairs, 1) + _TINY
    unit = 50 * floor
    ratios = smooth(sales, np.maximum(theirs, floor) * paired / unit, year, trend=False).near.levels / unit
    starts = np.maximum(np.arange(len(demand) + 1) - max(year // 4, 3), 0)
    sums, counts = running(theirs), running(paired)
    # Over the last quarter, or where that had no forecasts, over all.
    starts = np.where(counts > counts[starts], starts[:, None], 0)
    usual = (sums - np.take_along_axis(sums, starts, 0)) / (counts - np.take_along_axis(counts, starts, 0) + _TINY)
    past = np.where(paired & (running(paired)[:-1] >= 2), corrected(theirs, ratios[:-1], usual[:-1]), np.nan)
    apart, size = np.nan_to_num(past - ours), np.nan_to_num(past + ours) + demand + floor
    trust = (apart * (demand - ours) / size).sum(axis=0) / ((apart**2 / size).sum(axis=0) + _TINY)
    bias, judged = np.log(np.clip(ratios[-1], 1e-3, 1e3)), (~np.isnan(past)).sum(axis=0)
    return Record(Estimate(bias, pairs * 1.0), Estimate(np.clip(trust, -0.2, 1.2), judged * 1.0), past, usual[-1])


def corrected(forecasts: Floats, factor: Floats, usual: Floats) -> Floats:
    """Forecasts that were far too low are not multiplied up once the planner has raised them."""
    return np.minimum(factor * forecasts, np.maximum(forecasts, factor * _REACH * usual))


def continued(forecasts: Floats, periods: int) -> Floats:
    """The coming forecasts for this many periods, with each item's median in gaps and past their end."""
    coming = np.full((periods, forecasts.shape[1]), np.nan)
    coming[: len(forecasts)] = forecasts[:periods]
    some = ~np.isnan(coming).all(axis=0)
    coming[:, some] = np.where(np.isnan(coming[:, some]), np.nanmedian(coming[:, some], axis=0), coming[:, some])
    return coming
