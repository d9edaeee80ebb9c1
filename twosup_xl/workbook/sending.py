"""A sheet for each supplier, with only that supplier's lines."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, count

from twosup_xl.workbook.page import Content, Page
from twosup_xl.workbook.table import Field, list_to_send

NAMES = (Field("Item", "text"), Field("Description", "text", widest=38), Field("Location", "text"))
# Beyond this many tabs none can be found.
MOST_SUPPLIERS = 50
TO = "To "


def supplier_sheets(
    title: str,
    caption: str,
    fields: Sequence[Field],
    lines: Mapping[str, Sequence[Sequence[Content]]],
    prefix: str = TO,
) -> list[Page]:
    """In the order of `lines`. Where suppliers are too many, the last share a sheet, with a column for their name."""
    own, others = list(lines)[:MOST_SUPPLIERS], list(lines)[MOST_SUPPLIERS:]
    sheets = [
        list_to_send(tab, f"{title}: {name[:60]}" if name else title, caption, fields, lines[name])
        for name, tab in zip(own, _tabs(own, prefix), strict=True)
    ]
    if others:
        rows = [(name, *line) for name in others for line in lines[name]]
        caption = f"Not to be sent as it is: it has the lines of {len(others):,} suppliers."
        sheets.append(
            list_to_send(
                "Other suppliers" if prefix == TO else "Other orders",
                title,
                caption,
                [Field("Supplier", "text"), *fields],
                rows,
            )
        )
    return sheets


def _tabs(names: Iterable[str], prefix: str) -> Iterator[str]:
    """For each name, a different one that a spreadsheet allows for a sheet."""
    taken: set[str] = set()
    for name in names:
        plain = prefix + (" ".join(re.sub(r"[^\w.&-]", " ", name).split()) or "supplier 1" * (prefix == TO))
        # A spreadsheet allows 31 UTF-16 units.
        plain = plain.encode("utf-16-le")[:56].decode("utf-16-le", "ignore").strip()
        tries = chain([plain], (f"{plain} {number}" for number in count(2)))
        free = next(each for each in tries if each.casefold() not in taken)
        taken.add(free.casefold())
        yield free
