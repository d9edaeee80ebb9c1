"""A mapping: what kind of table a sheet is, how it is laid out, and each column's role and unit.

It is guessed first, shown to the user, and may be corrected and kept. What follows the guess only obeys it.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from twosup_xl.model.inputs import INPUTS
from twosup_xl.reading.amounts import DASHES, FLAGS
from twosup_xl.reading.choices import Kind, Reading
from twosup_xl.reading.dates import is_date
from twosup_xl.reading.headers import WEAK_ITEM, flag_for, usual_rank
from twosup_xl.reading.numbers import currency, is_number, read_number
from twosup_xl.reading.sheet import Row, column_letters, column_name, text_of
from twosup_xl.reading.values import cell_error, is_blank, squeezed

Shape = Literal["list", "long", "units", "wide", "tall"]
SHAPES: dict[Shape, str] = {
    "list": "a list",
    "long": "a line for each item and date",
    "units": "a line for each unit",
    "wide": "a row an item",
    "tall": "a column an item",
}

# The roles that are no inputs, by the kind of table that they are at home in, and what they mean.
NAMING_ROLES = {
    "item": "The item's code.",
    "location": "The store or warehouse.",
    "description": "The item's name, for the results.",
    "replaced_by": "The item that takes this one's place.",
    "replaces": "The item whose place this one takes.",
    "date": "The day or period of a sale, or the day on which stock was counted.",
    "quantity": "Units sold; in a stock list those on hand, and in order lines those ordered.",
    "ignore": "The column is not used.",
}
SALES_ROLES = {
    "heading": "The item's name, alone in a row above its lines.",
    "series": "The demand of the item that heads the column.",
    "in_stock": "Whether, or on how many days, the period had stock.",
    "stockout": "Whether, or on how many days, the period had no stock.",
    "receipts": "Goods that came in, which are no demand.",
    "returns": "Units to take off the quantity.",
}
STOCK_ROLES = {
    "available": "What is on hand and neither reserved nor blocked.",
    "blocked": "The part of on_hand that cannot be sold.",
    "lot": "A lot, bin or serial number.",
    "expiry": "The last day on which the lot can be sold.",
}
ORDER_ROLES = {
    "ordered": "The order line's whole quantity.",
    "received": "What has come of it, or was cancelled.",
    "due_date": "When the line is to arrive.",
    "reference": "The order's number.",
}
PRICE_ROLES = {
    "price": "The vendor's price.",
    "price_per": "The number of units that the price is for, such as 100.",
    "tier": "The quantity from which the price holds.",
    "valid_from": "The price's first day.",
    "valid_to": "The price's last day.",
    "discount": "A share that comes off the price.",
    "duty": "A share that is added to the price.",
    "surcharge": "Freight or other cost for each unit, added to the price.",
    "pack": "The vendor's pack size.",
    "order_cost": "The vendor's fixed cost of a delivery.",
    "closed": "When the vendor delivers nothing.",
}
LINE_ROLES = {
    "status": "A word such as Issue, Cancelled or Blocked, which tells whether the line counts.",
    "excluded": "Yes or X where the line does not count.",
    "unit": "The unit that the line is ordered, priced or counted in, such as Box.",
    "stock_unit": "The unit that stock and sales are counted in.",
    "factor": "The stock's units in one of the line's.",
}
ROLES = NAMING_ROLES | SALES_ROLES | STOCK_ROLES | ORDER_ROLES | PRICE_ROLES | LINE_ROLES
ROLES |= {name: entry.help for name, entry in INPUTS.items() if entry.per_item or name == "S"}
# The flag of a column that a mapping leaves without a role. Unlike one that is ignored, it may still be warned of.
UNUSED = "unused"


def mostly(cells: Row, test: Callable[[object], object], if_empty: bool = False) -> bool:
    cells = [cell for cell in cells[:60] if not is_blank(cell) and not cell_error(cell) and text_of(cell) not in DASHES]
    return 2 * sum(bool(test(cell)) for cell in cells) >= len(cells) if cells else if_empty


@dataclass(eq=False)
class TableColumn:
    """`name` is its header, or its letters if it has none, and `cells` are its first.

    `flag` is the role that the user has given it under the name `said`. `doubt` says why the guess is unsure, and
    what would settle it.
    """

    index: int
    header: object
    name: str
    cells: Row
    said: str = ""
    flag: str = ""
    role: str = ""
    unit: str = ""
    # Whose term it holds, where vendors stand side by side.
    vendor: str = ""
    doubt: str = ""
    # Of several columns for one role, the lower rank comes first. `rest` are the header's words beside the role's.
    rank: int = 0
    rest: tuple[str, ...] = ()
    # If it may sort a history's lines into kinds: how many are worth following.
    most_kinds: int = 0

    @property
    def title(self) -> str:
        return text_of(self.header)

    def rank_as(self, role: str) -> int | None:
        """How surely it holds `role`: lower is surer, and None is not at all."""
        return (-1 if self.flag == role else None) if self.flag else usual_rank(role, self.header)

    @cached_property
    def texts(self) -> list[str]:
        """Its cells that are not blank."""
        return list(filter(None, map(text_of, self.cells)))

    @cached_property
    def holds(self) -> Literal["numbers", "dates", "text"]:
        """An empty column may yet hold numbers."""
        return "numbers" if mostly(self.cells, is_number, True) else "dates" if mostly(self.cells, is_date) else "text"

    @cached_property
    def numbers(self) -> list[float]:
        return [number.value for text in self.texts if (number := read_number(text))]

    @property
    def fractions(self) -> bool:
        return 2 * sum(bool(number % 1) for number in self.numbers) > len(self.texts)

    @property
    def distinct(self) -> bool:
        return len(set(self.texts)) == len(self.texts)

    @property
    def money(self) -> bool:
        return bool(currency(self.header)) or mostly(self.cells, currency)

    @property
    def like_codes(self) -> bool:
        """Whether numbers are whole, recur, and have one length, as quantities seldom do."""
        return not self.fractions and 2 * len(set(self.texts)) <= len(self.texts) and self.one_length

    @property
    def one_length(self) -> bool:
        lengths = set(map(len, self.texts))
        return len(lengths) == 1 and min(lengths) > 2

    @property
    def flags(self) -> bool:
        """Whether it holds just yes and no."""
        return {FLAGS.get(text.casefold(), text) for text in self.texts} <= {"0", "1"}

    @property
    def steady(self) -> bool:
        return len(set(self.texts)) == 1


@dataclass
class TableMapping:
    """`start` is the index of the first row below the header. `notes` and `warnings` are about the guess."""

    kind: Kind
    shape: Shape
    start: int
    header: Row
    columns: list[TableColumn]
    # Whether dates or labels mark it as a history, which otherwise is only a block of numbers.
    marked: bool = True
    # The order of dates and the decimal mark, once the cells have shown them.
    forms: dict[str, str] = field(default_factory=dict)
    # Where each period stands over several columns, the one with the quantity.
    under: list[TableColumn] = field(default_factory=list)
    # The flags that are obeyed though they name none of the columns.
    obeyed: set[str] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def all(self, *roles: str) -> list[TableColumn]:
        return [column for column in self.columns if column.role in roles]

    def first(self, *roles: str) -> TableColumn | None:
        return next(iter(self.all(*roles)), None)

    def name(self, role: str) -> str:
        return column.name if (column := self.first(role)) else ""

    @property
    def roles(self) -> set[str]:
        return {column.role for column in self.columns} - {"", "ignore"}

    @property
    def figures(self) -> list[TableColumn]:
        """A history's columns of quantities."""
        return self.all("quantity", "period", "series")

    @property
    def dates(self) -> list[TableColumn]:
        """The date's column, after those of its year and month where they stand apart."""
        return sorted(self.all("date"), key=lambda column: column.rank)


