"""A plan under the long-run model, with its reasons in words."""

from collections.abc import Sequence

import numpy as np

from twosup_xl.model import steady
from twosup_xl.model.results import Choice, Policy
from twosup_xl.model.search import Question, allowed_quantities
from twosup_xl.planning.case import Case
from twosup_xl.planning.plans import Plan
from twosup_xl.planning.signing.reasons import reason_for


def plan_long_runs(cases: Sequence[Case]) -> list[Plan]:
    questions = [Question(case.target, case.item, case.costs, case.terms, case.method) for case in cases]
    signed = [
        None if case.Q is None else steady.policies(np.array([case.Q]), *question)[0]
        for case, question in zip(cases, questions, strict=True)
    ]
    return list(map(_plan, cases, steady.choose(questions), signed))


def _plan(case: Case, choice: Choice, signed: Policy | None) -> Plan:
    policy = signed or choice.best
    best = min(choice.best, policy, key=lambda each: each.cost)
    item, reason = case.item, ""
    if not policy.Q:
        allowed = allowed_quantities(item, case.terms)
        reason = reason_for(0.0, case.with_forecast(), item.volume, allowed, choice.breakeven, 0.0)
    return Plan(policy, choice.single, best, choice.breakeven, None, reason, _warnings(case, policy), item.mean)


def _warnings(case: Case, policy: Policy) -> tuple[str, ...]:
    found = []
    if policy.simulated:
        found.append("supply_cv together with lead_sd is partly simulated (seeded)")
    if 0 < policy.share < 0.01 and case.costs.price_at(policy.Q) >= case.costs.price2:
        found.append("this token standing order pays only by saving orders at supplier 2; try min_order=best")
    if policy.Q and case.costs.holding == 0:
        found.append("stock costs nothing to hold here, so nothing keeps the plan from piling it up")
    life = case.terms.shelf_life
    if life and case.item.mean and (cover := policy.stock / case.item.mean) > life:
        found.append(
            f"the plan holds {cover:.2g} periods of stock, but shelf_life is {life:.3g}, and no waste is counted"
        )
    return tuple(found)
