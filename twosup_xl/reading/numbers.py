"""Numbers as people write them: 1.234,5  1,234.5  1 234,5  95%  € 90  (5)  5-."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

_CURRENCY = (
    r"(?:US|AU|A|CA|C|NZ|HK|R|S)?\$|[€£¥₹₩₽₺₪฿]|EUR|USD|GBP|CHF|JPY|CNY|RMB|INR|[SDN][EKO]K|PLN|CZK|HUF|[AC][UA]D"
)
_CURRENCY += r"|NZD|BRL|MXN|ZAR|kr\.?|zł|Kč|Fr\.|Rs\.?|euros?"
_PIECES = r"pcs?\.?|pieces?|units?|ea|each|stk?\.?|stück|stuks|nos"
_DRESSED = re.compile(
    rf"(?P<before>[-+(]?) ?(?:(?:{_CURRENCY}) ?)?(?P<inner>[-+(]?) ?"
    r"(?P<digits>[.,]?[0-9](?:[0-9.,' ]*[0-9])?)(?:[.,]-|\.)?(?P<exponent>e[-+]?[0-9]{1,3})? ?"
    rf"(?P<close>[-)]?) ?(?:(?P<percent>%)|{_CURRENCY}|{_PIECES})? ?(?P<after>[-)]?)",
    re.IGNORECASE,
)
# Groups of three, or India's groups of two before a last group of three.
_GROUPED = re.compile(r"[1-9][0-9]{0,2}([.,' ])(?:[0-9]{3}\1)*[0-9]{3}|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}")
_TYPOGRAPHY = str.maketrans({"−": "-", "–": "-", "’": "'", "\u200e": None, "\u200f": None, "\u200b": None})
# Footnote marks, which Unicode would turn into digits.
_RAISED = re.compile("[¹²³⁰-₉①-⓿]")
_MONEY = re.compile(rf"(?<![^\W\d_])(?:{_CURRENCY})(?![^\W\d_])")
# The signs $, ¥ and kr stand for several currencies, and stay as they are.
_CODES = {"€": "EUR", "EURO": "EUR", "EUROS": "EUR", "US$": "USD", "£": "GBP", "RMB": "CNY", "₹": "INR", "ZŁ": "PLN"}
_CODES |= {"A$": "AUD", "AU$": "AUD", "C$": "CAD", "CA$": "CAD", "NZ$": "NZD", "HK$": "HKD", "S$": "SGD", "R$": "BRL"}
_CODES |= {"KČ": "CZK", "FR.": "CHF", "₩": "KRW", "₽": "RUB", "₺": "TRY", "₪": "ILS", "฿": "THB", "KR.": "KR"}
_COUNT = re.compile(r"(.*\d) ([^\W\d_]{1,8})\.?")
_OTHER_MARK = {".": ",", ",": "."}


class Written(NamedTuple):
    """A number, and the decimal mark that its text shows, if any.

    In 1,234 and 1.234 the mark is `unsure`: `value` takes it as decimal, and is 1000 times too small if it is not.
    """

    value: float
    mark: str = ""
    unsure: bool = False


@lru_cache(4096)
def read_number(text: str) -> Written | None:
    """The number in `text`, or None if it holds anything else."""
    if text.isascii() and text.isdigit() and len(text) < 16:
        return Written(float(text))
    if len(text) > 400 or _RAISED.search(text):
        return None
    text = " ".join(unicodedata.normalize("NFKC", text).translate(_TYPOGRAPHY).split()).removeprefix("'")
    if text.startswith('="') and text.endswith('"'):
        text = text[2:-1]
    match = _DRESSED.fullmatch(text)
    if not match:
        return None
    sign = "".join(match.group("before", "inner", "close", "after"))
    parts = _split(match["digits"])
    if sign not in ("", "+", "-", "()") or not parts:
        return None
    plain, mark, unsure = parts
    power = int((match["exponent"] or "e0")[1:]) - (2 if match["percent"] else 0)
    value = float(f"{plain}e{power}")
    return Written(-value if sign in ("-", "()") else value, mark, unsure and not power)


def split_count(cell: object) -> tuple[object, str]:
    """A cell such as "12 kg" or "3 boxes" as its number and its unit."""
    found = _COUNT.fullmatch(cell.strip()) if isinstance(cell, str) else None
    return (found[1], found[2]) if found and is_number(found[1]) and not is_number(cell) else (cell, "")


def is_number(cell: object) -> bool:
    return isinstance(cell, int | float) or (isinstance(cell, str) and read_number(cell) is not None)


def currency(cell: object) -> str:
    """The currency that a header or a number names, if any."""
    found = _MONEY.search(cell) if isinstance(cell, str) else None
    return currency_code(found[0]) if found else ""


def currency_code(name: str) -> str:
    return _CODES.get(name.strip().upper(), name.strip().upper())


def as_thousands(value: float) -> float:
    """What an unsure number is worth if its mark only groups the digits."""
    return float(round(value * 1000))


def _split(digits: str) -> tuple[str, str, bool] | None:
    if digits.isdigit():
        return digits, "", False
    if _GROUPED.fullmatch(digits):
        marks = re.sub("[0-9]", "", digits)
        if marks in _OTHER_MARK:
            return digits.replace(",", "."), marks, True
        return re.sub("[^0-9]", "", digits), _OTHER_MARK.get(marks[0], ""), False
    mark = max(".,", key=digits.rfind)
    whole, _, fraction = digits.rpartition(mark)
    if mark in whole or not fraction.isdigit() or not (whole.isdigit() or not whole or _GROUPED.fullmatch(whole)):
        return None
    return f"{re.sub('[^0-9]', '', whole)}.{fraction}", mark, False
