"""What is asked of each supplier 1: quantities, dates and prices, and nothing of what we gain."""

import math
from collections.abc import Iterator, Sequence
from datetime import date
from itertools import groupby

from twosup_xl.workbook.number_formats import amount
from twosup_xl.workbook.page import Content, Page
from twosup_xl.workbook.report_sheets.overview import Entry, Overview
from twosup_xl.workbook.sending import NAMES, supplier_sheets
from twosup_xl.workbook.table import Field, as_serial


def standing_order_sheets(overview: Overview) -> list[Page]:
    """The supplier with the most at stake first; its items in the order in which they were given."""
    lines: dict[str, list[Sequence[Content]]] = {entry.supplier: [] for entry in overview.contracts}
    dated = all(isinstance(entry.source.start, date) for entry in overview.contracts)
    entries = {id(entry.source): entry for entry in overview.contracts}
    for item in overview.portfolio.items:
        if entry := entries.get(id(item)):
            lines[entry.supplier] += _lines(entry, dated)
    when, unit = ("date", "") if dated else ("input", "period")
    fields = [*NAMES, Field("Quantity", "quantity", "a delivery"), Field("Every", "text")]
    fields += [Field("First delivery", when, unit), Field("Last delivery", when, unit), Field("Deliveries", "count")]
    fields += [Field("Price", "price", "a unit"), Field("Total", "total"), Field("Terms", "text", widest=32)]
    caption = "Please deliver each quantity at the stated interval, from its first delivery to its last."
    return supplier_sheets("Standing orders", caption + " Period 1 starts at signing." * (not dated), fields, lines)


def _lines(entry: Entry, dated: bool) -> Iterator[list[Content]]:
    """A line for each run of equal deliveries: one in all, unless there is a schedule."""
    source, case, policy = entry.source, entry.case, entry.plan.policy
    price, terms, reviews = case.costs.price_at(policy.Q), _terms(entry), source.workings.reviews
    agreement, clock = source.workings.case.agreement, source.workings.dates.clock
    runs = [(units, len(list(run))) for units, run in groupby(policy.schedule)]
    runs = runs or [(policy.Q, agreement.dates or math.ceil(reviews))]

    def when(review: int) -> Content:
        if not isinstance(source.start, date):
            return agreement.start + review * case.item.review + (case.item.lead % 1 == 0)
        day = clock.on(source.start).day(review * case.item.review)
        return as_serial(day) if dated else day.isoformat()

    done = 0
    for units, times in runs:
        names = [source.item, source.description, source.location]
        dates = [entry.interval if times > 1 else None, when(done), when(done + times - 1) if case.contract else None]
        if units and case.terms.flex == "any":
            yield [*names, None, *dates, times, price, None, terms]
        elif units:
            yield [*names, units, *dates, times, price, units * times * price, terms]
        done += times


def _terms(entry: Entry) -> str:
    terms, clauses = entry.case.terms, []
    if terms.flex:
        most = "" if terms.q_max is None else f" up to {amount(terms.q_max)}"
        band = f"any quantity{most}" if terms.flex == "any" else f"may move by {100 * terms.flex:g}%"
        clauses.append(f"{band}, fixed {entry.periods(terms.lead1 or 0)} ahead")
    if not entry.case.contract:
        clauses.append("no end date; the total is for the deliveries shown")
    return "; ".join(clauses)
