"""An ERP's open order lines as arrivals: whose each is, when it is due, and whether it can be counted on."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from twosup_xl.model.clock import Clock
from twosup_xl.model.inputs import Values
from twosup_xl.model.item import Item, Terms
from twosup_xl.model.records import OpenOrder
from twosup_xl.planning.contract.agreement import Agreement, earliest_start
from twosup_xl.planning.contract.state import Arrival, spread_evenly

# A line is long overdue after its supplier's lead time, but no sooner than this many days, or this many times late1.
_GRACE_DAYS, _GRACE_DELAYS = 28, 5


class Lines(NamedTuple):
    counted: list[Arrival]
    long_overdue: list[Arrival]
    warnings: list[str]


def lines_of(
    orders: Sequence[OpenOrder], values: Values, clock: Clock, item: Item, terms: Terms, agreement: Agreement
) -> Lines:
    found = Lines([], [], [])
    dated = [Arrival(clock.arrival(each.due), each.quantity, line=each) for each in orders if each.due is not None]
    firsts = _supplier1_names(orders, dated, values, agreement)
    for each in dated:
        assert each.line is not None
        vendor = each.line.vendor.casefold()
        first = vendor in firsts if vendor else _is_signed(each, agreement)
        lead = earliest_start(item, terms) if first else agreement.transit
        grace = max(lead, _GRACE_DAYS / clock.days, _GRACE_DELAYS * terms.late1 * first)
        (found.long_overdue if -each.period > grace else found.counted).append(each._replace(supplier1=first))
    for line in orders:
        # With no date, supplier 1's line is the blanket order whose deliveries the contract dates.
        if line.due is None and not (agreement.Q and line.vendor.casefold() in firsts):
            spread = spread_evenly(line.quantity, agreement)
            found.counted.extend(spread or [Arrival(0, line.quantity)])
    on_the_way = agreement.deliveries(1, agreement.transit - 1)
    if on_the_way and found.counted and not any(each.supplier1 for each in found.counted):
        if not any(each.vendor for each in orders):
            found.counted[:] = _with_standing_order(found.counted, on_the_way)
            found.warnings.append(
                "the open orders name no vendor, so they are taken to include supplier 1's deliveries; add the vendor"
            )
        elif not firsts and "supplier2" not in values:
            found.warnings.append("no open order is taken as supplier 1's; if one is, give its name as supplier")
    if agreement.Q and agreement.left and "supplier" in values:
        found.warnings.extend(_about_names(orders, values, firsts))
    listed, total = math.fsum(each.quantity for each in orders), values.get("on_order") or sum(values.get("due", ()))
    if orders and total and not math.isclose(listed, total, rel_tol=1e-3, abs_tol=0.5):
        found.warnings.append(f"the stock has {total:,.10g} on order, but its open orders, {listed:,.10g}, are used")
    return found


def _supplier1_names(
    orders: Sequence[OpenOrder], dated: list[Arrival], values: Values, agreement: Agreement
) -> set[str]:
    """Where no line has supplier 1's name, it is the vendor with a line for just what was signed."""
    vendors = _other_vendors(orders, values)
    if (name := str(values.get("supplier", "")).casefold()) in vendors:
        return {name}
    signed = {each.line.vendor.casefold() for each in dated if each.line and _is_signed(each, agreement)}
    alone = not name and "supplier2" in values and len(vendors) == 1 and agreement.Q
    return set(vendors) if alone else signed & vendors.keys()


def _other_vendors(orders: Sequence[OpenOrder], values: Values) -> dict[str, str]:
    """All but supplier 2, each as it is compared and as it is written."""
    second = str(values.get("supplier2", "")).casefold()
    return {each.vendor.casefold(): each.vendor for each in orders if each.vendor.casefold() not in ("", second)}


def _about_names(orders: Sequence[OpenOrder], values: Values, firsts: set[str]) -> list[str]:
    """Supplier 1's lines under another name, or a code, would come on top of its signed deliveries."""
    name, vendors = values["supplier"], _other_vendors(orders, values)
    if str(name).casefold() in vendors or not (firsts or (vendors and "supplier2" in values)):
        return []
    other = vendors[min(firsts or vendors)]
    if firsts:
        return [f"the open orders from {other} are as signed, so they are taken as {name}'s; use one name for both"]
    return [f"{other} in the open orders is neither supplier; if it is {name}, call it so, or its lines count twice"]


def _is_signed(arrival: Arrival, agreement: Agreement) -> bool:
    signed = agreement.delivery(arrival.period)
    return signed > 0 and math.isclose(arrival.quantity, signed, rel_tol=1e-3)


def _with_standing_order(lines: list[Arrival], signed: list[tuple[int, float]]) -> list[Arrival]:
    """Lines from either supplier, as in the input due: the signed deliveries are among them, as far as they go."""
    left = defaultdict(float, signed)
    parts = [Arrival(signed[-1][0], 0.0, True)]
    for each in lines:
        first = min(each.quantity, left[each.period])
        left[each.period] -= first
        parts += [Arrival(each.period, first, True), each._replace(quantity=each.quantity - first)]
    return parts
