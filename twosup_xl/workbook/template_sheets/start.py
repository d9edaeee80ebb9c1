"""Start: the steps to a plan, whether the add-in answers, and how to install it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from twosup_xl.workbook import style
from twosup_xl.workbook.home import IDEA, STEPS
from twosup_xl.workbook.live_cells import Formula, if_, is_number
from twosup_xl.workbook.page import Page
from twosup_xl.workbook.template_sheets.live import call

ANSWERS = "The add-in answers. Every result in this workbook is live."
SILENT = "The add-in does not answer. Install it as shown below; if that does not help, run twosup doctor."
UNCHECKED = "Not checked yet: you see saved results. Enable editing, or press Ctrl+Alt+F9, to ask the add-in."

_NO_BUTTONS = {
    "Excel for Windows": "Close Excel, and run twosup's set-up program. With Python, run  twosup install  instead.",
    "LibreOffice Calc": "Close LibreOffice, run  twosup install --libreoffice  and open this workbook again.",
    "xlwings Lite": "In a copy made for it: add xlwings Lite under Home > Add-ins. The buttons are its scripts.",
    "Another program?": "Run  twosup convert BOOK.xlsx --for excel  (or calc, or lite). A Mac or the web needs lite.",
    "No answer?": "Run  twosup doctor  (with --libreoffice for Calc). It says what is wrong and how to mend it.",
}
_CONTENTS = {
    "Items": "A row an item, with its prices and terms.",
    "History": "Past demand: a column a period, or a line a sale.",
    "Stock": "What is on hand today.",
    "Open orders": "What is ordered and has not yet come.",
    "Settings": "What holds for all items.",
    "Portfolio": "A live plan for the items, without the report's backtest.",
    "Planner": "One item, live: the recommendation, its risk, and how it moves with price and target.",
    "Signed": "For a contract that has no report: each item's signed standing order.",
    "Orders": "Today's orders for what stands in Signed, live.",
    "Table 1": "The settings of the paper's experiments, the choice of method, and its printed optima beside ours.",
    "Experiment 1": "Figures 2 and 3: calculation against simulation.",
    "Experiment 2": "Figures 4 and 5: the holding rate and the order costs.",
    "Experiment 3": "Figures 6 and 7: the variability of demand.",
    "Functions": "Every TWOSUP function, with an example that works.",
}


def start_sheet(names: Sequence[str], made_up: bool) -> Page:
    """`names` are those of the other sheets."""
    sheet = Page("Start", [22, 98])
    sheet.begin("Two-supplier planning", 'After F. Janssen and T. de Kok, "A two-supplier inventory model" (1996).')
    sheet.write(IDEA + " The items in this workbook are made up." * made_up)
    _put_rows(sheet, "Three steps to a plan", STEPS)
    sheet.space()
    _put_check(sheet)
    sheet.space()
    sheet.write("In this workbook", style.HEADING)
    sheet.list_sheets({name: _CONTENTS[name] for name in names})
    _put_rows(sheet, "If there are no buttons", _NO_BUTTONS)
    return sheet


def _put_rows(sheet: Page, heading: str, rows: Mapping[str, str]) -> None:
    sheet.space()
    sheet.write(heading, style.HEADING)
    for row, (label, text) in enumerate(rows.items(), sheet.last_row + 1):
        sheet.put(row, 1, label, replace(style.TEXT, bold=True))
        sheet.put(row, 2, text, style.TEXT)


def _put_check(sheet: Page) -> None:
    """It is calculated on opening: by Calc as an array formula, and by Excel as its range ends in INDEX.

    NOW() would do for both, but then LibreOffice 25.2 drops the saved values of all that depends on an array.
    """
    asked = is_number(call("PI", Formula("0*ROW($B$1:INDEX($B$1:$B$2,1))", 0), 5, 5, 1))
    row = sheet.last_row + 1
    # An array formula cannot stand in merged cells, so its text runs on into the next.
    look = replace(style.HEADLINE, wrap=False)
    sheet.put_array(row, 1, replace(if_(asked, ANSWERS, SILENT), value=UNCHECKED), [look])
    sheet.put(row, 2, None, look)
    sheet.make_room(row, 1, style.HEADLINE)
    sheet.define("add_in_check", sheet.at(row, 1))
