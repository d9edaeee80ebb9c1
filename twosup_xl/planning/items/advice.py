"""What to say beside a plan: what it rests on, and what someone should act on."""

import math
from collections.abc import Iterator

import numpy as np

from twosup_xl.forecasting.forecast import Forecast
from twosup_xl.forecasting.judgmental import UNPROVEN_CV
from twosup_xl.model.arrays import Floats
from twosup_xl.planning.case import Case
from twosup_xl.planning.items.fitting import Fit
from twosup_xl.planning.plans import Plan

# From this chance on, a loss is more than the usual risk of any contract.
_RISKY = 0.3
# Waste from this share of demand on is worth a look.
_WASTEFUL = 0.1
# A contract this many times as long as the history rests on a guess.
_FAR_AHEAD = 4
# What a history's flag means for someone who is about to commit.
_BEFORE_SIGNING = {
    "no recent sales": "it has stopped selling; check that it is still wanted before you sign",
    "no recent records": "its last periods are unknown; add them to the history before you sign",
    "driven by one outlier": "one period drives its history; blank that period if it cannot recur",
}


def basis_of(forecast: Forecast | None) -> str:
    """How far the planner's own forecast was trusted; empty without one."""
    if forecast is None or forecast.trust is None:
        return ""
    if forecast.correction is None:
        return f"your forecast as given; with no record to judge it by, it may be out by {UNPROVEN_CV:.0%}"
    return f"your forecast times {forecast.correction:.2g} for its past bias, trusted {forecast.trust:.0%}"


def warnings_about(case: Case, plan: Plan, fit: Fit | None, history: Floats | None, learned: bool) -> Iterator[str]:
    policy = plan.policy
    if policy.Q and fit:
        yield from (_BEFORE_SIGNING[flag] for flag in fit.flags if flag in _BEFORE_SIGNING)
        if case.contract and case.Q is None and learned and _FAR_AHEAD * fit.periods < case.contract.horizon:
            yield f"only {fit.periods} periods of sales stand behind this contract; sign for a shorter time, or wait"
    if plan.risk and plan.risk.loss_chance >= _RISKY:
        yield f"the contract loses money with a chance of {plan.risk.loss_chance:.0%}; ask for a lower Q or for flex"
    held = case.contract is not None and case.contract.revise == "never"
    if learned and held and history is not None and _beyond_experience(case, plan, history):
        yield "S allows for far more demand than was ever seen; set revise, so that it follows sales"
    if policy.expired > _WASTEFUL * (sold := plan.forecast * case.item.review):
        waste = f"{policy.expired / (sold + policy.expired):.0%} of what is bought outlasts shelf_life"
        yield f"{waste}; lower the target or Q, or review more often"
    yield from plan.warnings


def _beyond_experience(case: Case, plan: Plan, history: Floats) -> bool:
    """Whether S is over twice the most that was sold in any lead time and review."""
    sold, window = np.nancumsum(np.append(0, history)), math.ceil(case.item.lead) + case.item.review
    most = (sold[window:] - sold[:-window]).max() if window < len(sold) else math.inf
    return bool(plan.policy.S - plan.policy.min_order > 2 * most + 2)


def status_of(errors: list[str], warnings: list[str]) -> str:
    kind, causes = ("error", errors) if errors else ("warning", warnings)
    causes = list(dict.fromkeys(causes))
    more = f"; and {len(causes) - 5:,} more" if len(causes) > 5 else ""
    return f"{kind}: {'; '.join(causes[:5])}{more}" if causes else "ok"
