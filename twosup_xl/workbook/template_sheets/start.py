"""Start: what the template is, how to install the add-in, and whether it answers."""

from dataclasses import replace

from twosup_xl.workbook import style
from twosup_xl.workbook.live_cells import Formula, if_, is_number
from twosup_xl.workbook.page import Page
from twosup_xl.workbook.template_sheets.live import call

ANSWERS = "The add-in answers. Every result in this workbook is live."
SILENT = "The add-in does not answer. Install it as shown below; if that does not help, run twosup doctor."
UNCHECKED = "Not checked yet: you see saved results. Enable editing, or press F9, to ask the add-in."

_STEPS = {
    "Excel for Windows": "Close Excel, run  twosup install  in a terminal, and open this workbook again.",
    "LibreOffice Calc": "Close LibreOffice, run  twosup install --libreoffice  and open this workbook again.",
    "Excel for Mac, web": "No formulas here. Fill in Items and History, and give this file to  twosup report.",
    "No answer?": "Run  twosup doctor  (with --libreoffice for Calc). It says what is wrong and how to mend it.",
}
_CONTENTS = {
    "Planner": "One item: the recommendation, its risk, and how it moves with price and target.",
    "Portfolio": "The plan for many items, from what you paste into Items and History.",
    "Items": "A row an item, with its prices and terms.",
    "History": "Past demand, a row an item and a column a period.",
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
        "your fill-rate target at the lowest cost. Type in the yellow cells; the examples in them are made up."
    )
    sheet.space()
    # NOW() makes the spreadsheet ask again on opening, and the saved text claims nothing.
    check = if_(is_number(call("PI", Formula("0*NOW()", 0), 5, 5, 1)), ANSWERS, SILENT)
    sheet.define("add_in_check", sheet.at(sheet.write(replace(check, value=UNCHECKED), style.HEADLINE), 1))
    sheet.space()
    sheet.write("Installing the add-in", style.HEADING)
    for row, (host, step) in enumerate(_STEPS.items(), sheet.last_row + 1):
        sheet.put_row(row, 1, (host, step), style.TEXT)
    sheet.space()
    sheet.write("In this workbook", style.HEADING)
    sheet.list_sheets(_CONTENTS)
    return sheet
