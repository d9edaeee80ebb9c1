"""A history with a cell for each item and period, melted: a row an item (wide), or a column an item (tall)."""

from collections.abc import Iterator, Sequence

import numpy as np

from twosup_xl.model.records import Key
from twosup_xl.model.sales import Floats
from twosup_xl.reading.amounts import BLANK, NUMBER
from twosup_xl.reading.codes import is_remark, is_total, item_code, mentions_total
from twosup_xl.reading.dates import any_stamp
from twosup_xl.reading.findings import Findings
from twosup_xl.reading.history.blocks import rows_of_demand
from twosup_xl.reading.history.calendars import calendar_of_cells, date_unit, header_periods, joined_date
from twosup_xl.reading.history.kinds import NO_DEMAND, meaning
from twosup_xl.reading.history.labels import label
from twosup_xl.reading.history.melted import Melted
from twosup_xl.reading.history.periods import Calendar
from twosup_xl.reading.history.scanning import Scan
from twosup_xl.reading.numbers import is_number
from twosup_xl.reading.sheet import Row, text_of
from twosup_xl.reading.tally import EMPTY, REMARKS, TOTALS, UNREADABLE


def melt_wide(table: Scan, found: Findings) -> Melted | None:
    mapping, reading = found.mapping, found.reading
    rows, codes, titles = _item_rows(table, found)
    found.notes(found.filter.settle(found.counts))
    if not rows and found.counts[UNREADABLE]:
        raise found.sheet.fault("no row of demand names its item", None, mapping.name("item"))
    if not rows:
        return None
    sites = (
        _filled_down([table.locations.names[at] for at in table.locations.line[rows]])
        if table.locations
        else [""] * len(rows)
    )
    keys, lines = list(zip(codes, sites, strict=True)), [mapping.start + row + 1 for row in rows]
    years = [text_of(table.dates[at]) for at in table.date[rows]] if mapping.dates else []
    if titles and len(set(years)) < 2:
        kept = rows_of_demand(keys, lines, titles, _numbers(table, rows), found)
        found.counts.update({"items": len(kept) - len(keys), NO_DEMAND: len(keys) - len(kept)})
        rows, keys, lines = [rows[at] for at in kept], [keys[at] for at in kept], [lines[at] for at in kept]
    # In place, since the table may fill a third of the memory.
    for place, row in enumerate(rows):
        if place != row:
            table.values[place], table.states[place] = table.values[row], table.states[row]
    values, states, kinds = (
        table.values[: len(rows)],
        table.states[: len(rows)],
        [each.only(rows) for each in table.kinds],
    )
    cells, names = header_periods(found.sheet, mapping), [each.name for each in mapping.figures]
    if len(set(years)) > 1:
        places, cells = _years_side_by_side(keys, years, cells, lines, found)
        first_lines, kinds = dict(zip(keys[::-1], lines[::-1], strict=True)), []
        keys = list(dict.fromkeys(keys))
        lines, shape = [first_lines[key] for key in keys], (len(keys), len(set(years)), len(names))
        joined, known = np.zeros(shape), np.full(shape, BLANK, np.int8)
        joined[places], known[places] = values, states
        values, states, names = joined.reshape(len(keys), -1), known.reshape(len(keys), -1), names * shape[1]
    order, calendar = calendar_of_cells(cells, "", values[:1000].sum(axis=0, where=states[:1000] == NUMBER), found)
    if order != list(range(len(cells))):
        values, states = values[:, order], states[:, order]
    melted = _melted(keys, lines, calendar, values, states, table)
    melted.kinds, melted.texts, melted.names = kinds, table.texts, [names[at] for at in order]
    if reading.measure == "quantity" and not reading.exact:
        over = calendar.places < calendar.over_by(reading.today)
        for doubt in _doubts_of_zeros(values, states, over) if mapping.header else ():
            found.add("warning", doubt)
        for row, doubt in _subtotals(np.where(states[:2000, :200] == NUMBER, values[:2000, :200], 0)):
            found.add("warning", doubt, lines[row], key=keys[row])
    return melted


