"""Inputs and History: what was planned on, in a form that `twosup report` reads back."""

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from twosup_xl.model.inputs import INPUTS, Value
from twosup_xl.model.records import History
from twosup_xl.planning.item_plan import ItemPlan
from twosup_xl.planning.portfolio import Portfolio
from twosup_xl.workbook import style
from twosup_xl.workbook.page import MAX_COLUMNS, Content, Page, Row
from twosup_xl.workbook.table import HEADER_ROW, MOST_ROWS, Field, long_sheet, put_header, table_sheet, text_width

# Beyond this a spreadsheet needs minutes and gigabytes to open the report.
MOST_HISTORY_CELLS = 25_000_000
_FAULT = "error: see Problems"


def inputs_sheet(portfolio: Portfolio) -> Page:
    items = portfolio.items[:MOST_ROWS]
    faults = _faults(portfolio)
    used = set().union(*(item.values for item in items), *faults.values())
    names = [name for name, entry in INPUTS.items() if name in used and entry.per_item]
    rows = [_inputs_of(item, names, faults.get(item.item, {})) for item in items]
    caption = (
        "Each item's inputs, with the settings filled in. A blank mean and sd came from the history. "
        "Change them here and give this workbook to twosup report to plan again."
    )
    fields = [Field("item", "text"), *(Field(name, "input") for name in names)]
    return table_sheet("Inputs", "Inputs", caption, fields, rows)


def _inputs_of(item: ItemPlan, names: list[str], faults: dict[str, str]) -> list[Content]:
    values = {**item.values, **faults} if item.plan is None else item.values
    return [item.item, *(as_cell(values.get(name)) for name in names)]


def _faults(portfolio: Portfolio) -> dict[str, dict[str, str]]:
    """By item, text for each input at fault. Left blank or filled from the settings, it would pass when read back."""
    failed = {item.item: item.row for item in portfolio.items if item.plan is None}
    in_history = set(portfolio.history.problems if portfolio.history else ())
    faults: dict[str, dict[str, str]] = defaultdict(dict)
    for problem in portfolio.problems:
        if problem.severity != "error" or problem.item not in failed:
            continue
        if problem in in_history:
            faults[problem.item]["mean"] = _FAULT
        elif row := failed[problem.item]:
            by_header = {header: name for name, header in row.columns.items()}
            name = by_header.get(problem.column, problem.column)
            if name in row.values:
                faults[problem.item][name] = f"error: {as_cell(row.values[name])}"
            elif problem in row.problems:
                faults[problem.item][name if name in INPUTS else "mean"] = _FAULT
    return faults


def as_cell(value: Value | None) -> Content:
    """An input as it would be typed, with every digit."""
    if not isinstance(value, tuple):
        return value
    return " ".join(":".join(map(_typed, part)) if isinstance(part, tuple) else _typed(part) for part in value)


def history_sheet(history: History) -> Page:
    items, periods = history.demand.shape
    if items > MOST_ROWS or periods >= MAX_COLUMNS or np.count_nonzero(history.demand >= 0) > MOST_HISTORY_CELLS:
        # A part of it would be read back as the whole, and give other plans without a word.
        sheet = Page("History", [100])
        sheet.begin(
            "History left out",
            f"{items:,} items by {periods:,} periods are more than a sheet can usefully hold. "
            "To plan again from this workbook, name the original history with --history.",
        )
        return sheet
    labels = history.labels or tuple(f"period {number}" for number in range(1, periods + 1))
    largest = np.nanmax(history.demand, initial=0)
    width = max(9, min(len(f"{largest:.0f}") + 3, 14), min(max(map(len, labels), default=0) + 2.5, 20))
    sheet = long_sheet(
        "History",
        "History",
        f"Units of demand per {history.period or 'period'}, net of returns. A blank is unknown, and is not 0.",
        [text_width(history.items), *[width] * periods],
    )
    put_header(sheet, HEADER_ROW, 1, [Field("item", "text"), *(Field(label, "input") for label in labels)])
    sheet.body, sheet.body_rows = _demand(history), items
    return sheet


def _demand(history: History) -> Iterator[Row]:
    looks = [style.TEXT, *[style.PLAIN] * history.demand.shape[1]]
    for item, row in zip(history.items, history.demand, strict=True):
        yield [item, *[None if math.isnan(units) else units for units in row.tolist()]], looks


def _typed(part: float | str) -> str:
    return part if isinstance(part, str) else repr(float(part)).removesuffix(".0")
