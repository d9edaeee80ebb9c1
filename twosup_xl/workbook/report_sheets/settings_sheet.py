"""Settings: what was set for all items, what was done with each input file, and what the Plan's columns mean."""

from collections.abc import Sequence
from datetime import date

from twosup_xl import __version__
from twosup_xl.model.inputs import INPUTS
from twosup_xl.planning.columns import PLAN_COLUMNS
from twosup_xl.planning.items.dating import history_end
from twosup_xl.planning.portfolio.catalogue import Portfolio
from twosup_xl.reading.account import demand_in_words, inputs_in_words
from twosup_xl.reading.history.periods import period_of_year
from twosup_xl.reading.signed import PLANNED_ON, TODAY
from twosup_xl.reading.tally import Tally
from twosup_xl.workbook import style
from twosup_xl.workbook.page import Page
from twosup_xl.workbook.report_sheets.input_sheets import as_cell
from twosup_xl.workbook.table import Field, put_header, put_table

_COUNT = "#,##0"
_MOST_COLUMNS = 60


def settings_sheet(portfolio: Portfolio, tallies: Sequence[Tally], today: date | None) -> Page:
    settings, history = portfolio.settings, portfolio.history
    sheet = Page("Settings", [44, 20, 76])
    sheet.begin("Settings", f"How this report was made, by twosup {__version__}.")
    sheet.write("Set for every item that has no value of its own", style.HEADING)
    rows = [
        (f"{entry.label} ({name})", as_cell(name, settings[name]), entry.help)
        for name, entry in INPUTS.items()
        if name in settings
    ]
    if today and history_end(history):
        rows.append((TODAY, today.isoformat(), "The period that was still running then is left out of the history."))
    if portfolio.today:
        rows.append((PLANNED_ON, portfolio.today.isoformat(), "Today's orders tell from it how much has passed."))
    if rows:
        fields = [Field("Setting", "text"), Field("Value", "input"), Field("Meaning", "text")]
        put_table(sheet, sheet.last_row + 1, 1, fields, rows)
    else:
        sheet.write("Nothing: each item brought its own inputs.")
    sheet.space()
    sheet.write("What was read", style.HEADING)
    values = [item.values for item in portfolio.items]
    years = {each.get("periods_per_year") for each in values}
    period = (history and history.period) or (period_of_year(*years) if len(years) == 1 else None)
    for line in (*(demand_in_words(history) if history else ()), *inputs_in_words(values, period)):
        sheet.write(line)
    for tally in tallies:
        _tally(sheet, tally)
    sheet.space()
    header = sheet.write("The columns of the Plan sheet", style.HEADING) + 1
    fields = [Field(label, "text") for label in ("Column", "Name in CSV", "Meaning")]
    put_table(sheet, header, 1, fields, [(column.label, column.name, column.help) for column in PLAN_COLUMNS])
    return sheet


def _tally(sheet: Page, tally: Tally) -> None:
    sheet.space()
    sheet.write(f"What was done with {tally.file}", style.HEADING)
    if tally.columns:
        sheet.write(f"Layout: {tally.layout}.")
        put_table(
            sheet,
            sheet.last_row + 1,
            1,
            [Field("Column", "text"), Field("Read as", "text")],
            tally.columns[:_MOST_COLUMNS],
        )
        sheet.space()
    put_header(sheet, sheet.last_row + 1, 1, [Field("What became of the input", "text"), Field("Count", "count")])
    lines = [(label, number, style.TEXT, style.FIGURE) for label, number in tally.lines]
    for label, number, text, figure in [*lines, ("in all", tally.total, style.TOTAL_TEXT, style.TOTAL)]:
        row = sheet.last_row + 1
        sheet.put(row, 1, label, text)
        sheet.put(row, 2, number, figure.showing(_COUNT))
    for rule in tally.rules:
        sheet.write(rule)
