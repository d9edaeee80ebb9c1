"""OpenDocument spreadsheets. They are read here because calamine gives their error cells as empty."""

from datetime import date
from typing import IO, Any

from lxml import etree

from twosup_xl.reading.files.grid import Grid
from twosup_xl.reading.sheet import Sheet
from twosup_xl.reading.values import UNSAVED

_TABLE, _OFFICE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("table", "office", "text")
)
_CALC_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"


def ods_sheets(file: str, content: IO[bytes]) -> list[Sheet]:
    sheets, grid, row = [], Grid(file, ""), 0
    tags = f"{_TABLE}table", f"{_TABLE}table-row"
    for event, element in etree.iterparse(content, ("start", "end"), tag=tags, resolve_entities=False):
        if element.tag == tags[0] and event == "start":
            grid, row = Grid(file, element.get(f"{_TABLE}name", "")), 0
            sheets.append(grid.sheet())
        elif element.tag == tags[1] and event == "end":
            rows, column = int(element.get(f"{_TABLE}number-rows-repeated", 1)), 0
            for cell in element:
                columns = int(cell.get(f"{_TABLE}number-columns-repeated", 1))
                grid.put(
                    row, column, _value(cell), max(rows, int(cell.get(f"{_TABLE}number-rows-spanned", 1))), columns
                )
                column += columns
            row += rows
            element.clear()
            while element.getprevious() is not None:
                del element.getparent()[0]
    return sheets


def _value(cell: Any) -> object:
    kind = cell.get(f"{_OFFICE}value-type")
    text = "\n".join(_text(paragraph) for paragraph in cell.iterfind(f"{_TEXT}p"))
    if cell.get(_CALC_TYPE) == "error" or text.startswith(("#", "Err:")):
        return text
    if kind in ("float", "percentage", "currency"):
        number = float(cell.get(f"{_OFFICE}value"))
        return text if text.isdecimal() and text.startswith("0") and int(text) == number != 0 else number
    if kind == "date":
        day = cell.get(f"{_OFFICE}date-value")
        return date.fromisoformat(day[:10]) if day[4] == "-" else day
    if kind is None and cell.get(f"{_TABLE}formula") and not len(cell):
        return UNSAVED
    return text or cell.get(f"{_OFFICE}string-value") or cell.get(f"{_OFFICE}boolean-value", "")


def _text(element: Any) -> str:
    parts = [element.text or ""]
    for child in element:
        spaces = " " * min(int(child.get(f"{_TEXT}c", 1)), 100) if child.tag == f"{_TEXT}s" else ""
        parts += [spaces, _text(child), child.tail or ""]
    return "".join(parts)
