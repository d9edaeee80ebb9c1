"""The periods of a long history, from the dates of its lines."""

from itertools import pairwise

import numpy as np

from twosup_xl.model.records import Period
from twosup_xl.reading.amounts import NUMBER
from twosup_xl.reading.choices import FIRST_YEAR, LAST_YEAR, Reading
from twosup_xl.reading.dates import read_dates
from twosup_xl.reading.history.axis import date_unit
from twosup_xl.reading.history.findings import Findings
from twosup_xl.reading.history.labels import PAIR, hinted_period, largest_family, period_named
from twosup_xl.reading.history.layout import Layout
from twosup_xl.reading.history.lines import Lines
from twosup_xl.reading.history.periods import (
    Calendar,
    Ints,
    OtherPeriod,
    calendar_of,
    counted_in,
    period_of_year,
    rhythm,
    stated_period,
)
from twosup_xl.reading.history.sorting import Mask
from twosup_xl.reading.sheet import Sheet, listed, shown, text_of

# Counted periods may be 0 or below, and 0 stands for no date.
_COUNT_SHIFT = 10**7


def calendar_of_lines(
    distinct: Ints, days: Ints, grain: Period | None, lines_a_day: float, lines: Lines, found: Findings
) -> Calendar:
    sheet, layout, reading = found.sheet, found.layout, found.reading
    if grain:
        own = grain if grain != "day" else rhythm(distinct)
        period = _period(own, lines_a_day, distinct, sheet, reading)
        # Two or three sales may fall a week or a month apart by chance.
        return calendar_of(distinct, own if grain != "day" or len(distinct) > 3 else None, period, sheet, reading)
    names = {int(day): text_of(cell) for day, cell in zip(days, lines.dates, strict=True)}
    if len(layout.date) == 1 and lines_a_day > 1 and len(distinct) in (12, 52, 53) and not lines.kinds:
        found.add("warning", "lines of the same period are added up; if they are of different years, add a column Year")
    return counted_calendar(distinct, names, layout, sheet, reading)


def note_idle_periods(calendar: Calendar, found: Findings) -> None:
    idle = np.setdiff1d(np.arange(len(calendar.labels)), calendar.places).tolist()
    gap = int(np.diff(calendar.places).max(initial=1))
    # A pause of a third of the history is no holiday.
    long_pause = 3 * gap > len(calendar.labels) and len(calendar.places) > 20
    if long_pause or (idle and calendar.period != "day"):
        names = listed(calendar.labels[place] for place in idle)
        cause = f"no item has a line in {names}; check the dates, and that the export is complete"
        found.add("warning" if long_pause else "note", cause)


def days_of(lines: Lines, layout: Layout, reading: Reading, found: Findings) -> tuple[Ints, Period | None]:
    """Each distinct date's day, or its count where the periods are only labelled; 0 for what is neither."""
    week_53 = any("53" in text for text in map(str, lines.dates))
    demand = np.bincount(lines.date, np.abs(lines.quantity), len(lines.dates)) if week_53 else None
    dates = read_dates(lines.dates, found.sheet, reading, date_unit(layout) == "week", demand)
    family = largest_family(dict(enumerate(lines.dates)))
    counted = {place: found.number + _COUNT_SHIFT for place, found in family.items() if abs(found.number) < 2100_000}
    if len(counted) > 2 * np.count_nonzero(dates.days) and next(iter(family.values())).family != PAIR:
        numbers = [each.number for each in family.values()]
        jumps = [pair for pair in pairwise(numbers) if pair[1] != pair[0] + 1]
        if jumps in ([(12, 1)], [(52, 1)], [(53, 1)]) and numbers[-1] < numbers[0]:
            # The file's own order shows a new year.
            counted = {place: numbers[0] + _COUNT_SHIFT + rank for rank, place in enumerate(family)}
        return np.array([counted.get(place, 0) for place in range(len(lines.dates))]), None
    numbered = np.flatnonzero((lines.kind == NUMBER) & (lines.date > 0))
    if not dates.grain and len(numbered):
        cause = f"{shown(lines.dates[lines.date[numbered[0]]])} is no date from {FIRST_YEAR} to {LAST_YEAR}"
        row, column = layout.start + int(numbered[0]) + 1, layout.name(layout.date[-1])
        raise found.sheet.fault(f"{cause}; write dates as 2024-01-31", row, column)
    found.rules += dates.rules
    return np.array(dates.days), dates.grain


