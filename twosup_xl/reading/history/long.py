"""Histories with a line a sale: item, date, quantity."""

from itertools import pairwise

import numpy as np

from twosup_xl.model.records import Key, Period
from twosup_xl.model.sales import Floats, Returns
from twosup_xl.reading.amounts import BAD, NUMBER
from twosup_xl.reading.choices import FIRST_YEAR, LAST_YEAR, MOST_ITEMS, Reading
from twosup_xl.reading.dates import read_dates
from twosup_xl.reading.headers import assigned, rank_as
from twosup_xl.reading.history.availability import NO_SHARE, shares_in_stock
from twosup_xl.reading.history.axis import date_unit
from twosup_xl.reading.history.findings import Findings
from twosup_xl.reading.history.kinds import NO_DEMAND, Kinds, as_demand, may_be_ledger
from twosup_xl.reading.history.labels import PAIR, hinted_period, largest_family, period_named
from twosup_xl.reading.history.layout import Layout
from twosup_xl.reading.history.lines import Codes, Lines, read_lines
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
from twosup_xl.reading.history.returns import cancelled_days
from twosup_xl.reading.history.sorting import Mask, sort_lines
from twosup_xl.reading.history.table import PeriodTable, gathered
from twosup_xl.reading.sheet import Sheet, listed, shown, text_of
from twosup_xl.reading.tally import UNREADABLE

# Counted periods may be 0 or below, and 0 stands for no date.
_COUNT_SHIFT = 10**7


def read_long(found: Findings) -> PeriodTable:
    sheet, layout, reading = found.sheet, found.layout, found.reading
    lines = read_lines(found)
    found.total += len(lines.item)
    found.notes(lines.quantities.notes)
    days, grain = _days(lines, layout, reading, found)
    # A week goes by its Thursday.
    future = (days > reading.today.toordinal() + 3 * (grain == "week")) & (
        bool(grain) and reading.measure == "quantity"
    )
    strays = _strays(np.where(future, 0, days), np.bincount(lines.date, minlength=len(days))) & (grain is not None)
    days[strays] = 0
    good, unknown, aside, owned = sort_lines(lines, days, strays, future, found)
    found.notes(found.filter.settle(found.counts))
    if not good.any():
        return _nothing(lines, owned, found)
    keys, row, firsts = _items(lines, owned, sheet)
    quantity = _demand(lines, row, days, good, found) if reading.measure == "quantity" else lines.quantity[good]

    distinct = _in_use(days, lines.date[good | unknown])
    calendar = _calendar(distinct, days, grain, len(quantity) / len(keys) / len(distinct), lines, found)
    calendar.check_size(len(keys), sheet)
    day = np.searchsorted(distinct, days).astype(np.int32)
    values = np.zeros((len(keys), len(calendar.labels)))
    table = PeriodTable(keys, (layout.start + firsts + 1).tolist(), values, calendar, texts=lines.texts)
    figures = lines.figures
    if reading.measure == "quantity":
        _note_idle_periods(calendar, found)
        item, when = row[good], day[lines.date[good]]
        blanks = row[unknown], calendar.places[day[lines.date[unknown]]]
        if not figures:
            # Ten million lines should not be held twice.
            del lines, row
        _add_up(item, when, quantity, table, found)
        values[blanks] = np.nan
    else:
        found.counts["lines"] = len(quantity)
        values[:] = np.nan
        figures = {reading.measure: np.where(good, lines.quantity, np.where(lines.kind == BAD, -1, np.nan))}
    if figures:
        kept = (good | unknown | aside) & (days >= distinct[0])[lines.date]
        _add_figures(figures, lines, kept, row, days, table, found)
    return found.close(table)


