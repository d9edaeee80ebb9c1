"""The one way from sheets to a History: each to a table, the tables to one, and that to demand net of returns."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from operator import itemgetter

import numpy as np

from twosup_xl.model.errors import WrongType
from twosup_xl.model.records import History, Problem
from twosup_xl.model.sales import Sales
from twosup_xl.reading.choices import Reading
from twosup_xl.reading.dates import any_stamp
from twosup_xl.reading.history.availability import with_flags_as_numbers
from twosup_xl.reading.history.deciding import find_layout
from twosup_xl.reading.history.findings import Findings
from twosup_xl.reading.history.labels import label
from twosup_xl.reading.history.long import read_long
from twosup_xl.reading.history.period_table import PeriodTable, shifted
from twosup_xl.reading.history.returns import returns_rule
from twosup_xl.reading.history.wide import read_tall, read_wide
from twosup_xl.reading.sheet import Row, Sheet, listed
from twosup_xl.reading.tally import Tally, sentences

_FORECAST = re.compile(r"[\W_]*(?:forecast|fcst|prognose)[\W_]*", re.IGNORECASE)


def read_history(sheet: Sheet, reading: Reading) -> tuple[History, Tally]:
    history, tallies = history_of(read_table(sheet, reading), reading)
    return history, tallies[0]


def read_table(sheet: Sheet, reading: Reading) -> PeriodTable:
    sheet = with_flags_as_numbers(sheet) if reading.measure == "in_stock" else sheet
    sheet = _without_forecast_words(sheet) if reading.measure == "forecast" else sheet
    layout = find_layout(sheet, reading)
    return {"long": read_long, "wide": read_wide, "tall": read_tall}[layout.shape](Findings(sheet, layout, reading))


def _without_forecast_words(sheet: Sheet) -> Sheet:
    """In a table of forecasts, a header such as Forecast 2025-01 is just a period."""

    def bare(cell: object) -> object:
        text = _FORECAST.sub("", cell) if isinstance(cell, str) else cell
        return text if text != cell and (any_stamp(text) or label(text)) else cell

    def rows() -> Iterator[Row]:
        return (list(map(bare, row)) if index < 100 else row for index, row in enumerate(sheet.rows()))

    return replace(sheet, rows=rows)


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
