"""Histories with a line a sale: item, date, quantity."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from twosup_xl.model.records import History, Period
from twosup_xl.reading.amounts import NUMBER
from twosup_xl.reading.choices import FIRST_YEAR, LAST_YEAR, MOST_ITEMS, Reading
from twosup_xl.reading.dates import read_dates
from twosup_xl.reading.history.axis import date_unit
from twosup_xl.reading.history.findings import Findings
from twosup_xl.reading.history.labels import PAIR, largest_family, period_named
from twosup_xl.reading.history.layout import Layout
from twosup_xl.reading.history.lines import Codes, Lines, read_lines
from twosup_xl.reading.history.periods import Calendar, Ints, calendar_of, period_of_year, rhythm, stated_period
from twosup_xl.reading.history.returns import Floats, cancelled_days, returns_rule, take_back
from twosup_xl.reading.history.sorting import Mask, sort_lines
from twosup_xl.reading.sheet import Sheet, listed, shown, text_of
from twosup_xl.reading.tally import UNREADABLE, Tally

# Counted periods may be 0 or below, and 0 stands for no date.
_COUNT_SHIFT = 10**7


def read_long(sheet: Sheet, layout: Layout, reading: Reading) -> tuple[History, Tally]:
    found = Findings(sheet, layout, reading)
    lines = read_lines(sheet, layout, reading, found.movements)
    found.total += len(lines.item)
    found.notes(lines.quantities.notes)
    days, grain = _days(lines, layout, reading, found)
    strays = _strays(days, np.bincount(lines.date, minlength=len(days))) & (grain is not None)
    days[strays] = 0
    good, unknown, owned = sort_lines(lines, days > 0, strays, layout, found)
    if not good.any():
        if found.counts[UNREADABLE]:
            line = int(owned.argmax())
            cause = lines.slipped.get(line, "no line has an item, a date and a quantity that can all be read")
            raise sheet.fault(cause, layout.start + line + 1)
        return found.nothing()

    in_use = np.bincount(lines.date[good | unknown], minlength=len(days)) > 0
    distinct = np.unique(days[in_use])
    day = np.searchsorted(distinct, days).astype(np.int32)
    numbers, firsts = _first_lines(lines.item, owned, len(lines.codes))
    if len(numbers) > MOST_ITEMS:
        raise sheet.too_large(f"{MOST_ITEMS:,} items")
    row_of = np.zeros(len(lines.codes), np.int32)
    row_of[numbers] = np.arange(len(numbers))
    item, when, quantity = row_of[lines.item[good]], day[lines.date[good]], lines.quantity[good]
    if grain:
        own = grain if grain != "day" else rhythm(distinct)
        period = _period(own, len(item) / len(numbers) / len(distinct), distinct, sheet, reading)
        # Two or three sales may fall a week or a month apart by chance.
        calendar = calendar_of(distinct, own if grain != "day" or len(distinct) > 3 else None, period, sheet, reading)
    else:
        names = {int(day): text_of(cell) for day, cell in zip(days, lines.dates, strict=True)}
        calendar = _counted(distinct, names, layout, sheet, reading)
        if len(layout.date) == 1 and len(item) > len(numbers) * len(distinct) and len(distinct) in (12, 52, 53):
            found.add(
                "warning", "lines of the same period are added up; if they are of different years, add a column Year"
            )
    calendar.check_size(len(numbers), sheet)
    idle = np.setdiff1d(np.arange(len(calendar.labels)), calendar.places).tolist()
    if idle and calendar.period != "day":
        names_of_idle = listed(calendar.labels[place] for place in idle)
        found.add("note", f"no item has a line in {names_of_idle}; check that the export is complete")
    blanks = row_of[lines.item[unknown]], calendar.places[day[lines.date[unknown]]]
    codes = [lines.codes[number] for number in numbers.tolist()]
    del lines
    demand = _add_up(
        item, when, 0 - quantity if found.all_negative(quantity) else quantity, len(numbers), calendar, found
    )
    demand[blanks] = np.nan
    return found.history(codes, demand, (layout.start + firsts + 1).tolist(), calendar)


def _days(lines: Lines, layout: Layout, reading: Reading, found: Findings) -> tuple[Ints, Period | None]:
    """Each distinct date's day, or its count where the periods are only labelled; 0 for what is neither."""
    dates = read_dates(lines.dates, found.sheet, reading, weeks=date_unit(layout) == "week")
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


