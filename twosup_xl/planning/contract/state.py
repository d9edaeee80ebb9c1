"""The stock on a given day, from whatever an ERP says of it. Beside a contract, nothing counts twice or not at all."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from twosup_xl.model.errors import OutOfRange, WrongType
from twosup_xl.model.inputs import Values
from twosup_xl.model.item import Item, Terms
from twosup_xl.model.records import OpenOrder
from twosup_xl.planning.contract.agreement import Agreement, earliest_start

STOCK_INPUTS = ("position", "on_hand", "due", "on_order", "reserved")


class Arrival(NamedTuple):
    """What is due at the start of a period; at 0 or before, it has yet to come. `line` is the ERP's, if it has one."""

    period: int
    quantity: float
    supplier1: bool = False
    line: OpenOrder | None = None


class State(NamedTuple):
    """`on_hand` is usable stock. Supplier 1's deliveries up to the period `listed` are in `arrivals`, or have come.

    Later ones come as signed. `lots` are parts of the stock, each with the period at whose start it is out of date.
    """

    on_hand: float
    arrivals: tuple[Arrival, ...]
    listed: int
    lots: tuple[tuple[int, float], ...] = ()

    def with_signed(self, agreement: Agreement, last: int) -> "State":
        """With the deliveries that come as signed, up to the period `last`."""
        if last <= self.listed:
            return self
        signed = [Arrival(*each, True) for each in agreement.deliveries(self.listed + 1, last)]
        return State(self.on_hand, (*self.arrivals, *signed), last, self.lots)

    def position(self, last: int) -> float:
        """The stock, and what is due by the period `last`."""
        return self.on_hand + math.fsum(each.quantity for each in self.arrivals if each.period <= last)

    def after(self, periods: int, demand: float) -> "State":
        """So many periods from today, if nothing is ordered meanwhile."""
        coming = tuple(each._replace(period=each.period - periods) for each in self.arrivals if each.period > periods)
        lots = tuple((max(period - periods, 1), quantity) for period, quantity in self.lots)
        return State(self.position(periods) - demand, coming, self.listed - periods, lots)


def position_from(stock: Values) -> float | None:
    """The inventory position, however it was given. Where it is given in two ways they must agree."""
    position, on_hand, due, on_order = map(stock.get, ("position", "on_hand", "due", "on_order"))
    coming = math.fsum(due) if due else on_order or 0.0
    if on_order is not None and not math.isclose(on_order, coming, rel_tol=1e-3, abs_tol=0.5):
        raise OutOfRange("on_order", f"on_order is {on_order:g}, but due adds up to {coming:g}; give one of them")
    if on_hand is None:
        if position is None and (coming or stock.get("reserved")):
            name, what = ("due" if due else "on_order", "to come") if coming else ("reserved", "promised")
            raise WrongType("on_hand", f"on_hand is missing; {name} says only what is {what}")
        return position
    if position is None:
        return on_hand + coming
    stated, totals = bool(due) or on_order is not None, (position, position + stock.get("reserved", 0))
    if stated and not any(math.isclose(each, on_hand + coming, rel_tol=1e-3, abs_tol=0.5) for each in totals):
        cause = f"position is {position:g}, but on_hand and what is on order make it {on_hand + coming:g}"
        raise OutOfRange("position", f"{cause}; give one of them")
    return on_hand + coming if stated and stock.get("reserved") else position


