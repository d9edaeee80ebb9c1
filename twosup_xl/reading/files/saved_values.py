"""An xlsx workbook through openpyxl, for Pyodide, which has no calamine. It is slow, and reads only saved values."""

from pathlib import Path

from openpyxl import load_workbook

from twosup_xl.reading.files.grid import Grid
from twosup_xl.reading.sheet import Sheet


def saved_sheets(path: Path) -> list[Sheet]:
    book, sheets = load_workbook(path, read_only=True, data_only=True), []
    for worksheet in book.worksheets:
        grid = Grid(path.name, worksheet.title)
        for row, values in enumerate(worksheet.values):
            for column, value in enumerate(values):
                if value is not None:
                    grid.put(row, column, float(value) if type(value) is int else value)
        sheets.append(grid.sheet(hidden=worksheet.sheet_state != "visible"))
    book.close()
    return sheets
