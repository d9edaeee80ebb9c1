"""Histories with a line a sale: item, date, quantity."""

import numpy as np

from twosup_xl.model.records import Key, Period
from twosup_xl.model.sales import Floats, Returns
from twosup_xl.reading.amounts import BAD, BLANK, NUMBER
from twosup_xl.reading.choices import MOST_ITEMS
from twosup_xl.reading.headers import assigned, rank_as
from twosup_xl.reading.history.availability import NO_SHARE, shares_in_stock
from twosup_xl.reading.history.findings import Findings
from twosup_xl.reading.history.kinds import Kinds
from twosup_xl.reading.history.ledgers import NO_DEMAND, as_demand, forecast_lines, may_be_ledger
from twosup_xl.reading.history.lines import Codes, Lines, read_lines
from twosup_xl.reading.history.period_table import PeriodTable, gathered
from twosup_xl.reading.history.periods import (
    Ints,
    calendar_of,
)
from twosup_xl.reading.history.returns import cancelled_days
from twosup_xl.reading.history.sorting import Mask, sort_lines
from twosup_xl.reading.history.timeline import (
    calendar_of_lines,
    counted_calendar,
    days_of,
    note_idle_periods,
    stray_days,
)
from twosup_xl.reading.sheet import Sheet, text_of
from twosup_xl.reading.tally import UNREADABLE


def read_long(found: Findings) -> PeriodTable:
    sheet, layout, reading = found.sheet, found.layout, found.reading
    lines = read_lines(found)
    found.total += len(lines.item)
    found.notes(lines.quantities.notes)
    _settle_figures(lines, found)
    days, grain = days_of(lines, layout, reading, found)
    # A week goes by its Thursday.
    future = (days > reading.today.toordinal() + 3 * (grain == "week")) & (
        bool(grain) and reading.measure == "quantity"
    )
    strays = stray_days(np.where(future, 0, days), np.bincount(lines.date, minlength=len(days))) & (grain is not None)
    days[strays] = 0
    good, unknown, aside, owned = sort_lines(lines, days, strays, future, found)
    found.notes(found.filter.settle(found.counts))
    if not good.any():
        return _nothing(lines, owned, found)
    keys, row, firsts = _items(lines, owned, sheet)
    quantity = _demand(lines, row, days, good, found) if reading.measure == "quantity" else lines.quantity[good]

    distinct = _in_use(days, lines.date[good | unknown])
    calendar = calendar_of_lines(distinct, days, grain, len(quantity) / len(keys) / len(distinct), lines, found)
    calendar.check_size(len(keys), sheet)
    day = np.searchsorted(distinct, days).astype(np.int32)
    values = np.zeros((len(keys), len(calendar.labels)))
    table = PeriodTable(keys, (layout.start + firsts + 1).tolist(), values, calendar, texts=lines.texts)
    figures = lines.figures
    if reading.measure == "quantity":
        note_idle_periods(calendar, found)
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


def _settle_figures(lines: Lines, found: Findings) -> None:
    """Take a column of returns off the quantities, and move the lines that are forecasts to a column of their own."""
    if (returns := lines.figures.pop("returns", None)) is not None:
        lines.kind[(lines.kind == BLANK) & ~np.isnan(returns)] = NUMBER
        lines.quantity -= np.where(lines.kind == NUMBER, np.abs(np.nan_to_num(returns)), 0)
    if "forecast" not in lines.figures and (planned := forecast_lines(lines.kinds, found)) is not None:
        lines.figures["forecast"] = np.where(planned & (lines.kind == NUMBER), lines.quantity, np.nan)
        lines.kind[planned], lines.forecast_lines = BLANK, planned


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


def _add_figures(
    figures: dict[str, Floats], lines: Lines, kept: Mask, row: Codes, days: Ints, table: PeriodTable, found: Findings
) -> None:
    """Forecasts, which may go on after the sales, and shares with stock."""
    calendar, distinct = table.calendar, _in_use(days, lines.date[kept])
    if calendar.span and calendar.period:
        onward = calendar_of(distinct, calendar.own, calendar.period, found.sheet, found.reading)
    else:
        names = {int(day): text_of(cell) for day, cell in zip(days, lines.dates, strict=True)}
        onward = counted_calendar(distinct, names, found.layout, found.sheet, found.reading)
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
