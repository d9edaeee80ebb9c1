"""How a history's layout is decided: every way to read the table is proposed, and just one may stand."""

import re
from collections.abc import Iterator

from twosup_xl.model.errors import WrongType
from twosup_xl.reading.choices import Reading
from twosup_xl.reading.dates import any_stamp, is_date
from twosup_xl.reading.headers import LEAST_SURE_DATE, columns_for, extra_columns, rank_as
from twosup_xl.reading.history.facts import Facts
from twosup_xl.reading.history.layout import SHAPES, Layout
from twosup_xl.reading.history.objections import header_is_data, objections
from twosup_xl.reading.history.period_headers import period_columns
from twosup_xl.reading.history.proposals import Proposal, are_serials, proposals
from twosup_xl.reading.mapping import Column
from twosup_xl.reading.numbers import is_number
from twosup_xl.reading.sheet import NoTable, Row, Sheet, filled_cells, listed
from twosup_xl.reading.values import cell_error, is_blank
from twosup_xl.reading.vocabulary import matches

_ROLES = ("item", "date", "quantity")
_BY_LINE = ("in_stock", "stockout", "forecast", "receipts", "returns")


def find_layout(sheet: Sheet, reading: Reading) -> Layout:
    tables = (Facts(sheet, start, headed, reading) for start, headed in _starts(sheet, reading))
    facts = next(each for each in tables if not each.headed or not header_is_data(each))
    if facts.headed and facts.item and not any(map(filled_cells, facts.body)):
        return Layout("wide", facts.start, facts.as_read, facts.item.index, [])
    judged = [(proposal, objections(proposal, facts)) for proposal in proposals(facts)]
    standing = [proposal for proposal, against in judged if not against]
    # A reading that needs no further word from the user explains more than one that does.
    complete = [proposal for proposal in standing if not proposal.unsettled]
    if [each.shape for each in complete] == ["long", "tall"] and not complete[0].item:
        # One series is better named by its header.
        del complete[0]
    if len(complete) == 1:
        _refuse_lists(complete[0], facts)
        return _layout(complete[0], facts)
    if complete:
        raise sheet.fault(_either(complete, facts), facts.start if facts.headed else None)
    raise _refusal(standing, judged, facts)


def _refuse_lists(found: Proposal, facts: Facts) -> None:
    """An item list, a stock list and a list of purchase orders have items, dates and quantities too."""
    if found.shape != "long" or not facts.headed or found.columns[0].flag or facts.reading.measure != "quantity":
        return
    quantity, day, reading = found.columns[0], found.date[-1], facts.reading
    if len(facts.columns) < 4 and quantity in facts.quantities and rank_as("date", day.header, reading) == 0:
        return
    fits = {"numbers": "numbers", "dates": "dates", "text": "text"}
    roles = {
        each: next((match.role for match in matches(each.name) if match.holds in ("", fits[each.holds])), "")
        for each in facts.free[:100]
        if each.texts
    }
    seen, names = set(roles.values()), " ".join(each.name for each in roles).lower()
    signs = (
        ("supplier" in seen)
        + bool(re.search(r"\bp\.?o\b|purch|einkauf|inkoop|achat|compra|ebeln", names))
        + bool(seen & {"open", "received"})
    )
    bought = (
        signs > 1
        and (seen & {"due_date", "open", "received"})
        and roles.get(quantity) in ("ordered", "quantity", "received")
    )
    once = found.item and len(found.item.texts) > 1 and found.item.distinct and not day.steady
    if roles.get(quantity) in ("open", "on_order") or (
        bought and not re.search("customer|client|kunde|sold|invoice", names)
    ):
        kind = "open orders; give it with --open-orders"
    elif roles.get(quantity) in ("on_hand", "available") or roles.get(day) == "expiry":
        kind = "stock; give it with --stock"
    elif roles.get(day) in ("valid_from", "valid_to") and "supplier" in seen and "price" in seen:
        kind = "prices; give it beside the items"
    elif once and (rank_as("date", day.header, reading) == LEAST_SURE_DATE or (seen & {"on_hand", "available"})):
        kind = "items, each once; give it as the items"
    else:
        return
    flag = reading.flag("column", f"quantity={quantity.name}")
    error = facts.sheet.fault(f"this looks like a list of {kind}. If it does hold sales, say {flag}", facts.start)
    raise NoTable(error.field, error.message)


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


