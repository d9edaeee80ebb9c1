"""The account that is given of each table that was read."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tally:
    """What became of a table's rows. The counts in `lines` add up to `total`; `rules` says what was done."""

    file: str
    lines: tuple[tuple[str, int], ...]
    total: int
    rules: tuple[str, ...]
