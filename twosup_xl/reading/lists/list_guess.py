"""The first guess at a list's mapping: its header, its column of items, and the role that each header suggests."""

import re
from collections.abc import Callable, Collection
from string import ascii_letters

from twosup_xl.model.errors import InputError
from twosup_xl.model.inputs import INPUTS
from twosup_xl.reading.amounts import FLAGS, NOTHING
from twosup_xl.reading.choices import Reading
from twosup_xl.reading.codes import item_code
from twosup_xl.reading.dates import any_stamp, is_date, is_no_date
from twosup_xl.reading.headers import LOOKALIKES, TEXTS, Heading, assigned, columns_for, input_heading
from twosup_xl.reading.history.labels import label, names_periods, period_columns
from twosup_xl.reading.lists.column_units import AHEAD, give_unit
from twosup_xl.reading.lists.list_roles import settle_roles
from twosup_xl.reading.mapping import UNUSED, TableColumn, TableMapping, columns_under, item_column, mostly, surest
from twosup_xl.reading.numbers import is_number, split_count
from twosup_xl.reading.sheet import NoTable, Row, Sheet, filled_cells, listed, text_of
from twosup_xl.reading.values import parse_input, squeezed
from twosup_xl.reading.vocabulary import BRACKETS, Match, matches, says

_SERIAL_DATE = re.compile(r"4[3-9]\d{3}(?<!00)(?:\.\d+)?|20[1-4]\d[01]\d[0-3]\d")
# Nothing but our inputs is headed just so.
_MEANT = ("on_hand", "on_order", "revise", "unmet", "shelf_life", "lead1", "flex", "reserved", "late1", "start")
# Symbols that mean something else beside another header: P2 is the fill rate, and L and H may be length and height.
_NOT_BESIDE = {"p2": "p1", "l": "w", "h": "w"}
# A flag outranks an input's own name, and that the vocabulary, whose ranks start at 0.
_BY_FLAG, _BY_NAME = -99, -10
_CELLS: dict[str, Callable[[str], object]] = {
    "numbers": lambda text: is_number(split_count(text)[0]) or text.lower() in NOTHING or says("no_stock", text),
    "dates": lambda text: is_date(text) or is_no_date(text) or _SERIAL_DATE.fullmatch(text) or text == "0",
    "weeks": lambda text: re.fullmatch(r"(?:[kc]?w ?)?\d\d?", text.lower()) or any_stamp(text),
    "spans": lambda text: not is_number(text) and _reads_as("closed2", text),
    "text": lambda text: not is_number(text) and not is_date(text),
}


def guess_list(sheet: Sheet, reading: Reading, known: Collection[str] = ()) -> TableMapping:
    """`known` are the codes that other tables have. They tell the column of items in any language."""
    rows = sheet.padded()
    index = _header_row(rows, sheet, reading, bool(known or reading.kind or reading.given_as))
    above, start = rows[index - 1] if index else [], index + 1
    item = item_column(columns_under(sheet.head[index], rows[start:], sheet.width, reading))
    while start + 1 < len(rows) and rows[start] != rows[index] and _goes_on_header(rows[start], rows[start + 1], item):
        start += 1
    columns = columns_under(sheet.head[index], rows[start:], sheet.width, reading)
    table = TableMapping("items", "list", start, sheet.head[index], columns)
    titles = _whole_titles(columns, above, rows[index + 1 : start])
    for at in _history_columns(titles, reading):
        columns[at].role = "period"
    if item := _by_codes(columns, item_column(columns), known):
        item.role = "item"
    for role in ("location", *TEXTS):
        for column in surest(role, table.all(""))[:1]:
            column.role = role
    for column in table.all("") if table.all("location") else ():
        # A warehouse within a site tells lines apart as a bin does.
        column.role = "lot" * (not column.flag and column.rank_as("location") is not None)
    spellings = set(map(squeezed, titles))
    for column in table.all(""):
        if hint := _hint(column, titles[column.index], spellings, table, reading):
            column.role, _, column.rank, column.rest = hint
    if not item:
        _item_without_header(table, reading)
    settle_roles(table, above, sheet, reading, further=bool(known))
    for column, title in zip(columns, titles, strict=True):
        give_unit(column, title)
    for row in rows[:index]:
        if filled_cells(row) == 2 and (heading := input_heading(row[0])) and is_number(row[1]):
            table.notes.append(f"{heading.name} above the header is not read; give it as a column or a setting")
    return table


