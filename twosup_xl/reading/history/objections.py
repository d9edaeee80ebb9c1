"""Why a way to read a table does not explain it. A reading stands only if nothing here can be said against it."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from statistics import median

import numpy as np

from twosup_xl.reading.dates import any_stamp, is_date
from twosup_xl.reading.headers import (
    LEAST_SURE_DATE,
    LOOKALIKES,
    input_heading,
    is_headed,
)
from twosup_xl.reading.history.kinds import meaning
from twosup_xl.reading.history.labels import PAIR, label, names_periods, period_named
from twosup_xl.reading.history.proposals import Proposal, Sample
from twosup_xl.reading.mapping import TableColumn, surest
from twosup_xl.reading.numbers import is_number
from twosup_xl.reading.sheet import listed, text_of
from twosup_xl.reading.values import is_blank
from twosup_xl.reading.vocabulary import matches

_PURCHASE = re.compile(r"\bp\.?o\b|purch|einkauf|bestellung|inkoop|achat|compra|acquist|ebeln")
_SALE = re.compile("customer|client|kunde|klant|sold|invoice")


def header_is_data(sample: Sample) -> bool:
    """Whether the row that is taken for the header is like the rows below it."""
    if sample.item and not sample.item.flag:
        return False
    if dated := [each for each in sample.columns[:50] if each.holds == "dates" and not is_blank(each.header)]:
        return any(is_date(each.header) for each in dated)
    numbered = [each for each in sample.periods if is_number(each.header)]
    return len(numbered) > 1 and not in_sequence(numbered) and not surest("date", sample.columns)


def objections(proposal: Proposal, sample: Sample) -> list[str]:
    checks = (_disobeys, _items_are_none, _periods_are_none, _drops_too_much)
    return [objection for check in checks for objection in check(proposal, sample)]


def _disobeys(proposal: Proposal, sample: Sample) -> Iterator[str]:
    filled: dict[str, Sequence[TableColumn | None]] = {
        "item": [proposal.item],
        "date": proposal.date,
        "quantity": proposal.columns,
    }
    if sample.chosen or proposal.by_unit:
        del filled["quantity"]
    for each in sample.columns:
        if each.flag in filled and each not in (*filled[each.flag], *proposal.unsettled.get(each.flag, ())):
            yield f"column {each.name} is given as the {each.flag}, and would not be"


def _items_are_none(proposal: Proposal, sample: Sample) -> Iterator[str]:
    item = proposal.item
    if proposal.shape == "tall" and sample.headed:
        if not proposal.columns:
            yield "no column is left to be an item"
        elif proposal.date and len(proposal.date[-1].texts) < 2 < len(proposal.columns):
            yield "it has just one period"
        elif proposal.date and _repeat(proposal.date):
            yield f"the dates in column {proposal.date[-1].name} repeat"
    # What the user or a usual header calls the item is believed.
    if item is None or item is sample.item or "item" in proposal.unsettled:
        return
    if item.holds == "dates" or is_headed("calendar", item.header) or item.rank_as("date") is not None:
        yield f"the items in column {item.name} would be dates"
    elif item.fractions:
        yield f"the items in column {item.name} would be amounts"
    elif len(set(item.texts)) > 1 and all(meaning(text) or is_headed("measure", text) for text in set(item.texts)):
        yield f"the items in column {item.name} would be {listed(dict.fromkeys(item.texts), 3)}, which are measures"
    elif proposal.shape == "long" and item.holds == "numbers" and not (item.like_codes or _repeat(proposal.date)):
        yield f"the items in column {item.name} would be amounts"


def _periods_are_none(proposal: Proposal, sample: Sample) -> Iterator[str]:
    if proposal.shape != "wide" or not sample.headed:
        return
    names = listed((each.name for each in proposal.columns), 4)
    if not proposal.columns:
        yield "no column is a period"
    elif proposal.marked and not in_sequence(proposal.columns):
        yield f"{names} are no sequence of periods"
    elif any(each.holds == "dates" for each in proposal.columns[:50]) and not any_stamp(proposal.columns[0].header):
        yield f"{names} hold dates, not demand"
    elif not proposal.marked and proposal.item and 2 * len(set(proposal.item.texts)) <= len(proposal.item.texts):
        yield f"{names} are no periods, and each item has several rows"


def _drops_too_much(proposal: Proposal, sample: Sample) -> Iterator[str]:
    """A reading must not leave aside what another would be built on."""
    used = {proposal.item, *proposal.columns, *proposal.date}
    left = [each for each in sample.free if each not in used and each.texts]
    periods = [each for each in sample.periods if each not in used and each.holds == "numbers"]
    many = len(sample.periods) > 2 and (is_date(sample.periods[0].header) or len(sample.periods) >= 8)
    dated = [each for each in left if each.holds == "dates" or each in surest("date", sample.columns)]
    quantity = [each for each in sample.quantities if each not in used]
    if proposal.shape == "long":
        named = any(each.flag for each in proposal.columns)
        if len(periods) > 1 and in_sequence(sample.periods) and not named and (many or not sample.quantities):
            yield f"the periods {listed((each.name for each in periods), 4)} would be left out"
    elif proposal.shape == "tall" and proposal.date:
        texts = [each for each in left if each.holds == "text" and 4 * len(each.texts) > len(each.cells)]
        texts = [
            each for each in texts if not sample.is_calendar(each, proposal.date[-1]) and not sample.is_measure(each)
        ]
        for each in (quantity or texts)[:1]:
            yield f"column {each.name} would be left out"
    elif not proposal.marked and sample.headed:
        inputs = (input_heading(each.header) for each in left)
        terms = [
            each
            for each, found in zip(left, inputs, strict=True)
            if found and found.name not in (*LOOKALIKES, "mean", "sd")
        ]
        timed = [each for each in proposal.columns if each.rank_as("date") is not None]
        for each in (*(sample.quantities if proposal.item else ()), *dated, *timed, *terms)[:1]:
            yield f"column {each.name} would not be read as what it is"
    elif dated and quantity and not many:
        yield f"columns {dated[0].name} and {quantity[0].name} would be left out"
    elif _are_few_and_unknown(proposal.columns) and (figures := [each for each in left if each.holds == "numbers"]):
        yield f"{listed(each.name for each in proposal.columns)} are too few to be periods beside {figures[0].name}"
    elif not any_stamp(proposal.columns[0].header) or is_number(proposal.columns[0].header):
        for each in [each for each in dated if proposal.item is not sample.item and _step_evenly(each)][:1]:
            yield f"the dates in column {each.name}, which follow each other as periods do, would be left out"


def in_sequence(periods: list[TableColumn]) -> bool:
    """Whether headers are dates, or labels that mostly count on one by one, or else evenly."""
    cells = [each.header for each in periods]
    labels = [found for found in map(label, cells) if found]
    if all(map(any_stamp, cells)):
        # Codes such as 2014 or 45310 read as dates too, but lie far apart.
        stamps = [found for cell in cells if is_number(cell) and (found := any_stamp(cell))]
        days = sorted(max(found.days) for found in stamps)
        gaps = [later - earlier for earlier, later in pairwise(days)]
        return len(gaps) < 2 or (
            median(gaps) <= 366 and sum(gap <= 4 * max(median(gaps), 1) for gap in gaps) > len(gaps) / 2
        )
    if not labels or labels[0].family in (PAIR, "day of month", "month"):
        return True
    steps = [abs(later.number - earlier.number) for earlier, later in pairwise(labels)]
    ordered = [later - earlier for earlier, later in pairwise(sorted({found.number for found in labels}))]
    by_one = any(2 * each.count(1) >= len(each) > 0 for each in (steps, ordered))
    return by_one or (len(steps) > 1 and len(set(steps)) == 1) or bool(period_named(labels[0].family))


def _are_few_and_unknown(periods: list[TableColumn]) -> bool:
    """Two or three numbered columns under a word that we do not know are more likely one for each supplier."""
    first = label(periods[0].header)
    return len(periods) < 4 and not any_stamp(periods[0].header) and bool(first and not names_periods(first.family))


def _step_evenly(dates: TableColumn) -> bool:
    stamps = [found for cell in dates.cells if (found := any_stamp(cell))]
    gaps = (np.abs(np.diff([found.days[order] for found in stamps])) for order in range(3))
    return len(stamps) > 3 and any(0 < each.min() >= 0.85 * np.median(each) and each.max() < 400 for each in gaps)


def _repeat(dates: list[TableColumn]) -> bool:
    rows = zip(*(each.cells for each in dates), strict=True)
    days = [tuple(map(text_of, row)) for row in rows if not is_blank(row[-1])]
    return len(set(days)) < 0.75 * len(days)


def list_kind(found: Proposal, sample: Sample) -> str:
    """What a table is, if it is no history though it has items, dates and quantities; and how to give it."""
    quantity = next(iter(found.columns or found.unsettled.get("quantity", [])), None)
    if (
        found.shape != "long"
        or not sample.headed
        or sample.reading.measure != "quantity"
        or sample.reading.kind == "sales"
    ):
        return ""
    day, named = found.date[-1], [each for each in sample.free[:100] if each.texts]
    if (quantity and quantity.flag) or (len(named) < 3 and quantity in sample.quantities and day.rank_as("date") == 0):
        return ""
    roles = {each: next((m.role for m in matches(each.name) if m.holds in ("", each.holds)), "") for each in named}
    seen, headers = set(roles.values()), " ".join(each.name for each in named).lower()
    figure, pending = quantity and roles.get(quantity), seen & {"open", "received"}
    # A vendor, a purchase order and a receipt: any one of them may stand in a list of sales too.
    signs = ("supplier" in seen) + bool(_PURCHASE.search(headers)) + bool(pending)
    bought = signs > 1 and (pending or "due_date" in seen) and figure in ("ordered", "quantity", "received")
    if figure in ("open", "on_order") or (bought and not _SALE.search(headers)):
        return "open orders; give it with --open-orders"
    if figure in ("on_hand", "available") or roles.get(day) == "expiry":
        return "stock; give it with --stock"
    if roles.get(day) in ("valid_from", "valid_to") and {"supplier", "price"} <= seen:
        return "prices; give it beside the items"
    once = found.item and len(found.item.texts) > 1 and found.item.distinct and not day.steady
    listing = day.rank_as("date") == LEAST_SURE_DATE or seen & {"on_hand", "available"}
    return "items, each once; give it as the items" if once and listing else ""
