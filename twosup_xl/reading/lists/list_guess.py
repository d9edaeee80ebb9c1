"""The first guess at a list's mapping: its header, each column's role and unit, and what kind of list it is."""

import re
from collections.abc import Collection
from string import ascii_letters

from twosup_xl.model.errors import InputError
from twosup_xl.model.inputs import INPUTS
from twosup_xl.reading.amounts import FLAGS, NOTHING
from twosup_xl.reading.choices import Reading
from twosup_xl.reading.codes import item_code
from twosup_xl.reading.dates import any_stamp, is_date, is_no_date
from twosup_xl.reading.headers import (
    BRACKETS,
    LOOKALIKES,
    TEXTS,
    assigned,
    columns_for,
    extra_columns,
    flag_for,
    input_heading,
    item_column,
    time_unit,
    with_letters,
)
from twosup_xl.reading.history.labels import label, names_periods
from twosup_xl.reading.history.period_headers import period_columns
from twosup_xl.reading.lists.list_roles import MONEY, Hints, settle_roles
from twosup_xl.reading.mapping import SALES_ROLES, Column, TableMapping, mostly
from twosup_xl.reading.numbers import currency, is_number
from twosup_xl.reading.sheet import NoTable, Row, Sheet, column_name, filled_cells, listed, text_of
from twosup_xl.reading.values import is_blank, parse_input, squeezed
from twosup_xl.reading.vocabulary import Match, matches, says

_SERIAL_DATE = re.compile(r"4[3-9]\d{3}(?<!00)(?:\.\d+)?|20[1-4]\d[01]\d[0-3]\d")
# Nothing but our inputs is headed just so.
_MEANT = ("on_hand", "on_order", "revise", "unmet", "shelf_life", "lead1", "flex", "reserved", "late1", "start")
# Symbols that mean something else beside another header: P2 is the fill rate, and L and H may be length and height.
_NOT_BESIDE = {"p2": "p1", "l": "w", "h": "w"}
_PER = re.compile(r"(?:\b(?:per|je|pro|par|por|x)|/) ?(10[0,.']*0)\b", re.IGNORECASE)
_CENTS = re.compile(r"(?<!per )\b(?:cents?|pence)\b", re.IGNORECASE)
_OTHER_SCALE = re.compile(
    r"(?:\bper|\bje|/|\bx) ?1[0,.]{2,}|\b(?:000s?|thousands?|tsd|cents?|pence|hours?|hrs?|dozens?)\b|\(k\b", re.I
)
_AHEAD = re.compile(r"\b(?:(w|wk|week|woche|semaine|semana)|(m|month)|(d|day)|t|p|period) ?\+ ?(\d+)\b", re.IGNORECASE)
_FROM = re.compile(r"(?:\b(?:from|ab|vanaf|dès|desde|da|od)|>=?|≥|@) ?(\d+)\b|\b(\d+) ?(?:\+|-\d+)", re.IGNORECASE)


def guess_list(sheet: Sheet, reading: Reading, known: Collection[str] = ()) -> TableMapping:
    """`known` are the codes that other tables have. They tell the column of items in any language."""
    rows = sheet.padded()
    index = _header_row(rows, sheet, reading)
    as_read, above = with_letters(sheet.head[index], sheet.width, reading), rows[index - 1] if index else []
    header, body = _with_groups(as_read + [""] * (sheet.width - len(as_read)), above, reading), rows[index + 1 :]
    item, start = item_column(header, body, reading), index + 1
    while len(body) > 1 and _goes_on_header(body[0], body[1], header, item):
        header = [
            cell if assigned(cell, reading) else _joined(cell, more) for cell, more in zip(header, body[0], strict=True)
        ]
        body, start = body[1:], start + 1
    columns = [
        Column(at, cell, column_name(as_read, at), assigned(cell, reading), [row[at] for row in body])
        for at, cell in enumerate(header)
    ]
    table = TableMapping("items", "list", start, as_read, columns)
    for at in _history_columns(header, reading):
        columns[at].role = "period"
    if (item := _by_codes(columns, item, known)) is not None:
        columns[item].role = "item"
    for role, at in extra_columns(header, reading, {each.index for each in columns if each.role}).items():
        columns[at].role = role if role in ("location", *TEXTS) else ""
    spellings = {squeezed(text_of(cell)) for cell in header}
    hints: Hints = {
        each: hint for each in columns if not each.role and (hint := _hint(each, spellings, table, reading))
    }
    for column, hint in hints.items():
        column.role = hint.role
    if item is None:
        _item_without_header(table, hints, reading)
    settle_roles(table, hints, above, sheet, reading)
    for column in table.columns:
        _give_unit(column, reading)
    for row in rows[:index]:
        if filled_cells(row) == 2 and (heading := input_heading(row[0], reading)) and is_number(row[1]):
            table.notes.append(f"{heading.name} above the header is not read; give it as a column or a setting")
    return table


