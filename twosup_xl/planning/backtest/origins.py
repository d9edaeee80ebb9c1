"""What a backtest may know at each time at which it revises."""

import numpy as np

from twosup_xl.forecasting.forecast import Forecast
from twosup_xl.forecasting.past import Past
from twosup_xl.forecasting.priors import Priors, learn
from twosup_xl.model.arrays import Ints, runs
from twosup_xl.model.records import History


class Earlier:
    """A history as it was known after so many periods, to be indexed as a Past is.

    It keeps only the cells that later lines have changed, as a backtest has one for every revision.
    """

    def __init__(self, history: History, groups: Ints, periods: int) -> None:
        then, now = history.until(periods), history.demand[:, :periods]
        self._past = Past(now, groups, then.in_stock, then.forecasts)
        changed = (then.demand != now) & ~(np.isnan(then.demand) & np.isnan(now))
        self._starts = np.append(0, changed.sum(axis=1).cumsum())
        self._periods, self._demand = np.nonzero(changed)[1].astype(np.int32), then.demand[changed]

    def __getitem__(self, rows: Ints) -> Past:
        past, (row, place) = self._past[rows], runs(self._starts[rows + 1] - self._starts[rows])
        cells = self._starts[rows][row] + place
        past.demand[row, self._periods[cells]] = self._demand[cells]
        return past

    def priors(self, periods_per_year: float | None) -> Priors:
        return learn(self[np.arange(len(self._past.demand))], periods_per_year)


class Origin:
    """What was known of some items at one time. Only their rows travel to another process."""

    def __init__(self, past: Past | Earlier, rows: Ints, priors: Priors, periods: int) -> None:
        self._past, self._rows, self._priors, self._periods = past, rows, priors, periods

    def __reduce__(self) -> tuple[type, tuple[Past, Ints, Priors, int]]:
        return Origin, (self._past[self._rows], np.arange(len(self._rows)), self._priors, self._periods)

    def forecasts(self) -> list[Forecast]:
        return self._priors.forecast(self._past[self._rows], self._periods)
