"""Today's level under a contract that is signed."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from twosup_xl.planning.contract.agreement import Agreement, notice_of, within
from twosup_xl.planning.contract.forecast_case import LOOK_AHEAD, ForecastCase
from twosup_xl.planning.policy.batches import BatchKey, in_batches
from twosup_xl.planning.policy.levels import with_levels
from twosup_xl.planning.policy.policies import Policies
from twosup_xl.planning.policy.simulator import PolicySimulator

# The reviews to look ahead for an item whose level drifts by more than its noise within LOOK_AHEAD periods.
_SHORT_LOOK_AHEAD = 3


def todays_levels(cases: Sequence[ForecastCase]) -> list[float]:
    """A review is due today. A level that is held stands while the contract is in force.

    Any other is the least that serves until it is set again. Where a standing order or a lot can leave a surplus, it
    looks further and counts on that. It is found as if today's order reached it, so that a surplus which is there
    already does not hide it.
    """
    held = [case.S if _holds(case) else None for case in cases]
    found = iter(in_batches(_levels, [_looking_ahead(case) for case, S in zip(cases, held, strict=True) if S is None]))
    return [next(found) if S is None else S for S in held]


def heeds_stock(case: ForecastCase) -> bool:
    """Whether the level depends on the state. It does where demand that finds no stock is gone for good."""
    return case.terms.unmet == "lost"


def closed_after(agreement: Agreement, reviews: int) -> int:
    """The reviews from today, at least so many, up to the first whose order supplier 2 delivers again."""
    while agreement.closed2 and within(agreement.transit + reviews * agreement.review, agreement.closed2):
        reviews += 1
    return reviews


def _holds(case: ForecastCase) -> bool:
    has_goal = case.target is not None or case.costs.prices_shortage
    return case.S is not None and (case.agreement.in_force or not has_goal or (case.endless and not case.Q))


def _looking_ahead(case: ForecastCase) -> ForecastCase:
    agreement, terms, costs, state = case.agreement, case.terms, case.costs, case.state
    margin = case.margin if agreement.in_force else None
    revise = case.revise if case.revise and agreement.in_force else agreement.review
    reviews = math.ceil(revise / agreement.review)
    if agreement.in_force:
        further = _foreseeable(case) if agreement.Q and (case.target or terms.flex) else 0
        reviews = min(max(further, reviews), agreement.dates or further + reviews)
        # The deliveries within the notice are as signed here, though the real ones hold the margin. They are a warm-up.
        reviews += 0 if margin is None else notice_of(case.item, terms)
        if agreement.dates and agreement.left < reviews:
            # The promise is for all reviews together. A level that rose towards the end would serve more than stated.
            more = reviews - int(agreement.left)
            schedule = agreement.schedule + agreement.schedule[-1:] * more
            agreement = agreement._replace(dates=agreement.dates + more, schedule=schedule)
    elif agreement.run_up or not terms.late1:
        transit = agreement.transit
        agreement = Agreement(transit, agreement.review, transit, None, 0.0, closed2=agreement.closed2)
    if terms.min_order or terms.pack2 or case.life:
        reviews = max(LOOK_AHEAD, reviews)
    if costs.prices_shortage:
        # What is left of today's order costs holding in the next reviews too, if their levels are lower.
        reviews = max(_SHORT_LOOK_AHEAD, reviews)
        # The level is for service. It is not raised to spare an order that is placed anyway, or to earn a discount.
        costs = replace(costs, order_cost2=0, price1=costs.price2, price_breaks=())
    if state and heeds_stock(case):
        soon = tuple(each for each in state.arrivals if each.period < agreement.transit)
        state = state._replace(arrivals=soon, listed=agreement.transit - 1, lots=())
    else:
        state = None
    ahead = closed_after(agreement, reviews)
    return case._replace(costs=costs, agreement=agreement, state=state, revise=revise, margin=margin, ahead=ahead)


def _foreseeable(case: ForecastCase) -> int:
    """The reviews over which a surplus can be counted on.

    Where drift outweighs noise, a later surplus comes only if demand falls, and is of no help where it rises.
    """
    forecast = case.forecast
    drifts = forecast.drift * forecast.means[:LOOK_AHEAD].sum() > forecast.dispersion
    return _SHORT_LOOK_AHEAD if drifts and not case.terms.flex else LOOK_AHEAD


def _levels(key: BatchKey, cases: list[ForecastCase]) -> list[float]:
    policies = Policies.signed(cases)
    beyond = np.array([_lot_beyond_sight(case) if case.min_order else 0.0 for case in cases])
    simulator = PolicySimulator(key, cases, key.paths, from_level=True)
    levels = with_levels(simulator, policies.but(min_order=policies.min_order - beyond)).S
    return (levels + beyond).tolist()


def _lot_beyond_sight(case: ForecastCase) -> float:
    """A minimum order that outlasts the look ahead would hide the shortage before the next one.

    So the reorder point, S less the minimum, is found for a lot that can run down twice in that time.
    """
    reviews = case.ahead or 1
    demand = float(case.forecast.expected(reviews * case.item.review).sum())
    drawn_down = max(demand - reviews * (case.Q or 0), 0) + 2 * math.sqrt(case.forecast.dispersion * demand)
    return max(math.floor(case.min_order - drawn_down / 2), 0)
