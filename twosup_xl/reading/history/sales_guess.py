"""The first guess at a history's mapping. Each layout is proposed, and just one may explain the table."""

import re
from collections import defaultdict
from collections.abc import Iterator

from twosup_xl.model.errors import WrongType
from twosup_xl.reading.choices import KIND_OF_MEASURE, Reading
from twosup_xl.reading.codes import is_total, mentions_total
from twosup_xl.reading.dates import any_stamp, is_date
from twosup_xl.reading.headers import EXTRAS, WEAK_ITEM, columns_for, is_beside_demand, is_headed
from twosup_xl.reading.history.kinds import FEW
from twosup_xl.reading.history.labels import period_columns
from twosup_xl.reading.history.objections import header_is_data, list_kind, objections
from twosup_xl.reading.history.proposals import Proposal, Sample, are_serials, proposals
from twosup_xl.reading.mapping import SHAPES, TableColumn, TableMapping, surest
from twosup_xl.reading.numbers import is_number, read_number
from twosup_xl.reading.sheet import NoTable, Row, Sheet, filled_cells, listed, shown, text_of
from twosup_xl.reading.values import cell_error, is_blank

_ROLES = ("item", "date", "quantity")
_BY_LINE = ("in_stock", "stockout", "forecast", "receipts", "returns")
_NO_DEMAND = re.compile("forecast|budget|estimate|(?:sales |net )?(?:value|revenue|amount)|umsatz|wert", re.I)
_MAYBE_MONEY = re.compile("^(?!.*(?:qty|quantit|unit)).*(?:sales|ventes|amount|value)", re.I)
# From this rank on, a header such as Amount or Count may well mean something else.
_WEAK_QUANTITY = 5


def guess_sales(sheet: Sheet, reading: Reading) -> TableMapping:
    samples = (Sample(sheet, start, headed, reading) for start, headed in _starts(sheet, reading))
    sample = next(each for each in samples if not each.headed or not header_is_data(each))
    if sample.headed and sample.item and not any(map(filled_cells, sample.body)):
        return _mapping(Proposal("wide", sample.item, []), sample)
    judged = [(proposal, objections(proposal, sample)) for proposal in proposals(sample)]
    # A layout that the user has chosen needs only its columns.
    chosen = [
        each
        for each, _ in judged
        if reading.shape == ("units" if each.by_unit else each.shape)
        and (each.columns or each.unsettled or each.by_unit)
    ]
    standing = chosen or [proposal for proposal, against in judged if not against]
    # A reading that needs no further word from the user explains more than one that does.
    complete = [proposal for proposal in standing if not proposal.unsettled]
    if [each.shape for each in complete] == ["long", "tall"] and not complete[0].item:
        # One series is better named by its header.
        del complete[0]
    if len(complete) > 1:
        raise sheet.fault(_either(complete, sample), sample.start if sample.headed else None)
    for proposal in complete or standing:
        if kind := list_kind(proposal, sample):
            flag = reading.flag("column", f"quantity={proposal.columns[0].name if proposal.columns else 'HEADER'}")
            error = sheet.fault(f"this looks like a list of {kind}. If it does hold sales, say {flag}", sample.start)
            raise NoTable(error.field, error.message)
    if not complete:
        raise _refusal(standing, judged, sample)
    return _mapping(complete[0], sample)


