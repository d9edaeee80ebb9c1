"""--where: which lines of a table are kept."""

from collections import Counter

from twosup_xl.reading.choices import Condition, Reading
from twosup_xl.reading.sheet import Row, Sheet, column_letters, column_name, listed, text_of
from twosup_xl.reading.tally import EMPTY
from twosup_xl.reading.values import squeezed

LEFT_OUT = "lines that where leaves out"
_MOST_REMEMBERED = 100_000


class _Test(dict[object, bool]):
    """Whether a line with this cell is kept."""

    def __init__(self, condition: Condition, column: int) -> None:
        self.condition, self.column = condition, column
        self._values = {_plain(value) for value in (*condition.values, ",".join(condition.values))}
        self.met: set[str] = set()

    def __missing__(self, cell: object) -> bool:
        if hit := _plain(cell) in self._values:
            self.met.add(_plain(cell))
        if len(self) < _MOST_REMEMBERED:
            self[cell] = hit == self.condition.keep
        return hit == self.condition.keep


class Filter:
    """The conditions on the columns that one table has. Those on other columns are for another table."""

    def __init__(self, sheet: Sheet, header: Row, reading: Reading) -> None:
        self._sheet, self._header, self._reading = sheet, header or [""] * sheet.width, reading
        columns = ((condition, _column_of(condition.header, self._header)) for condition in reading.where)
        self._tests = [_Test(condition, column) for condition, column in columns if column is not None]
        self.columns = {test.column for test in self._tests}
        self.conditions = {test.condition for test in self._tests}
        self._dropped = 0

    def keeps(self, row: Row) -> bool:
        kept = [test[row[test.column] if test.column < len(row) else ""] for test in self._tests]
        return all(kept) or not any(row)

    def apply(self, rows: list[Row]) -> list[Row]:
        """The rows, with an empty one in place of each that is left out, so that the others keep their numbers."""
        if not self._tests:
            return rows
        kept = list(map(self.keeps, rows))
        self._dropped += kept.count(False)
        return [row if keep else [] for row, keep in zip(rows, kept, strict=True)]

    def settle(self, counts: Counter[str]) -> list[str]:
        """Count the lines that were left out, and give a note on each value that no line has."""
        counts.update({LEFT_OUT: self._dropped, EMPTY: -self._dropped})
        notes = []
        for test in self._tests:
            if missing := [value for value in test.condition.values if _plain(value) not in test.met]:
                name, seen = column_name(self._header, test.column), listed(filter(None, map(text_of, test)))
                cause = f"no line has {listed(map(repr, missing))} in column {name}, which holds {seen}"
                if test.condition.keep and not test.met:
                    raise self._sheet.fault(f"{cause}; so where keeps nothing")
                notes += [] if _plain(",".join(test.condition.values)) in test.met else [cause]
        return notes


def _plain(cell: object) -> str:
    return text_of(cell).casefold().replace(", ", ",")


def _column_of(name: str, header: Row) -> int | None:
    """The column with this header, or else with these letters."""
    texts = [text_of(cell) for cell in header]
    for found in (
        (index for index, text in enumerate(texts) if text == name),
        (index for index, text in enumerate(texts) if squeezed(text) == squeezed(name) != ""),
        (index for index in range(min(len(header), 702)) if column_letters(index) == name),
    ):
        if (index := next(found, None)) is not None:
            return index
    return None
