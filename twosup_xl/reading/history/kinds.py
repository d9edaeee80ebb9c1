"""Which lines are demand, which are returns and which are neither, going by their kinds and their signs."""

import re

import numpy as np
from numpy.typing import NDArray

from twosup_xl.model.sales import Floats, Ints
from twosup_xl.reading.choices import Reading
from twosup_xl.reading.findings import Findings
from twosup_xl.reading.headers import is_headed
from twosup_xl.reading.history.melted import Kinds, LineDates, Mask, Melted
from twosup_xl.reading.history.returns import cancelled_days
from twosup_xl.reading.numbers import currency, read_number
from twosup_xl.reading.sheet import listed
from twosup_xl.reading.values import squeezed
from twosup_xl.reading.vocabulary import patterns

NO_DEMAND = "lines that are no demand"
FEW = 12

_NOT_SO = ("", "n", "no", "f", "false", "null")


def meaning(kind: str) -> str:
    """sale, other (no demand), return or undone; empty for a word that we do not know."""
    if currency(kind) and not any(map(str.isdigit, kind)):
        return "other"
    word = squeezed(kind)
    return next(
        (each for each in ("sale", "other", "return", "undone") if patterns("lines", each)[0].fullmatch(word)), ""
    )


def demand_factors(lines: Melted, counted: Mask, found: Findings) -> NDArray[np.int8] | None:
    """Each line's factor: 1 or -1 to make demand positive and a return negative, and 0 if it is neither.

    Only the `counted` lines have a say. None stands for all 1.
    """
    when, sign = lines.when, 1 if isinstance(lines.when, LineDates) else _sign_of_block(lines, counted, found)
    if not lines.kinds and not (
        isinstance(when, LineDates) and _may_be_ledger(lines.values[counted, 0], found.reading)
    ):
        return None if sign == 1 else np.full(len(counted), sign, np.int8)
    item, kinds = lines.item[counted], [each.only(counted) for each in lines.kinds]
    quantity = sign * np.nansum(lines.values, axis=1)[counted]
    factor = np.ones(len(quantity), np.int8)
    worded = [_by_words(each, quantity, factor, found) for each in kinds]
    if isinstance(when, LineDates) and not any(worded):
        day = np.unique(when.days, return_inverse=True)[1].astype(np.int32)[when.line[counted]]
        _by_signs(item, day, quantity, factor, kinds, found)
    for each in kinds if len(item) else ():
        _by_numbers(each, quantity, factor, found)
        _point_out(each, item, quantity * factor, found)
    factors = np.ones(len(counted), np.int8)
    factors[counted] = sign * factor
    return factors if (factors != 1).any() else None


def _sign_of_block(lines: Melted, counted: Mask, found: Findings) -> int:
    values, reading = lines.values if counted.all() else lines.values[counted], found.reading
    below, above = int(np.count_nonzero(values < 0)), int(np.count_nonzero(values > 0))
    if reading.sign == "minus" or (not reading.sign and (below > max(4 * above, 2) or (below > 1 and not above))):
        found.add("note", "the quantities are negative, as goods issues are, so their signs are turned")
        return -1
    if not reading.sign and below > max(above, 2) and not lines.kinds:
        cause = f"{below:,} quantities are negative and {above:,} positive, as in a list of issues and receipts"
        raise found.sheet.fault(f"{cause}; say whether demand has {reading.how_to_say('sign', 'minus', 'plus')}")
    return 1


def forecast_lines(kinds: list[Kinds], found: Findings) -> Mask | None:
    """The lines that a column calls forecasts, where it calls others sales."""
    for each in kinds:
        planned = np.array([is_headed("forecast", name) for name in each.names[:300]])
        if len(planned) == len(each.names) and planned.any() and "sale" in map(meaning, each.names):
            each.column.role = each.column.role or "status"
            name = each.names[int(planned.argmax())]
            found.add("note", f"by column {each.column.name}, the lines of {name} are your own forecasts")
            return np.asarray(planned[each.line])
    return None


def _by_numbers(kinds: Kinds, quantity: Floats, factor: NDArray[np.int8], found: Findings) -> None:
    """Where movement types are numbered, 262 reverses 261, whatever its sign."""
    name, places = kinds.column.name, {text: kind for kind, text in enumerate(kinds.names)}
    pairs = [
        (places.get(str(int(text) - 1)), kind) for text, kind in places.items() if re.fullmatch(r"[1-9]\d[2468]", text)
    ]
    for issue, reversal in pairs if is_headed("kind", name) else ():
        selling = quantity * factor > 0
        undone, issued = (selling & (kinds.line == kind) for kind in (reversal, issue))
        if issue and 0 < 2 * undone.sum() < issued.sum():
            factor[undone] *= -1
            kinds.column.role = kinds.column.role or "status"
            found.add("note", f"by column {name}, {kinds.names[reversal]} reverses {kinds.names[issue]}, and is netted")


def _by_words(kinds: Kinds, quantity: Floats, factor: NDArray[np.int8], found: Findings) -> bool:
    """Where a column calls some lines sales and others receipts or returns, go by it."""
    meanings = [meaning(name) for name in kinds.names] if len(kinds.names) < 300 else []
    if "sale" not in meanings or not {"other", "return"} & set(meanings):
        return False
    totals, name = _totals_of(kinds, quantity), kinds.column.name
    sign = -1 if sum(total for kind, total in totals.items() if meanings[kind] == "sale") < 0 else 1
    picked = kinds.column.index in found.filter.columns
    others = {kind: total for kind, total in totals.items() if meanings[kind] == "other" and not picked}
    returns = {kind: total for kind, total in totals.items() if meanings[kind] == "return"}
    if not others and not returns:
        return False
    factors = np.full(len(meanings), sign, np.int8)
    factors[list(others)] = 0
    factors[list(returns)] = [-1 if total > 0 else 1 for total in returns.values()]
    factor[:] = factors[kinds.line] * (factor != 0)
    kinds.column.role = kinds.column.role or "status"
    if others:
        flag = found.reading.flag("where", f"{name}=KIND,KIND")
        found.add(
            "note",
            f"by column {name}, {_in_words(kinds, others)} is no demand and is left out; to choose, use {flag}",
        )
    if returns:
        found.add("note", f"by column {name}, {_in_words(kinds, returns)} is taken as returns")
    return True


