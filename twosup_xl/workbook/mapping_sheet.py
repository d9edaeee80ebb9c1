"""Mapping: how each table was read, in cells that the buyer can correct and give back."""

from collections.abc import Sequence
from dataclasses import replace
from typing import BinaryIO

from openpyxl.worksheet.datavalidation import DataValidation

from twosup_xl.model.records import Problem
from twosup_xl.reading.choices import LIST_KINDS
from twosup_xl.reading.kept import FORMS, HEADER, LEGEND, OF_THE_RUN, TABLE, TITLE
from twosup_xl.reading.lists.column_units import UNITS
from twosup_xl.reading.mapping import NAMING_ROLES, ROLES, SALES_ROLES
from twosup_xl.reading.tally import KeptTable
from twosup_xl.workbook import style
from twosup_xl.workbook.package import write_workbook
from twosup_xl.workbook.page import Page, address
from twosup_xl.workbook.report_sheets.lists import problems_sheet

_CHOICE = replace(style.INPUT_TEXT, wrap=True)
_UNSURE = replace(_CHOICE, fill="FFD9A8", bold=True)
_PLAIN = replace(style.ONE_LINE, border="")
_DOUBT = replace(style.REMARK, colour=style.AMBER)
_ROLE, _UNIT = HEADER.index("Role") + 1, HEADER.index("Unit") + 1
# In this order, the roles of a history and those of a list are each one range.
_OF_BOTH = [*NAMING_ROLES, "status", "forecast"]
_ROLES = list(dict.fromkeys([*SALES_ROLES, *_OF_BOTH, *ROLES]))


def write_check(tables: Sequence[KeptTable], lines: Sequence[str], problems: Sequence[Problem], file: BinaryIO) -> None:
    """The workbook of `twosup check`. `lines` say what came of reading the tables so."""
    read = Page("What was read", [120])
    read.begin("What was read", "Hold these figures against your own.")
    for line in lines:
        read.write(line.strip(), style.PROSE if line.startswith(" ") else style.HEADING) if line else read.space()
    refusal = next((each.cause for each in problems if each.severity == "error" and not lines), "")
    sheets = [mapping_sheet(tables, refusal), *[read] * bool(lines), problems_sheet(problems)]
    write_workbook(sheets, file, "How the files are read")


def mapping_sheet(tables: Sequence[KeptTable], refusal: str = "") -> Page:
    sheet = Page(TITLE, [19, 30, 36, 17, 14, 12, 60], landscape=True)
    sheet.begin(
        TITLE,
        "How each table is read. Correct the yellow cells; the orange ones are unsure. Then give this workbook with "
        "--mapping, or copy this sheet into your own. Columns are found by their headers, wherever they stand.",
    )
    if refusal:
        sheet.write(refusal, style.BANNER)
    # What holds for the whole run stands once, with the sales if there are any.
    leading = min(tables, key=lambda table: table.forms["kind"] != "sales", default=None)
    tables = [
        each
        if each is leading
        else each._replace(forms={name: value for name, value in each.forms.items() if name not in OF_THE_RUN})
        for each in tables
    ]
    role_cells = [
        (table.forms["kind"] in LIST_KINDS and not refusal, _table(sheet, table, table is leading)) for table in tables
    ]
    sheet.space(24)
    first = sheet.write(LEGEND, style.HEADING) + 1
    for row, role in enumerate(_ROLES, first):
        sheet.put(row, 2, role, _PLAIN)
        sheet.put(row, 3, ROLES[role], replace(_PLAIN, size=10, colour=style.GREY))
    for is_list, cells in role_cells:
        start = len(SALES_ROLES) * is_list
        stop = len(_ROLES) if is_list or refusal else len(SALES_ROLES) + len(_OF_BOTH)
        _offer(sheet, cells, address(first + start, 2, stop - start, fix="$"), strict=False)
    return sheet


def _table(sheet: Page, table: KeptTable, leading: bool) -> str:
    """Add a table's block, and give the cells of its roles."""
    sheet.space(16)
    row = sheet.last_row + 1
    sheet.put(row, 1, TABLE, style.HEADING)
    sheet.put(row, 2, table.file, style.HEADING, span=6)
    usual = ["kind", "dates", "decimal", "where", *OF_THE_RUN * leading]
    usual += [] if table.forms["kind"] in LIST_KINDS else ["layout", "sign"]
    for name, (label, choices) in FORMS.items():
        if name in usual or (table.forms.get(name) and name != "layout"):
            row += 1
            sheet.put(row, 1, label, style.TEXT)
            sheet.put(row, 2, table.forms.get(name) or None, _CHOICE)
            _offer(sheet, address(row, 2) * bool(choices), f'"{",".join(choices)}"')
    sheet.put_row(row + 1, 1, HEADER, style.TEXT_HEADER)
    for place, column in enumerate(table.columns, row + 2):
        looks = style.TEXT, style.TEXT, style.REMARK, _UNSURE if column.doubt else _CHOICE, _CHOICE, _CHOICE, _DOUBT
        for at, (text, look) in enumerate(zip(column, looks, strict=True), 1):
            sheet.put(place, at, text or None, look)
    if not table.columns:
        return ""
    _offer(sheet, address(row + 2, _UNIT, len(table.columns)), f'"{",".join(UNITS)}"', strict=False)
    return address(row + 2, _ROLE, len(table.columns))


def _offer(sheet: Page, cells: str, choices: str, strict: bool = True) -> None:
    if cells:
        rule = DataValidation("list", formula1=choices, allow_blank=True, showErrorMessage=strict, sqref=cells)
        sheet.validations.append(rule)
