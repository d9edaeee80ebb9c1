"""What live sheets are made of: calls of the add-in, validated input cells, and formats that follow a value's size."""

from typing import Literal

from openpyxl.formatting.rule import Rule
from openpyxl.styles.differential import DifferentialStyle
from openpyxl.styles.numbers import NumberFormat
from openpyxl.worksheet.datavalidation import DataValidation

from twosup_xl import udfs
from twosup_xl.model.inputs import INPUTS, Input
from twosup_xl.tables.signatures import PREFIX
from twosup_xl.workbook import numbers, style
from twosup_xl.workbook.formulas import Formula, Term, function
from twosup_xl.workbook.sheet import Content, Sheet, address

AMOUNT = style.FIGURE.showing("#,##0.00")
SHARE = style.FIGURE.showing(numbers.PERCENT)
LOOKS = {"text": style.TEXT, "share": SHARE, "count": style.FIGURE, "quantity": AMOUNT, "money": AMOUNT}

_SHARES = ("target", "holding_rate")
# The first rule that holds gives the format: operator, bound, the format's number in the file, and its code.
_SIZES: tuple[tuple[Literal["between", "notBetween"], float, int, str], ...] = (
    ("between", 0, 1, "0"),
    ("between", 0.000999, 11, numbers.SCIENTIFIC),
    ("between", 0.0999, 200, "0.0000"),
    ("notBetween", 999_999_999, 11, numbers.SCIENTIFIC),
    ("notBetween", 1000, 3, "#,##0"),
)


def call(name: str, *terms: Term) -> Formula:
    """TWOSUP_`name`, with the value that the add-in gives for these arguments."""
    return function(PREFIX + name, getattr(udfs, PREFIX + name), *terms)


def put_input(sheet: Sheet, row: int, column: int, name: str, value: Content) -> Formula:
    """A marked cell that takes only what the input `name` allows, and explains itself when it is selected."""
    validate(sheet, name, row, column)
    # In a cell for text, a price break such as 100:88 is not taken for a time of day.
    number = "@" if INPUTS[name].kind == "breaks" else "0.0##%" if name in _SHARES else "General"
    return sheet.put(row, column, value, style.INPUT.showing(number))


def validate(sheet: Sheet, name: str, row: int, column: int, rows: int = 1) -> None:
    entry = INPUTS[name]
    validation = _rule(entry, address(row, column))
    validation.allow_blank = validation.showInputMessage = validation.showErrorMessage = True
    validation.promptTitle, validation.prompt = entry.label[:32], entry.help
    validation.errorTitle, validation.error = entry.label[:32], f"It must be {entry.allowed}."
    validation.add(address(row, column, rows))
    sheet.validations.append(validation)


def fit_formats(sheet: Sheet) -> None:
    """Keep every amount readable whatever the inputs become: no #### for a large one, no 0.00 for a small one."""
    cells = _amounts(sheet)
    for operator, bound, identity, code in _SIZES:
        shown = DifferentialStyle(numFmt=NumberFormat(identity, code))
        bounds = [str(-bound), str(bound)]
        sheet.conditions.add(cells, Rule("cellIs", operator=operator, formula=bounds, dxf=shown, stopIfTrue=True))


def _amounts(sheet: Sheet) -> str:
    amounts = {(column, row) for row, cells in sheet.cells.items() for column in cells if cells[column].style == AMOUNT}
    starts = sorted((column, row) for column, row in amounts if (column, row - 1) not in amounts)
    ends = sorted((column, row) for column, row in amounts if (column, row + 1) not in amounts)
    runs = [address(top, column, bottom - top + 1) for (column, top), (_, bottom) in zip(starts, ends, strict=True)]
    return " ".join(runs)


def _rule(entry: Input, cell: str) -> DataValidation:
    if entry.kind == "word":
        return DataValidation("list", formula1=f'"{",".join(entry.words)}"')
    if entry.kind == "breaks":
        return DataValidation("custom", formula1=f'ISNUMBER(FIND(":",{cell}))')
    low, high = (f"{bound:.15G}" for bound in (1e-9 if entry.above_low else entry.low, entry.high))
    if entry.words:
        whole = f",{cell}=INT({cell})" if entry.kind == "whole" else ""
        number = f"AND({cell}>={low},{cell}<={high}{whole})"
        return DataValidation("custom", formula1=f'IF(ISNUMBER({cell}),{number},{cell}="{entry.words[0]}")')
    return DataValidation("whole" if entry.kind == "whole" else "decimal", low, high, operator="between")
