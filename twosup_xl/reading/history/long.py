"""A history with a line a sale, melted: which rows are lines, whose they are, and on which day."""

from collections.abc import Callable

import numpy as np

from twosup_xl.model.records import Key
from twosup_xl.model.sales import Ints
from twosup_xl.reading.amounts import BAD, BLANK, DASH, NUMBER
from twosup_xl.reading.choices import FIRST_YEAR, LAST_YEAR, MOST_ITEMS
from twosup_xl.reading.codes import is_total, item_code, mentions_total
from twosup_xl.reading.findings import MOST_PROBLEMS, Findings
from twosup_xl.reading.history.calendars import days_of, is_future, stray_days
from twosup_xl.reading.history.melted import Codes, LineDates, Mask, Melted, first_lines
from twosup_xl.reading.history.scanning import Scan
from twosup_xl.reading.sheet import Severity, shown, text_of
from twosup_xl.reading.tally import EMPTY, REMARKS, TOTALS, UNREADABLE
from twosup_xl.reading.values import cell_error, error_in_words


def melt_long(table: Scan, found: Findings) -> Melted | None:
    """None if there is no line at all."""
    mapping, state = found.mapping, table.states[:, 0]
    if (returns := table.figures.pop("returns", None)) is not None:
        table.states[(table.states == BLANK) & ~np.isnan(returns)] = NUMBER
        table.values -= np.where(table.states == NUMBER, np.abs(np.nan_to_num(returns)), 0)
    days, grain = days_of(table.dates, table.date, table.values[:, 0], state == NUMBER, found)
    past = np.where(is_future(days, grain, found.reading), 0, days)
    strays, old = stray_days(past * (grain is not None), np.bincount(table.date, minlength=len(days)))
    days[strays] = 0
    has_date, has_number = (days > 0)[table.date], (state == NUMBER) | (state == DASH)
    totals = _totals(table, has_date, has_number)
    _fill_down(table, has_date & ~totals, totals, found)
    meant, named, slipped = (
        _meant(table, has_date, has_number, found) & ~totals,
        table.item > 0,
        np.zeros(len(state), bool),
    )
    slipped[list(table.slipped)] = True
    owned = meant & named

    def report(severity: Severity, mask: Mask, column: str, cause: Callable[[int], str]) -> None:
        for line in first_lines(table.item, mask, MOST_PROBLEMS):
            found.add(severity, cause(line), mapping.start + line + 1, column, _key(table, line))

    def about_date(line: int) -> str:
        return _date_complaint(table.dates[table.date[line]], strays[table.date[line]], old[table.date[line]])

    undated, day = owned & ~has_date & ~slipped, mapping.dates[-1].name
    report("error", owned & slipped, "", table.slipped.__getitem__)
    report("error", undated & ~old[table.date], day, about_date)
    report("warning", undated & old[table.date], day, about_date)
    report(
        "warning", meant & ~named, mapping.name("item"), lambda _: "the line has demand but no item, so it is left out"
    )
    usable, empty = owned & has_date & ~slipped, ~meant & ~totals & ~named & (table.date == 0) & (state == BLANK)
    masks = {UNREADABLE: meant & ~usable, TOTALS: totals, EMPTY: empty, REMARKS: ~(meant | totals | empty)}
    found.counts.update({kind: int(np.count_nonzero(mask)) for kind, mask in masks.items()})
    found.notes(found.filter.settle(found.counts))
    if not (usable & has_number).any():
        if not meant.any() or (usable.any() and found.reading.measure != "quantity"):
            return None
        line = int(owned.argmax())
        cause = table.slipped.get(line, "no line has an item, a date and a quantity that can all be read")
        raise found.sheet.fault(cause, mapping.start + line + 1)
    keys, item, firsts = _items(table, owned & ~old[table.date], found)
    rows = np.arange(mapping.start + 1, mapping.start + len(item) + 1, dtype=np.int32)
    when, beside = LineDates(table.date, table.dates, days, grain), (table.kinds, table.figures, table.texts)
    melted = Melted(keys, rows[firsts].tolist(), item, rows, when, table.values, table.states, table.numbers, *beside)
    melted.names = [mapping.name("quantity")]
    melted.keep(usable)
    return melted


