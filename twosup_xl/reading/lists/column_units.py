"""A column's unit, such as "EUR per 100" or "working days": as a header states it, and as the mapping is read."""

import re

from twosup_xl.model.inputs import INPUTS
from twosup_xl.reading.dates import is_date
from twosup_xl.reading.headers import input_heading, time_unit
from twosup_xl.reading.mapping import TableColumn
from twosup_xl.reading.numbers import currency
from twosup_xl.reading.vocabulary import BRACKETS, says

MONEY = {name for name, entry in INPUTS.items() if entry.unit.startswith("money")}
MONEY |= {"price", "surcharge", "order_cost", "price_breaks"}
PRICES = ("price", "price1", "price2")
# What the mapping offers. Units may be combined, and any currency or number will do.
UNITS = ["days", "working days", "weeks", "months", "years", "%", "share", "EUR", "USD", "GBP", "cents", "per 100"]
UNITS += ["per 1000", "packs", "base", "from 100", "in 2 weeks", "days ahead"]

AHEAD = re.compile(
    r"\b(?:(?P<weeks>w|wk|week|woche|semaine|semana)|(?P<months>m|month)|(?P<days>d|day)|t|p|period) ?\+ ?(\d+)\b", re.I
)
# A length of time, where Week or Month would name one in the calendar.
SPAN = re.compile(r"(?<![a-z])(?:days|weeks|wks|months|tagen?|wochen)\b", re.I)
_PER = re.compile(r"(?:\b(?:per|je|pro|par|por|x)|/) ?(10[0,.']*0|10)\b", re.I)
_CENTS = re.compile(r"(?<!per )\b(?:cents?|pence)\b", re.I)
_FROM = re.compile(r"(?:\b(?:from|ab|vanaf|dès|desde|da|od)|>=?|≥|@) ?(\d+)\b|\b(\d+) ?(?:\+|-\d+)", re.I)
_NOT_CONVERTED = re.compile(
    r"(?:\bper|\bje|/|\bx) ?1[0,.]{2,}|\b(?:000s?|thousands?|tsd|hours?|hrs?|dozens?)\b|\(k\b", re.I
)
_KNOWN = re.compile(
    r"%|\b(?:share|dated|ahead|cents|packs|base|working|periods?|units?|(?:per|from|in) \d+|[A-Z]{3})\b"
)


def give_unit(column: TableColumn, text: str) -> None:
    """All that the header `text` and the cells say of the unit, unless the user has given one."""
    role = column.role
    if column.unit or role in ("", "ignore", "item", "period"):
        return
    priced, counted = role in (*PRICES, "surcharge"), role in ("on_hand", "on_order", "ordered", "reserved")
    parts = [currency(text) * (role in MONEY), "%" * bool(re.search("%|pct|percent|prozent", text, re.I))]
    if role in ("duty", "discount"):
        parts = [_share_or_percent(column, bool(parts[1]))]
    elif priced and (per := _PER.search(text)):
        parts.append(f"per {re.sub('[^0-9]', '', per[1])}")
    elif role in MONEY and _CENTS.search(text):
        parts.append("cents")
    elif (role in INPUTS or counted) and (scale := _NOT_CONVERTED.search(text)):
        column.doubt = f"{role} is read as it stands, not as {scale[0].lstrip('(')!r}; convert the column"
    if role == "on_order" and (ahead := AHEAD.search(text)):
        unit = next((name for name, word in ahead.groupdict().items() if word), "periods")
        parts.append(f"in {ahead[4]} {unit}")
    elif role == "on_order" and is_date(text):
        parts.append("dated")
    elif role in INPUTS and not counted:
        unit = heading.time_unit if (heading := input_heading(text)) and heading.name == role else time_unit(text)
        parts.append(unit and f"{unit}s")
    elif role == "due_date" and SPAN.search(text):
        parts.append(f"{time_unit(text)}s ahead")
    elif role == "due_date" and says("week", text):
        parts.append("weeks")
    if role == "price" and (least := _FROM.search(text)):
        parts.append(f"from {least[1] or least[2]}")
    if (priced or counted) and says("pack", text if counted or "per" in text.lower() else BRACKETS.sub("", text)):
        parts.append("packs")
    elif counted and role != "on_hand" and says("base", text):
        parts.append("base")
    column.unit = " ".join(filter(None, parts))


def _share_or_percent(column: TableColumn, said: bool) -> str:
    """A sheet keeps 6% as 0.06, so a column is in percent only if some figure reaches 1."""
    bare = [
        abs(number) for number, text in zip(column.numbers, column.texts, strict=False) if "%" not in text and number
    ]
    unit = "%" if max(bare, default=1) >= 1 else "share"
    typed = said and unit == "share" and all(isinstance(cell, str) for cell in column.cells)
    if bare and not column.flag and (typed or not (said or says("share", column.title))):
        example = (
            f"{bare[0]:g} in column {column.name} is taken as {bare[0] * (1 if unit == '%' else 100):g}% of the price"
        )
        column.doubt = f"{example}; write % in the cells, or give the mapping the right role and unit"
    return unit


def number_after(word: str, unit: str) -> float | None:
    """The 100 in "per 100"."""
    return float(found[1]) if (found := re.search(rf"\b{word} (\d+)", unit)) else None


def currency_of(unit: str) -> str:
    return currency(unit) or next(iter(re.findall(r"\b[A-Z]{3}\b", unit)), "")


def is_unit(text: str) -> bool:
    return all(time_unit(word) or currency(word) for word in _KNOWN.sub("", text).split())
