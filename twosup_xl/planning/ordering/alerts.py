"""The exceptions that a buyer should see beside today's order, each with what to do."""

import math
from collections.abc import Iterator, Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from twosup_xl.planning.contract.agreement import within
from twosup_xl.planning.contract.forecast_case import ForecastCase
from twosup_xl.planning.contract.state import Arrival
from twosup_xl.planning.items.joining import Dates
from twosup_xl.planning.ordering.decision import Decision
from twosup_xl.planning.ordering.projection import Projection, expected_period
from twosup_xl.planning.ordering.todays_level import closed_after

# A surplus is worth a call to the supplier from this many reviews of demand, and this share of what is still to come.
_PILE_REVIEWS, _PILE_SHARE = 2, 0.15
# A line is worth postponing if it comes this many reviews early, and holds this share of a review's demand.
_EARLY_REVIEWS, _EARLY_SHARE = 4, 0.5
# Less than this share of a period's demand is no stock-out, and no waste.
_TRIFLE = 0.05


class Concern(IntEnum):
    """From the most urgent to the least."""

    RUNS_OUT = 1
    UNDER_MINIMUM = 2
    LONG_OVERDUE = 3
    TOO_LATE = 4
    OVERDUE = 5
    EXPIRES = 6
    PILING_UP = 7
    TOO_EARLY = 8
    ENDED = 9


class Alert(NamedTuple):
    """`figure` is the period in which stock runs out, with this one as 1, or the Q to ask for."""

    concern: Concern
    text: str
    units: float
    figure: float | None = None


def alerts_of(
    case: ForecastCase, decision: Decision, ahead: Projection, dropped: Sequence[Arrival], dates: Dates, foreseen: float
) -> list[Alert]:
    """`dropped` are the lines that are long overdue. `foreseen` is the surplus that the signed plan allowed for."""
    out = list(_shortage(case, decision, ahead))
    found = [*out, *_lines(case, decision, ahead, dates, out), *_expiry(case, ahead), *_pile(case, ahead, foreseen)]
    for each in dropped:
        text = f"{_name(each, dates)} is long overdue, and not counted on; cancel it, or get a new date"
        found.append(Alert(Concern.LONG_OVERDUE, text, each.quantity))
    return sorted(found, key=lambda alert: alert.concern)


def _shortage(case: ForecastCase, decision: Decision, ahead: Projection) -> Iterator[Alert]:
    """Up to the arrival of today's order or, with none, of the next review's."""
    agreement, state = case.agreement, case.state
    held_back = decision.reviewed and not decision.order and 0 < decision.gap < case.min_order
    periods = agreement.transit
    if not decision.order:
        periods += agreement.wait or agreement.review * (
            held_back or within(periods, agreement.closed2)
        ) * closed_after(agreement, 1)
    short = ahead.short[:periods]
    out = np.flatnonzero(short > np.maximum(0.5 * case.forecast.whole, _TRIFLE * ahead.demand[:periods]) + 1e-12)
    if len(out):
        when = "will run out in " + (f"period {out[0] + 1}" if out[0] else "this period")
        text = f"{when}, before an order arrives, about {_about(short.sum())} short; hurry a delivery"
        yield Alert(Concern.RUNS_OUT, text, float(short.sum()), int(out[0]) + 1)
    if held_back and state and (state.on_hand < 0 or (len(out) and out[-1] >= agreement.transit)):
        text = f"{decision.gap:,.6g} are missing, which is under the minimum order of {case.min_order:,.6g}"
        yield Alert(Concern.UNDER_MINIMUM, f"{text}; order the minimum, or raise S by it", decision.gap)


