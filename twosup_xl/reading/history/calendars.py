"""The periods of a history: from the dates of its lines, or from the cells along a table's edge."""

from collections.abc import Sequence
from datetime import date
from itertools import pairwise

import numpy as np

from twosup_xl.model.records import Period
from twosup_xl.model.sales import Floats
from twosup_xl.reading.choices import FIRST_YEAR, LAST_YEAR, Reading
from twosup_xl.reading.codes import mentions_total
from twosup_xl.reading.dates import any_stamp, read_dates, stamp
from twosup_xl.reading.findings import Findings
from twosup_xl.reading.headers import time_unit
from twosup_xl.reading.history.labels import (
    PAIR,
    hinted_period,
    in_time_order,
    largest_family,
    names_periods,
    period_named,
)
from twosup_xl.reading.history.melted import Codes, LineDates, Mask
from twosup_xl.reading.history.periods import (
    DAYS_IN,
    Calendar,
    Ints,
    OtherPeriod,
    calendar_of,
    counted_in,
    period_of_year,
    rhythm,
    stated_period,
)
from twosup_xl.reading.mapping import TableMapping
from twosup_xl.reading.sheet import Row, Sheet, listed, shown, text_of

# Counted periods may be 0 or below, and 0 stands for no date.
_COUNT_SHIFT = 10**7
# Systems write this day, or one before it, for a date that is missing.
_NULL_DATES = date(1980, 1, 1).toordinal()


def date_unit(mapping: TableMapping) -> str:
    """The unit of time of the column of dates, such as week, going by the mapping or its header."""
    name = (mapping.dates[-1].unit or mapping.dates[-1].title).lower() if mapping.dates else ""
    return "week" if name in ("kw", "cw", "yyyyww", "yearweek") else time_unit(name) or period_named(name) or ""


def joined_date(parts: Sequence[object], unit: str) -> object:
    """One cell for a date whose year, month or week stand in columns of their own."""
    if len(parts) == 1:
        return parts[0]
    texts = list(map(text_of, parts))
    if len(texts) == 2 and texts[1].isdigit():
        texts[1] = {"day": "", "week": "W", "quarter": "Q", "month": "M"}.get(unit, "P") + texts[1]
    return " ".join(texts) if all(texts) else ""


def header_periods(sheet: Sheet, mapping: TableMapping) -> Row:
    """The headers of the periods. Months or weeks take their year from the row above, if it has one."""
    cells = [column.header for column in mapping.figures]
    above = sheet.padded(mapping.start - 2)[0] if mapping.header and mapping.start > 1 else [""] * sheet.width
    years = [text_of(above[column.index]) for column in mapping.figures]
    if not years[0] or not all((found := stamp(year)) and found.grain == "year" for year in years if year):
        return cells
    for place in range(1, len(years)):
        years[place] = years[place] or years[place - 1]
    dated = [f"{year} {text_of(cell)}" for year, cell in zip(years, cells, strict=True)]
    return dated if all(any_stamp(text) for text in dated) and len(set(dated)) == len(dated) else cells


def calendar_of_cells(cells: Row, unit: str, demand: Floats, found: Findings) -> tuple[list[int], Calendar]:
    """The places of the cells that are periods, oldest first, and their calendar. `demand` is each cell's total."""
    sheet, reading = found.sheet, found.reading
    dates = read_dates(cells, sheet, reading, unit == "week", demand)
    places = sorted((place for place, day in enumerate(dates.days) if day), key=dates.days.__getitem__)
    if 2 * len(places) <= len(cells):
        return _labelled(cells, unit, found)
    others = [text_of(cell) for cell, day in zip(cells, dates.days, strict=True) if not day]
    if others := [text for text in others if not mentions_total(text) and not any_stamp(text)]:
        found.add("warning", f"left out, as they are no {dates.grain}s like the rest: {listed(map(repr, others))}")
    days = np.array([dates.days[place] for place in places])
    for twice in np.flatnonzero(np.diff(days) == 0)[: 0 if dates.halves else 1]:
        first, second = (shown(cells[place]) for place in places[twice : twice + 2])
        raise sheet.fault(f"{first} and {second} are the same period; keep only the one that holds the demand")
    found.rules += dates.rules
    found.mapping.forms["dates"] = dates.order
    if len(places) < len(cells):
        found.rules.append(f"only {dates.grain}s are read, not the totals among them")
    step = float(np.median(np.diff(days))) if len(days) > 1 else 0
    own = dates.grain if dates.grain != "day" else rhythm(days) or ("day" if step == 1 else None)
    period = stated_period(reading) or own
    if period and not own and step > 1.2 * DAYS_IN[period]:
        raise OtherPeriod(sheet, f"the dates are about {step:g} days apart, so they cannot be split into {period}s")
    if not period or (not own and step > 0.8 * DAYS_IN[period]):
        found.add("note", "the dates are not a day, a week or a month apart, so each counts as one period")
        return places, Calendar(np.arange(len(days)), [f"P{count + 1}" for count in range(len(days))], period)
    calendar = calendar_of(days, own, period, sheet, reading)
    if missing := sorted(set(range(len(calendar.labels))) - set(calendar.places.tolist())):
        meaning = "no demand" if period == "day" else "unknown demand"
        found.add(
            "note", f"{period}s that are missing count as {meaning}: {listed(calendar.labels[p] for p in missing)}"
        )
    return places, calendar