def stray_days(days: Ints, counts: Ints) -> Mask:
    """The few dates, such as 1970-01-01 or a mistyped year, that would stretch the history with years of zeros."""
    order = np.flatnonzero(days)[np.argsort(days[days > 0], kind="stable")]
    strays = np.zeros(len(days), bool)
    lines, gaps = counts[order].sum(), np.diff(days[order])
    if lines < 6 or not len(gaps):
        return strays
    # A handful of lines may well be a year apart. Among many, far less is odd.
    far = 400 if lines < 50 else np.clip(8 * np.quantile(gaps, 0.9, method="lower"), 60, 400)
    clusters = np.split(order, np.flatnonzero(gaps > far) + 1)
    large = [place for place, cluster in enumerate(clusters) if counts[cluster].sum() > max(1, lines // 200)]
    main = max(clusters, key=lambda cluster: counts[cluster].sum())
    large = [
        place
        for place in large
        if not _mistyped(days[clusters[place]], days[main], counts[clusters[place]].sum() / lines)
    ]
    if large and sum(counts[cluster].sum() for cluster in clusters[large[0] : large[-1] + 1]) > 0.8 * lines:
        for cluster in (*clusters[: large[0]], *clusters[large[-1] + 1 :]):
            strays[cluster] = True
    return strays


def _mistyped(days: Ints, main: Ints, share: float) -> bool:
    """Whether a run of days would fill a gap in the main run, or carry it on, if it were a year earlier or later."""
    near = 3 * max(np.median(np.diff(main)) if len(main) > 1 else 1, 3)
    for moved in (days + shift for shift in (365, 366, -365, -366)):
        touches = moved[0] <= main[-1] + near and moved[-1] >= main[0] - near
        if share < 0.2 and touches and not np.isin(moved, main).any():
            return True
    return False


def _period(own: Period | None, lines_a_day: float, days: Ints, sheet: Sheet, reading: Reading) -> Period:
    if period := stated_period(reading) or own or period_of_year(reading.periods_per_year):
        return period
    # Exactly one line for every item and day is a table of daily totals. Invoice lines have no period of their own.
    if lines_a_day == 1 and len(days) == days[-1] - days[0] + 1:
        return "day"
    raise sheet.fault(
        "the lines have dates but no period; say which one review, lead and holding are counted in with "
        + reading.how_to_say("period", "day", "week", "month")
    )


def counted_calendar(counts: Ints, names: dict[int, str], layout: Layout, sheet: Sheet, reading: Reading) -> Calendar:
    """The calendar of periods such as 1, 2, 3, or 2024 P1, 2024 P2."""
    family = largest_family({0: names[int(counts[0])]})[0].family
    period = period_named(f"{family} {date_unit(layout)}") or hinted_period(family, len(counts), reading.period)
    if family.endswith("twice"):
        if period and reading.period and period != reading.period:
            raise OtherPeriod(sheet, f"the periods are {period}s with no date, so they cannot become {reading.period}s")
        year, count = np.divmod(counts - _COUNT_SHIFT, 1000)
        if year[0] < FIRST_YEAR or count.min() < 1 or year[-1] > LAST_YEAR:
            return Calendar(np.arange(len(counts)), [names[each] for each in counts.tolist()], stated_period(reading))
        # A period with no line at all still has its place.
        length = int(count.max())
        places = year * length + count - 1
        labels = [f"{place // length} P{place % length + 1}" for place in range(places[0], places[-1] + 1)]
        return Calendar(places - places[0], labels, stated_period(reading))
    for gap in np.flatnonzero(np.diff(counts) > 4)[:1]:
        jump = " to ".join(repr(names[count]) for count in counts[gap : gap + 2].tolist())
        cause = f"the periods jump from {jump}; give dates from {FIRST_YEAR} to {LAST_YEAR}, or add a column Year"
        raise sheet.fault(cause, None, layout.name(layout.date[-1]))
    labels = [f"{(period or 'period').title()} {n - _COUNT_SHIFT}" for n in range(counts[0], counts[-1] + 1)]
    return counted_in(Calendar(counts - counts[0], labels, period), sheet, reading)
