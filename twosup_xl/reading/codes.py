"""Item codes: how a cell becomes one, which rows hold none, and how two tables' codes are matched."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

from twosup_xl.model.records import History, ItemRow, Problem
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
    return bool(_TOTAL.fullmatch(text))


def mentions_total(text: str) -> bool:
    """True for "Bolts total", and also for an item "Total 5W30", so the rest of the row must decide."""
    return bool(_MENTIONS_TOTAL.search(text))


def is_remark(text: str, set_apart: bool) -> bool:
    """Whether text that stands alone in its row is a footnote, not an item. An empty row above sets it apart."""
    return bool(_REMARK.match(text)) or (set_apart and text.count(" ") >= 2)


def code_warning(code: str) -> str:
    if "E+" in code and _MANGLED.fullmatch(code):
        return "the code looks like a long number that a spreadsheet has rounded, so it may stand for several items"
    return ""


def match_codes(rows: Sequence[ItemRow], history: History) -> History:
    """The history under the items' spelling of each code that differs only in case, spaces or leading zeros."""
    listed, known = {row.item for row in rows}, set(history.items)
    wanted = _by_loose_form(listed - known)
    offered = _by_loose_form(known - listed if wanted else ())
    names = {
        codes[0]: wanted[form][0] for form, codes in offered.items() if len(codes) == len(wanted.get(form, ())) == 1
    }
    if not names:
        return history
    problems = [replace(problem, item=names.get(problem.item, problem.item)) for problem in history.problems]
    problems += [
        Problem("warning", f"the history of {code!r} is taken for this item", history.file, row, item=names[code])
        for code, row in zip(history.items, history.rows, strict=True)
        if code in names
    ]
    return replace(history, items=tuple(names.get(code, code) for code in history.items), problems=tuple(problems))


def _by_loose_form(codes: Iterable[str]) -> dict[str, list[str]]:
    forms = defaultdict(list)
    for code in filter(None, codes):
        forms["".join(code.casefold().split()).lstrip("0").removesuffix(".0")].append(code)
    return forms
