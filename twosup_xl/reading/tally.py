"""The account that is given of each table that was read, and its mapping in the form in which it is kept."""

from dataclasses import dataclass, field
from typing import NamedTuple

NOT_USED = "not used"
EMPTY = "empty rows"
REMARKS = "titles, headers and remarks"
TOTALS = "totals"
UNREADABLE = "rows that could not be read"


class KeptColumn(NamedTuple):
    """A row of the sheet Mapping."""

    letters: str
    header: str
    first_values: str
    role: str
    unit: str
    vendor: str
    doubt: str


class KeptTable(NamedTuple):
    """A mapping as the sheet Mapping has it. `forms` are what holds for the whole table, such as its kind."""

    file: str
    forms: dict[str, str]
    columns: list[KeptColumn]


@dataclass(frozen=True)
class Tally:
    """What became of a table's rows. The counts in `lines` add up to `total`; `rules` says what was done."""

    file: str
    lines: tuple[tuple[str, int], ...]
    total: int
    rules: tuple[str, ...]
    layout: str = ""
    # Each column's header, or a span of them, and what it is read as.
    columns: tuple[tuple[str, str], ...] = ()
    # The flags that had a say: each header that was named, and each Condition.
    obeyed: frozenset[object] = frozenset()
    mappings: tuple[KeptTable, ...] = ()
    # By item, its unit of measure, as far as the first rows tell.
    units: dict[str, str] = field(default_factory=dict)
