"""xlsx and xlsm workbooks, through calamine.

Calamine is quick, but it reserves the whole rectangle that a sheet's values span, and it gives error cells and formulas
with no saved value as empty. So a sheet's XML is first measured, and such cells are rewritten as text.
"""

import io
import posixpath
import re
import shutil
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

from lxml import etree
from python_calamine import CalamineSheet, CalamineWorkbook

from twosup_xl.reading.files.grid import check_extent, damage_explained, sheet_name, zero_padded
from twosup_xl.reading.sheet import Row, Sheet, too_large
from twosup_xl.reading.values import UNSAVED

_BLOCK = 1 << 22
_MOST_SHARED_BYTES = 200_000_000
_VALUED_CELL = re.compile(rb'<(?:\w+:)?c (?:[^>]*? )?r=["\']([A-Z]+)([0-9]+)[^>]*(?<!/)>(?!\s*</)')
_ANY_VALUED_CELL = re.compile(rb"[<:]c(?: [^>]*)?(?<!/)>(?!\s*</)")
_CALCULATED = re.compile(rb"(?:[/:]f>|<f [^>]*/>)<(?:\w+:)?v>(?!0?<)")


def xlsx_sheets(path: Path) -> list[Sheet]:
    with ZipFile(path) as package:
        for part in package.infolist():
            most = _MOST_SHARED_BYTES if "strings" in part.filename.lower() else _MOST_SHARED_BYTES // 4
            if _is_common(part.filename) and part.file_size > most:
                raise too_large(path.name, f"{most // 10**6} MB in {part.filename}", "save the table as CSV")
        targets = {link.get("Id"): link.get("Target") for link in _xml(package, "xl/_rels/workbook.xml.rels")}
        book = _xml(package, "xl/workbook.xml")
        stale = any(calc.get("fullCalcOnLoad") in ("1", "true") for calc in book.iter("{*}calcPr"))
        formats = _padding_formats(package)
    sheets = []
    for entry in book.iter("{*}sheet"):
        link = next(value for key, value in entry.attrib.items() if key.endswith("}id"))
        part_name, title = posixpath.normpath(posixpath.join("/xl", targets[link]))[1:], entry.get("name")
        if "chartsheets/" not in part_name:
            source = _Worksheet(path, title, part_name, stale, formats)
            sheets.append(Sheet(source.name, source.rows, title, hidden=entry.get("state", "visible") != "visible"))
    return sheets


def _is_common(part: str) -> bool:
    """Whether a part of the package is needed to read any one sheet."""
    return part.endswith((".xml", ".rels")) and not re.search("worksheets/|pivotCache|calcChain|externalLinks", part)


def _xml(package: ZipFile, name: str) -> etree._Element:
    return etree.fromstring(package.read(name), etree.XMLParser(resolve_entities=False))


def _padding_formats(package: ZipFile) -> dict[bytes, str]:
    """The styles whose number format adds leading zeros."""
    if "xl/styles.xml" not in package.namelist():
        return {}
    styles = _xml(package, "xl/styles.xml")
    codes = {each.get("numFmtId"): each.get("formatCode", "") for each in styles.iterfind("{*}numFmts/{*}numFmt")}
    used = (codes.get(style.get("numFmtId"), "") for style in styles.iterfind("{*}cellXfs/{*}xf"))
    return {b"%d" % style: code for style, code in enumerate(used) if zero_padded(1.0, code) != 1}


