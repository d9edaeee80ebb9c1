"""Today's level under a contract that is signed. Orders and backtests both come from here."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from twosup_xl.planning.case import Case
from twosup_xl.planning.policy.batches import BatchKey, ForecastCase, batch_key, fixed_minimum, in_batches
from twosup_xl.planning.policy.levels import settled, with_levels
from twosup_xl.planning.policy.policies import Policies
from twosup_xl.planning.policy.simulator import PolicySimulator
from twosup_xl.planning.signing.tuning import tuned

# The reviews that a revised level looks ahead at most; and at least, where orders come in lots.
_LOOK_AHEAD = 13
# The same for an item whose level drifts by more than its noise within that many periods.
_SHORT_LOOK_AHEAD = 3


class TodaysLevel(NamedTuple):
    """What to top up to today; and the minimum order and flexible margin that go with it, as in Policy."""

    S: float
    min_order: float
    margin: float | None


def todays_levels(subjects: Sequence[ForecastCase]) -> list[TodaysLevel]:
    """A level that will be held is the least that serves the rest of the contract from today's stock.

    One that will be revised serves until then. Where a standing order or a lot can leave a surplus, it looks further
    and counts on that. It is found as if today's order reached it, so a surplus that is there already does not hide it.
    """
    return in_batches(_levels, [ForecastCase(_looking_ahead(each), each.forecast) for each in subjects])


def _looking_ahead(subject: ForecastCase) -> Case:
    case, contract = subject.case, subject.case.contract
    if contract is None or not (revise := batch_key(*subject).revise):
        return case
    review, terms = case.item.review, case.terms
    own, left = math.ceil(revise / review), contract.reviews(case.item)
    reviews = min(left, max(_foreseeable(subject), own) if (case.Q and case.target) or terms.flex else own)
    if (terms.min_order or terms.pack2) and not contract.signed_schedule:
        reviews = max(_LOOK_AHEAD, own)
    schedule = contract.signed_schedule[:reviews]
    # Today's order is placed in any case, so what it costs to place has no say in its size.
    costs = replace(case.costs, order_cost2=0) if case.costs.order_cost2 and terms.min_order != "best" else case.costs
    shorter = replace(contract, horizon=reviews * review, schedule=schedule or "no")
    return replace(case, costs=costs, contract=shorter, Q=None if schedule else case.Q)


def _foreseeable(subject: ForecastCase) -> int:
    """The reviews over which a surplus can be counted on.

    Where drift outweighs noise, a later surplus comes only if demand falls, and is of no help where it rises.
    """
    forecast = subject.forecast
    drifts = forecast.drift * _LOOK_AHEAD * forecast.expected(_LOOK_AHEAD).mean() > forecast.dispersion
    return _SHORT_LOOK_AHEAD if drifts and not subject.case.terms.flex else _LOOK_AHEAD


def heeds_stock(form: BatchKey) -> bool:
    """Whether a revised level depends on today's stock. Today's order makes up for any, if all is in with it."""
    return form.lost or form.lead_sd > 0 or form.notice is not None


def _levels(form: BatchKey, subjects: list[ForecastCase]) -> list[TodaysLevel]:
    trial = PolicySimulator(form, subjects, form.paths, from_level=bool(form.revise))
    given = trial.column(fixed_minimum)
    policies = Policies.blank(len(subjects)).but(Q=trial.column(lambda case: case.Q), min_order=given)
    if any(case.terms.min_order == "best" for case in trial.cases):
        policies = tuned(trial, policies, "min_order")
    if form.notice is not None:
        policies = tuned(trial, policies, "margin")
    if form.revise:
        policies = with_levels(trial, policies)
    else:
        policies = settled(PolicySimulator(form, subjects, form.draft_paths), trial, policies)
    rows = np.column_stack([policies.S, policies.min_order, policies.margin]).tolist()
    return [TodaysLevel(S, min_order, None if math.isnan(margin) else margin) for S, min_order, margin in rows]
