"""A table of forecasts or of stock-outs, laid beside the history that it belongs to."""

from collections import Counter
from dataclasses import replace

import numpy as np

from twosup_xl.model.records import History, Problem
from twosup_xl.reading.choices import MOST_PERIODS, Reading
from twosup_xl.reading.codes import respellings
from twosup_xl.reading.history.matching import is_dated, periods_between
from twosup_xl.reading.history.period_table import PeriodTable, shifted
from twosup_xl.reading.history.periods import OtherPeriod
from twosup_xl.reading.history.reader import read_table
from twosup_xl.reading.sheet import Severity, Sheet
from twosup_xl.reading.tally import Tally

_THINGS = {"forecast": "forecasts", "in_stock": "stock flags"}


def laid_beside(history: History, sheet: Sheet, reading: Reading) -> tuple[History, list[Tally]]:
    """The history with the sheet as its `reading.measure`. What does not fit is a problem of that item alone."""
    try:
        table = read_table(sheet, replace(reading, period=history.period or ""))
    except OtherPeriod:
        table = read_table(sheet, replace(reading, period="", periods_per_year=None))
    if not table.keys:
        raise sheet.fault(f"there is a header, but no {_THINGS[reading.measure]} below it")
    problems, (items, periods), things = list(table.problems), history.demand.shape, _THINGS[reading.measure]
    names = respellings((item for item, _ in table.keys), history.items)
    problems = [replace(problem, item=names.get(problem.item, problem.item)) for problem in problems]
    keys = [(names.get(item, item), location) for item, location in table.keys]

    def report(severity: Severity, cause: str, place: int) -> None:
        problems.append(sheet.problem(severity, cause, table.rows[place], key=keys[place]))

    # A table without locations speaks for each of an item's.
    places = {key: place for place, key in enumerate(keys)}
    source = np.array([places.get(key, places.get((key[0], ""), -1)) for key in history.keys], int)
    uses = Counter(source.tolist())
    offset, misfit = _offset(history, table, reading, problems)
    for place in range(len(keys)):
        if not uses[place]:
            report("warning", f"the item has {things} but no history, so they are not used; check its code", place)
        elif misfit:
            report("error", misfit, place)
        elif uses[place] > 1 and reading.measure == "forecast":
            report("error", f"the forecast names no location, but the item has {uses[place]}; give one for each", place)
    values = table.values
    if reading.measure == "forecast":
        whole = np.zeros(values.shape[1], bool)
        whole[table.calendar.whole] = True
        values = np.where(whole, values, np.nan)
    width = periods if reading.measure == "in_stock" else max(periods, offset + values.shape[1])
    laid = np.full((items, width), np.nan)
    if not misfit:
        laid[source >= 0] = shifted(values, offset, width)[source[source >= 0]]
    if reading.measure == "forecast":
        return replace(history, forecasts=laid, problems=(*history.problems, *problems)), table.tallies
    # A list of lines may well name the stock-outs alone.
    if not misfit and not reading.exact and table.lines is None:
        if offset > 0 or offset + values.shape[1] < periods:
            cause = f"the flags cover {_span(table.calendar.labels)}, but the history {_span(history.labels)}"
            problems.append(sheet.problem("warning", f"{cause}; the other periods count as in stock"))
        cause = "the item has no stock flags, so it counts as always in stock; add its row"
        problems += [
            sheet.problem("warning", cause, key=key) for key, at in zip(history.keys, source, strict=True) if at < 0
        ]
    if np.nansum(history.demand[laid == 0]) > 0.7 * np.nansum(history.demand) > 0:
        cause = "most sales fall in periods that are marked as without stock; write 1 or yes for a period with stock"
        problems.append(sheet.problem("warning", cause))
    return replace(history, in_stock=laid, problems=(*history.problems, *problems)), table.tallies


def _offset(history: History, table: PeriodTable, reading: Reading, problems: list[Problem]) -> tuple[int, str]:
    """The history's period in which the table starts, or why it has none."""
    labels, period, things = table.calendar.labels, table.calendar.period, _THINGS[reading.measure]
    periods, ahead = history.demand.shape[1], reading.measure == "forecast"
    if period and history.period and period != history.period:
        return 0, f"the {things} are by {period}, but the history is by {history.period}; give both in one period"
    if reading.exact and not is_dated(labels, period):
        return 0, ""
    offset = periods_between(history.labels, labels, history.period)
    if offset is None and not (is_dated(labels, period) and is_dated(history.labels, history.period)):
        if ahead and not is_dated(labels, period):
            cause = f"the forecasts for {_span(labels)} are taken for the periods that follow {history.labels[-1]}"
            problems.append(Problem("note", cause, table.file))
            return periods, ""
        offset = 0 if len(labels) == periods and not ahead else None
    if offset is None or offset + len(labels) <= 0 or offset >= (MOST_PERIODS if ahead else periods):
        return 0, f"the {things} are for {_span(labels)}, but the history is for {_span(history.labels)}"
    return offset, ""


def _span(labels: list[str] | tuple[str, ...]) -> str:
    return " to ".join(dict.fromkeys((labels[0], labels[-1])))