def _starts(sheet: Sheet, reading: Reading) -> Iterator[tuple[int, bool]]:
    """Where the figures may start, and whether a header stands above them; the likeliest first. The last has none."""
    rows = sheet.padded()
    widths = {index: width for index, row in enumerate(rows) if (width := filled_cells(row))}
    if not widths:
        raise NoTable(sheet.name, f"{sheet.name} is empty")
    widest = max(widths.values())
    # Titles and export details are narrower than the table, whatever numbers they hold.
    wide_enough = [index for index, width in widths.items() if width >= min(widest, 3) and 2 * width > min(widest, 12)]
    first_data = next((index for index in wide_enough if any(map(is_number, rows[index]))), len(rows))
    scores = {index: _score(rows[index], index > first_data, reading) for index in list(widths)[:100]}
    best = max(scores, key=lambda index: (scores[index], widths[index], -index))
    if scores[best] >= 4 or (scores[best] >= 2 and (first_data == len(rows) or 2 * widths[best] >= widths[first_data])):
        second = best and len(period_columns(rows[best], reading)) < 2 and not columns_for("date", rows[best], reading)
        # The periods may stand over a second header.
        yield best + 1 - bool(second and len(period_columns(rows[best - 1], reading)) > 1), True
    start = first_data if first_data < len(rows) else min(widths)
    above = [index for index in widths if index < start and 2 * widths[index] >= widths[start]]
    if above and not any(is_number(cell) or cell_error(cell) for cell in rows[above[-1]]):
        yield above[-1] + 1, True
    start = above[0] if above else start
    # Codes and dates may be numbers, but a word above a column of dates is a header.
    first, *below = rows[start : start + 5]
    worded = any(
        not (is_blank(cell) or is_number(cell) or any_stamp(cell) or cell_error(cell))
        and all(is_date(row[at]) for row in below)
        for at, cell in enumerate(first[:50])
    )
    if below and (worded or are_serials(first, least=5)):
        yield start + 1, True
    yield start, False


def _score(row: Row, below_numbers: bool, reading: Reading) -> int:
    """How much a row looks like a header. Below a row of numbers it must look very much so."""
    row = row if len(row) < 100 else row[:90] + row[-10:]
    texts = [cell for cell in row if isinstance(cell, str) and not cell[:1].isdigit()]
    item, *others = (bool(columns_for(role, texts or row, reading)) for role in _ROLES)
    if below_numbers and not (item or all(others)):
        return 0
    dated = bool(others[0]) and not any(map(is_date, row)) and not is_blank(row[0])
    periods = len(period_columns(row, reading, surely_header=(item or dated) and not below_numbers))
    score = 2 * (item + sum(others)) + (periods if periods > 1 else -sum(map(is_date, row)))
    return score if score >= 4 or not below_numbers else 0


def _mapping(found: Proposal, sample: Sample) -> TableMapping:
    reading, header = sample.reading, sample.header if sample.headed else []
    shape = "units" if found.by_unit else found.shape
    mapping = TableMapping(
        KIND_OF_MEASURE[reading.measure], shape, sample.start, header, sample.columns, marked=found.marked
    )
    mapping.under = sample.chosen
    mapping.obeyed = {each.said for each in sample.chosen} | ({"1"} if found.by_unit else set())
    for column in found.columns:
        column.role = {"long": "quantity", "wide": "period", "tall": "series"}[found.shape]
    for rank, column in enumerate(found.date):
        column.role, column.rank = "date", rank
    if found.item:
        found.item.role = "heading" if found.item is sample.heading else "item"
    by_line = found.shape == "long" and reading.measure == "quantity"
    for role in EXTRAS if found.shape != "tall" else ():
        for column in surest(role, mapping.all(""))[: by_line or role not in _BY_LINE]:
            column.role = role
    if by_line and found.columns and not mapping.all("receipts") and (other := _in_place_of(found.columns[0], sample)):
        other.role = "receipts"
    for column in mapping.all("") if found.shape != "tall" else ():
        column.role = column.flag * (column.flag == "status")
        column.most_kinds = _most_kinds(column, found, sample)
    if header and (found.columns or found.by_unit):
        _mark_doubts(mapping, sample)
    return mapping


def _in_place_of(quantity: TableColumn, sample: Sample) -> TableColumn | None:
    """The column of numbers that is filled just where the quantity is blank, as In is beside Out."""
    blanks = list(map(is_blank, quantity.cells))
    others = (each for each in sample.free if not each.role and each.holds == "numbers")
    fitting = (
        each
        for each in others
        if sum(is_blank(cell) == blank for cell, blank in zip(each.cells, blanks, strict=True)) <= len(blanks) // 20
    )
    return next(fitting, None) if sum(blanks) > 1 + len(blanks) // 20 else None


