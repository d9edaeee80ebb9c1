"""The lines of a long history as arrays. This is the loop that runs ten million times."""

import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import datetime
from itertools import compress
from operator import itemgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from twosup_xl.model.errors import InputError
from twosup_xl.model.records import Key
from twosup_xl.reading.amounts import BAD, NUMBER, NumberCells
from twosup_xl.reading.choices import MOST_ITEMS
from twosup_xl.reading.codes import item_code
from twosup_xl.reading.dates import TIME
from twosup_xl.reading.headers import TEXTS
from twosup_xl.reading.history.axis import date_unit, joined_date
from twosup_xl.reading.history.findings import Findings
from twosup_xl.reading.history.kinds import Kinds, kind_columns
from twosup_xl.reading.sheet import Row, overflow, text_of

Codes = NDArray[np.int32]

_FIGURES = ("in_stock", "stockout", "forecast", "returns")
_MOST_DATES = 100_000
_SLOTS = 1 << 22
_MOST_SLIPPED = 50_000


@dataclass
class Lines:
    """One entry a row below the header. `item` and `date` are places in `codes` and `dates`, where 0 is blank."""

    codes: list[str]
    dates: list[object]
    item: Codes
    date: Codes
    quantity: NDArray[np.float64]
    kind: NDArray[np.int8]
    quantities: NumberCells
    slipped: dict[int, str]
    # The columns that sort lines into kinds, and that of the locations where items are planned by them.
    kinds: list[Kinds]
    locations: Kinds | None
    # By role: the columns of other figures, NaN where there is none, and each item's first cell in those of text.
    figures: dict[str, NDArray[np.float64]]
    texts: dict[str, dict[str, str]]
    # The lines that a column of kinds calls forecasts.
    forecast_lines: NDArray[np.bool_] | None = None

    def key(self, line: int) -> Key:
        return self.codes[self.item[line]], self.locations.names[self.locations.line[line]] if self.locations else ""


class _Numbering(dict[Any, int]):
    """Numbers the distinct cells of a column, once cleaned, so that each is looked at only once."""

    def __init__(self, clean: Callable[[Any], Any], most: int, refusal: InputError) -> None:
        self._clean, self._most, self._refusal = clean, most, refusal
        self._parts: list[Codes] = [np.empty(0, np.int32)]
        self.numbers: dict[Any, int] = {"": 0}
        # A hash and its number. Empty text has the hash 0.
        self._by_slot = np.zeros((0, 2), np.int64)

    def __missing__(self, cell: Any) -> int:
        number = self.numbers.setdefault(self._clean(cell), len(self.numbers))
        if number > self._most:
            raise self._refusal
        if len(self) < 2 * self._most:
            self[cell] = number
        return number

    def add(self, cells: Iterable[Any], count: int) -> None:
        self._parts.append(np.fromiter(map(self.__getitem__, cells), np.int32, count))

    def add_few(self, cells: Row) -> None:
        """As `add`, for a column that is often the same throughout."""
        if cells[0] == cells[-1] and cells.count(cells[0]) == len(cells):
            self._parts.append(np.full(len(cells), self[cells[0]], np.int32))
        else:
            self.add(cells, len(cells))

    @property
    def latest(self) -> Codes:
        return self._parts[-1]

    def add_texts(self, cells: list[str]) -> None:
        """As `add`, but by 64-bit hashes: in a large dict each look-up waits for memory, while NumPy's overlap."""
        if not len(self._by_slot):
            self._by_slot = np.zeros((_SLOTS, 2), np.int64)
        hashes = np.fromiter(map(hash, cells), np.int64, len(cells))
        slots = hashes & (_SLOTS - 1)
        kept = self._by_slot.take(slots, axis=0)
        numbers = kept[:, 1].astype(np.int32)
        new = np.flatnonzero(kept[:, 0] != hashes)
        if len(new):
            numbers[new] = [self[cells[place]] for place in new.tolist()]
            self._by_slot[slots[new]] = np.stack([hashes[new], numbers[new]], axis=1)
        self._parts.append(numbers)

    def finish(self) -> Codes:
        parts, self._parts = self._parts, []
        return np.concatenate(parts)


