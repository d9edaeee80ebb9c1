"""The arguments of a worksheet function: from what a host passes, to one set of clean values for each result."""

from collections.abc import Iterator, Mapping
from datetime import date, time, timedelta
from decimal import Decimal
from typing import Any

import numpy as np

from twosup_xl.model.errors import InputError, OutOfRange, WrongType
from twosup_xl.model.inputs import INPUTS, Value
from twosup_xl.reading.values import cell_error, error_in_words, is_blank, parse_with_note

# Rows of equal length, with at least one cell. Every cell is hashable.
Grid = tuple[tuple[Any, ...], ...]

MOST_RESULTS = 100_000
_PLAIN = frozenset({float, int, str, bool, type(None)})
_LISTS = (list, tuple, range, np.ndarray)


class ErrorCell(InputError):
    """An argument holds an error, which the function hands on."""

    def __init__(self, field: str, error: str) -> None:
        super().__init__(field, f"{field} is {error_in_words(error)}")
        self.error = error


def as_grid(argument: Any) -> Grid:
    """A value, a flat list (which counts as a column) or a list of rows, as rows. Short rows end in blanks."""
    if type(argument) in _PLAIN:
        return ((argument,),)
    rows = [tuple(map(_cell, _as_list(row))) for row in _as_list(argument)]
    width = max([1, *map(len, rows)])
    return tuple(row + (None,) * (width - len(row)) for row in rows or [()])


def _as_list(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        # tolist would turn nanosecond dates into integers.
        value = (value.astype("datetime64[s]") if value.dtype.kind == "M" else value).tolist()
    return value if isinstance(value, _LISTS) else (value,)


def _cell(value: Any) -> Any:
    if type(value) in _PLAIN or isinstance(value, date | time | timedelta):
        return value
    if isinstance(value, np.generic):
        return _cell(float(value) if isinstance(value, np.floating) else _as_list(np.array(value))[0])
    if isinstance(value, Decimal) and not value.is_snan():
        return float(value)
    return str(value) if isinstance(value, str) else "#VALUE!"


def refuse_error(name: str, cell: object) -> None:
    if error := cell_error(cell):
        raise ErrorCell(name, error)


def exactly(name: str, cell: object) -> Value:
    """The input `name` as written. A table can note that it took 95 as 95%; one formula cannot, so it refuses."""
    if type(cell) is float and name not in ("target", "holding_rate") and INPUTS[name].kind == "number":
        return float(INPUTS[name].check(cell))
    refuse_error(name, cell)
    value, note = parse_with_note(name, cell)
    if note and isinstance(value, float):
        raise OutOfRange(
            name, f"{name} is {100 * value:g}; it must be {INPUTS[name].allowed}. For {100 * value:g}%, write {value:g}"
        )
    return value


def clean_values(cells: Mapping[str, object]) -> dict[str, Value]:
    """Blanks are left out; planning knows which of them it can do without."""
    for name, cell in cells.items():
        if type(cell) is not float:
            refuse_error(name, cell)
    return {name: exactly(name, cell) for name, cell in cells.items() if type(cell) is float or not is_blank(cell)}


def common_shape(grids: Mapping[str, Grid]) -> tuple[int, int]:
    """The rows and columns that the arguments span together. One cell, row or column is repeated to fit."""
    shape = []
    for noun, sizes in (
        ("rows", {name: len(grid) for name, grid in grids.items()}),
        ("columns", {name: len(grid[0]) for name, grid in grids.items()}),
    ):
        largest = max(sizes, key=sizes.__getitem__)
        for name, size in sizes.items():
            if size not in (1, sizes[largest]):
                raise WrongType(
                    name, f"{name} has {size:,} {noun} and {largest} has {sizes[largest]:,}; they must match"
                )
        shape.append(sizes[largest])
    height, width = shape
    if height * width > MOST_RESULTS:
        raise OutOfRange(
            "", f"the arguments ask for {height * width:,} results; one call gives {MOST_RESULTS:,} at most"
        )
    return height, width


def each_case(grids: Mapping[str, Grid], height: int, width: int) -> Iterator[dict[str, object]]:
    """The cells of each result by argument name, row by row."""
    for i in range(height):
        for j in range(width):
            yield {name: grid[i % len(grid)][j % len(grid[0])] for name, grid in grids.items()}