def _most_kinds(column: TableColumn, found: Proposal, sample: Sample) -> int:
    """How many kinds of line are worth following in an unused column; 0 if it sorts no lines."""
    if column.flag == "ignore" or is_headed("calendar", column.header):
        return 0
    if is_headed("location", column.header) or is_headed("undone", column.header):
        return 100_000
    if column.role or is_headed("kind", column.header) or column.index in sample.picking:
        return 200
    texts = set(map(text_of, column.cells))
    if is_headed("figure", column.header) or not (column.title or column.texts) or len(texts) > FEW + 3:
        return 0
    if any(is_date(text) or ((number := read_number(text)) and number.value % 1) for text in texts):
        return 0
    return 0 if found.shape == "long" and sample.is_calendar(column, found.date[-1], by_cells=True) else FEW + 3


def _mark_doubts(mapping: TableMapping, sample: Sample) -> None:
    """Signs in the first rows that the table is not what it is taken for."""
    reading, item, figures = sample.reading, mapping.first("item"), mapping.figures
    long, sales = mapping.shape in ("long", "units"), reading.measure == "quantity"
    if long and not mapping.all("item", "heading") and not reading.in_formula:
        mapping.notes.append(
            f"no column names an item, so all lines are of one; if one does, {reading.how_to_name('item')}"
        )
    if mapping.all("heading"):
        mapping.notes.append("each item's name stands alone above its lines")
    for column, weak in ((item, WEAK_ITEM - 1), (mapping.first("quantity") if sales else None, _WEAK_QUANTITY)):
        if column and column.title and ((rank := column.rank_as(column.role)) is None or rank >= weak):
            cause = (
                f"column {column.name} is taken for the {column.role}; for another, {reading.how_to_name(column.role)}"
            )
            if column is item and long and rank == WEAK_ITEM:
                # Name is as often the customer's, and id the line's.
                column.doubt = f"{cause}, and if it is right, say {reading.flag('column', f'item={column.name}')}"
            else:
                mapping.notes.append(cause)
    if mapping.shape == "units" and reading.shape != "units" and "1" not in reading.columns:
        cause = "no column holds a quantity, so each line is taken as one unit"
        mapping.warnings.append(f"{cause}; if that is right, say {reading.flag('column', 'quantity=1')}")
    if figures and (figures[0].money or (not reading.exact and _in_cents(figures[0], long))):
        remedy = f"give the units, or if these are, say {reading.flag('column', f'quantity={figures[0].name}')}"
        remedy = remedy if long and not figures[0].money else "give the units instead"
        figures[0].doubt = f"column {figures[0].name} looks like money, but is read as units of demand; {remedy}"
    if mapping.shape == "wide":
        mapping.warnings += _doubts_of_periods(mapping, sample.sheet, sales)
    for column in mapping.all("") if item else ():
        if item and column.flag != "ignore":
            column.doubt = _mixed(item, column, reading)


