"""Columns that sort lines into a few kinds, such as issues and receipts, and what is said of them."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from twosup_xl.model.sales import Floats, Ints
from twosup_xl.reading.dates import is_date
from twosup_xl.reading.headers import assigned, names_time, rank_as, sorts_lines
from twosup_xl.reading.history.facts import Facts
from twosup_xl.reading.history.findings import Findings
from twosup_xl.reading.numbers import currency, read_number
from twosup_xl.reading.sheet import Row, listed, text_of
from twosup_xl.reading.values import squeezed

Mask = NDArray[np.bool_]

FEW = 12

_MEANINGS = {
    "sale": "(?:goods|stock|item)?(?:out|issue[sd]?)|outbound|outgoing|outward|sales?|sold|(?:sales)?invoice"
    "|(?:sales)?shipment|salesorder|consumption|usage|demand|actuals?|units|qty|quantity|menge|(?:waren)?ausgang|abgang|verkauf|verbrauch"
    "|entnahme|rechnung|uit|uitgifte|verkoop|sorties?|ventes?|salidas?|ventas?|uscita|vendita|saida|venda|wydanie"
    "|расход|продажа|出库|出庫",
    "other": "(?:goods|stock|item|purchase)?(?:in|receipts?|received)|inbound|incoming|inward|purchases?(?:order)?"
    "|transfer(?:order|in|out)?|(?:inventory|stock|positive|negative)?(?:adjustment|adjmt)|scrap|forecast|budget"
    "|quot(?:e|ation)|estimate|(?:opening|closing)(?:stock|balance)|onhand|(?:sales|net)?(?:value|revenue)|costs?|price"
    "|umsatz|wert|kosten|valeur|montant|importe|omzet|amount|turnover|(?:waren)?eingang|zugang|einkauf|umlagerung|inventur|ontvangst|inkoop|entrees?|achats?|reception"
    "|entradas?|compras?|entrata|acquisto|przyjecie|приход|поступление|入库|入庫",
    "return": "(?:sales|cash|customer)?(?:returns?(?:order)?|refund|credit(?:note|memo)?)|reversal|retoure?|gutschrift"
    "|storno|devolucion|devolucao|reso|avoir|возврат",
    "undone": "returned|refunded|cancell?ed|void(?:ed)?|rejected|deleted|storniert|annulee?|cancelado|geannuleerd",
}
_MEANING = re.compile("|".join(f"(?P<{meaning}_>{words})" for meaning, words in _MEANINGS.items()))
_UNDONE_HEADER = re.compile("(?:qty|quantity|units|is)?(?:return(?:s|ed)|cancell?ed)(?:qty|quantity|units|at|on)?")
_NOT_SO = ("", "n", "no", "f", "false", "null")
# Sales are meant to be added up over these.
_WHO = re.compile(
    "^name$|customer|client|kunde|country|region|city|channel|segment|sales(?:rep|person|man)|payment|user|promo"
)
_FIGURE = re.compile(
    "price|preis|prix|cost|value|revenue|amount|total|discount|tax|weight|balance|stock|onhand|qty|quantity|menge|sales$"
    "|^(?:line|pos|item|order|invoice|doc|document)(?:no|nr|num|number|id)?$|^id$|^uom$|^unit$|einheit|date|datum|time"
)


@dataclass
class Kinds:
    """A column with few different cells. `line` gives each line's place in `names`."""

    column: int
    names: list[str]
    line: Ints


def meaning(kind: str) -> str:
    """sale, other (no demand), return or undone; empty for a word that we do not know."""
    found = _MEANING.fullmatch(squeezed(kind))
    return (
        "other"
        if currency(kind) and not any(map(str.isdigit, kind))
        else str(found.lastgroup).removesuffix("_")
        if found
        else ""
    )


def kind_columns(found: Findings) -> dict[int, int]:
    """The unused columns that may sort lines into kinds, each with the most kinds that are worth following."""
    layout, reading = found.layout, found.reading
    used, columns = layout.used, dict[int, int]()
    if used >= set(range(found.sheet.width)):
        return columns
    facts = Facts(found.sheet, layout.start, False, reading)
    header = [*(layout.header or facts.header), *[""] * found.sheet.width]
    body, dates = facts.body, facts.columns[layout.date[-1]] if layout.shape == "long" else None
    for column in range(found.sheet.width):
        title = header[column]
        name = squeezed(text_of(title))
        if column in used or assigned(title, reading) == "ignore" or names_time(title):
            continue
        if rank_as("location", title, reading) is not None or _UNDONE_HEADER.fullmatch(name):
            columns[column] = 100_000
        elif sorts_lines(name) or column in found.filter.columns:
            columns[column] = 200
        elif not _FIGURE.search(name) and (name or facts.columns[column].texts) and _few(body, column):
            columns |= {} if dates and facts.is_calendar(facts.columns[column], dates) else {column: FEW + 3}
    return columns


