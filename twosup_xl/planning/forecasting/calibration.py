"""Corrections to the filters' estimates, learned from how their earlier forecasts turned out.

From several origins inside the history, every item is forecast and compared with the window that followed. Three
small ridge regressions then correct the level, the noise and the doubt. With little to learn from they change little.
"""

from dataclasses import dataclass, fields, replace
from typing import TypeVar

import numpy as np

from twosup_xl.model.arrays import Floats, Ints
from twosup_xl.planning.forecasting.regression import factors, regress
from twosup_xl.planning.forecasting.tracking import Bank, Estimates

_ORIGINS = 8
_FEW_ITEMS = 10
# Corrections vary smoothly with evenness, so that the kinds of item in a mixed catalogue do not blur each other's.
_EVENNESS = np.log([0.03, 0.3, 3, 30, 300])
# A calm past says little of the future, so experience narrows only lumpy items' doubt, and by this share at most.
_NARROWING = 0.3
# The doubt is fitted to errors of up to two standard deviations; larger ones are the forecast's breaks.
_LARGEST_MISS = 4


@dataclass(frozen=True)
class _Windows:
    """What followed an origin. `variance` is that from one period to the next, which drift hardly touches."""

    length: Floats
    exposure: Floats
    mean: Floats
    variance: Floats
    weight: Floats
    lateness: Floats


_Record = TypeVar("_Record", Estimates, _Windows)


