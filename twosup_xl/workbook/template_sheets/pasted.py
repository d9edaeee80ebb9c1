"""Finds what has been pasted into a sheet, whatever its size, and hands it to a function."""

from dataclasses import dataclass

from twosup_xl.workbook import style
from twosup_xl.workbook.live_cells import Formula, flat, function, greatest, if_
from twosup_xl.workbook.page import MAX_ROWS, Page
from twosup_xl.workbook.table import HEADER_ROW

MOST_ROWS, MOST_COLUMNS = 20_000, 400
# Calc passes cells to the add-in one by one.
MOST_CELLS = 125_000
# The last row is looked for in the first few columns, and the last column in the first few rows.
_FEW = 6
_LONGEST_TEXT = 255

LABELS = ("Pasted into", "First row", "Last row", "Last column", "Too large")


@dataclass(frozen=True)
class Pasted:
    """`cells` needs an array formula. It starts at A1, so that a message names the row as the sheet does."""

    cells: Formula
    too_large: Formula
    name: str


def measure(source: Page, most_rows: int, sheet: Page, row: int) -> Pasted:
    """Write the workings for `source`, under LABELS, in a row of `sheet`."""
    filled = [
        (down, right) for down, cells in source.cells.items() for right in cells if cells[right].value is not None
    ]
    last_row, last_column = map(max, zip(*filled, strict=True))
    # A reference to all of the sheet outlives the deletion of any of its rows and columns.
    whole = f"{source.prefix}$1:${MAX_ROWS}"
    corner = f"INDEX({whole},1,1)"

    def block(rows: object, columns: object) -> str:
        return f"{corner}:INDEX({whole},{rows},{columns})"

    def last(direction: str, cells: str, value: int, least: int) -> Formula:
        return greatest(Formula(f"SUMPRODUCT(MAX((1-ISBLANK({cells}))*{direction}({cells})))", value), least)

    # Once the title has been pasted over, the table starts at the top.
    titled = Formula(f'IFERROR({corner}="{source.name}",0)', True)
    top = sheet.put(row, 2, if_(titled, HEADER_ROW, 1), style.FIGURE)
    rows = sheet.put(
        row, 3, last("ROW", block(HEADER_ROW + MOST_ROWS + _FEW, _FEW), last_row, HEADER_ROW), style.FIGURE
    )
    columns = sheet.put(row, 4, last("COLUMN", block(2 * _FEW, MOST_COLUMNS + _FEW), last_column, 1), style.FIGURE)
    limits = (rows - top > most_rows, columns > MOST_COLUMNS, rows * columns > MOST_CELLS)
    too_large = sheet.put(row, 5, if_(function("OR", lambda *tests: any(tests), *limits), 1, 0), style.FIGURE)
    sheet.put(row, 1, source.name, style.TEXT)

    values = [flat(source.at(down, 1, 1, last_column)) for down in range(HEADER_ROW, last_row + 1)]
    area = sheet.define(
        f"{source.name.lower().replace(' ', '_')}_area", Formula(block(rows.text, columns.text), None)
    ).text
    # Calc would let one error cell spoil the whole call, and Excel one long text. The title rows become blank.
    # Not IFERROR: in Calc its time grows with the square of the array's size.
    text = f'IF(ISBLANK({area})+(ROW({area})<{top.text}),"",LEFT({area},{_LONGEST_TEXT}))'
    text = f'IF(ISERROR({area}),"#N/A",{text})'
    return Pasted(
        Formula(f"IF(ISNUMBER({area}),{area},{text})", [[None]] * (HEADER_ROW - 1) + values), too_large, source.name
    )
