"""Plans on futures: for a contract with an end, and for the long run where the exact model does not reach."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from twosup_xl.engine.ledger import Amounts
from twosup_xl.model.arrays import Floats
from twosup_xl.model.results import CostSplit, Policy
from twosup_xl.planning.plans import Plan, Risk
from twosup_xl.planning.policy.batches import BatchKey, ForecastCase, in_batches
from twosup_xl.planning.policy.policies import Policies
from twosup_xl.planning.policy.simulator import PolicySimulator
from twosup_xl.planning.signing.quantity_search import QuantitySearch
from twosup_xl.planning.signing.reasons import reason_for

# The futures of each item that are kept, to add up the risk of many items.
_KEPT_FUTURES = 50


class Stated(NamedTuple):
    """Policies as a plan states them; and by policy and future, their extra cost and the stock left."""

    policies: list[Policy]
    backlog: Floats
    extra: Floats
    left: Floats


def plan_contracts(subjects: Sequence[ForecastCase]) -> list[Plan]:
    """For each item the policy of least expected cost, or the best for its signed Q, and the risk."""
    return in_batches(_plans, subjects)


def replan_contracts(subjects: Sequence[ForecastCase], plans: Sequence[Plan]) -> list[Plan]:
    """The plans at the Q that each subject now has as signed, with no new search."""
    return in_batches(_replanned, subjects, plans)


def _replanned(form: BatchKey, subjects: list[ForecastCase], before: list[Plan]) -> list[Plan]:
    chooser = QuantitySearch(form, subjects)
    breakeven = np.array([-1 if plan.breakeven is None else plan.breakeven for plan in before], float)
    return _plans_at(chooser, chooser.single, breakeven, None)


def _plans(form: BatchKey, subjects: list[ForecastCase]) -> list[Plan]:
    chooser = QuantitySearch(form, subjects)
    even, cost, breakeven = chooser.rigid()
    best, rigid_cost = chooser.improved(even, cost, "taper", signed=False)
    best = chooser.improved(best, rigid_cost, "margin", signed=False)[0]
    if (varied := ~np.isnan(best.taper) | ~np.isnan(best.margin)).any():
        prices = chooser.final.prices(best).breakeven(chooser.final.means(best), chooser.single_cost)
        breakeven = np.where(varied, np.maximum(breakeven, prices), breakeven)
    return _plans_at(chooser, best, breakeven, rigid_cost)


def _plans_at(chooser: QuantitySearch, best: Policies, breakeven: Floats, rigid_cost: Floats | None) -> list[Plan]:
    """The plans at each Q that is signed, or else the `best`. `rigid_cost` is the least without flex."""
    trial, chosen = chooser.final, best
    Q = trial.column(lambda case: case.Q)
    if len(signed := np.flatnonzero(~np.isnan(Q))):
        found = chooser.improved(*chooser.at(signed, Q[signed]), "taper", signed=True)
        chosen = best.put(signed, chooser.improved(*found, "margin", signed=True)[0])
        rigid_cost = found[1] if rigid_cost is None else rigid_cost
    alone, ours = stated(trial, chooser.single), stated(trial, chosen)
    others = (ours if best is chosen else alone if best is chooser.single else stated(trial, best)).policies
    risks = [None] * len(Q) if trial.form.warm_up else risks_of(trial, ours, alone)
    flexible: list[tuple[float | None, float | None]] = [(None, None)] * len(Q)
    if trial.form.notice is not None and rigid_cost is not None:
        values = rigid_cost - ours.extra.mean(axis=1)
        prices = trial.prices(chosen).breakeven(trial.means(chosen), rigid_cost)
        flexible = [
            (float(value), price if price >= 0 else None) for value, price in zip(values, prices.tolist(), strict=True)
        ]
    plans = []
    for i, (case, policy, volume) in enumerate(zip(trial.cases, ours.policies, trial.volume.tolist(), strict=True)):
        price = float(breakeven[i]) if breakeven[i] >= 0 else None
        reason = reason_for(policy.Q, case, volume, chooser.allowed[i], price, alone.policies[i].S)
        cheapest = others[i] if case.Q is None else min(others[i], policy, key=lambda each: each.cost)
        warnings = _warnings(ForecastCase(case, trial.forecasts[i]), policy)
        forecast = volume / case.item.review
        plans.append(
            Plan(policy, alone.policies[i], cheapest, price, risks[i], reason, warnings, forecast, *flexible[i])
        )
    return plans


def stated(trial: PolicySimulator, policies: Policies) -> Stated:
    by_future, left = trial.leftover(policies)
    amounts, prices = Amounts(*(each.mean(axis=1) for each in by_future)), trial.prices(policies)
    timeline, volume = trial.form.timeline, prices.volume
    asked = trial.asked.sum(axis=0)[policies.item] / (timeline.reviews - trial.form.warm_up)
    deliveries = trial.deliveries.of(policies)
    varies = np.ptp(deliveries, axis=0) > 0
    Q = policies.Q
    taken = np.where(np.isnan(policies.margin), Q, amounts.used + amounts.carried + amounts.wasted)
    share = np.divide(taken, volume, out=np.zeros(len(Q)), where=volume > 0)
    fill_rate = 1 - np.minimum(amounts.short / (asked + 1e-100), 1)
    stock, margins = amounts.stock / timeline.review, policies.margin.tolist()
    measures = np.column_stack([policies.S, Q, share, fill_rate, stock, amounts.orders, policies.min_order]).tolist()
    splits = [CostSplit(*row) for row in np.column_stack(prices.split(amounts)).tolist()]
    found = []
    for i, (S, q, part, fill, held, pi, min_order) in enumerate(measures):
        schedule = tuple(deliveries[:, i].tolist()) if varies[i] else ()
        margin = None if math.isnan(margins[i]) else margins[i]
        found.append(Policy(S, q, part, fill, held, pi, splits[i], min_order, True, schedule, margin))
    extra = prices.of(np.arange(len(Q))[:, None]).extra(by_future)
    return Stated(found, np.maximum(amounts.backlog, 0) / timeline.review, extra, left)


def as_signed(subject: ForecastCase, policy: Policy) -> ForecastCase:
    """The item once this policy's Q, schedule and minimum order are agreed."""
    case = subject.case
    contract = case.contract and replace(case.contract, schedule=policy.schedule or "no")
    terms = replace(case.terms, min_order=policy.min_order) if case.terms.min_order == "best" else case.terms
    return ForecastCase(replace(case, terms=terms, contract=contract, Q=policy.Q), subject.forecast)


