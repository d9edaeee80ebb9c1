"""Questions about policies that are given, not sought. One item at a time."""

from collections.abc import Sequence

import numpy as np

from twosup_xl.model.arrays import Floats
from twosup_xl.model.checks import given_minimum
from twosup_xl.model.results import Policy
from twosup_xl.planning.contract.forecast_case import ForecastCase
from twosup_xl.planning.policy.batches import batch_key
from twosup_xl.planning.policy.levels import like_single_level, settled, single_levels
from twosup_xl.planning.policy.policies import Policies
from twosup_xl.planning.policy.simulator import PolicySimulator
from twosup_xl.planning.signing.contract_plan import Stated, stated
from twosup_xl.planning.signing.quantity_search import QuantitySearch
from twosup_xl.planning.signing.tuning import tuned

# In spreads.
_BEYOND_CHEAPEST = 0.15


def policies_at(case: ForecastCase, quantities: Sequence[float]) -> list[Policy]:
    """The best policy for each Q."""
    case = case.for_signing()
    search, Q = QuantitySearch(batch_key(case), [case]), np.array(quantities, float)
    return stated(search.final, search.signed(np.zeros(len(Q), np.intp), Q)[0]).policies


def level_for(case: ForecastCase, Q: float) -> float:
    draft, final, policy = _simulators(case, Q)
    if Q:
        policy = _flexible(draft, policy.but(single=single_levels(draft, final, policy)))
    return float(settled(draft, final, policy).S[0])


def measured(case: ForecastCase, S: float, Q: float, single: float | None) -> Stated:
    """Where single sourcing's level is not given, it is worked out from the policy."""
    draft, final, policy = _simulators(case, Q)
    policy = policy.but(S=np.array([S]))
    if Q and not final.key.warm_up and final.asked.any():
        policy = policy.but(single=_implied(draft, final, policy) if single is None else np.array([single]))
    return stated(final, _flexible(draft, policy).but(S=policy.S) if Q else policy)


def _simulators(case: ForecastCase, Q: float) -> tuple[PolicySimulator, PolicySimulator, Policies]:
    case = case.for_signing()
    key = batch_key(case)
    policy = Policies.blank(1).but(Q=np.array([Q]), min_order=np.array([given_minimum(case.terms)]))
    return PolicySimulator(key, [case], key.draft_paths), PolicySimulator(key, [case], key.paths), policy


def _implied(draft: PolicySimulator, final: PolicySimulator, policy: Policies) -> Floats:
    if not final.cases[0].costs.prices_shortage:
        return like_single_level(final, policy)
    single = single_levels(draft, final, policy)
    cheapest = settled(draft, final, policy.but(single=single)).S
    # A level well above the cheapest is taken to be there for a target.
    beyond = cheapest + np.maximum(_BEYOND_CHEAPEST * final.spread, 0.5 * final.key.whole) < policy.S
    return np.maximum(like_single_level(final, policy), single) if beyond.all() else single


def _flexible(draft: PolicySimulator, policy: Policies) -> Policies:
    return policy if draft.key.notice is None else tuned(draft, policy, "margin")
