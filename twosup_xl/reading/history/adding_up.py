"""Melted lines, filtered, netted and added up by item and period. Sales, forecasts and stock flags all come here."""

import re
from datetime import date

import numpy as np

from twosup_xl.model.records import Period
from twosup_xl.model.sales import Floats, Returns
from twosup_xl.reading.amounts import BAD, BLANK, DASH
from twosup_xl.reading.findings import MOST_PROBLEMS, Findings
from twosup_xl.reading.headers import is_headed, time_unit
from twosup_xl.reading.history.calendars import calendar_of_lines, calendar_onward, is_future
from twosup_xl.reading.history.kinds import NO_DEMAND, demand_factors, forecast_lines
from twosup_xl.reading.history.melted import LineDates, Mask, Melted, first_lines
from twosup_xl.reading.history.period_table import PeriodTable, gathered
from twosup_xl.reading.history.periods import Calendar
from twosup_xl.reading.history.returns import cancelled_days
from twosup_xl.reading.tally import UNREADABLE

# Many systems give every month 30 days. Each may have as many as the second number.
_DAYS = {"day": (1, 1), "week": (7, 7), "month": (30, 31), "quarter": (90, 92), "year": (360, 366)}
_NO_SHARE = "the cell does not say how much of the period had stock; write yes or no, a share, or days"


def added_up(lines: Melted, found: Findings) -> PeriodTable:
    measure, when = found.reading.measure, lines.when
    if measure == "quantity":
        sales = _sales_among(lines, found)
    else:
        lines.figures = {
            measure: np.where(lines.states == BAD, -1, np.where(lines.states == BLANK, np.nan, lines.values))
        }
        sales = np.ones(len(lines.item), bool)
        found.counts["lines"] += len(sales) * isinstance(when, LineDates)
    calendar = when if isinstance(when, Calendar) else calendar_of_lines(when, sales, len(lines.keys), found)
    calendar.check_size(len(lines.keys), found.sheet)
    table = PeriodTable(lines.keys, lines.first_rows, np.empty((0, 0)), calendar, texts=lines.texts)
    for role in list(lines.figures):
        figures = _figures_by_period(role, lines, sales, calendar, found)
        if measure != "quantity":
            table.values = np.full((len(lines.keys), len(calendar.labels)), np.nan) if figures is None else figures
            table.lines = ~np.isnan(table.values) if isinstance(when, LineDates) else None
        elif figures is not None:
            setattr(table, "forecasts" if role == "forecast" else "in_stock", figures)
    if measure == "quantity":
        lines.figures = {}
        lines.keep(sales)
        (_add_block if isinstance(when, Calendar) else _add_lines)(lines, table, found)
    return table


def _sales_among(lines: Melted, found: Findings) -> Mask:
    """The lines that are sales or returns. Sales become positive and returns negative, and what is unknown NaN."""
    values, states, when, counts = lines.values, lines.states, lines.when, found.counts
    unknown, sales = (states == BLANK) | (states == BAD), np.ones(len(values), bool)
    if "forecast" not in lines.figures and (planned := forecast_lines(lines.kinds, found)) is not None:
        lines.figures["forecast"], sales = np.where(planned[:, None] & ~unknown, values, np.nan), ~planned
    if isinstance(when, LineDates):
        later = sales & is_future(when.days, when.grain, found.reading)[when.line]
        _report_future(lines, when, later, found)
        sales &= ~later & ~_rightly_blank(lines, when, sales & ~later & ~unknown[:, 0], found)
        counts.update(
            {"lines in the future": int(later.sum()), "lines with no sale": int(np.count_nonzero(~sales & ~later))}
        )
        counts[UNREADABLE] += int(np.count_nonzero(sales & unknown[:, 0]))
        faulty = (unknown | (states == DASH)) & sales[:, None]
    else:
        found.rules.append("an empty cell is unknown demand, and a 0 is no demand")
        faulty = states >= BAD
    _report_cells(lines, faulty, found)
    values[unknown] = np.nan
    counted = sales & ~unknown[:, 0] if isinstance(when, LineDates) else sales
    if (factor := demand_factors(lines, counted, found)) is not None:
        if isinstance(when, LineDates) and not factor[counted].any():
            raise found.sheet.fault("no line is demand")
        values *= factor[:, None]
        values += 0.0
        sales &= factor != 0
        counts[NO_DEMAND] += int(np.count_nonzero(factor == 0)) * isinstance(when, LineDates)
    if isinstance(when, Calendar) and not sales.all():
        counts.update({"items": -int(np.count_nonzero(~sales)), NO_DEMAND: int(np.count_nonzero(~sales))})
    return sales


def _report_future(lines: Melted, when: LineDates, later: Mask, found: Findings) -> None:
    reading, sold = found.reading, later & (lines.states[:, 0] != BLANK) & (lines.states[:, 0] != BAD)
    if sold.any() and not (~later & (lines.states[:, 0] != BLANK)).any():
        today = reading.how_to_say("today", "DATE")
        raise found.sheet.fault(f"every line is dated after today, {reading.today}; if that is meant, say {today}")
    ahead = f"after today, {reading.today}, and so lies in the future; it is left out of the history"
    for line in first_lines(lines.item, sold & (lines.values[:, 0] != 0), MOST_PROBLEMS):
        row, _, key = lines.place(line)
        day = date.fromordinal(when.days[when.line[line]])
        found.add("warning", f"the line is dated {day}, {ahead}", row, found.mapping.dates[-1].name, key)


