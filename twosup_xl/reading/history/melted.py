"""The one form that every layout of a history is melted into."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from twosup_xl.model.records import Key, Period
from twosup_xl.model.sales import Floats, Ints
from twosup_xl.reading.amounts import NumberCells
from twosup_xl.reading.history.periods import Calendar
from twosup_xl.reading.mapping import TableColumn

Codes = NDArray[np.int32]
Mask = NDArray[np.bool_]


class Kinds(NamedTuple):
    """A column with few different cells. `line` gives each line's place in `names`."""

    column: TableColumn
    names: list[str]
    line: Codes

    def only(self, kept: Mask | Ints | list[int]) -> "Kinds":
        return self._replace(line=self.line[kept])


class LineDates(NamedTuple):
    """Each line's place in `cells`, and each cell's day. With no `grain`, the days only count periods."""

    line: Codes
    cells: list[object]
    days: NDArray[np.int64]
    grain: Period | None


@dataclass
class Melted:
    """Lines of figures, each of one item: `item` is its place in `keys`, and `rows` has the row where it stood.

    A line has one figure and a date of its own, or a figure for each date of a calendar that all lines share. The
    second is kept as a block, since a line a cell would take five times the memory.
    """

    keys: list[Key]
    first_rows: list[int]
    item: Codes
    rows: Codes
    when: LineDates | Calendar
    values: Floats
    # Each cell's state, such as NUMBER or BLANK; `numbers` can say what is wrong with the others.
    states: NDArray[np.int8]
    numbers: NumberCells
    kinds: list[Kinds] = field(default_factory=list)
    # Other measures by role, shaped like the values: NaN where there is none, and -1 for what is no number.
    figures: dict[str, Floats] = field(default_factory=dict)
    texts: dict[str, dict[str, str]] = field(default_factory=dict)
    # In a block, each figure's column; or in a table on its side, each figure's row and each line's column.
    names: list[str] = field(default_factory=list)
    rows_across: list[int] = field(default_factory=list)

    def place(self, line: int, at: int = 0) -> tuple[int, str, Key]:
        """The row, the column and the item of a figure."""
        key = self.keys[self.item[line]]
        if self.rows_across:
            return self.rows_across[at], self.names[line], key
        return int(self.rows[line]), self.names[at % len(self.names)], key

    def keep(self, kept: Mask) -> None:
        if not kept.all():
            self.item, self.rows = self.item[kept], self.rows[kept]
            self.values, self.states = self.values[kept], self.states[kept]
            self.kinds = [each.only(kept) for each in self.kinds]
            self.figures = {role: cells[kept] for role, cells in self.figures.items()}
            if isinstance(self.when, LineDates):
                self.when = self.when._replace(line=self.when.line[kept])


def first_lines(item: Codes, chosen: Mask, most: int = 0) -> list[int]:
    """The first so many of these lines, and each item's first."""
    places = np.flatnonzero(chosen)
    return list(np.union1d(places[:most], places[np.unique(item[places], return_index=True)[1]]).tolist())
