"""The template: the buyer's own workbook. Every result in it is a live TWOSUP formula, saved with its value."""

from typing import BinaryIO

from twosup_xl.workbook.package import write_workbook
from twosup_xl.workbook.template_sheets.figures import paper_sheets
from twosup_xl.workbook.template_sheets.functions import functions_sheet
from twosup_xl.workbook.template_sheets.paste_areas import input_areas
from twosup_xl.workbook.template_sheets.planner import planner_sheet
from twosup_xl.workbook.template_sheets.portfolio_sheet import result_sheets
from twosup_xl.workbook.template_sheets.start import start_sheet


def write_template(file: BinaryIO, empty: bool = False) -> None:
    """An `empty` one is for the buyer's own items: it has no made-up rows, and none of the paper's experiments."""
    inputs = input_areas(empty)
    portfolio, orders = result_sheets(inputs)
    *pasted, signed = inputs.values()
    paper = [] if empty else paper_sheets(live=True)
    sheets = [*pasted, portfolio, planner_sheet(), signed, orders, *paper, functions_sheet()]
    start = start_sheet([sheet.name for sheet in sheets], made_up=not empty)
    write_workbook([start, *sheets], file, "Two-supplier planning", formulas=True)