def _key(table: Scan, line: int) -> Key:
    return table.codes[table.item[line]], table.locations.names[table.locations.line[line]] if table.locations else ""


def _meant(table: Scan, has_date: Mask, has_number: Mask, found: Findings) -> Mask:
    """A row with neither a date nor a number is a remark, unless it names an item that has other lines."""
    mapping, state, named = found.mapping, table.states[:, 0], table.item > 0
    trading = np.zeros(len(table.codes), bool)
    trading[table.item[has_date]] = True
    spoilt = named & trading[table.item] & (table.date > 0) & (state != BLANK)
    meant: Mask = (has_date | has_number | spoilt) & (named | has_number)
    if mapping.header and (title := item_code(mapping.name("item"))) and title in table.codes:
        repeated = ~has_date & (table.item == table.codes.index(title))
        for line in np.flatnonzero(repeated & (state == BAD)).tolist():
            if (other := table.numbers.bad_cell(table.values[line, 0])) not in mapping.header:
                cause = f"a second table starts here, of {shown(other)}; keep only the one with the demand"
                raise found.sheet.fault(cause, mapping.start + line + 1)
        meant &= ~repeated
    return meant


def _totals(table: Scan, has_date: Mask, has_number: Mask) -> Mask:
    totals: Mask = np.array([is_total(code) for code in table.codes])[table.item]
    undated, quantity = np.flatnonzero(has_number & ~has_date), table.values[:, 0]
    if not len(undated):
        return totals
    item, day = table.item[undated], table.date[undated]
    said = np.array([mentions_total(code) for code in table.codes])[item] & (day == 0)
    said |= np.array([mentions_total(text_of(cell)) for cell in table.dates])[day]
    sold = np.bincount(table.item, np.where(has_date & has_number, quantity, 0), len(table.codes))
    adds_up = (day == 0) & ((item == 0) | np.isclose(sold[item], quantity[undated]))
    totals[undated[said | adds_up]] = True
    return totals


def _fill_down(table: Scan, sales: Mask, totals: Mask, found: Findings) -> None:
    """Give each line the item above it, if items are headings, or each is named once only as in a pivot table."""
    orphans, headed = sales & (table.item == 0), bool(found.mapping.all("heading"))
    heads = np.flatnonzero((table.item > 0) & ~totals) if orphans.any() else np.empty(0, int)
    if len(heads) and (
        headed or (np.bincount(table.item[heads]).max() == 1 and len(heads) <= np.count_nonzero(orphans))
    ):
        orphans[: heads[0]] = False
        places = np.flatnonzero(orphans)
        table.item[places] = table.item[heads[np.searchsorted(heads, places) - 1]]
        found.notes(["each item is named once only, so the lines below it are taken as its own"] * (not headed))


def _items(table: Scan, owned: Mask, found: Findings) -> tuple[list[Key], Codes, Ints]:
    """The items in the order of the file, each line's place among them, and the first line of each."""
    number, count = table.item, len(table.codes)
    if table.locations:
        pairs, inverse = np.unique(table.locations.line.astype(np.int64) * count + number, return_inverse=True)
        number, count = inverse.astype(np.int32), len(pairs)
    first, places = np.full(count, len(number)), np.flatnonzero(owned)
    np.minimum.at(first, number[places], places)
    numbers = np.argsort(first, kind="stable")[: np.count_nonzero(first < len(number))]
    if len(numbers) > MOST_ITEMS:
        raise found.sheet.too_large(f"{MOST_ITEMS:,} items")
    row_of, firsts = np.zeros(count, np.int32), first[numbers]
    row_of[numbers] = np.arange(len(numbers))
    if table.locations:
        return [_key(table, line) for line in firsts.tolist()], row_of[number], firsts
    return [(table.codes[each], "") for each in numbers.tolist()], row_of[number], firsts


def _date_complaint(cell: object, stray: bool, old: bool) -> str:
    if error := cell_error(cell):
        return f"the date is {error_in_words(error)}"
    if not text_of(cell):
        return "the line has no date"
    if old:
        return f"the line is dated {shown(cell)}, long before all the others, and is left out"
    if stray:
        return f"the date {shown(cell)} lies far from all the others; correct it or remove the line"
    return f"{shown(cell)} is no date from {FIRST_YEAR} to {LAST_YEAR} in the form of the others"
