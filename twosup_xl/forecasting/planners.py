"""The planner's own forecasts: freed of their bias, and trusted as far as they did better than ours.

The weight is the regression of Granger and Ramanathan (1984). Arrays are periods by items, in the units of demand.
"""

from typing import NamedTuple

import numpy as np

from twosup_xl.forecasting.evidence import Estimate
from twosup_xl.forecasting.smoothing import running, smooth
from twosup_xl.model.arrays import Floats

# The doubt about a planner's forecast with no record, as a share of it.
UNPROVEN = 0.2
_TINY = 1e-12


class Record(NamedTuple):
    """How past forecasts turned out."""

    # The log of demand over forecast, weighed by the periods that have both.
    bias: Estimate
    # The share that the corrected forecast should have had beside ours, weighed likewise.
    trust: Estimate
    # Each period's demand, by the forecast as corrected just before it; NaN where there was none.
    corrected: Floats


def record_of(demand: Floats, known: Floats, forecasts: Floats, ours: Floats, year: int) -> Record:
    paired = (known > 0) & ~np.isnan(forecasts)
    theirs, sales, pairs = np.nan_to_num(forecasts) * paired, demand * paired, paired.sum(axis=0)
    # A sale against a forecast of 0 must not make the ratio endless.
    floor = 0.02 * (theirs.sum(axis=0) + sales.sum(axis=0)) / np.maximum(pairs, 1) + _TINY
    unit = 50 * floor
    ratios = smooth(sales, np.maximum(theirs, floor) * paired / unit, year, trend=False).near.levels / unit
    corrected = np.where(paired & (running(paired)[:-1] >= 2), ratios[:-1] * theirs, np.nan)
    judged = ~np.isnan(corrected)
    apart, size = np.nan_to_num(corrected - ours), np.nan_to_num(corrected + ours) + demand + floor
    trust = (apart * (demand - ours) / size).sum(axis=0) / ((apart**2 / size).sum(axis=0) + _TINY)
    bias = np.log(np.clip(ratios[-1], 1e-3, 1e3))
    return Record(Estimate(bias, pairs * 1.0), Estimate(np.clip(trust, -0.2, 1.2), judged.sum(axis=0) * 1.0), corrected)


def continued(forecasts: Floats, periods: int) -> Floats:
    """The coming forecasts for this many periods, with each item's median in gaps and past their end."""
    coming = np.full((periods, forecasts.shape[1]), np.nan)
    coming[: len(forecasts)] = forecasts[:periods]
    some = ~np.isnan(coming).all(axis=0)
    coming[:, some] = np.where(np.isnan(coming[:, some]), np.nanmedian(coming[:, some], axis=0), coming[:, some])
    return coming