def _in_cents(column: TableColumn, long: bool) -> bool:
    """Whether figures have two decimals, under a header that does not say that they are units."""
    rank, cents = column.rank_as("quantity") if long else None, [round(100 * number, 6) for number in column.numbers]
    if (rank is not None and not _MAYBE_MONEY.search(column.name)) or rank == -1 or len(cents) < 4:
        return False
    odd = 2 * sum(each % 25 != 0 for each in cents) > len(cents) < 4 * sum(each % 10 != 0 for each in cents)
    return odd and not any(each % 1 for each in cents) and (long or sorted(cents)[len(cents) // 2] > 100_000)


def _doubts_of_periods(mapping: TableMapping, sheet: Sheet, sales: bool) -> Iterator[str]:
    periods = mapping.figures
    shapes, inside = {re.sub(r"\d", "0", each.name) for each in periods}, range(periods[0].index, periods[-1].index)
    among = (
        text_of(each.header)
        for each in mapping.all("")
        if each.index in inside or re.sub(r"\d", "0", each.name) in shapes
    )
    odd = [
        name
        for name in among
        if name and not (mentions_total(name) or is_beside_demand(name) or re.fullmatch("[QH][1-4]", name))
    ]
    if odd:
        yield f"left out, as they are no periods like the rest: {listed(dict.fromkeys(odd))}"
    if sales and not mapping.marked:
        names = listed((each.name for each in periods), 4)
        yield f"{names} are taken as periods, oldest first; if they are, head them with dates or as P1, P2"
    above = sheet.padded(mapping.start - 2)[0] if sales and mapping.start > 1 else []
    for column in [each for each in periods if above and _NO_DEMAND.fullmatch(text_of(above[each.index]))][:1]:
        over = f"{shown(above[column.index])} stands above column {column.name}"
        yield f"{over}, but every period is read as past demand; remove those that are none"


def _mixed(item: TableColumn, column: TableColumn, reading: Reading) -> str:
    """An item in the first rows may come in several units of measure, or stand for several codes."""
    if is_headed("unit", column.header):
        remedy = "give each item in one unit"
    elif column.rank_as("item") == 1 and not item.flag:
        remedy = f"to plan by this column, {reading.how_to_name('item')}"
    else:
        return ""
    seen = defaultdict(set)
    for code, text in zip(map(text_of, item.cells), map(text_of, column.cells), strict=True):
        if code and text and not is_total(code):
            seen[code].add(text.upper())
    mixed = (f"item {shown(code)} has {listed(sorted(own), 3)}" for code, own in seen.items() if len(own) > 1)
    return next((f"{what} in column {column.name}, which are added up; {remedy}" for what in mixed), "")


def _either(rivals: list[Proposal], sample: Sample) -> str:
    ways = []
    for proposal in rivals:
        others = dict.fromkeys(each for rival in rivals for each in (rival.item, *rival.date))
        flags = [f"ignore={each.name}" for each in others if each and each not in (proposal.item, *proposal.date)]
        if proposal.shape == "long":
            flags = [f"quantity={proposal.columns[0].name if proposal.columns else 1}"]
        ways.append(
            f"for {SHAPES[proposal.shape]}, say " + " ".join(sample.reading.flag("column", each) for each in flags)
        )
    return f"the table can be read in two ways: {'; '.join(ways)}"


def _refusal(standing: list[Proposal], judged: list[tuple[Proposal, list[str]]], sample: Sample) -> WrongType:
    """One message with every flag that is needed."""
    sheet, flag = sample.sheet, sample.reading.flag
    if not judged:
        cause = "holds no history; it needs a row of headers such as item, date, quantity"
        return NoTable(sheet.name, f"{sheet.name} {cause}")
    if standing:
        unsettled = standing[0].unsettled
        rivals = {role: " or ".join(each.name for each in unsettled[role][:8]) for role in _ROLES if role in unsettled}
        causes = [
            f"the {role} may be in column {names}" if names else f"found no {role} column"
            for role, names in rivals.items()
        ]
        if rivals.get("quantity") == "":
            causes.append(f"if each line is one unit, say {flag('column', 'quantity=1')}")
        if any(each.shape == "tall" and each.columns and "repeat" in against[0] for each, against in judged if against):
            causes.append(f"with a column an item, keep each date once with {flag('where', 'HEADER=VALUE')}")
    else:
        long = next((proposal for proposal, _ in judged if proposal.shape == "long"), None)
        causes = ["found no date column"] * (not long)
        causes += [f"with {SHAPES[proposal.shape]}, {against[0]}" for proposal, against in judged]
        sure = sample.item, long and long.date and "date" not in long.unsettled, len(sample.quantities) == 1
        unsettled = {role: [] for role, found in zip(_ROLES, sure, strict=True) if not found}
    # A header is proposed only where it is the likeliest by far, since users will paste it.
    texts = [each.name for each in unsettled.get("item", ()) if each.holds == "text" and not each.distinct]
    examples = {"item": texts[0]} if len(texts) == 1 and sample.headed else {}
    remedy = " ".join(flag("column", f"{role}={examples.get(role, 'HEADER')}") for role in _ROLES if role in unsettled)
    seen = listed((each.name[:30] for each in sample.columns if each.texts or each.title), 15)
    error = sheet.fault(
        f"{'; '.join(causes)}. A history has the columns item, date and quantity, or an item column and a column a "
        f"period; this has {seen}. Name columns by header or letter{remedy and ', as in '}{remedy}, and "
        f"set one aside with {flag('column', 'ignore=HEADER')}",
        sample.start if sample.headed else None,
    )
    # Another sheet may hold the history, unless this one plainly does.
    plain = standing and len(unsettled) == 1 and len(sample.quantities) > 1
    return error if plain else NoTable(error.field, error.message)