def melt_tall(table: Scan, found: Findings) -> Melted | None:
    mapping, reading = found.mapping, found.reading
    filled = np.flatnonzero((table.states != BLANK).any(axis=1) | (table.date > 0))
    if not len(filled):
        return None
    for row, cause in table.slipped.items():
        raise found.sheet.fault(cause, mapping.start + row + 1)
    lines = filled.tolist() if mapping.dates else list(range(filled[-1] + 1))
    cells = [table.dates[at] for at in table.date[lines]]
    order, calendar = calendar_of_cells(cells, date_unit(mapping), np.nansum(_numbers(table, lines), axis=1), found)
    rows = [lines[place] for place in order]
    found.counts.update({"periods": len(rows), REMARKS: len(lines) - len(rows), EMPTY: len(table.date) - len(lines)})
    found.notes(found.filter.settle(found.counts))
    keys = [(item_code(each.header) if mapping.header else "1", "") for each in mapping.figures]
    values, states = table.values[rows].T.copy(), table.states[rows].T.copy()
    melted = _melted(keys, [max(mapping.start, 1)] * len(keys), calendar, values, states, table)
    melted.names, melted.rows_across = (
        [each.name for each in mapping.figures],
        [mapping.start + row + 1 for row in rows],
    )
    for at, doubt in (
        _odd_items(np.nan_to_num(_numbers(table, rows[:300])))
        if mapping.header and reading.measure == "quantity"
        else ()
    ):
        column = mapping.figures[at]
        if not column.flag:
            column.doubt = f"{doubt}; if it is none, say {reading.flag('column', f'ignore={column.name}')}"
            found.add("warning", column.doubt, mapping.start, column.name, keys[at])
    return melted


def _melted(
    keys: list[Key], lines: list[int], calendar: Calendar, values: Floats, states: np.ndarray, table: Scan
) -> Melted:
    places = {key: place for place, key in enumerate(dict.fromkeys(keys))}
    firsts = dict(zip(keys[::-1], lines[::-1], strict=True))
    item, rows = np.array([places[key] for key in keys], np.int32), np.array(lines, np.int32)
    return Melted(list(places), [firsts[key] for key in places], item, rows, calendar, values, states, table.numbers)


def _numbers(table: Scan, rows: Sequence[int]) -> Floats:
    return np.where(table.states[rows] == NUMBER, table.values[rows], np.nan)


def _filled_down(names: list[str]) -> list[str]:
    """Locations. A pivot table names each only once."""
    if len(named := list(filter(None, names))) == len(set(named)):
        for place in range(1, len(names)):
            names[place] = names[place] or names[place - 1]
    return names


def _years_side_by_side(
    keys: list[Key], years: list[str], cells: Row, lines: list[int], found: Findings
) -> tuple[tuple[list[int], list[int]], Row]:
    """For a table with a row for each item and year: each row's item and year by their places, and all periods."""
    in_order, taken = sorted(set(years)), set()
    for key, year, line in zip(keys, years, lines, strict=True):
        if not year or (key, year) in taken or len(in_order) > 30:
            raise found.sheet.fault("with a column of years, each row needs a year of its own for its item", line)
        taken.add((key, year))
    numbers = [each.number for each in map(label, cells) if each]
    if numbers not in (sorted(numbers), sorted(numbers, reverse=True)):
        raise found.sheet.fault(
            "the years do not start with their first period; give each period a column with its date"
        )
    items = {key: place for place, key in enumerate(dict.fromkeys(keys))}
    places = [items[key] for key in keys], [in_order.index(year) for year in years]
    return places, [joined_date((year, cell), "") for year in in_order for cell in cells]


def _item_rows(table: Scan, found: Findings) -> tuple[list[int], list[str], dict[int, str]]:
    """The rows that hold an item, their codes, and by its line each title or repeated header among them."""
    mapping, item = found.mapping, found.mapping.first("item")
    numbers, filled = (table.states == NUMBER).any(axis=1).tolist(), (table.states != BLANK).any(axis=1).tolist()
    last = max((row for row, any_cell in enumerate(filled) if any_cell), default=-1)
    names = (
        [table.codes[at] for at in table.item.tolist()]
        if item
        else [str(row + 1) * (row <= last) for row in range(len(filled))]
    )
    headers, lone = _headers_and_titles(table, found)
    title = item_code(item.header) if item and mapping.header else None
    rows: list[int] = []
    since_total, apart, seen, titles = 0, False, set[str](), {}
    for row, code in enumerate(names):
        line, kind = mapping.start + row + 1, "items"
        # A title has no numbers, and stands above a header or above items that have been before.
        titled = item and not numbers[row] and (code or row in lone) and row + 1 < len(names)
        if row in headers or (
            titled and (row + 1 in headers or names[row + 1] in seen) and (apart or not code or meaning(code))
        ):
            kind, titles[line] = REMARKS, headers.get(row, lone.get(row, code))
        elif not code and not numbers[row]:
            kind = REMARKS if filled[row] else EMPTY
        elif code == title != "" or (not numbers[row] and is_remark(code, apart)):
            kind = REMARKS
        elif is_total(code) or ((not code or mentions_total(code)) and _adds_up(table, names, row, rows, since_total)):
            kind, since_total = TOTALS, len(rows)
            found.add("note", "the row is taken as a total, and left out", line)
        elif not code:
            kind = UNREADABLE
            # In a pivot table the row belongs to the item above, whose status should then say so.
            above = names[rows[-1]] if rows and not apart and since_total < len(rows) else ""
            cause = f"the row {'below it ' * bool(above)}has demand but no item, so it is left out"
            found.add("warning", cause, line, mapping.name("item"), (above, ""))
        else:
            rows.append(row)
            seen.add(code)
            if row in table.slipped:
                found.add("error", table.slipped[row], line, key=(code, ""))
        found.counts[kind] += 1
        apart = kind == EMPTY or (apart and kind == REMARKS)
    return rows, [names[row] for row in rows], titles


