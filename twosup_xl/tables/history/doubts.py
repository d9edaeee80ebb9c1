"""Signs that a history is not what it was taken for. Each becomes a line that the user can check."""

import re
from collections.abc import Iterator

from twosup_xl.tables.codes import mentions_total
from twosup_xl.tables.headers import is_beside_demand, rank_as
from twosup_xl.tables.history.layout import Layout
from twosup_xl.tables.numbers import read_number
from twosup_xl.tables.reading import Reading
from twosup_xl.tables.sheet import Severity, Sheet, listed, shown, text_of

_NO_DEMAND = re.compile(r"(?:goods )?receipt|purchase|transfer|adjustment|scrap|forecast|budget|wareneingang", re.I)
_RETURN = re.compile(r"returns?|refund|credit(?: note| memo)?|cancell?ed|retoure|gutschrift", re.I)
# From this rank on, a header such as Name, ID or Amount may well mean something else.
_WEAK = {"item": 4, "quantity": 4}


def doubts(sheet: Sheet, layout: Layout, reading: Reading) -> Iterator[tuple[Severity, str]]:
    if not layout.header or not layout.columns:
        return
    roles = {"item": layout.item, "quantity": layout.columns[0] if layout.shape == "long" else None}
    for role, column in roles.items():
        if column is not None and column < len(layout.header) and text_of(layout.header[column]):
            rank = rank_as(role, layout.header[column], reading)
            if rank is None or rank >= _WEAK[role]:
                yield (
                    "note",
                    f"column {layout.name(column)} is taken for the {role}; for another, {reading.how_to_name(role)}",
                )
    if layout.shape == "wide" and (odd := _odd_periods(layout)):
        yield "warning", f"left out, as they are no periods like the rest: {listed(odd)}"
    if found := _other_movement(sheet, layout):
        yield (
            "warning",
            f"{found}, but every row is read as demand; remove those that are none, and give returns a minus",
        )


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


def _other_movement(sheet: Sheet, layout: Layout) -> str:
    """A cell in the first rows that marks its row as something else than a sale."""
    unused = set(range(sheet.width)) - layout.used
    for row in sheet.padded(layout.start):
        for column in unused:
            text, quantity = text_of(row[column]), row[layout.columns[0]]
            if _NO_DEMAND.fullmatch(text) or (_RETURN.fullmatch(text) and _is_positive(quantity)):
                return f"column {layout.name(column)} holds {shown(text)}"
    return ""


def _is_positive(cell: object) -> bool:
    number = read_number(text_of(cell))
    return number is not None and number.value > 0