def _rightly_blank(lines: Melted, when: LineDates, sold: Mask, found: Findings) -> Mask:
    """The lines of receipts that stand in a column of their own, and of forecasts after the last sale."""
    blank: Mask = lines.states[:, 0] == BLANK
    if found.mapping.all("receipts"):
        return blank
    if "forecast" in lines.figures and sold.any():
        return blank & (when.days > when.days[when.line[sold]].max())[when.line]
    return np.zeros(len(blank), bool)


def _report_cells(lines: Melted, faulty: Mask, found: Findings) -> None:
    """Warn of each quantity that is no number, but of dashes only once an item."""
    dashes = faulty & (lines.states == DASH)
    for cells, most in ((faulty & ~dashes, MOST_PROBLEMS), (dashes, 0)):
        for line in first_lines(lines.item, np.asarray(cells.any(axis=1)), most):
            for at in np.flatnonzero(cells[line])[: None if most and not found.crowded else 1].tolist():
                found.add(
                    "warning",
                    lines.numbers.complaint(lines.values[line, at], lines.states[line, at]),
                    *lines.place(line, at),
                )


def _add_lines(lines: Melted, table: PeriodTable, found: Findings) -> None:
    """Fill in the table's sales, its returns, and the cells that have a line."""
    when, calendar, item, quantity = lines.when, table.calendar, lines.item, lines.values[:, 0]
    assert isinstance(when, LineDates)
    in_use = np.unique(when.days[np.bincount(when.line, minlength=len(when.days)) > 0])
    places, day = calendar.places.astype(np.int32), np.searchsorted(in_use, when.days).astype(np.int32)[when.line]
    period, returns, known = places[day], quantity < 0, ~np.isnan(quantity)
    start, stop, _ = calendar.whole.indices(len(calendar.labels))
    inside = (period >= start) & (period < stop)
    masks = {
        "lines of demand": inside & known & ~returns,
        "returns": returns,
        "lines in part periods": ~inside & known & ~returns,
    }
    found.counts.update({kind: int(np.count_nonzero(mask)) for kind, mask in masks.items()})
    back = np.flatnonzero(returns)
    cancelling, sold_on = cancelled_days(item, day, quantity)
    cancels = np.full(len(back), -1)
    cancels[np.searchsorted(back, cancelling)] = places[sold_on]
    table.returns = Returns(item[back], period[back], -quantity[back], cancels)
    table.values = np.zeros((len(table.keys), len(calendar.labels)))
    cell = item * np.int32(len(calendar.labels)) + period
    # One unknown quantity makes its period unknown.
    np.add.at(table.values.reshape(-1), cell, np.maximum(quantity, 0, out=quantity))
    if (quantity != np.rint(quantity)).any():
        # Sums of fractions depend on their order.
        np.round(table.values, 9, out=table.values)
    table.lines = np.zeros(table.values.shape, bool)
    table.lines.reshape(-1)[cell if known.all() else cell[known]] = True
    found.rules.append(f"a {calendar.period or 'period'} with no line has no demand")


def _add_block(lines: Melted, table: PeriodTable, found: Findings) -> None:
    """An item that has no row of demand is no item."""
    values, calendar = _by_item(lines, lines.values, found), table.calendar
    item, column = np.nonzero(values < 0)
    table.returns = Returns(item, calendar.places[column], -values[item, column], np.full(len(item), -1))
    values[item, column] = 0
    table.values, present = _by_period(values, calendar), np.bincount(lines.item, minlength=len(table.keys)) > 0
    if not present.all():
        vars(table).update(vars(table.only(present)))


def _by_item(lines: Melted, values: Floats, found: Findings | None = None) -> Floats:
    """A block with one row an item. With `found`, a row that is just repeated counts once."""
    if np.array_equal(lines.item, np.arange(len(lines.keys))):
        return values
    order, merged = np.argsort(lines.item, kind="stable"), np.full((len(lines.keys), values.shape[1]), np.nan)
    for rows in np.split(order, np.flatnonzero(np.diff(lines.item[order])) + 1) if len(order) else ():
        own = values[rows]
        # What tells such rows apart has been pointed out for the whole table.
        if found and len(rows) > 1 and len({tuple(each.line[row] for each in lines.kinds) for row in rows}) < len(rows):
            same = all(np.array_equal(own[0], other, equal_nan=True) for other in own[1:])
            where = f"rows {lines.rows[rows[0]]} and {lines.rows[rows[1]]}" + " and more" * (len(rows) > 2)
            done = " with the same demand, which counts once" if same else ", which are added up"
            found.add("warning", f"the item is in {where}{done}", int(lines.rows[rows[0]]), key=lines.place(rows[0])[2])
            own = own[:1] if same else own
        merged[lines.item[rows[0]]] = np.where(np.isnan(own).all(axis=0), np.nan, np.nansum(own, axis=0))
    return merged


