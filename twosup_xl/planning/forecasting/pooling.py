"""From a table of histories to a forecast for each, with what is common to them learned once."""

import numpy as np

from twosup_xl.model.arrays import Floats, Ints
from twosup_xl.planning.forecasting.calibration import Calibration
from twosup_xl.planning.forecasting.learned import Learned
from twosup_xl.planning.forecasting.season import Season, cycles_of

# The lessons come from a sample of at most this many items, and items are forecast in batches no larger.
_MOST_ITEMS, _MOST_CELLS = 3000, 500_000
# Beyond this variance, a level over its mean, the mean would rest on a few paths.
_MOST_DOUBT = 2
_UNDATED_YEAR = 52


def learn_forecasts(demand: Floats, periods_per_year: float | None) -> list[Learned]:
    forecasts = [Learned(True, 0.0)] * len(demand)
    rows = _selling_rows(demand)
    if not len(rows):
        return forecasts
    length = demand.shape[1]
    batches = -(-len(rows) // max(min(_MOST_ITEMS, _MOST_CELLS // length), 1))
    sample, exposure, scale = _columns(demand[rows[::batches]])
    seasons = []
    for cycle in cycles_of(periods_per_year):
        if length >= 2 * cycle:
            seasons.append(Season.learn(sample, exposure, cycle))
            exposure = exposure * np.take(seasons[-1].indices(sample, exposure)[0], range(length), 0, mode="wrap")
    year = periods_per_year or min(length, _UNDATED_YEAR)
    calibration = Calibration.learn(sample, exposure, scale, year)
    for batch in np.array_split(rows, batches):
        for row, forecast in zip(batch, _forecasts(demand[batch], seasons, calibration, year), strict=True):
            forecasts[row] = forecast
    return forecasts


def _selling_rows(demand: Floats) -> Ints:
    """The rows with a sale, in an order that depends on their contents alone."""
    known = np.nan_to_num(demand, nan=-0.1)
    keys = (known * np.random.default_rng(0).uniform(1, 1.1, demand.shape[1])).sum(axis=1)
    rows = np.argsort(keys, kind="stable")
    return rows[known.max(axis=1, initial=0)[rows] > 0]


def _columns(demand: Floats) -> tuple[Floats, Floats, Floats]:
    """Demand by period and item in units of each item's largest sale, its exposure, and those units."""
    known = np.nan_to_num(demand.T)
    scale = known.max(axis=0)
    return np.ascontiguousarray(known / scale), np.ascontiguousarray(~np.isnan(demand.T), float), scale


def _forecasts(rows: Floats, seasons: list[Season], calibration: Calibration, year: float) -> list[Learned]:
    demand, exposure, scale = _columns(rows)
    length, fitted, patterns = len(demand), np.zeros(len(rows)), []
    for season in seasons:
        indices, count = season.indices(demand, exposure)
        exposure = exposure * np.take(indices, range(length), 0, mode="wrap")
        patterns.append(np.roll(indices, -length, axis=0).T)
        fitted += count
    seen = calibration.estimates(demand, exposure, scale)
    # Indices fit their own history better than they will fit the future: Akaike's final prediction error.
    share = np.minimum(fitted / seen.periods, 0.5)
    columns = {
        "whole": ~(np.nan_to_num(rows) % 1).any(axis=1),
        "level": seen.level * scale,
        "lump": seen.lump * scale * (1 + share) / (1 - share),
        "lump_doubt": seen.lump_doubt,
        "doubt": np.minimum(seen.doubt / seen.level**2, _MOST_DOUBT),
        "drift": np.minimum(seen.drift / seen.level**2, _MOST_DOUBT / (1.5 * calibration.window)),
        # No steeper than a line from nothing at the first sale, so a trend at most doubles demand.
        "growth": np.clip(seen.slope / seen.level, -1, 1 / seen.periods),
        "seen": seen.periods,
        "pull": seen.pull,
    }
    return [
        Learned(
            **{name: column[i].item() for name, column in columns.items()},
            year=year,
            seasons=tuple(pattern[i] for pattern in patterns if np.ptp(pattern[i]) > 1e-9),
        )
        for i in range(len(rows))
    ]
