"""Plan and Problems: the two long lists."""

from collections import Counter
from collections.abc import Sequence

from twosup_xl.model.records import Problem
from twosup_xl.planning.columns import PLAN_COLUMNS, plan_row
from twosup_xl.planning.portfolio import Portfolio
from twosup_xl.reading.account import item_name
from twosup_xl.workbook import style
from twosup_xl.workbook.number_formats import count
from twosup_xl.workbook.page import Page
from twosup_xl.workbook.table import MOST_ROWS, Field, plan_field, table_sheet

# From item to status, the columns stand in every report; the others only where some item has a value.
FIXED_COLUMNS = 11
_Q, _LOSS_CHANCE = ([column.name for column in PLAN_COLUMNS].index(name) for name in ("Q", "loss_chance"))
_FLAGS = "Warnings about an item's demand or plan stand in the Plan sheet's status column."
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
    fields = [plan_field(PLAN_COLUMNS[index]) for index in shown]
    caption = (
        "At every review, book the standing order at supplier 1, then order from supplier 2 up to the top-up level. "
        "Money here is per review period. The Settings sheet explains each column."
    )
    return table_sheet("Plan", "Plan", caption + _cut_short(len(portfolio.items), MOST_ROWS, "items"), fields, rows)


def problems_sheet(problems: Sequence[Problem]) -> Page:
    if not problems:
        sheet = Page("Problems", [100])
        sheet.put(1, 1, "Problems", style.TITLE)
        sheet.write(f"Nothing was wrong with the input. {_FLAGS}")
        return sheet
    counts: Counter[str] = Counter(problem.severity for problem in problems)
    caption = (
        f"{', '.join(count(counts[severity], severity) for severity in _SEVERITIES)}. An error leaves its item "
        f"without a plan; a warning deserves a look; a note says how something was read. {_FLAGS}"
    )
    worst_first = sorted(problems, key=lambda problem: _SEVERITIES.index(problem.severity))[:MOST_ROWS]
    fields = [Field(label, "text") for label in ("Item", "Severity", "Cause", "File")]
    fields += [Field("Row", "input"), Field("Column", "text")]
    rows = [
        (item_name(each.item, each.location), each.severity, each.cause, each.file, each.row, each.column)
        for each in worst_first
    ]
    return table_sheet("Problems", "Problems", caption + _cut_short(len(problems), MOST_ROWS, "problems"), fields, rows)


def _cut_short(total: int, room: int, things: str) -> str:
    return f" NOT COMPLETE: there is room for only the first {room:,} of {total:,} {things}." if total > room else ""