def _by_period(values: Floats, calendar: Calendar) -> Floats:
    """A block's columns added up by period. One unknown cell makes its period unknown."""
    if np.array_equal(calendar.places, np.arange(len(calendar.labels))):
        return values
    present, starts = np.unique(calendar.places, return_index=True)
    periods = np.full((len(values), len(calendar.labels)), 0.0 if calendar.period == "day" else np.nan)
    periods[:, present] = np.add.reduceat(values, starts, axis=1)
    return periods


def _figures_by_period(role: str, lines: Melted, sales: Mask, calendar: Calendar, found: Findings) -> Floats | None:
    """Forecasts, which are added up and may go on after the sales, or shares with stock, which are averaged."""
    when, own, cells = lines.when, calendar.own or calendar.period, lines.figures[role]
    if isinstance(when, Calendar):
        values = _checked(role, cells, lines, own, found)
        if values is None or role == "forecast":
            return None if values is None else _by_period(_by_item(lines, values), calendar)
        with np.errstate(invalid="ignore"):
            return _by_period(_by_item(lines, values), calendar) / _by_period(_by_item(lines, values * 0 + 1), calendar)
    period, onward, days = calendar_onward(when, sales, calendar, found)
    daily = calendar.span and not calendar.own and days > 2 * len(onward.labels) and np.nanmax(cells, initial=0) <= 1
    values = _checked(role, np.where(period[:, None] < 0, np.nan, cells), lines, "day" if daily else own, found)
    if values is None or np.isnan(values).all():
        return None
    ahead = role == "forecast" and found.reading.measure == "quantity"
    width = max(onward.whole.indices(len(onward.labels))[1] * ahead, len(calendar.labels))
    return gathered(lines.item, period, values[:, 0], (len(lines.keys), width), average=role != "forecast")


def _checked(role: str, values: Floats, lines: Melted, own: Period | None, found: Findings) -> Floats | None:
    """Forecasts, or shares with stock. None if a column that was only guessed turns out to hold something else."""
    guessed, column = found.mapping.first(role), found.mapping.first(role, "quantity" * (role == found.reading.measure))
    name, sure = column.name if column and column.role else "", not guessed or bool(guessed.flag)
    if role != "forecast":
        by_file = not name and re.search("stock.?out|out.?of.?stock", found.sheet.name, re.IGNORECASE)
        values, how = _shares_in_stock(
            values, name, bool(role == "stockout" or is_headed("stockout", name) or by_file), own
        )
        values = values if how or sure else np.where(np.isnan(values), values, -1)
    bad = values < 0
    if guessed and not sure and 2 * bad.sum() > np.count_nonzero(~np.isnan(values)):
        found.add(
            "note",
            f"column {name} is not used, as it holds no {'forecasts' if role == 'forecast' else 'flags or days'}",
        )
        guessed.role = ""
        return None
    if role != "forecast":
        found.rules.append(f"{f'column {name} is' if name else 'the cells are'} read as {how or 'stock levels'}")
    cause = "the forecast is no number from 0 up" if role == "forecast" else _NO_SHARE
    for line in first_lines(lines.item, np.asarray(bad.any(axis=1))):
        row, column_name, key = lines.place(line, at := int(bad[line].argmax()))
        period = f"in {lines.when.labels[lines.when.places[at]]}, " if isinstance(lines.when, Calendar) else ""
        found.add("error", period + cause, row, name or column_name, key)
    return np.where(bad, np.nan, values)


def _shares_in_stock(values: Floats, name: str, stockouts: bool, period: Period | None) -> tuple[Floats, str]:
    """The shares, -1 for a value that is none, and how they were read. Each value stands for one `period`.

    `name` is their header, and `stockouts` says that it speaks of time without stock. Stock levels have no rule.
    """
    positive = values[values > 0]
    usual = float(np.quantile(positive, 0.9, method="lower")) if len(positive) else 1
    days, most = _DAYS[period] if period else (0, 0)
    in_days = "day" in time_unit(name) and days
    if usual <= 1 and not in_days:
        full, most, unit = 1.0, 1, "flags or shares"
    elif in_days or (usual <= most and "%" not in name):
        # A shop that opens five days a week is never in stock on more.
        full, unit = float(days), "days"
        stockouts |= not name and 2 * len(positive) < int(np.count_nonzero(values >= 0))
        if not stockouts and usual >= 0.65 * days:
            full = min(usual, days)
    elif "%" in name or (stockouts and usual <= 100) or usual == 100:
        full, most, unit = 100.0, 100, "percentages"
    else:
        return np.where(np.isnan(values), np.nan, -1.0 if stockouts else values > 0), ""
    shares = np.minimum(values / full, 1)
    shares = np.where((values < 0) | (values > most), -1, 1 - shares if stockouts else shares)
    return shares, f"{unit} {'without' if stockouts else 'with'} stock"
