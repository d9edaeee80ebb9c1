"""A mapping: what kind of table a sheet is, how it is laid out, and each column's role and unit.

It is guessed first, shown to the user, and may be corrected and kept. What follows the guess only obeys it.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from twosup_xl.model.inputs import INPUTS
from twosup_xl.reading.amounts import DASHES, FLAGS
from twosup_xl.reading.choices import Kind
from twosup_xl.reading.dates import is_date
from twosup_xl.reading.numbers import currency, is_number, read_number
from twosup_xl.reading.sheet import Row, text_of
from twosup_xl.reading.values import cell_error, is_blank

Shape = Literal["list", "long", "wide", "tall"]
SHAPES: dict[Shape, str] = {
    "list": "a list",
    "long": "a line for each item and date",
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
    "status": "A word such as Open, Cancelled or Blocked, which tells whether the line counts.",
    "excluded": "Yes or X where the line does not count.",
    "unit": "The unit that the line is ordered, priced or counted in, such as Box.",
    "stock_unit": "The unit that stock and sales are counted in.",
    "factor": "The stock's units in one of the line's.",
}
ROLES = NAMING_ROLES | SALES_ROLES | STOCK_ROLES | ORDER_ROLES | PRICE_ROLES | LINE_ROLES
ROLES |= {name: entry.help for name, entry in INPUTS.items() if entry.per_item or name == "S"}


def mostly(cells: Row, test: Callable[[object], object], if_empty: bool = False) -> bool:
    cells = [cell for cell in cells[:60] if not is_blank(cell) and not cell_error(cell) and text_of(cell) not in DASHES]
    return 2 * sum(bool(test(cell)) for cell in cells) >= len(cells) if cells else if_empty


@dataclass(eq=False)
class Column:
    """`name` is its header, or its letters if it has none, and `cells` are its first.

    `flag` is the role that the user has given it. `doubt` says why the guess is unsure, and what would settle it.
    """

    index: int
    header: object
    name: str
    flag: str
    cells: Row
    role: str = ""
    unit: str = ""
    # Whose term it holds, where vendors stand side by side.
    vendor: str = ""
    doubt: str = ""
    # Of several columns for one date, the lowest rank that is filled counts.
    rank: int = 0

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
    """`start` is the index of the first row below the header. `notes` say how the guess came about."""

    kind: Kind
    shape: Shape
    start: int
    header: Row
    columns: list[Column]
    notes: list[str] = field(default_factory=list)

    def all(self, *roles: str) -> list[Column]:
        return [column for column in self.columns if column.role in roles]

    def first(self, *roles: str) -> Column | None:
        return next(iter(self.all(*roles)), None)

    def name(self, role: str) -> str:
        return column.name if (column := self.first(role)) else ""

    @property
    def roles(self) -> set[str]:
        return {column.role for column in self.columns} - {"", "ignore"}

    def doubts(self) -> Iterator[tuple[str, str]]:
        """Each doubt once, with the first column that it is about."""
        yield from {column.doubt: (column.doubt, column.name) for column in self.columns[::-1] if column.doubt}.values()