def state_of(
    stock: Values, item: Item, terms: Terms, agreement: Agreement, lines: Sequence[Arrival] | None = None
) -> State | None:
    """None if no stock is given. `lines` are the item's open orders, if a list of them was given for any item."""
    if (position := position_from(stock)) is None:
        if lines:
            raise WrongType("on_hand", "on_hand is missing; the open orders say only what is to come")
        return None
    on_hand, due, on_order = stock.get("on_hand"), stock.get("due", ()), stock.get("on_order")
    transit, fixed = agreement.transit, earliest_start(item, terms)
    if lines:
        state = _from_lines(position - sum(each.quantity for each in lines) if on_hand is None else on_hand, lines)
    elif due:
        state = _from_due(position - math.fsum(due), due, agreement, fixed, terms)
    elif on_order is not None or "position" in stock:
        coming = on_order if on_hand is None else position - on_hand
        state = _from_total(position, coming, agreement, fixed, terms)
    else:
        # Of deliveries before `start` only a list of open orders can tell.
        state = State(position, (), 0 if lines is not None else max(min(transit, agreement.start) - 1, 0))
    # With no lead time, today's delivery is booked today and is not on hand yet.
    listed = -1 if not transit and not any(each.supplier1 for each in state.arrivals) else state.listed
    if terms.flex == "any" and lines is not None:
        listed = max(listed, fixed - 1)
    state = State(state.on_hand - stock.get("reserved", 0), state.arrivals, listed)
    return state.with_signed(agreement, transit - 1)


def _from_lines(on_hand: float, lines: Sequence[Arrival]) -> State:
    """Supplier 1's lines stand for its signed deliveries, up to the last of their due dates."""
    return State(on_hand, tuple(lines), max([0, *(each.period for each in lines if each.supplier1)]))


def _from_due(on_hand: float, due: Sequence[float], agreement: Agreement, fixed: int, terms: Terms) -> State:
    """`due` holds both suppliers' orders, but not the delivery that is ordered today, `fixed` periods ahead.

    A list that goes on with just each later delivery is the whole standing order.
    """
    later = agreement.deliveries(fixed, len(due))
    whole = len(later) > 1 and all(
        _least(signed, terms) <= due[period - 1] <= (math.inf if period == fixed else _most(signed, terms) + 1e-6)
        for period, signed in later
    )
    listed = max(len(due) if whole else min(len(due), fixed - 1), agreement.transit - 1)
    arrivals = []
    for period, amount in enumerate(due, 1):
        first = min(amount, _most(agreement.delivery(period), terms)) if period <= listed else 0.0
        arrivals += [Arrival(period, first, True), Arrival(period, amount - first)]
    return State(on_hand, tuple(each for each in arrivals if each.quantity), listed)


def _from_total(position: float, coming: float | None, agreement: Agreement, fixed: int, terms: Terms) -> State:
    """What is on order with no date. Supplier 1's part comes as signed, and the rest before an order of today would.

    A total that is too small to hold supplier 1's whole lead time is taken to hold only what comes that soon.
    """
    transit, signed = agreement.transit, agreement.deliveries(1, fixed - 1)
    total = position if coming is None else coming
    least = sum(quantity if coming is None else _least(quantity, terms) for _, quantity in signed)
    far = [each for each in signed if each[0] >= transit] if total >= least * (1 - 1e-9) else []
    # Orders under flex may have been fixed lower than they were signed.
    share = min(total / (sum(quantity for _, quantity in signed) or 1.0), 1.0)
    arrivals = [Arrival(period, share * quantity, True) for period, quantity in far]
    position -= sum(each.quantity for each in arrivals)
    near = 0.0 if coming is None else max(coming - sum(each.quantity for each in arrivals), 0.0)
    arrivals += spread_evenly(near, agreement, agreement.deliveries(1, transit - 1))
    return State(position - near * (transit > 1), tuple(arrivals), fixed - 1 if far else max(transit - 1, 0))


def spread_evenly(quantity: float, agreement: Agreement, signed: Sequence[tuple[int, float]] = ()) -> list[Arrival]:
    """Over the periods before an order of today arrives, as supplier 1's where so much is `signed`."""
    periods = range(1, agreement.transit) if quantity > 0 else range(0)
    firsts = defaultdict(float, {period: min(amount, quantity / len(periods)) for period, amount in signed if periods})
    parts = ((Arrival(t, firsts[t], True), Arrival(t, quantity / len(periods) - firsts[t])) for t in periods)
    return [each for pair in parts for each in pair if each.quantity]


def _least(signed: float, terms: Terms) -> float:
    return 0.0 if terms.flex == "any" else signed * (1 - terms.flex) * (1 - 1e-9)


def _most(signed: float, terms: Terms) -> float:
    return signed if terms.flex == "any" else signed * (1 + terms.flex)
