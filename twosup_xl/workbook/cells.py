"""The cell records of a worksheet, streamed into the frame that openpyxl writes.

openpyxl cannot save a formula's value or share strings, and it rounds the last digit of a number. It also takes
several times as long over a large table.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import lru_cache
from xml.sax.saxutils import escape

from openpyxl.utils import get_column_letter
from openpyxl.xml.constants import SHEET_MAIN_NS

from twosup_xl.workbook.output import safe_text
from twosup_xl.workbook.page import Cell, Page
from twosup_xl.workbook.style import PLAIN, Style

LONGEST_TEXT = 32_767
# Spreadsheets read _x0041_ as the letter A.
_LOOKS_ESCAPED = re.compile("_(?=x[0-9A-Fa-f]{4}_)")

# Writing out a float is slow, and a history repeats the same few.
_numeral = lru_cache(maxsize=16_384)(lambda value: repr(value).removesuffix(".0"))


class CellWriter:
    """Turns sheets into XML, and collects their strings. `register` gives the number of a new style."""

    def __init__(self, register: Callable[[Style], int], formulas: bool) -> None:
        self._register = register
        self._formulas = formulas
        self._strings: dict[str, int] = {}
        # By identity, which is much quicker than hashing a style for every cell; holding the style keeps its id.
        self._styles: dict[int, tuple[str, Style]] = {id(PLAIN): ("", PLAIN)}
        self._quoted: dict[Style, Style] = {}

    def rows(self, sheet: Page) -> Iterator[str]:
        letters = [get_column_letter(column) for column in range(1, len(sheet.widths) + 1)]
        for row in range(1, sheet.last_row + 1):
            cells = sorted(sheet.cells.get(row, {}).items())
            records = "".join(self._placed(f"{letters[column - 1]}{row}", cell) for column, cell in cells)
            yield _row(row, sheet.heights.get(row), records)
        for row, (values, looks) in enumerate(sheet.body, sheet.last_row + 1):
            line = str(row)
            records = "".join(
                [
                    # Most of a large workbook is the bare numbers of its history.
                    f'<c r="{letter}{line}"><v>{_numeral(value)}</v></c>'
                    if look is PLAIN and type(value) is float
                    else self._plain(letter + line, value, look)
                    for letter, value, look in zip(letters, values, looks, strict=False)
                ]
            )
            yield _row(row, sheet.body_height(values), records)

    def shared_strings(self) -> Iterator[str]:
        yield f'<sst xmlns="{SHEET_MAIN_NS}" uniqueCount="{len(self._strings)}">'
        for text in self._strings:
            yield f'<si><t xml:space="preserve">{_xml(text)}</t></si>'
        yield "</sst>"

    def _placed(self, place: str, cell: Cell) -> str:
        value, look, formula, array = cell
        if not self._formulas or not (formula or value == ""):
            return self._plain(place, value, look)
        kind = f' t="array" ref="{array}"' if array else ""
        element = f"<f{kind}>{escape(formula)}</f>" if formula else ""
        if isinstance(value, str):
            return f'<c r="{place}"{self._style(look)} t="str">{element}<v>{_xml(value)}</v></c>'
        return f'<c r="{place}"{self._style(look)}>{element}<v>{value or 0}</v></c>'

    def _plain(self, place: str, value: float | str | None, look: Style) -> str:
        if value is None or value == "":
            return "" if look is PLAIN else f'<c r="{place}"{self._style(look)}/>'
        if not isinstance(value, str):
            return f'<c r="{place}"{self._style(look)}><v>{value}</v></c>'
        if value[0] in "=+-@'":
            look = self._quoted.setdefault(look, replace(look, quoted=True))
        index = self._strings.setdefault(value, len(self._strings))
        return f'<c r="{place}"{self._style(look)} t="s"><v>{index}</v></c>'

    def _style(self, look: Style) -> str:
        known = self._styles.get(id(look))
        if known is None:
            known = self._styles[id(look)] = (f' s="{self._register(look)}"', look)
        return known[0]


def _row(row: int, height: float | None, records: str) -> str:
    fixed = f' ht="{height}" customHeight="1"' if height else ""
    return f'<row r="{row}"{fixed}>{records}</row>'


def _xml(text: str) -> str:
    shown = "\n".join(map(safe_text, text.split("\n")))
    # Excel counts UTF-16 units, and calls a file with longer text damaged.
    fitting = shown.encode("utf-16-le")[: 2 * LONGEST_TEXT].decode("utf-16-le", "ignore")
    return escape(_LOOKS_ESCAPED.sub("_x005F_", fitting))
