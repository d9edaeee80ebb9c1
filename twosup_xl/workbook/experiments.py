"""The paper's table and figures as plain values: the template's sheets without their formulas."""

from typing import BinaryIO

from twosup_xl.workbook.package import write_workbook
from twosup_xl.workbook.template_sheets.figures import paper_sheets


def write_experiments(file: BinaryIO) -> None:
    write_workbook(paper_sheets(live=False), file, "The experiments of Janssen and de Kok (1996)")
