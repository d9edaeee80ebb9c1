"""The periods of a contract, which starts where the history ends, as dates."""

import math
from datetime import date
from functools import cache

from twosup_xl.model.records import History
from twosup_xl.reading.dates import stamp
from twosup_xl.reading.history.matching import is_dated
from twosup_xl.reading.history.periods import DAYS_IN, first_day, period_number


class Dating:
    """Times count periods from the history's end. Without a dated history they have numbers only."""

    def __init__(self, history: History | None) -> None:
        self._labels, self._period = (history.labels, history.period) if history else ((), None)
        self.day = cache(self._day)
        self.start = self.day(0)

    def is_past(self, today: date) -> bool:
        """Whether more than the contract's first two periods are already over."""
        return bool(
            self.start and self._period and today.toordinal() > self.start.toordinal() + 2 * DAYS_IN[self._period]
        )

    def _day(self, time: float) -> date | None:
        if not self._period or not is_dated(self._labels, self._period) or not (last := stamp(self._labels[-1])):
            return None
        number = period_number(last.days[0], self._period) + 1 + math.floor(time)
        day = first_day(number, self._period) + round(time % 1 * DAYS_IN[self._period])
        return date.fromordinal(min(day, date.max.toordinal()))
