"""The workbook of a first run: the items with their history, and the inputs that are missing marked."""

from collections.abc import Sequence
from datetime import date
from typing import BinaryIO

from twosup_xl.model.inputs import INPUTS
from twosup_xl.planning.portfolio.catalogue import Portfolio
from twosup_xl.reading.tally import Tally
from twosup_xl.workbook import style
from twosup_xl.workbook.mapping_sheet import mapping_sheet
from twosup_xl.workbook.package import write_workbook
from twosup_xl.workbook.page import Page
from twosup_xl.workbook.report_sheets.input_sheets import history_sheets, inputs_sheet, missing_inputs
from twosup_xl.workbook.report_sheets.open_order_sheet import open_order_sheets
from twosup_xl.workbook.report_sheets.settings_sheet import settings_sheet
from twosup_xl.workbook.table import Field, put_table


def write_to_fill(
    portfolio: Portfolio, file: BinaryIO, command: str, tallies: Sequence[Tally] = (), today: date | None = None
) -> None:
    """`command` is the one that plans the workbook once it is filled in."""
    history = portfolio.history
    period = (history and history.period) or "period"
    start = Page("Start", [20, 26, 76])
    start.begin("A few things are still missing", "Your items and their history are already in this workbook.")
    start.space()
    start.write("Fill in the yellow cells on the sheet Inputs, save this workbook, and run:", style.HEADLINE)
    start.write(command, style.CODE)
    start.write("Where all items have the same value, type it once and drag it down the column.")
    start.space()
    names = {name for own in missing_inputs(portfolio) for name in own}
    rows = [
        (name, entry.unit.replace("period", period) if name != "periods_per_year" else entry.unit, entry.help)
        for name, entry in INPUTS.items()
        if name in names
    ]
    put_table(start, start.last_row + 1, 1, [Field(label, "text") for label in ("Column", "Unit", "Meaning")], rows)
    start.space()
    start.list_sheets({"Inputs": "A row an item, with the cells to fill in."})
    sheets = [
        start,
        inputs_sheet(portfolio),
        *open_order_sheets(portfolio),
        *(history_sheets(history) if history else []),
    ]
    if mappings := [table for tally in tallies for table in tally.mappings]:
        sheets.append(mapping_sheet(mappings))
    write_workbook([*sheets, settings_sheet(portfolio, tallies, today)], file, "Inputs to fill in")
