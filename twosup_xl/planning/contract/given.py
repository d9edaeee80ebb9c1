"""Questions about policies that are given, not sought. One item at a time."""

from collections.abc import Sequence

import numpy as np

from twosup_xl.model.arrays import Floats
from twosup_xl.model.checks import given_minimum
from twosup_xl.model.results import Policy
from twosup_xl.planning.contract.batches import Subject, form_of
from twosup_xl.planning.contract.choosing import Chooser
from twosup_xl.planning.contract.dials import tuned
from twosup_xl.planning.contract.levels import like_single_level, settled, single_levels
from twosup_xl.planning.contract.policies import Policies
from twosup_xl.planning.contract.signing import Stated, stated
from twosup_xl.planning.contract.trial import Trial

# In spreads.
_BEYOND_CHEAPEST = 0.15


def policies_at(subject: Subject, quantities: Sequence[float]) -> list[Policy]:
    """The best policy for each Q."""
    chooser, Q = Chooser(form_of(*subject), [subject]), np.array(quantities, float)
    found = chooser.improved(*chooser.at(np.zeros(len(Q), np.intp), Q), "taper", signed=True)
    return stated(chooser.final, chooser.improved(*found, "margin", signed=True)[0]).policies


def level_for(subject: Subject, Q: float) -> float:
    draft, final, policy = _trials(subject, Q)
    if Q:
        policy = _flexible(draft, policy.but(single=single_levels(draft, final, policy)))
    return float(settled(draft, final, policy).S[0])


def measured(subject: Subject, S: float, Q: float, single: float | None) -> Stated:
    """Where single sourcing's level is not given, it is worked out from the policy."""
    draft, final, policy = _trials(subject, Q)
    policy = policy.but(S=np.array([S]))
    if Q and not final.form.warm_up and final.asked.any():
        policy = policy.but(single=_implied(draft, final, policy) if single is None else np.array([single]))
    return stated(final, _flexible(draft, policy).but(S=policy.S) if Q else policy)


def _trials(subject: Subject, Q: float) -> tuple[Trial, Trial, Policies]:
    form = form_of(*subject)
    policy = Policies.blank(1).but(Q=np.array([Q]), min_order=np.array([given_minimum(subject.case.terms)]))
    return Trial(form, [subject], form.draft_paths), Trial(form, [subject], form.paths), policy


def _implied(draft: Trial, final: Trial, policy: Policies) -> Floats:
    if not final.cases[0].costs.prices_shortage:
        return like_single_level(final, policy)
    single = single_levels(draft, final, policy)
    cheapest = settled(draft, final, policy.but(single=single)).S
    # A level well above the cheapest is taken to be there for a target.
    beyond = cheapest + np.maximum(_BEYOND_CHEAPEST * final.spread, 0.5 * final.form.whole) < policy.S
    return np.maximum(like_single_level(final, policy), single) if beyond.all() else single


def _flexible(draft: Trial, policy: Policies) -> Policies:
    return policy if draft.form.notice is None else tuned(draft, policy, "margin")