@dataclass(frozen=True)
class Calibration:
    window: int
    popularity: Floats
    # The catalogue's mean log lump, then the coefficients of the three regressions.
    typical: float
    level: Floats
    lump: Floats
    doubt: Floats

    @classmethod
    def learn(cls, demand: Floats, exposure: Floats, scale: Floats, year: float) -> "Calibration":
        """Arrays are as in tracking."""
        window = max(min(round(year), len(demand) // 3), 2)
        bank = Bank(scale, window).after(demand, exposure)
        popularity = bank.popularity()
        typical = float(np.log(bank.estimates(popularity).lump * scale).mean())
        seen, came = _experience(demand, exposure, scale, window, popularity)

        # A few items' errors are their own luck, and no lesson.
        trust = len(scale) / (len(scale) + _FEW_ITEMS)
        span = (came.length + 1) / 2
        expected = np.maximum(seen.level + seen.slope * span, seen.level / 2)
        expected *= np.exp(-seen.pull * np.expm1(-span / year))
        wander = seen.doubt + seen.drift * span * (2 * came.length + 1) / (3 * came.length)
        wander += 2 * seen.covariance * span + seen.slope_doubt * span**2
        noise = seen.lump * expected / came.exposure

        # The cap keeps silent items, whose level is all doubt, from losing their say.
        precision = 1 / (noise / expected**2 + np.minimum(wander / expected**2, 0.3))
        features = _level_features(seen, typical)
        level = trust * regress(features, came.mean / expected, came.weight * precision, prior_sd=0.3, power=1)
        moved = factors(features, level)

        evenness = came.mean / seen.lump
        precision = came.length * evenness / (2 * evenness + 6)
        variance = (seen.lump + (seen.drift + seen.slope**2) / (2 * seen.level)) * came.mean + 1e-100
        features = _lump_features(seen, typical)
        lump = trust * regress(features, came.variance / variance, came.weight * precision, prior_sd=0.3)
        wider = moved * factors(features, lump)

        # Calm and stormy years come to all items together, so the latest origins count most.
        misses, weights = (came.mean - moved * expected) ** 2 / (wider * wander), came.weight * came.lateness**4 / 2
        doubt = regress(_doubt_features(seen), misses, weights, prior_sd=0.5, base=noise / wander, cap=_LARGEST_MISS)
        return cls(window, popularity, typical, level, lump, trust * doubt)

    def estimates(self, demand: Floats, exposure: Floats, scale: Floats) -> Estimates:
        """Corrected estimates at the end of the history. Their drift includes the doubt about the slope."""
        seen = Bank(scale, self.window).after(demand, exposure).estimates(self.popularity)
        moved = factors(_level_features(seen, self.typical), self.level)
        lumpier = factors(_lump_features(seen, self.typical), self.lump)
        wider = moved * np.maximum(lumpier * factors(_doubt_features(seen), self.doubt), 1 - _NARROWING * seen.lumpy)
        # An unknown slope spreads a window's demand as much as this much more drift would.
        drift = seen.drift + 3 * seen.covariance + 0.75 * self.window * seen.slope_doubt
        return replace(
            seen,
            level=seen.level * moved,
            slope=seen.slope * moved,
            lump=seen.lump * lumpier,
            doubt=seen.doubt * wider,
            drift=drift * wider,
        )


def _experience(
    demand: Floats, exposure: Floats, scale: Floats, window: int, popularity: Floats
) -> tuple[Estimates, _Windows]:
    """For each origin and each item that had sold by then: what was known, and what followed."""
    length = len(demand)
    first, last = max(length // 3, 3), length - max(window // 2, 2)
    origins = np.unique(np.rint(np.linspace(first, last, _ORIGINS)).astype(int)).tolist() if first <= last else [0]
    # Windows overlap, and must not count for more than the periods that they cover.
    weight = min((length - first) / window / len(origins), 1)
    bank, taken, before, after = Bank(scale, window), 0, [], []
    for origin in origins:
        bank.after(demand[taken:origin], exposure[taken:origin])
        taken, ahead = origin, slice(origin, origin + window)
        before.append(bank.estimates(popularity))
        after.append(_window(demand[ahead], exposure[ahead], np.where(bank.total > 0, weight, 0.0), origin / length))
    used = np.flatnonzero(np.concatenate([each.weight for each in after]))
    return _joined(before, used), _joined(after, used)


def _window(demand: Floats, exposure: Floats, weight: Floats, lateness: float) -> _Windows:
    rates = demand / (exposure + 1e-100)
    pairs = exposure[1:] * exposure[:-1] / (exposure[1:] + exposure[:-1] + 1e-100)
    count, covered, ones = (pairs > 0).sum(axis=0), exposure.sum(axis=0) + 1e-100, np.ones(len(weight))
    variance = (pairs * np.diff(rates, axis=0) ** 2).sum(axis=0) / np.maximum(count, 1)
    mean = demand.sum(axis=0) / covered
    return _Windows(len(demand) * ones, covered, mean, variance, weight * (count > 0), lateness * ones)


def _joined(records: list[_Record], used: Ints) -> _Record:
    columns = (np.concatenate([getattr(record, field.name) for record in records]) for field in fields(records[0]))
    return type(records[0])(*(column[used] for column in columns))


def _level_features(seen: Estimates, typical: float) -> Floats:
    """For lumpy items only. An even item's own history says more of its level than other items do."""
    fallen = np.log(seen.average / seen.level)
    features = [
        np.ones(len(fallen)),
        np.maximum(fallen, 0),
        np.minimum(fallen, 0),
        np.log(seen.recent / seen.level),
        np.clip(seen.slope * seen.periods / seen.level / 3, -1, 1),
        np.log(seen.sales / seen.periods),
        1 / seen.sales,
        seen.unborn,
        seen.unborn / np.sqrt(seen.periods),
        np.clip(np.log(seen.lump * seen.scale) - typical, -3, 3) / np.sqrt(seen.sales),
    ]
    return seen.lumpy[:, None] * np.clip(np.column_stack(features), -3, 3)


def _lump_features(seen: Estimates, typical: float) -> Floats:
    unsure = seen.lump_doubt
    features = [
        unsure,
        unsure * np.clip(np.log(seen.lump / seen.size), -3, 3),
        unsure * np.clip(np.log(seen.lump * seen.scale) - typical, -4, 4),
        np.clip(np.log(seen.level / seen.average), -2, 2),
        1 / seen.sales,
    ]
    return np.column_stack([*_bands(seen), *features])


def _doubt_features(seen: Estimates) -> Floats:
    restless = np.log(seen.doubt * seen.periods / (seen.level * seen.lump))
    return np.column_stack([*_bands(seen), np.clip(restless, 0, 4) - 1, seen.unborn])


def _bands(seen: Estimates) -> list[Floats]:
    return [np.interp(np.log(seen.evenness), _EVENNESS, row) for row in np.eye(len(_EVENNESS))]