def _labelled(cells: Row, unit: str, found: Findings) -> tuple[list[int], Calendar]:
    reading, texts = found.reading, [text_of(cell) for cell in cells]
    family = largest_family(dict(enumerate(cells)))
    places, period = [place for place, text in enumerate(texts) if not mentions_total(text)], None
    if family and set(places) == set(family):
        places = [places[rank] for rank in in_time_order([family[place].number for place in places])]
        period = period_named(f"{family[places[0]].family} {unit}")
        period = period or hinted_period(family[places[0]].family, len(places), reading.period)
        if not period and not names_periods(family[places[0]].family) and found.reading.measure == "quantity":
            cause = f"{texts[places[0]]} to {texts[places[-1]]} are each taken as one {reading.period or 'period'}"
            doubtful = len(places) < 4 or (
                reading.period in ("week", "month") and len(places) % 7 == 0 and len(places) > 21
            )
            found.add(
                "warning" if doubtful else "note", f"{cause}; if they are not, head them as Day 1, Day 2 or with dates"
            )
    labels = [texts[place] or f"P{count + 1}" for count, place in enumerate(places)]
    labels = [f"{period.title()} {text}" if period and text.isdigit() else text for text in labels]
    return places, counted_in(Calendar(np.arange(len(places)), labels, period), found.sheet, reading)


def days_of(
    cells: list[object], line: Codes, quantity: Floats, numbered: Mask, found: Findings
) -> tuple[Ints, Period | None]:
    """Each distinct date's day, or its count where the periods are only labelled; 0 for what is neither."""
    mapping, week_53 = found.mapping, any("53" in text for text in map(str, cells))
    demand = np.bincount(line, np.abs(quantity), len(cells)) if week_53 else None
    dates = read_dates(cells, found.sheet, found.reading, date_unit(mapping) == "week", demand)
    family = largest_family(dict(enumerate(cells)))
    counted = {place: each.number + _COUNT_SHIFT for place, each in family.items() if abs(each.number) < 2100_000}
    if len(counted) > 2 * np.count_nonzero(dates.days) and next(iter(family.values())).family != PAIR:
        numbers = [each.number for each in family.values()]
        jumps = [pair for pair in pairwise(numbers) if pair[1] != pair[0] + 1]
        if jumps in ([(12, 1)], [(52, 1)], [(53, 1)]) and numbers[-1] < numbers[0]:
            # The file's own order shows a new year.
            counted = {place: numbers[0] + _COUNT_SHIFT + rank for rank, place in enumerate(family)}
        return np.array([counted.get(place, 0) for place in range(len(cells))]), None
    for first in np.flatnonzero(numbered & (line > 0))[:1].tolist() if not dates.grain else ():
        cause = f"{shown(cells[line[first]])} is no date from {FIRST_YEAR} to {LAST_YEAR}"
        raise found.sheet.fault(
            f"{cause}; write dates as 2024-01-31", mapping.start + first + 1, mapping.dates[-1].name
        )
    found.rules += dates.rules
    mapping.forms["dates"] = dates.order
    return np.array(dates.days), dates.grain


def is_future(days: Ints, grain: Period | None, reading: Reading) -> Mask:
    """Which days of sales lie after today. A week goes by its Thursday."""
    return (days > reading.today.toordinal() + 3 * (grain == "week")) & (bool(grain) and reading.measure == "quantity")


