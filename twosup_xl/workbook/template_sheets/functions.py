"""Functions: each worksheet function with its example, live."""

from twosup_xl import udfs
from twosup_xl.tables.signatures import SIGNATURES, Example, Signature
from twosup_xl.workbook import style
from twosup_xl.workbook.formulas import Formula
from twosup_xl.workbook.sheet import Sheet

_RESULT = style.FIGURE.showing("#,##0.000")


def functions_sheet() -> Sheet:
    sheet = Sheet("Functions", [13.5] * 10)
    sheet.begin(
        "Functions",
        "All times are in one unit, the period. A column of values in any argument gives a column of results. "
        'Add the option "errors=text" to see why a cell shows an error. In Excel 2019 or older and in LibreOffice, '
        "select the whole range of a result and enter its formula with Ctrl+Shift+Enter.",
    )
    for signature in SIGNATURES.values():
        sheet.space(12)
        sheet.write(signature.usage, style.HEADING)
        sheet.write(signature.help)
        sheet.write(signature.example_formula, style.CODE)
        _example(sheet, signature)
    return sheet


def _example(sheet: Sheet, signature: Signature) -> None:
    value = getattr(udfs, signature.name)(*map(_argument, signature.example))
    example = Formula(signature.example_formula.removeprefix("="), value)
    rows = value if isinstance(value, list) else [[value]]
    if isinstance(rows[0][0], str):
        top = sheet.last_row + 1
        sheet.put_array(top, 1, example, [_RESULT] * len(rows[0]))
        sheet.cells[top] = {column: cell._replace(style=style.HEADER) for column, cell in sheet.cells[top].items()}
        return
    sheet.put_row(sheet.last_row + 1, 1, signature.columns, style.HEADER)
    if signature.single:
        sheet.put(sheet.last_row + 1, 1, Formula(example.text, rows[0][0]), _RESULT)
    else:
        sheet.put_array(sheet.last_row + 1, 1, example, [_RESULT] * len(rows[0]))


def _argument(example: Example) -> object:
    return [list(row) for row in example] if isinstance(example, tuple) else example
