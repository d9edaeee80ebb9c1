"""Plan, Warnings and Problems: the long lists."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from twosup_xl.model.records import Problem
from twosup_xl.planning.columns import PLAN_COLUMNS, plan_row
from twosup_xl.planning.portfolio.catalogue import Portfolio
from twosup_xl.reading.account import item_name
from twosup_xl.workbook.number_formats import count
from twosup_xl.workbook.page import Page
from twosup_xl.workbook.report_sheets.overview import Overview
from twosup_xl.workbook.sending import NAMES
from twosup_xl.workbook.table import MOST_ROWS, Field, cut_short, note_sheet, plan_field, table_sheet, without_empty

# From item to status, the columns stand in every report; the others only where some item has a value.
FIXED_COLUMNS = 11
# What a buyer signs on. The other columns are folded away.
UNFOLDED = (
    *("item", "S", "Q", "share", "saving", "status", "loss_chance", "reason", "forecast"),
    *("location", "description", "pattern", "start"),
)
_WIDEST = {"status": 30, "reason": 30, "description": 28, "pattern": 16}
_Q, _LOSS_CHANCE = ([column.name for column in PLAN_COLUMNS].index(name) for name in ("Q", "loss_chance"))
_SEVERITIES = ("error", "warning", "note")


def plan_sheet(portfolio: Portfolio) -> Page:
    rows = [plan_row(item) for item in portfolio.items[:MOST_ROWS]]
    shown = [
        index
        for index in range(len(PLAN_COLUMNS))
        if index < FIXED_COLUMNS or any(row[index] not in (None, "", "no") for row in rows)
    ]
    for place, row in enumerate(rows):
        # With nothing signed nothing can be lost, which "under 1%" would not say.
        rows[place] = tuple([None if index == _LOSS_CHANCE and not row[_Q] else row[index] for index in shown])
    columns = [PLAN_COLUMNS[index] for index in shown]
    fields = [replace(plan_field(column), widest=_WIDEST.get(column.name, 40)) for column in columns]
    caption = (
        "At every review, book the standing order at supplier 1, then order from supplier 2 up to the top-up level. "
        "Money here is per review. A + above the columns unfolds more; the Settings sheet explains each."
    )
    caption += cut_short(len(portfolio.items), MOST_ROWS, "items")
    folded = {place for place, column in enumerate(columns, 1) if column.name not in UNFOLDED}
    return table_sheet("Plan", "Plan", caption, fields, rows, folded)


def warnings_sheet(overview: Overview) -> Page:
    if not overview.warned:
        return note_sheet("Warnings", "Warnings", "No item that was planned has a warning.")
    fields = [*NAMES, Field("Money at stake", "sum", overview.basis), Field("Standing order Q", "quantity")]
    fields.append(Field("What is the matter, and what to do", "text", widest=70))
    rows = [
        (item.item, item.description, item.location, entry.cost, entry.plan.policy.Q, item.status.partition(" ")[2])
        for entry in overview.warned[:MOST_ROWS]
        for item in [entry.source]
    ]
    caption = "Work from the top. The money at stake is all that the item costs. Items with no plan are on Problems."
    return table_sheet("Warnings", "Warnings", caption, *without_empty(fields, rows))


def problems_sheet(problems: Sequence[Problem]) -> Page:
    if not problems:
        return note_sheet("Problems", "Problems", "Nothing was wrong with the input.")
    counts: Counter[str] = Counter(problem.severity for problem in problems)
    caption = (
        f"{', '.join(count(counts[severity], severity) for severity in _SEVERITIES)}. An error leaves its item "
        "without a result; a warning deserves a look; a note says how something was read."
    )
    worst_first = sorted(problems, key=lambda problem: _SEVERITIES.index(problem.severity))[:MOST_ROWS]
    fields = [Field(label, "text") for label in ("Item", "Severity", "Cause", "File")]
    fields += [Field("Row", "input"), Field("Column", "text")]
    rows = [
        (item_name(each.item, each.location), each.severity, each.cause, each.file, each.row, each.column)
        for each in worst_first
    ]
    return table_sheet("Problems", "Problems", caption + cut_short(len(problems), MOST_ROWS, "problems"), fields, rows)
