"""What is noticed while one table is read, and the account that is given of it."""

from collections import Counter
from collections.abc import Iterable, Iterator

from twosup_xl.model.inputs import INPUTS
from twosup_xl.model.records import Key, Problem
from twosup_xl.reading.choices import Reading
from twosup_xl.reading.codes import item_code
from twosup_xl.reading.filters import Filter
from twosup_xl.reading.headers import is_headed
from twosup_xl.reading.kept import kept_table
from twosup_xl.reading.mapping import SHAPES, UNUSED, TableMapping
from twosup_xl.reading.sheet import Severity, Sheet, text_of
from twosup_xl.reading.tally import EMPTY, NOT_USED, REMARKS, TOTALS, UNREADABLE, Tally

# Past this many problems, only an item's first of each severity is listed.
MOST_PROBLEMS = 5000


class Findings:
    def __init__(self, sheet: Sheet, mapping: TableMapping, reading: Reading) -> None:
        self.sheet, self.mapping, self.reading = sheet, mapping, reading
        self.counts = Counter({REMARKS: mapping.start})
        # The rows of the table, counted apart from `counts` so that the two can be checked against each other.
        self.total = mapping.start
        self.rules: list[str] = []
        self.problems: list[Problem] = []
        self.filter = Filter(sheet, mapping.header, reading)
        self.obeyed: set[object] = set(self.filter.conditions)
        self._told: set[tuple[Key, str]] = set()
        self.notes((*sheet.notes, *mapping.notes))
        mapping.warnings += reading.warnings

    @property
    def crowded(self) -> bool:
        return len(self.problems) >= MOST_PROBLEMS

    def add(
        self, severity: Severity, cause: str, row: int | None = None, column: str = "", key: Key = ("", "")
    ) -> None:
        if not (self.crowded and row and (key, severity) in self._told):
            self.problems.append(self.sheet.problem(severity, cause, row, column, key))
            self._told.add((key, severity))

    def notes(self, notes: Iterable[str]) -> None:
        for note in notes:
            self.add("note", note)

    def tally(self) -> Tally:
        """With the rows that were used first, no count of 0, and each rule as a sentence."""
        mapping, unused = self.mapping, (UNREADABLE, TOTALS, REMARKS, EMPTY)
        kinds = [*(kind for kind in self.counts if kind not in unused), *unused]
        lines = tuple((kind, int(self.counts[kind])) for kind in kinds if self.counts[kind])
        what = mapping.kind if mapping.shape == "list" else SHAPES[mapping.shape]
        layout = f"{what}, with " + (f"the header in row {mapping.start}" if mapping.header else "no header")
        flags = {each.said for each in mapping.columns if each.role or each.flag == "ignore"}
        for column in (each for each in mapping.columns if self.reading.kind and not each.role):
            if column.flag not in ("", "ignore", UNUSED, "series"):
                cause = f"a table of {mapping.kind} has no use for {column.flag}; choose another role in the mapping"
                raise self.sheet.fault(cause, mapping.start, column.name)
        kept = () if self.reading.exact else (kept_table(self.sheet, mapping, self.reading),)
        obeyed = frozenset(self.obeyed | flags | mapping.obeyed)
        rules, roles = sentences(self.rules), tuple(self._roles())
        return Tally(self.sheet.name, lines, self.total, rules, layout, roles, obeyed, kept, self._units())

    def _units(self) -> dict[str, str]:
        items, unused = self.mapping.all("item"), self.mapping.all("")
        columns = (each for each in unused if each.holds == "text" and is_headed("unit", each.header))
        pairs = (pair for each in columns for item in items for pair in zip(item.cells, each.cells, strict=False))
        return {item_code(code): text_of(unit) for code, unit in pairs if text_of(unit)}

    def _roles(self) -> Iterator[tuple[str, str]]:
        across = self.mapping.all("period", "series")
        for column in self.mapping.columns:
            if column in across[:1] and self.mapping.shape != "list":
                things = f"{len(across):,} {'period' if column.role == 'period' else 'item'}{'s' * (len(across) > 1)}"
                yield " to ".join(dict.fromkeys((column.name, across[-1].name))), things
            elif column.role not in ("period", "series") and (column.texts or column.role):
                role = column.role.replace("ignore", "") or "picks the lines" * (column.index in self.filter.columns)
                yield column.name, f"{role} of {column.vendor}" if column.vendor else role or NOT_USED


def sentences(rules: Iterable[str]) -> tuple[str, ...]:
    return tuple(
        f"{rule[0].upper() if rule.split()[0] not in INPUTS else rule[0]}{rule[1:]}." for rule in dict.fromkeys(rules)
    )
