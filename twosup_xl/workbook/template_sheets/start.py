"""Start: what the template is, how to install the add-in, and whether it answers."""

from dataclasses import replace

from twosup_xl.workbook import style
from twosup_xl.workbook.live_cells import Formula, if_, is_number
from twosup_xl.workbook.page import Page
from twosup_xl.workbook.template_sheets.live import call

ANSWERS = "The add-in answers. Every result in this workbook is live."
SILENT = "The add-in does not answer. Install it as shown below; if that does not help, run twosup doctor."
UNCHECKED = "Not checked yet: you see saved results. Enable editing, or press Ctrl+Alt+F9, to ask the add-in."

_STEPS = {
    "Excel for Windows": "Close Excel, and run  twosup install  in a terminal, then  twosup template --for excel",
    "LibreOffice Calc": "Close LibreOffice, run  twosup install --libreoffice  and open this workbook again.",
    "xlwings Lite": "In a copy made for it: choose Home > Add-ins, add xlwings Lite, and trust the workbook's code.",
    "Another program?": "Run  twosup convert BOOK.xlsx --for excel  (or calc, or lite). A Mac or the web needs lite.",
    "No answer?": "Run  twosup doctor  (with --libreoffice for Calc). It says what is wrong and how to mend it.",
}
_CONTENTS = {
    "Planner": "One item: the recommendation, its demand, stock and risk, and how it moves with price and target.",
    "Portfolio": "The plan for many items, from what you paste into Items and History.",
    "Items": "A row an item, with its prices and terms.",
    "History": "Past demand, a row an item and a column a period.",
    "Orders": "After signing: what to order today, from Signed and History.",
    "Signed": "A row an item, with its signed standing order and today's stock.",
    "Table 1": "The settings of the paper's experiments, the choice of method, and its printed optima beside ours.",
    "Experiment 1": "Figures 2 and 3: calculation against simulation.",
    "Experiment 2": "Figures 4 and 5: the holding rate and the order costs.",
    "Experiment 3": "Figures 6 and 7: the variability of demand.",
    "Functions": "Every TWOSUP function, with an example that works.",
}


def start_sheet() -> Page:
    sheet = Page("Start", [22, 98])
    sheet.begin("Two-supplier planning", 'After F. Janssen and T. de Kok, "A two-supplier inventory model" (1996).')
    sheet.write(
        "Supplier 1 is cheap but rigid: it delivers the same standing order, Q, at every review. Supplier 2 is dearer "
        "but flexible: it tops your inventory position up to a level, S. This workbook finds the Q and S that meet "
        "your fill-rate target at the lowest cost. Only Q is signed: revise S at each review, as sales come in. "
        "Type in the yellow cells; the examples in them are made up."
    )
    sheet.space()
    _put_check(sheet)
    sheet.space()
    sheet.write("Installing the add-in", style.HEADING)
    for row, (host, step) in enumerate(_STEPS.items(), sheet.last_row + 1):
        sheet.put_row(row, 1, (host, step), style.TEXT)
    sheet.space()
    sheet.write("In this workbook", style.HEADING)
    sheet.list_sheets(_CONTENTS)
    return sheet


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
