"""Functions: each worksheet function with its example, live."""

from twosup_xl import udfs
from twosup_xl.formulas.signatures import SIGNATURES, Example, Signature
from twosup_xl.workbook import style
from twosup_xl.workbook.live_cells import Formula, index
from twosup_xl.workbook.page import Page

_RESULT = style.FIGURE.showing("#,##0.000")


def functions_sheet() -> Page:
    sheet = Page("Functions", [13.5] * 10)
    sheet.begin(
        "Functions",
        "All times are in one unit, the period. A column of values in any argument gives a column of results. "
        'Add the option "errors=text" to see why a cell shows an error. A result of several cells spills in Excel 365; '
        "elsewhere, select its range and press Ctrl+Shift+Enter, or pick one cell with INDEX as these examples do.",
    )
    for signature in SIGNATURES.values():
        sheet.space(12)
        sheet.write(signature.usage, style.HEADING)
        sheet.write(signature.help)
        sheet.write(signature.example_formula, style.CODE)
        _example(sheet, signature)
    return sheet


def _example(sheet: Page, signature: Signature) -> None:
    value = getattr(udfs, signature.name)(*map(_argument, signature.example))
    example = Formula(signature.example_formula.removeprefix("="), value)
    has_header = not signature.single and isinstance(value[0][0], str)
    if not has_header:
        sheet.put_row(sheet.last_row + 1, 1, signature.columns, style.HEADER)
    if signature.single:
        sheet.put(sheet.last_row + 1, 1, example, _RESULT)
        return
    for number, values in enumerate(value, 1):
        cells = [index(example, number, column) for column in range(1, len(values) + 1)]
        sheet.put_row(sheet.last_row + 1, 1, cells, style.HEADER if has_header and number == 1 else _RESULT)


def _argument(example: Example) -> object:
    return [list(row) for row in example] if isinstance(example, tuple) else example
