"""Which period each day falls in, and which periods a history covers in whole."""

from dataclasses import dataclass, field, replace
from datetime import date
from typing import cast

import numpy as np
from numpy.typing import NDArray

from twosup_xl.model.errors import WrongType
from twosup_xl.model.records import PERIODS_PER_YEAR, Period
from twosup_xl.reading.choices import MOST_HISTORY_CELLS, MOST_PERIODS, Reading
from twosup_xl.reading.sheet import Sheet

Ints = NDArray[np.int64]

DAYS_IN: dict[str, float] = {"day": 1, "week": 7, "month": 365 / 12, "quarter": 365 / 4, "year": 365}
_MONTHS_IN = {"month": 1, "quarter": 3, "year": 12}
_EPOCH = date(1970, 1, 1).toordinal()


class OtherPeriod(WrongType):
    """The table's periods cannot be turned into those that were asked for."""

    def __init__(self, sheet: Sheet, cause: str) -> None:
        super().__init__(sheet.name, f"{sheet.name}: {cause}")


@dataclass
class Calendar:
    """`places` gives each date's period, counted from the first. Only the `whole` periods go into the history."""

    places: Ints
    labels: list[str]
    period: Period | None
    whole: slice = field(default_factory=lambda: slice(None))
    rules: list[str] = field(default_factory=list)
    # The period that each date stands for, if it stands for a whole one.
    own: Period | None = None
    # The first and the last day that the table covers; None where periods are only counted.
    span: tuple[int, int] | None = None

    def over_by(self, today: date) -> int:
        """How many of the periods have ended before today."""
        if not self.span or not self.period:
            return len(self.labels)
        over = period_number(today.toordinal(), self.period) - period_number(self.span[0], self.period)
        return min(max(over, 0), len(self.labels))

    def check_size(self, items: int, sheet: Sheet) -> None:
        if len(self.labels) > MOST_PERIODS:
            raise sheet.too_large(f"{MOST_PERIODS:,} periods")
        if items * len(self.labels) > MOST_HISTORY_CELLS:
            raise sheet.too_large(f"{MOST_HISTORY_CELLS:,} items times periods ({items:,} by {len(self.labels):,})")


def period_of_year(periods_per_year: float | None) -> Period | None:
    """The period of which a year has about this many. A year of 48 weeks counts, but one of 13 periods does not."""
    if periods_per_year and 48 <= periods_per_year <= 53:
        return "week"
    if periods_per_year and 360 <= periods_per_year <= 366:
        return "day"
    return next((period for period, count in PERIODS_PER_YEAR.items() if count == periods_per_year), None)


def stated_period(reading: Reading) -> Period | None:
    return cast(Period, reading.period) or None


def rhythm(days: Ints) -> Period | None:
    """The period of which each of these sorted, distinct days stands for one, if they are so evenly spaced."""
    gaps = np.diff(days)
    if not len(gaps) or (len(gaps) > 1 and not (gaps % 28).any()):
        return None
    for period, slack in (("week", 2), ("month", 5), ("quarter", 7), ("year", 7)):
        steps = np.round(gaps / DAYS_IN[period])
        off = np.abs(gaps - steps * DAYS_IN[period])
        exact = np.mean(off == 0) > 0.75 if period == "week" else np.median(off) < 3
        if steps.min() == 1 and off.max() <= slack and exact:
            return cast(Period, period)
    return None


