"""What a buyer expects of demand at each review, for the rules that look beyond their level."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from twosup_xl.engine.rules import Level
from twosup_xl.forecasting.forecast import Forecast
from twosup_xl.forecasting.futures import means_of
from twosup_xl.model.arrays import Floats, Ints


class DemandTable:
    """The forecasts of a batch, over so many periods. Arrays are by item."""

    def __init__(self, forecasts: Sequence[Forecast], periods: int) -> None:
        self._forecasts, self._periods = forecasts, periods
        # A search asks for the same stretches in each of its runs.
        self._between: dict[tuple[float, float], Floats] = {}

    @cached_property
    def means(self) -> Floats:
        return means_of(self._forecasts, self._periods)

    def between(self, start: float, stop: float) -> Floats:
        """As a column."""
        if (start, stop) not in self._between:
            self._between[start, stop] = (self._until(stop) - self._until(start))[:, None]
        return self._between[start, stop]

    def sd(self, demand: Floats, periods: float, item: Ints) -> Floats:
        """Of demand that is expected over so many periods, by row and future: noise, and the doubt about its level."""
        dispersion, level_variance, drift = self._spreads[:, item, None]
        return np.sqrt(dispersion * demand + demand**2 * (level_variance + drift * periods / 3))

    def _until(self, time: float) -> Floats:
        period = min(math.floor(time), self._periods - 1)
        return self._before[period] + (time - period) * self.means[period]

    @cached_property
    def _before(self) -> Floats:
        return np.cumsum(self.means, axis=0) - self.means

    @cached_property
    def _spreads(self) -> Floats:
        return np.array([(each.dispersion, each.level_variance, each.drift) for each in self._forecasts]).T


class Expected(NamedTuple):
    """The engine's Expectation, for the rows of `item`.

    `at` takes a review. It gives the latest forecasts, the periods since they were made, and by row and future the
    factor by which sales have corrected them.
    """

    item: Ints
    at: Callable[[int], tuple[DemandTable, int, Floats | float]]

    def demand(self, review: int, periods: float) -> Floats:
        table, time, pace = self.at(review)
        return pace * table.between(time, time + periods).take(self.item, axis=0)

    def sd(self, review: int, periods: float) -> Floats:
        return self.at(review)[0].sd(self.demand(review, periods), periods, self.item)


class Buyer(NamedTuple):
    """How levels are set and what is expected. `alone` gives the level that single sourcing would have."""

    level: Level
    alone: Level
    expected: Expected
