"""Short ways to put a table before the reader."""

import argparse
import csv
import io

import numpy as np
import openpyxl

from twosup_xl.command.reading_flags import add_reading_flags
from twosup_xl.command.reading_run import read_given
from twosup_xl.reading.assembly import Sources, assemble
from twosup_xl.reading.choices import Reading
from twosup_xl.reading.history.reader import read_history
from twosup_xl.reading.sheet import Sheet
from twosup_xl.reading.sources import Files, read_files


def sheet_of(table):
    """Text is read as a comma-separated file, a list of rows as a worksheet."""
    if isinstance(table, str):
        rows = list(csv.reader(io.StringIO(table)))
        return Sheet("t.csv", lambda: rows, delimiter=",")
    return Sheet("t.xlsx", lambda: table)


def checked(result, table):
    """Every row of every table that a test reads must be accounted for."""
    found, tally, *_ = result
    assert sum(count for _, count in tally.lines) == tally.total == len(list(sheet_of(table).rows()))
    return found


def history_of(table, **reading):
    return checked(read_history(sheet_of(table), Reading(**reading)), table)


def items_of(table, history_period=None, **reading):
    inputs = assemble(Sources([(sheet_of(table), Reading(**{"period": history_period or ""} | reading))]))
    return checked((inputs.rows, *inputs.tallies), table)


def by_item(history):
    return {
        item: [None if np.isnan(value) else value for value in row.tolist()]
        for item, row in zip(history.items, history.demand, strict=True)
    }


def demand_of(table, **reading):
    return by_item(history_of(table, **reading))


def places(problems, severity):
    return [(each.row, each.column, each.item) for each in problems if each.severity == severity]


def save_xlsx(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append([None if cell == "" else cell for cell in row])
    book.save(path)
    return path


def read_texts(folder, items=(), history=(), in_stock="", forecast="", stock=(), open_orders=(), **reading):
    """Each text is saved as a CSV file. Items, histories, stock and open orders may be several."""

    def saved(name, texts):
        paths = []
        for number, text in enumerate([texts] if isinstance(texts, str) else texts):
            paths.append(folder / f"{name}{number or ''}.csv")
            paths[-1].write_text(text, "utf-8")
        return paths

    beside = (saved(name, text)[0] if text else None for name, text in (("in_stock", in_stock), ("forecast", forecast)))
    lists = saved("stock", stock), saved("open_orders", open_orders)
    return read_files(Files(saved("items", items), saved("history", history), *beside, *lists), Reading(**reading))


def given(*words, for_orders=True):
    """What the command reads, given these words."""
    parser = argparse.ArgumentParser()
    add_reading_flags(parser)
    return read_given(parser.parse_args(list(map(str, words))), for_orders)


def said(problems, *severities):
    return " | ".join(each.cause for each in problems if each.severity in severities or not severities)