def columns_under(header: Row, body: list[Row], width: int, reading: Reading) -> list[TableColumn]:
    """A table's columns with what the user has said of them: by header, as in Price or Price #2, or else by letters."""
    columns, seen = [], Counter[str]()
    for index, cell in enumerate(header + [""] * (width - len(header))):
        column = TableColumn(index, cell, column_name(header, index), [row[index] for row in body])
        if reading.columns:
            seen[column.title] += 1
            numbered = f"{column.title} #{seen[column.title]}"
            column.said = numbered if numbered in reading.columns else flag_for(cell, reading)
        columns.append(column)
    lettered = reading.columns.keys() - {column.said for column in columns}
    for column in columns if reading.columns else ():
        column.said = letters if (letters := column_letters(column.index)) in lettered else column.said
        column.flag = reading.columns.get(column.said, "")
        column.unit, column.vendor = reading.units.get(column.said, ""), reading.vendors.get(column.said, "")
    return columns


def surest(role: str, columns: Sequence[TableColumn]) -> list[TableColumn]:
    """The columns that most surely hold `role`."""
    ranks = {column: rank for column in columns if (rank := column.rank_as(role)) is not None}
    return [column for column, rank in ranks.items() if rank == min(ranks.values())]


def item_column(columns: Sequence[TableColumn]) -> TableColumn | None:
    filled = surest(
        "item", [each for each in columns if each.rank_as("item") is not None and (each.texts or each.flag)]
    ) or surest("item", columns)
    if not filled or filled[0].flag:
        return next(iter(filled), None)
    first, rank = filled[0], filled[0].rank_as("item") or 0
    if rank >= WEAK_ITEM - 1:
        # Accounting reports group by item in a first column with no header, and their Name is the customer.
        if not columns[0].title and any(text.startswith("Total") for text in columns[0].texts):
            return columns[0]
        # Dynamics heads its codes "No.", just before the Description. In a hand-kept list that is the row's number.
        before = columns[first.index - 1]
        if (
            first.index
            and squeezed(before.title) in ("no", "nr")
            and not before.flag
            and before.texts[:1] not in ([], ["1"])
        ):
            return before
    # In order lines, "Item" beside "Material" or "SKU" is the line's number: 1, 2, 3 or 10, 20, 30.
    rival = next((each for each in columns if each.rank_as("item") == 1 and not rank), None)
    codes = [code for text in first.texts if (code := text.lstrip("0"))] if rival else []
    numbered = all(code.isdigit() and len(code) < 5 for code in codes) and codes[:1] in (["1"], ["10"])
    return rival if numbered else first
