"""Periods that are counted, not dated, such as P1, Week 7, t-3 or Jan; and which cells of a header are periods."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from twosup_xl.model.records import Period
from twosup_xl.reading.choices import Reading
from twosup_xl.reading.dates import MONTHS, any_stamp, bare_date, tokens
from twosup_xl.reading.headers import assigned, input_heading
from twosup_xl.reading.history.periods import rhythm
from twosup_xl.reading.numbers import currency, is_number
from twosup_xl.reading.sheet import Row, text_of
from twosup_xl.reading.values import is_blank

# Such as 1/8, which has no year and may have either the day or the month first. These stay in the order of the file.
PAIR = "pair"

_WORDS: dict[Period, str] = {
    "day": "day tag jour dia dag giorno dzien день",
    "week": "w wk week kw cw woche semaine semana settimana vecka uge tydzien неделя",
    "month": "month monat mois mes maand mese miesiac месяц",
    "quarter": "quarter",
}
_TIME_WORDS = re.compile(r"[djmptw]?|pair|.*(?:period|day|week|wk|kw|month|quarter|demand|sales|usage|qty|twice|ago).*")
_PERIOD_WORDS = {word: period for period, words in _WORDS.items() for word in words.split()}
_NO_DEMAND = re.compile("value|price|cost|revenue|amount|forecast|budget|supplier|stock", re.IGNORECASE)


class Label(NamedTuple):
    """Labels of one `family` differ only in their `number`, which rises with time."""

    family: str
    number: int


@lru_cache(4096)
def label(cell: object) -> Label | None:
    text = text_of(cell)
    words = tokens(text) if len(text) < 40 else []
    if any(word in MONTHS for word in words):
        words = tokens(str(bare_date(text)))
    numbers = [int(word) for word in words if word.isdigit()]
    names = [word for word in words if not word.isdigit()]
    if len(names) == 1 and names[0] in MONTHS and len(numbers) < 2:
        return (
            Label("day of month", 32 * MONTHS[names[0]] + numbers[0]) if numbers else Label("month", MONTHS[names[0]])
        )
    if len(numbers) == 2 and not names and re.fullmatch(r"\d+/\d+|\d+\.\d+\.", text):
        return Label(PAIR, 0)
    if len(numbers) == 2 and names:
        year_last = numbers[1] > 1900 > numbers[0] or (words[0] in names and words[-2] in ("fy", "y", "yr"))
        year, count = numbers[::-1] if year_last else numbers
        return Label(" ".join(names) + " twice", 1000 * year + count)
    if len(numbers) != 1:
        return None
    ago = names[-1:] in (["ago"], ["lag"]) or " -" in text.replace(" - ", " ")
    ago |= names in ([], ["t"], ["m"], ["w"], ["n"]) and "-" in text
    return Label(" ".join(names), -numbers[0] if ago else numbers[0])


def largest_family(cells: Mapping[int, object]) -> dict[int, Label]:
    families: dict[str, dict[int, Label]] = defaultdict(dict)
    for index, cell in cells.items():
        if found := label(cell):
            families[found.family][index] = found
    return max(families.values(), key=len, default={})


def period_named(family: str) -> Period | None:
    return next((_PERIOD_WORDS[word] for word in family.split() if word in _PERIOD_WORDS and "of" not in family), None)


def names_periods(family: str) -> bool:
    """Whether labels have no word, or one that we know for periods or for demand."""
    return bool(period_named(family) or _TIME_WORDS.fullmatch(family))


def hinted_period(family: str, count: int, stated: str) -> Period | None:
    """What a letter stands for, where so many of them would be absurd as the stated period. D may mean demand too."""
    if family in ("d", "j") and stated and count >= (14 if stated == "week" else 85) and count % 52:
        return "day"
    return "month" if family == "m" and stated in ("day", "week") else None


def in_time_order(numbers: Sequence[int]) -> list[int]:
    """The places of the labels, oldest first. Weeks 51, 52, 1, 2 pass a new year and stay as they are."""
    places = list(range(len(numbers)))
    steps = [later - earlier for earlier, later in pairwise(numbers) if later != earlier]
    # Time runs the way of the small steps; a large one the other way is a new year.
    sign = 1 if sum(1 / step for step in steps) >= 0 else -1
    new_years = sum(step * sign < 0 for step in steps)
    if len(set(numbers)) < len(numbers) or (new_years == 1 and (numbers[-1] - numbers[0]) * sign < 0):
        return places[::sign]
    return sorted(places, key=numbers.__getitem__)


def _names_term(cell: object) -> bool:
    """Whether a header such as Lead time 2 is an input, and no period. P2 may be either."""
    if not isinstance(cell, str) or not cell[:2].isalpha():
        return False
    heading = input_heading(cell)
    return heading is not None and heading.name != "demand" and heading.name != "mean"


def period_columns(header: Row, reading: Reading, surely_header: bool = True) -> list[int]:
    """The columns whose headers are dates, or labels of one family.

    In a row that may as well be an item's demand, plain numbers count only if they are evenly spaced.
    """
    cells = {
        index: cell
        for index, cell in enumerate(header)
        if not is_blank(cell) and assigned(cell, reading) in ("", "period")
    }
    cells = {index: cell for index, cell in cells.items() if not _names_term(cell)}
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