def _header_row(rows: list[Row], sheet: Sheet, reading: Reading, is_list: bool) -> int:
    """The row that names the most inputs. Where it names hardly any, the first full row of words may do."""
    if not any(map(filled_cells, rows)):
        raise NoTable(sheet.name, f"{sheet.name} is empty")
    rows = rows[:100]
    widths, has_item = list(map(filled_cells, rows)), [bool(columns_for("item", row, reading)) for row in rows]
    names = ({assigned(cell, reading) or _named(cell, reading) for cell in row} - {None, "item"} for row in rows)
    scores = [item + len(own) for item, own in zip(has_item, names, strict=True)]
    best = max(range(len(rows)), key=lambda at: (scores[at], widths[at], -at))
    if not has_item[best] and has_item[best + 1 : best + 2] == [True] and not any(map(is_number, rows[best + 1])):
        return best + 1
    full = [at for at, width in enumerate(widths) if width >= min(max(widths), 2) and 2 * width >= max(widths)]
    worded = [at for at in full if not any(is_number(cell) or is_date(cell) for cell in rows[at])]
    if scores[best] > 1 or (scores[best] and (best in worded or not worded or (best < worded[0] and best in full))):
        return best
    first = (worded or full)[0]
    flagged = any(each.flag for each in columns_under(rows[first], [], sheet.width, reading))
    hinted = {match.role for cell in rows[first][:100] for match in matches(text_of(cell))}
    if is_list or flagged or hinted & {"on_hand", "open"} or hinted >= {"price", "supplier"}:
        return first
    if scores[best] and best < first:
        return best
    seen = listed(text for cell in max(rows[:20], key=filled_cells) if (text := text_of(cell)[:30]))
    raise NoTable(
        sheet.name,
        f"{sheet.name}: found no header of items, such as item, mean, sd, lead, among {seen}. "
        f"For the column of items, {reading.how_to_name('item')}; likewise for each input",
    )


def _named(cell: object, reading: Reading) -> Heading | None:
    """Today's orders read a column S too."""
    level = reading.for_orders and squeezed(BRACKETS.sub("", text_of(cell))) in ("s", "topuplevel", "topuplevels")
    return Heading("S", 0) if level else input_heading(cell)


def _goes_on_header(row: Row, below: Row, item: TableColumn | None) -> bool:
    """Whether a row under the header has only more words for its columns, such as their units."""
    texts = {at: text for at, cell in enumerate(row) if not (item and at == item.index) and (text := text_of(cell))}
    code = squeezed(text_of(row[item.index])) if item else ""
    plain = not any(is_number(text) or is_date(text) or text.startswith("#") for text in texts.values())
    over_figures = bool(item) or (not text_of(row[0]) and any(is_number(below[at]) for at in texts))
    return bool(texts) and plain and over_figures and code in ("", "unit", "units", "text", "code", "uom")


def _whole_titles(columns: list[TableColumn], above: Row, below: list[Row]) -> list[str]:
    """Each header with the words above and below it: Price under Supplier 1 is Supplier 1 Price."""
    titles, group = [], ""
    for column in columns:
        group = (text_of(above[column.index]) if above else "") or group
        title, more = column.title, " ".join(filter(None, (text_of(row[column.index]) for row in below)))
        if title and not input_heading(title) and input_heading(f"{group} {title}"):
            title = f"{group} {title}"
        titles.append(f"{title} ({more})" if title and more else title or more)
    return titles


def _history_columns(titles: list[str], reading: Reading) -> list[int]:
    """The columns of past demand beside the inputs. Price1, Price2, Price3 are none."""
    periods = period_columns(titles, reading)
    if len(periods) < 3 or reading.given_as or AHEAD.search(first := titles[periods[0]]):
        return []
    return periods if any_stamp(first) or ((counted := label(first)) and names_periods(counted.family)) else []


def _by_codes(columns: list[TableColumn], item: TableColumn | None, known: Collection[str]) -> TableColumn | None:
    """The column that is headed as the item, unless another has far more of the known codes."""
    if not known or (item and item.flag):
        return item
    # A quantity may equal a short code by chance.
    coded = (
        each
        for each in columns[:200]
        if each is item or each.holds == "text" or each.one_length or not (item or each.index)
    )
    hits = {
        each: len({code for code in map(item_code, each.cells) if code in known}) for each in coded if not each.flag
    }
    best = max(hits, key=hits.__getitem__, default=item)
    own = hits.get(item, 0) if item else 0
    return best if best and hits.get(best, 0) > 4 * own and (best.holds == "text" or not own) else item


def _item_without_header(table: TableMapping, reading: Reading) -> None:
    """The first or last column if it tells the rows apart. In a list with several lines an item, it need not."""
    filled = [each for each in table.columns if each.texts]
    free = [each for each in filled if not each.flag and each.role in ("", UNUSED) and each.holds != "dates"]
    found = next(
        (each for each in free if each in (filled[0], filled[-1]) and len(set(each.texts)) > 0.8 * len(each.texts)),
        None,
    )
    lines = reading.given_as or {"lot", "price", "reference"} & table.roles
    if lines and (not found or (found.holds == "numbers" and found is not filled[0])):
        found = next((each for each in free if each.holds == "text" or each.one_length), found)
    taken = f"column {found.name} names them" if found else "they are named by their rows"
    cause = f"no column is headed item, so {taken}; to use another, {reading.how_to_name('item')}"
    if found and lines and sum(each.holds == "text" for each in free) > 1:
        found.doubt = cause
    else:
        table.notes.append(cause)
    if found:
        found.role = "item"


