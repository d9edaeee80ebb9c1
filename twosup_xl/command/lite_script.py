"""A button as a script of xlwings Lite, which has no processes and no dialogs, and offers one folder for download."""

import tempfile
from pathlib import Path
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell

from twosup_xl.command.job import perform
from twosup_xl.hosts.handover import Request, name_of_copy
from twosup_xl.workbook.home import SETTINGS, SIGNED_REPORT
from twosup_xl.workbook.output import safe_text

FILES = "/data"
_MISSING = "#FFC7CE"


def press(button: str, book: Any) -> None:
    """`book` is xlwings' Book."""
    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(scratch, "copy", name_of_copy(book.name, "lite"))
        copy.parent.mkdir()
        _save_values(book, copy)
        outcome = perform(Request(button, "lite", FILES, beside=True, copy=str(copy)), Path(scratch))
    titles = {sheet.name: sheet for sheet in book.sheets}
    for action, title, address, *text in outcome.edits:
        if title not in titles:
            titles[title] = book.sheets.add(title, after=book.sheets[-1])
        cell = titles[title].range(address)
        if action == "write":
            cell.number_format, cell.value = "@", text[0]
        elif action == "mark":
            cell.color = _MISSING
        else:
            titles[title].activate()
            cell.select()
    if outcome.needs_signed:
        print(f"Import the report that you signed under Files, and type its name beside {SIGNED_REPORT} on {SETTINGS}.")
    if outcome.message:
        print(outcome.message)
    if outcome.result:
        print(f"Download {Path(outcome.result).name} from Lite's menu, under Files > Import/Export.")


def _save_values(book: Any, path: Path) -> None:
    copy = Workbook(write_only=True)
    for sheet in book.sheets:
        target, last = copy.create_sheet(sheet.name), sheet.used_range.last_cell
        target.sheet_state = "visible" if sheet.visible else "hidden"
        for row in sheet.range((1, 1), (last.row, last.column)).options(ndim=2, err_to_str=True).value:
            target.append([_text_cell(target, value) if isinstance(value, str) else value for value in row])
    copy.save(path)


def _text_cell(sheet: Any, text: str) -> Any:
    """Text that starts with = stays text."""
    cell = WriteOnlyCell(sheet, "\n".join(map(safe_text, text.splitlines())))
    cell.data_type = "s"
    return cell