def _layout(proposal: Proposal, facts: Facts) -> Layout:
    columns, date = ([each.index for each in part] for part in (proposal.columns, proposal.date))
    item, header = proposal.item.index if proposal.item else None, facts.as_read if facts.headed else []
    layout = Layout(proposal.shape, facts.start, header, item, columns, date, proposal.marked, chosen=facts.chosen)
    if layout.shape != "tall":
        unread = [*(() if layout.shape == "long" and facts.reading.measure == "quantity" else _BY_LINE)]
        unread += [] if facts.reading.by_location else ["location"]
        extras = extra_columns(facts.header, facts.reading, layout.used)
        if (
            layout.shape == "long"
            and "receipts" not in extras
            and (other := _in_place_of(proposal.columns[0], facts, extras))
        ):
            extras["receipts"] = other.index
        layout.extras = {role: column for role, column in extras.items() if role not in unread}
    return layout


def _in_place_of(quantity: Column, facts: Facts, extras: dict[str, int]) -> Column | None:
    """The column of numbers that is filled just where the quantity is blank, as In is beside Out."""
    blanks = list(map(is_blank, quantity.cells))
    others = (each for each in facts.free if each.index not in extras.values() and each.holds == "numbers")
    fitting = (
        each
        for each in others
        if sum(is_blank(cell) == blank for cell, blank in zip(each.cells, blanks, strict=True)) <= len(blanks) // 20
    )
    return next(fitting, None) if sum(blanks) > 1 + len(blanks) // 20 else None


def _either(rivals: list[Proposal], facts: Facts) -> str:
    ways = []
    for proposal in rivals:
        if proposal.shape == "long":
            flags = [f"quantity={proposal.columns[0].name}"]
        else:
            others = (each for rival in rivals for each in (rival.item, *rival.date))
            flags = [
                f"ignore={each.name}"
                for each in dict.fromkeys(others)
                if each and each not in (proposal.item, *proposal.date)
            ]
        ways.append(
            f"for {SHAPES[proposal.shape]}, say " + " ".join(facts.reading.flag("column", flag) for flag in flags)
        )
    return f"the table can be read in two ways: {'; '.join(ways)}"


def _refusal(standing: list[Proposal], judged: list[tuple[Proposal, list[str]]], facts: Facts) -> WrongType:
    """One message with every flag that is needed."""
    sheet, row = facts.sheet, facts.start if facts.headed else None
    if not judged:
        return NoTable(
            sheet.name, f"{sheet.name} holds no history; it needs a row of headers such as item, date, quantity"
        )
    if standing:
        unsettled = standing[0].unsettled
        causes = [
            f"the {role} may be in column {' or '.join(each.name for each in rivals[:8])}"
            if rivals
            else f"found no {role} column"
            for role in _ROLES
            if (rivals := unsettled.get(role)) is not None
        ]
        if any(
            proposal.shape == "tall" and proposal.columns and "repeat" in against[0]
            for proposal, against in judged
            if against
        ):
            causes.append(
                f"with a column an item, keep each date once with {facts.reading.flag('where', 'HEADER=VALUE')}"
            )
    else:
        causes = [f"with {SHAPES[proposal.shape]}, {against[0]}" for proposal, against in judged]
        long = next((proposal for proposal, _ in judged if proposal.shape == "long"), None)
        causes = causes if long else ["found no date column", *causes]
        sure = {
            "item": facts.item,
            "date": long and long.date and "date" not in long.unsettled,
            "quantity": len(facts.quantities) == 1,
        }
        unsettled = {role: [] for role in _ROLES if not sure[role]}
    flags = (f"{role}={_example(role, unsettled[role], facts)}" for role in _ROLES if role in unsettled)
    remedy = " ".join(facts.reading.flag("column", flag) for flag in flags)
    seen = listed((each.name[:30] for each in facts.columns if each.texts or not is_blank(each.header)), 15)
    error = sheet.fault(
        f"{'; '.join(causes)}. A history has the columns item, date and quantity, or an item column and a column a "
        f"period; this has {seen}. Name columns by header or letter{remedy and ', as in '}{remedy}, and "
        f"set one aside with {facts.reading.flag('column', 'ignore=HEADER')}",
        row,
    )
    # Another sheet may hold the history, unless this one plainly does.
    plain = standing and len(unsettled) == 1 and len(facts.quantities) > 1
    return error if plain else NoTable(error.field, error.message)


def _example(role: str, rivals: list[Column], facts: Facts) -> str:
    """A header is proposed only where it is the likeliest by far, since users will paste it."""
    texts = [each for each in rivals if each.holds == "text" and not each.distinct]
    return texts[0].name if role == "item" and len(texts) == 1 and facts.headed else "HEADER"
