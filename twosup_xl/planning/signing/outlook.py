"""Demand and stock through time, with their ranges: what a buyer checks by eye."""

import math
from dataclasses import dataclass, replace

import numpy as np

from twosup_xl.engine.ledger import by_period
from twosup_xl.forecasting.forecast import Forecast
from twosup_xl.forecasting.futures import draw
from twosup_xl.model.arrays import Floats
from twosup_xl.model.timeline import Timeline
from twosup_xl.planning.case import Case, Contract
from twosup_xl.planning.library import subject_of
from twosup_xl.planning.plans import Plan
from twosup_xl.planning.policy.batches import batch_key
from twosup_xl.planning.policy.policies import Policies
from twosup_xl.planning.policy.simulator import PolicySimulator
from twosup_xl.planning.signing.contract_plan import as_signed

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


def outlook_of(case: Case, plan: Plan, learned: Forecast | None) -> Outlook:
    """A long-run plan is shown through its first periods."""
    contract = case.contract or Contract(_LONG_RUN_SHOWN)
    subject = as_signed(subject_of(replace(case, method="exact", contract=contract), learned), plan.policy)
    trial, policies = PolicySimulator(batch_key(*subject), [subject], _PATHS), Policies.of([plan])
    first = math.ceil(case.item.lead)
    stock = by_period(trial.events(policies))[0][first:, 0]
    taken = plan.policy.share * plan.forecast * case.item.review if case.terms.flex == "any" else None
    deliveries = trial.deliveries.of(policies)[:, 0] if taken is None else np.full(contract.reviews(case.item), taken)
    standing = np.repeat(deliveries / case.item.review, case.item.review)
    demand = demand_band(subject.forecast, first + len(stock))
    return Outlook(demand, tuple(standing.tolist()), _band(stock, stock.mean(axis=1)), first)


def _band(futures: Floats, mean: Floats) -> Band:
    return Band(*(tuple(each.tolist()) for each in (mean, *np.quantile(futures, [0.1, 0.9], axis=1))))