def _header_row(rows: list[Row], sheet: Sheet, reading: Reading) -> int:
    """The row that names the most inputs. Where it names hardly any, the first full row of words may do."""
    widths = [filled_cells(row) for row in rows[:100]]
    if not any(map(filled_cells, rows)):
        raise NoTable(sheet.name, f"{sheet.name} is empty")
    has_item = [bool(columns_for("item", row, reading)) for row in rows[:100]]
    scores = [
        item + len({heading.name for cell in row if (heading := input_heading(cell, reading))})
        for item, row in zip(has_item, rows, strict=False)
    ]
    best = max(range(len(scores)), key=lambda at: (scores[at], widths[at], -at))
    if not has_item[best] and has_item[best + 1 : best + 2] == [True]:
        return best + 1
    full = [at for at, width in enumerate(widths) if width >= min(max(widths), 2) and 2 * width >= max(widths)]
    worded = [at for at in full if not any(is_number(cell) or is_date(cell) for cell in rows[at])]
    if scores[best] > 1 or (scores[best] and (best in full or not worded)):
        return best
    for at in (worded or full)[:1]:
        lettered = with_letters(rows[at], sheet.width, reading)
        hinted = {match.role for cell in rows[at][:100] for match in matches(text_of(cell))}
        if reading.kind or any(assigned(cell, reading) for cell in lettered) or hinted & {"price", "on_hand", "open"}:
            return at
    if scores[best]:
        return best
    seen = listed(text for cell in max(rows[:20], key=filled_cells) if (text := text_of(cell)[:30]))
    raise NoTable(
        sheet.name,
        f"{sheet.name}: found no header of items, such as item, mean, sd, lead, among {seen}. "
        f"For the column of items, {reading.how_to_name('item')}; likewise for each input",
    )


def _with_groups(header: Row, above: Row, reading: Reading) -> Row:
    """The header, with "Price" under "Supplier 1" as "Supplier 1 Price"."""
    joined, group = list(header), ""
    for column, (top, cell) in enumerate(zip(above, header, strict=False)):
        group = text_of(top) or group
        both = f"{group} {text_of(cell)}"
        if (
            not is_blank(cell)
            and not assigned(cell, reading)
            and not input_heading(cell, reading)
            and input_heading(both, reading)
        ):
            joined[column] = both
    return joined


def _goes_on_header(row: Row, below: Row, header: Row, item: int | None) -> bool:
    """Whether a row under the header has only more words for its columns, such as their units."""
    texts = {at: text for at, cell in enumerate(row) if at != item and (text := text_of(cell))}
    code = "" if item is None else squeezed(text_of(row[item]))
    if not texts or code not in ("", "unit", "units", "text", "code", "uom") or row == header:
        return False
    plain = not any(is_number(text) or is_date(text) or text.startswith("#") for text in texts.values())
    return plain and (item is not None or any(is_number(below[at]) for at in texts))


def _joined(cell: object, more: object) -> object:
    return f"{text_of(cell)} ({text_of(more)})" if text_of(more) and text_of(cell) else more or cell


def _history_columns(header: Row, reading: Reading) -> list[int]:
    """The columns of past demand beside the inputs. Price1, Price2, Price3 are none."""
    periods = period_columns(header, reading)
    first = label(header[periods[0]]) if periods else None
    timely = periods and (any_stamp(header[periods[0]]) or (first and names_periods(first.family)))
    return periods if timely and len(periods) > 2 and not _AHEAD.search(text_of(header[periods[0]])) else []


