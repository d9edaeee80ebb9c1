"""Flags, days, percentages or stock levels, turned into the share of a period with stock."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from twosup_xl.model.records import Period
from twosup_xl.model.sales import Floats
from twosup_xl.reading.amounts import FLAGS
from twosup_xl.reading.headers import time_unit
from twosup_xl.reading.sheet import Row, Sheet

# Many systems give every month 30 days. Each may have as many as the second number.
_DAYS = {"day": (1, 1), "week": (7, 7), "month": (30, 31), "quarter": (90, 92), "year": (360, 366)}
NO_SHARE = "the cell does not say how much of the period had stock; write yes or no, a share, or days"


def with_flags_as_numbers(sheet: Sheet) -> Sheet:
    """A table of yes and no as one of 1 and 0, which can be told from text as any history can."""

    def rows() -> Iterator[Row]:
        for row in sheet.rows():
            yield row[:1] + [
                FLAGS.get(str(c).strip().casefold(), c) if isinstance(c, str | bool) else c for c in row[1:]
            ]

    return replace(sheet, rows=rows)


def shares_in_stock(values: Floats, name: str, stockouts: bool, period: Period | None) -> tuple[Floats, str]:
    """The shares, -1 for a value that is none, and how they were read. Each value stands for one `period`.

    `name` is their header, and `stockouts` says that it speaks of time without stock. Stock levels have no rule.
    """
    positive = values[values > 0]
    usual = float(np.quantile(positive, 0.9, method="lower")) if len(positive) else 1
    days, most = _DAYS[period] if period else (0, 0)
    in_days = "day" in time_unit(name) and days
    if usual <= 1 and not in_days:
        full, most, unit = 1.0, 1, "flags or shares"
    elif in_days or (usual <= most and "%" not in name):
        # A shop that opens five days a week is never in stock on more.
        full, unit = float(days), "days"
        stockouts |= not name and 2 * len(positive) < int(np.count_nonzero(values >= 0))
        if not stockouts and usual >= 0.65 * days:
            full = min(usual, days)
    elif "%" in name or (stockouts and usual <= 100) or usual == 100:
        full, most, unit = 100.0, 100, "percentages"
    else:
        return np.where(np.isnan(values), np.nan, -1.0 if stockouts else values > 0), ""
    shares = np.minimum(values / full, 1)
    shares = np.where((values < 0) | (values > most), -1, 1 - shares if stockouts else shares)
    return shares, f"{unit} {'without' if stockouts else 'with'} stock"
