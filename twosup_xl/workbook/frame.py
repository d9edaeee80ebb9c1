"""All of a workbook but its cells, as openpyxl objects: columns, panes, charts, names, styles and print set-up."""

from collections.abc import Sequence

from openpyxl import Workbook
from openpyxl.cell import Cell
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter
from openpyxl.workbook.defined_name import DefinedName
from openpyxl.worksheet.hyperlink import Hyperlink
from openpyxl.worksheet.page import PageMargins
from openpyxl.worksheet.pagebreak import Break
from openpyxl.worksheet.properties import PageSetupProperties
from openpyxl.worksheet.worksheet import Worksheet

from twosup_xl.workbook import style
from twosup_xl.workbook.page import ROW_HEIGHT, Page, address
from twosup_xl.workbook.style import Style

_THIN = Side("thin", "FF" + style.LINE)
_BORDERS = {
    "": Border(),
    "under": Border(bottom=_THIN),
    "rule": Border(bottom=Side("thin", "FF" + style.NAVY)),
    "box": Border(left=_THIN, right=_THIN, bottom=_THIN),
}
# Excel recalculates a file on opening if an older engine saved it, which wipes the values where the add-in is missing.
_NEWEST_ENGINE = 191029


def build_frame(sheets: Sequence[Page], title: str) -> Workbook:
    workbook = Workbook()
    workbook.remove(workbook.worksheets[0])
    workbook.properties.title = title
    workbook.properties.creator = "twosup"
    workbook.calculation.fullCalcOnLoad = False
    workbook.calculation.calcId = _NEWEST_ENGINE
    workbook.views[0].tabRatio = 850
    for sheet in sheets:
        worksheet = workbook.create_sheet(sheet.name)
        _lay_out(worksheet, sheet)
        _set_up_print(worksheet, sheet)
        for name, cells in sheet.names.items():
            workbook.defined_names[name] = DefinedName(name, attr_text=cells)
    return workbook


def register_style(workbook: Workbook, look: Style) -> int:
    cell = Cell(workbook.worksheets[0], row=1, column=1)
    cell.font = Font(style.FONT, look.size, look.bold, color="FF" + look.colour, family=2)
    cell.alignment = Alignment(look.align, look.vertical, wrap_text=look.wrap, indent=look.indent)
    cell.border = _BORDERS[look.border]
    cell.number_format = look.number
    cell.quotePrefix = look.quoted
    if look.fill:
        cell.fill = PatternFill("solid", "FF" + look.fill)
    return cell.style_id


def _lay_out(worksheet: Worksheet, sheet: Page) -> None:
    worksheet.sheet_view.showGridLines = False
    worksheet.sheet_format.defaultRowHeight = ROW_HEIGHT
    for column, width in enumerate(sheet.widths, 1):
        dimension = worksheet.column_dimensions[get_column_letter(column)]
        dimension.width = width
        if column in sheet.folded:
            dimension.hidden, dimension.outlineLevel = True, 1
        dimension.collapsed = column - 1 in sheet.folded and column not in sheet.folded
    if sheet.codes_first:
        worksheet.column_dimensions["A"].number_format = "@"
    for cells in sheet.merged:
        worksheet.merged_cells.add(cells)
    for place, name in sheet.links.items():
        worksheet[place].hyperlink = Hyperlink(place, location=f"'{name}'!A1")
    for chart in sheet.charts:
        worksheet.add_chart(chart)
    for validation in sheet.validations:
        worksheet.add_data_validation(validation)
    worksheet.conditional_formatting = sheet.conditions
    if sheet.header_row:
        worksheet.freeze_panes = address(sheet.header_row + 1, 2)
    if sheet.filtered:
        worksheet.auto_filter.ref = address(sheet.header_row, 1, sheet.body_rows + 1, len(sheet.widths))


def _set_up_print(worksheet: Worksheet, sheet: Page) -> None:
    worksheet.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
    worksheet.page_setup.orientation = "landscape" if sheet.landscape else "portrait"
    worksheet.page_setup.paperSize = worksheet.PAPERSIZE_A4
    worksheet.page_setup.fitToWidth, worksheet.page_setup.fitToHeight = 1, int(sheet.one_page)
    worksheet.page_margins = PageMargins(0.5, 0.5, 0.5, 0.7, 0.3, 0.3)
    if (footer := worksheet.oddFooter) is not None:
        footer.left.text, footer.right.text = "twosup: &A", "Page &P of &N"
    if sheet.header_row:
        worksheet.print_title_rows = f"{sheet.header_row}:{sheet.header_row}"
    if sheet.print_area:
        worksheet.print_area = sheet.print_area
    for row in sheet.page_breaks:
        worksheet.row_breaks.append(Break(row))