def _by_codes(columns: list[Column], item: int | None, known: Collection[str]) -> int | None:
    """The column that is headed as the item, unless another has far more of the known codes."""
    if not known or (item is not None and columns[item].flag):
        return item
    hits = [
        0 if each.flag else len({item_code(cell) for cell in each.cells if item_code(cell) in known})
        for each in columns[:200]
    ]
    best, own = hits.index(max(hits)), 0 if item is None else hits[min(item, len(hits) - 1)]
    # A quantity may equal a short code by chance.
    telling = (
        columns[best].holds == "text"
        or columns[best].one_length
        or (not is_blank(columns[best].header) and item is None and best == 0)
    )
    return best if hits[best] > 4 * own and telling and not (own and columns[best].holds == "numbers") else item


def _item_without_header(table: TableMapping, hints: Hints, reading: Reading) -> None:
    """The first or last column if it tells the rows apart. In a list that is given as lines, it need not."""
    filled = [each for each in table.columns if each.texts]
    free = [each for each in filled if not each.flag and each.role in ("", "unused", "description")]
    ends = [each for each in free if each in (filled[0], filled[-1]) and each.role != "description"]
    found = next((each for each in ends if len(set(each.texts)) > 0.8 * len(each.texts)), None)
    lines = reading.kind in ("stock", "open orders", "prices") or {"lot", "price", "reference"} & table.roles
    if lines and (not found or found.holds == "numbers"):
        found = next((each for each in free if each.holds == "text" or each.one_length), found)
    taken = f"column {found.name} names them" if found else "they are named by their rows"
    cause = f"no column is headed item, so {taken}; to use another, {reading.how_to_name('item')}"
    if found:
        found.role = "item"
        hints.pop(found, None)
    if found and lines and sum(each.holds == "text" for each in free) > 1:
        found.doubt = cause
    else:
        table.notes.append(cause)


def _hint(column: Column, spellings: set[str], table: TableMapping, reading: Reading) -> Match | None:
    """What a column holds, going by a flag, by an input's own name, or by the vocabulary. Inputs rank below 0."""
    cell = column.header
    if column.flag:
        return Match("ignore" if column.flag in SALES_ROLES else column.flag, "", -99, ())
    heading = input_heading(cell, reading)
    # In our own plan as CSV, these are results.
    result = "ssingle" in spellings and cell in ("stock", "forecast", *("mean", "sd") * reading.for_orders)
    if result or _NOT_BESIDE.get(squeezed(text_of(cell))) in spellings or ("ssingle" in spellings and not heading):
        return Match("unused", "", 99, ())
    if heading and heading.name == "freight" and heading.rank > 0:
        # Freight per unit is another thing.
        heading = None
    if heading and heading.name == "demand" and any(map(is_number, column.cells)):
        heading = heading._replace(name="mean", rank=3)
    if heading and (heading.name in LOOKALIKES or reading.kind in ("stock", "open orders")) and not reading.exact:
        cells = [cell for cell in column.cells if text_of(cell).lower() not in ("", *NOTHING)]
        if heading.name == "forecast" and all(map(_is_one_value, cells)):
            heading = heading._replace(name="mean", rank=2)
        elif 2 * sum(_reads_as(heading.name, cell) for cell in cells) < len(cells):
            if found := _by_vocabulary(column):
                return found
            cause = f"column {column.name} is not used: {heading.name} must be {INPUTS[heading.name].allowed}"
            if text_of(cell) in _MEANT:
                column.doubt = cause
            else:
                table.notes.append(cause)
            return Match("unused", "", 99, ())
    return Match(heading.name, "", heading.rank - 10, ()) if heading else _by_vocabulary(column)


def _by_vocabulary(column: Column) -> Match | None:
    tests = {
        "numbers": lambda cell: is_number(cell) or text_of(cell).lower() in NOTHING or says("no_stock", text_of(cell)),
        "dates": lambda cell: (
            is_date(cell) or is_no_date(cell) or _SERIAL_DATE.fullmatch(text_of(cell)) or _is_week(cell, column)
        ),
        "text": lambda cell: not is_number(cell) and not is_date(cell),
        "spans": lambda cell: not is_number(cell) and _reads_as("closed2", cell),
    }
    ticks = {text.casefold() for text in column.texts}
    for match in matches(text_of(column.header)):
        if match.holds == "flags":
            # Ones and zeros may as well be quantities.
            worded = ticks and ticks <= {*FLAGS, "x", "l", "s"}
            fits = bool(worded) or (
                match.role == "excluded"
                and ticks <= {"0", "1"}
                and says("closed", column.name)
                and not match.rest
                and not re.search("q", column.name, re.I)
            )
        elif match.holds == "dates" and not ticks:
            fits = bool(re.search(r"dat|expir|valid|eta\b|mhd|termin", column.name, re.IGNORECASE))
        else:
            fits = not match.holds or mostly(column.cells, tests[match.holds], if_empty=True)
            fits &= (
                match.holds != "dates"
                or not ticks
                or any(map(any_stamp, column.cells))
                or not column.numbers
                or (match.role != "unused" and bool(re.search("date|w", column.name, re.IGNORECASE)))
            )
            fits |= match.role == "status" and bool(column.texts) and not column.fractions and column.holds != "dates"
            fits |= match.role == "due_date" and any(map(is_date, column.cells))
        if fits:
            return match
    return None


