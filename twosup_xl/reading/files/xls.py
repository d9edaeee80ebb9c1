"""Excel 97-2003 workbooks, through xlrd, which tells an error cell from an empty one."""

import io
from pathlib import Path
from typing import Any

import xlrd

from twosup_xl.reading.files.grid import Grid, zero_padded
from twosup_xl.reading.sheet import Sheet


def xls_sheets(path: Path) -> list[Sheet]:
    book = xlrd.open_workbook(
        file_contents=path.read_bytes(), logfile=io.StringIO(), formatting_info=True, ragged_rows=True
    )
    sheets = []
    for sheet in book.sheets():
        grid = Grid(path.name, sheet.name)
        heights = {(top, left): bottom - top for top, bottom, left, _ in sheet.merged_cells}
        for row in range(sheet.nrows):
            for column, cell in enumerate(sheet.row(row)):
                grid.put(row, column, _value(cell, book), heights.get((row, column), 1))
        sheets.append(grid.sheet(hidden=bool(sheet.visibility)))
    return sheets


def _value(cell: Any, book: Any) -> object:
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return xlrd.error_text_from_code.get(cell.value, "#N/A")
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return bool(cell.value)
    if cell.ctype == xlrd.XL_CELL_DATE and 0 <= cell.value < 2_900_000:
        return xlrd.xldate_as_datetime(cell.value, book.datemode)
    if cell.ctype == xlrd.XL_CELL_NUMBER:
        number_format = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        return zero_padded(float(cell.value), getattr(number_format, "format_str", None) or "")
    return cell.value
