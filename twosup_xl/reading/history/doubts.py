"""Signs that a history is not what it was taken for. Each becomes a line that the user can check."""

import re
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from twosup_xl.reading.choices import Reading
from twosup_xl.reading.codes import mentions_total
from twosup_xl.reading.headers import assigned, is_beside_demand, rank_as
from twosup_xl.reading.history.layout import Layout
from twosup_xl.reading.mapping import Column
from twosup_xl.reading.sheet import Row, Severity, Sheet, listed, shown, text_of
from twosup_xl.reading.values import squeezed

_NO_DEMAND = re.compile("forecast|budget|estimate|(?:sales |net )?(?:value|revenue|amount)|umsatz|wert", re.I)
_MAYBE_MONEY = re.compile("^(?!.*(?:qty|quantit|unit)).*(?:sales|ventes|amount|value)", re.I)
_UNIT_HEADER = re.compile("(?:sales|order)?(?:unit|uom|unitofmeasure(?:code)?|unitofentry)|(?:mengen)?einheit")
# From this rank on, a header such as Name, ID or Amount may well mean something else.
_WEAK = {"item": 4, "quantity": 5}


def doubts(sheet: Sheet, layout: Layout, reading: Reading) -> Iterator[tuple[Severity, str]]:
    if not layout.header or not layout.columns:
        return
    roles = {"item": layout.item, "quantity": layout.columns[0] if layout.shape == "long" else None}
    if layout.shape == "long" and layout.item is None and not reading.in_formula:
        yield "note", f"no column names an item, so all lines are of one; if one does, {reading.how_to_name('item')}"
    for role, at in roles.items():
        if at is not None and at < len(layout.header) and text_of(layout.header[at]):
            rank = rank_as(role, layout.header[at], reading)
            if (rank is None or rank >= _WEAK[role]) and (role == "item" or reading.measure == "quantity"):
                yield (
                    "note",
                    f"column {layout.name(at)} is taken for the {role}; for another, {reading.how_to_name(role)}",
                )
    if layout.shape == "wide" and (odd := _odd_periods(layout)):
        yield "warning", f"left out, as they are no periods like the rest: {listed(odd)}"
    body, first = sheet.padded(layout.start), layout.columns[0]
    column = Column(first, layout.name(first), layout.name(first), "", [row[first] for row in body])
    if column.money or (not reading.exact and _in_cents(column, layout, reading)):
        remedy = f"give the units, or if these are, say {reading.flag('column', f'quantity={column.name}')}"
        remedy = remedy if layout.shape == "long" and not column.money else "give the units instead"
        yield "warning", f"column {column.name} looks like money, but is read as units of demand; {remedy}"
    if layout.shape == "wide" and not layout.marked and reading.measure == "quantity":
        names = listed(map(layout.name, layout.columns), 4)
        yield "warning", f"{names} are taken as periods, oldest first; if they are, head them with dates or as P1, P2"
    if layout.shape == "wide" and layout.start > 1 and reading.measure == "quantity":
        above = sheet.padded(layout.start - 2)[0]
        titles = {column: text_of(above[column]) for column in layout.columns}
        for at in [c for c, text in titles.items() if _NO_DEMAND.fullmatch(text)][:1]:
            over = f"{shown(above[at])} stands above column {layout.name(at)}"
            yield "warning", f"{over}, but every period is read as past demand; remove those that are none"
    yield from (("warning", doubt) for doubt in _mixed(body, layout, reading))


def _in_cents(column: Column, layout: Layout, reading: Reading) -> bool:
    """Whether figures have two decimals, under a header that does not say that they are units."""
    rank = (
        rank_as("quantity", [*layout.header, ""][min(column.index, len(layout.header))], reading)
        if layout.shape == "long"
        else None
    )
    cents = [round(100 * number, 6) for number in column.numbers]
    if (rank is not None and not _MAYBE_MONEY.search(column.name)) or rank == -1 or len(cents) < 4:
        return False
    odd = (
        sum(each % 25 != 0 for each in cents) > len(cents) / 2
        and sum(each % 10 != 0 for each in cents) > len(cents) / 4
    )
    return odd and not any(each % 1 for each in cents) and (layout.shape == "long" or bool(np.median(cents) > 100_000))


def doubts_of_zeros(demand: NDArray[np.float64]) -> Iterator[str]:
    """Signs in a wide table that blanks stand for zeros, or zeros for periods still to come."""
    known = ~np.isnan(demand[:1000])
    gaps = np.count_nonzero(known[:, :-2] & ~known[:, 1:-1] & known[:, 2:])
    if gaps >= 3 and not (demand == 0).any():
        yield "the table has empty cells but no 0, as a pivot table has; they count as unknown, so write 0 for no sales"
    selling = np.fmax.reduce(demand, axis=0) > 0
    busy = int(np.count_nonzero(selling))
    if (
        len(demand) > 1
        and busy > 3
        and selling[:busy].all()
        and (idle := int((demand[:, busy:] == 0).any(axis=0).sum()))
    ):
        yield f"no item has demand in the last {idle} of the periods; if they are still to come, empty their cells"


def odd_items(demand: NDArray[np.float64]) -> Iterator[tuple[int, str]]:
    """The columns of a table on its side that are unlike its other items, as a price or a code is."""
    known = np.nan_to_num(demand[:300, :1000])
    fractions = np.count_nonzero(known % 1, axis=0) > len(known) / 2
    steady = (np.ptp(known, axis=0) == 0) & (known[0] > 0) & (len(known) > 5)
    for odd, what in ((fractions, "has decimals"), (steady & ~fractions, "never changes")):
        for column in np.flatnonzero(odd).tolist() if 2 * odd.sum() <= len(odd) else ():
            yield column, f"the column {what}, unlike others, but is read as an item's demand"


def subtotals(demand: NDArray[np.float64]) -> Iterator[tuple[int, str]]:
    """Those of the first rows that add up their neighbours, as a product group does in a pivot table."""
    demand = np.nan_to_num(demand[:2000, :200])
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


def _odd_periods(layout: Layout) -> list[str]:
    """The columns that stand among the periods, or are written like them, and are none."""
    used, shapes = layout.used, {re.sub(r"\d", "0", layout.name(column)) for column in layout.columns}
    odd = (
        name
        for column, cell in enumerate(layout.header)
        if column not in used and (name := text_of(cell))
        if layout.columns[0] < column < layout.columns[-1] or re.sub(r"\d", "0", name) in shapes
        if not (mentions_total(name) or is_beside_demand(name) or re.fullmatch(r"[QH][1-4]", name))
    )
    return list(dict.fromkeys(odd))


def _mixed(body: list[Row], layout: Layout, reading: Reading) -> Iterator[str]:
    """Items in the first rows that come in several units of measure, or stand for several codes."""
    if layout.item is None:
        return
    used = layout.used
    for column, cell in enumerate(layout.header):
        if column in used or assigned(cell, reading):
            continue
        if _UNIT_HEADER.fullmatch(squeezed(text_of(cell))):
            remedy = "give each item in one unit"
        elif rank_as("item", cell, reading) == 1 and not any(
            assigned(each, reading) == "item" for each in layout.header
        ):
            remedy = f"to plan by this column, {reading.how_to_name('item')}"
        else:
            continue
        seen = defaultdict(set)
        for row in body:
            if (code := text_of(row[layout.item])) and (text := text_of(row[column])):
                seen[code].add(text.upper())
        for code in [code for code, texts in seen.items() if len(texts) > 1][:1]:
            texts = listed(sorted(seen[code]), 3)
            yield f"item {shown(code)} has {texts} in column {layout.name(column)}, which are added up; {remedy}"