def _is_week(cell: object, column: Column) -> bool:
    return bool(
        re.search(r"\b(?:week|wk|kw|cw)\b|woche", column.name, re.IGNORECASE)
        and re.fullmatch(r"(?:[kc]?w ?)?\d\d?", text_of(cell).lower())
        and re.search("deliv|due|liefer|lever|arriv|eta", column.name, re.IGNORECASE)
        and not re.search("time|zeit|tijd|q|\\d", column.name, re.IGNORECASE)
    )


def _is_one_value(cell: object) -> bool:
    """1 200 is one number, but 200 300 200 is a list."""
    words = len(re.split("[ ;|]+", text_of(cell)))
    return words == 1 or (words == 2 and is_number(cell))


def _reads_as(name: str, cell: object) -> bool:
    """Whether a cell may be this input. A lone number under Schedule is a name, and a large one under Due a date."""
    text = text_of(cell)
    if is_number(cell) and (name == "schedule" or (name == "due" and _SERIAL_DATE.fullmatch(text))):
        return False
    if name in ("on_hand", "on_order", "reserved") and text[:1].isalpha():
        return says("no_stock", text)
    if name == "start" and any_stamp(cell):
        return True
    try:
        timed = INPUTS[name].unit == "periods" and text[:1].isdigit()
        parse_input(name, text.rstrip(ascii_letters + " ") if timed else cell)
    except InputError:
        return is_number(cell) and name != "flex"
    return True


def _give_unit(column: Column, reading: Reading) -> None:
    """The unit that the user has given, or else all that the header says of it."""
    text, role, flag = text_of(column.header), column.role, flag_for(column.header, reading)
    if role in ("", "ignore", "item", "period") or flag in reading.units:
        column.unit = reading.units.get(flag, "")
        return
    priced, heading = role in ("price", "price1", "price2", "surcharge"), input_heading(column.header, reading)
    parts = [currency(text) * (role in MONEY), "%" * bool(re.search("%|pct|percent|prozent", text, re.IGNORECASE))]
    if priced and (per := _PER.search(text)):
        parts.append(f"per {re.sub('[^0-9]', '', per[1])}")
    elif role in MONEY and _CENTS.search(text):
        parts.append("cents")
    elif role in INPUTS and (scale := _OTHER_SCALE.search(text.replace("per cent", ""))):
        column.doubt = f"{role} is read as it stands, not as {scale[0].lstrip('(')!r}; convert the column"
    if role in ("on_order", "ordered") and (ahead := _AHEAD.search(text)):
        parts.append(
            f"in {ahead[4]} {'weeks' if ahead[1] else 'months' if ahead[2] else 'days' if ahead[3] else 'periods'}"
        )
    elif role in INPUTS and role not in ("on_hand", "on_order", "reserved"):
        unit = heading.time_unit if heading and heading.name == role else time_unit(text)
        parts.append(unit and f"{unit}s")
    elif role == "due_date" and column.texts and _is_week(column.texts[0], column):
        parts.append("week")
    if role == "price" and (least := _FROM.search(text)):
        parts.append(f"from {least[1] or least[2]}")
    if (
        (priced or role in ("on_hand", "on_order", "ordered"))
        and not reading.exact
        and squeezed(text) != squeezed(role)
    ):
        bare = BRACKETS.sub("", text) if priced and "per" not in text.lower() else text
        parts.append(
            "packs"
            if says("pack", bare)
            else "base" * bool(re.search(r"\bbas[ei]", text, re.IGNORECASE) and not priced)
        )
    column.unit = " ".join(filter(None, parts))
