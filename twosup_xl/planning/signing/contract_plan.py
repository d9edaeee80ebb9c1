"""Plans on futures: for a contract with an end, and for the long run where the exact model does not reach."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from twosup_xl.engine.ledger import Amounts
from twosup_xl.model.arrays import Floats
from twosup_xl.model.results import CostSplit, Policy
from twosup_xl.planning.contract.agreement import Agreement
from twosup_xl.planning.contract.forecast_case import ForecastCase
from twosup_xl.planning.plans import Plan, Risk
from twosup_xl.planning.policy.batches import BatchKey, in_batches
from twosup_xl.planning.policy.policies import Policies
from twosup_xl.planning.policy.simulator import PolicySimulator
from twosup_xl.planning.signing.quantity_search import QuantitySearch
from twosup_xl.planning.signing.reasons import reason_for

# Each item keeps its savings at so many quantiles, to add up the risk of many items.
_QUANTILES = 100


class Stated(NamedTuple):
    """Policies as a plan states them; and by policy and future, their extra cost and the stock left."""

    policies: list[Policy]
    backlog: Floats
    extra: Floats
    left: Floats


def plan_contracts(cases: Sequence[ForecastCase]) -> list[Plan]:
    """For each item the policy of least expected cost, or the best for its signed Q, and the risk."""
    return _priced_lateness(cases, in_batches(_plans, [case.for_signing() for case in cases]))


def replan_contracts(cases: Sequence[ForecastCase], plans: Sequence[Plan]) -> list[Plan]:
    """The plans at the Q that each case now has as signed, with no new search."""
    return _priced_lateness(cases, in_batches(_replanned, [case.for_signing() for case in cases], plans))


def signed_policies(cases: Sequence[ForecastCase]) -> list[Policy]:
    """Just the policy that a plan would state for each signed Q."""

    def policies(key: BatchKey, batch: list[ForecastCase]) -> list[Policy]:
        search = QuantitySearch(key, batch)
        found = search.signed(np.arange(len(batch)), search.final.column(lambda case: case.Q))[0]
        return stated(search.final, found).policies

    return in_batches(policies, [case.for_signing() for case in cases])


def _priced_lateness(cases: Sequence[ForecastCase], plans: list[Plan]) -> list[Plan]:
    """With what lateness costs a unit: how much more a punctual supplier could ask, and leave the same saving."""
    late = [i for i, case in enumerate(cases) if case.terms.late1]
    on_time = {i: cases[i]._replace(terms=replace(cases[i].terms, late1=0.0)).for_signing() for i in late}
    # Cost is flat near the best Q, so that is sought anew only where lateness has ruled out any.
    signed = {i: on_time[i].signed_at(plans[i].policy.Q, plans[i].policy.schedule) for i in late if plans[i].policy.Q}
    punctual = dict(zip(signed, signed_policies(list(signed.values())), strict=True))
    others = [i for i in late if i not in signed]
    punctual.update(
        zip(others, (plan.policy for plan in in_batches(_plans, [on_time[i] for i in others])), strict=True)
    )
    for i, policy in punctual.items():
        if units := policy.share * plans[i].forecast * cases[i].item.review:
            plans[i] = replace(plans[i], late_cost=max(plans[i].policy.cost - policy.cost, 0.0) / units)
    return plans


def _replanned(key: BatchKey, cases: list[ForecastCase], before: list[Plan]) -> list[Plan]:
    search = QuantitySearch(key, cases)
    breakeven = np.array([-1 if plan.breakeven is None else plan.breakeven for plan in before], float)
    return _plans_at(search, search.single, breakeven, None)


def _plans(key: BatchKey, cases: list[ForecastCase]) -> list[Plan]:
    search = QuantitySearch(key, cases)
    even, cost, breakeven = search.rigid()
    best, rigid_cost = search.improved(even, cost, "taper", signed=False)
    best = search.improved(best, rigid_cost, "margin", signed=False)[0]
    if (varied := best.scheduled | best.flexible).any():
        prices = search.final.prices(best).breakeven(search.final.means(best), search.single_cost)
        breakeven = np.where(varied, np.maximum(breakeven, prices), breakeven)
    return _plans_at(search, best, breakeven, rigid_cost)


def _plans_at(search: QuantitySearch, best: Policies, breakeven: Floats, rigid_cost: Floats | None) -> list[Plan]:
    """The plans at each Q that is signed, or else the `best`. `rigid_cost` is the least without flex."""
    simulator, chosen = search.final, best
    Q = simulator.column(lambda case: case.Q)
    if len(signed := np.flatnonzero(~np.isnan(Q))):
        found, cost = search.signed(signed, Q[signed])
        chosen, rigid_cost = best.put(signed, found), cost if rigid_cost is None else rigid_cost
    alone, ours = stated(simulator, search.single), stated(simulator, chosen)
    others = (ours if best is chosen else alone if best is search.single else stated(simulator, best)).policies
    risks = [None] * len(Q) if simulator.key.warm_up else risks_of(simulator, ours, alone)
    flexible: list[tuple[float | None, float | None]] = [(None, None)] * len(Q)
    if simulator.key.notice is not None and rigid_cost is not None:
        values = rigid_cost - ours.extra.mean(axis=1)
        prices = simulator.prices(chosen).breakeven(simulator.means(chosen), rigid_cost)
        flexible = [
            (float(value), price if price >= 0 else None) for value, price in zip(values, prices.tolist(), strict=True)
        ]
    plans = []
    for i, (case, policy) in enumerate(zip(simulator.cases, ours.policies, strict=True)):
        price, volume = float(breakeven[i]) if breakeven[i] >= 0 else None, float(simulator.volume[i])
        reason = reason_for(policy.Q, case, volume, search.allowed[i], price, alone.policies[i].S)
        cheapest = others[i] if case.Q is None else min(others[i], policy, key=lambda each: each.cost)
        found_out = risks[i], reason, _warnings(case, policy), volume / case.item.review, *flexible[i]
        plans.append(Plan(policy, alone.policies[i], cheapest, price, *found_out))
    return plans


def stated(simulator: PolicySimulator, policies: Policies) -> Stated:
    by_future, left = simulator.outcome(policies)
    amounts, prices = Amounts(*(each.mean(axis=1) for each in by_future)), simulator.prices(policies)
    key, volume, Q = simulator.key, prices.volume, policies.Q
    asked = simulator.asked.sum(axis=0)[policies.item] / (key.timeline.reviews - key.skipped)
    deliveries = simulator.deliveries.of(policies)[key.run_up :]
    varies = np.ptp(deliveries, axis=0) > 0
    signed = np.where(varies, deliveries.mean(axis=0), deliveries[0])
    taken = np.where(policies.flexible, amounts.used + amounts.carried + amounts.wasted, signed)
    share = np.divide(taken, volume, out=np.zeros(len(Q)), where=volume > 0)
    fill_rate, stock = 1 - np.minimum(amounts.short / (asked + 1e-100), 1), amounts.stock / key.timeline.review
    measures = np.column_stack([policies.S, Q, share, fill_rate, stock, amounts.orders, policies.min_order]).tolist()
    splits = [CostSplit(*row) for row in np.column_stack(prices.split(amounts)).tolist()]
    found = []
    for i, (S, q, part, fill, held, pi, min_order) in enumerate(measures):
        schedule = _from_start(simulator.cases[policies.item[i]].agreement, q, deliveries[:, i], bool(varies[i]))
        margin, expired = float(policies.margin[i]) if policies.flexible[i] else None, float(amounts.expired[i])
        found.append(Policy(S, q, part, fill, held, pi, splits[i], min_order, True, schedule, margin, expired))
    extra = prices.of(np.arange(len(Q))[:, None]).extra(by_future)
    return Stated(found, np.maximum(amounts.backlog, 0) / key.timeline.review, extra, left)


def _from_start(agreement: Agreement, Q: float, coming: Floats, varies: bool) -> tuple[float, ...]:
    """All deliveries, with those that were booked before today; none if they are all alike."""
    if agreement.booked <= 0:
        return tuple(coming.tolist()) if varies else ()
    signed = agreement if Q == agreement.Q else agreement._replace(Q=Q, schedule=())
    earlier = map(signed.delivery, range(agreement.start, agreement.transit, agreement.review))
    schedule = *earlier, *coming.tolist()
    return schedule if len(set(schedule)) > 1 else ()


def risks_of(simulator: PolicySimulator, ours: Stated, alone: Stated) -> list[Risk]:
    savings, tenth = alone.extra - ours.extra, simulator.paths // 10
    losses = (savings < -1e-9 * (simulator.column(lambda case: case.costs.price2) * simulator.volume)[:, None]).mean(
        axis=1
    )
    ordered, left = np.sort(savings), np.sort(ours.left)
    # The mean of each slice of the sorted savings, so that the tails keep their weight.
    totals, edges = np.cumsum(np.insert(ordered, 0, 0, axis=1), axis=1), np.linspace(0, simulator.paths, _QUANTILES + 1)
    below = np.minimum(edges.astype(np.intp), simulator.paths - 1)
    kept = np.diff(totals[:, below] + (edges - below) * ordered[:, below]) * _QUANTILES / simulator.paths
    rows = np.column_stack([losses, ordered[:, tenth], ordered[:, -1 - tenth], left[:, -1 - tenth]]).tolist()
    return [Risk(loss, low, high, stock, each) for (loss, low, high, stock), each in zip(rows, kept, strict=True)]


def _warnings(case: ForecastCase, policy: Policy) -> tuple[str, ...]:
    warnings = []
    if not case.forecast.given and case.item.demand != "gamma":
        warnings.append(f"demand={case.item.demand} is not used, since a contract's forecast comes from the history")
    if case.target and policy.fill_rate < case.target - 1e-6:
        when = "while supplier 2 is closed" if case.agreement.closed2 else "before a late first order is in"
        warnings.append(f"the stock may run out {when}, which no S can prevent; hurry a delivery")
    return tuple(warnings)
