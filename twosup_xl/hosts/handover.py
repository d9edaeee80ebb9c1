"""What a spreadsheet hands to the job behind a button, what comes back, and where the result is kept."""

import os
import re
import shutil
import sys
from dataclasses import dataclass, field
from datetime import date
from itertools import count
from pathlib import Path

# The files in a job's private folder. The copy of the workbook lies in a folder of its own below it.
REQUEST, PROGRESS, OUTCOME = "request.json", "progress", "outcome.json"

_OWN_ENDING = re.compile(r" (check|plan|orders) \d{4}-\d\d-\d\d( \(\d+\))?$")
_MY_DOCUMENTS, _LONGEST_STEM = 5, 80


@dataclass
class Request:
    """`folder` takes the result; `beside` is whether the workbook lies there too. `signed` was chosen by the buyer."""

    button: str
    host: str
    folder: str
    beside: bool = False
    copy: str = ""
    signed: str = ""


@dataclass
class Outcome:
    """`edits` are what the spreadsheet does in the buyer's workbook: mark, select or write; a sheet; a cell; a text."""

    result: str = ""
    message: str = ""
    edits: list[list[str]] = field(default_factory=list)
    needs_signed: bool = False


def folder_of(workbook: str) -> Path | None:
    """None for a workbook that was never saved, is known by a web address as on OneDrive, or came in a mail."""
    path = Path(workbook)
    mailed = {"inetcache", "content.outlook"} & {part.lower() for part in path.parts}
    return path.parent if path.is_absolute() and not mailed and os.access(path.parent, os.W_OK) else None


def own_folder() -> Path:
    """twosup's folder among the user's documents. It may not be there yet."""
    if sys.platform == "win32":
        import ctypes

        # OneDrive moves this folder, so Windows is asked.
        found = ctypes.create_unicode_buffer(1024)
        if ctypes.windll.shell32.SHGetFolderPathW(None, _MY_DOCUMENTS, None, 0, found) == 0:
            return Path(found.value, "twosup")
    documents = Path.home() / "Documents"
    return (documents if documents.is_dir() else Path.home()) / "twosup"


def name_of_copy(workbook: str, host: str) -> str:
    """The workbook's own, which messages and results go by. Only Excel's copy keeps its format."""
    name = Path(re.sub(r'[<>:"|?*\x00-\x1f]', "_", re.split(r"[\\/]", workbook)[-1]).strip(". ") or "Workbook")
    return name.name if host == "excel" and name.suffix else f"{name.stem}.xlsx"


def result_kind(workbook: Path) -> str:
    """check, plan or orders, if a button has named the workbook so."""
    found = _OWN_ENDING.search(workbook.stem)
    return found[1] if found else ""


def stem_of(workbook: Path) -> str:
    """What the names of a workbook's results start with. A result that is planned again keeps the start it has."""
    return _OWN_ENDING.sub("", workbook.stem)[:_LONGEST_STEM]


def keep(result: Path, folder: Path, stem: str) -> Path:
    """Copy a result into the folder, with today's date, under a name that no file has."""
    folder.mkdir(parents=True, exist_ok=True)
    numbers = count(1)
    while True:
        number = next(numbers)
        path = folder / f"{stem} {date.today()}{f' ({number})' * (number > 1)}.xlsx"
        try:
            path.touch(exist_ok=False)
        except FileExistsError:
            continue
        try:
            return shutil.copyfile(result, path)
        except OSError:
            path.unlink()
            raise