def _hint(column: TableColumn, title: str, spellings: set[str], table: TableMapping, reading: Reading) -> Match | None:
    """What a column holds, going by a flag, by an input's own name, or by the vocabulary."""
    heading, unused = _named(title, reading), Match(UNUSED, "", 99, ())
    # A mapping is made for planning, which has no use for S.
    if column.flag and not (column.flag == UNUSED and heading and heading.name == "S"):
        # Of several dates, the surer still comes first.
        ranks = (each.rank for each in matches(title) if each.role == column.flag == "due_date")
        return Match(column.flag, "", _BY_FLAG + next(ranks, 0), ())
    # In our own plan as CSV, these are results.
    if "ssingle" in spellings and (not heading or title in ("stock", "forecast", *("mean", "sd") * reading.for_orders)):
        return unused
    if _NOT_BESIDE.get(squeezed(title)) in spellings:
        return unused
    # Freight per unit is another thing than freight.
    if not heading or (heading.name == "freight" and heading.rank):
        return _by_vocabulary(column, title)
    name, rank, _ = heading
    if name == "demand" and any(map(is_number, column.cells)):
        name, rank = "mean", 3
    if (name in LOOKALIKES or reading.given_as) and not reading.exact:
        cells = [cell for cell in column.cells if text_of(cell).lower() not in ("", *NOTHING)]
        if name == "forecast" and all(map(_is_one_value, cells)):
            name, rank = "mean", 2
        elif 2 * sum(_reads_as(name, cell) for cell in cells) < len(cells):
            if found := _by_vocabulary(column, title):
                return found
            cause = f"column {column.name} is not used: {name} must be {INPUTS[name].allowed}"
            column.doubt = cause * (title in _MEANT)
            table.notes += [cause] * (title not in _MEANT)
            return unused
    return Match(name, "", _BY_NAME + rank, ())


def _by_vocabulary(column: TableColumn, title: str) -> Match | None:
    return next((match for match in matches(title) if _fits(match, column, title)), None)


def _fits(match: Match, column: TableColumn, title: str) -> bool:
    """Whether the cells are such as the role has."""
    texts = {text.casefold() for text in column.texts}
    if match.holds == "flags":
        # Ones and zeros may as well be quantities.
        counted = (
            match.role == "excluded" and texts <= {"0", "1"} and says("closed", title) and not says("filler", title)
        )
        return bool(texts) and (texts <= {*FLAGS, "x", "l", "s"} or counted)
    if (
        match.role == "due_date"
        and says("date", title)
        and column.holds == "numbers"
        and max(column.numbers, default=999) < 999
    ):
        # Where nothing is dated, a number of periods from today stands for a date.
        return any(column.numbers)
    if match.holds == "dates" and texts <= {"0"}:
        return says("date", title)
    # Where nothing is dated, a line is due in a number of periods.
    if match.role == "due_date" and says("date", title) and all(re.fullmatch(r"\d{1,3}", text) for text in texts):
        return True
    if match.role == "status" and texts:
        return column.holds != "dates" and not column.fractions
    # Many lines may say "to be confirmed" or "on request".
    if (match.role == "due_date" and any(map(is_date, column.cells))) or (match.role == "price" and column.numbers):
        return True
    if match.holds == "dates" and not any(any_stamp(text) or is_no_date(text) for text in texts):
        return False
    return not match.holds or mostly(column.texts, lambda text: _CELLS[match.holds](str(text)), if_empty=True)


def _is_one_value(cell: object) -> bool:
    """1 200 is one number, but 200 300 200 is a list."""
    words = len(re.split("[ ;|]+", text_of(cell)))
    return words == 1 or (words == 2 and is_number(cell))


def _reads_as(name: str, cell: object) -> bool:
    """Whether a cell may be this input. A lone number under Schedule is a name, and a large one under Due a date."""
    text = text_of(cell)
    if is_number(cell) and (name == "schedule" or (name == "due" and _SERIAL_DATE.fullmatch(text))):
        return False
    if name in ("on_hand", "on_order", "reserved"):
        return bool(_CELLS["numbers"](text))
    if name == "start" and any_stamp(cell):
        return True
    try:
        timed = INPUTS[name].unit == "periods" and text[:1].isdigit()
        parse_input(name, text.rstrip(ascii_letters + " ") if timed else cell)
    except InputError:
        return is_number(cell) and name != "flex"
    return True
