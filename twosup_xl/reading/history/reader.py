"""The one way from a sheet to a History."""

from twosup_xl.model.records import History
from twosup_xl.reading.choices import Reading
from twosup_xl.reading.history.layout import find_layout
from twosup_xl.reading.history.long import read_long
from twosup_xl.reading.history.wide import read_tall, read_wide
from twosup_xl.reading.sheet import Sheet
from twosup_xl.reading.tally import Tally


def read_history(sheet: Sheet, reading: Reading) -> tuple[History, Tally]:
    layout = find_layout(sheet, reading)
    return {"long": read_long, "wide": read_wide, "tall": read_tall}[layout.shape](sheet, layout, reading)
