"""One history in a few figures, and in plain words where it is unusual."""

import math
from dataclasses import dataclass, fields

import numpy as np

from twosup_xl.model.arrays import Floats, Ints
from twosup_xl.model.errors import OutOfRange

_SHORT = 12
# Syntetos, Boylan and Croston (2005): lumpy is more than 1.32 periods between sales, with sizes of cv^2 over 0.49.
_SPARSE, _UNEVEN = 1.32, 0.49


@dataclass(frozen=True, slots=True)
class Fit:
    """The sample's mean and sd per period, then diagnostics.

    `periods` counts the known periods, and `zero_share` is the share of them without demand. `trend` is the slope of
    a straight line through the history, as a share of the mean per period.
    """

    mean: float
    sd: float
    cv: float
    periods: int
    zero_share: float
    trend: float
    flags: tuple[str, ...]


FIT_COLUMNS = tuple(field.name for field in fields(Fit))


def fit_history(values: Floats, periods_per_year: float | None = None) -> Fit:
    """Describe one item's demand per period, oldest first, with NaN for unknown."""
    values = np.asarray(values, float)
    times = np.flatnonzero(~np.isnan(values))
    known, count = values[times], len(times)
    if count < 2:
        raise OutOfRange("history", f"the history has {count} known period{'s' * (count != 1)}; it needs at least 2")
    if not 0 <= known.min() <= known.max() < math.inf:
        raise OutOfRange("history", "the history holds a negative or infinite demand")
    mean = float(known.sum()) / count
    deviations, centred = known - mean, times - times.sum() / count
    squares, spread = float(deviations @ deviations), float(centred @ centred)
    sd = math.sqrt(squares / (count - 1)) if known.min() < known.max() else 0.0
    sales = known[known > 0]
    flags = ["short history"] * (count < max(_SHORT, (periods_per_year or 0) / 2))
    if not sd:
        return Fit(mean, 0.0, 0.0, count, 1 - len(sales) / count, 0.0, tuple(flags))
    slope = float(deviations @ centred) / spread
    residuals = deviations - slope * centred
    seasonal = _seasonal(residuals, times, periods_per_year)
    if _trending(slope, spread, residuals, mean / float(times[-1] - times[0])):
        flags.append("trending up" if slope > 0 else "trending down")
    flags += ["seasonal"] * seasonal
    if count > _SPARSE * len(sales):
        uneven = len(sales) * float(sales @ sales) > (1 + _UNEVEN) * (mean * count) ** 2
        flags.append("lumpy" if uneven else "intermittent")
    if count >= 8 and len(sales) > 2 and _outlier_driven(sales, mean, squares):
        flags.append("driven by one outlier")
    if _dying(known, len(sales)):
        flags.append("no recent sales")
    if len(values) - 1 - times[-1] >= max(3, len(values) / 10):
        flags.append("no recent records")
    return Fit(mean, sd, sd / mean, count, 1 - len(sales) / count, slope / mean, tuple(flags))


def _trending(slope: float, spread: float, residuals: Floats, doubling: float) -> bool:
    """A slope that is three standard errors from 0, and moves demand by a fifth of its mean over the history."""
    if len(residuals) < 6 or abs(slope) < 0.2 * doubling:
        return False
    return slope**2 * spread * (len(residuals) - 2) > 9 * float(residuals @ residuals)


def _seasonal(residuals: Floats, times: Ints, periods_per_year: float | None) -> bool:
    """Whether periods resemble those a year earlier (for days, or a week earlier) more than they do others."""
    if not periods_per_year:
        return False
    line = np.zeros(times[-1] - times[0] + 1)
    line[times - times[0]] = residuals
    year = round(periods_per_year)
    for cycle in (year, 7) if 360 <= year <= 366 else (year,):
        pairs = len(times) - cycle
        if cycle < 2 or pairs < max(cycle, 6):
            continue
        alike, unlike = (_correlation(line, lag) for lag in (cycle, cycle // 2))
        if min(alike, alike - unlike) > max(0.3, 2.5 / math.sqrt(pairs)):
            return True
    return False


def _correlation(line: Floats, lag: int) -> float:
    early, late = line[:-lag], line[lag:]
    return float(early @ late) / (math.sqrt(float(early @ early) * float(late @ late)) or 1.0)


def _outlier_driven(sales: Floats, mean: float, squares: float) -> bool:
    """One period holds over half of the variance, and is far above the next largest."""
    second, first = np.partition(sales, -2)[-2:]
    return bool((first - mean) ** 2 > squares / 2 and first > 2 * second)


def _dying(known: Floats, sales: int) -> bool:
    """A closing run of zeros that the earlier rate of sales would give less than once in twenty."""
    active = int(np.flatnonzero(known)[-1]) + 1
    silent = len(known) - active
    return silent >= 3 and (1 - sales / (active + 1)) ** silent < 0.05