def _headers_and_titles(table: Scan, found: Findings) -> tuple[dict[int, str], dict[int, str]]:
    """The rows that repeat the header, and those that are a lone text, each with its own text."""
    mapping, headers, lone = found.mapping, {}, {}
    item, periods = (mapping.first("item") or mapping.columns[0]).index, [each.header for each in mapping.figures]
    for row, cells in table.odd.items():
        figures, again = [cells[each.index] for each in mapping.figures], cells[item] == mapping.header[item]
        if figures == periods and (again or not is_number(periods[0])):
            headers[row] = "" if again else text_of(cells[item])
        elif again and cells[item] != "" and (any_stamp(figures[0]) or label(figures[0])):
            cause = "a second table starts here, with other periods; save it as a file of its own, and give both"
            raise found.sheet.fault(cause, mapping.start + row + 1)
        elif cells.count("") == len(cells) - 1:
            lone[row] = text_of(next(cell for cell in cells if cell != ""))
    return headers, lone


def _adds_up(table: Scan, names: list[str], row: int, above: list[int], since_total: int) -> bool:
    """Whether a row is the sum or mean of the items since the last total or, at the table's ends, of all items."""
    own = np.nan_to_num(_numbers(table, [row])[0])
    groups = [above[since_total:]] * (len(above) - since_total < 2000) + [above] * (row >= len(names) - 20)
    if not above and row < 20:
        groups.append([place for place in range(row + 1, len(names)) if not is_total(names[place])])
    for group in filter(None, groups if own.any() else ()):
        total = sum(np.nansum(_numbers(table, group[at : at + 1000]), axis=0) for at in range(0, len(group), 1000))
        if np.allclose(own, total, rtol=1e-3) or np.allclose(own * len(group), total, rtol=0.02):
            return True
    return False


def _doubts_of_zeros(values: Floats, states: np.ndarray, over: np.ndarray) -> Iterator[str]:
    """Signs that blanks stand for zeros, or zeros for periods still to come."""
    numbers = states == NUMBER
    zeros, selling = ((numbers & test(values, 0)).any(axis=0)[over] for test in (np.equal, np.greater))
    known = states[:1000, over] != BLANK
    if np.count_nonzero(known[:, :-2] & ~known[:, 1:-1] & known[:, 2:]) >= 3 and not zeros.any():
        yield "the table has empty cells but no 0, as a pivot table has; they count as unknown, so write 0 for no sales"
    busy = int(np.count_nonzero(selling))
    if len(values) > 1 and busy > 3 and selling[:busy].all() and (idle := int(zeros[busy:].sum())):
        yield f"no item has demand in the last {idle} of the periods; if they are still to come, empty their cells"


def _odd_items(known: Floats) -> Iterator[tuple[int, str]]:
    """The columns of a table on its side that are unlike its other items, as a price or a code is."""
    fractions = np.count_nonzero(known % 1, axis=0) > len(known) / 2
    steady = (np.ptp(known, axis=0) == 0) & (known[0] > 0) & (len(known) > 5)
    for odd, what in ((fractions, "has decimals"), (steady & ~fractions, "never changes")):
        for column in np.flatnonzero(odd).tolist() if 2 * odd.sum() <= len(odd) else ():
            yield column, f"the column {what}, unlike others, but is read as an item's demand"


def _subtotals(demand: Floats) -> Iterator[tuple[int, str]]:
    """The rows that add up their neighbours, as a product group does in a pivot table."""
    for side, order in (("below", 1), ("above", -1)):
        rows = demand[::order]
        sums = np.abs(rows).sum(axis=1)
        running = np.cumsum(sums)
        ends = np.searchsorted(running, (running + sums) * (1 - 1e-12)).clip(max=len(rows) - 1)
        likely = np.isclose(running[ends] - running, sums) & (ends > np.arange(len(rows)) + 1)
        # Fewer periods may add up by chance.
        for row in np.flatnonzero(likely & (np.count_nonzero(rows, axis=1) > 5)).tolist():
            parts = rows[row + 1 : ends[row] + 1]
            if np.allclose(parts.sum(axis=0), rows[row]):
                cause = f"the row is the sum of the {len(parts)} rows {side} it; if it is a subtotal, remove it"
                yield range(len(rows))[::order][row], cause
