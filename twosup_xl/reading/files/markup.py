"""Tables in HTML or in Excel 2003's XML, which many systems export under the name .xls."""

from pathlib import Path
from typing import Any

from lxml import etree, html

from twosup_xl.model.errors import WrongType
from twosup_xl.reading.files.grid import Grid
from twosup_xl.reading.sheet import Sheet, too_large
from twosup_xl.reading.values import UNSAVED

_MOST_BYTES = 50_000_000
_SS = "{urn:schemas-microsoft-com:office:spreadsheet}"


def markup_sheets(path: Path, encoding: str) -> list[Sheet]:
    if path.stat().st_size > _MOST_BYTES:
        raise too_large(path.name, "50 MB for HTML and XML", "save it as CSV")
    text = path.read_text(encoding, "replace")
    if _SS[1:-1] in text[:5000] and "Workbook" in text[:5000] and "<html" not in text[:5000].lower():
        root = etree.fromstring(path.read_bytes(), etree.XMLParser(resolve_entities=False))
        sheets = [_xml_sheet(path.name, sheet) for sheet in root.iter(f"{_SS}Worksheet")]
    else:
        root = html.fromstring(text.encode(), parser=html.HTMLParser(encoding="utf-8"))
        tables = [table for table in root.iter("table") if table.find(".//table") is None]
        sheets = [_html_sheet(path.name, table, count) for count, table in enumerate(tables, 1)]
    if not sheets:
        raise WrongType(
            path.name, f"{path.name} is a web page or XML with no table in it; save the table as CSV or xlsx"
        )
    return sheets


def _html_sheet(file: str, table: Any, count: int) -> Sheet:
    grid = Grid(file, f"Table {count}")
    spanned: set[tuple[int, int]] = set()
    for row, line in enumerate(table.iter("tr")):
        column = 0
        for cell in line.iter("td", "th"):
            while (row, column) in spanned:
                column += 1
            rows = int(cell.get("rowspan") or 1)
            grid.put(row, column, cell.text_content().strip(), rows)
            spanned |= {(row + below, column) for below in range(1, min(rows, 10_000))}
            column += int(cell.get("colspan") or 1)
    return grid.sheet()


def _xml_sheet(file: str, sheet: Any) -> Sheet:
    grid, row = Grid(file, sheet.get(f"{_SS}Name", "")), 0
    for line in sheet.iter(f"{_SS}Row"):
        row, column = int(line.get(f"{_SS}Index", row + 1)), 0
        for cell in line.iter(f"{_SS}Cell"):
            column, data = int(cell.get(f"{_SS}Index", column + 1)), cell.find(f"{_SS}Data")
            value: object = UNSAVED * bool(cell.get(f"{_SS}Formula")) if data is None else "".join(data.itertext())
            if data is not None and value and data.get(f"{_SS}Type") == "Number":
                value = float(str(value))
            grid.put(row - 1, column - 1, value, rows=1 + int(cell.get(f"{_SS}MergeDown", 0)))
            column += int(cell.get(f"{_SS}MergeAcross", 0))
    return grid.sheet()
