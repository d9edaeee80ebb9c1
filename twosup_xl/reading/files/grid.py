"""What the workbook formats share: a sheet's name, its size limit, and a grid that is filled cell by cell."""

from collections.abc import Iterator
from contextlib import contextmanager

from twosup_xl.model.errors import InputError, WrongType
from twosup_xl.reading.choices import MOST_SHEET_CELLS
from twosup_xl.reading.sheet import Row, Sheet, too_large


def sheet_name(file: str, title: str) -> str:
    return f"{file} [{title}]"


def check_extent(name: str, rows: int, columns: int) -> None:
    if rows * columns > MOST_SHEET_CELLS:
        limit = f"{MOST_SHEET_CELLS:,} cells, as its values reach row {rows:,} and column {columns:,}"
        raise too_large(name, limit, "delete any stray cell far from the table, or save the table as CSV")


def zero_padded(number: float, number_format: str) -> object:
    """A number in a format such as 00000 is a code, and keeps the zeros that it shows."""
    padded = len(number_format) > 1 and not number_format.strip("0") and number >= 0 and number.is_integer()
    return f"{number:.0f}".zfill(len(number_format)) if padded else number


@contextmanager
def damage_explained(file: str) -> Iterator[None]:
    """Each library has errors of its own for a broken file; users get one sentence."""
    try:
        yield
    except (InputError, MemoryError, PermissionError):
        raise
    except Exception as error:
        raise WrongType(
            file,
            f"{file} cannot be read: it is damaged, incomplete or protected by a password ({str(error)[:80]}). "
            "Open it and save it again as xlsx or CSV",
        ) from error


class Grid:
    def __init__(self, file: str, title: str) -> None:
        self._name, self._title = sheet_name(file, title), title
        self._rows: list[Row] = []
        self._width = 0

    def put(self, row: int, column: int, value: object, rows: int = 1, columns: int = 1) -> None:
        """Set a block of cells. A cell that is merged downwards gives its value to each of its rows."""
        if value == "":
            return
        if row + rows > len(self._rows) or column + columns > self._width:
            self._width = max(self._width, column + columns)
            # An empty row costs as much memory as eight cells.
            check_extent(self._name, max(row + rows, len(self._rows)), max(self._width, 8))
            self._rows += [[] for _ in range(row + rows - len(self._rows))]
        for cells in self._rows[row : row + rows]:
            cells += [""] * (column - len(cells))
            cells[column : column + columns] = [value] * columns

    def sheet(self, hidden: bool = False) -> Sheet:
        return Sheet(self._name, lambda: self._rows, self._title, hidden=hidden)
