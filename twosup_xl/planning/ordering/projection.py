"""The stock ahead, if demand comes just as expected: a planner's projected on-hand."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from twosup_xl.engine.stock import Ageing, Stock
from twosup_xl.forecasting.futures import expected_until
from twosup_xl.model.arrays import Floats
from twosup_xl.planning.contract.agreement import notice_of
from twosup_xl.planning.contract.forecast_case import LOOK_AHEAD, ForecastCase
from twosup_xl.planning.contract.state import Arrival
from twosup_xl.planning.ordering.decision import Decision
from twosup_xl.planning.policy.expectations import DemandTable


class Projection(NamedTuple):
    """By period from today. `stock` is at its start, net of any backlog, and `needed` is what the level asks for then.

    Supplier 1's deliveries that flex can still move count at their least. `planned` are the top-ups of later reviews.
    """

    stock: Floats
    needed: Floats
    demand: Floats
    short: Floats
    expired: Floats
    supplier1: Floats
    supplier2: Floats
    planned: Floats


def expected_period(arrival: Arrival, case: ForecastCase) -> int:
    """A delay is exponential, so a line that is overdue already is still late1 away on average."""
    if arrival.supplier1 and case.terms.late1:
        return max(max(arrival.period, 0) + round(case.terms.late1), 1)
    return arrival.period if arrival.period >= 0 else min(case.agreement.transit, 1)


def project(cases: Sequence[ForecastCase], decisions: Sequence[Decision]) -> list[Projection]:
    alike, found = defaultdict(list), dict[int, Projection]()
    for i, case in enumerate(cases):
        alike[case.terms.unmet == "lost", case.life].append(i)
    for (lost, life), places in alike.items():
        some = _projected([cases[i] for i in places], [decisions[i] for i in places], lost, life)
        found.update(zip(places, some, strict=True))
    return [found[i] for i in range(len(cases))]


def _periods(case: ForecastCase) -> int:
    agreement = case.agreement
    return max(agreement.end or 0, agreement.transit + LOOK_AHEAD * agreement.review) + agreement.review


def _projected(cases: list[ForecastCase], decisions: list[Decision], lost: bool, life: int | None) -> list[Projection]:
    count, periods = len(cases), max(map(_periods, cases))
    lead, review, wait, S = np.array(
        [
            (case.item.lead, case.item.review, case.agreement.wait, each.S)
            for case, each in zip(cases, decisions, strict=True)
        ]
    ).T
    table = DemandTable([case.forecast for case in cases], periods + 2 * int(review.max()) + 1)
    sold, time, items = (
        expected_until(table.means, np.arange(len(table.means))),
        np.arange(periods)[:, None],
        np.arange(count),
    )
    first = np.ceil(lead) + wait
    # Each period needs its demand until the next review's order is in, and the safety stock of today's level.
    until = (time + review - (time - first) % review).astype(np.intp)
    cover = sold[(first + review).astype(np.intp), items] - sold[wait.astype(np.intp), items]
    cover -= (np.ceil(lead) - lead) * table.means[first.astype(np.intp), items]
    needed = sold[until, items] - sold[:periods] + np.maximum(S - cover, 0)
    tops_up = (time >= first + review * [each.reviewed and not w for each, w in zip(decisions, wait, strict=True)]) & (
        (time - first) % review == 0
    )
    known, lots = np.zeros((2, periods + 1, count)), defaultdict[int, Floats](lambda: np.zeros(count))
    for i, (case, decision) in enumerate(zip(cases, decisions, strict=True)):
        _fill_in(known[:, :, i], case, decision)
        for start, stop in case.agreement.closed2:
            tops_up[max(start, 0) : max(stop + 1, 0), i] = False
        for period, quantity in case.state.lots if case.state else ():
            lots[period][i] += quantity
    on_hand = np.array([case.state.on_hand if case.state else 0.0 for case in cases])
    stock = Stock(on_hand, (), lost, Ageing(life, on_hand, lots) if life or lots else None)
    net, short, expired, planned = np.zeros((4, periods, count))
    for period, (arriving, demand) in enumerate(zip(known.sum(axis=0)[:periods], table.means, strict=False)):
        planned[period] = np.maximum(needed[period] - stock.net - arriving, 0) * tops_up[period]
        stock.book(arriving + planned[period], period)
        stock.receive(period)
        net[period] = stock.net
        short[period] = demand - stock.sell(demand, stock.shelf())
        expired[period] = stock.expire(period + 1)
    columns = np.array([net, needed, table.means[:periods], short, expired, *known[:, :periods], planned])
    return [Projection(*columns[:, : _periods(case), i]) for i, case in enumerate(cases)]


def _fill_in(known: Floats, case: ForecastCase, decision: Decision) -> None:
    """By supplier and period: what is on order, signed, or ordered today. The last period takes all that is later."""
    agreement, state, flex, last = case.agreement, case.state, case.terms.flex, known.shape[1] - 1
    assert state is not None
    for arrival in state.arrivals:
        known[0 if arrival.supplier1 else 1, min(expected_period(arrival, case), last)] += arrival.quantity
    known[1, agreement.transit] += decision.order
    if not agreement.Q:
        return
    fixed_today = agreement.transit + notice_of(case.item, case.terms) * agreement.review if flex else math.inf
    delay, least = round(case.terms.late1), 0.0 if flex == "any" else 1 - flex
    for period, quantity in agreement.deliveries(state.listed + 1, last - delay):
        if period >= fixed_today:
            quantity = decision.order1 if period == fixed_today and decision.order1 is not None else least * quantity
        elif flex == "any":
            quantity = min(quantity, case.item.volume)
        known[0, period + delay] += quantity
