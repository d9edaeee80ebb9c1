"""One order for each supplier 2: filled up to its least value or to free freight, or put off."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from twosup_xl.model.inputs import Values
from twosup_xl.planning.contract.agreement import within
from twosup_xl.planning.contract.forecast_case import ForecastCase
from twosup_xl.planning.items.joining import ORDER_TERMS, Joined
from twosup_xl.planning.ordering.decision import Decision
from twosup_xl.planning.ordering.filling import Room, cheapest_fill
from twosup_xl.planning.ordering.projection import Projection

# Where no holding cost is given: a usual yearly rate.
_HOLDING_RATE = 0.2
# An order is put off only if no item's fill rate for this review falls by more than this.
_MOST_SAG = 0.3


class OrderLine(NamedTuple):
    """An item's part in its supplier's order. `room` is None if nothing can be added.

    With no order, its expected shortage until the next one is `short`; its level `allows` one, of a `demand`.
    """

    order: float
    price: float | None
    room: Room | None
    short: float
    allows: float
    demand: float


class Change(NamedTuple):
    """The units that are added to an item's order or taken off it, and why; or what the buyer has to settle."""

    added: float = 0.0
    reason: str = ""
    warning: str = ""


def order_line(each: Joined, case: ForecastCase, decision: Decision, ahead: Projection) -> OrderLine | None:
    """None if the run has no terms for whole orders, or the item can have no order today."""
    agreement, values, price = case.agreement, each.values, each.values.get("price2")
    if not each.has_order_terms or not decision.reviewed or within(agreement.transit, agreement.closed2):
        return None
    review, transit = agreement.review, agreement.transit
    cover, demand = float(ahead.demand[: transit + review].sum()), float(ahead.demand[transit : transit + review].sum())
    if not cover or not price:
        return OrderLine(decision.order, price, None, math.inf if decision.gap > 0 else 0.0, 0.0, 0.0)
    sd = math.sqrt(case.forecast.dispersion * cover + case.forecast.level_variance * cover**2) + 1e-9 * cover
    at_level, without = (sd * _normal_loss((units - cover) / sd) for units in (decision.S, decision.S - decision.gap))
    # The level stands for its target; the normal loss function only scales the shortage from there.
    allows = (1 - case.target) * demand if case.target else at_level
    short = allows * without / at_level if at_level > 1e-9 * sd else without
    holding = values.get(
        "holding", price * values.get("holding_rate", _HOLDING_RATE) / each.dates.clock.periods_per_year
    )
    later = np.add.reduceat(ahead.planned[transit + 1 :], np.arange(0, len(ahead.planned) - transit - 1, review))
    # What no top-up in sight needs is sold after that, at the usual rate. Nothing is added that would expire first.
    needs = np.append(later, np.full(len(later), demand))[: max(case.life // review - 1, 0) if case.life else None]
    least = 0.0 if decision.order else case.min_order
    room = Room(price, max(holding, 1e-9 * price) * review, needs, case.terms.pack2 or float(case.in_pieces), least)
    return OrderLine(decision.order, price, room if needs.any() else None, short, allows, demand)


def whole_orders(items: Sequence[Joined], lines: Sequence[OrderLine | None]) -> dict[int, Change]:
    """The changes, by the items' places."""
    suppliers, changes = defaultdict(list), dict[int, Change]()
    for place, each in enumerate(items):
        suppliers[str(each.values.get("supplier2", "")).casefold()].append(place)
    for places in suppliers.values():
        own = {place: line for place in places if (line := lines[place])}
        given = {name: {items[i].values[name] for i in places if name in items[i].values} for name in ORDER_TERMS}
        if any(line.order for line in own.values()) and any(map(any, given.values())):
            fault = _fault(given, list(own.values()))
            terms = {name: max(values, default=0.0) for name, values in given.items()}
            found = _to_settle(list(own.values()), fault) if fault else _changes(list(own.values()), terms)
            changes.update(zip(own, found, strict=True))
    return changes


def _fault(given: dict[str, set[float]], lines: list[OrderLine]) -> str:
    for name, values in given.items():
        if len(values) > 1:
            return (
                f"{name} is both {min(values):,.10g} and {max(values):,.10g} for one supplier 2, so it is not applied"
            )
    if any(line.order and line.price is None for line in lines):
        return "price2 is missing for an item, so the order's value is unknown; give it to allow for that value"
    return ""


def _changes(lines: list[OrderLine], terms: Values) -> list[Change]:
    value = math.fsum(line.order * (line.price or 0) for line in lines)
    least, freight, free = (terms[name] for name in ORDER_TERMS)

    def freight_at(total: float) -> float:
        return 0.0 if free and total >= free * (1 - 1e-9) else freight

    if value >= least * (1 - 1e-9) and not freight_at(value):
        unknown = f"the order is worth {value:,.2f}, under free_freight; give freight, to see whether filling it pays"
        return _to_settle(lines, unknown if value < free and not freight else "")
    if _can_wait(lines):
        under = f"under the least of {least:,.10g}" if value < least else f"and would pay {freight:,.10g} in freight"
        reason = f"put off: the order is worth {value:,.2f}, {under}, and the target allows the wait"
        return [Change(-line.order, reason) if line.order else Change() for line in lines]
    rooms = [line.room for line in lines if line.room]
    options = [(freight, np.zeros((2, len(rooms))), "")] if value >= least else []
    for goal, name in ((least, "the least order value"), (free, "free freight")):
        if goal > value and goal >= least and (fill := cheapest_fill(rooms, goal - value)):
            total = value + float(fill.units @ [room.price for room in rooms])
            options.append(
                (fill.cost + freight_at(total), np.array([fill.units, fill.reviews]), f"{name} of {goal:,.10g}")
            )
    if not options:
        return _to_settle(
            lines, f"the order is worth {value:,.2f}, under order_value_min, and cannot be filled; add to it"
        )
    _, added, purpose = min(options, key=lambda option: option[0])
    found = iter(added.T.tolist())
    return [_added(purpose, *next(found)) if line.room else Change() for line in lines]


def _added(purpose: str, units: float, reviews: float) -> Change:
    soon = "by the next review" if reviews <= 1 else f"within {reviews:.0f} reviews"
    return Change(units, f"added to reach {purpose}; it is needed {soon}") if units else Change()


def _to_settle(lines: list[OrderLine], warning: str) -> list[Change]:
    return [Change(warning=warning if line.order else "") for line in lines]


def _can_wait(lines: list[OrderLine]) -> bool:
    """Whether the supplier's items together meet their targets without today's order, and none falls far short."""
    short, allows, demand = np.array([(line.short, line.allows, line.demand) for line in lines]).T
    ordered = np.array([line.order > 0 for line in lines])
    # An item's own minimum may keep it under its level either way.
    short[~ordered] = np.minimum(short, allows)[~ordered]
    return bool(short.sum() <= allows.sum() and (short - allows <= _MOST_SAG * demand).all())


def _normal_loss(z: float) -> float:
    """E max(Z - z, 0) for a standard normal Z."""
    return math.exp(-z * z / 2) / math.sqrt(2 * math.pi) - z * math.erfc(z / math.sqrt(2)) / 2
