"""What live sheets are made of: calls of the add-in, validated input cells, and formats that follow a value's size."""

from collections.abc import Sequence
from itertools import product
from typing import Literal

from openpyxl.formatting.rule import Rule
from openpyxl.styles.differential import DifferentialStyle
from openpyxl.styles.numbers import NumberFormat
from openpyxl.worksheet.datavalidation import DataValidation

from twosup_xl import udfs
from twosup_xl.formulas.options import OPTIONS
from twosup_xl.formulas.signatures import PREFIX
from twosup_xl.model.inputs import Input
from twosup_xl.workbook import number_formats, style
from twosup_xl.workbook.live_cells import Formula, Term, flat, function, if_error, is_error
from twosup_xl.workbook.page import Content, Page, address
from twosup_xl.workbook.style import Style

AMOUNT = style.FIGURE.showing("#,##0.00")
SHARE = style.FIGURE.showing(number_formats.PERCENT)
CHANCE = style.FIGURE.showing(number_formats.CHANCE)
LOOKS = {"text": style.ONE_LINE, "share": SHARE, "chance": CHANCE, "quantity": AMOUNT, "money": AMOUNT}

_SHARES = ("target", "holding_rate")
# The first rule that holds gives the format: operator, bound, the format's number in the file, and its code.
_SIZES: tuple[tuple[Literal["between", "notBetween"], float, int, str], ...] = (
    ("between", 0, 1, "0"),
    ("between", 0.000999, 11, number_formats.SCIENTIFIC),
    ("between", 0.0999, 200, "0.0000"),
    ("notBetween", 999_999_999, 11, number_formats.SCIENTIFIC),
    ("notBetween", 1000, 3, "#,##0"),
)

NO_ANSWER = "The add-in does not answer; see the Start sheet."


def call(name: str, *terms: Term) -> Formula:
    """TWOSUP_`name`, with the value that the add-in gives for these arguments."""
    formula = function(PREFIX + name, getattr(udfs, PREFIX + name), *terms)
    if any(map(is_error, flat(formula))):
        raise RuntimeError(f"{formula.text} gives an error, which must not be saved as a result")
    return formula


def begin_workings(sheet: Page, bottom: int) -> int:
    """End the printed part of the sheet at the row `bottom`, and give the first row of the workings below it."""
    sheet.print_area = address(1, 1, bottom, len(sheet.widths))
    heading = "Workings: the calls behind this sheet. There is nothing to type here."
    sheet.put(bottom + 3, 1, heading, style.HEADING, span=len(sheet.widths))
    return bottom + 4


class Tables:
    """Shows the results of calls between the rows `top` and `bottom`.

    LibreOffice drops the saved values of an array formula, and would show #NAME? where the add-in is missing. So on
    a `live` sheet each array stands among the workings, and the table refers to it cell by cell.
    """

    def __init__(self, sheet: Page, top: int, bottom: int, live: bool = True) -> None:
        self._sheet = sheet
        self._down = begin_workings(sheet, bottom) - top if live else 0

    def put(self, top: int, left: int, array: Formula, looks: Sequence[Style], quiet: bool = False) -> Formula:
        """A `quiet` table is empty where the array has an error."""
        sheet = self._sheet
        rows = len(sheet.put_array(top + self._down, left, array, looks).value)
        if self._down:
            for row, (column, look) in product(range(top, top + rows), enumerate(looks, left)):
                source = self.source(row, column)
                sheet.put(row, column, if_error(source, "") if quiet else source, look)
        return sheet.at(top, left, rows, len(looks))

    def source(self, row: int, column: int) -> Formula:
        """The cell of an array that is shown at this place."""
        return self._sheet.at(row + self._down, column)


def put_input(sheet: Page, row: int, column: int, name: str, value: Content) -> Formula:
    """A marked cell that takes only what the input `name` allows, and explains itself when it is selected."""
    _validate(sheet, name, address(row, column))
    # In a cell for text, a price break such as 100:88 is not taken for a time of day.
    number = "@" if OPTIONS[name].kind == "breaks" else "0.0##%" if name in _SHARES else "General"
    return sheet.put(row, column, value, style.INPUT.showing(number))


def _validate(sheet: Page, name: str, cell: str) -> None:
    entry = OPTIONS[name]
    validation = _rule(entry, cell)
    validation.allow_blank = validation.showInputMessage = validation.showErrorMessage = True
    validation.promptTitle, validation.prompt = entry.label[:32], entry.help
    validation.errorTitle, validation.error = entry.label[:32], f"It must be {entry.allowed}."
    validation.add(cell)
    sheet.validations.append(validation)


def fit_formats(sheet: Page) -> None:
    """Keep every amount readable whatever the inputs become: no #### for a large one, no 0.00 for a small one."""
    cells = _amounts(sheet)
    for operator, bound, identity, code in _SIZES:
        shown = DifferentialStyle(numFmt=NumberFormat(identity, code))
        bounds = [str(-bound), str(bound)]
        sheet.conditions.add(cells, Rule("cellIs", operator=operator, formula=bounds, dxf=shown, stopIfTrue=True))


def _amounts(sheet: Page) -> str:
    amounts = {(column, row) for row, cells in sheet.cells.items() for column in cells if cells[column].style == AMOUNT}
    starts = sorted((column, row) for column, row in amounts if (column, row - 1) not in amounts)
    ends = sorted((column, row) for column, row in amounts if (column, row + 1) not in amounts)
    runs = [address(top, column, bottom - top + 1) for (column, top), (_, bottom) in zip(starts, ends, strict=True)]
    return " ".join(runs)


def _rule(entry: Input, cell: str) -> DataValidation:
    if entry.kind == "word":
        # Empirical demand needs a history, which a one-item sheet does not have.
        words = ",".join(word for word in entry.words if word != "empirical")
        return DataValidation("list", formula1=f'"{words}"')
    if entry.kind == "breaks":
        return DataValidation("custom", formula1=f'ISNUMBER(FIND(":",{cell}))')
    low, high = (f"{bound:.15G}" for bound in (1e-9 if entry.above_low else entry.low, entry.high))
    if entry.words:
        whole = f",{cell}=INT({cell})" if entry.kind == "whole" else ""
        number = f"AND({cell}>={low},{cell}<={high}{whole})"
        return DataValidation("custom", formula1=f'IF(ISNUMBER({cell}),{number},{cell}="{entry.words[0]}")')
    return DataValidation("whole" if entry.kind == "whole" else "decimal", low, high, operator="between")