def _few(body: list[Row], column: int) -> bool:
    """Whether a column has few different cells, and none is a date or has decimals."""
    texts = {text_of(row[column]) for row in body}
    fractions = ((number := read_number(text)) and number.value % 1 for text in texts)
    return len(texts) <= FEW + 3 and not any(fractions) and not any(map(is_date, texts))


def totals_of(kinds: Kinds, quantity: Floats, among: Mask | None = None) -> dict[int, float]:
    """Of each kind that has a line, the largest first."""
    line, amounts = (kinds.line, quantity) if among is None else (kinds.line[among], quantity[among])
    sums = np.bincount(line, amounts)
    present = np.flatnonzero(np.bincount(line)).tolist()
    return {kind: float(sums[kind]) for kind in sorted(present, key=lambda kind: -abs(sums[kind]))}


def totals_in_words(kinds: Kinds, totals: dict[int, float], most: int = FEW) -> str:
    return listed((f"{kinds.names[kind][:30] or 'blank'} ({total:,.10g})" for kind, total in totals.items()), most)


def _suspect(kinds: Kinds, demand: Floats, found: Findings) -> bool:
    """Warn of lines that count as demand, though a column calls them receipts, returned or void."""
    reading, name = found.reading, found.layout.name(kinds.column)
    undone = _UNDONE_HEADER.fullmatch(squeezed(name))
    suspects = {
        kind
        for kind, text in enumerate(kinds.names)
        if (text.lower().strip("0.,-") not in _NOT_SO if undone else meaning(text) in ("other", "return", "undone"))
    }
    totals = totals_of(kinds, demand, demand > 0) if suspects else {}
    for text in [kinds.names[kind] for kind in totals if kind in suspects][:1]:
        flag = reading.flag("where", f"{name}!={text}")
        if undone and read_number(text) and found.layout.shape == "long":
            flag += f", take them off with {reading.flag('column', f'returns={name}')}"
        cause = f"column {name} holds {text!r}, but every line is read as demand: {totals_in_words(kinds, totals)}"
        found.add("warning", f"{cause}; leave lines out with {flag}, {_or_all(name, found)}")
        return True
    return bool(undone)


def point_out(kinds: Kinds, item: Ints, demand: Floats, found: Findings) -> None:
    """Say so if a column splits an item's lines of demand into kinds, which are added up."""
    reading, name = found.reading, found.layout.name(kinds.column)
    location, typed = rank_as("location", name, reading) is not None, sorts_lines(name)
    if kinds.column in found.filter.columns or (not location and _suspect(kinds, demand, found)):
        return
    selling = demand > 0
    if kinds.line.min() == kinds.line.max() or not selling.any() or _follows(kinds.line[selling], item[selling]):
        return
    totals, apart = totals_of(kinds, demand, selling), reading.flag("column", f"location={name}")
    if location:
        found.roles[kinds.column] = "locations, added up"
        cause = f"each item is added up over column {name}: {totals_in_words(kinds, totals, 5)}"
        found.add("note", f"{cause}; to plan each apart, use {apart}")
        return
    # What is new on almost every line of an item is a customer or a document.
    recurs = len(totals) <= 3 or found.layout.shape != "long" or len(item) >= 2 * len(totals) * (item.max() + 1)
    if (typed or (len(totals) <= FEW and recurs)) and any(meaning(kinds.names[each]) != "sale" for each in totals):
        flag = reading.flag("where", f"{name}={kinds.names[next(iter(totals))]}")
        cause = f"column {name} splits the lines into {totals_in_words(kinds, totals)}, which are added up"
        remedy = f"keep some with {flag}, plan each apart with {apart}, {_or_all(name, found)}"
        found.add("note" if _WHO.search(squeezed(name)) else "warning", f"{cause}; {remedy}")


def _or_all(name: str, found: Findings) -> str:
    return f"or say that all are demand with {found.reading.flag('column', f'ignore={name}')}"


def _follows(kind: Ints, other: Ints) -> bool:
    """Whether each value of `other` has just one kind."""
    of_other = np.zeros(other.max() + 1, kind.dtype)
    of_other[other] = kind
    return bool((of_other[other] == kind).all())
