"""Writes sheets as an .xlsx file: openpyxl's package, with a last pass that adds the cells and mends its markup."""

import errno
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cache, partial
from io import BytesIO, TextIOWrapper
from typing import Any, BinaryIO
from zipfile import ZIP_DEFLATED, ZipFile

from openpyxl import Workbook
from openpyxl.styles.stylesheet import write_stylesheet
from openpyxl.xml.constants import (
    ARC_CONTENT_TYPES,
    ARC_SHARED_STRINGS,
    ARC_STYLE,
    ARC_WORKBOOK_RELS,
    REL_NS,
    SHARED_STRINGS,
)
from openpyxl.xml.functions import tostring

from twosup_xl.workbook.cells import CellWriter
from twosup_xl.workbook.frame import build_frame, register_style
from twosup_xl.workbook.page import Page, address

_DECLARATION = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
_FONT_ORDER = ("b", "i", "strike", "u", "sz", "color", "name", "family", "charset", "scheme")
_STRINGS_ENTRIES = {
    ARC_CONTENT_TYPES: f'<Override PartName="/{ARC_SHARED_STRINGS}" ContentType="{SHARED_STRINGS}"/>',
    ARC_WORKBOOK_RELS: f'<Relationship Id="strings" Type="{REL_NS}/sharedStrings" Target="sharedStrings.xml"/>',
}
_SHEET_DATA = re.compile("<sheetData ?/>|<sheetData>.*</sheetData>", re.DOTALL)


def write_workbook(sheets: Sequence[Page], file: BinaryIO, title: str, *, formulas: bool = False) -> None:
    """Without `formulas`, a cell that has one holds just its value."""
    workbook = build_frame(sheets, title)
    frame = _saved(workbook)
    writer = CellWriter(cache(partial(register_style, workbook)), formulas)
    by_part = {worksheet.path[1:]: sheet for worksheet, sheet in zip(workbook.worksheets, sheets, strict=True)}
    with ZipFile(frame) as source, ZipFile(file, "w", ZIP_DEFLATED, compresslevel=2) as target:
        # Programs that tell a file's type by its first bytes look for the content types there.
        for name in sorted(source.namelist(), key=lambda name: name != ARC_CONTENT_TYPES):
            if name in by_part:
                _stream(target, name, _worksheet(source.read(name).decode(), by_part[name], writer))
            elif name not in (ARC_STYLE, ARC_SHARED_STRINGS):
                target.writestr(name, _listing_strings(name, source.read(name)))
        # These two are only known once every cell has been written.
        _stream(target, ARC_SHARED_STRINGS, writer.shared_strings())
        target.writestr(ARC_STYLE, _styles(workbook))


def _saved(workbook: Workbook) -> BytesIO:
    try:
        workbook.save(frame := BytesIO())
    except Exception as error:
        # Each sheet passes through a temporary file. Where lxml writes that, a full disk is its own error, IO_ENOSPC.
        if not str(error).startswith("IO_"):
            raise
        code = getattr(errno, str(error).removeprefix("IO_"), errno.EIO)
        raise OSError(code, os.strerror(code)) from error
    return frame


def _stream(target: ZipFile, name: str, pieces: Iterable[str]) -> None:
    with TextIOWrapper(target.open(name, "w"), encoding="utf-8", newline="") as part:
        part.write(_DECLARATION)
        part.writelines(pieces)


def _worksheet(frame: str, sheet: Page, writer: CellWriter) -> Iterator[str]:
    head, tail = _SHEET_DATA.split(frame)
    used = address(1, 1, sheet.last_row + sheet.body_rows, len(sheet.widths))
    yield re.sub('<dimension ref="[^"]*"', f'<dimension ref="{used}"', head) + "<sheetData>"
    yield from writer.rows(sheet)
    # Item codes such as 00123 are text on purpose, and need no green triangle.
    ignored = f'<ignoredErrors><ignoredError sqref="{used}" numberStoredAsText="1"/></ignoredErrors>'
    yield "</sheetData>" + re.sub("(?=<drawing |</worksheet>)", ignored, tail, count=1)


def _listing_strings(name: str, part: bytes) -> bytes:
    if name not in _STRINGS_ENTRIES or b"sharedStrings" in part:
        return part
    before, closing, rest = part.rpartition(b"</")
    return before + _STRINGS_ENTRIES[name].encode() + closing + rest


def _styles(workbook: Workbook) -> bytes:
    styles: Any = write_stylesheet(workbook)
    for font in styles.iter("font"):
        font[:] = sorted(font, key=lambda element: _FONT_ORDER.index(element.tag))
    return bytes(tostring(styles))
