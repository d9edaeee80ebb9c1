"""The one way from a sheet to a History."""

from twosup_xl.planning.records import History
from twosup_xl.tables.history.layout import find_layout
from twosup_xl.tables.history.long import read_long
from twosup_xl.tables.history.wide import read_tall, read_wide
from twosup_xl.tables.reading import Reading
from twosup_xl.tables.sheet import Sheet
from twosup_xl.tables.tally import Tally


def read_history(sheet: Sheet, reading: Reading) -> tuple[History, Tally]:
    layout = find_layout(sheet, reading)
    return {"long": read_long, "wide": read_wide, "tall": read_tall}[layout.shape](sheet, layout, reading)