def risks_of(trial: PolicySimulator, ours: Stated, alone: Stated) -> list[Risk]:
    savings, tenth = alone.extra - ours.extra, trial.paths // 10
    losses = (savings < -1e-9 * (trial.column(lambda case: case.costs.price2) * trial.volume)[:, None]).mean(axis=1)
    ordered, left = np.sort(savings), np.sort(ours.left)
    ranks = ((np.arange(_KEPT_FUTURES) + 0.5) * trial.paths / _KEPT_FUTURES).astype(np.intp)
    kept = np.take_along_axis(savings, trial.futures.demand.sum(axis=0).argsort(kind="stable")[:, ranks], axis=1)
    kept += (savings.mean(axis=1) - kept.mean(axis=1))[:, None]
    rows = np.column_stack([losses, ordered[:, tenth], ordered[:, -1 - tenth], left[:, -1 - tenth]]).tolist()
    return [Risk(loss, low, high, stock, each) for (loss, low, high, stock), each in zip(rows, kept, strict=True)]


def _warnings(subject: ForecastCase, policy: Policy) -> tuple[str, ...]:
    case, warnings = subject.case, []
    if not subject.forecast.given and case.item.demand != "gamma":
        warnings.append(f"demand={case.item.demand} is not used, since a contract's forecast comes from the history")
    if case.target and policy.fill_rate < case.target - 1e-6:
        warnings.append("the stock may run out before a late first order is in, which no S can prevent; hurry it")
    return tuple(warnings)