class _Worksheet:
    def __init__(self, path: Path, title: str, part: str, stale: bool, formats: dict[bytes, str]) -> None:
        self.name = sheet_name(path.name, title)
        self._path, self._title, self._part, self._formats = path, title, part, formats
        # A program that cannot calculate saves 0 for every formula, and asks Excel to calculate on opening.
        self._zeros_unsaved = stale

    def rows(self) -> Iterator[Row]:
        sheet = self._loaded
        if sheet.start is None:
            return
        merged = defaultdict(list)
        for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
            merged[top].append((left, bottom))
        margin: Row = [""] * sheet.start[1]
        held: dict[int, tuple[int, object]] = {}
        for index, cells in enumerate(sheet.iter_rows()):
            row = margin + cells
            if held or index in merged:
                held = {column: entry for column, entry in held.items() if entry[0] >= index}
                held |= {left: (bottom, row[left]) for left, bottom in merged.get(index, ()) if left < len(row)}
                for column, (_, value) in held.items():
                    row[column] = value
            yield row

    @cached_property
    def _loaded(self) -> CalamineSheet:
        with damage_explained(self._path.name), ZipFile(self._path) as package:
            self._measure(package)
            if any(self._mended(block) != block for block in self._blocks(package)):
                book = CalamineWorkbook.from_filelike(self._mended_copy(package))
            else:
                book = CalamineWorkbook.from_filelike(io.BytesIO(self._path.read_bytes()))
            with book:
                return book.get_sheet_by_name(self._title)

    def _blocks(self, package: ZipFile) -> Iterator[bytes]:
        """The sheet's XML in pieces that end with a row."""
        rest = b""
        with package.open(self._part) as stream:
            while block := stream.read(_BLOCK):
                rows, end, rest = (rest + block).rpartition(b"row>")
                if len(rest) > 8 * _BLOCK:
                    raise too_large(self.name, "32 MB in one row", "save the table as CSV")
                yield rows + end
        yield rest

    def _measure(self, package: ZipFile) -> None:
        rows = columns = counted = 0
        for block in self._blocks(package):
            if not columns or not (last_row := _last_row_within(block, columns)):
                places = _VALUED_CELL.findall(block)
                columns = max([columns, *map(_column_number, {letters for letters, _ in places})])
                last_row = max(map(int, {row for _, row in places}), default=0)
            if not last_row:
                # Cells need not state their place.
                lines = [len(_ANY_VALUED_CELL.findall(line)) for line in block.split(b"row>")]
                counted += len(lines) - 1
                last_row, columns = counted * any(lines), max(columns, *lines)
            rows = max(rows, last_row)
            check_extent(self.name, rows, columns)
            if self._zeros_unsaved and _has_formula(block) and _CALCULATED.search(block):
                self._zeros_unsaved = False

    def _mended(self, block: bytes) -> bytes:
        if b't="e"' in block:
            block = re.sub(rb'(<(?:\w+:)?c [^>]*)t="e"', rb'\1t="str"', block)
        if _has_formula(block):
            block = re.sub(
                rb"<((?:\w+:)?)c\b([^>]*)>\s*<\1f\b(?:[^>]*/>|[^>]*>[^<]*</\1f>)(.*?)</\1c>",
                self._formula,
                block,
                flags=re.S,
            )
        if self._formats:
            cell = rb'<((?:\w+:)?)c( r="\w+"|) s="(%s)"(?: t="n")?><\1v>([0-9]+)</\1v></\1c>' % b"|".join(self._formats)
            block = re.sub(cell, self._padded, block)
        return block

    def _formula(self, cell: re.Match[bytes]) -> bytes:
        prefix, attributes, rest = cell.groups()
        saved = re.sub(rb"<[^>]*>|\s", b"", rest)
        empty_text = b't="str"' in attributes and b"v" in rest
        if (saved or empty_text) and not (saved == b"0" and self._zeros_unsaved):
            return cell[0]
        return _text_cell(prefix, re.sub(rb' t="\w+"', b"", attributes), UNSAVED)

    def _padded(self, cell: re.Match[bytes]) -> bytes:
        return _text_cell(cell[1], cell[2], str(zero_padded(float(cell[4]), self._formats[cell[3]])))

    def _mended_copy(self, package: ZipFile) -> io.BytesIO:
        buffer = io.BytesIO()
        with ZipFile(buffer, "w", ZIP_DEFLATED, compresslevel=1) as copy:
            for name in package.namelist():
                if name == self._part:
                    with copy.open(name, "w") as part:
                        part.writelines(map(self._mended, self._blocks(package)))
                elif _is_common(name):
                    with copy.open(name, "w") as part, package.open(name) as source:
                        shutil.copyfileobj(source, part)
        buffer.seek(0)
        return buffer


def _has_formula(block: bytes) -> bool:
    return b"<f" in block or b":f" in block


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * int(26**power) for power, letter in enumerate(letters[::-1]))


def _last_row_within(block: bytes, columns: int) -> int:
    """A short cut for XML as Excel writes it: the last row with a value, or 0 unless all cells keep to `columns`."""
    letters = re.findall(rb'<c r="([A-Z]+)', block)
    if len(letters) != block.count(b"<c ") or any(_column_number(each) > columns for each in set(letters)):
        return 0
    last = _VALUED_CELL.match(
        block, max(block.rfind(b"<c ", 0, max(block.rfind(b"</v>"), block.rfind(b"</is>"), 0)), 0)
    )
    return int(last[2]) if last else 0


def _text_cell(prefix: bytes, attributes: bytes, text: str) -> bytes:
    return b'<%bc%b t="inlineStr"><%bis><%bt>%b</%bt></%bis></%bc>' % (
        prefix,
        attributes,
        prefix,
        prefix,
        text.encode(),
        *[prefix] * 3,
    )
