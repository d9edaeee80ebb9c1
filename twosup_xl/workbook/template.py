"""The template: a workbook in which every result is a live TWOSUP formula, saved with its value."""

from typing import BinaryIO

from twosup_xl.workbook.package import write_workbook
from twosup_xl.workbook.template_sheets.figures import paper_sheets
from twosup_xl.workbook.template_sheets.functions import functions_sheet
from twosup_xl.workbook.template_sheets.planner import planner_sheet
from twosup_xl.workbook.template_sheets.portfolio_sheet import portfolio_sheets
from twosup_xl.workbook.template_sheets.start import start_sheet


def write_template(file: BinaryIO) -> None:
    sheets = [start_sheet(), planner_sheet(), *portfolio_sheets(), *paper_sheets(live=True), functions_sheet()]
    write_workbook(sheets, file, "Two-supplier planning", formulas=True)