class _Beside:
    """The columns beside item, date and quantity."""

    def __init__(self, found: Findings) -> None:
        extras, self._found = found.layout.extras, found
        most = kind_columns(found) | ({extras["location"]: MOST_ITEMS} if "location" in extras else {})
        too_many = found.sheet.too_large(f"{MOST_ITEMS:,} locations")
        self._kinds = {column: _Numbering(item_code, count, too_many) for column, count in most.items()}
        self._figures = {
            role: NumberCells(found.sheet, found.reading, flags=role in ("in_stock", "stockout"))
            for role in _FIGURES
            if role in extras
        }
        self._texts: dict[str, dict[int, Any]] = {role: {} for role in TEXTS if role in extras}
        self._known = 0
        self.columns = list(most)

    def add(self, rows: list[Row], items: _Numbering) -> None:
        extras = self._found.layout.extras
        for column, numbering in list(self._kinds.items()):
            try:
                numbering.add_few(list(map(itemgetter(column), rows)))
            except InputError:
                if column == extras.get("location"):
                    raise
                del self._kinds[column]
        for role, amounts in self._figures.items():
            amounts.add(list(map(itemgetter(extras[role]), rows)))
        for role, cells in self._texts.items():
            # An item's first line describes it. Its successor may be named on any.
            new = items.latest >= (self._known if role == "description" else 0)
            if new.any():
                pairs = zip(
                    items.latest[new].tolist(), map(itemgetter(extras[role]), compress(rows, new.tolist())), strict=True
                )
                cells.update(reversed(list(filter(itemgetter(1), pairs))))
        self._known = len(items.numbers)

    def texts(self, codes: list[str]) -> dict[str, dict[str, str]]:
        texts = {}
        for role, cells in self._texts.items():
            clean = {cell: (text_of if role == "description" else item_code)(cell) for cell in set(cells.values())}
            texts[role] = {codes[number]: clean[cell] for number, cell in cells.items() if clean[cell]}
        return texts

    def kinds(self) -> dict[int, Kinds]:
        return {column: Kinds(column, list(each.numbers), each.finish()) for column, each in self._kinds.items()}

    def figures(self) -> dict[str, NDArray[np.float64]]:
        """A cell that is no number gives -1, which none of them can be."""
        read = {role: amounts.finish() for role, amounts in self._figures.items()}
        return {
            role: np.where(kinds == NUMBER, values, np.where(kinds == BAD, -1, np.nan))
            for role, (values, kinds) in read.items()
        }


def read_lines(found: Findings) -> Lines:
    sheet, layout, reading, beside = found.sheet, found.layout, found.reading, _Beside(found)
    unit = date_unit(layout)
    too_many = sheet.fault(
        f"over {_MOST_DATES:,} different dates are too many to be dates", None, layout.name(layout.date[-1])
    )
    # Subtotals and remarks stand among the codes, so the exact limit is checked later.
    items = _Numbering(item_code, 2 * MOST_ITEMS + 1000, sheet.too_large(f"{MOST_ITEMS:,} items"))
    dates = _Numbering(_day_of if len(layout.date) == 1 else lambda key: joined_date(key, unit), _MOST_DATES, too_many)
    quantities = NumberCells(sheet, reading)
    get_date, get_quantity = itemgetter(*layout.date), itemgetter(layout.columns[0])
    needed = max(column or 0 for column in (*layout.used, *beside.columns)) + 1
    width, count = len(layout.header) or sheet.width, 0
    slipped: dict[int, str] = {}
    for rows in sheet.chunks(layout.start):
        rows = found.filter.apply(rows)
        lengths = set(map(len, rows))
        if max(lengths) > width:
            causes = ((count + place, overflow(sheet, layout.header, row)) for place, row in enumerate(rows))
            slipped.update(filter(itemgetter(1), causes))
            if len(slipped) > _MOST_SLIPPED:
                raise sheet.fault(slipped[min(slipped)], layout.start + min(slipped) + 1)
        if min(lengths) < needed:
            rows = [row + [""] * (needed - len(row)) for row in rows]
        cells = ["1" * any(row) for row in rows] if layout.item is None else list(map(itemgetter(layout.item), rows))
        if sheet.delimiter and len(items) > 10_000 and sys.hash_info.width == 64:
            items.add_texts(cells)
        else:
            items.add(cells, len(rows))
        cells = list(map(get_date, rows))
        dates.add_few(list(_without_times(cells)) if sheet.delimiter and ":" in cells[0] else cells)
        quantities.add(list(map(get_quantity, rows)))
        beside.add(rows, items)
        count += len(rows)
    values, kinds = quantities.finish(layout.other_cells(sheet))
    sorts = beside.kinds()
    locations = sorts.pop(layout.extras["location"]) if "location" in layout.extras else None
    numbered = list(items.numbers), list(dates.numbers), items.finish(), dates.finish()
    return Lines(
        *numbered,
        values,
        kinds,
        quantities,
        slipped,
        list(sorts.values()),
        locations,
        beside.figures(),
        beside.texts(numbered[0]),
    )


def _day_of(cell: object) -> object:
    if isinstance(cell, str):
        text = TIME.sub("", cell).strip()
        return text[:5] if text[:5].isdigit() and text[5:6] in ".," and text[6:].isdigit() else text
    if isinstance(cell, float) and 10_000 < cell < 100_000:
        return int(cell)
    return cell.date() if isinstance(cell, datetime) else cell


def _without_times(cells: Row) -> Iterable[str]:
    """Times make nearly every cell different, so they are cut off a whole chunk at once."""
    first, joined = cells[0], "\n".join(cells)
    time = TIME.search(first)
    if time and time.end() == len(first) and len(joined) + 1 == (len(first) + 1) * len(cells):
        start, step = time.start(), len(first) + 1
        aligned = (start, first.index(":", start))
        if all(joined[place::step] == first[place] * len(cells) for place in aligned):
            return map(itemgetter(slice(start)), cells)
    days = TIME.sub("", joined).split("\n")
    return days if len(days) == len(cells) else cells
