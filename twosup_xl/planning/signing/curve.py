"""Cost against the standing order."""

import numpy as np

from twosup_xl.model import steady
from twosup_xl.model.quantities import Quantities
from twosup_xl.model.results import Policy
from twosup_xl.planning.case import Case
from twosup_xl.planning.contract.forecast_case import ForecastCase
from twosup_xl.planning.plans import Plan
from twosup_xl.planning.policy.batches import in_whole_units
from twosup_xl.planning.signing.given import policies_at


def curve_through(plan: Plan, case: Case, on_futures: ForecastCase | None, points: int) -> tuple[Policy, ...]:
    """The best policy at `points` allowed values of Q, from 0 to a little past the plan's, which are among them.

    They are tried `on_futures`, or else in the exact long-run model.
    """
    known = {policy.Q: policy for policy in (plan.single, plan.best, plan.policy)}
    volume, highest = plan.forecast * case.item.review, max(known)
    whole = in_whole_units(on_futures) if on_futures else case.item.whole
    if case.contract or case.terms.flex:
        top = 1.1 * max(volume, highest, case.terms.q_min, case.terms.pack1, whole)
    else:
        # Stock grows without bound towards share 1, which would flatten the rest of a chart.
        top = volume - min(0.02 * volume, (volume - highest) / 4)
    every = Quantities.allowed(case.terms, whole, 1e-3 * volume, max(top, (1 - 1e-6) * volume))
    if not volume:
        Q = np.zeros(0)
    elif every.count < points:
        Q = every.every()
    else:
        start, top = every.low if case.terms.q_min else 0.0, float(every.nearest(np.array(top)))
        Q = np.unique(every.nearest(start + (top - start) * (1 - np.linspace(1, 0, points)[1:] ** 1.5)))
        for q in sorted(known)[1:]:
            Q = np.delete(Q, np.abs(Q - q).argmin()) if len(Q) else Q
    found = []
    if len(Q := np.setdiff1d(Q, list(known))) and on_futures:
        may_schedule = on_futures.may_schedule or bool(case.contract and case.contract.signed_schedule)
        found = policies_at(on_futures.for_signing().signed_at(None)._replace(may_schedule=may_schedule), Q.tolist())
    elif len(Q):
        found = steady.policies(Q, case.target, case.item, case.costs, case.terms, case.method)
    return tuple(sorted([*known.values(), *found], key=lambda policy: policy.Q))
