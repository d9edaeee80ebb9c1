"""Stands in, inside Pyodide, for the Book that Lite gives a script: the real one is in xlwings' paid part."""

from types import SimpleNamespace

from openpyxl.utils.cell import coordinate_to_tuple


class Cell:
    def __init__(self, sheet, address):
        self.sheet, self.address = sheet, address
        self.row, self.column = (number - 1 for number in coordinate_to_tuple(address))

    @property
    def value(self):
        return self.sheet.rows[self.row][self.column]

    @value.setter
    def value(self, value):
        self.sheet.rows[self.row][self.column] = value

    color = property(fset=lambda self, colour: self.sheet.colours.update({self.address: colour}))

    def select(self):
        pass


class Sheet:
    visible = True

    def __init__(self, name, rows):
        self.name, self.colours = name, {}
        self.rows = [[float(value) if isinstance(value, int) else value for value in row] for row in rows]
        self.used_range = SimpleNamespace(last_cell=SimpleNamespace(row=len(rows), column=len(rows[0])))

    def range(self, first, last=None):
        if not last:
            return Cell(self, first)
        rows = [row[first[1] - 1 : last[1]] for row in self.rows[first[0] - 1 : last[0]]]
        return SimpleNamespace(options=lambda ndim, err_to_str: SimpleNamespace(value=rows))

    def activate(self):
        pass


class Book(dict):
    def __init__(self, name, sheets):
        super().__init__({title: Sheet(title, rows) for title, rows in sheets.items()})
        self.name, self.sheets = name, list(self.values())
