"""Finds the report that the button Today's orders runs under, and has the workbook remember it."""

import glob
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from twosup_xl.command.workbook_settings import settings_in, settings_sheet_of
from twosup_xl.hosts.handover import Request, stem_of
from twosup_xl.model.errors import WrongType
from twosup_xl.reading.choices import Reading
from twosup_xl.reading.files.opening import open_sheets
from twosup_xl.reading.sheet import Sheet
from twosup_xl.workbook.home import HEADER, SETTINGS, SETTINGS_TITLES, SIGNED_REPORT, STOCK


@dataclass(frozen=True)
class Signed:
    """`report` is a path, or the name of a sheet. `edits` write it into the workbook."""

    report: str = ""
    remark: str = ""
    edits: list[list[str]] = field(default_factory=list)


def signed_for(request: Request, book: Sequence[Sheet]) -> Signed | None:
    """None if the buyer has to be asked."""
    folder, titles = Path(request.folder), [sheet.title for sheet in book]
    if _is_report(book):
        if STOCK in titles:
            return Signed()
        raise WrongType("stock", "this is a report. Press Today's orders in the workbook that has your stock and sales")
    remembered = next((each.value for each in settings_in(book) if each.name == SIGNED_REPORT), "")
    plans = sorted(folder.glob(f"{glob.escape(stem_of(Path(request.copy)))} plan *.xlsx"), key=_age)
    change = f"If you signed another, clear {SIGNED_REPORT} on the sheet of settings."
    if request.signed:
        report, remark = Path(request.signed).absolute(), ""
    elif remembered and remembered in titles:
        return Signed(remembered)
    elif remembered:
        # Both files may have been moved together, or to another computer.
        places = (folder / remembered, folder / re.split(r"[\\/]", remembered)[-1])
        if not (found := next(filter(Path.is_file, places), None)):
            return None
        newer = plans and _age(plans[-1]) > _age(found)
        return Signed(
            str(found), f"The orders follow {found.name}, which is not your latest plan. {change}" * bool(newer)
        )
    elif len(plans) == 1:
        report, remark = plans[0], f"The orders follow {plans[0].name}, your only plan. {change}"
    else:
        return None
    if not _is_report(open_sheets(report, Reading())):
        raise WrongType(SIGNED_REPORT, f"{report.name} is no report. Choose one that the button Plan has made")
    name = report.name if request.beside and report.parent == folder else str(report)
    return Signed(str(report), remark, _remembering(name, book))


def _is_report(book: Sequence[Sheet]) -> bool:
    return {"Inputs", "Plan", "Settings"} <= {sheet.title for sheet in book}


def _age(path: Path) -> float:
    return path.stat().st_mtime


def _remembering(name: str, book: Sequence[Sheet]) -> list[list[str]]:
    if sheet := settings_sheet_of(book):
        listed = (each.row for each in settings_in(book) if each.name == SIGNED_REPORT)
        title, row, cells = sheet.title, next(listed, len(sheet.head) + 1), {}
    else:
        taken = any(each.title.casefold() == SETTINGS.casefold() for each in book)
        title, row, cells = SETTINGS_TITLES[taken], 2, dict(zip(("A1", "B1"), HEADER, strict=True))
    return [["write", title, *pair] for pair in (cells | {f"A{row}": SIGNED_REPORT, f"B{row}": name}).items()]
