"""The account that is given of each table that was read."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from twosup_xl.model.inputs import INPUTS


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


NOT_USED = "not used"
EMPTY = "empty rows"
REMARKS = "titles, headers and remarks"
TOTALS = "totals"
UNREADABLE = "rows that could not be read"


def tally_of(file: str, counts: Mapping[str, int], total: int, rules: Iterable[str]) -> Tally:
    """With the rows that were used first, no count of 0, and each rule as a sentence."""
    unused = (UNREADABLE, TOTALS, REMARKS, EMPTY)
    kinds = [*(kind for kind in counts if kind not in unused), *unused]
    lines = tuple((kind, int(counts[kind])) for kind in kinds if counts.get(kind))
    return Tally(file, lines, total, sentences(rules))


def sentences(rules: Iterable[str]) -> tuple[str, ...]:
    return tuple(
        f"{rule[0].upper() if rule.split()[0] not in INPUTS else rule[0]}{rule[1:]}." for rule in dict.fromkeys(rules)
    )
