"""Histories with a cell for each item and period: a row an item (wide), or a column an item (tall)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from operator import itemgetter

import numpy as np
from numpy.typing import NDArray

from twosup_xl.model.records import Key
from twosup_xl.model.sales import Floats
from twosup_xl.reading.amounts import BAD, BLANK, DASH, NUMBER, NumberCells
from twosup_xl.reading.choices import MOST_HISTORY_CELLS, MOST_ITEMS
from twosup_xl.reading.codes import is_remark, is_total, item_code, mentions_total, texts_by_item
from twosup_xl.reading.dates import any_stamp
from twosup_xl.reading.headers import TEXTS
from twosup_xl.reading.history.axis import PeriodCells, header_periods, joined_date, read_axis, row_periods
from twosup_xl.reading.history.blocks import rows_of_demand
from twosup_xl.reading.history.condensing import by_item_and_period
from twosup_xl.reading.history.doubts import doubts_of_zeros, odd_items, subtotals
from twosup_xl.reading.history.findings import Findings
from twosup_xl.reading.history.kinds import Kinds, kind_columns, meaning
from twosup_xl.reading.history.labels import label
from twosup_xl.reading.history.layout import Layout
from twosup_xl.reading.history.ledgers import NO_DEMAND
from twosup_xl.reading.history.period_table import PeriodTable
from twosup_xl.reading.numbers import is_number
from twosup_xl.reading.sheet import Row, overflow, text_of
from twosup_xl.reading.tally import EMPTY, REMARKS, TOTALS, UNREADABLE


@dataclass
class _Block:
    """The cells below the header: `keys` from the columns of items or dates, and the rest as numbers."""

    keys: list[Row]
    values: Floats
    kinds: NDArray[np.int8]
    quantities: NumberCells
    slipped: dict[int, str]
    # The rows that are a lone text, and those that repeat the header, each with its text.
    lone: dict[int, str]
    headers: dict[int, str]


def read_wide(found: Findings) -> PeriodTable:
    sheet, layout, reading = found.sheet, found.layout, found.reading
    if not layout.columns:
        found.total = sum(map(len, sheet.chunks(0)))
        return found.nothing()
    sorting = kind_columns(found)
    beside = [] if layout.item is None else [layout.item, *layout.date, *layout.extras.values(), *sorting]
    block = _read_block(beside, found)
    rows, codes, titles = _item_rows(block, layout, found)
    found.notes(found.filter.settle(found.counts))
    if not rows and found.counts[UNREADABLE]:
        raise sheet.fault("no row of demand names its item", None, layout.name(layout.item))
    if not rows:
        return found.nothing()
    cells = {column: [block.keys[row][place] for row in rows] for place, column in enumerate(beside)}
    locations = _filled_down(cells[layout.extras["location"]]) if "location" in layout.extras else [""] * len(rows)
    keys, lines = list(zip(codes, locations, strict=True)), [layout.start + row + 1 for row in rows]
    texts = {role: texts_by_item(role, codes, cells[column]) for role, column in layout.extras.items() if role in TEXTS}
    kinds = [
        each for column, most in sorting.items() if column in cells and (each := _kinds(column, cells[column], most))
    ]
    demand = _known(block, rows, found, lambda row, column: (lines[row], layout.columns[column], keys[row]))
    axis = header_periods(sheet, layout)
    years = list(map(text_of, cells[layout.date[-1]])) if layout.date else []
    if titles and len(set(years)) < 2:
        kept = rows_of_demand(keys, lines, titles, demand, found)
        found.counts.update({"items": len(kept) - len(keys), NO_DEMAND: len(keys) - len(kept)})
        demand, keys, lines = demand[kept], [keys[row] for row in kept], [lines[row] for row in kept]
        kinds = [replace(each, line=each.line[kept]) for each in kinds]
    if len(set(years)) > 1:
        demand, axis, keys, lines = _years_side_by_side(demand, axis, years, keys, lines, found)
        kinds = []
    places, calendar = read_axis(axis, sheet, reading, found, np.nansum(demand[:1000], axis=0))
    del block
    if places != list(range(demand.shape[1])):
        demand = demand[:, places]
    if reading.measure == "quantity" and not reading.exact:
        for doubt in (
            doubts_of_zeros(demand[:, calendar.places < calendar.over_by(reading.today)]) if layout.header else ()
        ):
            found.add("warning", doubt)
        for row, doubt in subtotals(demand):
            found.add("warning", doubt, lines[row], key=keys[row])
    return by_item_and_period(PeriodTable(keys, lines, demand, calendar, texts=texts), kinds, found)


def _filled_down(cells: Row) -> list[str]:
    """Locations. A pivot table names each only once."""
    names = list(map(item_code, cells))
    if len(named := list(filter(None, names))) == len(set(named)):
        for place in range(1, len(names)):
            names[place] = names[place] or names[place - 1]
    return names


def _kinds(column: int, cells: Row, most: int) -> Kinds | None:
    numbers = {"": 0}
    line = np.array([numbers.setdefault(item_code(cell), len(numbers)) for cell in cells])
    return Kinds(column, list(numbers), line) if len(numbers) <= most else None


def _years_side_by_side(
    demand: Floats, axis: PeriodCells, years: list[str], codes: list[Key], lines: list[int], found: Findings
) -> tuple[Floats, PeriodCells, list[Key], list[int]]:
    """A table with a row for each item and year, as one with a row an item."""
    in_order, first_lines, taken = sorted(set(years)), dict(zip(codes[::-1], lines[::-1], strict=True)), set()
    for code, year, line in zip(codes, years, lines, strict=True):
        if not year or (code, year) in taken or len(in_order) > 30:
            raise found.sheet.fault("with a column of years, each row needs a year of its own for its item", line)
        taken.add((code, year))
    items = {code: place for place, code in enumerate(dict.fromkeys(codes))}
    joined = np.full((len(items), len(in_order), demand.shape[1]), np.nan)
    joined[[items[code] for code in codes], [in_order.index(year) for year in years]] = demand
    numbers = [each.number for each in map(label, axis.cells) if each]
    if numbers != sorted(numbers) and numbers != sorted(numbers, reverse=True):
        raise found.sheet.fault(
            "the years do not start with their first period; give each period a column with its date"
        )
    cells: Row = [joined_date((year, cell), "") for year in in_order for cell in axis.cells]
    return joined.reshape(len(items), -1), PeriodCells(cells), list(items), [first_lines[code] for code in items]


def read_tall(found: Findings) -> PeriodTable:
    sheet, layout, reading = found.sheet, found.layout, found.reading
    block = _read_block(layout.date, found)
    filled = np.flatnonzero((block.kinds != BLANK).any(axis=1) | np.array([any(key) for key in block.keys], bool))
    if not len(filled):
        return found.nothing()
    if block.slipped:
        row, cause = next(iter(block.slipped.items()))
        raise sheet.fault(cause, layout.start + row + 1)
    lines = filled.tolist() if layout.date else list(range(filled[-1] + 1))
    cells = row_periods([block.keys[line] for line in lines], layout)
    places, calendar = read_axis(cells, sheet, reading, found, block.values[lines].sum(axis=1))
    rows = [lines[place] for place in places]
    found.counts.update({"periods": len(rows), REMARKS: len(lines) - len(rows), EMPTY: len(block.keys) - len(lines)})
    found.notes(found.filter.settle(found.counts))
    codes = [(item_code(layout.header[column]) if layout.header else "1", "") for column in layout.columns]
    demand = _known(block, rows, found, lambda row, c: (layout.start + rows[row] + 1, layout.columns[c], codes[c]))
    for column, doubt in odd_items(demand) if layout.header and reading.measure == "quantity" else ():
        flag = reading.flag("column", f"ignore={codes[column][0]}")
        found.add("warning", f"{doubt}; if it is none, say {flag}", layout.start, layout.columns[column], codes[column])
    return by_item_and_period(
        PeriodTable(codes, [max(layout.start, 1)] * len(codes), demand.T.copy(), calendar), [], found
    )


def _read_block(keys: list[int], found: Findings) -> _Block:
    sheet, layout, reading = found.sheet, found.layout, found.reading
    columns = layout.columns
    quantities, width = NumberCells(sheet, reading), max(sheet.width, len(layout.header))
    adjacent = columns == list(range(columns[0], columns[-1] + 1))
    pick = itemgetter(slice(columns[0], columns[-1] + 1)) if adjacent else itemgetter(*columns)
    # Totals and empty rows come on top of the items.
    most = min(MOST_HISTORY_CELLS // len(columns), 5 * MOST_ITEMS)
    seen: list[Row] = []
    slipped, lone, headers = {}, {}, {}
    header = layout.header + [""] * width
    periods, item = list(pick(header)) if len(columns) > 1 or adjacent else [], layout.item or 0
    for chunk in sheet.chunks(layout.start):
        cells: Row = []
        for row in found.filter.apply(chunk):
            if len(row) > len(layout.header) and (cause := overflow(sheet, layout.header, row)):
                slipped[len(seen)] = cause
            full = row if len(row) >= width else row + [""] * (width - len(row))
            figures = list(pick(full)) if not adjacent else pick(full)
            cells += figures
            if layout.shape == "wide" and layout.header:
                if figures == periods and (full[item] == header[item] or not is_number(periods[0])):
                    headers[len(seen)] = text_of(full[item]) if full[item] != header[item] else ""
                elif full[item] == header[item] != "" and (any_stamp(figures[0]) or label(figures[0])):
                    cause = (
                        "a second table starts here, with other periods; save it as a file of its own, and give both"
                    )
                    raise sheet.fault(cause, layout.start + len(seen) + 1)
                elif "" in (full[item], figures[-1]) and full.count("") == len(full) - 1:
                    lone[len(seen)] = text_of(next(cell for cell in full if cell != ""))
            seen.append([full[key] for key in keys])
        quantities.add(cells)
        if len(seen) > most:
            raise sheet.too_large(f"{MOST_ITEMS:,} items, or {MOST_HISTORY_CELLS:,} items times periods")
    values, kinds = quantities.finish(layout.other_cells(sheet))
    found.total += len(seen)
    found.notes(quantities.notes)
    return _Block(
        seen, values.reshape(-1, len(columns)), kinds.reshape(-1, len(columns)), quantities, slipped, lone, headers
    )


def _item_rows(block: _Block, layout: Layout, found: Findings) -> tuple[list[int], list[str], dict[int, str]]:
    """The rows that hold an item, their codes, and by its line each title or repeated header among them."""
    numbers, filled = (block.kinds == NUMBER).any(axis=1).tolist(), (block.kinds != BLANK).any(axis=1).tolist()
    title = next(map(item_code, layout.header[layout.item :]), None) if layout.item is not None else None
    rows: list[int] = []
    codes: list[str] = []
    since_total, apart, seen, titles = 0, False, set[str](), {}
    last = max((row for row, any_cell in enumerate(filled) if any_cell), default=-1)
    for row, key in enumerate(block.keys):
        code = item_code(key[0]) if key else str(row + 1) * (row <= last)
        line, kind = layout.start + row + 1, "items"
        if row in block.headers or (not numbers[row] and _is_title(block, row, code, apart, seen)):
            kind = REMARKS
            titles[line] = block.headers.get(row, block.lone.get(row, code))
        elif not code and not numbers[row]:
            kind = REMARKS if filled[row] else EMPTY
        elif code == title or (not numbers[row] and is_remark(code, apart)):
            kind = REMARKS
        elif is_total(code) or ((not code or mentions_total(code)) and _adds_up(block, row, rows, since_total)):
            kind, since_total = TOTALS, len(rows)
            found.add("note", "the row is taken as a total, and left out", line)
        elif not code:
            kind = UNREADABLE
            # In a pivot table the row belongs to the item above, whose status should then say so.
            above = codes[-1] if rows and not apart and since_total < len(rows) else ""
            cause = f"the row {'below it ' * bool(above)}has demand but no item, so it is left out"
            found.add("warning", cause, line, layout.item, (above, ""))
        else:
            rows.append(row)
            codes.append(code)
            seen.add(code)
            if row in block.slipped:
                found.add("error", block.slipped[row], line, key=(code, ""))
        found.counts[kind] += 1
        apart = kind == EMPTY or (apart and kind == REMARKS)
    return rows, codes, titles


def _is_title(block: _Block, row: int, code: str, apart: bool, seen: set[str]) -> bool:
    """Whether a row with no numbers stands above a header, or above items that have been before."""
    if not (code or row in block.lone) or row + 1 == len(block.keys) or not block.keys[row]:
        return False
    starts = row + 1 in block.headers or item_code(block.keys[row + 1][0]) in seen
    return starts and bool(apart or not code or meaning(code))


def _adds_up(block: _Block, row: int, above: list[int], since_total: int) -> bool:
    """Whether a row is the sum or mean of the items since the last total or, at the table's ends, of all items."""
    own = np.where(block.kinds[row] == NUMBER, block.values[row], 0)
    groups: list[Sequence[int]] = [above[since_total:]] if len(above) - since_total < 2000 else []
    if row >= len(block.keys) - 20:
        groups.append(above)
    if not above and row < 20:
        below = enumerate(block.keys[row + 1 :], row + 1)
        groups.append([place for place, key in below if not (key and is_total(item_code(key[0])))])
    for group in filter(None, groups if own.any() else ()):
        parts = (list(group[start : start + 1000]) for start in range(0, len(group), 1000))
        total = sum(block.values[part].sum(axis=0, where=block.kinds[part] == NUMBER) for part in parts)
        if np.allclose(own, total, rtol=1e-3) or np.allclose(own * len(group), total, rtol=0.02):
            return True
    return False


