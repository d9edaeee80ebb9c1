"""The one way from sheets to a History: each to a table, the tables to one, and that to demand net of returns."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from operator import itemgetter

import numpy as np

from twosup_xl.model.errors import WrongType
from twosup_xl.model.records import History, Problem
from twosup_xl.model.sales import Sales
from twosup_xl.reading.amounts import FLAGS
from twosup_xl.reading.choices import MOST_ITEMS, Reading
from twosup_xl.reading.codes import code_warning
from twosup_xl.reading.dates import any_stamp
from twosup_xl.reading.findings import MOST_PROBLEMS, Findings, sentences
from twosup_xl.reading.history.adding_up import added_up
from twosup_xl.reading.history.labels import label
from twosup_xl.reading.history.long import melt_long
from twosup_xl.reading.history.period_table import PeriodTable, shifted
from twosup_xl.reading.history.periods import Calendar
from twosup_xl.reading.history.returns import returns_rule
from twosup_xl.reading.history.sales_guess import guess_sales
from twosup_xl.reading.history.scanning import scan
from twosup_xl.reading.history.wide import melt_tall, melt_wide
from twosup_xl.reading.sheet import Row, Sheet, listed
from twosup_xl.reading.tally import REMARKS, Tally

_FORECAST = re.compile(r"[\W_]*(?:forecast|fcst|prognose)[\W_]*", re.IGNORECASE)


def read_history(sheet: Sheet, reading: Reading) -> tuple[History, Tally]:
    history, tallies = history_of(read_table(sheet, reading), reading)
    return history, tallies[0]


def read_table(sheet: Sheet, reading: Reading) -> PeriodTable:
    """Guess the mapping, melt the table by it, and add up the lines."""
    sheet = with_plain_figures(sheet, reading)
    mapping = guess_sales(sheet, reading)
    found = Findings(sheet, mapping, reading)
    if mapping.figures or mapping.shape == "units":
        lines = {"wide": melt_wide, "tall": melt_tall}.get(mapping.shape, melt_long)(scan(found), found)
    else:
        lines, found.total = None, sum(map(len, sheet.chunks(0)))
    if lines:
        table = added_up(lines, found)
    else:
        table = PeriodTable([], [], np.empty((0, 0)), Calendar(np.empty(0, int), [], None))
        found.counts[REMARKS] += found.total - found.counts.total()
    if len(table.keys) > MOST_ITEMS:
        raise sheet.too_large(f"{MOST_ITEMS:,} items")
    for place, warning in filter(itemgetter(1), enumerate(map(code_warning, map(itemgetter(0), table.keys)))):
        found.add("warning", warning, table.rows[place], mapping.name("item"), table.keys[place])
    for cause in (*mapping.warnings, *(each.doubt for each in mapping.columns if each.doubt and each.role != "series")):
        found.add("warning", cause)
    found.notes([f"after the first {MOST_PROBLEMS:,} problems, only each item's first is listed"] * found.crowded)
    found.rules[:0] = table.calendar.rules
    return replace(
        table, file=sheet.name, headed=bool(mapping.header), problems=found.problems, tallies=[found.tally()]
    )


def with_plain_figures(sheet: Sheet, reading: Reading) -> Sheet:
    """So that stock flags and forecasts look like any history: yes is 1, and Forecast 2025-01 is just a period."""

    def bare(cell: object) -> object:
        text = _FORECAST.sub("", cell) if isinstance(cell, str) else cell
        return text if text != cell and (any_stamp(text) or label(text)) else cell

    def flag(cell: object) -> object:
        return FLAGS.get(str(cell).strip().casefold(), cell) if isinstance(cell, str | bool) else cell

    def rows() -> Iterator[Row]:
        if reading.measure == "in_stock":
            return ([*row[:1], *map(flag, row[1:])] for row in sheet.rows())
        return (list(map(bare, row)) if index < 100 else row for index, row in enumerate(sheet.rows()))

    return sheet if reading.measure == "quantity" else replace(sheet, rows=rows)


def history_of(table: PeriodTable, reading: Reading) -> tuple[History, list[Tally]]:
    """The table's whole periods that are over, net of returns; and its tallies, of which the last says so."""
    calendar, problems = table.calendar, list(table.problems)
    start, stop, rules = _periods_to_use(table, reading, problems)
    returns = table.returns.only(table.returns.period <= calendar.over_by(reading.today))
    sales = Sales(table.values, returns, table.lines, start, reading.launch)
    plain = not len(returns.item) and (table.lines is None or table.lines[:, 0].all())
    demand, unmatched, launched = (table.values[:, start:stop], 0, 0) if plain else sales.netted(stop - start, True)
    labels = tuple(calendar.labels[start:stop])
    span = [f"{len(labels):,} {calendar.period or 'period'}s are used, {labels[0]} to {labels[-1]}"] if labels else []
    rules += returns_rule(float(returns.amount.sum()), unmatched)
    if launched:
        rules.append(
            f"{launched:,} of the items are taken as new, so the time before their first line is unknown; "
            f"{reading.how_to_say('launch', 'never')} counts it as no demand"
        )
    items, locations = (tuple(map(itemgetter(part), table.keys)) for part in (0, 1))
    described, ahead = table.texts.get("description"), table.forecasts
    history = History(
        items,
        demand,
        labels,
        calendar.period,
        table.file,
        tuple(table.rows),
        tuple(problems),
        in_stock=None if table.in_stock is None else table.in_stock[:, start:stop],
        forecasts=None if ahead is None else shifted(ahead, -start, max(ahead.shape[1], stop) - start),
        locations=locations if any(locations) else (),
        descriptions=tuple(map(described.get, items, [""] * len(items))) if described else (),
        sales=None if plain else sales,
    )
    *earlier, last = table.tallies
    return history, [*earlier, replace(last, rules=(*sentences(span), *last.rules, *sentences(rules)))]


