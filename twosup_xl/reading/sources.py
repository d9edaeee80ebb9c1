"""The files of one run, read into items and a history."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from twosup_xl.model.errors import InputError, WrongType
from twosup_xl.model.records import History, ItemRow
from twosup_xl.reading.choices import Reading
from twosup_xl.reading.codes import match_codes
from twosup_xl.reading.files.opening import open_sheets
from twosup_xl.reading.headers import assigned
from twosup_xl.reading.history.layout import find_layout
from twosup_xl.reading.history.reader import read_history
from twosup_xl.reading.item_columns import find_item_columns
from twosup_xl.reading.items import read_items
from twosup_xl.reading.sheet import NoTable, Sheet, listed
from twosup_xl.reading.tally import Tally
from twosup_xl.reading.values import squeezed

_TITLES = {"items": ("inputs", "items"), "history": ("history", "demandhistory", "saleshistory", "demand", "sales")}


@dataclass(frozen=True)
class Inputs:
    rows: tuple[ItemRow, ...]
    history: History | None
    tallies: tuple[Tally, ...]


def read_inputs(items: Path | None, history: Path | None, reading: Reading) -> Inputs:
    """Read one file or two. A single file may hold the items, the history or both."""
    item_sheet, history_sheet = _sheets(items, history, reading)
    sheets = [sheet for sheet in (item_sheet, history_sheet) if sheet]
    _check_columns(sheets, reading)
    past, past_tally = read_history(history_sheet, reading) if history_sheet else (None, None)
    if history_sheet and history and not (past and past.items):
        raise history_sheet.fault("there is a header, but no demand below it")
    past = past if past and past.items else None
    rows, item_tally = read_items(item_sheet, reading, past.period if past else None) if item_sheet else ((), None)
    if not rows and not past:
        raise sheets[0].fault("there is a header, but no item below it")
    tallies = tuple(tally for tally, used in ((item_tally, rows), (past_tally, past)) if tally and used)
    return Inputs(rows, match_codes(rows, past) if past else None, tallies)


def _sheets(items: Path | None, history: Path | None, reading: Reading) -> tuple[Sheet | None, Sheet | None]:
    books = {path: open_sheets(path, reading) for path in {items, history} if path}
    if history:
        past = _choose("history", books[history], reading.history_sheet, reading) or _only(books[history], "history")
        if not items and not reading.items_sheet:
            return None, past
        book = books[items or history]
        return _choose("items", book, reading.items_sheet, reading) or _only(book, "items"), past
    if not items:
        raise WrongType("items", "give a file of items, a --history file, or both; twosup demo shows an example")
    book = books[items]
    found = _choose("items", book, reading.items_sheet, reading)
    if not found:
        history_only = _choose("history", book, reading.history_sheet, reading)
        return (None, history_only) if history_only else (_only(book, "items"), None)
    table, others = find_item_columns(found, reading), [sheet for sheet in book if sheet is not found]
    # Items that bring their own demand need no history, so a sheet that merely looks like one is left alone.
    by_content = "mean" not in table.names or not table.names & {"sd", "cv"}
    past_sheet = _choose(
        "history", book if reading.history_sheet else others, reading.history_sheet, reading, by_content
    )
    return found, past_sheet or (found if table.periods and by_content else None)


def _choose(role: str, book: list[Sheet], title: str, reading: Reading, by_content: bool = True) -> Sheet | None:
    """The sheet that was named, else the one with the usual title, else the only one that looks the part."""
    if title:
        named = [sheet for sheet in book if sheet.title.strip().casefold() == title.strip().casefold()]
        if not named:
            have = listed((sheet.title for sheet in book if sheet.title), 20) or "none, as it is no workbook"
            raise WrongType("sheet", f"--{role}-sheet names {title!r}, but the file's sheets are: {have}")
        return named[0]
    fits: Callable[[Sheet, Reading], bool] = _holds_items if role == "items" else _holds_history
    for usual in _TITLES[role]:
        for sheet in book:
            # A sheet called History is one, and should say what is wrong with it.
            if squeezed(sheet.title) == usual and sheet.head and (usual == "history" or fits(sheet, reading)):
                # A history that goes on in "Sales (2)" must not be read in part.
                sequels = [each for each in book if re.fullmatch(rf"{usual}\d+", squeezed(each.title))]
                sequels = [each for each in sequels if role == "history" and not each.hidden and fits(each, reading)]
                return _sole(role, [sheet, *sequels])
    return _sole(role, [sheet for sheet in book if by_content and not sheet.hidden and fits(sheet, reading)])


def _sole(role: str, fitting: list[Sheet]) -> Sheet | None:
    if len(fitting) > 1:
        titles = listed(sheet.title for sheet in fitting)
        raise WrongType("sheet", f"the sheets {titles} may each hold the {role}; name one with --{role}-sheet")
    return fitting[0] if fitting else None


def _only(book: list[Sheet], role: str) -> Sheet:
    """Where no sheet looks the part, the largest is read, so that the user learns what it lacks."""
    if not book:
        raise WrongType(role, f"the workbook with the {role} has no worksheets")
    return max(book, key=lambda sheet: len(sheet.head) * sheet.width)


def _holds_items(sheet: Sheet, reading: Reading) -> bool:
    try:
        table = find_item_columns(sheet, reading)
    except InputError as error:
        return not isinstance(error, NoTable)
    # A history may have a column such as Average or Demand too.
    return bool(table.names - {"mean", "sd", "cv"}) or (bool(table.names) and not _holds_history(sheet, reading))


def _holds_history(sheet: Sheet, reading: Reading) -> bool:
    try:
        layout = find_layout(sheet, reading)
    except InputError as error:
        return not isinstance(error, NoTable)
    return layout.marked and bool(layout.columns)


def _check_columns(sheets: list[Sheet], reading: Reading) -> None:
    for header, name in reading.columns.items():
        alone = replace(reading, columns={header: name})
        if not any(assigned(cell, alone) for sheet in sheets for row in sheet.head[:100] for cell in row[:500]):
            files = " or ".join(dict.fromkeys(sheet.name for sheet in sheets))
            raise WrongType(name, f"--column names {header!r}, but no column of {files} is headed so")