def _strays(days: Ints, counts: Ints) -> Mask:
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
    if large and sum(counts[cluster].sum() for cluster in clusters[large[0] : large[-1] + 1]) > 0.8 * lines:
        for cluster in (*clusters[: large[0]], *clusters[large[-1] + 1 :]):
            strays[cluster] = True
    return strays


def _first_lines(item: Codes, owned: Mask, count: int) -> tuple[Ints, Ints]:
    """The items' numbers in the order of the file, and the first line of each."""
    first, lines = np.full(count, len(item)), np.flatnonzero(owned)
    np.minimum.at(first, item[lines], lines)
    numbers = np.flatnonzero(first < len(item))
    return numbers, first[numbers]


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


def _counted(counts: Ints, names: dict[int, str], layout: Layout, sheet: Sheet, reading: Reading) -> Calendar:
    """The calendar of periods such as 1, 2, 3, or 2024 P1, 2024 P2."""
    family = largest_family({0: names[int(counts[0])]})[0].family
    period = period_named(f"{family} {date_unit(layout)}")
    if period and reading.period and period != reading.period:
        raise sheet.fault(f"the periods are {period}s with no year, so they cannot be turned into {reading.period}s")
    if family.endswith("twice"):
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
    return Calendar(counts - counts[0], labels, stated_period(reading) or period)


def _add_up(item: Codes, day: Codes, quantity: Floats, items: int, calendar: Calendar, found: Findings) -> Floats:
    periods, places = len(calendar.labels), calendar.places.astype(np.int32)
    returns = quantity < 0
    period = places[day]
    start, stop, _ = calendar.whole.indices(periods)
    inside = (period >= start) & (period < stop)
    found.counts["lines of demand"] = int(np.count_nonzero(inside & ~returns))
    found.counts["returns"] = int(np.count_nonzero(returns))
    found.counts["lines in part periods"] = int(np.count_nonzero(~inside & ~returns))
    returned = -float(quantity[returns].sum())

    cancelling, sold_on = cancelled_days(item, day, quantity)
    period[cancelling], returns[cancelling] = places[sold_on], False
    cell = item * np.int32(periods) + period
    demand = np.zeros((items, periods))
    np.add.at(demand.reshape(-1), cell, np.where(returns, 0, quantity))
    unmatched = take_back(demand, item[returns], period[returns], -quantity[returns])
    if (quantity != np.rint(quantity)).any():
        # Sums of fractions depend on their order, and a sale less its return must be exactly 0.
        np.maximum(np.round(demand, 9, out=demand), 0, out=demand)
    has_line = np.zeros(items * periods, bool)
    has_line[cell] = True
    new = _blank_before_launch(demand, has_line.reshape(items, periods))
    found.rules += [f"a {calendar.period or 'period'} with no line has no demand", *returns_rule(returned, unmatched)]
    if new:
        found.rules.append(
            f"for {new:,} of the items, the wait for the first line is longer than any later pause, so they are taken "
            "as new, and that time as unknown"
        )
    return demand


def _blank_before_launch(demand: Floats, has_line: NDArray[np.bool_]) -> int:
    """Make the time before a new item's first line unknown, and count such items. A slow item keeps its zeros."""
    periods, count = np.arange(demand.shape[1], dtype=np.int32), 0
    late = np.flatnonzero(~has_line[:, 0])
    for rows in np.array_split(late, len(late) * len(periods) // 1_000_000 + 1):
        seen = has_line[rows]
        first = np.where(seen.any(axis=1), seen.argmax(axis=1), len(periods))[:, None]
        since_line = periods - np.maximum.accumulate(np.where(seen, periods, 0), axis=1)
        new = first > np.where(periods > first, since_line, 0).max(axis=1, keepdims=True)
        new &= demand[rows].any(axis=1, keepdims=True)
        demand[rows] = np.where(new & (periods < first), np.nan, demand[rows])
        count += int(new.sum())
    return count
