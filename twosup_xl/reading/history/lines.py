"""The lines of a long history as arrays. This is the loop that runs ten million times."""

import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import datetime
from operator import itemgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from twosup_xl.model.errors import InputError
from twosup_xl.reading.amounts import Amounts
from twosup_xl.reading.choices import MOST_ITEMS, Reading
from twosup_xl.reading.codes import item_code
from twosup_xl.reading.dates import TIME
from twosup_xl.reading.history.axis import date_unit, joined_date
from twosup_xl.reading.history.doubts import Movements
from twosup_xl.reading.history.layout import Layout
from twosup_xl.reading.sheet import Row, Sheet, overflow

Codes = NDArray[np.int32]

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
    quantities: Amounts
    slipped: dict[int, str]


class _Numbering(dict[Any, int]):
    """Numbers the distinct cells of a column, once cleaned, so that each is looked at only once."""

    def __init__(self, clean: Callable[[Any], Any], most: int, refusal: InputError) -> None:
        self._clean, self._most, self._refusal = clean, most, refusal
        self._parts: list[Codes] = [np.empty(0, np.int32)]
        self.numbers: dict[Any, int] = {"": 0}
        # A hash and its number. Empty text has the hash 0.
        self._by_slot = np.zeros((_SLOTS, 2), np.int64)

    def __missing__(self, cell: Any) -> int:
        number = self.numbers.setdefault(self._clean(cell), len(self.numbers))
        if number > self._most:
            raise self._refusal
        if len(self) < 2 * self._most:
            self[cell] = number
        return number

    def add(self, cells: Iterable[Any], count: int) -> None:
        self._parts.append(np.fromiter(map(self.__getitem__, cells), np.int32, count))

    def add_texts(self, cells: list[str]) -> None:
        """As `add`, but by 64-bit hashes: in a large dict each look-up waits for memory, while NumPy's overlap."""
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


def read_lines(sheet: Sheet, layout: Layout, reading: Reading, movements: Movements) -> Lines:
    unit = date_unit(layout)
    too_many = sheet.fault(
        f"over {_MOST_DATES:,} different dates are too many to be dates", None, layout.name(layout.date[-1])
    )
    # Subtotals and remarks stand among the codes, so the exact limit is checked later.
    items = _Numbering(item_code, 2 * MOST_ITEMS + 1000, sheet.too_large(f"{MOST_ITEMS:,} items"))
    dates = _Numbering(_day_of if len(layout.date) == 1 else lambda key: joined_date(key, unit), _MOST_DATES, too_many)
    quantities = Amounts(sheet, reading)
    get_date, get_quantity = itemgetter(*layout.date), itemgetter(layout.columns[0])
    needed = max(column or 0 for column in (*layout.used, *movements.columns)) + 1
    width, count = len(layout.header) or sheet.width, 0
    slipped: dict[int, str] = {}
    for rows in sheet.chunks(layout.start):
        lengths = set(map(len, rows))
        if max(lengths) > width:
            causes = ((count + place, overflow(sheet, layout.header, row)) for place, row in enumerate(rows))
            slipped.update(filter(itemgetter(1), causes))
            if len(slipped) > _MOST_SLIPPED:
                raise sheet.fault(slipped[min(slipped)], layout.start + min(slipped) + 1)
        if min(lengths) < needed:
            rows = [row + [""] * (needed - len(row)) for row in rows]
        cells = ["1"] * len(rows) if layout.item is None else list(map(itemgetter(layout.item), rows))
        if sheet.delimiter and len(items) > 10_000 and sys.hash_info.width == 64:
            items.add_texts(cells)
        else:
            items.add(cells, len(rows))
        cells = list(map(get_date, rows))
        dates.add(_without_times(cells) if sheet.delimiter and ":" in cells[0] else cells, len(rows))
        quantities.add(list(map(get_quantity, rows)))
        movements.see(rows)
        count += len(rows)
    values, kinds = quantities.finish(layout.other_cells(sheet))
    return Lines(
        list(items.numbers), list(dates.numbers), items.finish(), dates.finish(), values, kinds, quantities, slipped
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