def _periods_to_use(table: PeriodTable, reading: Reading, problems: list[Problem]) -> tuple[int, int, list[str]]:
    """The first period, the end, and why the others are left out."""
    calendar = table.calendar
    labels, period, over = calendar.labels, calendar.period, calendar.over_by(reading.today)
    start, stop, _ = calendar.whole.indices(len(labels))
    parts = [("first", 0)] * start + [("last", stop)] * (stop < over)
    rules = [
        f"the {end} {period}, {labels[at]}, is left out, because the history covers only a part of it"
        for end, at in parts
    ]
    if later := [labels[at] for at in range(over, len(labels)) if np.nansum(table.values[:, at])]:
        today = f"today is {reading.today}; {reading.how_to_say('today', 'DATE')} sets another day"
        if over <= start:
            raise WrongType(table.file, f"{table.file}: no {period} of the history is over yet, as {today}")
        problems.append(
            Problem("note", _not_over(later, later[0] == labels[over], f"{period}") + f" ({today})", table.file)
        )
    stop = min(stop, over)
    if table.keys and stop <= start:
        cause = f"the history covers no whole {period}; choose a shorter period, or give more history"
        raise WrongType(table.file, f"{table.file}: {cause}")
    # Columns that wait for the rest of the year are no history yet. A bare block of numbers has no such columns.
    while stop > start + 1 and np.isnan(table.values[:, stop - 1]).all() and table.headed:
        stop -= 1
    return start, stop, rules


def _not_over(labels: Sequence[str], running: bool, period: str) -> str:
    causes = [f"the {period} {labels[0]} is still running"] if running else []
    if future := labels[running:]:
        causes.append(f"{listed(future)} {'lie' if len(future) > 1 else 'lies'} in the future")
    return f"{' and '.join(causes)}, so {'they are' if len(labels) > 1 else 'it is'} left out of the history"
