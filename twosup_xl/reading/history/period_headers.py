"""Which cells of a header are periods."""

import re
from itertools import pairwise

import numpy as np

from twosup_xl.reading.choices import Reading
from twosup_xl.reading.dates import any_stamp
from twosup_xl.reading.headers import assigned, input_heading
from twosup_xl.reading.history.labels import largest_family
from twosup_xl.reading.history.periods import rhythm
from twosup_xl.reading.numbers import currency, is_number
from twosup_xl.reading.sheet import Row
from twosup_xl.reading.values import is_blank

_NO_DEMAND = re.compile("value|price|cost|revenue|amount|forecast|budget|supplier|stock", re.IGNORECASE)


def _names_term(cell: object, reading: Reading) -> bool:
    """Whether a header such as Lead time 2 is an input, and no period. P2 may be either."""
    if not isinstance(cell, str) or not cell[:2].isalpha():
        return False
    heading = input_heading(cell, reading)
    return heading is not None and heading.name != "demand" and heading.name != "mean"


def period_columns(header: Row, reading: Reading, surely_header: bool = True) -> list[int]:
    """The columns whose headers are dates, or labels of one family.

    In a row that may as well be an item's demand, plain numbers count only if they are evenly spaced.
    """
    cells = {index: cell for index, cell in enumerate(header) if not is_blank(cell) and not assigned(cell, reading)}
    cells = {index: cell for index, cell in cells.items() if not _names_term(cell, reading)}
    # Jan $ beside Jan Qty is its value.
    if 0 < 2 * len(money := {index for index, cell in cells.items() if currency(cell)}) <= len(cells):
        cells = {index: cell for index, cell in cells.items() if index not in money}
    numbers = [index for index, cell in cells.items() if is_number(cell)]
    stamps = {index: found for index, cell in cells.items() if (found := any_stamp(cell))}
    family = largest_family({index: cell for index, cell in cells.items() if not _NO_DEMAND.search(str(cell))})
    if numbers and not surely_header:
        days = np.unique([stamps[index].days[0] for index in numbers if index in stamps])
        even = len(days) == len(numbers) > 2 and (rhythm(days) or np.median(np.diff(days)) == 1)
        steps = {abs(b.number - a.number) for a, b in pairwise(family.values())} if len(family) > 2 else set()
        # In a range, only an empty corner tells 1, 2, 3 from demand. A file always starts with a header.
        cornered = numbers[0] > 0 and (is_blank(header[numbers[0] - 1]) or not reading.in_formula)
        if not (even and numbers[0] > 0):
            stamps = {index: found for index, found in stamps.items() if index not in numbers}
        if not (steps == {1} and len({found.number for found in family.values()}) == len(family) and cornered):
            family = {index: found for index, found in family.items() if index not in numbers}
    return list(stamps if 2 * len(stamps) > len(family) else family)
