"""How a table is to be read where it cannot say so itself, and how large it may be."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from twosup_xl.model.inputs import Input

# fmt: off
READING_OPTIONS = (
    Input("period", "Period", "", "The period that dated demand is added up to: day, week, month, quarter or year.",
          "word", words=("day", "week", "month", "quarter", "year"), per_item=False),
    Input("dates", "Date order", "", "The order in a date such as 01/02/03: dmy, mdy or ymd.",
          "word", words=("dmy", "mdy", "ymd"), per_item=False),
    Input("decimal", "Decimal mark", "", "The decimal mark of numbers in text, such as 1,234: point or comma.",
          "word", words=("point", "comma"), per_item=False),
)
# fmt: on

MOST_ITEMS = 250_000
MOST_LINES = 15_000_000
MOST_PERIODS = 20_000
MOST_HISTORY_CELLS = 80_000_000
MOST_SHEET_CELLS = 16_000_000
MOST_TEXT_BYTES = 4_000_000_000
MOST_UNPACKED_BYTES = 900_000_000
FIRST_YEAR, LAST_YEAR = 1950, 2099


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

    def how_to_say(self, option: str, *choices: str) -> str:
        """The flags, or in a formula the options, that would settle a doubt."""
        return " or ".join(f"{option}={choice}" if self.in_formula else f"--{option} {choice}" for choice in choices)

    def how_to_name(self, name: str) -> str:
        """How to point at the column that holds `name`."""
        return f"head it {name}" + ("" if self.in_formula else f', or name it with --column {name}="HEADER"')
