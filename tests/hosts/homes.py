"""A buyer's small workbook for the tests of the buttons, and what the command makes of one."""

import re

import openpyxl

from twosup_xl.command.cli import main
from twosup_xl.workbook.home import HEADER

AWKWARD = """Zoë's "50% #1" & $(x) 日本"""
WEEKS = [f"2025-W{week:02}" for week in range(1, 27)]
SETTINGS = {"target": 0.95, "lead": 1, "holding_rate": 0.2, "horizon": 8, "today": "2025-06-30", "signed_report": None}
SHEETS = {
    "Items": [("item", "price1", "price2"), ("Bolt", 9, 10), ("Søm", 45, 50)],
    "History": [
        ("item", *WEEKS),
        ("Bolt", *(90 + week * 37 % 23 for week in range(26))),
        ("Søm", *(20 + week * 11 % 9 for week in range(26))),
    ],
    "Stock": [("item", "on_hand"), ("Bolt", 40), ("Søm", 15)],
    "Settings": [HEADER, *SETTINGS.items()],
}


def home(path, cells=(), **sheets):
    """`cells` are changed, by places such as Items!B2. A sheet that is given as None is left out."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in (SHEETS | sheets).items():
        for row in rows or ():
            (book[title] if title in book else book.create_sheet(title)).append(row)
    for place, value in dict(cells).items():
        title, cell = place.split("!")
        book[title][cell] = value
    path.parent.mkdir(parents=True, exist_ok=True)
    book.save(path)
    return path


def by_command(folder, *words):
    """The cells that the command writes."""
    folder.mkdir(parents=True, exist_ok=True)
    assert main([*map(str, words), "-o", str(folder / "by command.xlsx")]) == 0
    return cells_in(folder / "by command.xlsx")


def cells_in(path):
    """Every value that shows, by sheet and cell, without the names of files."""
    name = re.compile(r"[^:;]*\.xlsx")
    cells = (
        (sheet.title, cell) for sheet in openpyxl.load_workbook(path, data_only=True) for row in sheet for cell in row
    )
    found = {(title, cell.coordinate): cell.value for title, cell in cells if cell.value not in (None, "")}
    return {place: name.sub("FILE", value) if isinstance(value, str) else value for place, value in found.items()}
