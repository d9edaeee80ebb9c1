"""Today's orders for many items, under contracts that are signed. Nothing is kept from one run to the next."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from typing import NamedTuple

from twosup_xl.model.errors import InputError, WrongType
from twosup_xl.model.inputs import Values, When
from twosup_xl.model.records import History, ItemRow, Problem
from twosup_xl.planning.contract.agreement import earliest_start, within
from twosup_xl.planning.contract.forecast_case import ForecastCase
from twosup_xl.planning.items.advice import basis_of, status_of
from twosup_xl.planning.items.item_forecasts import timing
from twosup_xl.planning.items.joining import Joined
from twosup_xl.planning.items.pairs import sensible_pairs, take
from twosup_xl.planning.items.preparation import checked, prepare
from twosup_xl.planning.items.work import Work, guarded
from twosup_xl.planning.ordering.alerts import Alert, Concern, alerts_of
from twosup_xl.planning.ordering.decision import Decision, decide
from twosup_xl.planning.ordering.projection import Projection, project
from twosup_xl.planning.ordering.signed_cases import SignedCase, signed_cases
from twosup_xl.planning.ordering.todays_level import closed_after
from twosup_xl.planning.ordering.whole_orders import Change, OrderLine, order_line, whole_orders

# The share of the time between reviews by which one may be early without a warning.
_EARLY_SHARE = 0.1


@dataclass(frozen=True, slots=True)
class ItemOrder:
    """A row of the orders table; the columns are described in ORDER_COLUMNS. Figures are None for an item in error."""

    item: str
    order: float | None = None
    S: float | None = None
    Q: float | None = None
    position: float | None = None
    status: str = ""
    location: str = ""
    description: str = ""
    order1: float | None = None
    forecast: float | None = None
    runs_out: float | None = None
    short: float | None = None
    surplus: float | None = None
    ask_Q: float | None = None
    price2: float | None = None
    basis: str = ""
    due_date: When | None = None
    supplier: str = ""
    supplier2: str = ""
    start: When | None = None
    end: When | None = None
    delivered: float | None = None
    to_come: float | None = None
    due_date1: When | None = None
    next_review: When | None = None
    added: float | None = None
    reason: str = ""
    reviewed: bool = True
    _alerts: tuple[Alert, ...] = field(default=(), compare=False, repr=False)
    # Kept for the items with an exception, with the period's first days.
    _ahead: tuple[Projection, Callable[[float], When]] | None = field(default=None, compare=False, repr=False)


@dataclass(frozen=True)
class Orders:
    """`today` is the day of the orders, where anything is dated."""

    items: tuple[ItemOrder, ...]
    problems: tuple[Problem, ...]
    today: date | None = None


def order_items(
    rows: Sequence[ItemRow] = (),
    history: History | None = None,
    settings: Values | None = None,
    *,
    executor: Executor | None = None,
    progress: Callable[[int, int], None] | None = None,
    today: date | None = None,
) -> Orders:
    """Today's order, or an error, for every item. The arguments are those of `plan_items`."""
    prepared = prepare(rows, history, checked(settings or {}), today)
    for each in prepared.items:
        if each.offers and not each.failed:
            _take_named_offers(each)
    ready = [each for each in prepared.items if not each.failed]
    done = iter(Work(executor, progress, len(ready)).each(_guarded_orders, ready, timing, len(ready)))
    found = [None if each.failed else next(done) for each in prepared.items]
    changes = whole_orders(prepared.items, [each.line if isinstance(each, _Found) else None for each in found])
    items = (_finished(each, found[i], changes.get(i, Change())) for i, each in enumerate(prepared.items))
    return Orders(tuple(items), prepared.problems, prepared.today)


class _Found(NamedTuple):
    order: ItemOrder
    warnings: list[str]
    line: OrderLine | None


def _take_named_offers(each: Joined) -> None:
    try:
        pair, *others = sensible_pairs(each)
        if others:
            raise WrongType(
                "supplier", "the item has several offers; order from its report, or give supplier and supplier2"
            )
        take(each, pair)
    except InputError as error:
        each.report("error", error.message, error.field)


def _finished(each: Joined, found: _Found | InputError | None, change: Change) -> ItemOrder:
    if isinstance(found, _Found):
        status = status_of([], [*found.warnings, *filter(None, [change.warning]), *each.causes("warning")])
        order = float(f"{(found.order.order or 0) + change.added:.12g}")
        return replace(found.order, order=order, status=status, added=change.added or None, reason=change.reason)
    if found:
        each.report("error", found.message, found.field)
    status = status_of(each.causes("error"), [])
    return ItemOrder(each.item, status=status, location=each.location, description=each.description)


def _guarded_orders(items: list[Joined]) -> list[_Found | InputError]:
    return guarded(_orders, items)


def _orders(items: list[Joined]) -> list[_Found]:
    signed = signed_cases(items)
    cases = [each.case for each in signed]
    decisions = decide(cases)
    return list(map(_order, items, signed, decisions, project(cases, decisions)))