def _lines(
    case: ForecastCase, decision: Decision, ahead: Projection, dates: Dates, out: list[Alert]
) -> Iterator[Alert]:
    lines = [each for each in (case.state.arrivals if case.state else ()) if each.line and each.quantity]
    if not lines:
        return
    lines.sort(key=lambda each: each.period)
    agreement, spare = case.agreement, ahead.stock - ahead.needed
    runs_out = int(out[0].figure) - 1 if out and out[0].figure else math.inf
    hurried = next((each for each in lines if each.period > runs_out), None)
    for each in reversed(lines):
        period, name, signed = expected_period(each, case), _name(each, dates), each.supplier1 and case.Q
        # Of a supplier who is often late, a line is chased only when it is later than most.
        if -each.period > 2 * case.terms.late1 * each.supplier1:
            yield Alert(
                Concern.OVERDUE, f"{name} is overdue, and expected {dates.in_words(period)}; chase it", each.quantity
            )
        elif each is hurried:
            text = f"{name} comes after the stock runs out; ask to have it {dates.in_words(int(runs_out))}"
            yield Alert(Concern.TOO_LATE, text, each.quantity)
        elif signed:
            continue
        elif decision.order and period >= agreement.transit + agreement.review:
            text = (
                f"{name} comes too late to count; have it {dates.in_words(agreement.transit)}, and order that much less"
            )
            yield Alert(Concern.TOO_LATE, text, each.quantity)
        elif 0 < period < len(spare) and each.quantity >= _EARLY_SHARE * agreement.review * ahead.demand[period] > 0:
            needed = period + int(np.argmax(np.append(spare[period:] < each.quantity, True)))
            if needed - period >= _EARLY_REVIEWS * agreement.review:
                spare[period:needed] -= each.quantity
                remedy = f"ask to have it {dates.in_words(needed)}" if needed < len(spare) else "postpone or cancel it"
                yield Alert(Concern.TOO_EARLY, f"{name} comes too early; {remedy}", each.quantity)


def _expiry(case: ForecastCase, ahead: Projection) -> Iterator[Alert]:
    """Of the stock that is here today."""
    last = max([case.life or 0, *(period for period, _ in (case.state.lots if case.state else ()))])
    units = float(ahead.expired[:last].sum())
    if units > max(_TRIFLE * ahead.demand[0], 0.5 * case.forecast.whole) and ahead.demand.any():
        yield Alert(Concern.EXPIRES, f"about {_about(units)} will expire before they sell; sell them off", units)


def _pile(case: ForecastCase, ahead: Projection, foreseen: float) -> Iterator[Alert]:
    agreement, terms, Q = case.agreement, case.terms, case.Q
    if not Q or agreement.end is None or not agreement.left or not ahead.demand.any():
        return
    end, coming = agreement.end, slice(max(agreement.transit, agreement.start), None)
    delivered, volume = float(ahead.supplier1[coming].sum()), agreement.review * float(ahead.demand[: end + 1].mean())
    # A level that leans on the standing order may be under what single sourcing needs.
    noise = math.sqrt(case.forecast.dispersion * ahead.demand[end] * (case.item.lead + agreement.review))
    normal = max(ahead.needed[end], agreement.review * ahead.demand[end] + noise)
    surplus = min(float(ahead.stock[end] + ahead.supplier1[end + 1 :].sum() - normal) - terms.pack2, delivered)
    if surplus <= max(_PILE_REVIEWS * volume, _PILE_SHARE * delivered, foreseen + volume):
        return
    step = terms.pack1 or float(case.forecast.whole)
    ask = (delivered - surplus) / max(agreement.left * agreement.open_share, 1)
    # A Q that is the least of its terms or its price is worth cutting only if far less is needed.
    least = max(terms.q_min, step, *(start for start, _ in case.costs.price_breaks if start <= Q))
    ask = least if least / 2 <= ask < least else step * math.floor(ask / step + 1e-9) if step else ask
    if (ask := ask * (ask >= terms.q_min)) < Q:
        piling = f"the standing order is piling up: about {surplus:,.0f} too many at the contract's end"
        yield Alert(Concern.PILING_UP, f"{piling}; ask for Q = {ask:,.6g}", surplus, ask)


def _about(units: float) -> str:
    return f"{units:,.0f}" if units >= 10 else f"{units:.2g}"


def _name(arrival: Arrival, dates: Dates) -> str:
    line = arrival.line
    assert line is not None
    due = dates.in_words(arrival.period) if isinstance(line.due, int | float) else f"on {line.due}"
    source = f" from {line.vendor}" if line.vendor else ""
    return (
        f"{f'order {line.reference}' if line.reference else 'the order'} of {line.quantity:,.10g}{source}, due {due},"
    )
