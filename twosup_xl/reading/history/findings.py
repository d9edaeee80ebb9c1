"""What is noticed while a table of periods is read, and the account that is given of it."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from operator import itemgetter

import numpy as np

from twosup_xl.model.records import Key, Problem
from twosup_xl.reading.choices import MOST_ITEMS, Reading
from twosup_xl.reading.codes import code_warning
from twosup_xl.reading.filters import Filter
from twosup_xl.reading.headers import flag_for, obeyed, with_letters
from twosup_xl.reading.history.doubts import doubts
from twosup_xl.reading.history.layout import Layout
from twosup_xl.reading.history.period_table import PeriodTable
from twosup_xl.reading.history.periods import Calendar
from twosup_xl.reading.sheet import Severity, Sheet
from twosup_xl.reading.tally import REMARKS, tally_of

# Past this many problems, only an item's first of each severity is listed.
MOST_PROBLEMS = 5000


class Findings:
    def __init__(self, sheet: Sheet, layout: Layout, reading: Reading) -> None:
        self.sheet, self.layout, self.reading = sheet, layout, reading
        self.counts = Counter({REMARKS: layout.start})
        self.rules: list[str] = []
        # The rows of the table, counted apart from `counts` so that the two can be checked against each other.
        self.total = layout.start
        self.filter = Filter(sheet, layout.header, reading)
        # The role of each column that has turned out to have one.
        self.roles = dict.fromkeys(self.filter.columns, "picks the lines")
        # The flags that are obeyed though they name no column of the header.
        self.obeyed: set[object] = {flag_for(cell, reading) for cell in layout.chosen}
        self._problems: list[Problem] = []
        self._told: set[tuple[Key, str]] = set()
        self.notes(sheet.notes)
        for severity, doubt in doubts(sheet, layout, reading):
            self.add(severity, doubt)

    @property
    def crowded(self) -> bool:
        return len(self._problems) >= MOST_PROBLEMS

    def add(
        self, severity: Severity, cause: str, row: int | None = None, column: int | None = None, key: Key = ("", "")
    ) -> None:
        if not (self.crowded and row and (key, severity) in self._told):
            self._problems.append(self.sheet.problem(severity, cause, row, self.layout.name(column), key))
            self._told.add((key, severity))

    def notes(self, notes: Iterable[str]) -> None:
        for note in notes:
            self.add("note", note)

    def close(self, table: PeriodTable) -> PeriodTable:
        """The table with its problems and its tally."""
        if len(table.keys) > MOST_ITEMS:
            raise self.sheet.too_large(f"{MOST_ITEMS:,} items")
        for place, warning in filter(itemgetter(1), enumerate(map(code_warning, map(itemgetter(0), table.keys)))):
            self.add("warning", warning, table.rows[place], self.layout.item, table.keys[place])
        if self.crowded:
            self.add("note", f"after the first {MOST_PROBLEMS:,} problems, only each item's first is listed")
        tally = tally_of(self.sheet.name, self.counts, self.total, [*table.calendar.rules, *self.rules])
        layout, header = self.layout, self.layout.header or with_letters([], self.sheet.width, self.reading)
        flags = obeyed(header or [""] * self.sheet.width, layout.roles(self.reading.measure), self.reading)
        tally = replace(
            tally,
            layout=layout.in_words(),
            columns=layout.described(self.sheet, self.roles),
            obeyed=flags | self.obeyed,
        )
        return replace(
            table, file=self.sheet.name, headed=bool(self.layout.header), problems=self._problems, tallies=[tally]
        )

    def nothing(self) -> PeriodTable:
        """The result for a table with a header and no demand."""
        self.counts[REMARKS] += self.total - self.counts.total()
        return self.close(PeriodTable([], [], np.empty((0, 0)), Calendar(np.empty(0, int), [], None)))
