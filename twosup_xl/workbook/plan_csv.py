"""The Plan table as CSV."""

import csv
import io
from collections.abc import Iterable
from typing import BinaryIO

from twosup_xl.planning.columns import PLAN_COLUMNS, plan_row
from twosup_xl.planning.item_plan import ItemPlan
from twosup_xl.reading.codes import FORMULA_START
from twosup_xl.workbook.output import safe_text


def write_plan_csv(items: Iterable[ItemPlan], file: BinaryIO) -> None:
    items = list(items)
    # Excel needs a byte-order mark to show accents; a file without any is easier on other programs without one.
    names = (each.item + each.location + each.description for each in items)
    plain = all(name.isascii() and name.isprintable() for name in names) and all(
        each.status.isascii() for each in items
    )
    text = io.TextIOWrapper(file, "utf-8" if plain else "utf-8-sig", newline="")
    writer = csv.writer(text)
    writer.writerow(column.name for column in PLAN_COLUMNS)
    writer.writerows(map(_field, plan_row(planned)) for planned in items)
    text.detach()


def _field(value: float | str | None) -> str:
    if value is None:
        return ""
    if isinstance(value, str):
        return "'" * bool(FORMULA_START.match(value)) + safe_text(value)
    return repr(float(value) + 0.0).removesuffix(".0")
