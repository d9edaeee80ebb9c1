"""Periods that are counted, not dated: P1, Week 7, t-3, Jan, or plain 1, 2, 3."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from twosup_xl.model.records import Period
from twosup_xl.reading.dates import MONTHS, bare_date, tokens
from twosup_xl.reading.sheet import text_of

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


class Label(NamedTuple):
    """Labels of one `family` differ only in their `number`, which rises with time."""

    family: str
    number: int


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