def _may_be_ledger(quantity: Floats, reading: Reading) -> bool:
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
    if not _may_be_ledger(quantity, reading):
        return
    if not above:
        factor[:] = -1
        found.add("note", "every quantity is negative, as goods issues are, so the signs are dropped")
        return
    telling = next((each for each in kinds if _tells_signs(each, minus, plus)), None)
    issued, received = -quantity[minus].sum(), quantity[plus].sum()
    by_kind = f" (column {telling.column.name}: {_in_words(telling, _totals_of(telling, quantity))})" if telling else ""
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
        telling.column.role = telling.column.role or "status"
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
        chosen = kinds.column.index in found.filter.columns or (own & minus).sum() > (own & plus).sum()
        reverses[own & plus] = chosen or (reverses[own & plus].mean() > 0.7 and own.sum() <= rare)
    return reverses


def _tells_signs(kinds: Kinds, minus: Mask, plus: Mask) -> bool:
    """Whether nearly every line has the sign of its kind."""
    below, above = (np.bincount(kinds.line[sign], minlength=len(kinds.names)) for sign in (minus, plus))
    return bool(np.minimum(below, above).sum() <= 0.2 * min(below.sum(), above.sum()))


def _totals_of(kinds: Kinds, quantity: Floats, among: Mask | None = None) -> dict[int, float]:
    """Of each kind that has a line, the largest first."""
    line, amounts = (kinds.line, quantity) if among is None else (kinds.line[among], quantity[among])
    sums = np.bincount(line, amounts)
    present = np.flatnonzero(np.bincount(line)).tolist()
    return {kind: float(sums[kind]) for kind in sorted(present, key=lambda kind: -abs(sums[kind]))}


def _in_words(kinds: Kinds, totals: dict[int, float], most: int = FEW) -> str:
    return listed((f"{kinds.names[kind][:30] or 'blank'} ({total:,.10g})" for kind, total in totals.items()), most)


def _suspect(kinds: Kinds, demand: Floats, found: Findings) -> bool:
    """Warn of lines that count as demand, though a column calls them receipts, returned or void."""
    reading, name = found.reading, kinds.column.name
    undone = is_headed("undone", name)
    suspects = {
        kind
        for kind, text in enumerate(kinds.names)
        if (text.lower().strip("0.,-") not in _NOT_SO if undone else meaning(text) in ("other", "return", "undone"))
    }
    totals = _totals_of(kinds, demand, demand > 0) if suspects else {}
    for text in [kinds.names[kind] for kind in totals if kind in suspects][:1]:
        flag = reading.flag("where", f"{name}!={text}")
        if undone and read_number(text) and found.mapping.shape == "long":
            flag += f", take them off with {reading.flag('column', f'returns={name}')}"
        cause = f"column {name} holds {text!r}, but every line is read as demand: {_in_words(kinds, totals)}"
        kinds.column.doubt = f"{cause}; leave lines out with {flag}, {_or_all(name, found)}"
        return True
    return bool(undone)


def _point_out(kinds: Kinds, item: Ints, demand: Floats, found: Findings) -> None:
    """Say so if a column splits an item's lines of demand into kinds, which are added up."""
    reading, name = found.reading, kinds.column.name
    location, typed = kinds.column.role == "location" or is_headed("location", name), is_headed("kind", name)
    if kinds.column.index in found.filter.columns or (not location and _suspect(kinds, demand, found)):
        return
    selling = demand > 0
    if kinds.line.min() == kinds.line.max() or not selling.any() or _follows(kinds.line[selling], item[selling]):
        return
    totals, apart = _totals_of(kinds, demand, selling), reading.flag("column", f"location={name}")
    if location:
        cause = f"each item is added up over column {name}: {_in_words(kinds, totals, 5)}"
        found.add("note", f"{cause}; to plan each apart, use {apart}")
        return
    # What is new on almost every line of an item is a customer or a document.
    recurs = len(totals) <= 3 or found.mapping.shape != "long" or len(item) >= 2 * len(totals) * (item.max() + 1)
    if (typed or (len(totals) <= FEW and recurs)) and any(meaning(kinds.names[each]) != "sale" for each in totals):
        flag = reading.flag("where", f"{name}={kinds.names[next(iter(totals))]}")
        cause = f"column {name} splits the lines into {_in_words(kinds, totals)}, which are added up"
        remedy = f"keep some with {flag}, plan each apart with {apart}, {_or_all(name, found)}"
        if is_headed("who", name):
            found.add("note", f"{cause}; {remedy}")
        else:
            kinds.column.doubt = kinds.column.doubt or f"{cause}; {remedy}"


def _or_all(name: str, found: Findings) -> str:
    return f"or say that all are demand with {found.reading.flag('column', f'ignore={name}')}"


def _follows(kind: Ints, other: Ints) -> bool:
    """Whether each value of `other` has just one kind."""
    of_other = np.zeros(other.max() + 1, kind.dtype)
    of_other[other] = kind
    return bool((of_other[other] == kind).all())
