"""From a cell for each row and date of a wide or tall table, to one for each item and period."""

import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from twosup_xl.model.records import Key
from twosup_xl.model.sales import Floats, Returns
from twosup_xl.reading.history.availability import NO_SHARE, shares_in_stock
from twosup_xl.reading.history.findings import Findings
from twosup_xl.reading.history.kinds import Kinds
from twosup_xl.reading.history.ledgers import NO_DEMAND, as_demand, forecast_lines
from twosup_xl.reading.history.period_table import PeriodTable
from twosup_xl.reading.history.periods import Calendar


def by_item_and_period(table: PeriodTable, kinds: list[Kinds], found: Findings) -> PeriodTable:
    values, calendar, measure = table.values, table.calendar, found.reading.measure
    calendar.check_size(len(table.keys), found.sheet)
    planned = forecast_lines(kinds, found)
    ahead = _without_rows(table, planned, kinds, found) if planned is not None else None
    if measure == "quantity":
        _keep_demand(table, kinds, found)
    else:
        _check_figures(table, found)
    values, counts = table.values, np.where(np.isnan(table.values), np.nan, 1) if measure == "in_stock" else None
    if len(set(table.keys)) < len(table.keys):
        counts = None if counts is None else _merged(replace(table, values=counts), kinds, None)
        values = _merged(table, kinds, found if measure == "quantity" else None)
    item, column = np.nonzero(values < 0)
    table.returns = Returns(item, calendar.places[column], -values[item, column], np.full(len(item), -1))
    values[item, column] = 0
    table.values = _by_period(values, calendar)
    if ahead:
        places = {key: place for place, key in enumerate(table.keys)}
        table.forecasts = np.full(table.values.shape, np.nan)
        forecasts = _by_period(_merged(ahead, [], None), calendar)
        for key, row in zip(ahead.keys, forecasts, strict=True):
            if key in places:
                table.forecasts[places[key]] = np.where(row < 0, np.nan, row)
    if counts is not None:
        with np.errstate(invalid="ignore"):
            table.values = table.values / _by_period(counts, calendar)
    return found.close(table)


def _keep_demand(table: PeriodTable, kinds: list[Kinds], found: Findings) -> None:
    """Make demand positive, and take out the rows that are none."""
    values, reading = table.values, found.reading
    below, above = int(np.count_nonzero(values < 0)), int(np.count_nonzero(values > 0))
    if reading.sign == "minus" or (not reading.sign and (below > max(4 * above, 2) or (below > 1 and not above))):
        found.add("note", "the quantities are negative, as goods issues are, so their signs are turned")
        np.subtract(0, values, out=values)
    elif not reading.sign and below > max(above, 2) and not kinds:
        cause = f"{below:,} quantities are negative and {above:,} positive, as in a list of issues and receipts"
        raise found.sheet.fault(f"{cause}; say whether demand has {reading.how_to_say('sign', 'minus', 'plus')}")
    if not kinds:
        return
    numbers: dict[Key, int] = {}
    item = np.array([numbers.setdefault(key, len(numbers)) for key in table.keys])
    factor = as_demand(item, None, np.nansum(values, axis=1), kinds, found)
    values *= factor[:, None]
    if not factor.all():
        _without_rows(table, factor == 0, kinds, found)


def _without_rows(table: PeriodTable, rows: NDArray[np.bool_], kinds: list[Kinds], found: Findings) -> PeriodTable:
    """Take these rows out of the table, and give them."""
    taken, kept = table.only(rows), table.only(~rows)
    table.keys, table.rows, table.values = kept.keys, kept.rows, kept.values
    found.counts.update({"items": -len(taken.keys), NO_DEMAND: len(taken.keys)})
    for each in kinds:
        each.line = each.line[~rows]
    return taken


def _check_figures(table: PeriodTable, found: Findings) -> None:
    """Forecasts and shares with stock are never negative."""
    cause, calendar = "the forecast is no number from 0 up", table.calendar
    if found.reading.measure == "in_stock":
        stockouts = bool(re.search("stock.?out|out.?of.?stock", found.sheet.name, re.IGNORECASE))
        table.values, how = shares_in_stock(table.values, "", stockouts, calendar.own or calendar.period)
        found.rules.append(f"the cells are read as {how or 'stock levels'}")
        cause = NO_SHARE
    for row in np.flatnonzero((table.values < 0).any(axis=1)).tolist():
        label = calendar.labels[calendar.places[int(np.argmax(table.values[row] < 0))]]
        found.add("error", f"in {label}, {cause}", table.rows[row], key=table.keys[row])
    table.values[table.values < 0] = np.nan


def _merged(table: PeriodTable, kinds: list[Kinds], found: Findings | None) -> Floats:
    """The values with one row an item; the table's keys and rows follow. A row that is just repeated counts once."""
    values, places = table.values, dict[Key, list[int]]()
    for place, key in enumerate(table.keys):
        places.setdefault(key, []).append(place)
    for key, (first, *others) in places.items():
        if not others:
            continue
        own = values[[first, *others]]
        lines = f"rows {table.rows[first]} and {table.rows[others[0]]}" + " and more" * (len(others) > 1)
        # What tells such rows apart has been pointed out for the whole table.
        apart = len({tuple(each.line[place] for each in kinds) for place in (first, *others)}) > len(others)
        if found and not apart and all(np.array_equal(own[0], other, equal_nan=True) for other in own[1:]):
            found.add(
                "warning", f"the item is in {lines} with the same demand, which counts once", table.rows[first], key=key
            )
            continue
        values[first] = np.where(np.isnan(own).all(axis=0), np.nan, np.nansum(own, axis=0))
        if found and not apart:
            found.add("warning", f"the item is in {lines}, which are added up", table.rows[first], key=key)
    firsts = [first for first, *_ in places.values()]
    table.keys, table.rows = list(places), [table.rows[first] for first in firsts]
    return values[firsts]


def _by_period(demand: Floats, calendar: Calendar) -> Floats:
    """Columns added up by period. One unknown cell makes its period unknown."""
    if np.array_equal(calendar.places, np.arange(len(calendar.labels))):
        return demand
    present, starts = np.unique(calendar.places, return_index=True)
    periods = np.full((len(demand), len(calendar.labels)), 0.0 if calendar.period == "day" else np.nan)
    periods[:, present] = np.add.reduceat(demand, starts, axis=1)
    return periods
