"""How a table is to be read where it cannot say so itself, and how large it may be."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any, Literal, NamedTuple

from twosup_xl.model.inputs import Input
from twosup_xl.reading.tally import KeptTable

# fmt: off
READING_OPTIONS = (
    Input("period", "Period", "", "The period that dated demand is added up to: day, week, month, quarter or year.",
          "word", words=("day", "week", "month", "quarter", "year"), per_item=False),
    Input("dates", "Date order", "", "The order in a date such as 01/02/03: dmy, mdy or ymd.",
          "word", words=("dmy", "mdy", "ymd"), per_item=False),
    Input("decimal", "Decimal mark", "", "The decimal mark of numbers in text, such as 1,234: point or comma.",
          "word", words=("point", "comma"), per_item=False),
    Input("today", "Today", "", "Today's date, such as 2026-03-31. The period that is still running, and all that is "
          "dated later, is left out of the history.", "text", per_item=False),
    Input("sign", "Sign of demand", "", "Whether demand is written with plus, or with minus as in a stock ledger.",
          "word", words=("plus", "minus"), per_item=False),
    Input("launch", "New items", "", "When the time before an item's first line is unknown, not zero: auto (the "
          "default) if it has sold steadily since, first for every item, or never.",
          "word", words=("auto", "first", "never"), per_item=False),
)
# A formula's way to say --column, --where and --rate.
TABLE_OPTIONS = (
    Input("location", "Location column", "", "The header of a column of locations, to plan each item at each.",
          "text", per_item=False),
    Input("column", "Column", "", "Says what a column holds, such as column=quantity=Shipped. It may be repeated.",
          "text", per_item=False),
    Input("where", "Lines to keep", "", "Keeps only some lines, such as where=Type=Issue or where=Status!=Void. "
          "It may be repeated.", "text", per_item=False),
    Input("rate", "Rate of exchange", "", "What one unit of a currency is worth in that of the results, such as "
          "rate=EUR=1.08. It may be repeated.", "text", per_item=False),
)
# fmt: on

MOST_ITEMS = 250_000
MOST_LIST_LINES = 1_000_000
MOST_LINES = 15_000_000
MOST_PERIODS = 20_000
MOST_HISTORY_CELLS = 80_000_000
MOST_SHEET_CELLS = 16_000_000
MOST_TEXT_BYTES = 4_000_000_000
MOST_UNPACKED_BYTES = 900_000_000
FIRST_YEAR, LAST_YEAR = 1950, 2099


Kind = Literal["items", "stock", "open orders", "prices", "sales", "in stock", "forecasts"]
Measure = Literal["quantity", "in_stock", "forecast"]
KIND_OF_MEASURE: dict[Measure, Kind] = {"quantity": "sales", "in_stock": "in stock", "forecast": "forecasts"}
LIST_KINDS: tuple[Kind, ...] = ("items", "stock", "open orders", "prices")


class Condition(NamedTuple):
    """Keeps the lines that have one of `values` under `header`, or those that have none of them."""

    header: str
    values: tuple[str, ...]
    keep: bool = True


@dataclass(frozen=True)
class Reading:
    """What the user has said about the tables. Whatever is left empty is worked out from them."""

    period: str = ""
    dates: str = ""
    decimal: str = ""
    encoding: str = ""
    items_sheet: str = ""
    history_sheet: str = ""
    # A header as typed, to the name of what its column holds.
    columns: Mapping[str, str] = field(default_factory=dict)
    periods_per_year: float | None = None
    in_formula: bool = False
    today: date = field(default_factory=date.today)
    sign: str = ""
    launch: str = "auto"
    where: tuple[Condition, ...] = ()
    # By header, the unit that the user has given a column, and the vendor whose term it holds.
    units: Mapping[str, str] = field(default_factory=dict)
    vendors: Mapping[str, str] = field(default_factory=dict)
    # The inputs that are set for all items, such as the suppliers' names and the currency.
    settings: Mapping[str, Any] = field(default_factory=dict)
    # By currency, its worth in that of the results.
    rates: Mapping[str, float] = field(default_factory=dict)
    # By item, the unit that the sales name. None if there are no sales.
    sold_in: Mapping[str, str] | None = None
    # The flag or the sheet's title that a list came under: stock or open orders.
    given_as: Kind | None = None
    # The mappings that were kept, and whether they come from a report, which nobody has asked to be obeyed.
    kept: tuple[KeptTable, ...] = ()
    carried: bool = False
    # What a kept mapping says of this table, and where it does not fit it.
    kind: Kind | None = None
    shape: str = ""
    warnings: tuple[str, ...] = ()
    by_location: bool = False
    # Today's orders read a column S too.
    for_orders: bool = False
    # What the table's figures are, if it has a history's layout.
    measure: Measure = "quantity"
    # The table is from one of our own reports, so each header means just what it says.
    exact: bool = False

    def how_to_say(self, option: str, *choices: str) -> str:
        """The flags, or in a formula the options, that would settle a doubt."""
        return " or ".join(f"{option}={choice}" if self.in_formula else f"--{option} {choice}" for choice in choices)

    def flag(self, option: str, value: str) -> str:
        """One flag or option as it is typed, such as --where "Movement type=OUT"."""
        if self.in_formula:
            return value if value.startswith("location=") else f"{option}={value}"
        plain = all(letter.isalnum() or letter in "=,._-" for letter in value)
        return f"--{option} " + (value if plain else f"'{value}'" if "$" in value else f'"{value}"')

    def how_to_name(self, name: str) -> str:
        """How to point at the column that holds `name`."""
        return f"head it {name}" + ("" if self.in_formula else f', or name it with --column {name}="HEADER"')
