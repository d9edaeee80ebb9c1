"""The one pass over a history's rows, whatever its layout. This is the loop that runs ten million times."""

import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import datetime
from itertools import chain, compress
from operator import itemgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from twosup_xl.model.errors import InputError
from twosup_xl.model.sales import Floats
from twosup_xl.reading.amounts import BAD, NUMBER, NumberCells
from twosup_xl.reading.choices import MOST_HISTORY_CELLS, MOST_ITEMS
from twosup_xl.reading.codes import item_code
from twosup_xl.reading.dates import TIME
from twosup_xl.reading.findings import Findings
from twosup_xl.reading.headers import TEXTS
from twosup_xl.reading.history.calendars import date_unit, joined_date
from twosup_xl.reading.history.melted import Codes, Kinds
from twosup_xl.reading.mapping import TableColumn
from twosup_xl.reading.sheet import Row, overflow, text_of

_MOST_DATES = 100_000
_SLOTS = 1 << 22
_MOST_SLIPPED = 50_000


@dataclass
class Scan:
    """An entry for each row below the header. `item` and `date` are places in `codes` and `dates`, where 0 is blank.

    `values` and their `states`, such as NUMBER or BLANK, have a column for each column of figures.
    """

    codes: list[str]
    dates: list[object]
    item: Codes
    date: Codes
    values: Floats
    states: NDArray[np.int8]
    numbers: NumberCells
    # Why a row's cells may have slipped.
    slipped: dict[int, str]
    kinds: list[Kinds]
    locations: Kinds | None
    # By role: the columns of other figures, NaN where there is none, and each item's first cell in those of text.
    figures: dict[str, Floats]
    texts: dict[str, dict[str, str]]
    # In a wide table, the rows that may be titles or repeated headers, as they are.
    odd: dict[int, Row]


class _Numbering(dict[Any, int]):
    """Numbers the distinct cells of a column, once cleaned, so that each is looked at only once."""

    def __init__(self, clean: Callable[[Any], Any], most: int, refusal: InputError) -> None:
        self._clean, self._most, self._refusal = clean, most, refusal
        self.parts: list[Codes] = [np.empty(0, np.int32)]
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

    def add(self, cells: Row, recurring_text: bool = False) -> None:
        if cells[0] == cells[-1] and cells.count(cells[0]) == len(cells):
            self.parts.append(np.full(len(cells), self[cells[0]], np.int32))
        elif recurring_text and len(self) > 10_000 and sys.hash_info.width == 64:
            self.parts.append(self._by_hash(cells))
        else:
            self.parts.append(np.fromiter(map(self.__getitem__, cells), np.int32, len(cells)))

    def _by_hash(self, cells: list[str]) -> Codes:
        """In a large dict each look-up waits for memory, while NumPy's overlap."""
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
        return numbers

    def finish(self) -> Codes:
        parts, self.parts = self.parts, []
        return np.concatenate(parts)


class _OtherColumns:
    """The columns beside item, date and quantity."""

    def __init__(self, found: Findings) -> None:
        sheet, mapping, reading = found.sheet, found.mapping, found.reading
        self._location = mapping.first("location") if reading.by_location else None
        most = {each: each.most_kinds for each in mapping.columns if each.most_kinds}
        most |= dict.fromkeys(mapping.all("location"), MOST_ITEMS) | dict.fromkeys(mapping.all("heading"), 200)
        too_many = sheet.too_large(f"{MOST_ITEMS:,} locations")
        self._kinds = {column: _Numbering(item_code, count, too_many) for column, count in most.items()}
        figures = mapping.all("in_stock", "stockout", "forecast", "returns")
        self._figures = {each: NumberCells(sheet, reading, flags="stock" in each.role) for each in figures}
        self._texts: dict[TableColumn, dict[int, Any]] = {each: {} for each in mapping.all(*TEXTS)}
        self._known = 0

    def add(self, rows: list[Row], items: _Numbering) -> None:
        for column, numbering in list(self._kinds.items()):
            try:
                numbering.add(list(map(itemgetter(column.index), rows)))
            except InputError:
                if column is self._location:
                    raise
                del self._kinds[column]
        for column, amounts in self._figures.items():
            amounts.add(list(map(itemgetter(column.index), rows)))
        for column, cells in self._texts.items():
            # An item's first line describes it. Its successor may be named on any.
            new = items.parts[-1] >= (self._known if column.role == "description" else 0)
            if new.any():
                texts = map(itemgetter(column.index), compress(rows, new.tolist()))
                cells.update(
                    reversed(list(filter(itemgetter(1), zip(items.parts[-1][new].tolist(), texts, strict=True))))
                )
        self._known = len(items.numbers)

    def finish(
        self, codes: list[str]
    ) -> tuple[list[Kinds], Kinds | None, dict[str, Floats], dict[str, dict[str, str]]]:
        """A figure that is no number gives -1, which none of them can be."""
        kinds = {column: Kinds(column, list(each.numbers), each.finish()) for column, each in self._kinds.items()}
        locations = kinds.pop(self._location) if self._location else None
        figures, texts = {}, {}
        for column, amounts in self._figures.items():
            values, states = amounts.finish()
            figures[column.role] = np.where(states == NUMBER, values, np.where(states == BAD, -1, np.nan))[:, None]
        for column, cells in self._texts.items():
            clean = {
                cell: (text_of if column.role == "description" else item_code)(cell) for cell in set(cells.values())
            }
            texts[column.role] = {codes[number]: clean[cell] for number, cell in cells.items() if clean[cell]}
        return list(kinds.values()), locations, figures, texts


