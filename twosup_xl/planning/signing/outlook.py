"""Demand and stock through time, with their ranges: what a buyer checks by eye."""

import math
from dataclasses import dataclass

import numpy as np

from twosup_xl.engine.ledger import by_period
from twosup_xl.forecasting.forecast import Forecast
from twosup_xl.forecasting.futures import draw
from twosup_xl.model.arrays import Floats
from twosup_xl.model.timeline import Timeline
from twosup_xl.planning.contract.forecast_case import ForecastCase
from twosup_xl.planning.plans import Plan
from twosup_xl.planning.policy.batches import batch_key
from twosup_xl.planning.policy.policies import Policies
from twosup_xl.planning.policy.simulator import PolicySimulator

_LONG_RUN_SHOWN = 52
_PATHS = 1021


@dataclass(frozen=True, slots=True)
class Band:
    """By coming period: what is expected, and the values that one future in ten falls below and above."""

    mean: tuple[float, ...]
    low: tuple[float, ...]
    high: tuple[float, ...]


@dataclass(frozen=True, slots=True)
class Outlook:
    """`standing` is supplier 1's delivery spread over its review.

    `demand` starts today. The other two start `first` periods later, when the first order is in.
    """

    demand: Band
    standing: tuple[float, ...]
    stock: Band
    first: int


def demand_band(forecast: Forecast, periods: int) -> Band:
    return _band(draw([forecast], Timeline(1, 0, periods), _PATHS).demand[:, 0], forecast.expected(periods))


def outlook_of(case: ForecastCase, plan: Plan) -> Outlook:
    """A long-run plan is shown through its first periods."""
    agreement, policy = case.agreement, plan.policy
    if case.endless:
        shown = max(agreement.booked, 0) + math.ceil(_LONG_RUN_SHOWN / agreement.review)
        case = case._replace(agreement=agreement._replace(dates=shown))
    signed = case.for_signing().under(policy)
    simulator, policies = PolicySimulator(batch_key(signed), [signed], _PATHS), Policies.of([plan])
    stock = by_period(simulator.events(policies))[0][agreement.transit :, 0]
    deliveries = simulator.deliveries.of(policies)[:, 0]
    if case.terms.flex == "any":
        deliveries = (deliveries > 0) * policy.share * plan.forecast * agreement.review / agreement.open_share
    standing, first = np.repeat(deliveries / agreement.review, agreement.review), agreement.transit + agreement.wait
    demand = demand_band(case.forecast, first + len(stock))
    return Outlook(demand, tuple(standing.tolist()), _band(stock, stock.mean(axis=1)), first)


def _band(futures: Floats, mean: Floats) -> Band:
    return Band(*(tuple(each.tolist()) for each in (mean, *np.quantile(futures, [0.1, 0.9], axis=1))))