def _nothing(lines: Lines, owned: Mask, found: Findings) -> PeriodTable:
    if found.counts["lines in the future"]:
        today = found.reading.how_to_say("today", "DATE")
        raise found.sheet.fault(
            f"every line is dated after today, {found.reading.today}; if that is meant, say {today}"
        )
    if found.counts[UNREADABLE]:
        line = int(owned.argmax())
        cause = lines.slipped.get(line, "no line has an item, a date and a quantity that can all be read")
        raise found.sheet.fault(cause, found.layout.start + line + 1)
    return found.nothing()


def _items(lines: Lines, owned: Mask, sheet: Sheet) -> tuple[list[Key], Codes, Ints]:
    """The items in the order of the file, each line's place among them, and the first line of each."""
    number, count = lines.item, len(lines.codes)
    if lines.locations:
        pairs, inverse = np.unique(lines.locations.line.astype(np.int64) * count + number, return_inverse=True)
        number, count = inverse.astype(np.int32), len(pairs)
    first, places = np.full(count, len(number)), np.flatnonzero(owned)
    np.minimum.at(first, number[places], places)
    numbers = np.argsort(first, kind="stable")[: np.count_nonzero(first < len(number))]
    if len(numbers) > MOST_ITEMS:
        raise sheet.too_large(f"{MOST_ITEMS:,} items")
    row_of, firsts = np.zeros(count, np.int32), first[numbers]
    row_of[numbers] = np.arange(len(numbers))
    if lines.locations:
        return list(map(lines.key, firsts.tolist())), row_of[number], firsts
    return [(lines.codes[each], "") for each in numbers.tolist()], row_of[number], firsts


def _demand(lines: Lines, row: Codes, days: Ints, good: Mask, found: Findings) -> Floats:
    """The quantities of the `good` lines, with returns negative. Lines that are no demand are taken out of `good`."""
    quantity = lines.quantity[good]
    kinds = [Kinds(each.column, each.names, each.line[good]) for each in lines.kinds]
    if not kinds and not may_be_ledger(quantity, found.reading):
        return quantity
    day = np.unique(days, return_inverse=True)[1].astype(np.int32)[lines.date[good]]
    factor = as_demand(row[good], day, quantity, kinds, found)
    if (factor == 1).all():
        return quantity
    if not factor.any():
        raise found.sheet.fault("no line is demand")
    found.counts[NO_DEMAND] = int(np.count_nonzero(factor == 0))
    good[good] = factor != 0
    return np.asarray(quantity * factor + 0.0)[factor != 0]


def _in_use(days: Ints, dates: Codes) -> Ints:
    return np.unique(days[np.bincount(dates, minlength=len(days)) > 0])


