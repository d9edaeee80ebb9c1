"""Dates as periods from today, and back. Period 0 starts today, whichever day of the week or month that is."""

import calendar
import math
from datetime import date
from typing import NamedTuple

from twosup_xl.model.inputs import When

_YEAR = 365.25
# The periods that stand for a year, where nothing tells how long one is.
UNDATED_YEAR = 52


class Clock(NamedTuple):
    """Months, quarters and years follow the calendar. Any other period is a fixed number of days."""

    today: date
    periods_per_year: float = UNDATED_YEAR

    @property
    def months(self) -> int:
        return round(12 / self.periods_per_year) if self.periods_per_year in (1, 2, 4, 6, 12) else 0

    @property
    def days(self) -> float:
        """A year of 48 weeks or 360 days is a way to charge interest; its weeks and days are still those."""
        year = self.periods_per_year
        return 7 if 46 <= year <= 53 else 1 if 360 <= year <= 366 else 364 / year if year in (13, 26) else _YEAR / year

    def on(self, day: date) -> "Clock":
        return Clock(day, self.periods_per_year)

    def day(self, time: float) -> date:
        """The first day on which so many periods have passed."""
        day, whole = self.today, math.floor(time) if self.months else 0
        if whole:
            year, month = divmod(12 * day.year + day.month - 1 + whole * self.months, 12)
            year = min(max(year, date.min.year), date.max.year)
            day = date(year, month + 1, min(day.day, calendar.monthrange(year, month + 1)[1]))
        # A time that was given in days comes back as those days, whether a year is taken as 365 or as 365.25.
        days = math.ceil((time - whole) * self.days - (0.025 * self.months or 1e-6)) if time != whole else 0
        day = date.fromordinal(min(max(day.toordinal() + days, 1), date.max.toordinal()))
        return min(day, self.day(whole + 1)) if self.months and days else day

    def period_of(self, when: When) -> int:
        """The period in which a day falls."""
        if not isinstance(when, date):
            return math.floor(when)
        if not self.months:
            return math.floor((when - self.today).days / self.days + 1e-9)
        period = (12 * (when.year - self.today.year) + when.month - self.today.month) // self.months
        return period - (when < self.day(period))

    def arrival(self, when: When) -> int:
        """The first period at whose start something that comes on this day is there."""
        return -self.on(when).period_of(self.today) if isinstance(when, date) else math.ceil(when)