def _order(each: Joined, signed: SignedCase, decision: Decision, ahead: Projection) -> _Found:
    case, values, dates, signing = signed.case, each.timed, each.dates, each.row and each.row.signing
    agreement, transit = case.agreement, case.agreement.transit
    assert case.state is not None
    state = case.state.with_signed(agreement, transit)
    booked = math.fsum(part.quantity for part in state.arrivals if part.supplier1 and part.period == transit)
    position = state.position(transit) - booked
    if case.terms.flex and state.listed > case.state.listed:
        booked = float(ahead.supplier1[transit + round(case.terms.late1)])
    alerts = alerts_of(case, decision, ahead, signed.lines.long_overdue, dates, signing.leftover if signing else 0.0)
    if case.Q and not agreement.left and agreement.end is not None:
        ends = "is ending: its last delivery is" if agreement.end > 0 else "has ended: its last delivery was"
        last = f"the contract {ends} due {_delivery_in_words(each, agreement.end)}"
        alerts.append(Alert(Concern.ENDED, f"{last}; supplier 2 then serves alone, so plan a new one", 0))
    by_concern = {alert.concern: alert for alert in alerts}
    out, pile = by_concern.get(Concern.RUNS_OUT), by_concern.get(Concern.PILING_UP)
    window = case.item.lead + agreement.review
    demand = ahead.demand[: math.floor(window)].sum() + window % 1 * ahead.demand[math.floor(window)]
    warnings = [*(alert.text for alert in alerts), *_about_the_day(each, signed, decision), *signed.warnings]
    order = ItemOrder(
        each.item,
        decision.order,
        decision.S,
        booked,
        position,
        location=each.location,
        description=each.description,
        order1=decision.order1,
        forecast=float(demand / window) if signed.knows_demand else None,
        runs_out=out and out.figure,
        short=out and out.units,
        surplus=pile and pile.units,
        ask_Q=pile and pile.figure,
        price2=values.get("price2"),
        basis=basis_of(each.forecast),
        due_date=dates.at(case.item.lead) if "lead" in values and decision.reviewed else None,
        supplier=values.get("supplier", ""),
        supplier2=values.get("supplier2", ""),
        next_review=_next_review(each, case) if "review" in values else None,
        reviewed=decision.reviewed,
        _alerts=tuple(alerts),
        _ahead=(Projection(*(part.copy() for part in ahead)), dates.at) if alerts and signed.knows_demand else None,
    )
    order = _with_standing(order, each, signed) if case.Q and ("start" in values or case.terms.flex) else order
    return _Found(order, warnings, order_line(each, case, decision, ahead))


def _with_standing(order: ItemOrder, each: Joined, signed: SignedCase) -> ItemOrder:
    """Where the contract stands. What open orders show to be late has not been delivered."""
    case, dates = signed.case, each.dates
    agreement, fixed = case.agreement, earliest_start(case.item, case.terms)
    if order.order1 is not None:
        order = replace(
            order, due_date1=dates.of_delivery(each.timed, fixed + (agreement.start - fixed) % agreement.review)
        )
    if "start" not in each.timed:
        return order
    order = replace(order, start=dates.of_delivery(each.timed, agreement.start))
    order = replace(order, end=None if agreement.end is None else dates.of_delivery(each.timed, agreement.end))
    if case.terms.flex == "any" or not case.state:
        return order
    lines = *case.state.arrivals, *signed.lines.long_overdue
    late = math.fsum(line.quantity for line in lines if line.supplier1 and agreement.start <= line.period <= 0)
    due = math.fsum(quantity for _, quantity in agreement.deliveries(agreement.start, 0))
    rest = math.fsum(quantity for _, quantity in agreement.deliveries(max(agreement.start, 1), agreement.end or 0))
    return replace(order, delivered=max(due - late, 0.0), to_come=None if agreement.end is None else rest + late)


def _about_the_day(each: Joined, signed: SignedCase, decision: Decision) -> list[str]:
    agreement, dates = signed.case.agreement, each.dates
    if not decision.reviewed:
        when = f"on {_next_review(each, signed.case)}" if dates.shown else dates.in_words(agreement.wait)
        return [f"no review is due today, so nothing is ordered; the next is {when}"]
    reopens = dates.in_words(agreement.transit + closed_after(agreement, 1) * agreement.review)
    if within(agreement.transit, agreement.closed2):
        return [f"supplier 2 is closed, so nothing is ordered; it delivers again {reopens}"]
    if closed_after(agreement, 1) > 1:
        covers = "the order covers that" if signed.knows_demand else "give the demand, so that the order can cover that"
        return [f"supplier 2 is about to close, and delivers again {reopens}; {covers}"]
    if agreement.in_force and (days := _days_early(each, signed.case)):
        late = f"supplier 1 delivers {days} days after today's order would come, and stock may run out in between"
        return [f"{late}; review again on {_next_review(each, signed.case)}, and on that day of each period"]
    return []


def _days_early(each: Joined, case: ForecastCase) -> int:
    """A review belongs a lead time before a delivery. Where that is no whole number of periods, today may be early."""
    agreement, dates, lead = case.agreement, each.dates, case.item.lead
    if not (dates.start and lead % 1 and case.Q and agreement.left):
        return 0
    delivery = dates.of_delivery(each.timed, agreement.transit)
    days = (delivery - dates.clock.day(lead)).days if isinstance(delivery, date) else 0
    return days if days > max(1, _EARLY_SHARE * agreement.review * dates.clock.days) else 0


def _next_review(each: Joined, case: ForecastCase) -> When:
    days, agreement = _days_early(each, case), case.agreement
    day = each.dates.at(agreement.wait or (0 if days else agreement.review))
    return day + timedelta(days) if isinstance(day, date) else day


def _delivery_in_words(each: Joined, period: int) -> str:
    return f"on {each.dates.of_delivery(each.timed, period)}" if each.dates.shown else each.dates.in_words(period)
