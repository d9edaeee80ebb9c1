"""One cell or one piece of typed text, turned into a clean value."""

import re
import unicodedata
from decimal import Decimal
from numbers import Real

from twosup_xl.model.errors import WrongType
from twosup_xl.model.inputs import INPUTS, Input, Value
from twosup_xl.reading.choices import READING_OPTIONS, TABLE_OPTIONS
from twosup_xl.reading.dates import day_in, span_of, stamp
from twosup_xl.reading.numbers import as_thousands, read_number
from twosup_xl.reading.sheet import text_of

# Stands in a cell for a formula whose result is not in the file.
UNSAVED = "#UNSAVED!"

_COM_ERROR = -2146828288
# fmt: off
_ERROR_NUMBERS = {
    2000: "#NULL!", 2007: "#DIV/0!", 2015: "#VALUE!", 2023: "#REF!", 2029: "#NAME?", 2036: "#NUM!", 2042: "#N/A",
    2043: "#GETTING_DATA", 2045: "#SPILL!", 2046: "#CONNECT!", 2047: "#BLOCKED!", 2048: "#UNKNOWN!", 2049: "#FIELD!",
    2050: "#CALC!", 2051: "#BUSY!",
}
_SAME_WORD = {
    "true": "yes", "false": "no", "1": "yes", "0": "no", ".": "point", "dot": "point", ",": "comma",
    "daily": "day", "days": "day", "weekly": "week", "weeks": "week", "monthly": "month", "months": "month",
    "negative binomial": "negbin", "y": "yes", "n": "no", "lost sales": "lost", "backorder": "wait", "backlog": "wait",
    "+": "plus", "-": "minus",
}
# fmt: on
# The second group is what Excel writes into a CSV file in other languages.
_ERROR_TEXT = re.compile(
    "|".join(map(re.escape, (*_ERROR_NUMBERS.values(), UNSAVED)))
    + r"|#(?:NV|N/B|N/D|WERT!|BEZUG!|ZAHL!|WAARDE!|VALEUR!|ERROR!|¡\w+!)|Err:\d{3}|#{3,}"
)
_DESCRIBED = INPUTS | {entry.name: entry for entry in (*READING_OPTIONS, *TABLE_OPTIONS)}
# A number in this span can only have been meant as a percentage.
_PERCENT_SPANS = {"target": (50, 100), "holding_rate": (5, 100)}


def is_blank(cell: object) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def cell_error(cell: object) -> str | None:
    """The error that a cell shows, such as #N/A."""
    if isinstance(cell, str):
        return cell.strip() if _ERROR_TEXT.fullmatch(cell.strip()) else None
    return _ERROR_NUMBERS.get(cell - _COM_ERROR) if isinstance(cell, int) else None


def error_in_words(error: str) -> str:
    if error == UNSAVED:
        return "a formula with no saved value (open the file in a spreadsheet program and save it)"
    return f"the error {error}"


