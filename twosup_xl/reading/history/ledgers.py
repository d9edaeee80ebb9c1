"""Which lines are demand, which are returns and which are neither, going by their kinds and their signs."""

import re

import numpy as np
from numpy.typing import NDArray

from twosup_xl.model.sales import Floats, Ints
from twosup_xl.reading.choices import Reading
from twosup_xl.reading.headers import rank_as, sorts_lines
from twosup_xl.reading.history.findings import Findings
from twosup_xl.reading.history.kinds import Kinds, Mask, meaning, point_out, totals_in_words, totals_of
from twosup_xl.reading.history.returns import cancelled_days

NO_DEMAND = "lines that are no demand"


def as_demand(item: Ints, day: Ints | None, quantity: Floats, kinds: list[Kinds], found: Findings) -> NDArray[np.int8]:
    """Each line's factor: 1 or -1 to make demand positive and a return negative, and 0 if it is neither.

    A wide table has no `day`, and its `quantity` is the total of a row.
    """
    factor = np.ones(len(quantity), np.int8)
    worded = [_by_words(each, quantity, factor, found) for each in kinds]
    if day is not None and not any(worded):
        _by_signs(item, day, quantity, factor, kinds, found)
    for each in kinds:
        _by_numbers(each, quantity, factor, found)
        point_out(each, item, quantity * factor, found)
    return factor


def forecast_lines(kinds: list[Kinds], found: Findings) -> Mask | None:
    """The lines that a column calls forecasts, where it calls others sales."""
    for each in kinds if found.reading.measure == "quantity" else ():
        planned = np.array([rank_as("forecast", name, Reading()) is not None for name in each.names[:300]])
        if len(planned) == len(each.names) and planned.any() and "sale" in map(meaning, each.names):
            found.roles[each.column] = "kind of line"
            name = each.names[int(planned.argmax())]
            found.add("note", f"by column {found.layout.name(each.column)}, the lines of {name} are your own forecasts")
            return np.asarray(planned[each.line])
    return None


def _by_numbers(kinds: Kinds, quantity: Floats, factor: NDArray[np.int8], found: Findings) -> None:
    """Where movement types are numbered, 262 reverses 261, whatever its sign."""
    name, places = found.layout.name(kinds.column), {text: kind for kind, text in enumerate(kinds.names)}
    pairs = [
        (places.get(str(int(text) - 1)), kind) for text, kind in places.items() if re.fullmatch(r"[1-9]\d[2468]", text)
    ]
    for issue, reversal in pairs if sorts_lines(name) else ():
        selling = quantity * factor > 0
        undone, issued = (selling & (kinds.line == kind) for kind in (reversal, issue))
        if issue and 0 < 2 * undone.sum() < issued.sum():
            factor[undone] *= -1
            found.roles[kinds.column] = "kind of line"
            found.add("note", f"by column {name}, {kinds.names[reversal]} reverses {kinds.names[issue]}, and is netted")


def _by_words(kinds: Kinds, quantity: Floats, factor: NDArray[np.int8], found: Findings) -> bool:
    """Where a column calls some lines sales and others receipts or returns, go by it."""
    meanings = [meaning(name) for name in kinds.names] if len(kinds.names) < 300 else []
    if "sale" not in meanings or not {"other", "return"} & set(meanings):
        return False
    totals, name = totals_of(kinds, quantity), found.layout.name(kinds.column)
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
            "note",
            f"by column {name}, {totals_in_words(kinds, others)} is no demand and is left out; to choose, use {flag}",
        )
    if returns:
        found.add("note", f"by column {name}, {totals_in_words(kinds, returns)} is taken as returns")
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
        f" (column {found.layout.name(telling.column)}: {totals_in_words(telling, totals_of(telling, quantity))})"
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
