"""The one decision: today's orders from a contract, a state and a forecast.

A plan's first order and today's orders take it once. The backtest takes it at every review, through `buyer_of`.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from twosup_xl.engine.rules import CappedDualIndex
from twosup_xl.engine.stepping import Booked
from twosup_xl.engine.stock import Stock
from twosup_xl.forecasting.forecast import Forecast
from twosup_xl.forecasting.futures import lived, means_of
from twosup_xl.model.arrays import Floats
from twosup_xl.model.ordering import SLACK
from twosup_xl.planning.contract.agreement import Agreement, earliest_start, notice_of
from twosup_xl.planning.contract.forecast_case import LOOK_AHEAD, ForecastCase
from twosup_xl.planning.contract.state import Arrival, State
from twosup_xl.planning.ordering.todays_level import closed_after, heeds_stock, todays_levels
from twosup_xl.planning.policy.batches import BatchKey, in_batches
from twosup_xl.planning.policy.expectations import Buyer, DemandTable, Expected
from twosup_xl.planning.policy.policies import Policies
from twosup_xl.planning.policy.simulator import PolicySimulator


class Decision(NamedTuple):
    """With no review today, S is that of the next one. `gap` is what is missing to it, before packs and minimums.

    With flex, `order1` is what is fixed at supplier 1 today, if a delivery is left to fix.
    """

    reviewed: bool
    S: float
    gap: float
    order: float
    order1: float | None = None


def decide(cases: Sequence[ForecastCase]) -> list[Decision]:
    """Each case has a state, and all that was signed: Q, its minimum order, any margin, and S if that is held."""
    reviews = [_first_order(case) if _starts_off_its_cycle(case) else case.at_next_review() for case in cases]
    reviews = [case._replace(ahead=closed_after(case.agreement, 1) + _notice(case)) for case in reviews]
    decisions = in_batches(_decided, reviews)
    for i, case in enumerate(cases):
        if _starts_off_its_cycle(case):
            decisions[i] = decisions[i]._replace(order1=_to_fix(case, case.agreement.start))
        elif case.agreement.wait:
            decisions[i] = Decision(False, decisions[i].S, 0.0, 0.0)
    return decisions


def buyer_of(key: BatchKey, cases: Sequence[ForecastCase], forecasts: Mapping[int, Sequence[Forecast]]) -> Buyer:
    """The buyer of each case, who has these `forecasts` at these periods from today, and sets the level on each."""
    step, times, levels = key.timeline.review, sorted(forecasts), dict[int, Floats]()
    tables = {time: DemandTable(each, key.timeline.span - time) for time, each in forecasts.items()}

    def set_levels(some: Sequence[int], states: Sequence[State | None]) -> None:
        then = [
            case._replace(forecast=forecast, agreement=case.agreement.after(time), state=state)
            for time in some
            for case, forecast, state in zip(cases, forecasts[time], states, strict=True)
        ]
        levels.update(zip(some, np.reshape(todays_levels(then), (len(some), -1, 1)), strict=True))

    def latest(review: int) -> int:
        return times[int(np.searchsorted(times, review * step, side="right")) - 1]

    def level(review: int, stock: Stock) -> Floats:
        if (time := latest(review)) not in levels:
            set_levels([time], _states(stock, time, key.timeline.transit))
        return levels[time]

    if not heeds_stock(cases[0]):
        set_levels(times, [None] * len(cases))
    rows = np.arange(len(cases))
    return Buyer(level, level, Expected(rows, lambda k: (tables[latest(k)], k * step - latest(k), 1.0)))


def periods_foreseen(case: ForecastCase) -> int:
    """The most periods from any day that a decision on it needs a forecast for."""
    closed = sum(last + 1 - first for first, last in case.agreement.closed2)
    reviews = LOOK_AHEAD + _notice(case) + 2
    return case.agreement.transit + max(reviews * case.item.review, (case.revise or 0) + case.item.review) + closed


def _decided(key: BatchKey, cases: list[ForecastCase]) -> list[Decision]:
    forecasts, timeline = [case.forecast for case in cases], key.timeline
    means = means_of(forecasts, timeline.span)
    simulator, policies = PolicySimulator(key, cases, lived(means, means, timeline, 1)), Policies.signed(cases)
    rule = simulator.rules.of(policies, buyer_of(key, cases, {0: forecasts}))
    today = next(event for event in simulator.events(policies, rule) if isinstance(event, Booked))
    fixed = rule.deliveries[key.notice or 0]
    if isinstance(rule, CappedDualIndex):
        fixed = (rule.fixed[-1] if rule.notice else today.first)[:, 0]
    decisions = []
    figures = np.column_stack([today.level[:, 0], today.gap[:, 0], today.second[:, 0], fixed]).tolist()
    for case, (S, gap, order, order1) in zip(cases, figures, strict=True):
        # Without the dust that sums of decimals leave.
        order = float(f"{order:.12g}") if order > SLACK * S else 0.0
        order = float(math.ceil(order - 1e-6)) if case.in_pieces and not case.terms.pack2 else order
        is_open = _to_fix(case, timeline.transit + (key.notice or 0) * timeline.review) is not None
        decisions.append(Decision(True, S, gap, order, order1 + 0.0 if is_open else None))
    return decisions


def _notice(case: ForecastCase) -> int:
    return notice_of(case.item, case.terms) if case.terms.flex else 0


def _to_fix(case: ForecastCase, period: int) -> float | None:
    """With flex: the signed delivery of this period, unless there is none or it has been fixed already."""
    is_open = case.terms.flex and case.state and case.state.listed < period
    return case.agreement.delivery(period) or None if is_open else None


def _starts_off_its_cycle(case: ForecastCase) -> bool:
    """A contract that starts as early as it can may have its first review later than the day on which it is signed."""
    return bool(case.agreement.wait) and case.agreement.start == earliest_start(case.item, case.terms)


def _first_order(case: ForecastCase) -> ForecastCase:
    """Supplier 2 alone serves until that review's order is in."""
    wait, transit = case.agreement.wait, case.agreement.transit
    bridge = Agreement(transit, wait, transit, 0, 0.0, closed2=case.agreement.closed2)
    return case._replace(item=replace(case.item, review=wait), agreement=bridge)


def _states(stock: Stock, now: int, transit: int) -> list[State]:
    """Each row's state, as a mean over the futures, with what arrives before an order of now would."""
    soon = [(period - now, *parcel) for period in range(now + 1, now + transit) for parcel in stock.due.get(period, ())]
    parcels = [(0, stock.overdue + 0 * stock.net, 1), *soon]
    means = [(period, amount.mean(axis=1).tolist(), supplier == 1) for period, amount, supplier in parcels]
    return [
        State(on_hand, tuple(Arrival(t, units[i], first) for t, units, first in means if units[i]), transit - 1)
        for i, on_hand in enumerate(stock.net.mean(axis=1).tolist())
    ]