def _calendar(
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
    return _counted(distinct, names, layout, sheet, reading)


def _note_idle_periods(calendar: Calendar, found: Findings) -> None:
    idle = np.setdiff1d(np.arange(len(calendar.labels)), calendar.places).tolist()
    gap = int(np.diff(calendar.places).max(initial=1))
    # A pause of a third of the history is no holiday.
    long_pause = 3 * gap > len(calendar.labels) and len(calendar.places) > 20
    if long_pause or (idle and calendar.period != "day"):
        names = listed(calendar.labels[place] for place in idle)
        cause = f"no item has a line in {names}; check the dates, and that the export is complete"
        found.add("warning" if long_pause else "note", cause)


def _add_figures(
    figures: dict[str, Floats], lines: Lines, kept: Mask, row: Codes, days: Ints, table: PeriodTable, found: Findings
) -> None:
    """Forecasts, which may go on after the sales, and shares with stock."""
    calendar, distinct = table.calendar, _in_use(days, lines.date[kept])
    if calendar.span and calendar.period:
        onward = calendar_of(distinct, calendar.own, calendar.period, found.sheet, found.reading)
    else:
        names = {int(day): text_of(cell) for day, cell in zip(days, lines.dates, strict=True)}
        onward = _counted(distinct, names, found.layout, found.sheet, found.reading)
    period = onward.places[np.searchsorted(distinct, days[lines.date[kept]])]
    daily = calendar.span and not calendar.own and len(distinct) > 2 * len(onward.labels)
    for role, cells in figures.items():
        values = _figure(
            role,
            cells,
            lines,
            kept,
            "day" if daily and np.nanmax(cells, initial=0) <= 1 else calendar.own or calendar.period,
            found,
        )
        if values is None or np.isnan(values[kept]).all():
            continue
        ahead = role == "forecast" and found.reading.measure == "quantity"
        width = max(onward.whole.indices(len(onward.labels))[1] * ahead, len(calendar.labels))
        summed = gathered(row[kept], period, values[kept], (len(table.keys), width), average=role != "forecast")
        if found.reading.measure != "quantity":
            table.values, table.lines = summed, ~np.isnan(summed)
        elif ahead:
            table.forecasts = summed
        else:
            table.in_stock = summed


def _days(lines: Lines, layout: Layout, reading: Reading, found: Findings) -> tuple[Ints, Period | None]:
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


def _counted(counts: Ints, names: dict[int, str], layout: Layout, sheet: Sheet, reading: Reading) -> Calendar:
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


def _add_up(item: Codes, day: Codes, quantity: Floats, table: PeriodTable, found: Findings) -> None:
    """Fill in the table's sales, its returns, and the cells that have a line."""
    calendar, (items, periods) = table.calendar, table.values.shape
    places, returns = calendar.places.astype(np.int32), quantity < 0
    period = places[day]
    start, stop, _ = calendar.whole.indices(periods)
    inside = (period >= start) & (period < stop)
    found.counts["lines of demand"] = int(np.count_nonzero(inside & ~returns))
    found.counts["returns"] = int(np.count_nonzero(returns))
    found.counts["lines in part periods"] = int(np.count_nonzero(~inside & ~returns))

    back = np.flatnonzero(returns)
    cancelling, sold_on = cancelled_days(item, day, quantity)
    cancels = np.full(len(back), -1)
    cancels[np.searchsorted(back, cancelling)] = places[sold_on]
    table.returns = Returns(item[back], period[back], -quantity[back], cancels)
    cell = item * np.int32(periods) + period
    np.add.at(table.values.reshape(-1), cell, np.maximum(quantity, 0))
    if (quantity != np.rint(quantity)).any():
        # Sums of fractions depend on their order.
        np.round(table.values, 9, out=table.values)
    table.lines = np.zeros((items, periods), bool)
    table.lines.reshape(-1)[cell] = True
    found.rules.append(f"a {calendar.period or 'period'} with no line has no demand")


def _figure(role: str, values: Floats, lines: Lines, kept: Mask, own: Period | None, found: Findings) -> Floats | None:
    """A column of forecasts, or of shares with stock. None if the column turns out to hold something else."""
    layout, cause = found.layout, "the forecast is no number from 0 up"
    column = layout.extras.get(role, layout.columns[0])
    name, sure = layout.name(column), role not in layout.extras or bool(assigned(layout.name(column), found.reading))
    if role != "forecast":
        stockouts = role == "stockout" or rank_as("stockout", name, found.reading) is not None
        values, how = shares_in_stock(np.where(kept, values, np.nan), name, stockouts, own)
        if not how and not sure:
            values[:] = -1
        cause = NO_SHARE
    bad = kept & (values < 0)
    if not sure and 2 * bad.sum() > np.count_nonzero(kept & ~np.isnan(values)):
        found.add(
            "note",
            f"column {name} is not used, as it holds no {'forecasts' if role == 'forecast' else 'flags or days'}",
        )
        del layout.extras[role]
        return None
    if role != "forecast":
        found.rules.append(f"column {name} is read as {how or 'stock levels'}")
    for line in np.flatnonzero(bad)[np.unique(lines.item[bad], return_index=True)[1]].tolist():
        found.add("error", cause, layout.start + line + 1, column, lines.key(line))
    return np.where(bad, np.nan, values)
