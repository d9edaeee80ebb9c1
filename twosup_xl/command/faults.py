"""The command's errors in the terms of the open workbook: by sheet and cell, and with settings in place of flags."""

import re
from collections.abc import Sequence
from pathlib import Path

from openpyxl.utils import get_column_letter

from twosup_xl.command.workbook_settings import settings_in
from twosup_xl.model.inputs import INPUTS
from twosup_xl.model.records import Problem
from twosup_xl.reading.choices import READING_OPTIONS
from twosup_xl.reading.sheet import Sheet, place, text_of
from twosup_xl.reading.values import input_name
from twosup_xl.workbook.home import HISTORY, ITEMS, OPEN_ORDERS, SETTINGS, STOCK

# Excel's message box ends at about a thousand characters, and a mark takes a moment.
_MOST_SHOWN, _MOST_CHARACTERS, _MOST_MARKS = 5, 650, 300
_HEADER_ROWS = 10
_MISSING = re.compile(r"([\w, ]+) (?:is|are) missing")
_FLAGS = "|".join(["set", "where", "column", "rate", *(each.name for each in READING_OPTIONS)])
# A flag with its value, which may be quoted for a shell.
_FLAG = re.compile(rf"""--({_FLAGS}) ((?:"[^"]*"|'[^']*'|\S)+)""")
_SHEET_OF_FLAG = {"--history": HISTORY, "--stock": STOCK, "--open-orders": OPEN_ORDERS}
# What may stand for an input, and is what the template asks for.
_STANDS_FOR = {"holding": "holding_rate"}


def _as_setting(flag: re.Match[str]) -> str:
    value = re.sub(r"""'([^']*)'|"([^"]*)["]""", r"\1\2", flag[2])
    return value if flag[1] == "set" else f"{flag[1]}={value}"


class Faults:
    """`edits` mark the missing inputs, and select the first cell at fault."""

    def __init__(self, copy: Path, book: Sequence[Sheet]) -> None:
        self._copy, self._book = copy, book
        self._sheets = {sheet.name: sheet for sheet in book}
        self._marks: dict[tuple[str, str], None] = {}
        self._named: list[tuple[str, str]] = []

    @property
    def edits(self) -> list[list[str]]:
        marks = [["mark", *cell] for cell in list(self._marks)[:_MOST_MARKS]]
        return marks + [["select", *cell] for cell in self._named[:1]]

    def explain(self, errors: Sequence[Problem], refusal: str = "") -> str:
        sentences = [self._refusal(refusal)] if refusal else []
        sentences += dict.fromkeys(sentence for error in errors for sentence in self._sentences(error))
        shown: list[str] = []
        room = _MOST_CHARACTERS
        for sentence in sentences[:_MOST_SHOWN]:
            room -= len(sentence)
            if room > 0 or not shown:
                shown.append(f"{sentence.rstrip('.')}.")
        text, flags = _FLAG.subn(_as_setting, "\n".join(shown))
        for flag, title in _SHEET_OF_FLAG.items():
            text = text.replace(f"with {flag}", f"on the sheet {title}")
        endings = {
            f"There are {len(sentences) - len(shown):,} more.": len(sentences) > len(shown),
            "What is missing is marked in red.": self._marks,
            f"Settings go on the sheet {SETTINGS}.": flags,
        }
        return "\n\n".join(filter(None, (text, " ".join(ending for ending, due in endings.items() if due))))

    def _refusal(self, text: str) -> str:
        """It starts with its place, if it has one."""
        text = text.replace(str(self._copy), self._copy.name) if self._copy.name else text
        for name, sheet in self._sheets.items():
            if found := re.match(rf"{re.escape(name)}(?:, row (\d+))?(?:, column (.+?))?: ", text):
                return f"{self._where(sheet, int(found[1] or 0), found[2] or '')}: {text[found.end() :]}"
        return f"twosup says: {text}"

    def _sentences(self, error: Problem) -> list[str]:
        sheet, item = self._sheets.get(error.file), f" ({error.item})" * bool(error.item)
        found = _MISSING.match(error.cause)
        names = re.split(", | and ", found[1]) if found else []
        if names == ["on_hand"] and not (sheet and self._column(sheet, names)):
            return [f"Sheet {STOCK} has no stock on hand for {error.item}"]
        if names and INPUTS.keys() >= set(names) and (sheet or not error.file):
            return [self._missing(name, sheet, error.row, error.item) for name in names]
        where = self._where(sheet, error.row, error.column) if sheet else place(error.file, error.row, error.column)
        return [f"{where or 'Item'}{item}: {error.cause}" if where or item else self._refusal(error.cause)]

    def _missing(self, name: str, sheet: Sheet | None, row: int | None, item: str) -> str:
        """It belongs in the item's own row if the input has a column, and else among the settings for all items."""
        names = (name, _STANDS_FOR.get(name, name))
        if sheet and row and (column := self._column(sheet, names)):
            return f"{self._mark(sheet.title, f'{column[0]}{row}')} ({item}): {column[1]} is missing"
        if any(each.title == ITEMS and each is not sheet and self._column(each, names) for each in self._book):
            return f"Sheet {ITEMS} has no row for {item}"
        if setting := next((each for each in settings_in(self._book) if each.name in names), None):
            cell = self._mark(setting.sheet.title, f"{setting.column}{setting.row}")
            return f"{cell}: {setting.name} is missing. Give it there for all items, or in a column of {ITEMS}"
        return f"Sheet {ITEMS} needs a column {names[1]}. {INPUTS[names[1]].help}"

    def _column(self, sheet: Sheet, names: Sequence[str]) -> tuple[str, str] | None:
        """The letters of the column that holds one of these inputs, and its name."""
        for cells in sheet.head[:_HEADER_ROWS]:
            for number, cell in enumerate(cells, 1):
                if isinstance(cell, str) and (name := input_name(cell) or "") in names:
                    return get_column_letter(number), name
        return None

    def _where(self, sheet: Sheet, row: int | None, column: str) -> str:
        """`column` is a header, or letters."""
        headers = (
            get_column_letter(number)
            for cells in sheet.head[: row or None]
            for number, cell in enumerate(cells, 1)
            if column and text_of(cell)[:60] == column
        )
        letters = next(headers, column if re.fullmatch("[A-Z]{1,3}", column) else "")
        if row:
            self._named.append((sheet.title, f"{letters or 'A'}{row}"))
        title = f"Sheet {sheet.title}" if sheet.title else sheet.name
        return f"{title}, cell {letters}{row}" if row and letters else place(title, row, column)

    def _mark(self, title: str, cell: str) -> str:
        self._marks[title, cell] = None
        self._named.append((title, cell))
        return f"Sheet {title}, cell {cell}"
