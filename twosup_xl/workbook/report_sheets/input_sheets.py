"""Inputs and History: what was planned on, in a form that `twosup report` reads back."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date

import numpy as np

from twosup_xl.model.arrays import Floats
from twosup_xl.model.inputs import INPUTS, Value, Values
from twosup_xl.model.records import History, Key
from twosup_xl.planning.case import NEEDED
from twosup_xl.planning.portfolio.catalogue import Portfolio
from twosup_xl.planning.portfolio.item_plan import ItemPlan
from twosup_xl.reading.history.matching import labels_after
from twosup_xl.reading.signed import BESIDE_HISTORY
from twosup_xl.workbook import style
from twosup_xl.workbook.page import MAX_COLUMNS, Content, Page, Row
from twosup_xl.workbook.table import HEADER_ROW, MOST_ROWS, Field, long_sheet, put_header, table_sheet, text_width

# Beyond this a spreadsheet needs minutes and gigabytes to open the report.
MOST_HISTORY_CELLS = 25_000_000
_FAULT = "error: see Problems"


def inputs_sheet(portfolio: Portfolio) -> Page:
    """The cells of inputs that are missing are marked."""
    items = portfolio.items[:MOST_ROWS]
    faults, lacking = _faults(portfolio), missing_inputs(portfolio)
    used = set().union(*(item.values for item in items), *faults.values(), *lacking)
    names = [name for name, entry in INPUTS.items() if name in used and entry.per_item]
    texts = ["item", *(name for name in ("location", "description") if any(getattr(item, name) for item in items))]
    rows = [
        [*(getattr(item, name) for name in texts), *_inputs_of(item, names, faults.get((item.item, item.location), {}))]
        for item in items
    ]
    caption = (
        "Each item's inputs, with the settings filled in. A blank mean and sd came from the history. "
        "Change them here and give this workbook to twosup report to plan again."
    )
    fields = [*(Field(name, "text") for name in texts), *(Field(name, "input") for name in names)]
    sheet = table_sheet("Inputs", "Inputs", "Fill in the yellow cells. " * any(lacking) + caption, fields, rows)
    if any(lacking):
        sheet.body = (
            (values, [style.INPUT if name in own else look for name, look in zip(texts + names, looks, strict=True)])
            for (values, looks), own in zip(sheet.body, lacking, strict=False)
        )
    return sheet


def missing_inputs(portfolio: Portfolio) -> list[list[str]]:
    """For each item, the inputs without which it has no plan."""
    sold = set(portfolio.history.items if portfolio.history else ())
    return [[] if item.plan or not item.item else _missing(item.values, item.item in sold) for item in portfolio.items]


def _missing(values: Values, has_history: bool) -> list[str]:
    needed = dict(NEEDED)
    # A buyer knows the yearly rate sooner than the cost of a unit for a period.
    del needed["holding"]
    needed |= {"holding_rate": ("holding",), "periods_per_year": ("holding",)}
    if not has_history:
        needed |= {"mean": ("forecast",)} | ({} if values.get("demand") == "poisson" else {"sd": ("cv",)})
    return [name for name, others in needed.items() if values.keys().isdisjoint((name, *others))]


def _inputs_of(item: ItemPlan, names: list[str], faults: dict[str, str]) -> list[Content]:
    values = {**item.values, **faults} if item.plan is None else item.values
    return [as_cell(name, values.get(name)) for name in names]


def _faults(portfolio: Portfolio) -> dict[Key, dict[str, str]]:
    """By item, text for each input at fault. Left blank or filled from the settings, it would pass when read back."""
    failed: dict[str, list[ItemPlan]] = defaultdict(list)
    for item in portfolio.items:
        if item.plan is None:
            failed[item.item].append(item)
    in_history = set(portfolio.history.problems if portfolio.history else ())
    faults: dict[Key, dict[str, str]] = defaultdict(dict)
    for problem in portfolio.problems:
        for item in failed.get(problem.item, ()) if problem.severity == "error" else ():
            own, row = faults[item.item, item.location], item.row
            if problem.location not in ("", item.location):
                continue
            if problem in in_history:
                own["mean"] = _FAULT
            elif row:
                by_header = {header: name for name, header in row.columns.items()}
                name = by_header.get(problem.column, problem.column)
                # Any text would pass for a name.
                name = "mean" if name in INPUTS and INPUTS[name].kind == "text" else name
                if name in row.values:
                    own[name] = f"error: {as_cell(name, row.values[name])}"
                elif problem in row.problems:
                    own[name if name in INPUTS else "mean"] = _FAULT
    return faults


def as_cell(name: str, value: Value | None) -> Content:
    """An input as it would be typed, with every digit."""
    if not isinstance(value, tuple):
        return value.isoformat() if isinstance(value, date) else value
    between = ".." if INPUTS[name].kind == "spans" else ":"
    return " ".join(between.join(map(_typed, part)) if isinstance(part, tuple) else _typed(part) for part in value)


def history_sheets(history: History) -> list[Page]:
    """History, and the sheets for stock-outs and forecasts where it has any."""
    items, periods = history.demand.shape
    width = periods if history.forecasts is None else max(periods, history.forecasts.shape[1])
    if items > MOST_ROWS or width + 1 >= MAX_COLUMNS or np.count_nonzero(history.demand >= 0) > MOST_HISTORY_CELLS:
        # A part of it would be read back as the whole, and give other plans without a word.
        sheet = Page("History", [100])
        sheet.begin(
            "History left out",
            f"{items:,} items by {periods:,} periods are more than a sheet can usefully hold. "
            "To plan again from this workbook, name the original history with --history.",
        )
        return [sheet]
    period, counted = history.period or "period", [f"period {number}" for number in range(1, width + 1)]
    labels = list(history.labels) or counted[:periods]
    caption = f"Units of demand per {period}, net of returns. A blank is unknown, and is not 0."
    sheets = [_by_period("History", caption, history, history.demand, labels)]
    if history.in_stock is not None and (history.in_stock >= 0).any():
        caption = f"The share of each {period} with stock. Under 1, sales may have been less than demand."
        sheets.append(_by_period(BESIDE_HISTORY["in_stock"], caption, history, history.in_stock, labels))
    if history.forecasts is not None and (history.forecasts >= 0).any():
        caption = f"Your own forecasts in units per {period}, from the history's first {period} on."
        onward = [*labels, *labels_after(labels, history.period, width - periods)]
        onward = (onward if len(onward) == width else counted)[: history.forecasts.shape[1]]
        sheets.append(_by_period(BESIDE_HISTORY["forecast"], caption, history, history.forecasts, onward))
    return sheets


def _by_period(title: str, caption: str, history: History, figures: Floats, labels: list[str]) -> Page:
    largest = np.nanmax(figures, initial=0)
    width = max(9, min(len(f"{largest:.0f}") + 3, 14), min(max(map(len, labels), default=0) + 2.5, 20))
    names = {"item": history.items} | ({"location": history.locations} if history.locations else {})
    sheet = long_sheet(title, title, caption, [*map(text_width, names.values()), *[width] * len(labels)])
    put_header(
        sheet, HEADER_ROW, 1, [*(Field(name, "text") for name in names), *(Field(label, "input") for label in labels)]
    )
    sheet.body, sheet.body_rows = _rows(zip(*names.values(), strict=True), figures), len(figures)
    return sheet


def _rows(keys: Iterable[tuple[str, ...]], figures: Floats) -> Iterator[Row]:
    looks = [style.PLAIN] * figures.shape[1]
    for key, row in zip(keys, figures, strict=True):
        yield [*key, *[None if math.isnan(units) else units for units in row.tolist()]], [style.TEXT] * len(key) + looks


def _typed(part: float | str | date) -> str:
    return str(part) if isinstance(part, str | date) else repr(float(part)).removesuffix(".0")
