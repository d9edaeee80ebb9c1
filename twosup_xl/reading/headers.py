"""What a column holds, going by its header alone."""

import re
from difflib import get_close_matches
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from twosup_xl.model.inputs import INPUTS
from twosup_xl.reading.choices import Reading
from twosup_xl.reading.sheet import Row, text_of
from twosup_xl.reading.values import SPELLINGS, input_name, squeezed
from twosup_xl.reading.vocabulary import BRACKETS, header_words, matches, patterns

# The last ranks among the usual headers: any word with "date" in it, and Name or id.
LEAST_SURE_DATE, WEAK_ITEM = 7, 5
_TIME_UNITS = {
    "day": "d|days?|daily|calendardays|tagen?|dagen|jours|dias|giorni",
    "working day": "(?:work(?:ing)?|business)days|wd",
    "week": "w|wks?|weeks?|weekly|wochen?|weken|semaines|semanas",
    "month": "mo|mths?|months?|monthly|monate?",
    "quarter": "quarters?|quarterly",
    "year": "yrs?|years?|yearly|annual|annum|pa|jahr",
}
_UNIT_WORD = re.compile("|".join(f"(?P<{unit.replace(' ', '_')}>{words})" for unit, words in _TIME_UNITS.items()))
_FILLER = re.compile("in|per|a|of|the|units?|pcs|periods?|eur|usd|gbp|pct|percent")
# A vendor's terms that a number may follow, with their inputs at supplier 1 and at supplier 2.
_NUMBERED = {"price": ("price1", "price2"), "lead": ("lead1", "lead"), "order_cost": ("order_cost1", "order_cost2")}
_NUMBERED |= {
    "pack": ("pack1", "pack2"),
    "min_order": ("q_min", "min_order"),
    "freight": ("order_cost1", "order_cost2"),
}
# What a history may have beside its item, date and quantity.
TEXTS = ("description", "replaced_by", "replaces")
EXTRAS = ("location", *TEXTS, "in_stock", "stockout", "forecast", "receipts", "returns")
STOCK = ("position", "on_hand", "on_order", "due", "reserved")
# Either of these says that an item's stock was counted.
COUNTED = {"on_hand", "position"}
# Exports have columns of these names for other ends, so one that does not read as the input is passed over.
LOOKALIKES = {"group", "supplier", "schedule", "due", "flex", "unmet", "revise", "forecast", "shelf_life", "lead1"}
LOOKALIKES |= {"on_hand", "on_order", "reserved", "start", "currency", "freight", "supplier2", "late1"}


class Heading(NamedTuple):
    """An input's name; how sure the match is, 0 being surest; and the unit of time that the header states."""

    name: str
    rank: int
    time_unit: str = ""


def flag_for(cell: object, reading: Reading) -> str:
    """The user's own spelling of this header, if a flag names it."""
    text = text_of(cell)
    loosely = (header for header in reading.columns if squeezed(header) == squeezed(text) != "")
    return text if text in reading.columns else next(loosely, "")


def assigned(cell: object, reading: Reading) -> str:
    """What the user has said that the column with this header holds, if anything."""
    return reading.columns.get(flag_for(cell, reading), "") if reading.columns else ""


@lru_cache(4096)
def usual_rank(role: str, cell: object) -> int | None:
    """How surely a header names `role`: lower is surer, and None is not at all."""
    # D/C is debit or credit, and no distribution centre.
    if not isinstance(cell, str) or len(cell) >= 80 or (role == "location" and "/" in cell):
        return None
    spellings = squeezed(cell), squeezed(BRACKETS.sub("", cell)).removeprefix("sumof")
    if role == "quantity" and (is_headed("no_sale", spellings[1]) or is_headed("receipts", cell)):
        return None
    return next(
        (rank for rank, usual in enumerate(patterns("headers", role)) if any(map(usual.fullmatch, spellings))), None
    )


def is_headed(role: str, cell: object) -> bool:
    return usual_rank(role, cell) is not None


