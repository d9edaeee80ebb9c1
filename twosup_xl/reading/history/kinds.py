"""Lines of several kinds, such as issues and receipts: which of them are demand, and which are returns."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from twosup_xl.model.sales import Floats, Ints
from twosup_xl.reading.choices import Reading
from twosup_xl.reading.headers import assigned, names_time, rank_as, sorts_lines
from twosup_xl.reading.history.facts import Facts
from twosup_xl.reading.history.findings import Findings
from twosup_xl.reading.history.period_headers import is_date
from twosup_xl.reading.history.returns import cancelled_days
from twosup_xl.reading.numbers import currency, read_number
from twosup_xl.reading.sheet import Row, listed, text_of
from twosup_xl.reading.values import squeezed

Mask = NDArray[np.bool_]

FEW = 12
NO_DEMAND = "lines that are no demand"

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
    "|^(?:line|pos|item|order|invoice|doc|document)(?:no|nr|num|number|id)?$|^uom$|^unit$|einheit|date|datum|time"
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


def as_demand(item: Ints, day: Ints | None, quantity: Floats, kinds: list[Kinds], found: Findings) -> NDArray[np.int8]:
    """Each line's factor: 1 or -1 to make demand positive and a return negative, and 0 if it is neither.

    A wide table has no `day`, and its `quantity` is the total of a row.
    """
    factor = np.ones(len(quantity), np.int8)
    worded = [_by_words(each, quantity, factor, found) for each in kinds]
    if day is not None and not any(worded):
        _by_signs(item, day, quantity, factor, kinds, found)
    for each in kinds:
        _point_out(each, item, quantity * factor, found)
    return factor


def _totals(kinds: Kinds, quantity: Floats, among: Mask | None = None) -> dict[int, float]:
    """Of each kind that has a line, the largest first."""
    line, amounts = (kinds.line, quantity) if among is None else (kinds.line[among], quantity[among])
    sums = np.bincount(line, amounts)
    present = np.flatnonzero(np.bincount(line)).tolist()
    return {kind: float(sums[kind]) for kind in sorted(present, key=lambda kind: -abs(sums[kind]))}


def _in_words(kinds: Kinds, totals: dict[int, float], most: int = FEW) -> str:
    return listed((f"{kinds.names[kind][:30] or 'blank'} ({total:,.10g})" for kind, total in totals.items()), most)


def _by_words(kinds: Kinds, quantity: Floats, factor: NDArray[np.int8], found: Findings) -> bool:
    """Where a column calls some lines sales and others receipts or returns, go by it."""
    meanings = [meaning(name) for name in kinds.names] if len(kinds.names) < 300 else []
    if "sale" not in meanings or not {"other", "return"} & set(meanings):
        return False
    totals, name = _totals(kinds, quantity), found.layout.name(kinds.column)
    sign = -1 if sum(total for kind, total in totals.items() if meanings[kind] == "sale") < 0 else 1
    picked = kinds.column in found.filter.columns
    others = {kind: total for kind, total in totals.items() if meanings[kind] == "other" and not picked}
    returns = {kind: total for kind, total in totals.items() if meanings[kind] == "return"}
    if not others and not returns:
        return False
    factors = np.full(len(meanings), sign, np.int8)
    factors[list(others)] = 0
    factors[list(returns)] = [-1 if total > 0 else 1 for total in returns.values()]
    factor[:] = factors[kinds.line] * (factor != 0)
    found.roles[kinds.column] = "kind of line"
    if others:
        flag = found.reading.flag("where", f"{name}=KIND,KIND")
        found.add(
            "note", f"by column {name}, {_in_words(kinds, others)} is no demand and is left out; to choose, use {flag}"
        )
    if returns:
        found.add("note", f"by column {name}, {_in_words(kinds, returns)} is taken as returns")
    return True


def may_be_ledger(quantity: Floats, reading: Reading) -> bool:
    """Whether more lines are negative than returns would be."""
    below, above = np.count_nonzero(quantity < 0), np.count_nonzero(quantity > 0)
    many = (below > 2 and 2 * below >= above) or (below > 1 and not above)
    return reading.sign == "minus" or bool(many and not reading.sign)


def _by_signs(
    item: Ints, day: Ints, quantity: Floats, factor: NDArray[np.int8], kinds: list[Kinds], found: Findings
) -> None:
    """In a list of sales, a minus is a return. In a stock ledger it is demand, and a plus a receipt or reversal."""
    minus, plus, reading = quantity < 0, quantity > 0, found.reading
    below, above = int(np.count_nonzero(minus)), int(np.count_nonzero(plus))
    if not may_be_ledger(quantity, reading):
        return
    if not above:
        factor[:] = -1
        found.add("note", "every quantity is negative, as goods issues are, so the signs are dropped")
        return
    telling = next((each for each in kinds if _tells_signs(each, minus, plus)), None)
    issued, received = -quantity[minus].sum(), quantity[plus].sum()
    by_kind = (
        f" (column {found.layout.name(telling.column)}: {_in_words(telling, _totals(telling, quantity))})"
        if telling
        else ""
    )
    ask = f"; say whether demand has {reading.how_to_say('sign', 'minus', 'plus')}"
    # What leaves a store is about what came in. Returns are far less than sales.
    if not reading.sign and below <= above and issued < 0.6 * received:
        found.add(
            "warning", f"{below:,} of {len(quantity):,} lines are negative, and are read as returns{by_kind}{ask}"
        )
        return
    receipts = plus & ~_reversals(item, day, quantity, telling, found)
    factor[:] = np.where(receipts, 0, -1)
    if telling:
        found.roles[telling.column] = "kind of line"
    parts = {
        "reversals, and are netted": received - quantity[receipts].sum(),
        "receipts, and are left out": quantity[receipts].sum(),
    }
    cause = f"the table is read as a stock ledger{by_kind}: {issued:,.10g} units with a minus are demand"
    cause += "".join(f", {units:,.10g} with a plus are {what}" for what, units in parts.items() if units > 1e-9)
    plain = reading.sign or below > 2 * above
    found.add("note" if plain else "warning", cause if plain else cause + ask)


def _reversals(item: Ints, day: Ints, quantity: Floats, kinds: Kinds | None, found: Findings) -> Mask:
    """The positive lines that undo an issue. An order for just what was issued matches one too, but is not rare."""
    minus, plus, reverses = quantity < 0, quantity > 0, np.zeros(len(quantity), bool)
    reverses[cancelled_days(item, day, -quantity)[0]] = True
    rare = max(np.count_nonzero(minus) / 4, 1)
    if not kinds:
        return reverses & bool(reverses.sum() <= rare)
    for kind in np.unique(kinds.line[plus]).tolist():
        own = kinds.line == kind
        chosen = kinds.column in found.filter.columns or (own & minus).sum() > (own & plus).sum()
        reverses[own & plus] = chosen or (reverses[own & plus].mean() > 0.7 and own.sum() <= rare)
    return reverses


def _tells_signs(kinds: Kinds, minus: Mask, plus: Mask) -> bool:
    """Whether nearly every line has the sign of its kind."""
    below, above = (np.bincount(kinds.line[sign], minlength=len(kinds.names)) for sign in (minus, plus))
    return bool(np.minimum(below, above).sum() <= 0.2 * min(below.sum(), above.sum()))


def _suspect(kinds: Kinds, demand: Floats, found: Findings) -> bool:
    """Warn of lines that count as demand, though a column calls them receipts, returned or void."""
    reading, name = found.reading, found.layout.name(kinds.column)
    undone = _UNDONE_HEADER.fullmatch(squeezed(name))
    suspects = {
        kind
        for kind, text in enumerate(kinds.names)
        if (text.lower().strip("0.,-") not in _NOT_SO if undone else meaning(text) in ("other", "return", "undone"))
    }
    totals = _totals(kinds, demand, demand > 0) if suspects else {}
    for text in [kinds.names[kind] for kind in totals if kind in suspects][:1]:
        flag = reading.flag("where", f"{name}!={text}")
        cause = f"column {name} holds {text!r}, but every line is read as demand: {_in_words(kinds, totals)}"
        found.add("warning", f"{cause}; leave lines out with {flag}, {_or_all(name, found)}")
        return True
    return bool(undone)


def _point_out(kinds: Kinds, item: Ints, demand: Floats, found: Findings) -> None:
    """Say so if a column splits an item's lines of demand into kinds, which are added up."""
    reading, name = found.reading, found.layout.name(kinds.column)
    location, typed = rank_as("location", name, reading) is not None, sorts_lines(name)
    if kinds.column in found.filter.columns or (not location and _suspect(kinds, demand, found)):
        return
    selling = demand > 0
    if kinds.line.min() == kinds.line.max() or not selling.any() or _follows(kinds.line[selling], item[selling]):
        return
    totals, apart = _totals(kinds, demand, selling), reading.flag("column", f"location={name}")
    if location:
        found.roles[kinds.column] = "locations, added up"
        cause = f"each item is added up over column {name}: {_in_words(kinds, totals, 5)}"
        found.add("note", f"{cause}; to plan each apart, use {apart}")
        return
    # What is new on almost every line of an item is a customer or a document.
    recurs = len(totals) <= 3 or found.layout.shape != "long" or len(item) >= 2 * len(totals) * (item.max() + 1)
    if (typed or (len(totals) <= FEW and recurs)) and any(meaning(kinds.names[each]) != "sale" for each in totals):
        flag = reading.flag("where", f"{name}={kinds.names[next(iter(totals))]}")
        cause = f"column {name} splits the lines into {_in_words(kinds, totals)}, which are added up"
        remedy = f"keep some with {flag}, plan each apart with {apart}, {_or_all(name, found)}"
        found.add("note" if _WHO.search(squeezed(name)) else "warning", f"{cause}; {remedy}")


def _or_all(name: str, found: Findings) -> str:
    return f"or say that all are demand with {found.reading.flag('column', f'ignore={name}')}"


def _follows(kind: Ints, other: Ints) -> bool:
    """Whether each value of `other` has just one kind."""
    of_other = np.zeros(other.max() + 1, kind.dtype)
    of_other[other] = kind
    return bool((of_other[other] == kind).all())