def squeezed(text: str) -> str:
    """`text` without case, accents, spacing or punctuation, for comparing names."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text).casefold()))


def _spellings(entry: Input) -> list[str]:
    symbols = (entry.symbol, entry.symbol.replace("sigma", "σ").replace("beta", "β"))
    return [squeezed(text) for text in (entry.name, entry.label, *entry.aliases, *symbols) if text]


SPELLINGS = {spelling: entry.name for entry in _DESCRIBED.values() for spelling in _spellings(entry)}


def input_name(key: str) -> str | None:
    """The input or reading option that has `key` as its name, label, symbol or alias."""
    spelling = squeezed(key)
    if spelling == "r":  # The paper's only two symbols that differ just in case.
        return "review" if "R" in key else "holding_rate"
    return SPELLINGS.get(spelling)


def parse_input(name: str, cell: object) -> Value:
    """The checked value of the input or reading option `name`, or an InputError."""
    return parse_with_note(name, cell)[0]


def parse_with_note(name: str, cell: object, mark: str = "", order: str = "") -> tuple[Value, str]:
    """As parse_input, with a note where the value was not taken as written.

    `mark` is the decimal mark, and `order` that of day and month, if they are known.
    """
    entry = _DESCRIBED[name]
    if is_blank(cell):
        raise entry.missing()
    if error := cell_error(cell):
        raise WrongType(name, f"{name} is {error_in_words(error)}; it must be {entry.allowed}")
    value = _times(entry, cell, order) if entry.kind in ("date", "spans") else _unchecked(entry, cell, mark)
    if name in _PERCENT_SPANS and isinstance(value, int | float | Decimal) and value == value and "%" not in str(cell):
        low, high = _PERCENT_SPANS[name]
        if low <= value < high:
            percent = float(value)
            return entry.check(float(f"{percent!r}e-2")), f"{name} {percent:g} is taken as {percent:g}%"
    return entry.check(value), ""


def _times(entry: Input, cell: object, order: str) -> object:
    """A date, or stretches of time, with each date in any of our forms."""
    if not isinstance(cell, str):
        return cell
    if entry.kind == "date":
        return _days(entry, cell, order)[0]
    text = re.sub(r"\s*(?:\.\.+|…|\s(?:-|–|to|bis)\s)\s*", "..", cell.strip())
    spans = []
    for part in text.split(";"):
        # A date such as 6 Feb 2027 has spaces of its own.
        whole = all(map(stamp, part.split(".."))) and part.count("..") < 2
        spans += [span.strip(", ").split("..") for span in ([part] if whole else part.split())]
    ends = ([_days(entry, end, order) for end in span] for span in spans)
    return [(span[0][0], *(end[1] for end in span[1:] or span)) for span in ends]


def _days(entry: Input, text: str, order: str) -> tuple[object, object]:
    """The first and the last day of a day, week or month. Other text is handed on, as it may count periods."""
    found = stamp(text) if len(text.strip()) > 4 else None
    if found and found.grain != "day":
        return span_of(found.days[0], found.grain)
    if found and not (day := day_in(text, order)):
        raise WrongType(entry.name, f"{entry.name} is {text!r}, which may mean two days; write it as 2027-01-04")
    return (day, day) if found else (text, text)


def _unchecked(entry: Input, cell: object, mark: str) -> object:
    if entry.kind == "word":
        word = (f"{cell:g}" if isinstance(cell, float) else str(cell)).strip().lower()
        return _SAME_WORD[word] if _SAME_WORD.get(word) in entry.words else cell
    if entry.kind == "text":
        return text_of(cell)
    if entry.words and isinstance(cell, str | bool):
        word = str(cell).strip().lower()
        if (word := word if word.isdigit() else _SAME_WORD.get(word, word)) in entry.words:
            return word
    if not isinstance(cell, str):
        return (cell,) if entry.kind == "numbers" and isinstance(cell, Real) else cell
    if entry.kind == "names":
        return re.findall(r"[^\s,;|]+", cell)
    if entry.kind == "numbers":
        words = re.findall(r"[^\s;|]+", cell.strip().strip("{}[]").replace(", ", " "))
        return [_number(entry, word, mark) for word in (words if len(words) != 1 else words[0].split(","))]
    if entry.kind == "breaks":
        numbers = [_number(entry, word, mark) for word in _break_words(cell)]
        return list(zip(numbers[::2], numbers[1::2], strict=True)) if numbers else cell
    return _number(entry, cell, mark)


def _break_words(text: str) -> list[str]:
    """Quantity, price, quantity, price ... from text such as 100:88 250:85. Empty if that is not its form."""
    if ":" not in text:
        return []
    first, *middle, last = (part.strip() for part in re.sub(r"\s*([€$£])\s*(?=\d)", r"\1", text).split(":"))
    joints = [re.split(r",?\s*[\s;|/]\s*" if re.search(r"[\s;|/]", part) else ",", part) for part in middle]
    if any(len(joint) != 2 for joint in joints) or re.search(r"\d\s+\d", last):
        return []
    return [first, *(word for joint in joints for word in joint), last.rstrip(",;")]


def _number(entry: Input, text: str, mark: str) -> float | str:
    """The number in `text`. Other text is handed on, as it may be one of the input's words."""
    written = read_number(text)
    if written is None:
        return text
    if not written.unsure or written.mark == (mark or "."):
        return written.value
    if mark:
        return as_thousands(written.value)
    either = f"{as_thousands(written.value):g} or {written.value:g}"
    raise WrongType(entry.name, f"{entry.name} is {text.strip()!r}, which may mean {either}; write one of those")