def columns_for(role: str, row: Row, reading: Reading) -> list[int]:
    """The cells of a row that most surely name `role`, if it is a header."""
    flags = [assigned(cell, reading) for cell in row] if reading.columns else [""] * len(row)
    ranks = [
        (-1 if flag == role else None) if flag else usual_rank(role, cell)
        for cell, flag in zip(row, flags, strict=True)
    ]
    best = min((rank for rank in ranks if rank is not None), default=-2)
    return [index for index, rank in enumerate(ranks) if rank == best]


def is_beside_demand(cell: object) -> bool:
    return is_headed("beside_demand", cell) or input_heading(cell) is not None


def time_unit(text: str) -> str:
    """The unit of time that a header or a cell mentions."""
    words = header_words(text)
    pairs = ["".join(pair) for pair in pairwise(words)]
    units = (_UNIT_WORD.fullmatch(word) for word in (*pairs, *words))
    return next((str(unit.lastgroup).replace("_", " ") for unit in units if unit), "")


@lru_cache(4096)
def input_heading(text: object) -> Heading | None:
    """The input that a header names."""
    if not isinstance(text, str) or len(text) > 80:
        return None
    percent = bool(re.search("%|pct|percent", text, re.IGNORECASE))
    unbracketed = BRACKETS.sub(" ", text)
    bare = [
        word for word in header_words(unbracketed) if not _FILLER.fullmatch(word) and not _UNIT_WORD.fullmatch(word)
    ]
    # The A of "Lead time A" is a vendor.
    bare += ["a"] * (header_words(unbracketed)[-1:] == ["a"])
    bare = [word for word in bare if word not in ("working", "business", "calendar")]
    name, unit = input_name(text), ""
    # With its unit left off, a single letter is too little to go by, unless the unit stood in brackets.
    if not name and (name := input_name(unbracketed) or (len("".join(bare)) > 1 and input_name("".join(bare))) or None):
        unit = time_unit(text)
    if (
        not name
        and re.search(r"[^\W\d].*(?<!\d)[12](?!\d)|^[12] ", unbracketed)
        and not re.match(r"cost\W*\d", text, re.I)
    ):
        for term in [match for match in matches(unbracketed) if match.holds in ("", "numbers")][:1]:
            number = [word for word in term.rest if not time_unit(word)]
            if term.role in _NUMBERED and number in (["1"], ["2"]):
                return Heading(_NUMBERED[term.role][number == ["2"]], 2, time_unit(text))
    if name == "holding" and percent:
        name = "holding_rate"
    if name not in INPUTS or not INPUTS[name].per_item:
        return None
    # The name itself is surest, and a symbol least sure.
    vague = len(squeezed(unbracketed)) < 3 or squeezed(unbracketed) in ("stock", "inventory", "instock")
    return Heading(name, 0 if squeezed(text) == squeezed(name) else 1 + vague, unit)


def misspelt_input(text: str) -> str | None:
    """The input whose name an unknown header comes close to."""
    spelling = squeezed(BRACKETS.sub("", text))
    known = [word for word, name in SPELLINGS.items() if len(word) > 3 and name in INPUTS and INPUTS[name].per_item]
    known = [word for word in known if SPELLINGS[word] not in LOOKALIKES or word == squeezed(SPELLINGS[word])]
    known = [word for word in known if word not in ("group", "supplier", "schedule", "forecast", "flex", "start")]
    close = get_close_matches(spelling, known, 1, 0.82) or [word for word in known if _is_slip(spelling, word)]
    return SPELLINGS[close[0]] if close else None


def _is_slip(typed: str, word: str) -> bool:
    """Whether letters are swapped, or one after the first is wrong. Short words have too few for a ratio."""
    if len(typed) != len(word):
        return False
    return sorted(typed) == sorted(word) or (typed[0] == word[0] and sum(map(str.__ne__, typed, word)) == 1)