def stray_days(days: Ints, counts: Ints) -> tuple[Mask, Mask]:
    """The few dates that would stretch the history with years of zeros, and those of them that are simply old.

    The others are wrong, as 1970-01-01 or a mistyped year is.
    """
    order = np.flatnonzero(days)[np.argsort(days[days > 0], kind="stable")]
    strays, old = np.zeros((2, len(days)), bool)
    lines, gaps = counts[order].sum(), np.diff(days[order])
    if lines < 6 or not len(gaps):
        return strays, old
    # A handful of lines may well be a year apart. Among many, far less is odd.
    far = 400 if lines < 50 else np.clip(8 * np.quantile(gaps, 0.9, method="lower"), 60, 400)
    clusters = np.split(order, np.flatnonzero(gaps > far) + 1)
    sizes = [counts[cluster].sum() for cluster in clusters]
    main = days[clusters[int(np.argmax(sizes))]]
    mistyped = [_mistyped(days[cluster], main, size / lines) for cluster, size in zip(clusters, sizes, strict=True)]
    large = [at for at, size in enumerate(sizes) if size > max(1, lines // 200) and not mistyped[at]]
    if large and sum(sizes[large[0] : large[-1] + 1]) > 0.8 * lines:
        for at, cluster in enumerate(clusters):
            strays[cluster] = not large[0] <= at <= large[-1]
            old[cluster] = (at < large[0] and not mistyped[at]) & (days[cluster] > _NULL_DATES)
    return strays, old


def _mistyped(days: Ints, main: Ints, share: float) -> bool:
    """Whether a run of days would fill a gap in the main run, or carry it on, if it were a year earlier or later."""
    near = 3 * max(np.median(np.diff(main)) if len(main) > 1 else 1, 3)
    for moved in (days + shift for shift in (365, 366, -365, -366)):
        touches = moved[0] <= main[-1] + near and moved[-1] >= main[0] - near
        if share < 0.2 and touches and not np.isin(moved, main).any():
            return True
    return False


def calendar_of_lines(when: LineDates, sales: Mask, items: int, found: Findings) -> Calendar:
    """The calendar of the days on which these lines fall."""
    sheet, reading, days = found.sheet, found.reading, _days_in_use(when, sales)
    lines_a_day = np.count_nonzero(sales) / items / len(days)
    if when.grain:
        own = when.grain if when.grain != "day" else rhythm(days)
        # Exactly one line for every item and day is a table of daily totals. Invoice lines have no period of their own.
        daily: Period | None = "day" if lines_a_day == 1 and len(days) == days[-1] - days[0] + 1 else None
        if not (period := stated_period(reading) or own or period_of_year(reading.periods_per_year) or daily):
            cause = "the lines have dates but no period; say which one review, lead and holding are counted in with "
            raise sheet.fault(cause + reading.how_to_say("period", "day", "week", "month"))
        # Two or three sales may fall a week or a month apart by chance.
        calendar = calendar_of(days, own if when.grain != "day" or len(days) > 3 else None, period, sheet, reading)
    else:
        sorted_into_kinds = any(each.most_kinds or each.role == "location" for each in found.mapping.columns)
        if len(found.mapping.dates) == 1 and lines_a_day > 1 and len(days) in (12, 52, 53) and not sorted_into_kinds:
            found.add(
                "warning", "lines of the same period are added up; if they are of different years, add a column Year"
            )
        calendar = _counted_calendar(days, when, found)
    idle = np.setdiff1d(np.arange(len(calendar.labels)), calendar.places).tolist()
    # A pause of a third of the history is no holiday.
    long_pause = 3 * np.diff(calendar.places).max(initial=1) > len(calendar.labels) and len(calendar.places) > 20
    if reading.measure == "quantity" and (long_pause or (idle and calendar.period != "day")):
        cause = f"no item has a line in {listed(calendar.labels[place] for place in idle)}"
        found.add("warning" if long_pause else "note", f"{cause}; check the dates, and that the export is complete")
    return calendar


def calendar_onward(when: LineDates, sales: Mask, calendar: Calendar, found: Findings) -> tuple[Ints, Calendar, int]:
    """Each line's period in a calendar that goes on after the sales, or -1; that calendar; its number of dates."""
    later = (when.days >= _days_in_use(when, sales)[0])[when.line]
    days = _days_in_use(when, later)
    if calendar.span and calendar.period:
        onward = calendar_of(days, calendar.own, calendar.period, found.sheet, found.reading)
    else:
        onward = _counted_calendar(days, when, found)
    return np.where(later, onward.places[np.searchsorted(days, when.days[when.line])], -1), onward, len(days)


def _days_in_use(when: LineDates, lines: Mask) -> Ints:
    return np.unique(when.days[np.bincount(when.line[lines], minlength=len(when.days)) > 0])


def _counted_calendar(counts: Ints, when: LineDates, found: Findings) -> Calendar:
    """The calendar of periods such as 1, 2, 3, or 2024 P1, 2024 P2."""
    sheet, reading = found.sheet, found.reading
    names = {int(day): text_of(cell) for day, cell in zip(when.days, when.cells, strict=True)}
    family = largest_family({0: names[int(counts[0])]})[0].family
    period = period_named(f"{family} {date_unit(found.mapping)}") or hinted_period(family, len(counts), reading.period)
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
        raise sheet.fault(cause, None, found.mapping.dates[-1].name)
    labels = [f"{(period or 'period').title()} {n - _COUNT_SHIFT}" for n in range(counts[0], counts[-1] + 1)]
    return counted_in(Calendar(counts - counts[0], labels, period), sheet, reading)
