"""The workbook that the button Help opens. It needs neither the internet nor a browser."""

from typing import BinaryIO

from twosup_xl import __version__
from twosup_xl.hosts.buttons import BUTTONS
from twosup_xl.model.inputs import INPUTS
from twosup_xl.reading.choices import READING_OPTIONS
from twosup_xl.workbook import style
from twosup_xl.workbook.home import IDEA, STEPS
from twosup_xl.workbook.package import write_workbook
from twosup_xl.workbook.page import Page
from twosup_xl.workbook.table import HEADER_ROW, Field, attach_table, long_sheet

_QUESTIONS = {
    "Where is my result?": "Beside your workbook, with its name and the date. If the workbook was never saved, or lies "
    "on OneDrive or SharePoint, it is in the folder twosup among your documents. No earlier result is replaced.",
    "Must I save first?": "No. The buttons read the workbook as it stands, and you can go on working meanwhile.",
    "A cell is red": "An input is missing there. The colour goes when you fill it in.",
    "I signed another plan": "Clear signed_report on the sheet Settings. Today's orders then asks which it was.",
    "Nothing answers": "Run twosup doctor: from the Start menu, or for Calc in a terminal with --libreoffice.",
}


def write_guide(file: BinaryIO) -> None:
    start = Page("Help", [24, 98])
    start.begin("Help", f"For twosup {__version__}.")
    start.write(IDEA)
    buttons = {button.label: button.help for button in BUTTONS.values()}
    for heading, rows in {"From sales to orders": STEPS, "The buttons": buttons, "Questions": _QUESTIONS}.items():
        start.space()
        start.write(heading, style.HEADING)
        for row, cells in enumerate(rows.items(), start.last_row + 1):
            start.put_row(row, 1, cells, style.TEXT)
    start.space()
    start.list_sheets({"Columns": "Every input: its name, its unit and what it means."})
    caption = "Each is a column of Items, or a row of Settings. Those from period on are for Settings alone."
    columns = long_sheet("Columns", "Columns and settings", caption, [20, 30, 24, 80])
    entries = [*(entry for entry in INPUTS.values() if entry.per_item), *READING_OPTIONS]
    fields = [Field(label, "text") for label in ("Name", "What it is", "Unit", "Meaning")]
    attach_table(columns, HEADER_ROW, fields, [(entry.name, entry.label, entry.unit, entry.help) for entry in entries])
    write_workbook([start, columns], file, "Help for twosup")
