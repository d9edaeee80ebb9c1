"""Where a history's header is, and which of its columns hold items, dates, quantities and periods."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Literal

from twosup_xl.reading.sheet import Row, Sheet, column_name, filled_cells
from twosup_xl.reading.tally import NOT_USED

SHAPES = {"long": "a line for each item and date", "wide": "a row an item", "tall": "a column an item"}


@dataclass
class Layout:
    """`start` is the index of the first row below the header.

    Long has a line a sale, with its quantity in `columns`. Wide has a row an item, and `columns` are its periods.
    Tall is wide on its side.
    """

    shape: Literal["long", "wide", "tall"]
    start: int
    header: Row
    item: int | None
    columns: list[int]
    # The date's column, after those of its year and month where they stand apart. Wide may have a year's.
    date: list[int] = field(default_factory=list)
    # Whether dates or labels mark the table as a history, which otherwise is only a block of numbers.
    marked: bool = True
    # Other columns that are read, by their role, such as location or forecast.
    extras: dict[str, int] = field(default_factory=dict)

    # The cells of a second header that mark the quantities.
    chosen: Row = field(default_factory=list)

    @property
    def used(self) -> set[int | None]:
        return {self.item, *self.columns, *self.date, *self.extras.values()}

    def name(self, index: int | None) -> str:
        return "" if index is None else column_name(self.header, index)

    def other_cells(self, sheet: Sheet) -> Iterator[object]:
        used = self.used
        return (cell for row in sheet.head[self.start :] for index, cell in enumerate(row) if index not in used)

    def in_words(self) -> str:
        header = f"the header in row {self.start}" if self.header else "no header"
        return f"{SHAPES[self.shape]}, with {header}"

    def roles(self, measure: str = "quantity") -> dict[int | None, str]:
        """The role of each column that has one, in the words of --column."""
        roles: dict[int | None, str] = {self.item: "item", **dict.fromkeys(self.date, "date")}
        roles |= {column: role for role, column in self.extras.items()}
        return roles | ({self.columns[0]: measure} if self.shape == "long" else {})

    def described(self, sheet: Sheet, found: Mapping[int, str]) -> tuple[tuple[str, str], ...]:
        """What each column is read as. `found` has the roles that only the lines could show."""
        roles = {column: role.replace("_", " ") for column, role in self.roles().items()}
        rows, inside = sheet.padded(self.start), set(self.columns)
        named = []
        for column in range(sheet.width):
            if column not in inside:
                if filled_cells(row[column] for row in rows):
                    named.append((self.name(column), roles.get(column) or found.get(column, NOT_USED)))
            elif column == self.columns[0]:
                span = " to ".join(dict.fromkeys(map(self.name, (column, self.columns[-1]))))
                things = f"{len(inside):,} {'period' if self.shape == 'wide' else 'item'}" + "s" * (len(inside) > 1)
                named.append((span, "quantity" if self.shape == "long" else things))
        return tuple(named)