def scan(found: Findings) -> Scan:
    sheet, mapping, others = found.sheet, found.mapping, _OtherColumns(found)
    item, unit, dated = mapping.first("item", "heading"), date_unit(mapping), [each.index for each in mapping.dates]
    too_many = sheet.fault(f"over {_MOST_DATES:,} different dates are too many to be dates", None, mapping.name("date"))
    # Subtotals and remarks stand among the codes, so the exact limit is checked later.
    items = _Numbering(item_code, 2 * MOST_ITEMS + 1000, sheet.too_large(f"{MOST_ITEMS:,} items"))
    dates = _Numbering(_day_of if len(dated) < 2 else lambda parts: joined_date(parts, unit), _MOST_DATES, too_many)
    numbers, figures = NumberCells(sheet, found.reading), [each.index for each in mapping.figures]
    needed = max(each.index for each in mapping.columns if each.role or each.most_kinds) + 1
    most_rows = min(MOST_HISTORY_CELLS // len(figures), 5 * MOST_ITEMS) if len(figures) > 1 else sys.maxsize
    width, count, slipped, odd = len(mapping.header) or sheet.width, 0, dict[int, str](), dict[int, Row]()
    for rows in sheet.chunks(mapping.start):
        rows = found.filter.apply(rows)
        lengths = set(map(len, rows))
        if max(lengths) > width:
            causes = ((count + place, overflow(sheet, mapping.header, row)) for place, row in enumerate(rows))
            slipped.update(filter(itemgetter(1), causes))
            if len(slipped) > _MOST_SLIPPED and mapping.shape != "wide":
                raise sheet.fault(slipped[min(slipped)], mapping.start + min(slipped) + 1)
        if min(lengths) < needed:
            rows = [row + [""] * (needed - len(row)) for row in rows]
        if item and item.role == "heading":
            codes, rows = _headings(rows, item.index)
        else:
            codes = list(map(itemgetter(item.index), rows)) if item else ["1" * any(row) for row in rows]
        items.add(codes, recurring_text=bool(sheet.delimiter) and mapping.shape != "wide")
        cells = list(map(itemgetter(*dated), rows)) if dated else [""] * len(rows)
        dates.add(list(_without_times(cells)) if sheet.delimiter and len(dated) == 1 and ":" in cells[0] else cells)
        numbers.add(_cells(rows, figures))
        others.add(rows, items)
        if mapping.shape == "wide" and mapping.header:
            odd |= _odd_rows(rows, count, mapping.header, item.index if item else 0, figures)
        count += len(rows)
        if count > most_rows:
            raise sheet.too_large(f"{MOST_ITEMS:,} items, or {MOST_HISTORY_CELLS:,} items times periods")
    unused = (cell for each in mapping.all("", "ignore") for cell in each.cells)
    values, states = numbers.finish(unused)
    values, states = values.reshape(count, len(figures) or 1), states.reshape(count, len(figures) or 1)
    found.total += count
    found.notes(numbers.notes)
    mapping.forms["decimal"] = numbers.decimal
    codes, rest = list(items.numbers), others.finish(list(items.numbers))
    return Scan(
        codes, list(dates.numbers), items.finish(), dates.finish(), values, states, numbers, slipped, *rest, odd
    )


def _cells(rows: list[Row], columns: list[int]) -> Row:
    """The figures, row by row. Without a column of them, each line is one unit."""
    if len(columns) < 2:
        return (
            list(map(itemgetter(*columns), rows)) if columns else ["1" * (len(row) - row.count("") > 1) for row in rows]
        )
    adjacent = columns[-1] - columns[0] + 1 == len(columns)
    pick: Callable[[Row], Any] = itemgetter(slice(columns[0], columns[-1] + 1)) if adjacent else itemgetter(*columns)
    return list(chain.from_iterable(map(pick, rows)))


def _headings(rows: list[Row], column: int) -> tuple[Row, list[Row]]:
    """The cells that stand alone in their rows, and the rows without them."""
    alone = [row.count("") == len(row) - 1 and row[column] != "" for row in rows]
    codes = [row[column] if own else "" for row, own in zip(rows, alone, strict=True)]
    return codes, [[""] * len(row) if own else row for row, own in zip(rows, alone, strict=True)]


def _odd_rows(rows: list[Row], start: int, header: Row, item: int, figures: list[int]) -> dict[int, Row]:
    """The rows that start as the header does, and those with just one cell."""
    first, last = figures[0], figures[-1]
    return {
        place: row
        for place, row in enumerate(rows, start)
        if row[item] == header[item] != ""
        or (row[first] == header[first] and row[last] == header[last])
        or ("" in (row[item], row[last]) and row.count("") == len(row) - 1)
    }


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