def calendar_of(days: Ints, own: Period | None, period: Period, sheet: Sheet, reading: Reading) -> Calendar:
    """Sorted, distinct `days` by `period`. Each stands for a whole `own` period, if that is known."""
    rules = []
    if own and DAYS_IN[own] > DAYS_IN[period]:
        raise OtherPeriod(
            sheet,
            f"the history has one date a {own}, so it cannot be split into {period}s; "
            f"use {reading.how_to_say('period', own)}",
        )
    if own and own != "day":
        # Counting steps, not asking the calendar, keeps a total that is dated a day early in its own period.
        numbers = _number(days[:1], own) + np.append(0, np.cumsum(np.round(np.diff(days) / DAYS_IN[own]))).astype(int)
        days = _first_day(numbers, own) + int(DAYS_IN[own] // 2)
        if own == "week" != period:
            rules.append(f"each week counts in the {period} of its Thursday, so {period}s differ by a week's demand")
    numbers = _number(days, period)
    first, last = int(numbers[0]), int(numbers[-1])
    labels = [_label(day, period) for day in _first_day(np.arange(first, last + 1), period).tolist()]
    part_first, part_last = _part_periods(days, numbers, own, period)
    whole = slice(int(part_first), len(labels) - part_last)
    return Calendar(numbers - first, labels, period, whole, rules, own, (int(days[0]), int(days[-1])))


def counted_in(calendar: Calendar, sheet: Sheet, reading: Reading) -> Calendar:
    """Periods with no date, in the stated period. Days add up to weeks, seven at a time; nothing else can."""
    own, period = calendar.period, stated_period(reading)
    if not own or not period or own == period:
        return replace(calendar, period=period or own)
    if (own, period) != ("day", "week"):
        raise OtherPeriod(sheet, f"the periods are {own}s with no year, so they cannot be turned into {period}s")
    weeks, rest = divmod(len(calendar.labels), 7)
    rule = f"the periods {calendar.labels[0]} to {calendar.labels[-1]} are days, and every seven make a week"
    labels = [f"Week {count + 1}" for count in range(weeks + bool(rest))]
    return Calendar(calendar.places // 7, labels, period, slice(0, weeks), [rule], own)


def period_number(day: int, period: Period) -> int:
    """The period that a day falls in, in a count that all tables share."""
    return int(_number(np.array([day]), period)[0])


def first_day(number: int, period: Period) -> int:
    return int(_first_day(np.array([number]), period)[0])


def period_label(number: int, period: Period) -> str:
    return _label(first_day(number, period), period)


def _part_periods(days: Ints, numbers: Ints, own: Period | None, period: Period) -> tuple[bool, bool]:
    if own and own != "day":
        step = round(DAYS_IN[own])
        before, after = _number(np.array([days[0] - step, days[-1] + step]), period) == numbers[[0, -1]]
        return bool(before), bool(after)
    present, starts = np.unique(numbers, return_index=True)
    if len(present) == len(days):
        return False, False
    idle_before = days[starts] - _first_day(present, period)
    idle_after = _first_day(present + 1, period) - 1 - days[np.append(starts[1:], len(days)) - 1]
    return _unusual(idle_before[0], idle_before[1:], period), _unusual(idle_after[-1], idle_after[:-1], period)


def _unusual(idle: int, others: Ints, period: Period) -> bool:
    """Whether a period's edge has more days without a line than weekends and slow trade give the others."""
    usual = np.quantile(others, 0.9, method="higher") if len(others) else 2
    # A month may start or end with a long weekend that none of the others happens to have.
    return bool(idle > (usual if period == "week" else max(usual, 3)))


def _number(days: Ints, period: Period) -> Ints:
    if period in _MONTHS_IN:
        return (days - _EPOCH).astype("datetime64[D]").astype("datetime64[M]").astype(np.int64) // _MONTHS_IN[period]
    return (days - 1) // int(DAYS_IN[period])


def _first_day(numbers: Ints, period: Period) -> Ints:
    if period in _MONTHS_IN:
        return (numbers * _MONTHS_IN[period]).astype("datetime64[M]").astype("datetime64[D]").astype(np.int64) + _EPOCH
    return numbers * int(DAYS_IN[period]) + 1


def _label(ordinal: int, period: Period) -> str:
    day = date.fromordinal(ordinal)
    if period == "week":
        return "{}-W{:02}".format(*day.isocalendar())
    if period == "quarter":
        return f"{day.year}-Q{day.month // 3 + 1}"
    return day.isoformat()[: {"day": 10, "month": 7, "year": 4}[period]]
