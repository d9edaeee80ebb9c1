"""Item codes: how a cell becomes one, which rows hold none, and how two tables' codes are matched."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable

from twosup_xl.reading.sheet import text_of
from twosup_xl.reading.values import cell_error

# Text that starts so would be run as a formula when a spreadsheet opens a CSV file.
FORMULA_START = re.compile(r"'*[=+\-@]")
_TOTALS = r"(?:(?:grand|sub|overall|sous)[ -]?)?(?:totals?|totaal|totale|totalt|sum|summe|gesamt|ergebnis|result)"
_TOTALS += r"|(?:gesamt|zwischen)(?:summe|ergebnis)|eindtotaal|total général|total general|итого|合計|合计"
_TOTAL = re.compile(rf"\W*(?:{_TOTALS})(?: \(?(?:\d+|all) \w+\)?)?\W*|\*+", re.IGNORECASE)
_MENTIONS_TOTAL = re.compile(rf"\b(?:{_TOTALS}|all|average|avg|mean)\b", re.IGNORECASE)
_REMARK = re.compile(r"[#*(].* |\W+$|.*: |(?:page|end of|printed|exported|generated) |\d+ (?:rows|records|items)", re.I)
_MANGLED = re.compile(r"\d[.,]\d{1,5}E\+\d\d")


def item_code(cell: object) -> str:
    """The code in a cell, so that 1001 and "1001" are one. Empty for a blank or an error."""
    if not isinstance(cell, str):
        return text_of(cell)
    if cell.isascii() and cell[:1].isalnum() and cell[-1].isalnum() and ":" not in cell:
        return cell
    code = unicodedata.normalize("NFC", cell).replace("\xa0", " ").strip(" \t\r\n\0\ufeff\u200b\u3000")
    # Two ways in which a CSV file keeps a spreadsheet from changing a code: ="007" and '=A or '007.
    if code.startswith('="') and code.endswith('"') and code[2:-1].isalnum():
        return code[2:-1]
    if code.startswith("'") and (FORMULA_START.match(code) or code[1:].isdigit()):
        return code[1:]
    return "" if cell_error(code) else code


def is_total(text: str) -> bool:
    return not (text[-1:].isdigit() and " " not in text) and bool(_TOTAL.fullmatch(text))


def mentions_total(text: str) -> bool:
    """True for "Bolts total", and also for an item "Total 5W30", so the rest of the row must decide."""
    return bool(_MENTIONS_TOTAL.search(text))


def without_total(text: str) -> str:
    """The name in "Total for Bolts" or "Bolts total"."""
    return re.sub(r"^for ", "", _MENTIONS_TOTAL.sub("", text).strip(" :-"))


def is_remark(text: str, set_apart: bool) -> bool:
    """Whether text that stands alone in its row is a footnote, not an item. An empty row above sets it apart."""
    return bool(_REMARK.match(text)) or (set_apart and text.count(" ") >= 2)


def code_warning(code: str) -> str:
    if "E+" in code and _MANGLED.fullmatch(code):
        return "the code looks like a long number that a spreadsheet has rounded, so it may stand for several items"
    return ""


def respellings(codes: Iterable[str], wanted: Iterable[str]) -> dict[str, str]:
    """For each code that differs from a wanted one only in case, spaces or leading zeros: the wanted spelling."""
    known, listed = set(codes), set(wanted)
    asked = _by_loose_form(listed - known)
    offered = _by_loose_form(known - listed if asked else ())
    return {own[0]: asked[form][0] for form, own in offered.items() if len(own) == len(asked.get(form, ())) == 1}


def _by_loose_form(codes: Iterable[str]) -> dict[str, list[str]]:
    forms = defaultdict(list)
    for code in filter(None, codes):
        forms["".join(unicodedata.normalize("NFKC", code).casefold().split()).lstrip("0").removesuffix(".0")].append(
            code
        )
    return forms