def _known(
    block: _Block, rows: list[int], found: Findings, where: Callable[[int, int], tuple[int, int, Key]]
) -> Floats:
    """The numbers of these rows, with NaN where there is none. `where` gives a cell's row, column and item."""
    values, kinds = block.values, block.kinds
    if rows != sorted(rows):
        values, kinds, rows = values[rows], kinds[rows], list(range(len(rows)))
    # In place, since the table may fill a third of the memory.
    for place, row in enumerate(rows):
        if place != row:
            values[place], kinds[place] = values[row], kinds[row]
    values, kinds = values[: len(rows)], kinds[: len(rows)]
    for row in np.flatnonzero((kinds >= BAD).any(axis=1)).tolist():
        columns = np.flatnonzero(kinds[row] >= BAD)
        for column in columns[: 1 if found.crowded or (kinds[row, columns] == DASH).all() else None].tolist():
            if found.reading.measure == "quantity":
                cause = block.quantities.complaint(values[row, column], kinds[row, column])
                found.add("warning", cause, *where(row, column))
    values[(kinds == BLANK) | (kinds == BAD)] = np.nan
    if found.reading.measure == "quantity":
        found.rules.append("an empty cell is unknown demand, and a 0 is no demand")
    else:
        values[kinds == BAD] = -1
    return values
