"""What is noticed while a history is read, and the History and Tally that it ends in."""

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from twosup_xl.model.records import History, Problem
from twosup_xl.reading.choices import MOST_ITEMS, Reading
from twosup_xl.reading.codes import code_warning
from twosup_xl.reading.history.doubts import Movements, doubts
from twosup_xl.reading.history.layout import Layout
from twosup_xl.reading.history.periods import Calendar
from twosup_xl.reading.sheet import Severity, Sheet
from twosup_xl.reading.tally import REMARKS, Tally, tally_of

# Past this many problems, only an item's first of each severity is listed.
MOST_PROBLEMS = 5000


class Findings:
    def __init__(self, sheet: Sheet, layout: Layout, reading: Reading) -> None:
        self.sheet, self._layout = sheet, layout
        self.counts = Counter({REMARKS: layout.start})
        self.rules = layout.rules(sheet)
        # The rows of the table, counted apart from `counts` so that the two can be checked against each other.
        self.total = layout.start
        self._problems: list[Problem] = []
        self._told: set[tuple[str, str]] = set()
        self.movements = Movements(sheet, layout)
        self.notes(sheet.notes)
        for severity, doubt in doubts(sheet, layout, reading):
            self.add(severity, doubt)

    @property
    def crowded(self) -> bool:
        return len(self._problems) >= MOST_PROBLEMS

    def add(
        self, severity: Severity, cause: str, row: int | None = None, column: int | None = None, item: str = ""
    ) -> None:
        if not (self.crowded and row and (item, severity) in self._told):
            self._problems.append(self.sheet.problem(severity, cause, row, self._layout.name(column), item))
            self._told.add((item, severity))

    def notes(self, notes: Iterable[str]) -> None:
        for note in notes:
            self.add("note", note)

    def all_negative(self, quantities: NDArray[np.float64]) -> bool:
        """Whether demand is written with a minus sign, as in a list of goods issues."""
        below, above = int(np.count_nonzero(quantities < 0)), int(np.count_nonzero(quantities > 0))
        if below > max(above, 2) and above:
            raise self.sheet.fault(
                f"{below:,} quantities are negative and only {above:,} positive, as in a list of stock movements; "
                "keep just the issues to customers, and leave out receipts"
            )
        if below > 1 and not above:
            self.add("note", "every quantity is negative, as goods issues are, so the signs are dropped")
        return bool(below > 1 and not above)

    def history(
        self, codes: Sequence[str], demand: NDArray[np.float64], rows: Sequence[int], calendar: Calendar
    ) -> tuple[History, Tally]:
        if len(codes) > MOST_ITEMS:
            raise self.sheet.too_large(f"{MOST_ITEMS:,} items")
        if self.movements.doubt:
            self.add("warning", self.movements.doubt)
        for code, row in zip(codes, rows, strict=True):
            if warning := code_warning(code):
                self.add("warning", warning, row, self._layout.item, code)
        if self.crowded:
            self.add("note", f"after the first {MOST_PROBLEMS:,} problems, only each item's first is listed")
        labels, name, whole = tuple(calendar.labels[calendar.whole]), self.sheet.name, demand[:, calendar.whole]
        # Columns that wait for the rest of the year are no history yet.
        while len(labels) > 1 and np.isnan(whole[:, -1]).all() and self._layout.header:
            labels, whole = labels[:-1], whole[:, :-1]
        span = (
            [f"{len(labels):,} {calendar.period or 'period'}s are used, {labels[0]} to {labels[-1]}"] if labels else []
        )
        history = History(tuple(codes), whole, labels, calendar.period, name, tuple(rows), tuple(self._problems))
        return history, tally_of(name, self.counts, self.total, [*span, *calendar.rules, *self.rules])

    def nothing(self) -> tuple[History, Tally]:
        """The result for a table with a header and no demand."""
        self.counts[REMARKS] += self.total - self.counts.total()
        return self.history([], np.empty((0, 0)), [], Calendar(np.empty(0, int), [], None))
